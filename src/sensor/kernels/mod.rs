//! The tuned loops: `f32`, vector instructions chosen at run time, and threads over bands of rows.
//!
//! Each value is computed by the same operations in the same order however the rows are split, so
//! results do not depend on the number of threads.

pub(crate) mod banded;
pub(crate) mod bands;
mod block;
pub(crate) mod flanked;
pub(crate) mod lanes;
pub(crate) mod median;
pub(crate) mod pixelwise;
pub(crate) mod resample;
pub(crate) mod series;
pub(crate) mod simd;
pub(crate) mod spectral;
pub(crate) mod stencil;
mod strips;
mod subnormal;
#[cfg(test)]
mod tests;
mod wavefront;
mod window;
