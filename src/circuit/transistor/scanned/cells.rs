//! The cells of a scanned chip's pixel, and those that read it out.

use crate::circuit::transistor::cells::{Cells, Ota};
use crate::circuit::transistor::drawn::Channel;
use crate::circuit::transistor::pixel::supplied;
use crate::circuit::{Block, Subcircuit};
use crate::design::scanned::{FEEDBACK_FARADS, INTEGRATOR_FARADS};

/// What stands in for an amplifier's open switches where there is no time, in AC and noise analyses.
/// It sets the operating point, and puts the amplifier's lower corner near 0.1 Hz.
const BLEED_SIEMENS: f64 = 4e-14;

/// Joins `ends` while `clock` is low, and so `not_CLOCK` is high. One polarity alone would not
/// conduct at the common mode in every kit and corner.
fn switch(cells: &Cells, body: &mut Block, name: &str, [a, b]: [&str; 2], clock: &str) {
    let size = cells.kit.sizes.switch;
    cells.pmos(body, &format!("{name}_p"), [a, clock, b], size);
    cells.nmos(
        body,
        &format!("{name}_n"),
        [a, &format!("not_{clock}"), b],
        size,
    );
}

/// V = constant - kT/q ln I, for a photodiode of this side in micrometres.
pub(crate) fn receptor(cells: &Cells, side: f64) -> Subcircuit {
    let description = "A photodiode under a source follower, whose source falls as the logarithm of\n\
                       the light. While see is low, every receptor is joined to one line";
    let shared = ["b_receptor", "grey", "see", "not_see"];
    let mut cell = supplied("receptor", &["photo"], &shared, description);
    let body = &mut cell.body;
    cells.photodiode(body, "photodiode", "photo", side);
    cells.nmos(
        body,
        "load",
        ["vdd", "b_receptor", "photo"],
        cells.kit.sizes.receptor_load,
    );
    switch(cells, body, "blank", ["photo", "grey"], "see");
    cell
}

/// out - cm = gain (p / (1 + loss) - n), less what that was when `hold` rose.
pub(crate) fn amplifier(
    cells: &Cells,
    name: &str,
    [gain, loss]: [f64; 2],
    has_bleeders: bool,
) -> Subcircuit {
    let description = "A gain set by a ratio of capacitors. While hold is low, the switches null its\n\
                       output whatever the offsets before it; their charge is common to both sides";
    let shared = ["b_amplifier", "hold", "not_hold", "cm"];
    let mut cell = supplied(name, &["p", "n", "out"], &shared, description);
    let body = &mut cell.body;
    cells.ota(
        body,
        Ota::Matched,
        "gain",
        ["plus", "minus", "out", "b_amplifier"],
    );
    for (node, input, end, back) in [
        ("plus", "p", "cm", 1.0 + loss * (1.0 + gain)),
        ("minus", "n", "out", 1.0),
    ] {
        // A top plate has no capacitance to the substrate, so the floating nodes are on those.
        cells.kit_capacitor(
            body,
            &format!("{node}_in"),
            [node, input],
            gain * FEEDBACK_FARADS,
        );
        cells.kit_capacitor(
            body,
            &format!("{node}_back"),
            [node, end],
            back * FEEDBACK_FARADS,
        );
        switch(cells, body, node, [node, end], "hold");
        if has_bleeders {
            body.vccs(node, [node, end, node, end], BLEED_SIEMENS);
        }
    }
    cell
}

pub(crate) fn limiter(cells: &Cells) -> Subcircuit {
    let description = "Drives a sheet's node with a current that saturates";
    let mut cell = supplied("limiter", &["in", "out"], &["b_limit", "cm"], description);
    cells.ota(
        &mut cell.body,
        Ota::Matched,
        "limit",
        ["in", "cm", "out", "b_limit"],
    );
    cell
}

/// Delbrück's bump circuit, whose outer branches take a third of the tail's current, and a further
/// 2/9 ((in - cm) / Vs)² of it with no quartic term.
pub(crate) fn squarer(cells: &Cells) -> Subcircuit {
    let description =
        "A squarer, whose current discharges a capacitor from the moment that run rises";
    let mut cell = supplied(
        "squarer",
        &["in", "sum"],
        &["b_square", "run", "cm"],
        description,
    );
    let (body, sizes) = (&mut cell.body, &cells.kit.sizes);
    let outer = [("plus", ["sum", "in"]), ("minus", ["sum", "cm"])];
    cells.matched(body, Channel::N, outer, "tail", sizes.bump_outer);
    cells.nmos(body, "upper", ["vdd", "in", "middle"], sizes.bump_inner);
    cells.nmos(body, "lower", ["middle", "cm", "tail"], sizes.bump_inner);
    cells.nmos(body, "tail", ["tail", "b_square", "vss"], sizes.tail);
    cells.pmos(body, "reset", ["sum", "run", "vdd"], sizes.switch);
    cells.kit_capacitor(body, "sum", ["sum", "vss"], INTEGRATOR_FARADS);
    cell
}

pub(crate) fn reader(cells: &Cells) -> Subcircuit {
    let description = "A source follower that drives its column's line while its row is chosen";
    let mut cell = supplied("reader", &["in", "row", "line"], &[], description);
    let (body, sizes) = (&mut cell.body, &cells.kit.sizes);
    cells.nmos(body, "follower", ["vdd", "in", "source"], sizes.follower);
    cells.nmos(body, "select", ["source", "row", "line"], sizes.switch);
    cell
}

pub(crate) fn column_switch(cells: &Cells) -> Subcircuit {
    let description = "Joins a column's line to an output amplifier";
    let mut cell =
        Subcircuit::new("column_switch", &["line", "column", "bus"], description).sharing(&["vss"]);
    cells.nmos(
        &mut cell.body,
        "select",
        ["line", "column", "bus"],
        cells.kit.sizes.switch,
    );
    cell
}

/// A PMOS pair, since the followers leave the bus near ground.
pub(crate) fn output_amplifier(cells: &Cells) -> Subcircuit {
    let description = "The current sink of the chosen follower, and a voltage follower for the pad";
    let mut cell = supplied(
        "output_amplifier",
        &["bus", "out"],
        &["iref", "b_output"],
        description,
    );
    let (body, sizes) = (&mut cell.body, &cells.kit.sizes);
    cells.nmos(body, "sink", ["bus", "iref", "vss"], sizes.pair);
    let pair = [("plus", ["mirror", "bus"]), ("minus", ["out", "out"])];
    cells.matched(body, Channel::P, pair, "tail", sizes.driver);
    let load = [("diode", ["mirror", "mirror"]), ("copy", ["out", "mirror"])];
    cells.matched(body, Channel::N, load, "vss", sizes.pair);
    for unit in 0..super::scanner::OUTPUT_UNITS {
        cells.pmos(
            body,
            &format!("tail{unit}"),
            ["tail", "b_output", "vdd"],
            sizes.driver,
        );
    }
    cell
}
