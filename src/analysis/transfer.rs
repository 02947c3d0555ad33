//! The transfer function of an endless lattice.

use std::f64::consts::TAU;
use std::fmt;

use num_complex::Complex64;
use serde::Serialize;

use super::require_stable;
use crate::design::{Filter, Gains};
use crate::table::{significant, write_table};
use crate::{Chip, Result, Warning, bail};

/// Frequencies beyond this leave too few digits for a phase.
const MAX_FREQUENCY: f64 = 1e9;

/// The wave exp(j 2π (fx x + fy y + ft t)). One that moves at (vx, vy) has ft = -(fx vx + fy vy).
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Frequency {
    /// Cycles a pixel along x.
    pub fx: f64,
    /// Cycles a pixel along y.
    pub fy: f64,
    /// Cycles a frame.
    pub ft: f64,
}

impl Frequency {
    /// A frequency in cycles a pixel and cycles a frame.
    pub fn new(fx: f64, fy: f64, ft: f64) -> Self {
        Self { fx, fy, ft }
    }
}

/// What one axis adds to 1/H: α (2 - (a + b) cos k) + j α (a - b) sin k.
pub(super) fn axis_term(alpha: f64, gains: Gains, k: f64) -> Complex64 {
    // 1 - cos k as 2 sin²(k/2) keeps its digits at small k, where α can be large.
    let spread = 2.0 * gains.sum() * (k / 2.0).sin().powi(2);
    alpha * Complex64::new(2.0 - gains.sum() + spread, gains.difference() * k.sin())
}

/// H, with k = 2π fx and ω = 2π ft; a sheet adds the same terms in y:
///
/// ```text
/// H = 1 / (1 + α (2 - (a + b) cos k) + j (ωτ + α (a - b) sin k))
/// ```
pub fn exact_gain(filter: &Filter, at: Frequency) -> Complex64 {
    let axes = filter.axes().zip([at.fx, at.fy]);
    let lateral = axes.map(|(gains, f)| axis_term(filter.alpha, gains, TAU * f));
    (Complex64::new(1.0, TAU * at.ft * filter.tau) + lateral.sum::<Complex64>()).inv()
}

/// The paper's approximation of H, with cos k = 1 - k²/2 and sin k = k:
///
/// ```text
/// H ≈ H0 / (1 + 2 (fx² + fy²) / ΔBx² + 2j (ft + vx fx + vy fy) / ΔBt)
/// ```
pub fn approximate_gain(filter: &Filter, at: Frequency) -> Complex64 {
    // In circuit values, so that it holds too for a filter that has no ΔBx or no ΔBt.
    let lateral = filter.axes().zip([at.fx, at.fy]).map(|(gains, f)| {
        let k = TAU * f;
        filter.alpha * Complex64::new(gains.sum() * k * k / 2.0, gains.difference() * k)
    });
    let local = Complex64::new(1.0 + filter.leak(), TAU * at.ft * filter.tau);
    (local + lateral.sum::<Complex64>()).inv()
}

/// One filter's H at one frequency.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FilterGain {
    /// The filter's name.
    pub name: String,
    /// [`exact_gain`], as real and imaginary parts.
    pub exact: [f64; 2],
    /// [`approximate_gain`], as real and imaginary parts.
    pub approximate: [f64; 2],
}

/// Every filter's H at one frequency.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Response {
    /// The frequency.
    #[serde(flatten)]
    pub frequency: Frequency,
    /// Whether every filter is stable. An unstable one never settles to its H.
    pub stable: bool,
    /// The velocity-tuned filters.
    pub filters: Vec<FilterGain>,
    /// The reference sheets.
    pub references: Vec<FilterGain>,
    /// What is odd about the frequency.
    pub warnings: Vec<Warning>,
}

/// H of each of a chip's filters.
pub fn response(chip: &Chip, at: Frequency) -> Result<Response> {
    for (name, value) in [("fx", at.fx), ("fy", at.fy), ("ft", at.ft)] {
        if !(..=MAX_FREQUENCY).contains(&value.abs()) {
            bail!("{name} is {value:e}: it must be a number within ±{MAX_FREQUENCY:e}");
        }
    }
    let parts = |gain: Complex64| [gain.re, gain.im];
    let gain = |filter: &Filter| FilterGain {
        name: filter.name.clone(),
        exact: parts(exact_gain(filter, at)),
        approximate: parts(approximate_gain(filter, at)),
    };
    let references = chip.banks().iter().filter_map(|bank| bank.reference());
    Ok(Response {
        frequency: at,
        stable: require_stable(chip).is_ok(),
        filters: chip.filters().map(gain).collect(),
        references: references.map(gain).collect(),
        warnings: oddities(chip, at),
    })
}

fn oddities(chip: &Chip, at: Frequency) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if chip.array().is_line && at.fy != 0.0 {
        warnings.push(Warning::new(
            "this array is a line, so fy has no effect",
            "leave fy out, or give array.size two numbers",
        ));
    }
    if at.fx.abs().max(at.fy.abs()) > 0.5 {
        warnings.push(Warning::new(
            "above 0.5 cycles a pixel a sinusoid is an alias of a slower one, and the approximation fails",
            "give fx and fy in cycles a pixel, from -0.5 to 0.5",
        ));
    }
    warnings
}

impl fmt::Display for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Frequency { fx, fy, ft } = self.frequency;
        writeln!(
            f,
            "H at fx = {fx} and fy = {fy} cycles a pixel, ft = {ft} cycles a frame\n"
        )?;
        let polar = |[re, im]: [f64; 2]| {
            let phase = im.atan2(re).to_degrees();
            [significant(re.hypot(im), 6), format!("{phase:.2}°")]
        };
        let rows = self.filters.iter().chain(&self.references).map(|gain| {
            let cells = [polar(gain.exact), polar(gain.approximate)].concat();
            [vec![gain.name.clone()], cells].concat()
        });
        let headings = ["filter", "|H|", "phase", "approximate |H|", "phase"];
        write_table(f, &headings, rows)
    }
}
