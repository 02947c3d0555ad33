//! Numbers and tables for people to read.

use std::fmt;

use tabular::{Row, Table};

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
    headings: &[&str],
    rows: impl IntoIterator<Item = Vec<String>>,
) -> fmt::Result {
    let headings = headings.iter().map(ToString::to_string).collect();
    let rows: Vec<Vec<String>> = std::iter::once(headings).chain(rows).collect();
    f.write_str(&aligned(&rows, usize::MAX))
}

/// The first `labels` columns are text, set to the left; the rest are numbers, set to the right.
pub(crate) fn aligned(rows: &[Vec<String>], labels: usize) -> String {
    let columns = 0..rows.first().map_or(0, Vec::len);
    let layout: String = columns
        .map(|at| if at < labels { "{:<}  " } else { "{:>}  " })
        .collect();
    let mut table = Table::new(&layout);
    for row in rows {
        table.add_row(Row::from_cells(row));
    }
    table
        .to_string()
        .lines()
        .flat_map(|line| [line.trim_end(), "\n"])
        .collect()
}
