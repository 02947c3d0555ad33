//! `kinetina handover`.

use std::path::PathBuf;

use kinetina::{Result, silicon};

use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina handover line -o tapeout --set process.kit=sky130
  netgen-lvs -batch lvs 'tapeout/sensor.spice sensor' 'tapeout/sensor_flat.spice sensor' nosetup";

/// Write the chip as one subcircuit with few pins, its flat form, xschem schematics and Verilog-A
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
    /// The folder to write in
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let chip = context.chip(&args.spec)?;
    let mut output = chip.spec().output();
    for path in silicon::input_files(&chip)? {
        output.protect(path);
    }
    output.check(args.output.join("sensor.spice"))?;
    let handover = silicon::handover(&chip)?;
    handover.write(&args.output, &mut output)?;
    let written = output.commit()?;
    let drawings = args.output.join("xschem");
    let names: Vec<String> = written
        .iter()
        .filter(|path| !path.starts_with(&drawings))
        .chain([&drawings])
        .map(|path| path.display().to_string())
        .collect();
    context.print(&handover, format!("{handover}\nWrote {}", names.join(", ")))?;
    Ok(Verdict::Pass)
}
