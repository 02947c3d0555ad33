//! What a filter makes of a moving impulse: the shape of its output, and its energy.
//!
//! An impulse at velocity v has its spectrum on ft = -v·f, so the output is a fixed shape g that
//! moves with it, whose transform is G(f) = H(f, -v·f).

use std::f64::consts::{PI, SQRT_2, TAU};
use std::fmt;

use num_complex::Complex64;
use rustfft::FftDirection;
use serde::Serialize;

use super::require_stable;
use super::transfer::axis_term;
use crate::design::{Filter, Gains, MAX_SIDE};
use crate::fourier::fft;
use crate::table::{significant, write_table};
use crate::{Chip, Result, bail};

/// The fastest impulse, in pixels a frame; the same as the fastest tuning.
const MAX_SPEED: f64 = 1e4;
/// How far either side of the impulse [`moving_impulse`] gives the output, in pixels.
const REACH: usize = 16;

/// A filter's output along x around a moving impulse. On a sheet it is summed over y.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ImpulseResponse {
    /// Pixels to the right of the impulse.
    pub offsets: Vec<f64>,
    /// The lattice's output at each offset, for an impulse with nothing above 0.5 cycles a pixel.
    pub exact: Vec<f64>,
    /// The paper's two exponentials at each offset.
    pub approximate: Vec<f64>,
}

/// The output within `reach` pixels (at most [`MAX_SIDE`]) of an impulse that moves at `velocity`.
///
/// With Δv = vx - v0, the approximation is
///
/// ```text
/// g(x) = H0 π ΔBx / (√2 S) · exp(-√2 π ΔBx (S |x| + D x))     D = √2 Δv / ΔV,  S = √(1 + D²)
/// ```
///
/// so the longer tail trails an impulse that is faster than the tuning.
pub fn impulse_response(filter: &Filter, velocity: [f64; 2], reach: usize) -> ImpulseResponse {
    let reach = reach.min(MAX_SIDE) as isize;
    let tuning = filter.tuning();
    let detuning = detuning(filter, velocity)[0] * SQRT_2;
    let steepness = detuning.hypot(1.0);
    let scale = SQRT_2 * PI * tuning.dbx;
    let approximate = |x: f64| {
        let decay = scale * (steepness * x.abs() + detuning * x);
        tuning.dc_gain * scale / (2.0 * steepness) * (-decay).exp()
    };
    // The transform wraps around, so it must hold the longer tail.
    let tail = (steepness + detuning.abs()) / scale;
    let length = ((40.0 * tail).min(1e6) as usize + 8 * reach as usize).max(4096);
    let shape = periodic_shape(filter, velocity[0], length.next_power_of_two());
    let exact = |x: isize| shape[x.rem_euclid(shape.len() as isize) as usize];
    let offsets: Vec<f64> = (-reach..=reach).map(|x| x as f64).collect();
    ImpulseResponse {
        exact: (-reach..=reach).map(exact).collect(),
        approximate: offsets.iter().copied().map(approximate).collect(),
        offsets,
    }
}

fn periodic_shape(filter: &Filter, speed: f64, length: usize) -> Vec<f64> {
    let across = filter.y.map_or(0.0, |y| axis_term(filter.alpha, y, 0.0).re);
    let gain = |bin: usize| {
        let f = bin as f64 / length as f64;
        (1.0 + across + moving_term(filter, filter.x, speed, f - f.round())).inv()
    };
    let mut spectrum: Vec<Complex64> = (0..length).map(gain).collect();
    fft(&mut spectrum, FftDirection::Inverse);
    spectrum.iter().map(|sum| sum.re / length as f64).collect()
}

/// What one axis adds to 1/G at the spatial frequency `f`.
fn moving_term(filter: &Filter, gains: Gains, speed: f64, f: f64) -> Complex64 {
    let k = TAU * f;
    axis_term(filter.alpha, gains, k) - Complex64::new(0.0, k * speed * filter.tau)
}

/// (v - v0) / ΔV along each axis; 0 for a sheet with no capacitor.
fn detuning(filter: &Filter, velocity: [f64; 2]) -> [f64; 2] {
    let tuning = filter.tuning();
    let along = |axis: usize| (velocity[axis] - tuning.velocity[axis]) / tuning.dv();
    [along(0), filter.y.map_or(0.0, |_| along(1))]
}

