//! Where results that took long are kept.
//!
//! A cache only saves time, so nothing here is an error. Each user checks what it reads.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

/// `KINETINA_CACHE`, or else the user's cache folder.
pub fn folder() -> Option<PathBuf> {
    let chosen = std::env::var_os("KINETINA_CACHE").filter(|it| !it.is_empty());
    chosen
        .map(PathBuf::from)
        .or_else(|| Some(dirs::cache_dir()?.join("kinetina")))
}

/// The entry at `path`, if it is a plain file: to open a pipe would wait for ever.
pub fn open(path: &Path) -> Option<File> {
    path.is_file().then(|| File::open(path))?.ok()
}

/// Writes an entry by a rename, so that another run sees all of it or none.
pub fn write(path: &Path, bytes: &[u8]) -> Option<()> {
    let folder = path.parent()?;
    fs::create_dir_all(folder).ok()?;
    let mut file = tempfile::NamedTempFile::new_in(folder).ok()?;
    file.write_all(bytes).ok()?;
    file.persist(path).ok().map(drop)
}

/// A hash as part of a file's name.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
