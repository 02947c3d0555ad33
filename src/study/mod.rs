//! Many chips of one design, or of many: yield, sweeps, and the search for a design.
//!
//! ```
//! use kinetina::Spec;
//! use kinetina::study::{Study, YieldOptions, chip_yield};
//!
//! let spec = Spec::load("five")?.with("mismatch.gm=2%")?.with("limits.aae=45")?;
//! let mut options = YieldOptions::default();
//! options.chips = 4;
//! let report = chip_yield(&spec, &options, &mut Study::in_memory())?;
//! assert_eq!(report.chips.len(), 4);
//! # Ok::<(), kinetina::Error>(())
//! ```

mod case;
mod chip_yield;
mod costs;
mod criteria;
mod kit;
mod optimize;
mod runner;
mod scene;
mod slurm;
mod span;
mod statistics;
mod store;
mod sweep;
mod sweep_output;
mod yield_output;

pub use crate::sensor::imperfect::node_voltages;
pub use case::Errors;
pub use chip_yield::{ChipResult, MAX_CHIPS, Population, YieldOptions, YieldReport, chip_yield};
pub use costs::Cost;
pub(crate) use criteria::Baseline;
pub use criteria::Criteria;
pub use kit::with_kit_figures;
pub use optimize::{Candidate, LimitCheck, Optimum, Task, optimize};
pub use runner::{Study, Tally};
pub use scene::TestScene;
pub use slurm::{Slurm, work};
pub use statistics::Distribution;
pub use store::{StoredCase, stored_cases};
pub use sweep::{Axis, Sweep, SweepPoint, sweep};
