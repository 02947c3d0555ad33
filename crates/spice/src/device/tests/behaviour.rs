//! What Newton's method needs of the devices, their refusals, and their cache.

use std::fs;

use rand::Rng;

use super::{BSIM4, DIODE, LEVEL1, SUPPLY, circuit, generic_kit, has_ngspice, prepared, random};
use crate::ErrorKind;
use crate::device::table::Store;
use crate::device::{Models, Terminals, prepare};

/// Of unlike ends, p-channel, and of level 1.
fn transistors() -> Models {
    let statements = format!(
        "{}.model square nmos {LEVEL1} vto=0.5 tox=10n\n\
         m1 d g s b generic_n w=2u l=1u ad=50p as=1p pd=30u ps=5u delvto=0.02 mulu0=1.05 m=2\n\
         m2 d g s b generic_p w=2u l=1u ad=1p as=1p pd=5u ps=5u\n\
         m3 d g s b square w=4u l=2u ad=8p as=8p pd=12u ps=12u",
        generic_kit("tt")
    );
    prepared(&statements).unwrap()
}

fn largest(slopes: &[[f64; 3]; 3]) -> f64 {
    slopes
        .as_flattened()
        .iter()
        .fold(0.0, |most, it| it.abs().max(most))
}

#[test]
fn a_transistors_derivatives_are_those_of_its_values_within_and_beyond_its_table() {
    const STEP: f64 = 1e-3;
    let (models, mut random) = (transistors(), random());
    for trial in 0..3000 {
        let mosfet = models.mosfet(trial % 3);
        let polarity = f64::from(mosfet.polarity);
        let mut volts = [(); 4].map(|()| polarity * random.gen_range(-1.0..3.0));
        volts[3] = 0.0;
        let here = models.evaluate(&mosfet, volts);
        for by in 0..4 {
            let [below, above] = [-STEP, STEP].map(|step| {
                let mut moved = volts;
                moved[by] += step;
                models.evaluate(&mosfet, moved)
            });
            type Quantity = fn(&Terminals) -> (&[f64; 3], &[[f64; 3]; 3]);
            let quantities: [Quantity; 2] = [
                |it| (&it.current, &it.conductance),
                |it| (&it.charge, &it.capacitance),
            ];
            for (of, terminal) in quantities
                .iter()
                .flat_map(|of| [0, 1, 2].map(|it| (of, it)))
            {
                let slope = |at| {
                    let row = of(at).1[terminal];
                    row.get(by).copied().unwrap_or(-row.iter().sum::<f64>())
                };
                let measured = (of(&above).0[terminal] - of(&below).0[terminal]) / (2.0 * STEP);
                let rounding = 1e-6 * of(&here).0[terminal].abs() / STEP;
                let corner = (slope(&above) - slope(&below)).abs();
                let allowed = 0.01 * largest(of(&here).1) + rounding + corner;
                let error = (measured - slope(&here)).abs();
                assert!(
                    error <= allowed,
                    "{mosfet:?} at {volts:?}, {terminal} by {by}: {measured:e}, {:e}",
                    slope(&here)
                );
            }
        }
    }
}

#[test]
fn nothing_jumps_as_the_ends_change_places() {
    let (models, mut random) = (transistors(), random());
    for trial in 0..300 {
        let mosfet = models.mosfet(trial % 3);
        let [ends, gate] = [(); 2].map(|()| random.gen_range(-0.8..0.8));
        let [below, above] =
            [-1e-12, 1e-12].map(|step| models.evaluate(&mosfet, [ends + step, gate, ends, 0.0]));
        for terminal in 0..3 {
            let volts = [
                (above.current[terminal] - below.current[terminal]) / largest(&above.conductance),
                (above.charge[terminal] - below.charge[terminal]) / largest(&above.capacitance),
            ];
            assert!(
                volts.iter().all(|it| it.abs() < 5e-8),
                "{volts:?} at {ends}, {gate}"
            );
        }
    }
}

#[test]
fn rounding_is_worth_a_few_nanovolts_of_the_gate() {
    let (models, mut random) = (transistors(), random());
    for _ in 0..1000 {
        let (drain, gate) = (random.gen_range(0.3..1.8), random.gen_range(0.5..1.2));
        let at = |gate| models.evaluate(&models.mosfet(0), [drain, gate, 0.2, 0.0]);
        let (here, near) = (at(gate), at(gate + 1e-6));
        let moved = (near.current[0] - here.current[0]) / here.conductance[0][1];
        assert!((moved - 1e-6).abs() < 2e-8, "{moved:e} at {drain}, {gate}");
    }
}

#[test]
fn devices_are_finite_at_absurd_voltages() {
    let (models, diode) = (
        transistors(),
        prepared(&format!("{DIODE}d1 a 0 junction")).unwrap(),
    );
    let extremes = [-1e12, -300.0, 0.0, 40.0, 1e12];
    for trial in 0..3 * 125 {
        let [drain, gate, source] = [3, 15, 75].map(|place| extremes[trial / place % 5]);
        let found = models.evaluate(&models.mosfet(trial % 3), [drain, gate, source, 0.0]);
        let rows = [
            [found.current, found.charge, [0.0; 3]],
            found.conductance,
            found.capacitance,
        ];
        assert!(
            rows.as_flattened()
                .as_flattened()
                .iter()
                .all(|it| it.is_finite()),
            "{found:?}"
        );
        let found = diode.diode(0).evaluate(drain);
        assert!((found.current + found.conductance + found.charge + found.capacitance).is_finite());
    }
}

