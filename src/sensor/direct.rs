//! A filter's response in double precision, for tunings that a series in `f32` cannot follow.
//!
//! For τ s' + A s = e and an input that is linear in time,
//!
//! ```text
//! s(t) = p(t) + exp(-A t / τ) (s(0) - p(0))        p(t) = A⁻¹ (e(t) - τ A⁻¹ e')
//! ```

use kinetina_spice::sparse_solver;
use nalgebra::DMatrix;
use num_complex::Complex64;

use super::kernels::stencil::Stencil;
use crate::spec::Boundary;
use crate::{Plane, Result};

/// The work grows with the cube of a side, and the factors' memory faster than the pixels.
const MOST_SIDE: usize = 256;
const MOST_PIXELS: usize = 160 * 160;

/// A value a node; x is the first index.
type Nodes = DMatrix<f64>;
type Solver = dyn Fn(&mut [Complex64]) + Send + Sync;

pub(super) struct Direct {
    solver: Box<Solver>,
    tau: f64,
    instant: f64,
    /// exp(-A t / τ) along x and along y: from the instant to a frame, and on to the next instant.
    decays: Option<[[Nodes; 2]; 2]>,
}

impl Direct {
    pub fn fits((width, height): (usize, usize)) -> bool {
        width.max(height) <= MOST_SIDE && width * height <= MOST_PIXELS
    }

    pub fn new(stencil: &Stencil, size: (usize, usize), tau: f64, instant: f64) -> Result<Self> {
        let (width, height) = size;
        let [left, right, up, down] = stencil.sides;
        // Each axis takes a part of the centre with which its own exponential stays in range.
        let reaches = [(left + right).abs(), (up + down).abs()];
        let spare = (stencil.centre - reaches[0] - reaches[1]) / 2.0;
        let along_x = axis([left, reaches[0] + spare, right], width, stencil.boundary);
        let along_y = axis([up, reaches[1] + spare, down], height, stencil.boundary);
        let in_rows = (0..height).flat_map(|y| entries(&along_x, y * width, 1));
        let in_columns = (0..width).flat_map(|x| entries(&along_y, x, width));
        let solver = sparse_solver(width * height, &mut in_rows.chain(in_columns))?;
        let decay = |time: f64| [&along_x, &along_y].map(|axis| (axis * (-time / tau)).exp());
        Ok(Self {
            solver: Box::new(solver),
            tau,
            instant,
            decays: (tau > 0.0).then(|| [1.0 - instant, instant].map(decay)),
        })
    }

    pub fn settle(&self, input: &Plane, nodes: &mut Plane) {
        store(&self.solve(&load(input)), nodes);
    }

    /// Sets `nodes` from their `last` values and the inputs at frames n - 1, n and n + 1.
    pub fn step(&self, last: &Plane, inputs: [&Plane; 3], nodes: &mut Plane) {
        let [before, start, end] = inputs.map(|input| self.solve(&load(input)));
        let (earlier, later) = (&start - before, end - &start);
        let at_instant = &start + &later * self.instant;
        let Some([to_frame, to_instant]) = &self.decays else {
            return store(&at_instant, nodes);
        };
        let mut state = load(last);
        if self.instant < 1.0 {
            let from = &start - &earlier * (1.0 - self.instant);
            state = self.follow(state, [&from, &start], &earlier, to_frame);
        }
        let state = self.follow(state, [&start, &at_instant], &later, to_instant);
        store(&state, nodes);
    }

    /// Moves `state` on while A⁻¹ e goes `from` one value `to` another, by `rate` a frame.
    fn follow(
        &self,
        state: Nodes,
        [from, to]: [&Nodes; 2],
        rate: &Nodes,
        decay: &[Nodes; 2],
    ) -> Nodes {
        let lag = self.solve(rate) * self.tau;
        &decay[0] * (state - from + &lag) * decay[1].transpose() + to - lag
    }

    fn solve(&self, input: &Nodes) -> Nodes {
        let mut values: Vec<Complex64> = input.iter().map(Complex64::from).collect();
        (self.solver)(&mut values);
        Nodes::from_iterator(input.nrows(), input.ncols(), values.iter().map(|it| it.re))
    }
}

/// The matrix of one axis, from a node's weights for the node before it, itself and the one after.
fn axis([before, own, after]: [f64; 3], length: usize, boundary: Boundary) -> DMatrix<f64> {
    let mut matrix = DMatrix::from_diagonal_element(length, length, own);
    for node in 1..length {
        (matrix[(node, node - 1)], matrix[(node - 1, node)]) = (before, after);
    }
    let last = length - 1;
    let [before_first, after_last] = match boundary {
        Boundary::Grounded => return matrix,
        Boundary::Mirror => [0, last],
        Boundary::Ring => [last, 0],
    };
    matrix[(0, before_first)] += before;
    matrix[(last, after_last)] += after;
    matrix
}

/// An axis's entries in the whole array's matrix, for the nodes `stride` apart from `first` on.
fn entries(
    axis: &DMatrix<f64>,
    first: usize,
    stride: usize,
) -> impl Iterator<Item = (usize, usize, Complex64)> {
    let node = move |index: usize| first + index * stride;
    let nonzero = axis.iter().enumerate().filter(|(_, value)| **value != 0.0);
    nonzero.map(move |(at, value)| {
        (
            node(at % axis.nrows()),
            node(at / axis.nrows()),
            value.into(),
        )
    })
}

fn load(plane: &Plane) -> Nodes {
    let values = plane.values().iter().copied().map(f64::from);
    Nodes::from_iterator(plane.width(), plane.height(), values)
}

fn store(nodes: &Nodes, plane: &mut Plane) {
    for (value, node) in plane.values_mut().iter_mut().zip(nodes) {
        *value = *node as f32;
    }
}
