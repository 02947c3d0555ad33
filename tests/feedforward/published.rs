//! Every published figure on the public sequences, and the comparison's table of them.

use crate::common::{Outcome, Sandbox, sequence};

/// The columns of the table, with the frame that has each one's truth.
const SEQUENCES: [(&str, &str); 5] = [
    ("yosemite", "frame09"),
    ("yosemite_cloudless", "frame09"),
    ("rubberwhale", "frame10"),
    ("grove2", "frame10"),
    ("urban2", "frame10"),
];
/// A figure is met if ours is at most this many times it.
const NEAR: f64 = 1.25;

#[derive(Clone, Copy, PartialEq)]
enum Figure {
    Unpublished,
    Met(f64),
    /// Ours is more than [`NEAR`] times it.
    Missed(f64),
}
use Figure::{Met, Missed, Unpublished};

#[rustfmt::skip]
const PUBLISHED: [(&str, [Figure; 5]); 9] = [
    ("ffv1mt", [Met(5.57), Missed(3.41), Met(10.20), Met(4.28), Met(14.51)]),
    ("ffv1mt-tf", [Unpublished, Unpublished, Met(9.38), Met(3.96), Met(13.62)]),
    ("apmd", [Unpublished, Missed(3.00), Met(8.87), Met(4.07), Met(12.70)]),
    ("ffv1mt-ioc", [Unpublished, Missed(3.49), Met(10.16), Met(4.33), Missed(5.21)]),
    ("ffv1mt-ml", [Unpublished, Met(5.34), Met(16.28), Met(9.78), Met(14.24)]),
    ("ffv1mt-linear", [Unpublished, Missed(3.80), Met(10.07), Met(4.59), Met(16.46)]),
    ("ffv1mt-network", [Unpublished, Met(20.09), Missed(7.61), Missed(5.17), Missed(4.59)]),
    ("bayerl-neumann", [Met(6.20), Unpublished, Unpublished, Unpublished, Unpublished]),
    ("neural-field", [Missed(3.97), Unpublished, Met(10.40), Unpublished, Unpublished]),
];

/// The mean angular error, through the program; none if the data is absent.
fn error(model: &str, column: usize, flags: &[&str]) -> Option<f64> {
    let (name, frame) = SEQUENCES[column];
    let (folder, sandbox) = (sequence(name)?, Sandbox::new());
    let mut command = sandbox.command();
    command.args(["flow", model, "-o", "flow", "--json", "--at", frame]);
    command.arg(folder.join("frames")).args(flags);
    command.arg("--truth").arg(folder.join("truth.flo"));
    Outcome::of(&mut command).exits(0).json()["aae"].as_f64()
}

/// Holds each model to its paper on one sequence, or else to being marked as a miss, and to what
/// the table says of it. Returns the errors of the first three, if they have figures.
fn check(column: usize) -> Option<Vec<f64>> {
    let page = std::fs::read_to_string("docs/comparison.md").unwrap();
    let mut errors = Vec::new();
    for (model, figures) in PUBLISHED {
        let (paper, mark) = match figures[column] {
            Unpublished => continue,
            Met(paper) => (paper, ""),
            Missed(paper) => (paper, ", missed"),
        };
        let ours = error(model, column, &[])?;
        let is_met = ours <= NEAR * paper;
        assert_eq!(is_met, mark.is_empty(), "{model}: {ours} against {paper}");
        let start = format!("| `{model}` |");
        let row = page.lines().find(|row| row.starts_with(&start)).unwrap();
        let cell = row.split('|').nth(column + 2).unwrap().trim();
        let (listed, bracket) = cell.split_once(' ').expect(cell);
        assert_eq!(bracket, format!("({paper:.2}{mark})"), "{model}");
        let listed: f64 = listed.parse().unwrap();
        assert!(
            (ours / listed - 1.0).abs() < 0.03,
            "{model}: {ours}, listed as {listed}"
        );
        errors.push(ours);
    }
    Some(errors)
}

/// The trilateral filter and adaptive pooling each improve on the plain model.
fn check_middlebury(column: usize) {
    if let Some([plain, trilateral, apmd, ..]) = check(column).as_deref() {
        assert!(trilateral < plain && apmd < plain);
    }
}

#[test]
fn all_thirty_one_are_listed() {
    let figures = PUBLISHED.iter().flat_map(|(_, figures)| figures);
    assert_eq!(figures.filter(|&&it| it != Unpublished).count(), 31);
}

#[test]
fn yosemite() {
    let Some(&[plain, ..]) = check(0).as_deref() else {
        return;
    };
    let [trilateral, heeger] = ["ffv1mt-tf", "heeger"].map(|it| error(it, 0, &[]).unwrap());
    assert!(trilateral < plain && plain < heeger && heeger <= NEAR * 11.74);
}

#[test]
fn yosemite_without_clouds() {
    check(1);
}

#[test]
fn rubberwhale() {
    check_middlebury(2);
}

#[test]
fn grove2() {
    check_middlebury(3);
}

#[test]
fn urban2() {
    check_middlebury(4);
}

/// Its camera gains over a pixel a frame in each frame.
#[test]
fn a_window_that_looks_ahead_misses_urban2() {
    if let Some(centred) = error("ffv1mt", 4, &["--set", "window.causal=false"]) {
        assert!(centred > NEAR * 14.51, "{centred}");
    }
}
