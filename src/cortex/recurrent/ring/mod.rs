//! The ring model of MT, from chapter 6 of Medathati's thesis (2017): cells tuned to direction,
//! which excite their neighbours and inhibit all the others.
//!
//! ```text
//! du(θ)/dt = -u(θ) + ∫ J(θ - φ) S(μ u(φ) - th) dφ + k I(θ)
//! ```
//!
//! Given two motions, it settles on their average, on one of them or on both.
//!
//! ```
//! use kinetina::Spec;
//! use kinetina::cortex::recurrent::ring::{Regime, Ring, Trials};
//!
//! let mut trials = Trials::default();
//! trials.separations = vec![40.0];
//! trials.count = 2;
//! let report = Ring::new(&Spec::load("ring")?)?.run(&trials)?;
//! assert_eq!(report.conditions[0].share(Regime::VectorAverage), 1.0);
//! # Ok::<(), kinetina::Error>(())
//! ```

mod flow;
mod network;
mod report;

use std::f32::consts::PI;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde::Deserialize;

use super::detectors::Detectors;
use super::settings::{self, Range};
use super::velocity::Velocities;
use crate::cortex::gaussian::bell;
use crate::progress::Progress;
use crate::{Result, Spec, within};
use network::{Cells, Constants, turn};
pub use report::{Condition, Regime, Report, Solution};

const SHIPPED: &str = include_str!("../../../../models/ring.toml");
const RANGES: &[Range] = &[
    ("ring.alpha", 0.0, 1.0),
    ("ring.beta", -25.0, 50.0),
    ("ring.gain", 0.0, 32.0),
    ("ring.threshold", 0.0, 32.0),
    ("ring.input_gain", 0.0, 10.0),
    ("ring.inhibition_time", 0.0, 1e3),
    ("ring.first_inhibition", 0.0, 100.0),
    ("trial.directions", 32.0, 2048.0),
    ("trial.duration", 1.0, 2e3),
    ("trial.start", 0.0, 10.0),
    ("flow.directions", 32.0, 512.0),
    ("flow.duration", 1.0, 2e3),
    ("flow.sigma", 1.0, 64.0),
];
/// The most trials in one run, over all its separations.
const MAX_TRIALS: usize = 100_000;
/// The most separations in one run.
const MAX_SEPARATIONS: usize = 360;
/// How many moments of a trial its history keeps.
const MOMENTS: usize = 50;

/// The ring, with the constants of a spec whose `model` is `"ring"`.
#[derive(Debug, Clone)]
pub struct Ring(Sections);

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Sections {
    ring: Constants,
    trial: Trial,
    flow: flow::FrontEnd,
    velocities: Velocities,
    detectors: Detectors,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Trial {
    directions: usize,
    duration: f32,
    start: f32,
}

/// The input, two Gaussian peaks either side of 0°, and how often it is shown.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trials {
    /// Each angle between the peaks to try (PS), in degrees from 0 to 180.
    pub separations: Vec<f64>,
    /// The σ of each peak (PW), in degrees from 1 to 90.
    pub width: f64,
    /// The height of the peak at +PS/2, from 0 to 1. The other's is 1.
    pub balance: f64,
    /// How many random starts to try at each separation.
    pub count: usize,
    /// Chooses the starts.
    pub seed: u64,
}

impl Default for Trials {
    fn default() -> Self {
        Self {
            separations: vec![120.0],
            width: 10.0,
            balance: 1.0,
            count: 100,
            seed: 1,
        }
    }
}

impl Trials {
    fn check(&self) -> Result<()> {
        for &angle in &self.separations {
            within("a separation", angle, 0.0..=180.0)?;
        }
        within("the width", self.width, 1.0..=90.0)?;
        within("the balance", self.balance, 0.0..=1.0)?;
        let count = self.separations.len();
        within("the number of separations", count, 1..=MAX_SEPARATIONS)?;
        within("the number of trials", self.count, 1..=MAX_TRIALS / count)?;
        Ok(())
    }

    /// `I(θ)`.
    fn input(&self, direction: f32, separation: f32) -> f32 {
        let peak = |centre: f32| bell(turn(direction - centre), self.width.to_radians() as f32);
        peak(-separation / 2.0) + self.balance as f32 * peak(separation / 2.0)
    }
}

