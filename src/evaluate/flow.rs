//! One model on one clip: its flow as files, and its score.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::destination::Destination;
use super::overlap::overlapped;
use super::score::check_density;
use super::truth::{self, Truths};
use super::writer::{Backdrops, Tee};
use super::{DoubtLog, FrameMotion, Score, score, score_at_density};
use crate::media::{Clip, FlowFormat, FrameNames, TruthReader};
use crate::motion::too_few_frames;
use crate::{Error, Estimate, FlowModel, FrameSource, Output, Request, Result, Warning, bail};

/// What [`write_flow`] writes and scores.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct FlowOptions {
    /// Only the motion from the frame of this name or number.
    pub at: Option<String>,
    /// A true flow, or a folder of them named after the frames.
    pub truth: Option<PathBuf>,
    /// Also score this most confident fraction of the pixels, from 0 to 1.
    pub density: Option<f64>,
    /// The format of the flow files.
    pub format: FlowFormat,
    /// Also `NAME.confidence.npy` and `NAME.aperture.npy`.
    pub maps: bool,
    /// Also `NAME.colour.png` and `NAME.arrows.png`, and a PNG beside each map and stage.
    pub pictures: bool,
    /// The speed of full colour and of the longest arrow; by default, each frame's own.
    pub top_speed: Option<f32>,
    /// Also each stage's output, as `NAME.stageNN_STAGE.npy`.
    pub stages: bool,
}

/// What [`write_flow`] did.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct FlowSummary {
    /// The frames' columns and rows.
    pub size: [usize; 2],
    /// How many frames the model read.
    pub frames: usize,
    /// How many flows were written.
    pub flows: usize,
    /// The frame whose flow alone was written.
    pub at: Option<String>,
    /// The score over all the frames that have a truth.
    #[serde(flatten)]
    pub score: Option<Score>,
    /// The same at [`FlowOptions::density`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confident: Option<Score>,
    /// The score of each of those frames.
    pub scores: Vec<FrameScore>,
    /// As [`FlowModel::components`] gives them.
    pub components: Option<&'static str>,
    /// What was noticed about the clip, the truth and the flow.
    pub warnings: Vec<Warning>,
}

/// The score of one frame's flow.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct FrameScore {
    /// The frame's name.
    pub frame: String,
    /// Its score.
    #[serde(flatten)]
    pub score: Score,
}

/// Takes the motion of each whole frame, as soon as it is known.
pub type MotionSink<'a> = dyn FnMut(&FrameMotion) -> Result<()> + Send + 'a;

/// Streams an unread `clip` through `model`, and stages in `folder` a flow for each frame that has
/// a successor, and `motion.csv`. A name that ends in `.mp4` or `.gif` is a video of the flow
/// instead. With more than one thread, reading and writing overlap the model's work.
pub fn write_flow(
    model: &dyn FlowModel,
    clip: &mut Clip,
    folder: &Path,
    options: &FlowOptions,
    output: &mut Output,
) -> Result<FlowSummary> {
    process(model, clip, (Some(folder), options), output, None)
}

/// The same for a live clip. It reads no frame ahead, commits each frame's files at once if there is
/// a `folder`, and then tells `listener`. So whatever stops it, what it has finished stays.
pub fn stream_flow(
    model: &dyn FlowModel,
    clip: &mut Clip,
    folder: Option<&Path>,
    options: &FlowOptions,
    output: &mut Output,
    listener: &mut MotionSink<'_>,
) -> Result<FlowSummary> {
    process(model, clip, (folder, options), output, Some(listener))
}

fn process(
    model: &dyn FlowModel,
    clip: &mut Clip,
    (path, options): (Option<&Path>, &FlowOptions),
    output: &mut Output,
    mut listener: Option<&mut MotionSink<'_>>,
) -> Result<FlowSummary> {
    let request = plan(model, clip, options).map_err(|error| error.in_file(clip.path()))?;
    let names = clip.names().clone();
    let mut warnings = Vec::new();
    let mut scorer = Scorer::new(clip, options, request.only, &mut warnings)?;
    clip.protect(output);
    scorer.truths.values().for_each(|file| output.protect(file));
    let first = names.get(request.only.unwrap_or(0));
    let is_stream = listener.is_some();
    let mut destination = Destination::open(path, (options, is_stream), &first, output)?;
    let needs_frames = destination.needs_frames(options);
    let backdrops = Backdrops::default();
    let (mut flows, mut doubts) = (0, DoubtLog::default());
    let mut sink = |index: usize, estimate: &Estimate| {
        flows += 1;
        doubts.add(index, estimate.doubts);
        scorer.add(&names, index, estimate)?;
        let motion = FrameMotion::new(index, names.get(index), estimate);
        destination.add(
            &motion,
            (estimate, backdrops.take(index).as_ref()),
            is_stream,
            output,
        )?;
        listener
            .as_mut()
            .map_or(Ok(()), |listener| listener(&motion))
    };
    let backdrops = needs_frames.then_some(&backdrops);
    let mut frames = Tee {
        frames: clip,
        backdrops,
        request,
        next: 0,
    };
    // Reading ahead of one wanted frame would make the warnings depend on timing.
    let ran = match rayon::current_num_threads() > 1 && request.only.is_none() && !is_stream {
        true => overlapped(&mut frames, &mut sink, options.maps, |frames, sink| {
            model.run(frames, request, sink)
        }),
        false => model.run(&mut frames, request, &mut sink),
    };
    ran.map_err(|error| clip.blame(error))?;
    if flows == 0 {
        return Err(no_successor(&first, clip.frames_read()).in_file(clip.path()));
    }
    if let (Some(truth), true) = (&options.truth, scorer.scores.is_empty()) {
        return Err(Error::input("no frame with a successor has a truth here").in_file(truth));
    }
    warnings.extend(destination.finish(&scorer.truths, output)?);

    warnings.extend(doubts.warnings(&|index| names.get(index)));
    let scores: Vec<Score> = scorer.scores.iter().map(|frame| frame.score).collect();
    Ok(FlowSummary {
        components: model.components(),
        size: clip.size().into(),
        frames: clip.frames_read(),
        flows,
        at: request.only.map(|_| first),
        score: Score::pooled(&scores),
        confident: Score::pooled(&scorer.confident),
        scores: scorer.scores,
        warnings: [clip.warnings(), &warnings].concat(),
    })
}

