//! The nets on a grid of pixels, and the placing of a cell at each.

use std::sync::Arc;

use super::{Block, Builder, Name, Subcircuit};
use crate::design::{Array, Filter};
use crate::spec::Boundary;

/// A cell's ports towards x - 1, x + 1, y - 1 and y + 1. A line has the first two.
pub(crate) const SIDES: [&str; 4] = ["left", "right", "above", "below"];

/// What the nets of a filter's nodes start with, such as `f045`.
pub(crate) fn prefix(filter: &Filter) -> String {
    format!("f{}", filter.name)
}

/// Every (x, y), row after row.
pub(crate) fn pixels(array: &Array) -> impl Iterator<Item = (usize, usize)> + use<> {
    let columns = array.columns;
    (0..array.rows).flat_map(move |y| (0..columns).map(move |x| (x, y)))
}

/// The net `stem_X_Y` of every pixel.
pub(crate) fn nets(array: &Array, stem: &str) -> impl Iterator<Item = Name> + use<> {
    let stem: Arc<str> = stem.into();
    pixels(array).map(move |(x, y)| Name::at(stem.clone(), x, y))
}

/// What a port is joined to, at every pixel.
#[derive(Debug, Clone)]
pub(crate) enum Wire {
    /// The pixel's own net with this stem.
    Own(Arc<str>),
    /// That of its neighbour on one of the [`SIDES`].
    Beside(Arc<str>, usize, Edge),
    /// One net for the whole array.
    Shared(Name),
}

/// What stands in for a neighbour past the edge, and the net that is ground for the signal.
pub(crate) type Edge = (Boundary, &'static str);
pub(crate) const MIRROR: Edge = (Boundary::Mirror, "0");

/// A wire for each of a cell's ports.
pub(crate) type Wiring<'a> = Vec<(&'a str, Wire)>;

impl Wire {
    pub fn own(stem: impl AsRef<str>) -> Self {
        Self::Own(stem.as_ref().into())
    }

    pub fn shared(net: impl Into<Name>) -> Self {
        Self::Shared(net.into())
    }

    pub fn ground() -> Self {
        Self::shared("0")
    }

    pub fn net(&self, array: &Array, x: usize, y: usize) -> Name {
        let (stem, side, (boundary, ground)) = match self {
            Self::Own(stem) => return Name::at(stem.clone(), x, y),
            Self::Shared(net) => return net.clone(),
            Self::Beside(stem, side, edge) => (stem.clone(), side, *edge),
        };
        let (mut place, axis) = ([x, y], side / 2);
        let (at, length) = (place[axis], [array.columns, array.rows][axis]);
        let (next, edge) = [(at + length - 1, 0), (at + 1, length - 1)][side % 2];
        match boundary {
            Boundary::Mirror if at == edge => {}
            Boundary::Grounded if at == edge => return ground.into(),
            Boundary::Mirror | Boundary::Grounded | Boundary::Ring => place[axis] = next % length,
        }
        Name::at(stem, place[0], place[1])
    }
}

/// Ports that go to the pixel's nets of the same names.
pub(crate) fn own<'a>(ports: impl IntoIterator<Item = &'a str>) -> Wiring<'a> {
    ports
        .into_iter()
        .map(|port| (port, Wire::own(port)))
        .collect()
}

/// Each of the array's [`SIDES`], on the neighbour's net `stem`.
pub(crate) fn sides(array: &Array, stem: &str, edge: Edge) -> Wiring<'static> {
    let wire = |side: usize| (SIDES[side], Wire::Beside(stem.into(), side, edge));
    (0..2 * array.axes()).map(wire).collect()
}

/// Only the sides to the right and below, so that each two-way link is placed once.
pub(crate) fn onward_sides(array: &Array, stem: &str) -> Wiring<'static> {
    sides(array, stem, MIRROR)
        .into_iter()
        .skip(1)
        .step_by(2)
        .collect()
}

/// A lattice node's ports `in` and `s`, and then `sides`.
pub(crate) fn node(input: Wire, output: &str, sides: Wiring<'static>) -> Wiring<'static> {
    [vec![("in", input), ("s", Wire::own(output))], sides].concat()
}

pub(crate) fn ports<'a>(wiring: &Wiring<'a>) -> Vec<&'a str> {
    wiring.iter().map(|(port, _)| *port).collect()
}

/// Defines `cell`, and places an instance `stem_X_Y` of it at each pixel.
pub(crate) fn place(
    array: &Array,
    stem: &str,
    cell: impl Into<Arc<Subcircuit>>,
    wiring: &Wiring,
    netlist: &mut Builder,
) {
    let cell = (stem, &netlist.define(cell));
    place_where(array, cell, wiring, &|_, _| Some(Vec::new()), netlist);
}

/// The parameters of the instance at (x, y), if there is to be one.
pub(crate) type Parameters<'a> = dyn Fn(usize, usize) -> Option<Vec<(String, f64)>> + 'a;

pub(crate) fn place_where(
    array: &Array,
    cell: (&str, &Arc<Subcircuit>),
    wiring: &Wiring,
    parameters: &Parameters,
    netlist: &mut Builder,
) {
    for (x, y) in pixels(array) {
        if let Some(parameters) = parameters(x, y) {
            place_at(array, (x, y), cell, wiring, &parameters, &mut netlist.top);
        }
    }
}

pub(crate) fn place_at(
    array: &Array,
    (x, y): (usize, usize),
    (stem, cell): (&str, &Arc<Subcircuit>),
    wiring: &Wiring,
    parameters: &[(String, f64)],
    top: &mut Block,
) {
    let nets = wiring
        .iter()
        .map(|(port, wire)| (*port, wire.net(array, x, y)));
    top.instance(
        Name::at(stem, x, y),
        cell,
        &nets.collect::<Vec<_>>(),
        parameters,
    );
}
