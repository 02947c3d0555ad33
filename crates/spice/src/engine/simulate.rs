//! Runs a deck into a file.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use kinetina_base::document::excerpt;
use serde::Serialize;

use super::raw::{RawReader, RawWriter, write_csv};
use super::{Analysis, Deck, Engine, EngineKind, Header, Sink, Values};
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
    /// In a picture, the vectors that were drawn.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub drawn: Vec<String>,
}

impl PlotSummary {
    fn new(header: &Header, file: &Path) -> Self {
        Self {
            analysis: header.analysis(),
            vectors: header.vectors().len(),
            points: 0,
            file: file.into(),
            drawn: Vec::new(),
        }
    }
}

impl Simulation {
    /// For `kinetina`, which has the charts: streams `deck` to `sink`, and writes what `paint` then
    /// makes of it to `path`. `wanted` are the names that the sink will look for.
    #[doc(hidden)]
    pub fn painted<S: Sink>(
        (engine, deck, path): (&dyn Engine, &Deck, &Path),
        wanted: &[String],
        mut sink: S,
        paint: impl FnOnce(S, &mut Self) -> Result<Vec<u8>>,
    ) -> Result<Self> {
        let mut output = output_beside(deck, path, path.exists())?;
        // ngspice names its vectors only when it has finished, which may take minutes.
        if engine.name() == EngineKind::Ngspice.name() {
            wanted.iter().try_for_each(|name| check_named(deck, name))?;
        }
        let mut counter = Counter {
            sink: &mut sink,
            plots: Vec::new(),
            path,
        };
        let mut simulation = Self {
            warnings: engine.stream(deck, &mut counter)?,
            engine: engine.name().into(),
            plots: counter.plots,
        };
        output.write(path, paint(sink, &mut simulation)?)?;
        output.commit()?;
        Ok(simulation)
    }
}

/// Refuses a net or a source that neither the deck nor its includes so much as mention.
fn check_named(deck: &Deck, name: &str) -> Result<()> {
    /// These analyses make up names of their own.
    const INVENTIVE: [&str; 6] = ["noise", "tf", "pz", "sens", "sp", "disto"];
    let is_in_word = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    let lower = name.to_lowercase();
    let inner = lower.strip_prefix("v(").or(lower.strip_prefix("i("));
    let inner = inner.map_or(&*lower, |rest| rest.trim_end_matches(')'));
    let word = inner.rsplit('.').next().unwrap_or(inner);
    let word = word.trim_end_matches("_rser");
    let may_hold_it = |text: &str| {
        let text = text.to_lowercase();
        let mut keywords = text.lines().filter_map(|it| it.split_whitespace().next());
        text.contains(word) || keywords.any(|it| INVENTIVE.contains(&it.trim_start_matches('.')))
    };
    let includes = |file: &PathBuf| Deck::read(file).map_or(true, |it| may_hold_it(it.text()));
    if !word.chars().all(is_in_word)
        || may_hold_it(deck.text())
        || Text::included_by(deck).iter().any(includes)
    {
        return Ok(());
    }
    let error = Error::input(format!("the deck has no `{}` to show", excerpt(name)));
    Err(deck.blame(error.with_help("name a net, as `out`, or a source's current, as `i(v1)`")))
}

/// An output that can write `path`, and will not replace the deck. Only a file that exists can be
/// an include, and reading a large deck twice is slow, so includes count only if it `may_replace`.
fn output_beside(deck: &Deck, path: &Path, may_replace: bool) -> Result<Output> {
    let mut output = Output::new();
    deck.path().inspect(|path| output.protect(path));
    if may_replace {
        Text::included_by(deck)
            .iter()
            .for_each(|file| output.protect(file));
    }
    output.check(path)?;
    Ok(output)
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
        let error = Error::input("results are written as .raw or .csv, or drawn as .png or .svg")
            .in_file(path);
        return Err(error.with_help("end the name after -o with one of those"));
    }
    let mut output = output_beside(deck, path, path.exists() || extension == "csv")?;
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
        path,
    };
    let mut counter = Counter {
        sink: &mut recorder,
        plots: Vec::new(),
        path,
    };
    let warnings = engine.stream(deck, &mut counter)?;
    let plots = counter.plots;
    recorder
        .raw
        .finish()
        .map_err(|cause| Error::io("write", path, cause))?;
    Ok(Simulation {
        engine: engine.name().into(),
        plots,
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

/// Notes the size of each plot on its way to another sink.
struct Counter<'a> {
    sink: &'a mut dyn Sink,
    plots: Vec<PlotSummary>,
    path: &'a Path,
}

impl Sink for Counter<'_> {
    fn begin(&mut self, header: &Header) -> Result<()> {
        self.plots.push(PlotSummary::new(header, self.path));
        self.sink.begin(header)
    }

    fn point(&mut self, at: f64, values: Values<'_>) -> Result<()> {
        if let Some(plot) = self.plots.last_mut() {
            plot.points += 1;
        }
        self.sink.point(at, values)
    }
}

struct Recorder<'a, W> {
    raw: RawWriter<W>,
    path: &'a Path,
}

impl<W: Write + Seek> Sink for Recorder<'_, W> {
    fn begin(&mut self, header: &Header) -> Result<()> {
        self.raw
            .begin(header)
            .map_err(|cause| Error::io("write", self.path, cause))
    }

    fn point(&mut self, at: f64, values: Values<'_>) -> Result<()> {
        self.raw
            .point(at, values)
            .map_err(|cause| Error::io("write", self.path, cause))
    }
}
