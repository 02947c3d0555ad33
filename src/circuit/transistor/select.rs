//! Reads one pixel at a time: address decoders, and switches from its pooled currents to the pins.

use super::cells::Cells;
use super::path::pooled;
use super::pixel::supplied;
use crate::Chip;
use crate::circuit::grid::{self, Wire};
use crate::circuit::{Block, Builder, Name, Subcircuit};
use crate::design::Filter;

/// The pin that draws a filter's pooled current at the chosen pixel.
pub(crate) fn output(filter: &Filter) -> String {
    format!("out{}", filter.name)
}

/// The pins that choose one of `count` columns or rows in binary, the lowest bit first.
pub(crate) fn address(axis: &str, count: usize) -> Vec<String> {
    let bits = count.next_power_of_two().trailing_zeros();
    (0..bits).map(|bit| format!("{axis}{bit}")).collect()
}

pub(crate) fn write(chip: &Chip, cells: &Cells, netlist: &mut Builder) {
    let array = chip.array();
    netlist.define(inverter(cells));
    let (nor, steer) = (netlist.define(nor(cells)), netlist.define(steer(cells)));
    decode("column", array.columns, cells, netlist);
    decode("row", array.rows, cells, netlist);
    let top = &mut netlist.top;
    top.comment("The chosen pixel's currents go to the pins, and the others' to the supply");
    for (x, y) in grid::pixels(array) {
        let row = if array.rows > 1 {
            format!("not_row_{y}")
        } else {
            "vss".into()
        };
        let (column, chosen) = (format!("not_column_{x}"), Name::at("chosen", x, y));
        top.place(
            chosen.clone(),
            &nor,
            &[("a", column.into()), ("b", row.into()), ("out", chosen)],
        );
    }
    for filter in chip.filters() {
        let wiring = vec![
            ("current", Wire::own(pooled(filter))),
            ("chosen", Wire::own("chosen")),
            ("pin", Wire::shared(output(filter))),
        ];
        let stem = format!("steer_{}", pooled(filter));
        grid::place(array, &stem, steer.clone(), &wiring, netlist);
    }
}

/// Makes `not_AXIS_N` low where the address is N.
pub(super) fn decode(axis: &str, count: usize, cells: &Cells, netlist: &mut Builder) {
    let bits = address(axis, count);
    if bits.is_empty() {
        return;
    }
    let inputs: Vec<String> = (0..bits.len()).map(|index| format!("in{index}")).collect();
    let inputs: Vec<&str> = inputs.iter().map(String::as_str).collect();
    let (inverter, nand) = (
        netlist.define(inverter(cells)),
        netlist.define(nand(&inputs, cells)),
    );
    let top = &mut netlist.top;
    top.comment(format!("The {axis} decoder"));
    for bit in &bits {
        let inverse = format!("not_{bit}");
        top.place(&inverse, &inverter, &[("in", bit), ("out", &inverse)]);
    }
    for index in 0..count {
        let input = |(place, bit): (usize, &String)| match index >> place & 1 {
            1 => (inputs[place], bit.clone()),
            _ => (inputs[place], format!("not_{bit}")),
        };
        let out = format!("not_{axis}_{index}");
        let nets = bits
            .iter()
            .enumerate()
            .map(input)
            .chain([("out", out.clone())]);
        top.place(out, &nand, &nets.collect::<Vec<_>>());
    }
}

/// An NMOS and a PMOS on one gate, each given as [drain, source].
fn pair(cells: &Cells, body: &mut Block, gate: &str, lower: [&str; 2], upper: [&str; 2]) {
    let size = cells.kit.sizes.switch;
    cells.nmos(body, &format!("n_{gate}"), [lower[0], gate, lower[1]], size);
    cells.pmos(body, &format!("p_{gate}"), [upper[0], gate, upper[1]], size);
}

pub(super) fn inverter(cells: &Cells) -> Subcircuit {
    let mut cell = supplied("inverter", &["in", "out"], &[], "An inverter");
    pair(cells, &mut cell.body, "in", ["out", "vss"], ["out", "vdd"]);
    cell
}

fn nor(cells: &Cells) -> Subcircuit {
    let mut cell = supplied("nor", &["a", "b", "out"], &[], "A NOR gate");
    let body = &mut cell.body;
    pair(cells, body, "a", ["out", "vss"], ["between", "vdd"]);
    pair(cells, body, "b", ["out", "vss"], ["out", "between"]);
    cell
}

fn nand(inputs: &[&str], cells: &Cells) -> Subcircuit {
    let (name, ports) = (format!("nand{}", inputs.len()), [inputs, &["out"]].concat());
    let mut cell = supplied(&name, &ports, &[], "A NAND gate");
    let rung = |index: usize| match index {
        0 => "out".into(),
        _ if index == inputs.len() => "vss".into(),
        _ => format!("between{index}"),
    };
    for (index, gate) in inputs.iter().enumerate() {
        let lower = [&*rung(index), &rung(index + 1)];
        pair(cells, &mut cell.body, gate, lower, ["out", "vdd"]);
    }
    cell
}

fn steer(cells: &Cells) -> Subcircuit {
    let description = "Takes a current from the pin while chosen is high, and else from the supply";
    let mut cell = supplied("steer", &["current", "chosen", "pin"], &[], description);
    let (lower, upper) = (["pin", "current"], ["current", "vdd"]);
    pair(cells, &mut cell.body, "chosen", lower, upper);
    cell
}
