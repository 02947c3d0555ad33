//! Inductors, and the sources that a current controls.

use std::f64::consts::TAU;

use kinetina::engine::Analysis;
use num_complex::Complex64;

use crate::against_ngspice::compare;
use crate::closed_forms::assert_follows;
use crate::common::has_program;
use crate::{assert_near, assert_warns, builtin, engines, random, refusal, solved};

#[test]
fn f_and_h_have_spices_sign_and_read_the_source_of_their_own_instance() {
    let deck = ".subckt meter in f h\nF1 0 f Vs 2 m=3\nH1 h 0 Vs 5k\nVs in 0 0\nRf f 0 1k\n.ends\n\
                I1 0 a 1m\nX1 a f1 h1 meter\nI2 0 b -2m\nX2 b f2 h2 meter\nRh h1 0 1k\n.op";
    for engine in engines() {
        let results = solved(engine, deck);
        for (name, expected) in [
            ("f1", 6.0),
            ("h1", 5.0),
            ("f2", -12.0),
            ("h2", -10.0),
            ("i(h.x1.h1)", -5e-3),
        ] {
            assert_near(results.plots()[0].real(name).unwrap()[0], expected, name);
        }
    }
}

#[test]
fn an_h_in_a_loop_with_the_source_that_it_reads_is_a_resistor() {
    let plot = builtin("V1 a 0 2\nVs a b 0\nH1 b 0 Vs 1k\n.op", Analysis::Op);
    assert_near(plot.real("i(vs)").unwrap()[0], 2e-3, "the loop's current");
}

#[test]
fn a_series_circuit_has_its_impedance() {
    let deck = "V1 in 0 AC 1\nR1 in a 10\nL1 a b 20m m=2\nC1 b 0 1u\n.ac dec 20 100 10k";
    let plot = builtin(deck, Analysis::Ac);
    for (frequency, current) in plot.scale().iter().zip(plot.complex("i(l1)").unwrap()) {
        let omega = TAU * frequency;
        let impedance = Complex64::new(10.0, omega * 10e-3 - 1.0 / (omega * 1e-6));
        assert!((current * impedance - 1.0).norm() < 1e-10, "{frequency}");
    }
}

#[test]
fn a_tank_rings_from_its_initial_current_or_voltage() {
    let (decay, natural) = (500.0_f64, 1e4_f64);
    let omega = (natural * natural - decay * decay).sqrt();
    let tank = "R1 a 0 1k\nC1 a 0 1u\n.tran 10u 2m uic\nL1 a 0 10m";
    assert_follows(&format!("{tank} ic=10m"), "a", |time| {
        -1e4 / omega * (-decay * time).exp() * (omega * time).sin()
    });
    assert_follows(&format!("{tank}\n.ic v(a)=1"), "a", |time| {
        (-decay * time).exp() * ((omega * time).cos() - decay / omega * (omega * time).sin())
    });
}

#[test]
fn an_inductor_starts_from_its_current_at_dc() {
    let deck = "V1 in 0 PWL(0 1 1p 2)\nR1 in a 1\nL1 a 0 1m ic=5\n.tran 0.1m 4m";
    assert_follows(deck, "i(l1)", |time| 2.0 - (-time / 1e-3).exp());
}

#[test]
fn an_inductor_differentiates_a_forced_current() {
    let deck = "I1 0 a PWL(0 0 1m 1 2m -1)\nL1 a 0 1m\n.tran 0.1m 3m";
    let samples = builtin(deck, Analysis::Tran).sample("a", &[0.5e-3, 1.5e-3, 2.5e-3]);
    for (found, expected) in samples.unwrap().into_iter().zip([1.0, -2.0, 0.0]) {
        assert!((found - expected).abs() < 1e-6, "{found}");
    }
}

#[test]
fn a_short_at_dc_is_refused_unless_the_operating_point_is_skipped() {
    let error = refusal("V1 a 0 1\nL1 a 0 1m\n.tran 10u 1m");
    assert!(error.message().contains("`l1` closes a loop of inductors"));
    assert_follows("V1 a 0 1\nL1 a 0 1m\n.tran 10u 1m uic", "i(l1)", |time| {
        1e3 * time
    });
    let error = refusal("C1 a 0 1u\nL1 a 0 1m\n.ic v(a)=1\n.tran 10u 1m");
    assert!(
        error
            .message()
            .contains("`l1` shorts a voltage that `.ic` sets")
    );
}

#[test]
fn an_inductor_between_capacitors_floats() {
    for engine in engines() {
        let results = solved(engine, "V1 in 0 1\nC1 in a 1u\nL1 a b 1m\nC2 b 0 1u\n.op");
        assert_warns(&results, "node `a` is floating");
        assert!(results.plots()[0].real("b").unwrap()[0].abs() < 1e-9);
    }
}

#[test]
fn a_few_saved_values_of_many_sources_are_those_of_the_whole() {
    let cell = |at: usize| {
        let (corner, next) = (0.1 + 0.003 * at as f64, at + 1);
        format!(
            "V{at} s{at} 0 PWL(0 0 {corner}m 1)\nL{at} s{at} m{at} 1\nR{at} m{at} n{at} 1k\n\
             C{at} n{at} 0 1u\nF{at} 0 n{next} V{at} 0.1\n"
        )
    };
    let line: String = (0..300).map(cell).collect();
    let [whole, few] = ["all", "v(n3) i(l2)"].map(|saved| {
        let deck = format!("{line}Rend n300 0 1k\n.save {saved}\n.tran 0.1m 2m");
        builtin(&deck, Analysis::Tran)
    });
    for name in ["n3", "i(l2)"] {
        let [whole, few] = [&whole, &few].map(|plot| plot.sample(name, &[2e-3]).unwrap()[0]);
        assert!((few / whole - 1.0).abs() < 1e-4, "{name}: {few}, {whole}");
    }
}

#[test]
fn random_circuits_agree_with_ngspice() {
    if has_program("ngspice") {
        (0..20).for_each(|seed| compare(&random::with_currents(seed)));
    }
}
