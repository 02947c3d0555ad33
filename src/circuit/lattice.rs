//! One filter or reference sheet: its cell, and an instance of that at each pixel.

use super::grid::{self, SIDES, Wire};
use super::{Builder, Subcircuit};
use crate::Chip;
use crate::design::mismatch::{Branch, Draws};
use crate::design::{Bank, Filter, Stage};
use crate::table::significant;

/// The port on each branch's + input, in the order of [`Branch::ALL`], and the branch's name.
const BRANCHES: [(&str, &str); 6] = [
    ("in", "in"),
    (SIDES[0], SIDES[0]),
    (SIDES[1], SIDES[1]),
    (SIDES[2], SIDES[2]),
    (SIDES[3], SIDES[3]),
    ("0", "leak"),
];

/// A filter of a chip, to be written with ideal or mismatched components.
pub(super) struct Lattice<'a> {
    pub chip: &'a Chip,
    pub filter: &'a Filter,
    draws: Option<Draws>,
}

impl<'a> Lattice<'a> {
    pub fn new(chip: &'a Chip, bank: &Bank, filter: &'a Filter) -> Self {
        let draws = chip.draws(Stage::Lattice(bank, filter));
        Self {
            chip,
            filter,
            draws,
        }
    }

    /// Defines the cell that `node` fills in, and places it between `input` and `output_X_Y`.
    pub fn write(&self, node: super::cell::Node, input: Wire, output: &str, netlist: &mut Builder) {
        let array = self.chip.array();
        let wiring = grid::node(
            input,
            output,
            grid::sides(array, output, (array.boundary, "0")),
        );
        let name = format!("cell_{}", self.filter.name);
        let mut cell = Subcircuit::new(&name, &grid::ports(&wiring), self.description());
        node(self, &mut cell);
        let errors = |x, y| Some(self.draws.map_or(Vec::new(), |it| self.errors(&it, x, y)));
        let cell = netlist.define(cell);
        grid::place_where(array, (output, &cell), &wiring, &errors, netlist);
    }

    fn description(&self) -> String {
        let (name, alpha) = (&self.filter.name, significant(self.filter.alpha, 6));
        if self.capacitance().is_none() {
            return format!("A node of the reference sheet {name}: alpha = {alpha}, no capacitor");
        }
        let [vx, vy] = self.filter.tuning().velocity.map(|v| significant(v, 6));
        let tau = significant(self.filter.tau, 6);
        format!(
            "A node of the filter {name}: alpha = {alpha}, tau = {tau} frames, tuned to ({vx}, {vy}) pixels a frame"
        )
    }

    pub fn capacitance(&self) -> Option<f64> {
        (self.filter.tau > 0.0).then_some(self.chip.circuit().capacitance.0)
    }

    pub fn saturation(&self) -> Option<f64> {
        self.chip.mismatch()?.saturation
    }

    /// The branches that a node inside the array has: the + port, the name and the transconductance.
    pub fn branches(&self) -> impl Iterator<Item = (Branch, &'static str, &'static str, f64)> {
        let mut inside = *self.chip.array();
        (inside.columns, inside.rows) = (3, 3);
        let named = Branch::ALL.into_iter().zip(BRANCHES);
        named.filter_map(move |(branch, (port, name))| {
            let weight = branch.weight(self.filter, &inside, 1, 1);
            let siemens = weight / self.chip.r_input(self.filter).0;
            (weight != 0.0).then_some((branch, port, name, siemens))
        })
    }

    /// The parameters of the mismatched cell at (x, y). A branch that an edge lacks has a gain of 0.
    fn errors(&self, draws: &Draws, x: usize, y: usize) -> Vec<(String, f64)> {
        let (mut errors, mut offset_current) = (Vec::new(), 0.0);
        let saturation = self.saturation();
        for (branch, _, name, siemens) in self.branches() {
            let part = draws.transconductor(branch, x, y);
            let is_present = branch.weight(self.filter, self.chip.array(), x, y) != 0.0;
            let gain = if is_present { part.gain } else { 0.0 };
            errors.push((format!("k_{name}"), gain));
            errors.extend(saturation.map(|_| (format!("v_{name}"), part.offset)));
            offset_current += gain * siemens * part.offset;
        }
        if saturation.is_none() {
            errors.push(("i_offset".into(), offset_current));
        }
        let capacitor = |_| ("k_c".into(), draws.capacitor(x, y));
        errors.extend(self.capacitance().map(capacitor));
        errors
    }
}
