//! Expressions as trees: what the reader parses, and what behavioural sources are built from.

use std::{fmt, iter, ops};

use crate::netlist::{Name, Number};

/// An enum of functions of the given arguments, with SPICE's spellings and the value of each.
macro_rules! functions {
    ($(#[$doc:meta])* $kind:ident($($argument:ident),*) {
        $($variant:ident: $name:literal $(| $alias:literal)* => $value:expr,)*
    }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum $kind {
            $(#[doc = stringify!($value)] $variant,)*
        }

        impl $kind {
            pub(crate) const SPELLINGS: &[(&str, Self)] =
                &[$(($name, Self::$variant), $(($alias, Self::$variant),)*)*];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub(crate) fn apply(self, $($argument: f64),*) -> f64 {
                match self {
                    $(Self::$variant => $value,)*
                }
            }
        }
    };
}

functions! {
    /// A function of one value. `Brackets` only writes them.
    Unary(x) {
        Brackets: "" => x,
        Negate: "-" => -x,
        Not: "!" => f64::from(x == 0.0),
        Sqrt: "sqrt" => x.sqrt(),
        Exp: "exp" => x.exp(),
        Ln: "ln" | "log" => x.ln(),
        Log10: "log10" => x.log10(),
        Abs: "abs" => x.abs(),
        Sin: "sin" => x.sin(),
        Cos: "cos" => x.cos(),
        Tan: "tan" => x.tan(),
        Asin: "asin" => x.asin(),
        Acos: "acos" => x.acos(),
        Atan: "atan" | "arctan" => x.atan(),
        Sinh: "sinh" => x.sinh(),
        Cosh: "cosh" => x.cosh(),
        Tanh: "tanh" => x.tanh(),
        Floor: "floor" => x.floor(),
        Ceil: "ceil" => x.ceil(),
        Truncate: "int" => x.trunc(),
        Round: "nint" => x.round_ties_even(),
        Square: "sqr" => x * x,
        Sign: "sgn" => f64::from(x > 0.0) - f64::from(x < 0.0),
    }
}

functions! {
    /// A function of two values.
    Binary(x, y) {
        Min: "min" => x.min(y),
        Max: "max" => x.max(y),
        Pow: "pow" => x.powf(y),
        PowOfMagnitude: "pwr" => x.abs().powf(y),
    }
}

functions! {
    /// An infix operator. A sign comes before any that it begins with.
    Operator(x, y) {
        Or: "||" => f64::from(x != 0.0 || y != 0.0),
        And: "&&" => f64::from(x != 0.0 && y != 0.0),
        Equal: "==" => f64::from(x == y),
        Unequal: "!=" | "<>" => f64::from(x != y),
        AtMost: "<=" => f64::from(x <= y),
        AtLeast: ">=" => f64::from(x >= y),
        Less: "<" => f64::from(x < y),
        Greater: ">" => f64::from(x > y),
        Add: "+" => x + y,
        Subtract: "-" => x - y,
        // Simulators disagree on the sign of a negative number's odd power, so that has no value.
        Power: "**" | "^" => if x < 0.0 && y % 2.0 != 0.0 { f64::NAN } else { x.powf(y) },
        Multiply: "*" => x * y,
        Divide: "/" => x / y,
        Remainder: "%" => x % y,
    }
}

impl Operator {
    /// How tightly it binds, from 0. All group from the left, as in ngspice.
    pub(crate) const fn precedence(self) -> usize {
        match self {
            Self::Or => 0,
            Self::And => 1,
            Self::Add | Self::Subtract => 3,
            Self::Multiply | Self::Divide | Self::Remainder => 4,
            Self::Power => 5,
            _ => 2,
        }
    }
}

/// An expression whose parameters and nets are named by an `N`.
#[derive(Debug, Clone, PartialEq)]
#[expect(missing_docs, reason = "the variants are SPICE's own terms")]
pub enum Expr<N = Name> {
    Number(f64),
    Parameter(N),
    /// Of the first net above the second.
    Voltage(Box<[N; 2]>),
    /// Through the voltage source of this name.
    Current(N),
    Unary(Unary, Box<Self>),
    Binary(Binary, Box<[Self; 2]>),
    /// The second if the first is not 0, and else the third.
    Choice(Box<[Self; 3]>),
    Chain(Box<Chain<N>>),
}

/// Operands joined by operators of one precedence. As one node, a long sum keeps the tree shallow.
#[derive(Debug, Clone, PartialEq)]
pub struct Chain<N> {
    pub(crate) first: Expr<N>,
    pub(crate) rest: Vec<(Operator, Expr<N>)>,
}

impl<N> Expr<N> {
    pub(crate) fn join(self, operator: Operator, operand: Self) -> Self {
        let mut chain = match self {
            Self::Chain(chain) if chain.rest[0].0.precedence() == operator.precedence() => chain,
            first => Box::new(Chain {
                first,
                rest: Vec::new(),
            }),
        };
        chain.rest.push((operator, operand));
        Self::Chain(chain)
    }

    /// A function of it.
    pub fn of(self, function: Unary) -> Self {
        Self::Unary(function, Box::new(self))
    }

    /// Calls `visit` on each node of the tree.
    pub(crate) fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        match self {
            Self::Number(_) | Self::Parameter(_) | Self::Voltage(_) | Self::Current(_) => {}
            Self::Unary(_, operand) => operand.walk(visit),
            Self::Binary(_, operands) => operands.iter().for_each(|it| it.walk(visit)),
            Self::Choice(operands) => operands.iter().for_each(|it| it.walk(visit)),
            Self::Chain(chain) => {
                chain.first.walk(visit);
                chain.rest.iter().for_each(|(_, it)| it.walk(visit));
            }
        }
    }

    /// Puts what `replacement` gives, if anything, in the place of each node that has no operands.
    pub(crate) fn replace_leaves(&mut self, replacement: &mut impl FnMut(&Self) -> Option<Self>) {
        let operands: &mut [Self] = match self {
            Self::Unary(_, operand) => std::slice::from_mut(operand),
            Self::Binary(_, operands) => &mut **operands,
            Self::Choice(operands) => &mut **operands,
            Self::Chain(chain) => {
                chain.first.replace_leaves(replacement);
                return chain
                    .rest
                    .iter_mut()
                    .for_each(|(_, it)| it.replace_leaves(replacement));
            }
            _ => return replacement(self).into_iter().for_each(|new| *self = new),
        };
        operands
            .iter_mut()
            .for_each(|it| it.replace_leaves(replacement));
    }

    /// How many nodes the longest way from its root to a leaf has.
    pub(crate) fn depth(&self) -> usize {
        1 + match self {
            Self::Number(_) | Self::Parameter(_) | Self::Voltage(_) | Self::Current(_) => 0,
            Self::Unary(_, operand) => operand.depth(),
            Self::Binary(_, operands) => operands.iter().map(Self::depth).fold(0, usize::max),
            Self::Choice(operands) => operands.iter().map(Self::depth).fold(0, usize::max),
            Self::Chain(chain) => {
                let depths = chain.rest.iter().map(|(_, it)| it.depth());
                depths.fold(chain.first.depth(), usize::max)
            }
        }
    }
}

