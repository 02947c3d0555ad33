//! The currents into the nodes of a lattice whose every part is different.

use std::ops::Range;

use kinetina_base::vectorise;

use crate::Plane;
use crate::design::mismatch::{Branch, Mismatch};
use crate::design::{Array, Filter};
use crate::spec::Boundary;

/// Nodes, row after row, inside a border one cell wide, so that one flat loop reaches them all.
/// The border holds 0, which is ground, or on a ring a copy of the opposite edge.
#[derive(Debug, Clone, Copy)]
pub(super) struct Grid {
    columns: usize,
    rows: usize,
    wraps: bool,
}

impl Grid {
    pub(super) fn of(array: &Array) -> Self {
        Self {
            columns: array.columns,
            rows: array.rows,
            wraps: array.boundary == Boundary::Ring,
        }
    }

    pub(super) fn zeros(&self) -> Vec<f32> {
        vec![0.0; self.stride() * (self.rows + 2)]
    }

    pub(super) fn stride(&self) -> usize {
        self.columns + 2
    }

    pub(super) fn index(&self, x: usize, y: usize) -> usize {
        (y + 1) * self.stride() + x + 1
    }

    pub(super) fn row(&self, y: usize) -> Range<usize> {
        self.index(0, y)..self.index(self.columns, y)
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let grid = *self;
        (0..grid.rows).map(move |y| grid.row(y))
    }

    /// From the first node to the last, with the border cells between the rows.
    fn span(&self) -> Range<usize> {
        self.index(0, 0)..self.index(self.columns, self.rows - 1)
    }

    pub(super) fn to_plane(self, cells: &[f32]) -> Plane {
        Plane::from_fn(self.columns, self.rows, |x, y| cells[self.index(x, y)])
    }

    fn wrap(&self, cells: &mut [f32]) {
        if !self.wraps {
            return;
        }
        for row in self.rows() {
            cells[row.start - 1] = cells[row.end - 1];
            cells[row.end] = cells[row.start];
        }
        let (first, last) = (self.row(0), self.row(self.rows - 1));
        cells.copy_within(last.clone(), first.start - self.stride());
        cells.copy_within(first, last.start + self.stride());
    }
}

/// The input between two frames, in volts: `start` + t `rise`, for t from 0 to 1.
#[derive(Debug, Clone)]
pub(super) struct Ramp {
    grid: Grid,
    start: Vec<f32>,
    rise: Vec<f32>,
}

impl Ramp {
    /// An input of 0.
    pub(super) fn new(grid: Grid) -> Self {
        Self {
            grid,
            start: grid.zeros(),
            rise: grid.zeros(),
        }
    }

    pub(super) fn set(&mut self, from: &Plane, to: &Plane) {
        for (y, row) in self.grid.rows().enumerate() {
            let cells = self.start[row.clone()].iter_mut().zip(&mut self.rise[row]);
            for ((start, rise), (from, to)) in cells.zip(from.row(y).iter().zip(to.row(y))) {
                (*start, *rise) = (*from, to - from);
            }
        }
    }
}

/// What turns a branch's voltage into its current.
#[derive(Debug, Clone)]
enum Law {
    /// The offsets add up to one constant rate a node.
    Linear {
        bias: Vec<f32>,
    },
    Saturating {
        volts: f32,
        offsets: [Vec<f32>; 6],
    },
}

/// The right-hand side of, at each node,
///
/// ```text
/// ds/dt = Σ rate · f(v - s + offset)          rate = weight · gain / (τ · capacitor)
/// ```
///
/// over its branches. A sheet with no capacitor takes τ = 1, and only its steady state means anything.
#[derive(Debug, Clone)]
pub(super) struct Stencil {
    pub grid: Grid,
    /// In the order of [`Branch::ALL`], per frame.
    rates: [Vec<f32>; 6],
    law: Law,
}

/// The factors in out = `kept` · out + `state` · s + `rate` · ds/dt.
#[derive(Debug, Clone, Copy)]
pub(super) struct Mix {
    pub kept: f32,
    pub state: f32,
    pub rate: f32,
}

impl Mix {
    /// ds/dt alone.
    pub const RATE: Self = Self {
        kept: 0.0,
        state: 0.0,
        rate: 1.0,
    };
}

/// The factors in out = `scale` (A + `shift`) y - out + `of_slope` · ds/dt + `of_rise` · r, where A
/// is the small-signal lattice and r is how fast the input's part of ds/dt rises.
#[derive(Debug, Clone, Copy)]
pub(super) struct Term {
    pub scale: f32,
    pub shift: f32,
    pub of_slope: f32,
    pub of_rise: f32,
}

