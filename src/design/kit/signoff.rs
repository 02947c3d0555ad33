//! A kit file's `[signoff]` section: where its rule files are, and what extraction calls a diode.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

use crate::spec::units::Metres;

/// Each path is the end of one, as that of the models is.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignOff {
    /// Magic's technology file.
    pub magic: PathBuf,
    /// netgen's set-up.
    pub netgen: Option<PathBuf>,
    /// KLayout's DRC deck, and the variables that it is given.
    pub klayout: Option<PathBuf>,
    #[serde(default)]
    pub klayout_variables: BTreeMap<String, String>,
    pub diode: Diode,
}

/// An n+ diffusion in the substrate, as Magic writes it.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Diode {
    pub device: String,
    pub is_subcircuit: bool,
    /// The names of its area and its perimeter, and the length that they count in.
    pub parameters: [String; 2],
    pub length_unit: Metres,
}

impl SignOff {
    /// What goes into netlists, scripts and commands as it is.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        let variables = self
            .klayout_variables
            .iter()
            .flat_map(|(name, value)| [name, value]);
        variables
            .chain(&self.diode.parameters)
            .chain([&self.diode.device])
    }
}
