//! A population of cells at each place of a grid, and separable filters from one grid to another.

use rayon::prelude::*;

use super::kernels::{Tap, weighted_sum};
use crate::Plane;
use crate::cortex::gaussian::taps;

/// Sample points spread evenly over a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Grid {
    /// The frame's columns and rows.
    frame: [usize; 2],
    /// The grid's columns and rows.
    pub size: [usize; 2],
}

impl Grid {
    /// One point a pixel.
    pub fn pixels((width, height): (usize, usize)) -> Self {
        Self {
            frame: [width, height],
            size: [width, height],
        }
    }

    /// The same frame, with points at most `spacing` whole pixels apart.
    pub fn coarse(self, spacing: f32) -> Self {
        let spacing = (spacing as usize).max(1);
        Self {
            size: self.frame.map(|pixels| pixels.div_ceil(spacing)),
            ..self
        }
    }

    pub fn points(self) -> usize {
        self.size[0] * self.size[1]
    }

    /// The variance, in pixels², that interpolating linearly from this grid to the pixels adds.
    pub fn interpolation_variance(self) -> f32 {
        let spacing = self.frame[0].max(self.frame[1]) as f32;
        let spacing = spacing / self.size[0].max(self.size[1]) as f32;
        if spacing > 1.0 {
            spacing * spacing / 6.0
        } else {
            0.0
        }
    }

    /// Where each point of `other` lies along `axis`, counted in this grid's points.
    fn locate(self, other: Self, axis: usize) -> impl Iterator<Item = f32> {
        let ratio = self.size[axis] as f64 / other.size[axis] as f64;
        (0..other.size[axis]).map(move |index| ((index as f64 + 0.5) * ratio - 0.5) as f32)
    }
}

/// `depth` values at each point of a grid. The values of one point are contiguous.
#[derive(Debug, Clone)]
pub(super) struct Volume {
    pub grid: Grid,
    pub depth: usize,
    pub values: Vec<f32>,
}

impl Volume {
    pub fn new(grid: Grid, depth: usize) -> Self {
        Self {
            grid,
            depth,
            values: vec![0.0; grid.points() * depth],
        }
    }

    pub fn of_plane(plane: &Plane) -> Self {
        Self {
            grid: Grid::pixels(plane.size()),
            depth: 1,
            values: plane.values().to_vec(),
        }
    }

    pub fn row_length(&self) -> usize {
        self.grid.size[0] * self.depth
    }

    pub fn row(&self, y: usize) -> &[f32] {
        &self.values[y * self.row_length()..][..self.row_length()]
    }

    pub fn at(&self, x: usize, y: usize) -> &[f32] {
        &self.row(y)[x * self.depth..][..self.depth]
    }

    pub fn rows_mut(&mut self) -> rayon::slice::ChunksMut<'_, f32> {
        let length = self.row_length();
        self.values.par_chunks_mut(length)
    }

    pub fn points_mut(&mut self) -> rayon::slice::ChunksMut<'_, f32> {
        self.values.par_chunks_mut(self.depth)
    }

    /// A volume of `summary(values)` at each point.
    pub fn summarise<const N: usize>(&self, summary: impl Fn(&[f32]) -> [f32; N] + Sync) -> Self {
        let mut out = Self::new(self.grid, N);
        let points = out.points_mut().zip(self.values.par_chunks(self.depth));
        points.for_each(|(out, values)| out.copy_from_slice(&summary(values)));
        out
    }
}

/// A separable filter: the taps of each output column, and of each output row.
#[derive(Debug, Clone)]
pub(super) struct Filter {
    to: Grid,
    taps: [Vec<Vec<Tap>>; 2],
}

impl Filter {
    pub fn new(to: Grid, taps: [Vec<Vec<Tap>>; 2]) -> Self {
        Self { to, taps }
    }

