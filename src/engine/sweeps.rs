//! What a deck's `.dc` lines sweep, which their results do not say.

use kinetina_spice::reader::{Text, Words};

use super::Deck;
use super::choice::Quantity;
use crate::spec::units::{Amperes, Volts, with_prefix};

/// The words of one `.dc` line: `SOURCE START STOP STEP`, once or twice.
#[derive(Debug, Default)]
pub(super) struct Sweep(Vec<String>);

impl Sweep {
    /// One for each `.dc` in the deck's own text.
    pub fn all_in(deck: &Deck) -> Vec<Self> {
        let Ok(text) = Text::fragment(deck) else {
            return Vec::new();
        };
        let lines = text.statements().filter_map(|statement| {
            let mut words = Words::new(statement.text);
            (words.skip_word(".dc")).then(|| Self(words.map(String::from).collect()))
        });
        lines.collect()
    }

    /// The label of the axis along which the first source is swept.
    pub fn axis(&self) -> Option<String> {
        let source = self.0.first()?;
        Some(match unit(source) {
            "" => source.clone(),
            unit => format!("{source} ({unit})"),
        })
    }

    /// The label of one curve: the second source's value, if that is written in plain numbers.
    pub fn curve(&self, index: usize) -> Option<String> {
        let [_, _, _, _, source, start, stop, step] = &self.0[..] else {
            return None;
        };
        let (start, stop, step) = (number(start)?, number(stop)?, number(step)?);
        let value = start + index as f64 * step.copysign(stop - start);
        let is_zero = value.abs() < 1e-9 * step.abs();
        let value = with_prefix(if is_zero { 0.0 } else { value }, unit(source));
        Some(format!("{source} = {}", value.trim_end()))
    }
}

fn unit(source: &str) -> &'static str {
    match source.chars().next() {
        Some('v') => Quantity::Voltage.unit(),
        Some('i') => Quantity::Current.unit(),
        Some('r') => "Ω",
        _ if source == "temp" => "°C",
        _ => "",
    }
}

/// The reader has put the word in lower case.
fn number(word: &str) -> Option<f64> {
    match word.strip_suffix('a') {
        Some(amount) => format!("{amount}A").parse().ok().map(|Amperes(it)| it),
        None => word.replace('v', "V").parse().ok().map(|Volts(it)| it),
    }
}
