//! `kinetina stimulus`.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use kinetina::media::read_picture;
use kinetina::stimulus::{Defects, Kind, Stimulus};
use kinetina::{Error, Output, Result};
use serde::Serialize;

use super::flow::fraction;
use super::units::{Scale, Speed, degrees};
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina stimulus texture -o scene --size 96x64 --velocity 1.5,-0.5
  kinetina flow chip scene -o flow --truth scene/truth
  kinetina stimulus picture --picture photo.jpg -o slide --noise 0.01
  kinetina stimulus layers -o camera --fixed-pattern 2% --shot-noise 1% --exposure 5% --blur 0.7

A velocity such as 500px/s or 15mm/s is converted with a frame of 1 ms, or with
--set circuit.frame=TIME and --set array.pitch=LENGTH.";

/// Make a test scene with its true motion
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// What the scene shows
    #[arg(ignore_case = true)]
    kind: Kind,
    /// The folder for frames/, truth/ and truth.flo, which is the middle frame's
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Columns and rows; 64x1 is one row [default: 64x64, or the picture's]
    #[arg(long, value_name = "WxH", value_parser = size)]
    size: Option<[usize; 2]>,
    /// How many frames [default: 24]
    #[arg(long, value_name = "N")]
    frames: Option<usize>,
    /// Pixels a frame, to the right and down [default: 1,0.5; 0,0 for rotation and expansion]
    #[arg(long, value_name = "VX,VY", value_parser = velocity, allow_hyphen_values = true)]
    velocity: Option<[Speed; 2]>,
    /// Degrees a frame, clockwise [default: 2 for rotation, else 0]
    #[arg(long, value_name = "DEGREES", value_parser = degrees, allow_hyphen_values = true)]
    spin: Option<f64>,
    /// The fraction by which it grows in a frame [default: 3% for expansion, else 0]
    #[arg(long, value_name = "FRACTION", value_parser = fraction, allow_hyphen_values = true)]
    growth: Option<f64>,
    /// From 0 to 1 [default: 0.8; 1 for a picture]
    #[arg(long, value_name = "FRACTION", value_parser = fraction)]
    contrast: Option<f64>,
    /// The rms of the noise on each pixel, where 1 is white
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value_t = 0.0)]
    noise: f64,
    /// Chooses the textures, the layers, the noise and the defects
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The normal of a contour, grating, plaid or bar [default: along the motion; 45 more for a bar]
    #[arg(long, value_name = "DEGREES", value_parser = degrees, allow_hyphen_values = true)]
    angle: Option<f64>,
    /// An object's diameter, a contour's width, a bar's length or a grating's period
    #[arg(long, value_name = "PIXELS", visible_alias = "period")]
    extent: Option<f64>,
    /// The picture, for the kind `picture`
    #[arg(long, value_name = "FILE")]
    picture: Option<PathBuf>,
    #[command(flatten)]
    defects: DefectArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "A camera's defects")]
pub struct DefectArgs {
    /// The rms of an offset that each pixel keeps in every frame, where 1 is white
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value_t = 0.0)]
    fixed_pattern: f64,
    /// The same for an offset that each column keeps
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value_t = 0.0)]
    column_pattern: f64,
    /// The rms of the shot noise at white; it goes with the root of the light
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value_t = 0.0)]
    shot_noise: f64,
    /// The rms by which each frame's exposure is off, at random
    #[arg(long, value_name = "FRACTION", value_parser = fraction, default_value_t = 0.0)]
    exposure: f64,
    /// The sigma of a Gaussian blur
    #[arg(long, value_name = "PIXELS", default_value_t = 0.0)]
    blur: f64,
    /// How many times brighter the light is at the right edge than at the left
    #[arg(long, value_name = "RATIO", default_value_t = 1.0)]
    lighting: f64,
}

impl DefectArgs {
    pub fn defects(&self) -> Defects {
        let mut it = Defects::default();
        (it.fixed_pattern, it.column_pattern) = (self.fixed_pattern, self.column_pattern);
        (it.shot_noise, it.exposure) = (self.shot_noise, self.exposure);
        (it.blur, it.lighting) = (self.blur, self.lighting);
        it
    }
}

