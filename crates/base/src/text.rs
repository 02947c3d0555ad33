//! The text of a user's file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// The text at `path`, in which every line ends with a line feed; none if it is over `limit` bytes.
pub fn read(path: &Path, limit: usize) -> Result<Option<String>> {
    let unreadable = |cause| Error::io("read", path, cause);
    let file = File::open(path).map_err(unreadable)?;
    crate::inputs::add(path);
    let size = file.metadata().map_err(unreadable)?.len();
    if size > limit as u64 {
        return Ok(None);
    }
    // A pipe has no size, so it is cut off.
    let mut bounded = file.take(limit as u64 + 1);
    let mut bytes = Vec::with_capacity(size as usize + 1);
    bounded.read_to_end(&mut bytes).map_err(unreadable)?;
    // A byte-order mark overrides this. Unmarked UTF-16, which LTspice saves, must keep opening,
    // and the detecting crates of a tolerable size all take it for UTF-8.
    let unmarked = match bytes[..] {
        [1..0x80, 0, 1..0x80, 0, ..] => UTF_16LE,
        [0, 1..0x80, 0, 1..0x80, ..] => UTF_16BE,
        _ if str::from_utf8(&bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, ..) = unmarked.decode(&bytes);
    if text.contains('\0') {
        return Err(Error::input("this is not a text file").in_file(path));
    }
    // Files that were joined end to end keep each one's byte-order mark.
    Ok((bytes.len() <= limit).then(|| with_line_feeds(&text).replace('\u{feff}', "")))
}

pub(crate) fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
