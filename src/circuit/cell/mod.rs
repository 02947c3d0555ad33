//! How each cell is built. A new one is a file here, and a line in `spec/cell.rs`.

use super::lattice::Lattice;
use super::{Biases, Builder, Scope, Subcircuit};
use crate::spec::Cell;
use crate::spec::cell::with_cells;
use crate::spec::units::Volts;
use crate::{Chip, Result};

/// What a cell's file provides, as its constant `KIND`.
pub(crate) struct Kind {
    pub(super) build: Build,
    /// Whether a gain and a resistor make each link, so that an error in the gain moves a + b.
    /// The advice and the drawing of the cell follow this.
    pub has_resistors: bool,
    /// What the report says under that drawing.
    pub caption: &'static str,
}

pub(super) enum Build {
    /// Fills in one node with ideal components. Every other stage is ideal too.
    Ideal { matched: Node, mismatched: Node },
    /// Writes every stage, in a process kit's transistors.
    Transistors(fn(&Chip, Scope, Option<&Biases>, &mut Builder) -> Result<()>),
}

/// Its subcircuit has the ports `in`, `s` and one for each side.
pub(super) type Node = fn(&Lattice, &mut Subcircuit);

macro_rules! dispatch {
    ($($(#[$mark:meta])? $cell:ident in $file:ident: $doc:literal,)*) => {
        $(mod $file;)*

        impl Cell {
            pub(crate) fn kind(self) -> Kind {
                match self {
                    $(Self::$cell => $file::KIND,)*
                }
            }
        }
    };
}
with_cells!(dispatch);

impl Chip {
    pub(crate) fn has_transistors(&self) -> bool {
        matches!(self.circuit().cell.kind().build, Build::Transistors(_))
    }

    /// The voltage that signals swing about: 0, or the process kit's for transistors.
    pub fn common_mode(&self) -> Result<Volts> {
        if self.has_transistors() {
            return Ok(self.rails(&self.kit()?).1);
        }
        Ok(Volts(0.0))
    }
}
