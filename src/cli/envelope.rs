//! `kinetina envelope`.

use std::path::PathBuf;

use kinetina::evaluate::{self, EnvelopeOptions};
use kinetina::{Result, Spec};

use super::flow::{fraction, wrote};
use super::stimulus::{DefectArgs, size};
use super::units::{Speed, speed_for};
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina envelope five chip multiscale -o envelope
  kinetina envelope my.toml -o envelope --speeds 0.5,1,2,4 --noise 0.01
  kinetina envelope chip multiscale -o envelope --camera";

/// Plot models' error against speed, contrast, noise and a camera's defects, to show where each stops working
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Spec files, or the names of shipped models
    #[arg(value_name = "SPEC", required = true)]
    specs: Vec<PathBuf>,
    /// The folder for envelope.png and envelope.csv
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// The speeds to try, in pixels a frame or as 500px/s [default: 0.03 to 32]
    #[arg(long, value_name = "V,...", value_delimiter = ',')]
    speeds: Vec<Speed>,
    /// The contrasts to try [default: 0.002 to 1]
    #[arg(long, value_name = "C,...", value_delimiter = ',', value_parser = fraction)]
    contrasts: Vec<f64>,
    /// The noise levels to try, as rms where 1 is white [default: 0.001 to 0.5]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = fraction)]
    noises: Vec<f64>,
    /// Also try a usual range of each of a camera's defects
    #[arg(long)]
    camera: bool,
    /// The fixed patterns to try, as rms where 1 is white
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = fraction)]
    fixed_patterns: Vec<f64>,
    /// The column patterns to try
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = fraction)]
    column_patterns: Vec<f64>,
    /// The levels of shot noise to try
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = fraction)]
    shot_noises: Vec<f64>,
    /// The changes in exposure to try
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = fraction)]
    exposures: Vec<f64>,
    /// The blurs to try, in pixels
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    blurs: Vec<f64>,
    /// The ratios of lighting to try
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    lightings: Vec<f64>,
    /// The speed while anything else is varied [default: 1]
    #[arg(long)]
    speed: Option<Speed>,
    /// The contrast while anything else is varied
    #[arg(long, value_parser = fraction, default_value_t = EnvelopeOptions::default().contrast)]
    contrast: f64,
    /// The noise while anything else is varied
    #[arg(long, value_parser = fraction, default_value_t = EnvelopeOptions::default().noise)]
    noise: f64,
    /// Columns and rows of the texture [default: 128x128]
    #[arg(long, value_name = "WxH", value_parser = size)]
    size: Option<[usize; 2]>,
    /// Frames in each scene; the middle one is scored
    #[arg(long, value_name = "N", default_value_t = EnvelopeOptions::default().frames)]
    frames: usize,
    /// Textures and directions to average at each point
    #[arg(long, value_name = "N", default_value_t = EnvelopeOptions::default().trials)]
    trials: usize,
    /// Chooses the textures and the noise
    #[arg(long, default_value_t = EnvelopeOptions::default().seed)]
    seed: u64,
    /// A model works where its end-point error is within this fraction of the speed
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value_t = EnvelopeOptions::default().tolerance)]
    tolerance: f64,
    #[command(flatten)]
    defects: DefectArgs,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let (specs, mut output) = context.specs(&args.specs)?;
    if let Some(folder) = &args.output {
        output.check(folder.join("envelope.csv"))?;
    }
    let envelope = evaluate::envelope(&specs, &args.options(&specs)?)?;
    let mut text = envelope.to_string();
    if let Some(folder) = &args.output {
        envelope.write(folder, &mut output)?;
        text += &format!("\n{}", wrote(&output.commit()?, folder));
    }
    context.print(&envelope, text)?;
    Ok(Verdict::Pass)
}

impl Args {
    fn options(&self, specs: &[Spec]) -> Result<EnvelopeOptions> {
        let speeds = self
            .speeds
            .iter()
            .map(|&it| speed_for(specs, "--speeds", it));
        let speeds: Vec<f64> = speeds.collect::<Result<_>>()?;
        let mut options = EnvelopeOptions::default();
        if self.camera {
            options = options.with_camera();
        }
        let lists = [
            (&mut options.speeds, &speeds),
            (&mut options.contrasts, &self.contrasts),
            (&mut options.noises, &self.noises),
            (&mut options.fixed_patterns, &self.fixed_patterns),
            (&mut options.column_patterns, &self.column_patterns),
            (&mut options.shot_noises, &self.shot_noises),
            (&mut options.exposures, &self.exposures),
            (&mut options.blurs, &self.blurs),
            (&mut options.lightings, &self.lightings),
        ];
        for (list, given) in lists {
            if !given.is_empty() {
                list.clone_from(given);
            }
        }
        if let Some(speed) = self.speed {
            options.speed = speed_for(specs, "--speed", speed)?;
        }
        options.contrast = self.contrast;
        options.noise = self.noise;
        options.defects = self.defects.defects();
        options.size = self.size.unwrap_or(options.size);
        options.frames = self.frames;
        options.trials = self.trials;
        options.seed = self.seed;
        options.tolerance = self.tolerance;
        Ok(options)
    }
}
