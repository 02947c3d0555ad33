//! Looks up what a model or an instance sets, and refuses what would be ignored.

use crate::reader::Settings;
use crate::{Error, Result};

/// The remedy for a device that has no model here.
pub(super) const USE_NGSPICE: &str = "use --engine ngspice for this deck";

#[derive(Clone, Copy)]
pub(super) struct Parameters<'a>(pub &'a Settings);

impl<'a> Parameters<'a> {
    /// The last value given to any of these spellings, which spaces separate.
    pub fn get(self, spellings: &str) -> Option<f64> {
        let mut settings = self.0.iter().rev();
        let found = settings.find(|(name, _)| is_among(name, spellings));
        found.map(|&(_, value)| value)
    }

    pub fn or(self, spellings: &str, default: f64) -> f64 {
        self.get(spellings).unwrap_or(default)
    }

    pub fn positive(self, spellings: &str, default: f64) -> Result<f64> {
        self.checked(spellings, default, "above 0", |value| value > 0.0)
    }

    pub fn not_negative(self, spellings: &str, default: f64) -> Result<f64> {
        self.checked(spellings, default, "0 or more", |value| value >= 0.0)
    }

    pub fn fraction(self, spellings: &str, default: f64) -> Result<f64> {
        let is_fraction = |value| (0.0..1.0).contains(&value);
        self.checked(spellings, default, "from 0 to below 1", is_fraction)
    }

    fn checked(
        self,
        spellings: &str,
        default: f64,
        rule: &str,
        is_valid: impl Fn(f64) -> bool,
    ) -> Result<f64> {
        let value = self.or(spellings, default);
        if value.is_finite() && is_valid(value) {
            return Ok(value);
        }
        let name = spellings.split(' ').next().unwrap_or_default();
        Err(Error::input(format!(
            "`{name}` must be {rule}, not {value}"
        )))
    }

    /// The first name that is neither `known`, nor set to 0 and `idle_at_zero`.
    pub fn stranger(self, known: &str, idle_at_zero: &str) -> Option<&'a str> {
        let is_idle = |name: &str, value: f64| value == 0.0 && is_among(name, idle_at_zero);
        let mut settings = self.0.iter();
        let found = settings.find(|(name, value)| !is_among(name, known) && !is_idle(name, *value));
        found.map(|(name, _)| name.as_str())
    }

    pub fn allow_only(self, known: &str, idle_at_zero: &str) -> Result<()> {
        match self.stranger(known, idle_at_zero) {
            Some(name) => Err(unsupported(format!("the parameter `{name}`"))),
            None => Ok(()),
        }
    }
}

pub(super) fn is_among(name: &str, names: &str) -> bool {
    names.split(' ').any(|it| it == name)
}

pub(super) fn unsupported(what: String) -> Error {
    Error::input(format!("{what} is not supported by this engine")).with_help(USE_NGSPICE)
}
