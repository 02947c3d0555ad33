//! Functions, random draws, temperature, and the models of resistors and capacitors.

use std::f64::consts::TAU;

use kinetina::engine::{Analysis, EngineKind};

use crate::{assert_near, assert_warns, builtin, engines, refusal, solved};

/// Each engine must put `expected` volts on the net `a`, with no warning.
#[track_caller]
fn assert_gives(deck: &str, expected: f64) {
    for engine in engines() {
        let results = solved(engine, &format!("{deck}\n.op"));
        assert_warns(&results, "");
        let found = results.plots()[0].real("a").unwrap()[0];
        assert_near(found, expected, &format!("{engine}: {deck}"));
    }
}

#[test]
fn a_function_may_be_defined_anywhere_and_hides_others() {
    for (deck, expected) in [
        ("V1 a 0 {twice(1+2)*4}\n.func twice(x) {x+x}", 24.0),
        (
            ".param x=5 k=2\n.func f(x, y)={x*k-y}\nV1 a 0 {f(f(3,1),x)}",
            5.0,
        ),
        (".func four() 4\n.param g(y)={y*four()}\nV1 a 0 {g(2)}", 8.0),
        (".func f(x) {1}\n.func f(x) {2}\nV1 a 0 {f(0)}", 2.0),
        (".func sqrt(x) {x}\nV1 a 0 {sqrt(4)}", 4.0),
        (
            ".func f(x) {x*k}\n.subckt s p k=3\nV1 p 0 {f(2)}\n.ends\nX1 a s",
            6.0,
        ),
        (
            ".func f(x) {x}\n.subckt s p\n.func f(x) {7*x}\nV1 p 0 {f(2)}\n.ends\nX1 a s",
            14.0,
        ),
        ("V1 a 0 {if(1>2, 3, limit(9, 5, 1)) + limit(2, 1, 3)}", 7.0),
    ] {
        assert_gives(deck, expected);
    }
}

#[test]
fn a_resistor_follows_its_temperature_size_and_model() {
    for (resistor, expected) in [
        ("{temper}\n.temp 50\n.options temp=60", 50.0),
        ("{hot}\n.param t=40 hot={2*temper}\n.options temp={t}", 80.0),
        ("1k tc1=0.01 tc2=1e-4\n.temp 77", 1750.0),
        ("1k tc=0.01 1e-4\n.temp 77", 1750.0),
        ("1k tc1=0.01 temp=37\n.temp 77", 1100.0),
        ("1k tc1=0.01 dtemp=5\n.temp 77\n.options tnom=17", 1650.0),
        ("1k tce=1\n.temp 77", 1e3 * 1.01_f64.powi(50)),
        ("1k scale=3 m=2", 1500.0),
        (
            "1k rm tc1=0.02\n.model rm r tc1=0.01 tc2=1e-4 tnom=17\n.temp 77",
            2560.0,
        ),
        ("rm 1k\n.model rm r (res=5 tc1=0.01)\n.temp 77", 1500.0),
        ("rm\n.model rm r res=5", 5.0),
        ("ohms\n.param ohms=6", 6.0),
        (
            "rm l=10u w=2u\n.model rm r rsh=100 narrow=0.5u short=1u",
            800.0,
        ),
        (
            "rm l=10\n.model rm r rsh=100 defw=2u\n.options scale=1u",
            500.0,
        ),
    ] {
        assert_gives(&format!("I1 0 a 1\nR1 a 0 {resistor}"), expected);
    }
}

#[test]
fn a_capacitor_follows_its_temperature_size_and_model() {
    for (capacitor, expected) in [
        ("1u tc1=0.01 tc2=1e-4 scale=2\n.temp 77", 3.5e-6),
        ("cm\n.model cm c cap=2u tc1=0.01 tnom=17\n.temp 77", 3.2e-6),
        (
            "cm l=10u w=2u\n.model cm c cj=1 cjsw=1u narrow=0.1u short=0.5u",
            40.85e-12,
        ),
        (
            "cm l=10 w=2\n.model cm c cj=1 del=0.1u\n.options scale=1u",
            17.64e-12,
        ),
        ("cm l=10u\n.model cm c thick=1u di=3", 2.656256e-15),
    ] {
        for engine in engines() {
            let results = solved(
                engine,
                &format!("V1 a 0 AC 1\nC1 a 0 {capacitor}\n.ac lin 1 1 1"),
            );
            let current = results.plots()[0].complex("i(v1)").unwrap()[0];
            assert_near(-current.im / TAU, expected, capacitor);
        }
    }
}

