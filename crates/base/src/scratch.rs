//! Folders for unfinished work, and what clears them when the program does not end in order.
//!
//! Each holds a locked file. The system drops the lock when its process dies, so a later run can
//! tell the folder of a killed run from one that is in use.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::folder::name_of;
use crate::{Error, Result};

const LOCK: &str = "kinetina.lock";
const RETRY: Duration = Duration::from_millis(10);
const ATTEMPTS: usize = 1000;

/// What a forced exit removes.
pub(crate) struct Litter {
    scratch: BTreeSet<PathBuf>,
    /// Folders that were made for an output. One that holds anything else stays.
    pub made_folders: BTreeSet<PathBuf>,
    /// Each folder is searched for a killed run's litter only once.
    swept: BTreeSet<PathBuf>,
}

static LITTER: Mutex<Litter> = Mutex::new(Litter {
    scratch: BTreeSet::new(),
    made_folders: BTreeSet::new(),
    swept: BTreeSet::new(),
});

/// A forced exit waits while this is held.
pub(crate) fn litter() -> MutexGuard<'static, Litter> {
    LITTER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes what every [`Output`](crate::Output) has staged, and exits. For a signal handler that
/// cannot wait.
pub fn abandon_and_exit(status: i32) -> ! {
    // A commit is waited for, but not for ever: this thread may be the one that holds the list.
    let attempt = |_| LITTER.try_lock().map_err(|_| thread::sleep(RETRY)).ok();
    let litter = (0..ATTEMPTS).find_map(attempt);
    if let Some(litter) = &litter {
        for folder in &litter.scratch {
            let _ = fs::remove_dir_all(folder);
        }
        // Backwards, a folder comes after those that it holds.
        for folder in litter.made_folders.iter().rev() {
            let _ = fs::remove_dir(folder);
        }
    }
    std::process::exit(status)
}

/// A folder that is removed with this value, or else by the next run that makes one beside it.
#[derive(Debug)]
pub struct Scratch {
    path: PathBuf,
    lock: Option<File>,
    is_kept: bool,
}

impl Scratch {
    /// A new folder among the system's temporary files, whose name starts with `prefix`.
    pub fn temporary(prefix: &str) -> Result<Self> {
        let parent = std::env::temp_dir();
        Self::new_in(&parent, prefix).map_err(|cause| Error::io("write in", &parent, cause))
    }

    /// The same in `parent`.
    pub(crate) fn new_in(parent: &Path, prefix: &str) -> io::Result<Self> {
        let parent = std::path::absolute(parent)?;
        if litter().swept.insert(parent.clone()) {
            sweep(&parent);
        }
        let path = {
            let mut litter = litter();
            let path = tempfile::Builder::new().prefix(prefix).tempdir_in(parent);
            let path = path?.keep();
            litter.scratch.insert(path.clone());
            path
        };
        Ok(Self {
            // On a file system without locks, no other run will remove it.
            lock: claim(&path).ok(),
            path,
            is_kept: false,
        })
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Leaves it to the user.
    pub fn keep(mut self) -> PathBuf {
        self.is_kept = true;
        self.path.clone()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.path.join(LOCK));
        self.lock = None;
        if !self.is_kept {
            let _ = fs::remove_dir_all(&self.path);
        }
        litter().scratch.remove(&self.path);
    }
}

/// The file takes its name once it is locked, so that no other run sees it unlocked.
fn claim(folder: &Path) -> io::Result<File> {
    let unnamed = folder.join("claim");
    let file = File::create_new(&unnamed)?;
    file.try_lock()?;
    fs::rename(unnamed, folder.join(LOCK))?;
    Ok(file)
}

fn sweep(parent: &Path) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let path = entry.path();
        let is_ours = name_of(&path)
            .trim_start_matches('.')
            .starts_with("kinetina-");
        let is_abandoned = || {
            let lock = File::options().write(true).open(path.join(LOCK));
            lock.is_ok_and(|lock| lock.try_lock().is_ok())
        };
        if is_ours && entry.file_type().is_ok_and(|it| it.is_dir()) && is_abandoned() {
            let _ = fs::remove_dir_all(&path);
        }
    }
}
