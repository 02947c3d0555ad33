//! Keeps a few pixels far outside the scene's range from setting the gain and swamping the pooling.

use super::exposure::{Levels, sample_places};
use crate::Plane;

/// A pixel is hot if it is outside the scene's range by this many times that range.
const REACH: f32 = 3.0;
/// A range of this fraction of white is a scene's, whatever its structure.
const PLAIN_RANGE: f32 = 0.25;
/// The confidence is 0 up to this many pixels from a hot one.
const RADIUS: usize = 2;

/// The hot pixels of the newest frame.
#[derive(Default)]
pub(super) struct HotPixels {
    /// Each one's index, and the value that it is given.
    found: Vec<(usize, f32)>,
}

impl HotPixels {
    /// Gives a lone hot pixel its neighbours' mean, and saturates a patch of them, which may be a
    /// lamp that moves. Returns the levels of what is left.
    pub fn tame(&mut self, frame: &mut Plane) -> Option<Levels> {
        self.found.clear();
        let levels = Levels::of(frame)?;
        let [low, .., high] = levels.percentiles;
        let (floor, ceiling) = (low - REACH * (high - low), high + REACH * (high - low));
        let is_sound = |value: &f32| (floor..=ceiling).contains(value);
        let has_outlier = levels.darkest < floor || levels.brightest > ceiling;
        if !has_outlier || !has_scene(frame, &levels) {
            return Some(levels);
        }
        for (at, value) in frame.values().iter().enumerate() {
            if !is_sound(value) {
                let around = || neighbours(frame, at);
                let sound = around().filter(is_sound).count();
                let tamed = if sound > 0 && around().count() - sound <= 1 {
                    around().filter(is_sound).sum::<f32>() / sound as f32
                } else {
                    value.clamp(floor, ceiling)
                };
                self.found.push((at, tamed));
            }
        }
        for &(at, tamed) in &self.found {
            frame.values_mut()[at] = tamed;
        }
        Levels::of(frame)
    }

    /// The column and row of the first.
    pub fn first(&self, width: usize) -> Option<[usize; 2]> {
        self.found.first().map(|(at, _)| [at % width, at / width])
    }

    pub fn distrust(&self, confidence: &mut Plane) {
        let (width, height) = confidence.size();
        let near = |at: usize, end: usize| at.saturating_sub(RADIUS)..end.min(at + RADIUS + 1);
        for (at, _) in &self.found {
            for y in near(at / width, height) {
                confidence.row_mut(y)[near(at % width, width)].fill(0.0);
            }
        }
    }
}

fn neighbours(frame: &Plane, at: usize) -> impl Iterator<Item = f32> {
    let (width, height) = frame.size();
    let (x, y) = (at % width, at / width);
    let places = [
        (x.wrapping_sub(1), y),
        (x + 1, y),
        (x, y.wrapping_sub(1)),
        (x, y + 1),
    ];
    let inside = places
        .into_iter()
        .filter(move |&(x, y)| x < width && y < height);
    inside.map(|place| frame[place])
}

/// Whether the frame shows more than its outliers. On a blank or merely noisy background, a small
/// bright object is the scene.
fn has_scene(frame: &Plane, levels: &Levels) -> bool {
    let [low, lower, median, upper, high] = levels.percentiles;
    let values = frame.values();
    let light = |at: usize| values[at.min(values.len() - 1)].max(low).min(high);
    let sum = |term: &dyn Fn(usize) -> f32| sample_places(frame).map(term).sum::<f32>();
    let steps = sum(&|at| (light(at + 1) - light(at)).powi(2));
    let is_smooth = steps < sum(&|at| (light(at) - median).powi(2));
    let is_widespread = upper - lower > 0.1 * (high - low);
    high - low > PLAIN_RANGE || is_smooth && is_widespread
}
