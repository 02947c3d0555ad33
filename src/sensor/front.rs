//! Light to node voltages: a retina and the bank that it drives.

use super::bank::BankModel;
use super::choose_bank::bank_model;
use super::response::Bend;
use super::retina::Retina;
use crate::design::Bank;
use crate::{Chip, Plane, Result};

/// Each stage's output, by name.
pub(super) type Stages = Vec<(String, Plane)>;

pub(super) struct Front {
    retina: Retina,
    pub bank: Box<dyn BankModel>,
    /// The bank's input at each sub-step up to the newest frame.
    signals: Vec<Plane>,
    /// How many of those it has taken to reach the read-out's instant.
    taken: usize,
}

impl Front {
    /// The chip's bank number `index`, at rest on `frame`, to be read at time n + `instant`.
    pub fn settled(chip: &Chip, index: usize, instant: f64, frame: &Plane) -> Result<Self> {
        let retina = Retina::new(chip, &chip.banks[index])?;
        let substeps = retina.substeps();
        let taken = (instant * substeps as f64).ceil();
        let within = instant * substeps as f64 - (taken - 1.0);
        let mut front = Self {
            retina,
            bank: bank_model(chip, index, substeps, within)?,
            signals: vec![Plane::new(frame.width(), frame.height()); substeps],
            taken: taken as usize,
        };
        front.retina.see(frame, None, &mut front.signals);
        front.bank.settle(&front.signals[0])?;
        Ok(front)
    }

    /// The bank's input at the newest frame.
    pub fn signal(&self) -> &Plane {
        &self.signals[self.signals.len() - 1]
    }

    pub fn advance(&mut self, frame: &Plane, bend: Option<Bend>) -> Result<()> {
        for signal in &self.signals[self.taken..] {
            self.bank.advance(signal)?;
        }
        self.retina.see(frame, bend, &mut self.signals);
        let mut to_instant = self.signals[..self.taken].iter();
        to_instant.try_for_each(|signal| self.bank.advance(signal))
    }

    pub fn record(&self, bank: &Bank, stages: &mut Stages) {
        record_bank(bank, self.signal(), &*self.bank, stages);
    }
}

/// Adds a bank's input and each of its lattices' node voltages.
pub(super) fn record_bank(bank: &Bank, signal: &Plane, model: &dyn BankModel, stages: &mut Stages) {
    stages.push((format!("retina{}", bank.suffix), signal.clone()));
    let names = bank
        .lattices()
        .map(|filter| format!("filter_{}", filter.name));
    stages.extend(names.zip(model.nodes().iter().cloned()));
}
