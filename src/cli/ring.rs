//! `kinetina ring`.

use std::path::PathBuf;

use kinetina::Result;
use kinetina::cortex::recurrent::ring::{Ring, Trials};

use super::flow::fraction;
use super::units::degrees;
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina ring --separation 40,120,160 -o ring
  kinetina ring --set ring.beta=10 --balance 0.9";

/// Show the ring model of MT two motions: does it average them, pick one or keep both?
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A spec with model = "ring"
    #[arg(default_value = "ring")]
    spec: PathBuf,
    /// The angles between the two motions, from 0 to 180
    #[arg(long, value_name = "DEGREES", value_delimiter = ',', value_parser = degrees, default_values_t = Trials::default().separations)]
    separation: Vec<f64>,
    /// The σ of each motion's peak: narrow for dots, wide for gratings
    #[arg(long, value_name = "DEGREES", value_parser = degrees, default_value_t = Trials::default().width)]
    width: f64,
    /// The strength of the second motion, from 0 to 1
    #[arg(long, value_parser = fraction, default_value_t = Trials::default().balance)]
    balance: f64,
    /// How many random starts to try at each separation
    #[arg(long, value_name = "N", default_value_t = Trials::default().count)]
    trials: usize,
    /// Chooses the starts
    #[arg(long, default_value_t = Trials::default().seed)]
    seed: u64,
    /// Write regimes.csv, tuning.csv and ring.png here
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let spec = context.spec(&args.spec)?;
    let mut trials = Trials::default();
    trials.separations = args.separation;
    (trials.width, trials.balance) = (args.width, args.balance);
    (trials.count, trials.seed) = (args.trials, args.seed);
    let mut output = spec.output();
    if let Some(folder) = &args.output {
        output.check(folder.join("ring.png"))?;
    }
    let report = Ring::new(&spec)?.run(&trials)?;
    if let Some(folder) = &args.output {
        report.write(folder, &mut output)?;
    }
    output.commit()?;
    context.print(&report, &report)?;
    Ok(Verdict::Pass)
}
