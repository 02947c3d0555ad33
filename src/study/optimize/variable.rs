//! The spec keys that a search may change, each as a coordinate from 0 to 1.

use toml::{Table, Value};

use super::task::{leaves, restated};
use crate::spec::document::Document;
use crate::study::span::Span;
use crate::{Chip, Result};

/// The digits of a chosen value. More would only be noise, and harder to read.
const DIGITS: usize = 3;
/// The most keys that a search varies.
const MAX_VARIABLES: usize = 32;

#[derive(Debug, Clone)]
pub(super) struct Variable {
    pub key: String,
    /// One, or one for each number of a list. The numbers of a list move together.
    spans: Vec<Span>,
    is_list: bool,
    /// Where the starting design is.
    pub start: f64,
}

impl Variable {
    fn new(key: &str, ends: &Value, start: &Chip) -> Result<Self, String> {
        let parse =
            |(low, high): (&Value, &Value)| Span::parse(&low.to_string(), &high.to_string());
        let (spans, is_list) = match ends.as_array().map(Vec::as_slice) {
            Some([Value::Array(low), Value::Array(high)]) if low.len() == high.len() => (
                low.iter().zip(high).map(parse).collect::<Result<_, _>>()?,
                true,
            ),
            Some([low, high]) => (vec![parse((low, high))?], false),
            _ => {
                return Err(
                    "expected its two ends, such as [4, 40] or [\"1 pF\", \"4 pF\"]".into(),
                );
            }
        };
        let typed = leaves(start.spec().document().table());
        let typed = typed
            .into_iter()
            .find(|(name, _)| name == key)
            .map(|(_, value)| value);
        let typed = typed.map(|value| value.get(0).unwrap_or(value).to_string());
        let place = spans.first().zip(typed);
        let place = place.and_then(|(span, typed)| span.share_of(&typed, span.has_ratio()));
        Ok(Self {
            key: key.into(),
            start: place.map_or(0.5, |share| share.clamp(0.0, 1.0)),
            spans,
            is_list,
        })
    }

    /// Its value as TOML. A coordinate outside 0 to 1 is reflected back in.
    pub(super) fn value(&self, coordinate: f64) -> String {
        let share = 1.0 - (coordinate.rem_euclid(2.0) - 1.0).abs();
        let values = self
            .spans
            .iter()
            .map(|span| span.at(share, span.has_ratio(), DIGITS));
        let values = values.collect::<Vec<_>>().join(", ");
        if self.is_list {
            format!("[{values}]")
        } else {
            values
        }
    }
}

/// The filter's three numbers, each within a factor of three; and C, where noise depends on it.
fn default_ranges(start: &Chip) -> Table {
    let bank = &start.banks[0];
    let tuning = bank.filters[0].tuning();
    let capacitance = start
        .has_thermal_noise()
        .then_some(start.circuit.capacitance.0);
    let ranges = [
        ("filter.dbx", Some(tuning.dbx), 0.5),
        ("filter.dv", Some(tuning.dv()), 1e4),
        ("filter.v0", Some(bank.speed()), 1e4),
        ("circuit.capacitance", capacitance, 1.0),
    ];
    let range = |(key, value, most): (&str, Option<f64>, f64)| {
        let ends = vec![value? / 3.0, most.min(value? * 3.0)];
        Some((key.into(), ends.into()))
    };
    ranges.into_iter().filter_map(range).collect()
}

/// The variables of `[vary]`, or the default ones. The spec must take both ends of each.
pub(super) fn variables(
    vary: Option<&Table>,
    start: &Chip,
    task: &Document,
) -> Result<Vec<Variable>> {
    let defaults = default_ranges(start);
    let ranges = leaves(vary.unwrap_or(&defaults));
    if !(1..=MAX_VARIABLES).contains(&ranges.len()) {
        return Err(task.error_at("vary", format!("it needs from 1 to {MAX_VARIABLES} keys")));
    }
    let checked = |(key, ends): (String, &Value)| {
        let refusal = |cause: &str| task.error_at(&format!("vary.{key}"), cause);
        if key.starts_with("limits.") || key == "array.size" {
            return Err(refusal(
                "this is part of the task, so the search cannot change it",
            ));
        }
        let variable = Variable::new(&key, ends, start).map_err(|cause| refusal(&cause))?;
        for end in [0.0, 1.0] {
            let setting = [format!("{key}={}", variable.value(end))];
            let chip = start
                .spec()
                .clone()
                .with(&setting[0])
                .and_then(|spec| Chip::design(&spec));
            chip.map_err(|error| restated(error, &setting, task, "vary."))?;
        }
        Ok(variable)
    };
    ranges.into_iter().map(checked).collect()
}
