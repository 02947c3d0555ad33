//! How a number, a prefix and a unit are read.

use std::fmt;

use serde::de::{self, Visitor};

use super::advice::excerpt;

/// One way to write a kind of quantity.
pub(super) struct Unit {
    pub(super) spellings: &'static [&'static str],
    /// The power that a prefix is raised to; 0 if the unit takes none.
    pub(super) prefix_power: i32,
}

pub(super) const fn prefixed(spellings: &'static [&'static str]) -> Unit {
    Unit {
        spellings,
        prefix_power: 1,
    }
}

pub(super) const fn plain(spellings: &'static [&'static str]) -> Unit {
    Unit {
        spellings,
        prefix_power: 0,
    }
}

/// A kind of quantity. A bare number is in its first unit.
pub(super) struct Kind {
    /// For messages: "a capacitance, such as ...".
    pub(super) description: &'static str,
    pub(super) units: &'static [Unit],
}

const PREFIXES: [(&str, i32); 20] = [
    ("a", -18),
    ("f", -15),
    ("p", -12),
    ("P", -12),
    ("n", -9),
    ("N", -9),
    ("U", -6),
    ("u", -6),
    ("\u{b5}", -6),
    ("\u{3bc}", -6),
    ("m", -3),
    ("c", -2),
    ("k", 3),
    ("K", 3),
    ("M", 6),
    ("Meg", 6),
    ("meg", 6),
    ("MEG", 6),
    ("G", 9),
    ("T", 12),
];

fn prefix_exponent(prefix: &str) -> Option<i32> {
    let found = PREFIXES.iter().find(|(name, _)| *name == prefix);
    found.map(|&(_, exponent)| exponent)
}

/// Splits `1.5e3 kHz` into `1.5`, 3 and `kHz`.
fn split_number(text: &str) -> Option<(&str, i32, &str)> {
    let signed_run = |text: &str, more: char| {
        let sign = usize::from(text.starts_with(['+', '-']));
        let digits = text[sign..].find(|c: char| !c.is_ascii_digit() && c != more);
        digits.map_or(text.len(), |length| sign + length)
    };
    let (mantissa, rest) = text.split_at(signed_run(text, '.'));
    mantissa.parse::<f64>().ok()?;
    if let Some(after) = rest.strip_prefix(['e', 'E']) {
        let (digits, unit) = after.split_at(signed_run(after, '0'));
        return Some((mantissa, digits.parse::<i16>().ok()?.into(), unit));
    }
    Some((mantissa, 0, rest))
}

/// A unit such as `px/ms` as `px/s`, with the power of ten between them.
fn in_seconds(suffix: &str) -> (String, i32) {
    let split = suffix
        .strip_suffix('s')
        .and_then(|rest| rest.split_once('/'));
    match split.and_then(|(amount, prefix)| Some((amount, prefix_exponent(prefix)?))) {
        Some((amount, exponent @ ..=-3)) => (format!("{amount}/s"), -exponent),
        _ => (suffix.into(), 0),
    }
}

/// The two readings of a suffix that has two. `looks_like_spice` is for a number, too large for
/// a chip in whole units, that runs into its suffix.
fn ambiguity(suffix: &str, looks_like_spice: bool) -> Option<&'static str> {
    match suffix {
        "M" => Some("M is mega to most people and milli to SPICE, so add the unit"),
        "mhz" => Some("write MHz or mHz"),
        "F" if looks_like_spice => Some("F is farads to most people and femto to SPICE"),
        "m" if looks_like_spice => Some("m is metres to most people and milli to SPICE"),
        _ => None,
    }
}

impl Kind {
    /// The value of `text`, and the index of the unit that it is in.
    pub(super) fn parse(&self, text: &str) -> Result<(f64, usize), String> {
        let refusal =
            |cause: &str| format!("{:?} {cause}; expected {}", excerpt(text), self.description);
        let not_a_number = || refusal("is not a finite number");
        let typed = text.trim().replace(['\u{2212}', '\u{2013}'], "-");
        let (mantissa, exponent, rest) = split_number(&typed).ok_or_else(not_a_number)?;
        let suffix: String = rest.replace(" per ", "/").split_whitespace().collect();
        let wrong_unit = || refusal(&format!("has the wrong unit, {}", excerpt(&suffix)));
        if suffix.starts_with(|c: char| c.is_ascii_digit() || ",.'_".contains(c)) {
            return Err(refusal(
                "is ambiguous: use one decimal point, and no comma or space",
            ));
        }
        let (per_second, time_shift) = in_seconds(&suffix);
        let (shift, unit) = self.find_unit(&per_second).ok_or_else(wrong_unit)?;
        // Shifting the decimal exponent keeps `1000f`, `1p` and `1e-12` the very same number.
        let value = format!("{mantissa}e{}", exponent + shift + time_shift).parse::<f64>();
        let is_zero = mantissa.parse() == Ok(0.0);
        let value = value.ok().filter(|value| value.is_normal() || is_zero);
        let value = value.ok_or_else(|| refusal("is too large or too small to hold"))?;
        match ambiguity(&suffix, rest == suffix && shift == 0 && value >= 1e-3) {
            Some(readings) => Err(refusal(&format!("is ambiguous: {readings}"))),
            None => Ok((value, unit)),
        }
    }

    fn find_unit(&self, suffix: &str) -> Option<(i32, usize)> {
        if suffix.is_empty() {
            return Some((0, 0));
        }
        let suffix = match suffix {
            "micron" | "microns" => "um",
            _ => suffix,
        };
        let spelt = self.units.iter().enumerate().find_map(|(index, unit)| {
            unit.spellings.iter().find_map(|spelling| {
                let shift = match suffix.strip_suffix(spelling)? {
                    // Alone, `f` is femto.
                    "" if *spelling == "f" => return None,
                    "" => 0,
                    _ if unit.prefix_power == 0 => return None,
                    prefix => prefix_exponent(prefix)? * unit.prefix_power,
                };
                Some((shift, index))
            })
        });
        let takes_bare_prefix = self.units[0].prefix_power == 1;
        spelt.or_else(|| Some((prefix_exponent(suffix).filter(|_| takes_bare_prefix)?, 0)))
    }
}

impl Visitor<'_> for &Kind {
    type Value = (f64, usize);

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.description)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Self::Value, E> {
        Ok((value as f64, 0))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Self::Value, E> {
        Ok((value as f64, 0))
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self::Value, E> {
        if !value.is_finite() {
            return Err(E::custom(format!("{value} is not a finite number")));
        }
        Ok((value, 0))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        self.parse(text).map_err(E::custom)
    }
}
