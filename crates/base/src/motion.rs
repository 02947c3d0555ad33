//! What every motion model takes and gives: frames in, flow out.

use crate::{Error, Plane, Result};

/// Motion at each pixel towards the next frame, in pixels. In a truth, NaN is unknown.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Flow {
    /// The component to the right.
    pub vx: Plane,
    /// The component downwards.
    pub vy: Plane,
}

impl Flow {
    /// No motion.
    pub fn new(width: usize, height: usize) -> Self {
        Self::uniform(width, height, [0.0, 0.0])
    }

    /// The same motion everywhere.
    pub fn uniform(width: usize, height: usize, [vx, vy]: [f32; 2]) -> Self {
        Self {
            vx: Plane::from_fn(width, height, |_, _| vx),
            vy: Plane::from_fn(width, height, |_, _| vy),
        }
    }

    /// Columns and rows.
    pub fn size(&self) -> (usize, usize) {
        self.vx.size()
    }

    /// The motion at one pixel.
    pub fn at(&self, x: usize, y: usize) -> [f32; 2] {
        [self.vx[(x, y)], self.vy[(x, y)]]
    }
}

/// What a model sees between one frame and the next.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The motion; finite at every pixel.
    pub flow: Flow,
    /// From 0 to 1: how well the filters agree. It is 0 where the frames are blank or still.
    pub confidence: Plane,
    /// From 0 to 1: 1 where only the component normal to a contour can be seen.
    pub aperture: Plane,
    /// The direction of that normal, in degrees from +x towards +y, from 0 to 180.
    /// Only where the model finds it and [`Request::stages`] is set.
    pub normal: Option<Plane>,
    /// Each stage's output by name, in the order of the signal, if [`Request::stages`] is set.
    pub stages: Vec<(String, Plane)>,
    /// What the model noticed that makes this estimate unsafe. Only the lattice sensors look.
    pub doubts: Doubts,
    /// The flow, moved back to each pixel's own evidence, if the model smooths it with a fill-in.
    /// It is noisier, and its gradients are not flattened.
    pub unsmoothed: Option<Flow>,
}

/// Reasons to distrust an [`Estimate`]. Its confidence is already lowered for each.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Doubts {
    /// The flow does not fit much of the scene, as when the motion is past the model's range.
    pub unexplained: bool,
    /// Most of the scene grew much brighter or darker between the two frames.
    pub brightness_jump: bool,
    /// The column and row of the first pixel that is far outside the scene's range.
    pub hot_pixel: Option<[usize; 2]>,
}

impl Estimate {
    /// No motion, and no confidence in it.
    pub fn new(width: usize, height: usize) -> Self {
        Self {
            flow: Flow::new(width, height),
            confidence: Plane::new(width, height),
            aperture: Plane::new(width, height),
            normal: None,
            stages: Vec::new(),
            doubts: Doubts::default(),
            unsmoothed: None,
        }
    }
}

/// Frames of one size, in order, with 0 for black and 1 for white.
pub trait FrameSource {
    /// Puts the next frame in `frame`, reusing its allocation. Returns false after the last.
    fn read(&mut self, frame: &mut Plane) -> Result<bool>;

    /// How many frames are left, if that is known without reading them.
    fn frames_left(&self) -> Option<usize> {
        None
    }

    /// Puts in `frame` the scene at this `fraction` of the way to the frame that was last read, from
    /// the one before. Returns false if the source knows only its frames, as a recording does.
    fn between(&self, _fraction: f64, _frame: &mut Plane) -> bool {
        false
    }
}

/// Frames that are already in memory: `&mut frames.iter()`.
impl FrameSource for std::slice::Iter<'_, Plane> {
    fn read(&mut self, frame: &mut Plane) -> Result<bool> {
        Ok(self.next().map(|next| frame.clone_from(next)).is_some())
    }

    fn frames_left(&self) -> Option<usize> {
        Some(self.len())
    }
}

/// Which of a clip's estimates are wanted, and in how much detail.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// Only the motion from this frame, counted from 0, to the next.
    pub only: Option<usize>,
    /// Also each stage's output.
    pub stages: bool,
}

impl Request {
    /// The motion from every frame that has a successor.
    pub fn all() -> Self {
        Self::default()
    }

    /// The motion from one frame to the next.
    pub fn at(frame: usize) -> Self {
        Self {
            only: Some(frame),
            stages: false,
        }
    }

    /// The same, with each stage's output.
    #[must_use]
    pub fn with_stages(self) -> Self {
        Self {
            stages: true,
            ..self
        }
    }

    /// Whether the motion from `frame` is wanted.
    pub fn wants(&self, frame: usize) -> bool {
        self.only.is_none_or(|only| only == frame)
    }
}

/// Takes each estimate with the number of its frame, counted from 0.
pub type EstimateSink<'a> = dyn FnMut(usize, &Estimate) -> Result<()> + 'a;

/// Anything that turns frames into flow: a lattice sensor or a comparison model.
pub trait FlowModel: Send + Sync {
    /// The fewest frames that a clip can have.
    fn frames_needed(&self) -> usize;

    /// How many motion filters look at each pixel.
    fn filters_per_pixel(&self) -> usize;

    /// For a model of a circuit: whether its components are ideal or as built, and what is left out.
    fn components(&self) -> Option<&'static str> {
        None
    }

    /// Streams a clip through the model and hands each wanted estimate to `sink`, in order:
    /// n frames give n - 1. Nothing is kept from one clip to the next.
    fn run(
        &self,
        frames: &mut dyn FrameSource,
        request: Request,
        sink: &mut EstimateSink<'_>,
    ) -> Result<()>;

    /// The one estimate that `request` names, or else the last, for frames in memory.
    fn estimate(&self, frames: &[Plane], request: Request) -> Result<Estimate> {
        let frame = request.only.unwrap_or(frames.len().saturating_sub(2));
        let only = Some(frame);
        let mut found = None;
        self.run(
            &mut frames.iter(),
            Request { only, ..request },
            &mut |_, estimate| {
                found = Some(estimate.clone());
                Ok(())
            },
        )?;
        found.ok_or_else(|| {
            let count = frames.len();
            Error::input(format!(
                "frame {frame} has no successor among {count} frames"
            ))
        })
    }
}

/// The error for a clip that is too short for a model.
pub fn too_few_frames(found: usize, needed: usize) -> Error {
    let plural = if found == 1 { "" } else { "s" };
    Error::input(format!(
        "the clip has {found} frame{plural}, and this model needs at least {needed} frames"
    ))
}