/// v(net).
pub fn v(net: impl Into<Name>) -> Expr {
    across(net, "0")
}

/// v(plus) - v(minus).
pub fn across(plus: impl Into<Name>, minus: impl Into<Name>) -> Expr {
    Expr::Voltage(Box::new([plus.into(), minus.into()]))
}

/// A parameter of the subcircuit.
pub fn parameter(name: impl Into<Name>) -> Expr {
    Expr::Parameter(name.into())
}

impl Expr {
    /// The lesser of the two.
    pub fn min(&self, other: impl Into<Self>) -> Self {
        Self::Binary(Binary::Min, Box::new([self.clone(), other.into()]))
    }

    /// The greater of the two.
    pub fn max(&self, other: impl Into<Self>) -> Self {
        Self::Binary(Binary::Max, Box::new([self.clone(), other.into()]))
    }

    /// It to a power. Simulators differ where it is negative.
    pub fn pow(&self, exponent: f64) -> Self {
        Self::Binary(Binary::Pow, Box::new([self.clone(), exponent.into()]))
    }

    /// It times itself, which unlike [`Expr::pow`] is safe for any sign.
    pub fn squared(&self) -> Self {
        self * self
    }

    fn write_operand(&self, f: &mut fmt::Formatter<'_>, precedence: usize) -> fmt::Result {
        let needs_brackets = match self {
            Self::Number(number) => *number < 0.0,
            Self::Unary(function, _) => matches!(function, Unary::Negate | Unary::Not),
            Self::Chain(chain) => chain.rest[0].0.precedence() <= precedence,
            _ => false,
        };
        if needs_brackets {
            return write_call(f, "", std::slice::from_ref(self));
        }
        fmt::Display::fmt(self, f)
    }
}

