//! Which of a folder's pictures are its clip, and in what order.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use crate::format::is_picture_extension;
use crate::{Error, Result, Warning};

/// A name with this many digits in several numbers is a date and a time.
const TIMESTAMP_DIGITS: usize = 12;
const MOST_NAMED: usize = 5;

/// One picture of a clip.
#[derive(Debug, Clone)]
pub(crate) struct Frame {
    pub file: PathBuf,
    pub name: String,
    /// The number in its name that counts the frames, if one does.
    pub number: Option<u128>,
}

/// A name as its runs of digits and the text about them.
#[derive(Debug, Clone)]
struct Named {
    frame: Frame,
    /// In lower case; one more than there are runs.
    texts: Vec<String>,
    runs: Vec<String>,
}

/// A file's name without its extension. In `yos.10` or `img.0001a` the number is no extension.
pub(super) fn name_of(file: &Path) -> String {
    let extension = file.extension().unwrap_or_default().to_string_lossy();
    let is_number = extension.starts_with(|digit: char| digit.is_ascii_digit())
        && !is_picture_extension(&extension);
    let name = if is_number {
        file.file_name()
    } else {
        file.file_stem()
    };
    name.unwrap_or_default().to_string_lossy().into_owned()
}

impl Named {
    fn new(file: PathBuf) -> Self {
        let name = name_of(&file);
        let (mut texts, mut runs) = (vec![String::new()], Vec::new());
        for part in name
            .as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
        {
            let text = String::from_utf8_lossy(part).to_lowercase();
            if part[0].is_ascii_digit() {
                runs.push(text);
                texts.push(String::new());
            } else {
                texts[runs.len()] = text;
            }
        }
        Self {
            frame: Frame {
                file,
                name,
                number: None,
            },
            texts,
            runs,
        }
    }

    fn number(&self, run: usize) -> u128 {
        self.runs[run].parse().unwrap_or(u128::MAX)
    }

    fn numbers(&self) -> Vec<u128> {
        (0..self.runs.len()).map(|run| self.number(run)).collect()
    }

    fn file_name(&self) -> String {
        self.frame
            .file
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }
}

