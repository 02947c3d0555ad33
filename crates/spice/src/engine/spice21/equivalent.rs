//! Nodal equations as resistors, capacitors and source followers.
//!
//! Two nodes that pull on each other with conductances p > q are a resistor of q, and a follower of
//! transconductance p - q whose source is the node that is pulled harder. Whatever is left of a
//! node's own admittance goes to ground. Any of these but a follower may be negative.

use std::collections::BTreeSet;

use num_complex::Complex64;
use spice21::analysis::AcOptions;
use spice21::circuit::Ckt;
use spice21::{
    Capacitor, Circuit, Def, Instance, Mos, Mos1InstParams, Mos1Model, MosPorts, Options, Resistor,
    Vsrc, def::Defines, instance::Comp,
};

use crate::engine::builtin::{Entry, Rows};

const GROUND: &str = "";
const UPPER_RAIL: &str = "upper";
const LOWER_RAIL: &str = "lower";
const INPUT: &str = "input";
const TRANSISTOR_SIZE: &str = "square";
/// The rails are far enough from 0 V to saturate transistors of this threshold.
const RAIL_VOLTS: f64 = 0.5;
const THRESHOLD_VOLTS: f64 = -0.25;
/// spice21 moves a voltage by at most 1 V in each of a few steps, so answers are kept small.
const DRIVE: f64 = 1e-6;

/// A circuit whose answer at 1 Hz is that of the equations at their own frequency, since spice21
/// takes whole hertz only. Its largest admittance is about 1 S, to suit fixed tolerances.
pub(super) struct Equivalent {
    circuit: Circuit,
    /// The volts of the answer for a volt of this circuit's.
    volts: f64,
    nodes: usize,
}

fn entry(matrix: &Rows, row: usize, column: usize) -> Entry {
    let entries = matrix.row(row);
    let found = entries.binary_search_by_key(&column, |entry| entry.column as usize);
    found.map_or(Entry::default(), |at| entries[at])
}

/// Whether a capacitor carries another node's voltage to the node `row`, and not the reverse.
pub(super) fn has_one_way_capacitor(matrix: &Rows, row: usize) -> bool {
    let differs = |own: &Entry| {
        let reverse = entry(matrix, own.column as usize, row);
        (own.c - reverse.c).abs() > 1e-12 * own.c.abs()
    };
    matrix.row(row).iter().any(differs)
}

/// Each pair of nodes of which either pulls on the other.
fn linked_pairs(matrix: &Rows) -> BTreeSet<(usize, usize)> {
    let mut pairs = BTreeSet::new();
    for (node, row) in matrix.iter().enumerate() {
        let others = row.iter().map(|entry| entry.column as usize);
        let others = others.filter(|&other| other != node);
        pairs.extend(others.map(|other| (node.min(other), node.max(other))));
    }
    pairs
}

impl Equivalent {
    /// For `(G + jωC) x = currents`, where C is symmetric and some current is not zero.
    pub fn of(matrix: &Rows, omega: f64, currents: &[Complex64]) -> Self {
        let largest = |sizes: &mut dyn Iterator<Item = Complex64>| {
            sizes.map(Complex64::norm).fold(0.0, f64::max)
        };
        let siemens = largest(&mut matrix.entries.iter().map(|it| it.admittance(omega)));
        let amperes = largest(&mut currents.iter().copied()) / DRIVE;
        let mut built = Self {
            circuit: Circuit::default(),
            volts: amperes / siemens,
            nodes: matrix.len(),
        };
        // Declared first, so that the nodes come first in the results, in order.
        built.circuit.signals = (0..built.nodes).map(|node| node.to_string()).collect();
        built.add_sources();
        let pull = |on: usize, by: usize| -entry(matrix, on, by).admittance(omega) / siemens;
        let names = built.circuit.signals.clone();
        let mut to_ground: Vec<Complex64> = (0..built.nodes).map(|at| -pull(at, at)).collect();
        for (one, other) in linked_pairs(matrix) {
            let (follower, leader) = match pull(one, other).re > pull(other, one).re {
                true => (one, other),
                false => (other, one),
            };
            let shared = pull(leader, follower);
            built.add_admittance([&names[one], &names[other]], shared);
            to_ground[leader] -= shared;
            to_ground[follower] -= shared;
            let gm = pull(follower, leader).re - shared.re;
            if gm > 0.0 {
                built.add_follower(&names[leader], &names[follower], gm);
                to_ground[follower] -= gm;
            }
        }
        for ((name, current), to_ground) in names.iter().zip(currents).zip(to_ground) {
            // From 1 V, an admittance gives a current of any phase.
            let drive = current / amperes;
            built.add_admittance([name, INPUT], drive);
            built.add_admittance([name, GROUND], to_ground - drive);
        }
        built
    }

