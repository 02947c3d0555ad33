//! A MiM capacitor. Both plates are reached from above, by straps that come down beside it.

use kinetina_base::Result;

use crate::drawing::{Drawing, Node, nodes};
use crate::rules::{PLATES, ROUTED, STRAPS};
use crate::{Nm, Rect, Rules, impossible};

pub(crate) fn check(rules: &Rules, side: Nm) -> Result<()> {
    let [least, most] = rules.capacitor.sides;
    if (least..=most).contains(&side) {
        return Ok(());
    }
    let [side, least, most] = [side, least, most].map(|it| f64::from(it) / 1e3);
    Err(impossible(
        format!(
            "a capacitor of {side} µm a side cannot be drawn: the kit's are from {least} to {most} µm"
        ),
        format!(
            "{} circuit.capacitance",
            if side < least { "raise" } else { "lower" }
        ),
    ))
}

/// In tracks, with its distance from its neighbours.
pub(crate) fn size(rules: &Rules, side: Nm) -> [i32; 2] {
    let cap = &rules.capacitor;
    let landing = rules.metals[PLATES].pads[1] / 2 + rules.track / 2;
    let width = cap.spacing - cap.enclosure + side + cap.clearance + landing;
    [rules.tracks(width), rules.tracks(side + cap.spacing).max(7)]
}

pub(crate) fn draw(
    rules: &Rules,
    side: Nm,
    [top, bottom]: &[String; 2],
    overlaps: bool,
) -> Drawing {
    let (cap, [columns, rows]) = (&rules.capacitor, size(rules, side));
    let (mut drawing, straps) = (Drawing::new([columns, rows]), &rules.metals[STRAPS]);
    let landings = [[columns - 1, rows / 2 + 1], [columns - 1, rows / 2 - 1]];
    let right = rules.at(landings[0])[0] - rules.metals[PLATES].pads[1] / 2 - cap.clearance;
    let low = rules.snapped((rows * rules.track - side) / 2);
    let plate = Rect([right - side, low], [right, low + side]);
    let mut under = plate.grown(cap.enclosure);
    under.1[0] = right + cap.tab;
    drawing.add(rules.metals[PLATES].layer, under);
    drawing.add(rules.layers.capacitor[0], plate);
    // A marker stops short of the bottom plate's via, which Magic would otherwise drop.
    for &marker in &rules.layers.capacitor[1..] {
        drawing.add(marker, plate.grown(rules.snapped(cap.enclosure / 3)));
    }
    let on_top = (1..=2).map(|count| count * cap.via_inset + (count - 1) * straps.cut);
    let on_top: Vec<Nm> = on_top
        .filter(|inset| inset + cap.via_inset <= side)
        .map(|inset| right - inset)
        .collect();
    let on_tab = vec![right + rules.snapped(cap.tab / 2)];
    let mut reach = right;
    for ((net, at), vias) in [top, bottom]
        .into_iter()
        .zip(landings)
        .zip([on_top, on_tab])
    {
        let landing = rules.at(at);
        drawing.terminal(
            net,
            [Node {
                level: ROUTED - 1,
                at,
            }],
        );
        drawing.via(rules, PLATES, landing);
        drawing.via(rules, STRAPS, landing);
        for x in vias {
            drawing.add(straps.via, Rect::square([x, landing[1]], straps.cut));
            drawing.add(
                straps.layer,
                Rect::between([x, landing[1]], landing, straps.pads[1]),
            );
            reach = reach.min(x);
        }
    }
    if rules.shield() == STRAPS {
        let both = Rect::between(
            [reach, rules.at(landings[1])[1]],
            rules.at(landings[0]),
            straps.pads[1],
        );
        drawing.holes.push(both.grown(cap.shield_spacing));
    }
    if !overlaps {
        let covered = |node: &Node| plate.grown(rules.track / 2).contains(rules.at(node.at));
        let below = (0..ROUTED - 1).flat_map(|level| nodes(level, [0, 0], [columns - 1, rows - 1]));
        drawing.blocked.extend(below.filter(covered));
    }
    drawing
}
