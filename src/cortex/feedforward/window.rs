//! Streams a clip through a model that looks at a few frames at a time.

use super::quality;
use crate::motion::too_few_frames;
use crate::progress::Progress;
use crate::{Estimate, EstimateSink, Flow, FlowModel, FrameSource, Plane, Request, Result, bail};

/// The most memory that a model may need, in bytes.
const MEMORY_CAP: usize = 2_000_000_000;
/// Beyond this luminance the energies of the filters overflow.
const BRIGHTEST: f32 = 1e6;

/// Consecutive frames, and the one whose motion is wanted. That one is never the last.
#[derive(Clone, Copy)]
pub(super) struct Window<'a> {
    pub frames: &'a [Plane],
    pub reference: usize,
}

impl<'a> Window<'a> {
    pub(super) fn centred(frames: &'a [Plane]) -> Self {
        let reference = (frames.len() - 1) / 2;
        Self { frames, reference }
    }

    pub(super) fn frame(&self) -> &'a Plane {
        &self.frames[self.reference]
    }
}

/// The outputs of a model's stages, kept only if they were asked for.
pub(super) struct Stages(Option<Vec<(String, Plane)>>);

impl Stages {
    pub(super) fn ignored() -> Self {
        Self(None)
    }

    pub(super) fn record(&mut self, name: &str, plane: impl FnOnce() -> Plane) {
        if let Some(stages) = &mut self.0 {
            stages.push((name.into(), plane()));
        }
    }
}

/// What a model needs and has.
pub(super) struct Footprint {
    /// The length of its window.
    pub frames: usize,
    /// Whether the window ends at the frame after the one whose motion is wanted. Else it is centred.
    pub is_causal: bool,
    /// Motion filters at a pixel.
    pub filters: usize,
    /// How many frames' worth of memory it holds at most.
    pub planes: usize,
}

/// A model that keeps nothing from one window to the next.
pub(super) trait Estimator: Send + Sync {
    fn footprint(&self) -> Footprint;

    fn flow(&self, window: Window, stages: &mut Stages) -> Result<Flow>;
}

/// Moves the window to each frame. At the ends of a clip the window stays inside it.
pub(super) struct Sliding(pub Box<dyn Estimator>);

impl Sliding {
    fn check(&self, frame: &Plane, number: usize, first: Option<&Plane>) -> Result<()> {
        let (width, height) = frame.size();
        let most = MEMORY_CAP / (size_of::<f32>() * self.0.footprint().planes);
        let problem = if first.is_some_and(|first| first.size() != frame.size()) {
            "and the frames before it have another size".into()
        } else if frame.values().is_empty() {
            "which is empty".into()
        } else if width * height > most {
            format!("and this model takes at most {most} pixels, to stay within 2 GB")
        } else if !frame.values().iter().all(|value| value.abs() <= BRIGHTEST) {
            "and holds a value that is not a luminance".into()
        } else {
            return Ok(());
        };
        bail!("frame {number} is {width} x {height}, {problem}")
    }

    fn look(&self, window: Window, request: Request) -> Result<Estimate> {
        let mut stages = Stages(request.stages.then(Vec::new));
        stages.record("input", || window.frame().clone());
        let flow = self.0.flow(window, &mut stages)?;
        let next = &window.frames[window.reference + 1];
        let mut estimate = quality::assess(flow, window.frame(), next);
        estimate.stages = stages.0.unwrap_or_default();
        Ok(estimate)
    }
}

impl FlowModel for Sliding {
    fn frames_needed(&self) -> usize {
        self.0.footprint().frames
    }

    fn filters_per_pixel(&self) -> usize {
        self.0.footprint().filters
    }

    fn run(
        &self,
        source: &mut dyn FrameSource,
        request: Request,
        sink: &mut EstimateSink<'_>,
    ) -> Result<()> {
        let (length, is_causal) = (self.frames_needed(), self.0.footprint().is_causal);
        let progress = Progress::new("frames", source.frames_left());
        let mut frames: Vec<Plane> = Vec::with_capacity(length);
        let mut incoming = Plane::default();
        let (mut read, mut done) = (0, 0);
        loop {
            let more = source.read(&mut incoming)?;
            if more {
                self.check(&incoming, read, frames.first())?;
                let spare = (frames.len() == length).then(|| frames.remove(0));
                frames.push(std::mem::replace(&mut incoming, spare.unwrap_or_default()));
                read += 1;
                progress.step()?;
            }
            let ready = match (read.checked_sub(length), more) {
                (None, true) => continue,
                (None, false) => return Err(too_few_frames(read, length)),
                (Some(first), true) if !is_causal => first + length.div_ceil(2),
                (Some(_), _) => read - 1,
            };
            for frame in (done..ready).filter(|&frame| request.wants(frame)) {
                let window = Window {
                    frames: &frames,
                    reference: frame + length - read,
                };
                sink(frame, &self.look(window, request)?)?;
            }
            done = ready;
            if !more || request.only.is_some_and(|only| only < done) {
                return Ok(());
            }
        }
    }
}
