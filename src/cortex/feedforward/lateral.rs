//! Lateral interactions within MT: the trilateral filter of FFV1MT-TF (Solari et al. 2015,
//! equation 10) and its form with confidence in APMD (Medathati 2017, equations 4.6 to 4.10).

use kinetina_base::vectorise;

use super::filters::{Neighbours, by_row, exp, neighbours, range};
use super::settings::DiffusionSettings;
use crate::Plane;

/// How many standard deviations a neighbourhood reaches.
pub(super) const REACH: f32 = 2.5;

/// The -1 / 2μ² in f_μ(s) = exp(-s² / 2μ²). A range of 0 must not give 0 × ∞.
pub(super) fn falloff(width: f32) -> f32 {
    -0.5 / (width * width).max(1e-12)
}

/// u(p) ← Σ W u(p') / Σ W, with W = c(p') f_α(|p - p'|) f_β(c(p) (u(p') - u(p))) f_γ(I(p') - I(p)).
///
/// With a confidence c of 1 it is the plain trilateral filter.
pub(super) struct Lateral<'a> {
    luminance: &'a Plane,
    /// The confidence at each iteration.
    confidences: Vec<Plane>,
    settings: DiffusionSettings,
}

impl<'a> Lateral<'a> {
    pub(super) fn new(
        luminance: &'a Plane,
        confidence: Plane,
        settings: DiffusionSettings,
    ) -> Self {
        let next = |confidence: &Plane| Some(spread(confidence, settings.lambda));
        let confidences = std::iter::successors(Some(confidence), next);
        Self {
            luminance,
            confidences: confidences.take(settings.iterations).collect(),
            settings,
        }
    }

    /// Filters the map of one cell's activity.
    pub(super) fn apply(&self, mut activity: Plane) -> Plane {
        let falloffs = [
            falloff(self.settings.alpha),
            falloff(self.settings.beta * range(&activity)),
            falloff(self.settings.gamma * range(self.luminance)),
        ];
        let radius = REACH * self.settings.alpha;
        for confidence in &self.confidences {
            let planes = [&activity, confidence, self.luminance];
            [activity] = by_row(activity.size(), |y, [out]| {
                let mut weights = vec![f32::MIN_POSITIVE; out.len()];
                for step in neighbours(confidence.size(), y, radius) {
                    gather(out, &mut weights, planes, y, &step, falloffs);
                }
                for ((out, weight), own) in out.iter_mut().zip(weights).zip(planes[0].row(y)) {
                    *out = own + *out / weight;
                }
            });
        }
        activity
    }
}

vectorise! {
    /// Adds W (u(p') - u(p)) to `changes` and W to `weights`.
    fn gather(
        changes: &mut [f32],
        weights: &mut [f32],
        planes: [&Plane; 3],
        y: usize,
        step: &Neighbours,
        falloffs: [f32; 3],
    ) {
        let [in_space, in_activity, in_luminance] = falloffs;
        let count = step.here.len();
        let [u, c, light] = planes.map(|plane| &plane.row(y)[step.here.clone()]);
        let [their_u, their_c, their_light] =
            planes.map(|plane| &plane.row(step.y)[step.there.clone()]);
        let (u, c, light) = (&u[..count], &c[..count], &light[..count]);
        let (their_u, their_c) = (&their_u[..count], &their_c[..count]);
        let their_light = &their_light[..count];
        let changes = &mut changes[step.here.start..][..count];
        let weights = &mut weights[step.here.start..][..count];
        let distance = in_space * (step.offset[0].powi(2) + step.offset[1].powi(2));
        for x in 0..count {
            let change = their_u[x] - u[x];
            let unlike = in_activity * (c[x] * change).powi(2)
                + in_luminance * (their_light[x] - light[x]).powi(2);
            let weight = their_c[x] * exp(distance + unlike);
            changes[x] += weight * change;
            weights[x] += weight;
        }
    }
}

/// c(p) ← c(p) + λ (max c(p') - c(p)), over the 3 x 3 pixels round p.
fn spread(confidence: &Plane, rate: f32) -> Plane {
    let [spread] = by_row(confidence.size(), |y, [out]| {
        for step in neighbours(confidence.size(), y, 1.5) {
            let theirs = &confidence.row(step.y)[step.there];
            for (most, their) in out[step.here].iter_mut().zip(theirs) {
                *most = most.max(*their);
            }
        }
        for (out, own) in out.iter_mut().zip(confidence.row(y)) {
            *out = own + rate * (*out - own);
        }
    });
    spread
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_pass_matches_the_equation() {
        let pattern =
            |k: f32| Plane::from_fn(9, 7, |x, y| (k * (x * x + 3 * y) as f32).sin().abs());
        let (u, c, light) = (pattern(0.7), pattern(1.3), pattern(2.1));
        let settings = DiffusionSettings {
            iterations: 1,
            alpha: 1.3,
            ..DiffusionSettings::default()
        };
        let filtered = Lateral::new(&light, c.clone(), settings).apply(u.clone());
        let f = |s: f32, width: f32| (-s * s / (2.0 * width * width)).exp();
        let pixels = || (0..7).flat_map(|y| (0..9).map(move |x| (x, y)));
        for p in pixels() {
            let weight = |q: (usize, usize)| {
                let distance = (p.0 as f32 - q.0 as f32).hypot(p.1 as f32 - q.1 as f32);
                f32::from(distance <= REACH * 1.3)
                    * c[q]
                    * f(distance, 1.3)
                    * f(c[p] * (u[q] - u[p]), settings.beta * range(&u))
                    * f(light[q] - light[p], settings.gamma * range(&light))
            };
            let sum: f32 = pixels().map(|q| weight(q) * u[q]).sum();
            assert!((filtered[p] - sum / pixels().map(weight).sum::<f32>()).abs() < 1e-4);
        }
    }
}
