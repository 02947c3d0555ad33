//! Sorts statements into subcircuit definitions, and checks how those refer to one another.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::expression::{Symbol, Symbols, Value};
use super::item::{Item, Kind, Nets, parameter_name, parameter_texts};
use super::macros::{Macro, Macros};
use super::model::{Model, ModelStatements};
use super::parameter::{Parameter, in_order};
use super::text::{Place, Statement, Text};
use super::words::Words;
use super::{Name, commands, is_ground, unsupported};
use crate::progress::check_interrupt;
use crate::{Error, Result, Warning, bail};

pub(super) const MAX_DEPTH: usize = 100;
/// The most numbers and operations in a deck, as written and again as expanded.
pub(super) const MAX_NUMBERS: usize = 40_000_000;

/// A subcircuit, or the top level.
#[derive(Debug, Default)]
pub(super) struct Definition<'a> {
    pub ports: usize,
    pub nets: Nets<'a>,
    /// Each after those that it uses.
    pub parameters: Vec<Parameter>,
    pub declared: HashSet<Symbol>,
    pub items: Vec<Item<'a>>,
    pub model_statements: ModelStatements<'a>,
    /// Where each of those that is in use is in [`Hierarchy::models`].
    pub models: BTreeMap<&'a str, usize>,
    /// The first thing wrong with a subcircuit, which is no fault unless it is used.
    pub fault: Option<(Place, Error)>,
    /// A `.nodeset` in a subcircuit.
    pub guess: Option<Place>,
    place: Place,
    parent: usize,
    children: HashMap<&'a str, usize>,
}

/// A deck with its hierarchy. Definition 0 is the top level.
#[derive(Debug, Default)]
pub(super) struct Hierarchy<'a> {
    pub definitions: Vec<Definition<'a>>,
    pub symbols: Symbols<'a>,
    pub globals: HashSet<&'a str>,
    /// Analyses and the like, which are read once the circuit is flat.
    pub commands: Vec<Statement<'a>>,
    /// Each `.nodeset` of the top level.
    pub guesses: Vec<Statement<'a>>,
    /// Each `.options` and `.temp`.
    pub options: Vec<Statement<'a>>,
    pub models: Vec<Model<'a>>,
    pub names: String,
    pub warnings: Vec<Warning>,
}

pub(super) fn store(names: &mut String, name: &str) -> Name {
    let start = names.len() as u32;
    names.push_str(name);
    Name(start, names.len() as u32)
}

pub(super) fn parse<'a>(text: &'a Text<'_>) -> Result<Hierarchy<'a>> {
    let mut parser = Parser::default();
    parser.deck.definitions.push(Definition::default());
    parser.deck.symbols.macros = Macros::of(text);
    for statement in text.statements() {
        check_interrupt()?;
        let read = parser.statement(statement, text.fault(statement.place));
        read.map_err(|error| text.locate(statement.place, error))?;
    }
    let mut deck = parser.deck;
    if let Some(&open) = parser.open.last() {
        let error = Error::input("this `.subckt` has no `.ends`");
        return Err(text.locate(deck.definitions[open].place, error));
    }
    for definition in &mut deck.definitions {
        let written = std::mem::take(&mut definition.parameters);
        definition.parameters = in_order(written, &mut definition.declared);
    }
    Ok(deck)
}

#[derive(Default)]
struct Parser<'a> {
    deck: Hierarchy<'a>,
    /// The subcircuits that have begun and not ended.
    open: Vec<usize>,
    element_names: HashSet<(usize, &'a str)>,
    numbers: usize,
}

impl<'a> Parser<'a> {
    fn current(&self) -> usize {
        self.open.last().copied().unwrap_or(0)
    }

    /// `fault` is what kept the statement from being put in plain SPICE.
    fn statement(&mut self, statement: Statement<'a>, fault: Option<&Error>) -> Result<()> {
        self.deck.symbols.macros.viewpoint = self.current();
        let mut words = Words::new(statement.text);
        let keyword = words.next().unwrap_or(statement.text);
        let read = match keyword {
            ".subckt" => {
                self.begin_subcircuit(&mut words, statement.place)?;
                self.deck.symbols.macros.viewpoint = self.current();
                fault
                    .cloned()
                    .map_or_else(|| self.add_heading(words, statement.place), Err)
            }
            ".ends" => match self.open.pop() {
                Some(_) => Ok(()),
                None => Err(Error::input("this `.ends` has no `.subckt`")),
            },
            ".model" => {
                let current = self.current();
                self.deck.definitions[current]
                    .model_statements
                    .add(statement)
            }
            ".param" if Macro::defined_by(statement.text).is_none() => {
                self.add_parameters(words.rest(), statement.place, fault)
            }
            _ if fault.is_some() => fault.cloned().map_or(Ok(()), Err),
            _ if !keyword.starts_with('.') => self.add_item(keyword, words, statement),
            _ => return self.dot_statement(keyword, words, statement),
        };
        self.defer(read, statement.place)
    }

