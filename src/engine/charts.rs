//! The charts of each kind of analysis.

use super::choice::{MOST_LINES, Panel, Quantity};
use super::sketch::Sketch;
use super::sweeps::Sweep;
use super::{Analysis, Deck};
use crate::plot::{Chart, Sheet};
use crate::spec::document::excerpt;
use crate::spec::units::with_prefix;

/// Up to this many charts stand one above another, and more in two columns.
const MOST_STACKED: usize = 4;
const STACKED_WIDTH: u32 = 960;
const PAIRED_WIDTH: u32 = 680;
const HEIGHT: u32 = 340;
/// The most characters of a name in a legend.
const LONGEST_NAME: usize = 40;

/// The deck's title, and then each analysis.
pub(super) fn sheet(deck: &Deck, sketches: &[Sketch]) -> Sheet {
    let is_dc = |sketch: &&Sketch| sketch.header.analysis() == Analysis::Dc;
    let sweeps = match sketches.iter().filter(is_dc).count() {
        0 => Vec::new(),
        // If some are in an included file or a script, there is no telling which is which.
        count => Some(Sweep::all_in(deck))
            .filter(|all| all.len() == count)
            .unwrap_or_default(),
    };
    let unswept = Sweep::default();
    let analyses = sketches.iter().map(|sketch| {
        let sweep = sweeps.get(sketch.ordinal).filter(|_| is_dc(&sketch));
        let charts = |panel| charts(sketch, panel, sweep.unwrap_or(&unswept));
        sketch.panels.iter().flat_map(charts).collect()
    });
    let analyses: Vec<Vec<(Chart, u32)>> = analyses.collect();
    let (columns, width) = match analyses.iter().map(Vec::len).sum() {
        ..=MOST_STACKED => (1, STACKED_WIDTH),
        _ => (2, PAIRED_WIDTH),
    };
    let title = deck.text().lines().next().unwrap_or_default();
    let title = excerpt(title.trim_start_matches(['*', ' ']));
    let mut sheet = Sheet::default();
    sheet.add(&[Chart::heading(&title, columns as u32 * width)], 1);
    for charts in analyses {
        let sized = |(chart, height): (Chart, u32)| chart.size(width, height);
        sheet.add(&Vec::from_iter(charts.into_iter().map(sized)), columns);
    }
    sheet
}

/// A panel's charts, each with its height.
fn charts(sketch: &Sketch, panel: &Panel, sweep: &Sweep) -> Vec<(Chart, u32)> {
    let Some(scale) = sketch.header.scale() else {
        return vec![levels(sketch, panel)];
    };
    let along = match sketch.header.analysis() {
        Analysis::Tran => "time (s)".into(),
        _ if sketch.is_spectrum() => "frequency (Hz)".into(),
        _ => sweep.axis().unwrap_or_else(|| scale.into()),
    };
    let axes = |title: &str, label: &str| {
        let chart = Chart::new(title, &along, label).prefixed_x();
        match sketch.is_spectrum() && sketch.reaches_above_zero() {
            true => chart.log_x(),
            false => chart,
        }
    };
    let (label, unit) = (panel.quantity.label(), panel.quantity.unit());
    let blanks = match sketch.header.analysis() {
        _ if sketch.header.is_complex() => {
            let decibels = format!("dB of 1 {unit}");
            let magnitude = axes(
                "AC: magnitude",
                &format!("magnitude ({})", decibels.trim_end()),
            );
            vec![magnitude, axes("AC: phase", "phase (°)")]
        }
        Analysis::Noise => vec![
            axes("Noise", "density (V or A per √Hz)")
                .log_y()
                .prefixed_y(),
        ],
        Analysis::Tran => vec![axes("Transient", label).prefixed_y()],
        _ => vec![axes("DC sweep", label).prefixed_y()],
    };
    let mut charts = Vec::new();
    for (part, blank) in blanks.into_iter().enumerate() {
        if let [pass] = &sketch.passes[..] {
            let add = |chart, &column: &usize| {
                curve(
                    chart,
                    &name(sketch, column),
                    sketch.trace(pass, column, part),
                )
            };
            charts.push(panel.columns.iter().fold(blank, add));
        } else {
            let of_vector = |&column| family(sketch, (column, part), blank.clone(), sweep);
            charts.extend(panel.columns.iter().map(of_vector));
        }
    }
    charts.into_iter().map(|chart| (chart, HEIGHT)).collect()
}

