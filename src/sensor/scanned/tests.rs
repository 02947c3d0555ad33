use kinetina_base::statistics::{deviation, mean};

use super::sheet::Sheet;
use super::*;
use crate::design::mismatch::Branch;
use crate::sensor::Sensor;
use crate::stimulus::{Kind, Stimulus};
use crate::{FlowModel, Request, Spec};

fn chip(settings: &[&str]) -> Chip {
    let spec = Spec::load("silicon").unwrap();
    Chip::design(&settings.iter().fold(spec, |it, key| it.with(key).unwrap())).unwrap()
}

fn values(plane: &Plane) -> Vec<f64> {
    plane.values().iter().copied().map(f64::from).collect()
}

#[test]
fn a_sheet_at_rest_obeys_the_current_law_with_true_tanh_at_every_node() {
    for seed in 1..=8 {
        let chip = chip(&["array.size=[9,7]", &format!("mismatch.seed={seed}")]);
        let (array, mismatch) = (chip.array(), chip.mismatch().unwrap());
        let filter = chip.banks[0].filters[0].reference();
        let input = each(array, |x, y| 0.03 * ((x * x + 3 * y + seed) as f64).sin());
        let mut sheet = Sheet::new((&filter, array), &mismatch, 0.0, &|_| 1.0);
        sheet.settle(&input, None);
        let (s, vs) = (
            |node: usize| f64::from(sheet.volts()[node]),
            mismatch.saturation.unwrap(),
        );
        for (node, &input) in input.iter().enumerate() {
            let (x, y) = (node % 9, node / 9);
            let sides = [
                node.saturating_sub(1),
                (node + 1).min(62),
                node.saturating_sub(9),
                (node + 9).min(62),
            ];
            let sources = [f64::from(input)].into_iter().chain(sides.map(s));
            let currents = Branch::ALL
                .into_iter()
                .zip(sources)
                .map(|(branch, source)| {
                    let own = mismatch.draws(&filter).transconductor(branch, x, y);
                    branch.weight(&filter, array, x, y)
                        * own.gain
                        * vs
                        * ((source - s(node) + own.offset) / vs).tanh()
                });
            let left = currents.sum::<f64>() - sheet::leak(&filter, &mismatch) * s(node);
            assert!(left.abs() < 1e-3, "{seed} {node}: {left}");
        }
    }
}

#[test]
fn the_calibration_takes_out_the_fixed_pattern_of_an_even_scene() {
    let (chip, grey) = (
        chip(&["mismatch.noise=0"]),
        Plane::from_fn(16, 16, |_, _| 0.5),
    );
    let mut sensor = Scanned::settled(&chip, &grey).unwrap();
    sensor.die.see(&grey, &[].iter(), 1);
    sensor.scan();
    let raw = deviation(&values(&sensor.pins[0])) / mean(sensor.calibration.falls().map(f64::from));
    sensor.calibration.apply(&mut sensor.pins);
    let calibrated = deviation(&values(&sensor.pins[0]));
    assert!(raw > 0.03 && calibrated < raw / 5.0, "{raw} {calibrated}");
}

#[test]
fn the_converter_adds_its_step_over_root_twelve_and_its_noise() {
    let chip = chip(&[
        "array.size=[64,64]",
        "converter.bits=8",
        "converter.noise=1mV",
    ]);
    let ramp = Plane::from_fn(64, 64, |x, y| 0.1 + (64 * y + x) as f32 / 5000.0);
    let mut pins = [ramp.clone()];
    Digitiser::new(&chip, chip.pixel().unwrap().converter).convert(&mut pins);
    assert!(
        pins[0]
            .values()
            .iter()
            .all(|it| (it * 256.0).fract() == 0.0)
    );
    let errors: Vec<f64> = values(&pins[0])
        .iter()
        .zip(values(&ramp))
        .map(|(a, b)| a - b)
        .collect();
    let expected = 1e-3f64.hypot(1.0 / 256.0 / 12f64.sqrt());
    assert!((deviation(&errors) / expected - 1.0).abs() < 0.05);
}

#[test]
fn the_frames_of_an_auto_zero_have_no_confidence() {
    let chip = chip(&["process.zero_period=200ms"]);
    let scene = Stimulus::new(Kind::Texture)
        .size(16, 16)
        .frames(22)
        .scene()
        .unwrap();
    let mut blind = Vec::new();
    let sensor = Sensor::new(&chip).unwrap();
    let run = sensor.run(&mut scene.play(), Request::all(), &mut |frame, estimate| {
        blind.extend((estimate.confidence.rms() == 0.0).then_some(frame));
        Ok(())
    });
    run.unwrap();
    assert_eq!(blind, [8, 9, 18, 19]);
}
