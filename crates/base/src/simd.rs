//! Chooses vector instructions at run time.

use std::sync::LazyLock;

use pulp::Arch;

/// The widest vectors of this processor. `KINETINA_SIMD=avx2` keeps it from AVX-512, so that one
/// machine can time and test both.
#[inline]
pub fn widest() -> Arch {
    static WIDEST: LazyLock<Arch> = LazyLock::new(|| match Arch::new() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) if std::env::var_os("KINETINA_SIMD").is_some_and(|it| it == "avx2") => {
            Arch::V3(*simd)
        }
        arch => arch,
    });
    *WIDEST
}

/// Runs `work` compiled for the widest vectors of this processor. Mark the closure, and all that
/// it calls in its loops, `#[inline(always)]`.
#[inline]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    widest().dispatch(work)
}

/// Defines functions whose bodies run in [`vectorised`].
#[macro_export]
macro_rules! vectorise {
    ($(
        $(#[$attribute:meta])*
        $visibility:vis fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $output:ty)?
        $body:block
    )*) => {$(
        $(#[$attribute])*
        $visibility fn $name($($argument: $type),*) $(-> $output)? {
            // The compiler knows that a function's slices do not alias, but not a closure's.
            #[inline(always)]
            fn body($($argument: $type),*) $(-> $output)? $body
            $crate::simd::vectorised(#[inline(always)] move || body($($argument),*))
        }
    )*};
}

vectorise! {
    /// `sum += weight * values`.
    pub fn add_scaled(sum: &mut [f32], weight: f32, values: &[f32]) {
        for (sum, value) in sum.iter_mut().zip(values) {
            *sum += weight * value;
        }
    }
}
