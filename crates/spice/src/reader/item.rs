//! The statements that make elements and instances.

use std::collections::HashMap;

use super::controlled_text::{Gain, is_behavioural, varies};
use super::device_text::{DeviceText, ModelUse};
use super::expression::{Symbol, Symbols, Value};
use super::formula::FormulaText;
use super::passive_text::PassiveText;
use super::source::SourceText;
use super::words::{Words, assignments};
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
    /// An R, a C or an L with a value alone, as most are.
    Plain {
        letter: u8,
        nets: [u32; 2],
        value: Value,
    },
    Passive([u32; 2], Box<PassiveText<'a>>),
    /// An E or a G. The last two nets are the control's.
    VoltageControlled {
        is_voltage: bool,
        nets: [u32; 4],
        gain: Gain,
    },
    /// A V or an I.
    Source {
        letter: u8,
        nets: [u32; 2],
        text: SourceText,
    },
    /// An F or an H.
    CurrentControlled([u32; 2], Box<CurrentControl<'a>>),
    Behavioural([u32; 2], Box<FormulaText<'a>>),
    Diode(Box<DeviceText<'a>>),
    Transistor(Box<DeviceText<'a>>),
    Instance(Instance<'a>),
}

#[derive(Debug)]
pub(super) struct CurrentControl<'a> {
    pub is_voltage: bool,
    /// The name of the element whose current it reads.
    pub control: &'a str,
    pub gain: Gain,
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
            b'r' | b'c' | b'l' | b'v' | b'i' | b'f' | b'h' | b'b' | b'd' => 2,
            b'e' | b'g' | b'm' => 4,
            b'x' => return Instance::parse(name, words, nets, symbols).map(Self::Instance),
            _ => return Err(unknown_element(name)),
        };
        let mut found = [0; 4];
        for (position, net) in found.iter_mut().take(count).enumerate() {
            if position == 2 && letter != b'm' && is_behavioural(name, words.clone())? {
                let ends = [found[0], found[1]];
                let text = FormulaText::parse(name, ends, words, nets, symbols)?;
                return Ok(Self::Behavioural(ends, text.into()));
            }
            let missing = || Error::input(format!("`{name:.40}` needs {count} nodes"));
            *net = nets.intern(words.positional().ok_or_else(missing)?);
        }
        let ends = [found[0], found[1]];
        Ok(match letter {
            b'v' | b'i' => {
                let (nets, text) = (ends, SourceText::parse(words, symbols)?);
                Self::Source { letter, nets, text }
            }
            b'b' | b'r' if letter == b'b' || varies(words.rest()) => Self::Behavioural(
                ends,
                FormulaText::parse(name, ends, words, nets, symbols)?.into(),
            ),
            b'd' => Self::Diode(DeviceText::parse(name, found, words, symbols)?.into()),
            b'm' => Self::Transistor(DeviceText::parse(name, found, words, symbols)?.into()),
            b'f' | b'h' => {
                is_behavioural(name, words.clone())?;
                let missing = || Error::input(format!("`{name:.40}` names no source to read"));
                let control = words.positional().ok_or_else(missing)?;
                let text = CurrentControl {
                    is_voltage: letter == b'h',
                    control,
                    gain: Gain::parse(name, words, symbols)?,
                };
                Self::CurrentControlled(ends, text.into())
            }
            b'e' | b'g' => Self::VoltageControlled {
                is_voltage: letter == b'e',
                nets: found,
                gain: Gain::parse(name, words, symbols)?,
            },
            _ => match PassiveText::parse(name, words, symbols)? {
                PassiveText {
                    value: Some(value),
                    model: None,
                    options,
                    ..
                } if options.is_empty() => Self::Plain {
                    letter,
                    nets: ends,
                    value,
                },
                text => Self::Passive(ends, text.into()),
            },
        })
    }

    pub fn model(&mut self) -> Option<&mut ModelUse<'a>> {
        match self {
            Self::Diode(device) | Self::Transistor(device) => Some(&mut device.model),
            Self::Passive(_, text) => text.model.as_mut(),
            _ => None,
        }
    }

    /// How many numbers the flat circuit keeps for each use of it, beside its element.
    pub fn stored(&self) -> usize {
        match self {
            Self::Source { .. } | Self::Behavioural(..) => self.size(),
            _ => 0,
        }
    }

    /// How many numbers and operations each use of it takes.
    pub fn size(&self) -> usize {
        match self {
            Self::Plain { value, .. } => value.size(),
            Self::Passive(_, text) => text.size(),
            Self::VoltageControlled { gain, .. } => gain.size(),
            Self::Source { text, .. } => text.size(),
            Self::CurrentControlled(_, text) => text.gain.size(),
            Self::Behavioural(_, text) => {
                text.shape.size() + text.multiplier.as_ref().map_or(0, Value::size)
            }
            Self::Diode(device) | Self::Transistor(device) => {
                device.options.iter().map(|it| it.value.size()).sum()
            }
            Self::Instance(instance) => instance
                .arguments
                .iter()
                .map(|(_, value)| value.size())
                .sum(),
        }
    }
}

fn unknown_element(name: &str) -> Error {
    let kind = match name.as_bytes()[0] {
        b'a' => "code model",
        b'j' | b'q' | b'z' => "transistor",
        b'k' => "coupling",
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

/// The `name=value` pairs of an instance.
fn parameters<'a>(text: &'a str, symbols: &mut Symbols<'a>) -> Result<Vec<(Symbol, Value)>> {
    let compile = |(name, value)| {
        Ok((
            parameter_name(name, symbols)?,
            Value::parse(value, symbols)?,
        ))
    };
    parameter_texts(text)?.into_iter().map(compile).collect()
}

pub(super) fn parameter_texts(text: &str) -> Result<Vec<(&str, &str)>> {
    assignments(text.trim_start().trim_start_matches(')'))
}

pub(super) fn parameter_name<'a>(name: &'a str, symbols: &mut Symbols<'a>) -> Result<Symbol> {
    let is_word = name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if !is_word || !name.starts_with(|c: char| !c.is_ascii_digit()) {
        bail!("`{name:.40}` cannot be the name of a parameter");
    }
    Ok(symbols.intern(name))
}
