//! Behavioural sources, diodes and transistors in `builtin`, against closed forms and ngspice.

use std::f64::consts::TAU;

use kinetina::engine::{Analysis, EngineKind, Plot};

use crate::common::{Sandbox, has_program};
use crate::{assert_agree, assert_near, builtin, engines, random, solved};

/// kT/q at 27 °C.
const THERMAL: f64 = 0.025_864_9;

/// The largest distance of a transient's `net` from `exact`.
fn distance(plot: &Plot, net: &str, exact: impl Fn(f64) -> f64) -> f64 {
    let points = plot.scale().iter().zip(plot.real(net).unwrap());
    let errors = points.map(|(&time, value)| (value - exact(time)).abs());
    errors.fold(0.0, f64::max)
}

#[test]
fn a_diode_takes_the_logarithm_from_femtoamperes_to_amperes() {
    for amperes in [1e-15, 1e-12, 1e-6, 1.0] {
        let deck =
            format!("I1 0 a {amperes:e}\nD1 a 0 d\n.model d d is=1e-18\n.options gmin=1e-24\n.op");
        let volts = builtin(&deck, Analysis::Op).real("a").unwrap()[0];
        let exact = THERMAL * f64::ln_1p(amperes / 1e-18);
        assert!((volts / exact - 1.0).abs() < 1e-5, "{volts}, not {exact}");
    }
}

#[test]
fn an_amplifiers_gain_is_taken_about_its_operating_point() {
    let deck = "Vdd vdd 0 5\nVin in 0 DC 1.2 AC 1\nM1 out in 0 0 n w=10u l=1u\nR1 vdd out 10k\n\
                C1 out 0 1n\n.model n nmos level=1 vto=0.7 kp=100u\n.op\n.ac dec 2 100 1meg";
    assert_near(
        builtin(deck, Analysis::Op).real("out").unwrap()[0],
        3.75,
        deck,
    );
    let plot = builtin(deck, Analysis::Ac);
    for (hertz, gain) in plot.scale().iter().zip(plot.complex("out").unwrap()) {
        assert_near(gain.norm(), 5.0 / (TAU * hertz * 1e-5).hypot(1.0), deck);
        assert!(gain.re < 0.0);
    }
}

#[test]
fn a_sweep_follows_the_square_law_in_either_engine() {
    let deck = "Vd d 0 1\nVg g 0 0\nM1 d g 0 0 n w=1u l=1u\n.model n nmos level=1 vto=0.5 kp=1m\n\
                .dc Vd 0.25 2 0.25 Vg 1 2 1\n.save i(Vd)";
    for engine in engines() {
        let results = solved(engine, deck);
        let plot = results.plot(Analysis::Dc).unwrap();
        let currents = plot.real("i(vd)").unwrap();
        assert_eq!(currents.len(), 16);
        for (index, (drain, current)) in plot.scale().iter().zip(currents).enumerate() {
            let drive = [0.5, 1.5][index / 8];
            let across = drain.min(drive);
            assert_near(-current, 1e-3 * (drive - across / 2.0) * across, deck);
        }
    }
}

#[test]
fn a_tighter_tolerance_follows_the_logistic_curve_more_closely() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "grow.cir",
        "growth\nB1 0 x I = v(x) * (1 - v(x))\nC1 x 0 1 ic=0.1\n.tran 1 10 0 5 uic\n.end\n",
    );
    let error = |tolerance: f64| {
        sandbox.json(&format!(
            "simulate grow.cir -o x.raw --tolerance {tolerance:e}"
        ));
        let results = kinetina::engine::read_raw(sandbox.path("x.raw")).unwrap();
        let plot = results.plot(Analysis::Tran).unwrap();
        distance(plot, "x", |time| (1.0 + 9.0 * (-time).exp()).recip())
    };
    let [usual, tight] = [1e-5, 1e-8].map(error);
    assert!(usual < 0.02 && tight < usual / 30.0, "{usual}, {tight}");
}

#[test]
fn a_pulse_far_shorter_than_the_step_is_not_missed() {
    let deck = "V1 gate 0 PULSE(0 1 0.5 1u 1u 1u 1)\nB1 0 x I = v(gate) * (1 - v(x))\n\
                C1 x 0 2u ic=0\n.tran 0.25 3 uic";
    let volts = builtin(deck, Analysis::Tran).real("x").unwrap();
    let (found, exact) = (volts[volts.len() - 1], 1.0 - f64::exp(-3.0));
    assert!((found - exact).abs() < 0.01, "{found}, not {exact}");
}

#[test]
fn a_circuit_that_loses_its_solution_exits_1_with_the_time_and_the_node() {
    let sandbox = Sandbox::new();
    // x² - x + ramp = 0 has no root once the ramp passes a quarter.
    sandbox.write(
        "fold.cir",
        "fold\nV1 ramp 0 PWL(0 0 1 1)\nB1 0 x I = v(x) * v(x) + v(ramp)\nR1 x 0 1\n\
         R2 x y 1meg\nC2 y 0 1u\n.tran 0.01 1\n.end\n",
    );
    let outcome = sandbox.run("simulate fold.cir -o fold.raw").exits(1);
    outcome.says("does not converge at 2.50").says("`x`");
    assert!(!sandbox.path("fold.raw").exists());
}

#[test]
fn a_generic_transistor_needs_no_ngspice_and_is_refused_outside_its_table() {
    let sandbox = Sandbox::new();
    let run = |arguments: &str| {
        let mut command = sandbox.command();
        command
            .env("PATH", "")
            .env("KINETINA_CACHE", sandbox.path("cache"));
        crate::common::Outcome::of(command.args(arguments.split(' ')))
    };
    run("netlist line --set circuit.cell=ota --set array.size=[3] --bench tran -o line.cir")
        .exits(0);
    run("simulate line.cir -o line.raw").exits(0);
    let surge = "\nIsurge 0 f000_1_0 PWL(0 0 1m 0 2m 1m)\n.tran";
    sandbox.write(
        "surge.cir",
        sandbox.read("line.cir").replace("\n.tran", surge),
    );
    let outcome = run("simulate surge.cir -o surge.raw").exits(1);
    outcome
        .says("outside what was characterised at 1.")
        .says("f000_");
}

#[test]
fn random_circuits_agree_with_ngspice() {
    if !has_program("ngspice") {
        return;
    }
    for seed in 0..30 {
        let circuit = random::nonlinear(seed);
        let deck = |largest_step: &str| {
            format!(
                "{circuit}.op\n.ac dec 3 10 10k\n.options reltol=1e-7\n.tran 0.1m 4m 0 {largest_step}"
            )
        };
        let ours = solved(EngineKind::Builtin, &deck("0.1m"));
        let theirs = solved(EngineKind::Ngspice, &deck("1u"));
        for (analysis, tolerance) in [
            (Analysis::Op, 1e-4),
            (Analysis::Ac, 1e-4),
            (Analysis::Tran, 0.02),
        ] {
            let [ours, theirs] = [&ours, &theirs].map(|it| it.plot(analysis).unwrap());
            assert_agree(ours, theirs, tolerance, &circuit);
        }
    }
}
