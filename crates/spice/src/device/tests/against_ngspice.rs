//! Devices against ngspice's operating point and AC analysis, at biases between the knots.

use std::f64::consts::TAU;

use rand::Rng;

use super::{BSIM4, DIODE, LEVEL1, SUPPLY, generic_kit, has_ngspice, prepared, random};
use crate::engine::{Analysis, Deck, EngineKind, EngineOptions, Results};

const BIASES: usize = 150;
const HERTZ: f64 = 1e3;
const FEMTOAMPERE: f64 = 1e-15;
const OPTIONS: &str =
    "* ngspice: set ngbehavior=hsa\n.options gmin=1e-18 reltol=1e-7 vntol=1e-10 abstol=1e-13\n";

/// The largest error of each kind, as a part of what it is compared with.
#[derive(Debug, Default)]
struct Errors {
    current: f64,
    transconductance: f64,
    /// Of the output conductance, or of what an Early voltage of 10 V would give if that is more.
    output_conductance: f64,
    /// Of the largest of a device's capacitances.
    capacitance: f64,
}

impl Errors {
    #[track_caller]
    fn assert_within(&self, limits: &Self, case: &str) {
        let all = |it: &Self| {
            [
                it.current,
                it.transconductance,
                it.output_conductance,
                it.capacitance,
            ]
        };
        let is_within = all(self)
            .iter()
            .zip(all(limits))
            .all(|(error, limit)| *error <= limit);
        assert!(is_within, "{case}: {self:?}");
    }
}

const TABLE_LIMITS: Errors = Errors {
    current: 1.5e-3,
    transconductance: 5e-3,
    output_conductance: 0.1,
    capacitance: 0.04,
};

fn ngspice(statements: &str) -> Results {
    let deck = format!("test\n{statements}.op\n.ac lin 1 {HERTZ} {HERTZ}\n.end\n");
    let engine = EngineKind::Ngspice.open(&EngineOptions::default()).unwrap();
    engine.run(&Deck::from_text(deck)).unwrap()
}

/// The current, conductance and capacitance that a source sees.
fn drawn(results: &Results, source: &str) -> [f64; 3] {
    let of = |analysis| {
        -results
            .plot(analysis)
            .unwrap()
            .complex(&format!("i({source})"))
            .unwrap()[0]
    };
    let admittance = of(Analysis::Ac);
    [
        of(Analysis::Op).re,
        admittance.re,
        admittance.im / (TAU * HERTZ),
    ]
}

/// Within the supply, with the drain above and below the source, from off to on.
fn biases(polarity: f64) -> Vec<[f64; 4]> {
    let mut random = random();
    let bias = |index: usize| {
        let low = random.gen_range(-0.2..1.2);
        let high = low + random.gen_range(0.0_f64..1.0).powi(2) * (SUPPLY - low);
        let gate = low + random.gen_range(-0.1..1.4);
        let [drain, source] = if index.is_multiple_of(2) {
            [high, low]
        } else {
            [low, high]
        };
        [drain, gate, source, 0.0].map(|volts| polarity * volts)
    };
    (0..BIASES).map(bias).collect()
}

/// `element` is a letter, and `device` what follows an instance's nets.
fn errors(models: &str, element: char, device: &str, polarity: f64) -> Errors {
    let ours = prepared(&format!("{OPTIONS}{models}{element}1 d g s b {device}")).unwrap();
    let biases = biases(polarity);
    let mut deck = format!("{OPTIONS}{models}");
    for (k, bias) in biases.iter().enumerate() {
        for by in 0..3 {
            for (terminal, volts) in bias.iter().enumerate().take(3) {
                let ac = u8::from(terminal == by);
                deck +=
                    &format!("v{k}_{by}_{terminal} n{k}_{by}_{terminal} 0 dc {volts:e} ac {ac}\n");
            }
            deck += &format!("{element}{k}_{by} n{k}_{by}_0 n{k}_{by}_1 n{k}_{by}_2 0 {device}\n");
        }
    }
    let results = ngspice(&deck);
    let mut errors = Errors::default();
    for (k, &bias) in biases.iter().enumerate() {
        let found = ours.evaluate(&ours.mosfet(0), bias);
        let theirs = [0, 1, 2]
            .map(|terminal| [0, 1, 2].map(|by| drawn(&results, &format!("v{k}_{by}_{terminal}"))));
        let note =
            |worst: &mut f64, error: f64, scale: f64| *worst = worst.max(error.abs() / scale);
        let largest = theirs
            .as_flattened()
            .iter()
            .fold(0.0, |most, it| it[2].abs().max(most));
        for (terminal, theirs) in theirs.iter().enumerate() {
            for (by, theirs) in theirs.iter().enumerate() {
                note(
                    &mut errors.capacitance,
                    found.capacitance[terminal][by] - theirs[2],
                    largest,
                );
            }
        }
        let high = if polarity * (bias[0] - bias[2]) > 0.0 {
            0
        } else {
            2
        };
        let current = theirs[high][0][0].abs().max(FEMTOAMPERE);
        for end in [0, 2] {
            let scale = theirs[end][0][0].abs().max(current);
            note(
                &mut errors.current,
                found.current[end] - theirs[end][0][0],
                scale,
            );
        }
        let [gm, gds] = [1, high].map(|by| theirs[high][by][1]);
        note(
            &mut errors.transconductance,
            found.conductance[high][1] - gm,
            gm.abs().max(current),
        );
        note(
            &mut errors.output_conductance,
            found.conductance[high][high] - gds,
            gds.abs().max(0.1 * current),
        );
    }
    errors
}

