//! Sparse LU factors: faer's, in a minimum-degree order that is found once for each block.
//!
//! It is the transpose that is factored. Nodal equations are dominant along their rows, so the
//! pivots then stay on the diagonal, where the ordering expects them.

use std::ops::{Add, Div, Mul, Sub};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::linalg::{LuError, amd};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use num_complex::Complex64;

use super::rows::{Entry, Rows};
use super::triangle::Triangle;
use crate::{Error, ErrorKind, Result, bail};

/// The most numbers in the factors of one block, which keeps complex ones near 2 GB.
const MAX_FACTOR_SIZE: usize = 50_000_000;
/// A pivot this much smaller than its equation's terms is what rounding left of zero.
const LEAST_PIVOT: f64 = 4.0 * f64::EPSILON;

pub(super) trait Scalar:
    faer::traits::ComplexField
    + Copy
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    fn size(self) -> f64;
}

impl Scalar for f64 {
    fn size(self) -> f64 {
        self.abs()
    }
}

impl Scalar for Complex64 {
    fn size(self) -> f64 {
        self.l1_norm()
    }
}

/// The unknown at which elimination broke down.
#[derive(Debug, Clone, Copy)]
pub(super) struct Singular(pub usize);

/// Where a matrix has entries, and the order in which to eliminate its equations.
pub(super) struct Pattern {
    starts: Vec<u32>,
    columns: Vec<u32>,
    order: Vec<u32>,
    rank: Vec<u32>,
    pub factor_size: usize,
}

impl Pattern {
    pub fn of(matrix: &Rows) -> Result<Self> {
        let columns = matrix.entries.iter().map(|entry| entry.column);
        Self::from_lists(matrix.starts.clone(), columns.collect())
    }

    /// Each row's rising `columns` begin at its place in `starts`.
    pub fn from_lists(starts: Vec<u32>, columns: Vec<u32>) -> Result<Self> {
        let count = starts.len() - 1;
        let mut pattern = Self {
            starts,
            columns,
            order: Vec::new(),
            rank: Vec::new(),
            factor_size: 0,
        };
        let (mut order, mut rank) = (vec![0; count], vec![0; count]);
        let mut scratch =
            MemBuffer::new(amd::order_scratch::<u32>(count, 2 * pattern.columns.len()));
        let stack = MemStack::new(&mut scratch);
        let work = amd::order(
            &mut order,
            &mut rank,
            pattern.transposed(),
            Default::default(),
            stack,
        );
        pattern.factor_size = work.map_or(usize::MAX, |work| 2 * (work.n_div as usize + count));
        if pattern.factor_size > MAX_FACTOR_SIZE {
            bail!(
                "a connected part of {count} nodes is too large: \
                 its factors would hold over {MAX_FACTOR_SIZE} numbers"
            );
        }
        Ok(Self {
            order,
            rank,
            ..pattern
        })
    }

    /// The equation that each step eliminates.
    pub fn order(&self) -> &[u32] {
        &self.order
    }

    fn transposed(&self) -> SymbolicSparseColMatRef<'_, u32> {
        let count = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_checked(count, count, &self.starts, None, &self.columns)
    }
}

pub(super) struct Factors<T> {
    order: Vec<u32>,
    /// The transposes of faer's upper and lower factors.
    forward: Triangle<T>,
    backward: Triangle<T>,
    /// The unknown that each step eliminated.
    pivots: Vec<u32>,
    reciprocals: Vec<T>,
    doubtful: Option<Singular>,
}

impl<T: Scalar> Factors<T> {
    /// Factors the matrix that has `values` at the pattern's places.
    pub fn new(pattern: &Pattern, values: &[T]) -> Result<Self, Singular> {
        let count = pattern.order.len();
        let (mut pivots, mut steps) = (vec![0; count], vec![0; count]);
        let mut lu = SimplicialLu::new();
        let needed = simplicial::factorize_simplicial_numeric_lu_scratch::<u32, T>(count, count);
        let singular = |step: usize| Singular(pattern.order[step] as usize);
        simplicial::factorize_simplicial_numeric_lu(
            &mut pivots,
            &mut steps,
            &mut lu,
            SparseColMatRef::new(pattern.transposed(), values),
            PermRef::new_checked(&pattern.order, &pattern.rank, count),
            MemStack::new(&mut MemBuffer::new(needed)),
        )
        .map_err(|failure| match failure {
            LuError::SymbolicSingular { index } => singular(index),
            LuError::Generic(_) => singular(0),
        })?;
        let (mut reciprocals, mut doubtful) = (Vec::with_capacity(count), None);
        for step in 0..count {
            let column = lu.u_factor_unsorted().val_of_col(step);
            let pivot = column[column.len() - 1];
            if !pivot.size().is_normal() {
                return Err(singular(step));
            }
            if column
                .iter()
                .any(|term| pivot.size() < LEAST_PIVOT * term.size())
            {
                doubtful = Some(singular(step));
            }
            reciprocals.push(T::from(1.0) / pivot);
        }
        let (lower, upper) = (lu.l_factor_unsorted(), lu.u_factor_unsorted());
        Ok(Self {
            order: pattern.order.clone(),
            forward: Triangle::new(upper, 0..count, |step, value| value * reciprocals[step]),
            backward: Triangle::new(lower, (0..count).rev(), |_, value| value),
            pivots,
            reciprocals,
            doubtful,
        })
    }

    /// Refuses factors that are singular but for rounding.
    pub fn well_posed(self) -> Result<Self, Singular> {
        self.doubtful.map_or(Ok(self), Err)
    }

    /// Replaces the right-hand side by the solution.
    pub fn solve(&self, vector: &mut [T], work: &mut Vec<T>) {
        let rows = self.order.iter().zip(&self.reciprocals);
        work.clear();
        work.extend(rows.map(|(&row, &reciprocal)| vector[row as usize] * reciprocal));
        self.forward.substitute(work);
        self.backward.substitute(work);
        for (&unknown, &value) in self.pivots.iter().zip(&*work) {
            vector[unknown as usize] = value;
        }
    }
}

/// Factors the matrix whose `(row, column, value)` entries add up, and returns the function that
/// replaces a right-hand side by the solution.
pub fn sparse_solver(
    size: usize,
    entries: &mut dyn Iterator<Item = (usize, usize, Complex64)>,
) -> Result<impl Fn(&mut [Complex64]) + use<>> {
    let pairs = entries.map(|(row, column, Complex64 { re: g, im: c })| {
        let column = column as u32;
        (row as u32, Entry { column, g, c })
    });
    let matrix = Rows::gather(size, pairs.collect());
    let values: Vec<_> = matrix.entries.iter().map(|it| it.admittance(1.0)).collect();
    let factors = Factors::new(&Pattern::of(&matrix)?, &values)
        .map_err(|_| Error::new(ErrorKind::Simulation, "the matrix is singular"))?;
    Ok(move |vector: &mut [Complex64]| factors.solve(vector, &mut Vec::new()))
}
