//! Several models on a folder of sequences.

use std::cell::Cell;
use std::fmt;
use std::path::Path;
use std::time::{Duration, Instant};

use kinetina_base::folder::name_of;
use serde::Serialize;

use super::dataset::{self, Sequence, Truth};
use super::score::{Ranking, check_density};
use super::truth::{self, Truths};
use super::{Contender, Score, score};
use crate::media::{Clip, Selection};
use crate::plot::{Chart, panels};
use crate::progress::Progress;
use crate::spec::document::suggestion;
use crate::table::{csv, stage_json, text_cell, write_figures};
use crate::{
    Error, Estimate, Flow, FrameSource, Output, Plane, Request, Result, Spec, Warning, add_new,
};

const COLUMNS: [&str; 8] = [
    "sequence",
    "model",
    "aae",
    "aae_deviation",
    "epe",
    "pixels",
    "ms_per_flow",
    "filters_per_pixel",
];

/// How [`bench()`] runs.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BenchOptions {
    /// The sequences to use, by name; all if empty.
    pub only: Vec<String>,
    /// The most confident fractions of the pixels to score, besides all of them.
    pub densities: Vec<f64>,
    /// Where one frame has a truth, ask for its flow alone. The errors are the same; the time is
    /// then that to reach this one flow.
    pub quick: bool,
    /// The part of each sequence to use.
    pub selection: Selection,
}

impl Default for BenchOptions {
    fn default() -> Self {
        Self {
            only: Vec::new(),
            densities: vec![0.75, 0.5, 0.25, 0.1],
            quick: false,
            selection: Selection::default(),
        }
    }
}

/// What [`bench()`] found.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Bench {
    /// One for each sequence and model.
    pub results: Vec<BenchRow>,
    /// For each model, the score over all the pixels of all its sequences, as KITTI reports it.
    pub overall: Vec<OverallScore>,
    /// The densities of each row's [`BenchRow::by_density`].
    pub densities: Vec<f64>,
    /// The sequences that were passed over because they have no truth.
    pub without_truth: Vec<String>,
    /// How many threads the models had.
    pub threads: usize,
    /// What was noticed about the sequences.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    inputs: Vec<std::path::PathBuf>,
}

/// One model on all the sequences.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct OverallScore {
    /// The spec's name.
    pub model: String,
    /// How many sequences it was scored on.
    pub sequences: usize,
    /// Their scores, pooled.
    #[serde(flatten)]
    pub score: Score,
}

/// One model on one sequence.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct BenchRow {
    /// The sequence's path from the folder.
    pub sequence: String,
    /// The spec's name.
    pub model: String,
    /// The frames that were scored.
    pub frames: Vec<String>,
    /// The score over every known pixel of those frames.
    #[serde(flatten)]
    pub score: Score,
    /// The score of the most confident pixels, at each of [`Bench::densities`].
    pub by_density: Vec<Score>,
    /// The model's wall time over the flows that it gave, without reading and scoring.
    pub ms_per_flow: f64,
    /// How many motion filters look at each pixel.
    pub filters_per_pixel: usize,
    /// As [`FlowModel::components`] gives them.
    pub components: Option<&'static str>,
}

/// Runs each model on each sequence with a truth at or under `folder`.
pub fn bench(specs: &[Spec], folder: impl AsRef<Path>, options: &BenchOptions) -> Result<Bench> {
    options
        .densities
        .iter()
        .copied()
        .try_for_each(check_density)?;
    let contenders = Contender::open_all(specs)?;
    let sequences = choose(dataset::find(folder.as_ref())?, &options.only)?;
    let mut bench = Bench {
        results: Vec::new(),
        overall: Vec::new(),
        densities: options.densities.clone(),
        without_truth: Vec::new(),
        threads: rayon::current_num_threads(),
        warnings: Vec::new(),
        inputs: specs
            .iter()
            .filter_map(|spec| Some(spec.path()?.into()))
            .collect(),
    };
    let progress = Progress::new("benchmarking", Some(sequences.len() * contenders.len()));
    for sequence in &sequences {
        if sequence.truth.is_none() {
            bench.without_truth.push(sequence.name.clone());
        }
        for contender in &contenders {
            if let Some(truth) = &sequence.truth {
                bench.run(contender, sequence, truth, options)?;
            }
            progress.step()?;
        }
    }
    bench.overall = (bench.models().into_iter())
        .filter_map(|model| bench.pooled(model))
        .collect();
    match (bench.results.is_empty(), bench.warnings.last()) {
        (true, Some(warning)) => Err(Error::input(&warning.message).in_file(folder)),
        (true, None) => Err(Error::input("no chosen sequence has a true flow").in_file(folder)),
        (false, _) => Ok(bench),
    }
}

