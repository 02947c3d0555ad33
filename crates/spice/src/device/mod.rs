//! The currents and charges of diodes and transistors.
//!
//! Diodes and transistors of level 1 are formulas. BSIM transistors are tables, each measured once
//! and cached.

mod diode;
mod junction;
mod level1;
mod parameters;
mod prepare;
mod sloped;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use crate::reader::{Circuit, TransistorKind};
use crate::{Result, Warning};
pub(crate) use diode::Diode;
use level1::Level1;
use table::{Store, Table};

/// The models of a circuit's diodes and transistors.
pub(crate) struct Models {
    diodes: Vec<Diode>,
    laws: Vec<Law>,
    mosfets: Vec<Mosfet>,
    gmin: f64,
    warnings: Vec<Warning>,
}

/// What transistors of one kind, and of nearly the same mismatch, obey.
enum Law {
    Table(Arc<Table>),
    Square(Box<Level1>),
}

/// What sets one transistor apart from others.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mosfet {
    law: u32,
    polarity: f32,
    /// Beyond the law's, in volts of an n-channel device.
    threshold_shift: f64,
    /// Beyond the law's, as the logarithm of a factor.
    mobility_shift: f64,
    copies: f64,
}

impl Mosfet {
    /// The drain's, gate's and source's voltages above the bulk's, as of an n-channel device.
    #[inline(always)]
    fn above_bulk(&self, [drain, gate, source, bulk]: [f64; 4]) -> [f64; 3] {
        let polarity = f64::from(self.polarity);
        [
            polarity * (drain - bulk),
            polarity * (gate - bulk),
            polarity * (source - bulk),
        ]
    }
}

/// What flows into, and is stored on, the drain, gate and source. The bulk takes the rest.
///
/// Derivatives are `[terminal][by the voltage of the drain, gate, source]`. That by the bulk's
/// voltage is minus their sum.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Terminals {
    pub current: [f64; 3],
    pub charge: [f64; 3],
    pub conductance: [[f64; 3]; 3],
    pub capacitance: [[f64; 3]; 3],
}

fn polarity(kind: &TransistorKind) -> f64 {
    if kind.is_p_channel { -1.0 } else { 1.0 }
}

impl Models {
    /// `reach` is the largest voltage between two of the deck's supplies, and `time_limit` is for
    /// each run of ngspice.
    pub fn prepare(circuit: &Circuit, reach: f64, time_limit: Option<Duration>) -> Result<Self> {
        prepare::models(circuit, reach, &Store::in_cache(time_limit))
    }

    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Of `circuit.transistors[index]`.
    pub fn mosfet(&self, index: usize) -> Mosfet {
        self.mosfets[index]
    }

    pub fn diode(&self, kind: usize) -> &Diode {
        &self.diodes[kind]
    }

    pub fn is_tabulated(&self, mosfet: &Mosfet) -> bool {
        matches!(self.laws[mosfet.law as usize], Law::Table(_))
    }

    /// At the voltages of the drain, gate, source and bulk, whatever they are. With the deck's
    /// `gmin` across each junction.
    #[inline(always)]
    pub fn evaluate(&self, mosfet: &Mosfet, volts: [f64; 4]) -> Terminals {
        let volts = mosfet.above_bulk(volts);
        let mut terminals = match &self.laws[mosfet.law as usize] {
            Law::Table(table) => table.evaluate(mosfet, volts),
            Law::Square(law) => law.evaluate(mosfet, volts),
        };
        let gmin = self.gmin * mosfet.copies;
        let signed = gmin * f64::from(mosfet.polarity);
        terminals.current[0] += signed * volts[0];
        terminals.current[2] += signed * volts[2];
        terminals.conductance[0][0] += gmin;
        terminals.conductance[2][2] += gmin;
        terminals
    }

    /// Says which voltage, if any, is outside what the model was characterised for.
    #[inline]
    pub fn covers(&self, mosfet: &Mosfet, volts: [f64; 4]) -> Result<(), String> {
        match &self.laws[mosfet.law as usize] {
            Law::Table(table) => table.covers(mosfet.above_bulk(volts), mosfet.polarity.into()),
            Law::Square(_) => Ok(()),
        }
    }
}
