//! `kinetina train`.

use std::path::PathBuf;

use kinetina::Result;
use kinetina::cortex::feedforward::{TrainOptions, train};

use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina train ffv1mt-linear -o mine.toml --seed 7
  kinetina flow ffv1mt-linear frames -o flow --set weights=mine.toml";

/// Train a learned decoder of the V1-MT model on generated scenes
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// ffv1mt-linear, ffv1mt-network, or a spec file of one of them
    spec: PathBuf,
    /// The file of weights to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Seeds the scenes and the learning
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many scenes the network learns from [default: 1200]
    #[arg(long, value_name = "N")]
    scenes: Option<usize>,
    /// How many times the network goes through them [default: 20]
    #[arg(long, value_name = "N")]
    epochs: Option<usize>,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let spec = context.spec(&args.spec)?;
    let mut output = spec.output();
    output.check(&args.output)?;
    let mut options = TrainOptions::default();
    (options.seed, options.scenes, options.epochs) = (args.seed, args.scenes, args.epochs);
    let trained = train(&spec, &options)?;
    output.write(&args.output, &trained.file)?;
    output.commit()?;
    context.print(
        &trained,
        format!("{trained}\nwrote {}", args.output.display()),
    )?;
    Ok(Verdict::Pass)
}
