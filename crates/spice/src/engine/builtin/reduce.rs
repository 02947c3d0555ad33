//! Takes out of the equations each node whose voltage a V, E or H source sets.
//!
//! Such a node is tied to the source's other end: its voltage is a short sum of other variables,
//! and its currents join that end's equation. The source's own current is then no unknown.

use std::collections::HashMap;
use std::ops::Range;

use crate::reader::{Circuit, Node, Part, Probe};

/// Beyond these a source keeps its own equation. A large gain would magnify rounding.
const MAX_TERMS: usize = 8;
const MAX_GAIN: f64 = 1e3;
const MAX_CHAIN: u8 = 8;

/// A variable, and what it is multiplied by. The sources come first, then the unknowns.
pub(super) type Term = (u32, f64);

/// What an unknown is.
#[derive(Debug, Clone, Copy)]
pub(in crate::engine) enum Unknown {
    Voltage(Node),
    /// Through the element with this index.
    Current(u32),
}

/// The source that sets a node's voltage against another node.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tie {
    pub element: u32,
    pub to: Node,
    /// 1 if the tied node is the source's plus end, and else -1.
    pub sign: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Visit {
    #[default]
    Waiting,
    Open,
    Done,
}

#[derive(Debug, Clone, Default)]
struct Net {
    tie: Option<Tie>,
    equation: Option<u32>,
    terms: Range<u32>,
    chain: u8,
    visit: Visit,
}

pub(super) struct Reduction {
    pub unknowns: Vec<Unknown>,
    nets: Vec<Net>,
    terms: Vec<Term>,
    sources: u32,
    /// The variable of each inductor's current, and of each that controls a source, by element.
    currents: HashMap<usize, u32>,
}

impl Reduction {
    /// The circuit must have no loop of voltage sources.
    pub fn of(circuit: &Circuit) -> Self {
        let mut reduction = Self {
            unknowns: Vec::new(),
            nets: vec![Net::default(); circuit.node_count()],
            terms: Vec::with_capacity(circuit.node_count()),
            sources: circuit.sources.len() as u32,
            currents: HashMap::new(),
        };
        reduction.nets[0].visit = Visit::Done;
        reduction.keep_currents(circuit);
        reduction.choose_ties(circuit);
        let mut stack = Vec::new();
        for node in circuit.nodes() {
            stack.push(node);
            reduction.resolve(&mut stack, circuit);
        }
        reduction
    }

    /// The voltage of a node.
    pub fn voltage(&self, node: Node) -> &[Term] {
        let terms = &self.nets[node.index()].terms;
        &self.terms[terms.start as usize..terms.end as usize]
    }

    /// The unknown whose equation takes a node's currents; none if they flow to ground.
    pub fn equation(&self, node: Node) -> Option<u32> {
        self.nets[node.index()].equation
    }

    /// The variable of an inductor's current, or of one that controls a source.
    pub fn current(&self, element: usize) -> u32 {
        self.currents[&element]
    }

    pub fn tie(&self, node: Node) -> Option<Tie> {
        self.nets[node.index()].tie
    }

    /// `factor` times the voltage from one node to another.
    pub fn across(
        &self,
        [plus, minus]: [Node; 2],
        factor: f64,
    ) -> impl Iterator<Item = Term> + Clone {
        let scaled = |node, by: f64| {
            self.voltage(node)
                .iter()
                .map(move |&(at, weight)| (at, by * weight))
        };
        scaled(plus, factor).chain(scaled(minus, -factor))
    }

    /// `factor` times the voltage that a V, an E or an H sets.
    pub fn set_by(&self, part: Part, factor: f64) -> impl Iterator<Item = Term> {
        let (source, control, gain) = match part {
            Part::Voltage { source } => (Some((source as u32, factor)), [Node::GROUND; 2], 0.0),
            Part::Vcvs { control, gain } => (None, control, gain),
            Part::Ccvs { control, gain } => (
                Some((self.current(control), factor * gain)),
                [Node::GROUND; 2],
                0.0,
            ),
            _ => (None, [Node::GROUND; 2], 0.0),
        };
        source
            .into_iter()
            .chain(self.across(control, factor * gain))
    }

