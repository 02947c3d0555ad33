//! Area MT: pattern cells (Solari et al. 2015, equations 7 and 8).

use std::f32::consts::{FRAC_PI_2, TAU};

use kinetina_base::simd::add_scaled;
use kinetina_base::vectorise;

use super::filters::{Size, by_row, exp, gaussian, separable};
use super::settings::MtSettings;
use super::v1::V1;
use crate::Plane;

/// A pattern cell.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cell {
    /// Which of V1's speeds it takes.
    channel: usize,
    /// The velocity that it prefers.
    pub velocity: [f32; 2],
    /// That velocity's direction; zero for a cell that prefers rest.
    heading: [f32; 2],
}

impl Cell {
    /// Cells for the directions 0 and π/2.
    pub(super) fn cardinal(speeds: &[f32]) -> Vec<Self> {
        Self::tuned_to(&[0.0, FRAC_PI_2], speeds)
    }

    /// Cells for `directions` that are evenly spread round the circle.
    pub(super) fn all_round(directions: usize, speeds: &[f32]) -> Vec<Self> {
        let angle = |n: usize| TAU * n as f32 / directions as f32;
        Self::tuned_to(&(0..directions).map(angle).collect::<Vec<_>>(), speeds)
    }

    /// For each direction: rest, and then +v and -v of each speed.
    fn tuned_to(directions: &[f32], speeds: &[f32]) -> Vec<Self> {
        let mut cells = Vec::new();
        for direction in directions {
            let moving = (0..speeds.len()).flat_map(|channel| [(channel, 1.0), (channel, -1.0)]);
            cells.extend([(0, 0.0)].into_iter().chain(moving).map(|(channel, sign)| {
                let heading = [sign * direction.cos(), sign * direction.sin()];
                Self {
                    channel,
                    velocity: heading.map(|part| part * speeds[channel]),
                    heading,
                }
            }));
        }
        cells
    }
}

/// Σ_θ (cos θ, sin θ) E(θ, v) for each speed. Since cos(d - θ) = cos d cos θ + sin d sin θ, it
/// holds the input of the cells of every direction d.
pub(super) struct Drive(Vec<[Plane; 2]>);

impl Drive {
    /// Sums V1's opponent cells over orientation.
    pub(super) fn new(v1: &V1, opponents: &[Vec<Plane>]) -> Self {
        let of_speed = |channel: usize| {
            by_row(opponents[0][0].size(), |y, [across, down]| {
                for (angle, cells) in v1.angles().zip(opponents) {
                    add_scaled(across, angle.cos(), cells[channel].row(y));
                    add_scaled(down, angle.sin(), cells[channel].row(y));
                }
            })
        };
        Self((0..opponents[0].len()).map(of_speed).collect())
    }

    /// Gaussian pooling, which commutes with the sum over orientation.
    pub(super) fn pooled(mut self, settings: &MtSettings) -> Self {
        let taps = gaussian(settings.sigma, settings.support / 2);
        for plane in self.0.iter_mut().flatten() {
            *plane = separable(plane, &taps);
        }
        self
    }

    pub(super) fn size(&self) -> Size {
        self.0[0][0].size()
    }

    /// Row `y` of exp(Σ_θ cos(d - θ) E(θ, v)).
    pub(super) fn activity_of_row(&self, cell: Cell, y: usize, out: &mut [f32]) {
        let [across, down] = &self.0[cell.channel];
        exponentiate(out, cell.heading, across.row(y), down.row(y));
    }

    /// The map of one cell's activity.
    pub(super) fn activity(&self, cell: Cell) -> Plane {
        let [map] = by_row(self.size(), |y, [out]| self.activity_of_row(cell, y, out));
        map
    }
}

vectorise! {
    fn exponentiate(out: &mut [f32], heading: [f32; 2], across: &[f32], down: &[f32]) {
        for (out, (across, down)) in out.iter_mut().zip(across.iter().zip(down)) {
            *out = exp(heading[0] * across + heading[1] * down);
        }
    }
}
