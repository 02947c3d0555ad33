//! Wide resistive sheets, by the cosine transform that makes them diagonal.
//!
//! A wide sheet passes only low frequencies, so the transform runs on a coarser grid over the same
//! extent, whose cosines are the same functions. Gaussians carry values to it and back, and their
//! known blur is divided out of the gain.

use std::array::from_fn;
use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use rustdct::TransformType2And3;

use super::banded::{Banded, Tap};
use super::bands::with_scratch;
use crate::fourier::plan_dct;

/// The gain below which a frequency is left out.
const NEGLIGIBLE_GAIN: f64 = 4e-5;
/// The Gaussian's width in coarse cells, and its reach in widths: aliases are below 1e-4.
const SIGMA: f64 = 0.7;
const REACH: f64 = 4.6;
/// The fraction of the coarse band that is kept whole. The rest fades, so that nothing rings.
const UNFADED: f64 = 0.65;
/// Rows go to the coarse grid this many at a time, so that they stay in the nearest cache.
const GROUP: usize = 16;

/// One axis of the lattice and of the coarse grid.
struct Axis {
    fine: usize,
    coarse: usize,
    /// For each group of nodes, the first cell that it adds to, and its weights from there on.
    down: Vec<(usize, Banded)>,
    up: Banded,
    transform: Arc<dyn TransformType2And3<f32>>,
}

/// A function of the Laplacian, for planes of one size with open edges.
pub(crate) struct Spectral {
    x: Axis,
    y: Axis,
    gains: Vec<f32>,
}

impl Spectral {
    pub fn new((width, height): (usize, usize), gain: impl Fn(f64) -> f64) -> Self {
        let passes = |k: f64| gain(2.0 - 2.0 * k.cos()).abs() > NEGLIGIBLE_GAIN;
        let band = (1..=1024)
            .rev()
            .find(|&step| passes(PI * f64::from(step) / 1024.0));
        let band = f64::from(band.unwrap_or(0) + 1) / 1024.0;
        let (x, y) = (Axis::new(width, band), Axis::new(height, band));
        let (columns, rows) = (x.modes(), y.modes());
        let gains = rows.iter().flat_map(|&(ly, scale_y)| {
            let gain = &gain;
            columns
                .iter()
                .map(move |&(lx, scale_x)| (gain(lx + ly) * scale_x * scale_y) as f32)
        });
        let gains = gains.collect();
        Self { x, y, gains }
    }

    /// The number of values that hold a result: whole rows, but only those of the coarse grid.
    pub fn held_length(&self) -> usize {
        self.x.fine * self.y.coarse
    }

    /// Filters the plane whose rows `give` writes, a few at a time, into `held`.
    pub fn filter(&self, give: &dyn Fn(Range<usize>, &mut [f32]), held: &mut [f32]) {
        let (x, y, a) = (&self.x, &self.y, held);
        let spare = x
            .transform
            .get_scratch_len()
            .max(y.transform.get_scratch_len());
        with_scratch(GROUP * x.fine + a.len() + spare, |scratch| {
            let (group, rest) = scratch.split_at_mut(GROUP * x.fine);
            let (b, spare) = rest.split_at_mut(a.len());
            let cells = self.gains.len();
            a.fill(0.0);
            for (first, (cell, weights)) in (0..).step_by(GROUP).zip(&y.down) {
                let rows = first..y.fine.min(first + GROUP);
                give(rows.clone(), &mut group[..rows.len() * x.fine]);
                weights.add(x.fine, group, &mut a[cell * x.fine..]);
            }
            transpose(a, x.fine, b);
            a[..cells].fill(0.0);
            for (group, (cell, weights)) in b.chunks(GROUP * y.coarse).zip(&x.down) {
                weights.add(y.coarse, group, &mut a[cell * y.coarse..]);
            }
            for column in a[..cells].chunks_exact_mut(y.coarse) {
                y.transform.process_dct2_with_scratch(column, spare);
            }
            transpose(&a[..cells], y.coarse, b);
            for (row, gains) in b
                .chunks_exact_mut(x.coarse)
                .zip(self.gains.chunks_exact(x.coarse))
            {
                x.transform.process_dct2_with_scratch(row, spare);
                row.iter_mut()
                    .zip(gains)
                    .for_each(|(mode, gain)| *mode *= gain);
                x.transform.process_dct3_with_scratch(row, spare);
            }
            transpose(&b[..cells], x.coarse, a);
            for column in a[..cells].chunks_exact_mut(y.coarse) {
                y.transform.process_dct3_with_scratch(column, spare);
            }
            x.up.set(0..x.fine, y.coarse, a, b);
            transpose(b, y.coarse, a);
        });
    }

