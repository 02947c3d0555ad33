//! The kit's KLayout deck, which is what a shuttle runs.

use std::collections::BTreeMap;
use std::process::Command;

use super::SignOffCheck;
use super::tools::{Bench, file_name, unfinished};
use crate::Result;
use crate::silicon::handover::TOP;
use crate::silicon::layout::{Drawn, MASK};

const NAME: &str = "klayout";
const JOB: &str = "KLayout DRC";
const REPORT: &str = "klayout.xml";

pub(super) fn drc(bench: &Bench, drawn: &Drawn) -> Result<SignOffCheck> {
    let Some([program, deck]) = &bench.tools.klayout else {
        let wanted = drawn.signoff.klayout.as_ref();
        let detail = wanted.map_or("the kit file names no deck".into(), |it| {
            format!("the deck {} was not found", it.display())
        });
        return Ok(SignOffCheck {
            name: NAME,
            pass: None,
            detail,
            faults: Vec::new(),
        });
    };
    let mut command = Command::new(program);
    command.arg("-b").arg("-r").arg(deck);
    // Decks differ in what they call the top cell.
    let [input, report] = [MASK, REPORT].map(|it| bench.path(it).display().to_string());
    let usual = [
        ("input", &*input),
        ("report", &report),
        ("top_cell", TOP),
        ("topcell", TOP),
        ("thr", "1"),
    ];
    let own = drawn
        .signoff
        .klayout_variables
        .iter()
        .map(|(name, value)| (name.as_str(), value.as_str()));
    for (name, value) in usual.into_iter().chain(own) {
        command.arg("-rd").arg(format!("{name}={value}"));
    }
    let log = bench.run(JOB, &mut command)?;
    let report = bench.read(REPORT);
    // A deck that checked no rule names no category.
    if !report.contains("</report-database>") || !report.contains("<category>") {
        return Err(unfinished(JOB, &log));
    }
    let mut rules: BTreeMap<&str, (usize, &str, &str)> = BTreeMap::new();
    for item in report.split("<item>").skip(1) {
        let field = |tag: &str| {
            item.split_once(&format!("<{tag}>"))
                .and_then(|it| it.1.split('<').next())
                .unwrap_or_default()
        };
        rules
            .entry(field("category").trim_matches('\''))
            .or_insert((0, field("cell"), field("value")))
            .0 += 1;
    }
    let fault = |(rule, (count, cell, shape)): (&str, (usize, &str, &str))| {
        let corner = shape.split(['(', ';']).nth(1).unwrap_or_default();
        format!("the rule {rule}, in {count} places, the first in {cell} at ({corner})")
    };
    Ok(SignOffCheck::new(
        NAME,
        format!("KLayout and {}", file_name(deck)),
        rules.into_iter().map(fault).collect(),
    ))
}
