//! Expressions in parameters and behavioural sources, parsed once and evaluated for each instance.

use std::collections::HashMap;

use super::functions::{binary, built_in, copies_arguments};
use super::macros::{Macro, Macros};
use super::unsupported;
use super::words::{Words, leading_number, number};
use crate::expression::{Binary, Expr, Operator, Unary};
use crate::{Error, Result, bail};

const MAX_NESTING: usize = 100;
/// The deepest tree that functions and powers may build, and the most nodes that they may copy.
const MAX_TREE_DEPTH: usize = 400;
const MAX_COPIED: usize = 20_000_000;

/// A parameter's index in [`Symbols`].
pub(super) type Symbol = usize;

/// These two give a new draw each time that they are read.
pub(super) const NORMAL: Symbol = 0;
pub(super) const UNIFORM: Symbol = 1;
pub(super) const TEMPER: Symbol = 2;
pub(super) const TIME: Symbol = 3;

/// The names of all parameters, and of the nets and elements that formulas read.
#[derive(Debug)]
pub(super) struct Symbols<'a> {
    pub names: Vec<&'a str>,
    index: HashMap<&'a str, Symbol>,
    /// Whether any expression has `temper`.
    pub reads_temperature: bool,
    pub macros: Macros<'a>,
    copied: usize,
}

impl Default for Symbols<'_> {
    fn default() -> Self {
        let names = vec!["normal draw", "uniform draw", "temper", "time"];
        Self {
            index: names.iter().copied().zip(0..).collect(),
            names,
            reads_temperature: false,
            macros: Macros::default(),
            copied: 0,
        }
    }
}

/// ngspice has one parser for what is constant, and another for what varies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Grammar {
    Parameter,
    Formula,
}

impl<'a> Symbols<'a> {
    pub fn intern(&mut self, name: &'a str) -> Symbol {
        *self.index.entry(name).or_insert_with(|| {
            self.names.push(name);
            self.names.len() - 1
        })
    }

    fn count_copied(&mut self, size: usize) -> Result<()> {
        self.copied += size;
        if self.copied > MAX_COPIED {
            bail!("the deck's functions expand to more than {MAX_COPIED} numbers and operations");
        }
        Ok(())
    }
}

pub(super) type Value = Expr<Symbol>;

impl Value {
    pub(super) fn parse<'a>(text: &'a str, symbols: &mut Symbols<'a>) -> Result<Self> {
        if let Some(value) = number(text) {
            return Ok(Self::Number(value));
        }
        Self::parse_as(Grammar::Parameter, text, symbols)
    }

    pub(super) fn parse_as<'a>(
        grammar: Grammar,
        text: &'a str,
        symbols: &mut Symbols<'a>,
    ) -> Result<Self> {
        let parser = Parser {
            whole: text,
            rest: text,
            depth: 0,
            grammar,
            symbols,
            callers: Vec::new(),
            arguments: Vec::new(),
        };
        parser.all()
    }

    /// How many nodes its tree has.
    pub(super) fn size(&self) -> usize {
        let mut size = 0;
        self.walk(&mut |_| size += 1);
        size
    }

    pub(super) fn parameters(&self) -> Vec<Symbol> {
        let mut symbols = Vec::new();
        self.walk(&mut |node| {
            if let Self::Parameter(symbol) = node {
                symbols.push(*symbol);
            }
        });
        symbols
    }
}

struct Parser<'a, 's> {
    whole: &'a str,
    rest: &'a str,
    depth: usize,
    grammar: Grammar,
    symbols: &'s mut Symbols<'a>,
    /// The functions whose bodies this text is within, and the arguments of the last.
    callers: Vec<&'a str>,
    arguments: Vec<(&'a str, Value)>,
}

impl<'a> Parser<'a, '_> {
    fn all(mut self) -> Result<Value> {
        let value = self.choice()?;
        match self.rest.trim() {
            "" => Ok(value),
            _ => Err(self.malformed()),
        }
    }

