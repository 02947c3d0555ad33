//! Light to velocity in the simulated netlist, against the sensor and the truth.

use kinetina::Plane;
use kinetina::engine::{Analysis, Deck, EngineKind, EngineOptions, Results};
use kinetina::media::read_flow;
use serde_json::{Value, json};

use crate::common::{Outcome, Sandbox, has_program};
use crate::netlist::ngspice;

fn builtin(sandbox: &Sandbox, deck: &str) -> Results {
    let engine = EngineKind::Builtin.open(&EngineOptions::default()).unwrap();
    let deck = Deck::read(sandbox.path(deck)).unwrap();
    engine.run(&deck).unwrap()
}

#[track_caller]
fn named<'a>(checks: &'a Value, name: &str) -> &'a Value {
    let mut all = checks.as_array().unwrap().iter();
    let found = all.find(|check| check["name"] == name);
    found.unwrap_or_else(|| panic!("no {name} in {checks}"))
}

/// For a read-out that is inaccurate by design, whose error against the truth must fail nothing.
#[track_caller]
fn assert_agrees(model_and_settings: &str) {
    let result = Sandbox::new().json(&format!("verify {model_and_settings} --scope chip"));
    let check = named(&result["checks"], "chip_velocity");
    assert!(check["error"].as_f64().unwrap() < 0.02, "{check}");
    let truth = named(&result["for_information"], "chip_truth");
    assert!(truth["judged"] == false && truth["error"].as_f64().unwrap() > 0.1);
    assert!(result["notes"].to_string().contains("not judged against"));
}

/// One bank with the null read-out and fill-in.
const NULL: &str = r#"
filter = { dbx = 0.35, dv = 20, v0 = 2 }
retina = { photoreceptors = [0.3], horizontal = 1 }
pooling = { sheets = [0.3], memory = 0.3 }
circuit.cell = "gm"
readout.kind = "null"
fill.weight = 3
"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("null.toml", NULL);
    sandbox
}

/// The largest differences between a deck's outputs at the frames' times and what `flow` writes.
#[derive(Debug, Default)]
struct Gaps {
    /// Over the frame's rms speed.
    velocity: f64,
    maps: f64,
}

/// Compares a deck's results with `flow` on scene/frames, at every pixel of every frame.
fn gaps(
    sandbox: &Sandbox,
    results: &Results,
    spec: &str,
    frame_seconds: f64,
    maps: &[&str],
) -> Gaps {
    sandbox.json(&format!("flow {spec} scene/frames -o flow --maps"));
    let plot = results.plot(Analysis::Tran).unwrap();
    let files = std::fs::read_dir(sandbox.path("flow")).unwrap();
    let mut files: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    files.retain(|file| file.extension().is_some_and(|it| it == "flo"));
    files.sort();
    assert!(files.len() >= 2);
    let mut gaps = Gaps::default();
    for (next_frame, file) in (1..).zip(files) {
        let flow = read_flow(&file).unwrap();
        let (columns, rows) = flow.size();
        let time = [f64::from(next_frame) * frame_seconds];
        let errors = |net: &str, model: &Plane| {
            let volts = |x, y| plot.sample(&format!("{net}_{x}_{y}"), &time).unwrap()[0];
            let error = |at| volts(at % columns, at / columns) - f64::from(model.values()[at]);
            (0..columns * rows).map(error).collect::<Vec<f64>>()
        };
        let speed = flow.vx.rms().hypot(flow.vy.rms());
        for (x, y) in errors("vx", &flow.vx)
            .into_iter()
            .zip(errors("vy", &flow.vy))
        {
            gaps.velocity = largest(gaps.velocity, x.hypot(y) / speed);
        }
        for name in maps {
            let bytes = std::fs::read(file.with_extension(format!("{name}.npy"))).unwrap();
            let values = npyz::NpyFile::new(&*bytes).unwrap().into_vec().unwrap();
            let errors = errors(name, &Plane::from_values(columns, rows, values));
            gaps.maps = errors.into_iter().map(f64::abs).fold(gaps.maps, largest);
        }
    }
    gaps
}

/// Unlike `f64::max`, it does not pass over a NaN.
fn largest(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}

#[track_caller]
fn assert_gives_the_flow(spec: &str, scene: &str, frame_seconds: f64) {
    assert_gives_the_flow_in(builtin, spec, scene, frame_seconds);
}

#[track_caller]
fn assert_gives_the_flow_in(
    engine: fn(&Sandbox, &str) -> Results,
    spec: &str,
    scene: &str,
    frame_seconds: f64,
) {
    let (sandbox, spec) = (
        sandbox(),
        format!("{spec} --set circuit.frame={frame_seconds}"),
    );
    sandbox.json(&format!("stimulus {scene} -o scene"));
    sandbox.json(&format!(
        "netlist {spec} --scope chip --input scene/frames -o chip.cir"
    ));
    let has_maps = sandbox.read("chip.cir").contains("confidence_0_0");
    assert_eq!(has_maps, !spec.starts_with("five"));
    let maps = &["confidence", "aperture"][..if has_maps { 2 } else { 0 }];
    let results = engine(&sandbox, "chip.cir");
    let gaps = gaps(&sandbox, &results, &spec, frame_seconds, maps);
    assert!(gaps.velocity < 0.02 && gaps.maps < 0.02, "{spec}: {gaps:?}");
}

