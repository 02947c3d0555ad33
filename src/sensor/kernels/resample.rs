//! Halving, doubling and shifting planes, for the pyramid. Edges reflect.

use std::array::from_fn;

use super::bands::{in_bands, with_scratch};
use super::pixelwise::map_slices;
use super::simd::{larger, smaller, vectorised};
use crate::{Flow, Plane};

/// How far a spline's coefficients reach beyond each edge.
const SPLINE_MARGIN: usize = 2;
/// A spline is sampled at this many pixels at a time.
const BLOCK: usize = 64;

/// The side of a [`Patch`].
pub(crate) const PATCH: usize = 16;

pub(crate) type Patch = [[f32; PATCH]; PATCH];

/// The square of a plane from this corner on. Past an edge it has the edge's values.
#[inline(always)]
pub(crate) fn patch<const SIDE: usize>(
    plane: &Plane,
    [left, top]: [isize; 2],
) -> [[f32; SIDE]; SIDE] {
    let within = |at: isize, length: usize| at.clamp(0, length as isize - 1) as usize;
    let mut patch = [[0.0; SIDE]; SIDE];
    for (y, to) in (top..).zip(&mut patch) {
        let row = plane.row(within(y, plane.height()));
        match row.get(left as usize..).and_then(<[f32]>::first_chunk) {
            Some(whole) => *to = *whole,
            None => *to = from_fn(|x| row[within(left + x as isize, row.len())]),
        }
    }
    patch
}

/// The index within `0..length` that `index` is a reflection of.
#[inline]
pub(super) fn reflect(index: isize, length: usize) -> usize {
    if (0..length as isize).contains(&index) {
        return index as usize;
    }
    let folded = index.rem_euclid(2 * length as isize) as usize;
    folded.min(2 * length - 1 - folded)
}

/// Copies `row` into the middle of `padded`, and reflects it into both ends.
pub(super) fn pad_row(row: &[f32], padded: &mut [f32]) {
    let margin = (padded.len() - row.len()) / 2;
    padded[margin..][..row.len()].copy_from_slice(row);
    for at in (0..margin).chain(margin + row.len()..padded.len()) {
        padded[at] = row[reflect(at as isize - margin as isize, row.len())];
    }
}

fn weighted_sum<const TAPS: usize>(inputs: [&[f32]; TAPS], taps: [f32; TAPS], output: &mut [f32]) {
    map_slices(
        inputs,
        [output],
        #[inline(always)]
        |inputs| {
            let mut sum = 0.0;
            for tap in 0..TAPS {
                sum += inputs[tap] * taps[tap];
            }
            [sum]
        },
    );
}

/// The sum of the rows from `first` on, weighted by `taps`.
fn sum_rows<const TAPS: usize>(plane: &Plane, first: isize, taps: [f32; TAPS], output: &mut [f32]) {
    let rows = from_fn(|tap| plane.row(reflect(first + tap as isize, plane.height())));
    weighted_sum(rows, taps, output);
}

/// Blurs `fine` with a binomial, into a plane of half its size, rounded up.
pub(crate) fn halve(fine: &Plane, coarse: &mut Plane) {
    let taps = [1.0, 5.0, 10.0, 10.0, 5.0, 1.0].map(|tap| tap / 32.0);
    let (width, half) = (fine.width(), coarse.width());
    in_bands([coarse], |rows, [band]| {
        with_scratch(3 * width + 6, |scratch| {
            let (summed, rest) = scratch.split_at_mut(width);
            let (blurred, padded) = rest.split_at_mut(width);
            for (y, row) in rows.zip(band.chunks_exact_mut(half)) {
                sum_rows(fine, 2 * y as isize - 2, taps, summed);
                pad_row(summed, padded);
                weighted_sum(from_fn(|tap| &padded[tap + 1..]), taps, blurred);
                let (pairs, lone) = blurred.as_chunks::<2>();
                vectorised(
                    #[inline(always)]
                    || {
                        row.iter_mut()
                            .zip(pairs)
                            .for_each(|(value, pair)| *value = pair[0])
                    },
                );
                row[pairs.len()..].copy_from_slice(lone);
            }
        });
    });
}

