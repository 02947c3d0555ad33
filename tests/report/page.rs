//! `kinetina run` and its page.

use std::fs;
use std::process::Command;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use kinetina::stimulus::{Kind, Stimulus};

use crate::common::{Outcome, Sandbox, has_program};

const SMALL: &str = "--set array.size=[6,6]";
const UNSTABLE: &str = "[filter]\nalpha = 2.25\ntau = 1.4\na = 2.6\nb = 0.1\n";
const CIRCUIT: [&str; 4] = ["values", "transfer-functions", "stability", "verification"];

fn sections(page: &str) -> Vec<&str> {
    let headings = page.split("<h2 id=\"").skip(1);
    headings
        .map(|rest| rest.split('"').next().unwrap())
        .collect()
}

/// The text of the element with this id.
fn text_of(page: &str, id: &str) -> String {
    let rest = page.split_once(&format!("id=\"{id}\">")).unwrap().1;
    let escaped = rest.split('<').next().unwrap();
    let entities = [
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&quot;", "\""),
        ("&amp;", "&"),
    ];
    let replace = |text: String, (entity, plain)| text.replace(entity, plain);
    entities.into_iter().fold(escaped.into(), replace)
}

/// A texture that slides at `speed` to the right, as y4m.
pub fn video(frames: usize, speed: f64) -> Vec<u8> {
    let stimulus = Stimulus::new(Kind::Texture).size(48, 40).frames(frames);
    let mut bytes = b"YUV4MPEG2 W48 H40 F25:1 Cmono\n".to_vec();
    for frame in stimulus.velocity(speed, 0.0).scene().unwrap().frames() {
        bytes.extend(b"FRAME\n");
        bytes.extend(
            frame
                .values()
                .iter()
                .map(|light| (light * 255.0).round() as u8),
        );
    }
    bytes
}

#[test]
fn the_first_command_needs_no_other_program_and_makes_a_whole_page() {
    let sandbox = Sandbox::new();
    let arguments = format!("run chip -o out --json {SMALL}");
    let mut command = sandbox.command();
    let report = Outcome::of(command.args(arguments.split(' ')).env("PATH", ""))
        .exits(0)
        .json();
    assert_eq!(report["verification"]["pass"], true);
    assert!(report["motion"]["score"]["aae"].as_f64().unwrap() < 5.0);

    let page = sandbox.read("out/report.html");
    assert_eq!(
        sections(&page),
        [
            &["flow"],
            &CIRCUIT[..],
            &["stages", "circuit-flow", "spec-and-command"]
        ]
        .concat()
    );
    assert!(page.find("class=\"verdict pass\"").unwrap() < page.find("<h2").unwrap());
    assert!(page.contains("<svg"));
    for source in page.split(" src=\"").skip(1) {
        let encoded = source.strip_prefix("data:image/png;base64,").unwrap();
        let png = STANDARD.decode(encoded.split('"').next().unwrap()).unwrap();
        assert!(image::load_from_memory(&png).unwrap().width() > 100);
    }
    assert!(
        page.split("href=\"")
            .skip(1)
            .all(|link| link.starts_with('#'))
    );
    sandbox.run("simulate out/bank.cir -o bank.csv").exits(0);
}

#[test]
fn the_page_holds_what_makes_it_again() {
    let sandbox = Sandbox::new();
    let clip = "it's $my clip.y4m";
    sandbox.write(clip, video(6, 1.0));
    let arguments = [
        "run",
        "five",
        clip,
        "-o",
        "out",
        "--set",
        "array.size=[6, 6]",
    ];
    Outcome::of(sandbox.command().args(arguments)).exits(0);
    let page = sandbox.read("out/report.html");

    fs::remove_dir_all(sandbox.path("out")).unwrap();
    crate::manual::shell(&sandbox, &text_of(&page, "command")).exits(0);
    assert!(sandbox.read("out/report.html") == page);

    sandbox.write("again.toml", text_of(&page, "spec"));
    let report: serde_json::Value = serde_json::from_str(&sandbox.read("out/report.json")).unwrap();
    assert_eq!(sandbox.json("design again.toml"), report["design"]);
}

#[test]
fn an_unstable_design_fails_with_a_page_that_says_what_to_change() {
    let sandbox = Sandbox::new();
    sandbox.write("hot.toml", UNSTABLE);
    let report = sandbox.run("run hot.toml -o out --json").exits(1).json();
    let remedy = sandbox
        .run("netlist hot.toml -o a.cir --json")
        .exits(1)
        .json()["error"]["help"]
        .clone();
    assert!(
        report["findings"][0]["detail"]
            .as_str()
            .unwrap()
            .contains(&remedy.as_str().unwrap()[1..])
    );
    let page = sandbox.read("out/report.html");
    assert!(page.contains("class=\"verdict fail\""));
    assert_eq!(sections(&page), ["values", "stability", "spec-and-command"]);
    assert!(!sandbox.path("out/bank.cir").exists());
}