fn write_call(f: &mut fmt::Formatter<'_>, name: &str, arguments: &[Expr]) -> fmt::Result {
    f.write_str(name)?;
    for (gap, argument) in iter::once("(").chain(iter::repeat(", ")).zip(arguments) {
        f.write_str(gap)?;
        fmt::Display::fmt(argument, f)?;
    }
    f.write_str(")")
}

/// As in a behavioural source, with each parameter in braces; or with `{:#}` as inside braces.
impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => Number(*number).fmt(f),
            Self::Parameter(name) if f.alternate() => name.fmt(f),
            Self::Parameter(name) => write!(f, "{{{name}}}"),
            Self::Voltage(nets) if nets[1].is_ground() => write!(f, "v({})", nets[0]),
            Self::Voltage(nets) => write!(f, "v({}, {})", nets[0], nets[1]),
            Self::Current(source) => write!(f, "i(V{source})"),
            Self::Unary(it, operand) => write_call(f, it.name(), std::slice::from_ref(operand)),
            Self::Binary(function, operands) => write_call(f, function.name(), &**operands),
            Self::Choice(operands) => write_call(f, "ternary_fcn", &**operands),
            Self::Chain(chain) => {
                let gap = if f.alternate() { "" } else { " " };
                chain.first.write_operand(f, chain.rest[0].0.precedence())?;
                chain.rest.iter().try_for_each(|(operator, operand)| {
                    write!(f, "{gap}{}{gap}", operator.name())?;
                    operand.write_operand(f, operator.precedence())
                })
            }
        }
    }
}

impl From<f64> for Expr {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&Self> for Expr {
    fn from(expression: &Self) -> Self {
        expression.clone()
    }
}

impl iter::Sum for Expr {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.reduce(ops::Add::add).unwrap_or(Self::Number(0.0))
    }
}

macro_rules! operator {
    ($trait:ident::$method:ident, $operator:ident) => {
        operator!($trait::$method, $operator, [T: Into<Expr>] Expr, T);
        operator!($trait::$method, $operator, [T: Into<Expr>] &Expr, T);
        operator!($trait::$method, $operator, [] f64, Expr);
        operator!($trait::$method, $operator, [] f64, &Expr);
    };
    ($trait:ident::$method:ident, $operator:ident, [$($generic:tt)*] $left:ty, $right:ty) => {
        impl<$($generic)*> ops::$trait<$right> for $left {
            type Output = Expr;

            fn $method(self, operand: $right) -> Expr {
                Expr::from(self).join(Operator::$operator, operand.into())
            }
        }
    };
}

operator!(Add::add, Add);
operator!(Sub::sub, Subtract);
operator!(Mul::mul, Multiply);
operator!(Div::div, Divide);
