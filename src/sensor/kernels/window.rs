//! The live rows of a sweep, and one step of Clenshaw's recurrence on them.
//!
//! Rows are held as [`strips`](super::strips), and several are computed together. So each value is
//! loaded about once, and its neighbours are in registers.

use std::cell::Cell;
use std::ops::Range;

use pulp::Simd;
use pulp::bytemuck::cast_slice;

use super::lanes::Lanes;
use super::series::Series;
use super::simd::{LANES, lane};
use super::strips::{cut, join, strip_length};
use crate::spec::Boundary;

/// The rows that are computed together.
pub(super) const ROWS: usize = 3;

pub(super) struct Window<'a, S: Simd, const INPUTS: usize> {
    simd: S,
    series: &'a Series<INPUTS>,
    /// The rows that exist.
    lattice: Range<isize>,
    inputs: &'a mut [[S::f32s; INPUTS]],
    /// The b_k of even k and those of odd k. A row has a vector more at each end, for the neighbours
    /// of its first and its last. A row of zeros follows the live ones.
    turns: [&'a mut [S::f32s]; 2],
    /// One row, in its usual order.
    plain: &'a mut [f32],
    /// The vectors in a row, without those two.
    length: usize,
    /// The number of live rows, a power of two, less one.
    mask: usize,
    edges: [Edge<S>; 2],
    symmetry: u8,
}

/// What stands in for the neighbour past one end of a row.
#[derive(Clone, Copy)]
struct Edge<S: Simd> {
    /// Its vector and its lane.
    vector: usize,
    lane: S::m32s,
    /// The place in the row of the value that it copies, unless it is 0.
    copied: Option<usize>,
}

// Which sides have one weight. Their sum takes an adder, where each would take a multiplier.
const NONE: u8 = 0;
const ALL: u8 = 1;
const UP_AND_DOWN: u8 = 2;
const LEFT_AND_RIGHT: u8 = 3;
/// And so the other two.
const LEFT_AND_UP: u8 = 4;
const LEFT_AND_DOWN: u8 = 5;

fn symmetry([left, right, up, down]: [f32; 4]) -> u8 {
    match (left == right, up == down) {
        (true, true) if left == up => ALL,
        (_, true) => UP_AND_DOWN,
        (true, _) => LEFT_AND_RIGHT,
        _ if [left, right] == [up, down] => LEFT_AND_UP,
        _ if [left, right] == [down, up] => LEFT_AND_DOWN,
        _ => NONE,
    }
}

/// The scratch that a window needs, to keep this many rows live.
pub(super) fn scratch_length(inputs: usize, columns: usize, live: usize) -> usize {
    (inputs + 2) * (live.next_power_of_two() + 2) * (columns + 6 * LANES)
}

impl<'a, S: Simd, const INPUTS: usize> Window<'a, S, INPUTS> {
    #[inline(always)]
    pub fn new(
        simd: S,
        series: &'a Series<INPUTS>,
        lattice: Range<isize>,
        [columns, live]: [usize; 2],
        scratch: &'a mut [f32],
    ) -> Self {
        let (length, live) = (strip_length::<S>(columns), live.next_power_of_two());
        let (plain, rest) = scratch.split_at_mut(length * S::F32_LANES);
        let (pitch, vectors) = (length + 2, S::as_mut_simd_f32s(rest).0);
        let (even, rest) = vectors.split_at_mut((live + 1) * pitch);
        let (odd, inputs) = rest.split_at_mut((live + 1) * pitch);
        even[live * pitch..].fill(simd.splat_f32s(0.0));
        odd[live * pitch..].fill(simd.splat_f32s(0.0));
        let (last_vector, last_lane) = ((columns - 1) % length + 1, (columns - 1) / length);
        let (first, last) = (S::F32_LANES, last_vector * S::F32_LANES + last_lane);
        let copied = match series.boundary {
            Boundary::Mirror => [Some(first), Some(last)],
            Boundary::Ring => [Some(last), Some(first)],
            Boundary::Grounded => [None; 2],
        };
        let edge = |vector, index, copied| Edge {
            vector,
            lane: lane(simd, index),
            copied,
        };
        Self {
            simd,
            series,
            lattice,
            inputs: inputs.as_chunks_mut().0,
            turns: [even, odd],
            plain,
            length,
            mask: live - 1,
            edges: [
                edge(0, 0, copied[0]),
                edge(last_vector + 1, last_lane, copied[1]),
            ],
            symmetry: symmetry(series.sides),
        }
    }

    #[inline(always)]
    fn slot(&self, y: isize) -> usize {
        y as usize & self.mask
    }

    /// Makes the start of `values` row `y` of input number `index`.
    #[inline(always)]
    pub fn enter(&mut self, index: usize, y: isize, values: &[f32]) {
        let start = self.slot(y) * self.length;
        // Whatever lies past the last column has no effect on the row.
        let values = values.get(..self.plain.len()).unwrap_or_else(|| {
            self.plain.fill(0.0);
            self.plain[..values.len()].copy_from_slice(values);
            self.plain
        });
        cut(
            self.simd,
            values,
            &mut self.inputs[start..][..self.length],
            index,
        );
    }

