//! All of a multigrid cycle's work on a band of a network, in one pass down the rows.
//!
//! Each stage runs a row behind the one before, so only a few rows are live. It needs a row more on
//! both sides than it gives, which makes the result the same however the rows are split into bands.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::Network;
use super::coarsen::{set_pairs, spread_blocks};
use super::rows::{self, Fuses, Node};
use crate::Flow;
use crate::sensor::kernels::bands::with_scratch;
use crate::sensor::kernels::simd::{LANES, dispatch, prefetch};

/// Jacobi's step lengths: the reciprocal roots of Chebyshev's polynomial on [0.15, 2].
const STEPS: [f32; 4] = [0.518, 0.700, 1.387, 4.537];
/// The velocities before any step, and after each.
const STAGES: usize = STEPS.len() + 1;
/// A stage's live rows: one and its two neighbours.
const LIVE: usize = 3;
/// The rows of [`Live`] that stand alone, and all its rows.
const SINGLE_ROWS: usize = 8;
const SCRATCH_ROWS: usize = SINGLE_ROWS + STAGES * (rows::NODE + 2 * LIVE);

/// Adds a coarser network's correction, and takes the steps that smooth its blocks away.
pub(super) struct Smoothing<'a> {
    pub correction: &'a Flow,
    /// The fuses that the correction was made for. Without them the links are fixed.
    pub fuses: Option<Fuses>,
    /// The band's vx and vy.
    pub result: [&'a mut [f32]; 2],
    /// For each of the band's rows, Σ |v - start|² and Σ |v|², if there is a start.
    pub sums: &'a mut [[f32; 2]],
}

/// Sets the links anew, and gives the coarser network those and the currents that are left over.
pub(super) struct HandDown<'a> {
    pub fuses: Fuses,
    /// The band's part of the coarser bx, by, and links to the right and downwards.
    pub coarser: [&'a mut [f32]; 4],
}

pub(super) struct Pass<'a> {
    pub network: &'a Network,
    /// The band, which starts on an even row.
    pub rows: Range<usize>,
    /// The velocities to start from; otherwise no motion.
    pub start: Option<&'a Flow>,
    pub smoothing: Option<Smoothing<'a>>,
    pub hand_down: Option<HandDown<'a>>,
}

impl Pass<'_> {
    pub fn run(self) {
        let padded = self.network.size().0.next_multiple_of(LANES);
        with_scratch(SCRATCH_ROWS * (padded + LANES), |scratch| {
            dispatch(Run(self, scratch))
        });
    }

    /// The band and `halo` rows on both sides.
    fn with_halo(&self, halo: usize) -> Range<usize> {
        self.rows.start.saturating_sub(halo)..(self.rows.end + halo).min(self.network.size().1)
    }
}

/// The live rows, each of `count` vectors, with zeros past the last column.
struct Live<'a, S: Simd> {
    count: usize,
    height: usize,
    nodes: &'a mut [Node<S>],
    /// Each stage's live [`rows::Velocities`].
    velocities: &'a mut [f32],
    /// The downward links of the last row that entered.
    links: &'a mut [S::f32s],
    /// The correction of each pixel in a row of blocks.
    correction: [&'a mut [f32]; 2],
    /// The sums down a row of blocks, in the order of [`HandDown::coarser`].
    left_over: [&'a mut [f32]; 4],
    zeros: &'a [f32],
}

impl<'a, S: Simd> Live<'a, S> {
    #[inline(always)]
    fn new((width, height): (usize, usize), scratch: &'a mut [f32]) -> Self {
        let (count, padded) = (
            width.div_ceil(S::F32_LANES),
            width.next_multiple_of(S::F32_LANES),
        );
        let (single, rest) = scratch.split_at_mut(SINGLE_ROWS * padded);
        single.fill(0.0);
        let mut single = single.chunks_exact_mut(padded);
        let mut row = |_| single.next().expect("a row for each");
        let (nodes, velocities) = rest.split_at_mut(STAGES * padded * rows::NODE);
        let slots = velocities.chunks_exact_mut(rows::velocities_length::<S>(count));
        slots.take(STAGES * LIVE).for_each(rows::zero_flanks::<S>);
        Self {
            count,
            height,
            nodes: S::as_mut_simd_f32s(nodes).0.as_chunks_mut().0,
            velocities,
            links: S::as_mut_simd_f32s(row(0)).0,
            correction: std::array::from_fn(&mut row),
            left_over: std::array::from_fn(&mut row),
            zeros: row(0),
        }
    }

    #[inline(always)]
    fn nodes_at(&self, y: usize) -> Range<usize> {
        y % STAGES * self.count..(y % STAGES + 1) * self.count
    }

    #[inline(always)]
    fn velocities_at(&self, stage: usize, y: usize) -> Range<usize> {
        let slot = stage * LIVE + y % LIVE;
        let length = rows::velocities_length::<S>(self.count);
        slot * length..(slot + 1) * length
    }

    /// The rows above, at and below `y`. At an edge, where the link is 0, `y` stands in.
    #[inline(always)]
    fn around(&self, stage: usize, y: usize) -> [Range<usize>; 3] {
        [
            self.velocities_at(stage, y.saturating_sub(1)),
            self.velocities_at(stage, y),
            self.velocities_at(stage, (y + 1).min(self.height - 1)),
        ]
    }
}

/// A pass and its scratch.
struct Run<'a, 'b>(Pass<'a>, &'b mut [f32]);

impl WithSimd for Run<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(mut pass, scratch) = self;
        let live = Live::new(pass.network.size(), scratch);
        pass.go_down(simd, live);
    }
}

