//! Reads a model's sections. The shipped file is the one place where its defaults stand.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use crate::spec::document::Document;
use crate::{Result, Spec};

/// A dotted key with its least and greatest value.
pub(super) type Range = (&'static str, f64, f64);

/// The ranges of the sections that every model has.
const SHARED_RANGES: &[Range] = &[
    ("velocities.max", 1.0, 32.0),
    ("velocities.step", 0.125, 1.0),
    ("detectors.sigma", 0.5, 8.0),
    ("detectors.normalisation", 0.0, 16.0),
    ("detectors.pooling", 0.0, 16.0),
    ("detectors.orientations", 3.0, 32.0),
    ("detectors.epsilon", 1e-5, 10.0),
    ("detectors.border", 0.0, 1.0),
];

/// The area whose activity is read as flow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Area {
    V1,
    Mt,
}

/// `[readout]`.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Readout {
    area: Area,
}

impl Readout {
    /// Its area, of the detectors, V1 and MT.
    pub fn choose<T>(self, [_, v1, mt]: [T; 3]) -> T {
        match self.area {
            Area::V1 => v1,
            Area::Mt => mt,
        }
    }
}

/// Reads `spec` as a `T`, with the keys that it lacks taken from the text of the `shipped` file.
pub(super) fn read<T: DeserializeOwned>(spec: &Spec, shipped: &str, ranges: &[Range]) -> Result<T> {
    let mut document = spec.document().clone();
    fill_in(&mut document, shipped)?;
    for &(key, least, most) in SHARED_RANGES.iter().chain(ranges) {
        let value = number(&document, key).unwrap_or(least);
        document.within(key, value, least..=most, "")?;
    }
    let step = number(&document, "velocities.step").unwrap_or(1.0);
    if (step.recip() - step.recip().round()).abs() > 0.01 {
        let error = document.error_at("velocities.step", "must divide a pixel evenly");
        return Err(error.with_help("use 1, 0.5, 0.333 or 0.25"));
    }
    document.replace_section("format", None);
    document.replace_section("model", None);
    document.deserialize()
}

fn fill_in(document: &mut Document, shipped: &str) -> Result<()> {
    let shipped: Table = shipped.parse().expect("a shipped model is valid TOML");
    for (section, defaults) in &shipped {
        for (key, value) in defaults.as_table().into_iter().flatten() {
            let given = document.table().get(section);
            if given.is_none_or(|given| given.is_table() && given.get(key).is_none()) {
                document.set(&format!("{section}.{key}={value}"))?;
            }
        }
    }
    Ok(())
}

fn number(document: &Document, key: &str) -> Option<f64> {
    match document.get(key)? {
        Value::Float(value) => Some(*value),
        Value::Integer(value) => Some(*value as f64),
        _ => None,
    }
}
