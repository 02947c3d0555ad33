//! `kinetina train`, and the files that it writes.

use kinetina::cortex::feedforward::{TrainOptions, train};
use kinetina::{Request, Spec, open_model};

use crate::common::Sandbox;
use crate::scenes::{FRAMES, distance, error_where, middle_velocity, see, texture};

#[test]
fn the_shipped_linear_weights_are_what_training_gives() {
    let sandbox = Sandbox::new();
    let result = sandbox.json("train ffv1mt-linear -o specs/mine.toml");
    assert_eq!(result["scenes"], 56);
    let spec = sandbox.write(
        "specs/spec.toml",
        "model = 'ffv1mt-linear'\nweights = 'mine.toml'\nwindow.causal = true",
    );
    let frames = texture(48, [1.0, 0.4], 1);
    let model = open_model(&Spec::load(spec).unwrap()).unwrap();
    let ours = model
        .estimate(&frames, Request::at(FRAMES / 2))
        .unwrap()
        .flow;
    assert!(error_where(&ours, &see("ffv1mt-linear", &frames).flow, |_, _| true) < 0.05);
}

#[test]
fn a_seed_fixes_the_weights_for_any_number_of_threads() {
    let sandbox = Sandbox::new();
    let weights = |options: &str| {
        sandbox.json(&format!(
            "train ffv1mt-network -o w.toml --scenes 3 --epochs 1 {options}"
        ));
        let text = sandbox.read("w.toml");
        text[text.find("[[layers]]").unwrap()..].to_owned()
    };
    let first = weights("--seed 1 --threads 1");
    assert!(first == weights("--seed 1 --threads 3"));
    assert!(first != weights("--seed 2"));
}

#[test]
fn a_network_learns_motion_that_it_has_not_seen() {
    let spec =
        Spec::parse("model = 'ffv1mt-network'\nv1.orientations = 4\npyramid.levels = 4").unwrap();
    let mut options = TrainOptions::default();
    (options.scenes, options.epochs) = (Some(60), Some(15));
    let trained = train(&spec, &options).unwrap();
    assert!(
        trained.held_out_error < 0.7 * trained.held_out_speed,
        "{trained}"
    );
    let sandbox = Sandbox::new();
    let file = sandbox.write("w.toml", trained.file);
    let spec = spec.with(&format!("weights='{}'", file.display())).unwrap();
    let frames = texture(96, [-1.0, 1.5], 2);
    let estimate = open_model(&spec).unwrap().estimate(&frames, Request::at(3));
    let seen = middle_velocity(&estimate.unwrap().flow);
    assert!(distance(seen, [-1.0, 1.5]) < 0.7, "{seen:?}");
}

#[test]
fn weights_that_do_not_fit_are_refused() {
    let sandbox = Sandbox::new();
    let spec = Spec::load("ffv1mt-linear").unwrap();
    let good = train(&spec, &TrainOptions::default()).unwrap().file;
    for (text, says) in [
        (good.replace("format = 1", "format = 2"), "reads format 1"),
        (good.replace("-linear", "-network"), "these weights are for"),
        (
            good.replace("tau = 2.5", "tau = 3.0"),
            "trained with 3.0, not 2.5",
        ),
        (
            good.replace("values = \"", "values = \"AAAAAAAA"),
            "damaged",
        ),
        (good.replace("bits = 16", "bits = 0"), "damaged"),
        (good.replace("[0.0, 0.0]", "[1.0, 0.0]"), "no biases"),
        (good[..good.len() - 40].to_owned(), "not valid TOML"),
        (spec.to_toml(), "not a file of weights"),
    ] {
        let setting = format!("weights='{}'", sandbox.write("w.toml", text).display());
        let error = open_model(&spec.clone().with(&setting).unwrap())
            .err()
            .expect(says);
        assert!(error.to_string().contains(says), "{error}");
    }
}

#[test]
fn bad_requests_write_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", "model = 'ffv1mt-linear'");
    sandbox
        .run("train spec.toml -o spec.toml")
        .exits(2)
        .says("is an input");
    for (arguments, says) in [
        ("apmd", "no weights to train"),
        ("ffv1mt-linear --epochs 3", "leave out"),
        ("ffv1mt-network --scenes 0", "--scenes must be"),
        ("ffv1mt-network --scenes 1000000", "--scenes must be"),
        (
            "ffv1mt-network --set pyramid.levels=10 --set v1.speeds=[0.2,0.4,0.6,0.8,1,1.2,1.4]",
            "at most",
        ),
    ] {
        sandbox
            .run(&format!("train {arguments} -o w.toml"))
            .exits(2)
            .says(says);
    }
    assert!(!sandbox.path("w.toml").exists());
}
