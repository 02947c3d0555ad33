//! What the theory says of a chip: transfer function, energy and stability. No simulation, no I/O.
//!
//! ```
//! use kinetina::analysis::{Frequency, exact_gain, summarize};
//! use kinetina::{Chip, Spec};
//!
//! let chip = Chip::design(&Spec::load("line")?)?;
//! assert!(summarize(&chip)?.stable);
//!
//! // A wave that moves to the right passes the filter 000 better than the filter 180.
//! let wave = Frequency::new(0.05, 0.0, -0.15);
//! let gains: Vec<f64> = chip.filters().map(|f| exact_gain(f, wave).norm()).collect();
//! assert!(gains[0] > 2.0 * gains[1]);
//! # Ok::<(), kinetina::Error>(())
//! ```

mod advice;
mod growth;
mod impulse;
mod retina;
mod stability;
mod summary;
mod transfer;

pub(crate) use impulse::check_velocity;
pub use impulse::{
    FilterImpulse, ImpulseResponse, MovingImpulse, approximate_energy, exact_energy,
    impulse_response, moving_impulse,
};
pub use retina::retina_gain;
pub(crate) use stability::instability;
pub use stability::{Stability, require_stable};
pub(crate) use summary::describe_array;
pub use summary::{FilterSummary, Summary, summarize};
pub use transfer::{FilterGain, Frequency, Response, approximate_gain, exact_gain, response};
