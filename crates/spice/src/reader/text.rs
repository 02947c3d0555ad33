//! Turns files into statements: drops comments, joins continued lines and follows includes.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::engine::Deck;
use crate::engine::deck::{MAX_DECK_BYTES, read_text, too_large};
use crate::progress::check_interrupt;
use crate::{Error, Result, Warning, bail};

const MAX_STATEMENTS: usize = 4_000_000;
const MAX_INCLUDE_DEPTH: usize = 32;
const MAX_INCLUDES: usize = 20_000;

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
    pub(super) fn quoted(&self) -> String {
        let (mut lines, mut start) = (Vec::new(), 0);
        for written in self.written.split_inclusive('\n') {
            let code = &self.text[start..start + written.len()];
            lines.extend(written.get(code.len() - code.trim_start().len()..code.trim_end().len()));
            start += written.len();
        }
        lines.join("\n+ ")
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
    bytes: usize,
    /// The first line after the deck's `.end` that holds a statement.
    unread_line: Option<usize>,
}

impl<'a> Text<'a> {
    /// The statements of the deck itself.
    pub(crate) fn without_includes(deck: &'a Deck) -> Result<Self> {
        let mut text = Self::default();
        text.spans = text.add_file(deck.text().into())?;
        Ok(text)
    }

    pub(crate) fn with_includes(deck: &'a Deck) -> Result<Self> {
        let mut text = Self::default();
        let spans = text.add_file(deck.text().into())?;
        text.expand(spans, deck.path(), 0)?;
        Ok(text)
    }

    /// The files that the deck includes, as far as they can be followed.
    pub(crate) fn included_by(deck: &'a Deck) -> Vec<PathBuf> {
        let includes = |line: &str| {
            let start = line.trim_start().get(..4).unwrap_or_default();
            start.eq_ignore_ascii_case(".inc") || start.eq_ignore_ascii_case(".lib")
        };
        let mut text = Self::default();
        if deck.text().lines().any(includes) {
            // Reporting a fault in the deck is the engine's business.
            let spans = text.add_file(deck.text().into());
            let _ = spans.and_then(|spans| text.expand(spans, deck.path(), 0));
        }
        text.included
    }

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

    /// Adds a section of a file, or all that is outside its sections.
    pub(super) fn include(&mut self, path: &Path, section: Option<&str>) -> Result<()> {
        let spans = self
            .load(path, section, 0)
            .map_err(|error| error.in_file(path))?;
        self.expand(spans, Some(path), 1)
    }

    /// Takes `written` for the file at `path`.
    pub(super) fn provide(&mut self, path: &Path, written: Cow<'a, str>) -> Result<()> {
        self.add_file(written)?;
        self.included.push(path.into());
        self.known.insert(path.into(), self.included.len());
        Ok(())
    }

    /// Every statement.
    pub fn statements(&self) -> impl Iterator<Item = Statement<'_>> {
        self.spans.iter().map(|span| self.statement(span))
    }

    /// ngspice reads on past `.end`, so there the engines would silently differ.
    pub(super) fn warning(&self) -> Option<Warning> {
        self.unread_line.map(|line| {
            Warning::new(
                format!("line {line}: what follows `.end` is not read, though ngspice reads it"),
                "move it before `.end`, or remove it",
            )
        })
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

    fn statement(&self, span: &Span) -> Statement<'_> {
        let file = &self.files[span.place.file as usize];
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
            let code = before_comment(line).trim();
            code.starts_with(|c: char| c.is_alphabetic() || c == '.')
        });
        if let Some(index) = unread {
            let read = written[..clean.len()].lines().count();
            self.unread_line = Some(read + index + 1);
        }
        self.files.push(File {
            written,
            clean,
            spans: spans.clone(),
        });
        Ok(spans)
    }

    fn expand(&mut self, spans: Vec<Span>, file: Option<&Path>, depth: usize) -> Result<()> {
        for span in spans {
            let Some((name, section)) = file_argument(self.statement(&span)) else {
                if self.spans.len() == MAX_STATEMENTS {
                    return Err(too_many_statements());
                }
                if !self.words(&span).take(1).eq([".end"]) {
                    self.spans.push(span);
                }
                continue;
            };
            let (path, section) = (Self::resolve(name, file), section.map(str::to_owned));
            let found = self.load(&path, section.as_deref(), depth);
            check_interrupt()?;
            let inner = found.map_err(|error| {
                let cause = format!("cannot include {}: {}", path.display(), error.message());
                self.locate(span.place, Error::input(cause))
            })?;
            self.expand(inner, Some(&path), depth + 1)?;
        }
        Ok(())
    }

    /// The file that `name` means in the file `from`: beside it, or else in the working directory.
    pub(crate) fn resolve(name: &str, from: Option<&Path>) -> PathBuf {
        if let (Some(rest), Some(home)) = (name.strip_prefix("~/"), std::env::home_dir()) {
            return home.join(rest);
        }
        let folder = from.and_then(Path::parent).unwrap_or(Path::new(""));
        let choices = [
            folder.join(name),
            folder.join(name.replace('\\', "/")),
            name.into(),
        ];
        let found = choices.into_iter().find(|path| path.exists());
        found.unwrap_or_else(|| folder.join(name))
    }

    fn load(&mut self, path: &Path, section: Option<&str>, depth: usize) -> Result<Vec<Span>> {
        self.includes += 1;
        if depth == MAX_INCLUDE_DEPTH {
            bail!("it includes itself, or includes nest over {MAX_INCLUDE_DEPTH} deep");
        }
        if self.includes > MAX_INCLUDES {
            bail!("a deck may have at most {MAX_INCLUDES} includes");
        }
        let is_repeat = self.known.contains_key(path);
        if !is_repeat {
            if !path.is_file() {
                bail!("there is no such file");
            }
            self.provide(path, read_text(path, MAX_DECK_BYTES - self.bytes)?.into())?;
        }
        let spans = self.section(&self.files[self.known[path]].spans, section)?;
        if is_repeat {
            self.count(spans.iter().map(|span| span.bytes.len()).sum())?;
        }
        Ok(spans)
    }

    /// The statements from `.lib NAME` to `.endl`; with no name, those outside all sections.
    fn section(&self, spans: &[Span], name: Option<&str>) -> Result<Vec<Span>> {
        let is_end = |span: &Span| self.words(span).next() == Some(".endl");
        let Some(name) = name.map(str::to_ascii_lowercase) else {
            let opens =
                |it: &Span| self.words(it).next() == Some(".lib") && self.words(it).count() == 2;
            let outside = spans.split_inclusive(is_end).flat_map(|run| {
                let start = run
                    .last()
                    .filter(|it| is_end(it))
                    .and_then(|_| run.iter().position(opens));
                &run[..start.unwrap_or(run.len())]
            });
            return Ok(outside.cloned().collect());
        };
        let start = spans
            .iter()
            .position(|span| self.words(span).eq([".lib", &name]));
        let missing = || Error::input(format!("it has no section `.lib {name}`"));
        let inside = spans[start.ok_or_else(missing)? + 1..].iter();
        Ok(inside.take_while(|span| !is_end(span)).cloned().collect())
    }
}

