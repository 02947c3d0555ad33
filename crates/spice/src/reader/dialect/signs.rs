//! A minus sign straight after an operator, as in `2*-3^2`.
//!
//! ngspice makes it part of a number, so that the power applies to it. Before a name or a bracket
//! it moves to the wrong term: there `2*-p+1` is `2*p-1`.

use super::{Notes, Simulator};
use crate::reader::Statement;
use crate::reader::words::leading_number;

const OPERATORS: [char; 12] = ['*', '/', '+', '-', '^', '%', '?', ':', '<', '>', '&', '|'];

/// For ngspice, puts each such sign in brackets with its operand.
pub(super) fn bracketed(
    statement: Statement<'_>,
    simulator: Simulator,
    notes: &mut Notes,
) -> Option<String> {
    let text = statement.text;
    // Anything before these may be a net's name.
    let marks = [text.find('{'), text.find('\''), text.find('=')];
    let start = marks.into_iter().flatten().min()?;
    // ngspice has another parser for what varies, and a quotation is a path.
    if text.starts_with('b') || ["v(", "i(", "\""].iter().any(|mark| text.contains(mark)) {
        return None;
    }
    let mut edits = Vec::new();
    for (at, _) in text[start..].match_indices('-') {
        let (before, after) = (
            text[..start + at].trim_end(),
            text[start + at + 1..].trim_start(),
        );
        if !before.ends_with(OPERATORS)
            && !["==", "<=", ">=", "!="]
                .iter()
                .any(|it| before.ends_with(it))
        {
            continue;
        }
        let number = leading_number(after).map(|(_, rest)| rest);
        let Some(rest) = number.or_else(|| after_operand(after)) else {
            continue;
        };
        let is_power = |text: &str| text.starts_with('^') || text.starts_with("**");
        if is_power(rest.trim_start()) && !before.ends_with('^') && !before.ends_with("**") {
            let reading = match simulator {
                Simulator::Own => "after the power, so 2*-3^2 is -18; ngspice gives 18",
                Simulator::Ngspice { .. } => "before the power, so 2*-3^2 is 18; builtin gives -18",
            };
            notes.add(
                statement.place,
                format_args!("a sign that follows an operator applies {reading}"),
                "add brackets: 2*(-(3^2)) or 2*(-3)^2",
            );
        }
        if number.is_none() && simulator != Simulator::Own {
            let (sign, end) = (start + at, text.len() - rest.len());
            edits.extend([(sign..sign, "(".to_owned()), (end..end, ")".to_owned())]);
        }
    }
    edits.sort_by_key(|(place, _)| place.start);
    (!edits.is_empty()).then(|| statement.edited(edits))
}

/// What follows the name, call or brackets at the start of `text`.
fn after_operand(text: &str) -> Option<&str> {
    let rest = text.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
    if !rest.starts_with(['(', '{']) {
        return (rest.len() < text.len()).then_some(rest);
    }
    let mut depth = 0;
    let close = rest.bytes().position(|byte| {
        depth += i32::from(matches!(byte, b'(' | b'{')) - i32::from(matches!(byte, b')' | b'}'));
        depth == 0
    })?;
    Some(&rest[close + 1..])
}
