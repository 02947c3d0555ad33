//! A scanned chip in its kit: its figures, its costs, its operating range and its trial.

mod bench;
pub(super) mod blocks;
pub(super) mod extract;
pub(super) mod pins;
pub(super) mod proof;
pub(super) mod reach;
pub(super) mod sheet;
pub(super) mod small_signal;
mod text;
