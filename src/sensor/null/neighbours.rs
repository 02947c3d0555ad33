//! Lets each pixel of a pyramid's level take a neighbour's velocity where that fits the frames better.
//!
//! A coarser level blurs the outline of a moving thing, and loses one that is thin. The pixels on
//! the wrong side start further from their velocity than a bank can measure.

use std::array::from_fn;

use rayon::prelude::*;

use crate::design::stages::Pyramid;
use crate::sensor::kernels::pixelwise;
use crate::sensor::kernels::resample::{PATCH, Patch, Spline, patch};
use crate::sensor::kernels::simd::{smaller, vectorised};
use crate::{Flow, Plane};

/// The pixels of a square of this side are offered the same velocities.
const TILE: usize = 8;
/// A pixel's misfit is summed over so many pixels each way, with these weights.
const REACH: usize = (PATCH - TILE) / 2;
const WINDOW: [f32; 2 * REACH + 1] = [1.0, 2.0, 3.0, 4.0, 5.0, 4.0, 3.0, 2.0, 1.0];
const DIRECTIONS: [[isize; 2]; 8] = [
    [1, 0],
    [-1, 0],
    [0, 1],
    [0, -1],
    [1, 1],
    [-1, -1],
    [1, -1],
    [-1, 1],
];
const MOST_OFFERS: usize = 1 + Pyramid::MOST_DISTANCES * DIRECTIONS.len();
/// Velocities whose components are within so many pixels a frame are offered as one.
const ALIKE: f32 = 0.45;
/// And by so much more for each pixel of distance, which is a slanted surface's and no outline's.
const SLANT: f32 = 0.04;
/// The most that one pixel adds to a misfit, over the signal's rms: a hidden one fits no velocity.
const MOST_MISFIT: f32 = 0.75;

type Tile = [[f32; TILE]; TILE];

/// What a level knows when it offers velocities.
pub(super) struct Offers<'a> {
    /// How far away the neighbours are, in pixels.
    pub distances: &'a [usize],
    /// A velocity is taken if it leaves less than this fraction of the pixel's own misfit.
    pub better: f32,
    /// The two frames' signals, and their rms.
    pub first: &'a Plane,
    pub next: &'a Spline,
    pub level: f32,
    /// The next frame shifted back by the flow, and 1 where that is inside the frame.
    pub shifted: &'a Plane,
    pub inside: &'a Plane,
}

