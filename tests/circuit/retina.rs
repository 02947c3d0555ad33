//! The retina's capacitors, leak, logarithm and adapting gain, by each of the three routes.

use std::f64::consts::{PI, TAU};

use kinetina::analysis::{Frequency, retina_gain};
use kinetina::sensor::bank_inputs;
use kinetina::stimulus::{Kind, Stimulus};
use kinetina::{Chip, Plane};
use num_complex::Complex64;
use serde_json::Value;

use crate::common::{Sandbox, has_program};
use crate::{assert_near, reference};

const EVERYTHING: &str = "--set retina.horizontal_tau=0.8ms --set retina.photoreceptor_tau=0.2ms \
    --set retina.horizontal_leak=0.1 --set retina.gain_tau=2ms --set retina.response=log \
    --set retina.surround=[9,9] --set retina.dark=0.5";

fn line(settings: &str) -> Chip {
    reference(&format!("array.size=[32] {settings}"))
}

fn judged(verification: &Value) -> Vec<&str> {
    let checks = verification["checks"].as_array().unwrap().iter();
    let passed = checks.filter(|check| check["pass"] == true);
    passed
        .map(|check| check["name"].as_str().unwrap())
        .collect()
}

#[test]
fn the_theory_is_two_sheets_with_capacitors() {
    let chip = line(
        "retina.photoreceptors=[0.5] retina.horizontal=3 retina.horizontal_leak=0.25 \
         retina.photoreceptor_tau=0.5ms retina.horizontal_tau=4ms",
    );
    // At a quarter of a cycle a pixel L is 2, and at this frequency ω is 1 radian a frame.
    let found = retina_gain(
        &chip,
        &chip.banks()[0],
        Frequency::new(0.25, 0.0, 1.0 / TAU),
    );
    let expected = (1.0 - Complex64::new(7.25, 4.0).inv()) / Complex64::new(2.0, 0.5);
    assert!((found - expected).norm() < 1e-12, "{found} {expected}");
    assert_eq!(chip.parts().retina_capacitors, 2);
}

#[test]
fn the_model_passes_a_flickering_cosine_as_the_theory_says() {
    let (fx, ft) = (1.5 / 32.0, 1.0 / 40.0);
    for settings in ["retina.horizontal=4", "retina.horizontal=0"] {
        let chip = line(&format!(
            "{settings} retina.horizontal_tau=5ms retina.photoreceptor_tau=1ms"
        ));
        let shape = |x: usize| (PI * 3.0 * (x as f64 + 0.5) / 32.0).cos();
        let light = |t| {
            Plane::from_fn(32, 1, |x, _| {
                (shape(x) * (TAU * ft * f64::from(t)).cos()) as f32
            })
        };
        let inputs = bank_inputs(&chip, &(0..80).map(light).collect::<Vec<_>>()).unwrap();
        let gain = retina_gain(&chip, &chip.banks()[0], Frequency::new(fx, 0.0, ft));
        for t in 60..80 {
            let found = f64::from(inputs.signals[0][t][(2, 0)]) / inputs.gains[0] / shape(2);
            let expected = (gain * Complex64::cis(TAU * ft * t as f64)).re;
            assert!(
                (found - expected).abs() < 0.01 * gain.norm(),
                "{found} {expected}"
            );
        }
    }
}

#[test]
fn a_gain_adapts_with_its_time_constant_and_a_logarithm_needs_none() {
    let texture = Stimulus::new(Kind::Texture)
        .size(32, 1)
        .scene()
        .unwrap()
        .frame(0);
    let frames: Vec<Plane> = (0..30)
        .map(|t| texture.map(|it| if t < 1 { it } else { 0.1 * it }))
        .collect();
    let level = |settings: &str, frame: usize| {
        let signals = bank_inputs(&line(settings), &frames).unwrap().signals;
        signals[0][frame].rms() / signals[0][0].rms()
    };
    assert_near(level("", 29), 0.1, 1e-3);
    assert_near(level("retina.gain_tau=2ms", 29), 1.0, 1e-2);
    let excess = |frame| level("retina.gain_tau=2ms", frame).powi(-2) - 1.0;
    assert_near(excess(4) / excess(6), 1f64.exp(), 1e-2);
    assert_near(level("retina.response=log", 1), 1.0, 0.03);
}

#[test]
fn verify_holds_the_circuit_to_the_theory_and_the_model() {
    let sandbox = Sandbox::new();
    let bank = sandbox.json("verify five --set array.size=[8,8] --set retina.horizontal_tau=5ms");
    assert!(
        judged(&bank).ends_with(&["retina_ac", "retina_transient"]),
        "{bank}"
    );
    let engines = ["builtin", "ngspice"].into_iter();
    for engine in engines.filter(|&it| it == "builtin" || has_program(it)) {
        let whole =
            format!("verify line-chip --set array.size=[12] --scope chip --engine {engine}");
        let whole = sandbox.json(&format!("{whole} {EVERYTHING}"));
        for check in ["retina_ac", "retina_transient", "chip_velocity"] {
            assert!(judged(&whole).contains(&check), "{whole}");
        }
    }
}

#[test]
fn verify_finds_a_wrong_capacitor_leak_or_logarithm() {
    let sandbox = Sandbox::new();
    let spec = format!("line --set array.size=[12] --scope chip {EVERYTHING}");
    sandbox
        .run(&format!("netlist {spec} --bench none -o good.cir"))
        .exits(0);
    let (good, verify) = (
        sandbox.read("good.cir"),
        format!("verify {spec} --json --netlist"),
    );
    sandbox.run(&format!("{verify} good.cir")).exits(0);
    for (right, wrong, check) in [
        ("Cs s 0 8e-10", "Cs s 0 9e-10", "retina_ac"),
        ("Rleak s 0 1e7", "Rleak s 0 8e6", "retina_ac"),
        ("ln(", "sqrt(", "retina_transient"),
        ("power 0 2e-9", "power 0 3e-9", "retina_transient"),
    ] {
        assert!(good.contains(right), "{right} in {good}");
        sandbox.write("bad.cir", good.replace(right, wrong));
        let found = sandbox.run(&format!("{verify} bad.cir")).exits(1).json();
        assert!(!judged(&found).contains(&check), "{wrong}: {found}");
    }
}

#[test]
fn what_cannot_be_built_is_refused_by_its_key() {
    let sandbox = Sandbox::new();
    for (command, said) in [
        ("design five --set retina.horizontal_tau=5", "its unit"),
        ("design five --set retina.gain_tau=-1ms", "retina.gain_tau"),
        ("design five --set retina.response=logarithmic", "log"),
        ("design five --set retina.dark=0", "retina.dark"),
        (
            "design multiscale --set pyramid.neighbours=[0]",
            "pyramid.neighbours",
        ),
        (
            "design silicon --set retina.horizontal_tau=5ms",
            "scanned chip",
        ),
        ("design silicon --set retina.response=linear", "logarithmic"),
        (
            "netlist line -o x.cir --scope chip --set circuit.cell=ota --set retina.horizontal_tau=5ms",
            "only in ideal components",
        ),
    ] {
        sandbox.run(command).exits(2).says(said);
    }
    sandbox
        .run("design chip --set circuit.cell=ota")
        .exits(0)
        .says("plain logarithm");
}
