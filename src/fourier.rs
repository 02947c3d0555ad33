//! Fourier and cosine transforms. They avoid rustfft's SSE planner, which is slow to compile.

use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use rustdct::TransformType2And3;
use rustdct::algorithm::type2and3_butterflies::{Type2And3Butterfly8, Type2And3Butterfly16};
use rustdct::algorithm::{Type2And3ConvertToFft, Type2And3SplitRadix};
use rustfft::algorithm::Radix4;
use rustfft::{Fft, FftDirection};

/// The transform of values whose number is a power of two.
pub(crate) fn fft(values: &mut [Complex64], direction: FftDirection) {
    Radix4::new(values.len(), direction).process(values);
}

fn plan_fft(length: usize, direction: FftDirection) -> Arc<dyn Fft<f32>> {
    #[cfg(target_arch = "x86_64")]
    match rustfft::FftPlannerAvx::new() {
        Ok(mut planner) => planner.plan_fft(length, direction),
        Err(()) => rustfft::FftPlannerScalar::new().plan_fft(length, direction),
    }
    #[cfg(not(target_arch = "x86_64"))]
    rustfft::FftPlanner::new().plan_fft(length, direction)
}

/// The choice of rustdct's planner, which would bring in the SSE one.
pub(crate) fn plan_dct(length: usize) -> Arc<dyn TransformType2And3<f32>> {
    match length {
        8 => Arc::new(Type2And3Butterfly8::new()),
        16 => Arc::new(Type2And3Butterfly16::new()),
        32.. if length.is_power_of_two() => Arc::new(Type2And3SplitRadix::new(
            plan_dct(length / 2),
            plan_dct(length / 4),
        )),
        _ => Arc::new(Type2And3ConvertToFft::new(plan_fft(
            length,
            FftDirection::Forward,
        ))),
    }
}

/// The 2-D transform of a square, left transposed.
pub(crate) fn transposed_fft(values: &mut [Complex32], side: usize, direction: FftDirection) {
    let fft = plan_fft(side, direction);
    fft.process(values);
    transpose(values, side);
    fft.process(values);
}

pub(crate) fn transpose(values: &mut [Complex32], side: usize) {
    for y in 0..side {
        (0..y).for_each(|x| values.swap(y * side + x, x * side + y));
    }
}
