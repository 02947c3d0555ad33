//! Where a model stops working: its error as a texture gets faster, fainter and noisier, and as
//! the camera gets worse.

mod options;

use std::fmt;
use std::path::Path;

use kinetina_base::statistics::mean;
use rayon::prelude::*;
use serde::Serialize;

use super::{Contender, Score, score};
use crate::plot::{Chart, panels};
use crate::progress::Progress;
use crate::table::{csv, text_cell, write_table};
use crate::{Output, Request, Result, Spec};
pub use options::{Axis, EnvelopeOptions};

/// What [`envelope()`] found.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Envelope {
    /// Each model's error at each value of each axis.
    pub points: Vec<EnvelopePoint>,
    /// Where each model works along each axis.
    pub ranges: Vec<WorkingRange>,
    /// The scenes that were used.
    pub options: EnvelopeOptions,
}

/// One model's error at one value of one axis.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct EnvelopePoint {
    /// The spec's name.
    pub model: String,
    /// What was varied.
    pub axis: Axis,
    /// Its value.
    pub value: f64,
    /// The mean angular error, in degrees.
    pub aae: f64,
    /// The mean end-point error, in pixels.
    pub epe: f64,
    /// That error as a fraction of the speed.
    pub relative_epe: f64,
    /// The model's mean confidence.
    pub confidence: f64,
}

/// The longest run of tried values at which a model is within the tolerance.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct WorkingRange {
    /// The spec's name.
    pub model: String,
    /// What was varied.
    pub axis: Axis,
    /// The least and the greatest value; `None` if it works at none.
    pub range: Option<[f64; 2]>,
}

/// Measures each model's error on a sliding 1/f texture, against speed, contrast, noise and a
/// camera's defects.
pub fn envelope(specs: &[Spec], options: &EnvelopeOptions) -> Result<Envelope> {
    let conditions = options.conditions()?;
    let contenders = Contender::open_all(specs)?;
    let progress = Progress::new("measuring", Some(conditions.len() * options.trials));
    let measured = conditions
        .par_iter()
        .map(|&(axis, value)| measure(&contenders, options, axis, value, &progress));
    let measured: Vec<Vec<EnvelopePoint>> = measured.collect::<Result<_>>()?;
    let of_model = |model: usize| measured.iter().map(move |points| points[model].clone());
    let points: Vec<EnvelopePoint> = (0..contenders.len()).flat_map(of_model).collect();
    Ok(Envelope {
        ranges: curves(&points)
            .map(|curve| working_range(curve, options.tolerance))
            .collect(),
        points,
        options: options.clone(),
    })
}

/// A point for each model. They all see the same frames.
fn measure(
    contenders: &[Contender],
    options: &EnvelopeOptions,
    axis: Axis,
    value: f64,
    progress: &Progress,
) -> Result<Vec<EnvelopePoint>> {
    let mut trials: Vec<Vec<(Score, f64)>> = vec![Vec::new(); contenders.len()];
    for trial in 0..options.trials {
        for is_line in [false, true] {
            let mut suited = contenders
                .iter()
                .zip(&mut trials)
                .filter(|(one, _)| one.is_line == is_line)
                .peekable();
            if suited.peek().is_none() {
                continue;
            }
            let scene = options.stimulus(axis, value, trial, is_line).scene()?;
            let (frames, truth) = (scene.frames(), scene.truth(scene.middle()));
            for (contender, results) in suited {
                let estimate = contender
                    .model
                    .estimate(&frames, Request::at(scene.middle()))?;
                let confidence = mean(estimate.confidence.values().iter().map(|&it| it.into()));
                results.push((score(&estimate.flow, &truth)?, confidence));
            }
        }
        progress.step()?;
    }
    let speed = options.speed_at(axis, value);
    let point = |(contender, results): (&Contender, Vec<(Score, f64)>)| {
        let mean = |of: fn(&(Score, f64)) -> f64| mean(results.iter().map(of));
        let epe = mean(|(score, _)| score.epe);
        EnvelopePoint {
            model: contender.name.clone(),
            axis,
            value,
            aae: mean(|(score, _)| score.aae),
            epe,
            relative_epe: epe / speed,
            confidence: mean(|&(_, confidence)| confidence),
        }
    };
    Ok(contenders.iter().zip(trials).map(point).collect())
}

