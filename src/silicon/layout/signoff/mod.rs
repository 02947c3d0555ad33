//! DRC, antenna rules and LVS by outside tools.
//!
//! Each of them exits with 0 on a faulty layout, and some on a missing one. So a check passes only
//! on the words that say that it ran to its end and found nothing.

mod klayout;
mod magic;
mod netgen;
mod tools;

use std::fmt;
use std::fs;
use std::path::Path;

use kinetina_layout::gds;
use serde::Serialize;

use super::{Drawn, Layout, MASK, SCHEMATIC};
use crate::table::write_table;
use crate::{Chip, Error, Result};
pub(super) use magic::extract;
use tools::Bench;
pub(crate) use tools::{Tools, find_netgen, try_magic};

/// The most faults that a check lists.
const MOST_FAULTS: usize = 20;

/// What the tools found in a layout.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SignOff {
    /// Whether every check that ran passed. Only KLayout's may be left out, for want of its deck.
    pub pass: bool,
    /// Each check.
    pub checks: Vec<SignOffCheck>,
}

/// One check of a layout.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SignOffCheck {
    /// `drc`, `antenna`, `lvs`, `grid` or `klayout`.
    pub name: &'static str,
    /// None if it was not run.
    pub pass: Option<bool>,
    /// What it was checked with, or why it was not.
    pub detail: String,
    /// The first faults, each with its rule or net, and its place in µm where that is known.
    pub faults: Vec<String>,
}

impl SignOffCheck {
    fn new(name: &'static str, detail: impl Into<String>, mut faults: Vec<String>) -> Self {
        let more = faults.len().saturating_sub(MOST_FAULTS);
        faults.truncate(MOST_FAULTS);
        faults.extend((more > 0).then(|| format!("and {more} more")));
        Self {
            name,
            pass: Some(faults.is_empty()),
            detail: detail.into(),
            faults,
        }
    }
}

impl SignOff {
    /// Fails at once if a tool or a rule file is missing that this chip's sign-off needs.
    pub fn require_tools(chip: &Chip) -> Result<()> {
        Tools::find(chip).map(drop)
    }
}

impl Layout {
    /// Runs Magic's DRC and antenna check, netgen's LVS, and KLayout's DRC if the kit has its deck.
    pub fn sign_off(&self) -> Result<SignOff> {
        check(&self.plan.drawn, self.file(MASK), self.file(SCHEMATIC))
    }
}

/// The same for the `sensor.gds` and `sensor.spice` in `folder`, which may have been edited.
pub fn sign_off(chip: &Chip, folder: impl AsRef<Path>) -> Result<SignOff> {
    let [mask, schematic] = [MASK, SCHEMATIC].map(|name| folder.as_ref().join(name));
    let read = |path: &Path| fs::read(path).map_err(|cause| Error::io("read", path, cause));
    let drawn = Drawn::new(chip)?;
    let bytes = read(&mask)?;
    gds::off_grid(&bytes, drawn.rules.grid).map_err(|cause| Error::input(cause).in_file(&mask))?;
    check(&drawn, &bytes, &read(&schematic)?)
}

fn check(drawn: &Drawn, mask: &[u8], schematic: &[u8]) -> Result<SignOff> {
    let (bench, grid) = (Bench::new(drawn, mask)?, drawn.rules.grid);
    bench.write(SCHEMATIC, schematic)?;
    let off_grid = gds::off_grid(mask, grid).map_err(Error::input)?;
    let off_grid = off_grid.iter().map(|(cell, at)| {
        format!(
            "a corner in {cell} at {}",
            place(at.map(|it| f64::from(it) / 1e3))
        )
    });
    let (rules, connections) = rayon::join(
        || Result::Ok((magic::drc(&bench)?, klayout::drc(&bench, drawn)?)),
        || Result::Ok((magic::antennas(&bench)?, netgen::lvs(&bench, drawn)?)),
    );
    let ((drc, klayout), (antenna, lvs)) = (rules?, connections?);
    let grid = SignOffCheck::new(
        "grid",
        format!("every corner, on the grid of {grid} nm"),
        off_grid.collect(),
    );
    let checks = vec![drc, antenna, lvs, grid, klayout];
    Ok(SignOff {
        pass: checks.iter().all(|it| it.pass != Some(false)),
        checks,
    })
}

fn place([x, y]: [f64; 2]) -> String {
    format!("({x:.3}, {y:.3})")
}

impl fmt::Display for SignOff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |check: &SignOffCheck| {
            let result = check
                .pass
                .map_or("not run", |pass| if pass { "pass" } else { "FAIL" });
            vec![check.name.into(), result.into(), check.detail.clone()]
        };
        write_table(f, &["check", "result", "with"], self.checks.iter().map(row))?;
        for check in &self.checks {
            check
                .faults
                .iter()
                .try_for_each(|fault| writeln!(f, "{}: {fault}", check.name))?;
        }
        Ok(())
    }
}
