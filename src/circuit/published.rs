//! The published read-out in behavioural sources, from the formulas of `docs/sensor.md`.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use super::stages::{energy, energy_scale};
use super::{Block, Builder, Expr, Subcircuit, Unary, across, grid, v};
use crate::Chip;
use crate::design::filter::unit_vector;
use crate::design::stages::PublishedReadout;

/// 0.01², the guard of every division.
const GUARD: f64 = PublishedReadout::GUARD * PublishedReadout::GUARD;
/// The most that a squared ratio of two energies may be.
const MAX_RATIO: f64 = 1e4;

const FIT_PORTS: [&str; 11] = [
    "top0", "top1", "top2", "top3", "bottom0", "bottom1", "bottom2", "bottom3", "x", "y", "misfit",
];

pub(super) fn write(chip: &Chip, readout: &PublishedReadout, netlist: &mut Builder) {
    let energies: Vec<String> = chip.filters().map(energy).collect();
    let directions = energies.len() / 2;
    let outputs = ["vx", "vy"]
        .into_iter()
        .chain((directions == 4).then_some("aperture"));
    let wiring = grid::own(energies.iter().map(String::as_str).chain(outputs));

    let component = netlist.define(component(readout, energy_scale(chip)));
    let description = "Behavioural: the published read-out, from pooled energies to velocity";
    let mut cell = Subcircuit::new("readout", &grid::ports(&wiring), description);
    for index in 0..directions {
        let nets = [
            ("plus", &energies[index]),
            ("minus", &energies[index + directions]),
            ("zero", &energies[2 * directions]),
            ("t", &format!("t{index}")),
            ("b", &format!("b{index}")),
        ];
        cell.body.place(format!("along{index}"), &component, &nets);
    }
    match directions {
        4 => circle_or_line(readout, &netlist.define(fit()), &mut cell.body),
        _ => divide(readout, directions, &mut cell.body),
    }
    netlist.top.comment("The read-out");
    grid::place(chip.array(), "readout", cell, &wiring, netlist);
}

/// ```text
/// p = (E0 / E+)²   m = (E0 / E-)²   T = (v0/2) (m - p) / K   B = (p + m - 2) / K
/// ```
fn component(readout: &PublishedReadout, scale: f64) -> Subcircuit {
    let description = "Behavioural: the speed along one direction is t / b";
    let mut cell = Subcircuit::new(
        "component",
        &["plus", "minus", "zero", "t", "b"],
        description,
    );
    let body = &mut cell.body;
    // A simulator's trial values can be negative, though no energy is.
    let floored = |net: &str| v(net).max(0.0) + readout.floor * scale;
    for (ratio, net) in [("p", "plus"), ("m", "minus")] {
        body.formula(
            ratio,
            (floored("zero") / floored(net)).pow(2.0).min(MAX_RATIO),
        );
    }
    body.formula(
        "t",
        readout.speed / 2.0 * across("m", "p") / readout.curvature,
    );
    body.formula("b", (v("p") + v("m") - 2.0) / readout.curvature);
    cell
}

/// c = T B / (B² + guard) along x, and along y on a sheet.
fn divide(readout: &PublishedReadout, directions: usize, body: &mut Block) {
    for (index, output) in ["vx", "vy"].into_iter().enumerate() {
        let (t, b) = (v(format!("t{index}")), v(format!("b{index}")));
        let speed = (t * &b / (b.squared() + GUARD))
            .min(readout.limit)
            .max(-readout.limit);
        body.formula(
            output,
            if index < directions {
                speed
            } else {
                0.0.into()
            },
        );
    }
}

/// The sum over the four directions of `term(top, bottom, [ux, uy])`.
fn over_directions(term: impl Fn(Expr, Expr, [f64; 2]) -> Expr) -> Expr {
    let of_direction = |at: usize| {
        term(
            v(FIT_PORTS[at]),
            v(FIT_PORTS[4 + at]),
            unit_vector(45.0 * at as f64),
        )
    };
    (0..4).map(of_direction).sum()
}

