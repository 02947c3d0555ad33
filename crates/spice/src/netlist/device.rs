//! What an element can be.

use std::sync::Arc;

use super::{Source, Subcircuit};
use crate::expression::Expr;

/// An element's type and values. A current flows from the port `p` through it to `n`.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the variants are SPICE's own terms")]
pub enum Device {
    Resistor(Expr),
    Capacitor(Expr),
    /// v(p) - v(n) = gain (v(cp) - v(cn)).
    Vcvs(Expr),
    /// Its current is siemens (v(cp) - v(cn)).
    Vccs(Expr),
    VoltageSource(Box<Source>),
    CurrentSource(Box<Source>),
    BehaviouralVoltage(Expr),
    BehaviouralCurrent(Expr),
    Mosfet(Box<Mosfet>),
    Passive(Box<Passive>),
    /// A subcircuit, with values for the parameters at these indices.
    Instance(Arc<Subcircuit>, Box<[(usize, f64)]>),
}

/// A transistor of a process kit. Lengths are in the kit's own unit.
#[derive(Debug, Clone)]
pub struct Mosfet {
    /// The kit's name for it.
    pub model: String,
    /// Whether the kit defines that as a subcircuit, and not as a `.model`.
    pub is_subcircuit: bool,
    /// Width and length.
    pub size: [f64; 2],
    /// The areas of the drain and of the source.
    pub areas: [f64; 2],
    /// Their perimeters.
    pub perimeters: [f64; 2],
}

/// A capacitor or a diode of a process kit.
#[derive(Debug, Clone)]
pub struct Passive {
    /// The kit's name for it.
    pub model: String,
    /// Whether it is a diode, whose first pin is the anode.
    pub is_diode: bool,
    /// Whether the kit defines it as a subcircuit, and not as a diode's `.model`.
    pub is_subcircuit: bool,
    /// Width and length, in the kit's own unit.
    pub size: [f64; 2],
    /// How its subcircuit takes that size.
    pub parameters: [(String, f64); 2],
}

impl Device {
    /// Its name in its kit and its size, if it is one of a kit's.
    pub(super) fn model(&self) -> Option<(&str, [f64; 2])> {
        match self {
            Self::Mosfet(it) => Some((&it.model, it.size)),
            Self::Passive(it) => Some((&it.model, it.size)),
            _ => None,
        }
    }

    /// What its name starts with. It is kept apart so that no name can change the type.
    pub(super) fn letter(&self) -> char {
        match self {
            Self::Resistor(_) => 'R',
            Self::Capacitor(_) => 'C',
            Self::Vcvs(_) => 'E',
            Self::Vccs(_) => 'G',
            Self::VoltageSource(_) => 'V',
            Self::CurrentSource(_) => 'I',
            Self::BehaviouralVoltage(_) | Self::BehaviouralCurrent(_) => 'B',
            Self::Mosfet(mosfet) if !mosfet.is_subcircuit => 'M',
            Self::Passive(part) if !part.is_subcircuit => 'D',
            Self::Mosfet(_) | Self::Passive(_) | Self::Instance(..) => 'X',
        }
    }

    /// Where the port of this name is among an element's nets.
    pub(super) fn port(&self, name: &str) -> Option<usize> {
        let ports: &[&str] = match self {
            Self::Instance(cell, _) => return cell.ports().position(|port| *port == *name),
            Self::Mosfet(_) => &["drain", "gate", "source", "bulk"],
            Self::Vcvs(_) | Self::Vccs(_) => &["p", "n", "cp", "cn"],
            _ => &["p", "n"],
        };
        ports.iter().position(|port| *port == name)
    }
}
