//! One time step of one block, as a series of Laguerre polynomials.
//!
//! Over a step the unknowns change by `Σ a[k] L_k(σt)`, and the sources by `Σ b[k] L_k(σt)`.
//! The exact coefficients follow one from another, each by a solve with the same factors:
//!
//! ```text
//! (G + σC) a[k] = σ q[k] - (G' + σC') b[k]        q[k+1] = q[k] - C a[k] - C' b[k]
//! ```
//!
//! The first equation also takes whatever current is unbalanced when the step begins. Terms are
//! added until they no longer matter, and the sum holds at every time within the step.

use std::f64::consts::PI;

use num_complex::Complex64;

use kinetina_base::vectorise;

use super::factors::{Factors, Singular};
use super::reduce::Unknown;
use super::system::Block;
use crate::reader::Piece;

pub(super) const MAX_TERMS: usize = 32;
/// A quiet unknown is held to the tolerance of one with this fraction of the block's largest swing.
const LEAST_SHARE: f64 = 1e-2;
/// Changes below this fraction of a value, and below this many volts or amperes, are rounding.
const ROUNDING: f64 = 1e-12;
const NEGLIGIBLE: f64 = 1e-16;

/// `L_k(u)` for each k: `(k+1) L_{k+1} = (2k+1-u) L_k - k L_{k-1}`.
pub(super) fn polynomials(u: f64, count: usize) -> [f64; MAX_TERMS] {
    let (mut values, mut before, mut now) = ([0.0; MAX_TERMS], 0.0, 1.0);
    for (index, value) in values.iter_mut().enumerate().take(count) {
        let k = index as f64;
        *value = now;
        (before, now) = (now, ((2.0 * k + 1.0 - u) * now - k * before) / (k + 1.0));
    }
    values
}

/// By how much the terms from the nth on can outweigh the nth, at `u`: the envelope of `L_n`,
/// `exp(u/2) / (√π (nu)^¼)`, times `1 + √(n/u)` for terms that fall slowly.
fn tail_gain(n: usize, u: f64) -> f64 {
    let n = n as f64;
    let envelope = (1.0 + (n / u).sqrt()) / (PI * (n * u).sqrt()).sqrt();
    (u / 2.0).exp() * envelope.min(n)
}

/// What all blocks share in one step.
pub(super) struct Step {
    pub sigma: f64,
    /// `σt` at the first and the last time that will be read.
    pub reach: [f64; 2],
    /// The error allowed; or none for a backward Euler step of `1/σ`, which is the first term alone.
    pub tolerance: Option<f64>,
    /// `b[k]`, as far as it is not zero.
    pub drive: Vec<Vec<f64>>,
}

/// The series of each source's change from the value `before`.
///
/// A line has two terms. `exp(pu)` has the terms `(p/(p-1))^k / (1-p)`.
pub(super) fn source_series(pieces: &[Piece], before: &[f64], sigma: f64) -> Vec<Vec<f64>> {
    let mean = |(piece, before): (&Piece, &f64)| piece.level - before + piece.slope / sigma;
    let mut series: Vec<Vec<f64>> = vec![
        pieces.iter().zip(before).map(mean).collect(),
        pieces.iter().map(|piece| -piece.slope / sigma).collect(),
    ];
    for (source, piece) in pieces
        .iter()
        .enumerate()
        .filter(|(_, piece)| piece.oscillates())
    {
        series.resize_with(MAX_TERMS, || vec![0.0; pieces.len()]);
        let p = piece.rate / sigma;
        let mut term: Complex64 = piece.phasor / (1.0 - p);
        for terms in &mut series {
            terms[source] += term.re;
            term *= p / (p - 1.0);
        }
    }
    series
}

/// The state of one block through a transient.
pub(super) struct Stepper<'a> {
    pub block: &'a Block,
    /// For each σ in use, the latest last.
    factors: Vec<(f64, Factors<f64>)>,
    /// The entries of C, and of C'.
    capacitors: [Vec<(u32, u32, f64)>; 2],
    /// Charge that is yet to be put on the capacitors.
    pending_charge: Vec<f64>,
    origin: Vec<f64>,
    /// How far each unknown has been from its origin.
    swing: Vec<f64>,
    /// `a[k]`, one after another.
    terms: Vec<f64>,
    charge: Vec<f64>,
    weights: Vec<f64>,
    work: Vec<f64>,
    /// The largest swing of a voltage, with the present step.
    pub voltage_swing: f64,
}

impl<'a> Stepper<'a> {
    pub fn new(block: &'a Block, variables: &[f64], charge: Option<&[f64]>) -> Self {
        let own = |all: &[f64]| all[block.variables.clone()].to_vec();
        let zeros = vec![0.0; block.variables.len()];
        Self {
            block,
            factors: Vec::new(),
            capacitors: [&block.matrix, &block.drive].map(|rows| rows.list(|entry| entry.c)),
            pending_charge: charge.map_or(zeros.clone(), own),
            origin: own(variables),
            swing: zeros.clone(),
            terms: Vec::new(),
            charge: zeros.clone(),
            weights: zeros,
            work: Vec::new(),
            voltage_swing: 0.0,
        }
    }

    /// Has factors ready for `sigma`, and keeps those of the `known` values.
    pub fn prepare(&mut self, sigma: f64, known: &[f64]) -> Result<(), Singular> {
        self.factors.retain(|(held, _)| known.contains(held));
        let entry = match self.factors.iter().position(|(held, _)| *held == sigma) {
            Some(position) => self.factors.remove(position),
            None => {
                let entries = self.block.matrix.entries.iter();
                let values: Vec<f64> = entries.map(|entry| entry.g + sigma * entry.c).collect();
                (sigma, Factors::new(&self.block.pattern, &values)?)
            }
        };
        self.factors.push(entry);
        Ok(())
    }