    fn dot_statement(
        &mut self,
        keyword: &str,
        words: Words<'a>,
        statement: Statement<'a>,
    ) -> Result<()> {
        let (current, place) = (self.current(), statement.place);
        let (deck, mut read) = (&mut self.deck, Ok(()));
        match keyword {
            ".global" => deck.globals.extend(words),
            ".nodeset" if current == 0 => deck.guesses.push(statement),
            ".nodeset" => deck.definitions[current].guess = Some(place),
            ".option" | ".options" | ".opt" | ".temp" => deck.options.push(statement),
            // Functions have been gathered already.
            ".func" | ".param" => {}
            ".title" | ".print" | ".plot" | ".probe" | ".width" => {}
            ".include" | ".inc" | ".lib" => bail!("`{keyword}` names no file"),
            _ if !commands::KEYWORDS.contains(&keyword) => {
                read = Err(unsupported(format!("`{keyword:.40}`")));
            }
            _ if current == 0 => deck.commands.push(statement),
            _ => {
                let error = unsupported(format!("`{keyword}` inside a subcircuit"));
                return Err(error.with_help("close the subcircuit above it with `.ends`"));
            }
        }
        self.defer(read, place)
    }

    /// Keeps a fault in a subcircuit until that is used: a kit has many that no deck needs.
    fn defer(&mut self, read: Result<()>, place: Place) -> Result<()> {
        match (read, self.open.last()) {
            (Err(error), Some(&open)) if self.numbers <= MAX_NUMBERS => {
                self.deck.definitions[open]
                    .fault
                    .get_or_insert((place, error));
                Ok(())
            }
            (read, _) => read,
        }
    }

    fn begin_subcircuit(&mut self, words: &mut Words<'a>, place: Place) -> Result<()> {
        if self.open.len() == MAX_DEPTH {
            bail!("subcircuits may nest at most {MAX_DEPTH} deep");
        }
        let name = words.positional();
        let name = name.ok_or_else(|| Error::input("this `.subckt` has no name"))?;
        let (parent, index) = (self.current(), self.deck.definitions.len());
        let definition = Definition {
            parent,
            place,
            ..Definition::default()
        };
        let siblings = &mut self.deck.definitions[parent].children;
        if *siblings.entry(name).or_insert(index) != index {
            self.deck.warnings.push(Warning::new(
                format!(
                    "line {}: `{name:.40}` is defined again; the first is used",
                    place.line()
                ),
                "remove one of the two definitions",
            ));
        }
        self.deck.definitions.push(definition);
        self.open.push(index);
        Ok(())
    }

    /// Reads the ports and parameters of the subcircuit that has just begun.
    fn add_heading(&mut self, mut words: Words<'a>, place: Place) -> Result<()> {
        let current = self.current();
        let definition = &mut self.deck.definitions[current];
        while let Some(port) = words.positional() {
            if definition.nets.intern(port) as usize != definition.ports {
                bail!("the port `{port:.40}` is listed twice");
            }
            definition.ports += 1;
        }
        self.add_parameters(words.rest(), place, None)
    }

    fn add_parameters(&mut self, text: &'a str, place: Place, fault: Option<&Error>) -> Result<()> {
        let current = self.current();
        let pairs: Vec<(&str, Result<&str>)> =
            match fault.cloned().map_or_else(|| parameter_texts(text), Err) {
                Ok(pairs) => pairs.into_iter().map(|(name, it)| (name, Ok(it))).collect(),
                Err(error) if place.is_in_deck() => return Err(error),
                Err(error) => {
                    let words = Words::new(text).zip(Words::new(text).skip(1));
                    let names = words.filter(|&(_, next)| next == "=");
                    names.map(|(name, _)| (name, Err(error.clone()))).collect()
                }
            };
        for (name, text) in pairs {
            let symbol = match parameter_name(name, &mut self.deck.symbols) {
                Err(_) if !place.is_in_deck() => continue,
                symbol => symbol?,
            };
            let value = match text.and_then(|text| Value::parse(text, &mut self.deck.symbols)) {
                Err(error) if place.is_in_deck() => return Err(error),
                value => value,
            };
            self.count(value.as_ref().map_or(1, Value::size))?;
            let parameter = Parameter {
                symbol,
                value,
                place,
            };
            self.deck.definitions[current].parameters.push(parameter);
        }
        Ok(())
    }

    fn add_item(
        &mut self,
        name: &'a str,
        words: Words<'a>,
        statement: Statement<'a>,
    ) -> Result<()> {
        let (current, place) = (self.current(), statement.place);
        let nets = &mut self.deck.definitions[current].nets;
        let kind = Kind::parse(name, words, nets, &mut self.deck.symbols)?;
        self.count(kind.size())?;
        if !self.element_names.insert((current, name)) {
            return Err(
                Error::input(format!("there is already an element `{name:.40}`"))
                    .with_help("rename one of them; names ignore case"),
            );
        }
        let name = store(&mut self.deck.names, name);
        self.deck.definitions[current]
            .items
            .push(Item { name, place, kind });
        Ok(())
    }

    fn count(&mut self, numbers: usize) -> Result<()> {
        self.numbers += numbers;
        match self.numbers > MAX_NUMBERS {
            true => bail!("a deck may hold at most {MAX_NUMBERS} numbers"),
            false => Ok(()),
        }
    }
}

impl Hierarchy<'_> {
    /// The subcircuit that `name` means inside the definition `from`.
    pub fn find(&self, name: &str, mut from: usize) -> Option<usize> {
        loop {
            let definition = &self.definitions[from];
            match definition.children.get(name) {
                None if from != 0 => from = definition.parent,
                found => return found.copied(),
            }
        }
    }

    /// The definition that holds the model that `name` means inside the definition `from`.
    pub fn find_model(&self, name: &str, mut from: usize) -> Option<usize> {
        while !self.definitions[from].model_statements.has(name) {
            from = (from != 0).then_some(self.definitions[from].parent)?;
        }
        Some(from)
    }

    /// Whether a net of this name is the same one everywhere.
    pub fn is_shared(&self, net: &str) -> bool {
        is_ground(net) || self.globals.contains(net)
    }
}
