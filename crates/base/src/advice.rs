//! Turns a parser's complaints into plain words and remedies.

use serde::de::DeserializeOwned;
use toml::{Table, Value};

/// The most characters of the user's text that an error quotes.
const MAX_EXCERPT: usize = 160;

/// The start of a line of the user's, safe to print.
pub fn excerpt(line: &str) -> String {
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    line.chars().take(MAX_EXCERPT).map(printable).collect()
}

/// A remedy for the usual ways in which a hand-typed line is not TOML.
pub(super) fn syntax_help(line: &str) -> Option<String> {
    let code = line.split('#').next()?;
    if code.contains(['“', '”', '‘', '’']) {
        return Some("the quotes are curly; use straight ones (\")".into());
    }
    if let Some(odd) = code
        .chars()
        .find(|c| "\u{200b}\u{202f}\u{feff}\u{2212}\u{2013}".contains(*c))
    {
        let point = u32::from(odd);
        return Some(format!(
            "the line holds the look-alike character U+{point:04X}; type it again"
        ));
    }
    if code.starts_with("```") {
        return Some("remove this line, which is left from Markdown".into());
    }
    if code.trim_start().starts_with([';', '*', '%', '/']) {
        return Some("a comment starts with #".into());
    }
    let Some((key, value)) = code.split_once('=') else {
        return code.contains(':').then(|| "write it as key = value".into());
    };
    let (key, value) = (key.trim(), value.trim());
    if value.contains('\\') {
        return Some("put a Windows path in single quotes: 'C:\\pdk'".into());
    }
    if value.is_empty()
        || value.starts_with(['"', '\'', '[', '{'])
        || value.parse::<Value>().is_ok()
    {
        return None;
    }
    Some(
        if value.contains(';') || value.contains("//") || value.ends_with(',') {
            "nothing follows a value but a comment, which starts with #".into()
        } else if ["true", "false", "yes", "no"].contains(&value.to_lowercase().as_str()) {
            "write true or false, in lower case".into()
        } else if value.to_lowercase() == "nan" {
            format!("`{}` must be a finite number", excerpt(key))
        } else if value.contains(',') {
            "use a decimal point, not a comma; put a list in [brackets]".into()
        } else if value.parse::<f64>().is_ok() {
            "write digits on both sides of the point and no leading zeros, as in 0.5".into()
        } else {
            format!(
                "text and units go in quotes: {} = \"{}\"",
                excerpt(key),
                excerpt(value)
            )
        },
    )
}

/// The name and the choices in serde's "unknown `what` `x`, expected one of `a`, `b`".
fn unknown_name<'a>(message: &'a str, what: &str) -> Option<(&'a str, Vec<&'a str>)> {
    let rest = message.strip_prefix("unknown ")?.strip_prefix(what)?;
    let rest = rest.strip_prefix(" `")?;
    let split = rest.rsplit_once("`, expected");
    let (name, expected) = split.or_else(|| rest.rsplit_once("`, there are no"))?;
    Some((name, expected.split('`').skip(1).step_by(2).collect()))
}

/// The dotted key that `failure` is about. toml tells the path only in its text.
pub(super) fn key_at_fault(failure: &toml::de::Error) -> String {
    let text = failure.to_string();
    let path = text[failure.message().len()..].strip_prefix("\nin `");
    let path = path.and_then(|rest| rest.strip_suffix("`\n"));
    let unknown = unknown_name(failure.message(), "field").map(|(name, _)| name);
    Vec::from_iter(path.into_iter().chain(unknown)).join(".")
}

