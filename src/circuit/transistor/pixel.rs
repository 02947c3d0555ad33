//! The cells before and after the bank.

use super::cells::{Cells, Ota, RAILS};
use crate::circuit::Subcircuit;

/// The side of the photodiode, in micrometres.
pub(crate) const PHOTODIODE_SIDE: f64 = 10.0;
/// Each of the capacitors that hold a channel's offset.
pub(crate) const HOLD_FARADS: f64 = 0.5e-12;
/// The squarer's output transistor, in units of the others in its loop.
pub(super) const OUTPUT_UNITS: usize = 3;

/// A cell with ports of its own, then ports that the array shares, and lastly the rails.
pub(super) fn supplied(name: &str, own: &[&str], shared: &[&str], description: &str) -> Subcircuit {
    Subcircuit::new(name, own, description)
        .sharing(shared)
        .sharing(&RAILS)
}

/// V = vdd - n kT/q ln(I / I0).
pub(super) fn receptor(cells: &Cells) -> Subcircuit {
    let description = "A photodiode under a logarithmic load. While see is low, every receptor is\n\
                       joined to one line, so the array sees an even grey at the scene's own level";
    let mut cell = supplied("receptor", &["photo"], &["grey", "see"], description);
    let (body, sizes) = (&mut cell.body, &cells.kit.sizes);
    let [width, length] = sizes.switch;
    cells.junction(body, "photodiode", "photo", PHOTODIODE_SIDE);
    cells.pmos(body, "load", ["photo", "photo", "vdd"], sizes.receptor);
    cells.pmos(
        body,
        "blank",
        ["photo", "see", "grey"],
        [8.0 * width, length],
    );
    cell
}

/// out = cm + (I_gain / I_load) (p - n).
pub(super) fn bipolar(cells: &Cells) -> Subcircuit {
    let description = "The retina's output: p - n, times the ratio of two biases";
    let ports = ["p", "n", "out", "b_gain", "b_load"];
    let mut cell = supplied("bipolar", &ports, &["cm"], description);
    let body = &mut cell.body;
    cells.ota(body, Ota::Matched, "gain", ["p", "n", "out", "b_gain"]);
    cells.ota(body, Ota::Matched, "load", ["cm", "out", "out", "b_load"]);
    cell
}

/// out - rest = (I_gain / I_load) (p - n - what p - n was when `hold` rose).
///
/// `rest` has a capacitor of its own, since the squarer kicks it and a kick on `held_out` would be
/// amplified. A buffer would add its offset.
pub(super) fn zeroing_amplifier(cells: &Cells) -> Subcircuit {
    let description = "Gain with auto-zero. While hold is low, the OTA `cancel` settles on the current\n\
                       that stills the output, whatever the offsets before it; two capacitors then\n\
                       keep its input, and the switches' charge and leakage are common to both";
    let mut cell = amplifier(cells, &["b_cancel", "hold", "cm"], description);
    let (body, switch) = (&mut cell.body, cells.kit.sizes.switch);
    let nets = ["held_cm", "held_out", "out", "b_cancel"];
    cells.ota(body, Ota::Matched, "cancel", nets);
    for (held, source) in [("held_cm", "cm"), ("held_out", "out"), ("rest", "out")] {
        cells.pmos(body, held, [source, "hold", held], switch);
        cells.capacitor(body, held, held, HOLD_FARADS);
    }
    cell
}

/// The same gain, for a chip that cancels nothing. `rest` is then the common mode.
pub(super) fn plain_amplifier(cells: &Cells) -> Subcircuit {
    amplifier(cells, &[], "Gain with no auto-zero")
}

fn amplifier(cells: &Cells, zeroing: &[&str], description: &str) -> Subcircuit {
    let ports = ["p", "n", "out", "rest", "b_gain"];
    let mut cell = supplied(
        "amplifier",
        &ports,
        &[&["b_load"], zeroing].concat(),
        description,
    );
    let body = &mut cell.body;
    cells.ota(body, Ota::Matched, "gain", ["p", "n", "out", "b_gain"]);
    cells.ota(body, Ota::Matched, "load", ["rest", "out", "out", "b_load"]);
    cell
}

/// ```text
/// x = I_rectifier |tanh((p - n) / Vs)|        out = 3 x² / I_square
/// ```
///
/// The tanh undoes the inverse tanh of the amplifier's load. `diode` puts ln x on the gate of `out`
/// and `follower` puts -ln x on its source, so the law does not depend on the slope factor.
pub(super) fn squarer(cells: &Cells) -> Subcircuit {
    let description = "A squarer with no pedestal: two half-wave rectifiers and a translinear loop";
    let biases = ["b_rectifier", "b_square"];
    let mut cell = supplied("squarer", &["p", "n", "out"], &biases, description);
    let (body, size) = (&mut cell.body, cells.kit.sizes.translinear);
    for (half, [plus, minus]) in [("falling", ["p", "n"]), ("rising", ["n", "p"])] {
        cells.ota(body, Ota::Matched, half, [plus, minus, half, "b_rectifier"]);
        cells.pmos(body, &format!("{half}_diode"), [half, half, "vdd"], size);
        cells.pmos(body, &format!("{half}_copy"), ["gate", half, "vdd"], size);
    }
    cells.nmos(body, "diode", ["gate", "gate", "vss"], size);
    cells.nmos(body, "sink", ["source", "gate", "vss"], size);
    cells.nmos(body, "follower", ["vdd", "b_square", "source"], size);
    for unit in 0..OUTPUT_UNITS {
        cells.nmos(body, &format!("out{unit}"), ["out", "gate", "source"], size);
    }
    cell
}

/// In weak inversion a channel's current is linear in exp(-V q/kT) at its two ends, so currents
/// spread through these as through resistors, with γ = I_lateral / I_vertical.
pub(super) fn diffusor(cells: &Cells, axes: usize) -> Subcircuit {
    let description =
        "A node of a pooling sheet: a current drawn from `node` spreads, and leaves by `out`";
    let sides = &["right", "below"][..axes];
    let ports = [&["node", "out"], sides, &["b_vertical", "b_lateral"]].concat();
    let mut cell = Subcircuit::new("diffusor", &ports, description).sharing(&["vss"]);
    let (body, size) = (&mut cell.body, cells.kit.sizes.diffusor);
    cells.nmos(body, "vertical", ["out", "b_vertical", "node"], size);
    for side in sides {
        cells.nmos(body, side, [side, "b_lateral", "node"], size);
    }
    cell
}

pub(super) fn relay(cells: &Cells) -> Subcircuit {
    let description = "Two mirrors that pass one pooling sheet's current to the next";
    let mut cell = supplied("relay", &["in", "out"], &[], description);
    let (body, size) = (&mut cell.body, cells.kit.sizes.translinear);
    cells.pmos(body, "upper_diode", ["in", "in", "vdd"], size);
    cells.pmos(body, "upper_copy", ["gate", "in", "vdd"], size);
    cells.nmos(body, "lower_diode", ["gate", "gate", "vss"], size);
    cells.nmos(body, "lower_copy", ["out", "gate", "vss"], size);
    cell
}
