//! A row as strips: it is cut into as many as a vector has lanes, and vector i holds value i of each.
//!
//! A value's left and right neighbours are then the same lane of the vectors before and after it, so
//! a stencil needs no shifts and no unaligned loads.

use pulp::Simd;

/// A strip's length is a multiple of this.
const RUN: usize = 4;

/// The length of a strip, for a row of this many columns.
#[inline(always)]
pub(super) fn strip_length<S: Simd>(columns: usize) -> usize {
    columns.div_ceil(S::F32_LANES).next_multiple_of(RUN)
}

/// Sets part `index` of each of `vectors` from `row`, which has a value for each of their lanes.
#[inline(always)]
pub(super) fn cut<S: Simd, const PARTS: usize>(
    simd: S,
    row: &[f32],
    vectors: &mut [[S::f32s; PARTS]],
    index: usize,
) {
    let length = vectors.len();
    #[cfg(target_arch = "x86_64")]
    if let Some(avx) = x86::avx(simd) {
        let runs = vectors.as_chunks_mut::<RUN>().0;
        for eight in 0..S::F32_LANES / 8 {
            let strips = &row[8 * eight * length..][..8 * length];
            x86::cut(avx, strips, runs, (index, eight));
        }
        return;
    }
    let _ = simd;
    for (at, parts) in vectors.iter_mut().enumerate() {
        let lanes: &mut [f32] = pulp::bytemuck::cast_slice_mut(&mut parts[index..=index]);
        for (strip, lane) in lanes.iter_mut().enumerate() {
            *lane = row[strip * length + at];
        }
    }
}

/// The reverse of [`cut`].
#[inline(always)]
pub(super) fn join<S: Simd>(simd: S, vectors: &[S::f32s], row: &mut [f32]) {
    let (length, lanes): (_, &[f32]) = (vectors.len(), pulp::bytemuck::cast_slice(vectors));
    #[cfg(target_arch = "x86_64")]
    if let Some(avx) = x86::avx(simd) {
        let runs = vectors.as_chunks::<RUN>().0;
        for eight in 0..S::F32_LANES / 8 {
            x86::join(
                avx,
                runs,
                eight,
                &mut row[8 * eight * length..][..8 * length],
            );
        }
        return;
    }
    let _ = simd;
    for (at, value) in lanes.iter().enumerate() {
        row[at % S::F32_LANES * length + at / S::F32_LANES] = *value;
    }
}

/// Eight strips at a time.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::__m256;

    use pulp::Simd;
    use pulp::bytemuck::{Pod, cast, cast_slice, cast_slice_mut};
    use pulp::core_arch::x86::Avx;
    use pulp::x86::{V3, V4};

    use super::RUN;

    #[inline(always)]
    pub fn avx<S: Simd>(simd: S) -> Option<Avx> {
        let simd: &dyn std::any::Any = &simd;
        let narrow = simd.downcast_ref::<V3>().map(|it| it.avx);
        narrow.or(simd.downcast_ref::<V4>().map(|it| it.avx))
    }

    /// Transposes the four by four in each half.
    #[inline(always)]
    fn transposed(avx: Avx, [a, b, c, d]: [__m256; RUN]) -> [__m256; RUN] {
        let low = [avx._mm256_unpacklo_ps(a, b), avx._mm256_unpacklo_ps(c, d)];
        let high = [avx._mm256_unpackhi_ps(a, b), avx._mm256_unpackhi_ps(c, d)];
        [
            avx._mm256_shuffle_ps::<0x44>(low[0], low[1]),
            avx._mm256_shuffle_ps::<0xEE>(low[0], low[1]),
            avx._mm256_shuffle_ps::<0x44>(high[0], high[1]),
            avx._mm256_shuffle_ps::<0xEE>(high[0], high[1]),
        ]
    }

    #[inline(always)]
    pub fn cut<V: Pod, const PARTS: usize>(
        avx: Avx,
        row: &[f32],
        runs: &mut [[[V; PARTS]; RUN]],
        (index, eight): (usize, usize),
    ) {
        let (count, row) = (runs.len(), row.as_chunks::<RUN>().0);
        let mut strips = [&row[..count]; 8];
        for strip in 1..8 {
            strips[strip] = &row[strip * count..][..count];
        }
        for at in 0..count {
            let mut pairs = [avx._mm256_setzero_ps(); RUN];
            for strip in 0..RUN {
                pairs[strip] =
                    avx._mm256_set_m128(cast(strips[strip + RUN][at]), cast(strips[strip][at]));
            }
            let vectors = transposed(avx, pairs);
            for step in 0..RUN {
                let vector = std::slice::from_mut(&mut runs[at][step][index]);
                cast_slice_mut::<V, [f32; 8]>(vector)[eight] = cast(vectors[step]);
            }
        }
    }

    #[inline(always)]
    pub fn join<V: Pod>(avx: Avx, runs: &[[V; RUN]], eight: usize, row: &mut [f32]) {
        let count = runs.len();
        let mut strips = row.as_chunks_mut::<RUN>().0.chunks_exact_mut(count);
        let mut strip = || &mut strips.next().expect("eight strips")[..count];
        let strips = [
            strip(),
            strip(),
            strip(),
            strip(),
            strip(),
            strip(),
            strip(),
            strip(),
        ];
        for at in 0..count {
            let mut vectors = [avx._mm256_setzero_ps(); RUN];
            for step in 0..RUN {
                vectors[step] = cast(cast_slice::<V, [f32; 8]>(&runs[at][step..=step])[eight]);
            }
            let pairs = transposed(avx, vectors);
            for strip in 0..RUN {
                strips[strip][at] = cast(avx._mm256_castps256_ps128(pairs[strip]));
                strips[strip + RUN][at] = cast(avx._mm256_extractf128_ps::<1>(pairs[strip]));
            }
        }
    }
}