#[test]
fn a_diodes_derivatives_are_those_of_its_values() {
    let models = prepared(&format!("{DIODE}d1 a 0 junction")).unwrap();
    let (diode, mut random) = (models.diode(0), random());
    for _ in 0..1000 {
        let volts = random.gen_range(-7.0..2.0);
        let [below, here, above] = [-1e-6, 0.0, 1e-6].map(|step| diode.evaluate(volts + step));
        let conductance = (above.current - below.current) / 2e-6;
        let capacitance = (above.charge - below.charge) / 2e-6;
        assert!(
            (conductance / here.conductance - 1.0).abs() < 1e-4,
            "at {volts}"
        );
        assert!(
            (capacitance / here.capacitance - 1.0).abs() < 1e-4,
            "at {volts}"
        );
    }
}

#[test]
fn limited_steps_solve_a_diode_behind_a_resistor_quickly() {
    let models = prepared(&format!("{DIODE}d1 a 0 junction")).unwrap();
    let diode = models.diode(0);
    for supply in [100.0, -100.0] {
        let mut volts = 0.0;
        let is_solved = (0..20).any(|_| {
            let found = diode.evaluate(volts);
            let step = ((supply - volts) / 1e3 - found.current) / (1e-3 + found.conductance);
            volts = diode.limited(volts, volts + step);
            step.abs() < 1e-9
        });
        assert!(is_solved, "{volts} V of {supply}");
    }
}

#[test]
fn a_voltage_beyond_the_table_is_named() {
    let models = transistors();
    let covers = |index, volts| models.covers(&models.mosfet(index), volts);
    assert_eq!(covers(0, [2.1, -1.0, -0.05, 0.0]), Ok(()));
    assert_eq!(covers(2, [50.0, 20.0, 0.0, 0.0]), Ok(()));
    for (index, volts, expected) in [
        (0, [2.5, 0.0, 1.0, 0.0], "drain is at 2.500 V from its bulk"),
        (
            0,
            [0.0, 0.0, -0.9, 0.0],
            "source is at -0.900 V from its bulk",
        ),
        (
            0,
            [2.0, 0.0, -0.5, 0.0],
            "drain is at 2.500 V from its source",
        ),
        (0, [0.0, 2.5, 1.0, 0.0], "gate is at 2.500 V from its drain"),
        (0, [1.0, f64::NAN, 0.0, 0.0], "gate is at NaN"),
        (
            1,
            [2.8, 0.0, 1.8, 1.8],
            "1.000 V from its bulk, and it was characterised from -2.4 to 0.8 V",
        ),
    ] {
        let refusal = covers(index, volts).unwrap_err();
        assert!(refusal.contains(expected), "{refusal}");
    }
}

#[test]
fn what_has_no_model_is_refused_by_name_and_line() {
    for (model, element, expected) in [
        ("nmos level=3", "m1 d g 0 0 x", "level 3"),
        ("nmos rd=10", "m1 d g 0 0 x", "`rd`"),
        ("nmos ld=1u", "m1 d g 0 0 x l=2u", "no length"),
        ("nmos", "m1 d g 0 0 x mulu0=0", "`mulu0`"),
        ("d ikf=0.1", "d1 d 0 x", "`ikf`"),
        ("d n=0", "d1 d 0 x", "`n` must be above 0"),
    ] {
        let error = prepared(&format!(".model x {model}\n{element}"))
            .err()
            .unwrap();
        assert!(error.message().contains(expected), "{error}");
        assert_eq!((error.kind(), error.line()), (ErrorKind::Input, Some(3)));
    }
}

#[test]
fn a_gate_that_leaks_is_refused() {
    if has_ngspice() {
        let error = prepared(&format!(
            "{BSIM4}+ igcmod=1 toxe=1.5n toxp=1.5n\nm1 d g 0 0 n w=1u l=1u"
        ))
        .err()
        .unwrap();
        assert!(error.message().contains("a gate that leaks"), "{error}");
    }
}

#[test]
fn only_a_gate_charge_of_level_1_is_warned_of() {
    let warnings = |model| {
        prepared(&format!(".model x nmos {model}\nm1 d g 0 0 x"))
            .unwrap()
            .warnings()
            .len()
    };
    assert_eq!([warnings("kp=1e-4"), warnings("tox=10n")], [0, 1]);
}

#[test]
fn a_sound_entry_of_the_cache_is_read_and_a_damaged_one_made_again() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store {
        folder: Some(folder.path().into()),
        time_limit: None,
    };
    let circuit = circuit(&format!(
        "{}m1 d g s b generic_n w=3u l=7u",
        generic_kit("tt")
    ));
    let evaluated = || {
        let models = prepare::models(&circuit, SUPPLY, &store).unwrap();
        models.evaluate(&models.mosfet(0), [1.0, 0.6, 0.1, 0.0])
    };
    let first = evaluated();
    let entry = fs::read_dir(folder.path())
        .unwrap()
        .next()
        .unwrap()
        .unwrap()
        .path();
    let sound = fs::read(&entry).unwrap();

    let file = fs::File::options().write(true).open(&entry).unwrap();
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
    assert_eq!(evaluated(), first);
    assert_eq!(
        entry.metadata().unwrap().modified().unwrap(),
        std::time::UNIX_EPOCH
    );

    let flipped = |at: usize| {
        let mut bytes = sound.clone();
        bytes[at] ^= 0x40;
        bytes
    };
    for damaged in [
        flipped(7),
        flipped(100),
        flipped(sound.len() / 2),
        sound[..sound.len() - 1].to_vec(),
    ] {
        fs::write(&entry, damaged).unwrap();
        assert_eq!(evaluated(), first);
        assert!(fs::read(&entry).unwrap() == sound);
    }
}