/// Puts the one sequence among `pictures` in order. Pictures that are not named like it are passed
/// over with a warning, and a second sequence is an error.
pub(super) fn arrange(
    folder: &Path,
    mut pictures: Vec<PathBuf>,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Frame>> {
    pictures.sort();
    let mut families: BTreeMap<Vec<String>, Vec<Named>> = BTreeMap::new();
    for named in pictures.into_iter().map(Named::new) {
        families.entry(named.texts.clone()).or_default().push(named);
    }
    let is_sequence = |family: &Vec<Named>| family.len() > 1 && !family[0].runs.is_empty();
    let (mut sequences, strays): (Vec<_>, Vec<_>) = families.into_values().partition(is_sequence);
    let strays: Vec<Named> = strays.into_iter().flatten().collect();
    let (listed, folder) = (
        some_of(strays.iter().map(Named::file_name)),
        folder.display(),
    );
    let clip = match (sequences.pop(), sequences.first()) {
        (Some(one), Some(other)) => return Err(two_sequences(&other[0], &one[0])),
        (Some(sequence), None) => {
            if !strays.is_empty() {
                let message = format!(
                    "{folder}: passed over, as not named like {}: {listed}",
                    sequence[0].file_name()
                );
                warnings.push(Warning::new(
                    message,
                    "a clip's frames have one name and a number",
                ));
            }
            in_order(sequence)?
        }
        (None, _) => {
            if strays.len() > 1 {
                let message = format!(
                    "{folder}: the frames are not numbered alike, and are taken in this order: {listed}"
                );
                warnings.push(Warning::new(message, "give them one name and a number"));
            }
            strays
        }
    };
    // The names become those of the output files.
    match clip
        .windows(2)
        .find(|pair| pair[0].frame.name.eq_ignore_ascii_case(&pair[1].frame.name))
    {
        Some(pair) => Err(two_sequences(&pair[0], &pair[1])),
        None => Ok(clip.into_iter().map(|named| named.frame).collect()),
    }
}

/// Sorts names that differ only in their numbers.
fn in_order(mut family: Vec<Named>) -> Result<Vec<Named>> {
    family.sort_by_cached_key(Named::numbers);
    let first = &family[0];
    let varies = |run: &usize| {
        family
            .iter()
            .any(|named| named.number(*run) != first.number(*run))
    };
    let varying: Vec<usize> = (0..first.runs.len()).filter(varies).collect();
    let digits: usize = first.runs.iter().map(String::len).sum();
    let repeat = |run: usize| {
        family
            .windows(2)
            .position(|pair| pair[0].number(run) == pair[1].number(run))
    };
    let twins = family
        .windows(2)
        .find(|pair| pair[0].numbers() == pair[1].numbers());
    if let Some(pair) = twins {
        return Err(two_sequences(&pair[0], &pair[1]));
    }
    match varying[..] {
        // Seconds with a fraction.
        [whole, fraction] if fraction == whole + 1 && first.texts[fraction] == "." => {
            family.sort_by_cached_key(|named| (named.number(whole), named.runs[fraction].clone()));
        }
        // A time of day jumps at each minute, so it counts nothing.
        [time] if time > 0 && [time - 1, time].map(|run| first.runs[run].len()) == [8, 6] => {}
        [counter, ..] if repeat(counter).is_none() => {
            for named in &mut family {
                named.frame.number = Some(named.number(counter));
            }
        }
        [outer, inner, ..] => {
            // A camera's number beside a long counter also has many digits, but the counter repeats.
            let mut seen = HashSet::new();
            let is_new = |named: &Named| seen.insert(named.numbers().split_off(inner));
            let is_time = digits >= TIMESTAMP_DIGITS
                && (first.runs[outer].len() > 1 || family.iter().all(is_new));
            if let (false, Some(other)) = (
                is_time,
                family
                    .iter()
                    .find(|named| named.number(outer) != first.number(outer)),
            ) {
                let kinds = |run: usize| {
                    let numbers = family.iter().map(|named| named.number(run));
                    numbers.collect::<HashSet<_>>().len()
                };
                return Err(match kinds(outer) > kinds(inner) {
                    true => two_sequences_counted_by(outer, first, &family[1]),
                    false => two_sequences(first, other),
                });
            }
        }
        _ => {}
    }
    Ok(family)
}

fn two_sequences(one: &Named, other: &Named) -> Error {
    two_sequences_counted_by(one.runs.len().saturating_sub(1), one, other)
}

/// `counter` is the run of digits that numbers the frames.
fn two_sequences_counted_by(counter: usize, one: &Named, other: &Named) -> Error {
    let cause = format!(
        "this folder holds more than one sequence: {} and {} are not frames of one clip",
        one.file_name(),
        other.file_name()
    );
    let mut pattern = one.file_name();
    let mut end = 0;
    for (index, run) in one.runs.iter().enumerate().take(counter + 1) {
        let start = end + pattern[end..].find(run).unwrap_or(0);
        end = start + run.len();
        if index == counter {
            pattern.replace_range(start..end, "%d");
        }
    }
    let example = one.frame.file.with_file_name(pattern);
    Error::input(cause).with_help(format!(
        "choose one with a pattern in quotes, such as '{}'",
        example.display()
    ))
}

fn some_of(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = names.len().saturating_sub(MOST_NAMED);
    let listed = names.take(MOST_NAMED).collect::<Vec<_>>().join(", ");
    if more == 0 {
        listed
    } else {
        format!("{listed} and {more} more")
    }
}

impl Frame {
    /// A warning if the numbers of `frames` jump by over one and a half times their usual step.
    pub(crate) fn gaps(frames: &[Self]) -> Option<Warning> {
        let step = |pair: &[Self]| Some(pair[1].number? - pair[0].number?);
        let mut steps: Vec<u128> = frames.windows(2).filter_map(step).collect();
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
