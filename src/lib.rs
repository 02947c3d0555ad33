//! Co-design of Torralba and Hérault's analogue motion sensor: from three numbers to circuit
//! values, to a netlist that a simulator confirms, to what the sensor sees.
//!
//! ```
//! use kinetina::stimulus::{Kind, Stimulus};
//! use kinetina::verify::{VerifyOptions, verify};
//! use kinetina::{Chip, Request, Spec, evaluate, open_model};
//!
//! let spec = Spec::load("chip")?.with("array.size=[8,8]")?;
//! assert!(verify(&Chip::design(&spec)?, &VerifyOptions::default())?.pass);
//!
//! let scene = Stimulus::new(Kind::Texture).velocity(1.0, 0.5).frames(4).scene()?;
//! let frames = scene.frames();
//! open_model(&spec)?.run(&mut frames.iter(), Request::at(2), &mut |frame, estimate| {
//!     assert!(evaluate::score(&estimate.flow, &scene.truth(frame))?.aae < 3.0);
//!     Ok(())
//! })?;
//! # Ok::<(), kinetina::Error>(())
//! ```
//!
//! | Step | Modules |
//! | --- | --- |
//! | From a spec to values | [`spec`], [`design`], [`analysis`], [`curves`] |
//! | From values to a checked circuit | [`circuit`], [`export`], [`engine`], [`verify`] |
//! | Transistors in a process, their layout, and their pins | [`silicon`], [`decode`] |
//! | From frames to motion | [`media`], [`stimulus`], [`sensor`], [`evaluate`] |
//! | Yield, sweeps and searches | [`study`] |
//! | The models that it is compared with | [`cortex`], [`psychophysics`] |
//! | The whole job | [`job`], [`report`], [`verdict`] |
//! | The live page | [`explore`] |
//! | Following and cancelling long work | [`progress`] |
//!
//! Units are pixels and frames. x points right and y down, and angles run from +x towards +y.

mod fourier;
mod model;
mod table;

pub mod analysis;
pub mod circuit;
pub mod cortex;
pub mod curves;
pub mod decode;
pub mod design;
pub mod doctor;
pub mod engine;
pub mod evaluate;
pub mod explore;
pub mod export;
pub mod job;
pub mod media;
mod plot;
/// Progress bars on long work, and cancelling it.
pub mod progress {
    #[cfg(feature = "cli")]
    pub use kinetina_base::progress::show_bars;
    pub(crate) use kinetina_base::progress::{Progress, in_this_run};
    pub use kinetina_base::progress::{Run, Step, check_interrupt, interrupt};
}
pub mod psychophysics;
pub mod report;
pub mod sensor;
pub mod silicon;
pub mod spec;
pub mod stimulus;
pub mod study;
pub mod verdict;
pub mod verify;

pub use design::Chip;
pub use kinetina_base::{Error, ErrorKind, Output, Plane, Result, Warning, output};
use kinetina_base::{add_new, bail, motion, within};
pub use model::open_model;
pub use motion::{Doubts, Estimate, EstimateSink, Flow, FlowModel, FrameSource, Request};
pub use spec::Spec;
