//! A subcircuit's parameter whose default is a random draw.
//!
//! ngspice makes a function of it, and so draws even for an instance that gives it a value.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::analyses::operand;
use crate::Result;
use crate::reader::outline::{Call, Outline};
use crate::reader::words::assignments;
use crate::reader::{Statement, Text, Words};

const DRAWS: [&str; 5] = ["agauss", "gauss", "aunif", "unif", "limit"];

/// Where any instance gives such a parameter, moves the draw to the instances that do not.
pub(super) fn move_to_instances(text: &mut Text<'_>) -> Result<()> {
    let is_heading = |it: &Statement<'_>| it.text.starts_with(".subckt");
    if text
        .statements()
        .filter(is_heading)
        .all(|it| drawn_defaults(it.text).is_empty())
    {
        return Ok(());
    }
    let mut amended = amendments(text);
    let mut indices = 0..;
    text.amend(|_| Ok(indices.next().and_then(|index| amended.remove(&index))))
}

/// The new text of each statement that needs it, by its index.
fn amendments(text: &Text<'_>) -> HashMap<usize, String> {
    let (outline, statements) = (Outline::of(text), text.statements().collect::<Vec<_>>());
    let mut calls: BTreeMap<usize, Vec<(usize, Call<'_>)>> = BTreeMap::new();
    for (caller, definition) in outline.definitions.iter().enumerate() {
        for (&element, &index) in definition.elements.iter().zip(&definition.positions) {
            if let Some(call) = outline.call(element, caller) {
                calls
                    .entry(call.definition)
                    .or_default()
                    .push((index, call));
            }
        }
    }
    let gives = |call: &Call<'_>, name: &str| call.arguments.iter().any(|it| it.0 == name);
    let mut amended = HashMap::new();
    for (callee, calls) in calls {
        let Some(index) = outline.definitions[callee].heading else {
            continue;
        };
        let heading = statements[index];
        let mut moved = drawn_defaults(heading.text);
        moved.retain(|(name, _)| calls.iter().any(|(_, call)| gives(call, name)));
        if moved.is_empty() {
            continue;
        }
        let zeros = moved.iter().map(|(_, value)| (value.clone(), "0".into()));
        amended.insert(index, heading.edited(zeros));
        for (index, call) in calls {
            let lacking = moved.iter().filter(|(name, _)| !gives(&call, name));
            let draws = lacking.map(|(name, value)| {
                let draw = operand(&heading.text[value.clone()]);
                format!(" {name}={{{draw}}}")
            });
            let draws: String = draws.collect();
            if !draws.is_empty() {
                amended.insert(index, statements[index].edited([]) + &draws);
            }
        }
    }
    amended
}

/// Each parameter of a `.subckt` whose default has a draw, and where that default is.
fn drawn_defaults(heading: &str) -> Vec<(&str, Range<usize>)> {
    let mut words = Words::new(heading);
    while words.positional().is_some() {}
    let pairs = words.rest().trim_start().trim_start_matches(')');
    let is_drawn = |value: &str| {
        let mut names = value.split(|c: char| !c.is_alphanumeric() && c != '_');
        value.contains('(') && names.any(|name| DRAWS.contains(&name))
    };
    let pairs = assignments(pairs).unwrap_or_default().into_iter();
    let located = pairs.filter(|it| is_drawn(it.1)).map(|(name, value)| {
        let start = value.as_ptr().addr() - heading.as_ptr().addr();
        (name, start..start + value.len())
    });
    located.collect()
}
