//! Writes a command's files all together or not at all, and never over one of its inputs.

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use tempfile::TempPath;

use crate::progress::check_interrupt;
use crate::{Error, Result};

/// Every staged file of this process and each folder made for one, for a forced exit to remove.
static STAGED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

const RETRY: Duration = Duration::from_millis(10);
const ATTEMPTS: usize = 1000;

fn staged_files() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    STAGED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes what every [`Output`] has staged, and exits. For a signal handler that cannot wait.
pub fn abandon_and_exit(status: i32) -> ! {
    // A commit is waited for, but not for ever: this thread may be the one that holds the list.
    let attempt = |_| STAGED.try_lock().map_err(|_| thread::sleep(RETRY)).ok();
    let staged = (0..ATTEMPTS).find_map(attempt);
    // Backwards, a folder comes after what it holds. One that holds anything else stays.
    for path in staged.iter().flat_map(|paths| paths.iter().rev()) {
        let _ = fs::remove_file(path).or_else(|_| fs::remove_dir(path));
    }
    std::process::exit(status)
}

/// A set of files that appear together.
///
/// Each is written under a hidden name beside its destination. [`Output::commit`] renames them;
/// dropping the set without that removes them, and any folder that was made for them.
#[derive(Debug, Default)]
pub struct Output {
    inputs: HashSet<PathBuf>,
    staged: Vec<(TempPath, PathBuf)>,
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
        let refusal = |cause: String| {
            let error = Error::input(cause).in_file(path);
            Err(error.with_help("choose another name with -o"))
        };
        if fs::canonicalize(path).is_ok_and(|real| self.inputs.contains(&real)) {
            return refusal("this is an input, and the output would replace it".into());
        }
        if path.is_dir() {
            return refusal("this is a folder, where a file is to be written".into());
        }
        if path.exists() && !path.is_file() {
            return refusal("this is not an ordinary file, so it cannot be replaced".into());
        }
        match path.ancestors().skip(1).find(|above| above.exists()) {
            Some(above) if !above.is_dir() => {
                refusal(format!("{} is a file, not a folder", above.display()))
            }
            _ => Ok(()),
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
        self.check(path)?;
        self.stage(path, fill).map_err(|cause| {
            let wrapped = cause.downcast::<Error>();
            wrapped.unwrap_or_else(|cause| Error::io("write", path, cause))
        })
    }

    /// Puts every staged file in its place, and returns their paths.
    pub fn commit(mut self) -> Result<Vec<PathBuf>> {
        check_interrupt()?;
        // Holding the list keeps a forced exit from landing between two renames.
        let mut all_staged = staged_files();
        let mut written = Vec::with_capacity(self.staged.len());
        for (temporary, path) in std::mem::take(&mut self.staged) {
            all_staged.remove(&*temporary);
            let renamed = temporary.persist(&path);
            renamed.map_err(|failure| Error::io("write", &path, failure.error))?;
            written.push(path);
        }
        for folder in self.made_folders.drain(..) {
            all_staged.remove(&folder);
        }
        Ok(written)
    }

    fn stage<T>(
        &mut self,
        path: &Path,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<T>,
    ) -> io::Result<T> {
        let folder = path.parent().filter(|above| !above.as_os_str().is_empty());
        let folder = folder.unwrap_or(Path::new("."));
        // Holding the list keeps a forced exit from missing what is made here.
        let mut all_staged = staged_files();
        self.make_folder(folder, &mut all_staged)?;
        // `create_new` gives the usual permissions; a temporary file's own are owner-only.
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".kinetina-")
            .make_in(folder, |name| File::create_new(name))?
            .into_parts();
        all_staged.insert(temporary.to_path_buf());
        drop(all_staged);
        let mut writer = BufWriter::new(file);
        let filled = fill(&mut writer).and_then(|value| writer.flush().map(|()| value));
        if filled.is_ok() {
            self.staged.push((temporary, path.into()));
        } else {
            staged_files().remove(&*temporary);
        }
        filled
    }

    fn make_folder(&mut self, folder: &Path, all_staged: &mut BTreeSet<PathBuf>) -> io::Result<()> {
        let is_missing = |above: &&Path| !above.as_os_str().is_empty() && !above.exists();
        let missing: Vec<&Path> = folder.ancestors().take_while(is_missing).collect();
        fs::create_dir_all(folder)?;
        for made in missing.into_iter().rev() {
            all_staged.extend(std::path::absolute(made));
            self.made_folders.extend(std::path::absolute(made));
        }
        Ok(())
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        for (temporary, _) in self.staged.drain(..) {
            staged_files().remove(&*temporary);
        }
        for folder in self.made_folders.iter().rev() {
            staged_files().remove(folder);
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
