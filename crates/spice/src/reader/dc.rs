//! The sweeps of `.dc`.

use super::expression::{Symbols, Value};
use super::scope::Scope;
use super::words::Words;
use super::{Circuit, Part, unsupported};
use crate::{Error, Result, bail};

const MAX_POINTS: f64 = 1e6;

/// The inner source goes through its values for each value of the outer one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DcSweep {
    pub inner: SourceSweep,
    pub outer: Option<SourceSweep>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct SourceSweep {
    /// An index into [`Circuit::sources`].
    pub source: usize,
    pub is_voltage: bool,
    first: f64,
    step: f64,
    points: usize,
}

/// A source's name, with its first value, its last and its step.
pub(super) type SweepText<'a> = (&'a str, Vec<Value>);

pub(super) fn parse<'a>(words: Words<'a>, symbols: &mut Symbols<'a>) -> Result<Vec<SweepText<'a>>> {
    let words: Vec<&str> = words.collect();
    if !matches!(words.len(), 4 | 8) {
        bail!("`.dc` takes SOURCE START STOP STEP, once or twice");
    }
    let sweep = |group: &[&'a str]| {
        let name = group[0];
        if name == "temp" {
            return Err(unsupported("a sweep of `temp`"));
        } else if name.starts_with('r') {
            return Err(unsupported(format!("a sweep of the resistor `{name:.40}`")));
        }
        let values = group[1..].iter().map(|word| Value::parse(word, symbols));
        Ok((name, values.collect::<Result<_>>()?))
    };
    words.chunks(4).map(sweep).collect()
}

impl DcSweep {
    pub(super) fn new(
        texts: &[SweepText<'_>],
        scope: &Scope<'_>,
        circuit: &Circuit,
    ) -> Result<Self> {
        let sweep = |(name, values): &SweepText<'_>| {
            SourceSweep::new(name, &scope.evaluate_all(values)?, circuit)
        };
        let (inner, outer) = (sweep(&texts[0])?, texts.get(1).map(sweep).transpose()?);
        if outer.is_some_and(|outer| outer.source == inner.source) {
            bail!("`.dc` sweeps `{:.40}` twice", texts[0].0);
        }
        if inner.points as f64 * outer.map_or(1.0, |it| it.points as f64) > MAX_POINTS {
            bail!("`.dc` may have at most {MAX_POINTS} points");
        }
        Ok(Self { inner, outer })
    }
}

impl SourceSweep {
    fn new(name: &str, values: &[f64], circuit: &Circuit) -> Result<Self> {
        let found = circuit.elements.iter().find_map(|element| {
            let source = match element.part {
                Part::Voltage { source } => (source, true),
                Part::Current { source } => (source, false),
                _ => return None,
            };
            (circuit.element_name(element) == name).then_some(source)
        });
        let missing = || Error::input(format!("the circuit has no V or I source `{name:.40}`"));
        let (source, is_voltage) = found.ok_or_else(missing)?;
        let (first, last, step) = (values[0], values[1], values[2]);
        let steps = (last - first) / step;
        if step == 0.0 || steps < 0.0 {
            bail!("the step of `.dc` must lead from its start to its stop");
        }
        Ok(Self {
            source,
            is_voltage,
            first,
            step,
            points: ((steps + 1e-9).floor() + 1.0) as usize,
        })
    }

    pub fn values(&self) -> Vec<f64> {
        let value = |index: usize| self.first + index as f64 * self.step;
        (0..self.points).map(value).collect()
    }
}
