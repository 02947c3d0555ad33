//! What a deck asks of ngspice, against which its results are checked.

use std::path::{Path, PathBuf};

use super::floating;
use super::input::Input;
use super::log::{Culprit, Log};
use super::plots::Plots;
use crate::engine::{Analysis, Deck, Header};
use crate::reader::{Reading, Simulator, Statement, Text, Words, floating_warning, number};
use crate::{Error, ErrorKind, Result, Warning, bail};

/// A comment by which a deck asks for the dialect that its models are written in.
const DIALECT: &str = "* ngspice: set ngbehavior=";

/// Each analysis, and how the name of its plot begins.
const PLOTS: [(&str, &str); 10] = [
    (".op", "operating point"),
    (".ac", "ac analysis"),
    (".tran", "transient"),
    (".dc", "dc transfer"),
    (".noise", "noise spectral"),
    (".tf", "transfer function"),
    (".pz", "pole-zero"),
    (".sens", "sensitivity"),
    (".disto", "distortion"),
    (".sp", "sp analysis"),
];

pub(super) struct Plan<'a> {
    pub input: Input,
    pub startup: Vec<String>,
    pub warnings: Vec<Warning>,
    text: Text<'a>,
    reading: Reading,
    asked: Asked,
}

#[derive(Default)]
struct Asked {
    /// The beginning of each plot's name, in the deck's order.
    plots: Vec<&'static str>,
    /// When each transient ends, where that is a plain number.
    stops: Vec<f64>,
    saved: Vec<String>,
    needs_operating_point: bool,
    /// Whether `.options rshunt` gives every node a path to ground.
    has_shunts: bool,
    warnings: Vec<Warning>,
}

impl<'a> Plan<'a> {
    /// `startup` holds the user's commands for ngspice.
    pub fn of(deck: &'a Deck, startup: &[String]) -> Result<Self> {
        let dialects = deck
            .text()
            .lines()
            .filter_map(|line| line.trim_end().strip_prefix(DIALECT));
        let dialects = dialects.filter(|name| name.chars().all(|c| c.is_ascii_alphanumeric()));
        let dialects = dialects.map(|name| format!("set ngbehavior={name}"));
        let startup: Vec<String> = dialects.chain(startup.iter().cloned()).collect();
        let as_hspice = setting(&startup, "ngbehavior").any(|name| name.contains("hs"));
        let folders: Vec<PathBuf> = setting(&startup, "sourcepath").map(Into::into).collect();

        let mut text = Text::with_includes(deck, &folders)?;
        let mut reading = Reading::of(&mut text, deck.title(), Simulator::Ngspice { as_hspice })?;
        let mut asked = Asked::default();
        for statement in text.statements().filter(|it| it.text.starts_with('.')) {
            let noted = asked.note(statement);
            noted.map_err(|error| text.locate(statement.place, error))?;
        }
        let mut warnings = std::mem::take(&mut reading.warnings);
        warnings.append(&mut asked.warnings);
        let mut floating = Vec::new();
        if asked.needs_operating_point && !asked.has_shunts {
            floating = floating::find(&text);
        }
        warnings.extend(
            floating.first().map(|first| {
                floating_warning(&text.describe(first.place), first.net, floating.len())
            }),
        );
        let input = Input::new(deck.title(), &text, &floating, &reading.setup);
        Ok(Self {
            input,
            startup,
            warnings,
            text,
            reading,
            asked,
        })
    }

    /// Gives ngspice's refusal the user's own file and line.
    pub fn locate(&self, error: Error, log: &Log) -> Error {
        let place = log.culprit().and_then(|culprit| match culprit {
            Culprit::Line(line) => self.input.place(line),
            Culprit::Name(name) => {
                let mut statements = self.text.statements();
                let found = statements.find(|it| Words::new(it.text).any(|word| word == name));
                found.map(|statement| statement.place)
            }
        });
        match place {
            Some(place) if error.kind() == ErrorKind::Input => self.text.locate(place, error),
            _ => error,
        }
    }

    /// Adds to a refusal what else may have caused it.
    pub fn explain(&self, error: Error) -> Error {
        self.reading.explain(error)
    }

