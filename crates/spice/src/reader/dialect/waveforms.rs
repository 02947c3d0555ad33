//! The arguments of PULSE, SIN, SFFM and PWL, on which simulators and their versions differ.

use std::cell::LazyCell;
use std::collections::HashSet;
use std::ops::Range;

use super::analyses::operand;
use super::elements::options;
use super::{Notes, Simulator};
use crate::reader::{Statement, Text, Words, number};
use crate::{Error, Result};

/// Where each argument of a source's waveform of this name is, and its text.
fn arguments<'a>(statement: Statement<'a>, names: &[&str]) -> Vec<(Range<usize>, &'a str)> {
    const CLAUSES: [&str; 8] = [
        "dc", "ac", "acmag", "acphase", "distof1", "distof2", "portnum", "z0",
    ];
    let text = statement.text;
    if !text.starts_with(['v', 'i']) || !text.contains(names[0]) {
        return Vec::new();
    }
    let words = Words::new(text).located().skip(3);
    let words = words.skip_while(|(_, word)| !names.contains(word)).skip(1);
    let is_argument = |(place, word): &(Range<usize>, &str)| {
        !CLAUSES.contains(word) && !text[place.end..].trim_start().starts_with('=')
    };
    words.take_while(is_argument).collect()
}

pub(super) fn in_plain_form(statement: Statement<'_>, notes: &mut Notes) -> Result<Option<String>> {
    match arguments(statement, &["sin", "sine"]).get(6) {
        Some(cycles) if number(cycles.1) == Some(0.0) => {
            Ok(Some(statement.edited([(cycles.0.clone(), String::new())])))
        }
        Some(_) => Err(Error::input(
            "LTspice's count of cycles of a SIN is not supported by any engine",
        )
        .with_help("leave out the seventh value, or write the burst as a PWL")),
        None => with_absolute_times(statement, notes),
    }
}

/// ngspice 46 has an SFFM of its own for V, which starts from 0 and limits the index.
pub(super) fn with_modulation_settled(
    statement: Statement<'_>,
    simulator: Simulator,
    notes: &mut Notes,
) -> Option<String> {
    let sffm = arguments(statement, &["sffm"]);
    let [_, _, carrier, index, signal, extras @ ..] = &sffm[..] else {
        return None;
    };
    if let [Some(carrier), Some(index), Some(signal)] =
        [carrier, index, signal].map(|it| number(it.1))
        && !(0.0..=carrier).contains(&(index * signal))
    {
        notes.add(
            statement.place,
            format_args!(
                "an SFFM's index is kept from 0 to the ratio of its frequencies, as in ngspice 46"
            ),
            "give an index within that range",
        );
    }
    let has_extras = extras.iter().any(|it| number(it.1) != Some(0.0));
    if has_extras {
        notes.add(
            statement.place,
            format_args!("builtin, like a V in ngspice 46, ends an SFFM with a delay and two phases; an I there, and older versions, read them otherwise"),
            "give an SFFM five values, or write it as a B source",
        );
    }
    if simulator == Simulator::Own || number(signal.1) == Some(0.0) {
        return None;
    }
    let [fast, deep, slow] = [carrier, index, signal].map(|it| operand(it.1));
    let limited = (
        index.0.clone(),
        format!("{{max(0,min({deep},{fast}/{slow}))}}"),
    );
    // As a delay this puts the start before time 0, and as a phase it does nothing.
    let early = (signal.0.end..sffm[sffm.len() - 1].0.end, " -1e-30".into());
    Some(statement.edited([limited].into_iter().chain((!has_extras).then_some(early))))
}

