//! Commands, flags and their values, as the program's help has them.

use crate::Desk;
use crate::pins::{Facts, check_facts};

/// Each argument and flag of a help page, with its description on one line.
fn entries(help: &str) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    for line in help.lines().take_while(|line| !line.starts_with("Example")) {
        let text = line.trim_start();
        let indent = line.len() - text.len();
        if (2..=6).contains(&indent) && text.starts_with(['-', '<', '[']) {
            entries.push(text.into());
        } else if let Some(entry) = entries.last_mut().filter(|_| indent > 6) {
            *entry += &format!("  {text}");
        }
    }
    entries
}

/// The items of `[LABEL: a, b]`.
fn listed(entry: &str, label: &str) -> Vec<String> {
    let entry = entry.split_whitespace().collect::<Vec<_>>().join(" ");
    let list = entry.split_once(&format!("[{label}: "));
    let list = list.and_then(|(_, rest)| rest.split_once(']'));
    list.map_or(Vec::new(), |(list, _)| {
        list.split(", ").map(String::from).collect()
    })
}

/// `--flag=` takes a value, and `-o/--output` is a short flag with its meaning.
fn facts(help: &str) -> Facts {
    let (mut facts, mut position) = (Facts::new(), 0);
    for entry in entries(help) {
        let usage = entry.split("  ").next().unwrap();
        let words = || usage.split([' ', ',']);
        let subject = if let Some(long) = words().find(|word| word.starts_with("--")) {
            let value = if usage.contains('<') { "=" } else { "" };
            let mut names = [listed(&entry, "alias"), listed(&entry, "aliases")].concat();
            names.push(long.into());
            let short = words().next().filter(|&first| first != long);
            names.extend(short.map(|short| format!("{short}/{long}")));
            facts.extend(names.into_iter().map(|name| ("flags".into(), name + value)));
            long.to_owned()
        } else {
            position += 1;
            facts.insert(("arguments".into(), position.to_string()));
            format!("argument {position}")
        };
        let values = listed(&entry, "possible values");
        facts.extend(values.into_iter().map(|value| (subject.clone(), value)));
    }
    facts
}

#[test]
fn every_command_flag_and_value_is_still_there() {
    let desk = Desk::bare();
    check_facts("flags.txt", |command| {
        facts(&desk.run(command).exits(0).stdout)
    });
}
