//! The whole chip, from light to velocity: what comes before and after each bank.

use super::cell::Node;
use super::grid::{self, Wire};
use super::lattice::Lattice;
use super::null::{self, Zeroed};
use super::sheet::SHEET_OHMS;
use super::{Builder, Device, Scope, Subcircuit, across, parameter, published, retina, sheet};
use crate::design::stages::Readout;
use crate::design::{Bank, Filter, Stage};
use crate::progress::check_interrupt;
use crate::{Chip, Result};

/// What the nets at a bank's input start with in the whole chip.
pub(crate) fn bank_input(bank: &Bank) -> String {
    format!("in{}", bank.suffix)
}

/// What the nets of a filter's energy start with, such as `e045`. The null read-out's is the square
/// of a difference, which only transistors pool: the ideal circuit pools its six sums instead.
pub(crate) fn energy(filter: &Filter) -> String {
    format!("e{}", filter.name)
}

/// What the nets at the read-out's outputs start with.
pub(crate) fn outputs(chip: &Chip) -> &'static [&'static str] {
    match chip.readout {
        Readout::Published(_) => &["vx", "vy"],
        Readout::Null(_) => &["vx", "vy", "confidence", "aperture"],
    }
}

/// Refuses a sensor that is no focal-plane circuit.
pub(super) fn check(chip: &Chip) -> Result<()> {
    if chip.has_pyramid() {
        let cause =
            "a pyramid shifts frames that it has stored, so the whole sensor has no netlist";
        let help = "use --scope bank for the bank of one level, or a spec with no [pyramid], such as `chip`";
        let error = chip.spec().document().error_at("pyramid", cause);
        return Err(error.with_help(help));
    }
    Ok(())
}

/// The volts on the nets of [`energy`] for 1 V² at a squarer's input. With energies near 1 V, a
/// simulator's absolute tolerances do not matter.
pub(super) fn energy_scale(chip: &Chip) -> f64 {
    chip.circuit().rms().powi(-2)
}

/// Adds the scope's stages in ideal components, with `node` for the lattices' cell.
pub(super) fn write(
    chip: &Chip,
    scope: Scope,
    node: Node,
    retina_gains: &[f64],
    netlist: &mut Builder,
) -> Result<()> {
    if scope == Scope::Chip {
        netlist.note("\nThe squarers and the read-out are behavioural sources.");
        netlist.define(squarer(chip));
        retina::write_receptors(chip, netlist);
    }
    let mut gains = retina_gains.iter().copied();
    for stage in chip.stages() {
        check_interrupt()?;
        match stage {
            Stage::Lattice(bank, filter) => {
                write_lattice(chip, scope, (bank, filter), node, netlist)
            }
            _ if scope == Scope::Bank => {}
            Stage::Retina(bank) => retina::write(chip, bank, gains.next().unwrap_or(1.0), netlist),
            Stage::Target(bank, readout) => {
                let zero = &bank.filters()[bank.filters().len() - 1];
                let inputs = [reference(chip, bank), zeroed(chip, zero)];
                null::write_target(chip, bank, readout.lattice_correction, inputs, netlist);
            }
            Stage::Energy(bank, filter) => write_energy(chip, bank, filter, netlist),
            Stage::Published(_) | Stage::Null(..) => write_readout(chip, stage, netlist),
        }
    }
    Ok(())
}

/// Adds `stage` if it is one of those from the nets of [`energy`] to the [`outputs`]. They are
/// behavioural whatever the cell.
pub(super) fn write_readout(chip: &Chip, stage: Stage, netlist: &mut Builder) {
    match stage {
        Stage::Published(readout) => published::write(chip, readout, netlist),
        Stage::Null(readout, stage) => null::write(chip, readout, stage, netlist),
        Stage::Retina(_) | Stage::Lattice(..) | Stage::Target(..) | Stage::Energy(..) => {}
    }
}