    /// The plots in the deck's order. Fails unless the raw file is whole, finite, and holds every
    /// analysis and saved vector.
    pub fn results(&self, raw: &Path) -> Result<Plots> {
        if !raw.exists() && self.asked.plots.is_empty() {
            bail!("the deck has no analysis, such as .op, .ac or .tran");
        }
        let mut plots = Plots::survey(raw).map_err(|error| {
            incomplete(format!("its results are unusable: {}", error.message()))
        })?;
        self.asked.check(&plots)?;
        plots.sort(&self.asked.plots);
        Ok(plots)
    }
}

/// The words that `commands` set a variable of ngspice's to.
fn setting<'a>(commands: &'a [String], variable: &str) -> impl Iterator<Item = &'a str> {
    let values = commands.iter().filter_map(move |command| {
        let mut words = Words::new(command);
        let is_it = ["set", variable, "="]
            .iter()
            .all(|word| words.skip_word(word));
        is_it.then_some(words)
    });
    values.flatten()
}

impl Asked {
    fn note(&mut self, statement: Statement<'_>) -> Result<()> {
        let mut words = Words::new(statement.text);
        let keyword = words.next().unwrap_or_default();
        if let Some((_, plot)) = PLOTS.iter().find(|it| it.0 == keyword) {
            self.plots.push(plot);
            self.needs_operating_point |= !statement.skips_operating_point();
        }
        match keyword {
            ".ac" => self.check_sweep(words)?,
            ".tran" => self.stops.extend(words.nth(1).and_then(number)),
            ".option" | ".options" | ".opt" => self.has_shunts |= words.any(|it| it == "rshunt"),
            ".save" => {
                let is_plain = |name: &&str| *name != "all" && !name.contains(['@', ',', '{']);
                let is_whole = |name: &&str| name.contains('(') == name.ends_with(')');
                let names = words
                    .rest()
                    .split_whitespace()
                    .filter(is_plain)
                    .filter(is_whole);
                let is_vector =
                    |name: &&str| !matches!(*name, "v" | "i" | "v(0)" | "allv" | "alli");
                self.saved.extend(names.filter(is_vector).map(String::from));
            }
            _ => {}
        }
        Ok(())
    }

    fn check_sweep(&mut self, mut words: Words<'_>) -> Result<()> {
        let kind = words.next();
        match (kind, &words.map(number).collect::<Vec<_>>()[..]) {
            (Some("dec"), &[Some(count), Some(first), Some(last)])
                if count * (last / first).log10() < 1.0 =>
            {
                let cause = "ngspice never ends a DEC sweep of less than one step";
                return Err(
                    Error::input(cause).with_help("for one frequency, write `.ac lin 1 F F`")
                );
            }
            (Some("lin"), &[Some(2.0), ..]) => self.warnings.push(Warning::new(
                "ngspice gives only the first frequency of `.ac lin 2`",
                "ask for 3 points",
            )),
            _ => {}
        }
        Ok(())
    }

    fn check(&self, plots: &Plots) -> Result<()> {
        let ends = |wanted: Analysis| {
            let plots = plots.all.iter();
            plots.filter_map(move |plot| plot.end.filter(|_| plot.header.analysis() == wanted))
        };
        for &name in &self.plots {
            let analysis = Analysis::of_plot(name);
            let asked = match analysis {
                Analysis::Other => 0,
                // ngspice may fold several `.op` lines into one.
                Analysis::Op => 1,
                _ => self.plots.iter().filter(|&&other| other == name).count(),
            };
            if ends(analysis).count() < asked {
                return Err(incomplete(format!(
                    "it gave no results for a .{analysis} analysis"
                )));
            }
        }
        let is_reached = |stop: f64| ends(Analysis::Tran).any(|end| end >= stop * (1.0 - 1e-6));
        if let Some(stop) = self.stops.iter().find(|&&stop| !is_reached(stop)) {
            return Err(incomplete(format!("its transient ends before {stop:e} s")));
        }
        let has_nets =
            |header: &&Header| !matches!(header.analysis(), Analysis::Noise | Analysis::NoiseTotal);
        let headers = || plots.all.iter().map(|plot| &plot.header);
        let is_missing = |name: &&String| headers().all(|header| header.column(name).is_err());
        match self.saved.iter().find(is_missing) {
            Some(name) if headers().any(|header| has_nets(&header)) => {
                bail!("`.save` names `{name}`, which the circuit does not have")
            }
            _ => Ok(()),
        }
    }
}

fn incomplete(cause: String) -> Error {
    Error::new(ErrorKind::Simulation, format!("ngspice ended, but {cause}"))
}
