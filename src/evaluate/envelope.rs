//! Where a model stops working: its error as a texture gets faster, fainter and noisier.

use std::fmt;
use std::path::Path;

use kinetina_base::statistics::mean;
use rayon::prelude::*;
use serde::Serialize;

use super::{Contender, Score, score};
use crate::plot::{Chart, panels};
use crate::progress::Progress;
use crate::stimulus::{Kind, Stimulus};
use crate::table::{csv, text_cell, write_table};
use crate::{Output, Request, Result, Spec, bail, within};

/// The golden angle, in radians: however many trials there are, their directions are spread out.
const TURN_PER_TRIAL: f64 = 2.399_963;
const FIRST_DIRECTION: f64 = 0.46;
/// Each thread holds one scene's frames: 256 MB at most.
const MOST_SCENE_PIXELS: usize = 1 << 26;
const MOST_TRIALS: usize = 1000;

/// What is varied.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Axis {
    /// In pixels a frame.
    Speed,
    /// As [`Stimulus::contrast`](field@Stimulus::contrast).
    Contrast,
    /// As [`Stimulus::noise`](field@Stimulus::noise).
    Noise,
}

impl Axis {
    const ALL: [Self; 3] = [Self::Speed, Self::Contrast, Self::Noise];

    fn label(self) -> &'static str {
        [
            "speed (pixels a frame)",
            "contrast",
            "noise (rms, white = 1)",
        ][self as usize]
    }
}

/// The scenes that [`envelope()`] uses. Along each axis the other two keep their base values.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct EnvelopeOptions {
    /// The speeds to try.
    pub speeds: Vec<f64>,
    /// The contrasts to try.
    pub contrasts: Vec<f64>,
    /// The noise levels to try.
    pub noises: Vec<f64>,
    /// The base speed.
    pub speed: f64,
    /// The base contrast.
    pub contrast: f64,
    /// The base noise. Without any, a sensor with gain control would see at every contrast.
    pub noise: f64,
    /// Columns and rows. A line sensor has one row.
    pub size: [usize; 2],
    /// The length of each scene, of which the middle frame is scored.
    pub frames: usize,
    /// How many textures, each moving in another direction, are averaged at each point.
    pub trials: usize,
    /// Chooses the textures and the noise.
    pub seed: u64,
    /// A model works where its end-point error is at most this fraction of the speed.
    pub tolerance: f64,
}

impl Default for EnvelopeOptions {
    fn default() -> Self {
        Self {
            speeds: vec![
                0.03, 0.06, 0.125, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 12.0, 16.0,
                24.0, 32.0,
            ],
            contrasts: vec![0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0],
            noises: vec![0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5],
            speed: 1.0,
            contrast: 0.8,
            noise: 0.002,
            size: [128, 128],
            frames: 21,
            trials: 3,
            seed: 1,
            tolerance: 0.25,
        }
    }
}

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

/// Measures each model's error on a sliding 1/f texture, against speed, contrast and noise.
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

impl EnvelopeOptions {
    /// Every value of every axis, rising.
    fn conditions(&self) -> Result<Vec<(Axis, f64)>> {
        let pixels = self.size[0].saturating_mul(self.size[1]);
        if pixels.saturating_mul(self.frames) > MOST_SCENE_PIXELS {
            bail!("a scene may have {MOST_SCENE_PIXELS} pixels over all its frames");
        }
        within("the trials", self.trials, 1..=MOST_TRIALS)?;
        let mut positive = self.speeds.iter().chain([&self.speed, &self.tolerance]);
        if let Some(value) = positive.find(|value| !(value.is_finite() && **value > 0.0)) {
            bail!("a speed and the tolerance must be above 0, not {value}");
        }
        let mut conditions = Vec::new();
        for (axis, values) in
            Axis::ALL
                .into_iter()
                .zip([&self.speeds, &self.contrasts, &self.noises])
        {
            let mut values = values.clone();
            values.sort_by(f64::total_cmp);
            values.dedup();
            for value in values {
                self.stimulus(axis, value, 0, true).check()?;
                conditions.push((axis, value));
            }
        }
        Ok(conditions)
    }

    /// The speed, contrast and noise at `value` along `axis`.
    fn at(&self, axis: Axis, value: f64) -> [f64; 3] {
        let mut settings = [self.speed, self.contrast, self.noise];
        settings[axis as usize] = value;
        settings
    }

    fn stimulus(&self, axis: Axis, value: f64, trial: usize, is_line: bool) -> Stimulus {
        let [speed, contrast, noise] = self.at(axis, value);
        let (sine, cosine) = (FIRST_DIRECTION + TURN_PER_TRIAL * trial as f64).sin_cos();
        let stimulus = Stimulus::new(Kind::Texture)
            .size(self.size[0], self.size[1])
            .frames(self.frames)
            .contrast(contrast)
            .noise(noise)
            .seed(self.seed.wrapping_add(trial as u64));
        if is_line {
            stimulus.velocity(speed.copysign(cosine), 0.0).one_row()
        } else {
            stimulus.velocity(speed * cosine, speed * sine)
        }
    }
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
    let [speed, ..] = options.at(axis, value);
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
        let axes = Axis::ALL
            .into_iter()
            .filter(|&axis| self.points.iter().any(|point| point.axis == axis));
        let relative = axes.clone().map(|axis| {
            let chart = self.chart(axis, "end-point error (% of the speed)", |point| {
                100.0 * point.relative_epe
            });
            chart.y_limit("tolerance", 100.0 * self.options.tolerance)
        });
        let angular = axes
            .clone()
            .map(|axis| self.chart(axis, "angular error (°)", |point| point.aae));
        panels(&relative.chain(angular).collect::<Vec<_>>(), axes.count())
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
        };
        let chart = Chart::new(&title, axis.label(), label)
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
        let row = |ranges: &[WorkingRange]| {
            let cell = |axis: Axis| match ranges.iter().find(|found| found.axis == axis) {
                Some(found) => found
                    .range
                    .map_or("none".into(), |[low, high]| format!("{low} to {high}")),
                None => String::new(),
            };
            [&[ranges[0].model.clone()][..], &Axis::ALL.map(cell)].concat()
        };
        let rows = self.ranges.chunk_by(|a, b| a.model == b.model).map(row);
        write_table(f, &["model", "speed (px/frame)", "contrast", "noise"], rows)
    }
}
