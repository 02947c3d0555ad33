//! Heeger's model: a least-squares fit of velocity to the energies of Gabor filters.

use std::f32::consts::{FRAC_PI_4, PI};

use kinetina_base::simd::add_scaled;
use num_complex::Complex32;

use super::cascade::{coarser_levels, enlarge};
use super::filters::{blur, gaussian};
use super::gabor::{Gabors, energies, temporal_taps};
use super::search::Templates;
use super::settings::HeegerSettings;
use super::window::{Estimator, Footprint, Stages, Window};
use crate::progress::check_interrupt;
use crate::{Flow, Plane, Result};

const ANGLES: [f32; 4] = [0.0, FRAC_PI_4, 2.0 * FRAC_PI_4, 3.0 * FRAC_PI_4];
/// Each orientation has a filter for rest and one for each way.
const WAYS: [f32; 3] = [0.0, 1.0, -1.0];
/// A level serves speeds up to this many times the one that its moving filters prefer.
const RANGE: f32 = 1.25;
/// An orientation with less energy than this sees only rounding error.
const BLANK: f32 = 1e-11;

pub(super) struct Heeger {
    gabors: Gabors,
    temporal: Vec<Vec<Complex32>>,
    templates: Templates,
    settings: HeegerSettings,
}

impl Heeger {
    pub(super) fn new(settings: HeegerSettings) -> Self {
        let envelope = gaussian(settings.temporal_sigma, settings.frames() / 2);
        let taps = |way: f32| temporal_taps(&envelope, way * settings.temporal_frequency);
        let top_speed = 1.3 * RANGE * settings.tuned_speed();
        Self {
            gabors: Gabors::new(settings.sigma, settings.radius(), settings.frequency),
            temporal: WAYS.map(taps).into(),
            templates: Templates::new(top_speed, 13, |velocity| template(&settings, velocity)),
            settings,
        }
    }

    /// The velocity that minimises Σ (m_i - m̄_i R_i / R̄_i)², where m are the measured energies,
    /// R the predicted ones, and a bar is the sum over the filters of the same orientation.
    fn fit(&self, frames: &[Plane], stages: &mut Stages) -> Result<Flow> {
        let means: Vec<Plane> = frames.iter().map(|f| self.gabors.local_mean(f)).collect();
        let mut measured = Vec::new();
        for angle in ANGLES {
            check_interrupt()?;
            let respond = |(frame, mean)| self.gabors.respond(frame, mean, angle);
            let responses: Vec<_> = frames.iter().zip(&means).map(respond).collect();
            let energies = energies(&responses, &self.temporal);
            measured.extend(energies.iter().map(|e| blur(e, self.settings.pooling)));
        }
        stages.record("energy", || {
            let mut sum = frames[0].map(|_| 0.0);
            for energy in &measured {
                add_scaled(sum.values_mut(), 1.0, energy.values());
            }
            sum
        });
        let (width, height) = frames[0].size();
        let mut flow = self.templates.best((width, height), &|y, features| {
            let groups = features.chunks_mut((WAYS.len() + 1) * width);
            for (features, energies) in groups.zip(measured.chunks(WAYS.len())) {
                for x in 0..width {
                    let m = [0, 1, 2].map(|way| energies[way][(x, y)]);
                    let sum: f32 = m.iter().sum();
                    let sum = if sum > BLANK { sum } else { 0.0 };
                    for (n, factor) in m.into_iter().chain([sum]).enumerate() {
                        features[n * width + x] = sum * factor;
                    }
                }
            }
        });
        self.keep_normal_components(&mut flow, &measured);
        Ok(flow)
    }

