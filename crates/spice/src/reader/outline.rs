//! The subcircuits of a deck with elements of any kind, with nothing evaluated. Reporting a fault
//! in it is an engine's business.

use std::collections::{HashMap, HashSet};

use super::words::assignments;
use super::{Statement, Text, Words, number};

/// A subcircuit, or the top level.
#[derive(Default)]
pub(crate) struct Definition<'a> {
    /// The index of its `.subckt` among the statements.
    pub heading: Option<usize>,
    pub ports: Vec<&'a str>,
    pub parameters: HashSet<&'a str>,
    pub elements: Vec<Statement<'a>>,
    /// The index of each of those among the statements.
    pub positions: Vec<usize>,
    /// The first element that has an `m=` other than 1.
    pub first_multiplied: Option<&'a str>,
    parent: usize,
    /// None for a name that is defined twice, as in the branches of an `.if`.
    children: HashMap<&'a str, Option<usize>>,
}

/// Definition 0 is the top level.
pub(crate) struct Outline<'a> {
    pub definitions: Vec<Definition<'a>>,
}

/// An instance of a subcircuit.
pub(crate) struct Call<'a> {
    pub definition: usize,
    pub nets: Vec<&'a str>,
    pub arguments: Vec<(&'a str, &'a str)>,
}

/// The words before the `name=value` pairs, and those pairs.
fn split(mut words: Words<'_>) -> (Vec<&str>, Vec<(&str, &str)>) {
    let names = std::iter::from_fn(|| words.positional()).collect();
    let pairs = words.rest().trim_start().trim_start_matches(')');
    (names, assignments(pairs).unwrap_or_default())
}

impl<'a> Outline<'a> {
    pub fn of(text: &'a Text<'_>) -> Self {
        let (mut definitions, mut current) = (vec![Definition::default()], 0);
        for (index, statement) in text.statements().enumerate() {
            let mut words = Words::new(statement.text);
            let next = definitions.len();
            let definition = &mut definitions[current];
            match words.next().unwrap_or_default() {
                ".subckt" => {
                    let name = words.next().unwrap_or_default();
                    let child = definition.children.entry(name);
                    child.and_modify(|it| *it = None).or_insert(Some(next));
                    let (ports, pairs) = split(words);
                    definitions.push(Definition {
                        heading: Some(index),
                        ports,
                        parameters: pairs.iter().map(|it| it.0).collect(),
                        parent: current,
                        ..Definition::default()
                    });
                    current = next;
                }
                ".ends" => current = definition.parent,
                ".param" => {
                    let names = split(words).1.into_iter().map(|it| it.0);
                    definition.parameters.extend(names);
                }
                keyword if keyword.starts_with('.') => {}
                name => {
                    let multiplies = |it: &(&str, &str)| it.0 == "m" && number(it.1) != Some(1.0);
                    if statement.text.contains('=') && split(words).1.iter().any(multiplies) {
                        definition.first_multiplied.get_or_insert(name);
                    }
                    definition.elements.push(statement);
                    definition.positions.push(index);
                }
            }
        }
        Self { definitions }
    }

    /// What an element of the definition `from` calls, if it is an instance that fits.
    pub fn call(&self, element: Statement<'a>, mut from: usize) -> Option<Call<'a>> {
        if !element.text.starts_with('x') {
            return None;
        }
        let mut words = Words::new(element.text);
        words.next();
        let (mut nets, arguments) = split(words);
        let name = nets.pop()?;
        let definition = loop {
            match self.definitions[from].children.get(name) {
                None if from != 0 => from = self.definitions[from].parent,
                found => break (*found?)?,
            }
        };
        (nets.len() == self.definitions[definition].ports.len()).then_some(Call {
            definition,
            nets,
            arguments,
        })
    }

    /// The definitions that the circuit has instances of, each before those that call it.
    pub fn in_use(&self) -> Vec<usize> {
        let mut is_met = vec![false; self.definitions.len()];
        let (mut order, mut open) = (Vec::new(), vec![(0, self.definitions[0].elements.iter())]);
        while let Some((caller, elements)) = open.last_mut() {
            let mut called = elements.filter_map(|&element| self.call(element, *caller));
            match called.find(|call| !is_met[call.definition]) {
                Some(Call { definition, .. }) => {
                    is_met[definition] = true;
                    open.push((definition, self.definitions[definition].elements.iter()));
                }
                None => order.extend(open.pop().map(|it| it.0)),
            }
        }
        order
    }
}
