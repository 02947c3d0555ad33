//! `kinetina sweep`.

use std::path::PathBuf;

use kinetina::Result;
use kinetina::study::{Axis, Sweep, sweep};

use super::chip_yield::{BatchArgs, StudyArgs};
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina sweep my.toml --over filter.dv=5,10,20,40 -o out
  kinetina sweep my.toml --over mismatch.offset=0..5mV:6 --over mismatch.auto_zero=true,false -o out
  kinetina sweep my.toml --over circuit.capacitance=250fF..4pF:5:log --chips 100 -o out --slurm";

/// Find error, yield, power and area for each value of some spec keys
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
    /// A key and its values: A,B,C or LOW..HIGH:COUNT or LOW..HIGH:COUNT:log. Several make a grid
    #[arg(long, value_name = "KEY=VALUES", required = true)]
    over: Vec<Axis>,
    /// How many chips to make of each design
    #[arg(long, value_name = "N", default_value_t = 20)]
    chips: usize,
    #[command(flatten)]
    batch: BatchArgs,
    #[command(flatten)]
    study: StudyArgs,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let spec = context.typed_spec(&args.spec)?;
    let mut output = spec.output();
    let options = args
        .batch
        .options(args.chips, &spec, context, &mut output)?;
    let mut study = args.study.open(Sweep::FILES, &output)?;
    let result = sweep(&spec, &args.over, &options, &mut study)?;
    context.warn(&result.warnings);
    args.study
        .finish(&study, output, |folder, output| result.save(folder, output))?;
    context.print(&result, &result)?;
    let mut designs = result.points.iter().map(|point| &point.population);
    Ok(Verdict::of(designs.any(|design| design.ideal.is_some())))
}