fn too_many_statements() -> Error {
    Error::input(format!(
        "a deck may hold at most {MAX_STATEMENTS} statements"
    ))
    .with_help("put what repeats in a subcircuit")
}

/// The file that an `.include` names, or the file and section of a `.lib`.
pub fn file_argument(statement: Statement<'_>) -> Option<(&str, Option<&str>)> {
    if !statement.text.starts_with('.') {
        return None;
    }
    let (keyword, rest) = statement.text.trim_end().split_once(char::is_whitespace)?;
    let (name, section) = match keyword {
        ".include" | ".inc" | ".incl" => (rest.trim_start(), None),
        ".lib" => {
            let (name, section) = rest.trim_start().rsplit_once(char::is_whitespace)?;
            (name.trim_end(), Some(section))
        }
        _ => return None,
    };
    let start = statement.text.trim_end().len() - rest.trim_start().len();
    let written = &statement.written[start..start + name.len()];
    Some((written.trim_matches(['"', '\'']), section))
}

/// The cleaned text of a file, and where its statements are. Only file 0 has a title and an end.
fn split(written: &str, file: u32) -> Result<(String, Vec<Span>)> {
    let mut clean = String::with_capacity(written.len());
    let mut spans: Vec<Span> = Vec::new();
    let mut marks =
        [';', '$', '/'].map(|mark| written.match_indices(mark).map(|it| it.0).peekable());
    let blank = |clean: &mut String, count: usize| clean.extend(std::iter::repeat_n(' ', count));
    for (whole, line) in written.split_inclusive('\n').zip(1..) {
        let trimmed = whole.trim_start();
        let is_comment = (file == 0 && line == 1) || trimmed.starts_with('*');
        // Most lines have nothing that could begin a comment.
        let line_end = clean.len() + whole.len();
        let mut is_marked = false;
        for places in &mut marks {
            while places.next_if(|&at| at < line_end).is_some() {
                is_marked = true;
            }
        }
        let code = match (is_comment, is_marked) {
            (true, _) => "",
            (false, false) => trimmed.trim_end(),
            (false, true) => before_comment(trimmed).trim_end(),
        };
        let continued = code.strip_prefix('+');
        let body = continued.unwrap_or(code);
        blank(
            &mut clean,
            whole.len() - trimmed.len() + code.len() - body.len(),
        );
        let start = clean.len();
        match body.is_ascii() {
            true => clean.push_str(body),
            // Pasted text brings no-break spaces.
            false => clean.push_str(&body.replace('\u{a0}', "  ")),
        }
        let bytes = start..clean.len();
        blank(&mut clean, trimmed.len() - code.len());
        let keyword = code.split_ascii_whitespace().next().unwrap_or_default();
        if file == 0 && keyword.eq_ignore_ascii_case(".end") {
            break;
        } else if continued.is_some() {
            let orphan = || Error::input("`+` continues no statement").at_line(line as usize);
            spans.last_mut().ok_or_else(orphan)?.bytes.end = bytes.end;
        } else if spans.len() == MAX_STATEMENTS {
            return Err(too_many_statements());
        } else if !code.is_empty() {
            let place = Place { file, line };
            spans.push(Span { place, bytes });
        }
    }
    clean.make_ascii_lowercase();
    Ok((clean, spans))
}

/// A line up to `;`, or to a `$` or `//` that begins a word, outside double quotes.
fn before_comment(line: &str) -> &str {
    let bytes = line.as_bytes();
    let mut quoted = false;
    let starts_comment = |&at: &usize| {
        quoted ^= bytes[at] == b'"';
        let begins_word = at == 0 || bytes[at - 1].is_ascii_whitespace();
        let is_soft_mark = bytes[at] == b'$' || bytes[at..].starts_with(b"//");
        !quoted && (bytes[at] == b';' || (begins_word && is_soft_mark))
    };
    (0..bytes.len())
        .find(starts_comment)
        .map_or(line, |at| &line[..at])
}
