//! Decks as editors and extractors export them, in each engine.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use kinetina::engine::{Analysis, Deck, EngineKind, EngineOptions, Results};

use crate::{assert_near, assert_warns, engines, run_on, solved};

/// Its corner is at 159.155 Hz if C1 is 1 µF.
const FILTER: &str = "V1 in 0 AC 1\nR1 in out 1k\n.ac lin 1 159.1549431 159.1549431";

fn level(results: &Results) -> f64 {
    results.plots()[0].complex("out").unwrap()[0].norm()
}

#[track_caller]
fn assert_wave(results: &Results, points: &[(f64, f64)]) {
    let plot = results.plot(Analysis::Tran).unwrap();
    for &(time, expected) in points {
        let found = plot.sample("out", &[time]).unwrap()[0];
        assert!(
            (found - expected).abs() < 2e-3,
            "{found} at {time}, not {expected}"
        );
    }
}

#[test]
fn a_number_has_one_value_wherever_it_stands() {
    let places = [
        "V1 out 0 #",
        "V1 out 0 DC {2*#/2}",
        ".param p=#\nV1 out 0 {p}",
        "V1 in 0 1\nE1 out 0 in 0 #",
        ".subckt s p level=0\nV1 p 0 'level'\n.ends\nX1 out s\n+ level = #",
    ];
    for (text, expected, warning) in [
        ("500a", 500e-18, "`500a` is read as atto"),
        ("1.5e2aF", 150e-18, ""),
        ("2A", 2.0, "`2A` is read as amperes"),
        ("2amps", 2.0, "`2amps` is read as amperes"),
        ("3\u{b5}", 3e-6, ""),
        ("3\u{3bc}V", 3e-6, ""),
        ("2k\u{3a9}", 2e3, ""),
        ("4k7", 4.7e3, "`4k7` is read as 4.7k"),
        ("2R25", 2.25, "`2R25` is read as 2.25"),
        ("4\u{b5}7F", 4.7e-6, "is read as 4.7u"),
        ("2mil", 50.8e-6, ""),
        ("5MHz", 5e-3, "`5MHz` as millihertz"),
    ] {
        for (engine, place) in engines().flat_map(|engine| places.map(|place| (engine, place))) {
            let deck = format!("{}\nR1 out 0 1\n.op", place.replace('#', text));
            let results = solved(engine, &deck);
            assert_near(level(&results), expected, &deck);
            assert_warns(&results, warning);
        }
    }
}

#[test]
fn a_capacitor_of_attofarads_is_small_in_either_case() {
    for (engine, text) in engines().flat_map(|engine| [(engine, "500a"), (engine, "500A")]) {
        let deck = format!("V1 in 0 AC 1\nR1 in out 1Meg\nC1 out 0 {text}\n.ac lin 1 1g 1g");
        let expected = f64::hypot(1.0, TAU * 1e9 * 1e6 * 500e-18).recip();
        assert_near(level(&solved(engine, &deck)), expected, &deck);
    }
}

#[test]
fn a_name_is_not_taken_for_a_number_or_for_another_name() {
    let deck = "V1 3v3 0 6\nE1 1a 0 3v3 0 1\nR§1 1a ä 1\nR§2 ä ö 1\nR3 ö Net-(R3-Pad2) 1\n\
                R4 Net-(R3-Pad2) GND 3\n.save v(1a) v(ä) v(ö) v(Net-(R3-Pad2))\n.op";
    for engine in engines() {
        let results = solved(engine, deck);
        for (net, volts) in [("1a", 6.0), ("ä", 5.0), ("ö", 4.0), ("net-_r3-pad2_", 3.0)] {
            assert_near(results.plots()[0].real(net).unwrap()[0], volts, net);
        }
        assert_warns(&results, "");
    }
}

