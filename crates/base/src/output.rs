//! Writes a command's files all together or not at all, and never over one of its inputs.

use std::collections::HashSet;
use std::collections::hash_map::{Entry, HashMap};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::progress::check_interrupt;
pub use crate::scratch::abandon_and_exit;
use crate::scratch::{Scratch, litter};
use crate::{Error, Result, inputs};

const HIDDEN: &str = ".kinetina-";

/// A set of files that appear together.
///
/// Each is written in a hidden folder beside its destination. [`Output::commit`] renames them;
/// dropping the set without that removes them, and any folder that was made for them.
#[derive(Debug, Default)]
pub struct Output {
    inputs: HashSet<PathBuf>,
    /// The hidden folder in each folder that is written to.
    stages: HashMap<PathBuf, Scratch>,
    /// Each file, and its destination.
    staged: Vec<(PathBuf, PathBuf)>,
    made_folders: Vec<PathBuf>,
}

impl Output {
    /// An empty set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Marks a file as an input, which this set will refuse to replace.
    pub fn protect(&mut self, input: impl AsRef<Path>) {
        self.inputs.extend(fs::canonicalize(input));
    }

    /// Fails now if `path` could not be written later, so that long work is not wasted.
    pub fn check(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        self.check_destination(path)?;
        // Only an attempt tells: permissions do not show a read-only mount, or root's rights.
        let attempt = Scratch::new_in(nearest_existing(path), HIDDEN);
        attempt.map(drop).map_err(|cause| {
            Error::io("write", path, cause).with_help("choose another place with -o")
        })
    }

    fn check_destination(&self, path: &Path) -> Result<()> {
        let refusal = |cause: &str| {
            let error = Error::input(cause).in_file(path);
            Err(error.with_help("choose another name with -o"))
        };
        if path.starts_with("-") {
            let error =
                Error::input("results cannot be written to standard output, which `-` names");
            return Err(error.with_help("give -o a name; --json prints the figures"));
        }
        let is_input = |real: PathBuf| self.inputs.contains(&real) || inputs::contains(&real);
        if fs::canonicalize(path).is_ok_and(is_input) {
            return refusal("this is an input, and the output would replace it");
        }
        match fs::metadata(path) {
            Ok(it) if it.is_dir() => refusal("this is a folder, where a file is to be written"),
            Ok(it) if !it.is_file() => {
                refusal("this is not an ordinary file, so it cannot be replaced")
            }
            Ok(it) if it.permissions().readonly() => refusal("this file is read-only"),
            _ => match nearest_existing(path) {
                above if above.is_dir() => Ok(()),
                above => refusal(&format!("{} is a file, not a folder", above.display())),
            },
        }
    }

    /// Stages `contents` for `path`.
    pub fn write(&mut self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(path, |file| file.write_all(contents.as_ref()))
    }

    /// Stages what `fill` writes for `path`. An [`Error`] wrapped by [`io::Error::other`] comes
    /// back as it was.
    pub fn write_with<T>(
        &mut self,
        path: impl AsRef<Path>,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<T>,
    ) -> Result<T> {
        let path = path.as_ref();
        check_interrupt()?;
        self.check_destination(path)?;
        self.stage(path, fill).map_err(|cause| {
            let wrapped = cause.downcast::<Error>();
            wrapped.unwrap_or_else(|cause| Error::io("write", path, cause))
        })
    }

    /// Puts every staged file in its place, and returns their paths.
    pub fn commit(mut self) -> Result<Vec<PathBuf>> {
        self.commit_so_far()
    }

    /// The same, for work that goes on and keeps what it has finished.
    pub fn commit_so_far(&mut self) -> Result<Vec<PathBuf>> {
        check_interrupt()?;
        // An input may have been read since its namesake was staged.
        (self.staged.iter()).try_for_each(|(_, path)| self.check_destination(path))?;
        // Holding the list keeps a forced exit from landing between two renames.
        let mut litter = litter();
        let mut written = Vec::with_capacity(self.staged.len());
        for (staged, path) in std::mem::take(&mut self.staged) {
            fs::rename(staged, &path).map_err(|cause| Error::io("write", &path, cause))?;
            written.push(path);
        }
        for folder in self.made_folders.drain(..) {
            litter.made_folders.remove(&folder);
        }
        Ok(written)
    }

    fn stage<T>(
        &mut self,
        path: &Path,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<T>,
    ) -> io::Result<T> {
        let folder = here_if_empty(path.parent().unwrap_or(path));
        let stage = match self.stages.entry(folder.into()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                make_folder(folder, &mut self.made_folders)?;
                place.insert(Scratch::new_in(folder, HIDDEN)?)
            }
        };
        let staged = stage.path().join(self.staged.len().to_string());
        let file = {
            // Holding the list keeps a forced exit from missing this file.
            let _litter = litter();
            File::create(&staged)?
        };
        let mut writer = BufWriter::new(file);
        let value = fill(&mut writer)?;
        writer.flush()?;
        self.staged.push((staged, path.into()));
        Ok(value)
    }
}

fn here_if_empty(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() {
        Path::new(".")
    } else {
        folder
    }
}

fn nearest_existing(path: &Path) -> &Path {
    let mut above = path.ancestors().skip(1).map(here_if_empty);
    above.find(|above| above.exists()).unwrap_or(path)
}

/// Adds each folder that had to be made to `made`, the outermost first.
fn make_folder(folder: &Path, made: &mut Vec<PathBuf>) -> io::Result<()> {
    let mut litter = litter();
    let is_missing = |above: &&Path| !here_if_empty(above).exists();
    let missing: Vec<&Path> = folder.ancestors().take_while(is_missing).collect();
    fs::create_dir_all(folder)?;
    for folder in missing.into_iter().rev() {
        litter.made_folders.extend(std::path::absolute(folder));
        made.extend(std::path::absolute(folder));
    }
    Ok(())
}

impl Drop for Output {
    fn drop(&mut self) {
        self.stages.clear();
        for folder in self.made_folders.iter().rev() {
            litter().made_folders.remove(folder);
            let _ = fs::remove_dir(folder);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_appears_without_a_commit() {
        let root = tempfile::tempdir().unwrap();
        let mut output = Output::new();
        output.write(root.path().join("a/b/c.txt"), "text").unwrap();
        drop(output);
        assert_eq!(fs::read_dir(root.path()).unwrap().count(), 0);
    }

    #[test]
    fn a_commit_replaces_only_its_own_files() {
        let root = tempfile::tempdir().unwrap();
        let (ours, theirs) = (root.path().join("ours"), root.path().join("theirs"));
        fs::write(&ours, "old").unwrap();
        fs::write(&theirs, "kept").unwrap();
        let mut output = Output::new();
        output.write(&ours, "new").unwrap();
        assert_eq!(fs::read_to_string(&ours).unwrap(), "old");
        output.commit().unwrap();
        assert_eq!(fs::read_to_string(&ours).unwrap(), "new");
        assert_eq!(fs::read_to_string(&theirs).unwrap(), "kept");
        assert_eq!(fs::read_dir(root.path()).unwrap().count(), 2);
    }

    #[test]
    fn an_input_is_not_replaced_under_another_spelling() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir(root.path().join("sub")).unwrap();
        fs::write(root.path().join("spec.toml"), "").unwrap();
        let mut output = Output::new();
        output.protect(root.path().join("spec.toml"));
        let error = output.write(root.path().join("sub/../spec.toml"), "x");
        assert!(error.unwrap_err().message().contains("is an input"));
    }
}
