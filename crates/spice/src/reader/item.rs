//! The statements that make elements and instances.

use std::collections::HashMap;

use super::expression::{Symbol, Symbols, Value};
use super::source::SourceText;
use super::words::{Words, assignments, number};
use super::{Name, Place, unsupported};
use crate::{Error, Result, bail};

/// The nets of one subcircuit, or of the top level, in the order met: ports come first.
#[derive(Debug, Default)]
pub(super) struct Nets<'a> {
    pub names: Vec<&'a str>,
    pub index: HashMap<&'a str, u32>,
}

impl<'a> Nets<'a> {
    pub fn intern(&mut self, name: &'a str) -> u32 {
        *self.index.entry(name).or_insert_with(|| {
            self.names.push(name);
            self.names.len() as u32 - 1
        })
    }
}

#[derive(Debug)]
pub(super) struct Item<'a> {
    pub name: Name,
    pub place: Place,
    pub kind: Kind<'a>,
}

#[derive(Debug)]
pub(super) enum Kind<'a> {
    /// An R, C, E or G. The last two nets are the control's, or else unused.
    Linear {
        letter: u8,
        nets: [u32; 4],
        value: Value,
        options: Option<Box<Options>>,
    },
    /// A V or an I.
    Source {
        letter: u8,
        nets: [u32; 2],
        text: SourceText,
    },
    Instance(Instance<'a>),
}

#[derive(Debug, Default)]
pub(super) struct Options {
    pub multiplier: Option<Value>,
    pub initial: Option<Value>,
}

#[derive(Debug)]
pub(super) struct Instance<'a> {
    pub nets: Box<[u32]>,
    pub subcircuit: &'a str,
    /// The index of the subcircuit's definition, once all have been read.
    pub definition: usize,
    pub arguments: Box<[(Symbol, Value)]>,
}

impl<'a> Kind<'a> {
    /// Reads what follows the element's `name`.
    pub fn parse(
        name: &'a str,
        mut words: Words<'a>,
        nets: &mut Nets<'a>,
        symbols: &mut Symbols<'a>,
    ) -> Result<Self> {
        let letter = name.as_bytes()[0];
        let count = match letter {
            b'r' | b'c' | b'v' | b'i' => 2,
            b'e' | b'g' => 4,
            b'x' => return Instance::parse(name, words, nets, symbols).map(Self::Instance),
            _ => return Err(unknown_element(name)),
        };
        let mut found = [0; 4];
        for (position, net) in found.iter_mut().take(count).enumerate() {
            if position == 2 {
                refuse_behaviour(name, words.clone())?;
            }
            let missing = || Error::input(format!("`{name:.40}` needs {count} nodes"));
            *net = nets.intern(words.positional().ok_or_else(missing)?);
        }
        if matches!(letter, b'v' | b'i') {
            let (nets, text) = ([found[0], found[1]], SourceText::parse(words, symbols)?);
            return Ok(Self::Source { letter, nets, text });
        }
        let (value, options) = value_and_options(name, words, symbols)?;
        Ok(Self::Linear {
            letter,
            nets: found,
            value,
            options,
        })
    }

    /// How many numbers and operations each use of it takes.
    pub fn size(&self) -> usize {
        match self {
            Self::Linear { value, options, .. } => {
                let options = options
                    .iter()
                    .flat_map(|all| [&all.multiplier, &all.initial]);
                value.size() + options.flatten().map(Value::size).sum::<usize>()
            }
            Self::Source { text, .. } => text.size(),
            Self::Instance(instance) => instance
                .arguments
                .iter()
                .map(|(_, value)| value.size())
                .sum(),
        }
    }
}

