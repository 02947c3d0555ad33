//! Area V1: normalised motion energy (Solari et al. 2015, equations 1 to 6).

use std::f32::consts::PI;

use kinetina_base::simd::add_scaled;
use num_complex::Complex32;

use super::filters::{warp, zip};
use super::gabor::{Gabors, energies, temporal_taps};
use super::settings::V1Settings;
use super::window::Window;
use crate::progress::check_interrupt;
use crate::{Flow, Plane, Result};

/// The semi-saturation constant ε.
const EPSILON: f32 = 1e-9;

/// Complex cells: one for each orientation in [0, π) and each signed speed.
///
/// The cell (θ, -v) is also the cell (θ + π, v). Sums over orientation take in both, and so go
/// round the whole circle: over half of it, the model's gain would depend on direction.
pub(super) struct V1 {
    gabors: Gabors,
    /// Taps for rest, and then for +v and -v of each speed.
    temporal: Vec<Vec<Complex32>>,
    settings: V1Settings,
}

/// What MT takes from V1.
pub(super) struct Opponents {
    /// E(θ, v) - E(θ + π, v) after normalisation, by orientation and then by speed.
    pub cells: Vec<Vec<Plane>>,
    /// The root mean square of the simple cells' responses, in units of luminance.
    pub contrast: Plane,
}

impl V1 {
    pub(super) fn new(settings: &V1Settings) -> Self {
        let decay = |age: usize| (-(age as f32) / settings.tau).exp();
        let envelope: Vec<f32> = (0..settings.frames).rev().map(decay).collect();
        let signed = settings.speeds.iter().flat_map(|&speed| [speed, -speed]);
        let taps = |speed: f32| temporal_taps(&envelope, speed * settings.frequency);
        Self {
            gabors: Gabors::new(settings.sigma, settings.support / 2, settings.frequency),
            temporal: [0.0].into_iter().chain(signed).map(taps).collect(),
            settings: settings.clone(),
        }
    }

    pub(super) fn settings(&self) -> &V1Settings {
        &self.settings
    }

    /// θ = kπ / N.
    pub(super) fn angles(&self) -> impl Iterator<Item = f32> + use<> {
        let count = self.settings.orientations;
        (0..count).map(move |k| PI * k as f32 / count as f32)
    }

    /// |h_θ * I| for each orientation.
    pub(super) fn amplitudes(&self, frame: &Plane) -> Vec<Plane> {
        let mean = self.gabors.local_mean(frame);
        let amplitude = |angle| {
            let [even, odd] = self.gabors.respond(frame, &mean, angle);
            zip(&even, &odd, |even, odd| (even * even + odd * odd).sqrt())
        };
        self.angles().map(amplitude).collect()
    }

    /// E(θ, v) / (Σ_θ E(θ, v) + ε) for every cell.
    pub(super) fn population(&self, window: Window) -> Result<Vec<Plane>> {
        let mut cells = Vec::new();
        let sums = self.each_orientation(window, None, &mut |energies| cells.extend(energies))?;
        for (n, cell) in cells.iter_mut().enumerate() {
            normalise(cell, &sums[(n % self.temporal.len()).div_ceil(2)]);
        }
        Ok(cells)
    }

    /// The response to the motion that is left once `prior` is warped away.
    pub(super) fn opponents(&self, window: Window, prior: Option<&Flow>) -> Result<Opponents> {
        let mut cells: Vec<Vec<Plane>> = Vec::new();
        let sums = self.each_orientation(window, prior, &mut |energies| {
            let opposed = |pair: &[Plane]| zip(&pair[0], &pair[1], |with, against| with - against);
            cells.push(energies[1..].chunks(2).map(opposed).collect());
        })?;
        for by_speed in &mut cells {
            for (cell, sum) in by_speed.iter_mut().zip(&sums[1..]) {
                normalise(cell, sum);
            }
        }
        let mut mean = sums[0].map(|_| 0.0);
        for sum in &sums {
            let share = 1.0 / self.settings.cells() as f32;
            add_scaled(mean.values_mut(), share, sum.values());
        }
        let contrast = mean.map(|energy| energy.powf(0.5 / self.settings.exponent));
        Ok(Opponents { cells, contrast })
    }