/// The cause and the remedy, if serde's `message` is about a key or a choice that `T` lacks.
pub(super) fn explain_unknown_name<T: DeserializeOwned>(message: &str) -> Option<(String, String)> {
    if let Some((name, choices)) = unknown_name(message, "variant") {
        let cause = format!("unknown value {:?}", excerpt(name));
        return Some((cause, suggestion(name, &choices)));
    }
    let (name, choices) = unknown_name(message, "field")?;
    let name = name
        .to_lowercase()
        .replace(['δ', '∆'], "d")
        .replace('-', "_");
    let help = match choices.contains(&name.as_str()) {
        true => None,
        false => proper_place::<T>(&name),
    };
    Some((
        "unknown key".into(),
        help.unwrap_or_else(|| suggestion(&name, &choices)),
    ))
}

/// Where else in a `T` the key `name` can stand.
fn proper_place<T: DeserializeOwned>(name: &str) -> Option<String> {
    let sections = keys_of::<T>(None);
    let has_it = |section: &&String| keys_of::<T>(Some(section)).iter().any(|key| key == name);
    let places: Vec<String> = (sections.iter().filter(has_it))
        .map(|section| format!("under [{section}], as `{section}.{name}`"))
        .collect();
    if !places.is_empty() {
        return Some(format!("`{name}` belongs {}", places.join(", or ")));
    }
    sections
        .iter()
        .any(|key| key == name)
        .then(|| match keys_of::<T>(Some(name)).is_empty() {
            true => format!("`{name}` belongs at the top of the file, before any [section]"),
            false => format!("[{name}] is a section of its own"),
        })
}

/// The keys that `T` has at its top or in a section. serde lists them when it meets a wrong one.
fn keys_of<T: DeserializeOwned>(section: Option<&str>) -> Vec<String> {
    let holding = |key: &str, value: Value| Value::Table(Table::from_iter([(key.into(), value)]));
    let probe = holding("?", 0.into());
    let probe = match section {
        Some(section) => holding(section, probe),
        None => probe,
    };
    let refusal = T::deserialize(probe).err();
    let listed = refusal
        .as_ref()
        .and_then(|one| unknown_name(one.message(), "field"));
    let keys = listed.map(|(_, keys)| keys).unwrap_or_default();
    keys.into_iter().map(String::from).collect()
}

/// "did you mean ...?" if one of `choices` is near `name`; else a list of them.
pub fn suggestion(name: &str, choices: &[&str]) -> String {
    let name = excerpt(name).to_lowercase();
    let likeness = |choice: &str| {
        let edits = strsim::normalized_damerau_levenshtein(&name, choice);
        edits.max(strsim::jaro_winkler(&name, choice) - 0.25)
            + 0.01 * strsim::jaro_winkler(&name, choice)
    };
    let nearest = choices
        .iter()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest {
        Some(choice) if likeness(choice) >= 0.5 => format!("did you mean `{choice}`?"),
        Some(_) => format!("the choices here are: {}", choices.join(", ")),
        None => "remove it".into(),
    }
}

pub(super) fn in_plain_words(message: &str) -> String {
    const WORDS: [(&str, &str); 15] = [
        ("invalid type: ", "found "),
        ("invalid value: ", "found "),
        ("missing field", "missing key"),
        ("expected f64", "expected a number"),
        ("expected f32", "expected a number"),
        ("expected usize", "expected a whole number, 0 or more"),
        ("expected u32", "expected a whole number, 0 or more"),
        ("expected u64", "expected a whole number, 0 or more"),
        ("expected a boolean", "expected true or false"),
        ("expected path string", "expected a path in quotes"),
        (
            "found unit variant, expected string only",
            "expected a name in quotes",
        ),
        ("a sequence", "a list in [brackets]"),
        ("found sequence", "found a list"),
        ("found map", "found a section"),
        ("found string", "found the text"),
    ];
    // serde would name the Rust type.
    let message = match message.split_once("expected struct ") {
        Some((found, _)) => format!("{found}expected a [section]"),
        None => message.into(),
    };
    let replace = |text: String, (theirs, ours): &(&str, &str)| text.replace(theirs, ours);
    WORDS
        .iter()
        .fold(message.chars().take(400).collect(), replace)
}
