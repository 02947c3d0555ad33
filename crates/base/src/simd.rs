//! Chooses vector instructions at run time.

/// Runs `work` compiled for the widest vectors of this processor. Mark the closure, and all that
/// it calls in its loops, `#[inline(always)]`.
#[inline]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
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
