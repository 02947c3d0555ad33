//! Numbers that simulators read differently, or silently cut short: `500a`, `4k7`, `1μ`, `1,5k`.

use super::Notes;
use crate::reader::{Statement, Words, number};
use crate::{Error, Result};

const MICRO: [char; 2] = ['\u{b5}', '\u{3bc}'];
/// Ohms, in three ways, and degrees.
const UNIT_SIGNS: [char; 4] = ['\u{3a9}', '\u{2126}', '\u{3c9}', '°'];
/// What may stand for the decimal point, and the prefix that it then is. `m` is milli to LTspice
/// and mega on a resistor, so it may not.
const POINTS: [(&str, &str); 9] = [
    ("meg", "meg"),
    ("r", ""),
    ("v", ""),
    ("k", "k"),
    ("g", "g"),
    ("u", "u"),
    ("n", "n"),
    ("p", "p"),
    ("f", "f"),
];

/// A number as written.
struct Literal<'a> {
    statement: Statement<'a>,
    start: usize,
    /// Up to the end of the exponent.
    digits: &'a str,
    /// The prefix and the unit, in lower case.
    suffix: &'a str,
    /// Whether it is an element's value, in no expression.
    stands_alone: bool,
}

pub(super) fn in_plain_notation(
    statement: Statement<'_>,
    notes: &mut Notes,
) -> Result<Option<String>> {
    let Some((first, mut stands_alone)) = first_value(statement.text) else {
        return Ok(None);
    };
    let (text, bytes) = (statement.text, statement.text.as_bytes());
    if stands_alone {
        refuse_decimal_comma(&text[first..])?;
    }
    let (mut at, mut edits) = (first, Vec::new());
    let past = |from: usize, end: char| {
        text[from..]
            .find(end)
            .map_or(text.len(), |it| from + it + 1)
    };
    while let Some(&byte) = bytes.get(at) {
        at = match byte {
            b'0'..=b'9' | b'.' => {
                let literal = Literal::at(statement, at, stands_alone);
                let end = literal.end();
                edits.extend(literal.rewritten(notes)?.map(|plain| (at..end, plain)));
                end
            }
            b'"' => past(at + 1, '"'),
            // What these name is a net or a source.
            b'v' | b'i' if bytes.get(at + 1) == Some(&b'(') => past(at, ')'),
            _ if ends_word(byte) => {
                stands_alone &= !matches!(byte, b'=' | b'{' | b'\'');
                at + 1
            }
            _ => at + word_length(&bytes[at..], false),
        };
    }
    Ok((!edits.is_empty()).then(|| statement.edited(edits)))
}

/// Where a statement's names end and its values begin, and whether those are an element's own.
fn first_value(text: &str) -> Option<(usize, bool)> {
    let after = |count: usize| {
        let mut words = Words::new(text);
        words.nth(count - 1)?;
        Some(text.len() - words.rest().len())
    };
    let assigned = || Some((text.find('=')?, false));
    match text.as_bytes().first()? {
        b'r' | b'c' | b'l' | b'v' | b'i' => Some((after(3)?, true)),
        b'b' | b'f' | b'h' | b'k' => Some((after(3)?, false)),
        b'e' | b'g' => {
            let mut form = Words::new(&text[after(3)?..]);
            match (
                form.next()?,
                form.next()?.parse::<u8>(),
                text.find(['=', '{', '\'']),
            ) {
                ("poly", Ok(pairs), _) => Some((after(5 + 2 * usize::from(pairs))?, false)),
                (.., Some(mark)) if mark < after(5)? => Some((mark, false)),
                _ => Some((after(5)?, true)),
            }
        }
        b'.' => match Words::new(text).next()? {
            ".ac" | ".tran" | ".dc" | ".noise" | ".temp" | ".func" | ".if" | ".elseif" => {
                Some((after(1)?, false))
            }
            ".title" | ".save" | ".print" | ".plot" | ".probe" => None,
            _ => assigned(),
        },
        _ => assigned(),
    }
}

/// ngspice reads a resistance of `1,5k` as 5k.
fn refuse_decimal_comma(values: &str) -> Result<()> {
    let values = values.trim_ascii_start();
    let after = values.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_digit = |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit());
    if after.len() < values.len() && after.strip_prefix(',').is_some_and(is_digit) {
        let word = values.split_whitespace().next().unwrap_or_default();
        return Err(Error::input(format!("`{word:.40}` has a comma in it"))
            .with_help("SPICE takes a decimal point, and no other separator"));
    }
    Ok(())
}

fn ends_word(byte: u8) -> bool {
    !(byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'#' | 0x80..))
}

/// Outside an expression, `?` is what is left of a `µ` that an editor could not save.
fn word_length(bytes: &[u8], stands_alone: bool) -> usize {
    let ends = |&byte: &u8| ends_word(byte) && !(stands_alone && byte == b'?');
    bytes.iter().position(ends).unwrap_or(bytes.len())
}

