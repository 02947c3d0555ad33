//! Bayerl and Neumann's model, as equations 2.1 to 2.6 of Tlapale, Masson and Kornprobst (2007)
//! give it:
//!
//! ```text
//! p1 = p0 (1 + C p5)     p2 = p1² * Gv          p3 = p2 / Σv p2      V1
//!                        p4 = p3² * Gx * Gv     p5 = p4 / Σv p4      MT
//! ```

use rayon::prelude::*;
use serde::Deserialize;

use super::detectors::Detectors;
use super::kernels::{modulate, scale, square, total};
use super::settings::{self, Range, Readout};
use super::stream::{Network, Pair};
use super::velocity::{Velocities, VelocityBlur};
use super::volume::{Filter, Grid, Volume, remaining_sigma};
use crate::progress::Progress;
use crate::{Estimate, Result, Spec};

const SHIPPED: &str = include_str!("../../../models/bayerl-neumann.toml");
const RANGES: &[Range] = &[
    ("v1.feedback", 0.0, 1e4),
    ("v1.velocity_sigma", 0.0, 8.0),
    ("v1.epsilon", 1e-12, 10.0),
    ("mt.sigma", 0.0, 64.0),
    ("mt.velocity_sigma", 0.0, 8.0),
    ("mt.epsilon", 1e-12, 10.0),
    ("iteration.per_frame", 1.0, 1000.0),
];

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct BayerlNeumann {
    velocities: Velocities,
    detectors: Detectors,
    v1: V1,
    mt: Mt,
    iteration: Iteration,
    readout: Readout,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct V1 {
    feedback: f32,
    velocity_sigma: f32,
    epsilon: f32,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Mt {
    sigma: f32,
    velocity_sigma: f32,
    epsilon: f32,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Iteration {
    per_frame: usize,
    restart: bool,
}

pub(super) struct State {
    input: Volume,
    v1: Volume,
    mt: Volume,
    /// p3², the input of MT.
    squared: Volume,
    pool: Filter,
    feed_back: Filter,
}

impl BayerlNeumann {
    pub fn new(spec: &Spec) -> Result<Self> {
        settings::read(spec, SHIPPED, RANGES)
    }

    fn update_v1(&self, state: &mut State) {
        let depth = state.v1.depth;
        let blur = VelocityBlur::new(self.velocities, self.v1.velocity_sigma);
        let rows = state.v1.rows_mut().zip(state.squared.rows_mut());
        rows.enumerate().for_each_init(
            || (state.feed_back.reader(&state.mt), blur.clone()),
            |(feedback, blur), (y, (row, squared))| {
                let points = row.chunks_mut(depth).zip(squared.chunks_mut(depth));
                for (x, (cells, squared)) in points.enumerate() {
                    feedback.read(x, y, cells);
                    modulate(cells, state.input.at(x, y), self.v1.feedback);
                    square(cells);
                    blur.apply(cells);
                    normalise(cells, self.v1.epsilon);
                    squared.copy_from_slice(cells);
                    square(squared);
                }
            },
        );
    }

    fn update_mt(&self, state: &mut State) {
        state.pool.apply_into(&state.squared, &mut state.mt);
        let blur = VelocityBlur::new(self.velocities, self.mt.velocity_sigma);
        blur.apply_then(&mut state.mt, |_, cells| normalise(cells, self.mt.epsilon));
    }
}

/// `p / (ε + Σv p)`.
fn normalise(cells: &mut [f32], epsilon: f32) {
    scale(cells, (epsilon + total(cells)).recip(), 0.0);
}

impl Network for BayerlNeumann {
    type State = State;

    fn front_end(&self) -> (Detectors, Velocities) {
        (self.detectors, self.velocities)
    }

    fn floats_per_cell(&self) -> f64 {
        3.0 + f64::from((self.mt.sigma / 2.0).floor().max(1.0)).powi(-2)
    }

    fn steps_per_frame(&self) -> usize {
        self.iteration.per_frame
    }

    fn remembers(&self) -> bool {
        !self.iteration.restart
    }

    fn start(&self, pixels: Grid) -> State {
        let coarse = pixels.coarse(self.mt.sigma / 2.0);
        let sigma = remaining_sigma(self.mt.sigma, coarse.interpolation_variance());
        let volume = |grid| Volume::new(grid, self.velocities.count());
        State {
            input: volume(pixels),
            v1: volume(pixels),
            mt: volume(coarse),
            squared: volume(pixels),
            pool: Filter::gaussian(pixels, coarse, sigma),
            feed_back: Filter::linear(coarse, pixels),
        }
    }

    fn advance(&self, state: &mut State, pair: &Pair, progress: &Progress) -> Result<()> {
        self.detectors
            .respond(pair.contrast, &mut state.input, &mut state.squared);
        if self.iteration.restart {
            state.mt.values.fill(0.0);
        }
        for _ in 0..self.iteration.per_frame {
            self.update_v1(state);
            self.update_mt(state);
            progress.step()?;
        }
        Ok(())
    }

    fn layers<'a>(&self, state: &'a State) -> [&'a Volume; 3] {
        [&state.input, &state.v1, &state.mt]
    }

    fn read(&self, state: &State, size: (usize, usize)) -> Estimate {
        let layer = self.readout.choose(self.layers(state));
        self.velocities.read(layer, size)
    }
}
