//! The files in `pins/`. Under each `$ COMMAND` are lines of `SUBJECT: WORD WORD ...`.
//!
//! A space in a word is written `~`. Each test leaves what it found in `target/tmp/released/`, in
//! the same form. To pin a release, add the new lines from there, and change none of the old.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const WIDTH: usize = 100;

/// The words under each subject, in order.
pub type Lines = BTreeMap<String, Vec<String>>;

/// Pairs of a subject and a word.
pub type Facts = BTreeSet<(String, String)>;

/// Calls `compare` with each command of the file and its lines. That gives back the lines that it
/// found, and adds what is no longer so to a list.
pub fn check(file: &str, mut compare: impl FnMut(&str, &Lines, &mut Vec<String>) -> Lines) {
    let text = fs::read_to_string(Path::new("tests/released/pins").join(file)).unwrap();
    let (mut record, mut broken) = (String::new(), Vec::new());
    for section in format!("\n{text}").split("\n$ ").skip(1) {
        let mut lines = section.lines();
        let command = lines.next().unwrap();
        let mut pinned = Lines::new();
        for line in lines.filter(|line| !line.is_empty()) {
            let (subject, words) = line.split_once(": ").expect(line);
            let words = words.split_whitespace().map(String::from);
            pinned.entry(subject.into()).or_default().extend(words);
        }
        let mut faults = Vec::new();
        record += &format!("$ {command}\n");
        record += &write(&compare(command, &pinned, &mut faults));
        if pinned.is_empty() {
            faults.push("nothing is pinned".into());
        }
        broken.extend(faults.iter().map(|fault| format!("$ {command}: {fault}")));
    }
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("released");
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join(file), &record).unwrap();
    assert!(!record.is_empty(), "{file} has no command");
    assert!(broken.is_empty(), "{file}:\n{}", broken.join("\n"));
}

/// Expects each pinned word to be among the facts that `find` gives for its command.
pub fn check_facts(file: &str, mut find: impl FnMut(&str) -> Facts) {
    check(file, |command, pinned, faults| {
        let found = find(command);
        faults.extend(missing(pinned, &found));
        lines(found)
    });
}

pub fn missing(pinned: &Lines, found: &Facts) -> Vec<String> {
    let mut missing = Vec::new();
    for (subject, words) in pinned {
        let is_gone = |word: &&String| !found.contains(&(subject.clone(), word.to_string()));
        let gone = words.iter().filter(is_gone);
        missing.extend(gone.map(|word| format!("`{subject}: {word}` is gone")));
    }
    missing
}

pub fn lines(facts: impl IntoIterator<Item = (String, String)>) -> Lines {
    let mut lines = Lines::new();
    for (subject, word) in facts {
        lines.entry(subject).or_default().push(word);
    }
    lines
}

fn write(lines: &Lines) -> String {
    let mut text = String::new();
    for (subject, words) in lines {
        let mut line = format!("{subject}:");
        for (index, word) in words.iter().enumerate() {
            if index > 0 && line.len() + 1 + word.len() > WIDTH {
                text += &format!("{line}\n");
                line = format!("{subject}:");
            }
            line += &format!(" {word}");
        }
        text += &format!("{line}\n");
    }
    text + "\n"
}
