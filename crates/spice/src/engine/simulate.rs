//! Runs a deck into a file.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::raw::{RawReader, RawWriter, write_csv};
use super::{Analysis, Deck, Engine, Header, Sink, Values};
use crate::reader::Text;
use crate::{Error, Output, Result, Warning};

/// What [`simulate`] did.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The engine's name.
    pub engine: String,
    /// What was written, in order.
    pub plots: Vec<PlotSummary>,
    /// What the engine noticed.
    pub warnings: Vec<Warning>,
}

/// The size and place of one plot.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct PlotSummary {
    /// What it is the result of.
    pub analysis: Analysis,
    /// How many voltages and currents it holds.
    pub vectors: usize,
    /// How many times or frequencies it holds.
    pub points: usize,
    /// The file that holds it.
    #[serde(serialize_with = "lossy_path")]
    pub file: PathBuf,
}

fn lossy_path<S: serde::Serializer>(path: &Path, to: S) -> Result<S::Ok, S::Error> {
    path.to_string_lossy().serialize(to)
}

/// Runs `deck`, and streams what it saves to `path`: a binary SPICE `.raw` file, or `.csv`.
///
/// A table holds one plot. The first goes to `path`, and any other beside it under its analysis's
/// name: `out.csv`, `out.tran.csv`. Nothing is written unless all succeeds.
pub fn simulate(engine: &dyn Engine, deck: &Deck, path: &Path) -> Result<Simulation> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if extension != "raw" && extension != "csv" {
        let error = Error::input("results are written as .raw or .csv").in_file(path);
        return Err(error.with_help("end the name after -o with one of those"));
    }
    let mut output = Output::new();
    deck.path().inspect(|path| output.protect(path));
    // Only a file that exists can be an include, and reading a large deck twice is slow.
    if path.exists() || extension == "csv" {
        Text::included_by(deck)
            .iter()
            .for_each(|file| output.protect(file));
    }
    output.check(path)?;
    let simulation = if extension == "raw" {
        output.write_with(path, |file| {
            record(engine, deck, file, path).map_err(io::Error::other)
        })?
    } else {
        tabulate(engine, deck, path, &mut output)?
    };
    output.commit()?;
    Ok(simulation)
}

fn record(
    engine: &dyn Engine,
    deck: &Deck,
    file: impl Write + Seek,
    path: &Path,
) -> Result<Simulation> {
    let file = BufWriter::with_capacity(1 << 18, file);
    let mut recorder = Recorder {
        raw: RawWriter::new(file, deck.title(), engine.name()),
        plots: Vec::new(),
        path,
    };
    let warnings = engine.stream(deck, &mut recorder)?;
    recorder
        .raw
        .finish()
        .map_err(|cause| Error::io("write", path, cause))?;
    Ok(Simulation {
        engine: engine.name().into(),
        plots: recorder.plots,
        warnings,
    })
}

/// Goes by way of a nameless raw file, because an [`Output`] takes its files one at a time.
fn tabulate(
    engine: &dyn Engine,
    deck: &Deck,
    path: &Path,
    output: &mut Output,
) -> Result<Simulation> {
    let unwritable = |cause| Error::io("write in", std::env::temp_dir(), cause);
    let mut raw: File = tempfile::tempfile().map_err(unwritable)?;
    let mut simulation = record(engine, deck, &mut raw, path)?;
    raw.rewind().map_err(unwritable)?;
    let mut reader = RawReader::new(BufReader::new(raw));
    let mut earlier: Vec<Analysis> = Vec::new();
    for plot in &mut simulation.plots {
        let Some(header) = reader.next_plot()? else {
            break;
        };
        plot.file = match earlier
            .iter()
            .filter(|&&other| other == plot.analysis)
            .count()
        {
            _ if earlier.is_empty() => path.into(),
            0 => path.with_extension(format!("{}.csv", plot.analysis)),
            count => path.with_extension(format!("{}{}.csv", plot.analysis, count + 1)),
        };
        earlier.push(plot.analysis);
        output.write_with(&plot.file, |file| write_csv(&header, &mut reader, file))?;
    }
    Ok(simulation)
}

struct Recorder<'a, W> {
    raw: RawWriter<W>,
    plots: Vec<PlotSummary>,
    path: &'a Path,
}

impl<W: Write + Seek> Sink for Recorder<'_, W> {
    fn begin(&mut self, header: &Header) -> Result<()> {
        self.plots.push(PlotSummary {
            analysis: header.analysis(),
            vectors: header.vectors().len(),
            points: 0,
            file: self.path.into(),
        });
        self.raw
            .begin(header)
            .map_err(|cause| Error::io("write", self.path, cause))
    }

    fn point(&mut self, at: f64, values: Values<'_>) -> Result<()> {
        if let Some(plot) = self.plots.last_mut() {
            plot.points += 1;
        }
        self.raw
            .point(at, values)
            .map_err(|cause| Error::io("write", self.path, cause))
    }
}
