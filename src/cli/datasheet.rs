//! `kinetina datasheet`.

use std::path::PathBuf;

use kinetina::engine::EngineKind;
use kinetina::silicon::{self, DatasheetOptions, ProofOptions, TrialOptions};
use kinetina::{Error, Result};

use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina datasheet line --set process.kit=gf180mcu --set limits.h_error=5%
  kinetina datasheet line-chip --typical --chips 2 -o sheet
  kinetina datasheet silicon --set 'range.temperature=[0,50]' --chips 3";

const FILES: [&str; 4] = [
    "datasheet.txt",
    "datasheet.json",
    "corners.png",
    "noise.png",
];

/// Simulate the chip's transistors over corners, temperature, supply and capacitor spread
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
    /// A folder to write datasheet.txt, datasheet.json and corners.png in, and a scanned chip's noise.png
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Simulate the typical conditions alone
    #[arg(long)]
    typical: bool,
    /// Also try N mismatched lines from light to energy, with and without auto-zero, or N whole
    /// scanned chips through their pins; slow
    #[arg(long, value_name = "N")]
    chips: Option<usize>,
    /// The length of those lines [default: 24]
    #[arg(long, value_name = "N", requires = "chips")]
    pixels: Option<usize>,
    /// The velocities that they are shown, over v0 [default: 0.5,-0.5,0.25,-0.25; for a scanned
    /// chip 0.45,0.85, each in four directions]
    #[arg(long, value_name = "LIST", requires = "chips")]
    #[arg(value_delimiter = ',', allow_hyphen_values = true)]
    speeds: Option<Vec<f64>>,
    /// The simulator of whole scanned chips [default: builtin]
    #[arg(long, value_name = "NAME", requires = "chips", ignore_case = true)]
    engine: Option<EngineKind>,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let chip = context.chip(&args.spec)?;
    let mut output = chip.spec().output();
    let paths = args
        .output
        .map(|folder| FILES.map(|name| folder.join(name)));
    for path in silicon::input_files(&chip)? {
        output.protect(path);
    }
    paths
        .iter()
        .flatten()
        .try_for_each(|path| output.check(path))?;

    let mut options = DatasheetOptions::default();
    options.typical_only = args.typical;
    match args.chips {
        Some(_) if chip.is_scanned() && args.pixels.is_some() => {
            return Err(
                Error::input("--pixels: a scanned chip is tried whole").with_help("set array.size")
            );
        }
        Some(_) if !chip.is_scanned() && args.engine.is_some() => {
            return Err(Error::input(
                "--engine is for a scanned chip; lines are tried in ngspice",
            ));
        }
        Some(chips) if chip.is_scanned() => {
            let proof = options.proof.insert(ProofOptions::default());
            (proof.chips, proof.engine) = (chips, args.engine.unwrap_or(proof.engine));
            proof.speeds = args.speeds.unwrap_or(proof.speeds.clone());
        }
        Some(chips) => {
            let trial = options.trial.insert(TrialOptions::default());
            (trial.chips, trial.pixels) = (chips, args.pixels.unwrap_or(trial.pixels));
            trial.speeds = args.speeds.unwrap_or(trial.speeds.clone());
        }
        None => {}
    }
    let sheet = silicon::datasheet(&chip, &options)?;
    if let Some([text, json, plot, noise]) = paths {
        let serialized = serde_json::to_string_pretty(&sheet);
        output.write(text, sheet.to_string())?;
        output.write(
            &json,
            serialized.map_err(|cause| Error::io("write", &json, cause))?,
        )?;
        output.write(plot, sheet.plot())?;
        if let Some(whole) = &sheet.chip {
            output.write(noise, whole.noise_plot())?;
        }
        output.commit()?;
    }
    context.warn(&sheet.warnings);
    context.print(&sheet, &sheet)?;
    Ok(Verdict::of(sheet.pass))
}
