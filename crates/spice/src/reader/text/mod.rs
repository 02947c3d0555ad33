//! Turns files into statements: drops comments, joins continued lines and follows includes.

mod include;
mod lines;

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;
use std::path::PathBuf;

use super::Words;
use crate::engine::Deck;
use crate::engine::deck::{MAX_DECK_BYTES, too_large};
use crate::progress::check_interrupt;
use crate::{Error, Result, Warning};
pub use include::file_argument;
use lines::{before_comment, split};

const MAX_STATEMENTS: usize = 4_000_000;

/// A line of the deck (file 0) or of an included file.
#[derive(Debug, Clone, Copy, Default)]
pub struct Place {
    file: u32,
    line: u32,
}

impl Place {
    /// The line, counted from 1.
    pub fn line(self) -> usize {
        self.line as usize
    }

    /// Whether it is in the deck itself.
    pub(crate) fn is_in_deck(self) -> bool {
        self.file == 0
    }

    /// As a warning begins.
    pub(super) fn describe(self, included: &[PathBuf]) -> String {
        match (self.file as usize).checked_sub(1) {
            Some(index) => format!("{}, line {}", included[index].display(), self.line),
            None => format!("line {}", self.line),
        }
    }

    pub(super) fn mark(self, error: Error, included: &[PathBuf]) -> Error {
        match (self.file as usize).checked_sub(1) {
            Some(index) => error.in_file(&included[index]).at_line(self.line()),
            None => error.at_line(self.line()),
        }
    }
}

#[derive(Debug, Clone)]
struct Span {
    place: Place,
    bytes: Range<usize>,
    /// Whether the bytes are in [`Text::amendments`], and not in the file of the place.
    is_amended: bool,
}

/// A file as written, and with the same offsets in lower case with its comments blanked.
#[derive(Default)]
struct File<'a> {
    written: Cow<'a, str>,
    clean: String,
    spans: Vec<Span>,
}

/// One line with its continuations.
#[derive(Debug, Clone, Copy)]
pub struct Statement<'a> {
    /// Where it starts.
    pub place: Place,
    /// In lower case, without comments.
    pub text: &'a str,
    /// The same bytes of the file.
    pub written: &'a str,
}

impl Statement<'_> {
    /// In its own case and lines, without comments.
    pub(crate) fn quoted(&self) -> String {
        let (mut lines, mut start) = (Vec::new(), 0);
        for written in self.written.split_inclusive('\n') {
            let code = &self.text[start..start + written.len()];
            lines.extend(written.get(code.len() - code.trim_start().len()..code.trim_end().len()));
            start += written.len();
        }
        lines.join("\n+ ")
    }

    /// [`text`](Self::text) in its own case, with each of these parts, in order, replaced.
    pub(super) fn edited(&self, edits: impl IntoIterator<Item = (Range<usize>, String)>) -> String {
        let cased = |part: Range<usize>| {
            let pairs = self.text[part.clone()].bytes();
            let pairs = pairs.zip(&self.written.as_bytes()[part]);
            pairs.map(|(clean, &written)| if clean == b' ' { clean } else { written })
        };
        let (mut bytes, mut from) = (Vec::new(), 0);
        for (part, replacement) in edits {
            bytes.extend(cased(from..part.start).chain(replacement.bytes()));
            from = part.end;
        }
        bytes.extend(cased(from..self.text.len()));
        String::from_utf8_lossy(&bytes).into()
    }

    /// Whether it is a `.tran` with `uic`.
    pub(crate) fn skips_operating_point(&self) -> bool {
        self.text.starts_with(".tran") && Words::new(self.text).any(|word| word == "uic")
    }

    /// Its first word.
    pub(crate) fn keyword(&self) -> &str {
        Words::new(self.text).next().unwrap_or_default()
    }
}

/// The statements of a deck or a library, in the order in which SPICE reads them.
#[derive(Default)]
pub struct Text<'a> {
    files: Vec<File<'a>>,
    included: Vec<PathBuf>,
    /// Where each of those is in `files`. A kit includes one file many times.
    known: HashMap<PathBuf, usize>,
    includes: usize,
    spans: Vec<Span>,
    /// The statements that stand in for some of those in the files.
    amendments: File<'a>,
    bytes: usize,
    /// Where else an include may be: the deck's folder, and any that the user gives.
    folders: Vec<PathBuf>,
    skips_missing_files: bool,
    warnings: Vec<Warning>,
    /// If they are kept for the parser to judge, the statements that could not be amended.
    faults: Option<HashMap<(u32, u32), Error>>,
}

impl<'a> Text<'a> {
    /// The statements of a file that is made to be included: it has no title, and `.end` is one.
    pub fn fragment(deck: &'a Deck) -> Result<Self> {
        let mut text = Self::untitled();
        text.spans = text.add_file(deck.text().into())?;
        Ok(text)
    }

    /// No deck, so that files can be included by hand.
    pub(super) fn untitled() -> Self {
        let files = vec![File::default()];
        Self {
            files,
            ..Self::default()
        }
    }

