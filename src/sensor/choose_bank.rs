//! Chooses between the ideal bank and the one that `[mismatch]` describes.

use super::bank::{BankModel, IdealBank};
use super::imperfect::ImperfectBank;
use super::lattice::Reading;
use super::room_for_motion;
use crate::design::stages::Readout;
use crate::{Chip, Result};

/// The model of the chip's bank number `index`, read at time n + `instant`.
pub(super) fn bank_model(chip: &Chip, index: usize, instant: f64) -> Result<Box<dyn BankModel>> {
    let bank = &chip.banks[index];
    let filter = &bank.filters[0];
    // Relative to the shipped models, which the model's tolerance was chosen for.
    let signal = match &chip.readout {
        Readout::Published(readout) => readout.curvature / 2.0,
        Readout::Null(_) => 100.0 * filter.tau * filter.tuning().dc_gain,
    };
    let size = (chip.array.columns, chip.array.rows);
    let reading = Reading {
        size,
        boundary: chip.array.boundary,
        instant,
        signal: signal.min(1.0) * room_for_motion(size),
    };
    Ok(match chip.mismatch() {
        Some(mismatch) => Box::new(ImperfectBank::new(chip, &mismatch, index, instant)?),
        None => Box::new(IdealBank::new(bank, reading)?),
    })
}
