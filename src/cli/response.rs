//! `kinetina response`.

use std::path::PathBuf;

use kinetina::Result;
use kinetina::analysis::{self, Frequency};

use super::design::stability_verdict;
use super::units::{self, Scale, SpatialFrequency, Speed};
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina response line --fx 0.05 --ft -0.15     A grating that moves right at 3 pixels a frame
  kinetina response five --vx 1 --vy 0.5          Energies, and under --json the output's shape";

/// Give each filter's H at a frequency, or its answer to a moving impulse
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
    fx: Option<SpatialFrequency>,
    /// The spatial frequency along y [default: 0]
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    fy: Option<SpatialFrequency>,
    /// The temporal frequency, in cycles a frame or as 150Hz; a grating that moves at v has ft = -v fx
    #[arg(
        long,
        value_name = "F",
        allow_hyphen_values = true,
        required_unless_present = "vx"
    )]
    ft: Option<units::Frequency>,
    /// In place of a frequency: the speed of an impulse along x, in pixels a frame or as 90mm/s
    #[arg(long, value_name = "V", allow_hyphen_values = true, conflicts_with_all = ["fx", "fy", "ft"])]
    vx: Option<Speed>,
    /// The impulse's speed along y [default: 0]
    #[arg(long, value_name = "V", allow_hyphen_values = true, conflicts_with_all = ["fx", "fy", "ft"])]
    vy: Option<Speed>,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let chip = context.chip(&args.spec)?;
    let scale = Scale::of(&chip);
    if let Some(vx) = args.vx {
        let vy = args.vy.map_or(Ok(0.0), |vy| scale.speed("--vy", vy))?;
        let answer = analysis::moving_impulse(&chip, [scale.speed("--vx", vx)?, vy])?;
        context.print(&answer, &answer)?;
    } else {
        let [fx, fy] = scale.wave([args.fx, args.fy])?;
        let ft = args.ft.map_or(0.0, |ft| ft.in_frames(scale.frame));
        let response = analysis::response(&chip, Frequency::new(fx, fy, ft))?;
        context.print(&response, &response)?;
        context.warn(&response.warnings);
    }
    Ok(stability_verdict(&chip))
}
