//! Whole-chip decks that ngspice finishes only with their aids, with KLU where it has that.

use std::process::Command;

use kinetina::engine::{Analysis, read_raw};

use crate::common::{Outcome, Sandbox, has_program};

/// Runs a transient of `frames` frames, and expects few iterations of Newton's method at each step.
#[track_caller]
fn assert_converges(model_and_settings: &str, frames: u32) {
    if !has_program("ngspice") {
        return;
    }
    let sandbox = Sandbox::new();
    let bench = format!("--scope chip --bench tran --length {frames}");
    sandbox.json(&format!("netlist {model_and_settings} {bench} -o chip.cir"));
    let deck = sandbox.read("chip.cir");
    let deck = deck.replace("\n.end\n", "\n.options acct klu\n.end\n");
    sandbox.write("chip.cir", deck);
    sandbox.write(".spiceinit", "set num_threads=1\n");
    let mut command = Command::new("ngspice");
    command.args(["-b", "-r", "out.raw", "chip.cir"]);
    let outcome = Outcome::of(command.current_dir(sandbox.path("")));
    let log = outcome.stdout + &outcome.stderr;
    for fault in ["singular", "too small", "out of range"] {
        assert_eq!(log.lines().find(|line| line.contains(fault)), None);
    }

    let results = read_raw(sandbox.path("out.raw")).unwrap();
    let times = results.plot(Analysis::Tran).unwrap().scale();
    assert!(times[times.len() - 1] > 0.999e-3 * f64::from(frames - 1));
    let count = |line: &str| {
        line.strip_prefix("Transient iterations =")?
            .trim()
            .parse()
            .ok()
    };
    let iterations: usize = log.lines().find_map(count).unwrap();
    let steps = times.len();
    assert!(iterations < 6 * steps, "{iterations} for {steps} steps");
}

#[test]
fn the_ideal_chip_passes_its_first_strobes() {
    let margins = "--set readout.margin=0.5 --set coarse.margin=1";
    assert_converges(
        &format!("chip --set array.size=[4,4] {margins} --stimulus dot"),
        3,
    );
}

#[test]
fn a_line_of_transistors_opens_its_eyes() {
    assert_converges("line-chip --set circuit.cell=ota --set array.size=[4]", 4);
}
