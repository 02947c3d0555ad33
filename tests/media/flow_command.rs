//! `kinetina flow`.

use std::collections::BTreeMap;
use std::fs;

use image::{GrayImage, ImageFormat};
use kinetina::media::{Clip, Selection, read_flow, read_map};
use kinetina::{Flow, Plane, Request, Spec, open_model};

use crate::common::Sandbox;
use crate::fixtures::*;

fn files(sandbox: &Sandbox, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(sandbox.path(folder))
        .unwrap()
        .map(Result::unwrap);
    entries
        .map(|entry| {
            (
                entry.file_name().into_string().unwrap(),
                fs::read(entry.path()).unwrap(),
            )
        })
        .collect()
}

#[test]
fn n_frames_give_n_minus_one_flows_on_any_number_of_threads() {
    let sandbox = clean_folder();
    let said = sandbox
        .run("flow five clip -o one --maps --threads 1")
        .exits(0)
        .stdout;
    assert_says(&said, &["12 frames", "11 flows"]);
    let summary = sandbox.json("flow five clip -o three --maps --threads 3");
    assert_eq!(
        (&summary["frames"], &summary["flows"]),
        (&12.into(), &11.into())
    );
    assert_eq!(files(&sandbox, "one").len(), 3 * 11 + 1);
    assert!(files(&sandbox, "one") == files(&sandbox, "three"));

    let model = open_model(&Spec::load("five").unwrap()).unwrap();
    let expected = model.estimate(&clean(), Request::at(10)).unwrap();
    assert_eq!(
        read_flow(sandbox.path("one/frame10.flo")).unwrap(),
        expected.flow
    );
    assert_eq!(
        read_map(sandbox.path("one/frame10.confidence.npy")).unwrap(),
        expected.confidence
    );
    assert_eq!(
        read_map(sandbox.path("one/frame10.aperture.npy")).unwrap(),
        expected.aperture
    );
}

#[test]
fn at_writes_one_flow_and_truth_scores_it_as_score_does() {
    let sandbox = clean_folder();
    sandbox.write("truth.flo", truth());
    let summary =
        sandbox.json("flow five clip -o out --at frame08 --truth truth.flo --density 40%");
    assert_eq!(
        files(&sandbox, "out").into_keys().collect::<Vec<_>>(),
        ["frame08.flo"]
    );
    assert!(summary["aae"].as_f64().unwrap() < 25.0, "{summary}");
    let scored = sandbox.json("score out/frame08.flo truth.flo");
    assert_eq!(
        (&summary["aae"], &summary["epe"]),
        (&scored["aae"], &scored["epe"])
    );

    sandbox.json("flow five clip -o out --at 8 --maps");
    let scored = sandbox.json("score out truth.flo --density 0.4");
    assert_eq!(summary["confident"]["aae"], scored["aae"]);
    assert_eq!(scored["pixels"], 126);
}

#[test]
fn without_at_a_truth_goes_by_its_name_or_to_the_middle_frame() {
    let sandbox = clean_folder();
    for name in ["truth.flo", "all/flow09.flo", "all/frame03.flo"] {
        sandbox.write(name, truth());
    }
    for (truth, frames, warnings) in [
        ("truth.flo", "frame05", 1),
        ("all/flow09.flo", "frame09", 0),
        ("all", "frame03frame09", 0),
    ] {
        let summary = sandbox.json(&format!("flow five clip -o out --truth {truth}"));
        let scored = summary["scores"]
            .as_array()
            .unwrap()
            .iter()
            .map(|score| score["frame"].as_str().unwrap());
        assert_eq!(scored.collect::<String>(), frames);
        assert_eq!(summary["warnings"].as_array().unwrap().len(), warnings);
    }
}

#[test]
fn pictures_stages_and_other_formats_may_lie_beside_the_frames() {
    let sandbox = clean_folder();
    sandbox.json(
        "flow five clip -o clip --first 7 --last 9 --pictures --maps --stages --format kitti",
    );
    for picture in [
        "flow",
        "colour",
        "arrows",
        "confidence",
        "aperture",
        "stage00_input",
    ] {
        image::open(sandbox.path(format!("clip/frame08.{picture}.png"))).unwrap();
    }
    assert_eq!(
        read_map(sandbox.path("clip/frame08.stage00_input.npy")).unwrap(),
        clean()[9]
    );
    assert_clean(read(sandbox.path("clip")), 0.0);
}

#[test]
fn a_line_sensor_sees_the_middle_row_or_the_chosen_one() {
    let sandbox = clean_folder();
    sandbox.write("truth.flo", truth());
    let model = open_model(&Spec::load("line").unwrap()).unwrap();
    for (flag, y) in [("", 7), ("--row 2", 2)] {
        let summary = sandbox.json(&format!(
            "flow line clip -o out --at 9 --truth truth.flo {flag}"
        ));
        assert_eq!(summary["pixels"], WIDTH);
        let row = |frame: &Plane| Plane::from_values(WIDTH, 1, frame.row(y).into());
        let rows: Vec<Plane> = clean().iter().map(row).collect();
        let expected = model.estimate(&rows, Request::at(9)).unwrap().flow;
        assert_eq!(
            read_flow(sandbox.path("out/frame09.flo")).unwrap(),
            expected
        );
    }
    sandbox
        .run("flow five clip -o out --row 2")
        .exits(2)
        .says("line sensor");
}

