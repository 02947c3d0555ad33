//! A sheet of mismatched, saturating OTAs, solved at each sub-step from where it was heading.

use std::mem::swap;

use crate::design::mismatch::{Branch, Mismatch};
use crate::design::{Array, Filter};
use crate::sensor::kernels::pixelwise::update_slices;
use crate::sensor::kernels::simd::{larger, smaller};

/// What the sweeps leave of the error in a sub-step's first guess: in a sheet with no capacitor,
/// and in a filter, where the guess is the better.
const LEFT_OVER: [f64; 2] = [0.04, 0.1];

/// Vs tanh(v / Vs), as a ratio of polynomials that is within 2%.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tanh {
    /// 1 / (15 Vs²).
    bend: f32,
    /// Where the ratio reaches Vs.
    end: f32,
}

impl Tanh {
    /// A straight line without a `saturation`.
    pub fn new(saturation: Option<f64>) -> Self {
        let saturation = saturation.unwrap_or(f64::INFINITY);
        Self {
            bend: (saturation.powi(-2) / 15.0) as f32,
            end: (2.28 * saturation) as f32,
        }
    }

    #[inline(always)]
    pub fn of(self, volts: f32) -> f32 {
        let volts = smaller(larger(volts, -self.end), self.end);
        let square = self.bend * volts * volts;
        volts * (1.0 + square) / (1.0 + 6.0 * square)
    }
}

/// Nodes that obey Σ gain · tanh(source - s) + drive = load · s.
pub(super) struct Sheet {
    width: usize,
    /// Of the OTAs from the input and from each neighbour, in the order of [`Branch::ALL`].
    gains: [Vec<f32>; 5],
    /// The current that their offsets drive.
    pub offsets: Vec<f32>,
    curve: Tanh,
    load: f32,
    /// One over the middle of the spectrum, and each sweep's Chebyshev weight.
    relaxation: f32,
    weights: Vec<f32>,
    /// The voltages now, those a sub-step ago, and room; each with a row before and after it.
    planes: [Vec<f32>; 3],
}

/// Half the width of a lattice's spectrum, over its middle.
pub(super) fn contraction(filter: &Filter, load: f64) -> f64 {
    let sides = || {
        filter
            .axes()
            .flat_map(|it| [it.a, it.b])
            .map(|it| filter.alpha * it)
    };
    sides().map(f64::abs).sum::<f64>() / (1.0 + load + sides().sum::<f64>())
}

/// The output conductance of all a node's OTAs, over the input's gm.
pub(super) fn leak(filter: &Filter, mismatch: &Mismatch) -> f64 {
    let sides = filter
        .axes()
        .map(|it| filter.alpha * (it.a.abs() + it.b.abs()));
    (1.0 + sides.sum::<f64>()) / mismatch.pixel.amplifier_gain
}

impl Sheet {
    /// `line_error` is the factor on every OTA of one designed weight, which share a bias line.
    pub fn new(
        (filter, array): (&Filter, &Array),
        mismatch: &Mismatch,
        load: f64,
        line_error: &dyn Fn(f64) -> f64,
    ) -> Self {
        let (draws, width) = (mismatch.draws(filter), array.columns);
        let mut offsets = vec![0.0; array.pixels()];
        let gains = std::array::from_fn(|index| {
            let branch = Branch::ALL[index];
            let inside = Array {
                boundary: crate::spec::Boundary::Ring,
                ..*array
            };
            let shared = line_error(branch.weight(filter, &inside, 0, 0));
            let gain = |(node, offset): (usize, &mut f32)| {
                let (x, y) = (node % width, node / width);
                let own = draws.transconductor(branch, x, y);
                let capacitor = if load > 0.0 {
                    draws.capacitor(x, y)
                } else {
                    1.0
                };
                let gain = branch.weight(filter, array, x, y) * shared * own.gain / capacitor;
                *offset += (gain * own.offset) as f32;
                gain as f32
            };
            offsets.iter_mut().enumerate().map(gain).collect()
        });
        // Mismatch widens the spectrum, and a sweep would amplify what lies beyond it.
        let spread = 1.0 + 2.0 * (mismatch.gm + mismatch.capacitor + mismatch.pixel.bias);
        let sides: f64 = filter.axes().map(|it| filter.alpha * it.sum()).sum();
        let leak = leak(filter, mismatch);
        let middle = load + leak + (1.0 + sides) * spread;
        let ratio = match load {
            0.0 => 1.0 - 1.0 / middle,
            _ => contraction(filter, load),
        };
        Self {
            width,
            gains,
            offsets,
            curve: Tanh::new(mismatch.saturation),
            load: (load + leak) as f32,
            relaxation: middle.recip() as f32,
            weights: weights(ratio, load > 0.0),
            planes: std::array::from_fn(|_| vec![0.0; array.pixels() + 2 * width]),
        }
    }

    pub fn volts(&self) -> &[f32] {
        &self.planes[0][self.width..][..self.offsets.len()]
    }

    /// One sub-step, to this `input`. `drive` is the current into each node, or else the offsets'.
    pub fn step(&mut self, input: &[f32], drive: Option<&[f32]>) {
        let (width, pixels) = (self.width, self.offsets.len());
        let [now, guess, older] = &mut self.planes;
        update_slices(
            [now],
            [guess],
            #[inline(always)]
            |[now], [before]| [2.0 * now - before],
        );
        let (curve, load, relaxation) = (self.curve, self.load, self.relaxation);
        let [of_input, of_left, of_right, of_above, of_below] = &self.gains;
        for &weight in &self.weights {
            update_slices(
                [
                    input,
                    drive.unwrap_or(&self.offsets),
                    &guess[width..],
                    &guess[width - 1..],
                    &guess[width + 1..],
                    guess,
                    &guess[2 * width..],
                    of_input,
                    of_left,
                    of_right,
                    of_above,
                    of_below,
                ],
                [&mut older[width..][..pixels]],
                #[inline(always)]
                |[
                    input,
                    drive,
                    s,
                    left,
                    right,
                    above,
                    below,
                    gi,
                    gl,
                    gr,
                    ga,
                    gb,
                ],
                 [older]| {
                    let along = gl * curve.of(left - s) + gr * curve.of(right - s);
                    let across = ga * curve.of(above - s) + gb * curve.of(below - s);
                    let current = gi * curve.of(input - s) + along + across + drive - load * s;
                    [older + weight * (s + relaxation * current - older)]
                },
            );
            swap(guess, older);
        }
        swap(now, guess);
    }

    /// Forgets where it was heading.
    pub fn stop(&mut self) {
        let [now, before, _] = &mut self.planes;
        before.copy_from_slice(now);
    }

    /// Brings a sheet with no capacitor to rest.
    pub fn settle(&mut self, input: &[f32], drive: Option<&[f32]>) {
        for _ in 0..4 {
            self.step(input, drive);
            self.stop();
        }
    }
}

/// Chebyshev's weights for a real spectrum; plain Jacobi sweeps for a filter, whose is complex.
fn weights(ratio: f64, is_filter: bool) -> Vec<f32> {
    if is_filter {
        return vec![1.0; (LEFT_OVER[1].ln() / ratio.ln()).ceil().max(2.0) as usize];
    }
    let count = (LEFT_OVER[0].recip().acosh() / ratio.recip().acosh())
        .ceil()
        .max(2.0);
    let mut weight = 2.0;
    let later = (1..count as usize).map(|_| {
        weight = 1.0 / (1.0 - ratio * ratio * weight / 4.0);
        weight as f32
    });
    std::iter::once(1.0).chain(later).collect()
}
