//! `kinetina calibrate`.

use std::path::PathBuf;

use kinetina::{Result, silicon};

use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina calibrate line                              In the generic kit, which needs no download
  kinetina calibrate five --set process.kit=sky130     With the models under PDK_ROOT";

/// Find the bias currents that give the transistor cell the spec's H
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let calibration = silicon::calibrate(&context.chip(&args.spec)?)?;
    context.warn(calibration.warning().as_slice());
    context.print(&calibration, &calibration)?;
    Ok(Verdict::of(calibration.pass))
}
