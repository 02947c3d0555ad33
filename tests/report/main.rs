//! The program as a newcomer meets it: specs, the report, the manual and the small commands.

mod circuit_flow;
mod commands;
#[path = "../common/mod.rs"]
mod common;
#[cfg(unix)]
mod files;
#[cfg(unix)]
mod interrupt;
mod manual;
mod page;
mod pictures;
#[cfg(target_os = "linux")]
mod resources;
mod runs;
mod specs;
mod units;
mod verdicts;
