//! Netlists, their reader and writer, and the simulators. Use it through `kinetina`, whose paths
//! are the stable ones.

mod device;
pub mod engine;
pub mod expression;
pub mod netlist;
pub mod reader;

pub use engine::builtin::factors::sparse_solver;
pub use engine::ngspice::find_ngspice;
use kinetina_base::{Error, ErrorKind, Output, Result, Warning, bail, progress};
