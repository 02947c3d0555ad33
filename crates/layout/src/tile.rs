//! What the pixel and the strips around the array share: pins on their edges, and the shield.

use crate::drawing::{Drawing, Node, nodes};
use crate::rules::ROUTED;
use crate::{Axis, Cell, Rect, Rules};

/// The tracks along a tile's edge that no block takes.
pub(crate) const MARGIN: i32 = 2;

impl Axis {
    pub(crate) fn index(self) -> usize {
        self as usize
    }

    /// The metal whose wires run this way.
    pub(crate) fn level(self) -> usize {
        1 + self.index()
    }

    pub(crate) fn across(self) -> Self {
        [Self::Y, Self::X][self.index()]
    }

    /// The point that is `along` this axis and `across` it.
    pub(crate) fn point(self, along: i32, across: i32) -> [i32; 2] {
        [[along, across], [across, along]][self.index()]
    }
}

impl Drawing {
    /// An empty tile, whose outermost nodes are kept for pins.
    pub fn tile(size: [i32; 2]) -> Self {
        let ([right, top], mut tile) = (size.map(|it| it - 1), Self::new(size));
        for (a, b) in [
            ([0, 0], [right, 0]),
            ([0, 0], [0, top]),
            ([right, top], [right, 0]),
            ([right, top], [0, top]),
        ] {
            tile.blocked
                .extend((0..ROUTED).flat_map(|level| nodes(level, a, b)));
        }
        tile
    }

    /// A wire that leaves along `axis`, on this track, by the low or the high edge. It returns its
    /// rectangle.
    pub fn pin(
        &mut self,
        rules: &Rules,
        net: &str,
        (axis, track): (Axis, i32),
        is_high: bool,
    ) -> Rect {
        let last = self.size[axis.index()] - 1;
        let [edge, inner] =
            if is_high { [last, last - 1] } else { [0, 1] }.map(|it| axis.point(it, track));
        let metal = &rules.metals[axis.level()];
        let mut wire = Rect::between(rules.at(edge), rules.at(inner), metal.wire);
        if is_high {
            wire.1[axis.index()] = (last + 1) * rules.track;
        } else {
            wire.0[axis.index()] = 0;
        }
        self.add(metal.layer, wire);
        self.terminal(
            net,
            [edge, inner].map(|at| Node {
                level: axis.level(),
                at,
            }),
        );
        wire
    }

    /// Under its shield.
    pub fn into_cell(mut self, rules: &Rules, name: &str) -> Cell {
        let outline = Rect([0, 0], self.size.map(|it| it * rules.track));
        let shield = outline.without(&self.holes).into_iter();
        self.shapes
            .extend(shield.map(|it| (rules.metals[rules.shield()].layer, it)));
        Cell {
            name: name.into(),
            shapes: self.shapes,
            ..Cell::default()
        }
    }
}