#[derive(Serialize)]
struct Printed<'a> {
    #[serde(flatten)]
    stimulus: &'a Stimulus,
    /// The frame that `truth.flo` belongs to.
    truth_at: &'a str,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let mut stimulus = args.stimulus()?;
    let mut conversion = String::new();
    match args.velocity {
        Some([Speed::PixelsPerFrame(vx), Speed::PixelsPerFrame(vy)]) => {
            stimulus.velocity = [vx, vy]
        }
        Some(typed) => {
            // A scene has no spec, so a shipped one lends its defaults and takes the user's --set.
            let scale = Scale::of(&context.chip(Path::new("builtin:five"))?);
            let [vx, vy] = typed.map(|speed| scale.speed("--velocity", speed));
            let ([vx, vy], frame) = ([vx?, vy?], scale.frame);
            stimulus.velocity = [vx, vy];
            conversion = format!(
                "With a frame of {frame}, the velocity is {vx:.4}, {vy:.4} pixels a frame\n"
            );
        }
        None => {}
    }
    let scene = stimulus.scene()?;
    let mut output = Output::new();
    args.picture
        .iter()
        .for_each(|picture| output.protect(picture));
    scene.write(&args.output, &mut output)?;
    output.commit()?;
    let (truth_at, (width, height)) = (&scene.frame_name(scene.middle()), scene.size());
    let [frames, truths, truth] =
        ["frames", "truth", "truth.flo"].map(|name| args.output.join(name));
    let text = format!(
        "{conversion}Wrote {} frames of {width} x {height} to {}, and their true flow to {}\n{} is that of {truth_at}",
        stimulus.frames,
        frames.display(),
        truths.display(),
        truth.display(),
    );
    context.print(
        &Printed {
            stimulus: &stimulus,
            truth_at,
        },
        text,
    )?;
    Ok(Verdict::Pass)
}

impl Args {
    fn stimulus(&self) -> Result<Stimulus> {
        let mut stimulus = match (&self.picture, self.kind) {
            (Some(picture), Kind::Picture) => Stimulus::of_picture(read_picture(picture)?),
            (Some(_), _) => return Err(Error::input("--picture goes with the kind `picture`")),
            (None, kind) => Stimulus::new(kind),
        };
        stimulus.size = self.size.unwrap_or(stimulus.size);
        if stimulus.size[1] == 1 {
            stimulus = stimulus.one_row();
        }
        stimulus.frames = self.frames.unwrap_or(stimulus.frames);
        stimulus.spin = self.spin.unwrap_or(stimulus.spin);
        stimulus.growth = self.growth.unwrap_or(stimulus.growth);
        stimulus.contrast = self.contrast.unwrap_or(stimulus.contrast);
        (stimulus.angle, stimulus.extent) = (self.angle, self.extent);
        stimulus.defects = self.defects.defects();
        Ok(stimulus.noise(self.noise).seed(self.seed))
    }
}

/// One or two values, perhaps in brackets.
fn one_or_two<T: FromStr>(text: &str, between: &[char]) -> Result<(T, Option<T>), T::Err> {
    let text = text.trim().trim_matches(['(', ')', '[', ']']);
    let value = |text: &str| text.trim().parse();
    match text.split_once(between) {
        Some((first, second)) => Ok((value(first)?, Some(value(second)?))),
        None => Ok((value(text)?, None)),
    }
}

/// `64x48`, or `64` for a square.
pub fn size(text: &str) -> Result<[usize; 2], String> {
    let (columns, rows) = one_or_two(text, &['x', 'X', '×', ','])
        .map_err(|_| "expected columns and rows, such as 64x48")?;
    Ok([columns, rows.unwrap_or(columns)])
}

/// `1,0.5` or `1000px/s,500px/s`; one value is along x.
fn velocity(text: &str) -> Result<[Speed; 2]> {
    let (vx, vy) = one_or_two(text, &[','])
        .map_err(|error: Error| error.with_help("give x and y, such as 1,0.5"))?;
    Ok([vx, vy.unwrap_or(Speed::PixelsPerFrame(0.0))])
}
