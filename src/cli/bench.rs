//! `kinetina bench`.

use std::path::PathBuf;

use kinetina::evaluate::{self, BenchOptions};
use kinetina::{Error, Result};

use super::flow::{FrameArgs, density};
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina bench five chip multiscale data
  kinetina bench chip ffv1mt MPI-Sintel/training --only clean -o results

A sequence is NAME/frames with NAME/truth.flo (the middle frame's) or NAME/truth/FRAME.flo;
Middlebury's other-data/NAME with other-gt-flow/NAME; Sintel's clean/NAME with flow/NAME; or KITTI's
image_2/NAME_10.png (or image_0) with flow_occ/NAME_10.png.";

/// Compare models' error and time on a folder of sequences
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "kinetina bench [OPTIONS] <SPEC>... <DATA>")]
pub struct Args {
    /// Spec files or names of shipped models; and last, a sequence or a folder of them
    // As two arguments, clap would refuse a flag between them.
    #[arg(value_name = "SPEC... DATA", required = true)]
    paths: Vec<PathBuf>,
    /// Also write bench.csv, bench.json and density.png to this folder
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Only these sequences
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    only: Vec<String>,
    /// The most confident fractions of the pixels to score too [default: 75%,50%,25%,10%]
    #[arg(long, value_name = "FRACTION,...", value_delimiter = ',', value_parser = density)]
    density: Vec<f64>,
    /// Ask for the scored frame's flow alone; the time is then that to reach it
    #[arg(long)]
    quick: bool,
    /// Print CSV in place of the table
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    frames: FrameArgs,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let Some((data, specs @ [_, ..])) = args.paths.split_last() else {
        let error = Error::input("this needs at least one model, and a folder of sequences");
        return Err(error.with_help("for example: kinetina bench chip data"));
    };
    let (specs, mut output) = context.specs(specs)?;
    if let Some(folder) = &args.output {
        output.check(folder.join("bench.csv"))?;
    }
    let mut options = BenchOptions::default();
    options.only = args.only;
    options.quick = args.quick;
    options.selection = args.frames.selection();
    if !args.density.is_empty() {
        options.densities = args.density;
    }
    let bench = evaluate::bench(&specs, data, &options)?;
    if let Some(folder) = &args.output {
        bench.write(folder, &mut output)?;
        output.commit()?;
    }
    context.warn(&bench.warnings);
    context.print(
        &bench,
        if args.csv {
            bench.csv()
        } else {
            bench.to_string()
        },
    )?;
    Ok(Verdict::Pass)
}
