//! Layouts: their files, their sign-off, planted faults, and the way back to the circuit.

use kinetina::silicon::SignOff;
use kinetina::{Chip, Spec};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::common::{Outcome, Sandbox, has_program, skip};
use crate::mask::Mask;
use crate::set;

const SHORT_LINE: &str = "line-chip --set array.size=[2]";
const POLY: [i16; 2] = [66, 20];
const MET1: [i16; 2] = [68, 20];
const MET2: [i16; 2] = [69, 20];

/// An empty folder; none without the tools, or without the rules under `PDK_ROOT`.
fn with_tools() -> Option<Sandbox> {
    for kit in ["sky130", "gf180mcu"] {
        let spec = Spec::load("line-chip")
            .unwrap()
            .with(&format!("process.kit={kit}"))
            .unwrap();
        if let Err(error) = SignOff::require_tools(&Chip::design(&spec).unwrap()) {
            skip(&format!("the tools for sign-off: {}", error.message()));
            return None;
        }
    }
    Some(Sandbox::new())
}

#[track_caller]
fn signs_off(sandbox: &Sandbox, spec: &str) -> Value {
    let layout = sandbox.json(&format!("layout {spec} -o out --check"));
    let checks = layout["checks"].as_array().unwrap();
    assert!(
        layout["pass"] == true && checks[..4].iter().all(|it| it["pass"] == true),
        "{spec}: {layout}"
    );
    layout
}

/// A line or a sheet, with any edges, bank, read-out, kit and place for its capacitors.
fn random_spec(seed: u64) -> String {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut pick = |options: &[&str]| options.choose(random).unwrap().to_string();
    let is_scanned = seed % 4 == 3;
    let (size, bank) = match seed % 2 {
        0 => (pick(&["[3]", "[4]", "[5]"]), "3".into()),
        _ => (pick(&["[2,2]", "[3,2]", "[2,3]"]), pick(&["5", "9"])),
    };
    let mut settings = vec![
        format!("array.size={size}"),
        format!("array.bank={bank}"),
        format!("process.kit={}", pick(&["sky130", "sky130", "gf180mcu"])),
        format!("layout.capacitors={}", pick(&["over", "beside"])),
        format!(
            "circuit.capacitance={}",
            pick(&["0.5pF", "1pF", "1.7pF", "3pF"])
        ),
        format!("retina.photoreceptors={}", pick(&["[1]", "[0.5,2]"])),
    ];
    if is_scanned {
        settings.push(format!(
            "pixel.photodiode={}",
            pick(&["8um", "25um", "41.37um"])
        ));
        settings.push(format!("pixel.retina_gain={}", pick(&["10", "33"])));
        settings.push(format!("pixel.bipolar={}", pick(&["[]", "[0.9]"])));
    } else {
        settings.push(format!(
            "array.boundary={}",
            pick(&["mirror", "grounded", "ring"])
        ));
        settings.push(format!("readout.kind={}", pick(&["null", "published"])));
        settings.push(format!("pooling.sheets={}", pick(&["[]", "[8]", "[4,16]"])));
        settings.push(format!("mismatch.auto_zero={}", pick(&["true", "false"])));
    }
    let [dbx, v0] = [0.25..0.5, 1.0..3.5].map(|range| random.gen_range::<f64, _>(range));
    settings.push(format!("filter.dbx={dbx:.3} filter.v0={v0:.2}"));
    format!(
        "{} {}",
        if is_scanned { "silicon" } else { "five" },
        set(&settings.join(" "))
    )
}

#[test]
fn a_line_in_each_kit_and_a_small_sheet_pass_sign_off() {
    let Some(sandbox) = with_tools() else { return };
    signs_off(
        &sandbox,
        &format!("{SHORT_LINE} --set process.kit=gf180mcu"),
    );
    signs_off(&sandbox, &random_spec(0));
    signs_off(
        &sandbox,
        "five --set array.size=[2,2] --set array.boundary=ring --set pooling.sheets=[4]",
    );
}

