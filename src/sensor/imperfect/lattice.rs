//! One mismatched filter or reference sheet: its steady state, its course in time, its stability.

use std::mem::swap;

use kinetina_base::simd::add_scaled;

use super::series::Series;
use super::stencil::{Mix, Ramp, Spectrum, Stencil, Term};
use crate::design::mismatch::{Mismatch, scramble};
use crate::design::{Array, Filter};
use crate::progress::check_interrupt;
use crate::{Error, ErrorKind, Result};

/// The error that a steady state may have, over the size of the signal.
const TOLERANCE: f32 = 1e-5;
/// The same for a step, whose bound is the looser; and for one that is all but forgotten.
const STEP_TOLERANCE: [f32; 2] = [5e-5, 0.1];
/// The fastest pole that can be followed, per frame; and the most that it may be over the slowest.
const MAX_STIFFNESS: f32 = 1e5;
/// How many times over a steady state may take the iterations that its spectrum predicts.
const MAX_ROUNDS: usize = 200;

/// Carpenter and Kennedy's five-stage, fourth-order Runge-Kutta scheme. At each stage [a, b, c],
/// q = a q + h f(s, t + c h) and then s = s + b q. It is stable to h λ = -4.6.
const STAGES: [[f32; 3]; 5] = [
    [0.0, 0.149_659_02, 0.0],
    [-0.417_890_47, 0.379_210_3, 0.149_659_02],
    [-1.192_151_7, 0.822_955, 0.370_400_97],
    [-1.697_784_7, 0.699_450_43, 0.622_255_74],
    [-1.514_183_4, 0.153_057_25, 0.958_282_1],
];

/// Room for the iterates beside a lattice's state. Lattices of one size may share it.
#[derive(Debug, Default)]
pub(super) struct Scratch([Vec<f32>; 3]);

impl Scratch {
    fn zeroed<const N: usize>(&mut self, length: usize) -> &mut [Vec<f32>; N] {
        let planes = self.0.first_chunk_mut().expect("at most three planes");
        for cells in planes.iter_mut() {
            cells.clear();
            cells.resize(length, 0.0);
        }
        planes
    }
}

/// A part of the time between two frames, as one lattice crosses it.
#[derive(Debug)]
pub(super) struct Leg {
    from: f32,
    to: f32,
    /// None if the lattice saturates, or if its stability is not evident from its gains.
    series: Option<Series>,
}

/// A lattice and its node voltages.
#[derive(Debug)]
pub(super) struct Lattice {
    name: String,
    stencil: Stencil,
    spectrum: Spectrum,
    /// The rate at which the designed lattice forgets a uniform input, per frame.
    decay: f32,
    /// In volts, on the stencil's grid.
    pub state: Vec<f32>,
}

impl Lattice {
    /// Fails with [`ErrorKind::Unstable`] if this chip's parts make it so.
    pub(super) fn new(filter: &Filter, array: &Array, mismatch: &Mismatch) -> Result<Self> {
        let stencil = Stencil::new(filter, array, mismatch);
        let tau = if filter.tau > 0.0 { filter.tau } else { 1.0 };
        let lattice = Self {
            name: filter.name.clone(),
            spectrum: stencil.spectrum(),
            decay: ((1.0 + filter.leak()) / tau) as f32,
            state: stencil.grid.zeros(),
            stencil,
        };
        if lattice.decay > 0.0 {
            lattice.check_stiffness()?;
            if lattice.spectrum.slowest > 0.0 || lattice.disturbance_dies_away()? {
                return Ok(lattice);
            }
        }
        let (name, seed) = (&filter.name, mismatch.seed);
        let cause = format!("with its mismatch, filter {name} of chip {seed} is unstable");
        let help = "keep the gains a and b positive, and the DC gain at 1, for more margin";
        Err(Error::new(ErrorKind::Unstable, cause).with_help(help))
    }

    fn check_stiffness(&self) -> Result<()> {
        let Spectrum { fastest, drift, .. } = self.spectrum;
        if fastest.max(drift) > MAX_STIFFNESS * self.decay.min(1.0) {
            let (name, decay) = (&self.name, self.decay);
            let cause = format!(
                "filter {name} is too stiff to simulate with mismatch: its poles run from \
                 {decay:.1e} to {fastest:.1e} a frame"
            );
            return Err(Error::input(cause).with_help("raise filter.dbx, or bring dv nearer v0"));
        }
        Ok(())
    }

    /// Follows a random disturbance, since eigenvalue routines fail on so far from normal a matrix.
    /// One that grows a thousandfold on its way counts as unstable too: it would saturate the chip.
    fn disturbance_dies_away(&self) -> Result<bool> {
        const ROUNDS: usize = 400;
        let stencil = self.stencil.small_signal();
        let (quiet, mut scratch) = (Ramp::new(stencil.grid), Scratch::default());
        let mut free = Self {
            name: String::new(),
            state: stencil.grid.zeros(),
            stencil,
            ..*self
        };
        for node in free.stencil.grid.rows().flatten() {
            free.state[node] = (scramble(0, node as u64) >> 40) as f32 / (1 << 23) as f32 - 1.0;
        }
        let mut halfway = 0.0;
        for round in 0..ROUNDS {
            check_interrupt()?;
            free.runge_kutta(&quiet, 0.0, 1.0 / self.decay, f32::MAX, &mut scratch);
            match free.peak() {
                ..1e-6 => return Ok(true),
                peak @ ..1e3 if round == ROUNDS / 2 => halfway = peak,
                ..1e3 => {}
                _ => return Ok(false),
            }
        }
        Ok(free.peak() < halfway)
    }

