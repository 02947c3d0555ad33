//! Arguments of an instance that the engines take differently.

use super::{Notes, Simulator};
use crate::reader::outline::{Call, Definition, Outline};
use crate::reader::{Statement, Text};

pub(super) fn note_disagreements(text: &Text<'_>, simulator: Simulator, notes: &mut Notes) {
    // A large array has many instances, and none in doubt.
    if simulator == Simulator::Own && !text.statements().any(|it| may_be_in_doubt(it.text)) {
        return;
    }
    let outline = Outline::of(text);
    for caller in outline.in_use() {
        let definition = &outline.definitions[caller];
        for &statement in &definition.elements {
            let Some(call) = outline.call(statement, caller) else {
                continue;
            };
            let instance = Instance {
                statement,
                callee: &outline.definitions[call.definition],
                call,
                simulator,
            };
            instance.note_scope([definition, &outline.definitions[0]], notes);
            instance.note_multiplier(notes);
            instance.note_strays(notes);
        }
    }
}

fn may_be_in_doubt(text: &str) -> bool {
    let is_number = |value: &str| {
        let word = value.split_ascii_whitespace().next().unwrap_or_default();
        word.bytes()
            .all(|byte| byte.is_ascii_digit() || b".e+-".contains(&byte))
    };
    let is_in_doubt = |(at, _): (usize, &str)| {
        let key = text[..at].trim_end().rsplit([' ', '\t', ',', ':']).next();
        key == Some("m") || !is_number(&text[at + 1..])
    };
    text.starts_with('x') && text.match_indices('=').any(is_in_doubt)
}

struct Instance<'a> {
    statement: Statement<'a>,
    call: Call<'a>,
    callee: &'a Definition<'a>,
    simulator: Simulator,
}

impl Instance<'_> {
    /// In `X1 a s q={p}`, both the caller and `s` may have a `p`.
    fn note_scope(&self, callers: [&Definition<'_>; 2], notes: &mut Notes) {
        let arguments = &self.call.arguments;
        let is_passed_on = |name: &str| {
            let is_itself = |value: &str| value.trim_matches(['{', '}', '\'', ' ']) == name;
            arguments
                .iter()
                .any(|&(key, value)| key == name && is_itself(value))
        };
        for &(key, value) in arguments {
            let mut names = value.split(|c: char| !c.is_alphanumeric() && c != '_');
            let Some(name) = names.find(|&name| {
                name != key
                    && self.callee.parameters.contains(name)
                    && callers.iter().any(|it| it.parameters.contains(name))
                    && !is_passed_on(name)
            }) else {
                continue;
            };
            let reading = match self.simulator {
                Simulator::Own => "the caller's; ngspice takes the subcircuit's own",
                Simulator::Ngspice { .. } => "the subcircuit's own; builtin takes the caller's",
            };
            notes.add(
                self.statement.place,
                format_args!("in `{key}={value:.40}`, `{name}` is taken to be {reading}"),
                "rename one of the two parameters",
            );
        }
    }

    /// ngspice puts an instance's `m` in the place of any that its elements have.
    fn note_multiplier(&self, notes: &mut Notes) {
        let (reading, other) = match self.simulator {
            Simulator::Own => ("multiplies", "ngspice replaces it"),
            Simulator::Ngspice { as_hspice: false } => ("replaces", "builtin multiplies them"),
            Simulator::Ngspice { as_hspice: true } => return,
        };
        let has_multiplier = self.call.arguments.iter().any(|it| it.0 == "m");
        let inner = self.callee.first_multiplied.filter(|_| has_multiplier);
        if let Some(inner) = inner.filter(|_| !self.callee.parameters.contains("m")) {
            notes.add(
                self.statement.place,
                format_args!("this `m=` {reading} that of `{inner:.40}`; {other}"),
                "give `m` in one place only",
            );
        }
    }

    /// The other engines refuse these.
    fn note_strays(&self, notes: &mut Notes) {
        let mut keys = self.call.arguments.iter().map(|it| it.0);
        let stray = keys.find(|&key| key != "m" && !self.callee.parameters.contains(key));
        if let Some(key) = stray.filter(|_| self.simulator != Simulator::Own) {
            notes.add(
                self.statement.place,
                format_args!("the subcircuit has no parameter `{key:.40}`, so ngspice ignores it"),
                "check its spelling",
            );
        }
    }
}
