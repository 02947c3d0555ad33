//! A triangular factor, laid out for the hundreds of substitutions that a transient makes with it.

use faer::sparse::SparseColMatRef;

use super::factors::Scalar;

/// How many terms of a row are summed side by side.
const LANES: usize = 4;

/// A few terms of a row, padded with zeros.
#[derive(Clone, Copy)]
struct Terms<T> {
    places: [u32; LANES],
    values: [T; LANES],
}

/// The rows of a triangular matrix that has ones on its diagonal, in the order of their solution.
pub(super) struct Triangle<T> {
    /// Each row's place, and how many [`Terms`] it has.
    rows: Vec<(u32, u32)>,
    terms: Vec<Terms<T>>,
}

impl<T: Scalar> Triangle<T> {
    /// The transpose of `factor`, less its diagonal, which can be solved in the order of `steps`.
    pub fn new(
        factor: SparseColMatRef<'_, u32, T>,
        steps: impl Iterator<Item = usize>,
        scale: impl Fn(usize, T) -> T,
    ) -> Self {
        let count = factor.ncols();
        // A row's level is the longest chain of rows that it waits for.
        let mut levels = vec![0; count];
        let mut rows = Vec::with_capacity(count);
        for step in steps {
            let places = factor.row_idx_of_col_raw(step);
            let others = places.iter().filter(|&&place| place as usize != step);
            let level = others.map(|&place| levels[place as usize] + 1).max();
            levels[step] = level.unwrap_or(0_u32);
            let length = (places.len() - 1).div_ceil(LANES) as u32;
            rows.extend(level.map(|_| (step as u32, length)));
        }
        // Rows of one level overlap in the processor, and rows of one length branch alike.
        rows.sort_by_key(|&(step, length)| (levels[step as usize], length));

        let mut terms = Vec::with_capacity(rows.iter().map(|row| row.1 as usize).sum());
        let mut row: Vec<(u32, T)> = Vec::new();
        for &(step, _) in &rows {
            let column = step as usize;
            let places = factor.row_idx_of_col_raw(column).iter().copied();
            let entries = places.zip(factor.val_of_col(column).iter().copied());
            row.clear();
            row.extend(entries.filter(|entry| entry.0 != step));
            // What was solved last is needed last.
            row.sort_unstable_by_key(|entry| levels[entry.0 as usize]);
            terms.extend(row.chunks(LANES).map(|some| {
                let padding = (some[0].0, T::from(0.0));
                let lanes: [_; LANES] = std::array::from_fn(|at| *some.get(at).unwrap_or(&padding));
                Terms {
                    places: lanes.map(|entry| entry.0),
                    values: lanes.map(|entry| scale(column, entry.1)),
                }
            }));
        }
        Self { rows, terms }
    }

    /// Replaces the right-hand side by the solution.
    pub fn substitute(&self, vector: &mut [T]) {
        let mut rest = &self.terms[..];
        for &(step, length) in &self.rows {
            let row;
            (row, rest) = rest.split_at(length as usize);
            let mut sum = vector[step as usize];
            for Terms { places, values } in row {
                let term = |lane: usize| values[lane] * vector[places[lane] as usize];
                sum -= (term(0) + term(1)) + (term(2) + term(3));
            }
            vector[step as usize] = sum;
        }
    }
}
