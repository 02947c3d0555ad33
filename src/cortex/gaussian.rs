//! The sampled Gaussian.

use std::ops::RangeInclusive;

/// `exp(-distance² / 2σ²)`.
pub(super) fn bell(distance: f32, sigma: f32) -> f32 {
    (-0.5 * (distance / sigma).powi(2)).exp()
}

/// A Gaussian about `centre` at each of `samples`, scaled to sum to 1.
pub(super) fn taps(
    samples: RangeInclusive<usize>,
    centre: f32,
    sigma: f32,
) -> impl Iterator<Item = f32> {
    let weights = samples.map(move |index| bell(index as f32 - centre, sigma));
    let total: f32 = weights.clone().sum();
    weights.map(move |weight| weight / total)
}
