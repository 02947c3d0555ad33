//! The one SPICE reader.
//!
//! `text` joins lines and follows includes, and `dialect` makes plain SPICE of the statements.
//! ngspice is given those. For the other engines, `parse` makes subcircuit definitions of them,
//! `link` finds what those in use name, and `flatten` expands them.
//! `library` keeps a kit's statements, to quote them.

mod commands;
mod controlled_text;
mod dc;
mod device_text;
mod devices;
mod dialect;
mod expression;
mod flatten;
mod formula;
mod functions;
mod item;
mod library;
mod link;
mod macros;
mod model;
mod options;
pub(crate) mod outline;
mod parameter;
mod parse;
mod passive_text;
mod random;
mod scope;
mod source;
mod text;
mod words;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::OnceLock;

use crate::engine::Deck;
use crate::expression::Expr;
use crate::{Error, Result, Warning};

pub(crate) use commands::{Command, Probe, Transient};
pub(crate) use dc::DcSweep;
pub(crate) use devices::{
    Card, DeviceOptions, DiodeKind, Formula, Operand, Settings, Transistor, TransistorKind,
};
pub(crate) use dialect::{Reading, Simulator, floating_warning};
pub use library::{Cards, Wanted};
pub(crate) use source::{Piece, Source};
pub use text::{Place, Statement, Text, file_argument};
pub use words::{Words, number};

/// A net of the flat circuit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Node(u32);

impl Node {
    pub(crate) const GROUND: Self = Self(0);

    /// From 0, which is ground, up to [`Circuit::node_count`].
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// What an element is. Its current flows from `plus` through it to `minus`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Part {
    Resistor {
        conductance: f64,
    },
    Capacitor {
        capacitance: f64,
        initial: Option<f64>,
    },
    Inductor {
        inductance: f64,
        /// The current that `ic=` gives.
        initial: Option<f64>,
    },
    Voltage {
        source: usize,
    },
    Current {
        source: usize,
    },
    Vcvs {
        control: [Node; 2],
        gain: f64,
    },
    Vccs {
        control: [Node; 2],
        gain: f64,
    },
    /// The `control` is the index of an element that has a branch current.
    Cccs {
        control: usize,
        gain: f64,
    },
    Ccvs {
        control: usize,
        gain: f64,
    },
    /// With an index into [`Circuit::formulas`].
    BehaviouralVoltage {
        formula: usize,
    },
    BehaviouralCurrent {
        formula: usize,
    },
    /// With an index into [`Circuit::diode_kinds`].
    Diode {
        kind: usize,
        copies: f64,
    },
    /// With an index into [`Circuit::transistors`].
    Mosfet {
        transistor: usize,
    },
}

impl Part {
    /// Whether it sets the voltage across itself, whatever current that takes.
    pub(crate) fn sets_voltage(self) -> bool {
        matches!(
            self,
            Self::Voltage { .. }
                | Self::Vcvs { .. }
                | Self::Ccvs { .. }
                | Self::BehaviouralVoltage { .. }
        )
    }

