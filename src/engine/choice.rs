//! Which of a plot's vectors to draw, and which of them share a panel.

use std::collections::HashMap;

use super::{Analysis, Header};
use crate::circuit::Name;
use crate::spec::document::{excerpt, suggestion};
use crate::{Error, add_new};

/// The most lines in a panel: there are no more colours.
pub(super) const MOST_LINES: usize = 9;
/// The most rows in a panel of single values.
const MOST_ROWS: usize = 24;
/// The most panels that a plot gets unless its vectors are named.
const MOST_PANELS: usize = 12;

/// The column and the pixel of each of the nets `PREFIX_X_Y`.
type Grid = Vec<(usize, [usize; 2])>;

/// What a vector measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Quantity {
    Voltage,
    Current,
    Other,
}

impl Quantity {
    /// The quantity of a vector, and the net or the source that it names.
    pub fn of(vector: &str) -> (Self, &str) {
        let inside = |opening| vector.strip_prefix(opening)?.strip_suffix(')');
        let source = inside("i(").or(vector.strip_suffix("#branch"));
        match (inside("v("), source) {
            // What a device reports of itself, and noise at an input, may be anything.
            (Some(net), _) if net.starts_with('@') || net == "inoise_total" => (Self::Other, net),
            (Some(net), _) => (Self::Voltage, net),
            (_, Some(source)) => (Self::Current, source),
            _ => (Self::Other, vector),
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
            Self::Voltage => "V",
            Self::Current => "A",
            Self::Other => "",
        }
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Voltage => "voltage (V)",
            Self::Current => "current (A)",
            Self::Other => "value",
        }
    }
}

/// Vectors that share an axis, by their columns.
#[derive(Debug)]
pub(super) struct Panel {
    pub quantity: Quantity,
    pub columns: Vec<usize>,
    family: String,
}

/// Whether the plot's vectors are named after the circuit's nets.
pub(super) fn has_nets(header: &Header) -> bool {
    use Analysis::{Ac, Dc, Op, Tran};
    matches!(header.analysis(), Op | Ac | Tran | Dc)
}

/// The column of a vector, or of the middle pixel of the nets that start with `name`.
pub(super) fn find(header: &Header, name: &str) -> Option<usize> {
    let is_named = |&column: &usize| {
        let (quantity, net) = Quantity::of(&header.vectors()[column]);
        quantity == Quantity::Voltage && Name::from(net).stem().eq_ignore_ascii_case(name)
    };
    let middle = || representatives(header).into_iter().find(is_named);
    header.column(name).ok().or_else(middle)
}

/// The refusal of a name that is none of `vectors`.
pub(super) fn unknown(name: &str, vectors: &[String]) -> Error {
    let plain = vectors.iter().map(|vector| match Quantity::of(vector) {
        (Quantity::Voltage, net) => net,
        _ => vector,
    });
    let (lower, mut plain) = (name.to_lowercase(), Vec::from_iter(plain));
    let wanted = match Quantity::of(&lower) {
        (Quantity::Voltage, net) => net,
        _ => &lower,
    };
    let mut help = suggestion(wanted, &plain);
    if plain.len() > MOST_ROWS && help.len() > 200 {
        plain.truncate(MOST_LINES);
        help = format!("the first of {} are {}", vectors.len(), plain.join(", "));
    }
    let cause = format!("the results hold no `{}` to show", excerpt(name));
    Error::input(cause).with_help(format!(
        "{help} (a deck with `.save` keeps only what that names)"
    ))
}

/// The panels for those of `show` that the plot has or, with none, for a legible few.
pub(super) fn panels(header: &Header, show: &[String]) -> Vec<Panel> {
    let room = header.scale().map_or(MOST_ROWS, |_| MOST_LINES);
    let is_chosen = !show.is_empty();
    let is_few = header.vectors().len() <= MOST_LINES;
    let mut columns = Vec::new();
    if is_chosen {
        add_new(&mut columns, show.iter().filter_map(|it| find(header, it)));
    } else if is_few {
        columns.extend(0..header.vectors().len());
    } else {
        columns = representatives(header);
        // An output first, and the insides of subcircuits last.
        columns.sort_by_key(|&column| {
            let (_, net) = Quantity::of(&header.vectors()[column]);
            (net.contains(['.', '#']), !net.contains("out"))
        });
    }
    // On an axis of decibels, signals of any size can be read together.
    let share_decibels = header.is_complex() && columns.len() <= MOST_LINES;
    let is_grouped = !is_chosen && !is_few && !share_decibels && header.scale().is_some();
    let mut panels: Vec<Panel> = Vec::new();
    for column in columns {
        let (quantity, net) = Quantity::of(&header.vectors()[column]);
        let family = if is_grouped { family(net) } else { "".into() };
        let is_its = |panel: &Panel| panel.quantity == quantity && panel.family == family;
        match panels.iter().rposition(is_its) {
            Some(at) if panels[at].columns.len() < room => panels[at].columns.push(column),
            Some(_) if !is_chosen => {}
            None if !is_chosen && panels.len() == MOST_PANELS => {}
            _ => panels.push(Panel {
                quantity,
                columns: vec![column],
                family,
            }),
        }
    }
    panels.sort_by_key(|panel| panel.quantity);
    panels
}

/// What the grids that belong in one panel have in common: `f000`, `f180` and `fzero` are a bank's
/// filters, and `vx` and `vy` a velocity. Nets on no grid share a panel too.
fn family(net: &str) -> String {
    let name = Name::from(net);
    match name.stem() {
        _ if name.pixel().is_none() => String::new(),
        "vx" | "vy" => "velocity".into(),
        stem => (stem.replace("zero", "0").split(char::is_numeric))
            .fold("_".into(), |all: String, part| all + part),
    }
}

/// In the plot's order, the middle one of each grid `PREFIX_X_Y`, and each vector that is on none.
/// What is inside a grid's subcircuits is left out.
fn representatives(header: &Header) -> Vec<usize> {
    let mut grids: HashMap<(Quantity, String), Grid> = HashMap::new();
    let mut columns = Vec::new();
    for (column, vector) in header.vectors().iter().enumerate() {
        let (quantity, net) = Quantity::of(vector);
        let is_on_grid = |instance: &str| Name::from(instance).pixel().is_some();
        if net.split('.').rev().skip(1).any(is_on_grid) {
            continue;
        }
        let name = Name::from(net);
        match name.pixel() {
            Some(pixel) => {
                let grid = grids.entry((quantity, name.stem().into()));
                grid.or_default().push((column, pixel));
            }
            None => columns.push(column),
        }
    }
    columns.extend(grids.values().filter_map(|grid| {
        let middle = [0, 1].map(|axis| {
            let places = || grid.iter().map(|(_, pixel)| pixel[axis]);
            let (low, high) = (places().min().unwrap_or(0), places().max().unwrap_or(0));
            low + (high - low).div_ceil(2)
        });
        let distance = |[x, y]: [usize; 2]| x.abs_diff(middle[0]).max(y.abs_diff(middle[1]));
        Some(grid.iter().min_by_key(|(_, pixel)| distance(*pixel))?.0)
    }));
    if columns.is_empty() {
        columns.extend(0..header.vectors().len());
    }
    columns.sort_unstable();
    columns
}