#[test]
fn tref_is_ignored_with_a_warning() {
    let deck = "I1 0 a 1\nR1 a 0 1k rm\n.model rm r tc1=0.01 tref=17\n.op";
    let results = solved(EngineKind::Builtin, deck);
    assert_warns(&results, "line 3: `tref=` in the model `rm` is ignored");
    assert_eq!(results.plots()[0].real("a").unwrap(), [1e3]);
}

#[test]
fn a_list_of_temperatures_is_refused_only_where_it_matters() {
    let deck = |value: &str| format!("V1 a 0 {value}\n.temp 0 25 50\n.op");
    assert_eq!(builtin(&deck("1"), Analysis::Op).real("a").unwrap(), [1.0]);
    assert_eq!(refusal(&deck("{temper}")).line(), Some(3));
}

/// The voltages of 2000 instances of a source of this value.
fn draws(value: &str, options: &str) -> Vec<f64> {
    let calls: String = (0..2000).map(|at| format!("X{at} n{at} s\n")).collect();
    let deck = format!(".subckt s p\nV1 p 0 {{{value}}}\n.ends\n{calls}{options}\n.op");
    let results = solved(EngineKind::Builtin, &deck);
    assert_warns(&results, "line 3: a value here is drawn at random");
    let voltage = |at| results.plots()[0].real(&format!("n{at}")).unwrap()[0];
    (0..2000).map(voltage).collect()
}

#[test]
fn each_distribution_has_its_mean_and_spread() {
    let uniform = 3.0_f64.sqrt();
    for (value, spread) in [
        ("agauss(10, 6, 3)", 2.0),
        ("gauss(10, 0.3, 3)", 1.0),
        ("aunif(10, 2)", 2.0 / uniform),
        ("unif(10, 0.1)", 1.0 / uniform),
        ("limit(10, 2)", 2.0),
    ] {
        let draws = draws(value, "");
        let moment = |n| {
            draws
                .iter()
                .map(|it| ((it - 10.0) / spread).powi(n))
                .sum::<f64>()
                / 2e3
        };
        assert!(
            moment(1).abs() < 0.1 && (moment(2) - 1.0).abs() < 0.1,
            "{value}"
        );
    }
}

#[test]
fn the_seed_decides_the_draws() {
    let [one, again, other] =
        [7, 7, 8].map(|it| draws("agauss(0,1,1)", &format!(".options seed={it}")));
    assert!(one == again && one != other);
}

#[test]
fn an_instance_that_gives_no_value_draws_its_own() {
    let deck =
        ".subckt s p d={agauss(5,1,100)}\nV1 p 0 {d}\n.ends\nX1 a s d=2\nX2 b s\nX3 c s\n.op";
    for engine in engines() {
        let results = solved(engine, deck);
        let [a, b, c] = ["a", "b", "c"].map(|net| results.plots()[0].real(net).unwrap()[0]);
        assert!(
            a == 2.0 && b != c && (b - 5.0).abs() < 0.1,
            "{engine}: {a} {b} {c}"
        );
    }
}

#[test]
fn a_draw_that_reaches_no_element_is_not_warned_of() {
    for deck in [
        ".param on=0 d={agauss(0,1,1)}\nV1 a 0 {2+d*on/3}",
        ".param on=0\nV1 a 0 {on ? agauss(0,1,1) : 2}",
        ".subckt s p d={agauss(0,1,1)}\nV1 p 0 {d}\n.ends\nX1 a s d=2",
    ] {
        assert_gives(deck, 2.0);
    }
}
