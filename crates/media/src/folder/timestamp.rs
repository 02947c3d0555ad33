//! The times that frames are named after, in nanoseconds.

use super::named::Named;

const SECOND: i128 = 1_000_000_000;
/// Seconds since 1970 have had at least this many digits since 1973.
const EPOCH_DIGITS: usize = 9;
/// YYYYMMDDhhmmss.
const CLOCK_DIGITS: usize = 14;

/// For names such as `1305031102.875304` and `t0.25`.
pub(super) fn decimal_seconds(family: &[Named], varying: &[usize]) -> Option<Vec<i128>> {
    let first = &family[0];
    let whole = match *varying {
        [whole, fraction] if fraction == whole + 1 => whole,
        // Within one second. In `take1.9` and `take1.10` the last number is a counter.
        [fraction] if fraction > 0 && has_decimals(family, fraction) => fraction - 1,
        _ => return None,
    };
    // In `9.10.55` they are minutes and seconds.
    let is_clock = whole > 0
        && first.has_fraction(whole - 1)
        && family
            .iter()
            .all(|it| it.runs[whole].len() == 2 && it.runs[whole + 1].len() == 2);
    let time = |named: &Named| {
        if is_clock {
            return (60 * named.number(whole) + named.number(whole + 1)) * SECOND;
        }
        let fraction = named.sign(whole) * nanoseconds(&named.runs[whole + 1]);
        named
            .number(whole)
            .saturating_mul(SECOND)
            .saturating_add(fraction)
    };
    first
        .has_fraction(whole)
        .then(|| family.iter().map(time).collect())
}

/// Whether these digits must be read as decimals, since as whole numbers they could be misordered.
fn has_decimals(family: &[Named], run: usize) -> bool {
    let digits = || family.iter().map(|named| &named.runs[run]);
    let shortest = digits().map(String::len).min().unwrap_or(0);
    let is_uneven = digits().any(|digits| digits.len() > shortest);
    let has_leading_zero = digits().any(|it| it.len() > shortest && it.starts_with('0'));
    let is_epoch = family[0].runs[run - 1].len() >= EPOCH_DIGITS;
    let is_negative = family.iter().any(|named| named.negative == Some(run - 1));
    is_negative || has_leading_zero || is_uneven && is_epoch
}

/// For sorted names such as `2024-01-31_12-00-59.250`, `20240131T120059` and `1305031102_875304`.
pub(super) fn clock_times(family: &[Named], varying: &[usize]) -> Option<Vec<i128>> {
    let runs = &family[0].runs;
    let is_year = |run: &String| run.len() >= 4 && (run.starts_with("19") || run.starts_with("20"));
    let mut starts = (0..=*varying.first()?).filter(|&run| is_year(&runs[run]));
    let of_calendar = |start| {
        family
            .iter()
            .map(|it| calendar(&it.runs[start..]))
            .collect()
    };
    let of_epoch = || match *varying {
        [whole, part] if part == whole + 1 && runs[whole].len() >= EPOCH_DIGITS => {
            let split = |it: &Named| Some((it.runs[whole].parse().ok()?, it.runs[part].clone()));
            family.iter().map(split).collect()
        }
        _ => None,
    };
    let times: Vec<(i64, String)> = starts.find_map(of_calendar).or_else(of_epoch)?;
    // A fraction of a second may have lost its leading zeros.
    let width = times.iter().map(|(_, part)| part.len()).max()?;
    let parts = times.iter().map(|(_, part)| part.parse().unwrap_or(0));
    let parts: Vec<i128> = parts.collect();
    // What follows the seconds may be a counter, and no fraction.
    if parts.windows(2).any(|pair| pair[1] - pair[0] == 1) {
        return parts.is_sorted().then_some(parts);
    }
    let time = |(seconds, part): &(i64, String)| {
        i128::from(*seconds) * SECOND + nanoseconds(&format!("{part:0>width$}"))
    };
    let times: Vec<i128> = times.iter().map(time).collect();
    times.is_sorted_by(|a, b| a < b).then_some(times)
}

/// A date and time as seconds from a fixed day, and the digits that follow them.
fn calendar(runs: &[String]) -> Option<(i64, String)> {
    let mut digits = String::new();
    let mut runs = runs.iter();
    while digits.len() < CLOCK_DIGITS {
        digits += &format!("{:0>2}", runs.next()?);
    }
    let field = |at: usize, range: std::ops::Range<i64>| {
        digits[at..at + 2]
            .parse()
            .ok()
            .filter(|it| range.contains(it))
    };
    let (year, month) = (digits[..4].parse::<i64>().ok()?, field(4, 1..13)?);
    // Counted from March, a year ends with its leap day.
    let (year, month) = (year - i64::from(month < 3), (month + 9) % 12);
    let leap_days = year / 4 - year / 100 + year / 400;
    let days = 365 * year + leap_days + (153 * month + 2) / 5 + field(6, 1..32)?;
    let minutes = (24 * days + field(8, 0..24)?) * 60 + field(10, 0..60)?;
    let rest = Some(&digits[CLOCK_DIGITS..]).filter(|rest| !rest.is_empty());
    let part = rest.or(runs.next().map(String::as_str)).unwrap_or_default();
    Some((60 * minutes + field(12, 0..61)?, part.into()))
}

/// The digits after a decimal point.
fn nanoseconds(digits: &str) -> i128 {
    format!("{digits:0<9.9}").parse().unwrap_or(0)
}
