//! The keys and types of what the commands print with `--json`, and of the JSON that they write.
//!
//! In the pins, `COMMAND > FILE` says that the file has the same keys, and `read FOLDER` stands for
//! the JSON files that an earlier command left there.

use std::fs;

use serde_json::Value;

use crate::Desk;
use crate::pins::{Facts, check, lines, missing};

/// The type of a key that was null, and so may have any type.
const ANY: &str = "any";
/// Programs pick items out by these keys, so their values are names too.
const NAMES: [&str; 2] = ["kind", "name"];

/// Every value in `value` with its path, such as `.filters[].alpha`.
pub fn walk(path: String, value: &Value) -> Vec<(String, &Value)> {
    let mut all = vec![(path.clone(), value)];
    for (key, item) in value.as_object().into_iter().flatten() {
        all.extend(walk(format!("{path}.{key}"), item));
    }
    for item in value.as_array().into_iter().flatten() {
        all.extend(walk(format!("{path}[]"), item));
    }
    all
}

fn facts(value: &Value) -> Facts {
    let mut facts = Facts::new();
    for (path, value) in walk(String::new(), value) {
        let Some((parent, key)) = path.rsplit_once('.') else {
            continue;
        };
        let kind = match value {
            Value::Null => ANY,
            Value::Bool(_) => "boolean",
            Value::Number(number) if number.is_f64() => "number",
            Value::Number(_) => "integer",
            Value::String(_) => "string",
            Value::Array(_) => "array",
            Value::Object(_) => "object",
        };
        facts.extend([kind, ANY].map(|kind| (format!("{parent}. {kind}"), key.into())));
        if let Some(name) = value.as_str().filter(|_| NAMES.contains(&key)) {
            facts.insert((format!("{path} ="), name.replace(' ', "~")));
        }
    }
    facts
}

fn read(desk: &Desk, folder: &str) -> Facts {
    let mut found = Facts::new();
    for entry in fs::read_dir(desk.sandbox.path(folder)).unwrap() {
        let path = entry.unwrap().path();
        if (path.extension()).is_some_and(|it| it == "json" || it == "jsonl") {
            let text = fs::read_to_string(path).unwrap();
            for value in serde_json::Deserializer::from_str(&text).into_iter() {
                found.extend(facts(&value.unwrap()));
            }
        }
    }
    found
}

fn run(desk: &Desk, command: &str) -> Facts {
    let (arguments, file) = command.split_once(" > ").unwrap_or((command, ""));
    let outcome = desk.run(&format!("{arguments} --json"));
    let mut found = facts(&outcome.json());
    if !file.is_empty() {
        assert!(desk.sandbox.path(file).is_file(), "{command}: {outcome:?}");
        found = &found & &facts(&serde_json::from_str(&desk.sandbox.read(file)).unwrap());
    }
    found.insert(("exit".into(), outcome.code.unwrap().to_string()));
    found
}

/// Whether other facts imply this one, so that it need not be written down.
fn is_implied((subject, key): &(String, String), facts: &Facts) -> bool {
    let Some((parent, kind)) = subject.split_once(' ') else {
        return false;
    };
    let inside = format!("{parent}{key}{}", if kind == "array" { "[]" } else { "." });
    facts.iter().any(|(other, word)| match kind {
        ANY => other != subject && word == key && other.starts_with(&format!("{parent} ")),
        "object" => other.starts_with(&inside),
        "array" => {
            other.starts_with(&inside)
                || other.starts_with(&format!("{parent} ")) && *word == format!("{key}[]")
        }
        _ => false,
    })
}

fn check_keys(desk: &Desk, file: &str) {
    let (mut last_name, mut recorded) = (String::new(), Facts::new());
    check(file, |command, pinned, faults| {
        let (name, rest) = command.split_once(' ').unwrap_or((command, ""));
        let found = match name {
            "read" => read(desk, rest),
            _ => run(desk, command),
        };
        faults.extend(missing(pinned, &found));

        // Runs of one command in a row record only what each adds.
        if name != last_name || name == "read" {
            (last_name, recorded) = (name.into(), Facts::new());
        }
        let is_new = |fact: &&(String, String)| {
            fact.0 == "exit" || !recorded.contains(fact) && !is_implied(fact, &found)
        };
        let new = lines(found.iter().filter(is_new).cloned());
        recorded.extend(found);
        new
    });
}

#[test]
fn every_key_is_still_there_with_its_type() {
    let desk = Desk::bare();
    desk.sandbox.write("plan.json", "[[]]");
    check_keys(&desk, "json.txt");
}

#[test]
fn every_key_that_needs_ngspice_is_still_there() {
    let Some(desk) = Desk::with_ngspice() else {
        return;
    };
    check_keys(&desk, "json-ngspice.txt");
}
