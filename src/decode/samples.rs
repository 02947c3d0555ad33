//! The rows of a table of samples, or of a simulation's transient.

use std::path::Path;

use super::scans::{Scanner, Take};
use crate::engine::{Analysis, Header, Sink, Values, stream_raw};
use crate::spec::document::excerpt;
use crate::{Error, Result};

/// The most bytes in a table.
const MAX_BYTES: usize = 1 << 30;

/// Passes the scans in a SPICE `.raw` file, or in any other as CSV, to `take`.
pub(super) fn read(path: &Path, scanner: &mut Scanner, take: &mut Take<'_>) -> Result<()> {
    let outcome = if path
        .extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("raw"))
    {
        Transient::feed(scanner, take, |sink| stream_raw(path, sink))
    } else {
        read_table(path, scanner, take)
    };
    outcome.map_err(|error| {
        if error.file().is_none() {
            error.in_file(path)
        } else {
            error
        }
    })
}

/// Where each of `names` is among `headings`, bare or as `v(NAME)`.
fn columns<'a>(names: impl Iterator<Item = &'a str>, headings: &[String]) -> Result<Vec<usize>> {
    let find =
        |name: &str| {
            let spellings = [name.to_owned(), format!("v({name})")];
            let is_it = |at: &usize| {
                spellings
                    .iter()
                    .any(|it| it.eq_ignore_ascii_case(&headings[*at]))
            };
            match (0..headings.len()).filter(is_it).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            [] => Err(Error::input(format!("there is no column `{name}`")).with_help(
                "the first line names the columns, between commas: time, hold, see, run, each \
                 address bit and each output pin",
            )),
            _ => Err(Error::input(format!("two columns are named `{name}`"))),
        }
        };
    names.map(find).collect()
}

/// An address bit that the spec's array does not have means that the samples are another chip's.
fn refuse_more_bits(names: &[String], headings: &[String]) -> Result<()> {
    let spare = ["column", "row"].into_iter().find_map(|axis| {
        let next = format!(
            "{axis}{}",
            names.iter().filter(|it| it.starts_with(axis)).count()
        );
        columns([next.as_str()].into_iter(), headings)
            .is_ok()
            .then_some(next)
    });
    spare.map_or(Ok(()), |bit| {
        let error = Error::input(format!(
            "the samples have the address bit `{bit}`, and this array does not"
        ));
        Err(error.with_help("give the chip's own array.size"))
    })
}

fn read_table(path: &Path, scanner: &mut Scanner, take: &mut Take<'_>) -> Result<()> {
    let too_large = || {
        Error::input("a table of samples has at most 1 GB")
            .with_help("split it, and give each part the --calibration")
    };
    let text = kinetina_base::text::read(path, MAX_BYTES)?.ok_or_else(too_large)?;
    let mut table = csv::ReaderBuilder::new();
    table
        .trim(csv::Trim::All)
        .comment(Some(b'#'))
        .flexible(true);
    let mut table = table.from_reader(text.as_bytes());
    let unreadable = |cause: csv::Error| Error::input(cause.to_string());
    let headings: Vec<String> = table
        .headers()
        .map_err(unreadable)?
        .iter()
        .map(Into::into)
        .collect();
    let names = scanner.names.iter().map(String::as_str);
    let columns = columns(["time"].into_iter().chain(names), &headings)?;
    refuse_more_bits(&scanner.names, &headings)?;
    for record in table.records() {
        let record = record.map_err(unreadable)?;
        if record.iter().all(str::is_empty) {
            continue;
        }
        let line = record.position().map_or(0, |it| it.line() as usize);
        if record.len() < headings.len()
            || record.iter().skip(headings.len()).any(|it| !it.is_empty())
        {
            let cause = format!(
                "this row has {} values, and there are {} columns",
                record.len(),
                headings.len()
            );
            return Err(Error::input(cause)
                .at_line(line)
                .with_help("write numbers with a decimal point"));
        }
        let number = |&column: &usize| {
            record[column].parse().map_err(|_| {
                Error::input(format!(
                    "{:?} under `{}` is not a number",
                    excerpt(&record[column]),
                    headings[column]
                ))
            })
        };
        let row: Result<Vec<f64>> = columns.iter().map(number).collect();
        row.and_then(|row| scanner.push(row[0], &row[1..], take))
            .map_err(|error| {
                if error.file().is_none() {
                    error.at_line(line)
                } else {
                    error
                }
            })?;
    }
    scanner.finish(take)
}

/// Takes the transient among a simulation's results.
pub(super) struct Transient<'a, 'b> {
    scanner: &'a mut Scanner,
    take: &'a mut Take<'b>,
    /// None during any other analysis.
    columns: Option<Vec<usize>>,
}

impl Transient<'_, '_> {
    /// Passes the scans in the results that `run` streams to `take`.
    pub fn feed<T>(
        scanner: &mut Scanner,
        take: &mut Take<'_>,
        run: impl FnOnce(&mut dyn Sink) -> Result<T>,
    ) -> Result<T> {
        let outcome = run(&mut Transient {
            scanner,
            take,
            columns: None,
        })?;
        scanner.finish(take).map(|()| outcome)
    }
}

impl Sink for Transient<'_, '_> {
    fn begin(&mut self, header: &Header) -> Result<()> {
        self.columns = None;
        if header.analysis() == Analysis::Tran {
            let names = self.scanner.names.iter().map(String::as_str);
            let found = columns(names, header.vectors());
            self.columns = Some(found.map_err(|error| {
                error.with_help("`.save` the clocks, the address bits and the output pins")
            })?);
            refuse_more_bits(&self.scanner.names, header.vectors())?;
        }
        Ok(())
    }

    fn point(&mut self, at: f64, values: Values<'_>) -> Result<()> {
        let Some(columns) = &self.columns else {
            return Ok(());
        };
        let row: Vec<f64> = columns.iter().map(|&column| values.real(column)).collect();
        self.scanner.push(at, &row, self.take)
    }
}
