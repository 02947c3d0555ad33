//! Ideal transconductors:
//! C ds/dt = g (e - s) + g α a (s[x-1] - s) + g α b (s[x+1] - s) - g α (2 - a - b) s

use super::{Build, Kind, Lattice, Subcircuit};
use crate::circuit::{Device, Expr, Source, Unary, across, parameter};

pub(super) const KIND: Kind = Kind {
    build: Build::Ideal {
        matched,
        mismatched,
    },
    has_resistors: false,
    caption: "Each transconductor drives the node towards its source. g = 1 / r and τ = C / g.",
};

fn matched(lattice: &Lattice, cell: &mut Subcircuit) {
    for (_, port, name, siemens) in lattice.branches() {
        cell.body.vccs(name, ["0", "s", port, "s"], siemens);
    }
    if let Some(farads) = lattice.capacitance() {
        cell.body.capacitor("s", ["s", "0"], farads);
    }
}

/// Takes its errors as the parameters that [`Lattice`] gives each instance. Linear transconductors
/// share one offset current, which keeps the circuit within what a linear engine runs.
pub(super) fn mismatched(lattice: &Lattice, cell: &mut Subcircuit) {
    let declare = |cell: &mut Subcircuit, name: &str, default| {
        cell.parameter(name, default);
        parameter(name)
    };
    for (_, port, name, siemens) in lattice.branches() {
        let gm = declare(cell, &format!("k_{name}"), 1.0) * Expr::from(siemens).of(Unary::Brackets);
        if let Some(limit) = lattice.saturation() {
            let drive = declare(cell, &format!("v_{name}"), 0.0) + across(port, "s");
            let current = gm * limit * (drive / limit).of(Unary::Tanh);
            cell.body
                .add(name, ["0", "s"], Device::BehaviouralCurrent(current));
        } else {
            cell.body.vccs(name, ["0", "s", port, "s"], gm);
        }
    }
    if lattice.saturation().is_none() {
        let offset = Source::dc(declare(cell, "i_offset", 0.0));
        cell.body
            .add("offset", ["0", "s"], Device::CurrentSource(offset.into()));
    }
    if let Some(farads) = lattice.capacitance() {
        let farads = declare(cell, "k_c", 1.0) * farads;
        cell.body.capacitor("s", ["s", "0"], farads);
    }
}
