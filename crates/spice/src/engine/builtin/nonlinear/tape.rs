//! A formula as a list of operations, which runs for several instances at once and is
//! differentiated by running it backwards.

use std::collections::HashMap;
use std::f64::consts::LN_10;

use crate::expression::{Binary, Expr, Operator, Unary};

pub(super) const LANES: usize = 8;
pub(super) type Lanes = [f64; LANES];

/// What ngspice divides by in place of zero. Decks rely on 0 / 0 being 0.
const LEAST_DIVISOR: f64 = 1e-32;

/// Its arguments are the places of earlier values. The operands have the first places.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Number(u64),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Infix(Operator, usize, usize),
    Choice([usize; 3]),
}

pub(super) struct Tape {
    operands: usize,
    operations: Vec<Operation>,
    result: usize,
}

/// Room for a tape's values, and for the result's derivative by each.
#[derive(Default)]
pub(super) struct Registers {
    pub values: Vec<Lanes>,
    pub slopes: Vec<Lanes>,
}

impl Registers {
    #[inline(always)]
    pub fn make_room(&mut self, tape: &Tape) {
        if self.values.len() < tape.size() {
            self.values.resize(tape.size(), [0.0; LANES]);
            self.slopes.resize(tape.size(), [0.0; LANES]);
        }
    }

    /// Where a formula has no derivative, as a root at 0, any value serves Newton's method.
    #[inline(always)]
    pub fn slope(&self, operand: usize, lane: usize) -> f64 {
        Some(self.slopes[operand][lane])
            .filter(|it| it.is_finite())
            .unwrap_or(0.0)
    }
}

#[inline(always)]
fn each(value: impl Fn(usize) -> f64) -> Lanes {
    std::array::from_fn(value)
}

/// For functions that cost a call for each lane.
#[inline(always)]
fn each_used(used: usize, value: impl Fn(usize) -> f64) -> Lanes {
    each(|lane| if lane < used { value(lane) } else { 0.0 })
}

#[inline(always)]
fn divisor(value: f64) -> f64 {
    if value == 0.0 { LEAST_DIVISOR } else { value }
}

impl Tape {
    pub fn of(shape: &Expr<usize>, operands: usize) -> Self {
        let mut tape = Self {
            operands,
            operations: Vec::new(),
            result: 0,
        };
        tape.result = tape.record(shape, &mut HashMap::new());
        tape
    }

    fn record(&mut self, shape: &Expr<usize>, known: &mut HashMap<Operation, usize>) -> usize {
        let operation = match shape {
            Expr::Parameter(operand) => return *operand,
            Expr::Number(number) => Operation::Number(number.to_bits()),
            Expr::Voltage(_) | Expr::Current(_) => Operation::Number(f64::NAN.to_bits()),
            Expr::Unary(function, x) => Operation::Unary(*function, self.record(x, known)),
            Expr::Binary(function, both) => {
                let [x, y] = both.each_ref().map(|it| self.record(it, known));
                Operation::Binary(*function, x, y)
            }
            Expr::Choice(all) => Operation::Choice(all.each_ref().map(|it| self.record(it, known))),
            Expr::Chain(chain) => {
                let first = self.record(&chain.first, known);
                return chain.rest.iter().fold(first, |x, (operator, operand)| {
                    let y = self.record(operand, known);
                    self.place_of(Operation::Infix(*operator, x, y), known)
                });
            }
        };
        self.place_of(operation, known)
    }

    /// A part that a formula repeats is worked out once.
    fn place_of(&mut self, operation: Operation, known: &mut HashMap<Operation, usize>) -> usize {
        *known.entry(operation).or_insert_with(|| {
            self.operations.push(operation);
            self.size() - 1
        })
    }

    pub fn size(&self) -> usize {
        self.operands + self.operations.len()
    }

