//! `(G + jωC) x = -(G' + jωC') u`, for each block and frequency in parallel.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use super::factors::{Factors, Singular};
use super::system::Block;
use super::{Job, save};
use crate::Result;
use crate::engine::{Sink, Values};
use crate::progress::Progress;

/// The most numbers in factors that are being made at one time, and in solutions that wait.
const FACTOR_BUDGET: usize = 20_000_000;
const SOLUTION_BUDGET: usize = 1_000_000;

pub(super) fn run(job: &Job<'_>, frequencies: &[f64], sink: &mut dyn Sink) -> Result<()> {
    let blocks = &job.system.blocks;
    let sources: Vec<Complex64> = job
        .circuit
        .sources
        .iter()
        .map(|source| source.ac())
        .collect();
    let progress = Progress::new("AC", Some(frequencies.len() * blocks.len()));
    let largest = blocks.iter().map(|block| block.pattern.factor_size).max();
    let at_once = (FACTOR_BUDGET / largest.unwrap_or(1)).max(1);
    let batch = (SOLUTION_BUDGET / (job.system.variable_count + 1)).clamp(1, 256);
    let (mut variables, mut saved) = (Vec::new(), Vec::new());
    for frequencies in frequencies.chunks(batch) {
        let solve_task = |task: usize| {
            let block = &blocks[task % blocks.len()];
            job.deadline.check()?;
            let solution = solve(block, frequencies[task / blocks.len()], &sources);
            progress.step()?;
            solution.map_err(|at| block.singular(at, job.circuit))
        };
        let tasks = frequencies.len() * blocks.len();
        let spread = (0..tasks)
            .into_par_iter()
            .with_min_len(tasks.div_ceil(at_once).max(1));
        let solutions: Vec<Vec<Complex64>> = spread.map(solve_task).collect::<Result<_>>()?;
        for (index, &frequency) in frequencies.iter().enumerate() {
            variables.clone_from(&sources);
            variables.extend(
                solutions[index * blocks.len()..][..blocks.len()]
                    .iter()
                    .flatten(),
            );
            job.system.read_probes(&variables, &mut saved);
            save(sink, frequency, Values::Complex(&saved))?;
        }
    }
    Ok(())
}

fn solve(block: &Block, frequency: f64, sources: &[Complex64]) -> Result<Vec<Complex64>, Singular> {
    let omega = TAU * frequency;
    let mut solution = block.drive_currents(omega, sources);
    let entries = block.matrix.entries.iter();
    let values: Vec<Complex64> = entries.map(|entry| entry.admittance(omega)).collect();
    Factors::new(&block.pattern, &values)?
        .well_posed()?
        .solve(&mut solution, &mut Vec::new());
    Ok(solution)
}
