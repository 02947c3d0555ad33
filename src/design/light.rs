//! From the light on a scene, through the lens, to the current in a photodiode.

use std::f64::consts::TAU;

use serde::Serialize;

use super::resolve::Resolver;
use super::{Chip, PixelModel};
use crate::Result;
use crate::spec::scanned::{LightSection, OpticsSection, RangeSection};
use crate::spec::units::{Amperes, Fraction, Hertz, Lux, Metres, Speed};

/// In coulombs.
pub(crate) const ELECTRON: f64 = 1.602_176_634e-19;
/// The light that a lens scatters over the whole array, as a fraction of white.
pub(crate) const FLARE: f64 = 0.02;
/// The reflectance that a receptor's figures are given for.
pub(crate) const GREY: f64 = 0.5;
/// The side of the photodiode of a chip that is not scanned, in micrometres.
pub(crate) const SMALL_DIODE: f64 = 10.0;

const TRANSMISSION: f64 = 0.9;
const USUAL_F_NUMBER: f64 = 2.8;
/// The most cycles of flicker in a frame, each of which takes the model eight sub-steps.
const MOST_FLICKER_CYCLES: f64 = 32.0;
/// The receptor of a chip that is not scanned: an n+ junction under a diode-connected PMOS.
const SMALL_RECEPTOR: PixelModel = PixelModel {
    receptor_slope: 0.044,
    diode_capacitance: 1e-15,
    ..PixelModel::IDEAL
};

/// A logarithmic receptor, whose load carries y where C U y'/y = I - y.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Receptor {
    /// The photocurrent of a white scene, in amperes.
    pub white: f64,
    /// The photodiode's own current.
    pub dark: f64,
    /// U, in volts for each e-fold of current.
    pub slope: f64,
    /// C U, in coulombs.
    pub charge: f64,
    /// The flicker's amplitude, and its cycles in a frame.
    pub flicker: [f64; 2],
}

impl Receptor {
    /// The light at a time in frames, over its mean.
    pub fn lamp(&self, time: f64) -> f64 {
        1.0 + self.flicker[0] * (TAU * self.flicker[1] * time).sin()
    }

    /// The fewest samples in a frame that follow the flicker.
    pub fn least_substeps(&self) -> usize {
        let [depth, cycles] = self.flicker;
        if depth > 0.0 {
            (8.0 * cycles).ceil() as usize
        } else {
            1
        }
    }
}

/// What the light does in one photoreceptor that sees mid-grey.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Photometry {
    /// On the scene.
    pub illuminance: Lux,
    /// From the light alone.
    pub photocurrent: Amperes,
    /// Of the receptor, at -3 dB.
    pub bandwidth: Hertz,
    /// The receptor's volts for each e-fold of light, which the dark current lowers.
    pub gain: f64,
    /// The rms shot noise over one frame, as a contrast.
    pub shot_noise: Fraction,
}

impl Chip {
    /// Its receptor in the spec's light; none if the light is ideal.
    pub(crate) fn receptor(&self) -> Option<Receptor> {
        self.light.as_ref().map(|light| self.receptor_in(light))
    }

    /// The same in the default light if the spec has none, since a netlist needs some current.
    pub(crate) fn lit_receptor(&self) -> Receptor {
        self.receptor_in(&self.light.clone().unwrap_or_default())
    }

    fn receptor_in(&self, light: &LightSection) -> Receptor {
        let (side, figures) = match self.pixel() {
            Some(pixel) => (pixel.photodiode, self.pixel_model()),
            None => (SMALL_DIODE, SMALL_RECEPTOR),
        };
        let f_number = self.optics.f_number.unwrap_or(USUAL_F_NUMBER);
        let on_chip = light.illuminance.0 * TRANSMISSION / (4.0 * f_number * f_number);
        let area = side * side;
        Receptor {
            white: on_chip * area * 1e-12 * light.responsivity.0,
            dark: figures.dark_current * area,
            slope: figures.receptor_slope,
            charge: figures.diode_capacitance * area * figures.receptor_slope,
            flicker: [
                light.flicker.0,
                light.flicker_frequency.0 * self.circuit.frame.0,
            ],
        }
    }

    /// What its `[light]` does in a photoreceptor; none if the light is ideal.
    pub fn photometry(&self) -> Option<Photometry> {
        let (light, receptor) = self.light.as_ref().zip(self.receptor())?;
        let lit = GREY * receptor.white;
        let total = lit + FLARE * receptor.white + receptor.dark;
        Some(Photometry {
            illuminance: light.illuminance,
            photocurrent: Amperes(lit),
            bandwidth: Hertz(total / (TAU * receptor.charge)),
            gain: receptor.slope * lit / total,
            shot_noise: Fraction((2.0 * ELECTRON * total / self.circuit.frame.0).sqrt() / lit),
        })
    }