/// One vector's curve in each pass. Of more than there are colours, the first and the last are named.
fn family(sketch: &Sketch, (column, part): (usize, usize), blank: Chart, sweep: &Sweep) -> Chart {
    let title = format!("{}: {}", blank.title(), name(sketch, column));
    let (mut chart, count) = (blank.titled(&title), sketch.passes.len());
    let is_named = |at: usize| count <= MOST_LINES || at == 0 || at == count - 1;
    let passes = || sketch.passes.iter().enumerate();
    for (_, pass) in passes().filter(|(at, _)| !is_named(*at)) {
        let points = sketch.trace(pass, column, part).iter().copied();
        chart = match points.len() {
            1 => chart.points("", points).gray(),
            _ => chart.line("", points).gray(),
        };
    }
    for (_, pass) in passes().filter(|(at, _)| is_named(*at)) {
        let label = sweep.curve(pass.index);
        let label = label.unwrap_or_else(|| format!("sweep {}", pass.index + 1));
        chart = curve(chart, &label, sketch.trace(pass, column, part));
    }
    chart
}

/// A line, with a dot for each point that has no neighbour to be joined to.
fn curve(chart: Chart, label: &str, points: &[(f64, f64)]) -> Chart {
    let shows = |at: usize| points.get(at).is_some_and(|&point| chart.can_show(point));
    let is_lone = |&at: &usize| shows(at) && !shows(at.wrapping_sub(1)) && !shows(at + 1);
    let lone = Vec::from_iter((0..points.len()).filter(is_lone).map(|at| points[at]));
    // A magnitude of 0 has neither decibels nor a phase.
    let label = match (0..points.len()).any(shows) {
        true => label.into(),
        false => format!("{label}: no signal"),
    };
    // The value at 0 Hz must not stretch an axis on which it is not drawn.
    let shown = |(at, &(x, y)): (usize, &(f64, f64))| (x, if shows(at) { y } else { f64::NAN });
    let points = Vec::from_iter(points.iter().enumerate().map(shown));
    let chart = chart.line(&label, points);
    chart.points("", lone).same_color()
}

/// Single values, as a row each with the figure beside its name.
fn levels(sketch: &Sketch, panel: &Panel) -> (Chart, u32) {
    let value = |&column: &usize| {
        let mut passes = sketch.passes.iter();
        let point = passes.find_map(|pass| sketch.trace(pass, column, 0).first());
        point.map_or(f64::NAN, |point| point.1)
    };
    let row = |column: &usize| {
        let figure = with_prefix(value(column), panel.quantity.unit()).replace('-', "−");
        format!("{} = {}", name(sketch, *column), figure.trim_end())
    };
    let (title, label) = match (sketch.header.analysis(), panel.quantity) {
        (Analysis::NoiseTotal, Quantity::Other) => ("Noise over the band", "rms (V or A)"),
        (Analysis::NoiseTotal, quantity) => ("Noise over the band, rms", quantity.label()),
        (_, quantity) => ("Operating point", quantity.label()),
    };
    let chart = Chart::new(title, label, "").prefixed_x().y_down();
    let mut chart = chart.y_names(panel.columns.iter().map(row));
    for (row, value) in (0..).map(f64::from).zip(panel.columns.iter().map(value)) {
        chart = chart.line("", [(0.0, row), (value, row)]).color(0);
        chart = chart.points("", [(value, row)]).color(0);
    }
    (chart, 104 + 22 * panel.columns.len() as u32)
}

/// A long name keeps its end, which tells it from its neighbours in a hierarchy.
fn name(sketch: &Sketch, column: usize) -> String {
    let name = &sketch.header.vectors()[column];
    match name.char_indices().nth_back(LONGEST_NAME) {
        Some((start, _)) => format!("…{}", &name[start..]),
        None => name.clone(),
    }
}
