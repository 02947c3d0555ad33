//! The inner loops, compiled for each instruction set and chosen at run time.
//!
//! None fuses a multiply with an add or reorders a sum, so every processor gives the same bits.
//! They index slices of one length: `zip` is not inlined in every build, and then stays scalar.

use kinetina_base::vectorise;

/// Activity below this is set to zero: its square would be subnormal, which is slow.
const NEGLIGIBLE: f32 = 1e-15;

/// An index into a source, and its weight.
pub(super) type Tap = (usize, f32);

vectorise! {
    /// `out[i] = Σ weight · source[index · stride + i]` over the taps.
    pub(super) fn weighted_sum(out: &mut [f32], source: &[f32], stride: usize, taps: &[Tap]) {
        sum_taps(out, source, stride, taps);
    }

    /// [`weighted_sum`] for each line of `side` values in `out`, whose sources lie `pitch` apart.
    pub(super) fn weighted_lines(
        out: &mut [f32],
        side: usize,
        source: &[f32],
        pitch: usize,
        stride: usize,
        taps: &[Tap; 3],
    ) {
        for (line, out) in out.chunks_exact_mut(side).enumerate() {
            sum_taps(out, &source[line * pitch..], stride, taps);
        }
    }

    /// `out[i] = Σ weights[n][i] · source[i + n]`: a filter whose taps differ from place to place.
    pub(super) fn banded_sum(out: &mut [f32], source: &[f32], weights: &[Vec<f32>]) {
        let length = out.len();
        out.fill(0.0);
        for (offset, weights) in weights.iter().enumerate() {
            let (source, weights) = (&source[offset..][..length], &weights[..length]);
            for i in 0..length {
                out[i] += weights[i] * source[i];
            }
        }
    }

    /// `Σ a[i] · b[i]`.
    pub(super) fn dot(a: &[f32], b: &[f32]) -> f32 {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
        let mut lanes = [0.0; 16];
        for block in 0..a.len() {
            let (a, b) = (&a[block], &b[block]);
            for lane in 0..16 {
                lanes[lane] += a[lane] * b[lane];
            }
        }
        let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
        sum_of_lanes(&lanes) + rest.sum::<f32>()
    }

    /// `Σ values[i]`.
    pub(super) fn total(values: &[f32]) -> f32 {
        let (blocks, rest) = values.as_chunks::<16>();
        let mut lanes = [0.0; 16];
        for block in blocks {
            for lane in 0..16 {
                lanes[lane] += block[lane];
            }
        }
        sum_of_lanes(&lanes) + rest.iter().sum::<f32>()
    }

    /// `d` becomes `exp(-d² / 2σ²)`.
    pub(super) fn bells(distances: &mut [f32], sigma: f32) {
        let gain = -0.5 / (sigma * sigma);
        for distance in distances {
            *distance = exp(gain * *distance * *distance);
        }
    }

    /// `values[i] = gain · values[i] + offset`.
    pub(super) fn scale(values: &mut [f32], gain: f32, offset: f32) {
        for value in values {
            *value = gain * *value + offset;
        }
    }

    /// `values[i] *= other[i]`.
    pub(super) fn multiply(values: &mut [f32], other: &[f32]) {
        combine(values, other, |value, other| value * other);
    }

    /// `values[i] = values[i]²`, for activity, which is not negative.
    pub(super) fn square(values: &mut [f32]) {
        for value in values {
            *value = flush(*value) * flush(*value);
        }
    }

    /// Turns feedback f into `input · (1 + gain · f)`: it can raise input, but not create it.
    pub(super) fn modulate(feedback: &mut [f32], input: &[f32], gain: f32) {
        combine(feedback, input, |feedback, input| input * (1.0 + gain * feedback));
    }

    /// Turns the half detector c⁺ into `[([c⁺]₊ - ½[c⁻]₊) / (1 + [c⁻]₊)]₊`.
    pub(super) fn oppose(forward: &mut [f32], backward: &[f32]) {
        combine(forward, backward, |forward, backward| {
            flush((forward - 0.5 * flush(backward)) / (1.0 + flush(backward)))
        });
    }

    /// `s` becomes `1 / (1 + exp(-s))`.
    pub(super) fn logistic(values: &mut [f32]) {
        for value in values {
            *value = 1.0 / (1.0 + exp(-*value));
        }
    }

    /// One Runge-Kutta stage of a neural field, whose slope is taken at `probe`:
    /// `next += weight · slope` and `probe = start + reach · slope`.
    pub(super) fn runge_kutta_stage(
        start: &mut [f32],
        probe: &mut [f32],
        next: &mut [f32],
        inputs: [&[f32]; 3],
        gains: Gains,
        stage: (f32, Option<f32>),
    ) {
        let ([gate, afferent, lateral], (weight, reach)) = (inputs, stage);
        let length = start.len();
        let (probe, next) = (&mut probe[..length], &mut next[..length]);
        let (gate, afferent, lateral) = (&gate[..length], &afferent[..length], &lateral[..length]);
        if let Some(reach) = reach {
            for i in 0..length {
                let slope = gains.slope(probe[i], gate[i], afferent[i], lateral[i]);
                next[i] += weight * slope;
                probe[i] = start[i] + reach * slope;
            }
        } else {
            // The last stage ends the step, and leaves all three at its result.
            for i in 0..length {
                let slope = gains.slope(probe[i], gate[i], afferent[i], lateral[i]);
                next[i] = flush(next[i] + weight * slope);
                (start[i], probe[i]) = (next[i], next[i]);
            }
        }
    }
}

