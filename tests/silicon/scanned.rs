//! The scanned chip's transistors, against the figures of its model and through its pins.

use kinetina::engine::{Analysis, read_raw};

use crate::common::Sandbox;
use crate::{in_sky130, ngspice};

fn figures(spec: &str) -> toml::Table {
    let spec: toml::Table = spec.parse().unwrap();
    spec["mismatch"].as_table().unwrap().clone()
}

/// The keys whose extracted figure is more than 5% from that in `silicon.toml`.
fn drifted(sandbox: &Sandbox, settings: &str) -> Vec<String> {
    sandbox.json(&format!(
        "handover silicon --set array.size=[2,2] {settings} -o out"
    ));
    let found = figures(&sandbox.read("out/mismatch.toml"));
    let kept = figures(include_str!("../../models/silicon.toml"));
    assert!(found.keys().eq(kept.keys()));
    let has_drifted = |(key, value): &(&String, &toml::Value)| match value.as_float() {
        // A droop of microvolts a second is at the simulator's tolerance.
        Some(figure) if *key == "droop" => (figure - kept[*key].as_float().unwrap()).abs() > 1e-4,
        Some(figure) => (figure / kept[*key].as_float().unwrap() - 1.0).abs() > 0.05,
        None => *value != &kept[*key],
    };
    found
        .iter()
        .filter(has_drifted)
        .map(|it| it.0.clone())
        .collect()
}

#[test]
fn the_shipped_figures_are_those_of_the_transistors_and_another_circuit_has_others() {
    let Some(sandbox) = in_sky130() else { return };
    assert_eq!(drifted(&sandbox, ""), [""; 0], "see models/silicon.toml");
    assert!(drifted(&sandbox, "--set pixel.retina_gain=30").contains(&"noise".into()));
}

/// How far each pixel's output is below its calibration's, in the scan that ends this frame.
fn signal(sandbox: &Sandbox, file: &str, (pixels, frame): (u32, f64)) -> Vec<f64> {
    let results = read_raw(sandbox.path(file)).unwrap();
    let [grey, sight] = [2.0, frame].map(|end| {
        let times: Vec<f64> = (0..pixels)
            .rev()
            .map(|slot| 0.02 * end - 8e-6 * f64::from(slot))
            .collect();
        results
            .plot(Analysis::Tran)
            .unwrap()
            .sample("out180", &times)
            .unwrap()
    });
    grey.iter()
        .zip(sight)
        .map(|(grey, sight)| grey - sight)
        .collect()
}

/// The largest difference over the largest signal, which must be one that a converter sees well.
fn difference(ours: &[f64], theirs: &[f64]) -> f64 {
    let largest = theirs.iter().copied().fold(0.0, f64::max);
    assert!(largest > 0.015, "{theirs:?}");
    let errors = ours
        .iter()
        .zip(theirs)
        .map(|(a, b)| (a - b).abs() / largest);
    let worst = errors.fold(0.0, f64::max);
    println!("{worst} of {largest} V");
    worst
}

#[test]
fn a_mismatched_chip_has_the_same_pins_in_ngspice_and_reads_the_same_flow() {
    let Some(sandbox) = in_sky130() else { return };
    let chip = "silicon --set array.size=[4] --set array.bank=3 --set process.mismatch=true";
    sandbox.json("stimulus dot -o scene --size 4x1 --frames 2 --velocity 1,0");
    sandbox.json(&format!(
        "netlist {chip} --scope chip --input scene/frames -o pins.cir"
    ));
    ngspice(&sandbox, &sandbox.read("pins.cir"));
    sandbox.json("simulate pins.cir --engine builtin -o builtin.raw");
    let [ours, theirs] = ["builtin.raw", "out.raw"].map(|file| signal(&sandbox, file, (4, 4.0)));
    assert!(difference(&ours, &theirs) < 0.03);
    let [ours, theirs] = ["builtin", "out"].map(|name| {
        let decoded = sandbox.json(&format!("decode {chip} {name}.raw --fading -o {name}"));
        decoded["flows"][0]["vx"].as_f64().unwrap()
    });
    println!("{ours} and {theirs} pixels a frame");
    assert!(
        theirs > 0.3 && (ours / theirs - 1.0).abs() < 0.05,
        "{ours} {theirs}"
    );
}

