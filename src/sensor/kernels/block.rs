//! The arithmetic of one step of Clenshaw's recurrence, on a few rows together.

use std::cell::Cell;

use pulp::Simd;

use super::lanes::Lanes;

// Which sides have one weight. Their sum takes an adder, where each would take a multiplier.
pub(super) const NONE: u8 = 0;
pub(super) const ALL: u8 = 1;
pub(super) const UP_AND_DOWN: u8 = 2;
pub(super) const LEFT_AND_RIGHT: u8 = 3;
/// And so the other two.
pub(super) const LEFT_AND_UP: u8 = 4;
pub(super) const LEFT_AND_DOWN: u8 = 5;

pub(super) fn symmetry([left, right, up, down]: [f32; 4]) -> u8 {
    match (left == right, up == down) {
        (true, true) if left == up => ALL,
        (_, true) => UP_AND_DOWN,
        (true, _) => LEFT_AND_RIGHT,
        _ if [left, right] == [up, down] => LEFT_AND_UP,
        _ if [left, right] == [down, up] => LEFT_AND_DOWN,
        _ => NONE,
    }
}

/// What `N` rows of b_k are made of.
pub(super) struct Block<'a, S: Simd, const INPUTS: usize, const N: usize> {
    /// The same rows of b_k+1: the first vector after its left neighbour, and all the right ones.
    pub starts: [[S::f32s; 2]; N],
    pub rights: [&'a [S::f32s]; N],
    pub above: &'a [S::f32s],
    pub below: &'a [S::f32s],
    pub inputs: [&'a [[S::f32s; INPUTS]]; N],
    pub sides: [f32; 4],
    pub term: [f32; INPUTS],
    /// The weight of b_k+2.
    pub own: f32,
}

#[expect(
    clippy::needless_range_loop,
    reason = "plain loops over arrays always unroll"
)]
impl<S: Simd, const INPUTS: usize, const N: usize> Block<'_, S, INPUTS, N> {
    /// Sets `targets`, where `HIGHER` of b_k+1 and b_k+2 have a part.
    #[inline(always)]
    pub fn combine<const HIGHER: usize, const SYMMETRY: u8>(
        self,
        simd: S,
        targets: [&[Cell<S::f32s>]; N],
    ) {
        let mut carried = self.starts;
        for at in 0..self.above.len() {
            let mut up = self.above[at];
            for row in 0..N {
                let inputs = &self.inputs[row][at];
                let mut sum = Lanes(simd, inputs[0]) * Lanes::splat(simd, self.term[0]);
                for index in 1..INPUTS {
                    sum = sum.plus_weighted(inputs[index], self.term[index]);
                }
                if HIGHER > 1 {
                    sum = sum.plus_weighted(targets[row][at].get(), self.own);
                }
                if HIGHER > 0 {
                    let ([left, here], right) = (carried[row], self.rights[row][at]);
                    let down = match row + 1 < N {
                        true => carried[row + 1][1],
                        false => self.below[at],
                    };
                    sum = self.plus_sides::<SYMMETRY>(sum, [left, right, up, down]);
                    (carried[row], up) = ([here, right], here);
                }
                targets[row][at].set(sum.1);
            }
        }
    }

    #[inline(always)]
    fn plus_sides<const SYMMETRY: u8>(&self, sum: Lanes<S>, values: [S::f32s; 4]) -> Lanes<S> {
        let ([left, right, up, down], simd) = (values, sum.0);
        let [to_left, to_right, to_up, to_down] = self.sides;
        match SYMMETRY {
            ALL => {
                let pairs = [simd.add_f32s(left, right), simd.add_f32s(up, down)];
                sum.plus_weighted(simd.add_f32s(pairs[0], pairs[1]), to_left)
            }
            UP_AND_DOWN => (sum.plus_weighted(left, to_left))
                .plus_weighted(right, to_right)
                .plus_weighted(simd.add_f32s(up, down), to_up),
            LEFT_AND_RIGHT => (sum.plus_weighted(up, to_up))
                .plus_weighted(down, to_down)
                .plus_weighted(simd.add_f32s(left, right), to_left),
            LEFT_AND_UP => (sum.plus_weighted(simd.add_f32s(left, up), to_left))
                .plus_weighted(simd.add_f32s(right, down), to_right),
            LEFT_AND_DOWN => (sum.plus_weighted(simd.add_f32s(left, down), to_left))
                .plus_weighted(simd.add_f32s(right, up), to_right),
            _ => (sum
                .plus_weighted(left, to_left)
                .plus_weighted(right, to_right))
            .plus_weighted(up, to_up)
            .plus_weighted(down, to_down),
        }
    }
}
