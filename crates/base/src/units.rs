//! Physical quantities, read as engineers type them: `1 pF`, `1000f`, `1e-12`, `20µs`, `90 mm/s`.

use std::borrow::Cow;
use std::fmt;
use std::ops::{Add, Div, Mul, Sub};
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize};

use super::notation::{Kind, Unit, plain, prefixed};

/// `value` to four digits with an SI prefix, such as `1.415 GΩ`.
pub fn with_prefix(value: f64, unit: &str) -> String {
    const NAMES: [&str; 11] = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    let group = ((rounded.abs().log10() + 1e-9) / 3.0).floor();
    if value == 0.0 {
        return format!("0 {unit}");
    }
    if !(-6.0..=4.0).contains(&group) {
        return format!("{value:.3e} {unit}");
    }
    let scaled = format!("{:.3}", rounded / 1000f64.powf(group));
    let scaled = scaled.trim_end_matches('0').trim_end_matches('.');
    format!("{scaled} {}{unit}", NAMES[(group + 6.0) as usize])
}

macro_rules! readable {
    ($name:ident, $description:literal, $units:expr, $build:expr) => {
        impl $name {
            const KIND: Kind = Kind {
                description: $description,
                units: &$units,
            };
        }

        impl FromStr for $name {
            type Err = crate::Error;

            fn from_str(text: &str) -> crate::Result<Self> {
                Self::KIND.parse(text).map($build).map_err(crate::Error::input)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                from.deserialize_any(&Self::KIND).map($build)
            }
        }

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({ "type": ["number", "string"], "description": $description })
            }
        }
    };
}

macro_rules! operation {
    ($trait:ident::$method:ident($left:ty, $right:ty) -> $result:ident) => {
        impl $trait<$right> for $left {
            type Output = $result;

            fn $method(self, other: $right) -> $result {
                $result(self.0.$method(other.0))
            }
        }
    };
}

macro_rules! arithmetic {
    ($name:ident) => {
        operation!(Add::add($name, $name) -> $name);
        operation!(Sub::sub($name, $name) -> $name);
        operation!(Div::div($name, $name) -> Fraction);
        operation!(Mul::mul($name, Fraction) -> $name);
        arithmetic!($name, Mul::mul);
        arithmetic!($name, Div::div);
    };
    ($name:ident, $trait:ident::$method:ident) => {
        impl $trait<f64> for $name {
            type Output = Self;

            fn $method(self, number: f64) -> Self {
                Self(self.0.$method(number))
            }
        }
    };
    ($left:ident * $right:ident = $product:ident) => {
        operation!(Mul::mul($left, $right) -> $product);
        operation!(Mul::mul($right, $left) -> $product);
        operation!(Div::div($product, $left) -> $right);
        operation!(Div::div($product, $right) -> $left);
    };
}

arithmetic!(Ohms * Farads = Seconds);
arithmetic!(Amperes * Ohms = Volts);
arithmetic!(Volts * Amperes = Watts);
arithmetic!(SquareMetres);
operation!(Mul::mul(Metres, Metres) -> SquareMetres);
operation!(Div::div(SquareMetres, Metres) -> Metres);

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident, $description:literal, [$symbol:literal $(, $other:literal)*]) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
        pub struct $name(pub f64);

        readable!($name, $description, [prefixed(&[$symbol $(, $other)*])], |(value, _)| Self(value));
        arithmetic!($name);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&with_prefix(self.0, $symbol))
            }
        }
    };
}

quantity!(
    /// A time.
    Seconds, "a time, such as \"1 ms\"", ["s", "sec"]
);
quantity!(
    /// A capacitance.
    Farads, "a capacitance, such as \"1 pF\"", ["F", "f"]
);
quantity!(
    /// A resistance.
    Ohms, "a resistance, such as \"10 MΩ\"", ["\u{3a9}", "\u{2126}", "ohm", "Ohm", "ohms", "Ohms", "OHM"]
);
quantity!(
    /// A voltage.
    Volts, "a voltage, such as \"20 mV\"", ["V", "v"]
);
quantity!(
    /// A current.
    Amperes, "a current, such as \"200 pA\"", ["A"]
);
quantity!(
    /// A power.
    Watts, "a power, such as \"50 nW\"", ["W"]
);
quantity!(
    /// A length.
    Metres, "a length, such as \"30 um\"", ["m"]
);

quantity!(
    /// A frequency.
    Hertz, "a frequency, such as \"100 Hz\"", ["Hz", "hz", "HZ"]
);
quantity!(
    /// An illuminance.
    Lux, "an illuminance, such as \"1000 lux\"", ["lux", "lx", "Lux", "LUX"]
);

/// An area.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
pub struct SquareMetres(pub f64);

readable!(
    SquareMetres,
    "an area, such as \"2500 um2\"",
    [Unit {
        spellings: &["m2", "m²", "m^2"],
        prefix_power: 2
    }],
    |(value, _)| Self(value)
);