/// The energy of the output, ∫ |G(f)|² df over ±0.5 cycles a pixel, for a unit impulse or white
/// texture that moves at `velocity`.
pub fn exact_energy(filter: &Filter, velocity: [f64; 2]) -> f64 {
    let [dx, dy] = detuning(filter, velocity);
    // `min` also replaces the NaN of a filter that has no ΔBx.
    let width = (filter.tuning().dbx / (1.0 + 3.0 * dx.hypot(dy))).min(0.5);
    let points = if filter.y.is_some() { 384 } else { 4096 };
    let terms = |gains: Gains, speed: f64| -> Vec<(Complex64, f64)> {
        let term = |(f, weight)| (moving_term(filter, gains, speed, f), weight);
        quadrature(width, points).map(term).collect()
    };
    let along_x = terms(filter.x, velocity[0]);
    let along_y = match filter.y {
        Some(gains) => terms(gains, velocity[1]),
        None => vec![(Complex64::ZERO, 1.0)],
    };
    let row = |&(y, y_weight): &(Complex64, f64)| {
        let power = |&(x, weight): &(Complex64, f64)| weight / (1.0 + x + y).norm_sqr();
        y_weight * along_x.iter().map(power).sum::<f64>()
    };
    along_y.iter().map(row).sum()
}

/// Frequencies and weights for ±0.5: the midpoint rule in u, where f = width · sinh u, which puts
/// the points where a narrow peak is.
fn quadrature(width: f64, points: usize) -> impl Iterator<Item = (f64, f64)> {
    let step = 2.0 * (0.5 / width).asinh() / points as f64;
    (0..points).map(move |index| {
        let u = (index as f64 + 0.5 - points as f64 / 2.0) * step;
        (width * u.sinh(), width * u.cosh() * step)
    })
}

/// The paper's formulas for that energy, with Δv = |v - v0|:
///
/// ```text
/// line    H0² π ΔBx / (2 √2 √(1 + 2 Δv² / ΔV²))
/// sheet   H0² π ΔBx² / (2 √(1 + Δv² / ΔV²))
/// ```
pub fn approximate_energy(filter: &Filter, velocity: [f64; 2]) -> f64 {
    let tuning = filter.tuning();
    let [dx, dy] = detuning(filter, velocity);
    let energy = match filter.y {
        None => PI * tuning.dbx / (2.0 * SQRT_2 * (SQRT_2 * dx).hypot(1.0)),
        Some(_) => PI * tuning.dbx.powi(2) / (2.0 * dx.hypot(dy).hypot(1.0)),
    };
    tuning.dc_gain.powi(2) * energy
}

/// One filter's answer to a moving impulse.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FilterImpulse {
    /// The filter's name.
    pub name: String,
    /// [`exact_energy`].
    pub exact_energy: f64,
    /// [`approximate_energy`].
    pub approximate_energy: f64,
    /// The shape of the output.
    pub impulse: ImpulseResponse,
}

/// Every filter's answer to a moving impulse.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MovingImpulse {
    /// The impulse's velocity, in pixels a frame.
    pub velocity: [f64; 2],
    /// Whether every filter is stable. An unstable one never settles to this output.
    pub stable: bool,
    /// The velocity-tuned filters.
    pub filters: Vec<FilterImpulse>,
}

pub(crate) fn check_velocity(chip: &Chip, velocity: [f64; 2]) -> Result<()> {
    if !velocity.iter().all(|speed| speed.abs() <= MAX_SPEED) {
        bail!("a velocity's components must be numbers within ±{MAX_SPEED} pixels a frame");
    }
    if chip.array().is_line && velocity[1] != 0.0 {
        bail!("this array is a line, so vy must be 0");
    }
    Ok(())
}

/// What each of a chip's filters makes of an impulse that moves at `velocity`.
pub fn moving_impulse(chip: &Chip, velocity: [f64; 2]) -> Result<MovingImpulse> {
    check_velocity(chip, velocity)?;
    let answer = |filter: &Filter| FilterImpulse {
        name: filter.name.clone(),
        exact_energy: exact_energy(filter, velocity),
        approximate_energy: approximate_energy(filter, velocity),
        impulse: impulse_response(filter, velocity, REACH),
    };
    Ok(MovingImpulse {
        velocity,
        stable: require_stable(chip).is_ok(),
        filters: chip.filters().map(answer).collect(),
    })
}

impl fmt::Display for MovingImpulse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [vx, vy] = self.velocity;
        writeln!(f, "A unit impulse at ({vx}, {vy}) pixels a frame\n")?;
        let rows = self.filters.iter().map(|filter| {
            let peak = filter.impulse.exact.iter().copied().fold(0.0, f64::max);
            let figures = [filter.exact_energy, filter.approximate_energy, peak];
            let figures = figures.map(|figure| significant(figure, 5));
            [std::slice::from_ref(&filter.name), &figures].concat()
        });
        let headings = ["filter", "energy", "approximate energy", "peak"];
        write_table(f, &headings, rows)
    }
}
