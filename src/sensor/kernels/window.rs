//! The live rows of a sweep, and one step of Clenshaw's recurrence on them.
//!
//! Rows are held as [`strips`](super::strips), and several are computed together. So each value is
//! loaded about once, and its neighbours are in registers.

use std::cell::Cell;
use std::ops::Range;

use pulp::Simd;
use pulp::bytemuck::cast_slice;

use super::block::{
    ALL, Block, LEFT_AND_DOWN, LEFT_AND_RIGHT, LEFT_AND_UP, NONE, UP_AND_DOWN, symmetry,
};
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
