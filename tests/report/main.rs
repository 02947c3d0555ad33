//! The program as a newcomer meets it: specs, the report, the manual and the small commands.

#[cfg(unix)]
mod browser;
mod circuit_flow;
mod commands;
#[path = "../common/mod.rs"]
mod common;
mod explore;
mod files;
#[cfg(unix)]
mod interrupt;
mod live;
mod manual;
mod page;
mod pictures;
#[cfg(target_os = "linux")]
mod resources;
mod runs;
mod specs;
mod units;
mod verdicts;