impl Pass<'_> {
    #[inline(always)]
    fn go_down<S: Simd>(&mut self, simd: S, mut live: Live<'_, S>) {
        let steps = if self.smoothing.is_some() {
            STEPS.len()
        } else {
            0
        };
        let entered = self.with_halo(steps + 1);
        for front in entered.start..self.rows.end + steps + 1 {
            if entered.contains(&front) {
                self.enter(simd, &mut live, front);
            }
            for stage in 1..=steps {
                self.ask(stage - 1, front + 1);
                let y = front.wrapping_sub(stage);
                if self.with_halo(steps + 1 - stage).contains(&y) {
                    let ([up, here, down], nodes) = (live.around(stage - 1, y), live.nodes_at(y));
                    let target = live.velocities_at(stage, y);
                    let (from, to) = live.velocities.split_at_mut(target.start);
                    let from = [&from[up], &from[here], &from[down]];
                    rows::step(simd, &live.nodes[nodes], from, STEPS[stage - 1], to);
                }
            }
            if self.rows.contains(&front.wrapping_sub(steps)) {
                self.store(simd, &live, front - steps);
            }
            // The row above the band gives the links that come down into it.
            let y = front.wrapping_sub(steps + 1);
            if (self.with_halo(1).start..self.rows.end).contains(&y) {
                self.leave(simd, &mut live, steps, y);
            }
        }
    }

    /// Makes row `y` live.
    #[inline(always)]
    fn enter<S: Simd>(&self, simd: S, live: &mut Live<'_, S>, y: usize) {
        let (width, height) = self.network.size();
        let start = |y: usize| match self.start {
            Some(flow) => [flow.vx.row(y), flow.vy.row(y)],
            None => [&live.zeros[..width]; 2],
        };
        let (here, below) = (start(y), start((y + 1).min(height - 1)));
        if let Some(Smoothing {
            correction, fuses, ..
        }) = &self.smoothing
        {
            if y.is_multiple_of(2) || y == self.with_halo(STAGES).start {
                for (row, blocks) in live
                    .correction
                    .iter_mut()
                    .zip([&correction.vx, &correction.vy])
                {
                    spread_blocks(blocks.row(y / 2), &mut row[..width]);
                }
            }
            let nodes = live.nodes_at(y);
            rows::prepare(
                simd,
                self.network.row(y),
                [here, below],
                *fuses,
                live.links,
                &mut live.nodes[nodes],
            );
        }
        let (target, [u, v]) = (live.velocities_at(0, y), &live.correction);
        rows::add(simd, here, [u, v], &mut live.velocities[target]);
    }

    /// Prefetches a quarter of what entering row `y` reads.
    #[inline(always)]
    fn ask(&self, quarter: usize, y: usize) {
        let Network {
            conductance: [xx, xy, yy],
            current,
            links,
        } = self.network;
        if y + 1 < xx.height() {
            match quarter {
                0 => [xx, xy, yy].iter().for_each(|plane| prefetch(plane.row(y))),
                1 => current.iter().for_each(|plane| prefetch(plane.row(y))),
                2 => links.iter().for_each(|plane| prefetch(plane.row(y))),
                _ => {
                    if let Some(flow) = self.start {
                        prefetch(flow.vx.row(y + 1));
                        prefetch(flow.vy.row(y + 1));
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, simd: S, live: &Live<'_, S>, y: usize) {
        let Some(Smoothing { result, sums, .. }) = &mut self.smoothing else {
            return;
        };
        let (index, width) = (y - self.rows.start, self.network.size().0);
        let smoothed = &live.velocities[live.velocities_at(STEPS.len(), y)];
        let [vx, vy] = result;
        rows::store(
            simd,
            smoothed,
            [
                &mut vx[index * width..][..width],
                &mut vy[index * width..][..width],
            ],
        );
        if let Some(start) = self.start {
            sums[index] =
                rows::squared_change_and_speed(simd, smoothed, [start.vx.row(y), start.vy.row(y)]);
        }
    }

    /// Hands down row `y` of the velocities at `stage`.
    #[inline(always)]
    fn leave<S: Simd>(&mut self, simd: S, live: &mut Live<'_, S>, stage: usize, y: usize) {
        let Some(HandDown { fuses, coarser }) = &mut self.hand_down else {
            return;
        };
        let ([up, here, down], is_lower) = (live.around(stage, y), !y.is_multiple_of(2));
        let from = [
            &live.velocities[up],
            &live.velocities[here],
            &live.velocities[down],
        ];
        rows::left_over(
            simd,
            self.network.row(y),
            from,
            (*fuses, is_lower),
            &mut live.left_over,
        );
        if y >= self.rows.start && (is_lower || y + 1 == live.height) {
            let width = self.network.size().0;
            let first = (y - self.rows.start) / 2 * width.div_ceil(2);
            let ([x, y, right, down], [to_x, to_y, to_right, to_down]) = (&live.left_over, coarser);
            set_pairs(&x[..width], &mut to_x[first..], |left, right| left + right);
            set_pairs(&y[..width], &mut to_y[first..], |left, right| left + right);
            // The links that cross are in parallel, and twice as long.
            set_pairs(&right[..width], &mut to_right[first..], |_, crossing| {
                0.5 * crossing
            });
            set_pairs(&down[..width], &mut to_down[first..], |left, right| {
                0.5 * (left + right)
            });
        }
    }
}
