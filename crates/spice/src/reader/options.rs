//! `.options` and `.temp`, which must be known before any element is evaluated.

use super::expression::{Symbols, Value};
use super::random::Generator;
use super::scope::Scope;
use super::text::{Place, Statement, Text};
use super::words::{Words, number};
use super::{Circuit, unsupported};
use crate::{Error, Result, bail};

const ABSOLUTE_ZERO: f64 = -273.15;

pub(super) fn check_celsius(celsius: f64) -> Result<f64> {
    if !(celsius > ABSOLUTE_ZERO && celsius.is_finite()) {
        bail!("a temperature must be above {ABSOLUTE_ZERO} °C");
    }
    Ok(celsius)
}

#[derive(Default)]
pub(super) struct Options<'a> {
    /// In the order in which they apply.
    settings: Vec<(Place, &'a str, Result<Value>)>,
    ac_without_op: bool,
    /// An option that changes transistors in a way that is not followed.
    for_transistors: Option<(Place, &'a str)>,
    /// What is wrong with a setting, which matters only if the circuit depends on it.
    faults: Vec<(Place, &'a str, Error)>,
}

impl<'a> Options<'a> {
    pub fn parse(
        statements: &[Statement<'a>],
        symbols: &mut Symbols<'a>,
        text: &Text<'_>,
    ) -> Result<Self> {
        let mut options = Self::default();
        // As in ngspice, `.temp` overrules `.options temp` wherever it stands.
        let (temperatures, others): (Vec<_>, Vec<_>) =
            statements.iter().partition(|it| it.keyword() == ".temp");
        for &statement in others {
            let added = options.add(statement, symbols);
            added.map_err(|error| text.locate(statement.place, error))?;
        }
        for Statement { place, text, .. } in temperatures {
            let words = Words::new(text).skip(1).filter(|&word| word != "=");
            let value = match words.collect::<Vec<_>>()[..] {
                [word] => Value::parse(word, symbols),
                _ => Err(unsupported("a `.temp` with other than one temperature")),
            };
            options.settings.push((*place, "temp", value));
        }
        Ok(options)
    }

    fn add(&mut self, statement: Statement<'a>, symbols: &mut Symbols<'a>) -> Result<()> {
        let (mut words, place) = (Words::new(statement.text), statement.place);
        while let Some(key) = words.next() {
            let value = words.skip_word("=").then(|| words.next()).flatten();
            match (key, value) {
                ("rshunt" | "cshunt", _) => return Err(unsupported(format!("the option `{key}`"))),
                ("noopac", _) => self.ac_without_op = true,
                ("defl" | "defw" | "defad" | "defas" | "defm", _) => {
                    self.for_transistors = Some((place, key));
                }
                ("wnflag", Some(flag)) if number(flag) == Some(0.0) => {
                    self.for_transistors = Some((place, "wnflag=0"));
                }
                // Results are to be repeatable.
                ("seed", Some("random")) => {}
                ("temp" | "tnom" | "gmin" | "scale" | "seed" | "substep", Some(value)) => {
                    self.settings
                        .push((place, key, Value::parse(value, symbols)));
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn use_parameters(&self) -> bool {
        let mut values = self.settings.iter().map(|it| &it.2);
        values.any(|value| !matches!(value, Ok(Value::Number(_))))
    }

    pub fn apply(&mut self, scope: &mut Scope<'_>, circuit: &mut Circuit) {
        let mut seed = 1;
        circuit.ac_without_op = self.ac_without_op;
        circuit.celsius = 27.0;
        let devices = &mut circuit.device_options;
        for (place, key, value) in self.settings.drain(..) {
            let applied = value.and_then(|value| {
                let value = scope.evaluate(&value)?;
                match key {
                    "temp" => circuit.celsius = check_celsius(value)?,
                    "tnom" => devices.nominal_celsius = check_celsius(value)?,
                    "gmin" if value >= 0.0 => devices.gmin = value,
                    "scale" if value > 0.0 => devices.scale = value,
                    "substep" if value > 0.0 => circuit.substep = Some(value),
                    "seed" if value >= 0.0 => seed = value as u64,
                    _ => bail!("`{key}` is out of range"),
                }
                Ok(())
            });
            self.faults.extend(applied.err().map(|it| (place, key, it)));
        }
        scope.generator = Generator::new(seed);
    }

    /// Refuses a setting that was not applied, if the circuit has `devices` or `draws` that it bears on.
    pub fn check(
        self,
        devices: bool,
        draws: bool,
        circuit: &Circuit,
        text: &Text<'_>,
    ) -> Result<()> {
        let bears = |it: &(Place, &str, Error)| if it.1 == "seed" { draws } else { devices };
        if let Some((place, _, error)) = self.faults.into_iter().find(bears) {
            return Err(text.locate(place, error));
        }
        match self
            .for_transistors
            .filter(|_| !circuit.transistors.is_empty())
        {
            Some((place, key)) => {
                Err(text.locate(place, unsupported(format!("the option `{key}`"))))
            }
            None => Ok(()),
        }
    }
}
