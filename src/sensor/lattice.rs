//! One filter's exact response to an input that is linear between frames.

use num_complex::Complex64;

use super::direct::Direct;
use super::kernels::series::{FINEST, Series};
use super::kernels::stencil::Stencil;
use super::passband::Passband;
use super::short_step::shorter_than;
use crate::design::Filter;
use crate::spec::Boundary;
use crate::{Error, Plane, Result};

/// The error allowed in a step, as a fraction of the largest gain. It is a bound over all frequencies.
const TOLERANCE: f64 = 1e-4;
/// A series' rounding error, over the stencil's condition number.
const ROUNDING: f64 = 1e-7;
/// Up to this many pixels, a sensitive read-out is worth the direct method's time.
const FEW_PIXELS: usize = 64 * 64;
const MOST_TERMS: usize = 4096;

/// The weights of the last nodes, and of the inputs at frames n - 1, n and n + 1.
enum Step {
    /// Read at the frames themselves, where frame n - 1 has no part.
    AtFrames(Series<3>),
    /// The last nodes have died away.
    Forgetful(Series<3>),
    /// So has frame n - 1.
    Instant(Series<2>),
    General(Series<4>),
}

enum Method {
    Series { settle: Series<1>, step: Step },
    Direct(Direct),
}

/// Takes a filter from one read-out instant to the next.
pub(crate) struct Lattice(Method);

/// Where and how a lattice is read.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'a> {
    pub size: (usize, usize),
    pub boundary: Boundary,
    /// It is read at time n + `instant`, which is above 0 and at most 1.
    pub instant: f64,
    /// The part of its output that carries the motion, at most 1.
    pub signal: f64,
    /// What its input can hold, if that is known.
    pub passband: Option<&'a Passband>,
}

impl Lattice {
    pub fn new(filter: &Filter, reading: Reading) -> Result<Self> {
        let Reading { size, instant, .. } = reading;
        let stencil = Stencil::of_filter(filter, reading.boundary);
        let allowed = TOLERANCE * stencil.kept_by_edges(size);
        let wanted = allowed * reading.signal;
        let rounding = FINEST.max(ROUNDING * stencil.condition());
        let is_coarse = rounding > allowed || wanted < FINEST && size.0 * size.1 <= FEW_PIXELS;
        // Ten times the usual error is still within what `verify` holds the model to.
        let has_series = !is_coarse || !Direct::fits(size) && rounding <= 10.0 * allowed;
        let series = || series(&stencil, filter.tau, reading, wanted.max(FINEST));
        match has_series.then(series).flatten() {
            Some(series) => Ok(Self(series)),
            None if Direct::fits(size) => {
                let direct = Direct::new(&stencil, size, filter.tau, instant)?;
                Ok(Self(Method::Direct(direct)))
            }
            None => Err(Error::input(format!(
                "filter {} is tuned too sharply for the behavioural model at {} x {}",
                filter.name, size.0, size.1
            ))
            .with_help("raise filter.dbx or filter.dv, lower filter.v0, or use fewer pixels")),
        }
    }

    /// Whether a step needs the nodes at the last instant.
    pub fn remembers(&self) -> bool {
        match &self.0 {
            Method::Series { step, .. } => matches!(step, Step::AtFrames(_) | Step::General(_)),
            Method::Direct(_) => true,
        }
    }

    /// Sets `nodes` to where they come to rest under `input`.
    pub fn settle(&self, input: &Plane, nodes: &mut Plane) {
        match &self.0 {
            Method::Series { settle, .. } => settle.apply([input], nodes),
            Method::Direct(direct) => direct.settle(input, nodes),
        }
    }

    /// Sets `nodes` from their `last` values and the inputs at frames n - 1, n and n + 1.
    pub fn step(&self, last: &Plane, [before, start, end]: [&Plane; 3], nodes: &mut Plane) {
        match &self.0 {
            Method::Series { step, .. } => match step {
                Step::AtFrames(series) => series.apply([last, start, end], nodes),
                Step::Forgetful(series) => series.apply([before, start, end], nodes),
                Step::Instant(series) => series.apply([start, end], nodes),
                Step::General(series) => series.apply([last, before, start, end], nodes),
            },
            Method::Direct(direct) => direct.step(last, [before, start, end], nodes),
        }
    }
}

/// None if that takes too many terms.
fn series(stencil: &Stencil, tau: f64, reading: Reading, allowed: f64) -> Option<Method> {
    let Reading {
        instant, passband, ..
    } = reading;
    // A slow filter sums the errors of many steps.
    let tolerance = allowed / (3.0 * tau / stencil.at_dc()).max(1.0);
    let weights = |z: Complex64| step_weights(z, tau, instant);
    let slowest = weights((stencil.centre - stencil.ellipse().0).into());
    let is_negligible = |index: usize| slowest[index].norm() * stencil.at_dc().max(1.0) < allowed;
    let step = match (is_negligible(0), is_negligible(1)) {
        (true, true) => {
            let series = fit(stencil, tolerance, weights, [2, 3])?;
            let exact = |z| [2, 3].map(|index| weights(z)[index]);
            let shorter =
                |it: &Passband| it.shorter_than(series.length(), stencil, tolerance, exact);
            Step::Instant(passband.and_then(shorter).unwrap_or(series))
        }
        (true, false) => Step::Forgetful(fit(stencil, tolerance, weights, [1, 2, 3])?),
        _ if instant == 1.0 => {
            let series = fit(stencil, tolerance, weights, [0, 2, 3])?;
            let shorter = shorter_than(series.length(), stencil, allowed, |z| ramp(z, tau, 1.0));
            Step::AtFrames(shorter.unwrap_or(series))
        }
        _ => Step::General(fit(stencil, tolerance, weights, [0, 1, 2, 3])?),
    };
    let settle = Series::fit(stencil, allowed / 4.0, MOST_TERMS, |z| [z.inv()])?;
    Some(Method::Series { settle, step })
}

fn fit<const N: usize>(
    stencil: &Stencil,
    tolerance: f64,
    weights: impl Fn(Complex64) -> [Complex64; 4],
    kept: [usize; N],
) -> Option<Series<N>> {
    Series::fit(stencil, tolerance, MOST_TERMS, |z| {
        let all = weights(z);
        kept.map(|index| all[index])
    })
}

/// The weights of s(n - 1 + φ), e(n - 1), e(n) and e(n + 1) in s(n + φ), for τ s' + z s = e.
fn step_weights(z: Complex64, tau: f64, instant: f64) -> [Complex64; 4] {
    let rest = 1.0 - instant;
    let [kept_before, from_last, to_frame] = ramp(z, tau, rest);
    let [kept, from_frame, to_instant] = ramp(z, tau, instant);
    [
        kept * kept_before,
        kept * from_last * rest,
        kept * (from_last * instant + to_frame) + from_frame + to_instant * rest,
        to_instant * instant,
    ]
}

/// The weights of s(0), e(0) and e(h) in s(h), for e linear in between. With w = z h / τ and
/// m = (1 - exp(-w)) / w they are exp(-w), (m - exp(-w)) / z and (1 - m) / z.
fn ramp(z: Complex64, tau: f64, h: f64) -> [Complex64; 3] {
    if tau == 0.0 {
        return [0.0.into(), 0.0.into(), z.inv()];
    }
    let w = z * h / tau;
    let kept = (-w).exp();
    if w.norm() < 1e-4 {
        return [kept, (0.5 - w / 3.0) * h / tau, (0.5 - w / 6.0) * h / tau];
    }
    let mean = (1.0 - kept) / w;
    [kept, (mean - kept) / z, (1.0 - mean) / z]
}
