//! Packs rectangles into the smallest square that a seeded search finds.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::block::area;

/// The search's steps, times the number of rectangles.
const EFFORT: usize = 3_000_000;
const MOST_STEPS: usize = 100_000;
/// The most that a step may worsen the side by, at the start, as a fraction.
const TOLERANCE: f64 = 0.012;

/// The upper outline of what has been placed in a strip.
pub(crate) struct Skyline {
    width: i32,
    /// Where each step starts, and its height.
    steps: Vec<[i32; 2]>,
}

impl Skyline {
    pub fn new(width: i32, floor: i32) -> Self {
        Self {
            width,
            steps: vec![[0, floor]],
        }
    }

    pub fn height(&self) -> i32 {
        self.steps.iter().map(|it| it[1]).max().unwrap_or(0)
    }

    fn rest(&self, from: usize, right: i32) -> i32 {
        let under = self.steps[from..].iter().take_while(|it| it[0] < right);
        under.map(|it| it[1]).max().unwrap_or(0)
    }

    /// As low as it will go, and then as far left.
    pub fn place(&mut self, size: [i32; 2]) -> [i32; 2] {
        let starts = self
            .steps
            .iter()
            .enumerate()
            .filter(|(index, it)| *index == 0 || it[0] + size[0] <= self.width);
        let places = starts.map(|(index, it)| [it[0], self.rest(index, it[0] + size[0])]);
        let place = places.min_by_key(|it| it[1]).unwrap_or_default();
        self.raise(place, size)
    }

    /// Low, and with its middle near `wanted`.
    pub fn place_near(&mut self, size: [i32; 2], wanted: i32) -> [i32; 2] {
        /// How many tracks sideways are as bad as one upwards.
        const SIDEWAYS: i32 = 12;
        let wanted = wanted - size[0] / 2;
        let starts = self
            .steps
            .iter()
            .flat_map(|it| [it[0], it[0] - size[0]])
            .chain([wanted]);
        let places = starts
            .map(|left| left.min(self.width - size[0]).max(0))
            .map(|left| {
                [
                    left,
                    self.rest(
                        self.steps.partition_point(|it| it[0] <= left) - 1,
                        left + size[0],
                    ),
                ]
            });
        let place = places
            .min_by_key(|it| SIDEWAYS * it[1] + (it[0] - wanted).abs())
            .unwrap_or_default();
        self.raise(place, size)
    }

    fn raise(&mut self, [left, bottom]: [i32; 2], size: [i32; 2]) -> [i32; 2] {
        let right = left + size[0];
        let first = self.steps.partition_point(|it| it[0] < left);
        let end = self.steps.partition_point(|it| it[0] <= right);
        let beyond = [right, self.steps[end - 1][1]];
        self.steps
            .splice(first..end, [[left, bottom + size[1]], beyond]);
        self.steps.dedup_by_key(|it| it[1]);
        [left, bottom]
    }
}

#[derive(Clone)]
struct Trial {
    width: i32,
    order: Vec<usize>,
    choices: Vec<usize>,
}

pub(crate) struct Packing {
    pub side: i32,
    /// The size that each kind takes.
    pub sizes: Vec<[i32; 2]>,
    pub places: Vec<[i32; 2]>,
}

/// Rectangle `n` is of the kind `kinds[n]`. All of a kind take the same one of its `sizes`.
pub(crate) fn pack(sizes: &[Vec<[i32; 2]>], kinds: &[usize]) -> Packing {
    let smallest =
        |all: &Vec<[i32; 2]>| (0..all.len()).min_by_key(|&it| area(all[it])).unwrap_or(0);
    let choices: Vec<usize> = sizes.iter().map(smallest).collect();
    let area_of = |item: usize| area(sizes[kinds[item]][choices[kinds[item]]]);
    let mut order: Vec<usize> = (0..kinds.len()).collect();
    order.sort_by_key(|&item| -area_of(item));
    let width = (1.1 * order.iter().map(|&it| area_of(it)).sum::<i64>() as f64).sqrt() as i32;

    let mut places = vec![[0; 2]; kinds.len()];
    // The side; and a cost that also falls with what sticks out, so that the search has a slope.
    let mut evaluate = |trial: &Trial| {
        let (mut skyline, mut side, mut excess) = (Skyline::new(trial.width, 0), trial.width, 0);
        for &item in &trial.order {
            let size = sizes[kinds[item]][trial.choices[kinds[item]]];
            let [x, y] = skyline.place(size);
            places[item] = [x, y];
            side = side.max(x + size[0]).max(y + size[1]);
            excess += area([size[0], (y + size[1] - trial.width).clamp(0, size[1])]);
        }
        let spread = f64::from(trial.width) + excess as f64 / f64::from(trial.width);
        (side, 0.25 * f64::from(side) + 0.75 * spread)
    };
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut below = |count: usize| random.gen_range(0..count as u32) as usize;
    let mut current = Trial {
        width,
        order,
        choices,
    };
    let (mut side, mut cost) = evaluate(&current);
    let mut best = current.clone();
    let steps = (EFFORT / kinds.len()).min(MOST_STEPS);
    for step in 0..steps {
        let mut trial = current.clone();
        let [a, b] = [below(kinds.len()), below(kinds.len())];
        match below(8) {
            0 => trial.width += below(7) as i32 - 3,
            1 => trial.choices[kinds[a]] = below(sizes[kinds[a]].len()),
            2..5 => trial.order.swap(a, b),
            _ => trial.order[a.min(b)..=a.max(b)].rotate_left(1),
        }
        let (its_side, its_cost) = evaluate(&trial);
        if its_side < side {
            (side, best) = (its_side, trial.clone());
        }
        if its_cost <= cost * (1.0 + TOLERANCE * (1.0 - step as f64 / steps as f64).powi(2)) {
            (cost, current) = (its_cost, trial);
        }
    }
    evaluate(&best);
    let sizes = sizes
        .iter()
        .zip(best.choices)
        .map(|(all, choice)| all[choice])
        .collect();
    Packing {
        side,
        sizes,
        places,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rectangles_never_overlap_and_fill_most_of_their_square() {
        for seed in 0..3 {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let mut size = || [(); 2].map(|()| random.gen_range(10..70));
            let sizes: Vec<_> = (0..8).map(|_| vec![size(), size()]).collect();
            let kinds: Vec<usize> = (0..24).map(|item| item % 8).collect();
            let packing = pack(&sizes, &kinds);
            let mut covered = std::collections::HashSet::new();
            for (&kind, [x, y]) in kinds.iter().zip(packing.places) {
                let [width, height] = packing.sizes[kind];
                assert!(x >= 0 && x + width <= packing.side && y + height <= packing.side);
                assert!(
                    crate::drawing::nodes(0, [x, y], [x + width - 1, y + height - 1])
                        .all(|it| covered.insert(it.at))
                );
            }
            assert!(covered.len() as f64 > 0.85 * f64::from(packing.side).powi(2));
        }
    }
}
