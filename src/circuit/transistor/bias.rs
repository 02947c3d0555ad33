//! Bias lines: a current from outside, and the diode that makes a gate voltage of it.

use super::ROOM;
use super::cells::Cells;
use crate::circuit::{Builder, Source, Subcircuit, parameter};

/// How many unit transistors a line's diode is. Their mismatch is shared by the whole array.
pub(crate) const UNITS: usize = 4;
/// The line that the pooling sheets' nodes rest near.
pub(crate) const LEVEL: &str = "b_level";

/// What a line's gate voltage is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Diode {
    Tail,
    Translinear,
    /// With its source at [`LEVEL`].
    Diffusor,
}

/// A net that the whole array shares.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Line {
    pub net: String,
    /// In each transistor that it biases, at 27 °C.
    pub amperes: f64,
    pub diode: Diode,
}

impl Line {
    pub fn tail(net: impl Into<String>, amperes: f64) -> Self {
        Self {
            net: net.into(),
            amperes,
            diode: Diode::Tail,
        }
    }
}

/// Feeds each line `scale` times its current.
pub(crate) fn add_sources(lines: &[Line], scale: f64, netlist: &mut Builder) {
    netlist.top.comment(format!(
        "The biases, each {UNITS} times what one transistor carries"
    ));
    add_currents(lines, scale, netlist);
}

pub(crate) fn add_currents(lines: &[Line], scale: f64, netlist: &mut Builder) {
    let source = netlist.define(proportional_source());
    for line in lines {
        let current = [("current", UNITS as f64 * scale * line.amperes)];
        let name = format!("source_{}", line.net);
        netlist
            .top
            .instance(name, &source, &[("out", &line.net)], &current);
    }
}

/// A weak-inversion gm is I / (2 n kT/q), so this current holds it still.
fn proportional_source() -> Subcircuit {
    let description = "A current proportional to absolute temperature, given at 27 C. ngspice's own\n\
                       current source cannot follow the temperature, so this is its Thevenin form";
    let mut cell = Subcircuit::new("ptat", &["out"], description);
    cell.parameter("current", 1e-9);
    let ohms = 1000.0 / parameter("current") * (ROOM + 273.15) / (parameter("temper") + 273.15);
    cell.body.hold("high", "0", Source::dc(1000.0));
    cell.body.resistor("ptat", ["high", "out"], ohms);
    cell
}

pub(crate) fn add_diodes(lines: &[Line], cells: &Cells, netlist: &mut Builder) {
    let sizes = &cells.kit.sizes;
    for line in lines {
        let (name, size, source) = match line.diode {
            Diode::Tail => ("diode_tail", sizes.tail, "vss"),
            Diode::Translinear => ("diode_translinear", sizes.translinear, "vss"),
            Diode::Diffusor => ("diode_diffusor", sizes.diffusor, LEVEL),
        };
        let description = "The input of a mirror that the whole array shares";
        let mut cell = Subcircuit::new(name, &["bias", "source"], description).sharing(&["vss"]);
        for unit in 0..UNITS {
            let nets = ["bias", "bias", "source"];
            cells.nmos(&mut cell.body, &format!("unit{unit}"), nets, size);
        }
        let cell = netlist.define(cell);
        netlist.top.place(
            &line.net,
            &cell,
            &[("bias", &*line.net), ("source", source)],
        );
    }
}
