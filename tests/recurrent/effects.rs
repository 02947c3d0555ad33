//! The effects that the papers claim.

use kinetina::psychophysics::{Experiment, observe};

use crate::common::Sandbox;
use crate::model;

#[track_caller]
fn assert_shows(words: &str, experiments: &[Experiment], effects: &[&str]) {
    let observer = observe(words, &*model(words), experiments).unwrap();
    let found: Vec<_> = observer.effects().collect();
    for effect in effects {
        assert!(observer.shows(effect), "{words} lacks {effect}: {found:?}");
    }
}

#[test]
fn feedback_solves_a_bars_aperture_problem_over_time() {
    let effects = ["bar-direction", "bar-dynamics", "bar-pieces"];
    assert_shows("bayerl-neumann", &[Experiment::Bar], &effects);
    let unconnected = model("bayerl-neumann v1.feedback=0");
    let observer = observe("no feedback", &*unconnected, &[Experiment::Bar]).unwrap();
    assert!(!observer.shows("bar-dynamics"));
}

#[test]
fn the_form_model_follows_a_barber_poles_long_side() {
    let effects = ["barber-pole", "barber-square"];
    assert_shows("form-modulated", &[Experiment::BarberPole], &effects);
}

#[test]
fn occluders_change_how_the_form_model_sees_chopsticks() {
    let effects = ["chopsticks-slide", "chopsticks-occluders"];
    assert_shows("form-modulated", &[Experiment::Chopsticks], &effects);
}

#[test]
fn the_form_model_breaks_transparent_motion_into_patches() {
    let effects = ["transparency-patches"];
    assert_shows("form-modulated", &[Experiment::Transparency], &effects);
}

#[test]
fn the_neural_field_turns_to_the_true_motion_of_a_bar_a_diamond_and_a_barber_pole() {
    let experiments = [Experiment::Bar, Experiment::Diamond, Experiment::BarberPole];
    let effects = [
        "bar-direction",
        "bar-dynamics",
        "diamond-direction",
        "diamond-dynamics",
        "barber-pole",
        "barber-dynamics",
    ];
    assert_shows("neural-field", &experiments, &effects);
}

#[test]
fn the_bench_takes_a_sensor_and_plots_it() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("psychophysics chip reichardt --only bar -o out");
    let shown = |model: usize| &report["models"][model]["experiments"][0]["effects"][0]["shown"];
    assert!(shown(0) == true && shown(1) == false, "{report}");
    image::open(sandbox.path("out/directions-chip.png")).unwrap();
    sandbox
        .run("psychophysics chip --only barbr-pole")
        .exits(2)
        .says("barber-pole");
}
