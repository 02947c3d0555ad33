//! `kinetina bench` and `kinetina envelope`.

use kinetina::evaluate::score;
use kinetina::media::FlowFormat;
use kinetina::{Flow, Plane};
use serde_json::Value;

use crate::common::{Outcome, Sandbox};
use crate::fixtures::*;

/// The clip in our layout, Middlebury's and Sintel's.
fn data() -> Sandbox {
    let sandbox = Sandbox::new();
    for frame in 0..FRAMES {
        let (middlebury, sintel) = (frame + 5, frame + 1);
        for name in [
            format!("=ours, 1/frames/{frame}.png"),
            format!("bare/frames/{frame}.png"),
            format!("mb/other-data/Waves/frame{middlebury:02}.png"),
            format!("sintel/training/clean/waves_1/frame_{sintel:04}.png"),
            format!("sintel/training/occlusions/waves_1/frame_{sintel:04}.png"),
        ] {
            sandbox.write(&format!("data/{name}"), png(frame));
        }
        if sintel < FRAMES {
            sandbox.write(
                &format!("data/sintel/training/flow/waves_1/frame_{sintel:04}.flo"),
                truth(),
            );
        }
    }
    sandbox.write("data/=ours, 1/truth.flo", truth());
    sandbox.write("data/mb/other-gt-flow/Waves/flow10.flo", truth());
    sandbox
}

fn column<'a>(rows: &'a Value, key: &str) -> Vec<&'a Value> {
    rows.as_array()
        .unwrap()
        .iter()
        .map(|row| &row[key])
        .collect()
}

#[test]
fn every_layout_is_found_and_scored_as_flow_scores_it() {
    let sandbox = data();
    let bench = sandbox.json("bench five data --density 0.5");
    let rows = &bench["results"];
    assert_eq!(
        column(rows, "sequence"),
        [
            "=ours, 1",
            "mb/other-data/Waves",
            "sintel/training/clean/waves_1"
        ]
    );
    assert_eq!(bench["without_truth"][0], "bare");

    let flow = "flow five data/sintel/training/clean/waves_1 -o out --truth data/sintel/training/flow/waves_1 --density 0.5";
    let (middle, all) = (sandbox.json(&format!("{flow} --at 6")), sandbox.json(flow));
    assert_eq!(
        column(rows, "aae"),
        [&middle["aae"], &middle["aae"], &all["aae"]]
    );
    assert_eq!(rows[2]["by_density"][0], all["confident"]);
    assert_eq!(rows[0]["filters_per_pixel"], 5);
    assert!(rows[0]["ms_per_flow"].as_f64().unwrap() > 0.0);

    for part in [
        "data/mb",
        "data/mb/other-data/Waves",
        "data --only waves --quick",
        "data --only mb --last 12",
    ] {
        assert_eq!(
            column(
                &sandbox.json(&format!("bench five {part}"))["results"],
                "aae"
            ),
            [&middle["aae"]]
        );
    }
}

#[test]
fn the_table_the_csv_and_the_json_agree_and_a_name_stays_text() {
    let sandbox = data();
    let table = sandbox.run("bench five line data -o out").exits(0).stdout;
    let json: Value = serde_json::from_str(&sandbox.read("out/bench.json")).unwrap();
    let records: Vec<_> = csv::Reader::from_path(sandbox.path("out/bench.csv"))
        .unwrap()
        .records()
        .map(Result::unwrap)
        .collect();
    assert_eq!(
        (records.len(), &records[0][0], &records[1][1]),
        (6, "'=ours, 1", "line")
    );
    for (record, aae) in records.iter().zip(column(&json["results"], "aae")) {
        assert_eq!(record[2].parse::<f64>().unwrap(), *aae);
        assert_says(&table, &[&format!("{:.2}", aae.as_f64().unwrap())]);
    }
    image::open(sandbox.path("out/density.png")).unwrap();
}

