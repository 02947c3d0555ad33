//! Bayerl and Neumann's modified Reichardt detectors, the input of every model here.

use std::f32::consts::PI;

use rayon::prelude::*;
use serde::Deserialize;

use super::kernels::{Tap, oppose, weighted_lines};
use super::velocity::Velocities;
use super::volume::{Filter, Grid, Volume};
use crate::Plane;
use crate::cortex::gaussian::bell;

/// The σ, in pixels, over which a change between frames counts as evidence of motion.
const EVIDENCE_SIGMA: f32 = 4.0;
/// The mean squared change of c₁ at which the evidence is one half.
const HALF_EVIDENCE: f32 = 1e-3;

/// `[detectors]`.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Detectors {
    sigma: f32,
    normalisation: f32,
    pooling: f32,
    orientations: usize,
    epsilon: f32,
    border: f32,
}

/// A frame's oriented contrast c₁, sampled at the velocities' step and with zeros round it.
///
/// Second derivatives in any direction are sums of three, so three channels stand for all the
/// orientations: `Σα c₁(α) c₁'(α)` is their dot product.
pub(super) struct Contrast {
    velocities: Velocities,
    pitch: usize,
    /// The three channels, one after another.
    values: Vec<f32>,
}

impl Contrast {
    /// Where the pixel `(x, y)`, moved by the first of the velocities, lies in a channel.
    fn corner(&self, x: usize, y: usize) -> usize {
        (y * self.pitch + x) * self.velocities.per_pixel()
    }

    fn at(&self, x: usize, y: usize) -> [f32; 3] {
        let index = self.corner(x + self.velocities.max, y + self.velocities.max);
        [0, 1, 2].map(|channel| self.values[channel * self.values.len() / 3 + index])
    }

    /// `Σα c₁(x, α) · other(x + v, α)` for each pixel x and velocity v.
    fn correlate(&self, other: &Self, out: &mut Volume) {
        let (depth, side) = (out.depth, self.velocities.side());
        let channel = other.values.len() / 3;
        out.rows_mut().enumerate().for_each(|(y, row)| {
            for (x, cells) in row.chunks_mut(depth).enumerate() {
                let [a, b, c] = self.at(x, y);
                let source = &other.values[other.corner(x, y)..];
                let taps = [(0, a), (1, b), (2, c)];
                weighted_lines(cells, side, source, other.pitch, channel, &taps);
            }
        });
    }

    /// From 0 to 1 at each pixel: how much the contrast near it differs in `next`.
    pub fn change(&self, next: &Self, (width, height): (usize, usize)) -> Plane {
        let squared = Volume::of_plane(&Plane::from_fn(width, height, |x, y| {
            let pairs = self.at(x, y).into_iter().zip(next.at(x, y));
            pairs.map(|(before, after)| (after - before).powi(2)).sum()
        }));
        let pooled = Filter::gaussian(squared.grid, squared.grid, EVIDENCE_SIGMA).apply(&squared);
        // The threshold is above the rounding of a blank frame's derivatives.
        let evidence = |change: f32| (change - 1e-6).max(0.0) / (change + HALF_EVIDENCE);
        Plane::from_values(width, height, pooled.values).map(evidence)
    }
}

impl Detectors {
    /// The floats that the contrast of two frames and its making take, at most.
    pub fn floats(velocities: Velocities, pixels: Grid) -> f64 {
        let padded = pixels
            .size
            .map(|count| (count + 2 * velocities.max) * velocities.per_pixel());
        32.0 * padded[0] as f64 * padded[1] as f64
    }

