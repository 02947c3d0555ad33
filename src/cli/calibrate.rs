//! `kinetina calibrate`.

use std::path::PathBuf;

use kinetina::engine::EngineKind;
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
    /// The simulator [default: builtin for the generic kit's own OTA, else ngspice]
    #[arg(long, value_enum, ignore_case = true)]
    engine: Option<EngineKind>,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let chip = context.chip(&args.spec)?;
    let calibration = match args.engine {
        Some(engine) => silicon::calibrate_with(&chip, engine)?,
        None => silicon::calibrate(&chip)?,
    };
    context.warn(calibration.warning().as_slice());
    context.print(&calibration, &calibration)?;
    Ok(Verdict::of(calibration.pass))
}
