//! SPICE raw files, and the same results as CSV.

mod csv;
mod read;
mod write;

use std::path::Path;

use super::{Results, Sink};
use crate::Result;
use crate::progress::check_interrupt;

pub(super) use self::csv::write_csv;
pub(super) use read::RawReader;
pub(super) use write::RawWriter;

/// Reads a SPICE raw file: binary or ASCII, real or complex, with any number of plots.
pub fn read_raw(path: impl AsRef<Path>) -> Result<Results> {
    let mut results = Results::default();
    stream_raw(path, &mut results)?;
    Ok(results)
}

/// Hands each point of a SPICE raw file to `sink`, so that none need be kept.
pub fn stream_raw(path: impl AsRef<Path>, sink: &mut dyn Sink) -> Result<()> {
    let path = path.as_ref();
    let mut reader = RawReader::open(path)?;
    while let Some(header) = reader.next_plot().map_err(|error| error.in_file(path))? {
        sink.begin(&header)?;
        while let Some((at, values)) = reader.next_point().map_err(|error| error.in_file(path))? {
            check_interrupt()?;
            sink.point(at, values)?;
        }
    }
    Ok(())
}
