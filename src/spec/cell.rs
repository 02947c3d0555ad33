//! The cells that a filter's node can be built from.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Hands the list of cells to another macro. Each is a value of `circuit.cell`, and the file in
/// `circuit/cell` that builds it.
macro_rules! with_cells {
    ($then:ident) => {
        $then! {
            #[default]
            Resistive in resistive: "The paper's resistors, capacitor and ideal gains.",
            Gm in gm: "Ideal transconductors.",
            Ota in ota: "Transistors.",
        }
    };
}
pub(crate) use with_cells;

macro_rules! declare {
    ($($(#[$mark:meta])? $cell:ident in $file:ident: $doc:literal,)*) => {
        /// What a node of a filter is built from.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
        #[derive(Serialize, Deserialize, JsonSchema)]
        #[serde(rename_all = "lowercase")]
        #[non_exhaustive]
        pub enum Cell {
            $(#[doc = $doc] $(#[$mark])? $cell,)*
        }
    };
}
with_cells!(declare);
