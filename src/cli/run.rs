//! `kinetina run`.

use std::path::PathBuf;

use kinetina::Result;
use kinetina::engine::EngineKind;
use kinetina::job::{self, RunOptions};
use kinetina::silicon::DatasheetOptions;
use kinetina::study::{MAX_CHIPS, YieldOptions};

use super::flow::{FrameArgs, density};
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina run chip -o out
  kinetina run my.toml clip.mp4 -o out
  kinetina run my.toml -o out --datasheet --chips 100 --min-yield 90%
  kinetina run nine frames --at frame09 --truth truth.flo -o out";

/// Do the whole job, from values and verification to flow, and write a report
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
    /// A folder of pictures, a video, or - for y4m on standard input [default: a made scene]
    input: Option<PathBuf>,
    /// The folder for report.html, the netlist and the flow
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The frame to show [default: one near the middle]
    #[arg(long, value_name = "NAME", requires = "input")]
    at: Option<String>,
    /// Score that frame against this ground-truth flow, or a folder of them named after the frames
    #[arg(long, value_name = "FILE", requires = "input")]
    truth: Option<PathBuf>,
    /// The simulator for the verification [default: builtin, or ngspice for devices that only it has]
    #[arg(long)]
    engine: Option<EngineKind>,
    /// Also simulate the transistors over the kit's corners; needs ngspice
    #[arg(long)]
    datasheet: bool,
    /// Keep that datasheet to the typical conditions
    #[arg(long, requires = "datasheet")]
    typical: bool,
    /// Also make this many mismatched chips, and report their yield
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_CHIPS as i64))]
    chips: Option<u32>,
    /// Fail if that yield is below this, such as 95% [default: 100%, given a limit on the error]
    #[arg(long, value_name = "FRACTION", requires = "chips", value_parser = density)]
    min_yield: Option<f64>,
    /// Also lay the chip out, sign it off, and show what its wiring changes; needs Magic, netgen,
    /// ngspice and the kit's rule files
    #[arg(long)]
    layout: bool,
    #[command(flatten)]
    frames: FrameArgs,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let spec = context.spec(&args.spec)?;
    let mut options = RunOptions::default();
    options.input = args.input;
    options.frames = args.frames.selection();
    options.at = args.at;
    options.truth = args.truth;
    options.engine = args.engine;
    options.datasheet = args.datasheet.then(|| {
        let mut datasheet = DatasheetOptions::default();
        datasheet.typical_only = args.typical;
        datasheet
    });
    options.chip_yield = args.chips.map(|chips| {
        let mut batch = YieldOptions::default();
        batch.chips = chips as usize;
        batch
    });
    options.layout = args.layout;
    options.min_yield = args.min_yield;
    options.command = Some(command_line());
    let report = job::run(&spec, &options, &args.output)?;
    context.warn(&report.warnings);
    let page = args.output.join(job::PAGE);
    context.print(&report, format!("{report}Open {}", page.display()))?;
    Ok(Verdict::of(report.pass))
}

/// This program's arguments, quoted for a POSIX shell.
fn command_line() -> String {
    let quoted = std::env::args_os().skip(1).map(|argument| {
        let word = argument.to_string_lossy();
        let is_plain = |c: char| c.is_alphanumeric() || "-_./=+:,%".contains(c);
        match !word.is_empty() && word.chars().all(is_plain) {
            true => format!(" {word}"),
            false => format!(" '{}'", word.replace('\'', r"'\''")),
        }
    });
    format!("kinetina{}", quoted.collect::<String>())
}
