//! One plot as a table.

use std::fmt::Write as _;
use std::io::{self, BufRead, Write};

use super::RawReader;
use crate::engine::{Header, Values};
use crate::progress::check_interrupt;

/// Writes the plot that `reader` has just begun: a row a point, and two columns a complex vector.
pub(in crate::engine) fn write_csv(
    header: &Header,
    reader: &mut RawReader<impl BufRead>,
    file: impl Write,
) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(file);
    table.write_record(column_names(header))?;
    let mut field = String::new();
    while let Some((at, values)) = reader.next_point().map_err(io::Error::other)? {
        check_interrupt().map_err(io::Error::other)?;
        let mut put = |number: f64| {
            field.clear();
            write!(field, "{number:e}").map_err(io::Error::other)?;
            table.write_field(&field).map_err(io::Error::from)
        };
        header.scale().map_or(Ok(()), |_| put(at))?;
        match values {
            Values::Real(values) => values.iter().copied().try_for_each(put)?,
            Values::Complex(values) => {
                values.iter().flat_map(|v| [v.re, v.im]).try_for_each(put)?
            }
        }
        table.write_record(None::<&[u8]>)?;
    }
    table.flush()
}

fn column_names(header: &Header) -> Vec<String> {
    let mut names: Vec<String> = header.scale().into_iter().map(Into::into).collect();
    for vector in header.vectors() {
        if header.is_complex() {
            names.extend([format!("re({vector})"), format!("im({vector})")]);
        } else if vector.starts_with(['=', '+', '-', '@']) {
            // A spreadsheet would take it for a formula.
            names.push(format!("({vector})"));
        } else {
            names.push(vector.clone());
        }
    }
    names
}