/// Where the poles of the small-signal lattice can be, per frame.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spectrum {
    /// No real part is below minus this.
    pub fastest: f32,
    /// No real part is above minus this; so the lattice is stable if it is positive.
    pub slowest: f32,
    /// The largest imaginary part: the speed at which a node carries signals along.
    pub drift: f32,
}

impl Stencil {
    pub(super) fn new(filter: &Filter, array: &Array, mismatch: &Mismatch) -> Self {
        let (grid, draws) = (Grid::of(array), mismatch.draws(filter));
        let mut rates = Branch::ALL.map(|_| grid.zeros());
        let mut offsets = Branch::ALL.map(|_| grid.zeros());
        let mut per_frame = vec![1.0; array.columns];
        for y in 0..array.rows {
            if filter.tau > 0.0 {
                for (x, per_frame) in per_frame.iter_mut().enumerate() {
                    *per_frame = 1.0 / (filter.tau * draws.capacitor(x, y));
                }
            }
            for branch in Branch::ALL {
                let weight_at = |x| branch.weight(filter, array, x, y);
                let (inside, last) = (weight_at(1), array.columns - 1);
                let [rates, offsets] = [&mut rates, &mut offsets]
                    .map(|planes| &mut planes[branch as usize][grid.row(y)]);
                for (x, per_frame) in per_frame.iter().enumerate() {
                    let weight = if x == 0 || x == last {
                        weight_at(x)
                    } else {
                        inside
                    };
                    if weight != 0.0 {
                        let part = draws.transconductor(branch, x, y);
                        rates[x] = (weight * part.gain * per_frame) as f32;
                        offsets[x] = part.offset as f32;
                    }
                }
            }
        }
        let law = match mismatch.saturation {
            Some(volts) => Law::Saturating {
                volts: volts as f32,
                offsets,
            },
            None => Law::Linear {
                bias: summed_products(&rates, &offsets),
            },
        };
        Self { grid, rates, law }
    }

    /// The same gains, with no offsets and no saturation.
    pub(super) fn small_signal(&self) -> Self {
        let bias = self.grid.zeros();
        Self {
            grid: self.grid,
            rates: self.rates.clone(),
            law: Law::Linear { bias },
        }
    }

    pub(super) fn is_linear(&self) -> bool {
        matches!(self.law, Law::Linear { .. })
    }

    /// From Gershgorin's discs, and from each node's own imbalance.
    pub(super) fn spectrum(&self) -> Spectrum {
        let mut bounds = Spectrum {
            fastest: 0.0,
            slowest: f32::MAX,
            drift: 0.0,
        };
        let Grid {
            columns,
            rows,
            wraps,
        } = self.grid;
        // The lone branch of a node at a mirror edge is no sign of drift.
        let is_inside = |at: usize, count: usize| f32::from(wraps || (at > 0 && at + 1 < count));
        for (x, y) in (0..rows).flat_map(|y| (0..columns).map(move |x| (x, y))) {
            let node = self.grid.index(x, y);
            let rate = |branch: Branch| self.rates[branch as usize][node];
            let (left, right) = (rate(Branch::Left), rate(Branch::Right));
            let (above, below) = (rate(Branch::Above), rate(Branch::Below));
            let centre = rate(Branch::Input) + left + right + above + below + rate(Branch::Leak);
            let radius = left.abs() + right.abs() + above.abs() + below.abs();
            let drift = is_inside(x, columns) * (left - right).abs()
                + is_inside(y, rows) * (above - below).abs();
            bounds.fastest = bounds.fastest.max(centre + radius);
            bounds.slowest = bounds.slowest.min(centre - radius);
            bounds.drift = bounds.drift.max(drift);
        }
        bounds
    }

    /// Mixes the state and its rate at `time` on the ramp into `out`.
    pub(super) fn mix(&self, out: &mut [f32], state: &mut [f32], input: (&Ramp, f32), mix: Mix) {
        self.grid.wrap(state);
        mix_nodes(
            &mut out[self.grid.span()],
            self,
            state,
            input.0,
            input.1,
            mix,
        );
    }

    /// Takes `out` through one [`Term`] of a series, given ds/dt and the ramp.
    pub(super) fn recur(&self, out: &mut [f32], y: &mut [f32], drive: (&[f32], &Ramp), term: Term) {
        self.grid.wrap(y);
        let (slope, rise) = (drive.0, &drive.1.rise);
        recur_nodes(&mut out[self.grid.span()], self, y, [slope, rise], term);
    }
}

