//! What `builtin` cannot do is refused by name and line, and never misread.

use kinetina::ErrorKind;

use crate::common::Sandbox;
use crate::{assert_near, assert_warns, engines, refusal, solved};

/// Puts each statement on line 4 of a sound deck.
#[track_caller]
fn assert_refused(cases: &[(&str, &str)]) {
    for (statement, cause) in cases {
        let error = refusal(&format!("V1 a 0 1\nR1 a 0 1k\n{statement}\n.op"));
        let is_right = error.message().contains(cause) && error.line() == Some(4);
        assert!(is_right && error.exit_code() == 2, "{statement}: {error}");
    }
}

#[test]
fn what_is_not_built_is_named() {
    assert_refused(&[
        ("Q1 a a 0 npn", "the transistor `q1`"),
        ("K1 L1 L2 0.9", "the coupling `k1`"),
        ("G1 a 0 POLY(1) a 0 0 1", "the POLY form of `g1`"),
        ("J1 a a 0 jfet", "the transistor `j1`"),
        ("S1 a 0 a 0 relay", "the switch `s1`"),
        ("T1 a 0 b 0 z0=50 td=1n", "the transmission line `t1`"),
        ("F1 a 0 POLY(1) V1 0 1", "the POLY form of `f1`"),
        (
            "E1 b 0 TABLE {v(a)} = (0,0) (1,1)",
            "the TABLE form of `e1`",
        ),
        ("R2 a 0 1k ac=2k", "the option `ac=` of `r2`"),
        (
            "R2 a 0 rm\n.model rm r res=1 vc1=2",
            "`vc1=` in the model `rm`",
        ),
        ("R2 a 0 rm r={v(a)}", "a model on `r2`, whose value varies"),
        ("C1 a 0 {1p*v(a)}", "`v()` outside"),
        ("B1 b 0 V=ddt(v(a))", "the function `ddt`"),
        ("B1 b 0 V=1 tc1=1", "the option `tc1=` of `b1`"),
        ("D1 a 0 d off", "the option `off` of `d1`"),
        ("D1 a 0 d pj=1u", "the option `pj=` of `d1`"),
        ("M1 a a 0 0 n ic=1", "the option `ic=` of `m1`"),
        ("M1 a a 0 0 n\n.model n vdmos", "of type `vdmos`"),
        (
            ".options defw=1u\nM1 a a 0 0 n\n.model n nmos",
            "the option `defw`",
        ),
        (".dc R1 1k 2k 1k", "a sweep of the resistor `r1`"),
        (".if (1)", "`.if`"),
        ("I1 a 0 AM(1 0 1k 1meg)", "the waveform `AM`"),
        (".dc temp 0 100 10", "a sweep of `temp`"),
        (".noise v(a) V1 dec 1 1 10", "`.noise`"),
        (".control", "`.control`"),
        (".options rshunt=1e9", "the option `rshunt`"),
        (".save @r1[i]", "saving `@r1[i]`"),
    ]);
}

#[test]
fn a_slip_of_the_hand_is_named() {
    assert_refused(&[
        ("R2 a 0", "`r2` has no value"),
        ("R2 a", "`r2` needs 2 nodes"),
        ("R2 a 0 1 k", "`k` is not expected"),
        (
            "R2 a 0 {big}",
            "`big` is neither a number nor a defined parameter",
        ),
        ("R2 a 0 {1/0}", "not a finite number"),
        ("R2 a 0 1e999", "not a finite number"),
        ("R2 a 0 1e-320", "out of range"),
        ("R2 a 0 {(1}", "neither a number nor an expression"),
        ("r1 a 0 2k", "already an element `r1`"),
        ("# a comment", "begins no SPICE statement"),
        ("I1 a 0 PWL(0 0 1m)", "one is incomplete"),
        ("I1 a 0 PWL(0 0 2m 1 1m 0)", "times must rise"),
        ("I1 a 0 SIN(0 1 1k) PULSE(0 1)", "only one waveform"),
        ("X1 a 0 absent", "no subcircuit `absent`"),
        ("X1 a load\n.subckt load p q\n.ends", "has 2 ports, but 1"),
        ("X1 a load r=1\n.subckt load p\n.ends", "no parameter `r`"),
        (".ends", "has no `.subckt`"),
        (".param x={y} y={x}", "in terms of one another"),
        (".include absent.inc", "no such file"),
        (".save v(typo)", "no node `typo`"),
        (".save i(r1)", "no voltage source or inductor `r1`"),
        (".ic v(typo)=1", "no node `typo`"),
        (".ac dec 10 0 1k", "above 0"),
        (".tran", "TSTEP TSTOP"),
        ("D1 a 0 typo", "no model `typo`"),
        ("M1 a a 0 n", "`m1` names no model"),
        (
            "M1 a a 0 0 n w=1 l=1\n.model n.1 nmos wmax=1u",
            "no bin of `n` holds",
        ),
        ("M1 a a 0 0 n\n.model n.1 nmos", "has bins"),
        (
            "R2 a 0 rm l=1u\n.model rm r rsh=1 short=1u",
            "a value above 0",
        ),
        ("B1 b 0", "needs V= or I="),
        ("B1 b 0 V=i(R1)", "no voltage source or inductor `r1`"),
        ("F1 a 0 typo 1", "no voltage source or inductor `typo`"),
        ("R2 a 0 {f(1,2)}\n.func f(x) {x}", "takes 1 values, not 2"),
        ("I1 a 0 SFFM(0 1 1k)", "at least 5 values"),
        (".temp -300\nR2 a 0 1k tc1=1m", "above -273.15"),
        (".dc V1 0 1", "SOURCE START STOP STEP"),
        (".dc V1 0 1 -0.1", "from its start to its stop"),
        (".dc V2 0 1 0.1", "no V or I source `v2`"),
        (".dc V1 0 1 1 V1 0 1 1", "sweeps `v1` twice"),
        (".tran -1u 1m", "TSTEP above 0"),
    ]);
}

