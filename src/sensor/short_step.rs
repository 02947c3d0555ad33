//! A filter's step from frame to frame, in the fewest terms that keep its frequency response.
//!
//! The step is s(n+1) = P s(n) + W0 e(n) + W1 e(n+1), so at an eigenvalue z of the stencil the
//! response to e(n) = uⁿ is T = (W0 + W1 u) / (u - P). Fitting the three polynomials together, to T,
//! takes a quarter fewer terms than fitting each alone, since their errors can cancel.

use std::f64::consts::{PI, TAU};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::kernels::series::Series;
use super::kernels::stencil::Stencil;
use super::passband::part;

/// Longer polynomials are ill-conditioned in powers of the stencil.
const MOST_TERMS: usize = 20;
/// The weight of the error in P alone, which T hardly shows where P is small.
const OWN_WEIGHT: f64 = 0.02;
/// The weight of a still, uniform input, which must come out exact.
const DC_WEIGHT: f64 = 1e4;

type Weights = [Complex64; 3];

/// A step of under `terms` terms whose T is within `tolerance` of the largest gain, if there is one.
/// `exact` gives P, W0 and W1 at an eigenvalue.
pub(super) fn shorter_than(
    terms: usize,
    stencil: &Stencil,
    tolerance: f64,
    exact: impl Fn(Complex64) -> Weights,
) -> Option<Series<3>> {
    let terms = Some(terms.min(MOST_TERMS)).filter(|&terms| terms > 2)?;
    let (real, imaginary) = stencil.ellipse();
    let point = |x: Complex64| (x, exact(stencil.centre + stencil.radius() * x));
    // T is analytic inside the ellipse, so its error is largest on the rim.
    let rim = |points: usize| -> Vec<_> {
        let angles = (0..=points).map(|index| (PI * index as f64 / points as f64).sin_cos());
        let places = angles.map(|(sin, cos)| Complex64::new(real * cos, imaginary * sin));
        places.map(|at| point(at / stencil.radius())).collect()
    };
    let dc = point(((stencil.at_dc() - stencil.centre) / stencil.radius()).into());
    let (matrix, mut targets) = equations(terms - 1, &rim(terms + 2), dc);
    // The columns are in the order of their powers, so one factorisation serves every length.
    let factors = matrix.qr();
    factors.q_tr_mul(&mut targets);
    let (triangle, checked) = (factors.r(), rim(3 * terms));
    let fit = |terms: usize| {
        let (square, size) = (triangle.view((0, 0), (3 * terms, 3 * terms)), 3 * terms);
        let solution = square.solve_upper_triangular(&targets.rows(0, size))?;
        let powers = solution.as_slice().as_chunks().0;
        (response_error(powers, &checked) <= tolerance)
            .then(|| Series::of_powers(stencil, powers))?
    };
    (2..terms).rev().map_while(fit).last()
}

/// Temporal frequencies u, crowded about the resonance of a mode that keeps `kept` of itself.
fn frequencies(kept: Complex64, count: usize) -> impl Iterator<Item = Complex64> {
    let even = (0..count).map(move |index| Complex64::cis(TAU * index as f64 / count as f64));
    even.map(move |w| (w + kept) / (1.0 + kept.conj() * w))
}

fn response([kept, start, end]: Weights, u: Complex64) -> Complex64 {
    (start + end * u) / (u - kept)
}

/// The real least-squares problem that holds the first-order change in T at 0.
fn equations(
    terms: usize,
    rim: &[(Complex64, Weights)],
    dc: (Complex64, Weights),
) -> (DMatrix<f64>, DVector<f64>) {
    let slopes = |exact: Weights, u: Complex64| {
        [response(exact, u), Complex64::ONE, u].map(|slope| slope / (u - exact[0]))
    };
    let at_dc = slopes(dc.1, Complex64::ONE).map(|slope| slope * DC_WEIGHT);
    let mut rows = vec![(dc, at_dc)];
    for &(x, exact) in rim {
        rows.push(((x, exact), [OWN_WEIGHT, 0.0, 0.0].map(Complex64::from)));
        rows.extend(frequencies(exact[0], 4).map(|u| ((x, exact), slopes(exact, u))));
    }
    let matrix = DMatrix::from_fn(2 * rows.len(), 3 * terms, |row, column| {
        let ((x, _), slopes) = rows[row / 2];
        part(row, slopes[column % 3] * x.powu(column as u32 / 3))
    });
    let targets = DVector::from_fn(2 * rows.len(), |row, _| {
        let ((_, exact), slopes) = rows[row / 2];
        part(row, (0..3).map(|j| slopes[j] * exact[j]).sum())
    });
    (matrix, targets)
}

/// The largest error in T over the largest T; infinite if the step is unstable.
fn response_error(powers: &[[f64; 3]], rim: &[(Complex64, Weights)]) -> f64 {
    let (mut error, mut gain) = (0.0f64, 0.0f64);
    for &(x, exact) in rim {
        let at_x = |j: usize| (powers.iter().rev()).fold(Complex64::ZERO, |sum, c| sum * x + c[j]);
        let fitted = [0, 1, 2].map(at_x);
        if fitted[0].is_nan() || fitted[0].norm_sqr() >= 1.0 {
            return f64::INFINITY;
        }
        for u in frequencies(exact[0], 12) {
            error = error.max((response(fitted, u) - response(exact, u)).norm_sqr());
            gain = gain.max(response(exact, u).norm_sqr());
        }
    }
    (error / gain).sqrt()
}
