//! The bench's results as a table, CSV files and plots.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use super::stimuli::{self, FRAMES};
use super::{Effect, Observer, Outcome};
use crate::plot::{Chart, ColorMap, panels};
use crate::table::{csv, stage_json, text_cell, write_table};
use crate::{Output, Result};

/// What each of several models saw in the same experiments.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// One for each model.
    pub models: Vec<Observer>,
}

impl Report {
    /// Stages `directions.csv`, `effects.csv`, `report.json`, `stimuli.png`, and
    /// `directions-NAME.png` for each model, in `folder`.
    pub fn write(&self, folder: &Path, output: &mut Output) -> Result<()> {
        output.write(folder.join("directions.csv"), self.directions())?;
        output.write(folder.join("effects.csv"), self.effects())?;
        stage_json(output, &folder.join("report.json"), self)?;
        for model in &self.models {
            let charts: Vec<Chart> = model
                .experiments
                .iter()
                .map(|outcome| chart(model, outcome))
                .collect();
            output.write(
                folder.join(format!("directions-{}.png", model.name)),
                panels(&charts, 2),
            )?;
        }
        output.write(folder.join("stimuli.png"), panels(&self.pictures(), 4))
    }

    fn directions(&self) -> String {
        let mut rows = Vec::new();
        for model in &self.models {
            for outcome in &model.experiments {
                for trace in &outcome.traces {
                    let names = || (text_cell(&model.name), outcome.experiment, &trace.name);
                    let samples = trace.samples.iter();
                    rows.extend(samples.map(|it| (names(), it.frame, it.direction, it.speed)));
                }
            }
        }
        let names = ["model", "experiment", "trace"];
        csv((names, "frame", "direction", "speed"), rows)
    }

    fn effects(&self) -> String {
        let rows = self.models.iter().flat_map(|model| {
            model.effects().map(|it| {
                let figures = (it.shown, it.value, it.at_least, it.at_most);
                (text_cell(&model.name), it.name, figures, it.measure)
            })
        });
        let figures = ["shown", "value", "at_least", "at_most"];
        csv(("model", "effect", figures, "measure"), rows)
    }

    /// The middle frame of each stimulus.
    fn pictures(&self) -> Vec<Chart> {
        let outcomes = self
            .models
            .iter()
            .take(1)
            .flat_map(|model| &model.experiments);
        let pictures = outcomes.flat_map(|Outcome { experiment, .. }| {
            stimuli::of(*experiment).into_iter().map(move |stimulus| {
                let pixels = ColorMap::Gray.paint(&stimulus.frame(FRAMES / 2), (0.0, 1.0));
                Chart::picture(&format!("{experiment}: {}", stimulus.name), pixels).size(300, 320)
            })
        });
        pictures.collect()
    }
}

/// Perceived direction against time, with what people see in the end dashed.
fn chart(model: &Observer, outcome: &Outcome) -> Chart {
    let title = format!("{}: {}", model.name, outcome.experiment);
    let mut chart = Chart::new(&title, "time (frames)", "perceived direction (°)");
    let (mut low, mut high) = (f64::MAX, f64::MIN);
    for trace in &outcome.traces {
        let points = trace
            .samples
            .iter()
            .map(|sample| (sample.frame as f64, sample.direction.unwrap_or(f64::NAN)));
        chart = chart.line(&trace.name, points);
        for &expected in &trace.expected {
            chart = chart
                .dashed("", [(0.0, expected), ((FRAMES - 2) as f64, expected)])
                .same_color();
        }
        let seen = trace.samples.iter().filter_map(|sample| sample.direction);
        for direction in seen.chain(trace.expected.iter().copied()) {
            (low, high) = (low.min(direction), high.max(direction));
        }
    }
    // The margin keeps a steady percept from being magnified into noise.
    chart.y_range(low - 15.0, high + 15.0)
}

impl fmt::Display for Report {
    /// A row for each effect and a column for each model.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(first) = self.models.first() else {
            return Ok(());
        };
        let names: Vec<&str> = self.models.iter().map(|model| &*model.name).collect();
        let rows = first.effects().enumerate().map(|(row, effect)| {
            let limits = [("≥", effect.at_least), ("≤", effect.at_most)].into_iter();
            let needs = limits.filter_map(|(sign, limit)| Some(format!("{sign} {}", limit?)));
            let cell = |model: &Observer| model.effects().nth(row).map(verdict).unwrap_or_default();
            let mut cells = vec![effect.name.into(), needs.collect()];
            cells.extend(self.models.iter().map(cell).chain([effect.measure.into()]));
            cells
        });
        let headings = [&["effect", "needs"], &names[..], &["measure"]].concat();
        write_table(f, &headings, rows)
    }
}

fn verdict(effect: &Effect) -> String {
    let word = if effect.shown { "yes" } else { "no" };
    match effect.value {
        Some(value) if effect.at_least.is_some_and(|limit| limit < 2.0) => {
            format!("{word:3} {value:6.2}")
        }
        Some(value) => format!("{word:3} {value:6.1}"),
        None => "no motion".into(),
    }
}
