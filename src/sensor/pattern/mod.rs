//! Cancels a camera's fixed pattern.
//!
//! Taking a running mean from each frame removes the pattern and keeps every velocity. That adds
//! noise and leaves a trail behind each outline, so it is done only while a pattern is found.

mod find;

use super::kernels::pixelwise;
use crate::Plane;

/// The fraction of the way that the running mean moves to each new frame.
const STEP: f32 = 0.6;
/// The fraction of the mean that is taken from a frame. The rest lets a still part be seen as still.
const TAKEN: f32 = 0.92;
/// The fractions of the frame in which a pattern must be found to start cancelling, and to go on.
const EXTENTS: [f32; 2] = [0.4, 0.2];
/// One that is being cancelled still counts when it is this much weaker.
const LENIENCE: f32 = 0.7;

pub(super) struct Canceller {
    /// The running mean of the frames. While nothing is cancelled, just the last frame but one.
    mean: Plane,
    /// How many frames have come since the first, or since the light jumped.
    steady: usize,
    /// The response to a small change in the light, as a fraction of it; none if that is linear.
    slope: Option<f32>,
    is_on: bool,
    /// The last two frames, with the pattern cancelled.
    cancelled: [Plane; 2],
}

impl Canceller {
    pub fn new((width, height): (usize, usize), slope: Option<f32>) -> Self {
        Self {
            mean: Plane::new(width, height),
            steady: 0,
            slope,
            is_on: false,
            cancelled: Default::default(),
        }
    }

    /// The last two frames with the pattern cancelled, while there is one.
    pub fn frames(&self) -> Option<&[Plane; 2]> {
        self.is_on.then_some(&self.cancelled)
    }

    /// Takes the last two frames, and says whether it has just started or stopped cancelling.
    pub fn advance(&mut self, [previous, newest]: &[Plane; 2], has_jumped: bool) -> bool {
        self.steady = if has_jumped { 0 } else { self.steady + 1 };
        let was_on = self.is_on;
        let lenience = if was_on { LENIENCE } else { 1.0 };
        let unit = |brightness| lenience * self.slope.unwrap_or(brightness);
        let needed = EXTENTS[usize::from(was_on)];
        self.is_on = self.steady >= 2 && find::extent([previous, newest], unit) >= needed;
        if !self.is_on {
            pixelwise::copy(previous, &mut self.mean);
            return was_on;
        }
        if !was_on {
            self.cancel(previous);
        }
        self.cancel(newest);
        !was_on
    }

    fn cancel(&mut self, frame: &Plane) {
        self.cancelled.swap(0, 1);
        self.cancelled[1].reshape(frame.width(), frame.height());
        pixelwise::update(
            [frame],
            [&mut self.cancelled[1], &mut self.mean],
            #[inline(always)]
            |[now], [_, mean]| [now - TAKEN * mean, mean + STEP * (now - mean)],
        );
    }
}
