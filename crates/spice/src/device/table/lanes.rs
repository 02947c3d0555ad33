//! Interpolates all of a table's quantities at once.

use std::f64::consts::{LN_2, LOG2_E};

use super::spline::Place;
use super::vectors::{Doubles, Lanes, Vectors};

/// Above this exponent, about a kiloampere, an exponential goes on as a line.
const MAX_EXPONENT: f64 = 7.0;
/// Low enough to be nothing, and high enough that no product of two is subnormal.
const MIN_EXPONENT: f64 = -200.0;

/// A spline of three axes at one point.
pub(super) struct Interpolated {
    /// The nearest coefficient. Kept apart from the rest, it adds no rounding to the value.
    pub centre: Lanes,
    pub rest: Lanes,
    /// Along each axis, from the innermost.
    pub slopes: [Lanes; 3],
}

#[derive(Clone, Copy)]
struct Blend<V> {
    vectors: V,
    weights: [f32; 2],
    slopes: [f32; 2],
}

impl<V: Vectors> Blend<V> {
    #[inline(always)]
    fn at(
        vectors: V,
        Place {
            weights, slopes, ..
        }: Place,
    ) -> Self {
        Self {
            vectors,
            weights: [weights[0] as f32, weights[1] as f32],
            slopes: [slopes[0] as f32, slopes[1] as f32],
        }
    }

    /// The value and the slope.
    #[inline(always)]
    fn of(self, three: [Lanes; 3]) -> [Lanes; 2] {
        self.above(three[1], three)
    }

    /// As if the middle one of the three were `base`.
    #[inline(always)]
    fn above(self, base: Lanes, [first, middle, last]: [Lanes; 3]) -> [Lanes; 2] {
        let Self {
            vectors: v,
            weights,
            slopes,
        } = self;
        let (before, after) = (v.minus(first, middle), v.minus(last, middle));
        [
            v.times_plus(before, weights[0], v.times_plus(after, weights[1], base)),
            v.times_plus(before, slopes[0], v.times(after, slopes[1])),
        ]
    }

    /// Of the first three of `row`, less `centre`.
    #[inline(always)]
    fn of_row(self, row: &[Lanes], centre: Lanes) -> [Lanes; 2] {
        let row = &row[..3];
        self.above(self.vectors.minus(row[1], centre), [row[0], row[1], row[2]])
    }
}

/// `strides` are those of the second and third axes.
#[inline(always)]
pub(super) fn interpolate<V: Vectors>(
    vectors: V,
    coefficients: &[Lanes],
    strides: [usize; 2],
    places: [Place; 3],
) -> Interpolated {
    let corner = places[0].cell + places[1].cell * strides[0] + places[2].cell * strides[1];
    let near = &coefficients[corner..];
    let centre = near[1 + strides[0] + strides[1]];
    let blends = [Blend::at(vectors, places[0]), Blend::at(vectors, places[1])];
    let a = plane(near, strides[0], blends, centre);
    let b = plane(&near[strides[1]..], strides[0], blends, centre);
    let c = plane(&near[2 * strides[1]..], strides[0], blends, centre);
    let outer = Blend::at(vectors, places[2]);
    let [rest, third] = outer.of([a[0], b[0], c[0]]);
    let [first, _] = outer.of([a[1], b[1], c[1]]);
    let [second, _] = outer.of([a[2], b[2], c[2]]);
    Interpolated {
        centre,
        rest,
        slopes: [first, second, third],
    }
}

/// The value less `centre`, and the slopes along the two inner axes.
#[inline(always)]
fn plane<V: Vectors>(
    near: &[Lanes],
    stride: usize,
    [inner, outer]: [Blend<V>; 2],
    centre: Lanes,
) -> [Lanes; 3] {
    let a = inner.of_row(near, centre);
    let b = inner.of_row(&near[stride..], centre);
    let c = inner.of_row(&near[2 * stride..], centre);
    let [value, second] = outer.of([a[0], b[0], c[0]]);
    let [first, _] = outer.of([a[1], b[1], c[1]]);
    [value, first, second]
}

/// Four exponentials, each within 1e-11 of itself, and their slopes.
#[inline(always)]
pub(super) fn exponentials<V: Vectors>(v: V, exponents: Doubles) -> [Doubles; 2] {
    // Adding this rounds to a whole number, and leaves that, with the bias, in the lowest bits.
    const ROUNDER: f64 = (3_u64 << 51) as f64 + 1023.0;
    let held = v.min(v.max(exponents, [MIN_EXPONENT; 4]), [MAX_EXPONENT; 4]);
    let rounded = v.mul_add(held, [LOG2_E; 4], [ROUNDER; 4]);
    let x = v.mul_add(v.add(rounded, [-ROUNDER; 4]), [-LN_2; 4], held);

    // Taylor's series, in pairs of terms that do not wait for each other.
    let square = v.mul(x, x);
    let fourth = v.mul(square, square);
    let low = v.mul_add(square, pair(v, x, 2.0, 6.0), pair(v, x, 1.0, 1.0));
    let middle = v.mul_add(square, pair(v, x, 720.0, 5040.0), pair(v, x, 24.0, 120.0));
    let high = v.mul_add(fourth, pair(v, x, 40_320.0, 362_880.0), middle);
    let slopes = v.mul(
        v.mul_add(fourth, high, low),
        v.low_bits_as_exponents(rounded),
    );

    let beyond = v.max(v.add(exponents, [-MAX_EXPONENT; 4]), [0.0; 4]);
    [v.mul_add(slopes, beyond, slopes), slopes]
}

#[inline(always)]
fn pair<V: Vectors>(v: V, x: Doubles, factorial: f64, next: f64) -> Doubles {
    v.mul_add(x, [1.0 / next; 4], [1.0 / factorial; 4])
}

#[cfg(test)]
mod tests {
    use super::super::vectors::Portable;
    use super::*;

    #[test]
    fn exponentials_are_the_librarys() {
        for step in 0..1000 {
            let exponents = [-1e-4, -0.013, -0.19, 0.0069].map(|it| it * f64::from(step));
            for (value, exponent) in exponentials(Portable, exponents)[0]
                .into_iter()
                .zip(exponents)
            {
                assert!(
                    (value / exponent.exp() - 1.0).abs() < 1e-11,
                    "of {exponent}"
                );
            }
        }
    }
}
