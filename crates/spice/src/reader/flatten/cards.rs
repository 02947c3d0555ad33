//! Evaluates models, once for each set of values of the parameters that they use.

use std::collections::HashMap;

use crate::reader::model::{CardText, Model};
use crate::reader::scope::{Quantity, Scope};
use crate::reader::{Card, Text};
use crate::{Result, bail};

/// The most settings that are evaluated in all, which bounds both time and memory.
const MAX_SETTINGS: usize = 10_000_000;
/// A size within this fraction of a bin's edge is on it.
const EDGE: f64 = 1e-9;

/// A model in an instance of the subcircuit that defines it.
struct Variant {
    /// The value there of each of the model's inputs.
    inputs: Box<[Option<Quantity>]>,
    /// Whether it has draws, so that the next instance needs its own.
    is_drawn: bool,
}

pub(super) struct Cards<'a, 'd> {
    pub models: &'d [Model<'a>],
    text: &'d Text<'d>,
    variants: Vec<Variant>,
    known: HashMap<Box<[u64]>, usize>,
    /// The variant of each model, in the open instance of its subcircuit.
    current: Vec<usize>,
    key: Vec<u64>,
    settings: usize,
}

impl<'a, 'd> Cards<'a, 'd> {
    pub fn new(models: &'d [Model<'a>], text: &'d Text<'d>) -> Self {
        Self {
            models,
            text,
            variants: Vec::new(),
            known: HashMap::new(),
            current: vec![0; models.len()],
            key: Vec::new(),
            settings: 0,
        }
    }

    /// Notes the parameters that a model sees, before inner subcircuits hide any.
    pub fn enter(&mut self, model: usize, scope: &Scope<'_>) -> Result<()> {
        let inputs = self.models[model].inputs.iter();
        let inputs = inputs.map(|&symbol| scope.values[symbol]);
        // A draw times a switch of 0 gives both 0 and -0, which adding 0 makes one.
        let bits = |it: Option<Quantity>| it.map_or(f64::NAN, |it| it.value + 0.0).to_bits();
        self.key.clear();
        self.key.push(model as u64);
        self.key.extend(inputs.clone().map(bits));
        let known = self.known.get(&self.key[..]).copied();
        let known = known.filter(|&variant| !self.variants[variant].is_drawn);
        self.current[model] = known.unwrap_or(self.variants.len());
        if known.is_some() {
            return Ok(());
        }
        self.known.insert(self.key[..].into(), self.variants.len());
        self.variants.push(Variant {
            inputs: inputs.collect(),
            is_drawn: false,
        });
        let place = self.models[model].cards[0].place;
        self.count(self.key.len())
            .map_err(|error| self.text.locate(place, error))
    }

    fn count(&mut self, settings: usize) -> Result<()> {
        self.settings += settings;
        if self.settings > MAX_SETTINGS {
            bail!("the deck's models expand to more than {MAX_SETTINGS} settings");
        }
        Ok(())
    }

    /// A number that is the same only where a model and its values are.
    pub fn variant(&self, model: usize) -> u64 {
        self.current[model] as u64
    }

    /// The model; or, given a width and a length in metres, each of its bins that holds them.
    pub fn evaluate(
        &mut self,
        model: usize,
        size: Option<[f64; 2]>,
        scope: &mut Scope<'_>,
    ) -> Result<Vec<Card>> {
        let (variant, model) = (self.current[model], &self.models[model]);
        let name = model.name;
        if model.is_binned && size.is_none() {
            bail!("the model `{name:.40}` has bins, which need a transistor's `w=` and `l=`");
        }
        let size = size.filter(|_| model.is_binned);
        let Variant { inputs, is_drawn } = &mut self.variants[variant];
        let mut exchange = |scope: &mut Scope<'_>| {
            for (&symbol, value) in model.inputs.iter().zip(inputs.iter_mut()) {
                std::mem::swap(&mut scope.values[symbol], value);
            }
        };
        let drawn_before = scope.drawn_results.get();
        exchange(scope);
        let evaluate = |card: &CardText<'_>| {
            let located = |error| self.text.blame_definition(name, card.place, &error);
            evaluate(name, card, size, scope)
                .map_err(located)
                .transpose()
        };
        let cards: Result<Vec<Card>> = model.cards.iter().filter_map(evaluate).collect();
        exchange(scope);
        *is_drawn |= scope.drawn_results.get() > drawn_before;
        let cards = cards?;
        let settings: usize = cards.iter().map(|it| it.settings.len()).sum();
        self.count(model.cards.len() + settings)?;
        if let (Some([width, length]), []) = (size, &cards[..]) {
            bail!(
                "no bin of `{name:.40}` holds a width of {width:e} m and a length of {length:e} m"
            );
        }
        Ok(cards)
    }
}

/// None for a bin that does not hold the size.
fn evaluate(
    name: &str,
    card: &CardText<'_>,
    size: Option<[f64; 2]>,
    scope: &Scope<'_>,
) -> Result<Option<Card>> {
    if let Some([width, length]) = size {
        for (key, bound) in &card.settings {
            let is_outside = match *key {
                "wmin" => width < scope.evaluate(bound)? * (1.0 - EDGE),
                "wmax" => width > scope.evaluate(bound)? * (1.0 + EDGE),
                "lmin" => length < scope.evaluate(bound)? * (1.0 - EDGE),
                "lmax" => length > scope.evaluate(bound)? * (1.0 + EDGE),
                _ => false,
            };
            if is_outside {
                return Ok(None);
            }
        }
    }
    let settings = card.settings.iter();
    let settings = settings.map(|(key, value)| Ok(((*key).to_owned(), scope.evaluate(value)?)));
    Ok(Some(Card {
        name: name.to_owned(),
        settings: settings.collect::<Result<_>>()?,
    }))
}

/// The last value that a card gives to any of these spellings of a setting.
pub(super) fn setting(card: &Card, spellings: &[&str]) -> Option<f64> {
    let mut settings = card.settings.iter();
    let found = settings.rfind(|(key, _)| spellings.contains(&key.as_str()));
    found.map(|it| it.1)
}