#[test]
#[ignore = "it takes a quarter of an hour"]
fn the_shipped_chips_and_ten_random_ones_pass_sign_off() {
    let Some(sandbox) = with_tools() else { return };
    let shipped = [
        "line-chip",
        "line-chip --set process.kit=gf180mcu",
        "five --set array.size=[4,4]",
        "silicon --set array.size=[4,4]",
    ];
    for spec in (0..10).map(random_spec).chain(shipped.map(String::from)) {
        println!("{spec}: {}", signs_off(&sandbox, &spec)["pitch"]);
    }
}

#[test]
fn each_planted_fault_fails_its_check_and_is_named() {
    let Some(sandbox) = with_tools() else { return };
    let pitch = (signs_off(&sandbox, SHORT_LINE)["pitch"][0]
        .as_f64()
        .unwrap()
        * 1e9) as i32;
    let sound = Mask::read(&sandbox.path("out/sensor.gds"));
    let fails = |plant: &dyn Fn(&mut Mask), expected: &[(&str, &str)]| {
        let mut mask = sound.clone();
        plant(&mut mask);
        sandbox.write("out/sensor.gds", mask.bytes());
        let result = sandbox.run(&format!("layout {SHORT_LINE} -o out --recheck --json"));
        assert_eq!(result.code, Some(1), "{expected:?}: {result:?}");
        let result = result.json();
        assert_eq!(result["pass"], false);
        for (name, words) in expected {
            let check = result["checks"]
                .as_array()
                .unwrap()
                .iter()
                .find(|it| it["name"] == *name)
                .unwrap();
            assert!(
                check["pass"] == false && check["faults"].to_string().contains(words),
                "{name}: {result}"
            );
        }
    };
    let near_a_wire = |mask: &mut Mask| {
        let [_, bottom, right, _] = mask
            .find("sensor_pixel", MET2, |[_, bottom, _, top]| {
                top - bottom > 5000
            })
            .1;
        mask.add(
            "sensor_pixel",
            MET2,
            [right + 50, bottom + 1000, right + 191, bottom + 2000],
        );
    };
    fails(&near_a_wire, &[("drc", "met2.2"), ("grid", "sensor_pixel")]);
    let without_a_wire = |mask: &mut Mask| {
        mask.remove(
            mask.find("sensor_pixel", MET1, |[left, _, right, _]| {
                right - left > 10_000
            })
            .0,
        )
    };
    fails(&without_a_wire, &[("lvs", "an open")]);
    let across_the_biases =
        |mask: &mut Mask| mask.add("sensor_pixel", MET2, [0, 100, pitch / 2, 400]);
    fails(&across_the_biases, &[("lvs", "a short")]);
    let shorter_gate = |mask: &mut Mask| {
        let (at, [left, bottom, right, top]) =
            mask.find("sensor_pixel", POLY, |[left, _, right, _]| {
                right - left == 8000
            });
        mask.remove(at);
        mask.add("sensor_pixel", POLY, [left + 100, bottom, right, top]);
    };
    fails(
        &shorter_gate,
        &[("lvs", "a wrong size: l in the layout is 7.9")],
    );
    let small_gate_on_a_long_wire = |mask: &mut Mask| {
        let shapes = [
            ([65, 20], [-20_000, 0, -19_000, 420]),
            ([93, 44], [-20_200, -200, -18_800, 600]),
            (POLY, [-19_580, -130, -19_430, 1000]),
            (POLY, [-19_700, 700, -19_300, 1100]),
            ([66, 44], [-19_590, 800, -19_420, 970]),
            ([67, 20], [-19_700, 700, -19_300, 1100]),
            ([67, 44], [-19_590, 800, -19_420, 970]),
            (MET1, [-19_700, 700, -19_300, 300_000]),
        ];
        shapes
            .into_iter()
            .for_each(|(layer, corners)| mask.add("sensor", layer, corners));
    };
    fails(&small_gate_on_a_long_wire, &[("antenna", "metal1")]);
}