#[test]
fn the_flow_is_that_of_the_flow_command_and_is_judged_by_the_limits() {
    let sandbox = Sandbox::new();
    sandbox
        .run("stimulus texture -o scene --size 32x32 --frames 7")
        .exits(0);
    let scored = format!("nine scene/frames --at frame03 --truth scene/truth.flo {SMALL}");
    let aae = sandbox.json(&format!("flow {scored} -o flow"))["aae"]
        .as_f64()
        .unwrap();
    for (limit, code) in [(aae + 0.1, 0), (aae - 0.1, 1)] {
        let outcome = sandbox.run(&format!(
            "run {scored} -o out --json --set limits.aae={limit}"
        ));
        assert_eq!(outcome.exits(code).json()["motion"]["score"]["aae"], aae);
    }
    let flow = |path| fs::read(sandbox.path(path)).unwrap();
    assert!(flow("out/flow/frame03.flo") == flow("flow/frame03.flo"));
    assert_eq!(fs::read_dir(sandbox.path("out/flow")).unwrap().count(), 6);
}

#[test]
fn motion_that_the_sensor_cannot_follow_is_warned_of() {
    let sandbox = Sandbox::new();
    for (speed, is_warned) in [(1.0, false), (14.0, true)] {
        sandbox.write("clip.y4m", video(8, speed));
        let outcome = sandbox
            .run(&format!("run nine clip.y4m -o out {SMALL}"))
            .exits(0);
        assert_eq!(
            outcome.stderr.contains("--scale"),
            is_warned,
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn lines_single_filters_and_comparison_models_get_the_sections_that_they_have() {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", video(8, 1.0));
    let run = |arguments: &str| {
        sandbox.run(&format!("run {arguments} -o out")).exits(0);
        sections(&sandbox.read("out/report.html")).join(" ")
    };
    let line = run("line clip.y4m");
    assert!(line.starts_with("flow values") && line.contains("verification stages"));
    let single = format!("nine {SMALL} --set array.bank=1 --set filter.direction=100");
    assert!(run(&single).ends_with("verification spec-and-command"));
    let model = run("ffv1mt clip.y4m");
    assert!(model.contains("flow") && !model.contains("values"));
}

#[test]
fn a_truth_finds_its_frame_as_it_does_for_flow() {
    let sandbox = Sandbox::new();
    sandbox.json("stimulus texture -o scene --size 32x1 --frames 9");
    for (truth, frame) in [
        ("truth.flo", "frame04"),
        ("truth", "frame04"),
        ("truth/frame06.flo", "frame06"),
    ] {
        let report = sandbox.json(&format!("run line scene --truth scene/{truth} -o out"));
        let flow = sandbox.json(&format!(
            "flow line scene --truth scene/truth --at {frame} -o flow"
        ));
        assert_eq!(report["motion"]["frame"], frame);
        assert_eq!(report["motion"]["score"]["aae"], flow["aae"]);
    }
}

#[test]
fn a_phones_frames_are_shrunk_unless_a_scale_is_given() {
    let sandbox = Sandbox::new();
    let frame = |shift: usize| {
        let row = (0..960).map(|x| (128.0 + 99.0 * ((x - shift as i32) as f32 / 5.0).sin()) as u8);
        [b"FRAME\n".to_vec(), row.collect::<Vec<u8>>().repeat(540)].concat()
    };
    let header = b"YUV4MPEG2 W960 H540 Cmono\n".to_vec();
    sandbox.write("clip.y4m", [header, frame(0), frame(2), frame(4)].concat());
    for (flag, size, is_warned) in [("", [480, 270], true), ("--scale 0.1", [96, 54], false)] {
        let outcome = sandbox.run(&format!("run five clip.y4m -o out --json {SMALL} {flag}"));
        assert_eq!(outcome.stderr.contains("were shrunk"), is_warned);
        assert_eq!(
            outcome.exits(0).json()["motion"]["size"],
            serde_json::json!(size)
        );
    }
}

#[test]
fn the_yield_is_that_of_the_yield_command_and_is_judged_on_request() {
    let sandbox = Sandbox::new();
    let spec = "line --set array.size=[24] --set mismatch.gm=3%";
    let mut errors: Vec<f64> = (sandbox.json(&format!("yield {spec} --chips 4"))["chips"]
        .as_array()
        .unwrap()
        .iter())
    .map(|chip| chip["aae"].as_f64().unwrap())
    .collect();
    errors.sort_by(f64::total_cmp);
    let spec = format!("{spec} --set limits.aae={}", (errors[1] + errors[2]) / 2.0);
    let alone = sandbox.json(&format!("yield {spec} --chips 4"));
    for (least, code) in [("50%", 0), ("75%", 1)] {
        let arguments = format!("run {spec} -o out --chips 4 --min-yield {least} --json");
        assert_eq!(sandbox.run(&arguments).exits(code).json()["yield"], alone);
    }
    let page = sandbox.read("out/report.html");
    assert!(sections(&page).contains(&"yield") && page.contains("Fail: yield"));

    let without = sandbox.run(&format!("run {spec} -o out")).exits(0);
    assert!(without.stdout.contains("add --chips"));
    assert!(!sections(&sandbox.read("out/report.html")).contains(&"yield"));
}

#[test]
fn a_missed_limit_of_the_datasheet_fails_the_report() {
    let sandbox = Sandbox::new();
    let run = "run line -o out --set limits.power=1pW";
    let unrun = sandbox.run("run line -o out --set limits.noise=1pV");
    assert!(unrun.exits(0).stdout.contains("add --datasheet"));
    if !has_program("ngspice") {
        return;
    }
    let outcome = sandbox.run(&format!("{run} --datasheet --typical --json"));
    assert_eq!(outcome.exits(1).json()["datasheet"]["pass"], false);
    let page = sandbox.read("out/report.html");
    assert!(sections(&page).contains(&"datasheet"));
    assert!(page.contains("Fail: datasheet") && page.contains("its limit is 1 pW"));
}

#[test]
fn bad_input_leaves_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("one.y4m", &video(2, 1.0)[..30 + 6 + 48 * 40]);
    sandbox.write("clip.y4m", video(4, 1.0));
    let cases = [
        ("line missing.mp4", "missing.mp4"),
        ("line one.y4m", "1 frame"),
        ("line clip.y4m --at 9", "9"),
        ("five clip.y4m --row 3", "line sensor"),
        ("clip.y4m", "clip.y4m"),
        ("ffv1mt --chips 2", "no circuit"),
    ];
    for (arguments, cause) in cases {
        sandbox
            .run(&format!("run {arguments} -o out"))
            .exits(2)
            .says(cause);
        assert!(!sandbox.path("out").exists());
    }
}

pub fn chromium_flags(sandbox: &Sandbox) -> Vec<String> {
    let mut flags = Vec::from(
        [
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--window-size=1200,800",
        ]
        .map(String::from),
    );
    // Chromium refuses to start its sandbox as root.
    if Outcome::of(Command::new("id").arg("-u")).stdout.trim() == "0" {
        flags.push("--no-sandbox".into());
    }
    flags.push(format!(
        "--user-data-dir={}",
        sandbox.path("profile").display()
    ));
    flags
}

fn chromium(sandbox: &Sandbox, actions: &[String]) -> Outcome {
    let page = format!("file://{}", sandbox.path("out/report.html").display());
    Outcome::of(
        Command::new("chromium")
            .args(chromium_flags(sandbox))
            .args(actions)
            .arg(page),
    )
}

#[test]
fn a_browser_shows_the_verdict_first_and_the_users_text_as_text() {
    if !has_program("chromium") {
        return;
    }
    let sandbox = Sandbox::new();
    let (name, comment) = (
        "<mark>R&D \"1\".toml",
        "# </pre><script>document.write(1)</script> &lt;",
    );
    sandbox.write(
        name,
        format!("{comment}\nfilter = {{ dbx = 0.15, dv = 3, v0 = 3 }}\narray.size = [8]\n"),
    );
    sandbox.write("<mark>.y4m", video(4, 1.0));
    Outcome::of(
        sandbox
            .command()
            .args(["run", name, "<mark>.y4m", "-o", "out"]),
    )
    .exits(0);

    let screenshot = sandbox.path("page.png");
    let actions = [
        "--dump-dom".into(),
        format!("--screenshot={}", screenshot.display()),
    ];
    let document = chromium(&sandbox, &actions).exits(0).stdout;
    assert!(!document.contains("<mark") && !document.contains("<script"));
    assert!(text_of(&document, "spec").starts_with(comment));
    assert_eq!(
        sections(&document),
        sections(&sandbox.read("out/report.html"))
    );

    let screen = image::open(screenshot).unwrap().into_rgb8();
    let is_verdict =
        |(_, y, pixel): &(u32, u32, &image::Rgb<u8>)| *y < 300 && pixel.0 == [0xee, 0xf8, 0xf2];
    assert!(screen.enumerate_pixels().filter(is_verdict).count() > 50_000);
}
