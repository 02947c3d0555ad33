//! Confidence and aperture maps. The papers define neither, and neither feeds back into the flow.

use super::filters::{blur, gradient, warp, zip};
use crate::{Estimate, Flow, Plane};

/// The standard deviation of the neighbourhood, in pixels.
const NEIGHBOURHOOD: f32 = 2.0;
/// A mean square below this is rounding error.
const NOTHING: f32 = 1e-10;

pub(super) fn assess(flow: Flow, frame: &Plane, next: &Plane) -> Estimate {
    // Interpolation would smooth raw noise, which would then pass for explained change.
    let (frame, next) = (blur(frame, 1.0), blur(next, 1.0));
    let mut estimate = Estimate::default();
    estimate.confidence = explained_change(&flow, &frame, next);
    estimate.aperture = one_dimensionality(&frame);
    estimate.flow = flow;
    estimate
}

/// 1 - ⟨(I'(p + v) - I(p))²⟩ / ⟨(I'(p) - I(p))²⟩, or 0 where nothing changes.
fn explained_change(flow: &Flow, frame: &Plane, next: Plane) -> Plane {
    let change = |next: &Plane| blur(&zip(next, frame, |a, b| (a - b).powi(2)), NEIGHBOURHOOD);
    let whole = change(&next);
    let [moved] = warp(&[next], flow, 1.0);
    zip(&change(&moved), &whole, |left, whole| {
        (1.0 - (left + NOTHING) / (whole + NOTHING)).max(0.0) * f32::from(whole > NOTHING)
    })
}

/// ((λ₁ - λ₂) / (λ₁ + λ₂))² of the structure tensor ⟨∇I ∇Iᵀ⟩.
fn one_dimensionality(frame: &Plane) -> Plane {
    let [dx, dy] = gradient(frame);
    let pooled = |product: fn(f32, f32) -> f32| blur(&zip(&dx, &dy, product), NEIGHBOURHOOD);
    let (axial, diagonal) = (pooled(|x, y| x * x - y * y), pooled(|x, y| 2.0 * x * y));
    let difference = zip(&axial, &diagonal, |a, b| a * a + b * b);
    zip(&difference, &pooled(|x, y| x * x + y * y), |square, sum| {
        (square / (sum + NOTHING).powi(2)).min(1.0)
    })
}
