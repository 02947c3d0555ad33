//! Image filters. Beyond its edge a plane repeats its last pixel.

use kinetina_base::simd::add_scaled;
use rayon::prelude::*;

use crate::Plane;
use crate::cortex::gaussian;

/// Fewer pixels than this are not worth handing to another thread.
const PIXELS_A_TASK: usize = 8192;

/// The size of a plane: columns and rows.
pub(in crate::cortex) type Size = (usize, usize);

/// Writes row `y` of several planes at once.
type RowWriter<'a> = dyn Fn(usize, &mut [&mut [f32]]) + Sync + 'a;

/// `count` planes of zeros, with `write` applied to each row of them, in parallel.
pub(in crate::cortex) fn planes_by_row(count: usize, size: Size, write: &RowWriter) -> Vec<Plane> {
    let (width, height) = size;
    let mut planes: Vec<Plane> = (0..count).map(|_| Plane::new(width, height)).collect();
    let mut by_plane: Vec<_> = planes
        .iter_mut()
        .map(|plane| plane.values_mut().chunks_mut(width))
        .collect();
    let mut rows = Vec::with_capacity(count * height);
    for _ in 0..height {
        rows.extend(by_plane.iter_mut().filter_map(Iterator::next));
    }
    rows.par_chunks_mut(count)
        .with_min_len(PIXELS_A_TASK.div_ceil(width))
        .enumerate()
        .for_each(|(y, rows)| write(y, rows));
    planes
}

/// [`planes_by_row`] for a fixed number of planes.
pub(in crate::cortex) fn by_row<const N: usize>(
    size: Size,
    write: impl Fn(usize, [&mut [f32]; N]) + Sync,
) -> [Plane; N] {
    let mut planes = planes_by_row(N, size, &|y, rows| {
        write(y, std::array::from_fn(|n| std::mem::take(&mut rows[n])));
    });
    std::array::from_fn(|n| std::mem::take(&mut planes[n]))
}

/// A plane of `combine(a, b)` at each pixel.
pub(in crate::cortex) fn zip(a: &Plane, b: &Plane, combine: impl Fn(f32, f32) -> f32) -> Plane {
    let pairs = a.values().iter().zip(b.values());
    let values = pairs.map(|(&a, &b)| combine(a, b)).collect();
    Plane::from_values(a.width(), a.height(), values)
}

/// e^x to 4 parts in a million, in a form that vectorises. It saturates beyond ±40.
#[inline(always)]
pub(in crate::cortex) fn exp(x: f32) -> f32 {
    // Adding this rounds to a whole number, and leaves that number in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let x = x.clamp(-40.0, 40.0);
    let rounded = x * std::f32::consts::LOG2_E + ROUNDER;
    let r = x - (rounded - ROUNDER) * std::f32::consts::LN_2;
    let series = 1.0 + r * (1.0 + r * (0.5 + r * (0.166_666 + r * (0.041_88 + r * 0.008_37))));
    f32::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 23))
}

/// The greatest value less the least.
pub(in crate::cortex) fn range(plane: &Plane) -> f32 {
    let least = plane.values().iter().copied().fold(f32::MAX, f32::min);
    greatest(plane) - least
}

/// The greatest value.
pub(in crate::cortex) fn greatest(plane: &Plane) -> f32 {
    plane.values().iter().copied().fold(f32::MIN, f32::max)
}

/// The `2 radius + 1` taps of a Gaussian, scaled to sum to 1.
pub(in crate::cortex) fn gaussian(sigma: f32, radius: usize) -> Vec<f32> {
    gaussian::taps(0..=2 * radius, radius as f32, sigma).collect()
}

/// Correlates each row with an odd number of `taps`.
pub(in crate::cortex) fn along_rows(plane: &Plane, taps: &[f32]) -> Plane {
    let radius = taps.len() / 2;
    let [filtered] = by_row(plane.size(), |y, [out]| {
        let row = plane.row(y);
        let mut padded = Vec::with_capacity(row.len() + 2 * radius);
        padded.resize(radius, row[0]);
        padded.extend_from_slice(row);
        padded.resize(row.len() + 2 * radius, row[row.len() - 1]);
        for (n, &tap) in taps.iter().enumerate() {
            add_scaled(out, tap, &padded[n..]);
        }
    });
    filtered
}

/// Adds to `sum` row `y` of the correlation of each column with `taps`.
pub(in crate::cortex) fn add_column_taps(sum: &mut [f32], plane: &Plane, y: usize, taps: &[f32]) {
    for (n, &tap) in taps.iter().enumerate() {
        let source = (y + n).saturating_sub(taps.len() / 2);
        add_scaled(sum, tap, plane.row(source.min(plane.height() - 1)));
    }
}

/// Correlates each column with an odd number of `taps`.
pub(in crate::cortex) fn along_columns(plane: &Plane, taps: &[f32]) -> Plane {
    let [filtered] = by_row(plane.size(), |y, [out]| {
        add_column_taps(out, plane, y, taps);
    });
    filtered
}

/// Correlates the rows and then the columns with `taps`.
pub(in crate::cortex) fn separable(plane: &Plane, taps: &[f32]) -> Plane {
    along_columns(&along_rows(plane, taps), taps)
}

