//! Runs a network over a clip, one pair of frames at a time.

use super::detectors::{Contrast, Detectors};
use super::velocity::Velocities;
use super::volume::{Grid, Volume};
use crate::motion::too_few_frames;
use crate::progress::Progress;
use crate::{Error, Estimate, EstimateSink, FlowModel, FrameSource, Plane, Request, Result, bail};

/// The most memory that a network's state may take, in bytes.
const MEMORY_LIMIT: f64 = 4e9;

/// A frame, with its contrast and that of the next.
pub(super) struct Pair<'a> {
    pub frame: &'a Plane,
    pub contrast: [&'a Contrast; 2],
}

/// What differs from one recurrent model to another.
pub(super) trait Network: Send + Sync {
    /// The activity of every cell, and the filters for one size of frame.
    type State;

    fn front_end(&self) -> (Detectors, Velocities);

    /// How many floats the state takes for each pixel and velocity, at most.
    fn floats_per_cell(&self) -> f64;

    /// How many times `advance` counts a step.
    fn steps_per_frame(&self) -> usize;

    /// Whether one pair of frames has an effect on the next.
    fn remembers(&self) -> bool {
        true
    }

    fn start(&self, pixels: Grid) -> Self::State;

    fn advance(&self, state: &mut Self::State, pair: &Pair, progress: &Progress) -> Result<()>;

    fn read(&self, state: &Self::State, size: (usize, usize)) -> Estimate;

    /// The activity of the detectors, of V1 and of MT.
    fn layers<'a>(&self, state: &'a Self::State) -> [&'a Volume; 3];
}

/// A network as a [`FlowModel`].
pub(super) struct Streamed<N>(pub N);

impl<N: Network> Streamed<N> {
    fn check_size(&self, (width, height): (usize, usize)) -> Result<()> {
        if width == 0 || height == 0 {
            bail!("the frames have no pixels");
        }
        let (pixels, velocities) = (Grid::pixels((width, height)), self.0.front_end().1);
        // Each thread also holds a few rows.
        let rows = height as f64 * self.0.floats_per_cell()
            + 3.0 * rayon::current_num_threads().min(height) as f64;
        let floats =
            rows * (width * velocities.count()) as f64 + Detectors::floats(velocities, pixels);
        if 4.0 * floats <= MEMORY_LIMIT {
            return Ok(());
        }
        let cause = format!(
            "frames of {width} x {height} with {} velocities need {:.1} GB in this model; the limit is {} GB",
            velocities.count(),
            4.0 * floats / 1e9,
            MEMORY_LIMIT / 1e9
        );
        let help = "use smaller frames, a lower velocities.max or a larger velocities.step";
        Err(Error::input(cause).with_help(help))
    }

    fn estimate_now(&self, state: &N::State, pair: &Pair, request: Request) -> Estimate {
        let size = pair.frame.size();
        let mut estimate = self.0.read(state, size);
        let change = pair.contrast[0].change(pair.contrast[1], size);
        for (confidence, change) in estimate
            .confidence
            .values_mut()
            .iter_mut()
            .zip(change.values())
        {
            *confidence *= change;
        }
        if !request.stages {
            estimate.normal = None;
            return estimate;
        }
        for (name, layer) in ["detectors", "V1", "MT"]
            .into_iter()
            .zip(self.0.layers(state))
        {
            let flow = self.0.front_end().1.read(layer, size).flow;
            let components = [
                (format!("{name} vx"), flow.vx),
                (format!("{name} vy"), flow.vy),
            ];
            estimate.stages.extend(components);
        }
        estimate
    }

    fn progress(&self, frames: Option<usize>, request: Request) -> Progress {
        let pairs = match request.only {
            Some(_) if !self.0.remembers() => Some(1),
            Some(only) => Some(only.saturating_add(1)),
            None => frames.map(|frames| frames.saturating_sub(1)),
        };
        let steps = pairs.map(|pairs| pairs.saturating_mul(self.0.steps_per_frame()));
        Progress::new("V1 and MT", steps)
    }
}

impl<N: Network> FlowModel for Streamed<N> {
    fn frames_needed(&self) -> usize {
        2
    }

    fn filters_per_pixel(&self) -> usize {
        self.0.front_end().1.count()
    }

    fn run(
        &self,
        frames: &mut dyn FrameSource,
        request: Request,
        sink: &mut EstimateSink<'_>,
    ) -> Result<()> {
        let progress = self.progress(frames.frames_left(), request);
        let (mut frame, mut next) = (Plane::default(), Plane::default());
        for (found, plane) in [&mut frame, &mut next].into_iter().enumerate() {
            if !frames.read(plane)? {
                return Err(too_few_frames(found, self.frames_needed()));
            }
        }
        self.check_size(frame.size())?;
        check_frame(&frame, 0, frame.size())?;
        let (detectors, velocities) = self.0.front_end();
        let mut state = self.0.start(Grid::pixels(frame.size()));
        let mut kept = None;
        for index in 0.. {
            check_frame(&next, index + 1, frame.size())?;
            if request.wants(index) || self.0.remembers() {
                let now = kept
                    .take()
                    .unwrap_or_else(|| detectors.contrast(&frame, velocities));
                let contrast = [&now, kept.insert(detectors.contrast(&next, velocities))];
                let pair = Pair {
                    frame: &frame,
                    contrast,
                };
                self.0.advance(&mut state, &pair, &progress)?;
                if request.wants(index) {
                    sink(index, &self.estimate_now(&state, &pair, request))?;
                }
            }
            std::mem::swap(&mut frame, &mut next);
            if request.only == Some(index) || !frames.read(&mut next)? {
                break;
            }
        }
        Ok(())
    }
}

fn check_frame(frame: &Plane, index: usize, (width, height): (usize, usize)) -> Result<()> {
    if frame.size() != (width, height) {
        let (columns, rows) = frame.size();
        bail!("frame {index} is {columns} x {rows}, but the first is {width} x {height}");
    }
    if !frame.values().iter().all(|value| value.is_finite()) {
        bail!("frame {index} holds a value that is not finite");
    }
    Ok(())
}
