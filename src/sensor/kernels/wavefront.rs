//! Evaluates a [`Series`] on planes in one sweep down the rows.
//!
//! Clenshaw's recurrence, b_k = c_k · inputs + X b_k+1 - q b_k+2, runs for all k at once, each k one
//! row behind the last. Only about as many rows as there are terms are live, and a wide frame is
//! taken a tile at a time, so they stay in the cache whatever the frame's size.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::bands::{in_few_bands, with_scratch};
use super::series::Series;
use super::simd::{dispatch, prefetch};
use super::window::{ROWS, Window, scratch_length};
use crate::Plane;
use crate::spec::Boundary;

/// Each term advances this many rows at a turn, so that the next finds them in the nearest cache.
const STRIDE: isize = ROWS as isize;
/// The most columns that a tile gives.
const TILE: usize = 640;

impl<const INPUTS: usize> Series<INPUTS> {
    /// Sets `output` to the series of `inputs`, which have its size.
    pub fn apply(&self, inputs: [&Plane; INPUTS], output: &mut Plane) {
        let (width, height) = output.size();
        let degree = self.terms.len() - 1;
        let is_tiled = self.boundary != Boundary::Ring && degree < TILE / 8;
        let tile = match is_tiled {
            true => width.div_ceil(width.div_ceil(TILE)),
            false => width,
        };
        // A ring goes on past its edges, as the same rows again.
        let wraps = self.boundary == Boundary::Ring && self.sides[2..] != [0.0; 2];
        let beyond = if wraps { degree as isize + 1 } else { 0 };
        let lattice = -beyond..height as isize + beyond;
        let live = (degree + STRIDE as usize + 1).min(lattice.len());
        in_few_bands([output], |rows, [band]| {
            for first in (0..width).step_by(tile) {
                let tile = first..width.min(first + tile);
                let columns = tile.start.saturating_sub(degree)..width.min(tile.end + degree);
                with_scratch(scratch_length(INPUTS, columns.len(), live), |scratch| {
                    dispatch(Sweep {
                        series: self,
                        lattice: lattice.clone(),
                        live,
                        scratch,
                        inputs,
                        tile,
                        columns,
                        rows: rows.start as isize..rows.end as isize,
                        band,
                    });
                });
            }
        });
    }
}

/// Sets a tile of `band`, which holds these `rows` of the result.
struct Sweep<'a, const INPUTS: usize> {
    series: &'a Series<INPUTS>,
    /// The rows that exist, and how many are live at once.
    lattice: Range<isize>,
    live: usize,
    scratch: &'a mut [f32],
    inputs: [&'a Plane; INPUTS],
    /// The columns that it gives.
    tile: Range<usize>,
    /// The columns that it holds: the tile's, and those that they depend on.
    columns: Range<usize>,
    rows: Range<isize>,
    band: &'a mut [f32],
}

impl<const INPUTS: usize> WithSimd for Sweep<'_, INPUTS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (degree, lattice) = (self.degree(), self.lattice.clone());
        let (size, scratch) = (
            [self.columns.len(), self.live],
            std::mem::take(&mut self.scratch),
        );
        let mut window = Window::new(simd, self.series, lattice.clone(), size, scratch);
        let (first, end) = (self.rows.start, self.rows.end);
        for front in ((first - degree).max(lattice.start)..end + degree).step_by(STRIDE as usize) {
            let mut asked = 0;
            for behind in 0..degree + 1 {
                let k = degree - behind;
                let from = (front - behind).max(first - k).max(lattice.start);
                let until = (front - behind + STRIDE).min(end + k).min(lattice.end);
                if behind == 0 {
                    self.enter(&mut window, from..until);
                }
                // Each term asks for its part of the next turn's rows.
                while asked * (degree + 1) < STRIDE * (INPUTS as isize + 1) * (behind + 1) {
                    self.ask((asked / STRIDE) as usize, front + STRIDE + asked % STRIDE);
                    asked += 1;
                }
                window.recur(k as usize, from..until);
                if k == 0 {
                    self.leave(&mut window, from..until);
                }
            }
        }
    }
}

impl<const INPUTS: usize> Sweep<'_, INPUTS> {
    #[inline(always)]
    fn degree(&self) -> isize {
        self.series.terms.len() as isize - 1
    }

    #[inline(always)]
    fn enter<S: Simd>(&self, window: &mut Window<S, INPUTS>, rows: Range<isize>) {
        let (width, height) = self.inputs[0].size();
        for y in rows {
            let start = y.rem_euclid(height as isize) as usize * width + self.columns.start;
            for (index, input) in self.inputs.into_iter().enumerate() {
                window.enter(index, y, &input.values()[start..]);
            }
        }
    }

    #[inline(always)]
    fn leave<S: Simd>(&mut self, window: &mut Window<S, INPUTS>, rows: Range<isize>) {
        let (width, skipped) = (self.inputs[0].width(), self.tile.start - self.columns.start);
        for y in rows {
            // Tiles and rows go in order, so only a whole row has what follows it still to come.
            let mut to = &mut self.band[(y - self.rows.start) as usize * width + self.tile.start..];
            if self.tile.len() < width {
                to = &mut to[..self.tile.len()];
            }
            window.leave(y, skipped..skipped + self.tile.len(), to);
        }
    }

    /// Prefetches the row that an input, or after them the result, needs when the front is at `y`.
    #[inline(always)]
    fn ask(&self, plane: usize, y: isize) {
        let (width, height) = self.inputs[0].size();
        if plane < INPUTS && (0..height as isize).contains(&y) {
            prefetch(&self.inputs[plane].row(y as usize)[self.columns.clone()]);
        } else if plane == INPUTS && self.rows.contains(&(y - self.degree())) {
            let row = (y - self.degree() - self.rows.start) as usize;
            prefetch(&self.band[row * width..][self.tile.clone()]);
        }
    }
}
