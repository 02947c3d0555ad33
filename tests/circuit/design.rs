//! `design` and `response` against the closed forms.

use std::f64::consts::{PI, TAU};

use kinetina::analysis::{Frequency, approximate_gain, exact_gain, summarize};
use num_complex::Complex64;
use proptest::prelude::*;
use serde_json::Value;

use crate::common::{Sandbox, seeded};
use crate::{REFERENCE, assert_near, designed, given, reference};

fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is no number"))
}

#[test]
fn the_reference_design_has_its_published_values() {
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", REFERENCE);
    let result = sandbox.json("design spec.toml");
    let filters = result["filters"].as_array().unwrap();
    let names: Vec<_> = filters
        .iter()
        .map(|it| it["name"].as_str().unwrap())
        .collect();
    assert_eq!(names.join(" "), "000 045 090 135 180 225 270 315 zero");
    assert_eq!(result["common_mode"], 0.0);
    for (key, expected) in [
        ("alpha", 2.2515818587),
        ("tau", 1.4147106053),
        ("ax", 1.9424777961),
        ("bx", 0.0575222039),
        ("ay", 1.0),
        ("by", 1.0),
        ("r_input", 1.4147106053e9),
        ("r_lateral", 1.4147106053e9 / 2.2515818587),
        ("capacitance", 1e-12),
        ("dbx", 0.15),
        ("dbt", 0.225),
        ("dc_gain", 1.0),
    ] {
        assert_near(number(&filters[0][key]), expected, 1e-9);
    }
    assert_near(number(&filters[2]["velocity"][1]), 3.0, 1e-9);
    assert_eq!(filters[0]["stability"]["stable"], true);
    let pole = number(&filters[0]["stability"]["slowest_pole"]);
    assert_near(pole, -1.0 / 1.4147106053, 1e-9);
}

#[test]
fn a_line_has_no_gains_along_y_and_a_reference_sheet_is_not_a_filter() {
    let sandbox = Sandbox::new();
    assert!(
        sandbox.json("design line")["filters"][0]
            .get("ay")
            .is_none()
    );
    let result = sandbox.json("design nine --set readout.kind=null");
    assert_eq!(result["filters"].as_array().unwrap().len(), 9);
    assert_eq!(result["references"][0]["name"], "ref");
    assert_eq!(result["references"][0]["capacitance"], 0.0);
}

#[test]
fn response_takes_negative_frequencies_and_refuses_what_is_no_number() {
    let sandbox = Sandbox::new();
    let result = sandbox.json("response line --fx 0.05 --ft -1.5e-1");
    let approximate = &result["filters"][0]["approximate"];
    assert_near(number(&approximate[0]), 1.0 / (1.0 + 2.0 / 9.0), 1e-9);
    assert!(number(&approximate[1]).abs() < 1e-9);
    assert_near(number(&result["filters"][0]["exact"][0]), 0.8191, 1e-3);
    sandbox
        .run("response line --fx nan --ft 0")
        .exits(2)
        .says("fx");
    sandbox.run("response line --fx 0.1").exits(2).says("--ft");
}

#[test]
fn an_unstable_design_exits_1_with_its_result_and_a_remedy_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.toml", given(2.0, 1.0, 2.5, 0.1));
    let run = |command: &str| {
        let outcome = sandbox.run(&format!("{command} bad.toml --json"));
        outcome.exits(1).says("until |a + b| is below 2.5").json()
    };
    assert_eq!(run("design")["filters"][0]["stability"]["stable"], false);
    assert_eq!(run("response --fx 0 --ft 0")["stable"], false);
    assert_eq!(run("verify")["pass"], false);
    run("netlist -o out/bad.cir");
    assert!(!sandbox.path("out").exists());
}

