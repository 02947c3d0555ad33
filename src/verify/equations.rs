//! The theory of a finite array: Kirchhoff's law at each node, written out from the design.
//!
//! In units of 1/r, with the sum over a node's neighbours and each k a component's error (1 if ideal):
//!
//! ```text
//! k_in (e - s) + Σ k α gain (s[neighbour] - s) - k_leak α Σ (1 - gain) s = k_c τ ds/dt
//! ```

use std::f64::consts::TAU;

use kinetina_spice::sparse_solver;
use num_complex::Complex64;

use crate::design::Filter;
use crate::design::mismatch::Branch;
use crate::spec::Boundary;
use crate::{Chip, Error, ErrorKind, Result};

/// (G + jω T) s = D e, for one filter.
pub(super) struct Equations {
    /// G, as rows, columns and values that add up.
    conductances: Vec<(usize, usize, f64)>,
    /// The diagonal of T, in frames.
    time_constants: Vec<f64>,
    /// The diagonal of D.
    input_weights: Vec<f64>,
}

impl Equations {
    pub fn new(chip: &Chip, filter: &Filter) -> Self {
        let array = chip.array();
        let draws = chip.mismatch().map(|mismatch| mismatch.draws(filter));
        let mut conductances = Vec::new();
        let (mut time_constants, mut input_weights) = (Vec::new(), Vec::new());
        for node in 0..array.pixels() {
            let (x, y) = (node % array.columns, node / array.columns);
            let error = |branch| draws.map_or(1.0, |it| it.transconductor(branch, x, y).gain);
            let axes = [
                (x, array.columns, 1, [Branch::Left, Branch::Right]),
                (y, array.rows, array.columns, [Branch::Above, Branch::Below]),
            ];
            let mut own = error(Branch::Input) + error(Branch::Leak) * filter.leak();
            for (gains, (at, length, stride, branches)) in filter.axes().zip(axes) {
                let links = [(-1, gains.a), (1, gains.b)].into_iter().zip(branches);
                for ((offset, gain), branch) in links {
                    let weight = error(branch) * filter.alpha * gain;
                    own += weight;
                    if let Some(other) = neighbour(at, offset, length, array.boundary) {
                        conductances.push((node, node - at * stride + other * stride, -weight));
                    }
                }
            }
            conductances.push((node, node, own));
            input_weights.push(error(Branch::Input));
            time_constants.push(filter.tau * draws.map_or(1.0, |it| it.capacitor(x, y)));
        }
        Self {
            conductances,
            time_constants,
            input_weights,
        }
    }

    /// The entries of G + jω T at `frequency` cycles a frame.
    fn entries(&self, frequency: f64) -> impl Iterator<Item = (usize, usize, Complex64)> {
        let real = |&(row, column, value): &(usize, usize, f64)| (row, column, value.into());
        let reactive = move |(node, tau)| (node, node, Complex64::new(0.0, TAU * frequency * tau));
        let reactive = self.time_constants.iter().enumerate().map(reactive);
        self.conductances.iter().map(real).chain(reactive)
    }

    /// The input that each node would need for the voltages `nodes`: D⁻¹ (G + jω T) s.
    pub fn input_for(&self, frequency: f64, nodes: &[Complex64]) -> Vec<Complex64> {
        let mut input = vec![Complex64::ZERO; nodes.len()];
        for (row, column, value) in self.entries(frequency) {
            input[row] += value * nodes[column] / self.input_weights[row];
        }
        input
    }

    /// The function from an input to the nodes' voltages, at `frequency` cycles a frame.
    pub fn solver(&self, frequency: f64) -> Result<impl Fn(&[Complex64]) -> Vec<Complex64>> {
        let size = self.input_weights.len();
        let solve = sparse_solver(size, &mut self.entries(frequency)).map_err(|cause| {
            let cause = format!("the theory's equations cannot be solved: {cause}");
            Error::new(ErrorKind::Simulation, cause)
        })?;
        Ok(move |input: &[Complex64]| {
            let weighted = input.iter().zip(&self.input_weights);
            let mut nodes: Vec<Complex64> =
                weighted.map(|(volts, weight)| volts * weight).collect();
            solve(&mut nodes);
            nodes
        })
    }
}

/// The place that a node at `at` sees `offset` away along an axis; none for ground.
pub(super) fn neighbour(at: usize, offset: isize, length: usize, edge: Boundary) -> Option<usize> {
    let place = at as isize + offset;
    let wrapped = place.rem_euclid(length as isize) as usize;
    match edge {
        _ if wrapped as isize == place => Some(wrapped),
        Boundary::Ring => Some(wrapped),
        Boundary::Mirror => Some(at),
        Boundary::Grounded => None,
    }
}
