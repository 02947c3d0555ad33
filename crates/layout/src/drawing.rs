//! Shapes, with what they mean to the router.

use std::collections::{BTreeMap, BTreeSet};

use crate::rules::Rules;
use crate::{Layer, Nm, Rect};

/// A crossing of two tracks, on one of the routed metals.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Node {
    pub level: usize,
    pub at: [i32; 2],
}

impl Node {
    pub fn shifted(self, by: [i32; 2]) -> Self {
        Self {
            at: [self.at[0] + by[0], self.at[1] + by[1]],
            ..self
        }
    }
}

/// Nodes that are already joined.
pub(crate) type Terminal = Vec<Node>;

/// The nodes of a rectangle, corners included.
pub(crate) fn nodes(level: usize, a: [i32; 2], b: [i32; 2]) -> impl Iterator<Item = Node> {
    let span = move |axis: usize| a[axis].min(b[axis])..=a[axis].max(b[axis]);
    span(1).flat_map(move |y| span(0).map(move |x| Node { level, at: [x, y] }))
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Drawing {
    /// In tracks.
    pub size: [i32; 2],
    pub shapes: Vec<(Layer, Rect)>,
    pub nets: BTreeMap<String, Vec<Terminal>>,
    /// Nets with a gate so small that a long wire would charge it in the etch.
    pub fragile: BTreeSet<String>,
    /// Where no wire may go, and where one had better not.
    pub blocked: Vec<Node>,
    pub avoided: Vec<Node>,
    /// In the shield.
    pub holes: Vec<Rect>,
}

impl Drawing {
    pub fn new(size: [i32; 2]) -> Self {
        Self {
            size,
            ..Self::default()
        }
    }

    pub fn add(&mut self, layer: Layer, rect: Rect) {
        self.shapes.push((layer, rect));
    }

    pub fn terminal(&mut self, net: &str, nodes: impl IntoIterator<Item = Node>) {
        self.nets
            .entry(net.into())
            .or_default()
            .push(nodes.into_iter().collect());
    }

    /// The via from the metal below up to `level`.
    pub fn via(&mut self, rules: &Rules, level: usize, at: [Nm; 2]) {
        let metal = &rules.metals[level];
        self.add(
            rules.metals[level - 1].layer,
            Rect::square(at, metal.pads[0]),
        );
        self.add(metal.via, Rect::square(at, metal.cut));
        self.add(metal.layer, Rect::square(at, metal.pads[1]));
    }

    /// A bar of the lowest metal between two nodes, with a contact at every `step`th.
    pub fn contacts(&mut self, rules: &Rules, [a, b]: [[i32; 2]; 2], step: usize) -> Terminal {
        let metal = &rules.metals[0];
        self.add(
            metal.layer,
            Rect::between(rules.at(a), rules.at(b), metal.pads[1]),
        );
        let bar: Terminal = nodes(0, a, b).collect();
        for node in bar.iter().step_by(step) {
            self.add(metal.via, Rect::square(rules.at(node.at), metal.cut));
        }
        bar
    }

    /// A contacted tap between two nodes: to a well, or else to the substrate.
    pub fn tap(&mut self, rules: &Rules, ends: [[i32; 2]; 2], is_in_well: bool) -> Terminal {
        let (layers, fet) = (&rules.layers, &rules.transistor);
        let tap = Rect::between(rules.at(ends[0]), rules.at(ends[1]), fet.tap_width);
        self.add(layers.tap, tap);
        let implant = if is_in_well {
            layers.n_implant
        } else {
            layers.p_implant
        };
        self.add(implant, tap.grown(fet.implant_enclosure));
        self.contacts(rules, ends, 2)
    }

    /// A ring of such taps through these two corners.
    pub fn ring(
        &mut self,
        rules: &Rules,
        [left, bottom]: [i32; 2],
        [right, top]: [i32; 2],
        is_in_well: bool,
    ) -> Terminal {
        let sides = [
            [[left, bottom], [right, bottom]],
            [[left, top], [right, top]],
            [[left, bottom], [left, top]],
            [[right, bottom], [right, top]],
        ];
        sides
            .into_iter()
            .flat_map(|ends| self.tap(rules, ends, is_in_well))
            .collect()
    }

    /// An n+ diffusion that extraction takes for a diode.
    pub fn diode(&mut self, rules: &Rules, diffusion: Rect) {
        self.add(rules.layers.diffusion, diffusion);
        self.add(rules.layers.diode, diffusion);
        self.add(
            rules.layers.n_implant,
            diffusion.grown(rules.transistor.implant_enclosure),
        );
    }

    /// Copies another drawing in, with its origin at a node and its nets renamed.
    pub fn include(
        &mut self,
        rules: &Rules,
        other: &Self,
        by: [i32; 2],
        rename: impl Fn(&str) -> String,
    ) {
        let offset = by.map(|it| it * rules.track);
        let moved = |nodes: &[Node]| nodes.iter().map(|it| it.shifted(by)).collect::<Vec<_>>();
        self.shapes.extend(
            other
                .shapes
                .iter()
                .map(|(layer, it)| (*layer, it.shifted(offset))),
        );
        self.holes
            .extend(other.holes.iter().map(|it| it.shifted(offset)));
        self.blocked.extend(moved(&other.blocked));
        self.avoided.extend(moved(&other.avoided));
        self.fragile
            .extend(other.fragile.iter().map(|it| rename(it)));
        for (net, terminals) in &other.nets {
            self.nets
                .entry(rename(net))
                .or_default()
                .extend(terminals.iter().map(|it| moved(it)));
        }
    }
}
