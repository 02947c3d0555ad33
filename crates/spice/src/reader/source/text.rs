//! The statements of independent sources.

use num_complex::Complex64;

use super::curves::{Exponential, Modulated};
use super::{Pwl, Shape, Source};
use crate::reader::expression::{Symbols, Value};
use crate::reader::scope::Scope;
use crate::reader::{Words, unsupported};
use crate::{Result, bail};

/// The words that begin a part of a source's statement, and how many values each may take.
const CLAUSES: [(&str, Clause, usize, usize); 10] = [
    ("dc", Clause::Dc, 0, 1),
    ("ac", Clause::Ac, 0, 2),
    ("pwl", Clause::Pwl, 2, usize::MAX),
    ("sin", Clause::Sin, 2, 6),
    ("sine", Clause::Sin, 2, 6),
    ("pulse", Clause::Pulse, 2, 8),
    ("exp", Clause::Exp, 2, 6),
    ("sffm", Clause::Sffm, 5, 8),
    ("r", Clause::Repeat, 1, 1),
    ("td", Clause::Delay, 1, 1),
];
const OTHER_WAVEFORMS: [&str; 6] = [
    "am", "trnoise", "trrandom", "distof1", "distof2", "external",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Clause {
    Dc,
    Ac,
    Pwl,
    Sin,
    Pulse,
    Exp,
    Sffm,
    Repeat,
    Delay,
}

/// A source as written, before its parameters have values.
#[derive(Debug)]
pub(in crate::reader) struct SourceText(Vec<(Clause, Vec<Value>)>);

impl SourceText {
    pub fn parse<'a>(mut words: Words<'a>, symbols: &mut Symbols<'a>) -> Result<Self> {
        let mut clauses = Vec::new();
        let mut values = Vec::new();
        let mut current = None;
        loop {
            let word = words.next();
            let keyword = word.filter(|word| word.as_bytes()[0].is_ascii_alphabetic());
            if let Some(other) = keyword.filter(|word| OTHER_WAVEFORMS.contains(word)) {
                return Err(unsupported(format!(
                    "the waveform `{}`",
                    other.to_uppercase()
                )));
            }
            let assigns = keyword.is_some() && words.skip_word("=");
            let is_named = |&&(name, clause, ..): &&(&str, Clause, usize, usize)| {
                let needs_sign = matches!(clause, Clause::Repeat | Clause::Delay);
                keyword == Some(name) && (assigns || !needs_sign)
            };
            let next = keyword.and_then(|_| CLAUSES.iter().find(is_named));
            if let (Some(word), None) = (word, next) {
                if assigns {
                    return Err(unsupported(format!("the option `{word:.40}=` of a source")));
                }
                values.push(Value::parse(word, symbols)?);
                current.get_or_insert(&CLAUSES[0]);
                continue;
            }
            if let Some(&(name, clause, least, most)) = current {
                let (name, count) = (name.to_uppercase(), values.len());
                if count < least || count > most {
                    let bound = if count < least {
                        ("least", least)
                    } else {
                        ("most", most)
                    };
                    bail!(
                        "{name} takes at {} {} values, not {count}",
                        bound.0,
                        bound.1
                    );
                }
                if clauses.iter().any(|(earlier, _)| *earlier == clause) {
                    bail!("{name} is given twice");
                }
                clauses.push((clause, std::mem::take(&mut values)));
            }
            current = next;
            if word.is_none() {
                return Ok(Self(clauses));
            }
        }
    }

    pub fn size(&self) -> usize {
        self.0
            .iter()
            .flat_map(|(_, values)| values)
            .map(Value::size)
            .sum()
    }

    pub fn evaluate(&self, scope: &Scope<'_>, scale: f64) -> Result<Source> {
        let mut source = Source {
            scale,
            ..Source::default()
        };
        let (mut repeat, mut delay) = (None, None);
        for (clause, values) in &self.0 {
            let values = scope.evaluate_all(values)?;
            let or = |index: usize, default: f64| values.get(index).copied().unwrap_or(default);
            match clause {
                Clause::Dc => source.dc = values.first().copied(),
                Clause::Ac => {
                    source.ac = Complex64::from_polar(or(0, 1.0), or(1, 0.0).to_radians())
                }
                Clause::Repeat => repeat = Some(values[0]),
                Clause::Delay => delay = Some(values[0]),
                _ if !matches!(source.shape, Shape::Steady) => {
                    bail!("a source may have only one waveform");
                }
                Clause::Sin => source.shape = Shape::Sin(std::array::from_fn(|at| or(at, 0.0))),
                Clause::Pulse if values.iter().take(7).skip(3).any(|&time| time < 0.0) => {
                    bail!("a PULSE's edges, width and period cannot be negative");
                }
                Clause::Pulse => {
                    let mut arguments = std::array::from_fn(|at| or(at, 0.0));
                    // With no width, or with zeros for both it and the period, it is a step.
                    if matches!(values.get(5..), None | Some([] | [0.0, 0.0, ..])) {
                        arguments[5] = f64::INFINITY;
                    }
                    source.shape = Shape::Pulse(arguments);
                }
                Clause::Exp if values[2..].iter().any(|&time| time < 0.0) => {
                    bail!("an EXP's times cannot be negative");
                }
                Clause::Exp => {
                    source.shape = Shape::Exp(Exponential(std::array::from_fn(|at| or(at, 0.0))));
                }
                Clause::Sffm => {
                    source.shape =
                        Shape::Sffm(Modulated::new(std::array::from_fn(|at| or(at, 0.0)))?);
                }
                Clause::Pwl => source.shape = Shape::Pwl(Pwl::new(&values)?),
            }
        }
        match &mut source.shape {
            Shape::Pwl(pwl) => pwl.set_timing(repeat, delay)?,
            _ if repeat.or(delay).is_some() => {
                bail!("r= and td= belong to PWL");
            }
            _ => {}
        }
        Ok(source)
    }
}
