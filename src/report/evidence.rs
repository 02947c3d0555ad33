//! The report's sections on checks: verification, datasheet and yield.

use super::page::{Cell, Figure, Layout, Page};
use crate::silicon::{self, Datasheet};
use crate::study::YieldReport;
use crate::table::significant;
use crate::verify::{Check, Verification};

pub(super) fn verification(page: &mut Page, verification: &Verification) {
    page.section("Verification");
    page.paragraph(format!(
        "The theory, the netlist in the {} engine and the behavioural model start from one \
         description of the chip, and solve it by separate methods. An error is the largest at any \
         node, relative to the signal.",
        verification.engine_name
    ));
    let row = |check: &Check| {
        let place = check
            .node
            .as_ref()
            .map_or(String::new(), |node| format!(", worst at {node}"));
        vec![
            format!("{}{place}", check.description).into(),
            format!("{} × {}", check.size[0], check.size[1]).into(),
            significant(check.error, 3).into(),
            significant(check.tolerance, 3).into(),
            if check.judged {
                Cell::Mark(check.pass)
            } else {
                "not judged".into()
            },
        ]
    };
    let headings = ["Check", "Array", "Error", "Tolerance", "Result"];
    page.table(&headings, verification.checks.iter().map(row));
    verification.notes.iter().for_each(|note| page.note(note));
}

pub(super) fn datasheet(page: &mut Page, sheet: &Datasheet) {
    page.section("Datasheet");
    page.paragraph(format!(
        "The chip in the transistors of the kit {}, simulated in ngspice with calibrated biases. \
         Power and area are those of one pixel, which has {} transistors.",
        sheet.kit, sheet.transistors
    ));
    let row = |check: &silicon::Check| {
        let texts = check.cells().into_iter().map(Cell::from);
        texts
            .chain([check.pass.map_or("".into(), Cell::Mark)])
            .collect()
    };
    let headings = ["Figure", "Typical", "Worst", "At", "Limit", "Result"];
    page.table(&headings, sheet.checks.iter().map(row));
    if sheet.conditions.len() > 1 {
        let plot = Figure::new(sheet.plot(), "The error in H at each corner", "");
        page.figures(Layout::Pair, [plot]);
    }
    page.heading("In full");
    page.code("datasheet-text", &sheet.to_string());
}

pub(super) fn chip_yield(page: &mut Page, batch: &YieldReport) {
    page.section("Yield");
    page.paragraph(
        "Each chip is the behavioural model with its own draw of the spec's [mismatch], at the \
         spec's array size.",
    );
    page.code("yield-text", &batch.to_string());
    let plots = [
        (Some(batch.distribution_png()), "The errors of the chips"),
        (batch.costs_png(), "What each imperfection costs"),
        (
            batch.error_map_png(),
            "The worst chip's error at each pixel",
        ),
    ];
    let figure = |(png, description): (Option<_>, _)| Some(Figure::new(png?, description, ""));
    page.figures(Layout::Pair, plots.into_iter().filter_map(figure));
}
