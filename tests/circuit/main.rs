//! Design values, analysis, netlists and verification.

#[path = "../common/mod.rs"]
mod common;

mod convergence;
mod design;
mod draws;
mod energy;
mod legal_range;
mod netlist;
mod own_engine;
mod parts;
mod retina;
mod stability;
mod verify;
mod whole_chip;

use kinetina::{Chip, Spec};

const REFERENCE: &str = "[filter]\ndbx = 0.15\ndbt = 0.225\nv0 = 3\n";

/// The reference design with `settings`, which are split at spaces.
fn reference(settings: &str) -> Chip {
    designed(REFERENCE, settings)
}

fn designed(text: &str, settings: &str) -> Chip {
    let apply = |spec: Spec, setting| spec.with(setting).unwrap();
    let spec = settings
        .split_whitespace()
        .fold(Spec::parse(text).unwrap(), apply);
    Chip::design(&spec).unwrap()
}

/// A spec of given values.
fn given(alpha: f64, tau: f64, a: f64, b: f64) -> String {
    format!("[filter]\nalpha = {alpha:?}\ntau = {tau:?}\na = {a:?}\nb = {b:?}\n")
}

#[track_caller]
fn assert_near(found: f64, expected: f64, relative: f64) {
    let is_near = (found - expected).abs() <= relative * expected.abs();
    assert!(is_near, "{found} is not within {relative} of {expected}");
}
