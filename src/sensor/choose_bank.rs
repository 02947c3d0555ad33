//! Chooses between the ideal bank and the one that `[mismatch]` describes.

use super::bank::{BankModel, IdealBank};
use super::imperfect::ImperfectBank;
use super::lattice::Reading;
use super::passband::Passband;
use super::room_for_motion;
use crate::design::stages::Readout;
use crate::spec::Boundary;
use crate::{Chip, Result};

/// On a smaller array, shortening the series takes longer than it saves.
const LEAST_SMOOTH_SIDE: usize = 100;

/// The model of the chip's bank number `index`, which takes `substeps` steps in a frame and is read
/// at `instant` of each.
pub(super) fn bank_model(
    chip: &Chip,
    index: usize,
    substeps: usize,
    instant: f64,
) -> Result<Box<dyn BankModel>> {
    let bank = &chip.banks[index];
    let filter = &bank.filters[0];
    // Relative to the shipped models, which the model's tolerance was chosen for.
    let signal = match &chip.readout {
        Readout::Published(readout) => readout.curvature / 2.0,
        Readout::Null(_) => 100.0 * filter.tau * filter.tuning().dc_gain,
    };
    let size = (chip.array.columns, chip.array.rows);
    // Other edges put a step into the input, and a pyramid's shift does so at every outline.
    let is_smooth = chip.array.boundary == Boundary::Mirror
        && !chip.has_pyramid()
        && substeps == 1
        && size.0.min(size.1) >= LEAST_SMOOTH_SIDE;
    let mismatch = chip.mismatch();
    let passband = (is_smooth && mismatch.is_none()).then(|| Passband::new(chip, bank));
    let reading = Reading {
        passband: passband.as_ref(),
        size,
        boundary: chip.array.boundary,
        instant,
        signal: signal.min(1.0) * room_for_motion(size),
    };
    let mut bank = bank.clone();
    (bank.filters.iter_mut()).for_each(|filter| filter.tau *= substeps as f64);
    Ok(match mismatch {
        Some(mismatch) => Box::new(ImperfectBank::new(chip, &mismatch, &bank, instant)?),
        None => Box::new(IdealBank::new(&bank, reading)?),
    })
}
