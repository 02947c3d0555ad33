//! LTspice's and PSpice's `if` and `limit`. ngspice lacks the first, and takes the second for a
//! random draw.

use crate::Result;
use crate::reader::macros::Macro;
use crate::reader::{Statement, Text};

/// Each function of three values, and what ngspice is given in its place.
const RENAMED: [(&str, &str); 2] = [("if", "ternary_fcn"), ("limit", "middle_of_three")];
const DEFINITION: &str = ".func middle_of_three(x,a,b) {max(min(a,b),min(max(a,b),x))}";

pub(super) fn spell_out(text: &mut Text<'_>) -> Result<()> {
    for (name, replacement) in RENAMED {
        let defines = |it: Statement<'_>| Macro::defined_by(it.text).is_some_and(|it| it.0 == name);
        let is_called = text.statements().any(|it| !calls(it.text, name).is_empty());
        if !is_called || text.statements().any(defines) {
            continue;
        }
        let mut owed = DEFINITION.contains(replacement).then_some(DEFINITION);
        text.amend(|statement| {
            let starts = calls(statement.text, name);
            let edits = starts
                .iter()
                .map(|&at| (at..at + name.len(), replacement.into()));
            Ok(match owed.take() {
                Some(definition) => Some(format!("{definition}\n{}", statement.edited(edits))),
                None => (!starts.is_empty()).then(|| statement.edited(edits)),
            })
        })?;
    }
    Ok(())
}

/// Where each call of `name` with three arguments begins.
fn calls(text: &str, name: &str) -> Vec<usize> {
    if !text.contains(name) {
        return Vec::new();
    }
    // What each open bracket follows, and the commas in it so far.
    let (mut open, mut starts) = (Vec::new(), Vec::new());
    for (at, mark) in text.match_indices(['(', ',', ')']) {
        match (mark, open.last_mut()) {
            ("(", _) => open.push((at, 0)),
            (",", Some((_, commas))) => *commas += 1,
            (")", _) => {
                let before = open
                    .pop()
                    .filter(|it| it.1 == 2)
                    .map(|it| text[..it.0].trim_end());
                let before = before.and_then(|it| it.strip_suffix(name));
                let is_whole = |it: &&str| {
                    !it.ends_with(|c: char| c.is_alphanumeric() || c == '_' || c == '.')
                };
                starts.extend(before.filter(is_whole).map(str::len));
            }
            _ => {}
        }
    }
    starts.sort_unstable();
    starts
}
