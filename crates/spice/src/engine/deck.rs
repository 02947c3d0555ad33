//! The text of a SPICE deck, and where it came from.

use std::fs::File;
use std::io::Read;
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

    /// Reads a deck saved as UTF-8, UTF-16 or Latin-1, with any line endings.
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

/// The text of a file of at most `limit` bytes, in which every line ends with a line feed.
pub(crate) fn read_text(path: &Path, limit: usize) -> Result<String> {
    let unreadable = |cause| Error::io("read", path, cause);
    let too_large = || {
        let mebibytes = MAX_DECK_BYTES >> 20;
        let cause = format!("a deck may hold at most {mebibytes} MiB, with all that it includes");
        Error::input(cause).in_file(path)
    };
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > limit as u64 {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(size as usize + 1);
    let mut bounded = file.take(limit as u64 + 1);
    bounded.read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > limit {
        return Err(too_large());
    }
    let mut text = decode(bytes);
    if text.contains('\0') {
        return Err(Error::input("this is not a text file, so not a SPICE deck").in_file(path));
    }
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

fn decode(bytes: Vec<u8>) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
        let characters = char::decode_utf16(units);
        characters.map(|c| c.unwrap_or('\u{fffd}')).collect()
    };
    match bytes[..] {
        [0xff, 0xfe, ..] | [1..0x80, 0, 1..0x80, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..0x80, 0, 1..0x80, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|latin| latin.as_bytes().iter().copied().map(char::from).collect()),
    }
}
