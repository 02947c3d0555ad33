//! Running ngspice: its failures, its time limit, and Ctrl-C.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use kinetina::engine::{Analysis, EngineKind, Plot, read_raw};

use crate::common::{Outcome, Sandbox, has_program};
use crate::files::LOW_PASS;
use crate::{assert_warns, solved};

/// Hours of work for either engine, which saves next to nothing.
const ENDLESS: &str =
    "t\nV1 a 0 SIN(0 1 1Meg)\nR1 a b 1k\nC1 b 0 1n\n.tran 1m 1000 999.99 100u\n.end\n";

/// A sandbox with a deck, whose `tmp` is the program's temporary folder and whose `bin` leads its PATH.
fn simulate(deck: &str, flags: &str) -> (Sandbox, Command) {
    let sandbox = Sandbox::new();
    sandbox.write("deck.cir", deck);
    fs::create_dir(sandbox.path("tmp")).unwrap();
    let inherited = env::var_os("PATH").unwrap_or_default();
    let path = [sandbox.path("bin")]
        .into_iter()
        .chain(env::split_paths(&inherited));
    let mut command = sandbox.command();
    command
        .args(format!("simulate deck.cir -o out/a.raw {flags}").split_whitespace())
        .env("TMPDIR", sandbox.path("tmp"))
        .env("PATH", env::join_paths(path).unwrap());
    (sandbox, command)
}

/// Puts a script in the place of ngspice. The real one is what the rest of the PATH has.
fn stand_in(sandbox: &Sandbox, script: &str) {
    let text = format!("#!/bin/sh\nPATH=${{PATH#*:}}\n{script}\n");
    // A file that this process has open for writing may reach another test's child, and cannot run.
    let (draft, path) = (
        sandbox.write("bin/draft", text),
        sandbox.path("bin/ngspice"),
    );
    Outcome::of(Command::new("cp").args([&draft, &path])).exits(0);
    fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
}

/// Has the real ngspice leave its process id in the file that this returns.
fn watch(sandbox: &Sandbox) -> PathBuf {
    let file = sandbox.path("pid");
    stand_in(
        sandbox,
        &format!("echo $$ > '{}'\nexec ngspice \"$@\"", file.display()),
    );
    file
}

fn signal(name: &str, process: &str) -> bool {
    let kill = format!("kill -{name} {process}");
    Outcome::of(Command::new("sh").args(["-c", &kill])).code == Some(0)
}

fn wait_until(mut is_done: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + Duration::from_secs(30);
    while !is_done() && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(10));
    }
    is_done()
}

#[track_caller]
fn assert_gone(watched: &PathBuf) {
    let process = fs::read_to_string(watched).unwrap();
    assert!(!signal("KILL", process.trim()), "ngspice was left running");
}

fn count(sandbox: &Sandbox, folder: &str) -> usize {
    fs::read_dir(sandbox.path(folder)).map_or(0, Iterator::count)
}

#[test]
fn it_runs_what_builtin_cannot() {
    if !has_program("ngspice") {
        return;
    }
    let deck = "I1 0 a 1m\nD1 a 0 junction\n.model junction d is=1e-14\n.dc I1 1m 10m 9m";
    let results = solved(EngineKind::Ngspice, deck);
    let volts = results.plot(Analysis::Dc).unwrap().real("a").unwrap();
    assert!((volts[1] - volts[0] - 0.025865 * 10_f64.ln()).abs() < 2e-4);
}