#[test]
fn set_sub_steps_and_ideal_followers_change_the_scanned_voltages_little() {
    let Some(sandbox) = in_sky130() else { return };
    sandbox.json("stimulus texture -o scene --size 6x3 --frames 2 --velocity 3,0 --contrast 1");
    sandbox.json(
        "netlist silicon --set array.size=[6,3] --scope chip --input scene/frames -o set.cir",
    );
    let deck = sandbox.read("set.cir");
    let controlled = deck.replace(".options substep", "* substep");
    sandbox.write("controlled.cir", &controlled);
    let joined = controlled.lines().map(|line| {
        // A follower `Ename out 0 in 0 1` becomes a wire.
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [name, out, "0", input, "0", "1"] if name.starts_with('E') => {
                format!("V{name} {out} {input} 0\n")
            }
            _ => format!("{line}\n"),
        }
    });
    let joined: String = joined.collect();
    assert!(joined.matches("\nVE").count() > 9 * 18);
    sandbox.write("joined.cir", joined);
    let [set, controlled, joined] = ["set", "controlled", "joined"].map(|name| {
        sandbox.json(&format!(
            "simulate {name}.cir --engine builtin -o {name}.raw"
        ));
        signal(&sandbox, &format!("{name}.raw"), (18, 4.0))
    });
    assert!(difference(&set, &controlled) < 0.01);
    assert!(difference(&set, &joined) < 0.12);
}

#[test]
fn the_datasheet_says_which_part_of_a_range_is_missed_and_heat_raises_the_dark_current() {
    let Some(sandbox) = in_sky130() else { return };
    let (before, rest) = include_str!("../../kits/sky130.toml")
        .split_once("corners = [")
        .unwrap();
    let after = rest.split_once(']').unwrap().1;
    sandbox.write("typical.toml", format!("{before}corners = [\"tt\"]{after}"));
    let range = "--set range.speed=[2,9] --set range.illuminance=[1000,10000] --set range.temperature=[27,60]";
    let command = format!(
        "datasheet silicon --set array.size=[24,24] --set process.kit=typical.toml {range} -o out --json"
    );
    let outcome = sandbox
        .run(&format!("{command} --set mismatch.bias=0"))
        .exits(1);
    let sheet = &outcome.says("is not this circuit's, in bias\n").json()["chip"];
    let demands = &sheet["reach"]["demands"];
    assert!(
        demands[0]["found"]
            .as_str()
            .unwrap()
            .starts_with("it misses all above"),
        "{demands}"
    );
    assert_eq!(demands[1]["pass"], true);
    let dark = |row: usize| sheet["conditions"][row]["dark"].as_f64().unwrap();
    assert!(dark(1) > 10.0 * dark(0), "{}", sheet["conditions"]);
    let powers = sheet["blocks"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["power"].as_f64().unwrap());
    assert!((powers.sum::<f64>() / sheet["power"].as_f64().unwrap() - 1.0).abs() < 1e-9);
    assert!(sandbox.path("out/noise.png").is_file());
}

#[test]
fn the_budgets_power_is_what_the_supply_gives() {
    let Some(sandbox) = in_sky130() else { return };
    let chip = "silicon --set array.size=[4,4]";
    sandbox.json("stimulus texture -o scene --size 4x4 --frames 2");
    sandbox.json(&format!(
        "netlist {chip} --scope chip --input scene/frames -o pins.cir"
    ));
    sandbox.write(
        "pins.cir",
        sandbox
            .read("pins.cir")
            .replacen(".save ", ".save i(vss) ", 1),
    );
    sandbox.json("simulate pins.cir --engine builtin -o pins.raw");
    let results = read_raw(sandbox.path("pins.raw")).unwrap();
    let drawn = 1.8
        * results
            .plot(Analysis::Tran)
            .unwrap()
            .sample("i(vss)", &[0.07])
            .unwrap()[0];
    let spec = kinetina::Spec::load("silicon")
        .unwrap()
        .with("array.size=[4,4]")
        .unwrap();
    let budget = kinetina::silicon::budget(&kinetina::Chip::design(&spec).unwrap()).unwrap();
    println!("{drawn} W, {}", budget.power * 16.0);
    assert!(
        (drawn / (16.0 * budget.power.0) - 1.0).abs() < 0.15,
        "{drawn}"
    );
}

#[test]
fn the_proof_takes_a_chip_through_its_pins_and_fails_a_model_with_a_wrong_figure() {
    let Some(sandbox) = in_sky130() else { return };
    let line = "silicon --set array.size=[12] --set array.bank=3 --set limits.speed_error=100%";
    let proof = &sandbox
        .run(&format!(
            "datasheet {line} --typical --chips 1 --speeds 0.5 --json --set mismatch.residue=20mV"
        ))
        .exits(1)
        .json()["chip"]["proof"];
    println!("{proof}");
    for reading in proof["readings"].as_array().unwrap() {
        assert!(reading["speed_error"].as_f64().unwrap() < 0.4, "{reading}");
    }
    assert_eq!(
        (&proof["pass"], proof["readings"].as_array().unwrap().len()),
        (&false.into(), 2)
    );
}
