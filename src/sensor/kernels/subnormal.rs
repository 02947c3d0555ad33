//! Takes subnormal numbers as 0 while a kernel runs.
//!
//! Voltages decay into them wherever a scene is black, and some processors then take a hundred
//! times as long for each operation. They are 30 orders of magnitude below any signal.

/// Runs `work` with subnormal numbers flushed on this thread.
#[inline(always)]
pub(crate) fn flushed<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    let _flushing = x86::Flushing::start();
    work()
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::asm;

    /// MXCSR's "flush to zero" and "denormals are zero".
    const FLUSH: u32 = 0x8040;

    /// Holds the MXCSR to go back to, unless it was flushing already.
    pub struct Flushing(Option<u32>);

    impl Flushing {
        #[inline(always)]
        pub fn start() -> Self {
            let mut before = 0u32;
            // SAFETY: it writes four bytes to `before`.
            unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut before, options(nostack)) };
            let changes = before & FLUSH != FLUSH;
            if changes {
                set(before | FLUSH);
            }
            Self(changes.then_some(before))
        }
    }

    impl Drop for Flushing {
        #[inline(always)]
        fn drop(&mut self) {
            self.0.into_iter().for_each(set);
        }
    }

    #[inline(always)]
    fn set(control: u32) {
        // SAFETY: it reads four bytes. The compiler takes subnormals to be kept, but no kernel's
        // indices or lengths depend on whether a value is one or is 0.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const control, options(nostack)) };
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use std::hint::black_box;

    use crate::Plane;
    use crate::sensor::kernels::pixelwise::map;

    #[test]
    fn a_kernel_flushes_and_the_caller_does_not() {
        let (least, mut half) = (
            Plane::from_fn(40, 2, |_, _| f32::MIN_POSITIVE),
            Plane::new(40, 2),
        );
        map([&least], [&mut half], |[value]| [value / 2.0]);
        assert!(half.values().iter().all(|value| value.to_bits() == 0));
        assert!((black_box(f32::MIN_POSITIVE) / 2.0).is_subnormal());
    }
}
