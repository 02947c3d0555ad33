//! `builtin` against ngspice, on decks as people type them and on random ones.

use kinetina::engine::{Analysis, Deck, EngineKind, EngineOptions};

use crate::common::{Sandbox, has_program};
use crate::{assert_agree, random, solved};

/// ngspice takes short steps, so that its own error is small; `builtin` is given long ones.
pub fn compare(circuit: &str) {
    let deck = |largest_step: &str| {
        format!(
            "{circuit}\n.op\n.ac dec 3 10 10k\n.options reltol=1e-7\n.tran 0.1m 4m 0 {largest_step}"
        )
    };
    let ours = solved(EngineKind::Builtin, &deck("0.1m"));
    let theirs = solved(EngineKind::Ngspice, &deck("1u"));
    for (analysis, tolerance) in [
        (Analysis::Op, 1e-9),
        (Analysis::Ac, 1e-9),
        // ngspice steps over the start of a delayed sine.
        (Analysis::Tran, 1e-3),
    ] {
        let [ours, theirs] = [&ours, &theirs].map(|results| results.plot(analysis).unwrap());
        let [count, expected] = [ours, theirs].map(|plot| plot.header().vectors().len());
        assert_eq!(count, expected, "{circuit}");
        assert_agree(ours, theirs, tolerance, circuit);
    }
}

#[test]
fn random_circuits_agree() {
    if has_program("ngspice") {
        (0..40).for_each(|seed| compare(&random::circuit(seed)));
    }
}

#[test]
fn each_way_to_write_a_source_agrees() {
    if !has_program("ngspice") {
        return;
    }
    for source in [
        "3",
        "dc=3 ac=2",
        "AC",
        "AC 1 -90 DC 2",
        "DC 1 PWL(0 0, 1m 1, 2m -1)",
        "PWL 1m 2 2m 3",
        "PWL(0 0 0.5m 1 1m 0) r=0",
        "PWL(0 0 0.5m 1 1m 0) td=0.7m",
        "PULSE(0 1)",
        "PULSE(1 0 0.5m 0.1m 0.2m 0.3m 1m)",
        "PULSE(0 1 1m 0 0 1m)",
        "SIN(0.5 1 700)",
        "SIN(0 1)",
        "SIN(0 1 500 1m 300 45)",
    ] {
        compare(&format!(
            "V1 in 0 {source}\nR1 in out 1k\nC1 out 0 0.5u\n.save v(out)"
        ));
    }
}

#[test]
fn hierarchy_and_parameters_agree() {
    if !has_program("ngspice") {
        return;
    }
    compare(
        "Vdd VDD gnd 1.8 ; the supply\n\
         .GLOBAL vdd\n\
         Vin In 0 DC 0.2 AC 1 $ the signal\n\
         * a comment between a line and its continuation\n\
         + SIN(0.2 0.1 1k)\n\
         \tX1 in Mid stage PARAMS: gain = {2*k}\n\
         X2 mid out stage\n\
         Rload out 0 r=10k m=3\n\
         .param k=1.5 c='100n*k'\n\
         .subckt stage a y params: gain=1\n\
         .param ohms={1k*gain}\n\
         .subckt pole p q r=1\n\
         R1 p q {r}\n\
         C1 q vdd {c}\n\
         .ends pole\n\
         E1 buffered 0 a 0 {gain}\n\
         Xp buffered y pole r={ohms}\n\
         Gleak y 0 y 0 0.1mS\n\
         Ibias vdd y 10uA\n\
         .ends\n\
         .save v(out) v(x1.buffered) mid i(vdd)",
    );
}

#[test]
fn sources_that_stack_float_and_feed_back_agree() {
    if !has_program("ngspice") {
        return;
    }
    let stack: String = (1..=12)
        .map(|at| format!("V{at} s{at} s{} 0.1 AC 0.1\nR{at} s{at} 0 {at}k\n", at - 1))
        .collect();
    for circuit in [
        &format!("{stack}R0 s0 0 1k\nC0 s0 0 1u\nI0 0 s5 PWL(0 0 1m 1m)"),
        "V1 in 0 AC 1 SIN(0 1 500)\nR1 in sum 1k\nR2 sum out 5k\nC2 sum out 0.1u\nE1 out 0 0 sum 1e5",
        "V1 in 0 AC 1 PWL(0 0 2m 1)\nE1 out 0 in out 10\nR1 out load 1k\nC1 load 0 1u",
        "V1 0 a AC 1 PWL(0 1 2m 0)\nVsense a b 0\nR1 b c 1k\nR0 c d 0\nC1 d 0 1u\nR2 d 0 1k\n.save v(d) v(c)",
        "V1 in 0 AC 1 PWL(0 0 1m 1)\nR1 in a 1k\nC1 a 0 1u\nG1 0 b a 0 2m\nG2 a 0 b 0 2m\nC2 b 0 1u",
    ] {
        compare(circuit);
    }
}

#[test]
fn each_sweep_has_ngspices_frequencies() {
    if !has_program("ngspice") {
        return;
    }
    for sweep in ["dec 7 3 2500", "oct 2 10 1000", "lin 5 0 1k", "lin 1 50 50"] {
        let deck = format!("V1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u\n.ac {sweep}");
        let [ours, theirs] = [EngineKind::Builtin, EngineKind::Ngspice].map(|on| solved(on, &deck));
        assert_agree(&ours.plots()[0], &theirs.plots()[0], 1e-9, &deck);
    }
}

#[test]
fn includes_are_found_beside_the_file_that_names_them() {
    if !has_program("ngspice") {
        return;
    }
    let sandbox = Sandbox::new();
    let deck =
        "t\n.include \"My Parts/divider.inc\"\n.lib corners.lib slow\nV1 in 0 6\n.op\n.end\n";
    let deck = Deck::read(sandbox.write("work/deck.cir", deck)).unwrap();
    sandbox.write(
        "work/My Parts/divider.inc",
        "R1 in out {top}\r\n.inc foot.inc\r\n",
    );
    sandbox.write("work/My Parts/foot.inc", "R2 out 0 1k");
    let corners = ".lib fast\n.param top=1k\n.endl\n.lib slow\n.param top=2k\n.endl\n";
    sandbox.write("work/corners.lib", corners);
    for engine in [EngineKind::Builtin, EngineKind::Ngspice] {
        let results = engine.open(&EngineOptions::default()).unwrap().run(&deck);
        let out = results.unwrap().plots()[0].real("out").unwrap()[0];
        assert!((out - 2.0).abs() < 1e-9, "{engine}: {out}");
    }
}
