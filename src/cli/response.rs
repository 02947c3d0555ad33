//! `kinetina response`.

use std::path::PathBuf;
use std::str::FromStr;

use kinetina::analysis::{self, Frequency};
use kinetina::study::Axis;
use kinetina::{Error, Result, curves};

use super::design::stability_verdict;
use super::units::{self, Scale, SpatialFrequency, Speed};
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina response line --fx 0.05 --ft -0.15     A grating that moves right at 3 pixels a frame
  kinetina response five --vx 1 --vy 0.5          Energies, and under --json the output's shape
  kinetina response five --fx -0.3..0.3:61 --ft -1..1:61 -o gain.png
  kinetina response five --vx -6..6:49 -o tuning.csv

Each value may be a range, LOW..HIGH:COUNT, with :log after it for equal ratios.";

/// Give each filter's H at some frequencies, or its answer to a moving impulse
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
    /// The spatial frequency along x, in cycles a pixel or as 5cycles/mm
    #[arg(
        long,
        value_name = "F",
        allow_hyphen_values = true,
        required_unless_present = "vx"
    )]
    fx: Option<Values<SpatialFrequency>>,
    /// The spatial frequency along y [default: 0]
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    fy: Option<Values<SpatialFrequency>>,
    /// The temporal frequency, in cycles a frame or as 150Hz; a grating that moves at v has ft = -v fx
    #[arg(
        long,
        value_name = "F",
        allow_hyphen_values = true,
        required_unless_present = "vx"
    )]
    ft: Option<Values<units::Frequency>>,
    /// In place of a frequency: the speed of an impulse along x, in pixels a frame or as 90mm/s
    #[arg(long, value_name = "V", allow_hyphen_values = true, conflicts_with_all = ["fx", "fy", "ft"])]
    vx: Option<Values<Speed>>,
    /// The impulse's speed along y [default: 0]
    #[arg(long, value_name = "V", allow_hyphen_values = true, conflicts_with_all = ["fx", "fy", "ft"])]
    vy: Option<Values<Speed>>,
    /// A .csv file to write, or a .png or .svg to draw
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// One value, or a range as `sweep` takes it.
#[derive(Debug, Clone)]
struct Values<T>(Vec<T>);

impl<T: FromStr<Err = Error>> FromStr for Values<T> {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let with_example = |error: Error| error.with_help("write a range as in -0.5..0.5:101");
        if !text.contains("..") {
            let value = text.parse().map_err(|error| {
                if text.contains(':') {
                    with_example(error)
                } else {
                    error
                }
            });
            return Ok(Self(vec![value?]));
        }
        let range: Axis = format!("range={text}").parse().map_err(with_example)?;
        range
            .values
            .iter()
            .map(|it| it.parse())
            .collect::<Result<_>>()
            .map(Self)
    }
}

/// In pixels and frames; 0 for a flag that is not given.
fn each<T>(typed: Option<Values<T>>, convert: impl Fn(T) -> Result<f64>) -> Result<Vec<f64>> {
    typed.map_or(Ok(vec![0.0]), |it| it.0.into_iter().map(convert).collect())
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let chip = context.chip(&args.spec)?;
    let (scale, is_impulse) = (Scale::of(&chip), args.vx.is_some());
    let vx = each(args.vx, |it| scale.speed("--vx", it))?;
    let vy = each(args.vy, |it| scale.speed("--vy", it))?;
    let fx = each(args.fx, |it| Ok(scale.wave([Some(it), None])?[0]))?;
    let fy = each(args.fy, |it| Ok(scale.wave([None, Some(it)])?[1]))?;
    let ft = each(args.ft, |it| Ok(it.in_frames(scale.frame)))?;
    let curves = || {
        if is_impulse {
            curves::energies(&chip, &vx, &vy)
        } else {
            curves::gains(&chip, &fx, &fy, &ft)
        }
    };
    if args.output.is_some() || [&vx, &vy, &fx, &fy, &ft].iter().any(|it| it.len() > 1) {
        let curves = curves()?;
        if let Some(path) = &args.output {
            let mut output = chip.spec().output();
            curves.save(path, &mut output)?;
            output.commit()?;
            context.print(&curves, format_args!("Wrote {}", path.display()))?;
        } else {
            context.print(&curves, &curves)?;
        }
        context.warn(&curves.warnings);
    } else if is_impulse {
        let answer = analysis::moving_impulse(&chip, [vx[0], vy[0]])?;
        context.print(&answer, &answer)?;
    } else {
        let response = analysis::response(&chip, Frequency::new(fx[0], fy[0], ft[0]))?;
        context.print(&response, &response)?;
        context.warn(&response.warnings);
    }
    Ok(stability_verdict(&chip))
}
