//! Sparse LU factors of a matrix whose values change and whose pattern does not.
//!
//! faer gives the order, and the fill is found once for pivots on the diagonal. Where such a pivot
//! is too small, faer factors that one matrix with pivots of its own choice.
//!
//! The matrix may be cut into blocks that are only weakly coupled. Only they are factored then,
//! and Gauss-Seidel sweeps take in the rest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::graph::{Lists, NONE};
use crate::Result;
use crate::engine::builtin::factors::{Factors, Pattern, Scalar, Singular};

/// The least pivot, as a fraction of the largest term that is left in its equation.
const LEAST_PIVOT: f64 = 1e-7;

/// Rows and columns are counted in the order of elimination.
pub(super) struct Elimination {
    /// The unknown that each step eliminates.
    order: Vec<u32>,
    /// The columns of both factors, with the diagonal.
    filled: Lists,
    diagonals: Vec<u32>,
    /// The columns of the entries that lie outside the blocks.
    coupling: Lists,
    /// Where each entry of the matrix goes among those of `filled` and then of `coupling`.
    places: Vec<u32>,
    block_ends: Vec<u32>,
    /// For faer, if there is one block.
    pattern: Option<Pattern>,
}

/// The values for an [`Elimination`], with each pivot's reciprocal in its place.
pub(super) struct Lu<T> {
    values: Vec<T>,
    pivoted: Option<Factors<T>>,
    work: Vec<T>,
}

impl<T> Default for Lu<T> {
    fn default() -> Self {
        Self {
            values: Vec::new(),
            pivoted: None,
            work: Vec::new(),
        }
    }
}

impl Elimination {
    /// Every diagonal entry must be in `matrix`.
    pub fn whole(matrix: &Lists) -> Result<Self> {
        let pattern = Pattern::from_lists(matrix.starts.clone(), matrix.items.clone())?;
        let elimination = Self::in_order(matrix, pattern.order().into(), &vec![0; matrix.len()]);
        Ok(Self {
            pattern: Some(pattern),
            ..elimination
        })
    }

    /// A sweep solves the `blocks` in turn.
    pub fn in_blocks(matrix: &Lists, blocks: &Lists) -> Result<Self> {
        let mut block_of = vec![0; matrix.len()];
        for (members, block) in blocks.iter().zip(0..) {
            members.iter().for_each(|&it| block_of[it as usize] = block);
        }
        let mut inside = Lists::new();
        for (columns, &block) in matrix.iter().zip(&block_of) {
            let columns = columns.iter().copied();
            inside.push(columns.filter(|&it| block_of[it as usize] == block));
        }
        let mut order = Pattern::from_lists(inside.starts, inside.items)?
            .order()
            .to_vec();
        order.sort_by_key(|&unknown| block_of[unknown as usize]);
        Ok(Self::in_order(matrix, order, &block_of))
    }

    fn in_order(matrix: &Lists, order: Vec<u32>, block_of: &[u32]) -> Self {
        let mut rank = vec![0; order.len()];
        for (&unknown, step) in order.iter().zip(0..) {
            rank[unknown as usize] = step;
        }
        let (mut filled, mut coupling, mut diagonals) = (Lists::new(), Lists::new(), Vec::new());
        let (mut seen_in, mut waiting) = (vec![NONE; order.len()], BinaryHeap::new());
        let is_inside = |row: u32, column: u32| block_of[row as usize] == block_of[column as usize];
        for (&row, step) in order.iter().zip(0..) {
            let columns = |inside: bool| {
                let all = matrix.get(row as usize).iter();
                let chosen = all.filter(move |&&column| is_inside(row, column) == inside);
                chosen.map(|&column| rank[column as usize])
            };
            let mut outside: Vec<u32> = columns(false).collect();
            outside.sort_unstable();
            coupling.push(outside);
            let mut is_new =
                |column: &u32| std::mem::replace(&mut seen_in[*column as usize], step) != step;
            waiting.extend(columns(true).filter(&mut is_new).map(Reverse));
            while let Some(Reverse(column)) = waiting.pop() {
                if column < step {
                    let end = filled.starts[column as usize + 1] as usize;
                    let upper = &filled.items[diagonals[column as usize] as usize + 1..end];
                    waiting.extend(upper.iter().copied().filter(&mut is_new).map(Reverse));
                } else if column == step {
                    diagonals.push(filled.items.len() as u32);
                }
                filled.items.push(column);
            }
            filled.push([]);
        }
        let mut places = Vec::with_capacity(matrix.items.len());
        for (columns, &step) in matrix.iter().zip(&rank) {
            places.extend(columns.iter().filter_map(|&column| {
                let (row, column) = (step as usize, rank[column as usize]);
                let outside = || Some(filled.items.len() + coupling.position(row, column)?);
                Some(filled.position(row, column).or_else(outside)? as u32)
            }));
        }
        let blocks = order.chunk_by(|&one, &other| is_inside(one, other));
        let block_ends = blocks.scan(0, |end, block| {
            *end += block.len() as u32;
            Some(*end)
        });
        Self {
            block_ends: block_ends.collect(),
            order,
            filled,
            diagonals,
            coupling,
            places,
            pattern: None,
        }
    }

