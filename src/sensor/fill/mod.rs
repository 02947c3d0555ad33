//! Fill-in: the voltages at which two resistive sheets, for vx and vy, come to rest.
//!
//! Each pixel drives the sheets through a conductance matrix M with a current b, and a link to a
//! neighbour weakens as the velocities across it differ:
//!
//! ```text
//! M v + Σ g (v - v_neighbour) = b        g = g0 / √(1 + |Δv|² / knee²)
//! ```
//!
//! That is the minimum of a convex energy, so it is unique. It is found by multigrid, with the
//! links set anew after each cycle.

mod coarsen;
mod pass;
mod rows;
#[cfg(test)]
mod tests;

use std::ops::Range;

use rayon::prelude::*;

use super::kernels::{bands, pixelwise};
use crate::design::stages::Fill;
use crate::{Flow, Plane};
use coarsen::{sum_blocks, sum_crossing_links};
use pass::{HandDown, Pass, Smoothing};
use rows::{Fuses, NetworkRow};

const MOST_CYCLES: usize = 40;
/// A pyramid's next pass goes on from where this one stops, so on a large array a pass takes only a
/// few cycles, and its time does not depend on the scene. A small one has as many as this many
/// pixels allow.
const REFINING_CYCLES: usize = 3;
const REFINING_PIXELS: usize = 2_500_000;
/// From a cold start, the links are first set as if every |Δv|² were this much larger.
const COLD_SLACK: f32 = 0.01;
/// The same from the last frame's flow. With none, outlines that have moved take many cycles to follow.
const WARM_SLACK: f32 = 0.001;

/// The sheets' equations at one resolution.
pub(super) struct Network {
    /// Mxx, Mxy and Myy.
    pub conductance: [Plane; 3],
    pub current: [Plane; 2],
    /// g0 to the right and downwards; 0 where there is no neighbour.
    pub links: [Plane; 2],
}

impl Network {
    fn new(width: usize, height: usize) -> Self {
        let plane = || Plane::new(width, height);
        Self {
            conductance: [plane(), plane(), plane()],
            current: [plane(), plane()],
            links: [plane(), plane()],
        }
    }

    fn size(&self) -> (usize, usize) {
        self.current[0].size()
    }

    #[inline(always)]
    fn row(&self, y: usize) -> NetworkRow<'_> {
        let ([xx, xy, yy], [bx, by]) = (&self.conductance, &self.current);
        [xx, xy, yy, bx, by, &self.links[0], &self.links[1]].map(|plane| plane.row(y))
    }

    /// The rows of a thread's band: an even number, so that bands end where blocks do.
    fn band_rows(&self) -> usize {
        let bands = bands::worthwhile(self.size()).clamp(1, rayon::current_num_threads());
        self.size().1.div_ceil(bands).next_multiple_of(2)
    }

    fn band(&self, index: usize, rows: usize) -> Range<usize> {
        index * rows..self.size().1.min((index + 1) * rows)
    }

    /// v = M⁻¹ b: each pixel alone.
    pub fn solve_unlinked(&self, flow: &mut Flow) {
        let ([xx, xy, yy], [bx, by]) = (&self.conductance, &self.current);
        pixelwise::map(
            [xx, xy, yy, bx, by],
            [&mut flow.vx, &mut flow.vy],
            #[inline(always)]
            |[xx, xy, yy, bx, by]| {
                let inverse = 1.0 / (xx * yy - xy * xy).max(1e-30);
                [(yy * bx - xy * by) * inverse, (xx * by - xy * bx) * inverse]
            },
        );
    }

    /// Sets `result` to `correction`, from the next coarser network, smoothed by this one.
    fn relax(&self, correction: &Flow, result: &mut Flow) {
        let (rows, width) = (self.band_rows(), self.size().0);
        let [vx, vy] = [&mut result.vx, &mut result.vy]
            .map(|plane| plane.values_mut().par_chunks_mut(rows * width));
        (vx, vy)
            .into_par_iter()
            .enumerate()
            .for_each(|(index, (vx, vy))| {
                Pass {
                    network: self,
                    rows: self.band(index, rows),
                    start: None,
                    smoothing: Some(Smoothing {
                        correction,
                        fuses: None,
                        result: [vx, vy],
                        sums: &mut [],
                    }),
                    hand_down: None,
                }
                .run();
            });
    }
}

/// The fill-in sheets of one array, and the coarser networks that solve them.
pub(super) struct FillIn {
    pub network: Network,
    /// Each has a node for a 2 x 2 block of the one before, down to a single node.
    coarser: Vec<(Network, Flow)>,
    spare: Flow,
    /// For each row, the sums of the squared change in velocity and of the squared velocity.
    sums: Vec<[f32; 2]>,
}

impl FillIn {
    pub fn new(width: usize, height: usize) -> Self {
        let halve = |&(w, h): &(usize, usize)| (w * h > 1).then(|| (w.div_ceil(2), h.div_ceil(2)));
        let sizes = std::iter::successors(halve(&(width, height)), halve);
        Self {
            sums: vec![[0.0; 2]; height],
            network: Network::new(width, height),
            coarser: sizes
                .map(|(w, h)| (Network::new(w, h), Flow::new(w, h)))
                .collect(),
            spare: Flow::new(width, height),
        }
    }

