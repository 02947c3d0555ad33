//! A behavioural source's expression, as a shape that its instances share and the operands of each.

use std::cell::OnceCell;
use std::collections::HashMap;

use super::expression::{NORMAL, Symbol, Symbols, TIME, UNIFORM, Value};
use super::is_ground;
use super::item::Nets;
use crate::expression::{Expr, Operator};

/// An operand as written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Input<'a> {
    Parameter(Symbol),
    /// Of the subcircuit's net with this index.
    Voltage(u32),
    /// Through the subcircuit's element of this name.
    Current(&'a str),
    Time,
}

#[derive(Debug)]
pub(super) struct FormulaText<'a> {
    pub is_voltage: bool,
    pub shape: Expr<usize>,
    pub inputs: Vec<Input<'a>>,
    pub multiplier: Option<Value>,
    /// Where the shape is among the circuit's, once an instance has put it there.
    pub shape_index: OnceCell<usize>,
}

impl<'a> FormulaText<'a> {
    pub fn new(is_voltage: bool, value: Value, nets: &mut Nets<'a>, symbols: &Symbols<'a>) -> Self {
        let (mut inputs, mut known) = (Vec::new(), HashMap::new());
        let mut operand = |input: Input<'a>| {
            let next = inputs.len();
            let index = match input {
                // Each is a draw of its own.
                Input::Parameter(NORMAL | UNIFORM) => next,
                _ => *known.entry(input).or_insert(next),
            };
            inputs.extend((index == next).then_some(input));
            Expr::Parameter(index)
        };
        let mut shape = value;
        shape.replace_leaves(&mut |leaf| {
            Some(match leaf {
                Expr::Parameter(TIME) => operand(Input::Time),
                Expr::Parameter(symbol) => operand(Input::Parameter(*symbol)),
                Expr::Current(source) => operand(Input::Current(symbols.names[*source])),
                Expr::Voltage(ends) => {
                    let [plus, minus] = ends.map(|net| symbols.names[net]);
                    let mut voltage = |net| operand(Input::Voltage(nets.intern(net)));
                    match is_ground(minus) {
                        true => voltage(plus),
                        false => voltage(plus).join(Operator::Subtract, voltage(minus)),
                    }
                }
                _ => return None,
            })
        });
        Self {
            is_voltage,
            shape,
            inputs,
            multiplier: None,
            shape_index: OnceCell::new(),
        }
    }
}
