//! Splits a statement into words, and reads SPICE's numbers.

use std::ops::Range;

use crate::{Result, bail};

/// The words of a statement. Commas and brackets part them as spaces do; `=`, `{...}` and
/// `'...'` are words of their own.
#[derive(Debug, Clone)]
pub struct Words<'a>(&'a str);

const fn is_gap(byte: u8) -> bool {
    byte <= b' ' || matches!(byte, b',' | b'(' | b')')
}

/// A table, since this is asked of every byte of a deck.
static ENDS_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < table.len() {
        table[byte] = is_gap(byte as u8) || byte as u8 == b'=';
        byte += 1;
    }
    table
};

impl<'a> Words<'a> {
    /// The words of a statement in lower case.
    pub fn new(statement: &'a str) -> Self {
        Self(statement)
    }

    /// What has not been read.
    pub fn rest(&self) -> &'a str {
        self.0
    }

    /// Each word, after where it is in what has not been read.
    pub(crate) fn located(mut self) -> impl Iterator<Item = (Range<usize>, &'a str)> {
        let length = self.0.len();
        std::iter::from_fn(move || {
            let word = self.next()?;
            let end = length - self.0.len();
            Some((end - word.len()..end, word))
        })
    }

    pub(crate) fn peek(&self) -> Option<&'a str> {
        self.clone().next()
    }

    /// Passes over the next word if it is `word`.
    pub fn skip_word(&mut self, word: &str) -> bool {
        let found = self.peek() == Some(word);
        if found {
            self.next();
        }
        found
    }

    /// The next word, unless it begins the statement's `name=value` pairs.
    pub fn positional(&mut self) -> Option<&'a str> {
        let mut ahead = self.clone();
        let word = ahead
            .next()
            .filter(|word| !matches!(*word, "=" | "params:"))?;
        if ahead.0.trim_ascii_start().starts_with('=') {
            return None;
        }
        *self = ahead;
        Some(word)
    }
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let start = self.0.bytes().position(|byte| !is_gap(byte))?;
        let text = &self.0[start..];
        let length = match text.as_bytes()[0] {
            b'=' => Some(1),
            b'{' => closing_brace(text).map(|at| at + 1),
            b'\'' => text[1..].find('\'').map(|at| at + 2),
            _ => text.bytes().position(|byte| ENDS_WORD[usize::from(byte)]),
        };
        let (word, rest) = text.split_at(length.unwrap_or(text.len()));
        self.0 = rest;
        Some(word)
    }
}

fn closing_brace(text: &str) -> Option<usize> {
    let mut depth = 0_i32;
    text.bytes().position(|byte| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        depth == 0
    })
}

/// The `name=value` pairs of `text`. A value may hold spaces: it runs up to the next name.
pub(super) fn assignments(text: &str) -> Result<Vec<(&str, &str)>> {
    let is_space = |c: char| c.is_whitespace() || c == ',';
    let text = text.trim_matches(is_space);
    let text = text.strip_prefix("params:").unwrap_or(text);
    let bytes = text.as_bytes();
    let is_sign = |&at: &usize| {
        let compares =
            || bytes.get(at + 1) == Some(&b'=') || text[..at].ends_with(['=', '<', '>', '!']);
        bytes[at] == b'=' && !compares()
    };
    let (mut pairs, mut name, mut from) = (Vec::new(), None, 0);
    for sign in (0..bytes.len()).filter(is_sign).map(Some).chain([None]) {
        let between = text[from..sign.unwrap_or(text.len())].trim_matches(is_space);
        let (value, next_name) = match sign {
            Some(_) => between.rsplit_once(is_space).unwrap_or(("", between)),
            None => (between, ""),
        };
        match (name, value.trim_matches(is_space)) {
            (None, "") => {}
            (None, stray) => {
                bail!("`{stray:.40}` is not expected here");
            }
            (Some(name), "") => bail!("`{name:.40}=` has no value"),
            (Some(name), value) => pairs.push((name, value)),
        }
        (name, from) = (Some(next_name), sign.map_or(0, |at| at + 1));
    }
    Ok(pairs)
}

/// The value of a whole lower-case word such as `-1.5e3`, `10meg` or `4.7kohm`.
pub fn number(word: &str) -> Option<f64> {
    // Most of a large deck is plain numbers. The last digit rules out `inf` and `nan`.
    if word.as_bytes().last()?.is_ascii_digit() {
        return word.parse().ok();
    }
    let digits = word.strip_prefix(['+', '-']).unwrap_or(word);
    let (value, rest) = leading_number(digits)?;
    let sign = if word.starts_with('-') { -1.0 } else { 1.0 };
    rest.is_empty().then_some(sign * value)
}

/// The unsigned number at the start of `text`, and what follows its suffix and unit.
pub(super) fn leading_number(text: &str) -> Option<(f64, &str)> {
    let is_digit = |c: char| c.is_ascii_digit();
    let mut rest = text.trim_start_matches(|c| is_digit(c) || c == '.');
    if let Some(exponent) = rest.strip_prefix('e') {
        let exponent = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        if exponent.starts_with(is_digit) {
            rest = exponent.trim_start_matches(is_digit);
        }
    }
    let value: f64 = text[..text.len() - rest.len()].parse().ok()?;
    // Dividing by an exact power of ten rounds once, so that `1m` is `1e-3`.
    let scaled = match rest.chars().next() {
        Some('t') => value * 1e12,
        Some('g') => value * 1e9,
        Some('k') => value * 1e3,
        Some('m') if rest.starts_with("meg") => value * 1e6,
        Some('m') if rest.starts_with("mil") => value * 25.4e-6,
        Some('m') => value / 1e3,
        Some('u' | 'µ' | 'μ') => value / 1e6,
        Some('n') => value / 1e9,
        Some('p') => value / 1e12,
        Some('f') => value / 1e15,
        Some('a') => value / 1e18,
        _ => value,
    };
    Some((scaled, rest.trim_start_matches(char::is_alphabetic)))
}
