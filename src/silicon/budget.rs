//! The power and area of a pixel, from its parts and without simulation.

use std::collections::HashMap;

use kinetina_spice::expression::Expr;
use serde::Serialize;

use crate::circuit::transistor::bias::{Diode, Line};
use crate::circuit::transistor::cells::Cells;
use crate::circuit::transistor::path::Path;
use crate::circuit::transistor::pixel::PHOTODIODE_SIDE;
use crate::circuit::{Biases, Builder, Device, Name};
use crate::design::kit::Kit;
use crate::spec::units::{Amperes, SquareMetres, Watts};
use crate::{Chip, Result};

/// The space that a transistor needs on each side for contacts, wells and wires, in micrometres.
const MARGIN: f64 = 0.5;

/// What one pixel costs, from the photodiode to the pooled currents. The read-out is not in it.
/// A scanned pixel goes up to the scanner, and its power has its fraction of the periphery's.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Budget {
    /// At 27 °C.
    pub power: Watts,
    /// Transistors, capacitors and the photodiode, side by side.
    pub area: SquareMetres,
    /// How many transistors it has.
    pub transistors: usize,
}

/// The cost of a pixel in the chip's kit, with estimated biases. It needs no models and no ngspice.
pub fn budget(chip: &Chip) -> Result<Budget> {
    let kit = chip.kit()?;
    with_biases(chip, &kit, &Biases::estimate(chip, &kit))
}

pub(super) fn with_biases(chip: &Chip, kit: &Kit, biases: &Biases) -> Result<Budget> {
    if chip.is_scanned() {
        return super::scanned::blocks::budget(chip, kit);
    }
    let pixel = chip.test_structure(1, 1)?;
    let (cells, mut netlist) = (Cells::new(kit, [true; 2], 1.0, None), Builder::default());
    let path = Path::new(&pixel, &cells);
    path.write(biases, &mut netlist)?;
    let (square_micrometres, transistors) = area_and_transistors(&netlist, kit);
    let amperes = tail_currents(&netlist, &[biases.lines(), path.lines()].concat());
    Ok(Budget {
        power: chip.rails(kit).0 * Amperes(amperes + path.signal_current()),
        area: SquareMetres((PHOTODIODE_SIDE.powi(2) + square_micrometres) * 1e-12),
        transistors,
    })
}

/// The area is in square micrometres.
pub(super) fn area_and_transistors(netlist: &Builder, kit: &Kit) -> (f64, usize) {
    let (mut square_micrometres, mut transistors) = (0.0, 0);
    netlist.flatten(&mut |part| {
        square_micrometres += area(part.device, kit);
        transistors += usize::from(matches!(part.device, Device::Mosfet(_)));
    });
    (square_micrometres, transistors)
}

/// The sum of the bias currents of a netlist's OTAs.
pub(super) fn tail_currents(netlist: &Builder, lines: &[Line]) -> f64 {
    let tails = lines.iter().filter(|line| line.diode == Diode::Tail);
    let tails: HashMap<Name, f64> = tails.map(|it| (Name::from(&it.net), it.amperes)).collect();
    let mut total = 0.0;
    netlist.flatten(&mut |part| {
        // A tail transistor that is not a mirror's input, or an OTA of the user's.
        let gate = part
            .port("gate")
            .filter(|&it| Some(it) != part.port("drain"));
        total += gate
            .or(part.port("bias"))
            .and_then(|it| tails.get(it))
            .unwrap_or(&0.0);
    });
    total
}

/// In square micrometres.
fn area(device: &Device, kit: &Kit) -> f64 {
    match device {
        Device::Capacitor(Expr::Number(farads)) => farads / kit.capacitor.per_square_micrometre.0,
        Device::Mosfet(mosfet) => {
            let [width, length] = mosfet.size.map(|it| it / kit.devices.micrometre());
            (width + 2.0 * MARGIN) * (length + 2.0 * (MARGIN + kit.devices.reach()))
        }
        Device::Passive(part) => part.size[0] * part.size[1] / kit.devices.micrometre().powi(2),
        _ => 0.0,
    }
}
