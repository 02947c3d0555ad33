//! Arithmetic on parameters, compiled once and evaluated for each instance.

use std::collections::HashMap;

use super::unsupported;
use super::words::{leading_number, number};
use crate::{Error, Result};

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

/// A step of a formula in postfix order.
#[derive(Debug, Clone, Copy)]
pub(super) enum Step {
    Number(f64),
    Parameter(Symbol),
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
    Choose,
}

#[derive(Debug, Clone)]
pub(super) enum Value {
    Number(f64),
    Formula(Box<[Step]>),
}

impl Value {
    pub fn parse<'a>(text: &'a str, symbols: &mut Symbols<'a>) -> Result<Self> {
        if let Some(value) = number(text) {
            return Ok(Self::Number(value));
        }
        let mut compiler = Compiler {
            whole: text,
            rest: text,
            steps: Vec::new(),
            depth: 0,
            symbols,
        };
        compiler.choice()?;
        match compiler.rest.trim() {
            "" => Ok(Self::Formula(compiler.steps.into())),
            _ => Err(compiler.malformed()),
        }
    }

    fn steps(&self) -> &[Step] {
        match self {
            Self::Number(_) => &[],
            Self::Formula(steps) => steps,
        }
    }

    /// How many numbers and operations it is.
    pub fn size(&self) -> usize {
        self.steps().len().max(1)
    }

    pub fn parameters(&self) -> impl Iterator<Item = Symbol> {
        self.steps().iter().filter_map(|step| match step {
            Step::Parameter(symbol) => Some(*symbol),
            _ => None,
        })
    }
}

/// The value that each parameter has at the present point of the hierarchy.
#[derive(Debug)]
pub(super) struct Scope<'a> {
    pub names: Vec<&'a str>,
    pub values: Vec<Option<f64>>,
    stack: Vec<f64>,
}

impl<'a> Scope<'a> {
    pub fn new(symbols: Symbols<'a>) -> Self {
        Self {
            values: vec![None; symbols.names.len()],
            names: symbols.names,
            stack: Vec::new(),
        }
    }

    pub fn evaluate(&mut self, value: &Value) -> Result<f64> {
        let result = match value {
            Value::Number(number) => *number,
            Value::Formula(steps) => self.run(steps)?,
        };
        match result.is_finite() {
            true => Ok(result),
            false => Err(
                Error::input("a value here is not a finite number").with_help(
                    "look for a division by zero, or a root, logarithm or `^` of a negative number",
                ),
            ),
        }
    }

    pub fn evaluate_all(&mut self, values: &[Value]) -> Result<Vec<f64>> {
        let mut numbers = Vec::with_capacity(values.len());
        for value in values {
            numbers.push(self.evaluate(value)?);
        }
        Ok(numbers)
    }

