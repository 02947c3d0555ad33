//! Faults that leave a circuit with no solution, whatever its values.

use super::floating::Floating;
use crate::Result;
use crate::engine::groups::Groups;
use crate::reader::{Circuit, Command, Node, Part};

pub(super) fn check(circuit: &Circuit, floating: &Floating) -> Result<()> {
    check_loops(circuit)?;
    let mut needs: Vec<Need> = circuit
        .commands
        .iter()
        .map(|command| Need::of(command, circuit))
        .collect();
    needs.sort();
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
            Command::Ac(_) | Command::Op => Self::DcPath,
        }
    }
}

fn check_loops(circuit: &Circuit) -> Result<()> {
    let mut tied = Groups::new(circuit.node_count());
    let mut sources = circuit
        .elements
        .iter()
        .filter(|element| element.part.sets_voltage());
    match sources.find(|source| !tied.join(source.plus.index(), source.minus.index())) {
        None => Ok(()),
        Some(source) => {
            let cause = format!(
                "`{}` closes a loop of voltage sources",
                circuit.element_name(source)
            );
            Err(circuit
                .error_at(source, cause)
                .with_help("remove one, or put a resistor in the loop"))
        }
    }
}

/// Each node needs a way for current to reach ground, and something that senses its voltage
/// against ground. A resistor is both; a G source is the first at its output and the second at
/// its control.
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
            Part::Resistor { .. } | Part::Voltage { .. } => join(Some(ends), ends),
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
        let control = match element.part {
            Part::Vcvs { control, .. } | Part::Vccs { control, .. } => control,
            _ => [Node::GROUND; 2],
        };
        if let Some(node) = [element.plus, element.minus]
            .into_iter()
            .chain(control)
            .find(|&n| floats(n))
        {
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
