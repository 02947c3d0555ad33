//! The circuit in transistors, for `cell = "ota"`. `docs/transistors.md` explains each cell.

pub(crate) mod bank;
pub(crate) mod bias;
pub(crate) mod cells;
pub(crate) mod drawn;
mod draws;
mod levels;
mod passives;
pub(crate) mod path;
pub(crate) mod pixel;
mod process;
pub(crate) mod scanned;
pub(crate) mod select;

use super::anchor::anchor;
use super::grid::{self, Wire};
use super::{Builder, Device, Scope, Source, Subcircuit, stages};
use crate::progress::check_interrupt;
use crate::spec::units::{Seconds, Volts};
use crate::{Chip, Result};
pub use bank::Biases;
use path::Path;
pub(crate) use process::{Conditions, Models, Process, ROOM};

/// A photodiode's current in the dark, over that for white.
pub(crate) const DARK: f64 = crate::design::retina::Logarithm::BUILT_DARK;
/// An energy's volts over the drop in its meter, which is too small for the transistors to notice.
const METER_GAIN: f64 = 1e4;

/// ngspice measures a step's error against each charge as a whole, of which these signals are a
/// hundredth. By default its velocities are 2% off, and its filters 5% as the array starts to see.
const STEP_OPTIONS: &str = ".options trtol=0.1 chgtol=1e-15";

/// Adds the whole circuit: models, options, supplies, biases, subcircuits and instances.
pub(crate) fn build(
    chip: &Chip,
    scope: Scope,
    biases: Option<&Biases>,
    netlist: &mut Builder,
) -> Result<()> {
    let process = Process::open(chip, Conditions::of(chip)?)?;
    let biases = biases.cloned();
    let biases = biases.unwrap_or_else(|| Biases::estimate(chip, &process.kit));
    netlist.note(format!(
        "\nTransistors of the kit {}, {}.\n\
         Signals swing about {}; the bias currents are proportional to absolute temperature.",
        process.kit.name,
        process.conditions,
        Volts(process.common_mode())
    ));
    netlist.note(match biases.h_error {
        Some(error) => format!(
            "Calibrated at the typical corner, H is within {:.2}%.",
            100.0 * error
        ),
        None if chip.is_scanned() => "The biases are ratios of the current into tune.".into(),
        None => "The biases are estimates: they have not been calibrated.".into(),
    });
    match scope {
        Scope::Bank => write_banks(chip, &process, &biases, netlist)?,
        Scope::Chip if chip.is_scanned() => scanned::bench::write_chip(chip, &process, netlist)?,
        Scope::Chip => {
            netlist.note(
                "From the photoreceptors to the pooled currents iNAME_X_Y, all is transistors.\n\
                 The photocurrents, the meters that make eNAME_X_Y and the read-out are behavioural.",
            );
            let opening = Seconds(Path::new(chip, &process.cells).opening());
            netlist.note(format!(
                "With auto-zero, the chip is zeroed at time 0 and blind for the next {opening}."
            ));
            netlist.preamble(STEP_OPTIONS);
            write_light_to_energy(chip, &process, &biases, 0.0, netlist)?;
            for stage in chip.stages() {
                stages::write_readout(chip, stage, netlist);
            }
        }
    }
    let models = process
        .conditions
        .seed
        .map_or(Models::Linked, Models::Drawn);
    process.add_models(models, netlist);
    Ok(())
}

/// The bias lines of a whole pixel.
pub(crate) fn lines(chip: &Chip, cells: &cells::Cells, biases: &Biases) -> Result<Vec<bias::Line>> {
    if chip.is_scanned() {
        return Ok(scanned::Circuit::new(chip, cells)?.lines);
    }
    Ok([biases.lines(), Path::new(chip, cells).lines()].concat())
}

fn write_banks(
    chip: &Chip,
    process: &Process,
    biases: &Biases,
    netlist: &mut Builder,
) -> Result<()> {
    process.supply(&biases.lines(), netlist);
    for bank in chip.banks() {
        for filter in bank.lattices() {
            check_interrupt()?;
            let sheet = biases.sheet(chip, bank, filter);
            process.place(&sheet, chip.array(), ["in", &grid::prefix(filter)], netlist);
        }
    }
    Ok(())
}

/// Adds all from `light_X_Y` to `eNAME_X_Y`, but for the models. The first auto-zero ends at the
/// time `start`.
pub(crate) fn write_light_to_energy(
    chip: &Chip,
    process: &Process,
    biases: &Biases,
    start: f64,
    netlist: &mut Builder,
) -> Result<()> {
    path::check(chip)?;
    netlist.preamble(path::SEARCH_OPTION);
    let path = Path::new(chip, &process.cells);
    process.supply(&[biases.lines(), path.lines()].concat(), netlist);
    path.add_clocks(process.conditions.supply, start, &mut netlist.top);
    path.write(biases, netlist)?;

    let (array, cell) = (
        chip.array(),
        netlist.define(photocurrent(path.white_current())),
    );
    netlist.top.comment("Light becomes photocurrent");
    let wiring = grid::own(["light", "photo"]);
    grid::place(array, &cell.name, cell.clone(), &wiring, netlist);

    netlist.top.comment("Each pooled current as a voltage");
    for bank in chip.banks() {
        let ohms = stages::energy_scale(chip) / path.amperes_per_square_volt(bank);
        let cell = netlist.define(meter(&format!("meter{}", bank.suffix), ohms));
        for filter in bank.filters() {
            let (current, energy) = (Wire::own(path::pooled(filter)), stages::energy(filter));
            let wiring = vec![("current", current), ("energy", Wire::own(&energy))];
            grid::place(array, &energy, cell.clone(), &wiring, netlist);
        }
    }
    Ok(())
}

fn photocurrent(white: f64) -> Subcircuit {
    let description =
        "Behavioural: what a photodiode draws for 1 V of light, and 2% more in the dark";
    let mut cell = Subcircuit::new("photocurrent", &["light", "photo"], description);
    cell.body.vccs("light", ["photo", "0", "light", "0"], white);
    anchor(&mut cell.body, "light");
    let dark = Source::dc(DARK * white);
    cell.body
        .add("dark", ["photo", "0"], Device::CurrentSource(dark.into()));
    cell
}

/// It senses with a resistor, since a source of 0 V from the supply would upset KLU's pivots as a
/// net without an [`anchor`] does.
fn meter(name: &str, ohms: f64) -> Subcircuit {
    let description = "Behavioural: supplies a pooled current, and gives it as a voltage";
    let mut cell = Subcircuit::new(name, &["current", "energy"], description).sharing(&["vdd"]);
    let body = &mut cell.body;
    body.resistor("sense", ["vdd", "current"], ohms / METER_GAIN);
    let nets = ["energy", "0", "vdd", "current"];
    body.add("energy", nets, Device::Vcvs(METER_GAIN.into()));
    anchor(body, "energy");
    cell
}
