//! What a clip's frames are called.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::{Error, Result, bail};

/// A file's name, and its number if it has one.
type Listed = (String, Option<i128>);

/// The names of a clip's frames: its files' names without their extensions, or, for a video,
/// `000000`, `000001` and so on from the video's start.
#[derive(Debug, Clone)]
pub struct FrameNames {
    /// `None` for a video.
    listed: Option<Arc<[Listed]>>,
    /// The places in the whole clip that are chosen.
    places: Range<usize>,
}

impl FrameNames {
    pub(super) fn listed(frames: Vec<Listed>) -> Self {
        Self {
            places: 0..frames.len(),
            listed: Some(frames.into()),
        }
    }

    pub(super) fn numbered(count: Option<usize>) -> Self {
        Self {
            listed: None,
            places: 0..count.unwrap_or(usize::MAX),
        }
    }

    /// The frames from `first` to `last`, both included.
    pub(super) fn between(&self, first: Option<&str>, last: Option<&str>) -> Result<Self> {
        let mut places = self.places.clone();
        if let Some(first) = first {
            places.start = self.places.start + self.find(first)?;
        }
        if let Some(last) = last {
            places.end = self.places.start + self.find(last)? + 1;
        }
        if let (Some(first), Some(last), true) = (first, last, places.is_empty()) {
            bail!("the last frame, {last}, comes before the first, {first}");
        }
        let listed = self.listed.clone();
        Ok(Self { listed, places })
    }

    pub(super) fn places(&self) -> Range<usize> {
        self.places.clone()
    }

    /// The name of the clip's frame `index`, counted from 0.
    pub fn get(&self, index: usize) -> String {
        let place = self.places.start + index;
        match self.listed.as_ref().and_then(|listed| listed.get(place)) {
            Some((name, _)) => name.clone(),
            None => format!("{place:06}"),
        }
    }

    /// The index of a frame, given its name (`frame10`), its file (`frame10.png`) or its
    /// number (`10`).
    pub fn find(&self, name: &str) -> Result<usize> {
        let place = self.place_of(name.trim());
        let place = place.filter(|place| self.places.contains(place));
        place.map(|place| place - self.places.start).ok_or_else(|| {
            let first = self.get(0);
            let help = match self.places.end {
                usize::MAX => format!("the frames are numbered, from {first}"),
                _ => {
                    let last = self.get(self.places.len().saturating_sub(1));
                    format!("the frames run from {first} to {last}")
                }
            };
            Error::input(format!("there is no frame {name:?}")).with_help(help)
        })
    }

    fn place_of(&self, name: &str) -> Option<usize> {
        let path = Path::new(name);
        let stem = path.file_stem()?.to_str()?;
        let Some(listed) = &self.listed else {
            return stem
                .parse()
                .ok()
                .filter(|_| !name.contains('.') || name.ends_with(".flo"));
        };
        let find = |matches: &dyn Fn(&str, Option<i128>) -> bool| {
            (listed.iter()).position(|(name, number)| matches(name, *number))
        };
        find(&|listed, _| listed == name)
            .or_else(|| find(&|listed, _| listed == stem))
            .or_else(|| find(&|listed, _| listed.eq_ignore_ascii_case(stem)))
            .or_else(|| find(&|_, number| number.is_some() && name.parse().ok() == number))
    }
}

/// The last number in a name: 10 for `flow10` and `flow-10`, and -10 for `flow_-10`.
pub fn number_in(name: &str) -> Option<i128> {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let to_digits = name.trim_end_matches(|letter| !is_digit(letter));
    let before = to_digits.trim_end_matches(is_digit);
    let number: i128 = to_digits[before.len()..].parse().ok()?;
    let is_negative = before.strip_suffix('-').is_some_and(needs_no_separator);
    Some(if is_negative { -number } else { number })
}

/// Whether a name that starts like this is ready for a number, so that a dash would be its sign.
pub(super) fn needs_no_separator(start: &str) -> bool {
    start.is_empty() || start.ends_with(['_', '.', '-', ' ', '=', '(', '['])
}

/// The first few of `names`, and how many more there are.
pub fn some_of(names: impl ExactSizeIterator<Item = String>) -> String {
    const MOST_NAMED: usize = 5;
    let more = names.len().saturating_sub(MOST_NAMED);
    let listed = names.take(MOST_NAMED).collect::<Vec<_>>().join(", ");
    if more == 0 {
        listed
    } else {
        format!("{listed} and {more} more")
    }
}
