//! From light to a bank's input, in ideal components.

use super::anchor::anchor;
use super::grid::{self, Wire};
use super::sheet::{self, SHEET_OHMS, Stage};
use super::stages::bank_input;
use super::{Builder, Device, Scope, Subcircuit, Unary, across, v};
use crate::Chip;
use crate::design::Bank;
use crate::design::retina::{Logarithm, Retina};

/// The volts on a gain's `power` net for a mean square of 1, so that a usual scene gives about 1 V.
const POWER_SCALE: f64 = 1e4;

/// Adds the receptors, which all the banks share.
pub(super) fn write_receptors(chip: &Chip, netlist: &mut Builder) {
    let (array, light) = (chip.array(), Scope::Chip.input());
    netlist.top.comment("A path to ground from each input");
    for light in grid::nets(array, light) {
        anchor(&mut netlist.top, light);
    }
    let Some(Logarithm { dark, surround }) = chip.logarithm() else {
        return;
    };
    netlist.top.comment("The receptors' logarithmic response");
    let sheets = (Stage::new("surround"), &**surround);
    let mean = sheet::place_series(array, sheets, [light, "surround"], netlist);
    let mut wiring = vec![("in", Wire::own(light)), ("out", Wire::own("response"))];
    let mut ratio = v("in").max(0.0);
    if !surround.is_empty() {
        wiring.push(("mean", Wire::own(mean)));
        ratio = (ratio + Logarithm::FLOOR) / (v("mean").max(0.0) + Logarithm::FLOOR);
    }
    let description =
        "Behavioural: the logarithm of the light, over its local mean if that is given";
    let mut cell = Subcircuit::new("response", &grid::ports(&wiring), description);
    let response = ((ratio + *dark) / (1.0 + dark)).of(Unary::Ln);
    cell.body.formula("out", response);
    anchor(&mut cell.body, "out");
    grid::place(array, "response", cell, &wiring, netlist);
}

/// Adds a bank's retina. `gain` is its amplifier's, unless that adapts.
pub(super) fn write(chip: &Chip, bank: &Bank, gain: f64, netlist: &mut Builder) {
    let (array, suffix, retina) = (chip.array(), bank.suffix, &bank.retina);
    let (input, frame) = (bank_input(bank), chip.circuit().frame.0);
    netlist
        .top
        .comment(format!("The retina before {input}_X_Y"));
    let receptors = chip.logarithm().map_or(Scope::Chip.input(), |_| "response");
    let name = format!("photo{suffix}");
    let mut stage = Stage::new(&name);
    stage.tau = retina.photoreceptor_tau * frame;
    let sheets = (stage, &*retina.photoreceptors);
    let photo = sheet::place_series(array, sheets, [receptors, &name], netlist);
    let horizontal = retina.horizontal.map(|gamma| {
        let name = format!("horizontal{suffix}");
        let mut stage = Stage::new(&name);
        (stage.tau, stage.leak) = (retina.horizontal_tau * frame, retina.horizontal_leak);
        sheet::place(array, (stage, gamma), [&photo, &name], netlist);
        name
    });

    let mut wiring = vec![
        ("photo", Wire::own(photo)),
        ("horizontal", horizontal.map_or(Wire::ground(), Wire::own)),
        ("out", Wire::own(&input)),
    ];
    let name = format!("bipolar{suffix}");
    let mut cell = match retina.gain_tau {
        None => fixed_amplifier(&name, &grid::ports(&wiring), gain),
        Some(tau) => {
            let power = format!("power{suffix}");
            netlist.top.resistor(&power, [&power, "0"], SHEET_OHMS);
            let farads = tau * frame / SHEET_OHMS;
            netlist.top.capacitor(&power, [&power, "0"], farads);
            wiring.push(("power", Wire::shared(power)));
            adapting_amplifier(&name, &grid::ports(&wiring), chip)
        }
    };
    anchor(&mut cell.body, "out");
    grid::place(array, &input, cell, &wiring, netlist);
}

fn fixed_amplifier(name: &str, ports: &[&str], gain: f64) -> Subcircuit {
    let description = "The retina's output: photoreceptors minus horizontal cells, times a gain\n\
                       that brings this clip's first contrast to the circuit's swing";
    let mut cell = Subcircuit::new(name, ports, description);
    let nets = ["out", "0", "photo", "horizontal"];
    cell.body.add("gain", nets, Device::Vcvs(gain.into()));
    cell
}

fn adapting_amplifier(name: &str, ports: &[&str], chip: &Chip) -> Subcircuit {
    let description = "Behavioural: photoreceptors minus horizontal cells, over their recent rms.\n\
                       Every pixel adds its square to the one capacitor on `power`";
    let mut cell = Subcircuit::new(name, ports, description);
    let contrast = across("photo", "horizontal");
    let share = POWER_SCALE / SHEET_OHMS / chip.array().pixels() as f64;
    let current = Device::BehaviouralCurrent(contrast.squared() * share);
    cell.body.add("power", ["0", "power"], current);
    let power = v("power").max(0.0) / POWER_SCALE + Retina::FAINTEST.powi(2);
    let volts = contrast * chip.circuit().rms() / power.of(Unary::Sqrt);
    cell.body.formula("out", volts);
    cell
}
