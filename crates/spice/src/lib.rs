//! Netlists, their reader and writer, and the simulators. Use it through `kinetina`, whose paths
//! are the stable ones.

pub mod engine;
pub mod reader;

pub use engine::builtin::factors::sparse_solver;
use kinetina_base::{Error, ErrorKind, Output, Result, Warning, progress};
