//! Studies that last.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use kinetina::study::stored_cases;

use crate::{sandbox, stored, wait_until};

#[test]
fn a_killed_study_resumes_and_gives_the_same_result() {
    let sandbox = sandbox();
    let study = "yield small.toml --chips 400 --threads 1";
    let mut command = sandbox.command();
    command
        .args(study.split(' '))
        .args(["-o", "out"])
        .stdout(Stdio::null());
    let mut child = command.spawn().unwrap();
    wait_until(|| stored(&sandbox.path("out")) >= 5);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(
        !sandbox.path("out/yield.json").exists(),
        "it ended before it was killed"
    );

    // As if the kill had come in the middle of a write.
    let log = fs::read_dir(sandbox.path("out/study/results"))
        .unwrap()
        .next()
        .unwrap()
        .unwrap();
    let text = fs::read(log.path()).unwrap();
    fs::write(log.path(), &text[..text.len() - 7]).unwrap();
    let kept = stored(&sandbox.path("out"));

    let resumed = sandbox.run(&format!("{study} -o out --json")).exits(0);
    let resumed = resumed.says(&format!("{kept} results were stored already"));
    assert_eq!(resumed.json(), sandbox.json(study));
    sandbox
        .run(&format!("{study} -o out"))
        .exits(0)
        .says("and 0 are new");
}

#[test]
fn a_change_is_never_mixed_with_old_results() {
    let sandbox = sandbox();
    let first = sandbox.json("yield small.toml --chips 4 -o out");
    for change in [
        "--set filter.dv=4",
        "--set mismatch.offset=2.5mV",
        "--set mismatch.noise_factor=9",
        "--set retina.horizontal=3",
        "--set array.size=[16,17]",
        "--frames 11",
        "--seed 2",
    ] {
        let study = format!("yield small.toml --chips 4 {change}");
        let changed = sandbox.json(&format!("{study} -o out"));
        assert_eq!(changed, sandbox.json(&study), "{change}");
        assert_ne!(changed["chips"], first["chips"], "{change}");
    }
    let judged_again = sandbox.run("yield small.toml --chips 4 -o out --set limits.aae=0.1 --json");
    assert_eq!(judged_again.says("and 0 are new").json()["yield"], 0.0);
}

#[test]
fn a_clip_is_known_by_its_pixels_and_not_its_name() {
    let sandbox = sandbox();
    let study = "yield small.toml scene/frames --chips 2";
    let [first, second] = [1, 2].map(|seed| {
        sandbox
            .run(&format!(
                "stimulus texture -o scene --size 12x12 --frames 4 --seed {seed}"
            ))
            .exits(0);
        sandbox.json(&format!("{study} -o out"))
    });
    assert_ne!(first["chips"], second["chips"]);
    assert_eq!(second, sandbox.json(study));
}

#[test]
fn other_files_and_later_formats_are_left_alone() {
    let sandbox = sandbox();
    sandbox.write("mine/study/notes.txt", "kept");
    sandbox
        .run("yield small.toml -o mine")
        .exits(2)
        .says("no study");
    sandbox.write("later/study/study.json", r#"{"format": 2}"#);
    sandbox
        .run("yield small.toml -o later")
        .exits(2)
        .says("format 1, not 2");
    sandbox.write("spec/yield.json", crate::SMALL);
    sandbox
        .run("yield spec/yield.json -o spec")
        .exits(2)
        .says("is an input");
    for folder in ["mine/study", "later/study", "spec"] {
        assert_eq!(fs::read_dir(sandbox.path(folder)).unwrap().count(), 1);
    }
}

/// The fixture is what release 0.1.0 wrote. It must never be made again.
#[test]
fn a_study_of_format_1_still_opens() {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/study/format-1");
    let cases = stored_cases(&fixture).unwrap();
    assert!(
        cases
            .iter()
            .all(|case| kinetina::Spec::parse(&case.spec).is_ok())
    );
    let mismatched = cases
        .iter()
        .find(|case| case.spec.contains("[mismatch]"))
        .unwrap();
    assert_eq!((cases.len(), &*mismatched.release), (2, "0.1.0"));
    let errors: Vec<_> = mismatched
        .chips
        .values()
        .map(|chip| chip.map(|it| (it.aae * 100.0).round() / 100.0))
        .collect();
    assert_eq!(errors, [None, None, Some(110.81), None]);

    let sandbox = sandbox();
    for folder in ["", "cases", "results"] {
        for entry in fs::read_dir(fixture.join(folder))
            .unwrap()
            .map(Result::unwrap)
        {
            if let Ok(contents) = fs::read(entry.path()) {
                sandbox.write(
                    &format!("out/study/{folder}/{}", entry.file_name().display()),
                    contents,
                );
            }
        }
    }
    sandbox
        .run("yield small.toml --chips 2 -o out")
        .exits(0)
        .says("5 results were stored already");
}

#[test]
fn a_header_that_was_cut_short_is_mended_and_any_other_is_kept() {
    let sandbox = sandbox();
    let header = "out/study/study.json";
    sandbox.json("yield small.toml --chips 1 -o out");
    let whole = sandbox.read(header);
    for (more, cut) in ["", &whole[..8], "\0\0\0\0"].into_iter().enumerate() {
        let kept = stored(&sandbox.path("out"));
        sandbox.write(header, cut);
        sandbox
            .run(&format!("yield small.toml --chips {} -o out", more + 2))
            .exits(0)
            .says(&format!("{kept} results were stored already"));
        assert_eq!(sandbox.read(header), whole);
    }
    sandbox.write(header, r#"{"notes": "mine"#);
    let run = sandbox.run("yield small.toml -o out");
    run.exits(2).says("study.json").says("restore it");
    assert_eq!(sandbox.read(header), r#"{"notes": "mine"#);
}
