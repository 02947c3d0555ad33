use kinetina::spec::units::{
    Amperes, Degrees, Farads, Fraction, Metres, Ohms, Seconds, SquareMetres, Volts, Watts,
};
use proptest::prelude::*;

use crate::common::{Sandbox, seeded};

#[test]
fn every_spelling_gives_the_very_same_number() {
    for text in [
        "1 pF",
        "1pf",
        "1PF",
        "1p",
        "1000f",
        "1000 fF",
        "1e-12",
        "1E-12F",
        ".001n",
        "+1\u{a0}pF",
    ] {
        assert_eq!(text.parse::<Farads>().unwrap().0, 1e-12, "{text}");
    }
    for text in [
        "20us",
        "20 \u{b5}s",
        "20 \u{3bc}s",
        "0.02ms",
        "0.02m",
        "20u",
        " 20 usec ",
    ] {
        assert_eq!(text.parse::<Seconds>().unwrap().0, 20e-6, "{text}");
    }
    for text in [
        "1M\u{3a9}",
        "1 M\u{2126}",
        "1Meg",
        "1MEG",
        "1 Mohm",
        "1000k",
        "1e6",
    ] {
        assert_eq!(text.parse::<Ohms>().unwrap().0, 1e6, "{text}");
    }
    for text in ["30um", "30u", "30 microns", "0.03 mm", "3e-5m"] {
        assert_eq!(text.parse::<Metres>().unwrap().0, 30e-6, "{text}");
    }
    assert_eq!("\u{2212}2 mV".parse::<Volts>().unwrap().0, -2e-3);
    assert_eq!("900 µm²".parse::<SquareMetres>().unwrap().0, 9e-10);
    assert_eq!("25%".parse::<Fraction>().unwrap().0, 0.25);
    assert_eq!("45°".parse::<Degrees>().unwrap().0, 45.0);
}

#[test]
fn doubtful_text_is_refused_with_its_reason() {
    let reasons = [
        ("1M", "ambiguous"),
        ("100F", "femto to SPICE"),
        ("1,5 pF", "ambiguous"),
        ("1 000 fF", "ambiguous"),
        ("1 ms", "wrong unit, ms"),
        ("1p5", "wrong unit"),
        ("NaN", "not a finite number"),
        ("1e400", "too large"),
        ("1e-400", "too small"),
        ("", "not a finite number"),
    ];
    for (text, reason) in reasons {
        let error = text.parse::<Farads>().unwrap_err().to_string();
        assert!(error.contains(reason), "{text}: {error}");
    }
    assert!("0.03m".parse::<Metres>().is_err());
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_printed_value_reads_back(mantissa in 1.0..10.0, exponent in -22..18) {
        let value = mantissa * 10f64.powi(exponent);
        let read: Ohms = Ohms(value).to_string().parse().unwrap();
        prop_assert!((read.0 / value - 1.0).abs() < 5.01e-4);
    }

    #[test]
    fn any_text_is_finite_or_refused(text in "[-+−]?[0-9.,eE -]{0,8}[a-zA-Zµμ²Ω/% ]{0,4}|.{0,9}") {
        let values = [
            text.parse().map(|Farads(value)| value),
            text.parse().map(|SquareMetres(value)| value),
            text.parse().map(|Fraction(value)| value),
        ];
        prop_assert!(values.into_iter().flatten().all(f64::is_finite));
    }
}

#[test]
fn products_and_quotients_have_their_units() {
    assert_eq!(Ohms(4.0) * Farads(0.5), Seconds(2.0));
    assert_eq!(Seconds(2.0) / Farads(0.5), Ohms(4.0));
    assert_eq!(Volts(3.0) * (Volts(3.0) / Ohms(2.0)), Watts(4.5));
    assert_eq!(Watts(4.5) / Amperes(1.5) - Volts(1.0), Volts(2.0));
    assert_eq!(Metres(3.0) * Metres(2.0) / 4.0, SquareMetres(1.5));
    assert_eq!(Volts(1.0) / Volts(4.0), Fraction(0.25));
}

#[test]
fn a_flag_takes_the_units_of_a_spec() {
    let sandbox = Sandbox::new();
    // Powers of two, so that both spellings give the very same number.
    let scale = "--set circuit.frame=0.5s --set array.pitch=250mm";
    let envelope = "envelope five --size 16 --frames 4 --trials 1 --contrasts 1 --noises 0.1";
    for (command, plain, with_units) in [
        (
            "response five",
            "--fx 0.25 --fy -0.125 --ft -0.25",
            "--fx 0.001/mm --fy -0.125/px --ft -500mHz",
        ),
        ("response five", "--vx 2 --vy -1", "--vx 4px/s --vy -0.5m/s"),
        (
            envelope,
            "--speeds 0.5,1,2 --speed 2",
            "--speeds 0.5,2px/s,1m/s --speed 4px/s",
        ),
        (
            "stimulus bar -o s --size 8 --frames 2",
            "--velocity -1,0.5 --angle -30",
            "--velocity -2px/s,250mm/s --angle -30deg",
        ),
    ] {
        let run = |flags: &str| sandbox.json(&format!("{command} {flags} {scale}"));
        assert_eq!(run(with_units), run(plain), "{with_units}");
    }
    let deck = |fx: &str| {
        sandbox.json(&format!("netlist line -o line.cir --fx {fx} {scale}"));
        sandbox.read("line.cir")
    };
    assert_eq!(deck("0.001/mm"), deck("0.25"));
    let velocity = &sandbox.json("stimulus dot -o dot --frames 2 --velocity 2000px/s")["velocity"];
    assert_eq!(velocity[0], 2.0);
}

#[test]
fn a_unit_that_cannot_be_converted_is_refused() {
    let sandbox = Sandbox::new();
    let slow = "filter = { dbx = 0.15, dv = 3, v0 = 3 }\ncircuit.frame = '2 ms'";
    sandbox.write("slow.toml", slow);
    for (command, cause) in [
        (
            "response five --fx 5/mm --ft 0",
            "--fx: a unit of length needs `array.pitch`",
        ),
        ("response five --fx 0 --ft 3px/s", "wrong unit"),
        ("stimulus dot -o s --velocity 3mm/s", "array.pitch"),
        (
            "envelope five slow.toml --speeds 500px/s",
            "differ in `circuit.frame`",
        ),
        ("envelope heeger --speed 500px/s", "no frame time"),
    ] {
        sandbox.run(command).exits(2).says(cause);
    }
}
