//! The draws of `agauss` and its kind: SplitMix64, so that a seed gives the same circuit anywhere.

use std::cell::Cell;
use std::f64::consts::TAU;

#[derive(Debug)]
pub(super) struct Generator(Cell<u64>);

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self(Cell::new(seed))
    }

    /// Above 0, and at most 1.
    fn fraction(&self) -> f64 {
        let mut bits = self.0.get().wrapping_add(0x9e37_79b9_7f4a_7c15);
        self.0.set(bits);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (((bits ^ (bits >> 31)) >> 11) + 1) as f64 / (1_u64 << 53) as f64
    }

    /// From -1 to 1.
    pub fn uniform(&self) -> f64 {
        2.0 * self.fraction() - 1.0
    }

    /// Of mean 0 and variance 1.
    pub fn normal(&self) -> f64 {
        (-2.0 * self.fraction().ln()).sqrt() * (TAU * self.fraction()).cos()
    }
}
