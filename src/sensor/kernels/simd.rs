//! Vector instructions that the compiler does not find.
//!
//! A plain loop over values is left to the compiler, in [`vectorised`]. A loop over whole vectors is
//! written with `pulp`: the compiler may vectorise it a second time, with gathers, ten times slower.

use kinetina_base::simd::widest;
use pulp::{Simd, WithSimd};

use super::subnormal::flushed;

/// Runs `kernel` on the widest vectors of this processor.
#[inline]
pub(crate) fn dispatch<K: WithSimd>(kernel: K) -> K::Output {
    flushed(|| widest().dispatch(kernel))
}

/// The same for a closure. Mark it, and all that it calls in its loops, `#[inline(always)]`.
#[inline]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    dispatch(work)
}

/// The values in the widest vector, which is also a cache line.
pub(crate) const LANES: usize = 16;

/// A mask that is true in this lane alone.
#[inline(always)]
pub(crate) fn lane<S: Simd>(simd: S, index: usize) -> S::m32s {
    const NUMBERS: [u32; LANES] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
    simd.equal_u32s(
        S::as_simd_u32s(&NUMBERS).0[0],
        simd.splat_u32s(index as u32),
    )
}

/// The left and the right neighbour of each lane of the middle one of three vectors in a row.
#[inline(always)]
pub(crate) fn neighbours<S: Simd>(simd: S, [before, here, after]: [S::f32s; 3]) -> [S::f32s; 2] {
    // The portable way takes twice the instructions.
    #[cfg(target_arch = "x86_64")]
    {
        use pulp::bytemuck::cast;
        use pulp::x86::{V3, V4};
        let simd: &dyn std::any::Any = &simd;
        if let Some(V4 { avx512f, .. }) = simd.downcast_ref() {
            return [
                cast(avx512f._mm512_alignr_epi32::<15>(cast(here), cast(before))),
                cast(avx512f._mm512_alignr_epi32::<1>(cast(after), cast(here))),
            ];
        }
        if let Some(V3 { avx2, .. }) = simd.downcast_ref() {
            let earlier = avx2._mm256_permute2x128_si256::<0x21>(cast(before), cast(here));
            let later = avx2._mm256_permute2x128_si256::<0x21>(cast(here), cast(after));
            return [
                cast(avx2._mm256_alignr_epi8::<12>(cast(here), earlier)),
                cast(avx2._mm256_alignr_epi8::<4>(later, cast(here))),
            ];
        }
    }
    let last = S::F32_LANES - 1;
    let (is_first, is_last) = (lane(simd, 0), lane(simd, last));
    [
        simd.rotate_right_f32s(simd.select_f32s(is_last, before, here), 1),
        simd.rotate_right_f32s(simd.select_f32s(is_first, after, here), last),
    ]
}

/// Starts to bring `values` into the cache. The processor cannot foresee the rows of a tile.
#[inline(always)]
pub(crate) fn prefetch(values: &[f32]) {
    for line in values.as_chunks::<LANES>().0 {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has SSE, and a prefetch changes no value.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = line;
    }
}

/// [`f32::max`] in one instruction, for a `bound` that is not NaN.
#[inline(always)]
pub(crate) fn larger(value: f32, bound: f32) -> f32 {
    if value > bound { value } else { bound }
}

/// [`f32::min`] in one instruction, for a `bound` that is not NaN.
#[inline(always)]
pub(crate) fn smaller(value: f32, bound: f32) -> f32 {
    if value < bound { value } else { bound }
}

/// ln x to 2e-6 for a positive x, in a form that the compiler vectorises.
#[inline(always)]
pub(crate) fn logarithm(x: f32) -> f32 {
    const ROOT_HALF: i32 = 0x3f35_04f3;
    let bits = x.to_bits() as i32;
    let exponent = bits.wrapping_sub(ROOT_HALF) >> 23;
    let mantissa = f32::from_bits(bits.wrapping_sub(exponent << 23) as u32);
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let square = z * z;
    exponent as f32 * std::f32::consts::LN_2 + z * (2.0 + square * (2.0 / 3.0 + square * 0.4))
}
