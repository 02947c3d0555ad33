//! Drops a file's comments, and joins its continued lines.

use super::{MAX_STATEMENTS, Place, Span, include, too_many_statements};
use crate::{Error, Result};

/// The cleaned text of a file, and where its statements are. Only file 0 has a title and an end.
pub(super) fn split(written: &str, file: u32) -> Result<(String, Vec<Span>)> {
    let mut clean = String::with_capacity(written.len());
    let mut spans: Vec<Span> = Vec::new();
    let mut marks =
        [';', '$', '/'].map(|mark| written.match_indices(mark).map(|it| it.0).peekable());
    let blank = |clean: &mut String, count: usize| clean.extend(std::iter::repeat_n(' ', count));
    let (mut in_control, mut runs_on) = (false, false);
    for (whole, line) in written.split_inclusive('\n').zip(1..) {
        let trimmed = whole.trim_start();
        let is_comment = (file == 0 && line == 1) || trimmed.starts_with('*');
        // Most lines have nothing that could begin a comment.
        let line_end = clean.len() + whole.len();
        let mut is_marked = false;
        for places in &mut marks {
            while places.next_if(|&at| at < line_end).is_some() {
                is_marked = true;
            }
        }
        let code = match (is_comment, is_marked) {
            (true, _) => "",
            (false, false) => trimmed.trim_end(),
            (false, true) => before_comment(trimmed, in_control).trim_end(),
        };
        let is_continuation = code.starts_with('+') || (runs_on && !code.is_empty());
        runs_on = code.ends_with(r"\\");
        let code = code.strip_suffix(r"\\").unwrap_or(code).trim_end();
        let body = code.strip_prefix('+').unwrap_or(code);
        blank(
            &mut clean,
            whole.len() - trimmed.len() + code.len() - body.len(),
        );
        let start = clean.len();
        if body.is_ascii() {
            clean.push_str(body);
        } else {
            // Pasted text brings no-break spaces.
            for c in body.chars() {
                if c.is_whitespace() {
                    blank(&mut clean, c.len_utf8());
                } else {
                    clean.push(c);
                }
            }
        }
        let bytes = start..clean.len();
        blank(&mut clean, trimmed.len() - code.len());
        let keyword = code.split_ascii_whitespace().next().unwrap_or_default();
        let is = |name: &str| keyword.eq_ignore_ascii_case(name);
        in_control = is(".control") || (in_control && !is(".endc"));
        if file == 0 && is(".end") {
            break;
        } else if is_continuation {
            let orphan = || Error::input("`+` continues no statement").at_line(line as usize);
            spans.last_mut().ok_or_else(orphan)?.bytes.end = bytes.end;
        } else if spans.len() == MAX_STATEMENTS {
            return Err(too_many_statements());
        } else if !code.is_empty() {
            spans.push(Span {
                place: Place { file, line },
                bytes,
                is_amended: false,
            });
        }
    }
    clean.make_ascii_lowercase();
    Ok((clean, spans))
}

/// A line up to `;`, or to a `$` or `//` that begins a word, outside double quotes. In a
/// `.control` block, and as the path of an include, `$NAME` is a variable.
pub(super) fn before_comment(line: &str, in_control: bool) -> &str {
    let bytes = line.as_bytes();
    let is_variable = |at: usize| {
        let is_path = |keyword: &&str| line[..at].trim().eq_ignore_ascii_case(keyword);
        let is_named = bytes.get(at + 1).is_some_and(u8::is_ascii_graphic);
        is_named && (in_control || include::KEYWORDS.iter().any(is_path))
    };
    let mut quoted = false;
    let starts_comment = |&at: &usize| {
        quoted ^= bytes[at] == b'"';
        let begins_word = at == 0 || bytes[at - 1].is_ascii_whitespace();
        let is_soft_mark =
            || (bytes[at] == b'$' && !is_variable(at)) || bytes[at..].starts_with(b"//");
        !quoted && (bytes[at] == b';' || (begins_word && is_soft_mark()))
    };
    (0..bytes.len())
        .find(starts_comment)
        .map_or(line, |at| &line[..at])
}