#[test]
fn analyses_that_only_it_has_keep_the_decks_order() {
    if !has_program("ngspice") {
        return;
    }
    let deck = "V1 a 0 1 AC 1\nR1 a b 1\nR2 b 0 1\n.noise v(b) v1 lin 3 1 2\n.tf v(b) v1\n\
                .dc v1 5 6 1\n.noise v(b) v1 lin 3 7 8\n.dc v1 3 4 1";
    let results = solved(EngineKind::Ngspice, deck);
    let start = |plot: &Plot| (plot.header().analysis(), plot.scale()[0]);
    let expected = [
        (Analysis::Noise, 1.0),
        (Analysis::NoiseTotal, 0.0),
        (Analysis::Other, 0.0),
        (Analysis::Dc, 5.0),
        (Analysis::Noise, 7.0),
        (Analysis::NoiseTotal, 0.0),
        (Analysis::Dc, 3.0),
    ];
    assert_eq!(
        results.plots().iter().map(start).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn what_it_passes_over_gets_a_warning() {
    if !has_program("ngspice") {
        return;
    }
    for (statement, warning) in [
        (".ic v(typo)=1", "non-existent node"),
        ("V2 b 0 PWL(0 0 1 1 1 0)", "non-increasing PWL"),
        (
            ".subckt s p r=1\nR1 p 0 {r}\n.ends\nX1 a s rr=2",
            "no parameter `rr`",
        ),
    ] {
        let deck = format!("V1 a 0 1\nR1 a 0 1\n{statement}\n.tran 1 2");
        assert_warns(&solved(EngineKind::Ngspice, &deck), warning);
    }
}

#[test]
fn a_users_settings_change_nothing_and_no_file_is_left() {
    if !has_program("ngspice") {
        return;
    }
    let (sandbox, mut command) = simulate(LOW_PASS, "--engine ngspice");
    sandbox.write(".spiceinit", "quit\n");
    command
        .env("HOME", sandbox.path(""))
        .env("SPICE_ASCIIRAWFILE", "1");
    Outcome::of(&mut command).exits(0);
    assert_eq!(
        read_raw(sandbox.path("out/a.raw")).unwrap().plots().len(),
        3
    );
    assert_eq!((count(&sandbox, "tmp"), count(&sandbox, "")), (0, 4));
}

#[test]
fn a_failure_shows_the_deck_and_the_log_even_if_ngspice_exits_0() {
    if !has_program("ngspice") {
        return;
    }
    for (statements, cause) in [
        ("X1 a absent\n.op", "unknown subckt"),
        ("I1 a b 1p\nC2 b 0 1p\n.op", "singular"),
        (".save v(a) v(typo)\n.op", "`v(typo)`"),
        ("", "no analysis"),
    ] {
        let deck = format!("t\nV1 a 0 1\nR1 a 0 1k\n{statements}\n.end\n");
        let (sandbox, mut command) = simulate(&deck, "--engine ngspice");
        let outcome = Outcome::of(&mut command).exits(2).says(cause);
        let kept = fs::read_dir(sandbox.path("tmp"))
            .unwrap()
            .next()
            .unwrap()
            .unwrap()
            .path();
        assert_eq!(fs::read_to_string(kept.join("deck.cir")).unwrap(), deck);
        let log = kept.join("ngspice.log");
        outcome.says("deck.cir").says(log.to_str().unwrap());
        assert!(log.is_file() && !sandbox.path("out").exists());
    }
}

#[test]
fn a_crash_or_a_cut_result_is_a_failure() {
    if !has_program("ngspice") {
        return;
    }
    for (script, cause) in [
        ("echo out of luck; exit 3", "| out of luck"),
        ("exit 0", "results are unusable"),
        (
            "ngspice \"$@\"; head -c -8 \"$3\" > cut; mv cut \"$3\"",
            "cut short",
        ),
        (
            "sed -i 's/10u 1m/10u 0.5m/' \"$4\"; ngspice \"$@\"",
            "ends before",
        ),
    ] {
        let (sandbox, mut command) = simulate(LOW_PASS, "--engine ngspice");
        stand_in(&sandbox, script);
        Outcome::of(&mut command).exits(1).says(cause);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn without_ngspice_the_remedy_is_given() {
    let (sandbox, mut command) = simulate(LOW_PASS, "--engine ngspice");
    let outcome = Outcome::of(command.env("PATH", sandbox.path("bin")));
    outcome.exits(2).says("apt install ngspice");
}

#[test]
fn the_time_limit_stops_either_engine() {
    if !has_program("ngspice") {
        return;
    }
    for engine in ["builtin", "ngspice"] {
        let (sandbox, mut command) =
            simulate(ENDLESS, &format!("--engine {engine} --time-limit 1"));
        let watched = watch(&sandbox);
        Outcome::of(&mut command).exits(1).says("time limit of 1s");
        assert!(!sandbox.path("out").exists());
        if engine == "ngspice" {
            assert_gone(&watched);
        }
    }
}

#[test]
fn ctrl_c_leaves_no_file_and_no_simulator() {
    if !has_program("ngspice") {
        return;
    }
    for (engine, name) in [("builtin", "INT"), ("ngspice", "INT"), ("ngspice", "TERM")] {
        let (sandbox, mut command) =
            simulate(ENDLESS, &format!("--engine {engine} --time-limit 60"));
        let watched = watch(&sandbox);
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        let has_begun = wait_until(|| match engine {
            "builtin" => count(&sandbox, "out") > 0,
            _ => fs::read(&watched).is_ok_and(|id| id.ends_with(b"\n")),
        });
        assert!(has_begun && signal(name, &child.id().to_string()));
        assert_eq!(child.wait().unwrap().code(), Some(130));
        if engine == "ngspice" {
            assert_gone(&watched);
        }
        assert_eq!((count(&sandbox, "out"), count(&sandbox, "tmp")), (0, 0));
    }
}