    /// Sets the start of `to` to these `columns` of row `y` of b_0, and may spoil the rest.
    #[inline(always)]
    pub fn leave(&mut self, y: isize, columns: Range<usize>, to: &mut [f32]) {
        let start = self.slot(y) * (self.length + 2) + 1;
        let row = &self.turns[0][start..][..self.length];
        let is_direct = columns.start == 0 && to.len() >= self.plain.len();
        join(self.simd, row, if is_direct { to } else { self.plain });
        if !is_direct {
            to[..columns.len()].copy_from_slice(&self.plain[columns]);
        }
    }

    /// Sets these `rows` of b_k, over those of b_k+2.
    #[inline(always)]
    pub fn recur(&mut self, k: usize, rows: Range<isize>) {
        if rows.len() == ROWS {
            return self.recur_together::<ROWS>(k, rows.start);
        }
        for y in rows {
            self.recur_together::<1>(k, y);
        }
    }

    /// Sets `N` rows from `y` on.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "plain loops over arrays always unroll"
    )]
    fn recur_together<const N: usize>(&mut self, k: usize, y: isize) {
        let (simd, series, length) = (self.simd, self.series, self.length);
        let (pitch, mut slots) = (length + 2, [0; N]);
        for row in 0..N {
            slots[row] = self.slot(y + row as isize);
        }
        let beyond = |y: isize, edge: usize| match (self.lattice.contains(&y), series.boundary) {
            (true, _) => self.slot(y),
            (false, Boundary::Mirror) => edge,
            (false, _) => self.mask + 1,
        };
        let (above, below) = (
            beyond(y - 1, slots[0]),
            beyond(y + N as isize, slots[N - 1]),
        );
        let [even, odd] = &mut self.turns;
        let (target, source) = match k.is_multiple_of(2) {
            true => (&mut **even, &**odd),
            false => (&mut **odd, &**even),
        };
        let mut block = Block::<S, INPUTS, N> {
            above: &source[above * pitch + 1..][..length],
            below: &source[below * pitch + 1..][..length],
            starts: [[simd.splat_f32s(0.0); 2]; N],
            rights: [&[]; N],
            inputs: [&[]; N],
            sides: series.sides,
            term: series.terms[k],
            own: -series.q * if k == 0 { 2.0 } else { 1.0 },
        };
        // Cells lend several rows of one slice at once.
        let cells = Cell::from_mut(target).as_slice_of_cells();
        let mut targets = [&cells[..0]; N];
        for row in 0..N {
            let start = slots[row] * pitch;
            targets[row] = &cells[start + 1..][..length];
            block.starts[row] = [source[start], source[start + 1]];
            block.rights[row] = &source[start + 2..][..length];
            block.inputs[row] = &self.inputs[slots[row] * length..][..length];
        }
        // Only what is common has a loop of its own, since each takes time to compile.
        match (series.terms.len() - 1 - k, self.symmetry) {
            (0, _) => block.combine::<0, NONE>(simd, targets),
            (2.., ALL) if series.q != 0.0 && INPUTS == 1 => block.combine::<2, ALL>(simd, targets),
            (2.., _) if series.q != 0.0 => block.combine::<2, NONE>(simd, targets),
            (_, ALL) if INPUTS < 4 => block.combine::<1, ALL>(simd, targets),
            _ if INPUTS == 1 || INPUTS == 4 => block.combine::<1, NONE>(simd, targets),
            (_, UP_AND_DOWN) => block.combine::<1, UP_AND_DOWN>(simd, targets),
            (_, LEFT_AND_RIGHT) => block.combine::<1, LEFT_AND_RIGHT>(simd, targets),
            (_, LEFT_AND_UP) => block.combine::<1, LEFT_AND_UP>(simd, targets),
            (_, LEFT_AND_DOWN) => block.combine::<1, LEFT_AND_DOWN>(simd, targets),
            _ => block.combine::<1, NONE>(simd, targets),
        }
        for row in 0..N {
            let row = &mut target[slots[row] * pitch..][..pitch];
            row[0] = simd.rotate_right_f32s(row[length], 1);
            row[length + 1] = simd.rotate_right_f32s(row[1], S::F32_LANES - 1);
            for edge in &self.edges {
                let value = edge.copied.map_or(0.0, |at| cast_slice(row)[at]);
                row[edge.vector] =
                    simd.select_f32s(edge.lane, simd.splat_f32s(value), row[edge.vector]);
            }
        }
    }
}

/// What `N` rows of b_k are made of.
struct Block<'a, S: Simd, const INPUTS: usize, const N: usize> {
    /// The same rows of b_k+1: the first vector after its left neighbour, and all the right ones.
    starts: [[S::f32s; 2]; N],
    rights: [&'a [S::f32s]; N],
    above: &'a [S::f32s],
    below: &'a [S::f32s],
    inputs: [&'a [[S::f32s; INPUTS]]; N],
    sides: [f32; 4],
    term: [f32; INPUTS],
    /// The weight of b_k+2.
    own: f32,
}

#[expect(
    clippy::needless_range_loop,
    reason = "plain loops over arrays always unroll"
)]
impl<S: Simd, const INPUTS: usize, const N: usize> Block<'_, S, INPUTS, N> {
    /// Sets `targets`, where `HIGHER` of b_k+1 and b_k+2 have a part.
    #[inline(always)]
    fn combine<const HIGHER: usize, const SYMMETRY: u8>(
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
