//! Each of a camera's defects has the size that was asked for.

use std::f64::consts::TAU;

use kinetina::Plane;
use kinetina::stimulus::{Defects, Kind, Stimulus};

use crate::common::Sandbox;

fn through(stimulus: Stimulus, set: impl FnOnce(&mut Defects)) -> Vec<Plane> {
    let mut defects = Defects::default();
    set(&mut defects);
    stimulus.defects(defects).scene().unwrap().frames()
}

fn grey(columns: usize, rows: usize, frames: usize) -> Stimulus {
    Stimulus::new(Kind::Grating)
        .size(columns, rows)
        .frames(frames)
        .contrast(0.0)
}

#[track_caller]
fn assert_spread(frame: &Plane, mean: f32, expected: f64, tolerance: f64) {
    let found = frame.map(|light| light - mean).rms();
    assert!(
        (found / expected - 1.0).abs() < tolerance,
        "{found} for {expected}"
    );
}

#[test]
fn a_pattern_stays_and_depends_on_the_seed() {
    let pixels = through(grey(99, 99, 3), |it| it.fixed_pattern = 0.02);
    assert_spread(&pixels[0], 0.5, 0.02, 0.03);
    assert!(pixels[0] == pixels[2] && pixels[0].row(0) != pixels[0].row(1));
    assert!(through(grey(99, 99, 3).seed(2), |it| it.fixed_pattern = 0.02) != pixels);
    let columns = through(grey(2000, 3, 3), |it| it.column_pattern = 0.02);
    assert_spread(&columns[0], 0.5, 0.02, 0.06);
    assert!(columns[0] == columns[2] && columns[0].row(0) == columns[0].row(2));
}

#[test]
fn shot_noise_goes_with_the_root_of_the_light() {
    let frames = through(grey(2, 4000, 2), |it| {
        (it.shot_noise, it.lighting) = (0.02, 16.0)
    });
    for (x, light) in [(0, 0.5 / 16.0), (1, 0.5)] {
        let column = Plane::from_fn(1, 4000, |_, y| frames[0][(x, y)]);
        assert_spread(&column, light, 0.02 * f64::from(light).sqrt(), 0.05);
    }
    assert!(frames[0] != frames[1]);
}

#[test]
fn exposure_scales_each_frame_as_a_whole() {
    let frames = through(grey(3, 2, 2000), |it| it.exposure = 0.1);
    assert!(frames.iter().all(|it| it[(0, 0)] == it[(2, 1)]));
    let logarithms = Plane::from_fn(2000, 1, |frame, _| (frames[frame][(0, 0)] / 0.5).ln());
    assert_spread(&logarithms, 0.0, 0.1, 0.06);
}

#[test]
fn blur_weakens_a_grating_as_a_gaussian_does_up_to_the_edge() {
    let grating = || {
        Stimulus::new(Kind::Grating)
            .size(20, 14)
            .frames(2)
            .extent(9.0)
    };
    let (sharp, soft) = (
        through(grating(), |_| ()),
        through(grating(), |it| it.blur = 1.5),
    );
    let kept = (-0.5 * (TAU * 1.5 / 9.0).powi(2)).exp() as f32;
    for (sharp, soft) in sharp[1].values().iter().zip(soft[1].values()) {
        assert!(
            (soft - 0.5 - kept * (sharp - 0.5)).abs() < 1e-3,
            "{sharp} {soft}"
        );
    }
}

#[test]
fn the_program_takes_each_and_the_envelope_varies_it() {
    let sandbox = Sandbox::new();
    let flags = "--fixed-pattern 1% --column-pattern 2% --shot-noise 3% --exposure 4% --blur 5 --lighting 6";
    let made = sandbox.json(&format!("stimulus dot -o dot --size 8 --frames 2 {flags}"));
    let expected = serde_json::json!({"fixed_pattern": 0.01, "column_pattern": 0.02,
        "shot_noise": 0.03, "exposure": 0.04, "blur": 5.0, "lighting": 6.0});
    assert_eq!(made["defects"], expected);
    sandbox
        .run("stimulus dot -o dim --lighting 0.5")
        .exits(2)
        .says("lighting");

    let scenes = "--size 64 --frames 9 --trials 1 --speeds 1 --contrasts 0.8 --noises 0.002 \
                  --fixed-patterns 0.2%,10% --blurs 1 -o out --tolerance 10%";
    let range = |settings: &str| {
        let found = sandbox.json(&format!("envelope multiscale {scenes} {settings}"));
        assert_eq!(found["ranges"][3]["axis"], "fixed_pattern");
        found["ranges"][3]["range"][1].clone()
    };
    assert_eq!(range(""), 0.1);
    assert_eq!(range("--set retina.cancel_pattern=false"), 0.002);
    image::open(sandbox.path("out/envelope.png")).unwrap();
}