    /// The largest voltage; infinite if one is not a number.
    fn peak(&self) -> f32 {
        let rows = self.stencil.grid.rows();
        peak(rows.flat_map(|row| self.state[row].iter().copied()))
    }

    /// Brings the state to rest for the input at `time`, by Richardson's second-order iteration
    ///
    /// ```text
    /// s' = ω (s + f(s) / m) + (1 - ω) s''          ω = 2 / (1 + √(1 - a² + b²))
    /// ```
    ///
    /// for poles in an ellipse about -m with the half-axes a m and b m.
    pub(super) fn settle(&mut self, input: &Ramp, time: f32, scratch: &mut Scratch) -> Result<()> {
        let middle = (self.spectrum.fastest + self.decay) / 2.0;
        let a = 1.0 - 0.9 * self.decay / middle;
        let b = self.spectrum.drift / middle;
        let root = 1.0 + (1.0 - a * a + b * b).sqrt();
        let iterations = (0.1 * TOLERANCE).ln() / ((a + b) / root).min(0.9999).ln();
        let weight = 2.0 / root;
        let mix = Mix {
            kept: 1.0 - weight,
            state: weight,
            rate: weight / middle,
        };
        let [before] = scratch.zeroed(self.state.len());
        before.copy_from_slice(&self.state);
        let mut scale = self.peak();
        for round in 0..MAX_ROUNDS {
            check_interrupt()?;
            for _ in 0..iterations.ceil().max(2.0) as usize {
                self.stencil
                    .mix(before, &mut self.state, (input, time), mix);
                swap(before, &mut self.state);
            }
            let nodes = self.stencil.grid.rows().flatten();
            let change = peak(nodes.map(|node| self.state[node] - before[node]));
            scale = scale.max(self.peak());
            // Rounding keeps a wide sheet from ever being quite still.
            let allowed = TOLERANCE * scale * if round < 10 { 0.2 } else { 10.0 };
            if change <= allowed && change.is_finite() {
                return Ok(());
            }
        }
        let cause = format!(
            "filter {} finds no steady state with its mismatch",
            self.name
        );
        Err(Error::new(ErrorKind::Unstable, cause))
    }

    /// The leg between two times of a frame, whose end is not read for another `unseen` frames.
    pub(super) fn leg(&self, from: f32, to: f32, unseen: f32) -> Leg {
        let forgotten = (self.spectrum.slowest * unseen).exp();
        let tolerance = (STEP_TOLERANCE[0] * forgotten).min(STEP_TOLERANCE[1]);
        let has_series = to > from && self.stencil.is_linear() && self.spectrum.slowest > 0.0;
        let series = has_series.then(|| Series::new(&self.spectrum, to - from, tolerance));
        Leg { from, to, series }
    }

    /// Moves the state along the ramp, from the start of `leg` to its end.
    pub(super) fn advance(&mut self, input: &Ramp, leg: &Leg, scratch: &mut Scratch) {
        let Leg { from, to, .. } = *leg;
        match &leg.series {
            Some(series) => {
                for step in 0..series.steps {
                    let time = from + (to - from) * step as f32 / series.steps as f32;
                    self.exact_step(input, time, series, scratch);
                }
            }
            None if to > from => self.runge_kutta(input, from, to, 0.25, scratch),
            None => {}
        }
    }

    /// Sums the series by Clenshaw's recurrence, y_k = 2 X y_(k+1) - y_(k+2) + term_k, in which the
    /// last pass has X for 2 X.
    fn exact_step(&mut self, input: &Ramp, time: f32, series: &Series, scratch: &mut Scratch) {
        let [slope, newer, older] = scratch.zeroed(self.state.len());
        let (stencil, state) = (&self.stencil, &mut self.state);
        stencil.mix(slope, state, (input, time), Mix::RATE);
        for (order, &[of_slope, of_rise]) in series.weights.iter().enumerate().rev() {
            let term = Term {
                scale: if order == 0 { 1.0 } else { 2.0 } / series.half,
                shift: series.middle,
                of_slope,
                of_rise,
            };
            stencil.recur(older, newer, (slope, input), term);
            swap(older, newer);
        }
        add_scaled(state, 1.0, newer);
    }

    fn runge_kutta(&mut self, input: &Ramp, from: f32, to: f32, longest: f32, room: &mut Scratch) {
        let Spectrum { fastest, drift, .. } = self.spectrum;
        let longest = longest.min(4.0 / fastest).min(0.7 / drift);
        let steps = ((to - from) / longest).ceil().max(1.0);
        let step = (to - from) / steps;
        let [change] = room.zeroed(self.state.len());
        for index in 0..steps as usize {
            for [kept, weight, part] in STAGES {
                let mix = Mix {
                    kept,
                    state: 0.0,
                    rate: step,
                };
                let time = from + (index as f32 + part) * step;
                self.stencil
                    .mix(change, &mut self.state, (input, time), mix);
                add_scaled(&mut self.state, weight, change);
            }
        }
    }
}

fn peak(values: impl Iterator<Item = f32>) -> f32 {
    // Without their signs, floats order as their bits do, and NaN comes last.
    let bits = values.fold(0, |most, value| value.abs().to_bits().max(most));
    f32::from_bits(bits.min(f32::INFINITY.to_bits()))
}
