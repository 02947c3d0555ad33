//! Circuit simulators behind one trait, and the files and pictures that hold their results.
//!
//! ```
//! use kinetina::engine::{Analysis, Deck, EngineKind, EngineOptions};
//!
//! let deck = Deck::from_text("divider\nV1 in 0 3\nR1 in out 2k\nR2 out 0 1k\n.op\n.end\n");
//! let results = EngineKind::Builtin.open(&EngineOptions::default())?.run(&deck)?;
//! let out = results.plot(Analysis::Op)?.real("out")?;
//! assert!((out[0] - 1.0).abs() < 1e-12);
//! # Ok::<(), kinetina::Error>(())
//! ```

mod charts;
mod choice;
mod sketch;
mod sweeps;
mod trace;

use std::path::Path;

pub use kinetina_spice::engine::*;

use crate::{Error, Result, bail};
use sketch::Sketchbook;

/// The most vectors that can be asked for by name.
const MOST_SHOWN: usize = 64;

/// What to put in a picture.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DrawOptions {
    /// Nets (`out` or `v(out)`) and currents (`i(v1)`). `PREFIX` stands for the net `PREFIX_X_Y` at
    /// the middle pixel. With none, a few are chosen.
    pub show: Vec<String>,
}

/// Runs `deck`, and streams what it saves to `path`: a binary SPICE `.raw` file, a `.csv`, or a
/// `.png` or `.svg` as by [`draw`].
///
/// A table holds one plot. The first goes to `path`, and any other beside it under its analysis's
/// name: `out.csv`, `out.tran.csv`. Nothing is written unless all succeeds.
pub fn simulate(engine: &dyn Engine, deck: &Deck, path: &Path) -> Result<Simulation> {
    match Format::of(path) {
        Some(_) => draw(engine, deck, path, &DrawOptions::default()),
        None => kinetina_spice::engine::simulate(engine, deck, path),
    }
}

/// Runs `deck`, and draws its analyses as the panels of one `.png` or `.svg`: waveforms, Bode plots,
/// DC sweeps, noise spectra and operating points. [`PlotSummary::drawn`] names what was drawn.
///
/// However long the run, only what a picture can show is kept, with every peak.
///
/// ```
/// use kinetina::engine::{Deck, DrawOptions, EngineKind, EngineOptions, draw};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("bode.svg");
/// let deck = Deck::from_text("RC\nV1 in 0 ac 1\nR1 in out 1k\nC1 out 0 1u\n.ac dec 10 1 1Meg\n");
/// let engine = EngineKind::Builtin.open(&EngineOptions::default())?;
/// let mut options = DrawOptions::default();
/// options.show.push("out".into());
/// assert_eq!(draw(&*engine, &deck, &path, &options)?.plots[0].drawn, ["v(out)"]);
/// # Ok::<(), kinetina::Error>(())
/// ```
pub fn draw(
    engine: &dyn Engine,
    deck: &Deck,
    path: &Path,
    options: &DrawOptions,
) -> Result<Simulation> {
    let format = Format::of(path).ok_or_else(|| {
        let error = Error::input("nets are shown only in a picture, which is a .png or a .svg");
        let help = "end the name after -o with one of those; for other files, `.save` chooses";
        error.in_file(path).with_help(help)
    })?;
    let show = &options.show;
    if show.len() > MOST_SHOWN {
        bail!("a picture shows at most {MOST_SHOWN} nets");
    }
    let paint = |book: Sketchbook, simulation: &mut Simulation| {
        let sheet = charts::sheet(deck, &book.finish(simulation)?);
        Ok(match format {
            Format::Png => sheet.png(),
            Format::Svg => sheet.svg().into(),
        })
    };
    Simulation::painted((engine, deck, path), show, Sketchbook::new(show), paint)
}

#[derive(Clone, Copy)]
enum Format {
    Png,
    Svg,
}

impl Format {
    fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "png" => Some(Self::Png),
            "svg" => Some(Self::Svg),
            _ => None,
        }
    }
}
