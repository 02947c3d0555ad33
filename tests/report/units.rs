use kinetina::spec::units::{
    Amperes, Degrees, Farads, Fraction, Metres, Ohms, Seconds, SquareMetres, Volts, Watts,
};
use proptest::prelude::*;

use crate::common::seeded;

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