    /// Finds the series from the state `variables`, and says how many terms it took, if it settled.
    pub fn expand(&mut self, step: &Step, variables: &[f64]) -> Option<usize> {
        self.terms.clear();
        self.charge.clone_from(&self.pending_charge);
        self.add_term(0, step, variables);
        let Some(tolerance) = step.tolerance else {
            return Some(1);
        };
        self.weigh(tolerance, &variables[self.block.variables.clone()]);
        let mut previous = f64::INFINITY;
        for k in 1..MAX_TERMS {
            self.add_term(k, step, variables);
            let size = weighted_peak(&self.terms[k * self.origin.len()..], &self.weights);
            let gain = tail_gain(k, step.reach[0]).max(tail_gain(k, step.reach[1]));
            // One term may be small by chance, so the one before must be nearly so.
            if size.max(previous / 4.0) * gain <= 1.0 {
                return Some(k + 1);
            }
            previous = size;
        }
        None
    }

    fn add_term(&mut self, k: usize, step: &Step, variables: &[f64]) {
        let (block, sigma) = (self.block, step.sigma);
        self.terms
            .extend(self.charge.iter().map(|charge| sigma * charge));
        let term = &mut self.terms[k * self.charge.len()..];
        if k == 0 {
            let own = &variables[block.variables.clone()];
            for ((value, row), drive) in term
                .iter_mut()
                .zip(block.matrix.iter())
                .zip(block.drive.iter())
            {
                *value -= row
                    .iter()
                    .map(|e| e.g * own[e.column as usize])
                    .sum::<f64>();
                *value -= drive
                    .iter()
                    .map(|e| e.g * variables[e.column as usize])
                    .sum::<f64>();
            }
        }
        if let Some(change) = step.drive.get(k) {
            for (value, row) in term.iter_mut().zip(block.drive.iter()) {
                *value -= row
                    .iter()
                    .map(|e| (e.g + sigma * e.c) * change[e.column as usize])
                    .sum::<f64>();
            }
            subtract_product(&mut self.charge, &self.capacitors[1], change);
        }
        let (_, factors) = self.factors.last().expect("`prepare` comes first");
        factors.solve(term, &mut self.work);
        subtract_product(&mut self.charge, &self.capacitors[0], term);
    }

    /// Sets each weight to 1 over the error allowed in that unknown. Volts and amperes are apart.
    fn weigh(&mut self, tolerance: f64, state: &[f64]) {
        let kind =
            |index: usize| usize::from(matches!(self.block.unknowns[index], Unknown::Current(_)));
        let (mut widest, mut largest) = ([0.0_f64; 2], [0.0_f64; 2]);
        for (index, weight) in self.weights.iter_mut().enumerate() {
            let mean = state[index] + self.terms[index];
            *weight = self.swing[index].max((mean - self.origin[index]).abs());
            widest[kind(index)] = widest[kind(index)].max(*weight);
            largest[kind(index)] = largest[kind(index)].max(mean.abs());
        }
        self.voltage_swing = widest[0].max(ROUNDING * largest[0] / tolerance);
        let floors = [0, 1].map(|kind| {
            (
                LEAST_SHARE * widest[kind],
                ROUNDING * largest[kind] + NEGLIGIBLE,
            )
        });
        for (index, weight) in self.weights.iter_mut().enumerate() {
            let (least_swing, noise) = floors[kind(index)];
            *weight = (tolerance * weight.max(least_swing) + noise).recip();
        }
    }

    /// Adds `Σ a[k] factors[k]` to the block's part of `variables`.
    pub fn add_series(&self, factors: &[f64; MAX_TERMS], variables: &mut [f64]) {
        let own = &mut variables[self.block.variables.clone()];
        combine(own, &self.terms, factors);
    }

    /// Takes note of the state at the end of an accepted step.
    pub fn accept(&mut self, step: &Step, variables: &[f64]) {
        self.pending_charge.fill(0.0);
        // A forced step may carry an impulse, which is no measure of a signal.
        if step.tolerance.is_some() {
            let state = variables[self.block.variables.clone()]
                .iter()
                .zip(&self.origin);
            for (swing, (value, origin)) in self.swing.iter_mut().zip(state) {
                *swing = swing.max((value - origin).abs());
            }
        }
    }
}

fn subtract_product(from: &mut [f64], entries: &[(u32, u32, f64)], vector: &[f64]) {
    for &(row, column, value) in entries {
        from[row as usize] -= value * vector[column as usize];
    }
}

vectorise! {
    /// The largest `|value| weight`, or NaN if there is one.
    fn weighted_peak(values: &[f64], weights: &[f64]) -> f64 {
        // Positive floats sort as their bits do, with NaN last, and integer maxima are vectorised.
        let sizes = values
            .iter()
            .zip(weights)
            .map(|(value, weight)| (value * weight).abs().to_bits());
        f64::from_bits(sizes.fold(0, u64::max))
    }

    fn combine(sum: &mut [f64], terms: &[f64], factors: &[f64]) {
        // A strip of the sum stays in the nearest cache while every term is added to it.
        const STRIP: usize = 1024;
        let count = sum.len();
        for (index, strip) in sum.chunks_mut(STRIP).enumerate() {
            for (term, factor) in terms.chunks_exact(count).zip(factors) {
                for (total, value) in strip.iter_mut().zip(&term[index * STRIP..]) {
                    *total += factor * value;
                }
            }
        }
    }
}
