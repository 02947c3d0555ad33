//! Resistive sheets, of which the retina and the pooling are made.

use super::grid::{self, Wire};
use super::{Builder, Subcircuit};
use crate::design::Array;
use crate::table::significant;

/// r of a sheet. Its value changes nothing but the currents.
pub(super) const SHEET_OHMS: f64 = 1e6;

/// What the sheets of one stage share.
#[derive(Clone, Copy)]
pub(crate) struct Stage<'a> {
    name: &'a str,
    /// rC, in seconds; 0 for no capacitor.
    pub tau: f64,
    /// β; 0 for no resistor to ground.
    pub leak: f64,
}

impl<'a> Stage<'a> {
    /// `name` is that of its cells.
    pub fn new(name: &'a str) -> Self {
        Self {
            name,
            tau: 0.0,
            leak: 0.0,
        }
    }
}

/// Places a sheet with the gain 1 / (1 + β + γ L + jωτ) between `input_X_Y` and `output_X_Y`.
///
/// Sheets of one stage share a cell, so they must share γ too.
pub(crate) fn place(
    array: &Array,
    (stage, gamma): (Stage, f64),
    [input, output]: [&str; 2],
    netlist: &mut Builder,
) {
    let description = format!(
        "A node of a resistive sheet with gamma = {}; a transconductor keeps it from loading its input",
        significant(gamma, 6)
    );
    let mut sides = grid::onward_sides(array, output);
    sides.retain(|_| gamma > 0.0);
    let wiring = grid::node(Wire::own(input), output, sides.clone());
    let mut cell = Subcircuit::new(
        &format!("sheet_{}", stage.name),
        &grid::ports(&wiring),
        description,
    );
    cell.body
        .vccs("in", ["0", "s", "in", "s"], 1.0 / SHEET_OHMS);
    for (side, _) in sides {
        cell.body.resistor(side, ["s", side], SHEET_OHMS / gamma);
    }
    if stage.leak > 0.0 {
        cell.body
            .resistor("leak", ["s", "0"], SHEET_OHMS / stage.leak);
    }
    if stage.tau > 0.0 {
        cell.body.capacitor("s", ["s", "0"], stage.tau / SHEET_OHMS);
    }
    grid::place(array, output, cell, &wiring, netlist);
}

/// Places sheets in series after `input`. Their nets are `output_sheet1`, ... and lastly
/// `output`. Returns what the last one's nets start with, which is `input` if there is none.
pub(crate) fn place_series(
    array: &Array,
    (stage, gammas): (Stage, &[f64]),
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
        let name = &format!("{}{number}", stage.name);
        place(
            array,
            (Stage { name, ..stage }, gamma),
            [&previous, &next],
            netlist,
        );
        previous = next;
    }
    previous
}
