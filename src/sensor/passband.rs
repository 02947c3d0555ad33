//! A fast filter's step in fewer terms, for an input that a retina has smoothed.
//!
//! A polynomial need not be exact at frequencies that the retina has taken out. So its error is
//! weighted by the retina's gain, and the path from light to node keeps the filter's tolerance.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::kernels::series::Series;
use super::kernels::stencil::Stencil;
use crate::Chip;
use crate::analysis::{Frequency, retina_gain};
use crate::design::Bank;

/// The steps from 0 to π along each axis at which a polynomial is fitted and checked.
const STEPS: usize = 10;
/// No frequency has less weight: the array's edges make a little of each.
const LEAST_WEIGHT: f64 = 0.005;
/// The weight of an even input, which must come out exact.
const DC_WEIGHT: f64 = 300.0;
/// How often the fit is repeated, with more weight where its error is largest.
const ROUNDS: usize = 6;
/// Longer polynomials are ill-conditioned in powers of the stencil.
const MOST_TERMS: usize = 12;

/// The weight of each kx and ky: the retina's gain over its largest, and 1 below that peak.
pub(crate) struct Passband(Vec<([f64; 2], f64)>);

impl Passband {
    pub fn new(chip: &Chip, bank: &Bank) -> Self {
        let step = |index: usize| PI * index as f64 / STEPS as f64;
        let waves = (0..=STEPS).flat_map(|x| (0..2 * STEPS).map(move |y| [step(x), step(y)]));
        let gain = |[kx, ky]: [f64; 2]| {
            let at = Frequency::new(kx / (2.0 * PI), ky / (2.0 * PI), 0.0);
            retina_gain(chip, bank, at).norm()
        };
        let smoothness = |[kx, ky]: [f64; 2]| kx.cos() + ky.cos();
        let peak = waves.clone().max_by(|&a, &b| gain(a).total_cmp(&gain(b)));
        let peak = peak.unwrap_or_default();
        let weight = |wave| match smoothness(wave) >= smoothness(peak) {
            true => 1.0,
            false => (gain(wave) / gain(peak)).max(LEAST_WEIGHT),
        };
        Self(waves.map(|wave| (wave, weight(wave))).collect())
    }

    /// A series of under `terms` terms for the `exact` weights of two frames, if there is one whose
    /// weighted error is within `tolerance` of the gain for an even input.
    pub fn shorter_than(
        &self,
        terms: usize,
        stencil: &Stencil,
        tolerance: f64,
        exact: impl Fn(Complex64) -> [Complex64; 2],
    ) -> Option<Series<2>> {
        let [left, right, up, down] = stencil.sides;
        let point = |&([kx, ky], weight): &([f64; 2], f64)| {
            let (x, y) = (Complex64::cis(kx), Complex64::cis(ky));
            let around = left * x.conj() + right * x + up * y.conj() + down * y;
            Point {
                x: around / stencil.radius(),
                exact: exact(stencil.centre + around),
                weight,
            }
        };
        let points: Vec<Point> = self.0.iter().map(point).collect();
        let largest = points[0]
            .exact
            .iter()
            .map(|it| it.norm())
            .fold(0.0, f64::max);
        let within = |terms: usize| {
            let (powers, error) = fit(&points, terms)?;
            (error <= tolerance * largest).then(|| Series::of_powers(stencil, &powers))?
        };
        (2..terms.min(MOST_TERMS)).rev().map_while(within).last()
    }
}

struct Point {
    /// The scaled stencil's eigenvalue.
    x: Complex64,
    exact: [Complex64; 2],
    weight: f64,
}

/// Lawson's approach to the least worst error, which it also returns. The first point is at DC.
fn fit(points: &[Point], terms: usize) -> Option<(Vec<[f64; 2]>, f64)> {
    let powers = DMatrix::from_fn(2 * points.len(), terms, |row, power| {
        part(row, points[row / 2].x.powu(power as u32))
    });
    let exact = DMatrix::from_fn(2 * points.len(), 2, |row, frame| {
        part(row, points[row / 2].exact[frame])
    });
    let mut emphasis = DVector::from_fn(points.len(), |at, _| points[at].weight.powi(2));
    let mut found = None;
    for _ in 0..ROUNDS {
        emphasis[0] = DC_WEIGHT.powi(2) * emphasis.rows(1, points.len() - 1).max();
        let weighted = powers.map_with_location(|row, _, value| value * emphasis[row / 2]);
        let solution = weighted
            .tr_mul(&powers)
            .lu()
            .solve(&weighted.tr_mul(&exact))?;
        let left = &powers * &solution - &exact;
        let errors = DVector::from_fn(points.len(), |at, _| {
            let error = |frame: usize| left[(2 * at, frame)].hypot(left[(2 * at + 1, frame)]);
            points[at].weight * (error(0) + error(1))
        });
        emphasis.component_mul_assign(&(&errors / errors.max()));
        let rows = solution.row_iter().map(|row| [row[0], row[1]]);
        found = Some((rows.collect(), errors.max()));
    }
    found
}

/// A complex equation takes two rows of a real system: its real part, then its imaginary part.
pub(super) fn part(row: usize, value: Complex64) -> f64 {
    [value.re, value.im][row % 2]
}
