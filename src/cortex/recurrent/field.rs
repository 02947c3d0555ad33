//! The neural field of Tlapale, Kornprobst, Masson, Faugeras, Bouecke and Neumann (2010),
//! equations 3 and 4:
//!
//! ```text
//! dp1/dt = -λ1 p1 + S(k1 (λ1f + λb p2) - λ1l G * ∫p1 dv + λ1d (G * p1 - p1))
//! dp2/dt = -λ2 p2 + S(λ2f G * p1       - λ2l G * ∫p2 dv + λ2d (G * p2 - p2))
//! ```
//!
//! What a wide Gaussian has smoothed is kept on a coarser grid than the pixels: p2, and the
//! lateral input of each map.

use rayon::prelude::*;
use serde::Deserialize;

use super::detectors::Detectors;
use super::kernels::{Gains, runge_kutta_stage, scale, total};
use super::settings::{self, Range, Readout};
use super::stream::{Network, Pair};
use super::velocity::{Velocities, VelocityBlur};
use super::volume::{Filter, Grid, Volume, remaining_sigma};
use crate::progress::Progress;
use crate::{Estimate, Result, Spec};

const SHIPPED: &str = include_str!("../../../models/neural-field.toml");
const RANGES: &[Range] = &[
    ("coupling.detector_gain", 0.0, 1e4),
    ("coupling.input", 0.0, 1e4),
    ("coupling.feedback", 0.0, 1e4),
    ("coupling.forward", 0.0, 1e4),
    ("coupling.forward_sigma", 0.0, 64.0),
    ("v1.decay", 0.01, 100.0),
    ("v1.inhibition", 0.0, 1e3),
    ("v1.inhibition_sigma", 0.0, 64.0),
    ("v1.diffusion", 0.0, 1e3),
    ("v1.diffusion_sigma", 0.0, 64.0),
    ("v1.velocity_sigma", 0.0, 8.0),
    ("mt.decay", 0.01, 100.0),
    ("mt.inhibition", 0.0, 1e3),
    ("mt.inhibition_sigma", 0.0, 64.0),
    ("mt.diffusion", 0.0, 1e3),
    ("mt.diffusion_sigma", 0.0, 64.0),
    ("mt.velocity_sigma", 0.0, 8.0),
    ("integration.steps", 1.0, 1000.0),
    ("integration.frame_time", 1e-3, 100.0),
];

