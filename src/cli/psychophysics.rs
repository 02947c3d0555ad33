//! `kinetina psychophysics`.

use std::path::PathBuf;

use kinetina::Result;
use kinetina::psychophysics::{self, Experiment};

use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina psychophysics five form-modulated -o percepts
  kinetina psychophysics neural-field --only bar,barber-pole

An effect that a model lacks is a finding, not a failure: the exit status is 0.";

/// Show models the classic motion illusions, and say which they see as people do
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Spec files, or names of shipped models
    #[arg(value_name = "SPEC", required = true)]
    specs: Vec<PathBuf>,
    /// The experiments to run
    #[arg(long, value_name = "NAMES", value_delimiter = ',', default_values_t = Experiment::ALL.to_vec())]
    only: Vec<Experiment>,
    /// Write the plots of direction against time, the stimuli, CSV and JSON here
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let (specs, mut output) = context.specs(&args.specs)?;
    if let Some(folder) = &args.output {
        output.check(folder.join("report.json"))?;
    }
    let report = psychophysics::compare(&specs, &args.only)?;
    if let Some(folder) = &args.output {
        report.write(folder, &mut output)?;
    }
    output.commit()?;
    context.print(&report, &report)?;
    Ok(Verdict::Pass)
}
