//! Which of a folder's pictures are its clip, and in what order.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::named::Named;
use super::signs::{self, Families};
use super::{Frame, timestamp};
use crate::{Error, Result, Warning, some_of};

/// A name with this many digits in several numbers is a date and a time.
const TIMESTAMP_DIGITS: usize = 12;
/// A number with more values than this is not taken for a camera's.
const MOST_CAMERAS: usize = 8;

/// Puts the one sequence among `pictures` in order. Pictures that are not named like it are passed
/// over with a warning, and a second sequence is an error.
pub(super) fn arrange(
    folder: &Path,
    mut pictures: Vec<PathBuf>,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Frame>> {
    pictures.sort();
    let mut families = Families::new();
    for named in pictures.into_iter().map(Named::new) {
        families.entry(named.texts.clone()).or_default().push(named);
    }
    signs::read(&mut families, folder, warnings);
    let is_sequence = |family: &Vec<Named>| family.len() > 1 && !family[0].runs.is_empty();
    let (mut sequences, strays): (Vec<_>, Vec<_>) = families.into_values().partition(is_sequence);
    let strays: Vec<Named> = strays.into_iter().flatten().collect();
    let (listed, folder) = (
        some_of(strays.iter().map(Named::file_name)),
        folder.display(),
    );
    let clip = match (sequences.pop(), sequences.first()) {
        (Some(other), Some(one)) => {
            let counter = Named::varying(one).pop();
            let counter = counter.unwrap_or(one[0].runs.len() - 1);
            return Err(two_sequences_counted_by(counter, &one[0], &other[0]));
        }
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
    let varying = Named::varying(&family);
    if let Some(seconds) = timestamp::decimal_seconds(&family, &varying) {
        set_times(&mut family, seconds);
        family.sort_by_key(|named| named.frame.time);
        return Ok(family);
    }
    let twins = family
        .windows(2)
        .find(|pair| pair[0].numbers() == pair[1].numbers());
    if let Some(pair) = twins {
        return Err(two_sequences(&pair[0], &pair[1]));
    }
    let is_counter = |run: usize| family.is_sorted_by(|a, b| a.number(run) < b.number(run));
    let lengths: Vec<usize> = family[0].runs.iter().map(String::len).collect();
    let counter = match varying[..] {
        // A time of day jumps at each minute, so it counts nothing.
        [time] if time > 0 && lengths[time - 1..=time] == [8, 6] => None,
        [counter, ..] if is_counter(counter) => Some(counter),
        [outer, inner, ..] if !is_time(&family, outer, inner) => {
            return Err(nested(&family, outer, inner));
        }
        _ => None,
    };
    let times = timestamp::clock_times(&family, &varying);
    for named in &mut family {
        named.frame.number = counter.map(|run| named.number(run));
        named.frame.time = named.frame.number;
    }
    set_times(&mut family, times.unwrap_or_default());
    Ok(family)
}

fn set_times(family: &mut [Named], times: Vec<i128>) {
    for (named, time) in family.iter_mut().zip(times) {
        named.frame.time = Some(time);
    }
}

/// Whether two numbers that vary are parts of a date and time, and not a sequence's and a frame's.
fn is_time(family: &[Named], outer: usize, inner: usize) -> bool {
    let runs = &family[0].runs;
    let digits = |runs: &[String]| runs.iter().map(String::len).sum::<usize>();
    // No date starts with two zeros, as a scene's long number does.
    let is_index =
        runs[outer].len() == 1 || runs[outer].starts_with("00") && digits(&runs[..outer]) < 6;
    // A sequence's number beside a long counter also has many digits, but the counter repeats.
    let mut seen = HashSet::new();
    let is_new = |named: &Named| seen.insert(named.numbers().split_off(inner));
    let is_long = family.iter().any(|it| digits(&it.runs) >= TIMESTAMP_DIGITS);
    is_long && (!is_index || family.iter().all(is_new))
}

/// The error for names in which one number counts the frames and another the sequences.
fn nested(family: &[Named], outer: usize, inner: usize) -> Error {
    let (first, second) = (&family[0], &family[1]);
    let is_other = |named: &&Named| named.number(outer) != first.number(outer);
    let other = family.iter().find(is_other).unwrap_or(second);
    let kinds = |run: usize| {
        let numbers = family.iter().map(|named| named.number(run));
        numbers.collect::<HashSet<_>>().len()
    };
    let may_be_camera =
        first.number(inner) <= 1 && kinds(inner) <= MOST_CAMERAS && kinds(inner) < kinds(outer);
    if !may_be_camera {
        return two_sequences_counted_by(inner, first, other);
    }
    let [first_name, second, other] = [first, second, other].map(Named::file_name);
    let cause = format!(
        "this folder holds more than one sequence: two numbers vary in {first_name}, {second} and {other}"
    );
    Error::input(cause).with_help(format!(
        "choose one with a pattern in quotes: '{}' if the later number counts the frames, or '{}' if the earlier does",
        first.pattern(inner).display(),
        first.pattern(outer).display(),
    ))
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
    Error::input(cause).with_help(format!(
        "choose one with a pattern in quotes, such as '{}'",
        one.pattern(counter).display()
    ))
}