/// Interpolates a velocity component to twice the size, where it is twice as many pixels.
pub(crate) fn double(coarse: &Plane, fine: &mut Plane) {
    let (half, width) = (coarse.width(), fine.width());
    in_bands([fine], |rows, [band]| {
        with_scratch(2 * half + 2, |scratch| {
            let (summed, padded) = scratch.split_at_mut(half);
            for (y, row) in rows.zip(band.chunks_exact_mut(width)) {
                let taps = if y.is_multiple_of(2) {
                    [0.5, 1.5]
                } else {
                    [1.5, 0.5]
                };
                sum_rows(coarse, (y as isize - 1) >> 1, taps, summed);
                pad_row(summed, padded);
                let (pairs, lone) = row.as_chunks_mut::<2>();
                let count = pairs.len();
                let [left, here, right] = [0, 1, 2].map(|at| &padded[at..][..count]);
                vectorised(
                    #[inline(always)]
                    || {
                        for (at, pair) in pairs.iter_mut().enumerate() {
                            *pair = [left[at], right[at]].map(|side| 0.75 * here[at] + 0.25 * side);
                        }
                    },
                );
                lone.fill(0.75 * padded[half] + 0.25 * padded[half - 1]);
            }
        });
    });
}

/// A plane's value between its pixels, at a place that is inside it.
#[inline(always)]
pub(crate) fn bilinear(plane: &Plane, [x, y]: [f32; 2]) -> f32 {
    let (left, top) = (x as u32 as usize, y as u32 as usize);
    let (right, bottom) = (
        (left + 1).min(plane.width() - 1),
        (top + 1).min(plane.height() - 1),
    );
    let (across, down) = (x - left as u32 as f32, y - top as u32 as f32);
    let along = |row| plane[(left, row)] * (1.0 - across) + plane[(right, row)] * across;
    along(top) * (1.0 - down) + along(bottom) * down
}

/// The cubic B-spline through a plane's values.
#[derive(Default)]
pub(crate) struct Spline(Plane);

impl Spline {
    /// Finds the coefficients with the filter √3 (√3 - 2)^|n|, cut off where it is below 1e-3.
    pub fn fit(&mut self, plane: &Plane) {
        const REACH: usize = 5;
        let taps: [f32; 2 * REACH + 1] =
            from_fn(|tap| (3f32.sqrt() - 2.0).powi(tap.abs_diff(REACH) as i32));
        let taps = taps.map(|tap| tap / taps.iter().sum::<f32>());
        let (width, height) = plane.size();
        let wider = width + 2 * SPLINE_MARGIN;
        self.0.reshape(wider, height + 2 * SPLINE_MARGIN);
        in_bands([&mut self.0], |rows, [band]| {
            with_scratch(width + wider + 2 * REACH, |scratch| {
                let (summed, padded) = scratch.split_at_mut(width);
                for (y, row) in rows.zip(band.chunks_exact_mut(wider)) {
                    sum_rows(
                        plane,
                        y as isize - (SPLINE_MARGIN + REACH) as isize,
                        taps,
                        summed,
                    );
                    pad_row(summed, padded);
                    weighted_sum(from_fn(|tap| &padded[tap..]), taps, row);
                }
            });
        });
    }

    /// Sets `shifted` to the spline at each pixel plus its flow. `inside` is 0 where that place is
    /// outside the frame, and a half where it or the pixel is `margin` from the frame's edge.
    pub fn shift(&self, flow: &Flow, margin: f32, shifted: &mut Plane, inside: &mut Plane) {
        let (width, height) = flow.size();
        let (right, bottom) = ((width - 1) as f32, (height - 1) as f32);
        let unbounded = if height > 1 { 0.0 } else { right };
        let depth = |x: f32, y: f32| x.min(right - x).min(y.min(bottom - y) + unbounded);
        in_bands([shifted, inside], |rows, [shifted, inside]| {
            vectorised(
                #[inline(always)]
                || {
                    for (index, y) in rows.enumerate() {
                        let (vx, vy) = (&flow.vx.row(y)[..width], &flow.vy.row(y)[..width]);
                        let shifted = &mut shifted[index * width..][..width];
                        let inside = &mut inside[index * width..][..width];
                        let y = y as f32;
                        for (at, inside) in inside.iter_mut().enumerate() {
                            let x = at as i32 as f32;
                            let there = depth(x + vx[at], y + vy[at]).max(0.0);
                            let nearness = margin / (there.min(depth(x, y)) + 0.5);
                            *inside = there.min(1.0) / (1.0 + nearness.powi(4));
                        }
                        for (block, shifted) in shifted.chunks_mut(BLOCK).enumerate() {
                            let first = block * BLOCK;
                            let motion = [&vx[first..], &vy[first..]];
                            self.sample([first as f32, y], motion, [right, bottom], shifted);
                        }
                    }
                },
            );
        });
    }

