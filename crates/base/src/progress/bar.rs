//! Progress bars on standard error.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::Step;

static BARS: OnceLock<MultiProgress> = OnceLock::new();

/// Work that ends sooner than this never shows a bar.
const DELAY: Duration = Duration::from_millis(300);

/// Draws progress bars from now on, if standard error is a terminal. The library draws none unasked.
pub fn show_bars() {
    BARS.get_or_init(MultiProgress::new);
}

pub(super) struct Bar {
    started: Instant,
    shown: OnceLock<ProgressBar>,
}

impl Bar {
    pub fn new() -> Self {
        let (started, shown) = (Instant::now(), OnceLock::new());
        Self { started, shown }
    }

    pub fn show(&self, step: &Step) {
        if let Some(bars) = BARS.get().filter(|_| self.started.elapsed() > DELAY) {
            let bar = self.shown.get_or_init(|| bars.add(styled(step)));
            bar.set_position(step.done as u64);
        }
    }
}

fn styled(step: &Step) -> ProgressBar {
    let template = match step.total {
        Some(_) => "{msg} {wide_bar} {pos}/{len}, {eta} left",
        None => "{msg} {spinner} {pos}",
    };
    let total = step.total.map(|count| count as u64);
    ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
        .with_style(ProgressStyle::with_template(template).expect("the template is valid"))
        .with_message(step.label.to_owned())
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let (Some(bars), Some(bar)) = (BARS.get(), self.shown.get()) {
            bar.finish_and_clear();
            bars.remove(bar);
        }
    }
}
