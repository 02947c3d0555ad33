//! Errors as exceptions, and long work that Ctrl-C stops.

use std::fmt::Display;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use kinetina::progress::Run;
use kinetina::{Error, ErrorKind};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use serde::Serialize;

const SIGNAL_PERIOD: Duration = Duration::from_millis(50);

pyo3::create_exception!(
    kinetina,
    InputError,
    PyValueError,
    "A spec, a file or an array cannot be used."
);
pyo3::create_exception!(
    kinetina,
    UnstableError,
    InputError,
    "The design is unstable, so this result has no meaning."
);
pyo3::create_exception!(
    kinetina,
    MissingToolError,
    PyRuntimeError,
    "An outside program or a process kit is not installed."
);
pyo3::create_exception!(
    kinetina,
    SimulationError,
    PyRuntimeError,
    "A simulation failed, or ran out of time."
);

pub(crate) trait Raise<T> {
    fn raise(self) -> PyResult<T>;
}

impl<T> Raise<T> for kinetina::Result<T> {
    fn raise(self) -> PyResult<T> {
        self.map_err(|error| match error.kind() {
            ErrorKind::Unstable => UnstableError::new_err(error.to_string()),
            ErrorKind::MissingTool => MissingToolError::new_err(error.to_string()),
            ErrorKind::Simulation => SimulationError::new_err(error.to_string()),
            ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(()),
            _ => InputError::new_err(error.to_string()),
        })
    }
}

/// Does `work` without the GIL, on threads of its own, which a forked process can also start. This
/// thread watches for signals, since Python handles those in no other.
pub(crate) fn interruptible<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> kinetina::Result<T> + Send,
) -> PyResult<T> {
    let run = &Run::new().raise()?;
    py.detach(|| {
        std::thread::scope(|scope| {
            let (done, waiting) = channel::<()>();
            let worker = scope.spawn(move || {
                let _done = done;
                run.execute(work)
            });
            let mut signal = Ok(());
            while signal.is_ok()
                && waiting.recv_timeout(SIGNAL_PERIOD) == Err(RecvTimeoutError::Timeout)
            {
                signal = Python::attach(|py| py.check_signals()).inspect_err(|_| run.cancel());
            }
            let outcome = worker
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            signal.and_then(|()| outcome.raise())
        })
    })
}

/// What the program prints, with `--json` and without.
pub(crate) fn printed(result: &(impl Serialize + Display)) -> kinetina::Result<(String, String)> {
    let json = serde_json::to_string(result).map_err(|cause| Error::input(cause.to_string()))?;
    Ok((json, result.to_string()))
}

/// One of a few `options`, by the name that JSON has for it.
pub(crate) fn choose<T: Serialize + Copy>(
    what: &str,
    name: &str,
    options: &[T],
) -> kinetina::Result<T> {
    let names: Vec<String> = options
        .iter()
        .map(|it| serde_json::json!(it).to_string())
        .collect();
    let found = names.iter().position(|it| it.trim_matches('"') == name);
    let refusal = || {
        Error::input(format!(
            "{what} must be one of {}, and not {name:?}",
            names.join(", ")
        ))
    };
    found.map(|index| options[index]).ok_or_else(refusal)
}