    /// The spline at the pixels from this corner on, all moved alike.
    #[inline(always)]
    pub fn patch(&self, corner: [isize; 2], motion: [f32; 2]) -> Patch {
        let whole = motion.map(|it| it.floor().clamp(-1e6, 1e6));
        let first = [0, 1].map(|it| corner[it] + whole[it] as isize + SPLINE_MARGIN as isize - 1);
        let coefficients: [[f32; PATCH + 3]; PATCH + 3] = patch(&self.0, first);
        let [across, down] = [basis(motion[0] - whole[0]), basis(motion[1] - whole[1])];
        let mut rows = [[0.0; PATCH]; PATCH + 3];
        for (sums, row) in rows.iter_mut().zip(&coefficients) {
            for (x, sum) in sums.iter_mut().enumerate() {
                *sum = (across[0] * row[x] + across[1] * row[x + 1])
                    + (across[2] * row[x + 2] + across[3] * row[x + 3]);
            }
        }
        let mut values = [[0.0; PATCH]; PATCH];
        for (y, sums) in values.iter_mut().enumerate() {
            for (x, sum) in sums.iter_mut().enumerate() {
                *sum = (down[0] * rows[y][x] + down[1] * rows[y + 1][x])
                    + (down[2] * rows[y + 2][x] + down[3] * rows[y + 3][x]);
            }
        }
        values
    }

    /// Sets `values` to the spline at the pixels from `(x, y)` on, each moved but kept within the
    /// `last` column and row. Only the middle one of the three loops takes a pixel at a time.
    #[inline(always)]
    fn sample(&self, [x, y]: [f32; 2], [vx, vy]: [&[f32]; 2], last: [f32; 2], values: &mut [f32]) {
        let (count, stride) = (values.len().min(BLOCK), self.0.width());
        let (vx, vy) = (&vx[..count], &vy[..count]);
        let (mut corners, mut across, mut down) = ([0; BLOCK], [0.0; BLOCK], [[0.0; BLOCK]; 4]);
        for at in 0..count {
            let (column, right) = split(x + at as i32 as f32 + vx[at], last[0]);
            let (row, below) = split(y + vy[at], last[1]);
            corners[at] = row.wrapping_mul(stride as u32).wrapping_add(column);
            across[at] = right;
            [down[0][at], down[1][at], down[2][at], down[3][at]] = basis(below);
        }
        let coefficients = &self.0.values()[(SPLINE_MARGIN - 1) * (stride + 1)..];
        let mut columns = [[0.0; 4]; BLOCK];
        for at in 0..count {
            let patch = &coefficients[corners[at] as usize..][..3 * stride + 4];
            let mut sums = [0.0; 4];
            for (index, weights) in down.iter().enumerate() {
                for (sum, value) in sums.iter_mut().zip(&patch[index * stride..][..4]) {
                    *sum += weights[at] * value;
                }
            }
            columns[at] = sums;
        }
        for at in 0..count {
            let ([a, b, c, d], weights) = (columns[at], basis(across[at]));
            values[at] = (a * weights[0] + b * weights[1]) + (c * weights[2] + d * weights[3]);
        }
    }
}

/// The whole part and the fraction of a place, once it is brought between 0 and `last`.
#[inline(always)]
fn split(place: f32, last: f32) -> (u32, f32) {
    // Adding 2²³ leaves a whole number in the low bits; a cast would not vectorise.
    const SHIFT: f32 = 8_388_608.0;
    let place = smaller(larger(place, 0.0), last);
    let whole = place.floor();
    ((whole + SHIFT).to_bits() ^ SHIFT.to_bits(), place - whole)
}

/// The weights of the four coefficients about a place that is `t` past the second.
#[inline(always)]
fn basis(t: f32) -> [f32; 4] {
    const POWERS: [[f32; 4]; 4] = [
        [1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0, 0.0],
        [-0.5, 0.0, 0.5, 0.0],
        [0.5, -1.0, 0.5, 0.0],
        [-1.0 / 6.0, 0.5, -0.5, 1.0 / 6.0],
    ];
    from_fn(|i| POWERS[0][i] + t * (POWERS[1][i] + t * (POWERS[2][i] + t * POWERS[3][i])))
}
