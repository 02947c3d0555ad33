//! The paper's figure 2b: resistors, a capacitor and ideal gains.

use super::{Build, Kind, Lattice, Subcircuit, gm};
use crate::circuit::Device;
use crate::circuit::grid::SIDES;

pub(super) const KIND: Kind = Kind {
    // `[mismatch]` describes transconductors.
    build: Build::Ideal {
        matched,
        mismatched: gm::mismatched,
    },
    has_resistors: true,
    caption: "The gains are ideal buffers, so each link is one-way. α = r / R and τ = rC.",
};

fn matched(lattice: &Lattice, cell: &mut Subcircuit) {
    let (Lattice { chip, filter, .. }, body) = (lattice, &mut cell.body);
    body.resistor("in", ["in", "s"], chip.r_input(filter).0);
    if let Some(farads) = lattice.capacitance() {
        body.capacitor("s", ["s", "0"], farads);
    }
    let gains = filter.axes().flat_map(|gains| [gains.a, gains.b]);
    for (side, gain) in SIDES.into_iter().zip(gains) {
        let copy = format!("from_{side}");
        body.add(side, [&copy, "0", side, "0"], Device::Vcvs(gain.into()));
        body.resistor(side, [&copy, "s"], chip.r_lateral(filter).0);
    }
}
