//! Reads one pixel at a time: address decoders, a line for each column and filter, and the output
//! amplifiers.

use super::{cells, follow};
use crate::Chip;
use crate::circuit::transistor::cells::Cells;
use crate::circuit::transistor::pixel::supplied;
use crate::circuit::transistor::select::{decode, inverter, output};
use crate::circuit::{Builder, Name, grid};
use crate::design::Filter;

/// The current into `iref`, and how many unit transistors take it.
pub(crate) const REFERENCE_AMPERES: f64 = 2e-6;
const REFERENCE_UNITS: usize = 2;
/// An output amplifier's tail current, in those units.
pub(super) const OUTPUT_UNITS: usize = 3;

/// What the nets of a filter's integrators start with, such as `sum045`.
pub(crate) fn sum(filter: &Filter) -> String {
    format!("sum{}", filter.name)
}

/// All that the scanner draws, the reference included.
pub(crate) fn amperes(chip: &Chip) -> f64 {
    let units = 1 + chip.filters().count() * (1 + OUTPUT_UNITS);
    REFERENCE_AMPERES * (1.0 + units as f64 / REFERENCE_UNITS as f64)
}

/// The source followers in the pixels. With `is_isolated`, each reads an ideal copy of its input.
pub(crate) fn write_readers(chip: &Chip, cells: &Cells, is_isolated: bool, netlist: &mut Builder) {
    let (array, reader) = (chip.array(), netlist.define(cells::reader(cells)));
    let top = &mut netlist.top;
    top.comment("The chosen row drives each column's lines");
    for filter in chip.filters() {
        for (x, y) in grid::pixels(array) {
            let mut input = Name::at(sum(filter), x, y);
            if is_isolated {
                let copy = Name::at(format!("copy{}", filter.name), x, y);
                follow(top, copy.clone(), input);
                input = copy;
            }
            let row = if array.rows > 1 {
                format!("row_{y}")
            } else {
                "vdd".into()
            };
            let nets = [
                ("in", input),
                ("row", row.into()),
                ("line", line(filter, x).into()),
            ];
            top.place(
                Name::at(format!("reader{}", filter.name), x, y),
                &reader,
                &nets,
            );
        }
    }
}

fn line(filter: &Filter, column: usize) -> String {
    format!("line{}_c{column}", filter.name)
}

/// All of the scanner that is outside the pixels. With `is_isolated`, ideal followers copy what
/// its decoders choose.
pub(crate) fn write(chip: &Chip, cells: &Cells, is_isolated: bool, netlist: &mut Builder) {
    let (array, inverter) = (chip.array(), netlist.define(inverter(cells)));
    for (axis, count) in [("column", array.columns), ("row", array.rows)] {
        decode(axis, count, cells, netlist);
        for index in (0..count).filter(|_| count > 1) {
            let chosen = format!("{axis}_{index}");
            let made = if is_isolated {
                format!("made_{chosen}")
            } else {
                chosen.clone()
            };
            netlist.top.place(
                &chosen,
                &inverter,
                &[("in", &format!("not_{chosen}")), ("out", &made)],
            );
            if is_isolated {
                follow(&mut netlist.top, chosen.into(), made.into());
            }
        }
    }
    write_reference(cells, netlist);
    let switch = netlist.define(cells::column_switch(cells));
    let amplifier = netlist.define(cells::output_amplifier(cells));
    for filter in chip.filters() {
        let (bus, pin) = (format!("bus{}", filter.name), output(filter));
        netlist
            .top
            .comment(format!("From the chosen column to the pin {pin}"));
        for x in 0..array.columns {
            let column = if array.columns > 1 {
                format!("column_{x}")
            } else {
                "vdd".into()
            };
            let nets = [
                ("line", line(filter, x)),
                ("column", column),
                ("bus", bus.clone()),
            ];
            netlist.top.place(line(filter, x), &switch, &nets);
        }
        netlist
            .top
            .place(&pin, &amplifier, &[("bus", &bus), ("out", &pin)]);
    }
}

pub(crate) fn write_reference(cells: &Cells, netlist: &mut Builder) {
    let description = "The scanner's biases, from the current into iref";
    let mut cell = supplied("scanner_biases", &[], &["iref", "b_output"], description);
    let (body, sizes) = (&mut cell.body, &cells.kit.sizes);
    for unit in 0..REFERENCE_UNITS {
        cells.nmos(
            body,
            &format!("diode{unit}"),
            ["iref", "iref", "vss"],
            sizes.pair,
        );
    }
    cells.nmos(body, "sink", ["b_output", "iref", "vss"], sizes.pair);
    cells.pmos(
        body,
        "upper_diode",
        ["b_output", "b_output", "vdd"],
        sizes.driver,
    );
    let cell = netlist.define(cell);
    netlist
        .top
        .place("scanner_biases", &cell, &[("iref", "iref")]);
}