    /// Solves from no motion, so that the result owes nothing to earlier frames.
    pub fn solve(&mut self, fill: &Fill, flow: &mut Flow) {
        flow.vx.values_mut().fill(0.0);
        flow.vy.values_mut().fill(0.0);
        self.iterate(fill, COLD_SLACK, MOST_CYCLES, flow);
    }

    /// Solves from the last frame's motion, which `flow` holds.
    pub fn resume(&mut self, fill: &Fill, flow: &mut Flow) {
        self.iterate(fill, WARM_SLACK, MOST_CYCLES, flow);
    }

    /// Improves the motion that `flow` holds, by a few cycles.
    pub fn refine(&mut self, fill: &Fill, flow: &mut Flow) {
        let cycles = REFINING_PIXELS / flow.vx.values().len();
        self.iterate(fill, 0.0, cycles.clamp(REFINING_CYCLES, MOST_CYCLES), flow);
    }

    fn iterate(&mut self, fill: &Fill, slack: f32, cycles: usize, flow: &mut Flow) {
        let mut finer = &self.network;
        for (network, _) in &mut self.coarser {
            let planes = finer.conductance.par_iter().zip(&mut network.conductance);
            planes.for_each(|(fine, coarse)| {
                sum_blocks(fine.values(), fine.width(), coarse.values_mut())
            });
            finer = network;
        }
        let knee = fill.knee as f32;
        let settled = Fuses { knee, slack: 0.0 };
        let mut fuses = Fuses { knee, slack };
        // A line converges more slowly, so the same change leaves it further from rest.
        let is_line = flow.size().1 == 1;
        let tolerance = fill.tolerance * if is_line { 0.1 } else { 1.0 };
        self.sweep(None, fuses, flow);
        for _ in 0..cycles {
            self.solve_coarser();
            self.sweep(Some(fuses), settled, flow);
            std::mem::swap(flow, &mut self.spare);
            fuses = settled;
            let total = |part: usize| {
                self.sums
                    .iter()
                    .map(|sums| f64::from(sums[part]))
                    .sum::<f64>()
            };
            let least_speeds = 0.01 * flow.vx.values().len() as f64;
            if total(0) <= tolerance.powi(2) * total(1).max(least_speeds) {
                break;
            }
        }
    }

    /// One pass over the array. If the links that the coarse correction was made for are given, it
    /// is applied and smoothed, into `spare`. Then the currents that are left over, with the links
    /// set anew, are handed to the first coarser network.
    fn sweep(&mut self, corrected_for: Option<Fuses>, fuses: Fuses, flow: &Flow) {
        let network = &self.network;
        let (rows, width) = (network.band_rows(), network.size().0);
        let (coarse, correction) = &mut self.coarser[0];
        let correction = &*correction;
        let blocks = rows / 2 * width.div_ceil(2);
        let [vx, vy] = [&mut self.spare.vx, &mut self.spare.vy]
            .map(|plane| plane.values_mut().par_chunks_mut(rows * width));
        let [bx, by] = coarse
            .current
            .each_mut()
            .map(|plane| plane.values_mut().par_chunks_mut(blocks));
        let [gx, gy] = coarse
            .links
            .each_mut()
            .map(|plane| plane.values_mut().par_chunks_mut(blocks));
        let bands = (vx, vy, bx, by, gx, gy, self.sums.par_chunks_mut(rows)).into_par_iter();
        bands
            .enumerate()
            .for_each(|(index, (vx, vy, bx, by, gx, gy, sums))| {
                Pass {
                    network,
                    rows: network.band(index, rows),
                    start: Some(flow),
                    smoothing: corrected_for.map(|fuses| Smoothing {
                        correction,
                        fuses: Some(fuses),
                        result: [vx, vy],
                        sums,
                    }),
                    hand_down: Some(HandDown {
                        fuses,
                        coarser: [bx, by, gx, gy],
                    }),
                }
                .run();
            });
    }

    /// Finds each coarser network's correction, from the coarsest up.
    fn solve_coarser(&mut self) {
        for level in 1..self.coarser.len() {
            let (finer, coarser) = self.coarser.split_at_mut(level);
            let (fine, coarse) = (&finer[level - 1].0, &mut coarser[0].0);
            let width = fine.size().0;
            for (fine, coarse) in fine.current.iter().zip(&mut coarse.current) {
                sum_blocks(fine.values(), width, coarse.values_mut());
            }
            let links = fine.links.each_ref().map(Plane::values);
            sum_crossing_links(links, width, coarse.links.each_mut().map(Plane::values_mut));
        }
        let mut below: Option<&Flow> = None;
        for (network, correction) in self.coarser.iter_mut().rev() {
            match below {
                Some(below) => network.relax(below, correction),
                None => network.solve_unlinked(correction),
            }
            below = Some(correction);
        }
    }
}
