//! A scratch working directory. spice21 writes `ac.json` and `stream.ac.json` into whichever
//! directory is current, over any file of those names.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{env, io, thread};

use kinetina_base::scratch;

use crate::{Error, ErrorKind, Result};

pub(super) struct Scratch(scratch::Scratch);

impl Scratch {
    pub fn new() -> Result<Self> {
        scratch::Scratch::temporary("kinetina-spice21-").map(Self)
    }

    /// Runs `work` in this directory, on a thread of its own.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T> {
        let folder = self.0.path();
        let enter_and_work = || -> io::Result<T> {
            let _way_back = match detach_directory() {
                true => None,
                false => Some(WayBack::from_here()?),
            };
            env::set_current_dir(folder)?;
            Ok(work())
        };
        match thread::scope(|scope| scope.spawn(enter_and_work).join()) {
            Ok(result) => result.map_err(|cause| Error::io("work in", folder, cause)),
            Err(_) => Err(Error::new(ErrorKind::Simulation, "spice21 crashed")),
        }
    }
}

/// Gives this thread a working directory of its own, where the system allows it.
#[cfg(target_os = "linux")]
fn detach_directory() -> bool {
    // SAFETY: this takes no pointer, and only copies the thread's directories and umask.
    unsafe { libc::unshare(libc::CLONE_FS) == 0 }
}

#[cfg(not(target_os = "linux"))]
fn detach_directory() -> bool {
    false
}

/// Puts the whole process's working directory back, and lets only one thread move it at a time.
struct WayBack {
    folder: PathBuf,
    _turn: MutexGuard<'static, ()>,
}

impl WayBack {
    fn from_here() -> io::Result<Self> {
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let folder = env::current_dir()?;
        Ok(Self { folder, _turn })
    }
}

impl Drop for WayBack {
    fn drop(&mut self) {
        // This fails only if the folder has been removed meanwhile.
        let _ = env::set_current_dir(&self.folder);
    }
}
