//! The report's section on the simulated circuit's flow, beside the model's.

use serde::Serialize;

use super::Motion;
use super::page::{Cell, Figure, Layout, Page};
use super::pictures::{colors, top_speed};
use crate::evaluate::Score;
use crate::plot::{Chart, ColorMap};
use crate::table::significant;
use crate::{Flow, Plane};

/// What a simulated circuit is made of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Components {
    /// Resistors, capacitors, and controlled and behavioural sources.
    Ideal,
    /// The same, with the errors of the chip that `mismatch.seed` selects.
    Mismatched,
    /// The kit's transistors, with a behavioural read-out.
    Transistors,
}

/// The flow of the whole chip's netlist and of the behavioural model, on one crop of the clip.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct CircuitFlow {
    /// The simulator's name.
    pub engine: String,
    /// What the circuit is made of.
    pub components: Components,
    /// The columns and rows of the crop, and so of the array.
    pub size: [usize; 2],
    /// The column and row of the crop's top left pixel in the frames.
    pub origin: [usize; 2],
    /// How many frames were simulated. The last is the one after the frame that is shown.
    pub frames: usize,
    /// The rms distance between the two flows, in pixels a frame.
    pub difference: f64,
    /// The same over the model's rms speed. None in a still scene.
    pub relative_difference: Option<f64>,
    /// The circuit's errors on the crop, given a truth.
    pub circuit_score: Option<Score>,
    /// The model's.
    pub model_score: Option<Score>,
    /// The circuit's flow: the volts on `vx_X_Y` and `vy_X_Y`.
    #[serde(skip)]
    pub circuit: Flow,
    /// The model's flow.
    #[serde(skip)]
    pub model: Flow,
    #[serde(skip)]
    pub(crate) truth: Option<Flow>,
}

impl CircuitFlow {
    /// The name of its line in the verdict.
    pub(crate) const FINDING: &str = "Circuit flow";

    pub(crate) fn summary(&self) -> String {
        let components = match self.components {
            Components::Ideal => "ideal components",
            Components::Mismatched => "ideal components with one chip's mismatch",
            Components::Transistors => "transistors",
        };
        let relative = self.relative_difference.map_or(String::new(), |it| {
            format!(", or {}% of its speed", significant(100.0 * it, 2))
        });
        format!(
            "On a crop of {} x {}, the whole chip's netlist in {components} differs from the model \
             by {} pixels a frame rms{relative}.",
            self.size[0],
            self.size[1],
            significant(self.difference, 2)
        )
    }

    /// The circuit's, the model's and, if it is known, the true flow.
    fn flows(&self) -> impl Iterator<Item = (&'static str, &Flow)> {
        let truth = self.truth.as_ref().filter(|_| self.model_score.is_some());
        [("Circuit", &self.circuit), ("Model", &self.model)]
            .into_iter()
            .chain(truth.map(|truth| ("Truth", truth)))
    }

    fn distances(&self) -> Plane {
        Plane::from_fn(self.size[0], self.size[1], |x, y| {
            let ([vx, vy], [ux, uy]) = (self.circuit.at(x, y), self.model.at(x, y));
            (vx - ux).hypot(vy - uy)
        })
    }
}

pub(super) fn section(page: &mut Page, flow: &CircuitFlow, motion: &Motion) {
    page.section("Circuit flow");
    page.paragraph(flow.summary());
    let ([columns, rows], [left, top]) = (flow.size, flow.origin);
    let shown = match flow.components {
        Components::Transistors => {
            "The read-out is behavioural, and the model is given the logarithm of the light. \
             Transistors lag, so shown is the mean of up to three flows that end with"
        }
        _ => "The squarers and the read-out are behavioural sources. Shown is",
    };
    page.paragraph(format!(
        "The netlist, from light to velocity, was simulated in the {} engine for {} frames of the \
         {columns} × {rows} pixels from column {left} and row {top}. The behavioural model was run \
         again on the same frames and the same array, without noise or the guards of its software. \
         {shown} the motion from {} to the next frame. A small array is mostly edge, so both are \
         less accurate than on the whole frame.",
        flow.engine, flow.frames, motion.frame
    ));
    if let Some(scores) = flow.circuit_score.zip(flow.model_score) {
        let row = |name: &str, score: Score| {
            let [aae, epe] = [
                format!("{:.2}°", score.aae),
                format!("{:.3} pixels", score.epe),
            ];
            vec![Cell::from(name), aae.into(), epe.into()]
        };
        let headings = [
            "Against the truth, on the crop",
            "Angular error",
            "End-point error",
        ];
        page.table(
            &headings,
            [row("Circuit", scores.0), row("Model", scores.1)],
        );
    }
    let figures = match motion.is_line() {
        true => line_figures(flow),
        false => sheet_figures(flow, motion),
    };
    page.figures(Layout::Pair, figures);
}

fn sheet_figures(flow: &CircuitFlow, motion: &Motion) -> Vec<Figure> {
    let top = top_speed(
        motion
            .truth
            .as_ref()
            .unwrap_or(&motion.glimpse.estimate.flow),
    );
    let painted = |(name, flow)| {
        let chart = Chart::picture(&format!("{name}: flow on the crop"), colors(flow, top));
        Figure::of(&chart, "In the colours of the flow above.")
    };
    let title = "Circuit less model (pixels/frame)";
    let map = Chart::map(title, &flow.distances(), ColorMap::Sequential, None);
    let difference = Figure::of(&map, "The length of the difference at each pixel.");
    flow.flows().map(painted).chain([difference]).collect()
}

fn line_figures(flow: &CircuitFlow) -> Vec<Figure> {
    let along = |row: &Plane| -> Vec<(f64, f64)> {
        let columns = (flow.origin[0]..).map(|x| x as f64);
        columns
            .zip(row.values().iter().map(|&it| it.into()))
            .collect()
    };
    let blank = |title| Chart::new(title, "x (pixels)", "pixels/frame");
    let mut both = blank("Circuit and model: velocity on the crop")
        .line("model", along(&flow.model.vx))
        .points("circuit", along(&flow.circuit.vx));
    if let Some((_, truth)) = flow.flows().nth(2) {
        both = both.dashed("true", along(&truth.vx)).gray();
    }
    let apart = blank("Distance between circuit and model").line("", along(&flow.distances()));
    vec![Figure::of(&both, ""), Figure::of(&apart, "")]
}
