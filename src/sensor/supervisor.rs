//! The software around a sensor: it guards the gain, cancels a camera's fixed pattern, and
//! says when the flow is not to be trusted.

use super::Pipeline;
use super::audit::Audit;
use super::exposure::{Levels, has_jumped};
use super::hot_pixels::HotPixels;
use super::kernels::pixelwise;
use super::kernels::simd::{larger, smaller};
use super::pattern::Canceller;
use super::response::{Bend, Response};
use crate::motion::Doubts;
use crate::{Chip, Estimate, FrameSource, Plane, Result};

/// The least bound on a focal-plane sensor's velocity, in pixels a frame.
const LEAST_BOUND: f64 = 32.0;

pub(super) struct Supervisor {
    chip: Chip,
    is_on: bool,
    pipeline: Box<dyn Pipeline>,
    /// The last two frames.
    frames: [Plane; 2],
    /// The receptors, unless they are linear, and their answer to each.
    response: Option<(Response, [Plane; 2])>,
    canceller: Option<Canceller>,
    /// The frames' levels, and those of the frame that set the gain; none if the frames are tiny.
    levels: Option<[Levels; 3]>,
    has_jumped: bool,
    /// How many frames have followed the first.
    steps: usize,
    hot_pixels: HotPixels,
    audit: Option<Audit>,
}

impl Supervisor {
    /// Starts the chip, which has the size of `frame`, at rest on it. Unless `is_on`, frames and
    /// flow pass through untouched.
    pub fn settled(chip: Chip, frame: &Plane, is_on: bool) -> Result<Self> {
        let (mut frame, mut hot_pixels) = (frame.clone(), HotPixels::default());
        // A scanned chip's software never sees the frames, so they can only give it doubts.
        let is_guarded = is_on && !chip.is_scanned();
        let levels = is_guarded.then(|| hot_pixels.tame(&mut frame)).flatten();
        let response = Response::of(&chip).map(|response| {
            let mut answer = frame.clone();
            response.apply(&frame, &mut answer);
            (response, [answer.clone(), answer])
        });
        let seen = response.as_ref().map_or(&frame, |(_, it)| &it[1]);
        let cancels = chip.cancels_pattern && levels.is_some();
        Ok(Self {
            pipeline: super::pipeline(&chip, seen)?,
            canceller: cancels
                .then(|| Canceller::new(frame.size(), response.as_ref().map(|it| it.0.slope()))),
            response,
            audit: Audit::new(frame.size(), chip.has_pyramid()),
            chip,
            is_on,
            levels: levels.map(|levels| [levels; 3]),
            has_jumped: false,
            steps: 0,
            hot_pixels,
            frames: [frame.clone(), frame],
        })
    }

    /// Takes the next frame, and leaves an old one's allocation in its place.
    pub fn advance(&mut self, frame: &mut Plane, source: &dyn FrameSource) -> Result<()> {
        self.steps += 1;
        self.frames.swap(0, 1);
        std::mem::swap(&mut self.frames[1], frame);
        let [previous, frame] = &mut self.frames;
        let levels = self.levels.and_then(|_| self.hot_pixels.tame(frame));
        // What the circuit holds from before a jump would outlast it by many frames.
        let mut restarts = self.has_jumped;
        if let Some(([_, last, mut held], newest)) = self.levels.zip(levels) {
            restarts |= last.has_drifted_from(&held);
            held = if restarts { last } else { held };
            self.levels = Some([last, newest, newest.after(held)]);
            self.has_jumped = has_jumped(previous, frame);
        }
        let (mut seen, mut bend) = (&self.frames, None);
        if let Some((response, answers)) = &mut self.response {
            answers.swap(0, 1);
            response.apply(&seen[1], &mut answers[1]);
            (seen, bend) = (answers, Some(Bend::new(response, seen.each_ref())));
        }
        if let Some(canceller) = &mut self.canceller {
            restarts |= canceller.advance(seen, self.has_jumped);
            if let Some(cancelled) = canceller.frames() {
                (seen, bend) = (cancelled, None);
            }
        }
        if restarts {
            self.pipeline = super::pipeline(&self.chip, &seen[0])?;
        }
        self.pipeline.follow(&seen[1], source, bend)
    }

    /// The motion into the newest frame, with each stage's output if `has_stages`.
    pub fn read(&mut self, estimate: &mut Estimate, has_stages: bool) -> Result<()> {
        let (width, height) = self.frames[1].size();
        estimate.normal = has_stages.then(|| Plane::new(width, height));
        self.pipeline.read(estimate)?;
        if has_stages {
            estimate.stages = vec![("input".into(), self.frames[1].clone())];
            let response = self.response.as_ref().map(|it| ("response", &it.1));
            let cancelled = self.canceller.as_ref().and_then(Canceller::frames);
            for (name, frames) in response
                .into_iter()
                .chain(cancelled.map(|it| ("cancelled", it)))
            {
                estimate.stages.push((name.into(), frames[1].clone()));
            }
            self.pipeline.record(&mut estimate.stages);
        }
        if !self.is_on {
            return Ok(());
        }
        self.bound_speeds(estimate);
        estimate.doubts = Doubts::default();
        estimate.doubts.brightness_jump = self.has_jumped;
        estimate.doubts.hot_pixel = self.hot_pixels.first(width);
        if self.has_jumped {
            estimate.confidence.values_mut().fill(0.0);
        } else if let Some(audit) = &mut self.audit {
            let own = self.chip.is_scanned().then(|| estimate.confidence.clone());
            audit.check(self.steps, self.frames.each_ref(), estimate);
            own.into_iter().for_each(|own| estimate.confidence = own);
        }
        self.hot_pixels.distrust(&mut estimate.confidence);
        Ok(())
    }

    pub fn components(&self, pixel: [usize; 2]) -> Vec<[f64; 2]> {
        self.pipeline.components(pixel)
    }

    fn bound_speeds(&self, estimate: &mut Estimate) {
        let is_blinded = |[last, newest, _]: [Levels; 3]| newest.is_unlike(&last);
        let bound = if self.has_jumped && self.levels.is_some_and(is_blinded) {
            0.0
        } else {
            top_speed(&self.chip) as f32
        };
        pixelwise::update(
            [],
            [&mut estimate.flow.vx, &mut estimate.flow.vy],
            #[inline(always)]
            |[], velocity| velocity.map(|part| smaller(larger(part, -bound), bound)),
        );
    }
}

/// More than any velocity component that the chip can measure.
fn top_speed(chip: &Chip) -> f64 {
    if chip.has_pyramid() {
        return chip.array.columns.max(chip.array.rows) as f64;
    }
    let banks = chip.banks.iter();
    let bounds = banks.map(|bank| 2.0 * bank.speed().max(bank.filters[0].tuning().dv()));
    bounds.fold(LEAST_BOUND, f64::max)
}