impl Offers<'_> {
    /// `spare` has the flow's size.
    pub fn improve(&self, flow: &mut Flow, spare: &mut Flow) {
        pixelwise::copy(&flow.vx, &mut spare.vx);
        pixelwise::copy(&flow.vy, &mut spare.vy);
        let (width, before) = (flow.size().0, &*spare);
        let [vx, vy] =
            [&mut flow.vx, &mut flow.vy].map(|it| it.values_mut().par_chunks_mut(TILE * width));
        vx.zip(vy).enumerate().for_each(|(index, (vx, vy))| {
            let mut room = [[0.0; 2]; MOST_OFFERS];
            for left in (0..width).step_by(TILE) {
                let corner = [left, index * TILE];
                let offered = self.gather(before, corner, &mut room);
                if offered.len() == 1 {
                    continue;
                }
                let chosen = vectorised(
                    #[inline(always)]
                    || self.choose(corner, offered),
                );
                let rows = vx.chunks_exact_mut(width).zip(vy.chunks_exact_mut(width));
                for ((vx, vy), chosen) in rows.zip(chosen) {
                    for ((vx, vy), choice) in vx[left..].iter_mut().zip(&mut vy[left..]).zip(chosen)
                    {
                        let is_new = |it: &&[f32; 2]| apart(**it, [*vx, *vy]) > ALIKE;
                        if let Some(&velocity) = offered.get(choice as usize).filter(is_new) {
                            [*vx, *vy] = velocity;
                        }
                    }
                }
            }
        });
    }

    /// The velocities of a tile's middle and of its neighbours, without those that are all but alike.
    fn gather<'b>(
        &self,
        flow: &Flow,
        corner: [usize; 2],
        room: &'b mut [[f32; 2]],
    ) -> &'b [[f32; 2]] {
        let (width, height) = flow.size();
        let at = |step: [isize; 2]| {
            let place = |axis: usize| (corner[axis] + TILE / 2).saturating_add_signed(step[axis]);
            flow.at(place(0).min(width - 1), place(1).min(height - 1))
        };
        let mut count = 1;
        room[0] = at([0, 0]);
        for &distance in self.distances {
            let alike = ALIKE + SLANT * distance as f32;
            for direction in DIRECTIONS {
                let velocity = at(direction.map(|it| it * distance as isize));
                let is_like = |&it: &[f32; 2]| apart(it, velocity) < alike;
                if !room[..count].iter().any(is_like) {
                    room[count] = velocity;
                    count += 1;
                }
            }
        }
        &room[..count]
    }

    /// For each pixel of a tile, the index of the velocity that it takes, or one past them all.
    #[inline(always)]
    fn choose(&self, corner: [usize; 2], offered: &[[f32; 2]]) -> [[u32; TILE]; TILE] {
        let origin = corner.map(|it| it as isize - REACH as isize);
        let (first, (width, height)) = (patch::<PATCH>(self.first, origin), self.first.size());
        // Whether each column, or each row, is still in the frame once it has moved.
        let within = |axis: usize, moved: f32| -> [f32; PATCH] {
            let last = [width, height][axis] as f32 - 0.5;
            from_fn(|at| {
                let place = (origin[axis] + at as isize) as f32 + moved;
                if place >= -0.5 && place <= last {
                    1.0
                } else {
                    0.0
                }
            })
        };
        let counts = [within(0, 0.0), within(1, 0.0)];
        let most = MOST_MISFIT * self.level;
        let (shifted, inside): (Patch, Patch) =
            (patch(self.shifted, origin), patch(self.inside, origin));
        // A pixel that leaves the frame keeps its velocity, and takes none that would lead it out.
        let mut best = pooled(counts, |x, y| {
            self.better * inside[y][x] * smaller((shifted[y][x] - first[y][x]).abs(), most)
        });
        let mut chosen = [[u32::MAX; TILE]; TILE];
        for (index, &[vx, vy]) in offered.iter().enumerate() {
            let moved = self.next.patch(origin, [vx, vy]);
            let [across, down] = [within(0, vx), within(1, vy)];
            let misfits = pooled(counts, |x, y| {
                let misfit = smaller((moved[y][x] - first[y][x]).abs(), most);
                most + across[x] * down[y] * (misfit - most)
            });
            for y in 0..TILE {
                for x in 0..TILE {
                    let is_better = misfits[y][x] < best[y][x];
                    chosen[y][x] = if is_better {
                        index as u32
                    } else {
                        chosen[y][x]
                    };
                    best[y][x] = smaller(misfits[y][x], best[y][x]);
                }
            }
        }
        chosen
    }
}

#[inline(always)]
fn apart(a: [f32; 2], b: [f32; 2]) -> f32 {
    (a[0] - b[0]).abs().max((a[1] - b[1]).abs())
}

/// The sum of `value` about each pixel of a tile, over the columns and rows that count.
#[inline(always)]
fn pooled([columns, rows]: [[f32; PATCH]; 2], value: impl Fn(usize, usize) -> f32) -> Tile {
    let mut values = [[0.0; PATCH]; PATCH];
    for y in 0..PATCH {
        for x in 0..PATCH {
            values[y][x] = value(x, y) * columns[x] * rows[y];
        }
    }
    let mut down = [[0.0; PATCH]; TILE];
    for y in 0..TILE {
        for (tap, weight) in WINDOW.iter().enumerate() {
            for x in 0..PATCH {
                down[y][x] += weight * values[y + tap][x];
            }
        }
    }
    let mut sums = [[0.0; TILE]; TILE];
    for y in 0..TILE {
        for (tap, weight) in WINDOW.iter().enumerate() {
            for x in 0..TILE {
                sums[y][x] += weight * down[y][x + tap];
            }
        }
    }
    sums
}
