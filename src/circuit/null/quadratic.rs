//! From a bank's squared differences to the held and pooled quadratic N(u) = N0 + 2 g·u + uᵀ M u.

use super::Zeroed;
use super::cell::PixelCell;
use super::strobe::Strobe;
use crate::Chip;
use crate::circuit::grid::{self, Wire};
use crate::circuit::stages::{energy, energy_scale};
use crate::circuit::{Builder, sheet, v};
use crate::design::Bank;
use crate::design::filter::unit_vector;

/// trace M, Mxx - Myy, 2 Mxy, gx, gy and N0.
pub(super) const COEFFICIENTS: [&str; 6] = ["trace", "split", "cross", "gx", "gy", "still"];

/// What the nets that hold one of a bank's [`COEFFICIENTS`] start with.
pub(super) fn held(bank: &Bank, coefficient: &str) -> String {
    format!("held{}_{coefficient}", bank.suffix)
}

/// What the nets that a bank's filters are compared with start with.
pub(in crate::circuit) fn target(bank: &Bank) -> String {
    format!("target{}", bank.suffix)
}

/// Adds s* - c L (s* - s_zero) on the nets of [`target`].
pub(in crate::circuit) fn write_target(
    chip: &Chip,
    bank: &Bank,
    correction: f64,
    [[reference, reference_rest], [zero, zero_rest]]: [Zeroed; 2],
    netlist: &mut Builder,
) {
    let (target, lag) = (target(bank), format!("lag{}", bank.suffix));
    let sides = grid::sides(chip.array(), &lag, grid::MIRROR);
    let mut wiring = vec![
        ("ref", reference),
        ("ref_rest", reference_rest),
        ("zero", zero),
        ("zero_rest", zero_rest),
        ("target", Wire::own(&target)),
        ("lag", Wire::own(&lag)),
    ];
    wiring.extend(sides.clone());
    let description = "Ideal transconductors: the reference, corrected for a gradient of sin k";
    let mut cell = PixelCell::new(&target, description, wiring);
    let reference = (1.0, ["ref", "ref_rest"]);
    cell.combine("lag", [reference, (-1.0, ["zero", "zero_rest"])]);
    let steps = sides.iter().map(|&(side, _)| (-correction, ["lag", side]));
    cell.combine("target", steps.chain([reference]));
    netlist.top.comment("What the filters are compared with");
    cell.place(chip.array(), netlist);
}

/// Each coefficient's weights on the filters' squares, of which `zero`'s is the last. They are the
/// least-squares fit over the directions θ of
///
/// ```text
/// N(θ) - N0 = 2 v0 (gx cos θ + gy sin θ) + v0² (trace + split cos 2θ + cross sin 2θ) / axes
/// ```
///
/// A coefficient that the bank's directions cannot show has none.
fn weights(bank: &Bank, axes: usize) -> [Option<Vec<f64>>; 6] {
    let (directions, speed) = (bank.filters().len() - 1, bank.speed());
    let fit = |harmonic: f64, part: usize, factor: f64| {
        let angle = |index: usize| harmonic * 360.0 * index as f64 / directions as f64;
        let basis = (0..directions).map(|index| unit_vector(angle(index) % 360.0)[part]);
        let norm: f64 = basis.clone().map(|it| it * it).sum();
        let mut weights: Vec<f64> = basis.map(|it| it / (norm * factor)).collect();
        weights.push(if harmonic == 0.0 { -1.0 / factor } else { 0.0 });
        (norm > 0.5).then_some(weights)
    };
    let (bend, slope) = (speed * speed / axes as f64, 2.0 * speed);
    let still = (0..=directions).map(|index| f64::from(index == directions));
    [
        fit(0.0, 0, bend),
        fit(2.0, 0, bend).filter(|_| axes == 2),
        fit(2.0, 1, bend),
        fit(1.0, 0, slope),
        fit(1.0, 1, slope),
        Some(still.collect()),
    ]
}

/// Returns where the pooled [`COEFFICIENTS`] are: ground for those that have no weights.
pub(super) fn write(chip: &Chip, bank: &Bank, strobe: &Strobe, netlist: &mut Builder) -> [Wire; 6] {
    let (array, suffix) = (chip.array(), bank.suffix);
    let squares: Vec<String> = bank.filters().iter().map(energy).collect();
    let weights = weights(bank, array.axes());
    let shown = COEFFICIENTS.into_iter().zip(&weights);
    let shown = shown.filter_map(|(name, weights)| Some((name, weights.as_ref()?)));

    let mut wiring = grid::own(squares.iter().map(String::as_str));
    wiring.extend(Strobe::ports());
    wiring.extend(
        shown
            .clone()
            .map(|(name, _)| (name, Wire::own(held(bank, name)))),
    );
    let description = "Behavioural: sums of the squared differences, each on a gated leaky integrator.\n\
                       They are trace M, Mxx - Myy, 2 Mxy, g and N0 of N(u) = N0 + 2 g.u + u'M u";
    let mut cell = PixelCell::new(&format!("quadratic{suffix}"), description, wiring);
    let unit = energy_scale(chip) * bank.difference_level(chip.circuit()).powi(2);
    for (name, weights) in shown {
        let terms = weights
            .iter()
            .zip(&squares)
            .filter(|(weight, _)| **weight != 0.0);
        let fresh = format!("fresh_{name}");
        let terms = terms.map(|(weight, it)| (weight / unit, [it.as_str(), "0"]));
        cell.combine(&fresh, terms);
        strobe.hold(&mut cell, name, v(fresh));
    }
    netlist.top.comment("The quadratic, and its pooling");
    cell.place(array, netlist);

    // Transistors have pooled each energy already.
    let gammas = if chip.has_transistors() {
        &[]
    } else {
        &*bank.pooling
    };
    let stage = format!("pool{suffix}");
    let mut pooled = std::array::from_fn(|index| {
        let name = COEFFICIENTS[index];
        let nets = [&*held(bank, name), &format!("{stage}_{name}")];
        let pool = |_| {
            Wire::own(sheet::place_series(
                array,
                (sheet::Stage::new(&stage), gammas),
                nets,
                netlist,
            ))
        };
        weights[index].as_ref().map_or(Wire::ground(), pool)
    });
    if array.is_line {
        // All of a line's M is Mxx.
        pooled[1] = Wire::clone(&pooled[0]);
    }
    pooled
}
