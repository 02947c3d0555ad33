//! The square grid of velocities that the cells are tuned to: smoothing over it, and reading it.

use rayon::prelude::*;
use serde::Deserialize;

use super::kernels::{Tap, banded_sum, dot, weighted_sum};
use super::volume::{Filter, Grid, Volume, gaussian_taps};
use crate::{Estimate, Plane};

/// `[velocities]`: each component runs from `-max` to `max` pixels a frame, by `step`.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Velocities {
    pub max: usize,
    step: f32,
}

impl Velocities {
    /// How many steps make a pixel a frame.
    pub fn per_pixel(self) -> usize {
        self.step.recip().round() as usize
    }

    pub fn step(self) -> f32 {
        (self.per_pixel() as f32).recip()
    }

    /// How many values each component takes.
    pub fn side(self) -> usize {
        2 * self.max * self.per_pixel() + 1
    }

    pub fn count(self) -> usize {
        self.side() * self.side()
    }

    /// `value(vx, vy)` for each cell of a population, in their order.
    pub fn map(self, value: impl Fn(f32, f32) -> f32) -> Vec<f32> {
        let component = |index: usize| index as f32 * self.step() - self.max as f32;
        let at = |cell: usize| value(component(cell % self.side()), component(cell / self.side()));
        (0..self.count()).map(at).collect()
    }

    /// Reads populations as flow, `m = Σ p(v) v / Σ p(v)`, and their spread as the maps.
    pub fn read(self, activity: &Volume, (width, height): (usize, usize)) -> Estimate {
        let powers = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)];
        let weights = powers.map(|(i, j)| self.map(|vx, vy| vx.powi(i) * vy.powi(j)));
        let moments = activity.summarise(|cells| weights.each_ref().map(|row| dot(row, cells)));
        let moments = Filter::linear(activity.grid, Grid::pixels((width, height))).apply(&moments);
        let mut estimate = Estimate::new(width, height);
        let mut normal = Plane::new(width, height);
        let flat_variance = (self.side().pow(2) - 1) as f32 * self.step().powi(2) / 12.0;
        for (pixel, moments) in moments.values.chunks(powers.len()).enumerate() {
            if moments[0] < SILENT {
                continue;
            }
            let at = (pixel % width, pixel / width);
            let [vx, vy, xx, xy, yy] = [1, 2, 3, 4, 5].map(|index| moments[index] / moments[0]);
            let (xx, xy, yy) = (xx - vx * vx, xy - vx * vy, yy - vy * vy);
            // The covariance's eigenvalues are (total ± difference) / 2.
            let (total, difference) = ((xx + yy).max(0.0), (xx - yy).hypot(2.0 * xy));
            let narrowest = (total - difference).max(0.0) / 2.0;
            (estimate.flow.vx[at], estimate.flow.vy[at]) = (vx, vy);
            estimate.confidence[at] = (1.0 - (narrowest / flat_variance).sqrt()).max(0.0);
            estimate.aperture[at] = (difference / (total + self.step().powi(2))).min(1.0);
            normal[at] = (0.5 * (2.0 * xy).atan2(xx - yy).to_degrees() + 90.0) % 180.0;
        }
        estimate.normal = Some(normal);
        estimate
    }
}

/// A population with less total activity than this signals no motion.
const SILENT: f32 = 1e-9;

/// A Gaussian over velocity, whose weights sum to 1 at the grid's edges too.
#[derive(Debug, Clone)]
pub(super) struct VelocityBlur {
    side: usize,
    taps: Vec<Tap>,
    /// For each step along vx, its weight at each cell: 0 off the grid, and more near its edges.
    across: Vec<Vec<f32>>,
    /// The population between zeros, before and after the pass along vy.
    padded: [Vec<f32>; 2],
}

impl VelocityBlur {
    /// `sigma` is in pixels a frame.
    pub fn new(velocities: Velocities, sigma: f32) -> Self {
        let (side, sigma) = (velocities.side(), sigma / velocities.step());
        let radius = ((3.0 * sigma) as usize).min(side - 1);
        let taps = gaussian_taps(radius as f32, sigma, 2 * radius + 1);
        let on_grid = |place: usize, &(step, weight): &Tap| {
            weight * f32::from((radius..radius + side).contains(&(place + step)))
        };
        let inside = |place| taps.iter().map(|tap| on_grid(place, tap)).sum::<f32>();
        let weights = |tap: &Tap| {
            let at = |x, y| on_grid(x, tap) / (inside(x) * inside(y));
            let cells = 0..side * side;
            cells.map(|cell| at(cell % side, cell / side)).collect()
        };
        Self {
            side,
            across: taps.iter().map(weights).collect(),
            padded: [side, 1].map(|stride| vec![0.0; side * side + 2 * radius * stride]),
            taps,
        }
    }

    pub fn apply(&mut self, cells: &mut [f32]) {
        let (side, radius) = (self.side, self.taps.len() / 2);
        let [before, after] = &mut self.padded;
        before[radius * side..][..cells.len()].copy_from_slice(cells);
        let inner = &mut after[radius..][..cells.len()];
        weighted_sum(inner, before, side, &self.taps);
        banded_sum(cells, after, &self.across);
    }

    /// Smooths each population of `volume`, and then hands it to `finish` with its point's index.
    pub fn apply_then(&self, volume: &mut Volume, finish: impl Fn(usize, &mut [f32]) + Sync) {
        volume.points_mut().enumerate().for_each_init(
            || self.clone(),
            |blur, (point, cells)| {
                blur.apply(cells);
                finish(point, cells);
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cortex::gaussian::bell;

    const GRID: Velocities = Velocities { max: 5, step: 0.5 };

    fn read_one(cells: Vec<f32>) -> Estimate {
        let mut volume = Volume::new(Grid::pixels((1, 1)), cells.len());
        volume.values = cells;
        GRID.read(&volume, (1, 1))
    }

    #[test]
    fn a_bump_reads_as_its_centre_and_a_ridge_as_an_aperture() {
        let bump = read_one(GRID.map(|vx, vy| bell((vx - 1.3).hypot(vy + 2.0), 0.5)));
        let [vx, vy] = bump.flow.at(0, 0);
        assert!((vx - 1.3).abs() < 1e-3 && (vy + 2.0).abs() < 1e-3);
        assert!(bump.aperture[(0, 0)] < 0.01 && bump.confidence[(0, 0)] > 0.8);
        let ridge = read_one(GRID.map(|vx, vy| bell(vx + vy - 1.0, 0.5)));
        assert!(ridge.aperture[(0, 0)] > 0.9);
        assert!((ridge.normal.unwrap()[(0, 0)] - 45.0).abs() < 0.1);
    }

    #[test]
    fn smoothing_adds_its_variance_and_keeps_a_flat_population_flat() {
        let mut blur = VelocityBlur::new(GRID, 0.75);
        let mut flat = vec![2.0; GRID.count()];
        blur.apply(&mut flat);
        assert!(flat.iter().all(|value| (value - 2.0).abs() < 1e-5));
        let mut bump = GRID.map(|vx, vy| bell((vx - 0.5).hypot(vy), 1.0));
        blur.apply(&mut bump);
        let wider = GRID.map(|vx, vy| bell((vx - 0.5).hypot(vy), 1.25) / 1.25_f32.powi(2));
        assert!(bump.iter().zip(wider).all(|(a, b)| (a - b).abs() < 0.005));
    }
}
