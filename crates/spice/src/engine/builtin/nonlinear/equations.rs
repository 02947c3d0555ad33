//! The modified nodal equations of a circuit: `i(x) + dq(x)/dt = 0`.
//!
//! The variables are the nodes' voltages, the branches' currents, the sources, the time and the
//! number 1. The first two kinds are unknown, and each has the equation of its own number.

use std::collections::HashMap;

use super::graph::NONE;
use super::tape::Tape;
use crate::device::{Models, Mosfet};
use crate::engine::builtin::rows::{Entry, Rows};
use crate::reader::{Circuit, Element, Node, Operand, Part, Probe};

/// Where a transistor's gate is among its terminals.
pub(super) const GATE: usize = 1;

/// A part of the equations that is not linear.
#[derive(Clone, Copy)]
pub(super) enum Device {
    /// With the voltages of its drain, gate, source and bulk.
    Mosfet(Mosfet, [u32; 4]),
    Diode {
        kind: usize,
        copies: f64,
        ends: [u32; 2],
    },
    /// Its value is added to the first equation, and taken from the second.
    Formula { formula: usize, rows: [u32; 2] },
}

pub(super) struct Equations<'a> {
    pub circuit: &'a Circuit,
    pub models: &'a Models,
    pub linear: Rows,
    pub devices: Vec<Device>,
    /// The element that each device is.
    pub elements: Vec<&'a Element>,
    /// For each of the circuit's shapes that is used.
    pub tapes: HashMap<usize, Tape>,
    /// The element of each branch.
    branches: Vec<&'a Element>,
    /// The current of each element that has a branch.
    currents: Vec<u32>,
}

pub(super) fn voltage(node: Node) -> u32 {
    node.index() as u32
}

impl<'a> Equations<'a> {
    /// Each of the `islands` gets an ohm to ground.
    pub fn of(circuit: &'a Circuit, models: &'a Models, islands: &[Node]) -> Self {
        let mut equations = Self {
            circuit,
            models,
            linear: Rows::new(),
            devices: Vec::new(),
            elements: Vec::new(),
            tapes: HashMap::new(),
            branches: Vec::new(),
            currents: vec![NONE; circuit.elements.len()],
        };
        for (index, element) in circuit.elements.iter().enumerate() {
            if element.part.has_branch() {
                equations.currents[index] = equations.unknown_count() as u32;
                equations.branches.push(element);
            }
        }
        let mut stamps = Stamps(Vec::with_capacity(2 * circuit.elements.len()));
        for (index, element) in circuit.elements.iter().enumerate() {
            let device = equations.stamp(element, equations.currents[index], &mut stamps);
            equations.elements.extend(device.map(|_| element));
            equations.devices.extend(device);
        }
        for ends in islands.iter().map(|&node| [voltage(node), 0]) {
            stamps.add(ends, ends, 1.0, 0.0);
        }
        equations.linear = Rows::gather(equations.unknown_count(), stamps.0);
        for formula in &circuit.formulas {
            let record = || Tape::of(&circuit.shapes[formula.shape], formula.operands.len());
            equations.tapes.entry(formula.shape).or_insert_with(record);
        }
        equations
    }

    /// Adds what is linear of an element, and gives the rest.
    fn stamp(&self, element: &Element, current: u32, stamps: &mut Stamps) -> Option<Device> {
        let (ends, branch) = ([element.plus, element.minus].map(voltage), [current, 0]);
        if current != NONE {
            stamps.add(ends, branch, 1.0, 0.0);
            stamps.add(branch, ends, 1.0, 0.0);
        }
        let (rows, columns, g, c) = match element.part {
            Part::Resistor { conductance } => (ends, ends, conductance, 0.0),
            Part::Capacitor { capacitance, .. } => (ends, ends, 0.0, capacitance),
            Part::Inductor { inductance, .. } => (branch, branch, 0.0, -inductance),
            Part::Voltage { source } => (branch, [self.source(source), 0], -1.0, 0.0),
            Part::Current { source } => (ends, [self.source(source), 0], 1.0, 0.0),
            Part::Vcvs { control, gain } => (branch, control.map(voltage), -gain, 0.0),
            Part::Vccs { control, gain } => (ends, control.map(voltage), gain, 0.0),
            Part::Ccvs { control, gain } => (branch, [self.current(control), 0], -gain, 0.0),
            Part::Cccs { control, gain } => (ends, [self.current(control), 0], gain, 0.0),
            Part::BehaviouralVoltage { formula } => {
                let rows = [0, current];
                return Some(Device::Formula { formula, rows });
            }
            Part::BehaviouralCurrent { formula } => {
                let rows = ends;
                return Some(Device::Formula { formula, rows });
            }
            Part::Diode { kind, copies } => return Some(Device::Diode { kind, copies, ends }),
            Part::Mosfet { transistor } => {
                let others = &self.circuit.transistors[transistor];
                let terminals = [ends[0], voltage(others.gate), ends[1], voltage(others.bulk)];
                return Some(Device::Mosfet(self.models.mosfet(transistor), terminals));
            }
        };
        stamps.add(rows, columns, g, c);
        None
    }