#[test]
fn each_warning_comes_when_it_is_due() {
    let warnings = |settings: &str| {
        let warnings = summarize(&reference(settings)).unwrap().warnings;
        warnings.iter().map(ToString::to_string).collect::<String>()
    };
    assert_eq!(warnings("circuit.cell=gm"), "");
    assert_eq!(warnings("circuit.frame=7us filter.v0=3.18"), "");
    let corrected = "circuit.cell=gm filter.dbx=0.4 filter.dv=30 readout.kind=null";
    assert_eq!(warnings(corrected), "");
    assert!(warnings(&format!("{corrected} readout.lattice_correction=0")).contains("sin k = k"));
    for (settings, expected) in [
        ("", "circuit.frame to 7.069 µs"),
        ("circuit.frame=1ps", "too small for a chip"),
        ("filter.v0=3.19", "lower v0 to 3.18"),
        ("filter.v0=6", "raise dbt to 0.424"),
        ("filter.dbx=0.4", "sin k = k"),
        ("filter.dbx=0.03", "too high make the filter 000 unstable"),
        ("array.size=[6,40]", "raise array.size to 7"),
        ("circuit.capacitance=1nF", "too large for a pixel"),
        ("circuit.capacitance=1fF", "stray capacitance"),
        // 1 pF / (1.4147 x 40 ms) over the generic kit's gm/I of 14.5 per volt.
        (
            "circuit.cell=ota circuit.frame=40ms",
            "a bias of about 1.219 pA",
        ),
    ] {
        let found = warnings(settings);
        assert!(found.contains(expected), "{settings}: {found}");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn values_and_h_are_the_closed_forms(
        dbx in 0.02..0.5f64, dbt in 0.02..3.0f64, v0 in 0.1..8.0, degrees in 0.0..360.0f64,
        [fx, fy, ft] in [-0.5..0.5, -0.5..0.5, -2.0..2.0f64],
    ) {
        let filter = format!("dbx = {dbx}\ndbt = {dbt}\nv0 = {v0}\ndirection = {degrees}");
        let chip = designed(&format!("[filter]\n{filter}"), "array.bank=1 array.boundary=ring");
        let (vx, vy) = (v0 * degrees.to_radians().cos(), v0 * degrees.to_radians().sin());
        let (alpha, tau) = (1.0 / (2.0 * (PI * dbx).powi(2)), 1.0 / (PI * dbt));
        let [ax, ay] = [vx, vy].map(|v| 1.0 + tau * v / (2.0 * alpha));
        let values = &summarize(&chip).unwrap().filters[0];
        let found = [values.alpha, values.tau, values.ax, values.bx, values.ay.unwrap(), values.by.unwrap()];
        for (found, expected) in found.into_iter().zip([alpha, tau, ax, 2.0 - ax, ay, 2.0 - ay]) {
            assert_near(found, expected, 1e-9);
        }

        // The node's equation, applied to the wave itself.
        let links = |a: f64, f: f64| a * Complex64::cis(-TAU * f) + (2.0 - a) * Complex64::cis(TAU * f);
        let exact = Complex64::new(1.0 + 4.0 * alpha, TAU * ft * tau) - alpha * (links(ax, fx) + links(ay, fy));
        let approximate = Complex64::new(1.0 + 2.0 * (fx * fx + fy * fy) / (dbx * dbx), 2.0 * (ft + vx * fx + vy * fy) / dbt);
        let (filter, at) = (chip.filters().next().unwrap(), Frequency::new(fx, fy, ft));
        prop_assert!((exact_gain(filter, at) * exact - 1.0).norm() < 1e-9);
        prop_assert!((approximate_gain(filter, at) * approximate - 1.0).norm() < 1e-9);
    }

    #[test]
    fn given_values_lead_back_to_their_design_at_any_dc_gain(
        dbx in 0.02..0.5f64, dbt in 0.02..3.0f64, v0 in -8.0..8.0, share in 0.01..0.99,
    ) {
        let gain: f64 = share * (1.0 + (PI * dbx).powi(-2));
        let text = format!("[filter]\ndbx = {dbx}\ndbt = {dbt}\nv0 = {v0}\ndc_gain = {gain}");
        let line = "array.size=[16] array.bank=1 array.boundary=ring";
        let values = &summarize(&designed(&text, line)).unwrap().filters[0];
        let chip = designed(&given(values.alpha, values.tau, values.ax, values.bx), line);
        let back = &summarize(&chip).unwrap().filters[0];
        let found = [back.dbx, back.dbt, back.velocity[0], back.dc_gain];
        for (found, expected) in found.into_iter().zip([dbx, dbt, v0, gain]) {
            assert_near(found, expected, 1e-9);
        }
        assert_near(exact_gain(chip.filters().next().unwrap(), Frequency::default()).re, gain, 1e-9);
        prop_assert!(back.stability.stable);
    }
}
