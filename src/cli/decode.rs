//! `kinetina decode`.

use std::path::PathBuf;

use kinetina::Result;
use kinetina::decode::{DecodeOptions, decode};
use kinetina::media::FlowFormat;

use super::flow::wrote;
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina decode silicon bench.csv -o flow
  kinetina decode silicon pins.raw -o flow --convert --set 'array.size=[4,4]'";

/// Turn the samples of a scanned chip's pins into flow
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file with a [pixel], or the name of a shipped model
    spec: PathBuf,
    /// A CSV table or a SPICE .raw file of time, the clocks, the address bits and the outputs
    samples: PathBuf,
    /// The folder to write to
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Samples with the chip's scans of reset and of grey [default: those among SAMPLES]
    #[arg(long, value_name = "FILE")]
    calibration: Option<PathBuf>,
    /// Pass the samples through the spec's converter first, with its bits and noise
    #[arg(long)]
    convert: bool,
    /// The chip was shown frames that fade into each other, as by `netlist --input`
    #[arg(long)]
    fading: bool,
    /// The format of the flow files
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: FlowFormat,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let chip = context.chip(&args.spec)?;
    let mut options = DecodeOptions::default();
    (options.calibration, options.convert, options.format) =
        (args.calibration, args.convert, args.format);
    options.fading = args.fading;
    let mut output = chip.spec().output();
    let decoded = decode(&chip, &args.samples, &args.output, &options, &mut output)?;
    let written = output.commit()?;
    context.warn(&decoded.warnings);
    context.print(
        &decoded,
        format_args!("{decoded}{}", wrote(&written, &args.output)),
    )?;
    Ok(Verdict::Pass)
}
