//! Follows `.include` and `.lib`.

use std::borrow::Cow;
use std::env;
use std::path::{Path, PathBuf};

use super::{MAX_STATEMENTS, Place, Span, Statement, Text, too_many_statements};
use crate::engine::Deck;
use crate::engine::deck::{MAX_DECK_BYTES, read_text};
use crate::progress::check_interrupt;
use crate::{Error, Result, Warning, bail};

const MAX_INCLUDE_DEPTH: usize = 32;
const MAX_INCLUDES: usize = 20_000;
const MAX_WARNINGS: usize = 10;
pub(super) const KEYWORDS: [&str; 4] = [".include", ".inc", ".incl", ".lib"];

impl<'a> Text<'a> {
    /// The statements of a deck and of all that it includes, which may also be in `folders`.
    pub(crate) fn with_includes(deck: &'a Deck, folders: &[PathBuf]) -> Result<Self> {
        let mut text = Self::default();
        text.add_deck(deck, folders)?;
        Ok(text)
    }

    /// The files that the deck includes, as far as they can be followed.
    pub(crate) fn included_by(deck: &'a Deck) -> Vec<PathBuf> {
        let includes = |line: &str| {
            let start = line.trim_start().get(..4).unwrap_or_default();
            start.eq_ignore_ascii_case(".inc") || start.eq_ignore_ascii_case(".lib")
        };
        let mut text = Self {
            skips_missing_files: true,
            ..Self::default()
        };
        if deck.text().lines().any(includes) {
            // Reporting a fault in the deck is the engine's business.
            let _ = text.add_deck(deck, &[]);
        }
        text.included
    }

    fn add_deck(&mut self, deck: &'a Deck, folders: &[PathBuf]) -> Result<()> {
        self.folders = [&[folder_of(deck.path()).into()], folders].concat();
        let spans = self.add_file(deck.text().into())?;
        self.expand(spans, deck.path(), 0)
    }

    /// Adds a section of a file, or all that is outside its sections.
    pub(in crate::reader) fn include(&mut self, path: &Path, section: Option<&str>) -> Result<()> {
        let spans = self
            .load(path, section, 0)
            .map_err(|error| error.in_file(path))?;
        self.expand(spans, Some(path), 1)
    }

    /// Takes `written` for the file at `path`.
    pub(in crate::reader) fn provide(&mut self, path: &Path, written: Cow<'a, str>) -> Result<()> {
        self.add_file(written)?;
        self.included.push(path.into());
        self.known.insert(path.into(), self.included.len());
        Ok(())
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
            let (name, section) = (name.to_owned(), section.map(str::to_owned));
            let path = self.resolve(&name, file, span.place);
            if self.skips_missing_files && !path.is_file() {
                continue;
            }
            let mut found = self.load(&path, section.as_deref(), depth);
            check_interrupt()?;
            let lacks_section = section.is_none() && self.words(&span).next() == Some(".lib");
            if lacks_section && found.is_ok() && self.has_sections(&path) {
                found = Err(Error::input("it has sections, and `.lib` names none"));
            }
            let inner = found.map_err(|error| {
                let cause = format!("cannot include {}: {}", path.display(), error.message());
                self.locate(span.place, Error::input(cause))
            })?;
            self.expand(inner, Some(&path), depth + 1)?;
        }
        Ok(())
    }

    /// The file that `name` means in the file `from`: beside it, or else beside the deck, or else
    /// in the working directory.
    fn resolve(&mut self, name: &str, from: Option<&Path>, place: Place) -> PathBuf {
        let typed = with_variable_expanded(name);
        let spellings = [&typed, Path::new(&name.replace('\\', "/"))].map(Path::to_owned);
        let within = |folder: &Path| {
            let mut paths = spellings.iter().map(|spelling| folder.join(spelling));
            paths.find(|path| path.is_file() || self.known.contains_key(path))
        };
        let Some(beside) = within(folder_of(from)) else {
            let behind_link = from.and_then(|file| file.canonicalize().ok());
            let others = [folder_of(behind_link.as_deref()), Path::new("")];
            let mut folders = self.folders.iter().map(PathBuf::as_path).chain(others);
            return folders
                .find_map(within)
                .unwrap_or_else(|| folder_of(from).join(typed));
        };
        let other = self.folders.first().and_then(|folder| within(folder));
        let other = other.filter(|it| it.canonicalize().ok() != beside.canonicalize().ok());
        if let Some(other) = other.filter(|_| self.warnings.len() < MAX_WARNINGS) {
            let (place, taken, other) = (self.describe(place), beside.display(), other.display());
            self.warnings.push(Warning::new(
                format!("{place}: {taken} is included, where ngspice on its own includes {other}"),
                "rename one of the two files",
            ));
        }
        beside
    }

    fn has_sections(&self, path: &Path) -> bool {
        let mut spans = self.files[self.known[path]].spans.iter();
        spans.any(|span| self.words(span).next() == Some(".endl"))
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

fn folder_of(file: Option<&Path>) -> &Path {
    file.and_then(Path::parent).unwrap_or(Path::new(""))
}

/// A path that may begin with `~`, `$NAME` or `${NAME}`.
fn with_variable_expanded(name: &str) -> PathBuf {
    let (first, rest) = name.split_once('/').unwrap_or((name, ""));
    let value = match first.strip_prefix('$') {
        Some(variable) => env::var_os(variable.trim_matches(['{', '}'])).map(PathBuf::from),
        None => env::home_dir().filter(|_| first == "~"),
    };
    match value {
        Some(whole) if rest.is_empty() => whole,
        Some(folder) => folder.join(rest),
        None => name.into(),
    }
}

/// The file that an `.include` or a `.lib` names, and any section of it.
pub fn file_argument(statement: Statement<'_>) -> Option<(&str, Option<&str>)> {
    const QUOTES: [char; 2] = ['"', '\''];
    if !statement.text.starts_with('.') {
        return None;
    }
    let (keyword, rest) = statement.text.trim_end().split_once(char::is_whitespace)?;
    if !KEYWORDS.contains(&keyword) {
        return None;
    }
    let rest = rest.trim_start();
    // The last word of `.lib "my parts.lib"` ends the quotation, and is no section.
    let is_section = |word: &&str| word.starts_with(QUOTES) == word.ends_with(QUOTES);
    let section = rest.rsplit_once(char::is_whitespace).map(|it| it.1);
    let section = section.filter(|_| keyword == ".lib").filter(is_section);
    let name = rest[..rest.len() - section.map_or(0, str::len)].trim_end();
    let start = statement.text.trim_end().len() - rest.len();
    let written = &statement.written[start..start + name.len()];
    Some((
        written.trim_matches(QUOTES),
        section.map(|name| name.trim_matches(QUOTES)),
    ))
}
