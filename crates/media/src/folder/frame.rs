//! One picture of a folder's clip, and the gaps between such pictures.

use std::path::{Path, PathBuf};

use crate::{Warning, some_of};

#[derive(Debug, Clone)]
pub(crate) struct Frame {
    pub file: PathBuf,
    pub name: String,
    /// The number in its name that counts the frames, if one does.
    pub number: Option<i128>,
    /// Its timestamp in nanoseconds, or else its number.
    pub time: Option<i128>,
}

impl Frame {
    /// A warning if the times of `frames` jump by over one and a half times their usual step.
    pub(crate) fn gaps(frames: &[Self]) -> Option<Warning> {
        let step = |pair: &[Self]| Some(pair[1].time?.saturating_sub(pair[0].time?));
        let mut steps: Vec<i128> = frames.windows(2).filter_map(step).collect();
        steps.sort_unstable();
        let usual = match *steps.first()? {
            1 => 1,
            _ => steps[(steps.len() - 1) / 2],
        };
        let gaps = frames
            .windows(2)
            .filter(|pair| step(pair).is_some_and(|step| step > usual.saturating_add(usual / 2)));
        let gaps: Vec<String> = gaps
            .map(|pair| format!("between {} and {}", pair[0].name, pair[1].name))
            .collect();
        let folder = frames[0].file.parent().unwrap_or(Path::new("")).display();
        (!gaps.is_empty()).then(|| {
            let message = format!("{folder}: frames are missing: there is a gap {}", some_of(gaps.into_iter()));
            let remedy = "the flow at and just after a gap is wrong: choose an unbroken range with --first and --last";
            Warning::new(message, remedy)
        })
    }
}