impl fmt::Display for SquareMetres {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{:.0} µm²", self.0 * 1e12))
    }
}

/// A plain number, or a percentage: `0.035` or `"3.5%"`.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
pub struct Fraction(pub f64);

readable!(
    Fraction,
    "a fraction, such as 0.035 or \"3.5%\"",
    [plain(&[]), plain(&["%"])],
    |(value, unit)| Self(value / [1.0, 100.0][unit])
);

/// An angle, from +x towards +y.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
pub struct Degrees(pub f64);

readable!(
    Degrees,
    "an angle in degrees, such as 45",
    [plain(&["°", "deg", "degrees"]), plain(&["rad"])],
    |(value, unit)| Self([value, value.to_degrees()][unit])
);

/// A speed as it was typed, before the frame time and the pitch are known.
#[derive(Debug, Clone, Copy, PartialEq)]
#[expect(missing_docs, reason = "each is named after its unit")]
pub enum Speed {
    PixelsPerFrame(f64),
    PixelsPerSecond(f64),
    MetresPerSecond(f64),
}

readable!(
    Speed,
    "a speed, such as 3 (pixels a frame), \"3000 px/s\" or \"90 mm/s\"",
    [
        plain(&["px/frame", "pixel/frame", "pixels/frame", "px/f"]),
        prefixed(&["px/s", "pixel/s", "pixels/s", "px/sec"]),
        prefixed(&["m/s", "m/sec"])
    ],
    |(value, unit)| [
        Self::PixelsPerFrame,
        Self::PixelsPerSecond,
        Self::MetresPerSecond
    ][unit](value)
);

impl Speed {
    /// In pixels a frame. `pitch` is asked for only by a unit of length.
    pub fn in_pixels<E>(
        self,
        frame: Seconds,
        pitch: impl FnOnce() -> Result<Metres, E>,
    ) -> Result<f64, E> {
        Ok(match self {
            Self::PixelsPerFrame(speed) => speed,
            Self::PixelsPerSecond(speed) => speed * frame.0,
            Self::MetresPerSecond(speed) => speed * frame.0 / pitch()?.0,
        })
    }
}

/// A temporal frequency as it was typed.
#[derive(Debug, Clone, Copy, PartialEq)]
#[expect(missing_docs, reason = "each is named after its unit")]
pub enum Frequency {
    CyclesPerFrame(f64),
    Hertz(f64),
}

readable!(
    Frequency,
    "a frequency, such as 0.225 (cycles a frame) or \"225 Hz\"",
    [
        plain(&["cycles/frame", "cycle/frame", "/frame"]),
        prefixed(&["Hz", "hz", "HZ", "cycles/s"])
    ],
    |(value, unit)| [Self::CyclesPerFrame, Self::Hertz][unit](value)
);

impl Frequency {
    /// In cycles a frame.
    pub fn in_frames(self, frame: Seconds) -> f64 {
        match self {
            Self::CyclesPerFrame(cycles) => cycles,
            Self::Hertz(hertz) => hertz * frame.0,
        }
    }
}

/// A spatial frequency as it was typed.
#[derive(Debug, Clone, Copy, PartialEq)]
#[expect(missing_docs, reason = "each is named after its unit")]
pub enum SpatialFrequency {
    CyclesPerPixel(f64),
    CyclesPerMetre(f64),
}

readable!(
    SpatialFrequency,
    "a spatial frequency, such as 0.15 (cycles a pixel) or \"5 cycles/mm\"",
    [
        plain(&["cycles/pixel", "cycles/px", "cycle/pixel", "/pixel", "/px"]),
        plain(&["cycles/mm", "lp/mm", "/mm"])
    ],
    |(value, unit)| [
        Self::CyclesPerPixel(value),
        Self::CyclesPerMetre(value * 1e3)
    ][unit]
);

impl SpatialFrequency {
    /// In cycles a pixel. `pitch` is asked for only if the unit has a length.
    pub fn in_pixels<E>(self, pitch: impl FnOnce() -> Result<Metres, E>) -> Result<f64, E> {
        Ok(match self {
            Self::CyclesPerPixel(cycles) => cycles,
            Self::CyclesPerMetre(cycles) => cycles * pitch()?.0,
        })
    }
}

/// A time constant as it was typed.
#[derive(Debug, Clone, Copy, PartialEq)]
#[expect(missing_docs, reason = "each is named after its unit")]
pub enum Duration {
    Frames(f64),
    Seconds(f64),
}

readable!(
    Duration,
    "a time, such as 1.4 (frames) or \"1.4 ms\"",
    [plain(&["frames", "frame"]), prefixed(&["s", "sec"])],
    |(value, unit)| [Self::Frames, Self::Seconds][unit](value)
);