/// A name chooses the sequences whose paths have it as a part: `alley_1`, `clean`, `clean/alley_1`.
fn choose(mut sequences: Vec<Sequence>, only: &[String]) -> Result<Vec<Sequence>> {
    let parts = |name: &str| format!("/{}/", name.trim().trim_matches('/').to_lowercase());
    let is_named =
        |sequence: &Sequence, name: &String| parts(&sequence.name).contains(&parts(name));
    if let Some(name) = only
        .iter()
        .find(|name| !sequences.iter().any(|found| is_named(found, name)))
    {
        let names: Vec<&str> = sequences.iter().map(|found| found.name.as_str()).collect();
        return Err(Error::input(format!("there is no sequence {name:?}"))
            .with_help(suggestion(name, &names)));
    }
    sequences.retain(|found| only.is_empty() || only.iter().any(|name| is_named(found, name)));
    Ok(sequences)
}

impl Bench {
    fn run(
        &mut self,
        contender: &Contender,
        sequence: &Sequence,
        truth: &Truth,
        options: &BenchOptions,
    ) -> Result<()> {
        let selection = options.selection.clone().for_line(contender.is_line);
        let mut clip = Clip::open(&sequence.frames, &selection)?;
        let (count, needed) = (
            clip.frames_left().unwrap_or(0),
            contender.model.frames_needed(),
        );
        if count < needed {
            let (sequence, model) = (&sequence.name, &contender.name);
            let message = format!(
                "{sequence} has {count} frames and {model} needs {needed}, so it is left out"
            );
            self.warnings
                .push(Warning::new(message, "use a longer form of the sequence"));
            return Ok(());
        }
        let truths = locate(truth, sequence, &clip)?;
        self.inputs
            .extend(clip.files().iter().chain(truths.values()).cloned());
        let row = measure(contender, &sequence.name, &mut clip, &truths, options);
        self.results.push(row.map_err(|error| clip.blame(error))?);
        add_new(&mut self.warnings, clip.warnings().to_vec());
        Ok(())
    }

    /// A row for each sequence and model, with the errors at each density.
    pub fn csv(&self) -> String {
        let mut headings = COLUMNS.map(String::from).to_vec();
        for density in self.densities.iter().map(|&density| percent(density)) {
            headings.extend([format!("aae_at_{density}"), format!("epe_at_{density}")]);
        }
        headings.push("outliers".into());
        let rows = self.results.iter().map(|row| {
            let names = [&row.sequence, &row.model].map(|name| text_cell(name));
            let score = &row.score;
            let errors = (score.aae, score.aae_deviation, score.epe, score.pixels);
            let sparse: Vec<_> = row.by_density.iter().map(|it| [it.aae, it.epe]).collect();
            (
                names,
                errors,
                row.ms_per_flow,
                row.filters_per_pixel,
                sparse,
                score.outliers,
            )
        });
        csv(headings, rows)
    }

    /// Angular error against density as a PNG, with a panel for each sequence.
    pub fn density_plot(&self) -> Vec<u8> {
        let panel = |rows: &[BenchRow]| {
            let chart = Chart::new(
                &rows[0].sequence,
                "most confident pixels (%)",
                "angular error (°)",
            );
            rows.iter().fold(chart.size(480, 340), |chart, row| {
                let scores = [&row.score].into_iter().chain(&row.by_density);
                let mut points: Vec<_> = scores
                    .map(|score| (100.0 * score.density, score.aae))
                    .collect();
                points.sort_by(|a, b| a.0.total_cmp(&b.0));
                let colour = self.models().iter().position(|&model| model == row.model);
                let chart = chart.line(&row.model, points);
                chart.color(colour.unwrap_or(0)).marked()
            })
        };
        let charts: Vec<Chart> = self
            .results
            .chunk_by(|a, b| a.sequence == b.sequence)
            .map(panel)
            .collect();
        panels(&charts, 3)
    }

    /// Stages `bench.csv`, `bench.json` and `density.png` in `folder`.
    pub fn write(&self, folder: &Path, output: &mut Output) -> Result<()> {
        self.inputs.iter().for_each(|input| output.protect(input));
        output.write(folder.join("bench.csv"), self.csv())?;
        stage_json(output, &folder.join("bench.json"), self)?;
        output.write(folder.join("density.png"), self.density_plot())
    }

    fn pooled(&self, model: &str) -> Option<OverallScore> {
        let rows = self.results.iter().filter(|row| row.model == model);
        let scores: Vec<Score> = rows.map(|row| row.score).collect();
        Some(OverallScore {
            model: model.into(),
            sequences: scores.len(),
            score: Score::pooled(&scores)?,
        })
    }

    fn models(&self) -> Vec<&str> {
        let mut models = Vec::new();
        add_new(&mut models, self.results.iter().map(|row| &*row.model));
        models
    }
}

fn percent(density: f64) -> f64 {
    (density * 1e4).round() / 100.0
}

fn locate(truth: &Truth, sequence: &Sequence, clip: &Clip) -> Result<Truths> {
    let (file, name) = match truth {
        Truth::Named(folder) => return truth::locate(folder, clip, None, &mut Vec::new()),
        Truth::Own(file) => (file, name_of(&file.with_extension(""))),
        Truth::Middle(file) => {
            // The middle of the whole sequence, whatever range of it is chosen.
            let whole = Clip::open(&sequence.frames, &Selection::default())?;
            let middle = truth::middle(whole.frames_left().unwrap_or(0));
            (file, whole.names().get(middle))
        }
    };
    let frame = clip.names().find(&name).map_err(|it| it.in_file(file))?;
    Ok([(frame, file.clone())].into())
}

