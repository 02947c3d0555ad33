//! Five-transistor OTAs.

use super::{Build, Kind};

pub(super) const KIND: Kind = Kind {
    build: Build::Transistors(crate::circuit::transistor::build),
    has_resistors: false,
    caption: "Each transconductor is a transistor circuit, biased to the value shown. The netlist has its devices.",
};