/// The solution of [xx xy; xy yy] w = (v(rx), v(ry)).
fn solve([xx, xy, yy]: [Expr; 3]) -> [Expr; 2] {
    let determinant = (&xx * &yy - xy.squared()).max(GUARD * GUARD);
    [yy * v("rx") - &xy * v("ry"), xx * v("ry") - &xy * v("rx")].map(|top| top / &determinant)
}

/// The w that minimises Σ (top - bottom u·w)² + guard |w|², and that minimum over Σ top².
fn fit() -> Subcircuit {
    let description = "Behavioural: the vector (x, y) whose components along 0, 45, 90 and 135 degrees\n\
                       best match top / bottom, and the fraction that it leaves unexplained";
    let mut cell = Subcircuit::new("fit", &FIT_PORTS, description);
    let body = &mut cell.body;
    for (net, first, second) in [("xx", 0, 0), ("xy", 0, 1), ("yy", 1, 1)] {
        body.formula(
            net,
            over_directions(|_, bottom, u| u[first] * u[second] * bottom.squared()),
        );
    }
    for (net, axis) in [("rx", 0), ("ry", 1)] {
        body.formula(
            net,
            over_directions(|top, bottom, u| u[axis] * top * bottom),
        );
    }
    let [x, y] = solve([v("xx") + GUARD, v("xy"), v("yy") + GUARD]);
    body.formula("x", x);
    body.formula("y", y);
    let residual = over_directions(|top, bottom, [ux, uy]| {
        (top - bottom * (ux * v("x") + uy * v("y")))
            .of(Unary::Abs)
            .pow(2.0)
    });
    let penalty = GUARD * (v("x").squared() + v("y").squared() + 1.0);
    let total = over_directions(|top, _, _| top.squared());
    body.formula("misfit", (residual + penalty) / (total + GUARD));
    cell
}

/// The aperture flag, from how well a circle and a line fit; and the velocity, which lies between.
fn circle_or_line(readout: &PublishedReadout, fit: &Arc<Subcircuit>, body: &mut Block) {
    let (tops, bottoms) = (["t0", "t1", "t2", "t3"], ["b0", "b1", "b2", "b3"]);
    for (name, nets) in [
        ("circle", [&tops[..], &bottoms, &["cx", "cy", "off_circle"]]),
        ("line", [&bottoms[..], &tops, &["nx", "ny", "off_line"]]),
    ] {
        let nets: Vec<_> = FIT_PORTS.into_iter().zip(nets.concat()).collect();
        body.place(name, fit, &nets);
    }
    let [circle, line] = ["off_circle", "off_line"].map(|net| v(net).squared());
    body.formula("aperture", &circle / (&circle + line).max(1e-30));
    let [xx, xy, yy] = ["xx", "xy", "yy"].map(v);
    let ridge = PublishedReadout::CONTOUR_RIDGE * (v("skew").squared() + xy.squared()) + GUARD;
    body.formula("mean", bottoms.map(v).into_iter().sum::<Expr>() / 4.0);
    body.formula("skew", across("b0", "b2") / 2.0);
    body.formula("xy", across("b1", "b3") / 2.0);
    body.formula("xx", v("mean") + v("skew"));
    body.formula("yy", v("mean") - v("skew"));
    body.formula("gx", (v("t0") + FRAC_1_SQRT_2 * across("t1", "t3")) / 2.0);
    body.formula("gy", (v("t2") + FRAC_1_SQRT_2 * (v("t1") + v("t3"))) / 2.0);
    body.formula("sxx", xx.squared() + xy.squared() + &ridge);
    body.formula("syy", yy.squared() + xy.squared() + &ridge);
    body.formula("sxy", 2.0 * v("mean") * &xy);
    body.formula("rx", xx * v("gx") + &xy * v("gy"));
    body.formula("ry", xy * v("gx") + yy * v("gy"));
    for (output, speed) in ["vx", "vy"]
        .into_iter()
        .zip(solve(["sxx", "sxy", "syy"].map(v)))
    {
        body.formula(output, speed.min(readout.limit).max(-readout.limit));
    }
}