/// The points of one model along one axis, in turn.
fn curves(points: &[EnvelopePoint]) -> impl Iterator<Item = &[EnvelopePoint]> {
    points.chunk_by(|a, b| a.model == b.model && a.axis == b.axis && a.value < b.value)
}

fn working_range(curve: &[EnvelopePoint], tolerance: f64) -> WorkingRange {
    let runs = curve.split(|point| point.relative_epe > tolerance);
    let longest = runs.max_by_key(|run| run.len()).unwrap_or_default();
    WorkingRange {
        model: curve[0].model.clone(),
        axis: curve[0].axis,
        range: longest
            .first()
            .zip(longest.last())
            .map(|(low, high)| [low.value, high.value]),
    }
}

impl Envelope {
    /// A row for each point.
    pub fn csv(&self) -> String {
        let rows = self.points.iter().map(|point| EnvelopePoint {
            model: text_cell(&point.model),
            ..*point
        });
        let errors = ["aae", "epe", "relative_epe"];
        csv(("model", "axis", "value", errors, "confidence"), rows)
    }

    /// A PNG of the relative end-point error and the angular error along each axis.
    pub fn plot(&self) -> Vec<u8> {
        let relative = |&axis: &Axis| {
            let chart = self.chart(axis, "end-point error (% of the speed)", |point| {
                100.0 * point.relative_epe
            });
            chart.y_limit("tolerance", 100.0 * self.options.tolerance)
        };
        let angular = |&axis: &Axis| self.chart(axis, "angular error (°)", |point| point.aae);
        let axes = self.axes();
        let charts: Vec<Chart> = match axes.len() {
            ..=3 => axes
                .iter()
                .map(relative)
                .chain(axes.iter().map(angular))
                .collect(),
            _ => axes
                .iter()
                .flat_map(|it| [relative(it), angular(it)])
                .collect(),
        };
        panels(&charts, axes.len().min(4))
    }

    /// Those that it has points along.
    fn axes(&self) -> Vec<Axis> {
        let is_tried = |&axis: &Axis| self.points.iter().any(|point| point.axis == axis);
        Axis::ALL.into_iter().filter(is_tried).collect()
    }

    /// Stages `envelope.csv` and `envelope.png` in `folder`.
    pub fn write(&self, folder: &Path, output: &mut Output) -> Result<()> {
        output.write(folder.join("envelope.csv"), self.csv())?;
        output.write(folder.join("envelope.png"), self.plot())
    }

    fn chart(&self, axis: Axis, label: &str, error: fn(&EnvelopePoint) -> f64) -> Chart {
        let base = &self.options;
        let (speed, contrast, noise) = (base.speed, base.contrast, base.noise);
        let title = match axis {
            Axis::Speed => format!("Contrast {contrast}, noise {noise}"),
            Axis::Contrast => format!("Speed {speed}, noise {noise}"),
            Axis::Noise => format!("Speed {speed}, contrast {contrast}"),
            _ => format!("Speed {speed}, contrast {contrast}, noise {noise}"),
        };
        let chart = Chart::new(&title, axis.names()[1], label)
            .size(500, 380)
            .log_x()
            .log_y();
        curves(&self.points)
            .filter(|curve| curve[0].axis == axis)
            .fold(chart, |chart, curve| {
                let points = curve.iter().map(|point| (point.value, error(point)));
                chart.line(&curve[0].model, points).marked()
            })
    }
}

impl fmt::Display for Envelope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = 100.0 * self.options.tolerance;
        writeln!(
            f,
            "The values tried at which the end-point error is within {percent:.0}% of the speed:\n"
        )?;
        let axes = self.axes();
        let row = |ranges: &[WorkingRange]| {
            let cell = |found: &WorkingRange| {
                let range = found.range.map(|[low, high]| format!("{low} to {high}"));
                range.unwrap_or("none".into())
            };
            let model = ranges[0].model.clone();
            [model]
                .into_iter()
                .chain(ranges.iter().map(cell))
                .collect::<Vec<_>>()
        };
        let mut headings = vec!["model"];
        headings.extend(axes.iter().map(|axis| axis.names()[0]));
        write_table(f, &headings, self.ranges.chunks(axes.len().max(1)).map(row))
    }
}
