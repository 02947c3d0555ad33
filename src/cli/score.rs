//! `kinetina score`.

use std::path::PathBuf;

use kinetina::Result;
use kinetina::evaluate::{FileScores, Score};
use serde::Serialize;

use super::flow::density;
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina score flow/frame10.flo flow10.flo
  kinetina score flow scene/truth --density 50%";

/// Measure a flow's angular and end-point error against the truth
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A .flo, KITTI PNG or .npy file, or a folder of them
    flow: PathBuf,
    /// The ground-truth flow, or a folder of them with the same names or numbers
    truth: PathBuf,
    /// Score only this most confident fraction of the pixels: 0.45 or 45%
    #[arg(long, value_name = "FRACTION", value_parser = density)]
    density: Option<f64>,
    /// The confidence map for --density [default: NAME.confidence.npy beside the flow]
    #[arg(long, value_name = "FILE", requires = "density")]
    confidence: Option<PathBuf>,
}

#[derive(Serialize)]
struct Printed {
    #[serde(flatten)]
    score: Option<Score>,
    #[serde(flatten)]
    files: FileScores,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let files = FileScores::of(
        &args.flow,
        &args.truth,
        args.density,
        args.confidence.as_deref(),
    )?;
    let scores = &files.scores;
    let score = Score::pooled(&scores.iter().map(|frame| frame.score).collect::<Vec<_>>());
    let mut lines: Vec<String> = scores
        .iter()
        .map(|one| format!("{}: {}", one.frame, one.score))
        .collect();
    lines.extend(
        score
            .filter(|_| scores.len() > 1)
            .map(|all| format!("{} frames: {all}", scores.len())),
    );
    context.warn(&files.warnings);
    context.print(&Printed { score, files }, lines.join("\n"))?;
    Ok(Verdict::Pass)
}
