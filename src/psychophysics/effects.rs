//! The verdicts. The papers' scoring is not in their text, so the measures and limits are ours.

use serde::Serialize;

use super::Experiment;
use super::percept::{TOLERANCE, Trace, turn};

/// The σ of the score, in degrees.
const SCORE_SIGMA: f64 = 10.0;

/// Something that people see, and whether the model does.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Effect {
    /// A short name, such as `barber-pole`.
    pub name: &'static str,
    /// What is measured.
    pub measure: &'static str,
    /// Its value. None if the model saw no motion.
    pub value: Option<f64>,
    /// The least value that counts, if the measure should be large.
    pub at_least: Option<f64>,
    /// The greatest value that counts, if it should be small.
    pub at_most: Option<f64>,
    /// Whether the value counts.
    pub shown: bool,
}

fn at_least(limit: f64, name: &'static str, measure: &'static str, value: Option<f64>) -> Effect {
    let shown = value.is_some_and(|value| value >= limit);
    Effect {
        name,
        measure,
        value,
        at_least: Some(limit),
        at_most: None,
        shown,
    }
}

/// The effect that each of `traces` ends in its expected direction.
fn ends_as_expected(name: &'static str, traces: &[Trace]) -> Effect {
    let value = traces
        .iter()
        .try_fold(0.0, |worst, trace| Some(trace.final_error()?.max(worst)));
    let shown = value.is_some_and(|value| value <= TOLERANCE);
    let measure = "worst final error of direction (°)";
    Effect {
        name,
        measure,
        value,
        at_least: None,
        at_most: Some(TOLERANCE),
        shown,
    }
}

/// The effect that each of `traces` starts off its expected direction, and turns to it.
fn corrects_itself(name: &'static str, traces: &[Trace]) -> Effect {
    let fall = |trace: &Trace| Some(trace.errors().next()? - trace.final_error()?);
    at_least(
        10.0,
        name,
        "least fall in error, first to last (°)",
        least(traces.iter().map(fall)),
    )
}

fn least(mut values: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    values.try_fold(f64::MAX, |least, value| Some(value?.min(least)))
}

fn mean_error(trace: &Trace) -> Option<f64> {
    let count = trace.errors().count();
    (count > 0).then(|| trace.errors().sum::<f64>() / count as f64)
}

/// The verdicts on an experiment's traces, which are in the order of its stimuli.
pub(super) fn judge(experiment: Experiment, traces: &[Trace]) -> Vec<Effect> {
    match experiment {
        Experiment::Bar => {
            let gain = mean_error(&traces[0])
                .zip(mean_error(&traces[1]))
                .map(|(whole, cut)| whole - cut);
            vec![
                ends_as_expected("bar-direction", traces),
                corrects_itself("bar-dynamics", &traces[..1]),
                at_least(1.0, "bar-pieces", "mean error, whole less cut (°)", gain),
            ]
        }
        Experiment::Diamond => vec![
            ends_as_expected("diamond-direction", traces),
            corrects_itself("diamond-dynamics", traces),
        ],
        Experiment::GratingSize => {
            let growth = |pair: &[Trace]| {
                pair[1].final_direction()?;
                (pair[0].response > 0.0).then(|| pair[1].response / pair[0].response)
            };
            let measure = "least growth of the response as the window doubles";
            vec![
                ends_as_expected("grating-direction", traces),
                at_least(
                    1.1,
                    "grating-summation",
                    measure,
                    least(traces.windows(2).map(growth)),
                ),
            ]
        }
        Experiment::BarberPole => vec![
            ends_as_expected("barber-pole", &traces[..2]),
            corrects_itself("barber-dynamics", &traces[..2]),
            ends_as_expected("barber-square", &traces[2..]),
        ],
        Experiment::Chopsticks => {
            let (open, occluded) = traces.split_at(2);
            let rise = |(open, occluded): (&Trace, &Trace)| {
                let from_up = turn(open.final_direction()? - occluded.expected[0]).abs();
                Some(from_up - occluded.final_error()?)
            };
            let rise = least(open.iter().zip(occluded).map(rise));
            vec![
                ends_as_expected("chopsticks-slide", open),
                ends_as_expected("chopsticks-cohere", occluded),
                at_least(
                    TOLERANCE,
                    "chopsticks-occluders",
                    "least turn upwards with occluders (°)",
                    rise,
                ),
            ]
        }
        Experiment::Transparency => {
            let rarer = least(traces[0].shares.iter().copied().map(Some));
            vec![at_least(
                0.2,
                "transparency-patches",
                "fraction of pixels with the rarer motion",
                rarer,
            )]
        }
    }
}

/// `mean exp(-e² / 2σ²)` over the final errors; a trace that ends with no direction scores 0.
pub(super) fn score(traces: &[Trace]) -> Option<f64> {
    let closeness = |error: f64| (-0.5 * (error / SCORE_SIGMA).powi(2)).exp();
    let total: f64 = traces
        .iter()
        .map(|trace| trace.final_error().map_or(0.0, closeness))
        .sum();
    let has_one_answer = traces.iter().all(|trace| trace.expected.len() == 1);
    has_one_answer.then(|| total / traces.len() as f64)
}
