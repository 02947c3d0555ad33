//! One filter's exact response to an input that is linear between frames.

use num_complex::Complex64;

use super::kernels::series::Series;
use super::kernels::stencil::Stencil;
use super::short_step::shorter_than;
use crate::design::Filter;
use crate::spec::Boundary;
use crate::{Error, Plane, Result};

/// The error allowed in a step, as a fraction of the largest gain. It is a bound over all frequencies.
const TOLERANCE: f64 = 1e-4;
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

/// Takes a filter from one read-out instant to the next.
pub(crate) struct Lattice {
    settle: Series<1>,
    step: Step,
}

impl Lattice {
    /// For reading at time n + `instant`, where `instant` is above 0 and at most 1.
    pub fn new(filter: &Filter, boundary: Boundary, instant: f64) -> Result<Self> {
        let stencil = Stencil::of_filter(filter, boundary);
        // A slow filter sums the errors of many steps.
        let tolerance = TOLERANCE / (3.0 * filter.tau / stencil.at_dc()).max(1.0);
        let weights = |z: Complex64| step_weights(z, filter.tau, instant);
        let slowest = weights((stencil.centre - stencil.ellipse().0).into());
        let is_negligible =
            |index: usize| slowest[index].norm() * stencil.at_dc().max(1.0) < TOLERANCE;
        let step = match (is_negligible(0), is_negligible(1)) {
            (true, true) => fit(&stencil, tolerance, weights, [2, 3]).map(Step::Instant),
            (true, false) => fit(&stencil, tolerance, weights, [1, 2, 3]).map(Step::Forgetful),
            _ if instant == 1.0 => fit(&stencil, tolerance, weights, [0, 2, 3]).map(|series| {
                let exact = |z| ramp(z, filter.tau, 1.0);
                let shorter = shorter_than(series.length(), &stencil, TOLERANCE, exact);
                Step::AtFrames(shorter.unwrap_or(series))
            }),
            _ => fit(&stencil, tolerance, weights, [0, 1, 2, 3]).map(Step::General),
        };
        let settle = Series::fit(&stencil, TOLERANCE / 4.0, MOST_TERMS, |z| [z.inv()]);
        let (step, settle) = step.zip(settle).ok_or_else(|| {
            let name = &filter.name;
            Error::input(format!(
                "filter {name} is tuned too sharply for the behavioural model"
            ))
            .with_help("raise filter.dbx or filter.dv, or lower filter.v0")
        })?;
        Ok(Self { settle, step })
    }

    /// Whether a step needs the nodes at the last instant.
    pub fn remembers(&self) -> bool {
        matches!(self.step, Step::AtFrames(_) | Step::General(_))
    }

    /// Sets `nodes` to where they come to rest under `input`.
    pub fn settle(&self, input: &Plane, nodes: &mut Plane) {
        self.settle.apply([input], nodes);
    }

    /// Sets `nodes` from their `last` values and the inputs at frames n - 1, n and n + 1.
    pub fn step(&self, last: &Plane, [before, start, end]: [&Plane; 3], nodes: &mut Plane) {
        match &self.step {
            Step::AtFrames(series) => series.apply([last, start, end], nodes),
            Step::Forgetful(series) => series.apply([before, start, end], nodes),
            Step::Instant(series) => series.apply([start, end], nodes),
            Step::General(series) => series.apply([last, before, start, end], nodes),
        }
    }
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
