//! Weights each bank's quadratic by how far it can be trusted, and sums them as currents.

use super::cell::PixelCell;
use super::context;
use super::quadratic::{COEFFICIENTS, held};
use super::strobe::Strobe;
use crate::Chip;
use crate::circuit::grid::{self, Wire};
use crate::circuit::{Builder, Unary, across, parameter, stages, v};
use crate::design::Bank;
use crate::design::stages::NullReadout;

/// The nets into which the banks drive Mxx, Mxy, Myy, b = -g and N0.
pub(super) const SUMS: [&str; 6] = [
    "sum_xx",
    "sum_xy",
    "sum_yy",
    "sum_bx",
    "sum_by",
    "sum_still",
];

/// Adds, from the last bank, `slow_X_Y`, which is 1 where the scene moves slowly and 0 where it is
/// fast, and `shrink_X_Y`, the factor that corrects speeds for a frame's length.
pub(super) fn write_pace(
    chip: &Chip,
    readout: &NullReadout,
    bank: &Bank,
    strobe: &Strobe,
    netlist: &mut Builder,
) {
    let (array, [reference, rest]) = (chip.array(), stages::reference(chip, bank));
    let mut wiring = vec![("ref", reference), ("ref_rest", rest)];
    wiring.extend(Strobe::ports());
    wiring.push(("energy", Wire::own("held_energy")));
    let description = "Behavioural: the reference's square, on a gated leaky integrator";
    let mut cell = PixelCell::new("energy", description, wiring);
    let scale = bank.reference_level(chip.circuit()).powi(-2);
    strobe.hold(
        &mut cell,
        "energy",
        scale * across("ref", "ref_rest").squared(),
    );
    let comment = "How fast the scene moves and flickers, over the context sheets";
    netlist.top.comment(comment);
    cell.place(array, netlist);

    let maps = [
        ("trace", held(bank, "trace")),
        ("still", held(bank, "still")),
        ("energy", "held_energy".into()),
    ];
    let wide = maps.map(|(name, map)| (name, context(chip, readout, name, &map, netlist)));
    let wiring = [wide.into(), grid::own(["slow", "shrink"])].concat();
    let description =
        "Behavioural: the hand-over between the banks, and the factor on their speeds";
    let mut cell = PixelCell::new("pace", description, wiring);
    let over = |net: &str| v("still").max(0.0) / (v(net).max(0.0) + readout.context_floor());
    let slow = readout.handover.map_or(1.0.into(), |speed| {
        let haste = cell.term("haste", array.axes() as f64 / speed.powi(2) * over("trace"));
        1.0 / (1.0 + haste.of(Unary::Abs).pow(3.0))
    });
    cell.compute("slow", slow);
    let flicker = cell.term("flicker", over("energy"));
    let flicker = flicker.of(Unary::Abs).min(NullReadout::MOST_FLICKER);
    let stretch = 1.0 + readout.frame_correction / 6.0 * flicker;
    cell.compute("shrink", 1.0 / stretch.of(Unary::Sqrt));
    cell.place(array, netlist);
}

/// Adds a bank's `pooled` quadratic, weighted, to the [`SUMS`].
pub(super) fn write_weights(
    chip: &Chip,
    readout: &NullReadout,
    bank: &Bank,
    pooled: [Wire; 6],
    netlist: &mut Builder,
) {
    let mut wiring: Vec<_> = COEFFICIENTS.into_iter().zip(pooled).collect();
    wiring.extend(grid::own(["slow", "shrink"].into_iter().chain(SUMS)));
    let description = "Behavioural: a bank's quadratic over its size and its misfit, as currents.\n\
                       `share` is the bank's weight, which fades towards the array's edge";
    let mut cell = PixelCell::new(&format!("weigh{}", bank.suffix), description, wiring);
    cell.subcircuit.parameter("share", 1.0);

    let [trace, still] =
        ["trace", "still"].map(|net| cell.term(&format!("clipped_{net}"), v(net).max(0.0)));
    // No image gives a saddle, so M's smaller eigenvalue is kept from falling below 0.
    let length = (v("split").squared() + v("cross").squared() + 1e-24).of(Unary::Sqrt);
    let half = 0.5 * &trace / length.max(&trace);
    let tilt = cell.term("tilt", &half * v("split"));
    let xy = cell.term("xy", half * v("cross"));
    let (xx, yy) = (0.5 * &trace + &tilt, 0.5 * &trace - &tilt);

    // With its ridge, M has `mean` ± `tilt` on its diagonal, and a determinant of at least `least`.
    let [gx, gy, shrink] = ["gx", "gy", "shrink"].map(v);
    let ridge = NullReadout::MISFIT_RIDGE;
    let mean = cell.term("mean", (0.5 + ridge) * &trace + ridge * readout.floor);
    let least = (ridge * readout.floor).powi(2);
    let excess = cell.term(
        "excess",
        mean.squared() - tilt.squared() - xy.squared() - least,
    );
    let form = (&mean - &tilt) * &gx * &gx - 2.0 * &xy * &gx * &gy + (mean + tilt) * &gy * &gy;
    let explained = cell.term("explained", form / (excess.of(Unary::Abs) + least));
    let size = trace.of(Unary::Abs) + readout.misfit * (&still - explained).of(Unary::Abs);
    let trust = match bank.suffix {
        "" => v("slow"),
        _ => 1.0 - (1.0 - NullReadout::COARSE_WHEN_SLOW) * v("slow"),
    };
    let weight = cell.term(
        "weight",
        parameter("share") * trust / (size + readout.floor),
    );
    let [bx, by] = [gx, gy].map(|slope| slope.of(Unary::Negate) * &shrink);
    let terms = [xx, xy, yy, bx, by, still * &shrink * &shrink];
    for (sum, term) in SUMS.into_iter().zip(terms) {
        cell.drive(sum, term * &weight);
    }
    netlist.top.comment("A bank's evidence");
    let share = |x, y| Some(vec![("share".into(), bank.weight_at(chip.array(), x, y))]);
    cell.place_where(chip.array(), &share, netlist);
}
