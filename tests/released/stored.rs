//! The release's specs, task, kits, weights and study still mean what they meant.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use kinetina::study::stored_cases;
use kinetina::{Chip, Spec};
use serde_json::{Value, json};

use crate::json::walk;
use crate::pins::{Lines, check};
use crate::{Desk, STORED, common};

/// Values that a formula gives are pinned to six digits.
const EXACT: f64 = 1e-5;
/// Another processor, or another release of ngspice, rounds differently.
const SIMULATED: f64 = 0.01;

fn word(value: &Value) -> String {
    match value.as_f64() {
        Some(number) => json!(format!("{number:.5e}").parse::<f64>().unwrap()).to_string(),
        None => value.to_string().replace(' ', "~"),
    }
}

/// Expects the values at each pinned path of what a command prints, within a share of each.
fn check_values(desk: &Desk, file: &str, tolerance: f64) {
    let agree = |(old, new): (&String, &String)| match (old.parse::<f64>(), new.parse::<f64>()) {
        (Ok(old), Ok(new)) => (new - old).abs() <= tolerance * old.abs(),
        _ => old == new,
    };
    check(file, |command, pinned, faults| {
        let printed = desk.run(&format!("{command} --json")).exits(0).json();
        let values = walk(String::new(), &printed);
        let mut found = Lines::new();
        for (path, old) in pinned {
            let here = values.iter().filter(|(other, _)| other == path);
            let new: Vec<String> = here.map(|(_, value)| word(value)).collect();
            if old.len() != new.len() || !old.iter().zip(&new).all(agree) {
                faults.push(format!("{path} was {old:?}, and is {new:?}"));
            }
            found.insert(path.clone(), new);
        }
        found
    });
}

#[test]
fn specs_give_the_same_circuits() {
    check_values(&Desk::bare(), "designs.txt", EXACT);
}

/// Only a flow shows the read-out, the comparison models and the weights.
#[test]
fn specs_and_weights_see_the_same_motion() {
    check_values(&Desk::bare(), "flows.txt", SIMULATED);
}

#[test]
fn every_shipped_name_is_still_that_kind_of_model() {
    for entry in fs::read_dir(Path::new(STORED).join("specs")).unwrap() {
        let stored = Spec::load(entry.unwrap().path()).unwrap();
        let shipped = Spec::load(format!("builtin:{}", stored.name())).unwrap();
        assert_eq!(shipped.model(), stored.model());
    }
}

#[test]
fn a_task_asks_for_the_same() {
    check_values(&Desk::bare(), "task.txt", EXACT);
}

#[test]
fn kit_files_give_the_same_costs() {
    check_values(&Desk::bare(), "kits.txt", EXACT);
}

#[test]
fn the_generic_kit_file_gives_the_same_biases() {
    let Some(desk) = Desk::with_ngspice() else {
        return;
    };
    check_values(&desk, "kits-ngspice.txt", SIMULATED);
}

#[test]
fn the_foundries_kit_files_give_the_same_biases() {
    if std::env::var_os("PDK_ROOT").is_none() {
        return common::skip("SKY130 and GF180MCU under PDK_ROOT");
    }
    let Some(desk) = Desk::with_ngspice() else {
        return;
    };
    check_values(&desk, "kits-foundry.txt", SIMULATED);
}

#[test]
fn a_study_gives_back_all_that_its_files_hold() {
    let folder = Path::new("tests/study/format-1");
    let read = |name: &str| fs::read_to_string(folder.join(name)).unwrap();
    let mut chips: BTreeMap<String, Value> = BTreeMap::new();
    for line in read("results/run-2LoIRpeQFK.jsonl").lines() {
        let line: Value = serde_json::from_str(line).unwrap();
        let case = chips.entry(line["case"].as_str().unwrap().into());
        case.or_default()[line["seed"].to_string()] = line["errors"].clone();
    }
    let cases = stored_cases(folder).unwrap();
    assert_eq!(cases.len(), chips.len());
    for (id, chips) in chips {
        let file: Value = serde_json::from_str(&read(&format!("cases/{id}.json"))).unwrap();
        let case = cases.iter().find(|case| file["spec"] == case.spec).unwrap();
        assert_eq!(file["scene"]["description"], case.scene);
        let errors = case.chips.iter().map(|(seed, errors)| {
            let errors = errors.map(|it| json!({ "aae": it.aae, "epe": it.epe }));
            (seed.to_string(), json!(errors))
        });
        assert_eq!(Value::Object(errors.collect()), chips);
        Chip::design(&Spec::parse(&case.spec).unwrap()).unwrap();
    }
}