    fn run(&mut self, steps: &[Step]) -> Result<f64> {
        self.stack.clear();
        for step in steps {
            let mut pop = || self.stack.pop().expect("the compiler balances the stack");
            let result = match *step {
                Step::Number(number) => number,
                Step::Parameter(symbol) => self.parameter(symbol)?,
                Step::Unary(function) => function(pop()),
                Step::Binary(function) => {
                    let right = pop();
                    function(pop(), right)
                }
                Step::Choose => {
                    let (otherwise, then) = (pop(), pop());
                    if pop() != 0.0 { then } else { otherwise }
                }
            };
            self.stack.push(result);
        }
        Ok(self.stack[0])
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

type Operator = (&'static str, fn(f64, f64) -> f64);

/// Binary operators, from the loosest to the tightest. All group from the left, as in ngspice.
const OPERATORS: [&[Operator]; 6] = [
    &[("||", |a, b| f64::from(a != 0.0 || b != 0.0))],
    &[("&&", |a, b| f64::from(a != 0.0 && b != 0.0))],
    &[
        ("==", |a, b| f64::from(a == b)),
        ("!=", |a, b| f64::from(a != b)),
        ("<>", |a, b| f64::from(a != b)),
        ("<=", |a, b| f64::from(a <= b)),
        (">=", |a, b| f64::from(a >= b)),
        ("<", |a, b| f64::from(a < b)),
        (">", |a, b| f64::from(a > b)),
    ],
    &[("+", |a, b| a + b), ("-", |a, b| a - b)],
    &[
        ("*", |a, b| a * b),
        ("/", |a, b| a / b),
        ("%", |a, b| a % b),
    ],
    &[("**", power), ("^", power)],
];
const PRODUCT_LEVEL: usize = 4;

/// Simulators disagree on the sign of a negative number's odd power, so that has no value.
fn power(base: f64, exponent: f64) -> f64 {
    match base < 0.0 && exponent % 2.0 != 0.0 {
        true => f64::NAN,
        false => base.powf(exponent),
    }
}

fn function(name: &str, arguments: usize) -> Option<Step> {
    Some(match (name, arguments) {
        ("sqrt", 1) => Step::Unary(f64::sqrt),
        ("exp", 1) => Step::Unary(f64::exp),
        ("ln" | "log", 1) => Step::Unary(f64::ln),
        ("log10", 1) => Step::Unary(f64::log10),
        ("abs", 1) => Step::Unary(f64::abs),
        ("sin", 1) => Step::Unary(f64::sin),
        ("cos", 1) => Step::Unary(f64::cos),
        ("tan", 1) => Step::Unary(f64::tan),
        ("asin", 1) => Step::Unary(f64::asin),
        ("acos", 1) => Step::Unary(f64::acos),
        ("atan" | "arctan", 1) => Step::Unary(f64::atan),
        ("sinh", 1) => Step::Unary(f64::sinh),
        ("cosh", 1) => Step::Unary(f64::cosh),
        ("tanh", 1) => Step::Unary(f64::tanh),
        ("floor", 1) => Step::Unary(f64::floor),
        ("ceil", 1) => Step::Unary(f64::ceil),
        ("int", 1) => Step::Unary(f64::trunc),
        ("nint", 1) => Step::Unary(f64::round_ties_even),
        ("sqr", 1) => Step::Unary(|x| x * x),
        ("sgn", 1) => Step::Unary(|x| f64::from(x > 0.0) - f64::from(x < 0.0)),
        ("min", 2) => Step::Binary(f64::min),
        ("max", 2) => Step::Binary(f64::max),
        ("pow", 2) => Step::Binary(f64::powf),
        ("pwr", 2) => Step::Binary(|x, y| x.abs().powf(y)),
        ("ternary_fcn", 3) => Step::Choose,
        _ => return None,
    })
}

struct Compiler<'a, 's> {
    whole: &'a str,
    rest: &'a str,
    steps: Vec<Step>,
    depth: usize,
    symbols: &'s mut Symbols<'a>,
}

impl Compiler<'_, '_> {
    fn choice(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(Error::input(format!(
                "an expression may nest at most {MAX_NESTING} deep"
            )));
        }
        self.binary(0)?;
        if self.eat("?") {
            self.choice()?;
            self.expect(":")?;
            self.choice()?;
            self.steps.push(Step::Choose);
        }
        self.depth -= 1;
        Ok(())
    }

    fn binary(&mut self, level: usize) -> Result<()> {
        let Some(operators) = OPERATORS.get(level) else {
            return self.signed(Self::atom);
        };
        let operand = |this: &mut Self| match level {
            // A sign applies after a power: -2^2 is -4.
            PRODUCT_LEVEL => this.signed(|this| this.binary(level + 1)),
            _ => this.binary(level + 1),
        };
        operand(self)?;
        while let Some(&(_, operation)) = operators.iter().find(|(sign, _)| self.eat(sign)) {
            operand(self)?;
            self.steps.push(Step::Binary(operation));
        }
        Ok(())
    }

    fn signed(&mut self, operand: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let negative = !self.eat("+") && self.eat("-");
        let inverted = self.eat("!");
        operand(self)?;
        self.steps
            .extend(inverted.then_some(Step::Unary(|x| f64::from(x == 0.0))));
        self.steps.extend(negative.then_some(Step::Unary(|x| -x)));
        Ok(())
    }

    fn atom(&mut self) -> Result<()> {
        for (open, close) in [("(", ")"), ("{", "}"), ("'", "'")] {
            if self.eat(open) {
                self.choice()?;
                return self.expect(close);
            }
        }
        if let Some((value, rest)) = leading_number(self.rest) {
            self.rest = rest;
            self.steps.push(Step::Number(value));
            return Ok(());
        }
        let after = self
            .rest
            .trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
        let name = &self.rest[..self.rest.len() - after.len()];
        if name.is_empty() {
            return Err(self.malformed());
        }
        self.rest = after;
        let step = match self.eat("(") {
            true => self.call(name)?,
            false => Step::Parameter(self.symbols.intern(name)),
        };
        self.steps.push(step);
        Ok(())
    }

    fn call(&mut self, name: &str) -> Result<Step> {
        let mut arguments = 0;
        while arguments == 0 || self.eat(",") {
            self.choice()?;
            arguments += 1;
        }
        self.expect(")")?;
        let unknown = || unsupported(format!("the function `{name:.40}` of {arguments} values"));
        function(name, arguments).ok_or_else(unknown)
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