/// The request that `options` make, after the checks that need no frame to be read.
fn plan(model: &dyn FlowModel, clip: &Clip, options: &FlowOptions) -> Result<Request> {
    options.density.map_or(Ok(()), check_density)?;
    if let Some(speed) = options
        .top_speed
        .filter(|speed| !(speed.is_finite() && *speed > 0.0))
    {
        bail!("the top speed must be above 0, not {speed}");
    }
    let only = options
        .at
        .as_ref()
        .map(|name| clip.names().find(name))
        .transpose()?;
    match (clip.frames_left(), only) {
        (Some(count), _) if count < model.frames_needed() => {
            Err(too_few_frames(count, model.frames_needed()))
        }
        (Some(count), Some(only)) if only + 1 >= count => {
            Err(no_successor(&clip.names().get(only), count))
        }
        _ => {
            let mut request = Request::all();
            (request.only, request.stages) = (only, options.stages);
            Ok(request)
        }
    }
}

fn no_successor(name: &str, frames: usize) -> Error {
    Error::input(format!(
        "there is no frame after {name}: the clip has {frames} frames"
    ))
    .with_help("flow is the motion from a frame to the next, so the last frame has none")
}

struct Scorer {
    truths: Truths,
    reader: TruthReader,
    density: Option<f64>,
    scores: Vec<FrameScore>,
    confident: Vec<Score>,
}

impl Scorer {
    fn new(
        clip: &Clip,
        options: &FlowOptions,
        at: Option<usize>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let locate = |path: &PathBuf| truth::locate(path, clip, at, warnings);
        let truths = options
            .truth
            .as_ref()
            .map(locate)
            .transpose()?
            .unwrap_or_default();
        // A truth that cannot be used is refused before the long work.
        if let Some(file) = truths.values().next() {
            clip.read_truth(file)?;
        }
        Ok(Self {
            truths,
            reader: clip.truth_reader(),
            density: options.density,
            scores: Vec::new(),
            confident: Vec::new(),
        })
    }

    fn add(&mut self, names: &FrameNames, index: usize, estimate: &Estimate) -> Result<()> {
        let Some(file) = self.truths.get(&index) else {
            return Ok(());
        };
        let truth = self.reader.read(file)?;
        if self.truths.len() > 1 && !truth::is_known_anywhere(&truth) {
            return Ok(());
        }
        let score = score(&estimate.flow, &truth).map_err(|error| error.in_file(file))?;
        self.scores.push(FrameScore {
            frame: names.get(index),
            score,
        });
        if let Some(density) = self.density {
            self.confident.push(score_at_density(
                &estimate.flow,
                &estimate.confidence,
                &truth,
                density,
            )?);
        }
        Ok(())
    }
}

impl fmt::Display for FlowSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            size: [width, height],
            frames,
            flows,
            ..
        } = self;
        let plural = if *flows == 1 { "" } else { "s" };
        match &self.at {
            Some(name) => writeln!(
                f,
                "1 flow of {width} x {height}, from {name} to the next frame"
            )?,
            None => writeln!(
                f,
                "{frames} frames of {width} x {height} give {flows} flow{plural}: the last frame has no successor"
            )?,
        }
        match (&self.scores[..], &self.score) {
            ([only], Some(score)) => writeln!(f, "{}: {score}", only.frame)?,
            (all, Some(score)) => writeln!(f, "{} frames: {score}", all.len())?,
            (_, None) => {}
        }
        if let Some(score) = self.confident {
            writeln!(f, "most confident: {score}")?;
        }
        let components = self.score.and(self.components);
        components.map_or(Ok(()), |it| writeln!(f, "model: {it}"))
    }
}
