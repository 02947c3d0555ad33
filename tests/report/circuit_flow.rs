//! The simulated circuit's flow in the report.

use kinetina::engine::{Analysis, Deck, EngineKind, EngineOptions};
use kinetina::job::{RunOptions, run};
use kinetina::{Plane, Spec};
use serde_json::{Value, json};

use crate::common::Sandbox;
use crate::page::video;

fn finding(report: &Value) -> &str {
    let last = report["findings"].as_array().unwrap().last().unwrap();
    assert!(last["name"] == "Circuit flow" && last["pass"].is_null());
    last["detail"].as_str().unwrap()
}

#[test]
fn it_is_what_the_netlist_of_the_same_crop_and_frames_gives() {
    let sandbox = Sandbox::new();
    sandbox.json("stimulus layers --size 40x30 --frames 9 -o scene");
    let mut options = RunOptions::default();
    options.input = Some(sandbox.path("scene/frames"));
    options.truth = Some(sandbox.path("scene/truth"));
    options.at = Some("frame05".into());
    let spec = Spec::load("chip").unwrap().with("array.size=[12,10]");
    let report = run(&spec.unwrap(), &options, &sandbox.path("out")).unwrap();
    let flow = report.circuit_flow.unwrap();
    assert_eq!(
        (flow.size, flow.origin, flow.frames),
        ([12, 10], [14, 10], 4)
    );

    let part = "scene/frames --crop 12x10+14+10 --first 3 --last 6";
    sandbox.json(&format!(
        "netlist chip --scope chip --input {part} -o a.cir"
    ));
    let engine = EngineKind::Builtin.open(&EngineOptions::default()).unwrap();
    let results = engine.run(&Deck::read(sandbox.path("a.cir")).unwrap());
    let results = results.unwrap();
    let plot = results.plot(Analysis::Tran).unwrap();
    let mut squares = 0.0;
    for (x, y) in (0..12).flat_map(|x| (0..10).map(move |y| (x, y))) {
        for (part, net) in ["vx", "vy"].into_iter().enumerate() {
            let volts = plot.sample(&format!("{net}_{x}_{y}"), &[3e-3]).unwrap()[0];
            let [circuit, model] = [&flow.circuit, &flow.model].map(|it| it.at(x, y)[part]);
            assert!((volts - f64::from(circuit)).abs() < 1e-3);
            squares += f64::from(circuit - model).powi(2);
        }
    }
    assert!((flow.difference / (squares / 120.0).sqrt() - 1.0).abs() < 1e-3);
    assert!((1e-7..0.02).contains(&flow.relative_difference.unwrap()));

    let truth = kinetina::media::read_flow(sandbox.path("scene/truth/frame05.flo")).unwrap();
    let errors = Plane::from_fn(12, 10, |x, y| {
        let ([vx, vy], [ux, uy]) = (flow.circuit.at(x, y), truth.at(x + 14, y + 10));
        (vx - ux).hypot(vy - uy)
    });
    let mean = f64::from(errors.values().iter().sum::<f32>()) / 120.0;
    assert!((flow.circuit_score.unwrap().epe - mean).abs() < 1e-4);
    let page = sandbox.read("out/report.html");
    for words in [
        "crop of 12 x 10",
        "in ideal components",
        "alt=\"Circuit:",
        "alt=\"Truth:",
    ] {
        assert!(page.contains(words), "{words}");
    }
}

#[test]
fn two_frames_are_enough_and_mismatch_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", video(2, 1.0));
    let mismatch = "--set mismatch.gm=3% --set mismatch.noise=1mV";
    let report = sandbox.json(&format!("run line clip.y4m -o out {mismatch}"));
    let flow = &report["circuit_flow"];
    assert_eq!(
        (&flow["size"], &flow["frames"]),
        (&json!([48, 1]), &json!(2))
    );
    assert!(flow["components"] == "mismatched" && flow["circuit_score"].is_null());
    assert!(flow["relative_difference"].as_f64().unwrap() < 0.02);
}

#[test]
fn without_a_whole_chip_the_report_says_why_and_passes() {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", video(8, 1.0));
    for (arguments, reason) in [
        ("multiscale clip.y4m --set array.size=[4,4]", "pyramid"),
        ("line --set array.bank=1", "one filter"),
        ("reichardt clip.y4m", "comparison model"),
    ] {
        let report = sandbox.json(&format!("run {arguments} -o out"));
        assert!(report["circuit_flow"].is_null() && finding(&report).contains(reason));
        assert!(sandbox.read("out/report.html").contains(finding(&report)));
    }
}
