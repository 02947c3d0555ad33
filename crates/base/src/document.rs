//! A TOML file that a user typed: decoded, overridden, and able to point at any of its keys.

use std::fmt::{Display, LowerExp};
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

pub use super::advice::{excerpt, suggestion};
use super::advice::{explain_unknown_name, in_plain_words, key_at_fault, syntax_help};
use crate::{Error, Result, text};

/// The largest spec, kit or task file.
const MAX_BYTES: usize = 1 << 20;
/// The most parts that a dotted key in `--set` can have.
const MAX_KEY_DEPTH: usize = 8;

/// A parsed TOML file with its overrides.
#[derive(Debug, Clone)]
pub struct Document {
    origin: PathBuf,
    text: String,
    table: Table,
    /// The key and the whole text of each override.
    overrides: Vec<(String, String)>,
}

impl Document {
    /// Reads UTF-8, UTF-16 or Windows-1252 text, with or without a byte-order mark.
    pub fn read(path: &Path) -> Result<Self> {
        let text = text::read(path, MAX_BYTES)?;
        Self::parse(&text.ok_or_else(|| too_large(path))?, path)
    }

    /// Parses `text`; errors name `origin` as its file.
    pub fn parse(text: &str, origin: &Path) -> Result<Self> {
        if text.len() > MAX_BYTES {
            return Err(too_large(origin));
        }
        // DOS programs end a file with Ctrl-Z.
        let text = text
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\u{1a}');
        let mut document = Self {
            origin: origin.into(),
            text: text::with_line_feeds(text),
            table: Table::new(),
            overrides: Vec::new(),
        };
        // Text pasted from a page often has no-break spaces between its words.
        if text.contains('\u{a0}') && document.text.parse::<Table>().is_err() {
            document.text = document.text.replace('\u{a0}', " ");
        }
        let parsed = document.text.parse::<Table>();
        document.table = parsed.map_err(|cause| document.syntax_error(&cause))?;
        document.check_values()?;
        Ok(document)
    }

    /// The file, or the name that stands for it.
    pub fn origin(&self) -> &Path {
        &self.origin
    }

    /// The text as it was typed, without overrides.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The keys and values, with overrides applied.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// The value of a dotted key, if it is given.
    pub fn get(&self, key: &str) -> Option<&Value> {
        let mut parts = key.split('.');
        let top = self.table.get(parts.next()?)?;
        parts.try_fold(top, Value::get)
    }

    /// The `value` of `key`, if it is in `range`; `unit` is for the message.
    pub fn within<T>(&self, key: &str, value: T, range: RangeInclusive<T>, unit: &str) -> Result<T>
    where
        T: PartialOrd + Display + LowerExp,
    {
        if range.contains(&value) {
            return Ok(value);
        }
        let [value, low, high] = [&value, range.start(), range.end()].map(|number| {
            let (plain, short) = (number.to_string(), format!("{number:e}"));
            if plain.len() > short.len() + 3 {
                short
            } else {
                plain
            }
        });
        let cause = format!("{value} is out of range: it must be from {low} to {high} {unit}");
        Err(self.error_at(key, cause.trim_end()))
    }

    /// Refuses a `format` other than `known`. A file without one is taken to be of that one.
    pub fn check_format(&self, known: i64) -> Result<()> {
        let Some(other) = self.get("format").filter(|it| **it != known.into()) else {
            return Ok(());
        };
        let other = excerpt(&other.to_string());
        let cause = format!("this release reads format {known}, not {other}");
        Err(self.error_at("format", cause))
    }

    /// Applies `KEY=VALUE`, where VALUE is TOML or bare text. Returns the key.
    pub fn set(&mut self, setting: &str) -> Result<String> {
        let refusal = |cause: &str| {
            Error::input(format!("--set {}: {cause}", excerpt(setting)))
                .with_help("write it as in --set filter.v0=2")
        };
        let (key, text) = setting.split_once('=').ok_or_else(|| refusal("no `=`"))?;
        let parts: Vec<&str> = key.split('.').map(str::trim).collect();
        if parts.contains(&"") || parts.len() > MAX_KEY_DEPTH {
            return Err(refusal("this is not a key"));
        }
        let text = text.trim();
        if text.is_empty() {
            return Err(refusal("no value"));
        }
        let value = (text.parse().ok())
            .or_else(|| text.parse().ok().map(Value::Integer))
            .or_else(|| text.parse().ok().map(Value::Float))
            .unwrap_or_else(|| Value::String(text.into()));
        let mut table = &mut self.table;
        for &section in &parts[..parts.len() - 1] {
            let entry = table.entry(section).or_insert_with(|| Table::new().into());
            let not_a_section = || refusal(&format!("`{section}` is a value, not a section"));
            table = entry.as_table_mut().ok_or_else(not_a_section)?;
        }
        table.insert(parts[parts.len() - 1].into(), value);
        let key = parts.join(".");
        self.overrides.push((key.clone(), setting.into()));
        self.check_values()?;
        Ok(key)
    }

    /// Removes `key` from `section`, if it is there.
    pub fn remove(&mut self, section: &str, key: &str) {
        if let Some(Value::Table(table)) = self.table.get_mut(section) {
            table.remove(key);
        }
    }

    /// Replaces a whole section, or with none removes it.
    pub fn replace_section(&mut self, section: &str, keys: Option<Table>) {
        match keys {
            Some(keys) => self.table.insert(section.into(), keys.into()),
            None => self.table.remove(section),
        };
    }

