//! What release 0.1.0 promised: programs written against it work, and what it stored opens.

#[path = "../common/mod.rs"]
mod common;

mod flags;
mod json;
mod library;
mod nets;
mod pins;
mod schema;
mod stored;

use std::fs;
use std::path::Path;

use common::{Outcome, Sandbox};

/// Files of release 0.1.0. Never edit them: every later release must read them as that one did.
const STORED: &str = "tests/released/format-1";

/// A folder with a copy of what is in [`STORED`], in which the program runs.
struct Desk {
    sandbox: Sandbox,
    has_tools: bool,
}

impl Desk {
    /// The program finds no other program and no kit, so it prints the same on every machine.
    fn bare() -> Self {
        let sandbox = Sandbox::new();
        copy(Path::new(STORED), &sandbox.path(""));
        Self {
            sandbox,
            has_tools: false,
        }
    }

    /// None if ngspice is absent.
    fn with_ngspice() -> Option<Self> {
        common::has_program("ngspice").then(|| Self {
            has_tools: true,
            ..Self::bare()
        })
    }

    fn run(&self, arguments: &str) -> Outcome {
        let mut command = self.sandbox.command();
        // A cached calibration would hide a change in how a kit is read.
        command.env("KINETINA_CACHE", self.sandbox.path("cache"));
        if !self.has_tools {
            command.env("PATH", "").env_remove("PDK_ROOT");
        }
        Outcome::of(command.args(arguments.split_whitespace()))
    }
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy(&from, &to);
        } else {
            fs::copy(from, to).unwrap();
        }
    }
}