    /// The length that a speed in m/s moves by for each pixel: on the scene if the spec has a lens
    /// and a distance, and else on the chip. None without `array.pitch`.
    pub fn footprint(&self) -> Option<Metres> {
        footprint(self.array.pitch?, &self.optics)
    }

    /// The same at another distance.
    pub(crate) fn footprint_at(&self, distance: Metres) -> Option<Metres> {
        Some(self.array.pitch? * (distance.0 / self.optics.focal_length?.0))
    }
}

/// None if the lens has no distance to go with it.
pub(super) fn footprint(pitch: Metres, optics: &OpticsSection) -> Option<Metres> {
    match (optics.focal_length, optics.distance) {
        (Some(focal_length), Some(distance)) => Some(pitch * (distance.0 / focal_length.0)),
        (None, None) => Some(pitch),
        _ => None,
    }
}

impl Resolver<'_> {
    pub(super) fn check_light(&self) -> Result<()> {
        let optics = &self.file.optics;
        let with_unit = |error: crate::Error| error.with_help("give its unit, as in \"3 mm\"");
        if let Some(length) = optics.focal_length {
            let checked = self.within("optics.focal_length", length.0, 1e-5..=2.0, "m");
            checked.map_err(with_unit)?;
        }
        if let Some(f_number) = optics.f_number {
            self.within("optics.f_number", f_number, 0.5..=128.0, "")?;
        }
        if let Some(distance) = optics.distance {
            self.check_distance("optics.distance", distance)?;
        }
        self.check_range(&self.file.range)?;
        let Some(light) = &self.file.light else {
            return Ok(());
        };
        self.check_illuminance("light.illuminance", light.illuminance)?;
        let checked = self.within("light.flicker", light.flicker.0, 0.0..=1.0, "");
        checked.map_err(|error| error.with_help("write a fraction, 0.3, or \"30%\""))?;
        self.within("light.responsivity", light.responsivity.0, 1e-6..=0.1, "A")?;
        let hertz = light.flicker_frequency.0;
        let most = match light.flicker.0 {
            0.0 => f64::MAX,
            _ => MOST_FLICKER_CYCLES / self.file.circuit.frame.0,
        };
        self.within("light.flicker_frequency", hertz, 0.0..=most, "Hz")
            .map(drop)
    }

    fn check_illuminance(&self, key: &str, lux: Lux) -> Result<()> {
        self.within(key, lux.0, 1e-3..=1e6, "lux").map(drop)
    }

    fn check_distance(&self, key: &str, distance: Metres) -> Result<()> {
        let Some(focal_length) = self.file.optics.focal_length else {
            return Err(self.error(key, "a distance needs `optics.focal_length`"));
        };
        self.within(key, distance.0, focal_length.0..=1e7, "m")
            .map(drop)
    }

    fn check_range(&self, range: &RangeSection) -> Result<()> {
        let rises = |name: &str, [least, most]: [f64; 2]| {
            let cause = "write the least value first, and then the greatest";
            let is_ordered = least <= most;
            is_ordered
                .then_some(())
                .ok_or_else(|| self.error(&format!("range.{name}"), cause))
        };
        if let Some(ends) = range.temperature {
            for end in ends {
                self.within("range.temperature", end, -100.0..=200.0, "°C")?;
            }
            rises("temperature", ends)?;
        }
        if self.file.pixel.is_none() {
            let keys = ["range.speed", "range.distance", "range.illuminance"];
            return self.refuse_given(
                &keys,
                "only a scanned chip, with a [pixel], has this judged",
            );
        }
        if let Some(ends) = range.illuminance {
            for end in ends {
                self.check_illuminance("range.illuminance", end)?;
            }
            rises("illuminance", ends.map(|it| it.0))?;
        }
        if let Some(ends) = range.speed {
            let [least, most] = ends.map(|it| self.speed("range.speed", it));
            let least = self.within("range.speed", least?, 1e-6..=1e4, "pixels a frame")?;
            rises("speed", [least, most?])?;
        }
        if let Some(ends) = range.distance {
            for end in ends {
                self.check_distance("range.distance", end)?;
            }
            rises("distance", ends.map(|it| it.0))?;
            let is_metric = |it: &Speed| matches!(it, Speed::MetresPerSecond(_));
            if !range.speed.is_some_and(|ends| ends.iter().all(is_metric)) {
                return Err(self.error("range.distance", "this needs `range.speed`, in m/s"));
            }
        }
        Ok(())
    }
}
