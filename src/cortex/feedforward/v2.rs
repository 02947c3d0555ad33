//! Area V2 of APMD: the image's structure, and the pooling that it steers (Medathati 2017,
//! equations 4.1 to 4.5).

use kinetina_base::simd::add_scaled;
use kinetina_base::vectorise;

use super::filters::{Neighbours, exp, gradient, greatest, neighbours, planes_by_row, zip};
use super::lateral::{REACH, falloff};
use super::settings::PoolingSettings;
use crate::Plane;

/// The amplitudes R_θ = |h_θ * I| of one frame.
pub(super) struct Structure {
    amplitudes: Vec<Plane>,
    /// Σ_θ R_θ².
    power: Plane,
}

impl Structure {
    pub(super) fn new(amplitudes: Vec<Plane>) -> Self {
        let mut power = amplitudes[0].map(|_| 0.0);
        for amplitude in &amplitudes {
            power = zip(&power, amplitude, |sum, r| sum + r * r);
        }
        Self { amplitudes, power }
    }

    /// C = H(μ(R) - ξ) (1 - σ²(R) / max σ²(R)): low on a blank wall and along a lone edge.
    pub(super) fn confidence(&self, threshold: f32) -> Plane {
        let share = 1.0 / self.amplitudes.len() as f32;
        let mut mean = self.power.map(|_| 0.0);
        for amplitude in &self.amplitudes {
            add_scaled(mean.values_mut(), share, amplitude.values());
        }
        let variance = zip(&self.power, &mean, |power, mean| {
            (share * power - mean * mean).max(0.0)
        });
        let most = greatest(&variance).max(f32::MIN_POSITIVE);
        zip(&mean, &variance, |mean, variance| {
            f32::from(mean > threshold) * (1.0 - variance / most)
        })
    }

    /// α = α_max exp(-η |R|² / max |R|²): fields shrink where contrast is high.
    pub(super) fn field_sizes(&self, settings: &PoolingSettings) -> Plane {
        let most = greatest(&self.power).max(f32::MIN_POSITIVE);
        let size = |power: f32| settings.alpha_max * exp(-settings.eta * (power / most));
        self.power.map(size)
    }

    /// Pools each orientation's cells with the weights f_α(|p' - p|) S(n·(p' - p)), where
    /// S(x) = 1 / (1 + exp(-λ (x - ν))) and n = -∇R_θ / |∇R_θ| points away from the nearest edge.
    pub(super) fn pool(&self, cells: &mut [Vec<Plane>], settings: &PoolingSettings) {
        let falloffs = self.field_sizes(settings).map(falloff);
        let size = falloffs.size();
        for (cells, amplitude) in cells.iter_mut().zip(&self.amplitudes) {
            let away = away_from_edges(amplitude, settings.threshold);
            *cells = planes_by_row(cells.len(), size, &|y, sums| {
                let (mut weights, mut total) = (vec![0.0; size.0], vec![0.0; size.0]);
                let fields = [falloffs.row(y), away[0].row(y), away[1].row(y)];
                for step in neighbours(size, y, REACH * settings.alpha_max) {
                    weigh(&mut weights, fields, step.offset, settings);
                    accumulate(sums, &mut total, &weights, cells, &step);
                }
                for (sum, total) in sums.iter_mut().flat_map(|row| row.iter_mut().zip(&total)) {
                    *sum /= total;
                }
            });
        }
    }
}

/// -∇R / |∇R| where |∇R| is above a fraction of its greatest value. Elsewhere it is 0, which makes
/// the sigmoid the same for all neighbours.
fn away_from_edges(amplitude: &Plane, share: f32) -> [Plane; 2] {
    let slopes = gradient(amplitude);
    let steepness = zip(&slopes[0], &slopes[1], |x, y| (x * x + y * y).sqrt());
    let threshold = share * greatest(&steepness);
    slopes.map(|slope| {
        zip(&slope, &steepness, |slope, steepness| {
            -slope / (steepness + 1e-9) * f32::from(steepness > threshold)
        })
    })
}

vectorise! {
    fn weigh(weights: &mut [f32], fields: [&[f32]; 3], step: [f32; 2], settings: &PoolingSettings) {
        let ([falloffs, away_x, away_y], [dx, dy]) = (fields, step);
        let (lambda, nu, distance) = (settings.lambda, settings.nu, dx * dx + dy * dy);
        let fields = falloffs.iter().zip(away_x.iter().zip(away_y));
        for (weight, (falloff, (x, y))) in weights.iter_mut().zip(fields) {
            *weight = exp(falloff * distance) / (1.0 + exp(lambda * (nu - x * dx - y * dy)));
        }
    }

    fn accumulate(
        sums: &mut [&mut [f32]],
        total: &mut [f32],
        weights: &[f32],
        cells: &[Plane],
        step: &Neighbours,
    ) {
        let weights = &weights[step.here.clone()];
        add_scaled(&mut total[step.here.clone()], 1.0, weights);
        for (sum, cell) in sums.iter_mut().zip(cells) {
            let terms = weights.iter().zip(&cell.row(step.y)[step.there.clone()]);
            for (sum, (weight, value)) in sum[step.here.clone()].iter_mut().zip(terms) {
                *sum += weight * value;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::scenes::sliding_dots;
    use super::super::settings::V1Settings;
    use super::super::v1::V1;
    use super::*;

    /// Blank, with a vertical edge at x = 20 and dots from x = 44.
    fn structure() -> Structure {
        let dots = &sliding_dots(1, 1, [0.0, 0.0])[0];
        let frame = Plane::from_fn(64, 64, |x, y| match x {
            ..20 => 0.0,
            20..44 => 1.0,
            _ => 0.5 + 0.5 * dots[(x, y)],
        });
        Structure::new(V1::new(&V1Settings::default()).amplitudes(&frame))
    }

    #[test]
    fn confidence_is_low_on_a_blank_wall_and_along_an_edge() {
        let confidence = structure().confidence(1e-3);
        assert_eq!(confidence[(5, 32)], 0.0);
        assert!(confidence[(20, 32)] < 0.05);
        assert!(confidence[(55, 32)] > 0.8);
    }

    #[test]
    fn fields_shrink_at_an_edge_and_lean_away_from_it() {
        let (structure, settings) = (structure(), PoolingSettings::default());
        let sizes = structure.field_sizes(&settings);
        assert!(sizes[(20, 32)] < 0.7 * sizes[(5, 32)]);
        // Pooling a map of x gives the centre of each field.
        let mut cells = vec![vec![Plane::from_fn(64, 64, |x, _| x as f32)]];
        structure.pool(&mut cells, &settings);
        let lean = |x: usize| cells[0][0][(x, 32)] - x as f32;
        assert!(lean(17) < -0.3 && lean(22) > 0.3 && lean(8).abs() < 1e-3);
    }
}
