//! Runs models on clips, and scores their flow against the truth.
//!
//! [`write_flow`] runs one model on one clip, [`bench()`] several on a folder of sequences, and
//! [`envelope()`] several on generated scenes that get faster, fainter and noisier.

mod bench;
mod dataset;
mod destination;
mod doubts;
mod envelope;
mod flow;
mod global;
mod leftovers;
mod overlap;
mod score;
mod scored_frame;
mod truth;
mod writer;

use crate::{Chip, FlowModel, Result, Spec, open_model};
pub use bench::{Bench, BenchOptions, BenchRow, OverallScore, bench};
pub(crate) use doubts::DoubtLog;
pub use envelope::{Axis, Envelope, EnvelopeOptions, EnvelopePoint, WorkingRange, envelope};
pub use flow::{FlowOptions, FlowSummary, FrameScore, MotionSink, stream_flow, write_flow};
pub use global::{FrameMotion, GlobalMotion};
pub(crate) use score::error_map;
pub use score::{Score, angular_error, score, score_at_density};
pub use scored_frame::ScoredFrame;
pub use truth::{FileScores, score_files};

/// Whether `spec` is a line sensor, which sees one row of a clip.
pub fn is_line(spec: &Spec) -> Result<bool> {
    Ok(spec.has_circuit() && Chip::design(spec)?.array().is_line)
}

/// Whether [`write_flow`] takes this path for a video, and not for a folder.
pub fn is_video(path: &std::path::Path) -> bool {
    crate::media::video::FlowVideo::is_named_by(path)
}

/// One of several models that are compared.
struct Contender {
    name: String,
    model: Box<dyn FlowModel>,
    is_line: bool,
}

impl Contender {
    /// Each goes by its spec's name, or by its path where two names are the same.
    fn open_all(specs: &[Spec]) -> Result<Vec<Self>> {
        let open = |spec: &Spec| {
            let namesakes = specs.iter().filter(|other| other.name() == spec.name());
            let path = spec.path().filter(|_| namesakes.count() > 1);
            Ok(Self {
                name: path.map_or_else(|| spec.name(), |path| path.display().to_string()),
                model: open_model(spec)?,
                is_line: is_line(spec)?,
            })
        };
        specs.iter().map(open).collect()
    }
}
