//! The `[limits]` section.

use schemars::JsonSchema;
use serde::Deserialize;

use super::document::Document;
use super::units::{Degrees, Fraction, Seconds, SquareMetres, Volts, Watts, with_prefix};
use crate::Result;
use crate::table::significant;

/// What a good chip meets.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Limits {
    /// The largest mean angular error.
    pub aae: Option<Degrees>,
    /// The largest mean end-point error, in pixels a frame.
    pub epe: Option<f64>,
    /// The largest error of the array's mean velocity, over the true mean velocity.
    pub speed_error: Option<Fraction>,
    /// The most power a pixel.
    pub power: Option<Watts>,
    /// The most area a pixel.
    pub area: Option<SquareMetres>,
    /// The largest error in H.
    pub h_error: Option<Fraction>,
    /// The least linear range.
    pub linear_range: Option<Volts>,
    /// The most rms noise at a filter's output.
    pub noise: Option<Volts>,
    /// The largest offset at a filter's output, as one standard deviation.
    pub offset: Option<Volts>,
    /// The longest latency.
    pub latency: Option<Seconds>,
}

/// A key of `[limits]`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Limit {
    Aae,
    Epe,
    SpeedError,
    Power,
    Area,
    HError,
    LinearRange,
    Noise,
    Offset,
    Latency,
}

impl Limits {
    /// Those that are given, each with its value.
    pub fn stated(&self) -> impl Iterator<Item = (Limit, f64)> + use<> {
        let all = [
            (Limit::Aae, self.aae.map(|it| it.0)),
            (Limit::Epe, self.epe),
            (Limit::SpeedError, self.speed_error.map(|it| it.0)),
            (Limit::Power, self.power.map(|it| it.0)),
            (Limit::Area, self.area.map(|it| it.0)),
            (Limit::HError, self.h_error.map(|it| it.0)),
            (Limit::LinearRange, self.linear_range.map(|it| it.0)),
            (Limit::Noise, self.noise.map(|it| it.0)),
            (Limit::Offset, self.offset.map(|it| it.0)),
            (Limit::Latency, self.latency.map(|it| it.0)),
        ];
        all.into_iter()
            .filter_map(|(kind, value)| Some((kind, value?)))
    }

    pub fn has_error_limit(&self) -> bool {
        self.stated().any(|(kind, _)| kind.is_error())
    }

    pub fn check(&self, document: &Document) -> Result<()> {
        match self
            .stated()
            .find(|(_, value)| !(0.0..f64::INFINITY).contains(value))
        {
            Some((kind, value)) => {
                let cause = format!("a limit is a finite size, 0 or more, and not {value}");
                Err(document.error_at(&format!("limits.{}", kind.name()), cause))
            }
            None => Ok(()),
        }
    }
}

impl Limit {
    /// The limits on the flow.
    pub const ERRORS: [Self; 3] = [Self::Aae, Self::Epe, Self::SpeedError];

    pub fn name(self) -> &'static str {
        match self {
            Self::Aae => "aae",
            Self::Epe => "epe",
            Self::SpeedError => "speed_error",
            Self::Power => "power",
            Self::Area => "area",
            Self::HError => "h_error",
            Self::LinearRange => "linear_range",
            Self::Noise => "noise",
            Self::Offset => "offset",
            Self::Latency => "latency",
        }
    }

    pub fn is_error(self) -> bool {
        Self::ERRORS.contains(&self)
    }

    /// Whether a study judges it. The rest need transistors.
    pub fn is_studied(self) -> bool {
        self.is_error() || matches!(self, Self::Power | Self::Area)
    }

    /// What it takes to judge it.
    pub fn needs(self) -> &'static str {
        if self.is_error() {
            "it needs the true flow, as in `kinetina yield` or `kinetina run` with --truth"
        } else {
            "it needs transistors, as in `kinetina datasheet` or `kinetina run --datasheet`"
        }
    }

    /// Whether `found` is as good as `limit`, or better.
    pub fn allows(self, limit: f64, found: f64) -> bool {
        if self == Self::LinearRange {
            found >= limit
        } else {
            found <= limit
        }
    }

    /// A value to three digits, with its unit.
    pub fn show(self, value: f64) -> String {
        let rounded = significant(value, 3);
        let prefixed = |unit| with_prefix(rounded.parse().unwrap_or(value), unit);
        match self {
            _ if !value.is_finite() => "unbounded".into(),
            Self::Aae => format!("{rounded}°"),
            Self::Epe => format!("{rounded} px"),
            Self::SpeedError | Self::HError => format!("{}%", significant(100.0 * value, 3)),
            Self::Power => prefixed("W"),
            Self::Area => SquareMetres(value).to_string(),
            Self::LinearRange | Self::Noise | Self::Offset => prefixed("V"),
            Self::Latency => prefixed("s"),
        }
    }
}
