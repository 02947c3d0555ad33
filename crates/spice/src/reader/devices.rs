//! What the flat circuit knows of its behavioural sources, diodes and transistors.

use super::Node;

/// What a behavioural source gives.
#[derive(Debug, Clone)]
pub(crate) struct Formula {
    /// An index into [`Circuit::shapes`](super::Circuit::shapes), which all instances of one
    /// statement share. In a shape, `Expr::Parameter(k)` is `operands[k]`, and there is no
    /// `Expr::Voltage` or `Expr::Current`.
    pub shape: usize,
    /// In all instances of a shape, the same ones are constants.
    pub operands: Box<[Operand]>,
    /// How many such current sources are in parallel; 1 for a voltage source.
    pub copies: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Operand {
    Constant(f64),
    Voltage(Node),
    /// Through the element with this index, which has a branch current.
    Current(usize),
    Time,
}

/// The `name=value` pairs of a statement, evaluated, in lower case and in the order written.
pub(crate) type Settings = Vec<(String, f64)>;

/// A `.model`, or one bin of it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Card {
    /// Without what a bin adds, such as `.3`.
    pub name: String,
    pub settings: Settings,
}

/// Diodes that differ in nothing but their nets and number.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DiodeKind {
    /// Its `rs` is a resistor of the circuit already.
    pub card: Card,
    pub area: f64,
    pub celsius: f64,
}

/// Transistors that differ in nothing but their nets, number and mismatch.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TransistorKind {
    pub is_p_channel: bool,
    /// The model; or each of its bins that holds this size, edges included, in the deck's order.
    pub bins: Vec<Card>,
    /// As written, before `.options scale`; without `m`, `delvto`, `mulu0`, `temp` and `dtemp`.
    pub instance: Settings,
    pub celsius: f64,
}

/// A MOS transistor. Its element's `plus` is the drain, and `minus` the source.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transistor {
    pub gate: Node,
    pub bulk: Node,
    /// An index into [`Circuit::transistor_kinds`](super::Circuit::transistor_kinds).
    pub kind: usize,
    /// SPICE's `delvto`, in volts.
    pub threshold_shift: f64,
    /// SPICE's `mulu0`.
    pub mobility_factor: f64,
    pub copies: f64,
}

/// What `.options` says that bears on devices.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct DeviceOptions {
    /// The conductance across each junction, in siemens.
    pub gmin: f64,
    /// The metres in a unit of a transistor's width and length.
    pub scale: f64,
    /// `tnom`, in °C.
    pub nominal_celsius: f64,
}

impl Default for DeviceOptions {
    fn default() -> Self {
        Self {
            gmin: 1e-12,
            scale: 1.0,
            nominal_celsius: 27.0,
        }
    }
}
