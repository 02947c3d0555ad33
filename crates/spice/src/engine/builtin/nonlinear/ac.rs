//! Small signals about the operating point, stage by stage.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use super::elimination::{Elimination, Lu};
use super::equations::{Device, Equations};
use super::plan::{Regime, Structure};
use super::stage::{OUTPUTS_A_TERMINAL, Outputs, Stage, diode_outputs};
use super::tape::{LANES, Registers};
use super::transistors::mosfet_outputs;
use super::{Job, rest, singular};
use crate::Result;
use crate::engine::builtin::factors::Singular;
use crate::engine::builtin::rows::{Entry, Rows};
use crate::engine::builtin::save;
use crate::engine::{Sink, Values};
use crate::progress::Progress;
use crate::reader::Operand;

/// The second solution removes what a small pivot has added to the first one's rounding.
const SOLUTIONS: usize = 2;
/// The most numbers in the solutions that wait to be saved.
const SOLUTION_BUDGET: usize = 1_000_000;

pub(super) fn run(job: &Job<'_>, frequencies: &[f64], sink: &mut dyn Sink) -> Result<()> {
    let equations = &job.equations;
    let stages = Structure::of(equations, Regime::Changing(Vec::new()))?.stages(&job.probes)?;
    let wanted: Vec<u32> = stages.iter().flat_map(|it| it.unknowns.clone()).collect();
    let matrix = match equations.devices.is_empty() {
        true => equations.linear.clone(),
        false => linearised(equations, &rest::operating_point(job, &wanted)?),
    };
    let orders = stages.iter().map(|stage| Elimination::whole(&stage.matrix));
    let orders: Vec<Elimination> = orders.collect::<Result<_>>()?;
    let progress = Progress::new("AC", Some(frequencies.len()));
    let saved_at = |&frequency: &f64| {
        let mut phasors = vec![Complex64::ZERO; equations.one() as usize + 1];
        for (index, source) in equations.circuit.sources.iter().enumerate() {
            phasors[equations.source(index) as usize] = source.ac();
        }
        for (stage, order) in stages.iter().zip(&orders) {
            job.deadline.check()?;
            let solved = solve(stage, order, &matrix, TAU * frequency, &mut phasors);
            solved.map_err(|Singular(place)| singular(equations, stage.unknowns[place]))?;
        }
        progress.step()?;
        Ok(job.probes.iter().map(|&it| phasors[it as usize]).collect())
    };
    for some in frequencies.chunks((SOLUTION_BUDGET / job.probes.len().max(1)).max(1)) {
        let points: Vec<Vec<Complex64>> = some.par_iter().map(saved_at).collect::<Result<_>>()?;
        for (&frequency, point) in some.iter().zip(&points) {
            save(sink, frequency, Values::Complex(point))?;
        }
    }
    Ok(())
}

fn solve(
    stage: &Stage<'_>,
    order: &Elimination,
    matrix: &Rows,
    omega: f64,
    phasors: &mut [Complex64],
) -> Result<(), Singular> {
    let rows = || stage.rows.iter().map(|&row| matrix.row(row as usize));
    let entries = rows().zip(stage.matrix.iter()).flat_map(|(row, places)| {
        places.iter().map(move |&place| {
            let found = row.binary_search_by_key(&stage.unknowns[place as usize], |it| it.column);
            found.map_or(Complex64::ZERO, |at| row[at].admittance(omega))
        })
    });
    let mut lu = Lu::default();
    order.factor(entries.collect::<Vec<_>>().into_iter(), &mut lu)?;
    let mut change = vec![Complex64::ZERO; stage.rows.len()];
    for _ in 0..SOLUTIONS {
        let current = |it: &Entry| -it.admittance(omega) * phasors[it.column as usize];
        let right: Vec<Complex64> = rows().map(|row| row.iter().map(current).sum()).collect();
        order.sweep(&mut lu, &right, &mut change, true);
        for (&unknown, change) in stage.unknowns.iter().zip(&change) {
            phasors[unknown as usize] += change;
        }
    }
    Ok(())
}

/// The derivative of every equation by every variable.
fn linearised(equations: &Equations<'_>, variables: &[f64]) -> Rows {
    let linear = equations.linear.iter().zip(0..);
    let linear = linear.flat_map(|(entries, row)| entries.iter().map(move |&it| (row, it)));
    let (mut entries, mut registers): (Vec<_>, _) = (linear.collect(), Registers::default());
    let volts = |terminal: u32| variables[terminal as usize];
    for device in &equations.devices {
        let mut outputs = Outputs::default();
        match *device {
            Device::Mosfet(mosfet, terminals) => {
                mosfet_outputs(
                    equations.models,
                    &mosfet,
                    terminals.map(volts),
                    &mut outputs,
                );
            }
            Device::Diode { kind, copies, ends } => {
                outputs = diode_outputs(
                    equations.models,
                    kind,
                    copies,
                    volts(ends[0]) - volts(ends[1]),
                );
            }
            Device::Formula { formula, rows } => {
                for (column, g) in slopes(equations, formula, variables, &mut registers) {
                    entries.extend(
                        [(rows[0], g), (rows[1], -g)]
                            .map(|(row, g)| (row, Entry { column, g, c: 0.0 })),
                    );
                }
                continue;
            }
        }
        let terminals = Equations::rows_of(device);
        for (&row, outputs) in terminals.iter().zip(outputs.chunks(OUTPUTS_A_TERMINAL)) {
            let slopes = terminals.iter().zip(&outputs[1..]);
            entries.extend(slopes.map(|(&column, &[g, c])| (row, Entry { column, g, c })));
        }
    }
    Rows::gather(equations.unknown_count(), entries)
}

/// Each variable that a formula reads, and the derivative by it.
fn slopes(
    equations: &Equations<'_>,
    formula: usize,
    variables: &[f64],
    registers: &mut Registers,
) -> Vec<(u32, f64)> {
    let formula = &equations.circuit.formulas[formula];
    let tape = &equations.tapes[&formula.shape];
    registers.make_room(tape);
    for (register, &operand) in registers.values.iter_mut().zip(&formula.operands) {
        *register = match operand {
            Operand::Constant(value) => [value; LANES],
            _ => [variables[equations.operand(operand).unwrap_or(0) as usize]; LANES],
        };
    }
    tape.run(&mut registers.values, 1);
    tape.differentiate(&registers.values, &mut registers.slopes, 1);
    let slope = |(index, &operand)| {
        Some((
            equations.operand(operand)?,
            formula.copies * registers.slope(index, 0),
        ))
    };
    formula
        .operands
        .iter()
        .enumerate()
        .filter_map(slope)
        .collect()
}
