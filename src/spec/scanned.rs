//! The sections for the light, the lens, the scanned pixel and what follows its pins.

use schemars::JsonSchema;
use serde::Deserialize;

use super::units::{Amperes, Fraction, Hertz, Lux, Metres, Speed, Volts};

/// The light on the scene. Without this section, light is ideal: it has no noise and no lag.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LightSection {
    /// On the scene. A frame's white is a reflectance of 1.
    pub illuminance: Lux,
    /// The amplitude of the light's sinusoidal flicker, over its mean.
    pub flicker: Fraction,
    /// Twice the frequency of the mains.
    pub flicker_frequency: Hertz,
    /// The photodiode's current for each lumen that falls on it.
    pub responsivity: Amperes,
}

impl Default for LightSection {
    fn default() -> Self {
        Self {
            illuminance: Lux(1000.0),
            flicker: Fraction(0.0),
            flicker_frequency: Hertz(100.0),
            responsivity: Amperes(1e-3),
        }
    }
}

/// The lens.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OpticsSection {
    /// With `distance` and `array.pitch`, it makes a speed in m/s the scene's own.
    pub focal_length: Option<Metres>,
    /// The focal length over the aperture's diameter; 2.8 if absent.
    pub f_number: Option<f64>,
    /// From the lens to the scene.
    pub distance: Option<Metres>,
}

/// Makes this a scanned chip: transistors from the light to the pins, and software after them.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PixelSection {
    /// The side of the square photodiode.
    pub photodiode: Metres,
    /// The ratio of the capacitors in the retina's amplifier.
    pub retina_gain: f64,
    /// γ of each sheet between that amplifier and the bank. The first limits the signal to `circuit.swing`.
    pub bipolar: Vec<f64>,
    /// The ratio of the capacitors in the amplifier before each squarer.
    pub channel_gain: f64,
}

impl Default for PixelSection {
    fn default() -> Self {
        Self {
            photodiode: Metres(60e-6),
            retina_gain: 20.0,
            bipolar: vec![0.9],
            channel_gain: 6.0,
        }
    }
}

/// The analogue-to-digital converter on a scanned chip's output pins.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ConverterSection {
    /// Its resolution.
    pub bits: u32,
    /// Its full scale, from 0 V.
    pub range: Volts,
    /// Its rms noise, at its input.
    pub noise: Volts,
    /// How many scans of each kind the calibration averages.
    pub calibration_scans: u32,
}

impl Default for ConverterSection {
    fn default() -> Self {
        Self {
            bits: 12,
            range: Volts(1.0),
            noise: Volts(0.2e-3),
            calibration_scans: 8,
        }
    }
}

/// The conditions that the chip must work in, each as its least and its greatest value.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RangeSection {
    /// Of the motion.
    pub speed: Option<[Speed; 2]>,
    /// From the lens to the scene; `optics.distance` alone if absent.
    pub distance: Option<[Metres; 2]>,
    /// On the scene.
    pub illuminance: Option<[Lux; 2]>,
    /// In °C; -20 to 85 if absent.
    pub temperature: Option<[f64; 2]>,
}
