//! Newton's method on the nodal equations, for behavioural sources, diodes and transistors.
//!
//! [`equations`] writes a circuit's equations, and [`plan`] splits them into stages that are solved
//! in turn. [`rest`], [`ac`] and [`transient`] are the analyses.

mod ac;
mod batch;
mod elimination;
mod equations;
mod graph;
mod history;
mod newton;
mod plan;
mod rest;
mod settle;
mod stage;
mod start;
mod tape;
mod transient;
mod transistors;

use super::floating::Floating;
use super::{save, topology};
use crate::device::Models;
use crate::engine::{Deadline, Header, Sink, Values};
use crate::progress::check_interrupt;
use crate::reader::{Circuit, Command, Part, Source};
use crate::{Error, ErrorKind, Result, Warning};
use equations::{Equations, voltage};
use newton::{Failure, Solver};

/// A source of more volts than this is no supply, but the far end of a large resistor.
const HIGHEST_SUPPLY: f64 = 6.0;

/// What every analysis of one deck works with.
struct Job<'a> {
    equations: Equations<'a>,
    floating: Floating,
    /// The variable of each saved vector.
    probes: Vec<u32>,
    deadline: Deadline,
    tolerance: f64,
}

pub(super) fn analyse(
    circuit: &Circuit,
    deadline: Deadline,
    tolerance: f64,
    sink: &mut dyn Sink,
) -> Result<Vec<Warning>> {
    circuit.check_has_work()?;
    let floating = Floating::of(circuit);
    topology::check(circuit, &floating)?;
    let models = Models::prepare(circuit, reach(circuit), deadline.limit)?;
    let equations = Equations::of(circuit, &models, &floating.islands);
    let job = Job {
        probes: equations.probes(),
        equations,
        floating,
        deadline,
        tolerance,
    };
    for command in &circuit.commands {
        deadline.check()?;
        let names = circuit.probe_names();
        match command {
            Command::Op => {
                sink.begin(&Header::op(names))?;
                job.save(sink, 0.0, &rest::operating_point(&job, &job.probes)?)?;
            }
            Command::Dc(sweep) => {
                sink.begin(&Header::dc(sweep.inner.is_voltage, names))?;
                rest::sweep(&job, sweep, sink)?;
            }
            Command::Ac(sweep) => {
                sink.begin(&Header::ac(names))?;
                ac::run(&job, &sweep.frequencies(), sink)?;
            }
            Command::Tran(run) => {
                sink.begin(&Header::tran(names))?;
                transient::run(&job, run, sink)?;
            }
        }
    }
    Ok(models
        .warnings()
        .iter()
        .cloned()
        .chain(job.floating.warning)
        .collect())
}

/// The lowest and the highest level of each voltage source, sweeps included.
fn voltage_ranges(circuit: &Circuit) -> impl Iterator<Item = [f64; 2]> {
    let own = circuit
        .elements
        .iter()
        .filter_map(|element| match element.part {
            Part::Voltage { source } => Some(circuit.sources[source].range()),
            _ => None,
        });
    let sweeps = circuit.commands.iter().flat_map(|command| match command {
        Command::Dc(sweep) => [Some(&sweep.inner), sweep.outer.as_ref()],
        _ => [None; 2],
    });
    let swept = sweeps
        .flatten()
        .filter(|it| it.is_voltage)
        .flat_map(|it| it.values());
    own.chain(swept.map(|value| [value; 2]))
}

/// The largest voltage between two supplies.
fn reach(circuit: &Circuit) -> f64 {
    let levels = voltage_ranges(circuit)
        .flatten()
        .filter(|it| it.abs() <= HIGHEST_SUPPLY);
    let [low, high] = levels.fold([0.0_f64; 2], |[low, high], it| [low.min(it), high.max(it)]);
    high - low
}

fn singular(equations: &Equations<'_>, unknown: u32) -> Error {
    super::singular(&equations.describe(unknown))
}

impl Job<'_> {
    /// Every variable at its `.ic` or `.nodeset` value, or else at 0.
    fn first_guess(&self) -> Vec<f64> {
        let (circuit, mut variables) = (self.equations.circuit, self.equations.variables());
        let settings = circuit
            .initial
            .iter()
            .map(|&(node, volts)| (Some(node), volts));
        for (node, volts) in circuit.guesses.iter().copied().chain(settings) {
            match node {
                Some(node) => variables[voltage(node) as usize] = volts,
                None => variables[..circuit.node_count()].fill(volts),
            }
        }
        variables[0] = 0.0;
        variables
    }

    fn set_sources(&self, variables: &mut [f64], level: impl Fn(&Source) -> f64) {
        let own = &mut variables[self.equations.source(0) as usize..];
        for (variable, source) in own.iter_mut().zip(&self.equations.circuit.sources) {
            *variable = level(source);
        }
    }

    fn save(&self, sink: &mut dyn Sink, at: f64, variables: &[f64]) -> Result<()> {
        let saved: Vec<f64> = self
            .probes
            .iter()
            .map(|&it| variables[it as usize])
            .collect();
        save(sink, at, Values::Real(&saved))
    }

    /// Fails if one of a stage's transistors is outside what was characterised.
    fn check_range(
        &self,
        solver: &Solver<'_>,
        variables: &[f64],
        when: &dyn Fn() -> String,
    ) -> Result<()> {
        let (equations, circuit) = (&self.equations, self.equations.circuit);
        for (device, mosfet, terminals) in solver.stage.transistors.iter() {
            let volts = |terminal: usize| variables[terminals[terminal] as usize];
            let volts = [volts(0), volts(1), volts(2), volts(3)];
            if let Err(cause) = equations.models.covers(mosfet, volts) {
                let element = equations.elements[device];
                let (name, when) = (circuit.element_name(element), when());
                let cause = format!("`{name}` is outside what was characterised {when}: {cause}");
                let error = Error::new(ErrorKind::Simulation, cause)
                    .with_help("check the circuit's voltages, or use --engine ngspice");
                return Err(circuit.locate(element, error));
            }
        }
        Ok(())
    }

    fn failed(&self, solver: &Solver<'_>, failure: Failure, when: &str) -> Error {
        if let Err(stopped) = check_interrupt() {
            return stopped;
        }
        match failure {
            Failure::Singular(unknown) if !solver.stage.class.is_nonlinear => {
                singular(&self.equations, unknown)
            }
            Failure::NotFinite(unknown) if !solver.stage.class.is_nonlinear => {
                let place = self.equations.describe(unknown);
                let cause =
                    format!("the circuit does not converge {when}: {place} has no finite value");
                Error::new(ErrorKind::Simulation, cause).with_help(
                    "look there for a root or a logarithm of a negative number, or an overflow",
                )
            }
            _ => self.unsettled(failure.unknown(), when),
        }
    }

    fn unsettled(&self, unknown: u32, when: &str) -> Error {
        let place = self.equations.describe(unknown);
        let cause = format!("the circuit does not converge {when}: {place} does not settle");
        Error::new(ErrorKind::Simulation, cause).with_help(
            "it may have no solution there; look for feedback with no capacitor, or give a first \
             guess with `.nodeset`",
        )
    }
}
