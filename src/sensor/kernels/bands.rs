//! Splits planes into bands of rows for the threads, and lends each thread a scratch buffer.

use std::cell::Cell;
use std::ops::Range;
use std::thread::LocalKey;

use super::simd::LANES;
use super::subnormal::flushed;
use crate::Plane;

/// Below this many pixels, or rows, a band costs more to hand over than to compute.
const LEAST_PIXELS: usize = 12_000;
const LEAST_ROWS: usize = 32;

/// A trait object, so that the splitting and rayon's join are not compiled again for each kernel.
type BandWork<'a, const N: usize> = dyn Fn(Range<usize>, [&mut [f32]; N]) + Sync + 'a;

/// Calls `work` with each band's rows and its part of every output.
pub(crate) fn in_bands<const N: usize>(
    outputs: [&mut Plane; N],
    work: impl Fn(Range<usize>, [&mut [f32]; N]) + Sync,
) {
    // With several bands each, the others need not wait for a thread that is held up.
    let threads = rayon::current_num_threads();
    in_at_most(if threads > 1 { 4 * threads } else { 1 }, outputs, &work);
}

/// [`in_bands`] with one band a thread, for work that each band's edges add to.
pub(crate) fn in_few_bands<const N: usize>(
    outputs: [&mut Plane; N],
    work: impl Fn(Range<usize>, [&mut [f32]; N]) + Sync,
) {
    in_at_most(rayon::current_num_threads(), outputs, &work);
}

/// The most bands that a plane of this size is worth splitting into.
pub(crate) fn worthwhile((width, height): (usize, usize)) -> usize {
    (width * height / LEAST_PIXELS).min(height / LEAST_ROWS)
}

fn in_at_most<const N: usize>(bands: usize, outputs: [&mut Plane; N], work: &BandWork<'_, N>) {
    let (width, height) = outputs[0].size();
    let count = worthwhile((width, height)).min(bands);
    split(
        0..height,
        width,
        count,
        outputs.map(Plane::values_mut),
        work,
    );
}

fn split<const N: usize>(
    rows: Range<usize>,
    width: usize,
    count: usize,
    mut lower: [&mut [f32]; N],
    work: &BandWork<'_, N>,
) {
    if count < 2 {
        return work(rows, lower);
    }
    let upper_rows = rows.len() * (count / 2) / count;
    let upper = lower.each_mut().map(|part| {
        let upper = part.split_off_mut(..upper_rows * width);
        upper.expect("outputs have one size")
    });
    let middle = rows.start + upper_rows;
    rayon::join(
        || split(rows.start..middle, width, count / 2, upper, work),
        || split(middle..rows.end, width, count - count / 2, lower, work),
    );
}

thread_local! {
    static SCRATCH: Cell<Vec<f32>> = const { Cell::new(Vec::new()) };
    static HELD: Cell<Vec<f32>> = const { Cell::new(Vec::new()) };
}

/// Lends `work` this thread's buffer: `length` arbitrary values that start on a cache line.
pub(crate) fn with_scratch<T>(length: usize, work: impl FnOnce(&mut [f32]) -> T) -> T {
    lend(&SCRATCH, length, work)
}

/// Lends `work` a second such buffer, for what it holds while it calls on the first.
pub(crate) fn with_held<T>(length: usize, work: impl FnOnce(&mut [f32]) -> T) -> T {
    lend(&HELD, length, work)
}

fn lend<T>(
    owner: &'static LocalKey<Cell<Vec<f32>>>,
    length: usize,
    work: impl FnOnce(&mut [f32]) -> T,
) -> T {
    let mut buffer = owner.take();
    if buffer.len() < length + LANES {
        buffer.resize(length + LANES, 0.0);
    }
    let start = buffer
        .as_ptr()
        .align_offset(LANES * size_of::<f32>())
        .min(LANES);
    let result = flushed(|| work(&mut buffer[start..][..length]));
    owner.set(buffer);
    result
}