#[test]
fn a_klayout_deck_that_is_found_is_run_and_judged() {
    let Some(sandbox) = with_tools().filter(|_| has_program("klayout")) else {
        return;
    };
    let with_rule = |rule: &str| {
        sandbox.write(
            "decks/sky130A_mr.drc",
            format!("source($input, $top_cell)\nreport('test', $report)\n{rule}\n"),
        );
        sandbox.run(&format!(
            "layout {SHORT_LINE} -o out --check --set process.path=decks"
        ))
    };
    let outcome = with_rule(
        "input(69, 20).space(0.14).output('m2.2')\ninput(69, 20).width(0.2).output('wide')",
    )
    .exits(1);
    assert!(
        outcome.stdout.contains("klayout: the rule wide") && !outcome.stdout.contains("m2.2"),
        "{outcome:?}"
    );
    with_rule("")
        .exits(2)
        .says("KLayout DRC did not run to its end");
}

#[test]
fn a_missing_tool_rule_file_or_layout_is_never_a_pass() {
    let Some(sandbox) = with_tools() else { return };
    let check = |variable: &str, value: &str| {
        let arguments = format!("layout {SHORT_LINE} -o out --check");
        Outcome::of(
            sandbox
                .command()
                .args(arguments.split(' '))
                .env(variable, value),
        )
        .exits(2)
    };
    check("PATH", "").says("conda-forge");
    check("PDK_ROOT", ".").says("sky130A.tech");
    sandbox.write(
        "broken/magic/sky130A.tech",
        "tech\n format 35\n broken\nend\n",
    );
    check("PDK_ROOT", "broken").says("did not run to its end");
    assert!(!sandbox.path("out").exists());

    sandbox.json(&format!("layout {SHORT_LINE} -o out"));
    let mut mask = Mask::read(&sandbox.path("out/sensor.gds"));
    let recheck = format!("layout {SHORT_LINE} -o out --recheck");
    sandbox.write("out/sensor.gds", &mask.bytes()[..5000]);
    sandbox
        .run(&recheck)
        .exits(2)
        .says("not a whole GDSII stream");
    mask.rename("sensor", "other");
    sandbox.write("out/sensor.gds", mask.bytes());
    sandbox
        .run(&recheck)
        .exits(2)
        .says("sensor is missing or empty");
}

#[test]
fn the_files_need_no_other_program_repeat_exactly_and_grow_with_the_pixels() {
    let sandbox = Sandbox::new();
    let lay_out = |folder: &str, pixels: usize| {
        let arguments = format!("layout line-chip --set array.size=[{pixels}] -o {folder} --json");
        let mut command = sandbox.command();
        let layout = Outcome::of(
            command
                .args(arguments.split(' '))
                .env("PATH", "")
                .env_remove("PDK_ROOT"),
        )
        .exits(0)
        .json();
        let files = ["gds", "lef", "spice", "png"]
            .map(|it| std::fs::read(sandbox.path(format!("{folder}/sensor.{it}"))).unwrap());
        (layout, files)
    };
    let ((layout, first), (_, again), (_, longer)) =
        (lay_out("a", 6), lay_out("b", 6), lay_out("c", 24));
    assert!(first == again);
    assert!(longer[0].len() < 4 * first[0].len());

    let [pitch, width, height] = [&layout["pitch"][0], &layout["size"][0], &layout["size"][1]]
        .map(|it| it.as_f64().unwrap() * 1e6);
    assert!((80.0..120.0).contains(&pitch) && (6.0 * pitch..7.0 * pitch).contains(&width));
    let mask = Mask::read(&sandbox.path("a/sensor.gds"));
    assert_eq!(
        mask.find("sensor", [235, 4], |_| true).1,
        [0.0, 0.0, width, height].map(|it| (it * 1e3).round() as i32)
    );
    let lef = sandbox.read("a/sensor.lef");
    assert!(lef.contains(&format!("SIZE {width:.3} BY {height:.3} ;")));
    for pin in layout["pins"].as_array().unwrap() {
        assert!(
            lef.contains(&format!("PIN {}\n", pin[0].as_str().unwrap())),
            "{pin}"
        );
    }
}

