//! Writes each element into the equations of the reduced circuit, and into what is saved.

use std::collections::HashMap;

use super::reduce::{Reduction, Term, Unknown};
use super::rows::{Entry, Rows};
use crate::reader::{Circuit, Node, Part, Probe};

/// An equation for each unknown, and a sum of variables for each probe. Each of the `islands`
/// gets an ohm to ground.
pub(super) fn stamp(circuit: &Circuit, reduction: &Reduction, islands: &[Node]) -> (Rows, Rows) {
    let mut stamper = Stamper {
        reduction,
        equations: Vec::with_capacity(2 * circuit.elements.len()),
        probes: Vec::with_capacity(circuit.probes.len()),
        current_probes: HashMap::new(),
    };
    for (probe, row) in circuit.probes.iter().zip(0..) {
        match *probe {
            Probe::Voltage(node) => add(
                &mut stamper.probes,
                row,
                reduction.voltage(node).iter().copied(),
                1.0,
            ),
            Probe::Current(element) => drop(stamper.current_probes.insert(element as u32, row)),
        }
    }
    for element in &circuit.elements {
        let ends = [element.plus, element.minus];
        match element.part {
            Part::Resistor { conductance } => {
                stamper.current(ends, reduction.across(ends, conductance))
            }
            Part::Vccs { control, gain } => stamper.current(ends, reduction.across(control, gain)),
            Part::Current { source } => stamper.current(ends, [(source as u32, 1.0)].into_iter()),
            Part::Capacitor { capacitance, .. } => stamper.charge(ends, capacitance),
            Part::Cccs { control, gain } => {
                stamper.current(ends, [(reduction.current(control), gain)].into_iter())
            }
            // The rest have equations of their own, or are the nonlinear solver's.
            _ => {}
        }
    }
    for ends in islands.iter().map(|&node| [node, Node::GROUND]) {
        stamper.current(ends, reduction.across(ends, 1.0));
    }
    for (unknown, row) in reduction.unknowns.iter().zip(0..) {
        if let Unknown::Current(element) = *unknown {
            stamper.branch(circuit, element, row);
        }
    }
    let equations = Rows::gather(reduction.unknowns.len(), stamper.equations);
    (
        equations,
        Rows::gather(circuit.probes.len(), stamper.probes),
    )
}

struct Stamper<'a> {
    reduction: &'a Reduction,
    equations: Vec<(u32, Entry)>,
    probes: Vec<(u32, Entry)>,
    /// The probe of each source whose current is saved.
    current_probes: HashMap<u32, u32>,
}

fn add(entries: &mut Vec<(u32, Entry)>, row: u32, terms: impl Iterator<Item = Term>, sign: f64) {
    terms.for_each(|(column, weight)| {
        entries.push((
            row,
            Entry {
                column,
                g: sign * weight,
                c: 0.0,
            },
        ))
    });
}

impl Stamper<'_> {
    /// The equations that a flow between two nodes enters, with its sign in each.
    fn sides(&self, ends: [Node; 2]) -> impl Iterator<Item = (u32, f64)> + use<> {
        let [leaves, enters] = ends.map(|node| self.reduction.equation(node));
        let sides = [leaves.zip(Some(1.0)), enters.zip(Some(-1.0))];
        sides
            .into_iter()
            .flatten()
            .filter(move |_| leaves != enters)
    }

    /// A current from the first node to the second.
    fn current(&mut self, ends: [Node; 2], terms: impl Iterator<Item = Term> + Clone) {
        for (row, sign) in self.sides(ends) {
            add(&mut self.equations, row, terms.clone(), sign);
        }
        if self.current_probes.is_empty() {
            return;
        }
        // What leaves a tied node comes through each source of the chain that holds it.
        for (mut node, sign) in ends.into_iter().zip([1.0, -1.0]) {
            while let Some(tie) = self.reduction.tie(node) {
                if let Some(&row) = self.current_probes.get(&tie.element) {
                    add(&mut self.probes, row, terms.clone(), -sign * tie.sign);
                }
                node = tie.to;
            }
        }
    }

    fn charge(&mut self, ends: [Node; 2], capacitance: f64) {
        for (row, sign) in self.sides(ends) {
            let terms = self.reduction.across(ends, sign * capacitance);
            terms.for_each(|(column, c)| self.equations.push((row, Entry { column, g: 0.0, c })));
        }
    }

    /// A voltage source or an inductor whose current is the unknown `row`.
    fn branch(&mut self, circuit: &Circuit, element: u32, row: u32) {
        let source = &circuit.elements[element as usize];
        let ends = [source.plus, source.minus];
        let current = [(circuit.sources.len() as u32 + row, 1.0)].into_iter();
        self.current(ends, current.clone());
        add(
            &mut self.equations,
            row,
            self.reduction.across(ends, 1.0),
            1.0,
        );
        add(
            &mut self.equations,
            row,
            self.reduction.set_by(source.part, 1.0),
            -1.0,
        );
        if let Part::Inductor { inductance, .. } = source.part {
            let (column, c) = (circuit.sources.len() as u32 + row, -inductance);
            self.equations.push((row, Entry { column, g: 0.0, c }));
        }
        if let Some(&probe) = self.current_probes.get(&element) {
            add(&mut self.probes, probe, current, 1.0);
        }
    }
}