/// `dp/dt = S(gate · (direct + afferent · a) + lateral - diffusion · p) - decay · p`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gains {
    pub direct: f32,
    pub afferent: f32,
    pub diffusion: f32,
    pub decay: f32,
}

impl Gains {
    #[inline(always)]
    fn slope(self, p: f32, gate: f32, afferent: f32, lateral: f32) -> f32 {
        let input = gate * (self.direct + self.afferent * afferent) + lateral - self.diffusion * p;
        1.0 / (1.0 + exp(-input)) - self.decay * p
    }
}

#[inline(always)]
fn combine(values: &mut [f32], other: &[f32], rule: impl Fn(f32, f32) -> f32) {
    let other = &other[..values.len()];
    for i in 0..values.len() {
        values[i] = rule(values[i], other[i]);
    }
}

#[inline(always)]
fn sum_taps(out: &mut [f32], source: &[f32], stride: usize, taps: &[Tap]) {
    match out.len() {
        64.. => sum_in_blocks::<64>(out, source, stride, taps),
        16.. => sum_in_blocks::<16>(out, source, stride, taps),
        8.. => sum_in_blocks::<8>(out, source, stride, taps),
        _ => sum_in_blocks::<1>(out, source, stride, taps),
    }
}

/// Keeps `N` sums in registers. The last block overlaps the one before, so none is partial.
#[inline(always)]
fn sum_in_blocks<const N: usize>(out: &mut [f32], source: &[f32], stride: usize, taps: &[Tap]) {
    let length = out.len();
    for block in 0..length.div_ceil(N) {
        let start = (block * N).min(length - N);
        let source = &source[start..];
        let mut sums = [0.0; N];
        for &(index, weight) in taps {
            let values = &source[index.wrapping_mul(stride)..][..N];
            for lane in 0..N {
                sums[lane] += weight * values[lane];
            }
        }
        *out[start..].first_chunk_mut().expect("the block is whole") = sums;
    }
}

/// Kept out of line: inlined, it makes the compiler hold each lane in a register of its own.
#[inline(never)]
fn sum_of_lanes(lanes: &[f32; 16]) -> f32 {
    lanes.iter().sum()
}

/// Zero for what is negative or negligible.
#[inline(always)]
fn flush(value: f32) -> f32 {
    if value > NEGLIGIBLE { value } else { 0.0 }
}

/// `exp(x)` to 1e-5 for |x| < 30, as 2ⁿ times a polynomial; the library's does not vectorise.
#[inline(always)]
fn exp(x: f32) -> f32 {
    // Adding 1.5 · 2²³ rounds to a whole number and leaves it in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let power = x.clamp(-30.0, 30.0) * std::f32::consts::LOG2_E;
    let rounded = power + ROUNDER;
    let r = (power - (rounded - ROUNDER)) * std::f32::consts::LN_2;
    let series = 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r * 0.008_333))));
    series * f32::from_bits(rounded.to_bits().wrapping_add(127) << 23)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logistic_agrees_with_the_library() {
        let inputs: Vec<f32> = (-290..290).map(|tenths| tenths as f32 / 10.0).collect();
        let mut outputs = inputs.clone();
        logistic(&mut outputs);
        for (input, output) in inputs.iter().zip(outputs) {
            let exact = 1.0 / (1.0 + (-input).exp());
            assert!((output / exact - 1.0).abs() < 1e-5, "{input}");
        }
    }

    #[test]
    fn a_weighted_sum_is_right_at_every_length() {
        let source: Vec<f32> = (0..400).map(|index| (index * index % 17) as f32).collect();
        for length in 0..150 {
            let mut out = vec![f32::NAN; length];
            weighted_sum(&mut out, &source, 7, &[(3, 2.0), (0, -1.0)]);
            let plain: Vec<f32> = (0..length)
                .map(|i| 2.0 * source[21 + i] - source[i])
                .collect();
            assert_eq!(out, plain);
        }
    }
}