    /// The result in the first `used` lanes, for the operands at the start of `values`.
    #[inline(always)]
    pub fn run(&self, values: &mut [Lanes], used: usize) -> Lanes {
        for (&operation, place) in self.operations.iter().zip(self.operands..) {
            values[place] = match operation {
                Operation::Number(bits) => [f64::from_bits(bits); LANES],
                Operation::Unary(function, x) => {
                    let x = &values[x];
                    match function {
                        Unary::Negate => each(|i| -x[i]),
                        Unary::Sqrt => each(|i| x[i].sqrt()),
                        _ => each_used(used, |i| function.apply(x[i])),
                    }
                }
                Operation::Binary(function, x, y) => {
                    let (x, y) = (&values[x], &values[y]);
                    match function {
                        Binary::Min => each(|i| x[i].min(y[i])),
                        Binary::Max => each(|i| x[i].max(y[i])),
                        _ => each_used(used, |i| function.apply(x[i], y[i])),
                    }
                }
                Operation::Infix(operator, x, y) => {
                    let (x, y) = (&values[x], &values[y]);
                    match operator {
                        Operator::Add => each(|i| x[i] + y[i]),
                        Operator::Subtract => each(|i| x[i] - y[i]),
                        Operator::Multiply => each(|i| x[i] * y[i]),
                        Operator::Divide => each(|i| x[i] / divisor(y[i])),
                        _ => each_used(used, |i| operator.apply(x[i], y[i])),
                    }
                }
                Operation::Choice(all) => {
                    let [test, then, otherwise] = all.map(|place| &values[place]);
                    each(|i| {
                        if test[i] != 0.0 {
                            then[i]
                        } else {
                            otherwise[i]
                        }
                    })
                }
            };
        }
        values[self.result]
    }

    /// After [`Tape::run`], puts the derivative by each operand at the start of `slopes`.
    #[inline(always)]
    pub fn differentiate(&self, values: &[Lanes], slopes: &mut [Lanes], used: usize) {
        slopes[..self.size()].fill([0.0; LANES]);
        slopes[self.result] = [1.0; LANES];
        for (index, &operation) in self.operations.iter().enumerate().rev() {
            let (result, outer) = (
                &values[self.operands + index],
                slopes[self.operands + index],
            );
            // A branch that is not taken may have no derivative, and must not spoil the sum.
            let mut add = |place: usize, inner: Lanes| {
                let term = each(|i| {
                    if outer[i] == 0.0 {
                        0.0
                    } else {
                        outer[i] * inner[i]
                    }
                });
                slopes[place] = each(|i| slopes[place][i] + term[i]);
            };
            let (places, both) = match operation {
                Operation::Number(_) => continue,
                Operation::Unary(function, at) => {
                    let slope = |i: usize| unary_slope(function, values[at][i], result[i]);
                    add(at, each_used(used, slope));
                    continue;
                }
                Operation::Binary(function, x, y) => {
                    let arguments = [&values[x], &values[y]];
                    ([x, y], binary_slopes(function, arguments, result, used))
                }
                Operation::Infix(operator, x, y) => {
                    let arguments = [&values[x], &values[y]];
                    ([x, y], infix_slopes(operator, arguments, result, used))
                }
                Operation::Choice([test, then, otherwise]) => {
                    let taken = each(|i| f64::from(values[test][i] != 0.0));
                    ([then, otherwise], [taken, each(|i| 1.0 - taken[i])])
                }
            };
            add(places[0], both[0]);
            add(places[1], both[1]);
        }
    }
}

/// The derivative at `x`, where the function is `y`.
#[inline(always)]
fn unary_slope(function: Unary, x: f64, y: f64) -> f64 {
    match function {
        Unary::Brackets => 1.0,
        Unary::Negate => -1.0,
        Unary::Sqrt => 0.5 / y,
        Unary::Exp => y,
        Unary::Ln => x.recip(),
        Unary::Log10 => (x * LN_10).recip(),
        Unary::Abs => x.signum(),
        Unary::Sin => x.cos(),
        Unary::Cos => -x.sin(),
        Unary::Tan => 1.0 + y * y,
        Unary::Asin => (1.0 - x * x).sqrt().recip(),
        Unary::Acos => -(1.0 - x * x).sqrt().recip(),
        Unary::Atan => (1.0 + x * x).recip(),
        Unary::Sinh => x.cosh(),
        Unary::Cosh => x.sinh(),
        Unary::Tanh => 1.0 - y * y,
        Unary::Square => 2.0 * x,
        Unary::Not | Unary::Floor | Unary::Ceil | Unary::Truncate | Unary::Round | Unary::Sign => {
            0.0
        }
    }
}