    /// Hands over the energies of one orientation at a time, which bounds the memory.
    /// Returns their sums round the circle: for rest, and then for each speed.
    fn each_orientation(
        &self,
        window: Window,
        prior: Option<&Flow>,
        take: &mut dyn FnMut(Vec<Plane>),
    ) -> Result<Vec<Plane>> {
        let frames = window.frames;
        let means: Vec<Plane> = frames.iter().map(|f| self.gabors.local_mean(f)).collect();
        let mut sums = vec![frames[0].map(|_| 0.0); self.settings.speeds.len() + 1];
        for angle in self.angles() {
            check_interrupt()?;
            let respond = |t: usize| {
                let response = self.gabors.respond(&frames[t], &means[t], angle);
                match prior.filter(|_| t != window.reference) {
                    Some(flow) => warp(&response, flow, t as f32 - window.reference as f32),
                    None => response,
                }
            };
            let responses: Vec<_> = (0..frames.len()).map(respond).collect();
            let mut energies = energies(&responses, &self.temporal);
            drop(responses);
            for (n, energy) in energies.iter_mut().enumerate() {
                if self.settings.exponent != 1.0 {
                    *energy = energy.map(|value| value.powf(self.settings.exponent));
                }
                add_scaled(sums[n.div_ceil(2)].values_mut(), 1.0, energy.values());
            }
            take(energies);
        }
        Ok(sums)
    }
}

fn normalise(cell: &mut Plane, sum: &Plane) {
    for (value, sum) in cell.values_mut().iter_mut().zip(sum.values()) {
        *value /= sum + EPSILON;
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::super::scenes::sliding_dots;
    use super::*;

    /// Equations 1 to 5 as printed: one convolution in space and time, nothing separated.
    fn direct_energy(frames: &[Plane], angle: f32, speed: f32) -> f32 {
        let offsets = || (-5..=5).flat_map(|y| (-5..=5).map(move |x| (x as f32, y as f32)));
        let bell = |(x, y): (f32, f32)| (-(x * x + y * y) / (2.0 * 2.27 * 2.27)).exp();
        let wave =
            |(x, y): (f32, f32)| Complex32::cis(TAU / 4.0 * (x * angle.cos() + y * angle.sin()));
        let blank = offsets().map(|p| bell(p) * wave(p)).sum::<Complex32>()
            / offsets().map(bell).sum::<f32>();
        let mut response = Complex32::ZERO;
        for (age, frame) in frames.iter().rev().enumerate() {
            let t = age as f32;
            let temporal = Complex32::from_polar((-t / 2.5).exp(), -TAU * speed / 4.0 * t);
            for p in offsets() {
                let light = frame[((16.0 - p.0) as usize, (16.0 - p.1) as usize)];
                response += bell(p) * (wave(p) - blank) * temporal * light;
            }
        }
        response.norm_sqr()
    }

    #[test]
    fn the_cells_match_a_direct_convolution() {
        let frames = sliding_dots(3, 5, [0.5, -0.3]);
        let v1 = V1::new(&V1Settings::default());
        let cells = v1.population(Window::centred(&frames)).unwrap();
        for (k, angle) in v1.angles().enumerate() {
            for (n, speed) in [0.4, -0.4, 0.6, -0.6, 0.9, -0.9].into_iter().enumerate() {
                let circle = (0..16).map(|k| direct_energy(&frames, PI * k as f32 / 8.0, speed));
                let expected = direct_energy(&frames, angle, speed) / circle.sum::<f32>();
                assert!((cells[7 * k + n + 1][(16, 16)] - expected).abs() < 1e-4);
            }
        }
    }
}
