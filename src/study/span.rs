//! A range of values for a spec key, with its unit.

use std::str::FromStr;

use crate::spec::units::{Farads, Fraction, Metres, Seconds, SquareMetres, Volts, Watts};
use crate::table::significant;

/// Two numbers in one unit.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Span {
    pub low: f64,
    pub high: f64,
    pub unit: String,
}

/// `2.4 mV` as 2.4 and `mV`.
pub(super) fn number_and_unit(text: &str) -> Option<(f64, &str)> {
    let text = text.trim().trim_matches(['"', '\'']);
    let mut ends = (1..=text.len().min(40)).rev();
    ends.find_map(|end| {
        let number = text
            .get(..end)?
            .parse()
            .ok()
            .filter(|it: &f64| it.is_finite())?;
        Some((number, text[end..].trim()))
    })
}

/// Both texts as the same kind of quantity, in the unit that a bare number has in a spec.
fn in_base_units(texts: [&str; 2]) -> Option<[f64; 2]> {
    fn both<T: FromStr>(texts: [&str; 2], value: fn(T) -> f64) -> Option<[f64; 2]> {
        let [low, high] = texts.map(|text| text.trim().trim_matches('"').parse().ok().map(value));
        Some([low?, high?])
    }
    both(texts, |it: Volts| it.0)
        .or_else(|| both(texts, |it: Farads| it.0))
        .or_else(|| both(texts, |it: Seconds| it.0))
        .or_else(|| both(texts, |it: Metres| it.0))
        .or_else(|| both(texts, |it: Watts| it.0))
        .or_else(|| both(texts, |it: SquareMetres| it.0))
        .or_else(|| both(texts, |it: Fraction| it.0))
}

impl Span {
    /// The span between two values as they are typed, or why there is none.
    pub(super) fn parse(low: &str, high: &str) -> Result<Self, String> {
        let read = |text| number_and_unit(text).ok_or(format!("{text:?} is not a number"));
        let ((first, unit), (last, other_unit)) = (read(low)?, read(high)?);
        let ([low, high], unit) = match (unit, other_unit) {
            _ if unit == other_unit => ([first, last], unit),
            ("", _) if first == 0.0 => ([first, last], other_unit),
            // In 1..5mV, the 1 could be a volt or a millivolt.
            ("", _) | (_, "") => return Err("give both ends a unit, or neither".into()),
            _ => (
                in_base_units([low, high]).ok_or("give both ends the same unit")?,
                "",
            ),
        };
        let unit = unit.into();
        Ok(Self { low, high, unit })
    }

    /// Whether equal ratios can lead from one end to the other.
    pub(super) fn has_ratio(&self) -> bool {
        self.low * self.high > 0.0
    }

    /// The value a `share` of the way along, by ratios or by differences, to so many digits, as TOML.
    pub(super) fn at(&self, share: f64, by_ratios: bool, digits: usize) -> String {
        let value = match by_ratios {
            true => self.low * (self.high / self.low).powf(share),
            false => self.low * (1.0 - share) + self.high * share,
        };
        let rounded: f64 = significant(value, digits).parse().unwrap_or(value);
        let number = significant(
            rounded.clamp(self.low.min(self.high), self.low.max(self.high)),
            12,
        );
        match self.unit.as_str() {
            "" => number,
            unit => toml::Value::from(format!("{number}{unit}")).to_string(),
        }
    }

    /// How far along a typed value is, if it can be compared; outside 0 to 1 past the ends.
    pub(super) fn share_of(&self, text: &str, by_ratios: bool) -> Option<f64> {
        let span = Self::parse(&self.at(0.0, false, 12), text).ok()?;
        let value = match span.low {
            0.0 => span.high,
            low => span.high * self.low / low,
        };
        let share = match by_ratios {
            true => (value / self.low).ln() / (self.high / self.low).ln(),
            false => (value - self.low) / (self.high - self.low),
        };
        share.is_finite().then_some(share)
    }
}