#[test]
fn a_current_is_not_read_inside_parallel_instances() {
    let error = refusal(".subckt s p\nV1 p 0 0\nF1 p 0 V1 1\n.ends\nX1 a s m=2\n.op");
    assert!(error.message().contains("with `m=`") && error.line() == Some(4));
}

#[test]
fn a_subcircuit_that_is_left_open_is_named() {
    for deck in [".op\n.subckt open p", ".subckt open p\n.op"] {
        let error = refusal(&format!("V1 a 0 1\n{deck}"));
        assert!(error.to_string().contains("`.ends`"), "{error}");
    }
}

#[test]
fn a_circuit_with_no_solution_is_named() {
    assert_refused(&[
        ("I1 a b 1p\nC1 a b 1p", "node `b` is floating"),
        ("R2 b c 1k", "node `b` is floating"),
        ("G1 a 0 typo 0 1m", "node `typo` is floating"),
        ("V2 0 a 2", "`v2` closes a loop"),
    ]);
    for analysis in [".op", ".ac lin 1 0 0", ".tran 1m 10m"] {
        let error = refusal(&format!("I1 0 a 1 AC 1\nR1 a 0 1k\nR2 a 0 -1k\n{analysis}"));
        assert!(error.message().contains("singular at node `a`"), "{error}");
    }
    assert!(refusal("R1 a 0 1k").message().contains("no analysis"));
    assert!(refusal(".op").message().contains("no circuit"));
}

#[test]
fn a_solution_that_overflows_is_a_failure() {
    let error = refusal("C1 a 0 1u ic=1\nR1 a 0 -1k\n.tran 10m 10 uic");
    assert_eq!(error.kind(), ErrorKind::Simulation, "{error}");
}

#[test]
fn what_spice_reads_unexpectedly_gets_a_warning() {
    for (statement, warning) in [
        ("R1 a 0 1M", "line 3: SPICE reads `1M` as milliohms"),
        ("R1 a 0 0", "taken as 1 milliohm"),
        (
            "R1 a 0 1m\n.op\n.end\n* more\nR2 a 0 1m",
            "line 7: what follows `.end`",
        ),
    ] {
        for engine in engines() {
            let results = solved(engine, &format!("I1 0 a 1\n{statement}\n.op"));
            assert_warns(&results, warning);
            assert_near(results.plots()[0].real("a").unwrap()[0], 1e-3, statement);
        }
    }
}

#[test]
fn the_program_names_the_included_file_and_keeps_an_older_result() {
    let sandbox = Sandbox::new();
    sandbox.write("deck.cir", "t\nV1 a 0 1\n.include parts.inc\n.op\n.end\n");
    sandbox.write("parts.inc", "* parts\nR1 a b 1k\nQpass b b 0\n+ npn\n");
    sandbox.write("out.raw", "older");
    let outcome = sandbox.run("simulate deck.cir -o out.raw").exits(2);
    outcome
        .says("parts.inc:3: the transistor `qpass`")
        .says("| Qpass b b 0")
        .says("--engine ngspice");
    assert_eq!(sandbox.read("out.raw"), "older");
}
