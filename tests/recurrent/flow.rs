//! The recurrent models as flow models.

use kinetina::evaluate::score;
use kinetina::stimulus::{Kind, Stimulus};
use kinetina::{Plane, Request};

use crate::common::Sandbox;
use crate::model;

const MODELS: [&str; 4] = ["bayerl-neumann", "form-modulated", "neural-field", "ring"];

fn texture() -> Stimulus {
    let texture = Stimulus::new(Kind::Texture).size(48, 48);
    texture.frames(5).velocity(2.0, -1.0)
}

#[test]
fn each_reads_a_sliding_texture() {
    let frames = texture().scene().unwrap().frames();
    for name in MODELS {
        let seen = model(name).estimate(&frames, Request::at(3)).unwrap();
        let [vx, vy] = seen.flow.at(24, 24);
        assert!((vx - 2.0).hypot(vy + 1.0) < 0.4, "{name}: {vx} {vy}");
    }
}

#[test]
fn blank_frames_give_finite_flow_with_no_confidence() {
    let frames = vec![Plane::from_fn(17, 13, |_, _| 0.5); 3];
    for name in MODELS {
        let seen = model(name).estimate(&frames, Request::at(1)).unwrap();
        assert!(
            seen.flow.vx.rms() < 1e-3 && seen.confidence.rms() == 0.0,
            "{name}"
        );
    }
}

#[test]
fn the_neural_fields_coarse_grids_and_long_steps_change_little() {
    let frames = texture().size(32, 32).scene().unwrap().frames();
    let flow = |settings: &str| {
        let field = model(&format!("neural-field velocities.max=3 {settings}"));
        field.estimate(&frames, Request::at(2)).unwrap().flow
    };
    let plain = flow("integration.subsample=false integration.steps=10");
    let difference = score(&flow(""), &plain).unwrap().epe;
    assert!(difference < 0.1, "{difference}");
}

#[test]
fn none_has_a_circuit_and_each_needs_two_frames() {
    let sandbox = Sandbox::new();
    let one = [Plane::new(16, 16)];
    for name in MODELS {
        sandbox
            .run(&format!("design {name}"))
            .exits(2)
            .says("no circuit");
        let error = model(name).estimate(&one, Request::at(0)).unwrap_err();
        assert!(error.message().contains('2'), "{error}");
    }
}
