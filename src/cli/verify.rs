//! `kinetina verify`.

use std::path::PathBuf;
use std::time::Duration;

use kinetina::Result;
use kinetina::circuit::Scope;
use kinetina::engine::EngineKind;
use kinetina::verify::{VerifyOptions, verify};

use super::design::stability_verdict;
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina verify five
  kinetina verify chip --scope chip                    Also light to velocity, against the truth
  kinetina verify chip --scope chip --engine ngspice   The same, on a smaller array
  kinetina netlist five --bench none -o bank.cir       Edit it, and then:
  kinetina verify five --netlist bank.cir";

/// Check the theory against the simulated circuit against the behavioural model
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
    /// The simulator [default: builtin, or ngspice for devices that only it has]
    #[arg(long, value_enum, ignore_case = true)]
    engine: Option<EngineKind>,
    /// Check this `--bench none` netlist, perhaps edited, and name any node that differs
    #[arg(long, value_name = "FILE")]
    netlist: Option<PathBuf>,
    /// How much of the chip to check
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    scope: Scope,
    /// How long each simulation may run, in seconds [default: 600 for ngspice]
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u32).range(1..))]
    time_limit: Option<u32>,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let chip = context.chip(&args.spec)?;
    let mut options = VerifyOptions::default();
    (options.engine, options.netlist, options.scope) = (args.engine, args.netlist, args.scope);
    let time_limit = args.time_limit.map(u64::from).map(Duration::from_secs);
    options.engine_options.time_limit = time_limit;
    let verification = verify(&chip, &options)?;
    context.print(&verification, &verification)?;
    context.warn(&verification.warnings);
    let is_stable = stability_verdict(&chip) == Verdict::Pass;
    Ok(Verdict::of(is_stable && verification.pass))
}