fn write_lattice(
    chip: &Chip,
    scope: Scope,
    (bank, filter): (&Bank, &Filter),
    node: Node,
    netlist: &mut Builder,
) {
    let (lattice, name) = (Lattice::new(chip, bank, filter), &filter.name);
    let kind = lattice
        .capacitance()
        .map_or("reference sheet", |_| "filter");
    netlist.top.comment(format!("The {kind} {name}"));
    let input = match scope {
        Scope::Bank => scope.input().into(),
        Scope::Chip => bank_input(bank),
    };
    lattice.write(node, Wire::own(input), &grid::prefix(filter), netlist);
    if let Some(rest) = resting(chip, filter).filter(|_| scope == Scope::Chip) {
        netlist.top.comment(format!(
            "What auto-zero samples of {name}: the same components with no input (behavioural)"
        ));
        lattice.write(node, Wire::ground(), &rest, netlist);
    }
}

/// The nets that hold a lattice's resting voltages, if the chip subtracts them.
fn resting(chip: &Chip, filter: &Filter) -> Option<String> {
    let is_zeroed = chip.mismatch().is_some_and(|mismatch| mismatch.auto_zero);
    is_zeroed.then(|| format!("rest{}", filter.name))
}

fn zeroed(chip: &Chip, filter: &Filter) -> Zeroed {
    let rest = match resting(chip, filter) {
        _ if chip.has_transistors() => Wire::shared("cm"),
        Some(rest) => Wire::own(rest),
        None => Wire::ground(),
    };
    [Wire::own(grid::prefix(filter)), rest]
}

/// A bank's reference sheet, or ground if it has none.
pub(super) fn reference(chip: &Chip, bank: &Bank) -> Zeroed {
    let sheet = bank.reference().map(|sheet| zeroed(chip, sheet));
    sheet.unwrap_or([Wire::ground(), Wire::ground()])
}

const SQUARER_PORTS: [&str; 5] = ["p", "p_rest", "n", "n_rest", "out"];

fn squarer(chip: &Chip) -> Subcircuit {
    let description = "Behavioural: the square of p - n, each less its resting voltage.\n\
                       A signal of a third of the swing gives 1 V";
    let mut cell = Subcircuit::new("squarer", &SQUARER_PORTS, description);
    let (gain, signal) = if chip.mismatch().is_some() {
        cell.parameter("gain", 1.0);
        cell.parameter("offset", 0.0);
        let signal = across("p", "p_rest") - across("n", "n_rest") + parameter("offset");
        (parameter("gain") * energy_scale(chip), signal)
    } else {
        // Matched lattices rest at 0 V, and ngspice takes time for every term at every iteration.
        (energy_scale(chip).into(), across("p", "n"))
    };
    let current = Device::BehaviouralCurrent(gain / SHEET_OHMS * signal.squared());
    cell.body.add("out", ["0", "out"], current);
    cell.body.resistor("out", ["out", "0"], SHEET_OHMS);
    cell
}

/// Squares a filter's output and pools that; or squares its difference from the target.
fn write_energy(chip: &Chip, bank: &Bank, filter: &Filter, netlist: &mut Builder) {
    let (pooled, own) = (energy(filter), zeroed(chip, filter));
    let (inputs, pooling) = if bank.pools_energies() {
        ([own, reference(chip, bank)], &*bank.pooling)
    } else {
        (
            [[Wire::own(null::target(bank)), Wire::ground()], own],
            &[][..],
        )
    };
    let (stages, squared) = match pooling {
        [] => ("", pooled.clone()),
        _ => (" and pooling", format!("square{}", filter.name)),
    };
    let comment = format!("The squarers{stages} of the filter {}", filter.name);
    netlist.top.comment(comment);
    let wires = inputs.into_iter().flatten().chain([Wire::own(&squared)]);
    let wiring = SQUARER_PORTS.into_iter().zip(wires).collect();
    let draws = chip.draws(Stage::Energy(bank, filter));
    let errors = |x, y| {
        let part = draws.map(|draws| draws.squarer(x, y));
        Some(part.map_or(Vec::new(), |it| {
            vec![("gain".into(), it.gain), ("offset".into(), it.offset)]
        }))
    };
    let (array, cell) = (chip.array(), netlist.define(squarer(chip)));
    grid::place_where(array, (&squared, &cell), &wiring, &errors, netlist);
    let stage = format!("pool{}", bank.suffix);
    sheet::place_series(
        array,
        (sheet::Stage::new(&stage), pooling),
        [&squared, &pooled],
        netlist,
    );
}
