//! Results as text: numbers, aligned tables, CSV and JSON.

use std::fmt;
use std::io::Write;
use std::path::Path;

use serde::Serialize;
use tabular::{Row, Table};

use crate::{Output, Result};

/// `value` to `digits` significant digits, without trailing zeros; a dash if it is not finite.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return "-".into();
    }
    let scientific = format!("{value:.*e}", digits - 1);
    let rounded: f64 = scientific.parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".into(),
        1e-3..1e6 => format!("{rounded}"),
        _ => format!("{rounded:e}"),
    }
}

/// Writes `rows` under `headings`, each column as wide as its widest cell.
pub(crate) fn write_table(
    f: &mut fmt::Formatter<'_>,
    headings: &[impl AsRef<str>],
    rows: impl IntoIterator<Item = Vec<String>>,
) -> fmt::Result {
    write_figures(f, headings, rows, usize::MAX)
}

/// The same, where the columns after the first `labels` are numbers, set to the right.
pub(crate) fn write_figures(
    f: &mut fmt::Formatter<'_>,
    headings: &[impl AsRef<str>],
    rows: impl IntoIterator<Item = Vec<String>>,
    labels: usize,
) -> fmt::Result {
    let column = |at| if at < labels { "{:<}  " } else { "{:>}  " };
    let mut table = Table::new(&String::from_iter((0..headings.len()).map(column)));
    table.add_row(Row::from_cells(headings.iter().map(AsRef::as_ref)));
    for row in rows {
        table.add_row(Row::from_cells(row));
    }
    let text = table.to_string();
    text.lines()
        .try_for_each(|line| writeln!(f, "{}", line.trim_end()))
}

/// CSV of `rows`, whose tuples and lists are flattened. A user's text needs [`text_cell`].
pub(crate) fn csv(
    headings: impl Serialize,
    rows: impl IntoIterator<Item = impl Serialize>,
) -> String {
    const FLAT: &str = "rows are flat and of one length";
    let mut writer = csv::WriterBuilder::new()
        .has_headers(false)
        .from_writer(Vec::new());
    writer.serialize(headings).expect(FLAT);
    for row in rows {
        writer.serialize(row).expect(FLAT);
    }
    String::from_utf8_lossy(&writer.into_inner().expect(FLAT)).into()
}

/// A user's text as a CSV cell that no spreadsheet takes for a formula.
pub(crate) fn text_cell(text: &str) -> String {
    let is_formula = text.starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !text.parse().is_ok_and(f64::is_finite);
    format!("{}{text}", if is_formula { "'" } else { "" })
}

/// Stages `value` as indented JSON.
pub(crate) fn stage_json(output: &mut Output, path: &Path, value: &impl Serialize) -> Result<()> {
    output.write_with(path, |file| {
        serde_json::to_writer_pretty(&mut *file, value)?;
        writeln!(file)
    })
}
