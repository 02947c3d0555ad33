//! The `[mismatch]` section.

use schemars::JsonSchema;
use serde::Deserialize;

use super::units::{Fraction, Volts};

/// How real components differ from ideal ones. A spread is one standard deviation.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MismatchSection {
    /// Which chip this is, in `flow` and in `netlist`; 1 if absent.
    pub seed: Option<u64>,
    /// The spread of each transconductor's gain.
    pub gm: Option<Fraction>,
    /// The spread of each capacitor.
    pub capacitor: Option<Fraction>,
    /// The spread of each squarer's gain; that of gm if absent.
    pub squarer: Option<Fraction>,
    /// The input offset of each transconductor and squarer.
    pub offset: Option<Volts>,
    /// Whether offsets are sampled and subtracted before each squarer.
    pub auto_zero: Option<bool>,
    /// The offset that auto-zero leaves at each squarer; 2% of offset if absent.
    pub residue: Option<Volts>,
    /// Vs, where a transconductor gives gm Vs tanh(v / Vs); linear if absent.
    pub saturation: Option<Volts>,
    /// The rms noise at the output of each filter and reference sheet.
    pub noise: Option<Volts>,
    /// More noise, whose variance is this many times kT/C at 300 K.
    pub noise_factor: Option<f64>,
    /// Whether absent figures are measured on the process kit's cell, in ngspice.
    pub from_kit: Option<bool>,
}
