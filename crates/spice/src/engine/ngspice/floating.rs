//! Finds the nets that only capacitors connect to the rest, which leave ngspice's matrix singular.

use std::collections::{HashMap, HashSet};

use crate::engine::groups::Groups;
use crate::reader::outline::Outline;
use crate::reader::{Place, Text, Words, is_ground};

/// The group of ground, and of every net that anything but an R, an L or a C touches.
const ANCHORED: usize = 0;

/// One of some floating nets that resistors and inductors join.
pub(super) struct Floating<'a> {
    pub net: &'a str,
    /// Of a capacitor on it, or of the instance that holds one.
    pub place: Place,
    /// The index among the statements of the `.subckt` that it is in, unless at the top level.
    pub heading: Option<usize>,
}

/// What a subcircuit does with a port.
#[derive(Clone, Copy)]
struct Port {
    /// The first port that resistors join it to; none if it is anchored.
    first_joined: Option<usize>,
    has_capacitor: bool,
}

pub(super) fn find<'a>(text: &'a Text<'_>) -> Vec<Floating<'a>> {
    let outline = Outline::of(text);
    let named_elsewhere = named_elsewhere(text);
    let mut ports_of: Vec<Option<Vec<Port>>> = vec![None; outline.definitions.len()];
    let mut floating = Vec::new();
    for index in outline.in_use() {
        let definition = &outline.definitions[index];
        let mut nets = Nets {
            groups: Groups::new(1),
            members: HashMap::new(),
            named_elsewhere: &named_elsewhere,
            capacitors: Vec::new(),
        };
        let ports: Vec<usize> = definition
            .ports
            .iter()
            .map(|port| nets.member(port))
            .collect();
        for &element in &definition.elements {
            let call = outline.call(element, index);
            match call.and_then(|call| Some((ports_of[call.definition].as_ref()?, call.nets))) {
                Some((ports, connected)) => nets.add_instance(ports, &connected, element.place),
                None => nets.add_element(element.text, element.place),
            }
        }
        let ports: Vec<usize> = ports
            .into_iter()
            .map(|port| nets.groups.find(port))
            .collect();
        let mut first_port = HashMap::new();
        for (at, &group) in ports.iter().enumerate().filter(|it| *it.1 != ANCHORED) {
            first_port.entry(group).or_insert(at);
        }
        let mut coupled = HashSet::new();
        for (net, place) in std::mem::take(&mut nets.capacitors) {
            let member = nets.member(net);
            let group = nets.groups.find(member);
            if coupled.insert(group) && group != ANCHORED && !first_port.contains_key(&group) {
                let heading = definition.heading;
                floating.push(Floating {
                    net,
                    place,
                    heading,
                });
            }
        }
        let port = |group: &usize| Port {
            first_joined: first_port.get(group).copied(),
            has_capacitor: coupled.contains(group),
        };
        ports_of[index] = Some(ports.iter().map(port).collect());
    }
    floating
}

/// The names that something outside a subcircuit may mean: of global nets, of those with `.ic`,
/// and each ending of one that reaches into an instance, as `x1.mid` does.
fn named_elsewhere<'a>(text: &'a Text<'_>) -> HashSet<&'a str> {
    let mut names = HashSet::new();
    for statement in text.statements() {
        let keyword = statement.keyword();
        let names_all = matches!(keyword, ".global" | ".ic");
        if keyword.starts_with('.') && !names_all {
            continue;
        }
        for word in Words::new(statement.text).skip(1) {
            let reaches_in = word.starts_with('x') && word.contains('.');
            if names_all || reaches_in {
                names.insert(word);
            }
            if reaches_in {
                names.extend(word.match_indices('.').map(|(at, _)| &word[at + 1..]));
            }
        }
    }
    names
}

/// The nets of one definition, grouped by their paths at DC.
struct Nets<'a, 'n> {
    groups: Groups,
    members: HashMap<&'a str, usize>,
    named_elsewhere: &'n HashSet<&'a str>,
    capacitors: Vec<(&'a str, Place)>,
}

impl<'a> Nets<'a, '_> {
    fn member(&mut self, net: &'a str) -> usize {
        if is_ground(net) || self.named_elsewhere.contains(net) {
            return ANCHORED;
        }
        *self.members.entry(net).or_insert_with(|| self.groups.add())
    }

    fn join(&mut self, one: &'a str, other: &'a str) {
        let (one, other) = (self.member(one), self.member(other));
        self.groups.join(one, other);
    }

    fn add_element(&mut self, text: &'a str, place: Place) {
        let words = Words::new(text).skip(1);
        match (
            text.as_bytes()[0],
            words.clone().next(),
            words.clone().nth(1),
        ) {
            (b'r' | b'l', Some(one), Some(other)) => self.join(one, other),
            (b'c', Some(one), Some(other)) => {
                self.capacitors.extend([(one, place), (other, place)])
            }
            // Any word may be a net, and a code model's are in brackets.
            _ => words.for_each(|word| {
                self.join(word, "0");
                self.join(word.trim_matches(['[', ']', '~']), "0");
            }),
        }
    }

    fn add_instance(&mut self, ports: &[Port], connected: &[&'a str], place: Place) {
        for (port, &net) in ports.iter().zip(connected) {
            self.join(net, port.first_joined.map_or("0", |first| connected[first]));
            self.capacitors
                .extend(port.has_capacitor.then_some((net, place)));
        }
    }
}
