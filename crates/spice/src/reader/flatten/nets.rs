//! Decides which nets of a subcircuit each of its instances has to itself.

use std::collections::HashMap;

use crate::reader::parse::{Hierarchy, store};
use crate::reader::{Circuit, Label, Name, Node, is_ground};

/// What a net of a definition becomes in each instance.
#[derive(Debug, Clone, Copy)]
pub(super) enum Net {
    Port,
    Shared(Node),
    Own(Name),
}

/// The nets of every definition, and the top-level ones that reach into an instance (`x1.mid`).
pub(super) fn plan_nets<'a>(
    deck: &Hierarchy<'a>,
    circuit: &mut Circuit,
) -> (Vec<Vec<Net>>, HashMap<&'a str, Node>) {
    let (mut globals, mut dotted) = (HashMap::new(), HashMap::new());
    let mut plans = Vec::new();
    for (index, definition) in deck.definitions.iter().enumerate() {
        let plan = |(position, &net): (usize, &&'a str)| {
            let name = store(&mut circuit.names, net);
            let mut add = || circuit.add_node(Label { instance: 0, name });
            match () {
                _ if is_ground(net) => Net::Shared(Node::GROUND),
                _ if deck.is_shared(net) => Net::Shared(*globals.entry(net).or_insert_with(add)),
                _ if position < definition.ports => Net::Port,
                _ if index != 0 => Net::Own(name),
                _ if net.contains('.') => Net::Shared(*dotted.entry(net).or_insert_with(add)),
                _ => Net::Shared(add()),
            }
        };
        plans.push(definition.nets.names.iter().enumerate().map(plan).collect());
    }
    (plans, dotted)
}

impl Circuit {
    pub(super) fn add_node(&mut self, label: Label) -> Node {
        self.nodes.push(label);
        Node(self.nodes.len() as u32 - 1)
    }
}
