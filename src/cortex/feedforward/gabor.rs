//! Quadrature pairs of filters that are separable in space and time, and their energy.

use std::f32::consts::TAU;

use kinetina_base::simd::add_scaled;
use kinetina_base::vectorise;
use num_complex::Complex32;

use super::filters::{add_column_taps, along_rows, by_row, gaussian, planes_by_row, separable};
use crate::Plane;

/// The even and odd responses to one frame.
pub(super) type Quadrature = [Plane; 2];

/// Spatial filters h(p) = B exp(-|p|² / 2σ²) (exp(j 2π f p·(cos θ, sin θ)) - c), where c removes
/// the response to a blank frame, and B gives a matched grating a gain of about 1.
pub(super) struct Gabors {
    envelope: Vec<f32>,
    frequency: f32,
}

impl Gabors {
    pub(super) fn new(sigma: f32, radius: usize, frequency: f32) -> Self {
        Self {
            envelope: gaussian(sigma, radius),
            frequency,
        }
    }

    /// The frame under the envelope alone, which every orientation needs.
    pub(super) fn local_mean(&self, frame: &Plane) -> Plane {
        separable(frame, &self.envelope)
    }

    /// The correlation of `frame` with the filter whose wave runs along `angle`.
    pub(super) fn respond(&self, frame: &Plane, local_mean: &Plane, angle: f32) -> Quadrature {
        let [even_x, odd_x] = self.taps(angle.cos(), 2.0);
        let [even_y, odd_y] = self.taps(angle.sin(), 1.0);
        let minus_odd_y: Vec<f32> = odd_y.iter().map(|tap| -tap).collect();
        let blank = even_x.iter().sum::<f32>() * even_y.iter().sum::<f32>();
        let (even_rows, odd_rows) = (along_rows(frame, &even_x), along_rows(frame, &odd_x));
        by_row(frame.size(), |y, [even, odd]| {
            add_column_taps(even, &even_rows, y, &even_y);
            add_column_taps(even, &odd_rows, y, &minus_odd_y);
            add_scaled(even, -blank, local_mean.row(y));
            add_column_taps(odd, &odd_rows, y, &even_y);
            add_column_taps(odd, &even_rows, y, &odd_y);
        })
    }

    fn taps(&self, share_of_frequency: f32, gain: f32) -> [Vec<f32>; 2] {
        let radius = (self.envelope.len() / 2) as f32;
        [f32::cos, f32::sin].map(|wave| {
            let phase = |n: usize| TAU * self.frequency * share_of_frequency * (n as f32 - radius);
            let taps = self.envelope.iter().enumerate();
            taps.map(|(n, tap)| gain * tap * wave(phase(n))).collect()
        })
    }
}

/// The taps w(t) exp(-j 2π f t), oldest frame first, with the `envelope` w scaled to sum to 1.
/// After a filter of spatial frequency fs they prefer the speed f / fs along its wave.
pub(super) fn temporal_taps(envelope: &[f32], frequency: f32) -> Vec<Complex32> {
    let sum: f32 = envelope.iter().sum();
    let tap = |(t, weight): (usize, &f32)| {
        Complex32::from_polar(weight / sum, -TAU * frequency * t as f32)
    };
    envelope.iter().enumerate().map(tap).collect()
}

/// |Σ_t taps(t) responses(t)|², for each set of taps.
pub(super) fn energies(responses: &[Quadrature], filters: &[Vec<Complex32>]) -> Vec<Plane> {
    planes_by_row(filters.len(), responses[0][0].size(), &|y, rows| {
        let mut odd = vec![0.0; rows[0].len()];
        for (row, taps) in rows.iter_mut().zip(filters) {
            energy_of_row(row, &mut odd, responses, y, taps);
        }
    })
}

vectorise! {
    fn energy_of_row(
        even: &mut [f32],
        odd: &mut [f32],
        responses: &[Quadrature],
        y: usize,
        taps: &[Complex32],
    ) {
        odd.fill(0.0);
        for ([real, imaginary], tap) in responses.iter().zip(taps) {
            let inputs = real.row(y).iter().zip(imaginary.row(y));
            for ((even, odd), (real, imaginary)) in even.iter_mut().zip(odd.iter_mut()).zip(inputs) {
                *even += tap.re * real - tap.im * imaginary;
                *odd += tap.re * imaginary + tap.im * real;
            }
        }
        for (even, odd) in even.iter_mut().zip(odd) {
            *even = *even * *even + *odd * *odd;
        }
    }
}
