//! Expressions in parameters, parsed once and evaluated for each instance.

use std::collections::HashMap;

use super::unsupported;
use super::words::{leading_number, number};
use crate::expression::{Binary, Expr, Operator, Unary};
use crate::{Error, Result, bail};

const MAX_NESTING: usize = 100;

/// A parameter's index in [`Symbols`].
pub(super) type Symbol = usize;

/// The names of all parameters.
#[derive(Debug, Default)]
pub(super) struct Symbols<'a> {
    pub names: Vec<&'a str>,
    index: HashMap<&'a str, Symbol>,
}

impl<'a> Symbols<'a> {
    pub fn intern(&mut self, name: &'a str) -> Symbol {
        *self.index.entry(name).or_insert_with(|| {
            self.names.push(name);
            self.names.len() - 1
        })
    }
}

pub(super) type Value = Expr<Symbol>;

impl Value {
    pub(super) fn parse<'a>(text: &'a str, symbols: &mut Symbols<'a>) -> Result<Self> {
        if let Some(value) = number(text) {
            return Ok(Self::Number(value));
        }
        let mut parser = Parser {
            whole: text,
            rest: text,
            depth: 0,
            symbols,
        };
        let value = parser.choice()?;
        match parser.rest.trim() {
            "" => Ok(value),
            _ => Err(parser.malformed()),
        }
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

/// The value that each parameter has at the present point of the hierarchy.
#[derive(Debug)]
pub(super) struct Scope<'a> {
    pub names: Vec<&'a str>,
    pub values: Vec<Option<f64>>,
}

impl<'a> Scope<'a> {
    pub fn new(symbols: Symbols<'a>) -> Self {
        Self {
            values: vec![None; symbols.names.len()],
            names: symbols.names,
        }
    }

    pub fn evaluate(&self, value: &Value) -> Result<f64> {
        let result = self.run(value)?;
        if result.is_finite() {
            return Ok(result);
        }
        let help = "look for a division by zero, or a root, logarithm or `^` of a negative number";
        Err(Error::input("a value here is not a finite number").with_help(help))
    }

    pub fn evaluate_all(&self, values: &[Value]) -> Result<Vec<f64>> {
        let mut numbers = Vec::with_capacity(values.len());
        for value in values {
            numbers.push(self.evaluate(value)?);
        }
        Ok(numbers)
    }

    fn run(&self, value: &Value) -> Result<f64> {
        Ok(match value {
            Expr::Number(number) => *number,
            Expr::Parameter(symbol) => self.parameter(*symbol)?,
            Expr::Voltage(_) | Expr::Current(_) => return Err(unsupported("a value that varies")),
            Expr::Unary(function, operand) => function.apply(self.run(operand)?),
            Expr::Binary(function, both) => {
                function.apply(self.run(&both[0])?, self.run(&both[1])?)
            }
            Expr::Choice(all) => {
                let [condition, then, otherwise] = all.each_ref().map(|it| self.run(it));
                let (then, otherwise) = (then?, otherwise?);
                if condition? != 0.0 { then } else { otherwise }
            }
            Expr::Chain(chain) => {
                let mut result = self.run(&chain.first)?;
                for (operator, operand) in &chain.rest {
                    result = operator.apply(result, self.run(operand)?);
                }
                result
            }
        })
    }

    fn parameter(&self, symbol: Symbol) -> Result<f64> {
        let name = self.names[symbol];
        let constant = (name == "pi").then_some(std::f64::consts::PI);
        self.values[symbol].or(constant).ok_or_else(|| {
            Error::input(format!(
                "`{name:.40}` is neither a number nor a defined parameter"
            ))
            .with_help("define it with `.param`, and not in terms of itself")
        })
    }
}

struct Parser<'a, 's> {
    whole: &'a str,
    rest: &'a str,
    depth: usize,
    symbols: &'s mut Symbols<'a>,
}

impl Parser<'_, '_> {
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
            value = value.join(operator, operand(self)?);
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
        Ok(Expr::Parameter(self.symbols.intern(name)))
    }

    fn call(&mut self, name: &str) -> Result<Value> {
        fn named<F: Copy>(spellings: &[(&str, F)], name: &str) -> Option<F> {
            spellings.iter().find(|it| it.0 == name).map(|it| it.1)
        }
        let mut arguments = vec![self.choice()?];
        while self.eat(",") {
            arguments.push(self.choice()?);
        }
        self.expect(")")?;
        let count = arguments.len();
        let call = match count {
            1 => named(Unary::SPELLINGS, name).map(|it| arguments.remove(0).of(it)),
            2 => named(Binary::SPELLINGS, name)
                .and_then(|it| Some(Expr::Binary(it, arguments.try_into().ok()?))),
            _ if name == "ternary_fcn" => arguments.try_into().ok().map(Expr::Choice),
            _ => None,
        };
        call.ok_or_else(|| unsupported(format!("the function `{name:.40}` of {count} values")))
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::expression::parameter;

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
                scope.values.fill(Some(-1.5));
                prop_assert_eq!(scope.evaluate(&read).unwrap(), value, "{}", text);
            }
        }
    }
}
