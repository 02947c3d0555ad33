//! Functions of a stencil, as polynomials.
//!
//! A sheet is 1 / (1 + γ L), and a filter's exact step over a frame is made of exp(-A t / τ). On an
//! ellipse that holds the stencil's spectrum, such a function has a Faber series, which is the
//! Chebyshev series when the ellipse is flat, and about a dozen terms give five digits. Each term
//! costs one pass of the stencil, so edges of any kind are exact and stiffness is no obstacle.

use std::array::from_fn;
use std::f64::consts::TAU;

use num_complex::Complex64;
use rustfft::FftDirection;

use super::stencil::Stencil;
use crate::fourier::fft;
use crate::spec::Boundary;

/// The least tolerance that a series in `f32` can be held to.
pub(crate) const FINEST: f64 = 2e-6;
const MOST_POWERS: usize = 32;
/// How much larger than their sum the powers may be: rounding grows by as much.
const MOST_CANCELLING: f64 = 32.0;

/// Σ over inputs j and terms k of `terms[k][j]` F_k(X) input_j, where X is the scaled stencil,
/// F_0 = 1, F_1 = X, F_2 = X² - 2q, and F_k+1 = X F_k - q F_k-1.
#[derive(Debug, Clone)]
pub(crate) struct Series<const INPUTS: usize> {
    /// The left, right, up and down weights of X; its centre is 0.
    pub(super) sides: [f32; 4],
    pub(super) q: f32,
    pub(super) terms: Vec<[f32; INPUTS]>,
    pub(super) boundary: Boundary,
}

impl<const INPUTS: usize> Series<INPUTS> {
    /// The series for Σ f_j(A) input_j, with an error of about `tolerance` times the largest |f_j|,
    /// and none at DC. None if that takes more than `most_terms`.
    pub fn fit(
        stencil: &Stencil,
        tolerance: f64,
        most_terms: usize,
        functions: impl Fn(Complex64) -> [Complex64; INPUTS],
    ) -> Option<Self> {
        let (real, imaginary) = stencil.ellipse();
        let radius = stencil.radius();
        let q = (real - imaginary) / (real + imaginary);
        let on_ellipse = |w: Complex64| functions(stencil.centre + radius * (w + q / w));
        let mut terms = (6..)
            .map(|power| 1 << power)
            .take_while(|&points| points <= 8 * most_terms.max(8))
            .find_map(|points| laurent_terms(points, tolerance, on_ellipse))
            .filter(|terms| terms.len() <= most_terms)?;
        let at_dc = evaluate(&terms, q, (stencil.at_dc() - stencil.centre) / radius);
        for (j, exact) in functions(stencil.at_dc().into()).iter().enumerate() {
            terms[0][j] += exact.re - at_dc[j];
        }
        let in_powers = (terms.len() <= MOST_POWERS).then(|| as_powers(&terms, q));
        let in_powers = in_powers.and_then(|powers| Self::of_powers(stencil, &powers));
        Some(in_powers.unwrap_or_else(|| Self::new(stencil, q, &terms)))
    }

    /// The series with q = 0, in powers of X, which take less work. None if `f32` cannot sum them.
    pub fn of_powers(stencil: &Stencil, powers: &[[f64; INPUTS]]) -> Option<Self> {
        let reach = stencil.sides.iter().map(|side| side.abs()).sum::<f64>() / stencil.radius();
        let size = |term: &[f64; INPUTS]| term.iter().map(|c| c.abs()).sum::<f64>();
        let largest = (powers.iter().rev()).fold(0.0, |sum, term| sum * reach + size(term));
        let end = stencil.ellipse().0 / stencil.radius();
        let at_ends = [-end, end].map(|x| size(&evaluate(powers, 0.0, x)));
        let is_sound = largest <= MOST_CANCELLING * at_ends[0].max(at_ends[1]);
        is_sound.then(|| Self::new(stencil, 0.0, powers))
    }

    fn new(stencil: &Stencil, q: f64, terms: &[[f64; INPUTS]]) -> Self {
        Self {
            sides: stencil.sides.map(|side| (side / stencil.radius()) as f32),
            q: q as f32,
            terms: terms.iter().map(|term| term.map(|c| c as f32)).collect(),
            boundary: stencil.boundary,
        }
    }

    /// The number of its terms.
    pub fn length(&self) -> usize {
        self.terms.len()
    }
}

/// The coefficients of w^k that matter, if this many points on the unit circle resolve them.
fn laurent_terms<const INPUTS: usize>(
    points: usize,
    tolerance: f64,
    functions: impl Fn(Complex64) -> [Complex64; INPUTS],
) -> Option<Vec<[f64; INPUTS]>> {
    let angles = (0..points).map(|index| TAU * index as f64 / points as f64);
    let samples: Vec<_> = angles
        .map(|angle| functions(Complex64::cis(angle)))
        .collect();
    let largest = samples
        .iter()
        .flatten()
        .map(|f| f.norm())
        .fold(0.0, f64::max);
    let mut terms = vec![[0.0; INPUTS]; points / 2];
    for j in 0..INPUTS {
        let mut values: Vec<Complex64> = samples.iter().map(|sample| sample[j]).collect();
        fft(&mut values, FftDirection::Forward);
        for (term, value) in terms.iter_mut().zip(values) {
            term[j] = value.re / points as f64;
        }
    }
    let mut dropped = 0.0;
    while let [_, .., last] = terms[..] {
        dropped += last.iter().map(|c| c.abs()).sum::<f64>();
        if dropped > tolerance * largest / 2.0 {
            break;
        }
        terms.pop();
    }
    (terms.len() <= points / 4 && dropped.is_finite()).then_some(terms)
}

/// Clenshaw's recurrence, at a number.
fn evaluate<const INPUTS: usize>(terms: &[[f64; INPUTS]], q: f64, x: f64) -> [f64; INPUTS] {
    from_fn(|j| {
        let step =
            |(near, far): (f64, f64), term: &[f64; INPUTS]| (term[j] + x * near - q * far, near);
        let (near, far) = terms[1..].iter().rev().fold((0.0, 0.0), step);
        terms[0][j] + x * near - 2.0 * q * far
    })
}

/// The same polynomials in powers of X.
fn as_powers<const INPUTS: usize>(terms: &[[f64; INPUTS]], q: f64) -> Vec<[f64; INPUTS]> {
    let mut powers = vec![[0.0; INPUTS]; terms.len()];
    let (mut before, mut polynomial) = ([0.0; MOST_POWERS + 1], [0.0; MOST_POWERS + 1]);
    polynomial[0] = 1.0;
    for (k, term) in terms.iter().enumerate() {
        for (power, share) in powers.iter_mut().zip(polynomial) {
            *power = from_fn(|j| power[j] + share * term[j]);
        }
        let q = if k == 1 { 2.0 * q } else { q };
        let raised = |at: usize| at.checked_sub(1).map_or(0.0, |lower| polynomial[lower]);
        (before, polynomial) = (polynomial, from_fn(|at| raised(at) - q * before[at]));
    }
    powers
}
