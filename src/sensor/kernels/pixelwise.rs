//! Applies one formula to every pixel of some planes.

use super::bands::in_bands;
use super::simd::vectorised;
use crate::Plane;

const BLOCK: usize = 32;
type Block = [f32; BLOCK];

/// Sets `outputs` to `formula(inputs)` at each pixel. Mark the closure `#[inline(always)]`.
pub(crate) fn map<const I: usize, const O: usize>(
    inputs: [&Plane; I],
    outputs: [&mut Plane; O],
    formula: impl Fn([f32; I]) -> [f32; O] + Sync,
) {
    update(
        inputs,
        outputs,
        #[inline(always)]
        |inputs, _| formula(inputs),
    );
}

/// Like [`map`], for a formula that also takes the outputs' present values.
#[expect(
    clippy::redundant_closure,
    reason = "a call through a reference is not always inlined"
)]
pub(crate) fn update<const I: usize, const O: usize>(
    inputs: [&Plane; I],
    outputs: [&mut Plane; O],
    formula: impl Fn([f32; I], [f32; O]) -> [f32; O] + Sync,
) {
    let width = outputs[0].width();
    in_bands(outputs, |rows, outputs| {
        let inputs = inputs.map(|plane| &plane.values()[rows.start * width..rows.end * width]);
        update_slices(
            inputs,
            outputs,
            #[inline(always)]
            |inputs, present| formula(inputs, present),
        );
    });
}

/// Makes `to` a copy of `from`, on all threads.
pub(crate) fn copy(from: &Plane, to: &mut Plane) {
    to.reshape(from.width(), from.height());
    in_bands([to], |rows, [band]| {
        band.copy_from_slice(&from.values()[rows.start * from.width()..][..band.len()]);
    });
}

/// [`map`] on slices, in this thread. Inputs may be longer than the outputs.
pub(crate) fn map_slices<const I: usize, const O: usize>(
    inputs: [&[f32]; I],
    outputs: [&mut [f32]; O],
    formula: impl Fn([f32; I]) -> [f32; O],
) {
    update_slices(
        inputs,
        outputs,
        #[inline(always)]
        |inputs, _| formula(inputs),
    );
}

/// [`update`] on slices, in this thread. Inputs may be longer than the outputs.
pub(crate) fn update_slices<const I: usize, const O: usize>(
    inputs: [&[f32]; I],
    outputs: [&mut [f32]; O],
    formula: impl Fn([f32; I], [f32; O]) -> [f32; O],
) {
    let length = outputs[0].len();
    if length >= BLOCK {
        return in_blocks(inputs, outputs, &formula);
    }
    let padded = |values: &[f32]| {
        let mut block = [0.0; BLOCK];
        block[..length].copy_from_slice(&values[..length]);
        block
    };
    let inputs = inputs.map(padded);
    let mut blocks = outputs.each_ref().map(|output| padded(output));
    in_blocks(
        inputs.each_ref().map(|block| &block[..]),
        blocks.each_mut().map(|block| &mut block[..]),
        &formula,
    );
    for (output, block) in outputs.into_iter().zip(&blocks) {
        output.copy_from_slice(&block[..length]);
    }
}

/// Results go to a local block first. It cannot overlap an input, so the compiler vectorises the
/// formula however many planes it has.
fn in_blocks<const I: usize, const O: usize>(
    inputs: [&[f32]; I],
    outputs: [&mut [f32]; O],
    formula: &impl Fn([f32; I], [f32; O]) -> [f32; O],
) {
    vectorised(
        #[inline(always)]
        move || {
            let (mut inputs, mut outputs) = (inputs, outputs);
            let length = outputs[0].len();
            for input in &mut inputs {
                *input = &input[..length];
            }
            let last = length - BLOCK;
            let (mut results, mut tail) = ([[0.0; BLOCK]; O], [[0.0; BLOCK]; O]);
            // The last block overlaps the one before, so it is computed first and stored last.
            for turn in 0..length.div_ceil(BLOCK) {
                let at = turn.checked_sub(1).map_or(last, |block| block * BLOCK);
                evaluate(&inputs, &outputs, at, formula, &mut results);
                match turn {
                    0 => tail = results,
                    _ => store(&results, &mut outputs, at),
                }
            }
            store(&tail, &mut outputs, last);
        },
    );
}

#[inline(always)]
fn evaluate<const I: usize, const O: usize>(
    inputs: &[&[f32]; I],
    outputs: &[&mut [f32]; O],
    at: usize,
    formula: &impl Fn([f32; I], [f32; O]) -> [f32; O],
    results: &mut [Block; O],
) {
    let (mut given, mut present) = ([&[0.0; BLOCK]; I], [&[0.0; BLOCK]; O]);
    for index in 0..I {
        given[index] = inputs[index][at..].first_chunk().expect("a whole block");
    }
    for index in 0..O {
        present[index] = outputs[index][at..].first_chunk().expect("a whole block");
    }
    #[expect(
        clippy::needless_range_loop,
        reason = "iterators here take minutes longer to compile"
    )]
    for pixel in 0..BLOCK {
        let values = formula(column(&given, pixel), column(&present, pixel));
        // Without link-time optimisation, `zip` is a call here.
        for index in 0..O {
            results[index][pixel] = values[index];
        }
    }
}

#[inline(always)]
fn column<const N: usize>(blocks: &[&Block; N], pixel: usize) -> [f32; N] {
    let mut values = [0.0; N];
    for index in 0..N {
        values[index] = blocks[index][pixel];
    }
    values
}

#[inline(always)]
fn store<const O: usize>(results: &[Block; O], outputs: &mut [&mut [f32]; O], at: usize) {
    for index in 0..O {
        outputs[index][at..][..BLOCK].copy_from_slice(&results[index]);
    }
}
