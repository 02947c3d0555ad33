//! The links of the fill-in sheets, whose nodes are `vx_X_Y` and `vy_X_Y`.

use super::cell::{PixelCell, UNIT};
use super::strobe::Strobe;
use crate::Chip;
use crate::circuit::grid::{self, Wire};
use crate::circuit::{Builder, Device, Expr, Unary, across, sheet, stages, v};
use crate::design::stages::Fill;

/// Adds the guide, which is the first reference sheet smoothed, and returns what its nets start with.
fn write_guide(chip: &Chip, fill: &Fill, netlist: &mut Builder) -> String {
    let [reference, rest] = stages::reference(chip, &chip.banks()[0]);
    let wiring = vec![
        ("ref", reference),
        ("ref_rest", rest),
        ("out", Wire::own("contrast")),
    ];
    let description = "An ideal transconductor: the reference over its rms";
    let mut cell = PixelCell::new("contrast", description, wiring);
    let level = chip.banks()[0].reference_level(chip.circuit());
    cell.combine("out", [(level.recip(), ["ref", "ref_rest"])]);
    cell.place(chip.array(), netlist);
    sheet::place_series(
        chip.array(),
        (sheet::Stage::new("guide"), &fill.guide),
        ["contrast", "guide"],
        netlist,
    )
}

/// Joins each pixel to the next along each axis, with the conductance
///
/// ```text
/// g = weight / (1 + held Δguide² / edge²) / √(1 + |Δv|² / knee²)
/// ```
pub(super) fn write(chip: &Chip, fill: &Fill, strobe: &Strobe, netlist: &mut Builder) {
    let array = chip.array();
    netlist.top.comment("The fill-in sheets' links");
    let guide = fill
        .edge
        .is_finite()
        .then(|| write_guide(chip, fill, netlist));
    for axis in 0..array.axes() {
        let side = 2 * axis + 1;
        let link = |port, next, net: &str| {
            [
                (port, Wire::own(net)),
                (next, Wire::Beside(net.into(), side, grid::MIRROR)),
            ]
        };
        let mut wiring = [link("vx", "vx_next", "vx"), link("vy", "vy_next", "vy")].concat();
        if let Some(guide) = &guide {
            wiring.extend(link("guide", "guide_next", guide));
            wiring.extend(Strobe::ports());
        }
        let description = "Behavioural: a link of both fill-in sheets, with its fuse. It weakens with\n\
                           the guide's held squared step, and with the step in velocity";
        let mut cell = PixelCell::new(&format!("fuse_{}", grid::SIDES[side]), description, wiring);
        let mut strength = Expr::from(UNIT * fill.weight * fill.knee);
        if guide.is_some() {
            strobe.hold(&mut cell, "edge", across("guide", "guide_next").squared());
            strength = strength / (1.0 + v("edge").of(Unary::Abs) / fill.edge.powi(2));
        }
        add_saturating_link(&mut cell, &strength, fill.knee);
        let has_next = |x, y| [x + 1 < array.columns, y + 1 < array.rows][axis].then(Vec::new);
        cell.place_where(array, &has_next, netlist);
    }
}

/// Joins `vx` and `vy` to their neighbours with the currents `strength` · w, for
/// w = Δv / length and length = √(|Δv|² + knee²).
///
/// Newton's method overshoots on a current that saturates, so w is an unknown of its own. It obeys
///
/// ```text
/// Δv = knee w + (length - knee) w / max(1, |w|)
/// ```
///
/// The true |w| is under 1. Without the `max`, a trial value over 1 gives the link a negative
/// conductance and the iteration diverges; a shorter step then starts from the diverged values.
fn add_saturating_link(cell: &mut PixelCell, strength: &Expr, knee: f64) {
    let length = (v("dx").squared() + v("dy").squared() + knee * knee).of(Unary::Sqrt);
    let overshoot = (v("wx").squared() + v("wy").squared()).max(1.0);
    let excess = (length - knee) / overshoot.of(Unary::Sqrt);
    for [net, next, step, fraction] in
        [["vx", "vx_next", "dx", "wx"], ["vy", "vy_next", "dy", "wy"]]
    {
        cell.combine(step, [(1.0, [net, next])]);
        cell.drive(fraction, v(step) - v(fraction) * &excess);
        cell.load(fraction, knee);
        let current = Device::BehaviouralCurrent(v(fraction) * strength);
        cell.body().add(net, [net, next], current);
    }
}
