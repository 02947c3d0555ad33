//! The statements that make elements and instances.

use std::collections::HashMap;

use super::device_text::{DeviceText, ModelUse};
use super::expression::{Grammar, Symbol, Symbols, Value};
use super::formula::FormulaText;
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
    /// An R, C, L, E or G. The last two nets are the control's, or else unused.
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
    pub gain: Value,
    pub multiplier: Option<Value>,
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
            b'r' | b'c' | b'l' | b'v' | b'i' | b'f' | b'h' | b'b' | b'd' => 2,
            b'e' | b'g' | b'm' => 4,
            b'x' => return Instance::parse(name, words, nets, symbols).map(Self::Instance),
            _ => return Err(unknown_element(name)),
        };
        let mut found = [0; 4];
        for (position, net) in found.iter_mut().take(count).enumerate() {
            if position == 2 && letter != b'm' && is_behavioural(name, words.clone())? {
                return Self::behavioural(name, [found[0], found[1]], words, nets, symbols);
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
            b'b' => Self::behavioural(name, ends, words, nets, symbols)?,
            b'd' => Self::Diode(DeviceText::parse(name, found, words, symbols)?.into()),
            b'm' => Self::Transistor(DeviceText::parse(name, found, words, symbols)?.into()),
            b'f' | b'h' => {
                is_behavioural(name, words.clone())?;
                let missing = || Error::input(format!("`{name:.40}` names no source to read"));
                let control = words.positional().ok_or_else(missing)?;
                let (gain, options) = value_and_options(name, words, symbols)?;
                let text = CurrentControl {
                    is_voltage: letter == b'h',
                    control,
                    gain,
                    multiplier: options.and_then(|it| it.multiplier),
                };
                Self::CurrentControlled(ends, text.into())
            }
            _ => {
                let (value, options) = value_and_options(name, words, symbols)?;
                Self::Linear {
                    letter,
                    nets: found,
                    value,
                    options,
                }
            }
        })
    }

    /// A B source, or an E or a G with an expression in the place of its control.
    fn behavioural(
        name: &str,
        ends: [u32; 2],
        words: Words<'a>,
        nets: &mut Nets<'a>,
        symbols: &mut Symbols<'a>,
    ) -> Result<Self> {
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
        for (key, text) in pairs {
            let is_voltage = match (name.as_bytes()[0], key) {
                (b'b', "v") | (b'e', "value" | "vol") => true,
                (b'b', "i") | (b'g', "value" | "cur") => false,
                (b'b' | b'g', "m") => {
                    multiplier = Some(Value::parse(text, symbols)?);
                    continue;
                }
                (_, "tc1" | "tc2") if number(text) == Some(0.0) => continue,
                _ => {
                    return Err(unsupported(format!(
                        "the option `{key:.40}=` of `{name:.40}`"
                    )));
                }
            };
            let value = Value::parse_as(Grammar::Formula, text, symbols)?;
            if formula
                .replace(FormulaText::new(is_voltage, value, nets, symbols))
                .is_some()
            {
                bail!("`{name:.40}` is given two expressions");
            }
        }
        let missing = || Error::input(format!("`{name:.40}` needs V= or I= and an expression"));
        let formula = FormulaText {
            multiplier,
            ..formula.ok_or_else(missing)?
        };
        Ok(Self::Behavioural(ends, formula.into()))
    }

    pub fn model(&mut self) -> Option<&mut ModelUse<'a>> {
        match self {
            Self::Diode(device) | Self::Transistor(device) => Some(&mut device.model),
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
            Self::Linear { value, options, .. } => {
                let options = options
                    .iter()
                    .flat_map(|all| [&all.multiplier, &all.initial]);
                value.size() + options.flatten().map(Value::size).sum::<usize>()
            }
            Self::Source { text, .. } => text.size(),
            Self::CurrentControlled(_, text) => {
                text.gain.size() + text.multiplier.as_ref().map_or(0, Value::size)
            }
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
            (b'r', "r" | "resistance")
            | (b'c', "c" | "cap" | "capacitance")
            | (b'l', "l" | "inductance") => &mut value,
            (b'r' | b'c' | b'l' | b'g' | b'f', "m") => {
                &mut options.get_or_insert_default().multiplier
            }
            (b'c' | b'l', "ic") => &mut options.get_or_insert_default().initial,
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

/// Whether `E1 a b VALUE={...}` or the like follows, and not a net of such a name. `POLY(2)` and
/// the other forms are refused.
fn is_behavioural(name: &str, mut words: Words<'_>) -> Result<bool> {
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
