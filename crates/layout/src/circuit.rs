//! What is to be laid out.

use crate::Nm;

pub(crate) const SUPPLY: &str = "vdd";
pub(crate) const GROUND: &str = "vss";

/// A transistor, whose bulk is the rail of its polarity.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Transistor {
    /// Whether it is a PMOS.
    pub is_p: bool,
    /// Width and length.
    pub size: [Nm; 2],
    /// Drain, gate and source.
    pub nets: [String; 3],
}

/// A device, with the names of its nets.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Device {
    /// One transistor.
    Transistor(Transistor),
    /// Transistors of one width that share a diffusion, in this order.
    Matched(Vec<Transistor>),
    /// A square MiM capacitor of this side, with its top and bottom plates.
    Capacitor(Nm, [String; 2]),
    /// A square well of this side under an opening in the shield, and a small diode on its cathode.
    Photodiode(Nm, String),
    /// A small diode to the substrate.
    Diode(String),
}

impl Device {
    pub(crate) fn transistors(&self) -> &[Transistor] {
        match self {
            Self::Transistor(it) => std::slice::from_ref(it),
            Self::Matched(all) => all,
            _ => &[],
        }
    }

    /// Its nets, but for a bulk.
    pub fn nets(&self) -> Vec<&String> {
        match self {
            Self::Capacitor(_, plates) => plates.iter().collect(),
            Self::Photodiode(_, net) | Self::Diode(net) => vec![net],
            _ => self.transistors().iter().flat_map(|it| &it.nets).collect(),
        }
    }

    pub(crate) fn nets_mut(&mut self) -> Vec<&mut String> {
        match self {
            Self::Transistor(it) => it.nets.iter_mut().collect(),
            Self::Matched(all) => all.iter_mut().flat_map(|it| &mut it.nets).collect(),
            Self::Capacitor(_, plates) => plates.iter_mut().collect(),
            Self::Photodiode(_, net) | Self::Diode(net) => vec![net],
        }
    }
}

/// Devices that stay together.
pub type Part = Vec<Device>;

/// What a net must be kept away from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Class {
    /// It floats on a capacitor, and keeps any charge that is coupled into it.
    Held,
    /// A driven signal or a bias.
    Signal,
    /// It swings from rail to rail.
    Clock,
    /// A supply.
    Rail,
}

/// A direction across the array.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    /// Along a row, to the right.
    X,
    /// Along a column, downwards.
    Y,
}

/// A wire from one pixel into the next.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Crossing {
    /// Which way the next pixel is.
    pub axis: Axis,
    /// What the one pixel calls its net, and what the next calls it.
    pub nets: [String; 2],
}

/// The designer's choices.
#[derive(Debug, Clone, Copy)]
pub struct Options {
    /// Whether capacitors may lie over transistors and the two lowest metals.
    pub overlaps_capacitors: bool,
    /// The pitch to take, if the pixel fits it.
    pub pitch: Option<Nm>,
    /// The class of a net.
    pub class: fn(&str) -> Class,
}
