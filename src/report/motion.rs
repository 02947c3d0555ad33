//! The report's section on the flow, and what is kept of a clip for it.

use serde::Serialize;

use super::page::{Figure, Layout, Page};
use super::pictures::{color_key, colors, quantile, top_speed};
use crate::evaluate::{DoubtLog, Score, error_map};
use crate::media::picture::{arrow_chart, speeds};
use crate::plot::{Chart, ColorMap};
use crate::{Estimate, Flow, Plane};

/// What a model made of a clip.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Motion {
    /// The clip's path, or a description of the scene that was made.
    pub input: String,
    /// Columns and rows.
    pub size: [usize; 2],
    /// How many flows it gave: one fewer than its frames.
    pub flows: usize,
    /// The frame whose motion is shown and scored.
    pub frame: String,
    /// The median speed in that frame, in pixels a frame.
    pub median_speed: f64,
    /// The fraction of the squared change to the next frame that is left once the flow is followed.
    pub unexplained: Option<f64>,
    /// Its errors, given a truth.
    pub score: Option<Score>,
    #[serde(skip)]
    pub(crate) truth: Option<Flow>,
    #[serde(skip)]
    pub(crate) glimpse: Glimpse,
}

/// What is kept of a clip that has streamed by.
#[derive(Debug, Clone)]
pub(crate) struct Glimpse {
    /// The frame that is shown, counted from 0.
    pub index: usize,
    pub frame: Plane,
    /// The middle of the last few frames, up to the one after that.
    pub crops: Vec<Plane>,
    pub estimate: Estimate,
    pub unexplained: Option<f64>,
    /// For every frame, the means of vx, vy and the speed.
    pub means: Vec<[f64; 3]>,
    pub history: History,
    pub doubts: DoubtLog,
}

impl Glimpse {
    pub(crate) fn median_speed(&self) -> f64 {
        quantile(&speeds(&self.estimate.flow), 0.5)
    }
}

/// A line sensor's signals against time: each frame is a row.
#[derive(Debug, Clone, Default)]
pub(crate) struct History {
    pub stages: Vec<(String, Plane)>,
    pub velocity: Plane,
    pub confidence: Plane,
}

impl History {
    pub(crate) fn push(&mut self, estimate: &Estimate) {
        let append = |rows: &mut Plane, row: &Plane| {
            rows.reshape(row.width(), rows.height() + 1);
            rows.row_mut(rows.height() - 1).copy_from_slice(row.row(0));
        };
        if self.stages.is_empty() {
            let names = estimate.stages.iter().map(|(name, _)| name.clone());
            self.stages = names.map(|name| (name, Plane::default())).collect();
        }
        for ((_, rows), (_, row)) in self.stages.iter_mut().zip(&estimate.stages) {
            append(rows, row);
        }
        append(&mut self.velocity, &estimate.flow.vx);
        append(&mut self.confidence, &estimate.confidence);
    }
}

impl Motion {
    pub(super) fn is_line(&self) -> bool {
        self.size[1] == 1
    }

    /// A figure as high as its picture needs, within reason.
    fn figure(&self, chart: Chart, caption: impl Into<String>) -> Figure {
        let height = (550 * self.size[1] / self.size[0]).clamp(160, 500) as u32;
        Figure::of(&chart.size(640, height + 50), caption)
    }
}

pub(super) fn flow(page: &mut Page, motion: &Motion) {
    page.section("Flow");
    let ([columns, rows], frames) = (motion.size, motion.flows + 1);
    page.paragraph(format!(
        "The input is {}: {frames} frames of {columns} × {rows}, whose size the array takes. \
         Shown is the motion from {} to the next frame.",
        motion.input, motion.frame
    ));
    if let Some(score) = &motion.score {
        page.paragraph(format!(
            "Against the truth, over the {} pixels where it is known, the mean angular error is \
             {:.2}° and the mean end-point error {:.3} pixels.",
            score.pixels, score.aae, score.epe
        ));
    }
    let mut figures = match motion.is_line() {
        true => line_figures(motion),
        false => sheet_figures(motion),
    };
    figures.extend((motion.flows > 1).then(|| Figure::of(&course(motion), "")));
    page.figures(Layout::Pair, figures);
}

