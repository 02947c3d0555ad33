//! The netlist that a user brings to be checked.

use std::path::{Path, PathBuf};

use kinetina_spice::reader::{Text, Words, file_argument};

use crate::circuit::{Name, Scope};
use crate::engine::Deck;
use crate::{Chip, Error, Result};

/// What only a bench has. The checks bring their own, and must not run anyone's commands.
const BENCH_COMMANDS: [&str; 8] = [
    ".ac", ".tran", ".op", ".dc", ".noise", ".tf", ".pz", ".control",
];
const NO_BENCH: &str = "start from the file that `kinetina netlist --bench none` writes";

pub(super) struct EditedNetlist {
    path: PathBuf,
    text: String,
    lines: usize,
    /// Whether a title had to go before the first line, which SPICE would else take for one.
    is_retitled: bool,
}

impl EditedNetlist {
    pub fn read(path: &Path, chip: &Chip, scope: Scope) -> Result<Self> {
        let deck = Deck::read(path)?;
        let fragment = Text::fragment(&deck).map_err(|error| error.in_file(path))?;
        let mut lines: Vec<&str> = deck.text().lines().collect();
        let mut nets = InputNets::default();
        for statement in fragment.statements() {
            let (mut words, line) = (Words::new(statement.text), statement.place.line());
            match words.next().unwrap_or_default() {
                first if BENCH_COMMANDS.contains(&first) => {
                    let cause =
                        format!("`{first}` belongs to a bench, and `verify` brings its own");
                    return Err(Error::input(cause)
                        .in_file(path)
                        .at_line(line)
                        .with_help(NO_BENCH));
                }
                // What follows an `.end` is checked too, as it would be in a deck that includes it.
                ".end" => lines[line - 1] = "*",
                _ if file_argument(statement).is_some() => nets.includes_others = true,
                _ => words.for_each(|word| nets.add(word)),
            }
        }
        nets.check(chip, scope)
            .map_err(|error| error.in_file(path))?;
        let is_retitled = !deck.text().starts_with('*');
        let title = if is_retitled { "* netlist\n" } else { "" };
        Ok(Self {
            path: path.into(),
            text: format!("{title}{}\n", lines.join("\n")),
            lines: lines.len(),
            is_retitled,
        })
    }

    pub fn with_bench(&self, mut bench: String) -> Deck {
        bench.insert_str(0, &self.text);
        Deck::from_text(bench).at(&self.path)
    }

    /// Makes an engine's error point at the user's own line, or at none if the line is the bench's.
    pub fn locate(&self, error: Error) -> Error {
        let Some(line) = error.line().filter(|_| error.file() == Some(&self.path)) else {
            return error;
        };
        match line - usize::from(self.is_retitled) {
            line if line <= self.lines => error.at_line(line),
            _ => {
                let cause = format!("it does not fit the spec's bench: {}", error.message());
                let help = format!("{NO_BENCH} for this same spec, and keep its nets' names");
                let error = Error::new(error.kind(), cause).in_file(&self.path);
                error.with_help(help)
            }
        }
    }
}

/// The extent of the nets `in_X_Y` and `light_X_Y` that a netlist names.
#[derive(Debug, Default)]
struct InputNets {
    bank: Option<[usize; 2]>,
    chip: Option<[usize; 2]>,
    includes_others: bool,
}

impl InputNets {
    fn add(&mut self, word: &str) {
        let net = Name::from(word);
        let (extent, [x, y]) = match (net.stem(), net.pixel()) {
            ("in", Some(pixel)) => (&mut self.bank, pixel),
            ("light", Some(pixel)) => (&mut self.chip, pixel),
            _ => return,
        };
        let [columns, rows] = extent.get_or_insert_default();
        (*columns, *rows) = ((x + 1).max(*columns), (y + 1).max(*rows));
    }

    fn check(&self, chip: &Chip, scope: Scope) -> Result<()> {
        let refusal = |cause: &str, help: &str| Err(Error::input(cause).with_help(help));
        let [columns, rows] = match (scope, self.bank, self.chip) {
            (Scope::Bank, _, Some(_)) => {
                return refusal("this is a netlist of the whole chip", "add --scope chip");
            }
            (Scope::Bank, Some(extent), None) | (Scope::Chip, _, Some(extent)) => extent,
            _ if self.includes_others => return Ok(()),
            (Scope::Chip, Some(_), None) => {
                return refusal(
                    "this is a netlist of the bank alone",
                    "leave out --scope chip",
                );
            }
            (_, None, None) => {
                return refusal(&format!("it has no nets {}_X_Y", scope.input()), NO_BENCH);
            }
        };
        let array = chip.array();
        let is_within = columns <= array.columns && rows <= array.rows;
        if [columns, rows] == [array.columns, array.rows] || (is_within && self.includes_others) {
            return Ok(());
        }
        let cause = format!(
            "its array is {columns} x {rows}, and the spec's is {} x {}",
            array.columns, array.rows
        );
        refusal(&cause, &format!("add --set array.size=[{columns},{rows}]"))
    }
}