    /// Where one orientation dominates, the cost has a trough, and the fit's place along it is
    /// chance. The cost's curvature goes as Σ m̄² n nᵀ, over the filters' directions n.
    fn keep_normal_components(&self, flow: &mut Flow, measured: &[Plane]) {
        let pixels = flow.vx.values_mut().iter_mut().zip(flow.vy.values_mut());
        for (pixel, (vx, vy)) in pixels.enumerate() {
            let [at_0, at_45, at_90, at_135] = std::array::from_fn(|angle| {
                let energies = &measured[angle * WAYS.len()..][..WAYS.len()];
                let sum: f32 = energies.iter().map(|energy| energy.values()[pixel]).sum();
                f64::from(sum).powi(2)
            });
            let (axial, diagonal) = (at_0 - at_90, at_45 - at_135);
            let (sum, difference) = (at_0 + at_45 + at_90 + at_135, axial.hypot(diagonal));
            if sum - difference < f64::from(self.settings.trough) * (sum + difference) {
                let (sin, cos) = (0.5 * diagonal.atan2(axial) as f32).sin_cos();
                let speed = *vx * cos + *vy * sin;
                (*vx, *vy) = (speed * cos, speed * sin);
            }
        }
    }
}

/// The weights of m̄ m_i and of m̄² in the negated cost: 2 r_i and -Σ r_i², with r = R / R̄.
fn template(settings: &HeegerSettings, velocity: [f32; 2]) -> Vec<f32> {
    let of_orientation = |angle: f32| {
        let energies = WAYS.map(|way| predicted(settings, angle, way, velocity));
        let sum = energies.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        let [a, b, c] = energies.map(|energy| energy / sum);
        [2.0 * a, 2.0 * b, 2.0 * c, -(a * a + b * b + c * c)]
    };
    ANGLES.into_iter().flat_map(of_orientation).collect()
}

/// A filter's energy for white noise that moves at v, but for a factor that all filters share:
/// R = exp(-4π² (f·v - ft)² / (|v|² / σ² + 1 / σt²)). Frames are samples, so ft repeats at ft ± 1.
fn predicted(settings: &HeegerSettings, angle: f32, way: f32, [vx, vy]: [f32; 2]) -> f32 {
    let seen = settings.frequency * (vx * angle.cos() + vy * angle.sin());
    let spread = (vx * vx + vy * vy) / settings.sigma.powi(2) + settings.temporal_sigma.powi(-2);
    let detuning = |alias: f32| seen - way * settings.temporal_frequency + alias;
    let energy = |alias: f32| (-4.0 * PI * PI * detuning(alias).powi(2) / spread).exp();
    [-1.0, 0.0, 1.0].into_iter().map(energy).sum()
}

impl Estimator for Heeger {
    fn footprint(&self) -> Footprint {
        let (frames, filters) = (self.settings.frames(), ANGLES.len() * WAYS.len());
        Footprint {
            frames,
            is_causal: false,
            filters: filters * self.settings.levels,
            planes: 5 * frames + filters + 10,
        }
    }

    /// Each level is fitted by itself. A finer one takes over where the motion is within its range.
    fn flow(&self, window: Window, stages: &mut Stages) -> Result<Flow> {
        let smallest = self.settings.radius();
        let coarser = coarser_levels(window.frames, self.settings.levels, smallest);
        let mut fits = vec![self.fit(window.frames, stages)?];
        for frames in &coarser {
            fits.push(self.fit(frames, &mut Stages::ignored())?);
        }
        let limit = RANGE * self.settings.tuned_speed();
        let merged = fits.into_iter().rev().reduce(|coarse, mut fine| {
            let coarse = enlarge(&coarse, fine.size());
            let theirs = coarse.vx.values().iter().zip(coarse.vy.values());
            let ours = fine.vx.values_mut().iter_mut().zip(fine.vy.values_mut());
            for ((vx, vy), (&coarse_x, &coarse_y)) in ours.zip(theirs) {
                if coarse_x * coarse_x + coarse_y * coarse_y > limit * limit {
                    (*vx, *vy) = (coarse_x, coarse_y);
                }
            }
            fine
        });
        Ok(merged.expect("there is always the finest level"))
    }
}
