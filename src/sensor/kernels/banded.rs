//! Sums of neighbouring rows: a banded matrix times a plane.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::simd::dispatch;

/// This many rows of the result, by this many vectors, are summed at once, in registers.
const ROWS: usize = 4;
const VECTORS: usize = 3;

/// A row of the source, and its weight.
pub(crate) type Tap = (usize, f32);

/// For each row of a result, the weights of the source's rows.
pub(crate) struct Banded {
    rows: usize,
    /// For each [`ROWS`] rows, the first row that they sum, and the weights from there on.
    blocks: Vec<(usize, Vec<[f32; ROWS]>)>,
}

impl Banded {
    pub fn new(taps: &[Vec<Tap>]) -> Self {
        let block = |rows: &[Vec<Tap>]| {
            let sources = || rows.iter().flatten().map(|tap| tap.0);
            let first = sources().min().unwrap_or(0);
            let mut weights = vec![[0.0; ROWS]; sources().max().map_or(0, |last| last + 1 - first)];
            for (row, taps) in rows.iter().enumerate() {
                for &(source, weight) in taps {
                    weights[source - first][row] += weight;
                }
            }
            (first, weights)
        };
        Self {
            rows: taps.len(),
            blocks: taps.chunks(ROWS).map(block).collect(),
        }
    }

    /// Sets `to` to some `rows` of the result. Each row has this `length`.
    pub fn set(&self, rows: Range<usize>, length: usize, from: &[f32], to: &mut [f32]) {
        self.multiply::<false>(rows, length, from, to);
    }

    /// Adds the whole result to `to`.
    pub fn add(&self, length: usize, from: &[f32], to: &mut [f32]) {
        self.multiply::<true>(0..self.rows, length, from, to);
    }

    fn multiply<const ADDS: bool>(
        &self,
        rows: Range<usize>,
        length: usize,
        from: &[f32],
        to: &mut [f32],
    ) {
        dispatch(Product::<ADDS> {
            matrix: self,
            rows,
            length,
            from,
            to,
        });
    }
}

struct Product<'a, const ADDS: bool> {
    matrix: &'a Banded,
    rows: Range<usize>,
    length: usize,
    from: &'a [f32],
    to: &'a mut [f32],
}

impl<const ADDS: bool> WithSimd for Product<'_, ADDS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        for block in self.rows.start / ROWS..self.rows.end.div_ceil(ROWS) {
            let mut at = 0;
            while at < self.length {
                at += match (self.length - at) / S::F32_LANES {
                    VECTORS.. => self.columns::<S, VECTORS, false>(simd, block, at),
                    1.. => self.columns::<S, 1, false>(simd, block, at),
                    0 => self.columns::<S, 1, true>(simd, block, at),
                };
            }
        }
    }
}

impl<const ADDS: bool> Product<'_, ADDS> {
    /// Sums `N` vectors of a block's columns from `at` on, and returns their number.
    #[inline(always)]
    fn columns<S: Simd, const N: usize, const IS_PARTIAL: bool>(
        &mut self,
        simd: S,
        block: usize,
        at: usize,
    ) -> usize {
        let (first, weights) = &self.matrix.blocks[block];
        let count = if IS_PARTIAL {
            self.length - at
        } else {
            N * S::F32_LANES
        };
        let mut sums = [[simd.splat_f32s(0.0); N]; ROWS];
        let mut start = first * self.length + at;
        for weights in weights {
            let values = load::<S, N, IS_PARTIAL>(simd, &self.from[start..start + count]);
            for row in 0..ROWS {
                let weight = simd.splat_f32s(weights[row]);
                for index in 0..N {
                    sums[row][index] = simd.mul_add_e_f32s(values[index], weight, sums[row][index]);
                }
            }
            start += self.length;
        }
        for row in 0..ROWS {
            let (y, mut sums) = (block * ROWS + row, sums[row]);
            if !self.rows.contains(&y) {
                continue;
            }
            let to = &mut self.to[(y - self.rows.start) * self.length + at..][..count];
            if ADDS {
                let present = load::<S, N, IS_PARTIAL>(simd, to);
                for index in 0..N {
                    sums[index] = simd.add_f32s(sums[index], present[index]);
                }
            }
            if IS_PARTIAL {
                simd.partial_store_f32s(to, sums[0]);
            } else {
                S::as_mut_simd_f32s(to).0.copy_from_slice(&sums);
            }
        }
        count
    }
}

#[inline(always)]
fn load<S: Simd, const N: usize, const IS_PARTIAL: bool>(simd: S, values: &[f32]) -> [S::f32s; N] {
    if IS_PARTIAL {
        return [simd.partial_load_f32s(values); N];
    }
    let vectors = S::as_simd_f32s(values).0;
    *vectors.first_chunk().expect("whole vectors")
}
