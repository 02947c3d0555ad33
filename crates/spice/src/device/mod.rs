//! The currents and charges of diodes and transistors.
#![allow(dead_code, unused_imports)]

mod diode;
mod junction;
mod level1;
mod parameters;
mod sloped;

use std::time::Duration;

use crate::reader::{Circuit, TransistorKind};
use crate::{Error, Result, Warning};
pub(crate) use diode::Diode;
pub(crate) use junction::Junction;
use level1::Level1;
use parameters::{Parameters, unsupported};

/// The models of a circuit's diodes and transistors.
pub(crate) struct Models {
    diodes: Vec<Diode>,
    square_laws: Vec<Level1>,
    mosfets: Vec<Mosfet>,
    gmin: f64,
    warnings: Vec<Warning>,
}

/// What sets one transistor apart from others.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mosfet {
    model: usize,
    polarity: f64,
    threshold_shift: f64,
    mobility_factor: f64,
    copies: f64,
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
    /// `reach` is the largest voltage between two of the deck's supplies.
    pub fn prepare(circuit: &Circuit, _reach: f64, _time_limit: Option<Duration>) -> Result<Self> {
        let options = &circuit.device_options;
        let diodes = circuit
            .diode_kinds
            .iter()
            .map(|kind| Diode::new(kind, options));
        let square_laws = circuit.transistor_kinds.iter().map(|kind| {
            let card = kind
                .bins
                .first()
                .ok_or_else(|| Error::input("it has no model"))?;
            match Parameters(&card.settings).or("level", 1.0) {
                1.0 => Level1::new(kind, card, options),
                level => Err(unsupported(format!("a MOS model of level {level}"))),
            }
        });
        let mosfets = circuit.transistors.iter().map(|transistor| {
            let polarity = polarity(&circuit.transistor_kinds[transistor.kind]);
            Mosfet {
                model: transistor.kind,
                polarity,
                threshold_shift: polarity * transistor.threshold_shift,
                mobility_factor: transistor.mobility_factor,
                copies: transistor.copies,
            }
        });
        Ok(Self {
            diodes: diodes.collect::<Result<_>>()?,
            square_laws: square_laws.collect::<Result<_>>()?,
            mosfets: mosfets.collect(),
            gmin: options.gmin,
            warnings: Vec::new(),
        })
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

    pub fn is_tabulated(&self, _mosfet: &Mosfet) -> bool {
        false
    }

    /// At the voltages of the drain, gate, source and bulk, whatever they are.
    #[inline(always)]
    pub fn evaluate(&self, mosfet: &Mosfet, volts: [f64; 4]) -> Terminals {
        let above_bulk = [0, 1, 2].map(|terminal| mosfet.polarity * (volts[terminal] - volts[3]));
        let model = &self.square_laws[mosfet.model];
        let [current, charge] =
            model.evaluate(above_bulk, mosfet.threshold_shift, mosfet.mobility_factor);
        let signed = mosfet.polarity * mosfet.copies;
        let mut terminals = Terminals {
            current: current.map(|it| it.value() * signed),
            charge: charge.map(|it| it.value() * signed),
            conductance: current.map(|it| (it * mosfet.copies).slopes()),
            capacitance: charge.map(|it| (it * mosfet.copies).slopes()),
        };
        for end in [0, 2] {
            terminals.current[end] += self.gmin * signed * above_bulk[end];
            terminals.conductance[end][end] += self.gmin * mosfet.copies;
        }
        terminals
    }

    /// Says which voltage, if any, is outside what the model was characterised for.
    pub fn covers(&self, _mosfet: &Mosfet, _volts: [f64; 4]) -> Result<(), String> {
        Ok(())
    }
}
