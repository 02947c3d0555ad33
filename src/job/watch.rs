//! Streams a clip through a model, and keeps the little of it that a report shows.

use std::collections::{BTreeMap, VecDeque};

use crate::evaluate::DoubtLog;
use crate::motion::too_few_frames;
use crate::report::{Glimpse, History};
use crate::sensor::kernels::resample::bilinear;
use crate::verify::trial::middle;
use crate::{Error, Estimate, EstimateSink, Flow, FlowModel, FrameSource, Plane, Request, Result};

/// The most frames in a line sensor's pictures of space against time.
const MAX_HISTORY: usize = 256;

/// How much to keep of the frames that lead up to the flow that is shown.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Crop {
    /// The most columns and rows, about the middle.
    pub size: [usize; 2],
    pub frames: usize,
}

/// Which frame to show.
#[derive(Clone, Copy)]
enum Choice {
    Frame(usize),
    /// For a clip of unknown length: whichever of 0, 1, 2, 3, 4, 6, 8, 12 ... is nearest its middle.
    Nearest,
}

impl Choice {
    fn includes(self, index: usize) -> bool {
        match self {
            Self::Frame(chosen) => index == chosen,
            Self::Nearest => index == 0 || matches!(index >> index.trailing_zeros(), 1 | 3),
        }
    }
}

/// Passes frames on, and copies each that may be shown, with its successor.
struct Tap<'a> {
    source: &'a mut dyn FrameSource,
    choice: Choice,
    count: usize,
    kept: BTreeMap<usize, Plane>,
    crop: Crop,
    /// The crops of the newest frames.
    recent: VecDeque<Plane>,
    /// For each frame that may be shown, what those were once its successor had come.
    crops: BTreeMap<usize, Vec<Plane>>,
}

impl FrameSource for Tap<'_> {
    fn read(&mut self, frame: &mut Plane) -> Result<bool> {
        if !self.source.read(frame)? {
            return Ok(false);
        }
        let index = self.count;
        if self.choice.includes(index) || self.choice.includes(index.saturating_sub(1)) {
            self.kept.insert(index, frame.clone());
            // No model reads more than a few frames ahead of its estimates.
            if matches!(self.choice, Choice::Nearest) {
                self.kept.retain(|&kept, _| kept + 16 >= index / 3);
            }
        }
        self.recent.push_back(middle(frame, self.crop.size));
        if self.recent.len() > self.crop.frames {
            self.recent.pop_front();
        }
        if let Some(before) = index.checked_sub(1).filter(|&it| self.choice.includes(it)) {
            self.crops.insert(before, self.recent.clone().into());
        }
        self.count += 1;
        Ok(true)
    }

    fn frames_left(&self) -> Option<usize> {
        self.source.frames_left()
    }
}

/// Runs the whole clip, and keeps frame `at`, or else one near the middle. `sink` gets every estimate.
pub(super) fn watch(
    model: &dyn FlowModel,
    source: &mut dyn FrameSource,
    at: Option<usize>,
    crop: Crop,
    sink: &mut EstimateSink<'_>,
) -> Result<Glimpse> {
    let middle = source
        .frames_left()
        .map(|count| count.saturating_sub(1) / 2);
    let choice = at.or(middle).map_or(Choice::Nearest, Choice::Frame);
    let mut tap = Tap {
        source,
        choice,
        count: 0,
        kept: BTreeMap::new(),
        crop,
        recent: VecDeque::new(),
        crops: BTreeMap::new(),
    };
    let (mut means, mut history) = (Vec::new(), History::default());
    let mut candidates: Vec<(usize, Estimate)> = Vec::new();
    let mut doubts = DoubtLog::default();
    model.run(
        &mut tap,
        Request::all().with_stages(),
        &mut |index, estimate| {
            if choice.includes(index) {
                if candidates
                    .get(1)
                    .is_some_and(|(second, _)| 2 * second <= index)
                {
                    candidates.remove(0);
                }
                candidates.push((index, estimate.clone()));
            }
            if estimate.flow.size().1 == 1 && index < MAX_HISTORY {
                history.push(estimate);
            }
            doubts.add(index, estimate.doubts);
            means.push(mean_motion(estimate));
            sink(index, estimate)
        },
    )?;
    let distance = |(index, _): &(usize, _)| (2 * index).abs_diff(means.len());
    let shown = candidates.into_iter().min_by_key(distance);
    let (index, estimate) = shown.ok_or_else(|| match at {
        Some(_) => Error::input("the frame that --at names is not followed by another in the clip"),
        None => too_few_frames(tap.count, model.frames_needed()),
    })?;
    let [frame, next] = [index, index + 1].map(|index| tap.kept.remove(&index).unwrap_or_default());
    Ok(Glimpse {
        unexplained: unexplained(&frame, &next, &estimate.flow),
        index,
        frame,
        crops: tap.crops.remove(&index).unwrap_or_default(),
        estimate,
        means,
        history,
        doubts,
    })
}

/// The means of vx, vy and the speed.
fn mean_motion(estimate: &Estimate) -> [f64; 3] {
    let (vx, vy) = (estimate.flow.vx.values(), estimate.flow.vy.values());
    let mut sums = [0.0; 3];
    for (&vx, &vy) in vx.iter().zip(vy) {
        for (sum, value) in sums.iter_mut().zip([vx, vy, (vx * vx + vy * vy).sqrt()]) {
            *sum += f64::from(value);
        }
    }
    sums.map(|sum| sum / vx.len() as f64)
}

/// How much of the change between two frames is left once the flow is followed:
///
/// ```text
/// Σ (next(p + flow(p)) - frame(p))² / Σ (next(p) - frame(p))²
/// ```
///
/// It needs no truth. Still frames have none.
fn unexplained(frame: &Plane, next: &Plane, flow: &Flow) -> Option<f64> {
    if frame.size() != flow.size() || next.size() != flow.size() {
        return None;
    }
    let is_inside = |place: f32, count: usize| (0.0..=(count - 1) as f32).contains(&place);
    let (mut left, mut change) = (0.0, 0.0);
    for (x, y) in (0..frame.height()).flat_map(|y| (0..frame.width()).map(move |x| (x, y))) {
        let [vx, vy] = flow.at(x, y);
        let there = [x as f32 + vx, y as f32 + vy];
        if is_inside(there[0], next.width()) && is_inside(there[1], next.height()) {
            left += f64::from(bilinear(next, there) - frame[(x, y)]).powi(2);
            change += f64::from(next[(x, y)] - frame[(x, y)]).powi(2);
        }
    }
    (change > 0.0).then(|| left / change)
}
