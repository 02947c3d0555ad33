//! `flow --stream`, videos of the flow, and `response` over ranges.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc::channel;
use std::time::Duration;

use kinetina::FrameSource;
use kinetina::media::{Clip, Selection, read_flow};
use serde_json::Value;

use crate::common::{Sandbox, has_program};
use crate::page::video;

#[test]
fn a_line_comes_before_the_next_frame_and_a_killed_stream_keeps_its_files() {
    let (sandbox, clip) = (Sandbox::new(), video(5, 1.0));
    let mut command = sandbox.command();
    command.args(["flow", "chip", "-", "--stream", "-o", "out"]);
    let mut process = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut pipe, output, (send, lines)) = (
        process.stdin.take().unwrap(),
        process.stdout.take().unwrap(),
        channel(),
    );
    std::thread::spawn(move || {
        BufReader::new(output)
            .lines()
            .try_for_each(|line| send.send(line.unwrap()))
    });
    let length = 6 + 48 * 40;
    let (first, later) = clip.split_at(clip.len() - 4 * length);
    pipe.write_all(first).unwrap();
    let mut last = Value::Null;
    for (index, frame) in later.chunks(length).enumerate() {
        pipe.write_all(frame).unwrap();
        last =
            serde_json::from_str(&lines.recv_timeout(Duration::from_secs(120)).unwrap()).unwrap();
        assert_eq!(last["frame"], index);
    }
    process.kill().unwrap();
    process.wait().unwrap();
    assert!((last["vx"].as_f64().unwrap() - 1.0).abs() < 0.1, "{last}");

    sandbox.write("clip.y4m", clip);
    sandbox.json("flow chip clip.y4m -o whole");
    sandbox.json("run chip clip.y4m -o job --set array.size=[4,4]");
    assert!(
        sandbox
            .read("out/motion.csv")
            .contains(&format!("\n3,000003,{},", last["vx"]))
    );
    for folder in ["whole", "job"] {
        assert_eq!(
            sandbox.read(&format!("{folder}/motion.csv")),
            sandbox.read("out/motion.csv")
        );
    }
    let [kept, whole] =
        ["out", "whole"].map(|it| read_flow(sandbox.path(it).join("000003.flo")).unwrap());
    assert_eq!(kept, whole);
}

fn streamed(sandbox: &Sandbox, model: &str, key: &str) -> Vec<f64> {
    let lines = sandbox
        .run(&format!("flow {model} scene/frames --stream"))
        .exits(0)
        .stdout;
    lines
        .lines()
        .skip(4)
        .map(|it| {
            serde_json::from_str::<Value>(it).unwrap()[key]
                .as_f64()
                .unwrap()
        })
        .collect()
}

#[test]
fn the_time_to_contact_and_the_rotation_are_within_five_percent() {
    for (seed, growth, spin) in [(1, 0.03, 0.0), (2, 0.01, 1.0), (3, -0.02, -1.5)] {
        let sandbox = Sandbox::new();
        sandbox.json(&format!("stimulus expansion -o scene --size 96x72 --frames 10 --seed {seed} --growth {growth} --spin {spin}"));
        for model in ["chip", "multiscale"] {
            for divergence in streamed(&sandbox, model, "divergence") {
                assert!(
                    (2.0 / divergence * growth - 1.0).abs() < 0.05,
                    "{model} {growth}: {divergence}"
                );
            }
            for rotation in streamed(&sandbox, model, "rotation") {
                assert!(
                    (rotation.to_degrees() - spin).abs() < 0.05 * f64::max(spin.abs(), 1.0),
                    "{model} {spin}: {rotation}"
                );
            }
        }
    }
}

#[test]
fn a_video_has_a_picture_for_each_flow_and_never_replaces_its_input() {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", video(5, 1.0));
    for name in ["flow.gif", "flow.MP4"]
        .into_iter()
        .filter(|it| it.ends_with("gif") || has_program("ffmpeg"))
    {
        sandbox.json(&format!("flow chip clip.y4m -o {name} --top-speed 2"));
        let mut clip = Clip::open(sandbox.path(name), &Selection::default()).unwrap();
        let pictures = clip.read_all().unwrap();
        assert!(
            pictures.len() == 4
                && pictures[0] != pictures[3]
                && clip.frames_left().unwrap_or(0) == 0
        );
        sandbox
            .run(&format!("flow five {name} -o {name} --scale 0.1"))
            .exits(2)
            .says("is an input");
    }
    sandbox
        .run("flow chip clip.y4m -o live.gif --stream")
        .exits(2)
        .says("written whole");
    sandbox
        .run("flow chip clip.y4m --stream --maps")
        .exits(2)
        .says("need a folder");
    let mut command = sandbox.command();
    command
        .args(["flow", "chip", "clip.y4m", "-o", "none.mp4"])
        .env("PATH", "");
    crate::common::Outcome::of(&mut command)
        .exits(2)
        .says("write a .gif");
    assert!(!sandbox.path("none.mp4").exists());
}

#[test]
fn a_range_has_the_values_of_its_points_as_a_table_and_as_a_plot() {
    let sandbox = Sandbox::new();
    sandbox.json("response line --fx -0.1..0.2:4 --ft -300Hz..100Hz:5 -o gain.csv");
    let table = sandbox.read("gain.csv");
    let exact = &sandbox.json("response line --fx 0.1 --ft -0.2")["filters"][0]["exact"];
    assert!(
        table.starts_with("fx,fy,ft,000_re,000_im,000_abs,180_re") && table.lines().count() == 21
    );
    assert!(
        table
            .lines()
            .nth(12)
            .unwrap()
            .starts_with(&format!("0.1,0.0,-0.2,{},{},", exact[0], exact[1])),
        "{table}"
    );
    let curve = &sandbox.json("response five --vx -6..6:13 --vy 0.5")["filters"][0]["real"];
    assert_eq!(
        curve[7],
        sandbox.json("response five --vx 1 --vy 0.5")["filters"][0]["exact_energy"]
    );
    sandbox.json("response line --fx -0.1..0.2:4 --ft -1..1:5 -o gain.png");
    assert!(image::open(sandbox.path("gain.png")).is_ok());
    sandbox.json("response line --vx -6..6:13 -o tuning.svg");
    assert!(sandbox.read("tuning.svg").contains("vx (pixels/frame)"));
    let refusals = [
        ("--fx 0..1 --ft 0", "LOW..HIGH:COUNT"),
        ("--fx 0..1:9999 --ft 0..1:9999", "points"),
        (
            "--fx 0..1:3 --fy 0..1:3 --ft 0..1:3 -o no.png",
            "a plot needs",
        ),
        ("--vx 0..1:3 -o no.txt", ".csv"),
    ];
    for (flags, cause) in refusals {
        sandbox
            .run(&format!("response five {flags}"))
            .exits(2)
            .says(cause);
    }
}