impl<'a> Literal<'a> {
    fn at(statement: Statement<'a>, start: usize, stands_alone: bool) -> Self {
        let text = &statement.text[start..];
        let bytes = text.as_bytes();
        let run = |from: usize, is_wanted: fn(&u8) -> bool| {
            from + bytes[from..].iter().take_while(|it| is_wanted(it)).count()
        };
        let mut length = run(0, u8::is_ascii_digit);
        if bytes.get(length) == Some(&b'.') {
            length = run(length + 1, u8::is_ascii_digit);
        }
        length = match bytes[length..] {
            [b'e', b'0'..=b'9', ..] => run(length + 1, u8::is_ascii_digit),
            [b'e', b'+' | b'-', b'0'..=b'9', ..] => run(length + 2, u8::is_ascii_digit),
            _ => length,
        };
        let (digits, rest) = text.split_at(length);
        Self {
            statement,
            start,
            digits,
            suffix: &rest[..word_length(rest.as_bytes(), stands_alone)],
            stands_alone,
        }
    }

    fn end(&self) -> usize {
        self.start + self.digits.len() + self.suffix.len()
    }

    fn written(&self) -> &'a str {
        &self.statement.written[self.start..self.end()]
    }

    /// The same number as every simulator reads it, unless it is so already.
    fn rewritten(&self, notes: &mut Notes) -> Result<Option<String>> {
        if self.suffix.is_empty() || self.digits == "." {
            return Ok(None);
        }
        let (written, place) = (self.written(), self.statement.place);
        let suffix = self.ascii_suffix()?;
        let scaled =
            |scale: fn(f64) -> f64| number(self.digits).map(|it| format!("{:e}", scale(it)));
        if let Some(plain) = self.with_point(&suffix) {
            notes.add(
                place,
                format_args!("`{written}` is read as {plain}, as in LTspice; ngspice on its own drops the last digits"),
                "write it with a decimal point",
            );
            return Ok(Some(plain));
        }
        // Fortran's exponent, which ngspice reads.
        let is_exponent = suffix
            .strip_prefix('d')
            .is_some_and(|it| it.parse::<u8>().is_ok());
        let is_unit = suffix.bytes().all(|byte| byte.is_ascii_alphabetic());
        if self.stands_alone && !is_unit && !is_exponent {
            return Err(Error::input(format!("`{written:.40}` is not a number"))
                .with_help("write values as 4.7k, 1Meg, 1e-9 or {2*r}"));
        }
        self.note_mega(notes);
        Ok(match suffix.as_str() {
            _ if !is_unit => None,
            // In an expression ngspice takes it for milli.
            "mil" | "mils" => scaled(|value| value * 25.4e-6),
            _ if suffix.starts_with('a') && self.is_atto(notes) => scaled(|value| value / 1e18),
            _ if suffix.starts_with('a') => Some(self.digits.into()),
            _ => (suffix != self.suffix).then(|| format!("{}{suffix}", self.digits)),
        })
    }

    fn ascii_suffix(&self) -> Result<String> {
        let suffix = self.suffix.strip_prefix(MICRO);
        let suffix = suffix.map_or(self.suffix.into(), |unit| format!("u{unit}"));
        let suffix = suffix.replace(UNIT_SIGNS, "");
        if suffix.is_ascii() {
            return Ok(suffix);
        }
        let cause = format!(
            "`{:.40}` ends in no prefix or unit that SPICE has",
            self.written()
        );
        Err(Error::input(cause).with_help("if a change of encoding has garbled a µ, write `u`"))
    }

    /// `4k7` as `4.7k`.
    fn with_point(&self, suffix: &str) -> Option<String> {
        let mut points = POINTS.iter();
        let (rest, prefix) =
            points.find_map(|(it, prefix)| Some((suffix.strip_prefix(it)?, prefix)))?;
        let decimals = rest.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        ((1..=3).contains(&decimals.len()) && is_digits(decimals) && is_digits(self.digits))
            .then(|| format!("{}.{decimals}{prefix}", self.digits))
    }

    /// `a` is atto to HSPICE and from ngspice 40 on, and a unit to the rest.
    fn is_atto(&self, notes: &mut Notes) -> bool {
        let (written, place) = (self.written(), self.statement.place);
        let is_capacitor = self.statement.text.starts_with('c');
        let is_capital = self.suffix == "a" && written.ends_with('A');
        if self.suffix.starts_with("amp") || (is_capital && !is_capacitor) {
            notes.add(
                place,
                format_args!(
                    "`{written}` is read as amperes; HSPICE, and ngspice from version 40, read atto"
                ),
                "leave out the unit, or for atto write e-18",
            );
            return false;
        }
        if !matches!(self.suffix, "af" | "aa") {
            let remedy = if is_capacitor {
                "write e-18, which every simulator reads"
            } else {
                "for amperes leave out the `a`, and for atto write e-18"
            };
            notes.add(
                place,
                format_args!("`{written}` is read as atto, 1e-18; LTspice, and ngspice up to version 39, ignore the `a`"),
                remedy,
            );
        }
        true
    }

    /// Whoever writes a resistor or a frequency of `1M` seldom means the milli that SPICE reads.
    fn note_mega(&self, notes: &mut Notes) {
        let (written, text) = (self.written(), self.statement.text);
        let reading = match &written[self.digits.len()..] {
            "M" if self.stands_alone && text.starts_with('r') => "milliohms",
            "Mohm" | "MOhm" | "Mohms" | "MOhms" | "M\u{3a9}" | "M\u{2126}" => "milliohms",
            "M" if text.starts_with(".ac") => "millihertz",
            "MHz" | "Mhz" => "millihertz",
            "x" | "X" => "if it had no `x`, which is mega to HSPICE alone",
            _ => return,
        };
        notes.add(
            self.statement.place,
            format_args!("SPICE reads `{written}` as {reading}"),
            "a million is `Meg`",
        );
    }
}
