//! That a pass means that it works: in the terminal, the JSON, the page and the exit status.

use serde_json::{Value, json};

use crate::common::Sandbox;
use crate::page::video;

const CHIP: &str = "chip --set array.size=[24,24]";
const BLIND: &str = "--set mismatch.offset=2.4mV";
const SOUND: &str = "--set mismatch.offset=2.4mV --set mismatch.auto_zero=true";

/// Runs the job, expects all four to give one verdict, and returns the JSON.
#[track_caller]
fn run(sandbox: &Sandbox, arguments: &str, code: i32) -> Value {
    let text = sandbox
        .run(&format!("run {arguments} -o out"))
        .exits(code)
        .stdout;
    let report: Value = serde_json::from_str(&sandbox.read("out/report.json")).unwrap();
    let (verdict, page) = (
        report["verdict"].as_str().unwrap(),
        sandbox.read("out/report.html"),
    );
    assert!(
        text.contains(verdict) && page.contains(verdict),
        "{verdict}: {text}"
    );
    assert_eq!(report["pass"], code == 0);
    let limits = report["limits"].as_array().unwrap();
    let is_clean = code == 0 && limits.iter().all(|limit| limit["status"] == "met");
    assert_eq!(verdict.starts_with("Pass"), is_clean, "{text}");
    assert_eq!(page.contains("class=\"verdict pass\""), is_clean);
    report
}

fn statuses(report: &Value) -> Value {
    let limits = report["limits"].as_array().unwrap().iter();
    limits
        .map(|it| (it["name"].as_str().unwrap(), it["status"].clone()))
        .collect()
}

#[test]
fn a_limit_that_is_missed_anywhere_fails() {
    let sandbox = Sandbox::new();
    let limited = format!("{CHIP} --set limits.aae=10 --set limits.power=1mW --chips 5");
    let report = run(&sandbox, &format!("{limited} {SOUND}"), 0);
    assert_eq!(statuses(&report), json!({ "aae": "met", "power": "met" }));
    let report = run(&sandbox, &format!("{limited} {BLIND}"), 1);
    assert_eq!(
        statuses(&report),
        json!({ "aae": "missed", "power": "met" })
    );
    // The made scene is larger than the array, which alone is too small to see.
    let report = run(
        &sandbox,
        &format!("{limited} {SOUND} --set array.size=[4,4]"),
        1,
    );
    assert!(
        report["limits"][0]["detail"]
            .as_str()
            .unwrap()
            .contains("4 x 4")
    );
    for limit in [
        "aae=0.5",
        "epe=0.01",
        "speed_error=0.01%",
        "power=1pW",
        "area=1um2",
    ] {
        let report = run(&sandbox, &format!("line --set limits.{limit}"), 1);
        assert_eq!(report["limits"][0]["status"], "missed", "{limit}");
    }
    run(&sandbox, &format!("{CHIP} {BLIND} --chips 3"), 1);
}

#[test]
fn a_limit_that_was_not_measured_is_named_with_the_reason() {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", video(6, 1.0));
    let limits = "--set limits.aae=10 --set limits.noise=1mV";
    let report = run(&sandbox, &format!("{CHIP} clip.y4m {limits}"), 0);
    assert_eq!(
        statuses(&report),
        json!({ "aae": "not_judged", "noise": "not_judged" })
    );
    for (index, remedy) in ["--truth", "--datasheet"].into_iter().enumerate() {
        assert!(
            report["limits"][index]["detail"]
                .as_str()
                .unwrap()
                .contains(remedy)
        );
    }
    let study = sandbox
        .run(&format!("yield {CHIP} --chips 1 {limits}"))
        .exits(0);
    assert!(study.stdout.contains("limits.noise = 1 mV is not judged"));

    let task = "start = 'five'\narray.size = [8, 8]\nsearch = { designs = 8, check_chips = 1 }\n";
    for (limits, claim) in [
        (
            "limits = { aae = 120, noise = '1 mV' }",
            "limits.noise = 1 mV is not judged",
        ),
        ("", "no limit on the error"),
    ] {
        sandbox.write("task.toml", format!("{task}{limits}"));
        let search = sandbox.run("optimize task.toml");
        assert!(!search.stdout.contains("every limit"));
        assert!((search.stdout + &search.stderr).contains(claim), "{claim}");
    }
}

#[test]
fn a_negative_limit_and_an_empty_task_are_refused() {
    let sandbox = Sandbox::new();
    for limit in [
        "aae=-1",
        "epe=nan",
        "speed_error=-5%",
        "power=-1nW",
        "linear_range=-1mV",
    ] {
        let key = limit.split_once('=').unwrap().0;
        sandbox
            .run(&format!("design five --set limits.{limit}"))
            .exits(2)
            .says(key);
    }
    sandbox.write("task.toml", "# to do\n");
    sandbox
        .run("optimize task.toml")
        .exits(2)
        .says("task is empty");
}

