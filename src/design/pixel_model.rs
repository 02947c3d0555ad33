//! The figures of a scanned chip's stages around the bank, which are keys of `[mismatch]`.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::Chip;
use super::resolve::Resolver;
use super::scanned::{FEEDBACK_FARADS, NOMINAL_PEDESTAL};
use crate::Result;
use crate::spec::mismatch::MismatchSection;
use crate::spec::units::{Amperes, Farads, Fraction, Volts};

/// A key's value in SI units.
trait Plain {
    fn plain(self) -> f64;
}

macro_rules! plain {
    ($($unit:ty: $number:expr),*) => {
        $(impl Plain for $unit {
            fn plain(self) -> f64 {
                $number(self)
            }
        })*
    };
}
plain!(f64: |it| it, Fraction: |Fraction(it)| it, Volts: |Volts(it)| it, Farads: |Farads(it)| it, Amperes: |Amperes(it)| it);

macro_rules! figures {
    ($($(#[$doc:meta])* $name:ident = $ideal:expr, $range:expr, $unit:literal;)*) => {
        /// How a scanned chip's stages behave, in SI units. A spread is one standard deviation.
        #[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub struct PixelModel {
            $($(#[$doc])* pub $name: f64,)*
        }

        impl PixelModel {
            /// Components that match, and that follow the textbook.
            pub(crate) const IDEAL: Self = Self { $($name: $ideal,)* };

            pub(super) fn of(section: &MismatchSection) -> Self {
                Self { $($name: section.$name.map_or($ideal, Plain::plain),)* }
            }

            /// Each key, with its value.
            pub(crate) fn keys(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
                [$((stringify!($name), self.$name),)*].into_iter()
            }

            fn bounds() -> impl Iterator<Item = (RangeInclusive<f64>, &'static str)> {
                [$(($range, $unit),)*].into_iter()
            }
        }
    };
}

figures! {
    /// The spread of the receptors' sensitivity, as a fraction.
    receptor = 0.0, 0.0..=1.0, "";
    /// The receptor's volts for each e-fold of current.
    receptor_slope = 0.028, 1e-3..=1.0, "V";
    /// The capacitance at the receptor, over the photodiode's area in µm².
    diode_capacitance = 0.1e-15, 1e-19..=1e-13, "F";
    /// The current in the dark, over the same area.
    dark_current = 0.0, 0.0..=1e-12, "A";
    /// The spread that auto-zero leaves at the output of the retina's amplifier.
    retina_residue = 0.0, 0.0..=1.0, "V";
    /// The gain of that amplifier for a change of the whole scene's light, such as flicker.
    even_gain = 0.0, -100.0..=100.0, "";
    /// The open-loop gain of an amplifier.
    amplifier_gain = 1e6, 1.0..=1e9, "";
    /// The wiring's capacitance across an amplifier's feedback capacitor.
    #[serde(default)]
    feedback_wiring = 0.0, 0.0..=1e-12, "F";
    /// The speed that the filters are tuned to, over the designed one.
    speed = 1.0, 0.1..=10.0, "";
    /// The spread of that speed from chip to chip after the trim, as a fraction.
    ladder = 0.0, 0.0..=0.5, "";
    /// The spread of each bias line by itself, from chip to chip.
    bias = 0.0, 0.0..=0.5, "";
    /// The fraction of a squarer's tail current that it gives with no input.
    pedestal = NOMINAL_PEDESTAL, 0.01..=0.9, "";
    /// A squarer's gain, over that of its ideal law.
    squarer_gain = 1.0, 0.1..=10.0, "";
    /// How fast an amplifier's output drifts after an auto-zero, in volts a second.
    droop = 0.0, -100.0..=100.0, "V/s";
    /// The spread of the pedestals, as a fraction.
    integrator = 0.0, 0.0..=1.0, "";
    /// How far a pedestal takes an output pin down, over the designed fall of its capacitor.
    scanner_gain = 1.0, 0.01..=10.0, "";
    /// The spread of the pixels' offsets at an output pin.
    scanner_offset = 0.0, 0.0..=1.0, "V";
}

impl Default for PixelModel {
    fn default() -> Self {
        Self::IDEAL
    }
}

impl PixelModel {
    /// The gain of an amplifier whose capacitors have this ratio.
    pub(crate) fn closed_loop(&self, ratio: f64) -> f64 {
        ratio / (1.0 + self.feedback_wiring / FEEDBACK_FARADS + (1.0 + ratio) / self.amplifier_gain)
    }

    /// The same means, with no spread and no drift.
    pub(crate) fn matched(self) -> Self {
        Self {
            receptor: 0.0,
            retina_residue: 0.0,
            ladder: 0.0,
            bias: 0.0,
            droop: 0.0,
            integrator: 0.0,
            scanner_offset: 0.0,
            ..self
        }
    }
}

impl Chip {
    pub(crate) fn pixel_model(&self) -> PixelModel {
        PixelModel::of(&self.mismatch)
    }
}

impl Resolver<'_> {
    pub(super) fn check_pixel_model(&self, section: &MismatchSection) -> Result<()> {
        for ((name, value), (range, unit)) in
            PixelModel::of(section).keys().zip(PixelModel::bounds())
        {
            let key = format!("mismatch.{name}");
            if self.file.pixel.is_none() {
                self.refuse_given(&[&key], "only a scanned chip, with a [pixel], has this")?;
            }
            self.within(&key, value, range, unit)?;
        }
        Ok(())
    }
}
