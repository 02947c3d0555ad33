//! The report's section on the layout: its picture, its sign-off, and what its wiring changes.

use serde::Serialize;

use super::page::{self, Cell, Figure, Page};
use super::pictures::{color_key, colors, top_speed};
use crate::Flow;
use crate::evaluate::Score;
use crate::plot::Chart;
use crate::silicon::{Extraction, Layout, SignOff, SignOffCheck};

/// A job's layout, and what follows from it.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct LaidOut {
    /// The mask.
    #[serde(flatten)]
    pub layout: Layout,
    /// Its checks.
    #[serde(flatten)]
    pub sign_off: SignOff,
    /// What its wiring does to H.
    pub extraction: Extraction,
    /// The flow's errors without the wiring and with it, if the true flow is known.
    pub scores: Option<[Score; 2]>,
    #[serde(skip)]
    pub(crate) flows: [Flow; 2],
}

pub(super) fn section(page: &mut Page, laid_out: &LaidOut) {
    let LaidOut {
        layout,
        sign_off,
        extraction,
        scores,
        flows,
    } = laid_out;
    page.section("Layout");
    page.paragraph(layout.to_string());
    let picture = Figure::new(
        layout.picture().into(),
        "The chip, one pixel, and a close view of its transistors",
        "",
    );
    page.figures(page::Layout::Whole, [picture]);

    page.heading("Sign-off");
    let row = |check: &SignOffCheck| {
        let result = check.pass.map_or("not run".into(), Cell::Mark);
        vec![
            check.name.into(),
            check.detail.clone().into(),
            result,
            check.faults.join("; ").into(),
        ]
    };
    page.table(
        &["Check", "With", "Result", "Faults"],
        sign_off.checks.iter().map(row),
    );

    page.heading("H before and after");
    page.paragraph(
        extraction.summary() + ". The components match, at the typical corner and 27 °C.",
    );
    page.figures(
        page::Layout::Pair,
        extraction.charts.iter().map(|it| Figure::of(it, "")),
    );
    page.code("extraction-text", &extraction.to_string());

    page.heading("The flow before and after");
    let top = top_speed(&flows[0]);
    let figure = |(index, title): (usize, &str)| {
        let caption = scores.map_or(String::new(), |it| {
            format!(
                "The mean error is {:.2}°, or {:.3} pixels.",
                it[index].aae, it[index].epe
            )
        });
        if flows[index].size().1 > 1 {
            return Figure::of(&Chart::picture(title, colors(&flows[index], top)), caption);
        }
        let speeds = (0..)
            .zip(flows[index].vx.values())
            .map(|(x, &vx)| (f64::from(x), f64::from(vx)));
        Figure::of(
            &Chart::new(title, "x (pixels)", "vx (pixels/frame)").line("", speeds),
            caption,
        )
    };
    let key = (flows[0].size().1 > 1).then(|| Figure::of(&color_key(top), ""));
    let both = ["The spec's model", "With the layout's wiring"]
        .into_iter()
        .enumerate()
        .map(figure);
    page.figures(page::Layout::Pair, both.chain(key));
}