#[inline(always)]
fn binary_slopes(function: Binary, [x, y]: [&Lanes; 2], result: &Lanes, used: usize) -> [Lanes; 2] {
    match function {
        Binary::Min | Binary::Max => {
            let first = each(|i| f64::from(result[i] == x[i]));
            [first, each(|i| 1.0 - first[i])]
        }
        Binary::Pow | Binary::PowOfMagnitude => power_slopes([x, y], result, used),
    }
}

#[inline(always)]
fn infix_slopes(
    operator: Operator,
    [x, y]: [&Lanes; 2],
    result: &Lanes,
    used: usize,
) -> [Lanes; 2] {
    match operator {
        Operator::Add => [[1.0; LANES]; 2],
        Operator::Subtract => [[1.0; LANES], [-1.0; LANES]],
        Operator::Multiply => [*y, *x],
        Operator::Divide => {
            let inverse = each(|i| divisor(y[i]).recip());
            [inverse, each(|i| -result[i] * inverse[i])]
        }
        Operator::Remainder => [[1.0; LANES], each(|i| (result[i] - x[i]) / y[i])],
        Operator::Power => power_slopes([x, y], result, used),
        Operator::Or
        | Operator::And
        | Operator::Equal
        | Operator::Unequal
        | Operator::AtMost
        | Operator::AtLeast
        | Operator::Less
        | Operator::Greater => [[0.0; LANES]; 2],
    }
}

/// These hold whichever sign a power gives to a negative base.
fn power_slopes([x, y]: [&Lanes; 2], result: &Lanes, used: usize) -> [Lanes; 2] {
    let slopes = |i: usize| match x[i] {
        0.0 => [f64::from(y[i] == 1.0), 0.0],
        base => [y[i] * result[i] / base, result[i] * base.abs().ln()],
    };
    [0, 1].map(|argument| each_used(used, |i| slopes(i)[argument]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_derivative_matches_a_finite_difference() {
        let (x, y) = (|| Expr::Parameter(0), || Expr::Parameter(1));
        let product = || x().join(Operator::Multiply, y());
        let unary = Unary::SPELLINGS.iter().map(|it| product().of(it.1));
        let binary = (Binary::SPELLINGS.iter()).map(|it| Expr::Binary(it.1, [x(), y()].into()));
        let infix = Operator::SPELLINGS
            .iter()
            .map(|it| y().join(it.1, product()));
        let test = x().join(Operator::Less, Expr::Number(0.0));
        let choice = Expr::Choice([test, product(), x().of(Unary::Sqrt)].into());
        let mut compared = 0;
        for shape in unary.chain(binary).chain(infix).chain([choice]) {
            let tape = Tape::of(&shape, 2);
            let (mut values, mut slopes) = (vec![[0.0; LANES]; 9], vec![[0.0; LANES]; 9]);
            for [x, y] in [[0.31, 0.73], [-0.43, 2.0], [1.7, 0.41], [1.3, 1.9]] {
                values[0][..5].copy_from_slice(&[x, x + 1e-6, x - 1e-6, x, x]);
                values[1][..5].copy_from_slice(&[y, y, y, y + 1e-6, y - 1e-6]);
                let results = tape.run(&mut values, 5);
                tape.differentiate(&values, &mut slopes, 5);
                for operand in 0..2 {
                    let expected = (results[2 * operand + 1] - results[2 * operand + 2]) / 2e-6;
                    let error = (slopes[operand][0] - expected).abs() / (1.0 + expected.abs());
                    assert!(expected.is_nan() || error < 1e-6, "{shape:?} at {x}, {y}");
                    compared += usize::from(expected.abs() > 0.0);
                }
            }
        }
        assert!(compared > 150, "{compared}");
    }
}
