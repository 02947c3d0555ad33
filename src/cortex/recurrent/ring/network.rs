//! The ring's equation, discretised.

use std::f32::consts::{PI, TAU};
use std::ops::Range;

use serde::Deserialize;

use kinetina_base::simd::add_scaled;

use super::super::kernels::{Tap, logistic, scale, weighted_sum};
use crate::cortex::gaussian::bell;

/// The σ of the excitation at α = 0 and at α = 1, in degrees.
const EXCITATION_WIDTHS: [f32; 2] = [11.5, 60.0];
/// The σ of the inhibition, in radians: so wide that it is nearly uniform.
const INHIBITION_WIDTH: f32 = 10.0 * PI;
/// That Gaussian's integral round the ring, as the thesis rounds it.
const INHIBITION_AREA: f32 = 0.0797;
/// The longest step of Euler's method, in the cells' time constants.
const TIME_STEP: f32 = 0.1;

/// `[ring]`.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Constants {
    alpha: f32,
    beta: f32,
    gain: f32,
    threshold: f32,
    input_gain: f32,
    inhibition_time: f32,
    first_inhibition: f32,
}

/// A ring of evenly spaced cells, from -π.
#[derive(Debug, Clone)]
pub(super) struct Cells {
    constants: Constants,
    count: usize,
    /// The two Gaussians of J times dφ, by the offset between cells; the excitation has its gain.
    excitation: Vec<f32>,
    inhibition: Vec<f32>,
    /// gᵢ + β.
    inhibition_gain: f32,
}

/// The angle from -π to π that equals `angle`.
pub(super) fn turn(angle: f32) -> f32 {
    (angle + PI).rem_euclid(TAU) - PI
}

impl Cells {
    /// `J = gₑ G(σₑ) - (gᵢ + β) G(σᵢ)`. The gains `gₑ = exp(σₑ²/2)` and `gᵢ = (1 + gₑ) / 0.0797`
    /// make its first two Fourier coefficients -1 and 1 at β = 0.
    pub fn new(constants: Constants, count: usize) -> Self {
        let [narrow, broad] = EXCITATION_WIDTHS;
        let width = (narrow + constants.alpha * (broad - narrow)).to_radians();
        let excitation_gain = (width * width / 2.0).exp();
        let spacing = TAU / count as f32;
        let kernel = |gain: f32, sigma: f32| {
            let weight = |cell| bell(turn(cell as f32 * spacing), sigma) / (TAU.sqrt() * sigma);
            (0..count)
                .map(|cell| gain * spacing * weight(cell))
                .collect()
        };
        Self {
            constants,
            count,
            excitation: kernel(excitation_gain, width),
            inhibition: kernel(1.0, INHIBITION_WIDTH),
            inhibition_gain: (1.0 + excitation_gain) / INHIBITION_AREA + constants.beta,
        }
    }

    /// Each cell's preferred direction, in radians.
    pub fn directions(&self) -> impl Iterator<Item = f32> + use<> {
        let count = self.count;
        (0..count).map(move |cell| TAU * cell as f32 / count as f32 - PI)
    }

    /// J at a time: `gᵢ(t) = g_low + (gᵢ + β - g_low) (1 - exp(-t/τ))`.
    fn connections(&self, time: f32) -> Vec<Tap> {
        let Constants {
            inhibition_time,
            first_inhibition,
            ..
        } = self.constants;
        let to_come = if inhibition_time > 0.0 {
            (-time / inhibition_time).exp()
        } else {
            0.0
        };
        let gain = self.inhibition_gain + to_come * (first_inhibition - self.inhibition_gain);
        let weights = self.excitation.iter().zip(&self.inhibition);
        weights
            .map(|(excite, inhibit)| excite - gain * inhibit)
            .enumerate()
            .collect()
    }

    /// Turns activity u into the firing rate `S(μu - th)`.
    fn fire(&self, activity: &mut [f32]) {
        scale(activity, self.constants.gain, -self.constants.threshold);
        logistic(activity);
    }

    /// Integrates the ring's equation over a span of time.
    pub fn evolve(&self, activity: &mut [f32], input: &[f32], span: Range<f32>) {
        let steps = ((span.end - span.start) / TIME_STEP).round().max(1.0);
        let dt = (span.end - span.start) / steps;
        let mut connections = self.connections(span.start);
        // Twice round the ring, so that the convolution has no end to wrap at.
        let mut rates = vec![0.0; 2 * self.count];
        let mut recurrent = vec![0.0; self.count];
        for step in 0..steps as usize {
            if self.constants.inhibition_time > 0.0 {
                connections = self.connections(span.start + step as f32 * dt);
            }
            let (first, second) = rates.split_at_mut(self.count);
            first.copy_from_slice(activity);
            self.fire(first);
            second.copy_from_slice(first);
            weighted_sum(&mut recurrent, &rates, 1, &connections);
            scale(activity, 1.0 - dt, 0.0);
            add_scaled(activity, dt, &recurrent);
            add_scaled(activity, dt * self.constants.input_gain, input);
        }
    }

    /// The centre, in radians, of each arc of cells that fire at over half their greatest rate.
    pub fn peaks(&self, activity: &[f32]) -> Vec<f32> {
        let mut rates = activity.to_vec();
        self.fire(&mut rates);
        let Some(quiet) = rates.iter().position(|&rate| rate <= 0.5) else {
            return Vec::new();
        };
        let mut cells: Vec<(f32, f32)> = self.directions().zip(rates).collect();
        cells.rotate_left(quiet);
        let arcs = cells
            .split(|&(_, rate)| rate <= 0.5)
            .filter(|arc| !arc.is_empty());
        arcs.map(|arc| mean_direction(arc.iter().copied()))
            .collect()
    }

    /// The direction of the population vector of the firing rates.
    pub fn population_direction(&self, activity: &[f32]) -> f32 {
        let mut rates = activity.to_vec();
        self.fire(&mut rates);
        mean_direction(self.directions().zip(rates))
    }
}

fn mean_direction(cells: impl Iterator<Item = (f32, f32)>) -> f32 {
    let add = |(x, y): (f32, f32), (direction, rate): (f32, f32)| {
        (x + rate * direction.cos(), y + rate * direction.sin())
    };
    let (x, y) = cells.fold((0.0, 0.0), add);
    y.atan2(x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernel_has_the_fourier_coefficients_that_define_it() {
        for alpha in [0.0, 0.5, 1.0] {
            let constants = Constants {
                alpha,
                beta: 0.0,
                gain: 16.0,
                threshold: 3.0,
                input_gain: 0.1,
                inhibition_time: 0.0,
                first_inhibition: 0.0,
            };
            let connections = Cells::new(constants, 404).connections(0.0);
            let coefficient = |order: f32| -> f32 {
                let term =
                    |&(cell, weight): &Tap| weight * (order * TAU * cell as f32 / 404.0).cos();
                connections.iter().map(term).sum()
            };
            assert!((coefficient(0.0) + 1.0).abs() < 0.01, "{alpha}");
            assert!((coefficient(1.0) - 1.0).abs() < 0.01, "{alpha}");
        }
    }
}
