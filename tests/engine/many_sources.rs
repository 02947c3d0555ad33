//! Transients in which each of many sources has corners of its own.

use kinetina::engine::Analysis;

use crate::builtin;
use crate::closed_forms::ramp;

const SOURCES: usize = 300;
const EDGE: f64 = 1e-9;

/// When a source rises by 1 V, in no order.
fn delay(source: usize) -> f64 {
    1e-3 * ((source + 1) as f64 * 0.618_033_988_75).fract()
}

fn source(at: usize) -> String {
    format!(
        "V{at} in{at} 0 PWL({:e} 1 {:e} 2)\n",
        delay(at),
        delay(at) + EDGE
    )
}

/// What a low-pass adds to its resting level for one source's edge.
fn rise(at: usize, time: f64, tau: f64) -> f64 {
    (ramp(time - delay(at), tau) - ramp(time - delay(at) - EDGE, tau)) / EDGE
}

#[track_caller]
fn assert_follows(deck: &str, name: &str, exact: impl Fn(f64) -> f64) -> usize {
    let plot = builtin(deck, Analysis::Tran);
    for (&time, found) in plot.scale().iter().zip(plot.real(name).unwrap()) {
        assert!(
            (found - exact(time)).abs() < 2e-5,
            "{name} is {found} at {time}"
        );
    }
    plot.scale().len()
}

#[test]
fn corners_that_no_saved_value_depends_on_are_not_stopped_at() {
    let cell = |at| {
        format!(
            "{}R{at} in{at} out{at} 1k\nC{at} out{at} 0 100n\n",
            source(at)
        )
    };
    let cells: String = (0..SOURCES).map(cell).collect();
    for (start, flag) in [(1.0, ""), (0.25, "uic\n.ic v(out7)=0.25")] {
        let deck = format!("{cells}.save v(out200) v(out7)\n.tran 20u 1m {flag}");
        let exact = |time: f64| 1.0 + (start - 1.0) * (-time / 1e-4).exp() + rise(7, time, 1e-4);
        let points = assert_follows(&deck, "out7", exact);
        assert!((50..SOURCES / 2).contains(&points), "{points}");
    }
}

#[test]
fn sources_that_meet_at_one_node_add_up() {
    let count = SOURCES as f64;
    let branch = |at| {
        format!(
            "{}R{at} in{at} out {count}k\nC{at} in{at} out 100p\n",
            source(at)
        )
    };
    let branches: String = (0..SOURCES).map(branch).collect();
    let deck = format!("{branches}Cload out 0 70n\n.save v(out)\n.tran 20u 1m");
    // Each edge passes in part through its capacitor: 100p of the 100n in all.
    let one = |at: usize, time: f64| {
        let direct = ((time - delay(at)) / EDGE).clamp(0.0, 1.0);
        let slow = rise(at, time, 1e-4);
        slow / count + 1e-3 * (direct - slow)
    };
    let exact = |time| 1.0 + (0..SOURCES).map(|at| one(at, time)).sum::<f64>();
    assert!(assert_follows(&deck, "out", exact) > 2 * SOURCES);
}

#[test]
fn a_saved_current_adds_up_its_sources_and_any_sine() {
    let branch = |at| format!("{}R{at} in{at} sum {SOURCES}\n", source(at));
    let branches: String = (0..SOURCES).map(branch).collect();
    let deck =
        format!("{branches}Isine 0 sum SIN(0 1 2k)\nVsum sum 0 0\n.save i(vsum)\n.tran 20u 1m");
    assert_follows(&deck, "i(vsum)", |time| {
        let level = |at| 1.0 + ((time - delay(at)) / EDGE).clamp(0.0, 1.0);
        let mean = (0..SOURCES).map(level).sum::<f64>() / SOURCES as f64;
        mean + (std::f64::consts::TAU * 2e3 * time).sin()
    });
}

/// Saving every node leaves nothing out, so that is the reference.
#[test]
fn along_a_ladder_only_the_corners_that_can_reach_a_saved_node_are_stopped_at() {
    let ladder = |link: &dyn Fn(usize) -> String| -> String {
        let rung = |at| format!("{}R{at} in{at} n{at} 1k\nC{at} n{at} 0 10n\n", source(at));
        (0..SOURCES).map(|at| rung(at) + &link(at)).collect()
    };
    let resistor = |at: usize| format!("Rl{at} n{at} n{} 1k\n", at + 1);
    // Nothing is lost along this at DC, and next to nothing along that in an edge.
    let follower = |at: usize| format!("G{at} 0 n{at} n{0} 0 1m\nRl{at} n{0} 0 1g\n", at + 1);
    let capacitor = |at: usize| format!("{}Cl{at} n{at} n{} 1m\n", resistor(at), at + 1);
    for (circuit, skips) in [
        (ladder(&resistor), true),
        (ladder(&follower), false),
        (ladder(&capacitor), false),
    ] {
        let run = |saved: &str| {
            builtin(
                &format!("{circuit}.save {saved}\n.tran 20u 1m"),
                Analysis::Tran,
            )
        };
        let (one, all) = (run("v(n0)"), run("all"));
        assert_eq!(one.scale().len() < all.scale().len() / 2, skips);
        let is_shared = |time: &f64| all.scale().contains(time);
        let times: Vec<f64> = one.scale().iter().copied().filter(is_shared).collect();
        let [found, expected] = [&one, &all].map(|plot| plot.sample("n0", &times).unwrap());
        assert!(times.len() > 50);
        for (found, expected) in found.into_iter().zip(expected) {
            assert!((found / expected - 1.0).abs() < 2e-5, "{found}, {expected}");
        }
    }
}