    fn choice(&mut self) -> Result<Value> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            bail!("an expression may nest at most {MAX_NESTING} deep");
        }
        let mut value = self.chain(0)?;
        if self.eat("?") {
            let then = self.choice()?;
            self.expect(":")?;
            value = Expr::Choice(Box::new([value, then, self.choice()?]));
        }
        self.depth -= 1;
        Ok(value)
    }

    /// Operands joined by operators of this precedence.
    fn chain(&mut self, precedence: usize) -> Result<Value> {
        const PRODUCT: usize = Operator::Multiply.precedence();
        const POWER: usize = Operator::Power.precedence();
        let operand = |this: &mut Self| match precedence {
            // A sign applies after a power: -2^2 is -4.
            PRODUCT => this.signed(|this| this.chain(POWER)),
            POWER => this.signed(Self::atom),
            _ => this.chain(precedence + 1),
        };
        let signs = Operator::SPELLINGS.iter();
        let signs = signs.filter(|(_, operator)| operator.precedence() == precedence);
        let mut value = operand(self)?;
        while let Some(&(_, operator)) = signs.clone().find(|(sign, _)| self.eat(sign)) {
            let operand = operand(self)?;
            value = match (operator, self.grammar) {
                (Operator::Power, Grammar::Formula) => {
                    shallow(binary(Binary::PowOfMagnitude, value, operand))?
                }
                _ => value.join(operator, operand),
            };
        }
        Ok(value)
    }

    fn signed(&mut self, operand: impl FnOnce(&mut Self) -> Result<Value>) -> Result<Value> {
        let negation = (!self.eat("+") && self.eat("-")).then_some(Unary::Negate);
        let inversion = self.eat("!").then_some(Unary::Not);
        Ok(inversion
            .into_iter()
            .chain(negation)
            .fold(operand(self)?, Expr::of))
    }

    fn atom(&mut self) -> Result<Value> {
        for (open, close) in [("(", ")"), ("{", "}"), ("'", "'")] {
            if self.eat(open) {
                let value = self.choice()?;
                return self.expect(close).map(|()| value);
            }
        }
        if let Some((value, rest)) = leading_number(self.rest) {
            self.rest = rest;
            return Ok(Expr::Number(value));
        }
        let after = self
            .rest
            .trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
        let name = &self.rest[..self.rest.len() - after.len()];
        if name.is_empty() {
            return Err(self.malformed());
        }
        self.rest = after;
        if self.eat("(") {
            return self.call(name);
        }
        if let Some((_, argument)) = self.arguments.iter().find(|it| it.0 == name) {
            self.symbols.count_copied(argument.size())?;
            return Ok(argument.clone());
        }
        self.symbols.reads_temperature |= name == "temper";
        Ok(Expr::Parameter(self.symbols.intern(name)))
    }

    fn call(&mut self, name: &'a str) -> Result<Value> {
        let own = self.symbols.macros.find(name);
        if own.is_none() && matches!(name, "v" | "i") {
            return self.reading(name);
        }
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() {
                self.expect(",")?;
            }
            arguments.push(self.choice()?);
        }
        if let Some(function) = own {
            return self.expand(name, function, arguments);
        }
        let count = arguments.len();
        if copies_arguments(name) {
            self.symbols
                .count_copied(arguments.iter().map(Value::size).sum())?;
        }
        let call = built_in(name, arguments, self.grammar);
        call.ok_or_else(|| unsupported(format!("the function `{name:.40}` of {count} values")))
    }

    fn expand(
        &mut self,
        name: &'a str,
        function: Macro<'a>,
        arguments: Vec<Value>,
    ) -> Result<Value> {
        let (wanted, given) = (function.parameters().count(), arguments.len());
        if wanted != given {
            bail!("the function `{name:.40}` takes {wanted} values, not {given}");
        }
        if self.callers.contains(&name) {
            bail!("the function `{name:.40}` calls itself");
        }
        self.symbols.count_copied(function.body.len())?;
        let body = Parser {
            whole: function.body.trim(),
            rest: function.body,
            depth: self.depth,
            grammar: self.grammar,
            symbols: self.symbols,
            callers: [&self.callers[..], &[name]].concat(),
            arguments: function.parameters().zip(arguments).collect(),
        };
        shallow(body.all()?)
    }

    /// What follows `v(` or `i(`.
    fn reading(&mut self, letter: &str) -> Result<Value> {
        if self.grammar == Grammar::Parameter {
            return Err(unsupported(format!(
                "`{letter}()` outside a behavioural source"
            )));
        }
        let (inside, rest) = self.rest.split_once(')').ok_or_else(|| self.malformed())?;
        self.rest = rest;
        let names = Words::new(inside).map(|name| self.symbols.intern(name));
        match (letter, &names.collect::<Vec<_>>()[..]) {
            ("v", &[net]) => Ok(Expr::Voltage(Box::new([net, self.symbols.intern("0")]))),
            ("v", &[plus, minus]) => Ok(Expr::Voltage(Box::new([plus, minus]))),
            ("i", &[source]) => Ok(Expr::Current(source)),
            _ => bail!("`v()` takes one or two nodes, and `i()` one element"),
        }
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.rest = self.rest.trim_start();
        let after = self.rest.strip_prefix(sign);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn expect(&mut self, sign: &str) -> Result<()> {
        if self.eat(sign) {
            Ok(())
        } else {
            Err(self.malformed())
        }
    }

    fn malformed(&self) -> Error {
        Error::input(format!(
            "`{:.60}` is neither a number nor an expression",
            self.whole
        ))
        .with_help("write values as 4.7k, 1Meg, 1e-9 or {2*r}")
    }
}

fn shallow(value: Value) -> Result<Value> {
    if value.depth() > MAX_TREE_DEPTH {
        bail!("this expression expands to one that nests over {MAX_TREE_DEPTH} deep");
    }
    Ok(value)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::expression::parameter;
    use crate::reader::scope::{Quantity, Scope};

    /// Random trees, each with its value in Rust's own arithmetic, for p = -1.5.
    fn trees() -> impl Strategy<Value = (Expr, f64)> {
        let number = (-40..40).prop_map(|n| (Expr::from(f64::from(n) / 8.0), f64::from(n) / 8.0));
        prop_oneof![number, Just((parameter("p"), -1.5))].prop_recursive(5, 40, 2, |tree| {
            (tree.clone(), tree, 0..6).prop_map(|((a, x), (b, y), operation)| match operation {
                0 => (a + b, x + y),
                1 => (a - b, x - y),
                2 => (a * b, x * y),
                3 if y != 0.0 => (a / b, x / y),
                4 => (a.max(b), x.max(y)),
                _ => (a.of(Unary::Negate), -x),
            })
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_written_tree_reads_back_with_its_value((tree, value) in trees()) {
            for text in [format!("{tree}"), format!("{{{tree:#}}}")] {
                let mut symbols = Symbols::default();
                let read = Value::parse(&text, &mut symbols).unwrap();
                let mut scope = Scope::new(symbols);
                scope.values.fill(Some(Quantity::exact(-1.5)));
                prop_assert_eq!(scope.evaluate(&read).unwrap(), value, "{}", text);
            }
        }
    }
}