/// A Gaussian blur that reaches three standard deviations.
pub(in crate::cortex) fn blur(plane: &Plane, sigma: f32) -> Plane {
    separable(plane, &gaussian(sigma, (3.0 * sigma).ceil() as usize))
}

/// The central differences along x and y.
pub(in crate::cortex) fn gradient(plane: &Plane) -> [Plane; 2] {
    const TAPS: [f32; 3] = [-0.5, 0.0, 0.5];
    [along_rows(plane, &TAPS), along_columns(plane, &TAPS)]
}

/// The next level of Burt and Adelson's pyramid: its pixel (x, y) lies over (2x, 2y).
pub(in crate::cortex) fn reduce(plane: &Plane) -> Plane {
    let smooth = separable(plane, &[0.0625, 0.25, 0.375, 0.25, 0.0625]);
    let (width, height) = (plane.width().div_ceil(2), plane.height().div_ceil(2));
    Plane::from_fn(width, height, |x, y| smooth[(2 * x, 2 * y)])
}

/// Row `y` of a plane that has been reduced `levels` times, interpolated back to full size.
pub(in crate::cortex) fn expand_row(plane: &Plane, levels: usize, y: usize, out: &mut [f32]) {
    if levels == 0 {
        return out.copy_from_slice(plane.row(y));
    }
    let factor = 1 << levels;
    let step = 1.0 / factor as f32;
    let (above, down) = (y / factor, (y % factor) as f32 * step);
    let (upper, lower) = (
        plane.row(above),
        plane.row((above + 1).min(plane.height() - 1)),
    );
    let column = |x: usize| upper[x] + down * (lower[x] - upper[x]);
    for (x, run) in out.chunks_mut(factor).enumerate() {
        let mut value = column(x);
        let slope = step * (column((x + 1).min(upper.len() - 1)) - value);
        for out in run {
            *out = value;
            value += slope;
        }
    }
}

/// A plane that has been reduced `levels` times, interpolated back to `size`.
pub(in crate::cortex) fn expand(plane: &Plane, levels: usize, size: Size) -> Plane {
    let [expanded] = by_row(size, |y, [out]| expand_row(plane, levels, y, out));
    expanded
}

/// Each plane read at p + `time` × `flow`(p), by bilinear interpolation.
pub(in crate::cortex) fn warp<const N: usize>(
    planes: &[Plane; N],
    flow: &crate::Flow,
    time: f32,
) -> [Plane; N] {
    let (width, height) = flow.size();
    let split = |position: f32, length: usize| {
        let position = position.clamp(0.0, (length - 1) as f32);
        let before = position as u32;
        let after = (before as usize + 1).min(length - 1);
        (before as usize, after, position - before as f32)
    };
    by_row(flow.size(), |y, mut rows| {
        for (x, (vx, vy)) in flow.vx.row(y).iter().zip(flow.vy.row(y)).enumerate() {
            let (left, right, across) = split(x as f32 + time * vx, width);
            let (above, below, down) = split(y as f32 + time * vy, height);
            let (above, below) = (above * width, below * width);
            for (out, plane) in rows.iter_mut().zip(planes) {
                let values = plane.values();
                let mix = |start: usize| {
                    values[start + left] + across * (values[start + right] - values[start + left])
                };
                out[x] = mix(above) + down * (mix(below) - mix(above));
            }
        }
    })
}

/// One step within a window, applied to a whole row: pixels `here` see `there` in row `y`.
pub(in crate::cortex) struct Neighbours {
    pub offset: [f32; 2],
    pub y: usize,
    pub here: std::ops::Range<usize>,
    pub there: std::ops::Range<usize>,
}

/// Every step from row `y` that is within a disc of `radius` and stays inside the plane.
pub(in crate::cortex) fn neighbours(
    (width, height): Size,
    y: usize,
    radius: f32,
) -> impl Iterator<Item = Neighbours> {
    let reach = radius as usize;
    let rows = y.saturating_sub(reach)..(y + reach + 1).min(height);
    let sideways = reach.min(width - 1);
    let steps = rows.flat_map(move |row| {
        (0..=2 * sideways).map(move |n| {
            let (left, right) = (sideways.saturating_sub(n), n.saturating_sub(sideways));
            Neighbours {
                offset: [n as f32 - sideways as f32, row as f32 - y as f32],
                y: row,
                here: left..width - right,
                there: right..width - left,
            }
        })
    });
    steps.filter(move |step| step.offset[0].powi(2) + step.offset[1].powi(2) <= radius * radius)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_exponential_is_accurate() {
        for n in -4000..=4000 {
            let x = n as f32 / 100.0;
            assert!((exp(x) / x.exp() - 1.0).abs() < 4e-6, "at {x}");
        }
    }

    #[test]
    fn resampling_keeps_a_ramp() {
        let ramp = |x: f32, y: f32| 0.5 * x - 0.25 * y;
        let plane = Plane::from_fn(41, 38, |x, y| ramp(x as f32, y as f32));
        let back = expand(&reduce(&reduce(&plane)), 2, plane.size());
        assert!((back[(19, 22)] - plane[(19, 22)]).abs() < 1e-5);
        let [moved] = warp(&[plane], &crate::Flow::uniform(41, 38, [0.3, -0.7]), 2.0);
        assert!((moved[(10, 10)] - ramp(10.6, 8.6)).abs() < 1e-5);
    }
}
