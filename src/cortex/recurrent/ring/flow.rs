//! Rings across a frame, behind a front end of ours: the thesis has no images and no speeds.
//!
//! The detectors are pooled over a receptive field. A direction's input is its best response at
//! any speed, scaled so that the directions run from 0 to 1, and squared. The ring settles from
//! rest and gives the direction; the speed is that of the best response along it.

use rayon::prelude::*;
use serde::Deserialize;

use super::super::detectors::Detectors;
use super::super::stream::{Network, Pair};
use super::super::velocity::Velocities;
use super::super::volume::{Filter, Grid, Volume};
use super::Ring;
use super::network::Cells;
use crate::progress::{Progress, check_interrupt};
use crate::{Estimate, Result};

/// `[flow]`.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FrontEnd {
    directions: usize,
    duration: f32,
    sigma: f32,
}

pub(in super::super) struct State {
    cells: Cells,
    input: Volume,
    scratch: Volume,
    pool: Filter,
    pooled: Volume,
    /// Each ring's answer, as a population whose mean is that velocity.
    chosen: Volume,
}

impl Ring {
    /// The cells around a velocity, with their bilinear weights.
    fn cells_at(&self, direction: f32, speed: f32) -> [(usize, f32); 4] {
        let velocities = self.0.velocities;
        let side = velocities.side();
        let split = |component: f32| {
            let place = ((speed * component + velocities.max as f32) / velocities.step())
                .clamp(0.0, (side - 1) as f32);
            let below = (place as usize).min(side - 2);
            let beyond = place - below as f32;
            [(below, 1.0 - beyond), (below + 1, beyond)]
        };
        let (columns, rows) = (split(direction.cos()), split(direction.sin()));
        std::array::from_fn(|corner| {
            let ((x, across), (y, down)) = (columns[corner % 2], rows[corner / 2]);
            (y * side + x, across * down)
        })
    }

    /// The speed at which `pooled` responds best along a direction, and that response.
    fn best_along(&self, pooled: &[f32], direction: f32) -> (f32, f32) {
        let step = self.0.velocities.step() / 2.0;
        let response = |index: usize| {
            let speed = index as f32 * step;
            let cells = self.cells_at(direction, speed).into_iter();
            (
                speed,
                cells
                    .map(|(cell, weight)| weight * pooled[cell])
                    .sum::<f32>(),
            )
        };
        let better = |best: (f32, f32), next: (f32, f32)| if next.1 > best.1 { next } else { best };
        (1..self.0.velocities.side())
            .map(response)
            .fold(response(0), better)
    }

    fn choose(&self, cells: &Cells, pooled: &[f32], chosen: &mut [f32]) {
        chosen.fill(0.0);
        let mut input: Vec<f32> = cells
            .directions()
            .map(|direction| self.best_along(pooled, direction).1)
            .collect();
        let least = input.iter().copied().fold(f32::MAX, f32::min);
        let span = input.iter().copied().fold(least, f32::max) - least;
        if span < NO_PREFERENCE {
            return;
        }
        for response in &mut input {
            *response = ((*response - least) / span).powi(2);
        }
        let mut activity = vec![0.0; input.len()];
        cells.evolve(&mut activity, &input, 0.0..self.0.flow.duration);
        let direction = cells.population_direction(&activity);
        for (cell, weight) in self.cells_at(direction, self.best_along(pooled, direction).0) {
            chosen[cell] = weight;
        }
    }
}

/// Directions whose responses differ by less than this leave the ring at rest.
const NO_PREFERENCE: f32 = 1e-4;

impl Network for Ring {
    type State = State;

    fn front_end(&self) -> (Detectors, Velocities) {
        (self.0.detectors, self.0.velocities)
    }

    fn floats_per_cell(&self) -> f64 {
        2.0 + 2.0 * f64::from(self.0.flow.sigma.floor()).powi(-2)
    }

    fn steps_per_frame(&self) -> usize {
        1
    }

    fn remembers(&self) -> bool {
        false
    }

    fn start(&self, pixels: Grid) -> State {
        let coarse = pixels.coarse(self.0.flow.sigma);
        let volume = |grid| Volume::new(grid, self.0.velocities.count());
        State {
            cells: Cells::new(self.0.ring, self.0.flow.directions),
            input: volume(pixels),
            scratch: volume(pixels),
            pool: Filter::gaussian(pixels, coarse, self.0.flow.sigma),
            pooled: volume(coarse),
            chosen: volume(coarse),
        }
    }

    fn advance(&self, state: &mut State, pair: &Pair, progress: &Progress) -> Result<()> {
        self.0
            .detectors
            .respond(pair.contrast, &mut state.input, &mut state.scratch);
        state.pool.apply_into(&state.input, &mut state.pooled);
        let points = state.chosen.points_mut().zip(state.pooled.points_mut());
        points.try_for_each(|(chosen, pooled)| {
            self.choose(&state.cells, pooled, chosen);
            check_interrupt()
        })?;
        progress.step()
    }

    fn layers<'a>(&self, state: &'a State) -> [&'a Volume; 3] {
        [&state.input, &state.pooled, &state.chosen]
    }

    /// A ring is always decided, so the maps come from its input, sharpened to its best responses.
    fn read(&self, state: &State, size: (usize, usize)) -> Estimate {
        let mut best = state.pooled.clone();
        best.points_mut().for_each(|cells| {
            let floor = 0.75 * cells.iter().copied().fold(0.0, f32::max);
            cells
                .iter_mut()
                .for_each(|cell| *cell = (*cell - floor).max(0.0));
        });
        let mut estimate = self.0.velocities.read(&best, size);
        estimate.flow = self.0.velocities.read(&state.chosen, size).flow;
        estimate
    }
}