    /// A Gaussian of `sigma` pixels, whose weights sum to 1 at the frame's edges too.
    pub fn gaussian(from: Grid, to: Grid, sigma: f32) -> Self {
        let along = |axis: usize| {
            let sigma = sigma * from.size[axis] as f32 / from.frame[axis] as f32;
            let taps = |centre| gaussian_taps(centre, sigma, from.size[axis]);
            from.locate(to, axis).map(taps).collect()
        };
        Self::new(to, [along(0), along(1)])
    }

    /// Linear interpolation.
    pub fn linear(from: Grid, to: Grid) -> Self {
        let along = |axis: usize| {
            let taps = |centre| linear_taps(centre, from.size[axis]);
            from.locate(to, axis).map(taps).collect()
        };
        Self::new(to, [along(0), along(1)])
    }

    /// Reads the filtered `source` point by point, without storing it.
    pub fn reader<'a>(&'a self, source: &'a Volume) -> Reader<'a> {
        Reader {
            filter: self,
            source,
            row: vec![0.0; source.row_length()],
            y: None,
        }
    }

    pub fn apply_into(&self, source: &Volume, out: &mut Volume) {
        out.rows_mut().enumerate().for_each_init(
            || self.reader(source),
            |reader, (y, row)| {
                for (x, point) in row.chunks_mut(source.depth).enumerate() {
                    reader.read(x, y, point);
                }
            },
        );
    }

    pub fn apply(&self, source: &Volume) -> Volume {
        let mut out = Volume::new(self.to, source.depth);
        self.apply_into(source, &mut out);
        out
    }
}

/// A filter's output, which is quick to read along a row.
pub(super) struct Reader<'a> {
    filter: &'a Filter,
    source: &'a Volume,
    /// Row `y`, filtered down the columns only.
    row: Vec<f32>,
    y: Option<usize>,
}

impl Reader<'_> {
    pub fn read(&mut self, x: usize, y: usize, out: &mut [f32]) {
        let [across, down] = &self.filter.taps;
        if self.y.replace(y) != Some(y) {
            let stride = self.row.len();
            weighted_sum(&mut self.row, &self.source.values, stride, &down[y]);
        }
        weighted_sum(out, &self.row, self.source.depth, &across[x]);
    }
}

/// The σ that is left to apply when filters of the given variance do part of a Gaussian.
pub(super) fn remaining_sigma(sigma: f32, variance: f32) -> f32 {
    (sigma * sigma - variance).max(0.0).sqrt()
}

/// A Gaussian out to 3σ among `count` samples, with a sum of 1.
pub(super) fn gaussian_taps(centre: f32, sigma: f32, count: usize) -> Vec<Tap> {
    if sigma < 1.0 / 3.0 {
        return linear_taps(centre, count);
    }
    let first = (centre - 3.0 * sigma).ceil().max(0.0) as usize;
    let last = ((centre + 3.0 * sigma) as usize).min(count - 1);
    (first..).zip(taps(first..=last, centre, sigma)).collect()
}

/// Linear interpolation among `count` samples, constant beyond their ends.
fn linear_taps(centre: f32, count: usize) -> Vec<Tap> {
    let centre = centre.clamp(0.0, (count - 1) as f32);
    match (centre as usize, centre.fract()) {
        (index, 0.0) => vec![(index, 1.0)],
        (index, fraction) => vec![(index, 1.0 - fraction), (index + 1, fraction)],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gaussian_through_a_coarse_grid_has_the_gain_of_a_gaussian() {
        let (sigma, frequency) = (4.0_f32, 0.2_f32);
        let wave = Plane::from_fn(95, 9, |x, _| (frequency * x as f32).sin());
        let pixels = Grid::pixels(wave.size());
        let coarse = pixels.coarse(2.0);
        let rest = remaining_sigma(sigma, coarse.interpolation_variance());
        let pooled = Filter::gaussian(pixels, coarse, rest).apply(&Volume::of_plane(&wave));
        let smooth = Filter::linear(coarse, pixels).apply(&pooled);
        let gain = (-0.5 * (sigma * frequency).powi(2)).exp();
        for x in 15..80 {
            assert!((smooth.at(x, 4)[0] - gain * wave[(x, 4)]).abs() < 0.015);
        }
    }
}
