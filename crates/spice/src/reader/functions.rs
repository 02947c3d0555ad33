//! The functions that an expression may call, each as a tree of the few that engines know.

use super::expression::{Grammar, NORMAL, UNIFORM, Value};
use crate::expression::Operator::{Add, Divide, Multiply};
use crate::expression::{Binary, Expr, Unary};

fn named<F: Copy>(spellings: &[(&str, F)], name: &str) -> Option<F> {
    spellings.iter().find(|it| it.0 == name).map(|it| it.1)
}

pub(super) fn binary(function: Binary, x: Value, y: Value) -> Value {
    Expr::Binary(function, Box::new([x, y]))
}

/// Whether [`built_in`] may copy the arguments of this function.
pub(super) fn copies_arguments(name: &str) -> bool {
    matches!(name, "pwr" | "limit")
}

/// A call of one of SPICE's own functions, if it has one of this name and so many arguments.
pub(super) fn built_in(name: &str, arguments: Vec<Value>, grammar: Grammar) -> Option<Value> {
    match arguments.len() {
        1 => of_one(name, arguments.try_into().ok()?),
        2 => of_two(name, arguments.try_into().ok()?, grammar),
        _ => of_three(name, arguments.try_into().ok()?),
    }
}

fn of_one(name: &str, [x]: [Value; 1]) -> Option<Value> {
    Some(match name {
        "u" => (x.of(Unary::Sign).join(Add, Expr::Number(1.0))).join(Multiply, Expr::Number(0.5)),
        "uramp" => binary(Binary::Max, x, Expr::Number(0.0)),
        "u2" => clamped(x, Expr::Number(0.0), Expr::Number(1.0)),
        _ => x.of(named(Unary::SPELLINGS, name)?),
    })
}

fn of_two(name: &str, [x, y]: [Value; 2], grammar: Grammar) -> Option<Value> {
    let draw = Expr::Parameter(UNIFORM);
    Some(match (name, grammar) {
        ("aunif", _) => x.join(Add, y.join(Multiply, draw)),
        ("unif", _) => varied(x, y.join(Multiply, draw)),
        ("limit", _) => x.join(Add, y.join(Multiply, draw.of(Unary::Sign))),
        // In ngspice's behavioural sources it is `pow` that drops the sign, and `pwr` keeps it.
        ("pow", Grammar::Formula) => binary(Binary::PowOfMagnitude, x, y),
        ("pwr", Grammar::Formula) => {
            let sign = x.clone().of(Unary::Sign);
            sign.join(Multiply, binary(Binary::PowOfMagnitude, x, y))
        }
        _ => binary(named(Binary::SPELLINGS, name)?, x, y),
    })
}

fn of_three(name: &str, [x, y, z]: [Value; 3]) -> Option<Value> {
    let deviation = |spread: Value, sigmas: Value| {
        let sigma = match sigmas {
            Expr::Number(0.0) => sigmas,
            _ => spread.join(Divide, sigmas),
        };
        sigma.join(Multiply, Expr::Parameter(NORMAL))
    };
    Some(match name {
        "ternary_fcn" | "if" => Expr::Choice(Box::new([x, y, z])),
        // The middle one of the three, as in LTspice.
        "limit" => {
            let least = binary(Binary::Min, y.clone(), z.clone());
            clamped(x, least, binary(Binary::Max, y, z))
        }
        "agauss" => x.join(Add, deviation(y, z)),
        "gauss" => varied(x, deviation(y, z)),
        _ => return None,
    })
}

fn clamped(x: Value, least: Value, most: Value) -> Value {
    binary(Binary::Min, binary(Binary::Max, x, least), most)
}

fn varied(nominal: Value, fraction: Value) -> Value {
    nominal.join(Multiply, Expr::Number(1.0).join(Add, fraction))
}
