//! Endless smooth pictures that can be sampled anywhere: a 1/f texture, or the user's own.

use std::f32::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};
use rand::Rng;
use rustfft::FftDirection;

use crate::Plane;
use crate::fourier::transposed_fft;

/// A texture has two knots a pixel, so that the spline through them adds nothing that aliases.
const KNOTS_PER_PIXEL: usize = 2;
/// A texture repeats after at most this many pixels.
const LONGEST_PERIOD: usize = 1024;
/// The 1/f spectrum levels off below this many cycles a pixel, so that a small frame has the same
/// contrast as a large one.
const LOWEST_FREQUENCY: f32 = 1.0 / 64.0;
/// The standard deviation, in pixels, of the blur of the lens and the photoreceptor.
pub(super) const BLUR: f64 = 0.5;

/// A cubic B-spline over a grid of knots.
#[derive(Debug)]
pub(super) struct Surface {
    knots: Plane,
    knots_per_pixel: f64,
    /// Whether it is mirrored at its edges; if not, it repeats.
    is_mirrored: bool,
}

impl Surface {
    /// Random phases under an amplitude of exp(−2π² BLUR² f²) / f, up to half a cycle a pixel.
    /// Its mean is 0 and its rms 1/3.
    pub(super) fn texture(span: usize, random: &mut impl Rng) -> Self {
        let period = span.next_power_of_two().clamp(128, LONGEST_PERIOD);
        let side = period * KNOTS_PER_PIXEL;
        let frequency = |index: usize| index.min(side - index) as f32 / period as f32;
        let mut grid = vec![Complex32::ZERO; side * side];
        for (index, wave) in grid.iter_mut().enumerate().skip(1) {
            let f = (frequency(index % side).powi(2) + frequency(index / side).powi(2)).sqrt();
            if f < 0.5 {
                let blur = (-2.0 * (PI * BLUR as f32 * f).powi(2)).exp();
                let phase = random.gen_range(0.0..TAU);
                *wave = Complex32::from_polar(blur / f.max(LOWEST_FREQUENCY), phase);
            }
        }
        transposed_fft(&mut grid, side, FftDirection::Inverse);
        let knots = Plane::from_values(side, side, grid.iter().map(|wave| wave.re).collect());
        let gain = (3.0 * knots.rms()).recip() as f32;
        Self {
            knots: knots.map(|value| value * gain),
            knots_per_pixel: KNOTS_PER_PIXEL as f64,
            is_mirrored: false,
        }
    }

    /// The spline through a picture's pixels, with −1 for black and 1 for white.
    pub(super) fn through(picture: &Plane) -> Self {
        let (width, height) = picture.size();
        let mut knots = picture.map(|light| 2.0 * light - 1.0);
        (0..height).for_each(|y| solve_knots(knots.row_mut(y)));
        for x in 0..width {
            let mut column: Vec<f32> = (0..height).map(|y| knots[(x, y)]).collect();
            solve_knots(&mut column);
            (0..height).for_each(|y| knots[(x, y)] = column[y]);
        }
        Self {
            knots,
            knots_per_pixel: 1.0,
            is_mirrored: true,
        }
    }

    /// Its value at x + iy, in pixels.
    pub(super) fn at(&self, point: Complex64) -> f32 {
        let (columns, across) = self.taps(point.re, self.knots.width());
        let (rows, down) = self.taps(point.im, self.knots.height());
        let along = |y: usize| -> f32 {
            let row = self.knots.row(y);
            (0..4).map(|tap| across[tap] * row[columns[tap]]).sum()
        };
        (0..4).map(|tap| down[tap] * along(rows[tap])).sum()
    }

    /// The four knots about a position on one axis, and their weights.
    #[inline]
    fn taps(&self, position: f64, side: usize) -> ([usize; 4], [f32; 4]) {
        let position = position * self.knots_per_pixel;
        let floor = position.floor();
        let knot = |offset: i64| {
            let (index, side) = (floor as i64 + offset, side as i64);
            if !self.is_mirrored {
                return (index & (side - 1)) as usize;
            }
            let index = index.rem_euclid(2 * side);
            index.min(2 * side - 1 - index) as usize
        };
        let t = (position - floor) as f32;
        let near = |t: f32| 2.0 / 3.0 - t * t * (1.0 - t / 2.0);
        let far = |t: f32| t * t * t / 6.0;
        (
            [-1, 0, 1, 2].map(knot),
            [far(1.0 - t), near(t), near(1.0 - t), far(t)],
        )
    }
}

/// Replaces samples s by the knots k for which (k[i−1] + 4 k[i] + k[i+1]) / 6 = s[i], with
/// mirrored ends.
fn solve_knots(line: &mut [f32]) {
    let last = line.len() - 1;
    let mut ratios = vec![0.0; line.len()];
    let (mut ratio, mut carried) = (0.0, 0.0);
    for (index, value) in line.iter_mut().enumerate() {
        let diagonal = 4.0 + f32::from(index == 0) + f32::from(index == last);
        ratio = (diagonal - ratio).recip();
        carried = (6.0 * *value - carried) * ratio;
        (ratios[index], *value) = (ratio, carried);
    }
    for index in (0..last).rev() {
        line[index] -= ratios[index] * line[index + 1];
    }
}
