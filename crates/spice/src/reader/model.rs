//! `.model` statements. A kit has hundreds, so only those in use are parsed.

use std::collections::HashMap;

use super::expression::{Symbol, Symbols, Value};
use super::text::{Place, Statement, Text};
use super::words::{Words, assignments};
use crate::{Error, Result, bail};

/// The `.model` statements of a subcircuit, or of the top level. Of two with one name, the first
/// holds.
#[derive(Debug, Default)]
pub(super) struct ModelStatements<'a> {
    whole: HashMap<&'a str, Statement<'a>>,
    /// Those named `name.1`, `name.2` and so on.
    bins: HashMap<&'a str, Vec<Statement<'a>>>,
}

impl<'a> ModelStatements<'a> {
    pub fn add(&mut self, statement: Statement<'a>) -> Result<()> {
        let mut words = Words::new(statement.text).skip(1);
        let (Some(name), Some(_)) = (words.next(), words.next()) else {
            bail!("`.model` takes a name, a type and its settings");
        };
        if self.whole.contains_key(name) {
            return Ok(());
        }
        self.whole.insert(name, statement);
        let is_bin = |(_, number): &(&str, &str)| number.bytes().all(|it| it.is_ascii_digit());
        if let Some((name, _)) = name.rsplit_once('.').filter(is_bin) {
            self.bins.entry(name).or_default().push(statement);
        }
        Ok(())
    }

    pub fn has(&self, name: &str) -> bool {
        self.whole.contains_key(name) || self.bins.contains_key(name)
    }

    /// Reads the model of a name that it [has](Self::has).
    pub fn parse(
        &self,
        name: &'a str,
        symbols: &mut Symbols<'a>,
        text: &Text<'_>,
    ) -> Result<Model<'a>> {
        let whole = self.whole.get(name);
        let statements = whole.map_or_else(|| &self.bins[name][..], std::slice::from_ref);
        let parse = |statement: &Statement<'a>| {
            let fault = text.fault(statement.place).cloned();
            let card = fault.map_or_else(|| CardText::parse(*statement, symbols), Err);
            card.map_err(|error| text.locate(statement.place, error))
        };
        let cards: Vec<CardText<'a>> = statements.iter().map(parse).collect::<Result<_>>()?;
        if let Some(odd) = cards.iter().find(|card| card.kind != cards[0].kind) {
            let error = Error::input(format!("the bins of `{name:.40}` differ in type"));
            return Err(text.locate(odd.place, error));
        }
        let values = cards.iter().flat_map(|card| &card.settings);
        let mut inputs: Vec<Symbol> = values.flat_map(|(_, value)| value.parameters()).collect();
        inputs.sort_unstable();
        inputs.dedup();
        Ok(Model {
            name,
            kind: cards[0].kind,
            is_binned: whole.is_none(),
            cards,
            inputs,
        })
    }
}

#[derive(Debug)]
pub(super) struct Model<'a> {
    pub name: &'a str,
    /// Such as `nmos` or `d`.
    pub kind: &'a str,
    pub is_binned: bool,
    /// One, or one for each bin.
    pub cards: Vec<CardText<'a>>,
    /// The parameters that its values depend on.
    pub inputs: Vec<Symbol>,
}

#[derive(Debug)]
pub(super) struct CardText<'a> {
    pub place: Place,
    kind: &'a str,
    pub settings: Vec<(&'a str, Value)>,
}

impl<'a> CardText<'a> {
    fn parse(statement: Statement<'a>, symbols: &mut Symbols<'a>) -> Result<Self> {
        let mut words = Words::new(statement.text);
        let kind = words.nth(2).unwrap_or_default();
        let pairs = words.rest().trim();
        let pairs = match pairs.strip_prefix('(') {
            Some(inside) => inside.strip_suffix(')').unwrap_or(inside),
            None => pairs,
        };
        let mut settings = Vec::new();
        for (key, text) in assignments(pairs)? {
            let release = (key == "version").then(|| release(text)).flatten();
            match (key, release) {
                // LTspice's notes for a bill of materials.
                ("mfg" | "type" | "iave" | "vpk", _) => {}
                (_, Some(release)) => settings.push((key, Value::Number(release))),
                _ => settings.push((key, Value::parse(text, symbols)?)),
            }
        }
        Ok(Self {
            place: statement.place,
            kind,
            settings,
        })
    }
}

/// A version such as `4.6.2` as 4.62, which is its other spelling.
fn release(text: &str) -> Option<f64> {
    let (major, rest) = text.trim_matches('"').split_once('.')?;
    format!("{major}.{}", rest.replace('.', "")).parse().ok()
}
