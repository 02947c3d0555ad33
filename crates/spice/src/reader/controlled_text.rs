//! The statements of controlled and behavioural sources.

use super::expression::{Grammar, Symbols, Value};
use super::formula::FormulaText;
use super::item::Nets;
use super::unsupported;
use super::words::{Words, assignments, number};
use crate::expression::{Expr, Operator};
use crate::{Error, Result, bail};

/// What follows the control of an E, an F, a G or an H.
#[derive(Debug)]
pub(super) struct Gain {
    pub value: Value,
    pub multiplier: Option<Box<Value>>,
}

impl Gain {
    pub fn parse<'a>(name: &str, mut words: Words<'a>, symbols: &mut Symbols<'a>) -> Result<Self> {
        let value = words.positional().map(|word| Value::parse(word, symbols));
        let (value, mut multiplier) = (value.transpose()?, None);
        if words.peek().is_some() {
            for (key, text) in assignments(words.rest())? {
                if key != "m" || !name.starts_with(['f', 'g']) {
                    return Err(unknown_option(name, key));
                }
                if multiplier
                    .replace(Value::parse(text, symbols)?.into())
                    .is_some()
                {
                    bail!("`{name:.40}` is given `m` twice");
                }
            }
        }
        let value = value.ok_or_else(|| Error::input(format!("`{name:.40}` has no value")))?;
        Ok(Self { value, multiplier })
    }

    pub fn size(&self) -> usize {
        self.value.size() + self.multiplier.as_deref().map_or(0, Value::size)
    }
}

pub(super) fn unknown_option(name: &str, key: &str) -> Error {
    unsupported(format!("the option `{key:.40}=` of `{name:.40}`"))
}

/// Whether `E1 a b VALUE={...}` or the like follows, and not a net of such a name. `POLY(2)` and
/// the other forms are refused.
pub(super) fn is_behavioural(name: &str, mut words: Words<'_>) -> Result<bool> {
    let forms = ["value", "vol", "cur", "table", "poly", "laplace", "freq"];
    let word = words.next().unwrap_or_default();
    let form = word.split('{').next().unwrap_or_default();
    let opens = form != word || words.rest().trim_start().starts_with(['=', '(', '{', '\'']);
    match opens && forms.contains(&form) {
        true if forms[..3].contains(&form) && name.starts_with(['e', 'g']) => Ok(true),
        true => Err(unsupported(format!(
            "the {} form of `{name:.40}`",
            form.to_uppercase()
        ))),
        false => Ok(false),
    }
}

/// Whether a resistor's value reads a voltage or a current.
pub(super) fn varies(text: &str) -> bool {
    let is_gap = |c: char| !c.is_alphanumeric() && c != '_';
    text.contains('(')
        && text
            .split_inclusive(is_gap)
            .any(|word| matches!(word, "v(" | "i("))
}

impl<'a> FormulaText<'a> {
    /// Reads what follows the `ends` of a B, of an E or a G with an expression for its control, or
    /// of a resistor that [varies].
    pub fn parse(
        name: &str,
        ends: [u32; 2],
        mut words: Words<'a>,
        nets: &mut Nets<'a>,
        symbols: &mut Symbols<'a>,
    ) -> Result<Self> {
        let letter = name.as_bytes()[0];
        let resistance = (letter == b'r').then(|| words.positional()).flatten();
        if resistance.is_some_and(|word| !varies(word)) {
            return Err(unsupported(format!(
                "a model on `{name:.40}`, whose value varies,"
            )));
        }
        let rest = words
            .rest()
            .trim_start()
            .trim_start_matches(')')
            .trim_start();
        let pairs = match rest.strip_prefix("value").map(str::trim_start) {
            // PSpice needs no `=` here.
            Some(text) if text.starts_with('{') => vec![("value", text)],
            _ => assignments(rest)?,
        };
        let (mut formula, mut multiplier) = (None, None);
        for (key, text) in resistance.map(|text| ("r", text)).into_iter().chain(pairs) {
            let is_voltage = match (letter, key) {
                (b'b', "v") | (b'e', "value" | "vol") => true,
                (b'b', "i") | (b'g', "value" | "cur") | (b'r', "r") => false,
                (b'b' | b'g' | b'r', "m") => {
                    multiplier = Some(Value::parse(text, symbols)?);
                    continue;
                }
                (_, "tc1" | "tc2") if number(text) == Some(0.0) => continue,
                _ => return Err(unknown_option(name, key)),
            };
            let mut value = Value::parse_as(Grammar::Formula, text, symbols)?;
            if letter == b'r' {
                let across = ends.map(|net| symbols.intern(nets.names[net as usize]));
                value = Expr::Voltage(across.into()).join(Operator::Divide, value);
            }
            if formula
                .replace(Self::new(is_voltage, value, nets, symbols))
                .is_some()
            {
                bail!("`{name:.40}` is given two expressions");
            }
        }
        let missing = || Error::input(format!("`{name:.40}` needs V= or I= and an expression"));
        Ok(Self {
            multiplier,
            ..formula.ok_or_else(missing)?
        })
    }
}
