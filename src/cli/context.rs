//! What every command shares: the global flags, loading a spec, and printing a result.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use kinetina::{Chip, Error, Output, Result, Spec, Warning};
use serde::Serialize;

/// The flags that every command takes.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Context {
    /// Override a key of the spec, such as filter.v0=2; as often as needed
    #[arg(long = "set", value_name = "KEY=VALUE", global = true)]
    pub settings: Vec<String>,
    /// Print one JSON value on standard output, and nothing else there
    #[arg(long, global = true)]
    pub json: bool,
    /// How many threads to use [default: one a core]
    #[arg(long, value_name = "N", global = true, value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

/// How a command that ran to its end came out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// Exit 0.
    Pass,
    /// Exit 1: the design is unstable, or a check failed.
    Fail,
}

impl Verdict {
    pub fn of(passed: bool) -> Self {
        if passed { Self::Pass } else { Self::Fail }
    }
}

impl Context {
    /// The spec at `path`, or the shipped model of that name, with `--set` applied.
    pub fn spec(&self, path: &Path) -> Result<Spec> {
        kinetina::study::with_kit_figures(self.typed_spec(path)?)
    }

    /// The chip of that spec.
    pub fn chip(&self, path: &Path) -> Result<Chip> {
        Chip::design(&self.typed_spec(path)?)
    }

    /// Several specs, and a set of output files that will replace none of them.
    pub fn specs(&self, paths: &[PathBuf]) -> Result<(Vec<Spec>, Output)> {
        let (mut specs, mut output) = (Vec::new(), Output::new());
        for path in paths {
            let spec = self.spec(path)?;
            spec.path().iter().for_each(|path| output.protect(path));
            specs.push(spec);
        }
        Ok((specs, output))
    }

    /// A spec before `mismatch.from_kit` has been replaced by the kit's figures.
    pub fn typed_spec(&self, path: &Path) -> Result<Spec> {
        let apply = |spec: Spec, setting: &String| spec.with(setting);
        self.settings.iter().try_fold(Spec::load(path)?, apply)
    }

    /// Prints a result: as JSON under `--json`, and else as `text`.
    pub fn print(&self, result: &impl Serialize, text: impl Display) -> Result<()> {
        let unwritable = |cause: &dyn Display| Error::io("write", "standard output", cause);
        let text = if self.json {
            serde_json::to_string_pretty(result).map_err(|cause| unwritable(&cause))?
        } else {
            text.to_string()
        };
        match writeln!(io::stdout(), "{}", text.trim_end()) {
            // A reader such as `head` has had all that it wants.
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(unwritable(&cause)),
            _ => Ok(()),
        }
    }

    /// Prints warnings on standard error.
    pub fn warn(&self, warnings: &[Warning]) {
        for warning in warnings {
            let _ = writeln!(io::stderr(), "warning: {warning}");
        }
    }
}
