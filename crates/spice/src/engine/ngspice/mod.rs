//! Runs ngspice in batch mode, in a scratch folder, and judges the run by its results.

mod floating;
mod input;
mod log;
mod plan;
mod plots;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{fs, io};

use kinetina_base::program::Running;
use kinetina_base::scratch::Scratch;

use super::{Analysis, Deadline, Deck, Engine, EngineOptions, Sink};
use crate::{Error, ErrorKind, Result, Warning};
use log::Log;
use plan::Plan;
use plots::Plots;

const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(600);
const DECK: &str = "deck.cir";
const LOG: &str = "ngspice.log";
const RAW: &str = "results.raw";

/// Where the ngspice program is.
pub fn find_ngspice() -> Result<PathBuf> {
    // On Windows, plain `ngspice` opens a window.
    let name = if cfg!(windows) {
        "ngspice_con"
    } else {
        "ngspice"
    };
    which::which(name).map_err(|_| {
        Error::new(ErrorKind::MissingTool, "ngspice is not on the PATH").with_help(
            "install it (`apt install ngspice`, `brew install ngspice`); \
             a linear circuit also runs with --engine builtin",
        )
    })
}

pub(super) struct Ngspice {
    program: PathBuf,
    time_limit: Duration,
    startup: Vec<String>,
}

impl Ngspice {
    pub fn find(options: &EngineOptions) -> Result<Self> {
        Ok(Self {
            program: find_ngspice()?,
            time_limit: options.time_limit.unwrap_or(DEFAULT_TIME_LIMIT),
            startup: options.startup.clone(),
        })
    }

    fn start(&self, plan: &Plan<'_>, folder: &Path) -> io::Result<Running> {
        // ngspice's own threads spin while they wait, and callers run decks side by side.
        let defaults = ["set num_threads=1", "set filetype=binary"].map(String::from);
        let startup = [&defaults[..], &plan.startup].concat();
        // With this file here, ngspice does not read the user's.
        fs::write(folder.join(".spiceinit"), startup.join("\n") + "\n")?;
        fs::write(folder.join(DECK), &plan.input.text)?;
        let mut command = Command::new(&self.program);
        command.args(["-b", "-r", RAW, DECK]).current_dir(folder);
        command
            .env_remove("SPICE_ASCIIRAWFILE")
            .env_remove("SPICE_USERINIT_DIR");
        Running::start(&mut command, &folder.join(LOG))
    }

    /// Runs the deck, and checks that its raw file is whole and holds all that was asked for.
    fn simulate(&self, plan: &Plan<'_>, folder: &Path) -> Result<(Plots, Vec<Warning>)> {
        let running = self.start(plan, folder).map_err(|cause| {
            let cause = format!("cannot run {}: {cause}", self.program.display());
            Error::new(ErrorKind::MissingTool, cause)
        })?;
        let deadline = Deadline::after(Some(self.time_limit));
        let status = running.wait("ngspice", || deadline.check())?;
        let log = Log::read(&folder.join(LOG));
        log.check(status)
            .map_err(|error| plan.locate(error, &log))?;
        let plots = plan.results(&folder.join(RAW))?;
        Ok((plots, [plan.warnings.clone(), log.warnings()].concat()))
    }
}

impl Engine for Ngspice {
    fn name(&self) -> &str {
        "ngspice"
    }

    fn capacity(&self, analysis: Analysis) -> usize {
        match analysis {
            Analysis::Tran => 48 * 48,
            _ => 64 * 64,
        }
    }

    fn stream(&self, deck: &Deck, sink: &mut dyn Sink) -> Result<Vec<Warning>> {
        let plan = Plan::of(deck, &self.startup).map_err(|error| deck.blame(error))?;
        let scratch = Scratch::temporary("kinetina-ngspice-")?;
        match self.simulate(&plan, scratch.path()) {
            Ok((plots, warnings)) => plots.stream(sink).map(|()| warnings),
            Err(error) => Err(plan.explain(with_evidence(error, deck, scratch))),
        }
    }
}

/// Adds the log to a failure, and keeps the deck and the whole log for a second look.
fn with_evidence(error: Error, deck: &Deck, scratch: Scratch) -> Error {
    // Ctrl-C reaches ngspice too, whose death may be noticed first.
    if let Err(interrupted) = crate::progress::check_interrupt() {
        return interrupted;
    }
    if error.kind() == ErrorKind::MissingTool {
        return error;
    }
    let _ = fs::remove_file(scratch.path().join(RAW));
    let folder = scratch.keep();
    let (kept_deck, log) = (folder.join(DECK), folder.join(LOG));
    let kept = format!(
        "the deck as run is {}, and its log {}",
        kept_deck.display(),
        log.display()
    );
    let error = error
        .with_excerpt(Log::read(&log).excerpt())
        .with_help(kept);
    error.in_file(deck.path().unwrap_or(&kept_deck))
}
