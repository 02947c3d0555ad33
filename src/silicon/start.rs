//! Starts a transient of many pixels without a search for their operating point.
//!
//! ngspice takes thousands of iterations to find that of mismatched squarers. So every pixel starts
//! from the voltages of one matched pixel, and settles during an auto-zero, as a real chip would.

use super::simulator;
use crate::circuit::transistor::path::SEARCH_OPTION;
use crate::circuit::transistor::{Conditions, Process};
use crate::circuit::{Builder, Number, grid};
use crate::engine::Analysis;
use crate::{Chip, Result};

/// What the name of every net of the first pixel has in it.
const FIRST: &str = "_0_0";

/// What `circuit` builds for the chip, with initial conditions for a [`transient`].
pub(super) fn near_rest(
    chip: &Chip,
    process: &Process,
    circuit: impl Fn(&Chip, &Process) -> Result<Builder>,
) -> Result<Builder> {
    let matched = Conditions {
        seed: None,
        ..process.conditions.clone()
    };
    let matched = Process::open(chip, matched)?;
    let mut pixel = circuit(&chip.test_structure(1, 1)?, &matched)?;
    pixel.command(".op");
    let results = simulator::run(chip, &simulator::finish(&matched, pixel)?)?;
    let rest = results.plot(Analysis::Op)?;

    let mut netlist = circuit(chip, process)?;
    // With it, ngspice starts every transistor uncharged, and takes milliseconds to recover.
    netlist.retract(SEARCH_OPTION);
    let is_net = |name: &&String| name.starts_with("v(") && !name.contains('#');
    for name in rest.header().vectors().iter().filter(is_net) {
        let volts = Number(rest.real(name)?[0]);
        let copies = if name.contains(FIRST) { usize::MAX } else { 1 };
        for suffix in grid::nets(chip.array(), "").take(copies) {
            let net = name.replacen(FIRST, &suffix.to_string(), 1);
            netlist.command(format!(".ic {net}={volts}"));
        }
    }
    Ok(netlist)
}

/// A transient from the initial conditions to `stop`, in steps of at most `step`.
pub(super) fn transient(step: f64, stop: f64, netlist: &mut Builder) {
    let [step, stop] = [step, stop].map(Number);
    netlist.command(format!(".tran {step} {stop} 0 {step} uic"));
}
