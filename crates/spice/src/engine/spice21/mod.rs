//! The spice21 library as an engine, for a line in AC.
//!
//! It has no parser and no controlled sources. So the deck is read into nodal equations as for
//! `builtin`, [`equivalent`] builds those from the parts that it has, and it solves that circuit.

mod equivalent;
mod scratch;

use std::f64::consts::TAU;
use std::time::Duration;

use num_complex::Complex64;

use super::builtin::{Block, System, Unknown};
use super::{Analysis, Deadline, Deck, Engine, EngineOptions, Feature, Header, Sink, Values};
use crate::progress::Progress;
use crate::reader::{Circuit, Command, Element, Part};
use crate::{Error, ErrorKind, Result, Warning};
use equivalent::Equivalent;
use scratch::Scratch;

/// The most connected nodes. Its time grows as their cube, and one solve cannot be interrupted.
const MAX_NODES: usize = 256;
/// How well an answer must satisfy the equations, since spice21 can be wrong without an error.
const MAX_IMBALANCE: f64 = 1e-9;

pub(super) struct Spice21 {
    time_limit: Option<Duration>,
}

impl Spice21 {
    pub fn new(options: &EngineOptions) -> Self {
        let time_limit = options.time_limit;
        Self { time_limit }
    }
}

impl Engine for Spice21 {
    fn name(&self) -> &str {
        "spice21"
    }

    fn capacity(&self, analysis: Analysis) -> usize {
        match analysis {
            // Any one filter then fits.
            Analysis::Ac => MAX_NODES,
            _ => 0,
        }
    }

    fn supports(&self, _feature: Feature) -> bool {
        false
    }

    fn stream(&self, deck: &Deck, sink: &mut dyn Sink) -> Result<Vec<Warning>> {
        let deadline = Deadline::after(self.time_limit);
        Circuit::run(deck, |circuit| analyse(circuit, deadline, sink))
    }
}

fn refusal(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the engine spice21 {cause}"))
        .with_help("it checks a line in AC; use --engine builtin or --engine ngspice for the rest")
}

fn analyse(circuit: &Circuit, deadline: Deadline, sink: &mut dyn Sink) -> Result<Option<Warning>> {
    let sweep = |command: &Command| match command {
        Command::Ac(sweep) => Ok(sweep.frequencies()),
        Command::Op => Err(refusal("has no `.op` analysis")),
        Command::Dc(_) => Err(refusal("has no `.dc` analysis")),
        Command::Tran(_) => Err(refusal("has no `.tran` analysis")),
    };
    let sweeps: Vec<Vec<f64>> = circuit.commands.iter().map(sweep).collect::<Result<_>>()?;
    let is_foreign = |element: &&Element| {
        matches!(
            element.part,
            Part::Inductor { .. }
                | Part::BehaviouralVoltage { .. }
                | Part::BehaviouralCurrent { .. }
                | Part::Diode { .. }
                | Part::Mosfet { .. }
        )
    };
    if let Some(element) = circuit.elements.iter().find(is_foreign) {
        let name = circuit.element_name(element);
        return Err(circuit.locate(element, refusal(format!("cannot build `{name}`"))));
    }
    let system = System::of(circuit)?;
    for block in &system.blocks {
        check_block(block, circuit)?;
    }
    let scratch = Scratch::new()?;
    let sources: Vec<Complex64> = circuit.sources.iter().map(|source| source.ac()).collect();
    let mut saved = Vec::new();
    for frequencies in sweeps {
        sink.begin(&Header::ac(circuit.probe_names()))?;
        let progress = Progress::new("AC", Some(frequencies.len()));
        for frequency in frequencies {
            let mut variables = sources.clone();
            for block in &system.blocks {
                deadline.check()?;
                variables.extend(solve(block, frequency, &sources, &scratch)?);
            }
            system.read_probes(&variables, &mut saved);
            sink.point(frequency, Values::Complex(&saved))?;
            progress.step()?;
        }
    }
    Ok(system.warning)
}

fn check_block(block: &Block, circuit: &Circuit) -> Result<()> {
    let count = block.unknowns.len();
    if count > MAX_NODES {
        return Err(refusal(format!(
            "takes at most {MAX_NODES} connected nodes, and here are {count}"
        )));
    }
    for (row, unknown) in block.unknowns.iter().enumerate() {
        match *unknown {
            Unknown::Current(index) => {
                let source = &circuit.elements[index as usize];
                let name = circuit.element_name(source);
                let error = refusal(format!("cannot solve for the current of `{name}`"));
                return Err(circuit.locate(source, error));
            }
            Unknown::Voltage(node) if equivalent::has_one_way_capacitor(&block.matrix, row) => {
                let name = circuit.node_name(node);
                return Err(refusal(format!(
                    "cannot build the capacitor behind a gain at node `{name}`"
                )));
            }
            Unknown::Voltage(_) => {}
        }
    }
    Ok(())
}

fn solve(
    block: &Block,
    frequency: f64,
    sources: &[Complex64],
    scratch: &Scratch,
) -> Result<Vec<Complex64>> {
    let omega = TAU * frequency;
    let currents = block.drive_currents(omega, sources);
    if currents.iter().all(|&current| current == Complex64::ZERO) {
        return Ok(currents);
    }
    let equivalent = Equivalent::of(&block.matrix, omega, &currents);
    let voltages = scratch.run(move || equivalent.solve())?;
    let is_sound = |voltages: &Vec<Complex64>| satisfies(block, omega, voltages, &currents);
    voltages.filter(is_sound).ok_or_else(|| {
        let cause = format!("spice21 found no solution at {frequency} Hz");
        Error::new(ErrorKind::Simulation, cause)
            .with_help("use --engine builtin or --engine ngspice")
    })
}

/// Whether each node's currents balance, to within a fraction of what the largest voltage would drive.
fn satisfies(block: &Block, omega: f64, voltages: &[Complex64], currents: &[Complex64]) -> bool {
    let peak = voltages.iter().map(|v| v.norm()).fold(0.0, f64::max);
    let balances = block.matrix.iter().zip(currents).all(|(row, &driven)| {
        let (mut rest, mut size) = (driven, 0.0);
        for entry in row {
            rest -= entry.admittance(omega) * voltages[entry.column as usize];
            size += entry.admittance(omega).norm() * peak;
        }
        rest.norm() <= MAX_IMBALANCE * size
    });
    balances && peak.is_finite()
}