    /// With ground, whose equation is empty.
    pub fn unknown_count(&self) -> usize {
        self.circuit.node_count() + self.branches.len()
    }

    /// The variable of the current through the element with this index.
    pub fn current(&self, element: usize) -> u32 {
        self.currents[element]
    }

    pub fn source(&self, index: usize) -> u32 {
        (self.unknown_count() + index) as u32
    }

    pub fn time(&self) -> u32 {
        self.source(self.circuit.sources.len())
    }

    pub fn one(&self) -> u32 {
        self.time() + 1
    }

    /// Every variable, with the unknowns and the sources at 0.
    pub fn variables(&self) -> Vec<f64> {
        [vec![0.0; self.one() as usize], vec![1.0]].concat()
    }

    /// None for a constant.
    pub fn operand(&self, operand: Operand) -> Option<u32> {
        match operand {
            Operand::Constant(_) => None,
            Operand::Voltage(node) => Some(voltage(node)),
            Operand::Current(element) => Some(self.current(element)),
            Operand::Time => Some(self.time()),
        }
    }

    pub fn probes(&self) -> Vec<u32> {
        let variable = |probe: &Probe| match *probe {
            Probe::Voltage(node) => voltage(node),
            Probe::Current(element) => self.current(element),
        };
        self.circuit.probes.iter().map(variable).collect()
    }

    /// The element whose current an unknown is; none for a voltage.
    pub fn branch(&self, unknown: u32) -> Option<&'a Element> {
        let index = (unknown as usize).checked_sub(self.circuit.node_count())?;
        Some(self.branches[index])
    }

    /// An unknown as a message names it.
    pub fn describe(&self, unknown: u32) -> String {
        match (
            self.branch(unknown),
            self.circuit.nodes().nth((unknown as usize).max(1) - 1),
        ) {
            (Some(element), _) => format!("`{}`", self.circuit.element_name(element)),
            (None, node) => {
                let name = self.circuit.node_name(node.unwrap_or(Node::GROUND));
                format!("node `{name}`")
            }
        }
    }

    /// The equations that a device adds to, some of which may be ground's.
    pub fn rows_of(device: &Device) -> &[u32] {
        match device {
            Device::Mosfet(_, terminals) => terminals,
            Device::Diode { ends: rows, .. } | Device::Formula { rows, .. } => rows,
        }
    }

    /// The variables that a device reads.
    pub fn columns_of(&self, device: &Device) -> impl Iterator<Item = u32> + Clone {
        let (own, operands): (&[u32], &[Operand]) = match device {
            Device::Formula { formula, .. } => (&[], &self.circuit.formulas[*formula].operands),
            _ => (Self::rows_of(device), &[]),
        };
        let read = operands.iter().filter_map(|&it| self.operand(it));
        own.iter().copied().chain(read)
    }
}

struct Stamps(Vec<(u32, Entry)>);

impl Stamps {
    /// Adds `g` and `c` times the difference of two variables to the first equation, and takes
    /// them from the second. Ground is left out of both.
    fn add(&mut self, rows: [u32; 2], columns: [u32; 2], g: f64, c: f64) {
        let signed = |[plus, minus]: [u32; 2]| {
            let both = [(plus, 1.0), (minus, -1.0)].into_iter();
            both.filter(move |it| it.0 != 0 && plus != minus)
        };
        for (row, row_sign) in signed(rows) {
            self.0.extend(signed(columns).map(|(column, sign)| {
                let (g, c) = (row_sign * sign * g, row_sign * sign * c);
                (row, Entry { column, g, c })
            }));
        }
    }
}