fn sheet_figures(motion: &Motion) -> Vec<Figure> {
    let (frame, estimate) = (&motion.glimpse.frame, &motion.glimpse.estimate);
    let top = top_speed(motion.truth.as_ref().unwrap_or(&estimate.flow));
    let painted = |title, flow| Chart::picture(title, colors(flow, top));
    let share = |title, map| Chart::map(title, map, ColorMap::Sequential, Some((0.0, 1.0)));
    let mut figures = vec![
        motion.figure(
            painted("Flow", &estimate.flow),
            format!("Hue is direction. Full colour is {top} pixels a frame, and white is still."),
        ),
        motion.figure(
            arrow_chart(&estimate.flow, Some(frame), Some(top as f32)),
            "",
        ),
    ];
    if let Some(truth) = &motion.truth {
        let errors = error_map(&estimate.flow, truth);
        let span = Some((0.0, quantile(errors.values(), 0.98).max(1.0)));
        let map = Chart::map("Angular error (°)", &errors, ColorMap::Sequential, span);
        figures.push(motion.figure(painted("True flow", truth), "On the same scale."));
        figures.push(motion.figure(map, "Grey where the truth is unknown."));
    }
    figures.extend([
        motion.figure(
            share("Aperture problem", &estimate.aperture),
            "1 where only the motion across a contour can be seen.",
        ),
        motion.figure(
            share("Confidence", &estimate.confidence),
            "How well the filters agree; 0 where the frames are blank or still.",
        ),
        Figure::of(&color_key(top), "x points right and y down."),
    ]);
    figures
}

fn line_figures(motion: &Motion) -> Vec<Figure> {
    let (estimate, history) = (&motion.glimpse.estimate, &motion.glimpse.history);
    let along = |row: &Plane| -> Vec<(f64, f64)> {
        (0..)
            .map(f64::from)
            .zip(row.values().iter().copied().map(f64::from))
            .collect()
    };
    let mut profile = Chart::new("Velocity along the line", "x (pixels)", "pixels/frame")
        .line("measured", along(&estimate.flow.vx));
    if let Some(truth) = &motion.truth {
        profile = profile.dashed("true", along(&truth.vx)).gray();
    }
    let charts = [
        profile,
        space_time(
            "Velocity (pixels/frame)",
            &history.velocity,
            ColorMap::Diverging,
        ),
        space_time("Confidence", &history.confidence, ColorMap::Sequential),
    ];
    charts.iter().map(|chart| Figure::of(chart, "")).collect()
}

/// Rows of a line's signal, with time downwards.
pub(crate) fn space_time(title: &str, rows: &Plane, colors: ColorMap) -> Chart {
    let [x, y] = [rows.width(), rows.height()].map(|count| 0.0..=count as f64 - 1.0);
    Chart::new(title, "x (pixels)", "frame")
        .heat_map(rows, x, y, colors)
        .y_down()
}

/// The mean motion through the whole clip.
fn course(motion: &Motion) -> Chart {
    let Glimpse { means, index, .. } = &motion.glimpse;
    let series = |part: usize| {
        (0..)
            .map(f64::from)
            .zip(means.iter().map(move |mean| mean[part]))
    };
    let mut chart = Chart::new("Mean motion through the clip", "frame", "pixels/frame");
    chart = chart.line("speed", series(2)).line("vx", series(0));
    if !motion.is_line() {
        chart = chart.line("vy", series(1));
    }
    let chart = chart.y_limit("", 0.0).gray();
    chart.x_limit("shown", *index as f64).gray()
}
