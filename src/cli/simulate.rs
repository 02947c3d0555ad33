//! `kinetina simulate`.

use std::path::PathBuf;
use std::time::Duration;

use kinetina::Result;
use kinetina::engine::{self, Deck, DrawOptions, EngineKind, EngineOptions, PlotSummary};
use kinetina::spec::units::Seconds;

use super::flow::fraction;
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina netlist five -o five.cir
  kinetina simulate five.cir -o five.raw
  kinetina simulate five.cir -o five.csv --engine ngspice
  kinetina simulate five.cir -o bode.png
  kinetina simulate five.cir -o bode.svg --show f000_3_7 --show f180_3_7";

/// Run a SPICE deck, and write a .raw or .csv file, or draw a .png or .svg
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The deck
    deck: PathBuf,
    /// The file to write; with .csv, a second analysis goes beside it, as NAME.tran.csv
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// In a picture, draw this net or i(SOURCE); as often as needed [default: a few, at the middle pixel]
    #[arg(long, value_name = "NET")]
    show: Vec<String>,
    /// The simulator
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    engine: EngineKind,
    /// Stop after this long [default: 600 for ngspice, else no limit]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// For builtin: the error allowed in a time step, as a fraction of a signal's swing; a circuit that is not linear is allowed 500 times this
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value_t = EngineOptions::default().tolerance)]
    tolerance: f64,
    /// For ngspice: a command to run first, such as "set ngbehavior=hsa"; as often as needed
    #[arg(long, value_name = "COMMAND")]
    startup: Vec<String>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().map(|Seconds(seconds)| seconds);
    let positive = seconds.ok().filter(|&seconds| seconds > 0.0);
    let limit = positive.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.ok_or("expected a number of seconds above 0")
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let mut options = EngineOptions::default();
    options.time_limit = args.time_limit;
    options.tolerance = args.tolerance;
    options.startup = args.startup;
    let deck = Deck::read(&args.deck)?;
    let engine = args.engine.open(&options)?;
    let mut drawing = DrawOptions::default();
    drawing.show = args.show;
    let simulation = match drawing.show.is_empty() {
        true => engine::simulate(&*engine, &deck, &args.output)?,
        false => engine::draw(&*engine, &deck, &args.output, &drawing)?,
    };
    if !context.settings.is_empty() {
        context.warn(&[kinetina::Warning::new(
            "--set changes a spec, and a deck has none",
            "give it to `kinetina netlist`, or edit the deck's .param lines",
        )]);
    }
    context.warn(&simulation.warnings);
    let lines: Vec<String> = simulation.plots.iter().map(describe).collect();
    context.print(&simulation, lines.join("\n"))?;
    Ok(Verdict::Pass)
}

fn describe(plot: &PlotSummary) -> String {
    let count = |count: usize, noun: &str| match count {
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}s"),
    };
    let (vectors, points) = (count(plot.vectors, "vector"), count(plot.points, "point"));
    let (analysis, file) = (plot.analysis, plot.file.display());
    let line = format!("{analysis}: {vectors} at {points}, in {file}");
    let drawn = plot.drawn.join(" ");
    match plot.drawn.len() {
        0 => line,
        all if all == plot.vectors => format!("{line}\n  drew {drawn}"),
        some => format!("{line}\n  drew {some} of them, and --show chooses others: {drawn}"),
    }
}
