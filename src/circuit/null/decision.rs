//! From the summed quadratic to the aperture flag, the velocity and the confidence.

use super::cell::PixelCell;
use super::context;
use super::evidence::SUMS;
use crate::Chip;
use crate::circuit::{Builder, Unary, grid, v};
use crate::design::stages::NullReadout;

const CONTOUR: [&str; 3] = ["aperture", "normal_xx", "normal_xy"];
/// The normal fades where M's eigenvalues are closer than this, and nothing is flagged. That bounds
/// its slope as M leaves 0 at the first strobe, and so Newton's first step.
const LEAST_SPLIT: f64 = 0.1 * NullReadout::LEAK;

/// Adds `aperture_X_Y`, which is near 1 where the smaller eigenvalue of the context's M is near 0,
/// and `normal_xx_X_Y` and `normal_xy_X_Y`, the elements of P = n nᵀ for the contour's normal n.
fn write_aperture(chip: &Chip, readout: &NullReadout, netlist: &mut Builder) {
    let is_line = chip.array().is_line;
    let sums = ["xx", "xy", "yy"]
        .into_iter()
        .zip(SUMS)
        .filter(|_| !is_line);
    let wide = sums.map(|(port, sum)| (port, context(chip, readout, port, sum, netlist)));
    let description = "Behavioural: the aperture flag, from the ratio of M's eigenvalues";
    let mut cell = PixelCell::new(
        "aperture",
        description,
        wide.chain(grid::own(CONTOUR)).collect(),
    );
    if is_line {
        CONTOUR.iter().for_each(|net| cell.load(net, 1.0));
    } else {
        cell.combine("tilt", [(1.0, ["xx", "yy"])]);
        let split = |least: f64| {
            (v("tilt").squared() + 4.0 * v("xy").squared() + least * least).of(Unary::Sqrt)
        };
        let trace = (v("xx") + v("yy")).of(Unary::Abs) + NullReadout::LEAK;
        // The eigenvalues are as 1 - `skew` to 1 + `skew`.
        let skew = cell.term("skew", split(1e-12) / trace);
        let larger = NullReadout::HALF_APERTURE.powi(2) * (1.0 + &skew).squared();
        cell.compute("aperture", &larger / (&larger + (1.0 - skew).squared()));
        let length = split(LEAST_SPLIT);
        cell.compute("normal_xx", 0.5 + 0.5 * v("tilt") / &length);
        cell.compute("normal_xy", v("xy") / length);
    }
    cell.place(chip.array(), netlist);
}

/// Drives `vx_X_Y` and `vy_X_Y` with the currents b - M v, and adds the two maps.
pub(super) fn write(chip: &Chip, readout: &NullReadout, netlist: &mut Builder) {
    netlist
        .top
        .comment("The aperture flag, the velocity and the confidence");
    write_aperture(chip, readout, netlist);
    let ports = [&SUMS[..], &CONTOUR, &["vx", "vy", "confidence"]].concat();
    let description = "Behavioural: drives the velocity towards the least of the summed quadratic,\n\
                       and towards 0 along a flagged contour";
    let mut cell = PixelCell::new("velocity", description, grid::own(ports));
    SUMS.iter().for_each(|sum| cell.load(sum, 1.0));

    keep_what_crosses_the_contour(readout, &mut cell);
    cell.drive("vx", v("bx") - v("xx") * v("vx") - v("xy") * v("vy"));
    cell.drive("vy", v("by") - v("xy") * v("vx") - v("yy") * v("vy"));
    cell.load("vx", NullReadout::LEAK);
    cell.load("vy", NullReadout::LEAK);
    add_confidence(&mut cell);
    cell.place(chip.array(), netlist);
}

/// Makes the cell's own M and b from the sums, for the aperture flag a:
///
/// ```text
/// M' = (1 - a) M + a trace(P M) (P + contour (I - P)) + ridge trace(M) I        b' = (1 - a) b + a P b
/// ```
fn keep_what_crosses_the_contour(readout: &NullReadout, cell: &mut PixelCell) {
    let (pxx, pxy, pyy) = (v("normal_xx"), v("normal_xy"), 1.0 - v("normal_xx"));
    let ([xx, xy, yy, bx, by, _], kept) = (SUMS.map(v), 1.0 - v("aperture"));
    let ridge = readout.ridge() * (&xx + &yy);
    cell.compute(
        "across",
        v("aperture") * (&pxx * &xx + 2.0 * &pxy * &xy + &pyy * &yy),
    );
    for (net, sum, own, other) in [("xx", xx, &pxx, &pyy), ("yy", yy, &pyy, &pxx)] {
        let flagged = v("across") * (own + readout.contour * other);
        cell.compute(net, &kept * sum + flagged + &ridge);
    }
    cell.compute(
        "xy",
        &kept * xy + v("across") * &pxy * (1.0 - readout.contour),
    );
    for (net, sum, x, y) in [("bx", &bx, &pxx, &pxy), ("by", &by, &pxy, &pyy)] {
        cell.compute(net, &kept * sum + v("aperture") * (x * &bx + y * &by));
    }
}

/// The product of three factors: that the scene moves, that the velocity fits, and that there is
/// enough evidence.
fn add_confidence(cell: &mut PixelCell) {
    let ([vx, vy, still], leak) = (["vx", "vy", "sum_still"].map(v), NullReadout::LEAK);
    let weight = (v("xx") + v("yy")).of(Unary::Abs) + 2.0 * leak;
    let per_weight = cell.term("per_weight", 1.0 / weight);
    let misfit = &still
        + &vx * ((v("xx") + leak) * &vx + 2.0 * v("xy") * &vy - 2.0 * v("bx"))
        + &vy * ((v("yy") + leak) * &vy - 2.0 * v("by"));
    let misfit = cell.term("misfit", misfit) * &per_weight;
    let motion = (still * &per_weight - NullReadout::ROUNDING).max(0.0);
    let motion = cell.term("motion", motion).of(Unary::Abs);
    let confidence = (1.0 - NullReadout::HALF_MOVING / (motion + NullReadout::HALF_MOVING))
        / (1.0 + misfit.of(Unary::Abs) / NullReadout::HALF_MISFIT)
        / (1.0 + NullReadout::HALF_WEIGHT * per_weight.of(Unary::Abs));
    cell.compute("confidence", confidence);
}
