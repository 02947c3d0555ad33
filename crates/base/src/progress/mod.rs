//! A handle on a run, to follow its progress and to cancel it.

#[cfg(feature = "cli")]
mod bar;

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, ErrorKind, Result};
#[cfg(feature = "cli")]
pub use bar::show_bars;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

thread_local!(static CURRENT: OnceCell<Arc<State>> = const { OnceCell::new() });

type Observer = dyn Fn(&Step) + Send + Sync;

#[derive(Default)]
struct State {
    is_cancelled: AtomicBool,
    observer: OnceLock<Box<Observer>>,
}

/// How far one piece of work has come.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Step<'a> {
    /// What is being done, for people to read.
    pub label: &'a str,
    /// How many steps are done.
    pub done: usize,
    /// How many there are, if that is known.
    pub total: Option<usize>,
}

/// A handle on some work, which any thread may cancel without touching other runs.
///
/// A run has threads of its own, so all that its work starts in parallel belongs to it too.
#[derive(Clone)]
pub struct Run {
    state: Arc<State>,
    pool: Arc<ThreadPool>,
}

impl Run {
    /// A run with a thread for each core.
    pub fn new() -> Result<Self> {
        Self::with_threads(0)
    }

    /// A run with this many threads, or with one for each core if that is 0.
    pub fn with_threads(threads: usize) -> Result<Self> {
        let state = Arc::new(State::default());
        let shared = state.clone();
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads)
            .start_handler(move |_| adopt(Some(shared.clone())))
            .build()
            .map_err(|cause| Error::input(format!("cannot start the threads: {cause}")))?;
        let pool = Arc::new(pool);
        Ok(Self { state, pool })
    }

    /// Calls `observer` after each step of long work, from the run's threads. A run keeps the first
    /// observer that it is given.
    #[must_use]
    pub fn on_progress(self, observer: impl Fn(&Step) + Send + Sync + 'static) -> Self {
        self.state.observer.get_or_init(|| Box::new(observer));
        self
    }

    /// Does `work` as part of this run, and waits for it.
    pub fn execute<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.pool
            .install(|| check_interrupt().and_then(|()| work()))
    }

    /// Stops its work, present and future, with an error of kind [`ErrorKind::Interrupted`].
    pub fn cancel(&self) {
        self.state.is_cancelled.store(true, Ordering::Relaxed);
    }
}

fn current() -> Option<Arc<State>> {
    CURRENT.with(|run| run.get().cloned())
}

fn adopt(run: Option<Arc<State>>) {
    if let Some(run) = run {
        CURRENT.with(|own| drop(own.set(run)));
    }
}

/// `work`, made part of the caller's run, for a thread that is started just to do it.
pub fn in_this_run<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    let run = current();
    move || {
        adopt(run);
        work()
    }
}

/// Cancels all work in this process, for good. To stop one piece of work, use [`Run::cancel`].
pub fn interrupt() {
    IS_INTERRUPTED.store(true, Ordering::Relaxed);
}

/// Fails once this thread's run has been cancelled.
pub fn check_interrupt() -> Result<()> {
    let is_cancelled = |run: &Arc<State>| run.is_cancelled.load(Ordering::Relaxed);
    if IS_INTERRUPTED.load(Ordering::Relaxed)
        || CURRENT.with(|run| run.get().is_some_and(is_cancelled))
    {
        return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
    }
    Ok(())
}

/// Counts the steps of one piece of work. Threads may share it.
pub struct Progress {
    label: String,
    total: Option<usize>,
    done: AtomicUsize,
    run: Option<Arc<State>>,
    #[cfg(feature = "cli")]
    bar: bar::Bar,
}

impl Progress {
    /// Work of `total` steps, if that is known.
    pub fn new(label: &str, total: Option<usize>) -> Self {
        Self {
            label: label.into(),
            total,
            done: AtomicUsize::new(0),
            run: current(),
            #[cfg(feature = "cli")]
            bar: bar::Bar::new(),
        }
    }

    /// Counts a step, and fails if the run has been cancelled.
    pub fn step(&self) -> Result<()> {
        let step = Step {
            label: &self.label,
            done: self.done.fetch_add(1, Ordering::Relaxed) + 1,
            total: self.total,
        };
        if let Some(observer) = self.run.as_ref().and_then(|run| run.observer.get()) {
            observer(&step);
        }
        #[cfg(feature = "cli")]
        self.bar.show(&step);
        check_interrupt()
    }
}