    /// Whether one sweep solves it.
    pub fn is_direct(&self) -> bool {
        self.coupling.items.is_empty()
    }

    /// Factors the matrix that has these values at its pattern's places.
    pub fn factor<T: Scalar>(
        &self,
        entries: impl Iterator<Item = T> + Clone,
        lu: &mut Lu<T>,
    ) -> Result<(), Singular> {
        let zero = T::from(0.0);
        lu.values.clear();
        lu.values
            .resize(self.filled.items.len() + self.coupling.items.len(), zero);
        lu.work.resize(self.order.len(), zero);
        for (&place, entry) in self.places.iter().zip(entries.clone()) {
            lu.values[place as usize] = entry;
        }
        lu.pivoted = None;
        let least = self.pattern.as_ref().map_or(0.0, |_| LEAST_PIVOT);
        match (
            self.eliminate(&mut lu.values, &mut lu.work, least),
            &self.pattern,
        ) {
            (Err(_), Some(pattern)) => {
                let factors = Factors::new(pattern, &entries.collect::<Vec<T>>())?;
                lu.pivoted = Some(factors.well_posed()?);
                Ok(())
            }
            (outcome, _) => outcome,
        }
    }

    fn eliminate<T: Scalar>(
        &self,
        values: &mut [T],
        work: &mut [T],
        least: f64,
    ) -> Result<(), Singular> {
        let columns = &self.filled.items[..];
        for (step, &diagonal) in self.diagonals.iter().enumerate() {
            let (row, diagonal) = (self.filled.range(step), diagonal as usize);
            let original = values[diagonal].size();
            if row.start < diagonal {
                for (&column, &value) in columns[row.clone()].iter().zip(&values[row.clone()]) {
                    work[column as usize] = value;
                }
                for at in row.start..diagonal {
                    let earlier = columns[at] as usize;
                    let pivot = self.diagonals[earlier] as usize;
                    let multiple = work[earlier] * values[pivot];
                    values[at] = multiple;
                    let upper = pivot + 1..self.filled.starts[earlier + 1] as usize;
                    for (&column, &value) in columns[upper.clone()].iter().zip(&values[upper]) {
                        let sum = &mut work[column as usize];
                        *sum -= multiple * value;
                    }
                }
                for at in diagonal..row.end {
                    values[at] = work[columns[at] as usize];
                }
            }
            let size = values[diagonal].size();
            let dwarfs = |other: f64| least * other > size;
            let mut others = values[diagonal + 1..row.end].iter().map(|it| it.size());
            if !size.is_normal() || dwarfs(LEAST_PIVOT * original) || others.any(dwarfs) {
                return Err(Singular(self.order[step] as usize));
            }
            values[diagonal] = T::from(1.0) / values[diagonal];
        }
        Ok(())
    }