#[test]
fn what_no_engine_can_read_is_refused_by_line() {
    for (statement, cause) in [
        ("C1 out 0 1Âµ", "`1Âµ` ends in no prefix"),
        (".param c={1Î¼}", "`1Î¼` ends in no prefix"),
        ("C1 out 0 1\u{fffd}F", "ends in no prefix"),
        ("C1 out 0 1?F", "`1?F` is not a number"),
        ("R2 out 0 1M5", "`1M5` is not a number"),
        ("R2 out 0 1.000.5", "`1.000.5` is not a number"),
        ("R2 out 0 1,5k", "`1,5k` has a comma"),
        ("C1 out 0", "`c1` has no value"),
        ("I1 out 0 SINE(0 1 1k 0 0 0 3)", "count of cycles"),
        (".step param c 1 2 1", "`.step`"),
        (".tran 1m startup", "`startup`"),
        ("I1 out lost 1\nC1 lost 0 1p", "floating"),
        ("R2 out 0 {absent}", "absent"),
        ("X1 out absent", "absent"),
        ("R2 out 0 1k colour=1", "colour"),
    ] {
        for engine in engines() {
            let error = run_on(engine, &format!("{FILTER}\n{statement}")).unwrap_err();
            let is_right = error.message().contains(cause) && error.line() == Some(5);
            assert!(
                is_right && error.exit_code() == 2,
                "{engine}, {statement}: {error}"
            );
            crate::remove_evidence(&error);
        }
    }
}

#[test]
fn exports_of_each_editor_run() {
    let ltspice = "V1 N001 0 SINE(0 1 1k 0 0 0 0) AC 1 Rser=300\nR1 N001 out 700 tol=1 pwr=0.1\n\
                   C1 out 0 1µ V=50 Irms=0 Rser=0 Lser=0 mfg=\"A B\" type=\"X7R\"\n;tran 1\n\
                   .ac lin 1 159.1549431 159.1549431\n.meas ac g find v(out) at=100\n.backanno";
    let kicad = ".save all\n.probe alli\nV1 /in GND DC 0 SIN( 0 1 1k 0 0 0 ) AC 1\n\
                 R1 /in out 1k\nC1 out GND 1u\n.ac lin 1 159.1549431 159.1549431";
    let xschem = "**.subckt tb\nV1 in GND ac 1\nR1 in out 1k m=1\nC1 out GND 1u m=1\n.control\n\
                  save all\nac lin 1 159.1549431 159.1549431\nwrite tb.raw\n.endc\n**.ends\n.GLOBAL GND";
    let qucs = ".func ramp(x) {x > 0 ? x : 0}\nV1 _net0 0 DC 0 AC 1\nC1 0 out 1U\n\
                R1 _net0 out 1K tc1=0.0 tc2=0.0\n.control\nac lin 1 159.1549431 159.1549431\n\
                let gain = v(out)\ndestroy all\nreset\nexit\n.endc";
    let joined =
        "V1 in 0 AC 1\nR1 in out \\\\\n1k\nC1 out\u{2009}0 1u\n.ac lin 1 159.1549431 159.1549431";
    for (deck, warning) in [
        (ltspice, "line 7: `.meas` is not evaluated"),
        (kicad, ""),
        (xschem, "but not `write`"),
        (qucs, ""),
        (joined, ""),
    ] {
        for engine in engines() {
            let results = solved(engine, deck);
            assert_near(level(&results), FRAC_1_SQRT_2, deck);
            assert_warns(&results, warning);
        }
    }
}

#[test]
fn floating_nodes_of_an_extraction_rest_at_0_and_follow_their_capacitors() {
    let deck = "V1 in 0 DC 2 AC 1 PWL(0 2 1n 6)\nXcell[0] in wire 0 cell\n\
                .subckt cell A B VSUBS\nC0 A m1_0_0# 1f\nR0 m1_0_0# B 12.5\n\
                C1 B VSUBS 3f **FLOATING\nC2 A li_7_7# 2f $ **FLOATING\nC3 poly_1_1# VSUBS 0\n\
                C4 lone# other# 1f\n.ends\n.op\n.ac lin 1 1Meg 1Meg\n.tran 0.1n 2n";
    for engine in engines() {
        let results = solved(engine, deck);
        let [op, ac, tran] = results.plots() else {
            panic!("{engine}: {results:?}");
        };
        for (net, gain) in [
            ("wire", 0.25),
            ("xcell[0].li_7_7#", 1.0),
            ("xcell[0].lone#", 0.0),
        ] {
            assert!(op.real(net).unwrap()[0].abs() < 1e-9, "{engine}: {net}");
            assert!((ac.complex(net).unwrap()[0].norm() - gain).abs() < 1e-6);
            assert!((tran.sample(net, &[2e-9]).unwrap()[0] - 4.0 * gain).abs() < 1e-3);
        }
        assert_eq!(op.header().vectors().len(), 8, "{:?}", op.header());
        assert_warns(
            &results,
            "is floating, and is taken to be at 0 V at DC (and 4 more",
        );
    }
}

