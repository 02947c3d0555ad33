//! The report's section that pictures each stage of the model.

use super::Motion;
use super::page::{Figure, Layout, Page};
use super::pictures::{gray, shared_scale, shrunk};
use crate::plot::encode_png;
use crate::spec::units::with_prefix;
use crate::table::significant;
use crate::{Chip, Plane};

/// The longest side of a stage's picture.
const TILE: u32 = 224;
/// The most pictures of one kind of stage; a comparison model can have hundreds.
const MAX_TILES: usize = 20;

type Stage = (String, Plane);

/// A lattice's kinds of stage: the start of their names, what they are, and their unit.
const KINDS: [(&str, &str, &str); 10] = [
    ("response", "the receptors' logarithm", ""),
    ("cancelled", "less the camera's fixed pattern", ""),
    ("retina", "after the retina", "V"),
    ("filter", "Each filter's output", "V"),
    (
        "difference",
        "The reference minus each filter, which is what is squared",
        "V",
    ),
    ("energy", "Each filter's output, squared and pooled", "V²"),
    (
        "component",
        "The velocity along each direction",
        "pixels/frame",
    ),
    ("null", "the pooled null of a still filter", ""),
    ("evidence", "the weight of each pixel's own velocity", ""),
    ("links", "the fill-in's links, weak at edges", ""),
];

pub(super) fn stages(page: &mut Page, motion: &Motion, chip: Option<&Chip>) {
    let (stages, moment) = match motion.is_line() {
        true => (
            &motion.glimpse.history.stages,
            "with position across and time downwards".into(),
        ),
        false => (
            &motion.glimpse.estimate.stages,
            format!("for the motion from {}", motion.frame),
        ),
    };
    if stages.is_empty() {
        return;
    }
    page.section("Stages");
    page.paragraph(format!("Each stage of the behavioural model, {moment}."));
    page.note("Red is positive and blue negative; from violet to yellow is from zero up.");
    let kinds: Vec<&[Stage]> = stages.chunk_by(|a, b| kind(&a.0) == kind(&b.0)).collect();
    for row in kinds.chunk_by(|a, b| a.len() == 1 && b.len() == 1) {
        let is_lattice = chip.is_some();
        match row {
            [group @ [_, _, ..]] => match differences(group) {
                Some(differences) => family(page, &differences, is_lattice),
                None => family(page, group, is_lattice),
            },
            _ => page.figures(
                Layout::Tiles,
                row.iter().map(|one| single(&one[0], is_lattice)),
            ),
        }
    }
}

/// `filter` for `filter_045`.
fn kind(stage: &str) -> &str {
    stage.split('_').next().unwrap_or(stage)
}

/// What a stage is, and its unit.
fn meaning(stage: &str, is_lattice: bool) -> (String, &'static str) {
    let known = KINDS.iter().find(|(start, ..)| stage.starts_with(start));
    match known.filter(|_| is_lattice) {
        Some(&(_, meaning, unit)) => (meaning.into(), unit),
        None => (kind(stage).into(), ""),
    }
}

/// Beside a reference sheet the filters all look alike, and their signal is the difference.
fn differences(group: &[Stage]) -> Option<Vec<Stage>> {
    let ((name, reference), filters) = group.split_last()?;
    let difference = |(name, output): &Stage| {
        let (width, height) = output.size();
        let plane = Plane::from_fn(width, height, |x, y| reference[(x, y)] - output[(x, y)]);
        (name.replace("filter", "difference"), plane)
    };
    name.starts_with("filter_ref")
        .then(|| filters.iter().map(difference).collect())
}

fn span((low, high): (f64, f64), unit: &str) -> String {
    let show = |value: f64| match (significant(value, 2), unit) {
        (digits, "V") => with_prefix(digits.parse().unwrap_or(value), unit),
        (digits, _) => format!("{digits} {unit}").trim_end().into(),
    };
    match low == -high {
        true => format!("±{}", show(high)),
        false => format!("0 to {}", show(high)),
    }
}

/// Stages of one kind, on one scale.
fn family(page: &mut Page, group: &[Stage], is_lattice: bool) {
    let shown = &group[..group.len().min(MAX_TILES)];
    let planes: Vec<&Plane> = shown.iter().map(|(_, plane)| plane).collect();
    let ((colors, ends), (meaning, unit)) =
        (shared_scale(&planes), meaning(&group[0].0, is_lattice));
    let part = match group.len() > MAX_TILES {
        true => format!("; the first {MAX_TILES} of {}", group.len()),
        false => String::new(),
    };
    page.heading(&format!("{meaning} ({}{part})", span(ends, unit)));
    let tile = |(stage, plane): &Stage| {
        let (name, picture) = (stage.replace('_', " "), colors.paint(plane, ends));
        Figure::new(encode_png(&shrunk(picture, TILE)), &name, name.clone())
    };
    page.figures(Layout::Tiles, shown.iter().map(tile));
}

fn single((stage, plane): &Stage, is_lattice: bool) -> Figure {
    let name = stage.replace('_', " ");
    if stage == "input" {
        return Figure::new(encode_png(&shrunk(gray(plane), TILE)), &name, name.clone());
    }
    let ((colors, ends), (meaning, unit)) = (shared_scale(&[plane]), meaning(stage, is_lattice));
    let caption = match (is_lattice, stage.ends_with('b')) {
        (true, true) => format!("{meaning}, second bank"),
        (true, false) if meaning != kind(stage) => meaning,
        _ => name.clone(),
    };
    let png = encode_png(&shrunk(colors.paint(plane, ends), TILE));
    Figure::new(png, &name, format!("{caption}: {}", span(ends, unit)))
}
