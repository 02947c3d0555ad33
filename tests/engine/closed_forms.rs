//! `builtin` against answers worked out by hand.

use std::f64::consts::TAU;

use kinetina::engine::{Analysis, Deck, EngineKind, EngineOptions, Plot};
use num_complex::Complex64;
use proptest::prelude::*;

use crate::builtin;
use crate::common::seeded;

/// A time constant of 1 ms.
const LOW_PASS: &str = "R1 in out 1k\nC1 out 0 1u";

fn largest_error(plot: &Plot, name: &str, exact: impl Fn(f64) -> f64) -> f64 {
    assert!(plot.scale().len() > 10 && plot.scale().is_sorted_by(|a, b| a < b));
    let points = plot.scale().iter().zip(plot.real(name).unwrap());
    let errors = points.map(|(&time, value)| (value - exact(time)).abs());
    errors.fold(0.0, f64::max)
}

#[track_caller]
pub fn assert_follows(deck: &str, name: &str, exact: impl Fn(f64) -> f64) {
    let error = largest_error(&builtin(deck, Analysis::Tran), name, exact);
    assert!(error < 2e-5, "{error}\n{deck}");
}

/// A low-pass's answer to a ramp of slope 1 that starts at time 0.
pub fn ramp(time: f64, tau: f64) -> f64 {
    match time > 0.0 {
        true => time + tau * (-time / tau).exp_m1(),
        false => 0.0,
    }
}

#[test]
fn each_source_has_spices_sign() {
    let deck = "V1 a 0 2\nRa a 0 1k\nI1 0 b 3m\nRb b 0 1k\nE1 c 0 b a 5\nRc c 0 1k\n\
                G1 0 d a 0 4m\nRd d 0 1k\n.op";
    let plot = builtin(deck, Analysis::Op);
    for (name, expected) in [
        ("b", 3.0),
        ("c", 5.0),
        ("d", 8.0),
        ("i(v1)", -2e-3),
        ("e1#branch", -5e-3),
    ] {
        let found = plot.real(name).unwrap()[0];
        assert!((found / expected - 1.0).abs() < 1e-12, "{name}: {found}");
    }
}

#[test]
fn numbers_and_expressions_have_their_values() {
    for (text, expected) in [
        ("1Meg", 1e6),
        ("1M", 1e-3),
        ("4.7kOhm", 4700.0),
        ("2mil", 50.8e-6),
        ("3µ", 3e-6),
        ("1F", 1e-15),
        ("-.5e+1u", -5e-6),
        ("10V", 10.0),
        ("{2 + 3*two^2}", 14.0),
        ("{-two**2}", -4.0),
        ("'8/two/two'", 2.0),
        ("{two > 1 ? sqrt(16) : 1/0}", 4.0),
        ("{max(min(two, 5), 1k/1e3) - ln(exp(3))}", -1.0),
    ] {
        let deck = format!("V1 a 0 {text}\nR1 a 0 1\n.param two={{one+one}} one=1\n.op");
        let found = builtin(&deck, Analysis::Op).real("a").unwrap()[0];
        assert!((found / expected - 1.0).abs() < 1e-14, "{text}: {found}");
    }
}

#[test]
fn an_instance_with_m_is_that_many_in_parallel() {
    let deck = ".subckt leg p\nR1 p 0 1k\n.ends\n\
                .subckt cell p\nI1 0 p 1m\nG1 p 0 p 0 1m\nX1 p leg m=2\n.ends\n\
                X1 a cell m=3\nR1 a 0 1k\n.op";
    assert!((builtin(deck, Analysis::Op).real("a").unwrap()[0] - 0.3).abs() < 1e-12);
}

#[test]
fn a_low_pass_has_its_gain_and_phase() {
    let deck = format!("V1 in 0 AC 2 30\n{LOW_PASS}\n.ac dec 5 1 1Meg");
    let plot = builtin(&deck, Analysis::Ac);
    assert_eq!(plot.scale().len(), 31);
    for (hertz, found) in plot.scale().iter().zip(plot.complex("out").unwrap()) {
        let input = Complex64::from_polar(2.0, TAU / 12.0);
        let exact = input / Complex64::new(1.0, TAU * hertz * 1e-3);
        assert!((found / exact - 1.0).norm() < 1e-12);
    }
}

#[test]
fn an_amplifier_of_huge_gain_loses_no_digits() {
    let deck = "V1 in 0 1\nR1 in sum 1k\nR2 sum out 10k\nE1 out 0 0 sum 1e12\n.op";
    let found = builtin(deck, Analysis::Op).real("out").unwrap()[0];
    assert!((found + 10.0 / (1.0 + 11e-12)).abs() < 1e-12, "{found}");
}