#[test]
fn the_generic_kit_is_ngspices_bsim3() {
    if !has_ngspice() {
        return;
    }
    for (corner, celsius, polarity, device) in [
        (
            "tt",
            27,
            1.0,
            "generic_n w=4u l=4u ad=1.2p as=1.2p pd=8.6u ps=8.6u",
        ),
        (
            "ss",
            -20,
            1.0,
            "generic_n w=0.5u l=0.5u delvto=0.04 mulu0=0.93",
        ),
        (
            "ff",
            85,
            1.0,
            "generic_n w=2u l=10u ad=100p as=0.6p pd=40u ps=4.6u m=3",
        ),
        (
            "sf",
            85,
            -1.0,
            "generic_p w=10u l=0.5u ad=3p as=3p pd=20u ps=20u delvto=-0.13",
        ),
        (
            "fs",
            -20,
            -1.0,
            "generic_p w=1u l=4u ad=0.3p as=0.3p pd=2.6u ps=2.6u mulu0=1.3",
        ),
    ] {
        let models = format!("{}.temp {celsius}\n", generic_kit(corner));
        errors(&models, 'm', device, polarity).assert_within(&TABLE_LIMITS, device);
    }
}

#[test]
fn bsim4_is_measured_in_ngspice() {
    if has_ngspice() {
        let device = "n w=2 l=1 ad=20 as=0.6 pd=20 ps=4.6 nrd=2 nrs=0.5 delvto=0.1";
        let models = format!("{BSIM4}.option scale=1u\n.temp 70\n");
        // Where a leak to the bulk sets in, it is steeper than the knots are close.
        let limits = Errors {
            current: 0.06,
            transconductance: 0.15,
            output_conductance: 0.5,
            ..TABLE_LIMITS
        };
        errors(&models, 'm', device, 1.0).assert_within(&limits, device);
    }
}

#[test]
fn any_other_bsim3_is_measured_in_ngspice() {
    if has_ngspice() {
        let models = ".model p pmos level=49 version=3.3.0 tox=7n vth0=-0.7 k1=0.6 k2=0.01 alpha0=1e-6 beta0=15 js=1e-6\n";
        let device = "p w=3u l=1u ad=2p as=2p pd=7u ps=7u delvto=0.03 mulu0=1.08";
        errors(models, 'm', device, -1.0).assert_within(&TABLE_LIMITS, device);
    }
}

#[test]
fn level_1_is_ngspices() {
    if !has_ngspice() {
        return;
    }
    let limits = Errors {
        current: 1e-4,
        transconductance: 1e-4,
        output_conductance: 1e-3,
        capacitance: 1e-4,
    };
    for (channel, polarity) in [("nmos", 1.0), ("pmos", -1.0)] {
        // ngspice makes a step of a junction's current at three e-folds of reverse bias.
        let models = format!(
            ".model m {channel} {LEVEL1} js=1e-12 vto={}\n.temp 60\n",
            0.5 * polarity
        );
        let device = "m w=10u l=2u ad=20p as=10p pd=24u ps=22u";
        errors(&models, 'm', device, polarity).assert_within(&limits, channel);

        // Here the gate's charge is not ngspice's.
        let models =
            format!(".model m {channel} tox=20n nsub=2e16 nss=1e10 uo=400 is=1e-20 tnom=20\n");
        let capacitance = f64::INFINITY;
        errors(&models, 'm', device, polarity).assert_within(
            &Errors {
                capacitance,
                ..limits
            },
            channel,
        );
    }
}

#[test]
fn the_diode_is_ngspices() {
    if !has_ngspice() {
        return;
    }
    let biases = [-5.2, -4.9, -3.0, -0.2, -0.05, 0.01, 0.3, 0.55, 0.8];
    let mut deck = format!("{OPTIONS}{DIODE}.temp 85\n");
    for (k, volts) in biases.iter().enumerate() {
        deck += &format!("v{k} n{k} 0 dc {volts} ac 1\nd{k} n{k} 0 junction area=3\n");
    }
    let (results, models) = (ngspice(&deck), prepared(&deck).unwrap());
    for (k, volts) in biases.into_iter().enumerate() {
        let ours = models.diode(0).evaluate(volts);
        let (ours, theirs) = (
            [ours.current, ours.conductance, ours.capacitance],
            drawn(&results, &format!("v{k}")),
        );
        let is_near = ours
            .iter()
            .zip(theirs)
            .all(|(ours, theirs)| (ours / theirs - 1.0).abs() < 1e-3);
        assert!(is_near, "at {volts} V, {ours:?} against {theirs:?}");
    }
}
