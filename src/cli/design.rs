//! `kinetina design`.

use std::io::{self, Write};
use std::path::PathBuf;

use kinetina::{Chip, Result, analysis};

use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina design five
  kinetina design my.toml --set filter.v0=2000px/s --json

A spec that gives alpha, tau, a and b in place of the three numbers is analysed as it stands.";

/// Work out circuit values and stability
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let chip = context.chip(&args.spec)?;
    let summary = analysis::summarize(&chip)?;
    context.print(&summary, &summary)?;
    context.warn(&summary.warnings);
    Ok(stability_verdict(&chip))
}

/// Says what to change if the chip is unstable, for a command that has printed its result anyway.
pub(super) fn stability_verdict(chip: &Chip) -> Verdict {
    let stability = analysis::require_stable(chip);
    if let Err(error) = &stability {
        let _ = writeln!(io::stderr(), "error: {error}");
    }
    Verdict::of(stability.is_ok())
}
