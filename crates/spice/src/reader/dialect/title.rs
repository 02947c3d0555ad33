//! Notices a deck that has no title, and so loses its first statement.

use crate::Warning;
use crate::reader::{Text, Words, number};

pub(super) fn warning(title: &str, text: &Text<'_>) -> Option<Warning> {
    let lower = title.to_ascii_lowercase();
    let words: Vec<&str> = Words::new(&lower).collect();
    let is_known = |name: &str| {
        let mentions = |statement: &str| Words::new(statement).skip(1).any(|word| word == name);
        name == "0" || text.statements().any(|it| mentions(it.text))
    };
    let is_value = |word: &str| {
        const FORMS: [&str; 7] = ["=", "dc", "ac", "pwl", "pulse", "sin", "sine"];
        word.starts_with(['{', '\'']) || FORMS.contains(&word) || number(word).is_some()
    };
    let kind = match words[..] {
        [".title", ..] => return None,
        [first, ..]
            if first
                .strip_prefix('.')
                .is_some_and(|it| it.starts_with(char::is_alphabetic)) =>
        {
            "a statement"
        }
        [first, one, other, ref rest @ ..] if first.starts_with(char::is_alphabetic) => {
            let (one, other) = (is_known(one), is_known(other));
            let has_value = rest.iter().take(3).any(|word| is_value(word));
            let is_whole = !rest.is_empty() || first.starts_with('x');
            ((one && other && is_whole) || ((one || other) && has_value)).then_some("a part")?
        }
        _ => return None,
    };
    Some(Warning::new(
        format!("line 1 looks like {kind}, but it is the title and is not read: `{title:.60}`"),
        "put a title or a comment above it",
    ))
}
