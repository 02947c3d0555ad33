//! The `[process]` section.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::units::{Seconds, Volts};

/// The process kit, for `cell = "ota"`.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ProcessSection {
    /// "generic" (the default), "sky130", "gf180mcu", or a kit file.
    pub kit: Option<String>,
    /// A folder under which the kit's model files are found; else `PDK_ROOT`.
    pub path: Option<PathBuf>,
    /// The corner that a netlist is written for; the kit's typical one if absent.
    pub corner: Option<String>,
    /// The temperature that a netlist is written for, in °C; 27 if absent.
    pub temperature: Option<f64>,
    /// Whether a netlist has the kit's own mismatch, drawn from `mismatch.seed`.
    pub mismatch: bool,
    /// A SPICE file with a subcircuit of your own, to take the OTA's place in the bank.
    pub ota_file: Option<PathBuf>,
    /// That subcircuit's name, if the file has several.
    pub ota: Option<String>,
    /// The voltage gain between the retina and the bank; if absent, what suits `circuit.swing`.
    pub retina_gain: Option<f64>,
    /// The time from one auto-zero to the next; 250 ms, or 32 frames if that is longer or the chip is scanned.
    pub zero_period: Option<Seconds>,
    /// Whether each chip's biases are scaled to its capacitors; true if absent.
    pub trim: Option<bool>,
    /// How long one simulation may take; if absent, ten minutes for ngspice.
    pub time_limit: Option<Seconds>,
    /// The supply; the kit's if absent. The common mode keeps its distance from it.
    pub supply: Option<Volts>,
}
