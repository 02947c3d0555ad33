//! The part of the job that shows the sensor a clip.

use std::path::{Path, PathBuf};

use super::watch::{Crop, watch};
use super::{RunOptions, circuit_flow};
use crate::evaluate::{FrameMotion, ScoredFrame, score};
use crate::media::{Clip, FlowFormat, Selection};
use crate::report::{Glimpse, Motion, Report};
use crate::stimulus::{Kind, Scene, Stimulus};
use crate::study::{Baseline, Criteria};
use crate::table::significant;
use crate::verdict::Status;
use crate::{Chip, Error, Flow, FlowModel, FrameSource, Output, Result, Warning, bail};

/// The most pixels of flow that are saved, at 8 bytes each: a long video would fill a disk.
const MAX_SAVED_PIXELS: usize = 32 << 20;
/// Frames of more pixels than this are shrunk by a whole factor, to this longer side at most.
const MOST_PIXELS: usize = 800 * 600;
const SHRUNK_SIDE: usize = 480;
/// Above this fraction of the change between frames, the flow is not to be trusted.
const MOST_UNEXPLAINED: f64 = 0.8;

/// Frames to show the sensor, opened and checked before any long work.
pub(super) struct Footage {
    source: Source,
    at: Option<usize>,
    truth: Option<Flow>,
    warnings: Vec<Warning>,
}

enum Source {
    Clip(Box<Clip>),
    Scene(Scene),
}

impl Footage {
    pub(super) fn open(
        chip: Option<&Chip>,
        options: &RunOptions,
        output: &mut Output,
    ) -> Result<Self> {
        let Some(input) = &options.input else {
            if options.at.is_some()
                || options.truth.is_some()
                || options.frames != Selection::default()
            {
                bail!("frames were chosen, but there is no input");
            }
            return Self::made(chip);
        };
        let is_line = chip.is_some_and(|chip| chip.array().is_line);
        if options.frames.row.is_some() && !is_line {
            let error =
                Error::input("--row is for a line sensor, and this model sees whole frames");
            return Err(error.with_help("use a spec such as `line`, or choose a band with --crop"));
        }
        let selection = options.frames.clone().for_line(is_line);
        let mut clip = Clip::open(input, &selection)?;
        clip.protect(output);
        let mut warnings = Vec::new();
        if selection.scale.is_none() && options.truth.is_none() {
            warnings.extend(shrink(&mut clip, selection)?);
        }
        let (at, truth) = (options.at.as_deref(), options.truth.as_deref());
        let scored = ScoredFrame::find(&clip, at, truth, output)?;
        warnings.extend(scored.warnings);
        Ok(Self {
            source: Source::Clip(Box::new(clip)),
            at: scored.at,
            truth: scored.truth,
            warnings,
        })
    }

    /// A scene whose motion differs from place to place, and is slow enough for the chip's tuning.
    fn made(chip: Option<&Chip>) -> Result<Self> {
        let pace = chip.map_or(1.0, |chip| (chip.banks()[0].speed() / 2.0).min(1.0));
        let stimulus = match chip.is_some_and(|chip| chip.array().is_line) {
            true => Stimulus::new(Kind::Texture)
                .size(160, 1)
                .frames(64)
                .velocity(pace, 0.0),
            false => {
                let mut layers = Stimulus::new(Kind::Layers).size(192, 144).frames(16);
                (layers.spin, layers.growth) = (0.2 * pace, 0.003 * pace);
                layers.velocity(0.7 * pace, 0.3 * pace)
            }
        };
        let scene = stimulus.scene()?;
        Ok(Self {
            at: Some(scene.middle()),
            truth: Some(scene.truth(scene.middle())),
            source: Source::Scene(scene),
            warnings: Vec::new(),
        })
    }

    /// What `model` sees at the frame that is shown, and the true flow there.
    pub(super) fn flow(self, model: &dyn FlowModel) -> Result<(Flow, Option<Flow>)> {
        let see = |frames: &mut dyn FrameSource| {
            watch(model, frames, self.at, Crop::default(), &mut |_, _| Ok(()))
        };
        let glimpse = match self.source {
            Source::Clip(mut clip) => see(&mut *clip)?,
            Source::Scene(scene) => see(&mut scene.play())?,
        };
        Ok((glimpse.estimate.flow, self.truth))
    }

    /// Runs `model`, stages the flows in `folder`, and adds what was seen to `report`.
    pub(super) fn show(
        self,
        model: &dyn FlowModel,
        folder: &Path,
        output: &mut Output,
        report: &mut Report,
    ) -> Result<()> {
        let Self {
            source,
            at,
            truth,
            warnings,
        } = self;
        report.warn(&warnings);
        let mut saver = Saver {
            folder: folder.join("flow"),
            output,
            count: 0,
            table: FrameMotion::HEADINGS.into(),
            crop: (report.chip.as_ref()).map_or_else(Crop::default, circuit_flow::crop),
        };
        let is_users = matches!(source, Source::Clip(_));
        let (input, frame, glimpse) = match source {
            Source::Clip(mut clip) => {
                let names = clip.names().clone();
                let glimpse = saver.watch(model, &mut *clip, at, |index| names.get(index));
                let glimpse = glimpse.map_err(|error| error.in_file(clip.path()))?;
                report.warn(clip.warnings());
                report.warn(&glimpse.doubts.warnings(&|index| names.get(index)));
                (
                    clip.path().display().to_string(),
                    names.get(glimpse.index),
                    glimpse,
                )
            }
            Source::Scene(scene) => {
                let name = |index| format!("frame{index:02}");
                let glimpse = saver.watch(model, &mut scene.play(), at, name)?;
                report.warn(&glimpse.doubts.warnings(&name));
                (
                    "a scene of moving 1/f textures, made for this report".into(),
                    name(glimpse.index),
                    glimpse,
                )
            }
        };
        let flow = &glimpse.estimate.flow;
        let motion = Motion {
            input,
            frame,
            size: flow.size().into(),
            flows: glimpse.means.len(),
            median_speed: glimpse.median_speed(),
            unexplained: glimpse.unexplained,
            score: truth.as_ref().map(|truth| score(flow, truth)).transpose()?,
            truth,
            glimpse,
        };
        saver.describe(&motion, report);
        saver
            .output
            .write(folder.join(FrameMotion::FILE), &saver.table)?;
        judge(&motion, is_users, report)?;
        report.motion = Some(motion);
        Ok(())
    }
}

