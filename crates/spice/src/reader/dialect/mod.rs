//! Turns what editors, extractors and other simulators write into plain SPICE, which every engine
//! reads alike. Where dialects disagree, a warning says which reading was taken.

mod analyses;
mod control;
mod draws;
mod elements;
mod functions;
mod instances;
mod numbers;
mod signs;
mod title;
mod waveforms;

use super::{Place, Text};
use crate::{Error, ErrorKind, Result, Warning};

/// What is to read the statements.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Simulator {
    Own,
    Ngspice { as_hspice: bool },
}

/// What is known of a deck, beside its statements.
#[derive(Debug, Default)]
pub(crate) struct Reading {
    pub warnings: Vec<Warning>,
    /// The commands of `.control` blocks that ngspice must run before the analyses.
    pub setup: Vec<String>,
    title_is_statement: bool,
}

impl Reading {
    /// Rewrites the statements of `text` that need it.
    pub fn of(text: &mut Text<'_>, title: &str, simulator: Simulator) -> Result<Self> {
        let mut notes = Notes::default();
        let setup = control::lift_analyses(text, simulator, &mut notes)?;
        if simulator == Simulator::Own {
            // They may be in a part of a library that is not used.
            text.keep_faults();
        }
        text.amend(|statement| Ok(elements::without_remarks(statement)))?;
        text.amend(|statement| Ok(elements::with_plain_names(statement)))?;
        text.amend(|statement| numbers::in_plain_notation(statement, &mut notes))?;
        text.amend(|statement| Ok(elements::with_series_resistor(statement)))?;
        text.amend(|statement| elements::with_resistance_settled(statement, &mut notes))?;
        text.amend(|statement| analyses::in_plain_form(statement, &mut notes))?;
        text.amend(|statement| waveforms::in_plain_form(statement, &mut notes))?;
        text.amend(|statement| Ok(signs::bracketed(statement, simulator, &mut notes)))?;
        text.amend(|statement| {
            Ok(waveforms::with_modulation_settled(
                statement, simulator, &mut notes,
            ))
        })?;
        waveforms::note_zero_widths(text, &mut notes);
        if simulator != Simulator::Own {
            waveforms::spell_out_pulses(text)?;
            functions::spell_out(text)?;
            draws::move_to_instances(text)?;
        }
        analyses::note_guesses(text, &mut notes);
        instances::note_disagreements(text, simulator, &mut notes);
        let lost_line = title::warning(title, text);
        let title_is_statement = lost_line.is_some();
        let warnings = lost_line.into_iter().chain(text.warnings().iter().cloned());
        Ok(Self {
            warnings: warnings.chain(notes.into_warnings(text)).collect(),
            setup,
            title_is_statement,
        })
    }

    /// Adds to a refusal that the deck may have lost a statement as its title.
    pub fn explain(&self, error: Error) -> Error {
        if !self.title_is_statement || error.kind() != ErrorKind::Input {
            return error;
        }
        let earlier = error.help().map(|help| format!("; {help}"));
        error.with_help(format!(
            "line 1 looks like a statement, but is the title and is not read{}",
            earlier.unwrap_or_default()
        ))
    }
}

/// The first warning of each kind, which is known by its remedy, and how many there were.
#[derive(Default)]
struct Notes(Vec<Note>);

struct Note {
    place: Place,
    message: String,
    remedy: &'static str,
    others: usize,
}

impl Notes {
    fn add(&mut self, place: Place, message: std::fmt::Arguments<'_>, remedy: &'static str) {
        match self.0.iter_mut().find(|note| note.remedy == remedy) {
            Some(note) => note.others += 1,
            None => self.0.push(Note {
                place,
                message: message.to_string(),
                remedy,
                others: 0,
            }),
        }
    }

    fn into_warnings(self, text: &Text<'_>) -> impl Iterator<Item = Warning> {
        self.0.into_iter().map(|note| {
            let (place, others) = (text.describe(note.place), and_more(note.others));
            Warning::new(format!("{place}: {}{others}", note.message), note.remedy)
        })
    }
}

fn and_more(others: usize) -> String {
    match others {
        0 => String::new(),
        _ => format!(" (and {others} more like it)"),
    }
}

/// Every engine's warning of nodes that only capacitors connect to the rest.
pub(crate) fn floating_warning(place: &str, first: &str, count: usize) -> Warning {
    let others = and_more(count - 1);
    Warning::new(
        format!("{place}: node `{first}` is floating, and is taken to be at 0 V at DC{others}"),
        "an extracted netlist has such nodes; in any other, check the spelling",
    )
}
