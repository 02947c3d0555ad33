//! Stability, from closed forms: the system matrix is so far from normal that an eigenvalue
//! routine gives wrong poles from about a hundred nodes on.

use std::f64::consts::PI;

use serde::Serialize;

use super::growth::peak_growth;
use crate::design::{Array, Filter, Gains};
use crate::spec::Boundary;
use crate::table::significant;
use crate::{Chip, Error, ErrorKind, Result};

/// Whether a filter settles, how fast, and how much it amplifies a disturbance on the way.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stability {
    /// Whether the margin is positive and every pole negative.
    pub stable: bool,
    /// The largest real part among the finite array's poles, per frame; -∞ with no capacitor.
    pub slowest_pole: f64,
    /// The endless lattice's margin: 2 + 1/α - |a + b| on a line, and
    /// 4 + 1/α - |ax + bx| - |ay + by| on a sheet.
    pub margin: f64,
    /// The peak over time of ‖exp(At)‖₂, at least 1; infinite where a pole is not negative.
    pub growth: f64,
    /// Whether `growth` is only that of the first 256 nodes of a longer axis, along which a
    /// disturbance travels further than that.
    pub growth_is_partial: bool,
}

impl Stability {
    /// The stability of `filter`, built on `array`.
    pub fn of(filter: &Filter, array: &Array) -> Self {
        let slowest_pole = slowest_pole(filter, array);
        let (growth, growth_is_partial) = match slowest_pole < 0.0 {
            true => peak_growth(filter, array),
            false => (f64::INFINITY, false),
        };
        Self {
            stable: is_stable(filter, array),
            slowest_pole,
            margin: margin(filter),
            growth,
            growth_is_partial,
        }
    }
}

fn is_stable(filter: &Filter, array: &Array) -> bool {
    margin(filter) > 0.0 && slowest_pole(filter, array) < 0.0
}

/// |a + b|, summed over the axes.
pub(super) fn gain_total(filter: &Filter) -> f64 {
    filter.axes().map(|gains| gains.sum().abs()).sum()
}

pub(super) fn margin(filter: &Filter) -> f64 {
    let spare = filter.axes().map(|gains| 2.0 - gains.sum().abs());
    spare.sum::<f64>() + 1.0 / filter.alpha
}

/// The system matrix is a sum over the axes, so its slowest pole is (α Σ (μ - 2) - 1) / τ.
pub(super) fn slowest_pole(filter: &Filter, array: &Array) -> f64 {
    let axes = filter.axes().zip([array.columns, array.rows]);
    let lateral = axes.map(|(gains, nodes)| top_eigenvalue(gains, nodes, array.boundary) - 2.0);
    (filter.alpha * lateral.sum::<f64>() - 1.0) / filter.tau
}

/// μ, the largest real part among the eigenvalues of s ↦ a s[x-1] + b s[x+1] on N nodes:
///
/// ```text
/// ring       (a + b) cos k + j (b - a) sin k,  k = 2π m / N
/// grounded   2 √(ab) cos(π m / (N + 1)),       m = 1 … N
/// mirror     a + b, and 2 √(ab) cos(π m / N),  m = 1 … N - 1
/// ```
///
/// A mirror's uniform state is its first mode, and the differences between its nodes obey the
/// equation of N - 1 grounded nodes.
fn top_eigenvalue(gains: Gains, nodes: usize, boundary: Boundary) -> f64 {
    let grounded = |nodes: usize| {
        let coupling = (gains.a * gains.b).max(0.0).sqrt();
        2.0 * coupling * (PI / (nodes + 1) as f64).cos()
    };
    match boundary {
        Boundary::Grounded => grounded(nodes),
        Boundary::Mirror => gains.sum().max(grounded(nodes - 1)),
        Boundary::Ring => {
            let fastest_wave = 2.0 * PI * (nodes / 2) as f64 / nodes as f64;
            gains.sum().max(gains.sum() * fastest_wave.cos())
        }
    }
}

/// The largest [`gain_total`] over its limit, among a chip's filters: below 1 if it is stable.
pub(crate) fn instability(chip: &Chip) -> f64 {
    let ratio = |filter| gain_total(filter) / (gain_total(filter) + margin(filter));
    chip.filters().map(ratio).fold(0.0, f64::max)
}

/// Fails, and says what to change, unless every filter of the chip is stable. It takes no time.
pub fn require_stable(chip: &Chip) -> Result<()> {
    let mut lattices = chip.lattices();
    let Some(filter) = lattices.find(|filter| !is_stable(filter, chip.array())) else {
        return Ok(());
    };
    let error = Error::new(ErrorKind::Unstable, cause(filter, chip.array()));
    let error = error.with_help(remedy(filter));
    Err(error.in_file(chip.spec().document().origin()))
}

fn cause(filter: &Filter, array: &Array) -> String {
    let (total, limit) = match array.is_line {
        true => ("|a + b|", "2 + 1/α"),
        false => ("|ax + bx| + |ay + by|", "4 + 1/α"),
    };
    let pole = slowest_pole(filter, array);
    let effect = match pole < 0.0 {
        true => {
            "this array's poles are negative, but it amplifies a disturbance as it travels".into()
        }
        false => format!("its slowest pole is +{} per frame", significant(pole, 4)),
    };
    format!(
        "the filter {} is unstable: {total} = {} is not below {limit} = {}; {effect}",
        filter.name,
        significant(gain_total(filter), 7),
        significant(gain_total(filter) + margin(filter), 7),
    )
}

fn remedy(filter: &Filter) -> String {
    let sum = filter.x.sum().abs();
    let excess = 1.0 / filter.alpha - margin(filter);
    format!(
        "reduce filter.a and filter.b until |a + b| is below {} (a + b = 2 is always stable), \
         or reduce filter.alpha below {}",
        significant(sum + margin(filter), 7),
        significant(1.0 / excess, 7),
    )
}
