//! A value that carries its derivatives by a transistor's drain, gate and source voltages.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// The three derivatives, then the value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Sloped([f64; 4]);

impl Sloped {
    pub const ZERO: Self = Self([0.0; 4]);

    pub fn new(value: f64, [drain, gate, source]: [f64; 3]) -> Self {
        Self([drain, gate, source, value])
    }

    pub fn value(self) -> f64 {
        self.0[3]
    }

    pub fn slopes(self) -> [f64; 3] {
        [self.0[0], self.0[1], self.0[2]]
    }

    /// A function of this, given its `value` and `slope` here.
    pub fn through(self, value: f64, slope: f64) -> Self {
        Self::new(value, (self * slope).slopes())
    }

    pub fn sqrt(self) -> Self {
        let root = self.value().sqrt();
        self.through(root, 0.5 / root)
    }

    pub fn min(self, other: Self) -> Self {
        if self.value() < other.value() {
            self
        } else {
            other
        }
    }

    pub fn positive_part(self) -> Self {
        -(-self).min(Self::ZERO)
    }
}

impl Add for Sloped {
    type Output = Self;

    fn add(self, Self(b): Self) -> Self {
        let a = self.0;
        Self([a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]])
    }
}

impl Add<f64> for Sloped {
    type Output = Self;

    fn add(self, constant: f64) -> Self {
        Self::new(self.value() + constant, self.slopes())
    }
}

impl Neg for Sloped {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Sub for Sloped {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul<f64> for Sloped {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        let a = self.0;
        Self([a[0] * factor, a[1] * factor, a[2] * factor, a[3] * factor])
    }
}

impl Mul for Sloped {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let sum = self * other.value() + other * self.value();
        Self::new(self.value() * other.value(), sum.slopes())
    }
}

impl Div for Sloped {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let ratio = self.value() / other.value();
        let change = (self - other * ratio) * other.value().recip();
        Self::new(ratio, change.slopes())
    }
}
