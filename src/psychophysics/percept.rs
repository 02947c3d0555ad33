//! Turns a model's flow into one perceived motion a frame.

use kinetina_base::statistics;
use serde::Serialize;

use super::stimuli::{FRAMES, Part, SIZE, Stimulus};
use crate::{Flow, FlowModel, Plane, Request, Result, bail};

/// λ of the percept's smoothing, for each frame.
const RATE: f64 = 1.0;
/// Motion slower than this, in pixels a frame, has no direction.
const SLOWEST: f64 = 0.05;
/// How near, in degrees, a direction must be to count as another: rival percepts are 45° apart.
pub(super) const TOLERANCE: f64 = 22.5;

/// The perceived motion of a stimulus, or of one part of it, against time.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Trace {
    /// Which stimulus or part.
    pub name: String,
    /// The direction that people see in the end; two for transparency.
    pub expected: Vec<f64>,
    /// One for each frame that has a successor.
    pub samples: Vec<Sample>,
    /// For each expected direction, the fraction of the part's pixels that end within 22.5° of it.
    pub shares: Vec<f64>,
    /// The length of the last flow's mean over the whole frame, in pixels a frame.
    pub response: f64,
}

/// The percept at one frame: `dw/dt = λ (m - w)`, where m is the mean flow over the part.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Sample {
    /// Counted from 0.
    pub frame: usize,
    /// In degrees, within 180 of the expected one. None if the speed is under 0.05.
    pub direction: Option<f64>,
    /// In pixels a frame.
    pub speed: f64,
}

impl Trace {
    /// How far from the expected direction each sample is, from the first that has a direction.
    pub(super) fn errors(&self) -> impl Iterator<Item = f64> {
        let seen = self.samples.iter().filter_map(|sample| sample.direction);
        seen.map(|direction| (direction - self.expected[0]).abs())
    }

    pub(super) fn final_direction(&self) -> Option<f64> {
        self.samples.last()?.direction
    }

    pub(super) fn final_error(&self) -> Option<f64> {
        Some((self.final_direction()? - self.expected[0]).abs())
    }
}

/// The angle from -180° to 180° that equals `degrees`.
pub(super) fn turn(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}

fn direction([vx, vy]: [f64; 2]) -> Option<f64> {
    (vx.hypot(vy) >= SLOWEST).then(|| vy.atan2(vx).to_degrees())
}

fn vectors(flow: &Flow, is_wanted: impl Fn(usize, usize) -> bool) -> Vec<[f64; 2]> {
    let pixels = (0..SIZE * SIZE).map(|index| (index % SIZE, index / SIZE));
    let wanted = pixels.filter(|&(x, y)| is_wanted(x, y));
    wanted.map(|(x, y)| flow.at(x, y).map(f64::from)).collect()
}

fn mean(vectors: &[[f64; 2]]) -> [f64; 2] {
    [0, 1].map(|axis| statistics::mean(vectors.iter().map(|vector| vector[axis])))
}

/// Shows the model a stimulus, and traces each of its parts.
pub(super) fn watch(model: &dyn FlowModel, stimulus: &Stimulus) -> Result<Vec<Trace>> {
    let frames: Vec<Plane> = (0..FRAMES).map(|frame| stimulus.frame(frame)).collect();
    let mut flows = Vec::new();
    model.run(
        &mut frames.iter(),
        Request::all(),
        &mut |frame, estimate| {
            if estimate.flow.size() != (SIZE, SIZE) {
                bail!("the model's flow is not of the frames' size");
            }
            flows.push((frame, estimate.flow.clone()));
            Ok(())
        },
    )?;
    Ok(stimulus
        .parts
        .iter()
        .map(|part| trace(part, &flows))
        .collect())
}

fn trace(part: &Part, flows: &[(usize, Flow)]) -> Trace {
    let centre = statistics::mean(part.expected.iter().copied());
    let (mut percept, mut local, mut samples) = ([0.0; 2], Vec::new(), Vec::new());
    for &(frame, ref flow) in flows {
        local = vectors(flow, |x, y| part.covers(x, y, frame));
        for (percept, mean) in percept.iter_mut().zip(mean(&local)) {
            *percept += (1.0 - (-RATE).exp()) * (mean - *percept);
        }
        samples.push(Sample {
            frame,
            direction: direction(percept).map(|seen| centre + turn(seen - centre)),
            speed: percept[0].hypot(percept[1]),
        });
    }
    let share = |expected: &f64| {
        let directions = local.iter().copied().filter_map(direction);
        let near = directions.filter(|seen| turn(seen - expected).abs() <= TOLERANCE);
        near.count() as f64 / local.len().max(1) as f64
    };
    let [vx, vy] = flows
        .last()
        .map_or([0.0; 2], |(_, flow)| mean(&vectors(flow, |_, _| true)));
    Trace {
        name: part.name.clone(),
        expected: part.expected.clone(),
        samples,
        shares: part.expected.iter().map(share).collect(),
        response: vx.hypot(vy),
    }
}
