//! Runs transistor decks.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::circuit::Builder;
use crate::circuit::transistor::{Models, Process};
use crate::engine::{Deck, Engine, EngineKind, EngineOptions, Results};
use crate::{Chip, ErrorKind, Result};

/// The text of a deck that has its circuit and analyses, once its models are added.
pub(super) fn finish(process: &Process, mut netlist: Builder) -> Result<String> {
    process.add_models(Models::Quoted, &mut netlist);
    netlist.command(".end");
    Ok(netlist.finish()?.to_string())
}

/// In ngspice, whose failure carries the deck and the log.
pub(super) fn run(chip: &Chip, deck: &str) -> Result<Results> {
    run_on(EngineKind::Ngspice, chip, deck)
}

pub(super) fn open(engine: EngineKind, chip: &Chip) -> Result<Box<dyn Engine>> {
    let limit = chip.process().time_limit;
    let mut options = EngineOptions::default();
    options.time_limit = limit.map(|limit| Duration::from_secs_f64(limit.0));
    // The second keeps ngspice from passing off a short transient as the operating point.
    options.startup = vec!["set ng_nomodcheck".into(), "optran 1 1 1 0 0 0".into()];
    engine.open(&options)
}

pub(super) fn run_on(engine: EngineKind, chip: &Chip, deck: &str) -> Result<Results> {
    let results = open(engine, chip)?.run(&Deck::from_text(deck));
    results.map_err(|error| {
        let is_unnamed = error.kind() == ErrorKind::Simulation && error.file().is_none();
        match is_unnamed.then(|| keep(deck)).flatten() {
            Some(path) => error.in_file(path),
            None => error,
        }
    })
}

/// Leaves a deck that failed in a temporary file, for the user to look into.
pub(super) fn keep(deck: &str) -> Option<PathBuf> {
    let mut builder = tempfile::Builder::new();
    let file = builder.prefix("kinetina-").suffix(".cir").tempfile().ok()?;
    std::fs::write(&file, deck).ok()?;
    file.into_temp_path().keep().ok()
}

/// What tells an engine's results from another's: for ngspice, its version and its build.
pub(super) fn version(engine: EngineKind) -> Result<String> {
    if engine != EngineKind::Ngspice {
        return Ok(engine.name().into());
    }
    let help = "a foundry's transistors, a datasheet and a hand-over need it: \
                `apt install ngspice` or `brew install ngspice`";
    let program = kinetina_spice::find_ngspice().map_err(|error| error.with_help(help))?;
    let output = Command::new(program)
        .arg("--version")
        .stdin(Stdio::null())
        .output();
    // One that cannot run is reported when it is given a deck.
    Ok(output.map_or(String::new(), |it| {
        String::from_utf8_lossy(&it.stdout).into()
    }))
}
