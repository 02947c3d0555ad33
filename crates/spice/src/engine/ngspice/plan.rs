//! What a deck asks of ngspice, against which its results are checked.

use std::collections::HashMap;
use std::path::{self, Path};

use crate::engine::{Analysis, Deck, Header, Sink, Values, stream_raw};
use crate::reader::{Text, Words, file_argument, number};
use crate::{Error, ErrorKind, Result, Warning, bail};

/// A comment by which a deck asks for the dialect that its models are written in.
const DIALECT: &str = "* ngspice: set ngbehavior=";

#[derive(Debug, Default)]
pub(super) struct Plan {
    /// The deck, able to run from any folder, with its lines where they were.
    pub text: String,
    pub startup: Vec<String>,
    pub warnings: Vec<Warning>,
    analyses: Vec<Analysis>,
    /// When each transient ends, where that is a plain number.
    stops: Vec<f64>,
    saved: Vec<String>,
}

impl Plan {
    pub fn of(deck: &Deck) -> Result<Self> {
        let text = Text::without_includes(deck)?;
        let mut plan = Self::default();
        let mut includes = HashMap::new();
        let mut in_control = false;
        for statement in text.statements() {
            let mut words = Words::new(statement.text);
            let keyword = words.next().unwrap_or_default();
            in_control = keyword == ".control" || (in_control && keyword != ".endc");
            let noted = match file_argument(statement) {
                _ if in_control => Ok(()),
                Some((name, section)) => include_line(name, section, deck).map(|line| {
                    includes.insert(statement.place.line(), line);
                }),
                None => plan.note(keyword, words),
            };
            noted.map_err(|error| text.locate(statement.place, error))?;
        }
        for (line, number) in deck.text().lines().zip(1..) {
            let dialect = line.trim_end().strip_prefix(DIALECT);
            let dialect = dialect.filter(|name| name.chars().all(|c| c.is_ascii_alphanumeric()));
            plan.startup
                .extend(dialect.map(|name| format!("set ngbehavior={name}")));
            // ngspice would obey a first line that begins with a dot, and skip an empty one.
            let is_odd_title =
                number == 1 && !line.starts_with(|c: char| c.is_alphanumeric() || c == '*');
            plan.text.push_str(if is_odd_title { "* " } else { "" });
            plan.text
                .push_str(includes.get(&number).map_or(line, String::as_str));
            plan.text.push('\n');
        }
        Ok(plan)
    }

    fn note(&mut self, keyword: &str, mut words: Words<'_>) -> Result<()> {
        match keyword {
            ".op" => self.analyses.push(Analysis::Op),
            ".dc" => self.analyses.push(Analysis::Dc),
            ".ac" => {
                self.analyses.push(Analysis::Ac);
                self.check_sweep(words)?;
            }
            ".tran" => {
                self.analyses.push(Analysis::Tran);
                self.stops.extend(words.nth(1).and_then(number));
            }
            ".noise" => self.analyses.push(Analysis::Noise),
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

    /// Fails unless the raw file is whole, finite, and holds every analysis and saved vector.
    pub fn check(&self, raw: &Path) -> Result<()> {
        if !raw.exists() && self.analyses.is_empty() {
            bail!("the deck has no analysis, such as .op, .ac or .tran, outside a .control block");
        }
        let mut survey = Survey::default();
        stream_raw(raw, &mut survey).map_err(|error| {
            incomplete(format!("its results are unusable: {}", error.message()))
        })?;
        let ends = |wanted: Analysis| {
            let plots = survey
                .0
                .iter()
                .filter(move |(header, _)| header.analysis() == wanted);
            plots.filter_map(|(_, end)| *end)
        };
        for &analysis in &self.analyses {
            // ngspice may fold several `.op` lines into one.
            let asked = self
                .analyses
                .iter()
                .filter(|&&other| other == analysis)
                .count();
            if ends(analysis).count() < if analysis == Analysis::Op { 1 } else { asked } {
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
        let headers = || survey.0.iter().map(|(header, _)| header);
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

fn include_line(name: &str, section: Option<&str>, deck: &Deck) -> Result<String> {
    let path = Text::resolve(name, deck.path());
    // What is not found here may be an environment variable, or on ngspice's own search path.
    let found = path::absolute(&path).ok().filter(|path| path.exists());
    let path = found.map_or(name.into(), |path| path.to_string_lossy().into_owned());
    if path.contains(['"', '\n', '\r']) {
        bail!("ngspice cannot include a path that holds a quote or a line break");
    }
    Ok(match section {
        Some(section) => format!(".lib \"{path}\" {section}"),
        None => format!(".include \"{path}\""),
    })
}

/// Each plot's header, and where its last point is.
#[derive(Default)]
struct Survey(Vec<(Header, Option<f64>)>);

impl Sink for Survey {
    fn begin(&mut self, header: &Header) -> Result<()> {
        self.0.push((header.clone(), None));
        Ok(())
    }

    fn point(&mut self, at: f64, values: Values<'_>) -> Result<()> {
        let Some((header, end)) = self.0.last_mut() else {
            return Ok(());
        };
        *end = Some(at);
        // Noise referred to an input that does not reach the output is rightly infinite.
        let is_noise = matches!(header.analysis(), Analysis::Noise | Analysis::NoiseTotal);
        match is_noise || values.are_finite() {
            true => Ok(()),
            false => Err(Error::input(format!("a value at {at:e} is not finite"))),
        }
    }
}