    fn keep_currents(&mut self, circuit: &Circuit) {
        let read = circuit.read_currents();
        for (index, element) in circuit.elements.iter().enumerate() {
            if matches!(element.part, Part::Inductor { .. }) || read.contains(&index) {
                self.currents
                    .insert(index, self.sources + self.unknowns.len() as u32);
                self.unknowns.push(Unknown::Current(index as u32));
            }
        }
    }

    fn choose_ties(&mut self, circuit: &Circuit) {
        let mut stays = vec![false; circuit.node_count()];
        stays[0] = true;
        for &(node, _) in &circuit.initial {
            stays[node.index()] = true;
        }
        // A current that charges a capacitor is a derivative. As an unknown, its error is controlled.
        if circuit
            .probes
            .iter()
            .any(|probe| matches!(probe, Probe::Current(_)))
        {
            for element in circuit
                .elements
                .iter()
                .filter(|e| matches!(e.part, Part::Capacitor { .. }))
            {
                stays[element.plus.index()] = true;
                stays[element.minus.index()] = true;
            }
        }
        for (source, element) in circuit
            .elements
            .iter()
            .zip(0..)
            .filter(|(e, _)| e.part.sets_voltage())
        {
            if self.currents.contains_key(&(element as usize)) {
                continue;
            }
            let ends = [
                (source.plus, source.minus, 1.0),
                (source.minus, source.plus, -1.0),
            ];
            match ends.into_iter().find(|(node, ..)| !stays[node.index()]) {
                Some((node, to, sign)) => {
                    stays[node.index()] = true;
                    self.nets[node.index()].tie = Some(Tie { element, to, sign });
                }
                None => self.unknowns.push(Unknown::Current(element)),
            }
        }
    }

    /// Expresses each node on the stack, after those that it depends on.
    fn resolve(&mut self, stack: &mut Vec<Node>, circuit: &Circuit) {
        while let Some(&node) = stack.last() {
            let net = &mut self.nets[node.index()];
            if net.visit == Visit::Done {
                stack.pop();
                continue;
            }
            net.visit = Visit::Open;
            let Some(tie) = net.tie else {
                self.keep(node);
                continue;
            };
            let part = circuit.elements[tie.element as usize].part;
            let needed = match part {
                Part::Vcvs { control, .. } => [tie.to, control[0], control[1]],
                _ => [tie.to; 3],
            };
            let visit = |other: &Node| self.nets[other.index()].visit;
            match needed.into_iter().find(|other| visit(other) != Visit::Done) {
                Some(other) if visit(&other) == Visit::Waiting => stack.push(other),
                // Feedback: the node depends on itself.
                Some(_) => self.keep(node),
                None => self.substitute(node, tie, part),
            }
        }
    }

    fn substitute(&mut self, node: Node, tie: Tie, part: Part) {
        let (mut sum, mut count) = ([(0, 0.0); MAX_TERMS], 0);
        let terms = self
            .voltage(tie.to)
            .iter()
            .copied()
            .chain(self.set_by(part, tie.sign));
        for term in terms {
            sum[count % MAX_TERMS] = term;
            count += 1;
        }
        let Net {
            equation, chain, ..
        } = self.nets[tie.to.index()];
        if count > MAX_TERMS || chain == MAX_CHAIN || sum.iter().any(|term| term.1.abs() > MAX_GAIN)
        {
            return self.keep(node);
        }
        self.finish(node, &sum[..count], equation);
        self.nets[node.index()].chain = chain + 1;
    }

    /// Makes a node an unknown, and so too the current of any source that was to set it.
    fn keep(&mut self, node: Node) {
        let untied = self.nets[node.index()].tie.take();
        self.unknowns
            .extend(untied.map(|tie| Unknown::Current(tie.element)));
        let unknown = self.unknowns.len() as u32;
        self.unknowns.push(Unknown::Voltage(node));
        self.finish(node, &[(self.sources + unknown, 1.0)], Some(unknown));
    }

    fn finish(&mut self, node: Node, voltage: &[Term], equation: Option<u32>) {
        let start = self.terms.len() as u32;
        self.terms.extend_from_slice(voltage);
        let net = &mut self.nets[node.index()];
        net.terms = start..self.terms.len() as u32;
        net.equation = equation;
        net.visit = Visit::Done;
    }
}
