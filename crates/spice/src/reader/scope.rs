//! Evaluates expressions, with the parameters as they are at one point of the hierarchy.

use std::cell::Cell;
use std::collections::HashMap;

use super::expression::{NORMAL, Symbol, Symbols, UNIFORM, Value};
use super::random::Generator;
use super::unsupported;
use crate::expression::{Expr, Operator};
use crate::{Error, Result};

/// A number, and whether another seed would give another.
#[derive(Debug, Clone, Copy)]
pub(super) struct Quantity {
    pub value: f64,
    pub is_drawn: bool,
}

impl Quantity {
    pub fn exact(value: f64) -> Self {
        let is_drawn = false;
        Self { value, is_drawn }
    }

    fn is_always_zero(self) -> bool {
        self.value == 0.0 && !self.is_drawn
    }

    fn joined(self, operator: Operator, other: Self) -> Self {
        // Kits turn their statistics off by a factor of 0.
        let is_off = match operator {
            Operator::Multiply => self.is_always_zero() || other.is_always_zero(),
            Operator::Divide => self.is_always_zero(),
            _ => false,
        };
        Self {
            value: operator.apply(self.value, other.value),
            is_drawn: (self.is_drawn || other.is_drawn) && !is_off,
        }
    }
}

#[derive(Debug)]
pub(super) struct Scope<'a> {
    pub names: Vec<&'a str>,
    pub values: Vec<Option<Quantity>>,
    /// Why a library's parameter has no value, which matters only if it is used.
    pub faults: HashMap<Symbol, Error>,
    pub generator: Generator,
    /// How many results of [`Scope::evaluate`] have depended on a draw.
    pub drawn_results: Cell<usize>,
}

impl<'a> Scope<'a> {
    pub fn new(symbols: Symbols<'a>) -> Self {
        Self {
            values: vec![None; symbols.names.len()],
            names: symbols.names,
            faults: HashMap::new(),
            generator: Generator::new(1),
            drawn_results: Cell::new(0),
        }
    }

    /// A value for the circuit.
    pub fn evaluate(&self, value: &Value) -> Result<f64> {
        let Quantity { value, is_drawn } = self.quantity(value)?;
        let count = &self.drawn_results;
        count.set(count.get() + usize::from(is_drawn));
        Ok(value)
    }

    pub fn evaluate_all(&self, values: &[Value]) -> Result<Vec<f64>> {
        let mut numbers = Vec::with_capacity(values.len());
        for value in values {
            numbers.push(self.evaluate(value)?);
        }
        Ok(numbers)
    }

    /// A value for a parameter, which the circuit may never use.
    pub fn quantity(&self, value: &Value) -> Result<Quantity> {
        let result = self.run(value)?;
        if result.value.is_finite() {
            return Ok(result);
        }
        let help = "look for a division by zero, or a root, logarithm or `^` of a negative number";
        Err(Error::input("a value here is not a finite number").with_help(help))
    }

    fn run(&self, value: &Value) -> Result<Quantity> {
        Ok(match value {
            Expr::Number(number) => Quantity::exact(*number),
            Expr::Parameter(symbol) => match self.values[*symbol] {
                Some(quantity) => quantity,
                None => self.unbound(*symbol)?,
            },
            Expr::Voltage(_) | Expr::Current(_) => return Err(unsupported("a value that varies")),
            Expr::Unary(function, operand) => {
                let operand = self.run(operand)?;
                let value = function.apply(operand.value);
                Quantity { value, ..operand }
            }
            Expr::Binary(function, both) => {
                let (x, y) = (self.run(&both[0])?, self.run(&both[1])?);
                Quantity {
                    value: function.apply(x.value, y.value),
                    is_drawn: x.is_drawn || y.is_drawn,
                }
            }
            Expr::Choice(all) => {
                let [condition, then, otherwise] = all.each_ref().map(|it| self.run(it));
                let (then, otherwise, condition) = (then?, otherwise?, condition?);
                let chosen = [otherwise, then][usize::from(condition.value != 0.0)];
                let is_drawn = chosen.is_drawn || condition.is_drawn;
                Quantity { is_drawn, ..chosen }
            }
            Expr::Chain(chain) => {
                let mut result = self.run(&chain.first)?;
                for (operator, operand) in &chain.rest {
                    result = result.joined(*operator, self.run(operand)?);
                }
                result
            }
        })
    }

    fn unbound(&self, symbol: Symbol) -> Result<Quantity> {
        let is_drawn = true;
        let drawn = |value| Ok(Quantity { value, is_drawn });
        match (symbol, self.names[symbol]) {
            (NORMAL, _) => drawn(self.generator.normal()),
            (UNIFORM, _) => drawn(self.generator.uniform()),
            (_, "pi") => Ok(Quantity::exact(std::f64::consts::PI)),
            (_, name) => Err(self.faults.get(&symbol).cloned().unwrap_or_else(|| {
                Error::input(format!(
                    "`{name:.40}` is neither a number nor a defined parameter"
                ))
                .with_help("define it with `.param`, and not in terms of itself")
            })),
        }
    }
}
