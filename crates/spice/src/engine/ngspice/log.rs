//! What ngspice's log says went wrong. Its exit status often says nothing.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::ExitStatus;

use crate::{Error, ErrorKind, Result, Warning, bail};

const MAX_LOG_BYTES: u64 = 64 << 20;
const EXCERPT_LINES: usize = 16;

/// Signs that ngspice could not read the deck.
const UNREADABLE: [&str; 7] = [
    "error on line",
    "circuit not parsed",
    "fatal error in ngspice",
    "unknown subckt",
    "could not find include file",
    "could not find library file",
    "no data saved",
];
/// Signs that an analysis stopped early.
const ABANDONED: [&str; 4] = [
    "timestep too small",
    "simulation(s) aborted",
    "simulation interrupted",
    "iteration limit reached",
];
/// Lines that every run prints, and the steps of a search for the operating point.
const CHATTER: [&str; 18] = [
    "trying gmin",
    "supplies reduced",
    "reference value",
    "note: no compatibility",
    "note: one successful",
    "warning: further gmin",
    "no. of data",
    "binary raw file",
    "doing analysis at",
    "total ",
    "dram ",
    "maximum ngspice",
    "current ngspice",
    "shared ngspice",
    "text (code)",
    "stack =",
    "library pages",
    "using sparse",
];

/// The lines of a log that say something.
pub(super) struct Log(Vec<String>);

impl Log {
    /// A log that cannot be read is empty: the results decide.
    pub fn read(path: &Path) -> Self {
        let files = File::open(path).into_iter();
        let lines = files.flat_map(|file| BufReader::new(file.take(MAX_LOG_BYTES)).split(b'\n'));
        let mut kept: Vec<String> = Vec::new();
        for bytes in lines.map_while(Result::ok) {
            for line in String::from_utf8_lossy(&bytes).split('\r') {
                let printable = line.trim().chars().filter(|c| !c.is_control());
                let line: String = printable.take(200).collect();
                let lower = line.to_lowercase();
                let is_chatter = CHATTER.iter().any(|start| lower.starts_with(start));
                if !line.is_empty() && !is_chatter && kept.last() != Some(&line) {
                    kept.push(line);
                }
            }
        }
        Self(kept)
    }

    fn find(&self, signs: &[&str]) -> Option<&str> {
        let has_sign = |line: &&String| {
            let line = line.to_lowercase();
            !line.starts_with("circuit:") && signs.iter().any(|sign| line.contains(sign))
        };
        self.0.iter().find(has_sign).map(String::as_str)
    }

    pub fn check(&self, status: ExitStatus) -> Result<()> {
        if self.find(&UNREADABLE).is_some() {
            bail!("ngspice cannot read the deck");
        }
        // A nonlinear circuit may pass through a singular matrix on its way to a true solution.
        // Failing that, ngspice makes one up from a short transient.
        if let (Some(line), None) = (
            self.find(&["singular matrix"]),
            self.find(&["stepping completed"]),
        ) {
            let place = line
                .split_once("check ")
                .map_or("a node", |(_, place)| place);
            bail!(
                "the matrix is singular at {place}: it is floating, or voltage sources form a loop"
            );
        }
        let failure = |cause: String| Err(Error::new(ErrorKind::Simulation, cause));
        match self.find(&ABANDONED) {
            Some(line) => failure(format!("ngspice did not finish: {line}")),
            None if !status.success() => failure(format!("ngspice failed ({status})")),
            None => Ok(()),
        }
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let guessed = self.find(&["transient op started"]).map(|_| {
            Warning::new(
                "ngspice found no operating point directly, and took one from a short transient",
                "check that the circuit had settled, or give `.nodeset` values",
            )
        });
        guessed.into_iter().collect()
    }

    /// The log, or its beginning and its end.
    pub fn excerpt(&self) -> String {
        let lines = &self.0;
        if lines.len() <= EXCERPT_LINES {
            return lines.join("\n");
        }
        let (first, last) = (
            &lines[..EXCERPT_LINES / 2],
            &lines[lines.len() - EXCERPT_LINES / 2..],
        );
        format!("{}\n...\n{}", first.join("\n"), last.join("\n"))
    }
}
