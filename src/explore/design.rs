//! What the page shows of a design: its values, its drawing, its stability and its curves.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Serialize;

use super::controls::{Choice, Controls};
use crate::analysis::{require_stable, summarize};
use crate::plot::Chart;
use crate::report::cell::Drawing;
use crate::report::embedded;
use crate::report::theory::{energy_chart, gain_map, null_chart};
use crate::table::significant;
use crate::{Chip, Error, Result, Warning};

const CHART_SIZE: (u32, u32) = (560, 380);

/// The controls are given even for an impossible design, so that the page can show them.
#[derive(Serialize)]
pub(super) struct View {
    name: String,
    choices: BTreeMap<&'static str, Choice>,
    numbers: BTreeMap<&'static str, f64>,
    design: Option<Design>,
    error: Option<Error>,
}

#[derive(Serialize)]
struct Design {
    components: &'static str,
    stable: bool,
    stability: String,
    /// The headings, and then a row for each lattice.
    values: Vec<Vec<String>>,
    drawing: String,
    /// Each one's title and picture.
    charts: Vec<[String; 2]>,
    warnings: Vec<Warning>,
}

pub(super) fn view(controls: &Controls) -> Result<View> {
    let base = controls.base()?;
    let [dbx, dv, v0] = controls.sliders(&base);
    let design = controls
        .tuned(&base)
        .and_then(|chip| Design::of(&chip, controls.has_sliders()));
    Ok(View {
        name: base.spec().name(),
        choices: controls.choices.clone(),
        numbers: [
            ("dbx", dbx),
            ("dv", dv),
            ("v0", v0),
            ("speed", controls.speed()),
        ]
        .into(),
        error: design.as_ref().err().cloned(),
        design: design.ok(),
    })
}

impl Design {
    fn of(chip: &Chip, is_retuned: bool) -> Result<Self> {
        let (summary, bank) = (summarize(chip)?, &chip.banks()[0]);
        let headings = [
            &["Filter", "α", "τ (frames)"],
            summary.gain_names(),
            &["r", "R", "C"],
        ]
        .concat();
        let mut values = vec![headings.into_iter().map(String::from).collect()];
        values.extend(summary.lattices().map(|it| it.value_cells()));
        let margin = summary
            .filters
            .iter()
            .map(|it| it.stability.margin)
            .fold(f64::INFINITY, f64::min);
        let stability = match require_stable(chip) {
            Ok(()) => format!("Stable: the least margin is {}.", significant(margin, 3)),
            Err(error) => format!("Unstable: {}.", error.message()),
        };
        let first = &bank.filters()[0];
        let chart = |index: usize| match index {
            0 => Some(gain_map(bank, first)),
            1 => Some(energy_chart(bank)),
            _ => bank
                .reference()
                .map(|reference| null_chart(bank, reference)),
        };
        let picture = |chart: Chart| {
            [
                chart.title().into(),
                embedded("image/png", chart.size(CHART_SIZE.0, CHART_SIZE.1).png()),
            ]
        };
        let mut warnings = summary.warnings;
        warnings.extend((is_retuned && chip.is_scanned()).then(|| {
            Warning::new(
                "the components' figures were extracted for another tuning",
                "`kinetina handover` extracts them for this one",
            )
        }));
        Ok(Self {
            components: chip.components(),
            stable: summary.stable,
            stability,
            values,
            drawing: embedded("image/svg+xml", Drawing::of(chip, first).to_string()),
            charts: (0..3)
                .into_par_iter()
                .filter_map(chart)
                .map(picture)
                .collect(),
            warnings,
        })
    }
}