    /// Whether its current is a variable of its own, which can be saved or can control a source.
    pub(crate) fn has_branch(self) -> bool {
        self.sets_voltage() || matches!(self, Self::Inductor { .. })
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Element {
    pub(crate) plus: Node,
    pub(crate) minus: Node,
    pub(crate) part: Part,
    label: Label,
    place: Place,
}

/// A name within an instance. Full names are spelled out only on demand: most are never seen.
#[derive(Debug, Clone, Copy, Default)]
struct Label {
    /// An index into [`Circuit::instances`]; 0 is the top level.
    instance: u32,
    name: Name,
}

/// A range of [`Circuit::names`].
#[derive(Debug, Clone, Copy, Default)]
struct Name(u32, u32);

/// A circuit without hierarchy or parameters, and what its deck asks of it.
#[derive(Debug, Default)]
pub(crate) struct Circuit {
    pub(crate) elements: Vec<Element>,
    /// The files that the deck includes.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) sources: Vec<Source>,
    pub(crate) formulas: Vec<Formula>,
    pub(crate) shapes: Vec<Expr<usize>>,
    pub(crate) diode_kinds: Vec<DiodeKind>,
    pub(crate) transistors: Vec<Transistor>,
    pub(crate) transistor_kinds: Vec<TransistorKind>,
    pub(crate) device_options: DeviceOptions,
    /// The temperature of `.temp`.
    pub(crate) celsius: f64,
    pub(crate) commands: Vec<Command>,
    pub(crate) probes: Vec<Probe>,
    /// The voltages that `.ic` sets.
    pub(crate) initial: Vec<(Node, f64)>,
    /// The voltages that `.nodeset` gives, if a transient has `uic` or the circuit
    /// [needs Newton](Self::needs_newton); with no node, to all.
    pub(crate) guesses: Vec<(Option<Node>, f64)>,
    /// `.options substep`: the length of a sub-step after a corner, whatever its error.
    pub(crate) substep: Option<f64>,
    /// `.options noopac`: an AC analysis needs no operating point.
    pub(crate) ac_without_op: bool,
    pub(crate) warnings: Vec<Warning>,
    reading: Reading,
    names: String,
    nodes: Vec<Label>,
    /// The nets inside devices, in rising order.
    unsaved_nodes: Vec<Node>,
    instances: Vec<Label>,
    top_nodes: OnceLock<HashMap<String, Node>>,
    inner_nodes: OnceLock<HashMap<String, Node>>,
}

impl Circuit {
    /// Reads a deck, which need have no analysis. What is not supported is refused by name and line.
    pub(crate) fn parse(deck: &Deck) -> Result<Self> {
        let read = || {
            let mut text = Text::with_includes(deck, &[])?;
            let mut reading = Reading::of(&mut text, deck.title(), Simulator::Own)?;
            let flat = parse::parse(&text).and_then(|deck| flatten::flatten(deck, &text));
            let mut circuit = flat.map_err(|error| reading.explain(error))?;
            circuit.warnings.splice(..0, reading.warnings.drain(..));
            circuit.reading = reading;
            circuit.files = text.into_included();
            Ok(circuit)
        };
        read().map_err(|error| deck.blame(error))
    }

    /// Whether the linear solver cannot take its parts, its waveforms or its analyses.
    pub(crate) fn needs_newton(&self) -> bool {
        !(self.formulas.is_empty() && self.diode_kinds.is_empty() && self.transistors.is_empty())
            || self.sources.iter().any(Source::is_curved)
            || self.commands.iter().any(|it| matches!(it, Command::Dc(_)))
    }

    /// Calls `visit` on each net that an element reads, beside its ends.
    pub(crate) fn for_each_input(&self, element: &Element, mut visit: impl FnMut(Node)) {
        match element.part {
            Part::Vcvs { control, .. } | Part::Vccs { control, .. } => {
                control.into_iter().for_each(visit)
            }
            Part::Mosfet { transistor } => {
                let Transistor { gate, bulk, .. } = self.transistors[transistor];
                [gate, bulk].into_iter().for_each(visit);
            }
            Part::BehaviouralVoltage { formula } | Part::BehaviouralCurrent { formula } => {
                for operand in &self.formulas[formula].operands {
                    if let Operand::Voltage(node) = *operand {
                        visit(node);
                    }
                }
            }
            _ => {}
        }
    }

    /// The index of each element whose current controls a source.
    pub(crate) fn read_currents(&self) -> HashSet<usize> {
        let controls = self
            .elements
            .iter()
            .filter_map(|element| match element.part {
                Part::Cccs { control, .. } | Part::Ccvs { control, .. } => Some(control),
                _ => None,
            });
        let operands = self.formulas.iter().flat_map(|formula| &formula.operands);
        let read = operands.filter_map(|operand| match *operand {
            Operand::Current(element) => Some(element),
            _ => None,
        });
        controls.chain(read).collect()
    }

    /// How many nets there are, with ground.
    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Every net but ground.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = Node> + use<> {
        (1..self.nodes.len() as u32).map(Node)
    }

    /// The net of this name, such as `out` or `x1.mid`. Case is ignored.
    pub(crate) fn node(&self, name: &str) -> Option<Node> {
        let name = name.to_ascii_lowercase();
        if is_ground(&name) {
            return Some(Node::GROUND);
        }
        let index = |inner: bool| {
            let nodes = self.nodes();
            let nodes = nodes.filter(|node| (self.nodes[node.index()].instance != 0) == inner);
            nodes.map(|node| (self.node_name(node), node)).collect()
        };
        let top = self.top_nodes.get_or_init(|| index(false)).get(&name);
        let inner = || self.inner_nodes.get_or_init(|| index(true)).get(&name);
        top.or_else(|| name.contains('.').then(inner)?).copied()
    }

    /// A net's name as ngspice spells it: `x1.x2.mid`.
    pub(crate) fn node_name(&self, node: Node) -> String {
        self.path(self.nodes[node.index()])
    }

    /// An element's name as ngspice spells it: `r1`, or `r.x1.x2.r1`.
    pub(crate) fn element_name(&self, element: &Element) -> String {
        let path = self.path(element.label);
        match element.label.instance {
            0 => path,
            _ => format!("{:.1}.{path}", self.name(element.label.name)),
        }
    }

    /// An error at the line that made `element`.
    pub(crate) fn error_at(&self, element: &Element, cause: impl Into<String>) -> Error {
        self.locate(element, Error::input(cause))
    }

    /// Gives an error the file and line that made `element`.
    pub(crate) fn locate(&self, element: &Element, error: Error) -> Error {
        element.place.mark(error, &self.files)
    }

    /// The line that made `element`, as a warning begins with it.
    pub(crate) fn describe(&self, element: &Element) -> String {
        element.place.describe(&self.files)
    }

    /// Adds to a refusal what else may have caused it.
    pub(crate) fn explain(&self, error: Error) -> Error {
        self.reading.explain(error)
    }

    fn name(&self, Name(start, end): Name) -> &str {
        &self.names[start as usize..end as usize]
    }

    fn path(&self, label: Label) -> String {
        let mut path = match label.instance {
            0 => String::new(),
            instance => self.path(self.instances[instance as usize]) + ".",
        };
        path.push_str(self.name(label.name));
        path
    }
}

pub(crate) fn is_ground(name: &str) -> bool {
    matches!(name, "0" | "gnd")
}

/// The refusal of something that only a fuller simulator has.
fn unsupported(what: impl std::fmt::Display) -> Error {
    Error::input(format!("{what} is not supported by this engine")).with_help(
        "the builtin engine takes R, C, L, V, I, E, F, G, H, B, D and M \
         in op, DC, AC and transient; use --engine ngspice for the rest",
    )
}
