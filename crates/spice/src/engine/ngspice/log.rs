//! What ngspice's log says went wrong. Its exit status often says nothing.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::ExitStatus;

use super::input::unescaped;
use crate::{Error, ErrorKind, Result, Warning, bail};

const MAX_LOG_BYTES: u64 = 64 << 20;
const EXCERPT_LINES: usize = 16;

/// Signs that ngspice could not read the deck.
const UNREADABLE: [&str; 8] = [
    "error on line",
    "circuit not parsed",
    "fatal error in ngspice",
    "unknown subckt",
    "no data saved",
    // After these it goes on, without the element, the alteration or the file.
    "instance line, ignored",
    "no such device or model",
    "cannot open file",
];
/// Signs that ngspice went on with something that was not meant, and what to do then.
const DOUBTS: [(&str, &str); 3] = [
    (
        "non-increasing pwl",
        "make each time of the PWL later than the one before",
    ),
    ("on non-existent node", "check the node's spelling"),
    ("is too small, set to", "a source of 0 V is an exact short"),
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

/// What ngspice blames for a failure.
pub(super) enum Culprit {
    /// Of the deck that it was given.
    Line(usize),
    /// Of an element or a node, in lower case.
    Name(String),
}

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
                let line = unescaped(&printable.take(200).collect::<String>());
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

    /// Why the deck could not be read, and the number of the line at fault if that is given.
    fn unreadable(&self) -> Option<(&str, Option<usize>)> {
        let sign = self.find(&UNREADABLE)?;
        let numbered = |heading: &str, cause_is_at: usize| {
            let heading = self.find(&[heading])?;
            let at = self.0.iter().position(|line| line == heading)?;
            let mut numbers = heading.rsplit(|c: char| !c.is_ascii_digit());
            let number = numbers.find_map(|digits| digits.parse().ok());
            Some((self.0.get(at + cause_is_at)?.as_str(), number))
        };
        // After the first it quotes the line. The second is a fault in an expression.
        let found = numbered("error on line", 2).or_else(|| numbered("netlist line no", 1));
        Some(found.unwrap_or((sign, None)))
    }

    pub fn culprit(&self) -> Option<Culprit> {
        if let Some((_, Some(line))) = self.unreadable() {
            return Some(Culprit::Line(line));
        }
        let sign = self
            .find(&UNREADABLE)
            .or_else(|| self.find(&["singular matrix"]))?;
        let sign = sign.to_lowercase();
        let after = |start: &str| sign.split_once(start)?.1.split_whitespace().next();
        let name = after("check node ").or_else(|| after("unknown subckt:"))?;
        let name = name.trim_end_matches("#branch").rsplit('.').next()?;
        Some(Culprit::Name(name.into()))
    }

    pub fn check(&self, status: ExitStatus) -> Result<()> {
        if let Some((cause, _)) = self.unreadable() {
            bail!("ngspice cannot read the deck: {cause}");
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
        let doubt = |&(sign, remedy): &(&str, &str)| {
            Some(Warning::new(
                format!("ngspice says: {}", self.find(&[sign])?),
                remedy,
            ))
        };
        guessed
            .into_iter()
            .chain(DOUBTS.iter().filter_map(doubt))
            .collect()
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
