//! Arithmetic on eight singles or four doubles at once.
//!
//! The compiler does not find these instructions in straight code as long as a table's.

pub(super) const LANES: usize = 8;

/// One of each of a table's quantities.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(align(32))]
pub(super) struct Lanes(pub [f32; LANES]);

pub(super) type Doubles = [f64; 4];

pub(super) trait Vectors: Copy {
    fn minus(self, a: Lanes, b: Lanes) -> Lanes;
    fn times(self, a: Lanes, weight: f32) -> Lanes;
    fn times_plus(self, a: Lanes, weight: f32, b: Lanes) -> Lanes;

    /// The first four lanes, and the last four.
    fn widened(self, a: Lanes) -> [Doubles; 2];
    fn add(self, a: Doubles, b: Doubles) -> Doubles;
    fn mul(self, a: Doubles, b: Doubles) -> Doubles;
    fn mul_add(self, a: Doubles, b: Doubles, c: Doubles) -> Doubles;
    fn min(self, a: Doubles, b: Doubles) -> Doubles;
    fn max(self, a: Doubles, b: Doubles) -> Doubles;
    /// Makes exponents of the lowest bits.
    fn low_bits_as_exponents(self, a: Doubles) -> Doubles;
}

const MANTISSA_BITS: i32 = 52;

/// For any processor.
#[derive(Clone, Copy)]
pub(super) struct Portable;

macro_rules! for_each {
    ($lane:ident in $($index:literal)* => $value:expr) => {
        [$({ let $lane = $index; $value }),*]
    };
    (single $lane:ident => $value:expr) => { Lanes(for_each!($lane in 0 1 2 3 4 5 6 7 => $value)) };
    (double $lane:ident => $value:expr) => { for_each!($lane in 0 1 2 3 => $value) };
}

macro_rules! inlined {
    ($($function:item)*) => { $(#[inline(always)] $function)* };
}

impl Vectors for Portable {
    inlined! {
        fn minus(self, a: Lanes, b: Lanes) -> Lanes {
            for_each!(single k => a.0[k] - b.0[k])
        }
        fn times(self, a: Lanes, weight: f32) -> Lanes {
            for_each!(single k => a.0[k] * weight)
        }
        fn times_plus(self, a: Lanes, weight: f32, b: Lanes) -> Lanes {
            for_each!(single k => a.0[k] * weight + b.0[k])
        }
        fn widened(self, a: Lanes) -> [Doubles; 2] {
            [for_each!(double k => a.0[k].into()), for_each!(double k => a.0[k + 4].into())]
        }
        fn add(self, a: Doubles, b: Doubles) -> Doubles {
            for_each!(double k => a[k] + b[k])
        }
        fn mul(self, a: Doubles, b: Doubles) -> Doubles {
            for_each!(double k => a[k] * b[k])
        }
        fn mul_add(self, a: Doubles, b: Doubles, c: Doubles) -> Doubles {
            for_each!(double k => a[k] * b[k] + c[k])
        }
        fn min(self, a: Doubles, b: Doubles) -> Doubles {
            for_each!(double k => a[k].min(b[k]))
        }
        fn max(self, a: Doubles, b: Doubles) -> Doubles {
            for_each!(double k => a[k].max(b[k]))
        }
        fn low_bits_as_exponents(self, a: Doubles) -> Doubles {
            for_each!(double k => f64::from_bits(a[k].to_bits() << MANTISSA_BITS))
        }
    }
}

/// AVX2 and FMA. These are single instructions only inside `vectorised`, and else calls.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use pulp::{cast, f32x4};

    use super::{Doubles, Lanes, MANTISSA_BITS, Vectors};

    impl Vectors for pulp::x86::V3 {
        inlined! {
            fn minus(self, a: Lanes, b: Lanes) -> Lanes {
                Lanes(cast(self.sub_f32x8(cast(a.0), cast(b.0))))
            }
            fn times(self, a: Lanes, weight: f32) -> Lanes {
                Lanes(cast(self.mul_f32x8(cast(a.0), self.splat_f32x8(weight))))
            }
            fn times_plus(self, a: Lanes, weight: f32, b: Lanes) -> Lanes {
                Lanes(cast(self.mul_add_f32x8(cast(a.0), self.splat_f32x8(weight), cast(b.0))))
            }
            fn widened(self, a: Lanes) -> [Doubles; 2] {
                let [first, last]: [f32x4; 2] = cast(a.0);
                [cast(self.convert_f32x4_to_f64x4(first)), cast(self.convert_f32x4_to_f64x4(last))]
            }
            fn add(self, a: Doubles, b: Doubles) -> Doubles {
                cast(self.add_f64x4(cast(a), cast(b)))
            }
            fn mul(self, a: Doubles, b: Doubles) -> Doubles {
                cast(self.mul_f64x4(cast(a), cast(b)))
            }
            fn mul_add(self, a: Doubles, b: Doubles, c: Doubles) -> Doubles {
                cast(self.mul_add_f64x4(cast(a), cast(b), cast(c)))
            }
            fn min(self, a: Doubles, b: Doubles) -> Doubles {
                cast(self.min_f64x4(cast(a), cast(b)))
            }
            fn max(self, a: Doubles, b: Doubles) -> Doubles {
                cast(self.max_f64x4(cast(a), cast(b)))
            }
            fn low_bits_as_exponents(self, a: Doubles) -> Doubles {
                cast(self.shl_const_u64x4::<MANTISSA_BITS>(cast(a)))
            }
        }
    }
}
