//! A well in a guard ring, under an opening in the shield.
//!
//! Extraction knows no such device. So its cathode's lead passes over a small n+ diode, which
//! stands for it in LVS.

use crate::circuit::GROUND;
use crate::drawing::{Drawing, Node, nodes};
use crate::rules::{PLATES, ROUTED};
use crate::{Nm, Rect, Rules};

/// In tracks: the well's corner, and the room to its right and above it.
const CORNER: [i32; 2] = [3, 5];
const BEYOND: [i32; 2] = [4, 6];
/// The lead's column, and the rows of its end, of the diode and of the well's tap.
const LEAD: i32 = 5;
const END: i32 = 2;
const DIODE: i32 = 3;
const TAP: i32 = 6;

pub(crate) fn size(rules: &Rules, side: Nm) -> [i32; 2] {
    [0, 1].map(|axis| CORNER[axis] + rules.tracks(side) + BEYOND[axis])
}

pub(crate) fn draw(rules: &Rules, side: Nm, cathode: &str) -> Drawing {
    let [columns, rows] = size(rules, side);
    let mut drawing = Drawing::new([columns, rows]);
    let ring = drawing.ring(rules, [1, 1], [columns - 2, rows - 2], false);
    drawing.terminal(GROUND, ring);
    let corner = rules.at(CORNER);
    let well = Rect(corner, corner.map(|it| it + side));
    drawing.add(rules.layers.well, well);
    // A ring of taps would shade too much of a small well.
    if side > rules.transistor.tap_reach {
        drawing.ring(
            rules,
            CORNER.map(|it| it + 1),
            CORNER.map(|it| it + side / rules.track - 1),
            true,
        );
    } else {
        drawing.tap(rules, [[LEAD, TAP], [LEAD + 1, TAP]], true);
    }
    drawing.diode(rules, Rect::square(rules.at([LEAD, DIODE]), rules.diode));
    drawing.contacts(rules, [[LEAD, DIODE]; 2], 1);
    let lead = Rect::between(
        rules.at([LEAD, END]),
        rules.at([LEAD, TAP]),
        rules.metals[0].pads[1],
    );
    drawing.add(rules.metals[0].layer, lead);
    drawing.terminal(
        cathode,
        [Node {
            level: 0,
            at: [LEAD, END],
        }],
    );

    let opening = Rect([corner[0], rules.at([LEAD, END])[1]], well.1);
    drawing.holes.push(opening);
    let far = [columns - BEYOND[0], rows - BEYOND[1]];
    drawing
        .blocked
        .extend((0..ROUTED).flat_map(|level| nodes(level, [CORNER[0], DIODE], far)));

    // No capacitor lies here, so this is where the shield grounds the pixel.
    let at = [columns / 2, rows - 3];
    drawing.terminal(
        GROUND,
        [Node {
            level: ROUTED - 1,
            at,
        }],
    );
    (PLATES..=rules.shield()).for_each(|level| drawing.via(rules, level, rules.at(at)));
    drawing
}
