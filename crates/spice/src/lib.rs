//! Netlists, their reader and writer, and the simulators. Use it through `kinetina`, whose paths
//! are the stable ones.

pub mod engine;
pub mod reader;

use kinetina_base::{Error, ErrorKind, Output, Result, Warning, progress};