#[test]
fn a_chip_that_a_stuck_sensor_would_match_never_passes() {
    let sandbox = Sandbox::new();
    let mut clip = video(8, 1.0);
    let last = clip[clip.len() - (6 + 48 * 40)..].to_vec();
    clip.extend(last.repeat(6));
    sandbox.write("ends-still.y4m", clip);
    sandbox.json("stimulus texture -o slow --size 40x40 --frames 9 --velocity 0.03,0");
    sandbox.json("stimulus texture -o still --size 40x40 --frames 9 --velocity 0,0");
    let judged = |arguments: String| {
        let outcome = sandbox.run(&format!(
            "yield chip {arguments} --chips 3 --min-yield 90% --json"
        ));
        assert_eq!(outcome.json()["pass"], outcome.code == Some(0));
        outcome.json()["verdict"].as_str().unwrap().to_owned()
    };
    let (slow, still) = (
        "slow/frames --truth slow/truth",
        "still/frames --truth still/truth",
    );
    for scene in ["ends-still.y4m", "slow/frames", slow, still] {
        assert!(
            judged(format!("{scene} {BLIND}")).starts_with("Not judged"),
            "{scene}"
        );
    }
    assert!(judged(format!("ends-still.y4m --at 4 {BLIND}")).starts_with("Fail"));
    assert!(judged(format!("ends-still.y4m --at 4 {SOUND}")).starts_with("Pass"));
    assert!(judged("ends-still.y4m --at 4".into()).contains("no mismatch and no truth"));

    let speed = "--set limits.speed_error=50%";
    assert!(judged(format!("{slow} {speed} {BLIND}")).starts_with("Fail"));
    assert!(judged(format!("{slow} {speed}")).starts_with("Pass"));
    assert!(judged(format!("{still} {speed}")).starts_with("Not judged"));
    let report = run(&sandbox, &format!("{CHIP} {still} --set limits.aae=10"), 1);
    assert_eq!(statuses(&report), json!({ "aae": "not_judged" }));
}

#[test]
fn the_speed_error_is_that_of_the_mean_velocity() {
    use kinetina::Flow;
    let error =
        |flow: &Flow, truth: &Flow| kinetina::evaluate::score(flow, truth).unwrap().speed_error;
    let truth = Flow::uniform(2, 1, [3.0, 4.0]);
    let mut flow = truth.clone();
    (flow.vx[(0, 0)], flow.vx[(1, 0)]) = (1.0, 6.0);
    assert_eq!(error(&flow, &truth), Some(0.1));
    assert_eq!(error(&Flow::new(2, 1), &truth), Some(1.0));
    flow.vx[(0, 0)] = -6.0;
    flow.vy.values_mut().fill(0.0);
    assert_eq!(error(&truth, &flow), None);
}

#[test]
fn motion_out_of_range_is_warned_of_with_or_without_a_truth() {
    let sandbox = Sandbox::new();
    sandbox.json("stimulus texture -o scene --frames 5 --velocity 12,0");
    for command in ["run", "flow", "yield --chips 1"] {
        for truth in ["", "--truth scene/truth"] {
            let arguments = format!("{command} {CHIP} scene/frames {truth} -o {}", &command[..3]);
            sandbox.run(&arguments).exits(0).says("out of range");
        }
    }
    let flow = sandbox.run("flow chip scene/frames --truth scene/truth -o flo --set limits.aae=10");
    flow.says("limits.aae = 10° is missed");
}

#[test]
fn the_size_that_was_judged_is_named() {
    let sandbox = Sandbox::new();
    let report = run(
        &sandbox,
        "chip --set array.size=[16,16] --set limits.aae=10",
        0,
    );
    for said in [&report["findings"][2], &report["limits"][0]] {
        assert!(
            said["detail"].as_str().unwrap().contains("192 x 144"),
            "{said}"
        );
    }
    assert!(
        sandbox
            .read("out/report.html")
            .contains("same design at 192 x 144")
    );
}

#[test]
fn a_stream_of_unknown_length_is_shown_near_its_middle() {
    let sandbox = Sandbox::new();
    for frames in [12, 70, 130, 596] {
        let clip = sandbox.write("clip.y4m", video(frames, 1.0));
        let mut command = sandbox.command();
        command.args(["run", "line", "-", "-o", &frames.to_string(), "--json"]);
        let outcome = crate::common::Outcome::of(command.stdin(std::fs::File::open(clip).unwrap()));
        let motion = &outcome.exits(0).json()["motion"];
        let shown: f64 = motion["frame"].as_str().unwrap().parse().unwrap();
        assert!((0.38..0.62).contains(&(shown / frames as f64)), "{motion}");
        assert!(motion["unexplained"].is_number(), "{motion}");
    }
}
