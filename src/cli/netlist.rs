//! `kinetina netlist`.

use std::io::Write;
use std::path::PathBuf;

use kinetina::circuit::Scope;
use kinetina::export::{self, Bench, Light, NetlistOptions};
use kinetina::stimulus::{Kind, Stimulus};
use kinetina::{Chip, Error, Output, Result};
use serde_json::json;

use super::flow::FrameArgs;
use super::units::{Scale, SpatialFrequency};
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina netlist five -o five.cir                    An AC bench; ngspice -b -r out.raw five.cir
  kinetina netlist five -o bank.cir --bench none       The circuit alone, to .include or to edit
  kinetina netlist five -o chip.cir --scope chip --bench tran --input frames --crop 12x12";

/// Write a SPICE deck of the bank or of the whole chip
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// What surrounds the circuit [default: ac; tran with --input or --stimulus, or for a whole scanned chip]
    #[arg(long, value_enum, ignore_case = true)]
    bench: Option<Bench>,
    /// How much of the chip to write
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    scope: Scope,
    /// Frames or a video to drive the bench; the array takes their size
    #[arg(long, value_name = "INPUT")]
    input: Option<PathBuf>,
    /// A scene to drive the bench, as `kinetina stimulus` has them [default: texture]
    #[arg(
        long,
        value_name = "KIND",
        ignore_case = true,
        hide_possible_values = true
    )]
    #[arg(conflicts_with = "input")]
    stimulus: Option<Kind>,
    /// How many frames that scene lasts
    #[arg(long, value_name = "N", default_value_t = 12, conflicts_with = "input")]
    length: usize,
    /// The AC bench's spatial frequency along x, in cycles a pixel; a negative one moves to the right
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    fx: Option<SpatialFrequency>,
    /// The AC bench's spatial frequency along y
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    fy: Option<SpatialFrequency>,
    #[command(flatten)]
    frames: FrameArgs,
}

impl Args {
    fn light(&self, chip: &Chip, output: &mut Output, context: &Context) -> Result<Light> {
        let Some(input) = &self.input else {
            if self.frames.selection() != Default::default() {
                let cause = "--first, --last, --crop, --scale and --row choose frames of --input";
                return Err(Error::input(cause).with_help("give --input, or leave them out"));
            }
            let stimulus = Stimulus::new(self.stimulus.unwrap_or(Kind::Texture));
            return Ok(Light::Scene(stimulus.frames(self.length)));
        };
        let mut clip = self.frames.open(input, chip.array().is_line)?;
        clip.protect(output);
        let light = Light::read(&mut clip).map_err(|error| error.in_file(input))?;
        context.warn(clip.warnings());
        Ok(light)
    }

    fn bench(&self, chip: &Chip) -> Result<Bench> {
        let has_light = self.input.is_some() || self.stimulus.is_some();
        let is_clocked = chip.is_scanned() && self.scope == Scope::Chip;
        let default = if has_light || is_clocked {
            Bench::Tran
        } else {
            Bench::Ac
        };
        let bench = self.bench.unwrap_or(default);
        if self.fx.or(self.fy).is_some() && bench != Bench::Ac {
            return Err(Error::input(
                "--fx and --fy set the wave of --bench ac alone",
            ));
        }
        Ok(bench)
    }
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let spec = context.spec(&args.spec)?;
    let chip = Chip::design(&spec)?;
    let mut output = spec.output();
    let mut options = NetlistOptions::default();
    (options.scope, options.bench) = (args.scope, args.bench(&chip)?);
    let wave = Scale::of(&chip).wave([args.fx, args.fy])?;
    options.wave = args.fx.or(args.fy).map(|_| wave);
    options.light = args.light(&chip, &mut output, context)?;
    output.check(&args.output)?;

    let netlist = export::netlist(&chip, &options)?;
    netlist
        .included_files()
        .for_each(|file| output.protect(file));
    output.write_with(&args.output, |file| write!(file, "{netlist}"))?;
    output.commit()?;

    let (file, elements) = (args.output.display(), netlist.elements());
    let result = json!({
        "file": file.to_string(),
        "scope": options.scope,
        "bench": options.bench,
        "subcircuits": netlist.subcircuits(),
        "elements": elements,
    });
    let text = format!("Wrote {file}, with {elements} elements at its top level");
    context.print(&result, text)?;
    Ok(Verdict::Pass)
}