#[test]
fn a_node_that_something_else_sets_is_not_taken_to_float() {
    let divider = "V1 in 0 2\nX1 in cell\n.subckt cell p\nC1 p mid 1p\nC2 mid 0 1p\n.ends";
    for rest in [
        "R1 in x1.mid 1k\n.tran 1u 2u",
        ".ic v(x1.mid)=2\n.tran 1u 2u",
    ] {
        for engine in engines() {
            let results = solved(engine, &format!("{divider}\n{rest}"));
            assert_near(
                results.plots()[0].sample("x1.mid", &[1e-6]).unwrap()[0],
                2.0,
                rest,
            );
            assert_warns(&results, "");
        }
    }
}

#[test]
fn a_transient_needs_no_step_and_may_start_from_guesses() {
    for (analysis, start, warning) in [
        (".tran 0 3m 0 2u uic", 0.0, ""),
        (".tran 0 3m uic", 0.0, "gives no TSTEP"),
        (".param t=3m\n.tran {t} uic", 0.0, "gives no TSTEP"),
        (
            ".nodeset v(out)=3\n.tran 2u 3m uic",
            3.0,
            "`.nodeset` gives initial",
        ),
        (
            ".nodeset all=3\n.tran 2u 3m uic",
            3.0,
            "`.nodeset` gives initial",
        ),
        (
            ".ic v(out)=2\n.nodeset v(out)=3\n.tran 2u 3m uic",
            2.0,
            "`.nodeset`",
        ),
        (".nodeset v(out)=3\n.tran 2u 3m", 1.0, ""),
    ] {
        for engine in engines() {
            let results = solved(
                engine,
                &format!("V1 in 0 1\nR1 in out 1k\nC1 out 0 1u\n{analysis}"),
            );
            let exact = |time: f64| (time, 1.0 + (start - 1.0) * (-time / 1e-3).exp());
            assert_wave(&results, &[0.0, 1e-3, 3e-3].map(exact));
            assert_warns(&results, warning);
        }
    }
}

#[test]
fn waveforms_have_one_shape_in_every_engine_and_version() {
    let triangle = [(1.0, 0.5), (2.0, 1.0), (3.0, 0.5), (8.0, 0.0), (9.0, 0.5)];
    let step = [(1.5, 0.5), (3.5, 1.0), (9.5, 1.0)];
    type Points<'a> = &'a [(f64, f64)];
    let cases: [(&str, Points, &str); 9] = [
        ("PULSE(0 1 0 2 2 0 4)", &triangle, "read as a triangle"),
        ("PULSE(0 1 0 2 2 {none} 4)", &triangle, "read as a triangle"),
        (
            "PULSE(0 1 0 .33 .37 0 .7)",
            &[(8.73, 1.0), (9.1, 0.0)],
            "triangle",
        ),
        ("PULSE(0 1 1 1 1)", &step, ""),
        ("PULSE(0 1 1 1 1 0 0)", &step, "read as a step"),
        (
            "PULSE(0 1 1 1 1 1)",
            &[(2.5, 1.0), (5.5, 0.0), (8.5, 0.0)],
            "",
        ),
        ("PULSE(0 1 1 .5 .5 1 3 1)", &[(2.0, 1.0), (5.0, 0.0)], ""),
        ("PULSE(0 1 1 .5 .5 1 3 2)", &[(5.0, 1.0), (8.0, 0.0)], ""),
        (
            "PWL(0 0 +2 1 +4 0)",
            &[(2.0, 1.0), (4.0, 0.5)],
            "from the one before",
        ),
    ];
    for (waveform, points, warning) in cases {
        for source in ["V1 out 0", "I1 0 out"] {
            for engine in engines() {
                let deck = format!(".param none=0\n{source} {waveform}\nR1 out 0 1\n.tran 0.2 10");
                println!("{engine}: {deck}");
                let results = solved(engine, &deck);
                assert_wave(&results, points);
                assert_warns(&results, warning);
            }
        }
    }
}

