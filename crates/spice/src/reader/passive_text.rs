//! The statements of resistors, capacitors and inductors that have more to them than a number.

use super::controlled_text::unknown_option;
use super::device_text::ModelUse;
use super::expression::{Symbols, Value};
use super::words::{Words, assignments};
use crate::{Error, Result, bail};

#[derive(Debug)]
pub(super) struct PassiveText<'a> {
    pub letter: u8,
    pub value: Option<Value>,
    pub model: Option<ModelUse<'a>>,
    /// Whether the value and the model are one word, which is the model if there is such a one.
    pub is_in_doubt: bool,
    pub options: Vec<(&'a str, Value)>,
}

impl<'a> PassiveText<'a> {
    /// Reads what follows the nets.
    pub fn parse(name: &str, mut words: Words<'a>, symbols: &mut Symbols<'a>) -> Result<Self> {
        let letter = name.as_bytes()[0];
        let kinds: &[&str] = match letter {
            b'r' => &["r", "res"],
            b'c' => &["c", "cap"],
            _ => &[],
        };
        let is_name = |word: &str| word.starts_with(|c: char| c.is_alphabetic() || c == '_');
        let (value, model) = match (words.positional(), words.positional()) {
            (Some(word), None) if is_name(word) => (None, Some(word)),
            (Some(model), Some(value)) if is_name(model) && !is_name(value) => {
                (Some(value), Some(model))
            }
            both => both,
        };
        let mut text = Self {
            letter,
            value: value.map(|it| Value::parse(it, symbols)).transpose()?,
            model: model.map(|name| ModelUse::new(name, kinds)),
            is_in_doubt: false,
            options: Vec::new(),
        };
        if words.peek().is_some() {
            for (key, value) in assignments(words.rest())? {
                text.add_option(name, key, value, symbols)?;
            }
        }
        if text.value.is_none() {
            let word = model.ok_or_else(|| Error::input(format!("`{name:.40}` has no value")))?;
            text.value = Value::parse(word, symbols).ok();
            text.is_in_doubt = text.value.is_some();
        }
        Ok(text)
    }

    fn add_option(
        &mut self,
        name: &str,
        key: &'a str,
        text: &'a str,
        symbols: &mut Symbols<'a>,
    ) -> Result<()> {
        let is_repeat = match (self.letter, key) {
            (b'r', "r" | "resistance")
            | (b'c', "c" | "cap" | "capacitance")
            | (b'l', "l" | "inductance") => {
                self.value.replace(Value::parse(text, symbols)?).is_some()
            }
            (b'r', "noisy" | "noise") => false,
            (_, "tc") if Words::new(text).count() <= 2 => {
                let mut both = ["tc1", "tc2"].into_iter().zip(Words::new(text));
                return both.try_for_each(|(key, text)| self.add_option(name, key, text, symbols));
            }
            (_, "m" | "scale" | "temp" | "dtemp" | "tc1" | "tc2")
            | (b'r', "tce")
            | (b'r' | b'c', "l" | "w")
            | (b'c' | b'l', "ic") => {
                let value = Value::parse(text, symbols)?;
                // Qucs-S writes coefficients of 0 for every resistor.
                symbols.reads_temperature |= key.starts_with("tc") && value != Value::Number(0.0);
                let is_repeat = self.option(key).is_some();
                self.options.push((key, value));
                is_repeat
            }
            _ => return Err(unknown_option(name, key)),
        };
        if is_repeat {
            bail!("`{name:.40}` is given `{key}` twice");
        }
        Ok(())
    }

    pub fn option(&self, key: &str) -> Option<&Value> {
        self.options.iter().find(|it| it.0 == key).map(|it| &it.1)
    }

    /// Takes a word in doubt as the model or as the value.
    pub fn settle(&mut self, is_model: bool) {
        match (std::mem::take(&mut self.is_in_doubt), is_model) {
            (true, true) => self.value = None,
            (true, false) => self.model = None,
            (false, _) => {}
        }
    }

    pub fn size(&self) -> usize {
        let options = self.options.iter().map(|it| &it.1);
        options.chain(&self.value).map(Value::size).sum()
    }
}