    fn add(&mut self, part: Comp) {
        self.circuit.comps.push(Instance { comp: Some(part) });
    }

    fn define(&mut self, definition: Defines) {
        let defines = Some(definition);
        self.circuit.defs.push(Def { defines });
    }

    fn add_sources(&mut self) {
        for (net, dc, acm) in [
            (UPPER_RAIL, RAIL_VOLTS, 0.0),
            (LOWER_RAIL, -RAIL_VOLTS, 0.0),
            (INPUT, 0.0, 1.0),
        ] {
            self.add(Comp::V(Vsrc {
                name: format!("v_{net}"),
                p: net.into(),
                n: GROUND.into(),
                dc,
                acm,
            }));
        }
        self.define(Defines::Mos1inst(Mos1InstParams {
            name: TRANSISTOR_SIZE.into(),
            ..Default::default()
        }));
    }

    fn add_admittance(&mut self, [p, n]: [&str; 2], siemens: Complex64) {
        if siemens.re != 0.0 {
            self.add(Comp::R(Resistor {
                p: p.into(),
                n: n.into(),
                g: siemens.re,
                ..Default::default()
            }));
        }
        if siemens.im != 0.0 {
            self.add(Comp::C(Capacitor {
                p: p.into(),
                n: n.into(),
                c: siemens.im / std::f64::consts::TAU,
                ..Default::default()
            }));
        }
    }

    /// Adds a depletion transistor that gives its source `gm (v(gate) - v(source))`, and a twin that
    /// sinks its bias. By symmetry every node then stays at 0 V through each of Newton's steps;
    /// with any other load, those do not converge on a long line.
    fn add_follower(&mut self, gate: &str, source: &str, gm: f64) {
        let model = format!("{gate}_to_{source}");
        self.define(Defines::Mos1model(Mos1Model {
            name: model.clone(),
            vt0: Some(THRESHOLD_VOLTS),
            kp: Some(gm / -THRESHOLD_VOLTS),
            is: Some(0.0),
            js: Some(0.0),
            ..Default::default()
        }));
        for [d, g, s] in [[UPPER_RAIL, gate, source], [source, LOWER_RAIL, LOWER_RAIL]] {
            let [d, g, s, b] = [d, g, s, s].map(String::from);
            self.add(Comp::M(Mos {
                name: format!("{model}_{d}"),
                model: model.clone(),
                params: TRANSISTOR_SIZE.into(),
                ports: Some(MosPorts { d, g, s, b }),
            }));
        }
    }

    /// The voltages of the equations' nodes. This writes files in the working directory.
    pub fn solve(self) -> Option<Vec<Complex64>> {
        let options = Options {
            gmin: 0.0,
            reltol: 1e-7,
            ..Options::default()
        };
        let sweep = AcOptions {
            fstart: 1,
            fstop: 1,
            npts: 1,
        };
        let circuit = Ckt::from_proto(self.circuit).ok()?;
        let results = spice21::ac(circuit, Some(options), Some(sweep)).ok()?;
        let voltages = results.data.first()?.get(..self.nodes)?.iter();
        Some(
            voltages
                .map(|v| Complex64::new(v.re, v.im) * self.volts)
                .collect(),
        )
    }
}