/// Each stage of the classical Runge-Kutta method: its slope's weight in the step, and how far
/// along that slope the next stage looks.
const STAGES: [(f32, Option<f32>); 4] = [
    (1.0 / 6.0, Some(0.5)),
    (1.0 / 3.0, Some(0.5)),
    (1.0 / 3.0, Some(1.0)),
    (1.0 / 6.0, None),
];

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NeuralField {
    velocities: Velocities,
    detectors: Detectors,
    coupling: Coupling,
    v1: Dynamics,
    mt: Dynamics,
    integration: Integration,
    readout: Readout,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Coupling {
    detector_gain: f32,
    input: f32,
    feedback: f32,
    forward: f32,
    forward_sigma: f32,
}

/// `[v1]` and `[mt]`.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
struct Dynamics {
    decay: f32,
    inhibition: f32,
    inhibition_sigma: f32,
    diffusion: f32,
    diffusion_sigma: f32,
    velocity_sigma: f32,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Integration {
    steps: usize,
    frame_time: f32,
    subsample: bool,
}

/// One cortical map, part of the way through a Runge-Kutta step.
struct Map {
    dynamics: Dynamics,
    /// The activity when the step began.
    start: Volume,
    /// The activity at which the next slope is taken.
    probe: Volume,
    /// The probe's sum over velocity.
    totals: Volume,
    /// The step's result so far.
    next: Volume,
    /// The probe, smoothed in space; then the lateral input `λd G * p - λl G * ∫p dv`.
    lateral: Volume,
    diffuse: Filter,
    diffuse_velocity: VelocityBlur,
    inhibit: Filter,
    /// From the lateral input's grid to the map's.
    spread: Filter,
    /// `dv`, the area of a cell in velocity.
    cell_area: f32,
}

impl Map {
    fn new(dynamics: Dynamics, velocities: Velocities, grid: Grid, lateral: Grid) -> Self {
        let volume = |grid| Volume::new(grid, velocities.count());
        let spreading = if lateral == grid {
            0.0
        } else {
            lateral.interpolation_variance()
        };
        let gaussian = |sigma| Filter::gaussian(grid, lateral, remaining_sigma(sigma, spreading));
        Self {
            dynamics,
            start: volume(grid),
            probe: volume(grid),
            totals: Volume::new(grid, 1),
            next: volume(grid),
            lateral: volume(lateral),
            diffuse: gaussian(dynamics.diffusion_sigma),
            diffuse_velocity: VelocityBlur::new(velocities, dynamics.velocity_sigma),
            inhibit: gaussian(dynamics.inhibition_sigma),
            spread: Filter::linear(lateral, grid),
            cell_area: velocities.step().powi(2),
        }
    }

    fn smooth(&mut self) {
        self.diffuse.apply_into(&self.probe, &mut self.lateral);
    }

    /// Takes a stage, after `smooth`.
    fn stage(&mut self, stage: (f32, Option<f32>), input: &Afferent) {
        let (dynamics, depth) = (self.dynamics, self.probe.depth);
        let totals = self.inhibit.apply(&self.totals);
        let inhibition = dynamics.inhibition * self.cell_area;
        let weigh = |point: usize, cells: &mut [f32]| {
            scale(
                cells,
                dynamics.diffusion,
                -inhibition * totals.values[point],
            );
        };
        self.diffuse_velocity.apply_then(&mut self.lateral, weigh);
        let gains = Gains {
            direct: input.direct,
            afferent: input.gain,
            diffusion: dynamics.diffusion,
            decay: dynamics.decay,
        };
        let open = vec![1.0; depth];
        let rows = [
            &mut self.start,
            &mut self.probe,
            &mut self.next,
            &mut self.totals,
        ];
        let [start, probe, next, totals] = rows.map(Volume::rows_mut);
        let tools = || {
            let afferent = input.filter.reader(input.source);
            (
                afferent,
                self.spread.reader(&self.lateral),
                [open.clone(), open.clone()],
            )
        };
        let rows = (start, probe, next, totals).into_par_iter();
        rows.enumerate().for_each_init(tools, |tools, (y, rows)| {
            let (afferent, lateral, [from_afar, from_side]) = tools;
            let (start, probe, next, totals) = rows;
            for (x, sum) in totals.iter_mut().enumerate() {
                afferent.read(x, y, from_afar);
                lateral.read(x, y, from_side);
                let gate = input.gate.map_or(&open[..], |gate| gate.at(x, y));
                let [start, probe, next] =
                    [&mut *start, probe, next].map(|row| &mut row[x * depth..][..depth]);
                runge_kutta_stage(
                    start,
                    probe,
                    next,
                    [gate, from_afar, from_side],
                    gains,
                    stage,
                );
                *sum = total(probe);
            }
        });
    }
}

/// What a map takes from the other one: `gate · (direct + gain · filter(source))`.
struct Afferent<'a> {
    source: &'a Volume,
    filter: &'a Filter,
    gate: Option<&'a Volume>,
    direct: f32,
    gain: f32,
}

pub(super) struct State {
    input: Volume,
    v1: Map,
    mt: Map,
    /// `G * p1`, on MT's grid.
    pooled: Volume,
    pool: Filter,
    unchanged: Filter,
    feed_back: Filter,
}

impl NeuralField {
    pub fn new(spec: &Spec) -> Result<Self> {
        let field: Self = settings::read(spec, SHIPPED, RANGES)?;
        // Within one time constant, a Runge-Kutta step keeps the activity within its bounds.
        let least = (field.integration.frame_time * field.v1.decay.max(field.mt.decay)).ceil();
        if (field.integration.steps as f32) < least {
            let cause = format!("a frame of this length needs at least {least} steps");
            let error = spec.document().error_at("integration", cause);
            return Err(error.with_help("raise integration.steps, or lower integration.frame_time"));
        }
        Ok(field)
    }

    /// The spacing, in pixels, of V1's lateral input and of MT.
    fn spacings(&self) -> [f32; 2] {
        let Self {
            v1, mt, coupling, ..
        } = self;
        let lateral = v1.diffusion_sigma.min(v1.inhibition_sigma);
        let pooled = coupling.forward_sigma.min(mt.diffusion_sigma) / 2.0;
        let spacings = [lateral.min(pooled), pooled.min(2.0 * mt.inhibition_sigma)];
        spacings.map(|spacing| {
            if self.integration.subsample {
                spacing.floor().max(1.0)
            } else {
                1.0
            }
        })
    }

    fn stage(&self, state: &mut State, stage: (f32, Option<f32>)) {
        let State {
            input,
            v1,
            mt,
            pooled,
            pool,
            unchanged,
            feed_back,
        } = state;
        let coupling = &self.coupling;
        v1.smooth();
        mt.smooth();
        if self.pools_from_lateral() {
            pool.apply_into(&v1.lateral, pooled);
        } else {
            pool.apply_into(&v1.probe, pooled);
        }
        let feedback = Afferent {
            source: &mt.probe,
            filter: feed_back,
            gate: Some(input),
            direct: coupling.detector_gain * coupling.input,
            gain: coupling.detector_gain * coupling.feedback,
        };
        v1.stage(stage, &feedback);
        let forward = Afferent {
            source: pooled,
            filter: unchanged,
            gate: None,
            direct: 0.0,
            gain: coupling.forward,
        };
        mt.stage(stage, &forward);
    }

    /// Whether MT's Gaussian can go on from the narrower one of V1's diffusion.
    fn pools_from_lateral(&self) -> bool {
        self.integration.subsample && self.coupling.forward_sigma >= 2.0 * self.v1.diffusion_sigma
    }
}

impl Network for NeuralField {
    type State = State;

    fn front_end(&self) -> (Detectors, Velocities) {
        (self.detectors, self.velocities)
    }

    fn floats_per_cell(&self) -> f64 {
        let [lateral, mt] = self.spacings().map(|spacing| f64::from(spacing).powi(-2));
        4.0 + lateral + 5.0 * mt
    }

    fn steps_per_frame(&self) -> usize {
        self.integration.steps * STAGES.len()
    }

    fn start(&self, pixels: Grid) -> State {
        let [lateral, coarse] = self.spacings().map(|spacing| pixels.coarse(spacing));
        let sigma = self.coupling.forward_sigma;
        let pool = if self.pools_from_lateral() {
            let done = remaining_sigma(self.v1.diffusion_sigma, lateral.interpolation_variance());
            Filter::gaussian(lateral, coarse, remaining_sigma(sigma, done * done))
        } else {
            Filter::gaussian(pixels, coarse, sigma)
        };
        State {
            input: Volume::new(pixels, self.velocities.count()),
            v1: Map::new(self.v1, self.velocities, pixels, lateral),
            mt: Map::new(self.mt, self.velocities, coarse, coarse),
            pooled: Volume::new(coarse, self.velocities.count()),
            pool,
            unchanged: Filter::linear(coarse, coarse),
            feed_back: Filter::linear(coarse, pixels),
        }
    }

    fn advance(&self, state: &mut State, pair: &Pair, progress: &Progress) -> Result<()> {
        // Between steps `next` is a copy of `start`, so the detectors can borrow its memory.
        let Map { start, next, .. } = &mut state.v1;
        self.detectors
            .respond(pair.contrast, &mut state.input, next);
        next.values.copy_from_slice(&start.values);
        let dt = self.integration.frame_time / self.integration.steps as f32;
        for _ in 0..self.integration.steps {
            for (weight, reach) in STAGES {
                self.stage(state, (weight * dt, reach.map(|reach| reach * dt)));
                progress.step()?;
            }
        }
        Ok(())
    }

    fn layers<'a>(&self, state: &'a State) -> [&'a Volume; 3] {
        [&state.input, &state.v1.start, &state.mt.start]
    }

    fn read(&self, state: &State, size: (usize, usize)) -> Estimate {
        let layer = self.readout.choose(self.layers(state));
        self.velocities.read(layer, size)
    }
}
