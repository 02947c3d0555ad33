//! The functions that a deck defines with `.func`. Each call is replaced by the function's body.

use std::collections::HashMap;

use super::text::Text;
use super::words::Words;

#[derive(Debug, Clone, Copy)]
pub(super) struct Macro<'a> {
    parameters: &'a str,
    pub body: &'a str,
}

impl<'a> Macro<'a> {
    /// The name and the function that a statement defines, if it is a `.func`, or a `.param` that
    /// stands for one.
    pub fn defined_by(statement: &'a str) -> Option<(&'a str, Self)> {
        let rest = statement
            .strip_prefix(".func")
            .or(statement.strip_prefix(".param"))?;
        let rest = rest.strip_prefix(char::is_whitespace)?.trim_start();
        let (name, rest) = rest.split_at(rest.find(|c: char| !c.is_alphanumeric() && c != '_')?);
        let (parameters, body) = rest.trim_start().strip_prefix('(')?.split_once(')')?;
        let body = body.trim_start().trim_start_matches('=');
        (!name.is_empty()).then_some((name, Self { parameters, body }))
    }

    pub fn parameters(self) -> Words<'a> {
        Words::new(self.parameters)
    }
}

/// Subcircuits are numbered as they begin, and 0 is the top level.
#[derive(Debug, Default)]
pub(super) struct Macros<'a> {
    /// By subcircuit and name. Of two, the later holds, as in ngspice.
    all: HashMap<(usize, &'a str), Macro<'a>>,
    parents: Vec<usize>,
    /// The subcircuit whose expressions are being parsed.
    pub viewpoint: usize,
}

impl<'a> Macros<'a> {
    /// A function may be called above its definition, so all are gathered first.
    pub fn of(text: &'a Text<'_>) -> Self {
        let (mut macros, mut current) = (Self::default(), 0);
        macros.parents.push(0);
        for statement in text
            .statements()
            .filter(|it| !it.text.starts_with(char::is_alphabetic))
        {
            match statement.keyword() {
                ".subckt" => {
                    macros.parents.push(current);
                    current = macros.parents.len() - 1;
                }
                ".ends" => current = macros.parents[current],
                _ => {
                    if let Some((name, function)) = Macro::defined_by(statement.text) {
                        macros.all.insert((current, name), function);
                    }
                }
            }
        }
        macros
    }

    pub fn find(&self, name: &'a str) -> Option<Macro<'a>> {
        let mut from = self.viewpoint;
        loop {
            match self.all.get(&(from, name)) {
                None if from != 0 => from = self.parents[from],
                found => return found.copied(),
            }
        }
    }
}