    /// `c₁(α) = I * ∂²α G / (ε + Σβ |I * ∂²β G| * G)`, with ε a fraction of the frame's brightness.
    pub fn contrast(&self, frame: &Plane, velocities: Velocities) -> Contrast {
        let per_pixel = velocities.per_pixel();
        let [xx, xy, yy] =
            [[2, 0], [1, 1], [0, 2]].map(|order| self.derive(frame, order, per_pixel));
        let angle = |index: usize| (PI * index as f32 / self.orientations as f32).sin_cos();
        let angles: Vec<(f32, f32)> = (0..self.orientations).map(angle).collect();
        let mut total = Volume::new(xx.grid, 1);
        for (index, total) in total.values.iter_mut().enumerate() {
            let [xx, xy, yy] = [&xx, &xy, &yy].map(|part| part.values[index]);
            let along = |&(s, c): &(f32, f32)| (c * c * xx + 2.0 * c * s * xy + s * s * yy).abs();
            *total = angles.iter().map(along).sum();
        }
        let sigma = self.normalisation * per_pixel as f32;
        let total = Filter::gaussian(total.grid, total.grid, sigma).apply(&total);
        let epsilon = (self.epsilon * frame.rms() as f32).max(f32::MIN_POSITIVE);
        let margin = velocities.max * per_pixel;
        let [pitch, rows] = total.grid.size.map(|count| count + 2 * margin);
        let mut values = vec![0.0; 3 * pitch * rows];
        // ∂²α = mean + a cos 2α + b sin 2α, and the three terms are orthogonal over the angles.
        let count = self.orientations as f32;
        let (mean_weight, wave_weight) = (count.sqrt(), (count / 2.0).sqrt());
        for (index, total) in total.values.iter().enumerate() {
            let (x, y) = (index % xx.grid.size[0], index / xx.grid.size[0]);
            let [xx, xy, yy] = [&xx, &xy, &yy].map(|part| part.values[index] / (epsilon + total));
            let parts = [
                mean_weight * (xx + yy) / 2.0,
                wave_weight * (xx - yy) / 2.0,
                wave_weight * xy,
            ];
            for (channel, part) in parts.into_iter().enumerate() {
                values[(channel * rows + y + margin) * pitch + x + margin] = part;
            }
        }
        Contrast {
            velocities,
            pitch,
            values,
        }
    }

    /// A Gaussian derivative of the frame, sampled `per_pixel` times a pixel each way.
    fn derive(&self, frame: &Plane, order: [usize; 2], per_pixel: usize) -> Volume {
        let source = Volume::of_plane(frame);
        let taps = [0, 1].map(|axis| {
            let count = source.grid.size[axis];
            let centres =
                (0..=(count - 1) * per_pixel).map(|index| index as f32 / per_pixel as f32);
            let taps = |centre| derivative_taps(centre, self.sigma, order[axis], count);
            centres.map(taps).collect::<Vec<_>>()
        });
        Filter::new(Grid::pixels((taps[0].len(), taps[1].len())), taps).apply(&source)
    }

    /// Puts `k = ([c₂⁺]₊ - ½[c₂⁻]₊) / (1 + [c₂⁻]₊)`, rectified, in `out`; `scratch` is of its size.
    ///
    /// Near the edges, where a velocity can leave the frame, every cell has one small activity.
    pub fn respond(&self, [now, next]: [&Contrast; 2], out: &mut Volume, scratch: &mut Volume) {
        let (grid, depth) = (out.grid, out.depth);
        let pool = Filter::gaussian(grid, grid, self.pooling);
        now.correlate(next, scratch);
        pool.apply_into(scratch, out);
        next.correlate(now, scratch);
        let [columns, rows] = grid.size.map(|count| {
            let margin = now.velocities.max.min(count / 4);
            margin..count - margin
        });
        out.rows_mut().enumerate().for_each_init(
            || (pool.reader(scratch), vec![0.0; depth]),
            |(reader, backward), (y, row)| {
                for (x, cells) in row.chunks_mut(depth).enumerate() {
                    if columns.contains(&x) && rows.contains(&y) {
                        reader.read(x, y, backward);
                        oppose(cells, backward);
                    } else {
                        cells.fill(self.border);
                    }
                }
            },
        );
    }
}

/// A Gaussian or its first or second derivative, out to 4σ; the frame's edge pixels repeat.
fn derivative_taps(centre: f32, sigma: f32, order: usize, count: usize) -> Vec<Tap> {
    let reach = (centre - 4.0 * sigma).ceil() as isize..=(centre + 4.0 * sigma).floor() as isize;
    let offset = |index: isize| (index as f32 - centre) / sigma;
    let weighted = |value: &dyn Fn(f32) -> f32| -> f32 {
        reach
            .clone()
            .map(|index| value(offset(index)) * bell(offset(index), 1.0))
            .sum()
    };
    let total = weighted(&|_| 1.0);
    let power = |offset: f32| offset.powi(order as i32);
    // Taking off the sampled mean makes a derivative of a constant zero.
    let mean = if order == 0 {
        0.0
    } else {
        weighted(&power) / total
    };
    let tap = |index: isize| {
        let weight = (power(offset(index)) - mean) * bell(offset(index), 1.0);
        let pixel = index.clamp(0, count as isize - 1) as usize;
        (pixel, weight / (total * sigma.powi(order as i32)))
    };
    reach.clone().map(tap).collect()
}
