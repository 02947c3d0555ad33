//! The files that this process has read, so that no [`Output`](crate::Output) replaces one.
//!
//! Only the program turns this on. A library's user may well read a file, and later write it anew.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static READ: Mutex<Option<HashSet<PathBuf>>> = Mutex::new(None);

fn read() -> MutexGuard<'static, Option<HashSet<PathBuf>>> {
    READ.lock().unwrap_or_else(PoisonError::into_inner)
}

/// From now on, every text file that is read is an input of every output.
pub fn protect_all() {
    read().get_or_insert_default();
}

/// Lets an output replace `path`, because the user has asked for just that.
pub fn release(path: &Path) {
    if let Some((read, real)) = read().as_mut().zip(fs::canonicalize(path).ok()) {
        read.remove(&real);
    }
}

pub(crate) fn add(path: &Path) {
    if let Some(read) = &mut *read() {
        read.extend(fs::canonicalize(path));
    }
}

pub(crate) fn contains(real: &Path) -> bool {
    read().as_ref().is_some_and(|read| read.contains(real))
}
