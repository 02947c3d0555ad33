//! The deck that ngspice is given: the statements that were read, in one file of ASCII.

use std::fmt::Write;

use super::floating::Floating;
use crate::reader::{Place, Text};

/// Names the inductors that hold floating nets at 0 V. Unlike a large resistor, one is an exact
/// short at DC, and at this size draws no current that a double could show.
const TIE: &str = "lkinetina_tie";
const TIE_HENRIES: &str = "1e40";
/// ngspice turns every other character into `_`, and so would join the nets `ä` and `ö`.
const ESCAPE: &str = "_unicode";
const ESCAPE_DIGITS: usize = 6;

#[derive(Default)]
pub(super) struct Input {
    /// Up to the first include, its lines are where the user's were.
    pub text: String,
    /// Where each line came from.
    places: Vec<Option<Place>>,
}

impl Input {
    pub fn new(title: &str, text: &Text<'_>, floating: &[Floating<'_>], setup: &[String]) -> Self {
        // ngspice would obey a title that begins with a dot or as a script does, and skip a blank one.
        let is_script = title.starts_with("*#") || title.starts_with("*ng_script");
        let is_plain = title.starts_with(|c: char| c.is_alphanumeric() || c == '*') && !is_script;
        let mark = if is_plain { "" } else { "* " };
        let mut input = Self {
            text: format!("{mark}{}\n", title.trim_end_matches('\\')),
            places: vec![None],
        };
        let mut ties: Vec<_> = floating.iter().enumerate().collect();
        ties.sort_by_key(|(_, tie)| tie.heading.unwrap_or(usize::MAX));
        let mut ties = ties.into_iter().peekable();
        for (index, statement) in text.statements().enumerate() {
            if statement.place.is_in_deck() {
                input.skip_to(statement.place.line());
            }
            input.add(&statement.quoted(), Some(statement.place));
            while let Some(tie) = ties.next_if(|(_, tie)| tie.heading == Some(index)) {
                input.add_tie(tie);
            }
        }
        ties.for_each(|tie| input.add_tie(tie));
        if !setup.is_empty() {
            input.add(&format!(".control\n{}\n.endc", setup.join("\n")), None);
        }
        input.skip_to(text.last_line());
        input.add(".end", None);
        input
    }

    /// Where the line with this number came from.
    pub fn place(&self, line: usize) -> Option<Place> {
        *self.places.get(line.checked_sub(1)?)?
    }

    fn skip_to(&mut self, line: usize) {
        while self.places.len() + 1 < line {
            self.text.push('\n');
            self.places.push(None);
        }
    }

    fn add_tie(&mut self, (number, tie): (usize, &Floating<'_>)) {
        let inductor = format!("{TIE}{number} {} 0 {TIE_HENRIES}", tie.net);
        self.add(&inductor, Some(tie.place));
    }

    fn add(&mut self, statement: &str, place: Option<Place>) {
        for line in statement.lines() {
            for (index, part) in line.split_inclusive('"').enumerate() {
                // What is in quotes is a path.
                if part.is_ascii() || index % 2 == 1 {
                    self.text.push_str(part);
                } else {
                    part.chars().for_each(|c| self.add_character(c));
                }
            }
            self.text.push('\n');
            self.places.push(place);
        }
    }

    fn add_character(&mut self, c: char) {
        if c.is_ascii() {
            self.text.push(c);
        } else if c.is_whitespace() {
            self.text.push(' ');
        } else {
            // Writing to a string cannot fail.
            let _ = write!(self.text, "{ESCAPE}{:0ESCAPE_DIGITS$x}", u32::from(c));
        }
    }
}

/// Whether a vector is of something that the user's deck does not have.
pub(super) fn is_ours(vector: &str) -> bool {
    vector.contains(TIE)
}

/// What ngspice has written, with names as the user spelt them.
pub(super) fn unescaped(text: &str) -> String {
    let mut parts = text.split(ESCAPE);
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let code = part.get(..ESCAPE_DIGITS);
        match code.and_then(|code| char::from_u32(u32::from_str_radix(code, 16).ok()?)) {
            Some(c) => plain.extend([c].into_iter().chain(part[ESCAPE_DIGITS..].chars())),
            None => plain.extend([ESCAPE, part]),
        }
    }
    plain
}
