//! `kinetina flow`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use kinetina::evaluate::{self, FlowOptions, FrameMotion};
use kinetina::media::{Clip, Crop, FlowFormat, Row, Selection};
use kinetina::spec::units::Fraction;
use kinetina::{Error, Result, open_model, verdict};

use super::units::{Speed, speed_for};
use super::{Context, Verdict};

/// The flags that choose part of a clip.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Choosing frames")]
pub struct FrameArgs {
    /// The first frame to use, by name or number
    #[arg(long, value_name = "NAME", allow_negative_numbers = true)]
    first: Option<String>,
    /// The last frame to use, by name or number
    #[arg(long, value_name = "NAME", allow_negative_numbers = true)]
    last: Option<String>,
    /// Keep this part of each frame; without +X+Y, its centre
    #[arg(long, value_name = "WxH+X+Y")]
    crop: Option<Crop>,
    /// Resize the frames by this factor, after the crop
    #[arg(long, value_name = "FACTOR")]
    scale: Option<f64>,
    /// The row that a line sensor sees, from 0, after the crop and scale [default: the middle]
    #[arg(long, value_name = "Y")]
    row: Option<Row>,
}

impl FrameArgs {
    pub fn selection(&self) -> Selection {
        let mut selection = Selection::default();
        selection.first = self.first.clone();
        selection.last = self.last.clone();
        selection.crop = self.crop;
        selection.scale = self.scale;
        selection.row = self.row;
        selection
    }

    /// Opens the chosen frames of `input`; for a line sensor, one row of them.
    pub fn open(&self, input: &Path, is_line: bool) -> Result<Clip> {
        Clip::open(input, &self.selection().for_line(is_line))
    }
}

const EXAMPLES: &str = "\
Examples:
  kinetina flow chip clip.mp4 -o flow --scale 0.25 --pictures
  kinetina flow five frames -o flow --at frame10 --truth flow10.flo --density 45%
  ffmpeg -i clip.mov -f yuv4mpegpipe - | kinetina flow chip - -o flow
  kinetina flow chip clip.mp4 -o flow.mp4
  ffmpeg -f v4l2 -i /dev/video0 -f yuv4mpegpipe - | kinetina flow chip - --scale 0.25 --stream";

/// Run a sensor on frames or a video, and write the motion that it sees
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
    /// A folder of pictures, a video, a stack (.npy, TIFF, GIF), or - for y4m on standard input
    input: PathBuf,
    /// The folder to write to; or NAME.mp4 or NAME.gif, for a video of the flow over the frames
    #[arg(short, long, value_name = "DIR", required_unless_present = "stream")]
    output: Option<PathBuf>,
    /// Print a line of JSON for each frame as it arrives, and keep each frame's files at once
    #[arg(long)]
    stream: bool,
    /// Only the motion from this frame, by name or number, to the next
    #[arg(long, value_name = "NAME", allow_negative_numbers = true)]
    at: Option<String>,
    /// Score against this ground-truth flow, or a folder of them named after the frames
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Also score this most confident fraction of the pixels: 0.45 or 45%
    #[arg(long, value_name = "FRACTION", requires = "truth", value_parser = density)]
    density: Option<f64>,
    /// The format of the flow files
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: FlowFormat,
    /// Also write NAME.confidence.npy and NAME.aperture.npy
    #[arg(long)]
    maps: bool,
    /// Also write NAME.colour.png and NAME.arrows.png, and a picture of each map and stage
    #[arg(long)]
    pictures: bool,
    /// The speed of full colour, in pixels a frame [default: each frame's own; in a video, the most so far]
    #[arg(long, value_name = "SPEED")]
    top_speed: Option<Speed>,
    /// Also write each stage's output, as NAME.stageNN_STAGE.npy
    #[arg(long)]
    stages: bool,
    #[command(flatten)]
    frames: FrameArgs,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let spec = context.spec(&args.spec)?;
    let model = open_model(&spec)?;
    let is_line = evaluate::is_line(&spec)?;
    if args.frames.row.is_some() && !is_line {
        let error = Error::input("--row is for a line sensor, and this model sees whole frames");
        return Err(error.with_help("use a spec such as `line`, or choose a band with --crop"));
    }
    if args.top_speed.is_some()
        && !args.pictures
        && !args.output.as_deref().is_some_and(evaluate::is_video)
    {
        return Err(Error::input(
            "--top-speed is for --pictures, or for a video",
        ));
    }
    let mut clip = args.frames.open(&args.input, is_line)?;
    let mut options = FlowOptions::default();
    options.at = args.at;
    options.truth = args.truth;
    options.density = args.density;
    options.format = args.format;
    options.maps = args.maps;
    options.pictures = args.pictures;
    let in_pixels = |typed| speed_for(std::slice::from_ref(&spec), "--top-speed", typed);
    options.top_speed = args
        .top_speed
        .map(in_pixels)
        .transpose()?
        .map(|it| it as f32);
    options.stages = args.stages;
    let mut output = spec.output();
    let mut is_heard = true;
    let mut print = |motion: &FrameMotion| {
        let printed = writeln!(io::stdout(), "{}", serde_json::json!(motion));
        is_heard = !printed
            .as_ref()
            .is_err_and(|it| it.kind() == io::ErrorKind::BrokenPipe);
        printed.map_err(|cause| Error::io("write", "standard output", cause))
    };
    let folder = args.output.as_deref();
    let unstreamed = folder.filter(|_| !args.stream);
    let outcome = match unstreamed {
        Some(folder) => evaluate::write_flow(&*model, &mut clip, folder, &options, &mut output),
        None => evaluate::stream_flow(
            &*model,
            &mut clip,
            folder,
            &options,
            &mut output,
            &mut print,
        ),
    };
    // A reader such as `head` has had all that it wants.
    if !is_heard {
        return Ok(Verdict::Pass);
    }
    let mut summary = outcome?;
    if let Some(score) = &summary.score {
        summary.warnings.extend(verdict::misses(&spec, score)?);
    }
    let written = output.commit()?;
    context.warn(&summary.warnings);
    match unstreamed {
        Some(folder) => context.print(
            &summary,
            format_args!("{summary}{}", wrote(&written, folder)),
        )?,
        None => drop(write!(io::stderr(), "{summary}")),
    }
    Ok(Verdict::Pass)
}

/// The line that says what was written.
pub fn wrote(files: &[PathBuf], folder: &Path) -> String {
    match files {
        [only] => format!("Wrote {}", only.display()),
        _ => format!("Wrote {} files to {}", files.len(), folder.display()),
    }
}

/// A number, or a percentage of 1.
pub fn fraction(text: &str) -> Result<f64> {
    text.parse().map(|Fraction(number)| number)
}

/// A fraction above 0 and at most 1.
pub fn density(text: &str) -> Result<f64> {
    let density = Some(fraction(text)?).filter(|&density| density > 0.0 && density <= 1.0);
    let cause = "expected a fraction above 0 and at most 1, such as 0.45 or 45%";
    density.ok_or_else(|| Error::input(cause))
}