fn summed_products(rates: &[Vec<f32>; 6], offsets: &[Vec<f32>; 6]) -> Vec<f32> {
    let mut sums = vec![0.0; rates[0].len()];
    for (rates, offsets) in rates.iter().zip(offsets) {
        for (sum, (rate, offset)) in sums.iter_mut().zip(rates.iter().zip(offsets)) {
            *sum += rate * offset;
        }
    }
    sums
}

/// The [7/6] Padé approximant, which is within 1e-4 everywhere and, unlike the library's, vectorises.
#[inline(always)]
fn tanh(x: f32) -> f32 {
    let x = x.clamp(-4.97, 4.97);
    let square = x * x;
    let above = 135_135.0 + square * (17_325.0 + square * (378.0 + square));
    let below = 135_135.0 + square * (62_370.0 + square * (3150.0 + square * 28.0));
    x * above / below
}

vectorise! {
    // No fused multiply-add is used, so every instruction set gives the same bits.
    fn mix_nodes(out: &mut [f32], stencil: &Stencil, state: &[f32], ramp: &Ramp, time: f32, mix: Mix) {
        let (count, first) = (out.len(), stencil.grid.span().start);
        let stride = stencil.grid.stride();
        // Slices of a length that the compiler can see to be equal need no bounds checks.
        macro_rules! nodes {
            ($cells:expr) => {
                &$cells[first..][..count]
            };
            (each $planes:expr) => {
                [
                    nodes!($planes[0]),
                    nodes!($planes[1]),
                    nodes!($planes[2]),
                    nodes!($planes[3]),
                    nodes!($planes[4]),
                    nodes!($planes[5]),
                ]
            };
        }
        let (own, start, rise) = (nodes!(state), nodes!(ramp.start), nodes!(ramp.rise));
        let (left, right) = (&state[first - 1..][..count], &state[first + 1..][..count]);
        let above = &state[first - stride..][..count];
        let below = &state[first + stride..][..count];
        let [g0, g1, g2, g3, g4, g5] = nodes!(each stencil.rates);
        match &stencil.law {
            Law::Linear { bias } => {
                let bias = nodes!(bias);
                for i in 0..count {
                    let s = own[i];
                    let rate = g0[i] * (start[i] + time * rise[i] - s)
                        + (g1[i] * (left[i] - s) + g2[i] * (right[i] - s))
                        + (g3[i] * (above[i] - s) + g4[i] * (below[i] - s))
                        + (bias[i] - g5[i] * s);
                    out[i] = mix.kept * out[i] + mix.state * s + mix.rate * rate;
                }
            }
            Law::Saturating { volts, offsets } => {
                let [o0, o1, o2, o3, o4, o5] = nodes!(each offsets);
                let (per_volt, scale) = (volts.recip(), mix.rate * volts);
                for i in 0..count {
                    let s = own[i];
                    let rate = g0[i] * tanh((start[i] + time * rise[i] - s + o0[i]) * per_volt)
                        + g1[i] * tanh((left[i] - s + o1[i]) * per_volt)
                        + g2[i] * tanh((right[i] - s + o2[i]) * per_volt)
                        + g3[i] * tanh((above[i] - s + o3[i]) * per_volt)
                        + g4[i] * tanh((below[i] - s + o4[i]) * per_volt)
                        + g5[i] * tanh((o5[i] - s) * per_volt);
                    out[i] = mix.kept * out[i] + mix.state * s + scale * rate;
                }
            }
        }
    }

    fn recur_nodes(out: &mut [f32], stencil: &Stencil, y: &[f32], drive: [&[f32]; 2], term: Term) {
        let (count, first) = (out.len(), stencil.grid.span().start);
        let (stride, rates) = (stencil.grid.stride(), &stencil.rates);
        macro_rules! nodes {
            ($($cells:expr),*) => {
                ($(&$cells[first..][..count]),*)
            };
        }
        let (own, slope, rise) = nodes!(y, drive[0], drive[1]);
        let (g0, g1, g2, g3, g4, g5) =
            nodes!(rates[0], rates[1], rates[2], rates[3], rates[4], rates[5]);
        let (left, right) = (&y[first - 1..][..count], &y[first + 1..][..count]);
        let (above, below) = (&y[first - stride..][..count], &y[first + stride..][..count]);
        for i in 0..count {
            let s = own[i];
            let shifted = (term.shift - g0[i] - g5[i]) * s
                + (g1[i] * (left[i] - s) + g2[i] * (right[i] - s))
                + (g3[i] * (above[i] - s) + g4[i] * (below[i] - s));
            let drive = term.of_slope * slope[i] + term.of_rise * g0[i] * rise[i];
            out[i] = term.scale * shifted + (drive - out[i]);
        }
    }
}
