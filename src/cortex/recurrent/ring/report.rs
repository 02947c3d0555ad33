//! What the ring settled on: as data, a table and files.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::plot::{Chart, ColorMap, panels};
use crate::table::{csv, write_figures};
use crate::{Output, Plane, Result};

/// A kind of steady state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Regime {
    /// One peak, nearer to the mean of the two directions than to either.
    VectorAverage,
    /// One peak, nearer to one of the directions.
    WinnerTakeAll,
    /// A peak near each direction.
    Transparency,
    /// No peak, or peaks elsewhere.
    Other,
}

impl Regime {
    pub(super) const ALL: [Self; 4] = [
        Self::VectorAverage,
        Self::WinnerTakeAll,
        Self::Transparency,
        Self::Other,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::VectorAverage => "vector-average",
            Self::WinnerTakeAll => "winner-take-all",
            Self::Transparency => "transparency",
            Self::Other => "other",
        }
    }
}

/// The result of [`Ring::run`](super::Ring::run). Angles are in degrees.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The σ of each peak of the input.
    pub width: f64,
    /// The height of its second peak.
    pub balance: f64,
    /// How many starts were tried at each separation.
    pub trials: usize,
    /// What chose them.
    pub seed: u64,
    /// How long each trial ran, in the cells' time constants.
    pub duration: f64,
    /// Each cell's preferred direction.
    #[serde(skip)]
    pub directions: Vec<f32>,
    /// One for each separation.
    pub conditions: Vec<Condition>,
}

/// The trials at one separation.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Condition {
    /// The angle between the two motions.
    pub separation: f64,
    /// The input of each cell.
    #[serde(skip)]
    pub input: Vec<f32>,
    /// One for each regime that was reached.
    pub solutions: Vec<Solution>,
}

/// A regime, and the first trial that reached it.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// Its kind.
    pub regime: Regime,
    /// The fraction of trials that reached it, from 0 to 1.
    pub share: f64,
    /// The direction of each peak.
    pub peaks: Vec<f32>,
    /// Each cell's activity u at the end.
    #[serde(skip)]
    pub tuning: Vec<f32>,
    /// The same at evenly spaced moments, from the start to the end.
    #[serde(skip)]
    pub history: Vec<Vec<f32>>,
}

impl Condition {
    /// The fraction of trials that reached `regime`, from 0 to 1.
    pub fn share(&self, regime: Regime) -> f64 {
        let solution = self
            .solutions
            .iter()
            .find(|solution| solution.regime == regime);
        solution.map_or(0.0, |solution| solution.share)
    }
}

impl Report {
    /// Stages `regimes.csv`, `tuning.csv` and `ring.png` in `folder`.
    pub fn write(&self, folder: &Path, output: &mut Output) -> Result<()> {
        let (mut regimes, mut tuning) = (Vec::new(), Vec::new());
        for condition in &self.conditions {
            let separation = condition.separation.to_string();
            let names = |regime: Regime| (separation.clone(), regime.name());
            regimes.extend(Regime::ALL.map(|it| (names(it), condition.share(it))));
            for solution in &condition.solutions {
                let cells = self.directions.iter().zip(&condition.input);
                let cells = cells.zip(&solution.tuning);
                tuning.extend(cells.map(|cell| (names(solution.regime), cell)));
            }
        }
        let names = ["separation", "regime"];
        let tuning = csv((names, "direction", "input", "activity"), tuning);
        output.write(folder.join("regimes.csv"), csv((names, "share"), regimes))?;
        output.write(folder.join("tuning.csv"), tuning)?;
        output.write(folder.join("ring.png"), panels(&self.charts(), 2))
    }

    /// For each regime, its tuning and history where it is likeliest; then the fractions.
    fn charts(&self) -> Vec<Chart> {
        let mut charts = Vec::new();
        for regime in Regime::ALL {
            let likeliest = self
                .conditions
                .iter()
                .max_by(|a, b| a.share(regime).total_cmp(&b.share(regime)));
            let Some(condition) = likeliest else { continue };
            for solution in condition
                .solutions
                .iter()
                .filter(|solution| solution.regime == regime)
            {
                charts.extend(self.solution_charts(condition, solution));
            }
        }
        if self.conditions.len() > 1 {
            let chart = Chart::new("Regimes", "separation (°)", "fraction of trials");
            let mut conditions: Vec<&Condition> = self.conditions.iter().collect();
            conditions.sort_by(|a, b| a.separation.total_cmp(&b.separation));
            charts.push(Regime::ALL.into_iter().fold(chart, |chart, regime| {
                let point =
                    |condition: &&Condition| (condition.separation, condition.share(regime));
                chart.line(regime.name(), conditions.iter().map(point))
            }));
        }
        charts
    }

    fn solution_charts(&self, condition: &Condition, solution: &Solution) -> [Chart; 2] {
        let title = format!(
            "{}, motions {}° apart",
            solution.regime.name(),
            condition.separation
        );
        let curve = |values: &[f32]| -> Vec<(f64, f64)> {
            let points = self.directions.iter().zip(values);
            points
                .map(|(&direction, &value)| (direction.into(), value.into()))
                .collect()
        };
        let tuning = Chart::new(&title, "direction (°)", "activity u")
            .line("activity", curve(&solution.tuning))
            .dashed("input", curve(&condition.input))
            .gray();
        let (moments, cells) = (solution.history.len(), self.directions.len());
        let history = Plane::from_fn(moments, cells, |moment, cell| {
            solution.history[moment][cell]
        });
        let directions = -180.0..=180.0 - 360.0 / cells as f64;
        let course = Chart::new(&title, "time (time constants)", "direction (°)");
        [
            tuning,
            course.heat_map(
                &history,
                0.0..=self.duration,
                directions,
                ColorMap::Sequential,
            ),
        ]
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (trials, width) = (self.trials, self.width);
        writeln!(f, "Fraction of {trials} trials, with peaks {width}° wide")?;
        let rows = self.conditions.iter().map(|condition| {
            let cells = Regime::ALL.map(|it| format!("{:.0}%", 100.0 * condition.share(it)));
            [&[format!("{}°", condition.separation)][..], &cells].concat()
        });
        let headings = [&["separation"][..], &Regime::ALL.map(Regime::name)].concat();
        write_figures(f, &headings, rows, 0)
    }
}
