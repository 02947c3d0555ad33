//! The behavioural sensor, against plain arithmetic and against known motion.

#[path = "../common/mod.rs"]
mod common;

mod accuracy;
mod built;
mod camera;
mod decode;
mod doubts;
mod kernels;
mod null;
mod plain;
mod published;
mod streaming;

use kinetina::stimulus::Stimulus;
use kinetina::{Estimate, FlowModel, Plane, Request, Spec, open_model};

/// A shipped model's name, and then any settings, with spaces between.
fn spec(words: &str) -> Spec {
    let mut words = words.split_whitespace();
    let shipped = Spec::load(words.next().unwrap()).unwrap();
    words.fold(shipped, |spec, setting| spec.with(setting).unwrap())
}

fn model(words: &str) -> Box<dyn FlowModel> {
    open_model(&spec(words)).unwrap()
}

/// What a sensor makes of a scene's middle frame, when an object is at the centre.
fn see(words: &str, stimulus: &Stimulus) -> Estimate {
    let scene = stimulus.scene().unwrap();
    let request = Request::at(scene.middle()).with_stages();
    model(words).estimate(&scene.frames(), request).unwrap()
}

fn stage<'a>(estimate: &'a Estimate, name: &str) -> &'a Plane {
    let found = estimate.stages.iter().find(|(known, _)| known == name);
    &found.unwrap_or_else(|| panic!("no stage {name}")).1
}

fn median(plane: &Plane) -> f64 {
    let mut values = plane.values().to_vec();
    values.sort_by(f32::total_cmp);
    values[values.len() / 2].into()
}

fn flagged(estimate: &Estimate) -> f64 {
    let flags = estimate.aperture.values();
    flags.iter().filter(|&&flag| flag > 0.5).count() as f64 / flags.len() as f64
}

fn distance(seen: [impl Into<f64>; 2], [x, y]: [f64; 2]) -> f64 {
    let [seen_x, seen_y] = seen.map(Into::into);
    (seen_x - x).hypot(seen_y - y)
}

fn median_flow(estimate: &Estimate) -> [f64; 2] {
    [median(&estimate.flow.vx), median(&estimate.flow.vy)]
}

fn polar(speed: f64, degrees: f64) -> [f64; 2] {
    let (sin, cos) = degrees.to_radians().sin_cos();
    [speed * cos, speed * sin]
}
