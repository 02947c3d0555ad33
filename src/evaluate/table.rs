//! Rows of text as an aligned table or as CSV.

pub(super) use crate::analysis::table::aligned;

/// The first `labels` columns are the user's text, which a spreadsheet must not run as a formula.
pub(super) fn csv(rows: &[Vec<String>], labels: usize) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        let cells = row.iter().enumerate().map(|(column, cell)| {
            let is_formula = column < labels && cell.starts_with(['=', '+', '-', '@', '\t', '\r']);
            if is_formula {
                format!("'{cell}")
            } else {
                cell.clone()
            }
        });
        writer
            .write_record(cells)
            .expect("the rows have one length");
    }
    let bytes = writer.into_inner().expect("a Vec takes every write");
    String::from_utf8_lossy(&bytes).into_owned()
}

pub(super) fn heading(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}
