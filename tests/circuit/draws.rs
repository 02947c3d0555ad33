//! A kit's mismatch, written into the deck.

use kinetina::engine::Analysis;

use crate::common::{Sandbox, has_program};
use crate::netlist::ngspice;

const PIXELS: usize = 60;

fn deck(sandbox: &Sandbox, pixels: usize, seed: u64) -> String {
    sandbox.json(&format!(
        "netlist line-chip --set circuit.cell=ota --set process.mismatch=true --bench ac \
         --set array.size=[{pixels}] --set mismatch.seed={seed} -o bank.cir"
    ));
    sandbox.read("bank.cir").replace("\n+", "")
}

/// Where each node of the bank rests, less the common mode.
fn offsets(sandbox: &Sandbox, deck: &str) -> Vec<f64> {
    let circuit = &deck[..deck.find("\n.ac ").unwrap()];
    sandbox.write("rest.cir", format!("{circuit}\n.op\n.end\n"));
    let results = ngspice(sandbox, "rest.cir");
    let plot = results.plot(Analysis::Op).unwrap();
    let volts = |net: &str| plot.real(net).unwrap()[0];
    let offsets = |name| (0..PIXELS).map(move |x| volts(&format!("f{name}_{x}_0")) - volts("cm"));
    ["000", "180", "zero", "ref"]
        .into_iter()
        .flat_map(offsets)
        .collect()
}

fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.map(|it| it * it).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

fn distance(first: &[f64], second: &[f64]) -> f64 {
    rms(first.iter().zip(second).map(|(a, b)| a - b))
}

/// The deck with ngspice's own draws in place of those that it gives.
fn undrawn(deck: &str) -> String {
    let word = |word| match str::starts_with(word, "unit_draw1={z") {
        true => "unit_draw1={agauss(0,1,1)}",
        false => word,
    };
    let line = |line| {
        str::split(line, ' ')
            .map(word)
            .collect::<Vec<_>>()
            .join(" ")
    };
    deck.lines().map(line).collect::<Vec<_>>().join("\n")
}

#[test]
fn the_deck_alone_decides_the_chip_and_its_spread_is_the_kits() {
    if !has_program("ngspice") {
        return;
    }
    let sandbox = Sandbox::new();
    let first = deck(&sandbox, PIXELS, 1);
    let reseeded = first.replace(".options seed=1\n", ".options seed=2\n");
    assert_ne!(first, reseeded);
    let chip = offsets(&sandbox, &first);
    assert!(distance(&chip, &offsets(&sandbox, &reseeded)) < 1e-9);

    let ours = distance(&chip, &offsets(&sandbox, &deck(&sandbox, PIXELS, 2)));
    let [one, other] = [first, reseeded].map(|deck| offsets(&sandbox, &undrawn(&deck)));
    let kits = distance(&one, &other);
    assert!(kits > 1e-3, "{kits} V");
    assert!((ours / kits - 1.0).abs() < 0.3, "{ours} V against {kits} V");
}

#[test]
fn a_pixel_keeps_its_transistors_as_the_array_grows() {
    if !has_program("ngspice") {
        return;
    }
    let sandbox = Sandbox::new();
    let draws = |pixels, instance: &str| {
        let deck = deck(&sandbox, pixels, 1);
        let line = deck.lines().find(|line| line.starts_with(instance));
        line.unwrap().split_once(" z2_").unwrap().1.to_owned()
    };
    assert_eq!(draws(4, "Xf180_2_0 "), draws(PIXELS, "Xf180_2_0 "));
    assert_ne!(draws(4, "Xf180_2_0 "), draws(4, "Xf180_1_0 "));
}
