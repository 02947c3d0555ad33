//! The statements of diodes and transistors.

use std::cell::OnceCell;

use super::controlled_text::unknown_option;
use super::expression::{Symbol, Symbols, Value};
use super::words::{Words, assignments, number};
use super::{Name, unsupported};
use crate::{Error, Result, bail};

const DIODE_OPTIONS: &str = "area m temp dtemp";
const TRANSISTOR_OPTIONS: &str = "l w ad as pd ps nrd nrs nf sa sb sd delvto m delvt0 mulu0 temp \
    dtemp sc sca scb scc min geomod rgeomod rgatemod rbodymod trnqsmod acnqsmod xgw ngcon";

/// The model that an element names.
#[derive(Debug)]
pub(super) struct ModelUse<'a> {
    pub name: &'a str,
    /// The types of model that suit the element.
    pub kinds: &'static [&'static str],
    /// Its index among the deck's models, once all have been read.
    pub index: usize,
}

impl<'a> ModelUse<'a> {
    pub fn new(name: &'a str, kinds: &'static [&'static str]) -> Self {
        let index = 0;
        Self { name, kinds, index }
    }
}

#[derive(Debug)]
pub(super) struct DeviceOption<'a> {
    pub key: &'a str,
    /// The key as a number, which is quicker to compare.
    pub symbol: Symbol,
    pub value: Value,
}

#[derive(Debug)]
pub(super) struct DeviceText<'a> {
    /// The anode and cathode; or the drain, gate, source and bulk.
    pub nets: [u32; 4],
    pub model: ModelUse<'a>,
    pub options: Vec<DeviceOption<'a>>,
    /// The name of the net behind a diode's series resistance, once an instance has one.
    pub inner_name: OnceCell<Name>,
}

impl<'a> DeviceText<'a> {
    /// Reads what follows the nets.
    pub fn parse(
        name: &str,
        nets: [u32; 4],
        mut words: Words<'a>,
        symbols: &mut Symbols<'a>,
    ) -> Result<Self> {
        let is_diode = name.starts_with('d');
        let (kinds, keys): (&[&str], _) = match is_diode {
            true => (&["d"], DIODE_OPTIONS),
            false => (&["nmos", "pmos"], TRANSISTOR_OPTIONS),
        };
        let missing = || Error::input(format!("`{name:.40}` names no model after its nodes"));
        let model = ModelUse::new(words.positional().ok_or_else(missing)?, kinds);
        let mut pairs = words.clone().zip([""].into_iter().chain(words.clone()));
        if pairs.any(|(word, before)| word == "off" && before != "=") {
            return Err(unsupported(format!("the option `off` of `{name:.40}`")));
        }
        let area = is_diode.then(|| words.positional()).flatten();
        let area = area.map(|text| ("area", text));
        let mut options: Vec<DeviceOption<'a>> = Vec::new();
        for (key, text) in area.into_iter().chain(assignments(words.rest())?) {
            if is_diode && key == "pj" && number(text) == Some(0.0) {
                continue;
            }
            if !keys.split(' ').any(|known| known == key) {
                return Err(unknown_option(name, key));
            }
            if options.iter().any(|earlier| earlier.key == key) {
                bail!("`{name:.40}` is given `{key}` twice");
            }
            let (symbol, value) = (symbols.intern(key), Value::parse(text, symbols)?);
            options.push(DeviceOption { key, symbol, value });
        }
        Ok(Self {
            nets,
            model,
            options,
            inner_name: OnceCell::new(),
        })
    }
}