#[test]
fn bench_says_what_it_cannot_find() {
    let sandbox = data();
    sandbox
        .run("bench five data/bare")
        .exits(2)
        .says("no sequence with a true flow");
    sandbox
        .run("bench five data --only wavs")
        .exits(2)
        .says("no sequence \"wavs\"");
    sandbox.run("bench fiev data").exits(2).says("five");
}

#[test]
fn kittis_scenes_are_found_and_their_outliers_counted() {
    let sandbox = Sandbox::new();
    let (width, height) = clean()[0].size();
    let right = kinetina::media::read_flow(sandbox.write("truth.flo", truth())).unwrap();
    // The left quarter of the second scene's truth is 10 pixels out, and its bottom half is unknown.
    let mut wrong = right.clone();
    wrong.vx = Plane::from_fn(width, height, |x, y| {
        match (x < width / 4, y < height / 2) {
            (_, false) => f32::NAN,
            (is_left, _) => right.vx[(x, y)] + if is_left { 10.0 } else { 0.0 },
        }
    });
    for (year, camera, truths) in [(2012, "image_0", "flow_noc"), (2015, "image_2", "flow_occ")] {
        for (scene, truth) in [&right, &wrong].into_iter().enumerate() {
            for (part, frame) in ["training", "testing"]
                .into_iter()
                .flat_map(|it| [(it, 0), (it, 1)])
            {
                let name = format!("kitti [{year}]/{part}/{camera}/{scene:06}_1{frame}.png");
                sandbox.write(&name, png(frame));
            }
            let name = format!("kitti [{year}]/training/{truths}/{scene:06}_10.png");
            sandbox.write(&name, flow_file(truth, FlowFormat::Kitti));
        }
        let mut command = sandbox.command();
        command.args(["bench", "multiscale", "--json", &format!("kitti [{year}]")]);
        let bench = Outcome::of(&mut command).exits(0).json();
        let rows = &bench["results"];
        assert_eq!(
            column(rows, "sequence"),
            ["training/000000", "training/000001"]
        );
        let part = (width / 4) as f64 / width as f64;
        assert_eq!(column(rows, "outliers"), [0.0, part]);
        let overall = bench["overall"][0]["outliers"].as_f64().unwrap();
        let known = (height / 2) as f64 / (height + height / 2) as f64;
        assert!((overall - part * known).abs() < 1e-9, "{overall}");
    }
}

#[test]
fn an_outlier_is_out_by_three_pixels_and_by_a_twentieth() {
    for (truth, found, outliers) in [
        (10.0, 12.9, 0.0),
        (10.0, 13.1, 1.0),
        (100.0, 104.9, 0.0),
        (100.0, 94.9, 1.0),
    ] {
        let [truth, found] = [truth, found].map(|vy| Flow::uniform(2, 2, [0.0, vy]));
        assert_eq!(score(&found, &truth).unwrap().outliers, outliers);
    }
}

#[test]
fn the_envelope_shows_where_a_sensor_stops_working() {
    let sandbox = Sandbox::new();
    let scenes = "--size 48 --trials 1 --speeds 12,0.5,1 --contrasts 0.002,0.8 --noises 0.002,0.5 --tolerance 40%";
    let envelope = sandbox.json(&format!("envelope five line -o out {scenes}"));
    let ranges = column(&envelope["ranges"], "range");
    let expected = serde_json::json!([[0.5, 1.0], [0.8, 0.8], [0.002, 0.002]]);
    assert_eq!(
        ranges[..3],
        expected.as_array().unwrap().iter().collect::<Vec<_>>(),
        "{envelope:#}"
    );
    assert_eq!(sandbox.read("out/envelope.csv").lines().count(), 1 + 2 * 7);
    image::open(sandbox.path("out/envelope.png")).unwrap();
    sandbox
        .run("envelope five --speeds 0")
        .exits(2)
        .says("above 0");
    sandbox
        .run("envelope five --size 4096")
        .exits(2)
        .says("over all its frames");
}
