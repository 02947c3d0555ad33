//! The text of a SPICE deck, and where it came from.

use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// The most text that a deck may hold, with all that it includes.
pub(crate) const MAX_DECK_BYTES: usize = 256 << 20;

/// A SPICE deck. Its first line is its title.
#[derive(Debug, Clone)]
pub struct Deck {
    text: String,
    path: Option<PathBuf>,
}

impl Deck {
    /// A deck whose `.include` lines are relative to the working directory.
    pub fn from_text(text: impl Into<String>) -> Self {
        let text = text.into();
        Self { text, path: None }
    }

    /// Reads a deck saved as UTF-8, UTF-16 or Windows-1252, with any line endings.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self::from_text(read_text(path, MAX_DECK_BYTES)?).at(path))
    }

    /// Treats the deck as the file at `path`: errors name it, and includes are relative to it.
    #[must_use]
    pub fn at(mut self, path: impl Into<PathBuf>) -> Self {
        self.path = Some(path.into());
        self
    }

    /// The text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The file, if the deck has one.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub(crate) fn title(&self) -> &str {
        self.text.lines().next().unwrap_or_default().trim()
    }

    /// Names this deck's file in an error that names none.
    pub(crate) fn blame(&self, error: Error) -> Error {
        match &self.path {
            Some(path) if error.kind() != crate::ErrorKind::Interrupted => error.in_file(path),
            _ => error,
        }
    }
}

/// The text of a file of at most `limit` bytes.
pub(crate) fn read_text(path: &Path, limit: usize) -> Result<String> {
    kinetina_base::text::read(path, limit)?.ok_or_else(|| too_large().in_file(path))
}

pub(crate) fn too_large() -> Error {
    let mebibytes = MAX_DECK_BYTES >> 20;
    Error::input(format!(
        "a deck may hold at most {mebibytes} MiB, with all that it includes"
    ))
}
