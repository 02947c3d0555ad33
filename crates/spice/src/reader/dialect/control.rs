//! Takes the analyses out of `.control` blocks, which are scripts for ngspice.

use super::{Notes, Simulator};
use crate::reader::{Place, Statement, Text, Words};
use crate::{Error, Result, bail};

/// What a command means for the results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Effect {
    /// It is also a dot statement.
    Analyses,
    Saves,
    SetsOptions,
    /// It runs the deck's own dot statements.
    Runs,
    Quits,
    /// It begins a loop or a condition.
    Opens,
    Closes,
    AltersCircuit,
    /// It leads to another circuit, or another part of the script.
    Strays,
    /// Models or random numbers, for ngspice.
    Prepares,
    /// Variables and the like, which an alteration may need.
    Assists,
    /// It shows, works on or stores results.
    Reports,
}

impl Effect {
    fn of(command: &str, mut arguments: Words<'_>) -> Self {
        let is_option = |word| matches!(word, "temp" | "tnom" | "gmin" | "rshunt" | "cshunt");
        match command {
            "op" | "ac" | "tran" | "dc" | "noise" | "tf" | "pz" | "sens" | "disto" | "sp" => {
                Self::Analyses
            }
            "save" => Self::Saves,
            "option" | "options" => Self::SetsOptions,
            "run" => Self::Runs,
            "quit" | "exit" => Self::Quits,
            "if" | "while" | "dowhile" | "repeat" | "foreach" => Self::Opens,
            "end" => Self::Closes,
            "alter" | "altermod" | "alterparam" => Self::AltersCircuit,
            "source" | "mc_source" | "circbyline" | "setcirc" | "remcirc" | "goto" | "stop" => {
                Self::Strays
            }
            "osdi" | "codemodel" | "setseed" | "optran" => Self::Prepares,
            "set" if arguments.any(is_option) => Self::Prepares,
            _ if command.starts_with("pre_") => Self::Prepares,
            "set" | "unset" | "let" | "compose" | "define" | "reset" | "else" | "break"
            | "continue" | "destroy" => Self::Assists,
            _ => Self::Reports,
        }
    }
}

/// Leaves dot statements in the place of the blocks, and gives the commands that ngspice must run
/// before them.
pub(super) fn lift_analyses(
    text: &mut Text<'_>,
    simulator: Simulator,
    notes: &mut Notes,
) -> Result<Vec<String>> {
    let mut script = Script::default();
    text.amend(|statement| script.read(statement, simulator))?;
    if let Some(place) = script.block {
        return Err(text.locate(place, Error::input("this `.control` has no `.endc`")));
    }
    if let Some(&(place, _)) = script.skipped.first() {
        let names: Vec<&str> = script.skipped.iter().map(|it| it.1.as_str()).collect();
        let names = names.join("`, `");
        notes.add(
            place,
            format_args!("the analyses of a `.control` block are run, but not `{names:.120}`"),
            "the results are in the output file; to run the whole script, start ngspice yourself",
        );
    }
    Ok(script.setup)
}

#[derive(Default)]
struct Script {
    /// Where the open block began.
    block: Option<Place>,
    /// How many loops and conditions are open.
    depth: usize,
    has_analysed: bool,
    has_altered: bool,
    has_quit: bool,
    /// A command since the first analysis that would change a later one, and its line.
    change: Option<(String, usize)>,
    setup: Vec<String>,
    skipped: Vec<(Place, String)>,
}

impl Script {
    fn read(&mut self, statement: Statement<'_>, simulator: Simulator) -> Result<Option<String>> {
        if self.block.is_none() && !statement.text.starts_with(".control") {
            return Ok(None);
        }
        let mut words = Words::new(statement.text);
        let first = words.next().unwrap_or_default();
        let command = first.trim_start_matches('.');
        let lifted = match (first, Effect::of(command, words)) {
            (".control", _) => {
                self.block = Some(statement.place);
                None
            }
            (".endc", _) => {
                (self.block, self.depth) = (None, 0);
                None
            }
            (_, Effect::Reports) if first.starts_with('.') => return Ok(None),
            _ if self.has_quit || first.starts_with('#') => None,
            (_, effect) => self.follow(statement, command, effect, simulator)?,
        };
        Ok(Some(lifted.unwrap_or_default()))
    }

    /// The dot statement that stands for a command, if one does.
    fn follow(
        &mut self,
        statement: Statement<'_>,
        command: &str,
        effect: Effect,
        simulator: Simulator,
    ) -> Result<Option<String>> {
        match effect {
            Effect::Analyses | Effect::Runs => {
                self.check_analysis(command)?;
                self.has_analysed = true;
                return (effect == Effect::Analyses)
                    .then(|| dot_statement(statement))
                    .transpose();
            }
            Effect::Saves => return dot_statement(statement).map(Some),
            Effect::SetsOptions if !self.has_analysed => return dot_statement(statement).map(Some),
            Effect::Quits => self.has_quit = self.depth == 0,
            Effect::Opens => self.depth += 1,
            Effect::Closes => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        let changes = match effect {
            Effect::AltersCircuit | Effect::Strays | Effect::SetsOptions | Effect::Prepares => true,
            _ => command == "reset" && self.has_altered,
        };
        // ngspice runs these before it reads the circuit, wherever they stand.
        let is_early = !self.has_analysed || command.starts_with("pre_");
        match effect {
            Effect::Strays if is_early => {
                return Err(unfollowed(format!("`{command}` is not run")));
            }
            Effect::AltersCircuit if is_early && simulator == Simulator::Own => {
                let cause =
                    format!("`{command}` changes the circuit, and this engine does not run it");
                return Err(Error::input(cause)
                    .with_help("make the change in the deck, or use --engine ngspice"));
            }
            Effect::Reports => self.skip(statement.place, command),
            Effect::Quits => {}
            _ if is_early => {
                self.has_altered |= effect == Effect::AltersCircuit;
                self.setup.push(statement.edited([]));
            }
            _ if changes => {
                self.skip(statement.place, command);
                self.change = Some((command.into(), statement.place.line()));
            }
            _ => {}
        }
        Ok(None)
    }

    fn check_analysis(&self, command: &str) -> Result<()> {
        if self.depth > 0 {
            return Err(unfollowed(format!(
                "`{command}` is in a loop or a condition, which is not run"
            )));
        }
        self.change.as_ref().map_or(Ok(()), |(change, line)| {
            Err(unfollowed(format!(
                "`{command}` follows `{change}` on line {line}, but nothing may change between analyses"
            )))
        })
    }

    fn skip(&mut self, place: Place, command: &str) {
        const MAX_NAMES: usize = 12;
        if self.skipped.len() < MAX_NAMES && self.skipped.iter().all(|it| it.1 != command) {
            self.skipped.push((place, command.into()));
        }
    }
}

fn dot_statement(statement: Statement<'_>) -> Result<String> {
    if let Some(variable) = Words::new(statement.text).find(|word| word.contains('$')) {
        bail!("`{variable:.40}` is a variable of the script, which is not run; write its value");
    }
    Ok(format!(".{}", statement.edited([]).trim_start_matches('.')))
}

fn unfollowed(cause: String) -> Error {
    Error::input(cause)
        .with_help("write a deck for each case, or run this script in ngspice itself")
}
