//! Turns what a model doubted, frame by frame, into a few warnings.

use crate::Warning;
use crate::motion::Doubts;

/// The first frame at which something was seen, and at how many it was.
#[derive(Debug, Clone, Copy, Default)]
struct Sightings {
    first: usize,
    count: usize,
}

impl Sightings {
    fn add(&mut self, frame: usize, is_seen: bool) {
        if self.count == 0 {
            self.first = frame;
        }
        self.count += usize::from(is_seen);
    }

    fn describe(self, name: &dyn Fn(usize) -> String) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(format!("after {}", name(self.first))),
            count => Some(format!("in {count} flows, from {}", name(self.first))),
        }
    }
}

/// The doubts of a whole clip.
#[derive(Debug, Clone, Default)]
pub(crate) struct DoubtLog {
    unexplained: Sightings,
    jumps: Sightings,
    hot: Sightings,
    hot_pixel: Option<[usize; 2]>,
}

impl DoubtLog {
    pub fn add(&mut self, frame: usize, doubts: Doubts) {
        // A sensor starts at rest, so its first flow alone may fall short within its range.
        if frame == 1 && !doubts.unexplained {
            self.unexplained.count = 0;
        }
        self.unexplained.add(frame, doubts.unexplained);
        self.jumps.add(frame, doubts.brightness_jump);
        self.hot.add(frame, doubts.hot_pixel.is_some());
        self.hot_pixel = self.hot_pixel.or(doubts.hot_pixel);
    }

    /// Whether any flow failed to fit its frames.
    pub fn has_misfit(&self) -> bool {
        self.unexplained.count + self.jumps.count > 0
    }

    /// `name` gives a frame's name from its number.
    pub fn warnings(&self, name: &dyn Fn(usize) -> String) -> Vec<Warning> {
        let unexplained = self.unexplained.describe(name).map(|when| {
            let message = format!(
                "the motion is probably out of range, too fast for this sensor: {when}, the flow \
                 does not fit much of the scene and has low confidence there"
            );
            let remedy = "make the frames smaller with --scale, or try the model `multiscale`; \
                          heavy noise, flicker and a cut have the same effect";
            Warning::new(message, remedy)
        });
        let jumps = self.jumps.describe(name).map(|when| {
            let message = format!("the brightness jumps {when}; that flow has no confidence");
            Warning::new(
                message,
                "the gain is set again after a jump, so later flows are sound",
            )
        });
        let hot = self.hot.describe(name).zip(self.hot_pixel);
        let hot = hot.map(|(when, [x, y])| {
            let message = format!(
                "a hot pixel or glare at ({x}, {y}) is far outside the scene's range {when}; all \
                 such pixels were limited, and the flow around them has no confidence"
            );
            Warning::new(
                message,
                "correct the camera's defects, or leave them out with --crop",
            )
        });
        [unexplained, jumps, hot].into_iter().flatten().collect()
    }
}