impl Ring {
    /// Reads and checks the spec's sections.
    pub fn new(spec: &Spec) -> Result<Self> {
        if spec.model() != "ring" {
            let cause = format!("{:?} is not the ring model", spec.model());
            let error = spec.document().error_at("model", cause);
            return Err(error.with_help("give a spec with model = \"ring\", or none"));
        }
        settings::read(spec, SHIPPED, RANGES).map(Self)
    }

    /// Lets the ring settle from each random start, and counts the regimes that it reaches.
    pub fn run(&self, trials: &Trials) -> Result<Report> {
        trials.check()?;
        let cells = Cells::new(self.0.ring, self.0.trial.directions);
        let progress = Progress::new("trials", Some(trials.count * trials.separations.len()));
        let condition = |&separation: &f64| self.condition(&cells, trials, separation, &progress);
        Ok(Report {
            width: trials.width,
            balance: trials.balance,
            trials: trials.count,
            seed: trials.seed,
            duration: self.0.trial.duration.into(),
            directions: cells.directions().map(f32::to_degrees).collect(),
            conditions: trials
                .separations
                .iter()
                .map(condition)
                .collect::<Result<_>>()?,
        })
    }

    fn condition(
        &self,
        cells: &Cells,
        trials: &Trials,
        separation: f64,
        progress: &Progress,
    ) -> Result<Condition> {
        let angle = separation.to_radians() as f32;
        let input: Vec<f32> = cells
            .directions()
            .map(|direction| trials.input(direction, angle))
            .collect();
        let regime_of = |trial: usize| {
            let history = self.trial(cells, &input, trials.seed, trial);
            progress.step()?;
            Ok(classify(&cells.peaks(&history[MOMENTS]), angle))
        };
        let regimes: Vec<Regime> = (0..trials.count)
            .into_par_iter()
            .map(regime_of)
            .collect::<Result<_>>()?;
        let solution = |regime: Regime| {
            let first = regimes.iter().position(|&reached| reached == regime)?;
            let history = self.trial(cells, &input, trials.seed, first);
            let reached = regimes.iter().filter(|&&reached| reached == regime).count();
            Some(Solution {
                regime,
                share: reached as f64 / trials.count as f64,
                peaks: cells
                    .peaks(&history[MOMENTS])
                    .into_iter()
                    .map(f32::to_degrees)
                    .collect(),
                tuning: history[MOMENTS].clone(),
                history,
            })
        };
        let solutions = Regime::ALL.into_iter().filter_map(solution).collect();
        Ok(Condition {
            separation,
            input,
            solutions,
        })
    }

    /// The activity at the start and at evenly spaced moments after it.
    fn trial(&self, cells: &Cells, input: &[f32], seed: u64, trial: usize) -> Vec<Vec<f32>> {
        let Trial {
            duration, start, ..
        } = self.0.trial;
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(trial as u64);
        let mut activity: Vec<f32> = input
            .iter()
            .map(|_| random.gen_range(-start..=start))
            .collect();
        let mut history = vec![activity.clone()];
        for moment in 0..MOMENTS {
            let time = |moment: usize| duration * moment as f32 / MOMENTS as f32;
            cells.evolve(&mut activity, input, time(moment)..time(moment + 1));
            history.push(activity.clone());
        }
        history
    }
}

/// Names a steady state by its peaks: one nearer to the inputs' mean than to either input, one
/// nearer to an input, or one near each input.
fn classify(peaks: &[f32], separation: f32) -> Regime {
    let is_near_an_input = |peak: f32| {
        // Opposite inputs have two means, 0° and 180°.
        let from_mean = peak.abs().min(PI - peak.abs());
        (peak.abs() - separation / 2.0).abs() + 0.02 < from_mean
    };
    match *peaks {
        [peak] if is_near_an_input(peak) => Regime::WinnerTakeAll,
        [_] => Regime::VectorAverage,
        [a, b] if a * b < 0.0 && is_near_an_input(a) && is_near_an_input(b) => Regime::Transparency,
        _ => Regime::Other,
    }
}