/// A phone's frames have more pixels than any such chip, and move by more than it can follow.
fn shrink(clip: &mut Clip, mut selection: Selection) -> Result<Option<Warning>> {
    let (width, height) = clip.size();
    if width * height <= MOST_PIXELS {
        return Ok(None);
    }
    selection.scale = Some(1.0 / width.max(height).div_ceil(SHRUNK_SIDE) as f64);
    clip.reframe(&selection)?;
    let (columns, rows) = clip.size();
    Ok(Some(Warning::new(
        format!(
            "frames of {width} x {height} were shrunk to {columns} x {rows}, and the motion is in \
             those pixels"
        ),
        "choose the size with --scale or --crop; --scale 1 keeps every pixel",
    )))
}

/// Stages `.flo` files up to [`MAX_SAVED_PIXELS`].
struct Saver<'a> {
    folder: PathBuf,
    output: &'a mut Output,
    count: usize,
    /// Every frame's mean motion, as CSV.
    table: String,
    crop: Crop,
}

impl Saver<'_> {
    fn watch(
        &mut self,
        model: &dyn FlowModel,
        frames: &mut dyn FrameSource,
        at: Option<usize>,
        name: impl Fn(usize) -> String,
    ) -> Result<Glimpse> {
        let glimpse = watch(model, frames, at, self.crop, &mut |index, estimate| {
            self.table += &FrameMotion::new(index, name(index), estimate).csv();
            if (index + 1) * estimate.flow.vx.values().len() <= MAX_SAVED_PIXELS {
                self.save(&name(index), &estimate.flow)?;
                self.count += 1;
            }
            Ok(())
        })?;
        if glimpse.index >= self.count {
            self.save(&name(glimpse.index), &glimpse.estimate.flow)?;
        }
        Ok(glimpse)
    }

    fn save(&mut self, name: &str, flow: &Flow) -> Result<()> {
        let path = self.folder.join(format!("{name}.flo"));
        self.output
            .write_with(path, |file| FlowFormat::Flo.write(flow, file))
    }

    fn describe(&self, motion: &Motion, report: &mut Report) {
        report.files.push((
            "flow/",
            "The motion from each frame to the next, as .flo files".into(),
        ));
        report.files.push((
            FrameMotion::FILE,
            "Each frame's mean velocity, divergence and rotation".into(),
        ));
        if self.count < motion.flows {
            let message = format!(
                "to spare the disk, only the first {} of {} flows were saved, and the one shown",
                self.count, motion.flows
            );
            report.advise(message, "`kinetina flow` writes them all");
        }
    }
}

/// Holds the flow's errors to the spec's limits, on the user's scene or on the made one.
fn judge(motion: &Motion, is_users: bool, report: &mut Report) -> Result<()> {
    let [columns, rows] = motion.size;
    let components = report
        .chip
        .as_ref()
        .map_or(String::new(), |chip| format!(" ({})", chip.components()));
    let mut detail = format!(
        "On an array of {columns} x {rows}{components}, {} frames gave {} flows. At {} the median \
         speed is {} pixels a frame",
        motion.flows + 1,
        motion.flows,
        motion.frame,
        significant(motion.median_speed, 2)
    );
    let mut pass = None;
    if let Some((score, truth)) = motion.score.zip(motion.truth.as_ref()) {
        detail += &format!(
            ", and the mean error {:.2}° or {:.3} pixels",
            score.aae, score.epe
        );
        let scene = if is_users {
            "your clip"
        } else {
            "the made scene"
        };
        let place = format!(
            "at {} of {scene}, on {columns} x {rows} pixels",
            motion.frame
        );
        let measured = (score.into(), Baseline::of(truth, true)?);
        let criteria = report.chip.as_ref().map(Criteria::of);
        pass = criteria.and_then(|it| it.judge(measured, &place, &mut report.limits));
        // A scene that shows nothing is no fault of the motion. The limits say so themselves.
        let has_miss = report.limits.iter().any(|it| it.status == Status::Missed);
        pass = pass.filter(|&pass| pass || has_miss);
    }
    let fits_poorly = motion
        .unexplained
        .is_none_or(|left| left > MOST_UNEXPLAINED);
    if is_users && fits_poorly && !motion.glimpse.doubts.has_misfit() {
        report.warn(&[poor_fit(motion)]);
    }
    report.find("Motion", pass, detail + ".");
    Ok(())
}

fn poor_fit(motion: &Motion) -> Warning {
    match motion.unexplained {
        None => Warning::new(
            format!("{} and the frame after it are the same", motion.frame),
            "choose another frame with --at",
        ),
        Some(_) => Warning::new(
            format!(
                "the flow explains little of the change after {}: the motion may be too fast for \
                 this sensor, or the change may be noise or flicker",
                motion.frame
            ),
            "make the frames smaller with --scale, or try the model `multiscale`",
        ),
    }
}
