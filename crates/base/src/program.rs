//! Outside programs, which do not outlive the work that started them.

use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crate::progress::{Progress, check_interrupt};
use crate::{Error, ErrorKind, Result};

/// A process that ends with this value. On Linux it also dies with this thread, even if that is killed.
pub struct Running(Child);

impl Running {
    /// Starts it with no input, and with all that it prints going to the file `log`.
    pub fn start(command: &mut Command, log: &Path) -> io::Result<Self> {
        let log = File::create(log)?;
        command
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log);
        #[cfg(target_os = "linux")]
        {
            use rustix::process::{Signal, set_parent_process_death_signal};
            let tie = || Ok(set_parent_process_death_signal(Some(Signal::KILL))?);
            // SAFETY: between fork and exec this makes one system call, and allocates nothing.
            unsafe { std::os::unix::process::CommandExt::pre_exec(command, tie) };
        }
        command.spawn().map(Self)
    }

    /// Waits for the program `name` to end, unless `check` fails first.
    pub fn wait(mut self, name: &str, check: impl Fn() -> Result<()>) -> Result<ExitStatus> {
        let progress = Progress::new(&format!("{name}, seconds:"), None);
        let (started, mut seconds) = (Instant::now(), 0);
        loop {
            let lost = |cause| Error::new(ErrorKind::Simulation, format!("lost {name}: {cause}"));
            if let Some(status) = self.0.try_wait().map_err(lost)? {
                return Ok(status);
            }
            check_interrupt()?;
            check()?;
            let elapsed = started.elapsed();
            if elapsed.as_secs() > seconds {
                seconds += 1;
                progress.step()?;
            }
            thread::sleep(
                (elapsed / 20).clamp(Duration::from_millis(1), Duration::from_millis(20)),
            );
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Both fail only when the process has already gone.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
