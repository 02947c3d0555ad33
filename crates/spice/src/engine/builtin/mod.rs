//! A sparse nodal solver. A circuit that needs Newton's method goes to [`nonlinear`].
//!
//! [`topology`] checks that a circuit has a solution. For a linear one, [`reduce`] takes out the
//! nodes that sources set, and [`system`] splits the rest into independent blocks of
//! `G x + C dx/dt = -(drive)`.

mod ac;
mod distant;
pub(crate) mod factors;
mod floating;
mod laguerre;
mod nonlinear;
mod observed;
mod reduce;
mod rows;
mod stamp;
mod system;
mod topology;
mod transient;
mod triangle;
mod waves;

use std::time::Duration;

use super::{Analysis, Deadline, Deck, Engine, EngineOptions, Header, Sink, Values};
use crate::reader::{Circuit, Command};
use crate::{Error, ErrorKind, Result, Warning, bail};
pub(super) use system::System;
#[cfg(feature = "spice21")]
pub(super) use {
    reduce::Unknown,
    rows::{Entry, Rows},
    system::Block,
};

pub(super) struct Builtin {
    time_limit: Option<Duration>,
    tolerance: f64,
}

/// What every analysis of one deck works with.
struct Job<'a> {
    circuit: &'a Circuit,
    system: System,
    deadline: Deadline,
    tolerance: f64,
}

impl Builtin {
    pub fn new(options: &EngineOptions) -> Result<Self> {
        if !(1e-10..=1e-1).contains(&options.tolerance) {
            bail!("the tolerance must be from 1e-10 to 0.1");
        }
        Ok(Self {
            time_limit: options.time_limit,
            tolerance: options.tolerance,
        })
    }

    fn analyse(
        &self,
        circuit: &Circuit,
        deadline: Deadline,
        sink: &mut dyn Sink,
    ) -> Result<Option<Warning>> {
        let system = System::of(circuit)?;
        let job = Job {
            circuit,
            system,
            deadline,
            tolerance: self.tolerance,
        };
        for command in &circuit.commands {
            deadline.check()?;
            match command {
                Command::Op => {
                    sink.begin(&Header::op(circuit.probe_names()))?;
                    job.operating_point(sink)?;
                }
                // A circuit that has a sweep goes to `nonlinear`.
                Command::Dc(_) => {}
                Command::Ac(sweep) => {
                    sink.begin(&Header::ac(circuit.probe_names()))?;
                    ac::run(&job, &sweep.frequencies(), sink)?;
                }
                Command::Tran(run) => {
                    sink.begin(&Header::tran(circuit.probe_names()))?;
                    transient::run(&job, run, sink)?;
                }
            }
        }
        Ok(job.system.warning)
    }
}

impl Engine for Builtin {
    fn name(&self) -> &str {
        "builtin"
    }

    fn capacity(&self, analysis: Analysis) -> usize {
        match analysis {
            Analysis::Op | Analysis::Dc | Analysis::Ac | Analysis::Tran => 10 * 160 * 160,
            _ => 0,
        }
    }

    fn stream(&self, deck: &Deck, sink: &mut dyn Sink) -> Result<Vec<Warning>> {
        let deadline = Deadline::after(self.time_limit);
        Circuit::run(deck, |circuit| {
            if circuit.needs_newton() {
                return nonlinear::analyse(circuit, deadline, self.tolerance, sink);
            }
            Ok(Vec::from_iter(self.analyse(circuit, deadline, sink)?))
        })
    }
}

impl Circuit {
    /// Reads a deck for `analyse`, and gives the warnings of both.
    pub(super) fn run<W: IntoIterator<Item = Warning>>(
        deck: &Deck,
        analyse: impl FnOnce(&Self) -> Result<W>,
    ) -> Result<Vec<Warning>> {
        let mut circuit = Self::parse(deck)?;
        let warnings = analyse(&circuit).map_err(|error| deck.blame(circuit.explain(error)))?;
        circuit.warnings.extend(warnings);
        Ok(circuit.warnings)
    }

    fn check_has_work(&self) -> Result<()> {
        if self.node_count() == 1 {
            return Err(Error::input("the deck holds no circuit")
                .with_help("the first line of a deck is its title, and is not read"));
        }
        if self.commands.is_empty() {
            return Err(Error::input("the deck has no analysis").with_help(
                "add .op, .dc, .ac or .tran; `kinetina netlist --bench ac` writes one",
            ));
        }
        Ok(())
    }
}

impl Job<'_> {
    fn operating_point(&self, sink: &mut dyn Sink) -> Result<()> {
        let sources: Vec<f64> = self
            .circuit
            .sources
            .iter()
            .map(|source| source.dc())
            .collect();
        let variables = self
            .system
            .at_rest(&sources, &self.system.floating, self.circuit)?;
        let mut saved = Vec::new();
        self.system.read_probes(&variables, &mut saved);
        save(sink, 0.0, Values::Real(&saved))
    }
}

fn save(sink: &mut dyn Sink, at: f64, values: Values<'_>) -> Result<()> {
    if !values.are_finite() {
        return Err(overflow(at));
    }
    sink.point(at, values)
}

/// `place` is a node or an element.
fn singular(place: &str) -> Error {
    Error::input(format!(
        "the circuit has no single solution: its matrix is singular at {place}"
    ))
    .with_help("look there for a floating node, or for gains or conductances that cancel")
}

fn overflow(at: f64) -> Error {
    Error::new(
        ErrorKind::Simulation,
        format!("the solution overflows at {at:e}"),
    )
    .with_help("the circuit is unstable, or its values are out of range")
}
