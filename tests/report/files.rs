//! That no command replaces a file that it reads, and that a killed one leaves nothing for long.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use crate::common::{Sandbox, has_program};
use crate::interrupt::wait_until;
use crate::page::video;

fn hidden(folder: &Path) -> usize {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|it| it.file_name().to_string_lossy().contains("kinetina-"))
        .count()
}

#[track_caller]
fn assert_kept(sandbox: &Sandbox, file: &str, arguments: &str) {
    let before = sandbox.read(file);
    sandbox.run(arguments).exits(2).says("is an input");
    assert_eq!(sandbox.read(file), before, "{arguments}");
}

#[test]
fn a_file_that_a_spec_names_is_not_replaced() {
    let sandbox = Sandbox::new();
    for name in [
        "kit.toml",
        "out/report.json",
        "out/yield.json",
        "out/best.toml",
    ] {
        sandbox.write(name, include_str!("../../kits/generic.toml"));
    }
    sandbox.write("ota.cir", ".subckt mine inp inn out bias vdd vss\n.ends\n");
    sandbox.write(
        "task.toml",
        "start = 'five'\nprocess.kit = 'out/best.toml'\n",
    );
    let weights = include_str!("../../src/cortex/feedforward/weights/linear.toml");
    sandbox.write("out/envelope.json", weights);
    sandbox.write("out/envelope.csv", weights);
    for (file, arguments) in [
        (
            "ota.cir",
            "netlist line --set process.ota_file=ota.cir -o ./ota.cir",
        ),
        (
            "kit.toml",
            "netlist line --set process.kit=kit.toml -o kit.toml",
        ),
        (
            "kit.toml",
            "init kit.toml --force --set process.kit=kit.toml",
        ),
        (
            "out/report.json",
            "run line --set process.kit=out/report.json -o out",
        ),
        (
            "out/yield.json",
            "yield line --set process.kit=out/yield.json -o out",
        ),
        ("out/best.toml", "optimize task.toml -o out"),
        (
            "out/envelope.csv",
            "envelope ffv1mt-linear --set weights=out/envelope.csv --size 24x24 --frames 7 \
             --trials 1 --speeds 1 --contrasts 0.5 --noises 0.01 -o out",
        ),
    ] {
        assert_kept(&sandbox, file, arguments);
    }
    sandbox.json("init my.toml");
    sandbox.json("init my.toml --from my.toml --force --set filter.v0=2.5");
    assert!(sandbox.read("my.toml").contains("2.5"));
}

#[test]
fn a_file_that_an_ota_includes_is_not_replaced() {
    if !has_program("ngspice") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("ota.cir", ".include parts/inner.cir\n");
    sandbox.write(
        "parts/inner.cir",
        ".subckt mine inp inn out bias vdd vss\nG1 0 out inp inn 1n\n.ends\n",
    );
    let before = sandbox.read("parts/inner.cir");
    let spec = "line --set array.size=[4] --set circuit.cell=ota --set process.ota_file=ota.cir";
    let outcome = sandbox.run(&format!("netlist {spec} -o parts/inner.cir"));
    assert!(outcome.code != Some(0) && sandbox.read("parts/inner.cir") == before);
}

#[test]
fn an_output_that_cannot_be_written_is_refused_before_the_work() {
    let sandbox = Sandbox::new();
    let file = sandbox.write("out/yield.json", "mine");
    let mut permissions = fs::metadata(&file).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(file, permissions).unwrap();
    sandbox
        .run("yield five --chips 2 -o out")
        .exits(2)
        .says("read-only");
    assert!(!sandbox.path("out/study").exists());

    // Not even root can write there. The deck's fault would be met only in the work.
    if cfg!(target_os = "linux") {
        sandbox.write("loop.cir", "loop\nV1 a 0 1\nV2 a 0 2\n.op\n");
        sandbox.run("simulate loop.cir -o a.raw").says("loop of");
        sandbox
            .run("simulate loop.cir -o /proc/out.raw")
            .exits(2)
            .says("/proc/out");
    }
}

#[test]
fn a_dash_is_not_taken_for_a_name() {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", video(3, 1.0));
    for command in [
        "flow five clip.y4m",
        "netlist line",
        "run line",
        "yield line",
        "schema",
    ] {
        sandbox
            .run(&format!("{command} -o -"))
            .exits(2)
            .says("standard output");
        assert!(!sandbox.path("-").exists());
    }
    sandbox.json("flow five clip.y4m -o ./-");
}

#[test]
fn the_next_run_clears_what_a_killed_one_left_and_spares_a_live_one() {
    let sandbox = Sandbox::new();
    let out = sandbox.path("out");
    sandbox.write("out/.kinetina-mine/notes.txt", "kept");
    sandbox.write("clip.y4m", video(3, 1.0));
    let mut command = sandbox.command();
    command
        .args("flow five - -o out".split(' '))
        .stdin(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&video(8, 1.0))
        .unwrap();
    wait_until(&mut child, "began to write", |_| {
        crate::interrupt::count_files(&out) > 4
    });
    sandbox.json("flow five clip.y4m -o out");
    assert_eq!(hidden(&out), 2);
    child.kill().unwrap();
    child.wait().unwrap();
    sandbox.json("flow five clip.y4m -o out");
    assert_eq!(hidden(&out), 1);
    assert_eq!(sandbox.read("out/.kinetina-mine/notes.txt"), "kept");
}

#[test]
#[cfg(target_os = "linux")]
fn the_simulator_dies_with_a_killed_run() {
    if !has_program("ngspice") {
        return;
    }
    let sandbox = Sandbox::new();
    let deck = |stop| {
        format!(
            "rc\nV1 a 0 SIN(0 1 1k)\nR1 a b 1k\nC1 b 0 1u\n.tran 1u {stop} {}\n.end\n",
            0.99 * stop
        )
    };
    sandbox.write("long.cir", deck(1e4));
    sandbox.write("short.cir", deck(1e-3));
    let temporary = sandbox.path("tmp");
    fs::create_dir(&temporary).unwrap();
    let simulate = |name: &str| {
        let mut command = sandbox.command();
        command.args(["simulate", name, "-o", "out.raw", "--engine", "ngspice"]);
        command
            .env("TMPDIR", &temporary)
            .stdout(Stdio::null())
            .spawn()
            .unwrap()
    };
    // A process that has died has no working folder.
    let is_running = || {
        let mut processes = fs::read_dir("/proc").unwrap().flatten();
        processes.any(|it| {
            fs::read_link(it.path().join("cwd")).is_ok_and(|cwd| cwd.starts_with(&temporary))
        })
    };
    let mut child = simulate("long.cir");
    wait_until(&mut child, "started ngspice", |_| is_running());
    child.kill().unwrap();
    wait_until(&mut child, "took ngspice with it", |_| !is_running());
    child.wait().unwrap();
    assert_eq!(hidden(&temporary), 1);
    assert!(simulate("short.cir").wait().unwrap().success());
    assert_eq!(hidden(&temporary) + hidden(&sandbox.path("")), 0);
}
