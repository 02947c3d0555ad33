//! A chip in real transistors: its calibration, its datasheet, its layout, and what a foundry flow needs of it.
//!
//! Everything here takes any lattice's [`Chip`] as if its `cell` were `"ota"`, in the kit that its
//! `[process]` names. All but [`budget`], [`layout()`] and [`sign_off`] need the kit's models, and
//! all but those and [`calibrate()`] in the generic kit need ngspice.
//!
//! ```
//! use kinetina::{Chip, Spec, silicon};
//!
//! let pixel = silicon::budget(&Chip::design(&Spec::load("line")?)?)?;
//! assert!(pixel.power.0 < 1e-6);
//! # Ok::<(), kinetina::Error>(())
//! ```

mod budget;
mod cache;
mod calibrate;
mod channel;
mod datasheet;
mod extract;
mod handover;
mod layout;
mod measure;
mod scanned;
mod simulator;
mod start;
mod stencil;
mod trial;
mod verilog;

use std::path::PathBuf;

use crate::circuit::Biases;
use crate::circuit::transistor::{Conditions, Process};
use crate::design::kit::{Kit, Library};
use crate::{Chip, Error, Result};
pub use budget::{Budget, budget};
pub(crate) use cache::hex;
pub use calibrate::{Calibration, calibrate, calibrate_with};
pub use datasheet::{Check, Datasheet, DatasheetOptions, Operating, Peer, datasheet};
pub use extract::{CellModel, extract};
pub use handover::{Handover, handover};
pub use layout::{Extraction, Layout, SignOff, SignOffCheck, layout, sign_off};
pub(crate) use layout::{Tools, find_netgen, try_magic};
pub use scanned::blocks::Block;
pub use scanned::proof::{Proof, ProofErrors, ProofOptions, ProofReading, prove};
pub use scanned::reach::{Demand, Reach, reach};
pub use scanned::sheet::{ChipSheet, PixelOperating};
pub use scanned::small_signal::OperatingPoint;
pub use trial::{Outcome, Trial, TrialOptions, trial};

/// The calibrated biases of a chip whose cell is `"ota"`; none for any other.
pub fn biases(chip: &Chip) -> Result<Option<Biases>> {
    chip.has_transistors()
        .then(|| calibrate::biases(chip))
        .transpose()
}

/// The kit file, model files and OTA file that a chip is simulated from, for an
/// [`Output`](crate::Output) to protect.
pub fn input_files(chip: &Chip) -> Result<Vec<PathBuf>> {
    let process = Process::open(chip, Conditions::of(chip)?)?;
    Ok(process
        .files()
        .into_iter()
        .chain(process.kit.file)
        .collect())
}

/// The library of a built-in kit under `PDK_ROOT`, or an error that says how to get it. The generic
/// kit has none to find.
pub fn find_kit(name: &str) -> Result<Option<PathBuf>> {
    let unknown = || Error::input(format!("{name:?} is not a built-in kit"));
    Ok(
        match Kit::built_in(name).ok_or_else(unknown)?.locate(None)? {
            Library::File(path) => Some(path),
            Library::BuiltIn(_) => None,
        },
    )
}

/// The kit at the conditions that biases are calibrated at.
fn typical(chip: &Chip) -> Result<Process> {
    Process::open(chip, Conditions::typical(chip, &chip.kit()?))
}

/// The kit with its mismatch on.
fn mismatched(chip: &Chip, mut conditions: Conditions, seed: u64) -> Result<Process> {
    conditions.seed = Some(seed);
    Process::open(chip, conditions)
}
