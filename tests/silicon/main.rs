//! Transistors in each process kit. Nearly every test here needs ngspice.

#[path = "../common/mod.rs"]
mod common;

mod builtin;
mod cell;
mod datasheet;
mod handover;
mod kits;
mod layout;
mod mask;
mod scanned;

use std::process::Command;

use common::{Outcome, Sandbox, has_program, skip};
use kinetina::engine::{Results, read_raw};

/// The reference design on a ring of 16 nodes, in transistors.
const RING: &str = r#"
filter = { dbx = 0.15, dbt = 0.225, v0 = 3 }
array = { size = [16], boundary = "ring", bank = 1 }
circuit = { cell = "ota", capacitance = "4pF" }
"#;

/// A folder that holds [`RING`] as ring.toml; none if ngspice is absent.
fn sandbox() -> Option<Sandbox> {
    let sandbox = has_program("ngspice").then(Sandbox::new)?;
    sandbox.write("ring.toml", RING);
    Some(sandbox)
}

/// The generic kit, and the foundries' where they are installed.
fn kits() -> &'static [&'static str] {
    if std::env::var_os("PDK_ROOT").is_none() {
        skip("SKY130 and GF180MCU under PDK_ROOT");
        return &["generic"];
    }
    &["generic", "sky130", "gf180mcu"]
}

/// An empty folder; none if ngspice or SKY130 is absent.
fn in_sky130() -> Option<Sandbox> {
    sandbox().filter(|_| kits().contains(&"sky130"))
}

/// `a=1 b=2` as flags.
fn set(settings: &str) -> String {
    let flags = settings.split_whitespace().map(|it| format!("--set {it}"));
    flags.collect::<Vec<_>>().join(" ")
}

/// Runs a deck as a user would.
fn ngspice(sandbox: &Sandbox, deck: &str) -> Results {
    sandbox.write("bench.cir", deck);
    let mut command = Command::new("ngspice");
    command.args(["-n", "-b", "-r", "out.raw", "bench.cir"]);
    Outcome::of(command.current_dir(sandbox.path(""))).exits(0);
    read_raw(sandbox.path("out.raw")).unwrap()
}