#[test]
fn a_sine_is_followed_however_seldom_it_is_saved() {
    for hertz in [100.0, 1e3, 3e4] {
        let lag = TAU * hertz * 1e-3;
        let exact = |time: f64| {
            let (sin, cos) = (TAU * hertz * time).sin_cos();
            (sin - lag * cos + lag * (-time / 1e-3).exp()) / (1.0 + lag * lag)
        };
        let deck = format!("V1 in 0 SIN(0 1 {hertz})\n{LOW_PASS}\n.tran 1m 10m");
        assert_follows(&deck, "out", exact);
    }
}

#[test]
fn a_pulse_far_shorter_than_the_step_is_not_missed() {
    let deck = format!("V1 in 0 PULSE(0 1Meg 3.3m 0.5n 0.5n 0.5n 1)\n{LOW_PASS}\n.tran 1m 10m");
    let plot = builtin(&deck, Analysis::Tran);
    let found = plot.sample("out", &[3e-3, 4e-3]).unwrap();
    assert!(
        found[0] == 0.0 && (found[1] - (-0.7_f64).exp()).abs() < 2e-5,
        "{found:?}"
    );
}

#[test]
fn a_jump_divides_between_capacitors() {
    let deck = "V1 in 0 PWL(0 0 1m 0 1m 1)\nC1 in out 1u\nC2 out 0 3u\nR1 out 0 250\n\
                .save v(out)\n.tran 0.1m 5m";
    assert_follows(deck, "out", |time| match time > 1e-3 {
        true => 0.25 * (1.0 - time / 1e-3).exp(),
        false => 0.0,
    });
}

#[test]
fn initial_conditions_decay() {
    for start in [
        "C1 a 0 1u ic=1\n.tran 0.1m 5m uic",
        "C1 a 0 1u\n.ic v(a)=1\n.tran 0.1m 5m uic",
        "C1 a 0 1u\n.ic v(a)=1\n.tran 0.1m 5m",
        "C1 a 0 1u\n.ic v(a)=1\n.tran 0.1m 5m 2m",
    ] {
        let deck = format!("R1 a 0 1k\n{start}");
        assert_follows(&deck, "a", |time| (-time / 1e-3).exp());
    }
}

#[test]
fn an_oscillator_keeps_its_amplitude_and_phase() {
    let deck = "C1 a 0 1u ic=1\nC2 b 0 1u\nG1 0 b a 0 1m\nG2 a 0 b 0 1m\n.tran 1m 60m uic";
    let error = largest_error(&builtin(deck, Analysis::Tran), "a", |t| (t / 1e-3).cos());
    assert!(error < 2e-4, "{error}");
}

#[test]
fn an_unstable_circuit_grows_and_is_not_damped() {
    let deck = "C1 a 0 1u ic=1m\nR1 a 0 -1k\n.tran 1m 6m uic";
    assert_follows(deck, "a", |time| 1e-3 * (time / 1e-3).exp());
}

#[test]
fn a_tighter_tolerance_gives_a_smaller_error() {
    let text = format!("t\nV1 in 0 PWL(0 0 3m 3)\n{LOW_PASS}\n.tran 0.1m 3m");
    for tolerance in [1e-3, 1e-6, 1e-9] {
        let mut options = EngineOptions::default();
        options.tolerance = tolerance;
        let engine = EngineKind::Builtin.open(&options).unwrap();
        let results = engine.run(&Deck::from_text(&text)).unwrap();
        let error = largest_error(&results.plots()[0], "out", |t| 1e3 * ramp(t, 1e-3));
        assert!(error < 3.0 * tolerance, "{error} at {tolerance}");
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// The time constants range from a millionth of the run to a hundred times it.
    #[test]
    fn any_low_pass_follows_any_pwl(
        decades in prop::collection::vec(-8.0..0.0f64, 1..4),
        corners in prop::collection::vec((1e-5..3e-3f64, -1.0..1.0f64), 1..8),
    ) {
        let mut points = vec![(0.0, 0.0)];
        for (gap, level) in corners {
            points.push((points[points.len() - 1].0 + gap, level));
        }
        let pwl: String = points.iter().map(|(time, level)| format!("{time} {level} ")).collect();
        let mut deck = format!("V1 in 0 PWL({pwl})\n.tran 0.2m 10m\n");
        for (at, decade) in decades.iter().enumerate() {
            deck += &format!("R{at} in out{at} 1k\nC{at} out{at} 0 {}\n", 10f64.powf(decade - 3.0));
        }
        for (at, decade) in decades.iter().enumerate() {
            let tau = 10f64.powf(*decade);
            let exact = |time: f64| {
                let piece = |pair: &[(f64, f64)]| {
                    let [(from, start), (to, end)] = [pair[0], pair[1]];
                    (end - start) / (to - from) * (ramp(time - from, tau) - ramp(time - to, tau))
                };
                points.windows(2).map(piece).sum()
            };
            assert_follows(&deck, &format!("out{at}"), exact);
        }
    }
}
