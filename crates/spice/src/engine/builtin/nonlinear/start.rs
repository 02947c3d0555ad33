//! The state from which a transient starts: the operating point, or with `uic` the given one.

use super::Job;
use super::equations::voltage;
use super::history::History;
use super::newton::{Attempt, Solver};
use super::rest::{self, Rest};
use super::tape::Registers;
use crate::Result;
use crate::reader::{Part, Transient};

/// How many times the engine's tolerance a step may err by, where there are devices.
const NONLINEAR_ALLOWANCE: f64 = 500.0;
const LOOSEST_TOLERANCE: f64 = 0.1;
/// With `uic`, a step of this fraction of the longest makes the voltages agree with the sources.
const INSTANT: f64 = 1e-7;
const ITERATIONS: usize = 200;
const AT_START: &str = "at time 0";

/// The variables at time 0, and the history of each solver that has charges.
pub(super) fn of(
    job: &Job<'_>,
    run: &Transient,
    solvers: &mut [Solver<'_>],
    registers: &mut Registers,
) -> Result<(Vec<f64>, Vec<Option<History>>)> {
    let circuit = job.equations.circuit;
    let (mut variables, added) = match run.from_initial_conditions {
        true => given(job, run),
        false => (at_rest(job, run, solvers)?, Vec::new()),
    };
    let allowance = if job.equations.devices.is_empty() {
        1.0
    } else {
        NONLINEAR_ALLOWANCE
    };
    let tolerance = (allowance * job.tolerance).min(LOOSEST_TOLERANCE);
    let swings = super::voltage_ranges(circuit).map(|[low, high]| high - low);
    let swing = swings
        .chain(circuit.initial.iter().map(|it| it.1.abs()))
        .fold(0.0, f64::max);
    let mut charges = Vec::new();
    for stage in solvers.iter_mut().map(|it| &mut it.stage) {
        charges.push(stage.class.has_state.then(|| {
            stage.evaluate(&variables, registers);
            let own = stage.values().iter().zip(&stage.rows);
            own.map(|([_, charge], &row)| charge + added.get(row as usize).unwrap_or(&0.0))
                .collect()
        }));
    }
    let mut histories = Vec::new();
    for (solver, mut charges) in solvers.iter_mut().zip(charges) {
        if run.from_initial_conditions {
            let found = match &mut charges {
                Some(charges) => keep(
                    charges,
                    solver,
                    INSTANT * run.largest_step,
                    &mut variables,
                    registers,
                ),
                None => solver.settle(&mut variables, registers),
            };
            found.map_err(|failure| job.failed(solver, failure, AT_START))?;
        }
        histories.push(charges.map(|it| History::new(solver, &variables, it, tolerance, swing)));
    }
    Ok((variables, histories))
}

fn at_rest(job: &Job<'_>, run: &Transient, solvers: &[Solver<'_>]) -> Result<Vec<f64>> {
    let wanted: Vec<u32> = solvers
        .iter()
        .flat_map(|it| it.stage.unknowns.clone())
        .collect();
    let held = rest::held(job, &job.floating.unset, &job.equations.circuit.initial);
    let mut rest = Rest::new(job, held, &wanted, |source| source.at_start(run))?;
    rest.solve(&|| format!("{AT_START}, in the operating point"))?;
    Ok(rest.variables)
}

/// The variables as the deck gives them, and what `ic=` adds to each equation's charge.
fn given(job: &Job<'_>, run: &Transient) -> (Vec<f64>, Vec<f64>) {
    let (equations, mut variables) = (&job.equations, job.first_guess());
    job.set_sources(&mut variables, |source| source.at_start(run));
    let mut added = vec![0.0; equations.unknown_count()];
    for (index, element) in equations.circuit.elements.iter().enumerate() {
        let [plus, minus] = [element.plus, element.minus].map(|it| voltage(it) as usize);
        match element.part {
            Part::Capacitor {
                capacitance,
                initial: Some(volts),
            } => {
                let charge = capacitance * (volts - (variables[plus] - variables[minus]));
                added[plus] += charge;
                added[minus] -= charge;
            }
            Part::Inductor {
                initial: Some(amperes),
                ..
            } => variables[equations.current(index) as usize] = amperes,
            _ => {}
        }
    }
    (variables, added)
}

/// Finds the unknowns that keep these charges, as far as the sources let them. It takes two steps
/// of an `instant`, since the first one's currents are those of any jump.
fn keep(
    charges: &mut Vec<f64>,
    solver: &mut Solver<'_>,
    instant: f64,
    variables: &mut [f64],
    registers: &mut Registers,
) -> Result<(), super::newton::Failure> {
    solver.allow_least_error();
    let attempt = Attempt {
        rate: instant.recip(),
        iterations: ITERATIONS,
        fraction: 1e-4,
        anchor: None,
        slack: 0.0,
    };
    for _ in 0..2 {
        solver.past = charges
            .iter()
            .map(|charge| -charge * attempt.rate)
            .collect();
        solver.iterate(variables, attempt, registers)?;
        solver.charges(charges);
    }
    Ok(())
}