#[test]
fn twelve_pixels_a_side_of_the_built_chip_fit_caravel() {
    let layout = Sandbox::new().json("layout silicon --set array.size=[12,12] -o out");
    let [pitch, width, height] = [&layout["pitch"][0], &layout["size"][0], &layout["size"][1]]
        .map(|it| it.as_f64().unwrap());
    assert!(
        pitch <= 200e-6 && width <= 2920e-6 && height <= 3520e-6,
        "{layout}"
    );
}

#[test]
fn what_cannot_be_laid_out_says_what_to_change() {
    let sandbox = Sandbox::new();
    let refuses = |settings: &str, code: i32, words: &str| {
        sandbox
            .run(&format!("layout {SHORT_LINE} -o out {}", set(settings)))
            .exits(code)
            .says(words);
        assert!(!sandbox.path("out").exists());
    };
    refuses("limits.area=5000um2", 1, "lower circuit.capacitance");
    refuses("circuit.capacitance=50pF", 1, "lower circuit.capacitance");
    refuses("array.size=[900]", 1, "keep array.size to");
    refuses("process.kit=generic", 2, "sky130");
    refuses("layout.capacitors=under", 2, "beside");
    let kit = include_str!("../../kits/sky130.toml");
    sandbox.write("kit.toml", kit.replace("track = 500", "track = 0.5"));
    refuses("process.kit=kit.toml", 2, "kit.toml:");
    sandbox.write("kit.toml", kit.replace("track = 500", "track = 505"));
    refuses("process.kit=kit.toml", 2, "layout.track");
    sandbox.write(
        "kit.toml",
        kit.replace("[sizes]", "[sizes]\npair = [60, 4]"),
    );
    refuses("process.kit=kit.toml", 1, "under [sizes]");
    let narrow = sandbox.run(&format!(
        "layout {SHORT_LINE} -o out --set array.pitch=50um"
    ));
    narrow.exits(0).says("array.pitch is 50 µm");
}

#[test]
fn the_report_shows_that_wiring_spoils_h_and_that_calibration_mends_it() {
    let Some(sandbox) = with_tools().filter(|_| has_program("ngspice")) else {
        return;
    };
    let report = sandbox.json("run line-chip --set array.size=[3] --layout -o out");
    let (layout, extraction) = (&report["layout"], &report["layout"]["extraction"]);
    let [wired, calibrated] =
        ["uncalibrated_h_error", "h_error"].map(|it| extraction[it].as_f64().unwrap());
    assert!(
        layout["pass"] == true && wired > 0.05 && calibrated < 0.035,
        "{extraction}"
    );
    // The input's bias must rise as the node's capacitance does, of which the OTAs have about 0.1 pF.
    let wiring = ["000", "180", "zero"].map(|it| extraction["capacitances"][it].as_f64().unwrap());
    let rise = extraction["biases"]["b_in"].as_f64().unwrap()
        / extraction["before"]["biases"]["b_in"].as_f64().unwrap();
    assert!(
        (rise - 1.0 - wiring.iter().sum::<f64>() / 3.0 / 1.1e-12).abs() < 0.015,
        "{extraction}"
    );
    assert_ne!(layout["scores"][0]["aae"], layout["scores"][1]["aae"]);
    let page = sandbox.read("out/report.html");
    assert!(
        [
            "Sign-off",
            "H before and after",
            "The flow before and after"
        ]
        .iter()
        .all(|it| page.contains(it))
    );
    assert!(
        sandbox
            .read("out/layout/extracted.toml")
            .contains("wiring = [")
    );
    sandbox.json("verify out/layout/extracted.toml");
}