#[test]
fn the_deck_of_five_gives_the_flow_of_the_same_frames_at_every_pixel() {
    assert_gives_the_flow("five", "texture --size 20x16 --frames 5", 1e-3);
}

#[test]
fn the_deck_of_the_shipped_chip_gives_its_flow_and_maps() {
    assert_gives_the_flow(
        "chip",
        "texture --size 16x12 --frames 4 --velocity 1.2,-0.7",
        1e-3,
    );
}

#[test]
fn the_deck_of_the_shipped_chip_gives_a_gratings_normal_flow_and_its_flag() {
    assert_gives_the_flow(
        "chip",
        "grating --size 12x12 --frames 3 --velocity 0.8,0.3",
        1e-3,
    );
}

#[test]
fn ngspice_gives_the_same_flow_and_reruns_the_same_checks() {
    if !has_program("ngspice") {
        return;
    }
    assert_gives_the_flow_in(ngspice, "chip", "texture --size 4x3 --frames 3", 1e-3);
    assert_agrees("line --set array.size=[16] --engine ngspice");
}

#[test]
fn the_shipped_chip_reads_a_texture_at_its_full_size_with_no_other_program() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command();
    let arguments = ["verify", "chip", "--scope", "chip", "--json"];
    let outcome = Outcome::of(command.args(arguments).env("PATH", ""));
    let result = outcome.exits(0).json();
    for (name, tolerance) in [("chip_velocity", 0.02), ("chip_truth", 0.1)] {
        let check = named(&result["checks"], name);
        assert_eq!(check["size"], json!([32, 32]));
        assert!(check["tolerance"] == tolerance && check["pass"] == true);
    }
}

#[test]
fn crossed_outputs_in_the_middle_of_the_full_array_fail_against_the_model_and_the_truth() {
    let sandbox = Sandbox::new();
    sandbox.json("netlist chip --scope chip --bench none -o chip.cir");
    let mut text = sandbox.read("chip.cir");
    for (x, y) in (13..19).flat_map(|x| (13..19).map(move |y| (x, y))) {
        let [vx, vy] = ["vx", "vy"].map(|net| format!(" {net}_{x}_{y} "));
        text = text
            .replace(&vx, " @ ")
            .replace(&vy, &vx)
            .replace(" @ ", &vy);
    }
    sandbox.write("chip.cir", text);
    let outcome = sandbox.run("verify chip --scope chip --netlist chip.cir --json");
    let result = outcome.exits(1).json();
    let checks = result["checks"].as_array().unwrap().iter();
    let failed = checks.filter(|check| check["pass"] == false && check["judged"] == true);
    let failed: Vec<_> = failed.map(|check| &check["name"]).collect();
    assert_eq!(failed, ["chip_truth", "chip_velocity"]);
}

#[test]
fn every_shape_of_the_null_read_out_gives_its_flow_and_maps() {
    let texture = "texture --size 9x8 --frames 3";
    for (settings, scene, frame_seconds) in [
        (
            "array.size=[16] array.bank=3",
            "texture --size 16x1 --frames 3",
            1e-3,
        ),
        (
            "array.bank=5 fill.weight=0 circuit.cell=resistive",
            texture,
            1e-3,
        ),
        (
            "readout.instant=1 pooling.memory=0 fill.edge=0",
            texture,
            1e-6,
        ),
        (
            "fill.guide=[1] array.boundary=ring circuit.swing=5mV",
            texture,
            0.04,
        ),
        (
            "pooling.sheets=[] readout.context=[]",
            "bar --size 8x8 --frames 3",
            1e-3,
        ),
        (
            "mismatch.gm=5% mismatch.offset=2mV mismatch.auto_zero=true",
            texture,
            1e-3,
        ),
    ] {
        let settings = settings.replace(' ', " --set ");
        assert_gives_the_flow(&format!("null.toml --set {settings}"), scene, frame_seconds);
    }
}

#[test]
fn the_comparison_finds_a_weakened_fuse() {
    let sandbox = sandbox();
    let line = "null.toml --set array.size=[16] --set array.bank=3";
    sandbox.json("stimulus texture --size 16x1 --frames 3 -o scene");
    let weak = "--set fill.knee=0.003";
    sandbox.json(&format!(
        "netlist {line} {weak} --scope chip --input scene/frames -o chip.cir"
    ));
    let results = builtin(&sandbox, "chip.cir");
    assert!(gaps(&sandbox, &results, line, 1e-3, &[]).velocity > 0.02);
}