    /// Sets `values` to some `rows` of the result that [`Self::filter`] left in `held`.
    pub fn expand(&self, held: &[f32], rows: Range<usize>, values: &mut [f32]) {
        self.y.up.set(rows, self.x.fine, held, values);
    }
}

impl Axis {
    /// An axis that keeps frequencies up to `band` times π.
    fn new(fine: usize, band: f64) -> Self {
        let least = ((fine as f64 * band).ceil() as usize).max(16);
        let is_smooth = |&length: &usize| length % 8 == 0 && 720usize.pow(3).is_multiple_of(length);
        let coarse = (least..fine / 2).find(is_smooth).unwrap_or(fine);
        let down = Self::weights(fine, coarse);
        let mut up = vec![Vec::new(); fine];
        let ratio = fine as f32 / coarse as f32;
        for (cell, taps) in down.iter().enumerate() {
            for &(node, weight) in taps {
                up[node].push((cell, weight * ratio));
            }
        }
        Self {
            fine,
            coarse,
            down: (0..fine)
                .step_by(GROUP)
                .map(|first| group(&down, &up, first))
                .collect(),
            up: Banded::new(&up),
            transform: plan_dct(coarse),
        }
    }

    fn weights(fine: usize, coarse: usize) -> Vec<Vec<Tap>> {
        if coarse == fine {
            return (0..fine).map(|node| vec![(node, 1.0)]).collect();
        }
        let ratio = fine as f64 / coarse as f64;
        let sigma = SIGMA * ratio;
        let taps = |cell: usize| {
            let centre = (cell as f64 + 0.5) * ratio - 0.5;
            let nodes =
                (centre - REACH * sigma).ceil() as isize..=(centre + REACH * sigma) as isize;
            let tap = |node: isize| {
                let density = (-0.5 * ((node as f64 - centre) / sigma).powi(2)).exp();
                let reflected = node.max(-1 - node).min(2 * fine as isize - 1 - node);
                (
                    reflected as usize,
                    (density / (sigma * (2.0 * PI).sqrt())) as f32,
                )
            };
            nodes.map(tap).collect()
        };
        (0..coarse).map(taps).collect()
    }

    /// Each cosine's part of L, and the factor that undoes the transforms and the Gaussians.
    fn modes(&self) -> Vec<(f64, f64)> {
        let mode = |index: usize| {
            let fraction = index as f64 / self.coarse as f64;
            let fade = ((fraction - UNFADED).max(0.0) / (1.0 - UNFADED) * PI / 2.0)
                .cos()
                .powi(2);
            let sharpen = (SIGMA * PI * fraction).powi(2).exp();
            let scale = if self.coarse < self.fine {
                fade * sharpen
            } else {
                1.0
            };
            let k = PI * index as f64 / self.fine as f64;
            (2.0 - 2.0 * k.cos(), scale * 2.0 / self.coarse as f64)
        };
        (0..self.coarse).map(mode).collect()
    }
}

/// The part of `down` that sums the group of nodes from `first` on, and its first cell.
fn group(down: &[Vec<Tap>], up: &[Vec<Tap>], first: usize) -> (usize, Banded) {
    let nodes = first..up.len().min(first + GROUP);
    let cells = up[nodes.clone()].iter().flatten().map(|tap| tap.0);
    let (least, most) = (cells.clone().min().unwrap_or(0), cells.max().unwrap_or(0));
    let part = |taps: &Vec<Tap>| {
        let inside = taps.iter().filter(|tap| nodes.contains(&tap.0));
        inside
            .map(|&(node, weight)| (node - first, weight))
            .collect()
    };
    let parts: Vec<_> = down[least..=most].iter().map(part).collect();
    (least, Banded::new(&parts))
}

/// Transposes rows of `length`, a strip at a time so that a column of it is one store.
fn transpose(from: &[f32], length: usize, to: &mut [f32]) {
    const STRIP: usize = 8;
    let rows = from.len() / length;
    let whole = rows / STRIP * STRIP;
    for first in (0..whole).step_by(STRIP) {
        let strip: [_; STRIP] = from_fn(|row| &from[(first + row) * length..][..length]);
        for x in 0..length {
            to[x * rows + first..][..STRIP].copy_from_slice(&strip.map(|row| row[x]));
        }
    }
    for y in whole..rows {
        for (x, value) in from[y * length..][..length].iter().enumerate() {
            to[x * rows + y] = *value;
        }
    }
}
