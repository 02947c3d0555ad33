//! The `[mismatch]` section.

use schemars::JsonSchema;
use serde::Deserialize;

use super::units::{Amperes, Farads, Fraction, Volts};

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
    /// How far a layout's wiring leaves each filter's time constant from the design, as fractions.
    pub wiring: Vec<Fraction>,
    /// With a `[pixel]`: the spread of the receptors' sensitivity, as a fraction.
    pub receptor: Option<Fraction>,
    /// With a `[pixel]`: the receptor's volts for each e-fold of current.
    pub receptor_slope: Option<Volts>,
    /// With a `[pixel]`: the capacitance at the receptor, over the photodiode's area in µm².
    pub diode_capacitance: Option<Farads>,
    /// With a `[pixel]`: the current in the dark, over the same area.
    pub dark_current: Option<Amperes>,
    /// With a `[pixel]`: the spread that auto-zero leaves at the output of the retina's amplifier.
    pub retina_residue: Option<Volts>,
    /// With a `[pixel]`: the gain of that amplifier for a change of the whole scene's light, such as flicker.
    pub even_gain: Option<f64>,
    /// With a `[pixel]`: the open-loop gain of an amplifier.
    pub amplifier_gain: Option<f64>,
    /// With a `[pixel]`: the wiring's capacitance across an amplifier's feedback capacitor.
    pub feedback_wiring: Option<Farads>,
    /// With a `[pixel]`: the speed that the filters are tuned to, over the designed one.
    pub speed: Option<f64>,
    /// With a `[pixel]`: the spread of that speed from chip to chip after the trim, as a fraction.
    pub ladder: Option<Fraction>,
    /// With a `[pixel]`: the spread of each bias line by itself, from chip to chip.
    pub bias: Option<Fraction>,
    /// With a `[pixel]`: the fraction of a squarer's tail current that it gives with no input.
    pub pedestal: Option<Fraction>,
    /// With a `[pixel]`: a squarer's gain, over that of its ideal law.
    pub squarer_gain: Option<f64>,
    /// With a `[pixel]`: how fast an amplifier's output drifts after an auto-zero, in volts a second.
    pub droop: Option<f64>,
    /// With a `[pixel]`: the spread of the pedestals, as a fraction.
    pub integrator: Option<Fraction>,
    /// With a `[pixel]`: how far a pedestal takes an output pin down, over the designed fall of its capacitor.
    pub scanner_gain: Option<f64>,
    /// With a `[pixel]`: the spread of the pixels' offsets at an output pin.
    pub scanner_offset: Option<Volts>,
}