    /// Reads the whole document as a `T`. A mistake is reported at its key.
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(Value::Table(self.table.clone())).map_err(|failure| {
            let (mut key, cause) = (key_at_fault(&failure), failure.message());
            let fails_alike = |root| T::deserialize(root).is_err_and(|it| it == failure);
            if let Some(index) = self.item_at_fault(&key, &fails_alike) {
                key += &format!("[{index}]");
            }
            match explain_unknown_name::<T>(cause) {
                Some((cause, help)) => self.error_at(&key, cause).with_help(help),
                None => self.error_at(&key, in_plain_words(cause)),
            }
        })
    }

    /// toml does not say which item of a list is wrong, so this finds the shortest start that fails.
    fn item_at_fault(&self, key: &str, fails: &dyn Fn(Value) -> bool) -> Option<usize> {
        let cut_to = |length: usize| {
            let mut root = Value::Table(self.table.clone());
            let list = key.split('.').try_fold(&mut root, Value::get_mut)?;
            list.as_array_mut()?.truncate(length);
            Some(root)
        };
        let lengths = Vec::from_iter(0..=self.get(key)?.as_array()?.len());
        let shortest = lengths.partition_point(|&length| !cut_to(length).is_some_and(fails));
        shortest.checked_sub(1)
    }

    /// An error about the dotted `key`, placed at the line or the `--set` that gave it.
    pub fn error_at(&self, key: &str, cause: impl AsRef<str>) -> Error {
        let cause = cause.as_ref();
        let path = key.split('[').next().unwrap_or(key);
        let span = self.span_of(key).or_else(|| self.span_of(path));
        let key = excerpt(key);
        let within =
            |inner: &str, outer: &str| format!("{inner}.").starts_with(&format!("{outer}."));
        let gave_it = |set: &str| within(path, set) || (span.is_none() && within(set, path));
        if let Some((_, setting)) = self.overrides.iter().rev().find(|(set, _)| gave_it(set)) {
            let message = format!("--set {}: `{key}`: {cause}", excerpt(setting));
            return Error::input(message).in_file(&self.origin);
        }
        let error = match key.as_str() {
            "" | "." => Error::input(cause),
            _ => Error::input(format!("`{key}`: {cause}")),
        };
        let section = || self.span_of(path.rsplit_once('.')?.0);
        self.place(error, span.or_else(section))
    }

    fn span_of(&self, key: &str) -> Option<Range<usize>> {
        let root = DeTable::parse(&self.text).ok()?;
        let root = DeValue::Table(root.into_inner());
        let (mut value, mut span) = (&root, None);
        for part in key.split(['.', '[']) {
            let (place, inner) = match part.strip_suffix(']') {
                Some(index) => {
                    let item = value.as_array()?.get(index.parse::<usize>().ok()?)?;
                    (item.span(), item)
                }
                None => {
                    let mut entries = value.as_table()?.iter();
                    let (name, item) = entries.find(|(name, _)| name.get_ref() == part)?;
                    (name.span(), item)
                }
            };
            (value, span) = (inner.get_ref(), Some(place));
        }
        span
    }

    fn place(&self, error: Error, span: Option<Range<usize>>) -> Error {
        let error = error.in_file(&self.origin);
        let Some(before) = span.and_then(|span| self.text.get(..span.start)) else {
            return error;
        };
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        error
            .at_line(before.matches('\n').count() + 1)
            .at_column(before[start..].chars().count() + 1)
            .with_excerpt(excerpt(self.text[start..].lines().next().unwrap_or("")))
    }

    fn syntax_error(&self, cause: &toml::de::Error) -> Error {
        let name = cause.span().and_then(|span| self.text.get(span));
        let error = Error::input(match (cause.message(), name) {
            ("duplicate key", Some(name)) => format!("`{}` is given twice", excerpt(name)),
            (message, _) => format!("this is not valid TOML: {message}"),
        });
        let error = self.place(error, cause.span());
        let line = error
            .line()
            .and_then(|number| self.text.lines().nth(number - 1));
        match line.and_then(syntax_help) {
            Some(help) => error.with_help(help),
            None => error,
        }
    }

    /// Refuses what TOML allows and no user means.
    fn check_values(&self) -> Result<()> {
        let mut entries = self.table.iter();
        match entries.find_map(|(key, value)| find_mistake(key, value)) {
            Some((key, cause)) => Err(self.error_at(&key, cause)),
            None => Ok(()),
        }
    }
}

fn too_large(origin: &Path) -> Error {
    let error = Error::input("this is larger than 1 MiB, the limit for a TOML file");
    error
        .in_file(origin)
        .with_help("if it is a clip and not a text file, name the spec first")
}

/// The dotted key and the cause of the first mistake in `value`, which stands at `key`.
fn find_mistake(key: &str, value: &Value) -> Option<(String, String)> {
    let cause = match value {
        Value::Float(number) if !number.is_finite() => format!("{number} is not a finite number"),
        // In "C:\tools", `\t` is a tab.
        Value::String(text) if matches!(text.as_bytes(), [b'A'..=b'z', b':', 8..=13, ..]) => {
            "a backslash in double quotes is an escape; put a Windows path in single quotes".into()
        }
        Value::Array(items) => return items.iter().find_map(|item| find_mistake(key, item)),
        Value::Table(table) => {
            let (inner, cause) = table
                .iter()
                .find_map(|(key, item)| find_mistake(key, item))?;
            return Some((format!("{key}.{inner}"), cause));
        }
        _ => return None,
    };
    Some((key.into(), cause))
}
