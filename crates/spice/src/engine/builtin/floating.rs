//! Nodes that only capacitors connect to the rest, as in an extracted netlist.
//!
//! Their voltage at DC could be anything, and nothing else depends on it, so it is taken to be 0.

use crate::Warning;
use crate::engine::groups::Groups;
use crate::reader::{Circuit, Command, Node, Part, floating_warning};

#[derive(Default)]
pub(super) struct Floating {
    /// One of each group that resistors and inductors join.
    pub nodes: Vec<Node>,
    /// Those of them whose group has no `.ic`.
    pub unset: Vec<Node>,
    /// One of each group that not even a capacitor connects. Grounding it draws no current.
    pub islands: Vec<Node>,
    pub warning: Option<Warning>,
}

impl Floating {
    pub fn of(circuit: &Circuit) -> Self {
        // Whatever anything but an R, an L or a C touches goes with ground.
        let mut groups = Groups::new(circuit.node_count());
        let mut capacitors = Vec::new();
        for element in &circuit.elements {
            let ends = [element.plus, element.minus];
            let mut anchor = |nodes: &[Node]| {
                for node in nodes {
                    groups.join(0, node.index());
                }
            };
            match element.part {
                Part::Capacitor { capacitance, .. } => capacitors.push((element, capacitance)),
                Part::Resistor { .. } | Part::Inductor { .. } => {
                    groups.join(ends[0].index(), ends[1].index());
                }
                _ => {
                    anchor(&ends);
                    circuit.for_each_input(element, |node| anchor(&[node]));
                }
            }
        }
        let mut is_met = vec![false; circuit.node_count()];
        is_met[0] = true;
        let mut found = Vec::new();
        for &(capacitor, _) in &capacitors {
            for node in [capacitor.plus, capacitor.minus] {
                if !std::mem::replace(&mut is_met[groups.find(node.index())], true) {
                    found.push((node, capacitor));
                }
            }
        }
        if found.is_empty() {
            return Self::default();
        }
        let mut is_set = vec![false; circuit.node_count()];
        for (node, _) in &circuit.initial {
            is_set[groups.find(node.index())] = true;
        }
        let nodes: Vec<Node> = found.iter().map(|it| it.0).collect();
        let mut unset = nodes.clone();
        unset.retain(|node| !is_set[groups.find(node.index())]);
        for (capacitor, _) in capacitors.iter().filter(|it| it.1 != 0.0) {
            groups.join(capacitor.plus.index(), capacitor.minus.index());
        }
        let mut islands = nodes.clone();
        islands.retain(|node| groups.join(0, node.index()));
        let assumed = |command: &Command| match command {
            Command::Tran(run) if run.from_initial_conditions => &islands,
            Command::Ac(_) if circuit.ac_without_op => &islands,
            Command::Tran(_) => &unset,
            Command::Ac(_) | Command::Op | Command::Dc(_) => &nodes,
        };
        let assumed = circuit
            .commands
            .iter()
            .map(assumed)
            .max_by_key(|it| it.len());
        let warning = assumed.and_then(|assumed| {
            let (node, capacitor) = found.iter().find(|it| Some(&it.0) == assumed.first())?;
            let (place, name) = (circuit.describe(capacitor), circuit.node_name(*node));
            Some(floating_warning(&place, &name, assumed.len()))
        });
        Self {
            nodes,
            unset,
            islands,
            warning,
        }
    }
}