pub(super) fn note_zero_widths(text: &Text<'_>, notes: &mut Notes) {
    let zero_parameters = LazyCell::new(|| {
        let options = text
            .statements()
            .flat_map(|it| options(it.text).map(move |option| (it.text, option)));
        let zeros = options.filter(|(text, (.., value))| number(&text[value.clone()]) == Some(0.0));
        zeros
            .map(|(_, (_, name, _))| name)
            .collect::<HashSet<&str>>()
    });
    let is_zero = |(_, word): &(Range<usize>, &str)| {
        let bare = word.trim_matches(['{', '}', '\'', ' ']);
        number(bare).map_or_else(|| zero_parameters.contains(bare), |value| value == 0.0)
    };
    for statement in text.statements() {
        let pulse = arguments(statement, &["pulse"]);
        let (reading, remedy) = match [5, 6].map(|at| pulse.get(at).is_some_and(is_zero)) {
            [false, _] => continue,
            [true, false] => (
                "is read as a triangle, as in ngspice 46; older versions stay at the top",
                "give a width above 0",
            ),
            [true, true] => (
                "and period 0 is read as a step; ngspice 46 on its own gives triangles",
                "give the width and the period",
            ),
        };
        notes.add(
            statement.place,
            format_args!("a PULSE of width 0 {reading}"),
            remedy,
        );
    }
}

/// In LTspice, a time of `+1m` is that long after the one before.
fn with_absolute_times(statement: Statement<'_>, notes: &mut Notes) -> Result<Option<String>> {
    let text = statement.text;
    if !text.starts_with(['v', 'i']) || !text.contains('+') {
        return Ok(None);
    }
    let points = arguments(statement, &["pwl"]);
    let times = || points.iter().step_by(2);
    let is_relative = |(_, time): &&(Range<usize>, &str)| time.starts_with('+');
    // Some programs write a sign before every number.
    let has_signs = points.iter().all(|(_, word)| word.starts_with(['+', '-']));
    if has_signs || !times().skip(1).any(|time| is_relative(&time)) {
        return Ok(None);
    }
    let (mut now, mut edits) = (0.0, Vec::new());
    for time in times() {
        let unknown =
            || Error::input("a PWL with times such as `+1m` needs all of them to be numbers");
        now = number(time.1).ok_or_else(unknown)? + if is_relative(&time) { now } else { 0.0 };
        edits.push((time.0.clone(), format!("{now:e}")));
    }
    notes.add(
        statement.place,
        format_args!("a PWL's time with `+` is counted from the one before, as in LTspice; ngspice on its own counts from 0"),
        "write each time in full, with no sign",
    );
    Ok(Some(statement.edited(edits)))
}

/// Gives ngspice the width and the period of each PULSE. For one that is left out or 0, its
/// versions differ, and in version 46 so do V and I.
pub(super) fn spell_out_pulses(text: &mut Text<'_>) -> Result<()> {
    const NEVER: &str = "1e30";
    let transients = text.statements().filter(|it| it.keyword() == ".tran");
    let stops = transients.filter_map(|it| Words::new(it.text).nth(2).map(operand));
    let Some(stop) = stops.reduce(|one, other| format!("max({one},{other})")) else {
        return Ok(());
    };
    text.amend(|statement| {
        let pulse = arguments(statement, &["pulse"]);
        let is_given = |at: usize| {
            pulse
                .get(at)
                .and_then(|it| number(it.1))
                .is_some_and(|it| it != 0.0)
        };
        if pulse.len() < 2 || (is_given(5) && is_given(6)) {
            return Ok(None);
        }
        let [delay, rise, fall, width, period] =
            [2, 3, 4, 5, 6].map(|at| operand(pulse.get(at).map_or("0", |it| it.1)));
        let is_step = match pulse.len() {
            ..=5 => "1".into(),
            6 => "0".into(),
            _ => format!("({width}==0&&{period}==0)"),
        };
        // ngspice finds a pulse's corners to within 1e-7 of its width, so a triangle keeps a sliver
        // of a top, and of a bottom.
        let sliver = format!("max(1e-4*({rise}+{fall}),1e-8*{stop})");
        let times = [
            delay,
            rise,
            format!("{width}==0?max({fall}-2*{sliver},{fall}/2):{fall}"),
            format!("{is_step}?{stop}:({width}==0?{sliver}:{width})"),
            format!("{period}==0?{NEVER}:{period}"),
        ];
        let times = times.map(|time| format!(" {{{time}}}")).concat();
        let replaced = pulse[1].0.end..pulse[pulse.len().min(7) - 1].0.end;
        Ok(Some(statement.edited([(replaced, times)])))
    })
}