#[test]
fn where_the_engines_differ_each_says_what_it_took() {
    let scope = ".param p=10\n.subckt s a p=1 q=1\nR1 a 0 {q}\n.ends\nI1 0 out 1\nX1 out s";
    let copies = ".subckt s a\nR1 a 0 8 m=2\n.ends\nI1 0 out 1\nX1 out s";
    let power = ".param p=3\nR1 out 0 1\nV1 out 0";
    let whose = ["be the caller's", "be the subcircuit's own"];
    let which = ["`m=` multiplies", "`m=` replaces"];
    let when = ["after the power", "before the power"];
    for (circuit, end, values, warnings) in [
        (scope, "q={p}", [10.0, 1.0], whose),
        (scope, "q={p} p=5", [10.0, 5.0], whose),
        (scope, "q={p} p={p}", [10.0; 2], [""; 2]),
        (copies, "m=2", [2.0, 4.0], which),
        (copies, "m=1", [4.0, 8.0], which),
        (copies, "", [4.0; 2], [""; 2]),
        (power, "{2*-3^2}", [-18.0, 18.0], when),
        (power, "{2*-p**2}", [-18.0, 18.0], when),
        (power, "{-p^2}", [-9.0; 2], [""; 2]),
        (power, "{2*-p+1}", [-5.0; 2], [""; 2]),
        (power, "{p>0?-max(1,2*-p):2}", [-1.0; 2], [""; 2]),
    ] {
        for (engine, (value, warning)) in engines().zip(values.into_iter().zip(warnings)) {
            let results = solved(engine, &format!("{circuit} {end}\n.op"));
            assert_near(results.plots()[0].real("out").unwrap()[0], value, end);
            assert_warns(&results, warning);
        }
    }
}

#[test]
fn a_first_line_that_looks_like_a_statement_gets_a_warning() {
    let run = |engine: EngineKind, title: &str, rest: &str| {
        let deck = Deck::from_text(format!(
            "{title}\nV1 in 0 4\nR1 in out 3\nR2 out 0 {rest}\n.op"
        ));
        engine.open(&EngineOptions::default()).unwrap().run(&deck)
    };
    for engine in engines() {
        for (title, warning) in [
            ("R3 out 0 1k", "line 1 looks like a part"),
            ("I1 0 out PULSE(0 1)", "line 1 looks like a part"),
            ("D1 in out junction", "line 1 looks like a part"),
            (".include parts.inc", "line 1 looks like a statement"),
            (".title KiCad schematic", ""),
            ("RC low pass 1kHz", ""),
            ("Resistors in a divider", ""),
            ("", ""),
        ] {
            let results = run(engine, title, "1").unwrap();
            assert_near(level(&results), 1.0, title);
            assert_warns(&results, warning);
        }
        let error = run(engine, ".param r=1", "{r}").unwrap_err();
        assert!(error.to_string().contains("line 1 looks like"), "{error}");
        crate::remove_evidence(&error);
    }
}

#[test]
fn results_come_in_the_decks_order() {
    let deck = "V1 out 0 1 AC 1\nR1 out 0 1\n.tran 1 2\n.ac lin 1 3 3\n.op\n.ac lin 1 7 7\n\
                .control\ntran 1 4\nac lin 1 5 5\n.endc";
    for engine in engines() {
        let results = solved(engine, deck);
        let ends = results
            .plots()
            .iter()
            .map(|plot| plot.scale().last().unwrap().round());
        assert_eq!(
            ends.collect::<Vec<_>>(),
            [2.0, 3.0, 0.0, 7.0, 4.0, 5.0],
            "{engine}"
        );
    }
}
