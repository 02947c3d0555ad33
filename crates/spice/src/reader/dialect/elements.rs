//! What Magic, KiCad and LTspice add to an element's statement.

use std::ops::Range;

use super::Notes;
use crate::reader::flatten::SHORT;
use crate::reader::{Statement, Words, number};
use crate::{Result, bail};

/// LTspice's notes for a bill of materials.
const RATINGS: [&str; 8] = ["tol", "pwr", "mfg", "pn", "type", "v", "irms", "ipk"];
/// LTspice's parasitics, for which 0 means none.
const PARASITICS: [&str; 4] = ["rser", "lser", "rpar", "cpar"];

/// Without ratings, parasitics of 0, and Magic's mark on a floating capacitor.
pub(super) fn without_remarks(statement: Statement<'_>) -> Option<String> {
    let text = statement.text;
    if let Some(kept) = text.strip_suffix("**floating") {
        return Some(statement.edited([(kept.len()..text.len(), String::new())]));
    }
    let is_passive = text.starts_with(['r', 'c', 'l']);
    if !(is_passive || text.starts_with('v')) || !text.contains('=') {
        return None;
    }
    let is_remark = |key: &str, value: &str| {
        (is_passive && RATINGS.contains(&key))
            || (PARASITICS.contains(&key) && number(value) == Some(0.0))
    };
    let remarks = options(text).filter(|(_, key, value)| is_remark(key, &text[value.clone()]));
    let edits: Vec<_> = remarks.map(|(all, ..)| (all, String::new())).collect();
    (!edits.is_empty()).then(|| statement.edited(edits))
}

/// Each `key=value`: where all of it is, its key, and where its value is.
pub(super) fn options(text: &str) -> impl Iterator<Item = (Range<usize>, &str, Range<usize>)> {
    let mut words = Words::new(text).located();
    let mut previous = words.next();
    std::iter::from_fn(move || {
        loop {
            let (key, sign) = (previous.take()?, words.next()?);
            if sign.1 != "=" {
                previous = Some(sign);
                continue;
            }
            let (mut value, _) = words.next()?;
            if let Some(quotation) = text[value.start..].strip_prefix('"') {
                value.end = value.start + quotation.find('"')? + 2;
            }
            previous = words.find(|(next, _)| next.start >= value.end);
            return Some((key.0.start..value.end, key.1, value));
        }
    })
}

/// KiCad's `Net-(R1-Pad2)` as its later versions export it: to SPICE, brackets part words.
pub(super) fn with_plain_names(statement: Statement<'_>) -> Option<String> {
    let text = statement.text;
    if !text.contains("-(") {
        return None;
    }
    let (mut edits, mut done) = (Vec::new(), 0);
    for (at, _) in text.match_indices("-(") {
        let stem = text[..at].rsplit([' ', '\t', '(', ',', '"']).next()?;
        let inside = text[at + 2..].split([')', ' ', '\t']).next()?;
        let close = at + 2 + inside.len();
        let is_name = matches!(stem, "net" | "unconnected") && text[close..].starts_with(')');
        if is_name && at >= done {
            edits.extend([at + 1, close].map(|bracket| (bracket..bracket + 1, "_".into())));
            done = close;
        }
    }
    (!edits.is_empty()).then(|| statement.edited(edits))
}

/// LTspice's `Rser=` as a resistor of its own, to a net named after the element.
pub(super) fn with_series_resistor(statement: Statement<'_>) -> Option<String> {
    let text = statement.text;
    if !text.starts_with(['c', 'l', 'v']) || !text.contains("rser") {
        return None;
    }
    // Elements in parallel would each need one.
    if options(text).any(|(_, key, _)| key == "m") {
        return None;
    }
    let (option, _, ohms) = options(text).find(|(_, key, _)| *key == "rser")?;
    let mut words = Words::new(text).located();
    let ((_, name), (first, net)) = (words.next()?, words.next()?);
    if first.end > option.start {
        return None;
    }
    let inner = format!("{name}_rser");
    let element = statement.edited([(first, inner.clone()), (option, String::new())]);
    Some(format!("{element}\nr{inner} {net} {inner} {}", &text[ohms]))
}

/// ngspice reads a resistance of 0, and an element with no value, differently in each version.
pub(super) fn with_resistance_settled(
    statement: Statement<'_>,
    notes: &mut Notes,
) -> Result<Option<String>> {
    if !statement.text.starts_with(['r', 'c', 'l']) {
        return Ok(None);
    }
    let mut words = Words::new(statement.text).located();
    let (Some((_, name)), Some(_), value) = (words.next(), words.nth(1), words.next()) else {
        return Ok(None);
    };
    let Some((place, value)) = value else {
        bail!("`{name:.40}` has no value");
    };
    if !name.starts_with('r') || !value.starts_with(['0', '.']) || number(value) != Some(0.0) {
        return Ok(None);
    }
    notes.add(
        statement.place,
        format_args!("a resistance of 0 is taken as 1 milliohm"),
        "a source of 0 V is an exact short",
    );
    Ok(Some(statement.edited([(place, format!("{SHORT:e}"))])))
}
