//! Faults that leave a circuit with no solution, whatever its values.

use super::floating::Floating;
use crate::Result;
use crate::engine::groups::Groups;
use crate::reader::{Circuit, Command, Element, Node, Part, Transistor};

pub(super) fn check(circuit: &Circuit, floating: &Floating) -> Result<()> {
    let mut needs: Vec<Need> = circuit
        .commands
        .iter()
        .map(|command| Need::of(command, circuit))
        .collect();
    needs.sort();
    check_loops(circuit, &needs)?;
    needs.first().map_or(Ok(()), |&strictest| {
        check_paths(circuit, strictest, floating)
    })
}

/// What may tie a node to ground, from the strictest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    DcPath,
    DcPathOrInitialCondition,
    AnyPath,
}

impl Need {
    fn of(command: &Command, circuit: &Circuit) -> Self {
        match command {
            Command::Tran(run) if run.from_initial_conditions => Self::AnyPath,
            Command::Tran(_) => Self::DcPathOrInitialCondition,
            Command::Ac(_) if circuit.ac_without_op => Self::AnyPath,
            Command::Ac(_) | Command::Op | Command::Dc(_) => Self::DcPath,
        }
    }
}

/// Nothing fixes the current round a loop of voltage sources, unless it controls one of them.
/// At DC, an inductor is a source of 0 V.
fn check_loops(circuit: &Circuit, needs: &[Need]) -> Result<()> {
    let at_dc = needs.iter().any(|&need| need != Need::AnyPath);
    let mut tied = Groups::new(circuit.node_count());
    let read = circuit.read_currents();
    let elements = || {
        let unread = circuit
            .elements
            .iter()
            .enumerate()
            .filter(|(index, _)| !read.contains(index));
        unread.map(|it| it.1)
    };
    let sources = elements().filter(|it| it.part.sets_voltage());
    let mut inductors = elements().filter(
        |it| matches!(it.part, Part::Inductor { inductance, .. } if at_dc || inductance == 0.0),
    );
    let refuse = |element: &Element, what: &str, help: &str| {
        let cause = format!("`{}` {what}", circuit.element_name(element));
        Err(circuit.error_at(element, cause).with_help(help))
    };
    let closes = |tied: &mut Groups, it: &Element| !tied.join(it.plus.index(), it.minus.index());
    let help = "remove one, or put a resistor in the loop";
    if let Some(last) = sources.clone().find(|it| closes(&mut tied, it)) {
        return refuse(last, "closes a loop of voltage sources", help);
    }
    if let Some(last) = inductors.clone().find(|it| closes(&mut tied, it)) {
        return refuse(
            last,
            "closes a loop of inductors and voltage sources, a short at DC",
            help,
        );
    }
    if circuit.initial.is_empty() || !needs.contains(&Need::DcPathOrInitialCondition) {
        return Ok(());
    }
    // The current that holds a node against an inductor has no bound, and would go on flowing.
    let mut held = Groups::new(circuit.node_count());
    sources.for_each(|it| _ = closes(&mut held, it));
    circuit
        .initial
        .iter()
        .for_each(|(node, _)| _ = held.join(0, node.index()));
    match inductors.find(|it| closes(&mut held, it)) {
        Some(last) => refuse(
            last,
            "shorts a voltage that `.ic` sets",
            "add `uic` to `.tran`",
        ),
        None => Ok(()),
    }
}

/// Each node needs a way for current to reach ground, and something that senses its voltage
/// against ground. A resistor is both; a G source is the first at its output and the second at
/// its control. A gate is neither, and a formula only senses what it reads.
fn check_paths(circuit: &Circuit, need: Need, floating: &Floating) -> Result<()> {
    let mut conducts = Groups::new(circuit.node_count());
    let mut senses = Groups::new(circuit.node_count());
    let mut join = |through: Option<[Node; 2]>, across: [Node; 2]| {
        through.map(|[plus, minus]| conducts.join(plus.index(), minus.index()));
        senses.join(across[0].index(), across[1].index());
    };
    for element in &circuit.elements {
        let ends = [element.plus, element.minus];
        match element.part {
            Part::Resistor { .. }
            | Part::Inductor { .. }
            | Part::Voltage { .. }
            | Part::Ccvs { .. }
            | Part::Diode { .. } => join(Some(ends), ends),
            Part::Cccs { .. } => join(Some(ends), [Node::GROUND; 2]),
            Part::BehaviouralVoltage { .. } | Part::BehaviouralCurrent { .. } => {
                let sensed = if element.part.sets_voltage() {
                    ends
                } else {
                    [Node::GROUND; 2]
                };
                join(Some(ends), sensed);
                circuit.for_each_input(element, |node| join(None, [node, Node::GROUND]));
            }
            Part::Mosfet { transistor } => {
                let Transistor { gate, bulk, .. } = circuit.transistors[transistor];
                let charged = (need == Need::AnyPath).then_some(gate);
                for node in ends.into_iter().chain(charged) {
                    join(Some([node, bulk]), [node, bulk]);
                }
                join(None, [gate, element.minus]);
            }
            Part::Capacitor { .. } if need == Need::AnyPath => join(Some(ends), ends),
            Part::Capacitor { .. } | Part::Current { .. } => {}
            Part::Vccs { control, .. } => join(Some(ends), control),
            Part::Vcvs { control, .. } => {
                join(Some(ends), ends);
                join(None, control);
            }
        }
    }
    let set = circuit.initial.iter().map(|(node, _)| node);
    let held: Vec<&Node> = match need {
        Need::DcPath => floating.nodes.iter().collect(),
        Need::DcPathOrInitialCondition => floating.nodes.iter().chain(set).collect(),
        Need::AnyPath => floating.islands.iter().collect(),
    };
    for &node in held {
        join(Some([node, Node::GROUND]), [node, Node::GROUND]);
    }
    let mut floats =
        |node: Node| conducts.find(node.index()) != 0 || senses.find(node.index()) != 0;
    for element in &circuit.elements {
        let mut floating = [element.plus, element.minus]
            .into_iter()
            .find(|&it| floats(it));
        circuit.for_each_input(element, |node| {
            floating = floating.or(floats(node).then_some(node))
        });
        if let Some(node) = floating {
            let path = if need == Need::AnyPath {
                "path"
            } else {
                "DC path"
            };
            let name = circuit.node_name(node);
            let cause = format!("node `{name}` is floating: it has no {path} to ground");
            let help =
                "check its spelling and its source, or tie it to ground with a large resistor";
            return Err(circuit.error_at(element, cause).with_help(help));
        }
    }
    Ok(())
}
