//! Imperfect chips, and the studies that are made of them.

#[path = "../common/mod.rs"]
mod common;

mod chip_yield;
mod mock_slurm;
mod optimize;
mod slurm;
mod spice;
mod store;
mod sweep;

use serde_json::Value;

/// A small sensor with the mismatch of a real cell, on which a chip takes a millisecond or two.
const SMALL: &str = r#"
filter = { dbx = 0.15, dv = 3, v0 = 3 }
array = { size = [16, 16], bank = 5 }
mismatch = { gm = "3.5%", offset = "2.4 mV", auto_zero = true }
limits = { aae = 60 }
"#;

/// A folder that holds [`SMALL`] as small.toml.
fn sandbox() -> common::Sandbox {
    let sandbox = common::Sandbox::new();
    sandbox.write("small.toml", SMALL);
    sandbox
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
fn list(value: &Value) -> &[Value] {
    value
        .as_array()
        .unwrap_or_else(|| panic!("{value} is not a list"))
}

/// How many results the study under `folder` holds.
fn stored(folder: &std::path::Path) -> usize {
    let cases = kinetina::study::stored_cases(folder.join("study")).unwrap_or_default();
    cases.iter().map(|case| case.chips.len()).sum()
}

/// Waits for up to a minute.
#[track_caller]
fn wait_until(mut is_ready: impl FnMut() -> bool) {
    for _ in 0..12_000 {
        if is_ready() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    panic!("it never happened");
}
