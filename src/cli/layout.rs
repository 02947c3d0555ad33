//! `kinetina layout`.

use std::path::PathBuf;

use kinetina::Result;
use kinetina::silicon::{self, Extraction, Layout, SignOff};
use serde::Serialize;

use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina layout line-chip -o mask
  kinetina layout silicon -o mask --set 'array.size=[12,12]' --check --extract
  kinetina layout line-chip -o mask --recheck      After editing mask/sensor.gds";

/// The spec with the layout's parasitics in it.
const EXTRACTED: &str = "extracted.toml";

/// Lay the chip out as GDSII, with its LEF, its schematic for LVS and a picture
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
    /// The folder for sensor.gds, sensor.lef, sensor.spice and sensor.png
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Also run DRC, the antenna rules and LVS; needs Magic, netgen and the kit's rule files
    #[arg(long)]
    check: bool,
    /// Also calibrate on the extracted netlist, and write extracted.toml, the spec with the
    /// wiring's effects; needs those and ngspice
    #[arg(long)]
    extract: bool,
    /// Only check the sensor.gds and sensor.spice that are in DIR, and write nothing
    #[arg(long, conflicts_with_all = ["check", "extract"])]
    recheck: bool,
}

#[derive(Serialize)]
struct Outcome {
    #[serde(flatten)]
    layout: Layout,
    #[serde(flatten)]
    sign_off: Option<SignOff>,
    #[serde(skip_serializing_if = "Option::is_none")]
    extraction: Option<Extraction>,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let chip = context.chip(&args.spec)?;
    if args.recheck {
        let sign_off = silicon::sign_off(&chip, &args.output)?;
        context.print(&sign_off, &sign_off)?;
        return Ok(Verdict::of(sign_off.pass));
    }
    let mut output = chip.spec().output();
    output.check(args.output.join("sensor.gds"))?;
    if args.check || args.extract {
        SignOff::require_tools(&chip)?;
    }
    let layout = silicon::layout(&chip)?;
    layout.write(&args.output, &mut output)?;
    let extraction = args.extract.then(|| layout.extract()).transpose()?;
    if let Some(extraction) = &extraction {
        output.write(
            args.output.join(EXTRACTED),
            extraction.spec().to_commented_toml(),
        )?;
    }
    let sign_off = args.check.then(|| layout.sign_off()).transpose()?;
    let written: Vec<String> = output
        .commit()?
        .iter()
        .map(|it| it.display().to_string())
        .collect();

    let mut parts = vec![format!("{layout}\n")];
    parts.extend(sign_off.iter().map(SignOff::to_string));
    parts.extend(extraction.iter().map(Extraction::to_string));
    parts.push(format!("Wrote {}", written.join(", ")));
    let pass = sign_off.iter().all(|it| it.pass) && extraction.iter().all(|it| it.pass);
    context.warn(&layout.warnings);
    context.print(
        &Outcome {
            layout,
            sign_off,
            extraction,
        },
        parts.join("\n"),
    )?;
    Ok(Verdict::of(pass))
}