    /// Every statement.
    pub fn statements(&self) -> impl Iterator<Item = Statement<'_>> {
        self.spans.iter().map(|span| self.statement(span))
    }

    /// Puts what `amend` gives, a statement a line, in the place of each statement.
    pub(super) fn amend(
        &mut self,
        mut amend: impl FnMut(Statement<'_>) -> Result<Option<String>>,
    ) -> Result<()> {
        check_interrupt()?;
        let (mut amended, mut faults) = (Vec::new(), self.faults.take());
        for (index, statement) in self.statements().enumerate() {
            let Place { file, line } = statement.place;
            match (amend(statement), &mut faults) {
                (Ok(lines), _) => amended.extend(lines.map(|lines| (index, lines))),
                (Err(error), Some(faults)) => _ = faults.entry((file, line)).or_insert(error),
                (Err(error), None) => return Err(self.locate(statement.place, error)),
            }
        }
        self.faults = faults;
        if amended.is_empty() {
            return Ok(());
        }
        let mut amended = amended.into_iter().peekable();
        for (index, span) in std::mem::take(&mut self.spans).into_iter().enumerate() {
            let Some((_, lines)) = amended.next_if(|(at, _)| *at == index) else {
                self.spans.push(span);
                continue;
            };
            for line in lines.lines().map(str::trim) {
                let File { written, clean, .. } = &mut self.amendments;
                written.to_mut().push_str(line);
                clean.push_str(&line.to_ascii_lowercase());
                self.spans.push(Span {
                    place: span.place,
                    bytes: clean.len() - line.len()..clean.len(),
                    is_amended: true,
                });
            }
        }
        Ok(())
    }

    /// From now on, a statement that cannot be amended stays as it is, with its [fault](Self::fault).
    pub(super) fn keep_faults(&mut self) {
        self.faults = Some(HashMap::new());
    }

    pub(super) fn fault(&self, place: Place) -> Option<&Error> {
        self.faults.as_ref()?.get(&(place.file, place.line))
    }

    /// What was noticed while the files were read.
    pub(super) fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The line of the deck's `.end`, or else its last.
    pub(crate) fn last_line(&self) -> usize {
        let File { written, clean, .. } = &self.files[0];
        written[..clean.len()].lines().count()
    }

    /// A place as a warning begins with it.
    pub(crate) fn describe(&self, place: Place) -> String {
        place.describe(&self.included)
    }

    pub(super) fn into_included(self) -> Vec<PathBuf> {
        self.included
    }

    /// Gives an error its file and line, and quotes the line.
    pub(crate) fn locate(&self, place: Place, error: Error) -> Error {
        let mut lines = self.files[place.file as usize].written.lines();
        let line = lines.nth(place.line() - 1).unwrap_or_default();
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let excerpt: String = line.chars().take(160).map(printable).collect();
        place.mark(error, &self.included).with_excerpt(excerpt)
    }

    /// An error for the line that uses `name`, whose definition at `place` is at fault.
    pub(super) fn blame_definition(&self, name: &str, place: Place, error: &Error) -> Error {
        let (place, cause) = (self.describe(place), error.message());
        let blamed = Error::input(format!("in `{name:.40}` ({place}): {cause:.600}"));
        error.help().into_iter().fold(blamed, Error::with_help)
    }

    fn statement(&self, span: &Span) -> Statement<'_> {
        let file = if span.is_amended {
            &self.amendments
        } else {
            &self.files[span.place.file as usize]
        };
        Statement {
            place: span.place,
            text: &file.clean[span.bytes.clone()],
            written: &file.written[span.bytes.clone()],
        }
    }

    fn words(&self, span: &Span) -> impl Iterator<Item = &str> {
        self.statement(span).text.split_whitespace()
    }

    fn count(&mut self, bytes: usize) -> Result<()> {
        self.bytes += bytes;
        (self.bytes <= MAX_DECK_BYTES)
            .then_some(())
            .ok_or_else(too_large)
    }

    fn add_file(&mut self, written: Cow<'a, str>) -> Result<Vec<Span>> {
        self.count(written.len())?;
        let (clean, spans) = split(&written, self.files.len() as u32)?;
        let unread = written[clean.len()..].lines().position(|line| {
            let code = before_comment(line, false).trim();
            code.starts_with(|c: char| c.is_alphabetic() || c == '.')
        });
        if let Some(index) = unread {
            let line = written[..clean.len()].lines().count() + index + 1;
            self.warnings.push(Warning::new(
                format!("line {line}: what follows `.end` is not read, though ngspice on its own reads it"),
                "move it before `.end`, or remove it",
            ));
        }
        self.files.push(File {
            written,
            clean,
            spans: spans.clone(),
        });
        Ok(spans)
    }
}

fn too_many_statements() -> Error {
    Error::input(format!(
        "a deck may hold at most {MAX_STATEMENTS} statements"
    ))
    .with_help("put what repeats in a subcircuit")
}
