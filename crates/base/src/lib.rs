//! What every part of kinetina stands on. Use it through `kinetina`, whose paths are the stable ones.

mod advice;
pub mod cache;
pub mod document;
mod error;
pub mod folder;
pub mod inputs;
pub mod motion;
mod notation;
mod plane;

pub mod output;
pub mod program;
pub mod progress;
pub mod scratch;
pub mod simd;
pub mod statistics;
pub mod text;
pub mod units;

pub use error::{Error, ErrorKind, Result, Warning, within};
pub use motion::{Flow, FrameSource};
pub use output::Output;
pub use plane::{MAX_PIXELS, MAX_SIDE, Plane};

/// Appends those of `items` that `list` does not hold yet.
pub fn add_new<T: PartialEq>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
