//! Circuit simulators behind one trait, and the files that hold their results.

pub(crate) mod builtin;
pub(crate) mod deck;
mod groups;
pub(crate) mod ngspice;
mod raw;
mod results;
mod simulate;
#[cfg(feature = "spice21")]
mod spice21;

use std::fmt;
use std::str::FromStr;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::progress::check_interrupt;
use crate::{Error, ErrorKind, Result, Warning};

pub use deck::Deck;
pub use raw::{read_raw, stream_raw};
pub use results::{Analysis, Header, Plot, Results, Sink, Values};
pub use simulate::{PlotSummary, Simulation, simulate};

/// A simulator that runs the analyses in a SPICE deck.
pub trait Engine: Send + Sync {
    /// The name by which users choose it.
    fn name(&self) -> &str;

    /// Roughly how many lattice nodes (pixels times filters) it takes through `analysis` within
    /// a minute and 2 GB. Zero if it cannot run that analysis at all.
    fn capacity(&self, analysis: Analysis) -> usize;

    /// Whether it takes circuits that have `feature`. By default it takes all, and any refusal
    /// comes from [`Engine::stream`].
    fn supports(&self, _feature: Feature) -> bool {
        true
    }

    /// Runs `deck` and hands each saved point to `sink`, so that none need be kept.
    ///
    /// After an error, whatever the sink has received is to be thrown away.
    fn stream(&self, deck: &Deck, sink: &mut dyn Sink) -> Result<Vec<Warning>>;

    /// Runs `deck` and keeps all that it saves.
    fn run(&self, deck: &Deck) -> Result<Results> {
        let mut results = Results::default();
        results.warnings = self.stream(deck, &mut results)?;
        Ok(results)
    }
}

/// What a circuit may have that not every engine takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// Lattices of two dimensions.
    Sheets,
    /// Behavioural sources, which need not be linear.
    BehaviouralSources,
    /// Transistors.
    Transistors,
}

/// The engines that come with this crate.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum EngineKind {
    /// A sparse solver for whole arrays, with transistors as tables
    #[default]
    Builtin,
    /// The ngspice program, for any circuit
    Ngspice,
    /// The spice21 library, for a line in AC
    Spice21,
    /// In a result, an [`Engine`] of the caller's own. It cannot be opened.
    #[cfg_attr(feature = "cli", value(skip))]
    #[serde(skip_deserializing)]
    Custom,
}

/// Settings for an engine. Each takes those that apply to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct EngineOptions {
    /// How long one deck may run. By default ten minutes for ngspice, and else without limit.
    pub time_limit: Option<Duration>,
    /// Commands that ngspice runs before it reads the deck, such as `set ngbehavior=hsa`.
    pub startup: Vec<String>,
    /// The error that `builtin` allows in a time step, as a fraction of a signal's swing. With
    /// behavioural sources, diodes or transistors it allows 500 times as much.
    pub tolerance: f64,
}

impl Default for EngineOptions {
    fn default() -> Self {
        Self {
            time_limit: None,
            startup: Vec::new(),
            tolerance: 1e-5,
        }
    }
}

impl EngineKind {
    /// Every engine, installed or not.
    pub const ALL: &[Self] = &[Self::Builtin, Self::Ngspice, Self::Spice21];

    /// The name by which users choose it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Builtin => "builtin",
            Self::Ngspice => "ngspice",
            Self::Spice21 => "spice21",
            Self::Custom => "custom",
        }
    }

    /// The engine, or an error of kind [`ErrorKind::MissingTool`] that says how to get it.
    pub fn open(self, options: &EngineOptions) -> Result<Box<dyn Engine>> {
        match self {
            Self::Builtin => Ok(Box::new(builtin::Builtin::new(options)?)),
            Self::Ngspice => Ok(Box::new(ngspice::Ngspice::find(options)?)),
            #[cfg(feature = "spice21")]
            Self::Spice21 => Ok(Box::new(spice21::Spice21::new(options))),
            #[cfg(not(feature = "spice21"))]
            Self::Spice21 => Err(Error::new(
                ErrorKind::MissingTool,
                "this program was built without the spice21 engine",
            )
            .with_help("install it again with `--features spice21`, or use --engine builtin")),
            Self::Custom => Err(Error::input("an engine of your own has to be passed in")),
        }
    }
}

impl fmt::Display for EngineKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for EngineKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let mut kinds = Self::ALL.iter().copied();
        let found = kinds.find(|kind| kind.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            Error::input(format!("there is no engine `{name}`"))
                .with_help("choose builtin, ngspice or spice21")
        })
    }
}

/// Stops a run that has been interrupted or has had its time.
#[derive(Debug, Clone, Copy)]
struct Deadline {
    started: Instant,
    limit: Option<Duration>,
}

impl Deadline {
    fn after(limit: Option<Duration>) -> Self {
        let started = Instant::now();
        Self { started, limit }
    }

    fn check(self) -> Result<()> {
        check_interrupt()?;
        match self.limit {
            Some(limit) if self.started.elapsed() > limit => {
                let cause = format!("the simulation was stopped at its time limit of {limit:?}");
                Err(Error::new(ErrorKind::Simulation, cause)
                    .with_help("allow longer with --time-limit, or simulate a smaller array"))
            }
            _ => Ok(()),
        }
    }
}