#[test]
fn in_a_users_own_bench_a_still_scene_reads_0_and_the_output_is_held() {
    let sandbox = sandbox();
    let line = "null.toml --set array.size=[12] --set array.bank=3";
    sandbox.json(&format!(
        "netlist {line} --scope chip --bench none -o sensor.cir"
    ));
    let source = |x: i32| {
        let [still, moved] = [0.0, 0.5].map(|shift| 0.5 + 0.2 * (f64::from(x) - shift).sin());
        format!("Vlight_{x} light_{x}_0 0 PWL(0 {still} 1m {still} 2m {moved})\n")
    };
    let sources: String = (0..12).map(source).collect();
    let deck = format!("mine\n.include sensor.cir\n{sources}.tran 50u 2.4m\n.end\n");
    sandbox.write("mine.cir", deck);
    let results = builtin(&sandbox, "mine.cir");
    let plot = results.plot(Analysis::Tran).unwrap();
    let read = |net| plot.sample(net, &[1e-3, 2e-3, 2.4e-3]).unwrap();
    let (speed, confidence) = (read("vx_6_0"), read("confidence_6_0"));
    // Opposite filters differ in the second order even at rest, and ΔV is only ten times v0 here.
    assert!(speed[0].abs() < 0.05 && confidence[0] < 1e-3, "{speed:?}");
    assert!(
        (speed[1] - 0.5).abs() < 0.1 && confidence[1] > 0.1,
        "{speed:?} {confidence:?}"
    );
    assert!((speed[2] - speed[1]).abs() < 1e-4, "{speed:?}");
}

#[test]
fn the_shipped_chip_is_wired_to_nearest_neighbours_and_labels_its_behavioural_cells() {
    let sandbox = sandbox();
    sandbox.json("netlist chip --scope chip --bench none --set array.size=[5,5] -o chip.cir");
    let deck = sandbox.read("chip.cir").replace("\n+", "");
    let (cells, top) = deck.rsplit_once("\n.ends").unwrap();
    for cell in cells.split("\n\n").filter(|cell| cell.contains("\nB")) {
        assert!(cell.starts_with("* Behavioural"), "{cell}");
    }
    let place = |name: &str| {
        let mut parts = name.rsplit('_').map(|part| part.parse::<i32>().ok());
        parts.next()?.zip(parts.next()?)
    };
    let instances: Vec<&str> = top.lines().filter(|line| line.starts_with('X')).collect();
    assert!(instances.len() > 25 * 40);
    for instance in instances {
        let words: Vec<&str> = instance.split(' ').filter(|it| !it.contains('=')).collect();
        let (y, x) = place(words[0]).unwrap();
        for net in &words[1..words.len() - 1] {
            let is_near = |(row, column): (i32, i32)| (row - y).abs() + (column - x).abs() <= 1;
            let is_shared = ["0", "strobe", "armed"].contains(net);
            assert!(is_shared || place(net).is_some_and(is_near), "{instance}");
        }
    }
}

#[test]
fn a_pyramid_has_a_bank_but_no_whole_chip() {
    let sandbox = sandbox();
    let command = "netlist multiscale --set array.size=[4,4] -o chip.cir";
    let refused = sandbox.run(&format!("{command} --scope chip")).exits(2);
    refused.says("stored").says("--scope bank");
    assert!(!sandbox.path("chip.cir").exists());
    sandbox.run(command).exits(0);
}

#[test]
fn nine_agrees() {
    assert_agrees("nine --set array.size=[16,12] --set pooling.sheets=[2]");
}

#[test]
fn a_line_agrees_without_pooling_or_horizontal_cells() {
    assert_agrees("line --set array.size=[24] --set pooling.sheets=[] --set retina.horizontal=0");
}

#[test]
fn a_mismatched_line_agrees_with_and_without_auto_zero() {
    for auto_zero in [true, false] {
        let mismatch = "--set mismatch.gm=5% --set mismatch.offset=2mV --set mismatch.noise=1mV";
        assert_agrees(&format!(
            "line --set array.size=[16] {mismatch} --set mismatch.auto_zero={auto_zero}"
        ));
    }
}

#[test]
fn an_edit_anywhere_in_the_whole_chip_is_found() {
    let sandbox = Sandbox::new();
    let line = "line --set array.size=[12] --scope chip";
    sandbox.json(&format!("netlist {line} --bench none -o chip.cir"));
    let text = sandbox.read("chip.cir");
    let failed = |stray: &str| {
        sandbox.write("chip.cir", format!("{text}{stray}\n"));
        let result = sandbox
            .run(&format!("verify {line} --netlist chip.cir --json"))
            .json();
        let checks = result["checks"].as_array().unwrap().iter();
        let failed = checks.filter(|check| check["pass"] == false);
        (failed.count(), result["faulty_nodes"].to_string())
    };
    assert_eq!(failed(""), (0, "[]".into()));
    assert_eq!(failed("Rstray e000_5_0 0 1Meg"), (1, "[]".into()));
    assert_eq!(failed("Cstray f180_5_0 0 0.05p").1, "[\"f180_5_0\"]");
}