    /// Puts in `solution` the result of one sweep, from zero or from that of the sweep before.
    pub fn sweep<T: Scalar>(
        &self,
        lu: &mut Lu<T>,
        right: &[T],
        solution: &mut [T],
        is_first: bool,
    ) {
        if let Some(factors) = &lu.pivoted {
            solution.copy_from_slice(right);
            return factors.solve(solution, &mut lu.work);
        }
        let (factors, coupling) = lu.values.split_at(self.filled.items.len());
        let (work, columns) = (&mut lu.work[..], &self.filled.items[..]);
        let is_direct = self.is_direct();
        if is_first && !is_direct {
            work.fill(T::from(0.0));
        }
        let less = |sum: T, columns: &[u32], values: &[T], work: &[T]| {
            let terms = columns.iter().zip(values);
            terms.fold(sum, |sum, (&column, &value)| {
                sum - value * work[column as usize]
            })
        };
        let mut start = 0;
        for end in self.block_ends.iter().map(|&end| end as usize) {
            for step in start..end {
                let mut sum = right[self.order[step] as usize];
                if !is_direct {
                    let outside = self.coupling.range(step);
                    sum = less(sum, self.coupling.get(step), &coupling[outside], work);
                }
                let lower = self.filled.starts[step] as usize..self.diagonals[step] as usize;
                work[step] = less(sum, &columns[lower.clone()], &factors[lower], work);
            }
            for step in (start..end).rev() {
                let diagonal = self.diagonals[step] as usize;
                let upper = diagonal + 1..self.filled.starts[step + 1] as usize;
                let sum = less(work[step], &columns[upper.clone()], &factors[upper], work);
                work[step] = sum * factors[diagonal];
                solution[self.order[step] as usize] = work[step];
            }
            start = end;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const SIZE: usize = 9;

    /// A matrix whose diagonal dominates, in its pattern and dense.
    fn matrices() -> impl Strategy<Value = (Lists, [[f64; SIZE]; SIZE])> {
        let entry = (0..SIZE as u32, 0..SIZE as u32, -1.0..1.0);
        prop::collection::vec(entry, 0..40).prop_map(|entries| {
            let (mut dense, mut pairs) = ([[0.0; SIZE]; SIZE], Vec::new());
            for (row, column, value) in entries
                .into_iter()
                .chain((0..SIZE as u32).map(|it| (it, it, 10.0)))
            {
                dense[row as usize][column as usize] = value;
                pairs.push((row, column));
            }
            (Lists::gather(SIZE, &pairs), dense)
        })
    }

    fn error(
        elimination: &Elimination,
        pattern: &Lists,
        dense: &[[f64; SIZE]; SIZE],
        sweeps: usize,
    ) -> f64 {
        let truth: [f64; SIZE] = std::array::from_fn(|at| (at as f64).cos());
        let right = dense.map(|row| row.iter().zip(truth).map(|(a, x)| a * x).sum::<f64>());
        let rows = pattern.iter().zip(dense);
        let values: Vec<f64> = rows
            .flat_map(|(columns, row)| columns.iter().map(|&it| row[it as usize]))
            .collect();
        let (mut lu, mut solution) = (Lu::default(), [0.0; SIZE]);
        elimination.factor(values.into_iter(), &mut lu).unwrap();
        (0..sweeps).for_each(|sweep| elimination.sweep(&mut lu, &right, &mut solution, sweep == 0));
        solution
            .iter()
            .zip(truth)
            .map(|(found, x)| (found - x).abs())
            .sum()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn whole_and_in_blocks_it_solves((pattern, dense) in matrices()) {
            prop_assert!(error(&Elimination::whole(&pattern).unwrap(), &pattern, &dense, 1) < 1e-12);
            let members: Vec<_> = (0..SIZE as u32).map(|it| (it % 3, it)).collect();
            let blocks = Elimination::in_blocks(&pattern, &Lists::gather(3, &members)).unwrap();
            prop_assert!(error(&blocks, &pattern, &dense, 30) < 1e-12);
        }

        #[test]
        fn a_vanishing_pivot_is_passed_over((pattern, mut dense) in matrices()) {
            let mut pairs = vec![(0, 1), (1, 0)];
            pairs.extend(pattern.iter().zip(0..).flat_map(|(all, row)| all.iter().map(move |&it| (row, it))));
            (dense[0][0], dense[1][1], dense[0][1], dense[1][0]) = (1e-14, 0.0, 10.0, 10.0);
            let pattern = Lists::gather(SIZE, &pairs);
            prop_assert!(error(&Elimination::whole(&pattern).unwrap(), &pattern, &dense, 1) < 1e-7);
        }
    }
}
