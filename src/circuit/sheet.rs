//! Resistive sheets, of which the retina and the pooling are made.

use super::grid::{self, Wire};
use super::{Builder, Subcircuit};
use crate::design::Array;
use crate::table::significant;

/// r of a sheet. With no capacitor its value changes nothing but the currents.
pub(super) const SHEET_OHMS: f64 = 1e6;

/// Places a sheet with the gain 1 / (1 + γ L) between `input_X_Y` and `output_X_Y`.
///
/// `stage` names its cell, which sheets of one stage share, so they must share γ too.
pub(crate) fn place(
    array: &Array,
    (stage, gamma): (&str, f64),
    [input, output]: [&str; 2],
    netlist: &mut Builder,
) {
    let description = format!(
        "A node of a resistive sheet with gamma = {}; a transconductor keeps it from loading its input",
        significant(gamma, 6)
    );
    let sides = grid::onward_sides(array, output);
    let wiring = grid::node(Wire::own(input), output, sides.clone());
    let mut cell = Subcircuit::new(
        &format!("sheet_{stage}"),
        &grid::ports(&wiring),
        description,
    );
    cell.body
        .vccs("in", ["0", "s", "in", "s"], 1.0 / SHEET_OHMS);
    for (side, _) in sides {
        cell.body.resistor(side, ["s", side], SHEET_OHMS / gamma);
    }
    grid::place(array, output, cell, &wiring, netlist);
}

/// Places sheets in series after `input`. Their nets are `output_sheet1`, ... and lastly
/// `output`. Returns what the last one's nets start with, which is `input` if there is none.
pub(crate) fn place_series(
    array: &Array,
    (stage, gammas): (&str, &[f64]),
    [input, output]: [&str; 2],
    netlist: &mut Builder,
) -> String {
    let mut previous = input.to_owned();
    for (number, &gamma) in (1..).zip(gammas) {
        let next = if number == gammas.len() {
            output.to_owned()
        } else {
            format!("{output}_sheet{number}")
        };
        let stage = format!("{stage}{number}");
        place(array, (&stage, gamma), [&previous, &next], netlist);
        previous = next;
    }
    previous
}