fn value_and_options<'a>(
    name: &str,
    mut words: Words<'a>,
    symbols: &mut Symbols<'a>,
) -> Result<(Value, Option<Box<Options>>)> {
    let value = words.positional().map(|word| Value::parse(word, symbols));
    let mut value = value.transpose()?;
    let mut options: Option<Box<Options>> = None;
    let pairs = if words.peek().is_some() {
        assignments(words.rest())?
    } else {
        Vec::new()
    };
    for (key, text) in pairs {
        let slot = match (name.as_bytes()[0], key) {
            (b'r', "r" | "resistance") | (b'c', "c" | "cap" | "capacitance") => &mut value,
            (b'r' | b'c' | b'g', "m") => &mut options.get_or_insert_default().multiplier,
            (b'c', "ic") => &mut options.get_or_insert_default().initial,
            (b'r', "noisy" | "noise") | (b'r' | b'c', "temp" | "dtemp") => continue,
            // Qucs-S writes these for every resistor.
            (b'r' | b'c', "tc1" | "tc2") if number(text) == Some(0.0) => continue,
            _ => {
                return Err(unsupported(format!(
                    "the option `{key:.40}=` of `{name:.40}`"
                )));
            }
        };
        if slot.replace(Value::parse(text, symbols)?).is_some() {
            bail!("`{name:.40}` is given `{key}` twice");
        }
    }
    let value = value.ok_or_else(|| Error::input(format!("`{name:.40}` has no value")))?;
    Ok((value, options))
}

/// Refuses `E1 a b VALUE={...}`, `POLY(2)` and the like, but not a net of such a name.
fn refuse_behaviour(name: &str, mut words: Words<'_>) -> Result<()> {
    let forms = ["value", "vol", "cur", "table", "poly", "laplace", "freq"];
    let word = words.next().unwrap_or_default();
    let form = word.split('{').next().unwrap_or_default();
    let opens = form != word || words.rest().trim_start().starts_with(['=', '(', '{', '\'']);
    match opens && forms.contains(&form) {
        true => Err(unsupported(format!(
            "the {} form of `{name:.40}`",
            form.to_uppercase()
        ))),
        false => Ok(()),
    }
}

fn unknown_element(name: &str) -> Error {
    let kind = match name.as_bytes()[0] {
        b'a' => "code model",
        b'b' => "behavioural source",
        b'd' => "diode",
        b'f' | b'h' => "current-controlled source",
        b'j' | b'm' | b'q' | b'z' => "transistor",
        b'k' => "coupling",
        b'l' => "inductor",
        b'o' | b't' | b'u' | b'y' | b'p' => "transmission line",
        b's' | b'w' => "switch",
        _ => {
            return Error::input(format!("`{name:.40}` begins no SPICE statement"))
                .with_help("a comment begins with `*`, and a continued line with `+`");
        }
    };
    unsupported(format!("the {kind} `{name:.40}`"))
}

impl<'a> Instance<'a> {
    fn parse(
        name: &str,
        mut words: Words<'a>,
        nets: &mut Nets<'a>,
        symbols: &mut Symbols<'a>,
    ) -> Result<Self> {
        let missing = || Error::input(format!("`{name:.40}` names no subcircuit"));
        let mut last = words.positional().ok_or_else(missing)?;
        let mut connected = Vec::with_capacity(8);
        while let Some(word) = words.positional() {
            connected.push(nets.intern(std::mem::replace(&mut last, word)));
        }
        Ok(Self {
            nets: connected.into(),
            subcircuit: last,
            definition: 0,
            arguments: parameters(words.rest(), symbols)?.into(),
        })
    }
}

/// The `name=value` pairs of a `.param`, a `.subckt` or an instance.
pub(super) fn parameters<'a>(
    text: &'a str,
    symbols: &mut Symbols<'a>,
) -> Result<Vec<(Symbol, Value)>> {
    let text = text.trim_start().trim_start_matches(')');
    let compile = |(name, value): (&'a str, &'a str)| {
        let is_word = name.chars().all(|c| c.is_alphanumeric() || c == '_');
        if !is_word || !name.starts_with(|c: char| !c.is_ascii_digit()) {
            bail!("`{name:.40}` cannot be the name of a parameter");
        }
        Ok((symbols.intern(name), Value::parse(value, symbols)?))
    };
    assignments(text)?.into_iter().map(compile).collect()
}