fn measure(
    contender: &Contender,
    sequence: &str,
    clip: &mut Clip,
    truths: &Truths,
    options: &BenchOptions,
) -> Result<BenchRow> {
    let request = match truths.first_key_value() {
        Some((&frame, _)) if options.quick && truths.len() == 1 => Request::at(frame),
        _ => Request::all(),
    };
    let (names, mut reader) = (clip.names().clone(), clip.truth_reader());
    let (mut frames, mut scores, mut flows) = (Vec::new(), Vec::new(), 0);
    let aside = Stopwatch::default();
    let started = Instant::now();
    contender
        .model
        .run(&mut Timed(clip, &aside), request, &mut |index, estimate| {
            flows += 1;
            let Some(file) = truths.get(&index) else {
                return Ok(());
            };
            aside.time(|| {
                let truth = reader.read(file)?;
                if truth::is_known_anywhere(&truth) {
                    frames.push(names.get(index));
                    scores.push(score_densities(estimate, &truth, &options.densities)?);
                }
                Ok(())
            })
        })?;
    let spent = started.elapsed().saturating_sub(aside.0.get());
    let pooled =
        |column: usize| Score::pooled(&scores.iter().map(|row| row[column]).collect::<Vec<_>>());
    Ok(BenchRow {
        sequence: sequence.into(),
        model: contender.name.clone(),
        frames,
        score: pooled(0)
            .ok_or_else(|| Error::input("no frame with a successor has a known truth"))?,
        by_density: (1..=options.densities.len()).filter_map(pooled).collect(),
        ms_per_flow: 1e3 * spent.as_secs_f64() / f64::from(flows),
        filters_per_pixel: contender.model.filters_per_pixel(),
        components: contender.model.components(),
    })
}

/// The score of every pixel, and then that at each density.
fn score_densities(estimate: &Estimate, truth: &Flow, densities: &[f64]) -> Result<Vec<Score>> {
    let ranking = Ranking::new(&estimate.flow, &estimate.confidence, truth)?;
    let sparse = densities.iter().map(|&density| ranking.score(density));
    [score(&estimate.flow, truth)]
        .into_iter()
        .chain(sparse)
        .collect()
}

/// Adds up the time that is not the model's.
#[derive(Default)]
struct Stopwatch(Cell<Duration>);

impl Stopwatch {
    fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = work();
        self.0.set(self.0.get() + started.elapsed());
        result
    }
}

struct Timed<'a>(&'a mut Clip, &'a Stopwatch);

impl FrameSource for Timed<'_> {
    fn read(&mut self, frame: &mut Plane) -> Result<bool> {
        self.1.time(|| self.0.read(frame))
    }

    fn frames_left(&self) -> Option<usize> {
        self.0.frames_left()
    }
}

impl fmt::Display for Bench {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut headings = ["sequence", "model", "scored", "AAE °", "EPE px"]
            .map(String::from)
            .to_vec();
        let sparse = |&density: &f64| format!("AAE at {}%", percent(density));
        headings.extend(self.densities.iter().map(sparse));
        headings.extend(["ms/flow".into(), "filters/px".into(), "outliers %".into()]);
        let rows = self.results.iter().map(|row| {
            let scored = match &row.frames[..] {
                [only] => only.clone(),
                all => format!("{} frames", all.len()),
            };
            let mut cells = vec![row.sequence.clone(), row.model.clone(), scored];
            cells.push(format!("{:.2}", row.score.aae));
            cells.push(format!("{:.3}", row.score.epe));
            cells.extend(row.by_density.iter().map(|it| format!("{:.2}", it.aae)));
            cells.push(format!("{:.1}", row.ms_per_flow));
            cells.push(row.filters_per_pixel.to_string());
            cells.push(format!("{:.2}", 100.0 * row.score.outliers));
            cells
        });
        write_figures(f, &headings, rows, 3)?;
        let overall = |it: &OverallScore| {
            let (Score { aae, epe, .. }, outliers) = (it.score, 100.0 * it.score.outliers);
            format!(
                "{} over all the pixels of {} sequences: {aae:.2}°, {epe:.3} px, {outliers:.2}% outliers",
                it.model, it.sequences
            )
        };
        let several = self.overall.iter().filter(|it| it.sequences > 1);
        let mut legend: Vec<String> = several.map(overall).collect();
        let labelled = |row: &BenchRow| Some(format!("{}: {}", row.model, row.components?));
        crate::add_new(&mut legend, self.results.iter().filter_map(labelled));
        if !legend.is_empty() {
            writeln!(f, "\n{}", legend.join("\n"))?;
        }
        if !self.without_truth.is_empty() {
            let names = self.without_truth.join(", ");
            writeln!(f, "\nLeft out for want of a truth: {names}")?;
        }
        Ok(())
    }
}
