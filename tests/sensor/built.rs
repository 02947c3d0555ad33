//! The chip as built: its accuracy, its range, and that each imperfection counts.

use crate::accuracy::error_with;
use crate::common::Sandbox;

#[test]
fn three_chips_keep_to_the_limits_on_the_public_sequences() {
    let limits = [
        ("yosemite", 6.5),
        ("rubberwhale", 11.5),
        ("grove2", 8.5),
        ("translating_tree", 2.5),
    ];
    for (name, limit) in limits {
        for seed in 1..=3 {
            let Some(error) = error_with(
                "silicon",
                name,
                &["--set", &format!("mismatch.seed={seed}")],
            ) else {
                return;
            };
            assert!(error <= limit, "chip {seed} on {name}: {error}");
        }
    }
}

fn passing(flags: &str) -> f64 {
    let command = format!("yield silicon --set array.size=[24,24] --scene texture {flags}");
    Sandbox::new().json(&command)["yield"].as_f64().unwrap()
}

#[test]
fn nine_chips_of_ten_read_a_tenfold_range_of_speed_in_dim_and_bright_flickering_light() {
    for lux in [100, 10_000] {
        let light = format!("--set light.illuminance={lux} --set light.flicker=30%");
        assert!(
            passing(&format!("--speeds 0.4,1.3,4 {light}")) >= 0.9,
            "{lux}"
        );
    }
}

#[test]
fn a_fault_in_any_stage_loses_the_chips() {
    assert_eq!(passing("--speeds 1.3 --chips 8"), 1.0);
    let faults = [
        "light.illuminance=0.1",
        "mismatch.dark_current=1e-12",
        "mismatch.receptor=50%",
        "mismatch.retina_residue=0.3",
        "mismatch.ladder=50%",
        "mismatch.bias=40%",
        "mismatch.residue=20mV",
        "mismatch.droop=1",
        "mismatch.scanner_offset=1",
        "converter.bits=2",
    ];
    for fault in faults {
        assert!(
            passing(&format!("--speeds 1.3 --chips 8 --set {fault}")) <= 0.5,
            "{fault}"
        );
    }
}

#[test]
fn the_photocurrent_and_a_scenes_speed_follow_from_the_lens() {
    let sandbox = Sandbox::new();
    let lens = "--set optics.focal_length=3mm --set optics.distance=1.5 --set optics.f_number=2";
    let design = sandbox.json(&format!("design silicon {lens} --set filter.v0=10m/s"));
    // Half of 1000 lux, through 0.9 / (4 x 2²), on (60 µm)², at 1 mA a lumen.
    let expected = 500.0 * 0.9 / 16.0 * 3.6e-9 * 1e-3;
    assert!((design["light"]["photocurrent"].as_f64().unwrap() / expected - 1.0).abs() < 1e-9);
    // A pixel sees 0.1 m, and a frame lasts 20 ms.
    let same = sandbox.json("design silicon --set filter.v0=2");
    let gain = |design: &serde_json::Value| design["filters"][0]["ax"].as_f64().unwrap();
    assert!((gain(&design) - gain(&same)).abs() < 1e-9);
}

#[test]
fn the_whole_job_runs_without_the_kit_and_says_what_it_did_not_check() {
    let sandbox = Sandbox::new();
    sandbox.json("stimulus texture -o scene --size 32x32 --frames 6");
    let outcome = sandbox
        .run("run silicon scene/frames -o out --set process.path=scene")
        .exits(0);
    assert!(
        outcome
            .stdout
            .contains("Not run, and no netlist was written")
            && outcome.stdout.contains("as built")
    );
    outcome.says("the transistors were not checked");
}
