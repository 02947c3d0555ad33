//! Dot statements that only some simulators have, or that they take differently.

use super::Notes;
use crate::reader::{Statement, Text, Words, number};
use crate::{Error, Result, bail};

/// How many steps a transient has if it gives neither TSTEP nor TMAX.
const STEPS: u32 = 1000;

pub(super) fn in_plain_form(statement: Statement<'_>, notes: &mut Notes) -> Result<Option<String>> {
    if !statement.text.starts_with('.') {
        return Ok(None);
    }
    match statement.keyword() {
        ".tran" => with_step(statement, notes),
        // It lets LTspice's viewer name the currents of pins.
        ".backanno" => Ok(Some(String::new())),
        keyword @ (".meas" | ".measure" | ".four" | ".wave") => {
            notes.add(
                statement.place,
                format_args!("`{keyword}` is not evaluated"),
                "take the measurement from the output file",
            );
            Ok(Some(String::new()))
        }
        ".step" => Err(Error::input("`.step` is not supported by any engine")
            .with_help("write a deck for each value")),
        _ => Ok(None),
    }
}

/// LTspice writes `.tran TSTOP`, or a TSTEP of 0.
fn with_step(statement: Statement<'_>, notes: &mut Notes) -> Result<Option<String>> {
    let words: Vec<&str> = Words::new(statement.text).skip(1).collect();
    let is_modifier = |word: &&&str| matches!(**word, "startup" | "steady" | "nodiscard");
    if let Some(modifier) = words.iter().find(is_modifier) {
        bail!("LTspice's `{modifier}` is not supported by any engine");
    }
    let (flags, times): (Vec<&str>, Vec<&str>) = words.iter().partition(|&&word| word == "uic");
    let is_zero = |word: &str| number(word) == Some(0.0);
    let rest = match times[..] {
        [_] => &times[..],
        [step, ..] if is_zero(step) => &times[1..],
        _ => return Ok(None),
    };
    let step = match rest {
        [_, _, largest] if !is_zero(largest) => (*largest).to_owned(),
        _ => {
            notes.add(
                statement.place,
                format_args!("`.tran` gives no TSTEP, so 1/{STEPS} of the run is taken"),
                "give TSTEP: it spaces the saved points, and is the length of a PULSE's edge of 0",
            );
            let (stop, start) = (operand(rest[0]), operand(rest.get(1).unwrap_or(&"0")));
            format!("{{({stop}-{start})/{STEPS}}}")
        }
    };
    Ok(Some(format!(
        ".tran {step} {}",
        [rest, &flags].concat().join(" ")
    )))
}

/// A value as part of an expression.
pub(super) fn operand(word: &str) -> String {
    let inside = || {
        let bare = word.trim_matches('\'').replace('{', "(").replace('}', ")");
        format!("({bare})")
    };
    number(word).map_or_else(inside, |value| format!("({value:e})"))
}

pub(super) fn note_guesses(text: &Text<'_>, notes: &mut Notes) {
    let guess = text.statements().find(|it| it.text.starts_with(".nodeset"));
    if let Some(guess) = guess.filter(|_| text.statements().any(|it| it.skips_operating_point())) {
        notes.add(
            guess.place,
            format_args!("with `uic`, `.nodeset` gives initial voltages, as in ngspice; other simulators ignore it"),
            "give initial voltages with `.ic`",
        );
    }
}