#[test]
fn blank_saturated_and_still_frames_give_finite_flow_and_no_confidence() {
    let flat = |level: u8| GrayImage::from_pixel(16, 12, [level].into());
    for frame in [flat(0), flat(255), grey(0)] {
        let sandbox = Sandbox::new();
        for index in 0..4 {
            sandbox.write(
                &format!("clip/{index}.png"),
                encode(frame.clone(), ImageFormat::Png),
            );
        }
        sandbox.json("flow nine clip -o out --maps --pictures --at 2");
        assert!(
            read_flow(sandbox.path("out/2.flo"))
                .unwrap()
                .vx
                .rms()
                .is_finite()
        );
        assert!(
            read_map(sandbox.path("out/2.confidence.npy"))
                .unwrap()
                .rms()
                < 0.01
        );
    }
}

#[test]
fn a_second_clip_is_not_coloured_by_the_first() {
    let (forwards, backwards) = (
        clean_folder(),
        folder(|frame| format!("clip/{}.png", 20 - frame)),
    );
    let model = open_model(&Spec::load("five").unwrap()).unwrap();
    let flows = |sandbox: &Sandbox| {
        let mut clip = Clip::open(sandbox.path("clip"), &Selection::default()).unwrap();
        let mut flows = Vec::new();
        let mut keep = |_, estimate: &kinetina::Estimate| {
            flows.push(estimate.flow.clone());
            Ok(())
        };
        model.run(&mut clip, Request::all(), &mut keep).unwrap();
        flows
    };
    let first = flows(&forwards);
    assert_ne!(flows(&backwards), first);
    assert_eq!(flows(&forwards), first);
}

#[test]
fn bad_input_exits_2_and_writes_nothing() {
    let sandbox = clean_folder();
    sandbox.write("one/frame00.png", png(0));
    sandbox.write("clip.gif", crate::stacks::gif());
    sandbox.write("small.flo", flow_file(&Flow::new(4, 3), Default::default()));
    for frame in 0..8 {
        let picture = if frame == 5 {
            GrayImage::new(20, 16)
        } else {
            grey(frame)
        };
        sandbox.write(
            &format!("changes/frame{frame:02}.png"),
            encode(picture, ImageFormat::Png),
        );
    }
    for (arguments, cause) in [
        ("one", "has 1 frame"),
        ("clip --at frame11", "no frame after frame11"),
        ("clip.gif --at 11", "no frame after 000011"),
        ("clip.gif --at 50", "has 12 frames"),
        ("clip.gif --first 11", "has 1 frame"),
        ("clip --at frame99", "frame00 to frame11"),
        (
            "clip --at 3 --truth small.flo",
            "4 x 3, but the frames are 21 x 15",
        ),
        ("changes --threads 1", "frame05.png: this frame is 20 x 16"),
        ("changes --threads 2", "frame05.png: this frame is 20 x 16"),
    ] {
        sandbox
            .run(&format!("flow five {arguments} -o out"))
            .exits(2)
            .says(cause);
        assert!(!sandbox.path("out").exists(), "{arguments}");
    }
}

#[test]
fn a_truth_is_never_replaced_and_a_failure_keeps_the_old_files() {
    let sandbox = clean_folder();
    sandbox.write("out/frame06.flo", truth());
    sandbox.write("out/frame01.flo", "older");
    let before = files(&sandbox, "out");
    for threads in [1, 2] {
        let arguments =
            format!("flow five clip -o out --truth out/frame06.flo --threads {threads}");
        sandbox.run(&arguments).exits(2).says("is an input");
        assert!(files(&sandbox, "out") == before);
    }
}

#[test]
fn what_another_run_left_is_named_kept_and_never_scored_in_silence() {
    let sandbox = clean_folder();
    for frame in 0..FRAMES {
        sandbox.write(&format!("truth/frame{frame:02}.flo"), truth());
    }
    let warnings = |command: &str| sandbox.json(command)["warnings"].to_string();
    sandbox.json("flow five clip -o out --maps");
    assert_eq!(warnings("score out truth"), "[]");
    let before = files(&sandbox, "out");

    sandbox.json("flow nine clip -o out");
    assert_eq!(warnings("score out truth"), "[]");
    assert_says(
        &warnings("score out/frame03.flo truth --density 50%"),
        &["frame03.confidence.npy"],
    );

    let left = ["left over", "frame09.flo, frame10.flo"];
    sandbox.json("flow five clip -o out --maps");
    assert_says(
        &warnings("flow nine clip -o out --maps --last 9"),
        &["left over", "frame09.flo"],
    );
    assert_eq!(files(&sandbox, "out")["frame10.flo"], before["frame10.flo"]);
    assert_says(&sandbox.run("score out truth").exits(0).stderr, &left);
    assert_eq!(warnings("score out/frame10.flo truth"), "[]");

    // `score` prefers .flo, and all of those are now old.
    sandbox.json("flow nine clip -o out --format npy");
    assert_says(&warnings("score out truth"), &["frame00.flo"]);
    sandbox.json("flow five clip -o out");
    assert_eq!(warnings("score out truth"), "[]");
}
