//! The whole job, from a spec to a report.
//!
//! ```
//! use kinetina::job::{RunOptions, run};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let folder = folder.path();
//! let report = run(&kinetina::Spec::load("line")?, &RunOptions::default(), folder)?;
//! assert!(report.pass && folder.join("report.html").is_file());
//! # Ok::<(), kinetina::Error>(())
//! ```

mod circuit;
mod circuit_flow;
mod layout;
mod motion;
mod process;
mod sweep;
mod watch;

use std::path::{Path, PathBuf};

use crate::engine::EngineKind;
use crate::media::Selection;
use crate::report::Report;
use crate::silicon::{DatasheetOptions, SignOff};
use crate::study::YieldOptions;
use crate::table::stage_json;
use crate::verdict::Judgement;
use crate::{Chip, ErrorKind, Result, Spec, open_model};
use motion::Footage;

/// The name of the page in the job's folder.
pub const PAGE: &str = "report.html";
const FIGURES: &str = "report.json";

/// What to run, besides the spec.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// A folder of frames or a video. Without one, a moving scene is made.
    pub input: Option<PathBuf>,
    /// The part of the input to use. Large frames are shrunk, unless there is a scale or a truth.
    pub frames: Selection,
    /// The frame to show, by name or number; by default, one near the middle.
    pub at: Option<String>,
    /// The true flow at that frame, or a folder of them named after the frames.
    pub truth: Option<PathBuf>,
    /// The simulator for the verification; by default as [`verify`](crate::verify::verify) chooses.
    pub engine: Option<EngineKind>,
    /// Also simulate the chip's transistors, which needs ngspice.
    pub datasheet: Option<DatasheetOptions>,
    /// Also make a batch of mismatched chips.
    pub chip_yield: Option<YieldOptions>,
    /// The least fraction of them, from 0 to 1, that must meet the spec's limits. By default all
    /// must, if the spec limits an error.
    pub min_yield: Option<f64>,
    /// Also lay the chip out, sign it off and extract it, which needs Magic, netgen and ngspice.
    pub layout: bool,
    /// A command that does the same again, for the page to quote.
    pub command: Option<String>,
}

/// Designs, verifies and tries out the sensor, and writes `report.html` and its companions in
/// `folder`. An unstable design or a failed check is no error: the report then says what to change.
pub fn run(spec: &Spec, options: &RunOptions, folder: &Path) -> Result<Report> {
    let mut output = spec.output();
    let needs_chip = spec.has_circuit()
        || options.datasheet.is_some()
        || options.chip_yield.is_some()
        || options.layout;
    let chip = needs_chip.then(|| Chip::design(spec)).transpose()?;
    let footage = Footage::open(chip.as_ref(), options, &mut output)?;
    output.check(folder.join(PAGE))?;
    chip.iter()
        .filter(|_| options.layout)
        .try_for_each(SignOff::require_tools)?;

    let mut report = Report::new(spec, options.command.clone());
    report.chip = chip.clone();
    if let Some(chip) = &chip {
        report.limits = Judgement::all_of(chip);
        circuit::design(chip, &mut report)?;
    }
    if report.pass {
        if let Some(chip) = &chip {
            match circuit::verify(chip, options, &mut report) {
                // Its model has the extracted figures, and needs neither the kit nor ngspice.
                Err(error) if chip.is_scanned() && error.kind() == ErrorKind::MissingTool => {
                    circuit::do_without(&error, &mut report);
                }
                verified => verified.and_then(|()| {
                    circuit::write_netlist(chip, folder, &mut output, &mut report)
                })?,
            }
        }
        // With an input, the sensor's own refusal of one filter is the right answer.
        if options.input.is_none()
            && chip
                .as_ref()
                .is_some_and(|chip| chip.filters().count() == 1)
        {
            report.find(
                "Motion",
                None,
                "Not run: one filter cannot measure velocity.".into(),
            );
        } else {
            footage.show(&*open_model(spec)?, folder, &mut output, &mut report)?;
        }
        if let Some(chip) = &chip {
            process::run(chip, options, &mut output, &mut report)?;
            if options.layout {
                layout::run(chip, options, folder, &mut output, &mut report)?;
            }
        }
        circuit_flow::run(&mut report)?;
    } else {
        let unmeasured = report.limits.iter_mut();
        unmeasured.for_each(|limit| limit.detail = "the design is unstable".into());
    }
    warn_of_leftovers(folder, &mut report);
    report.conclude();
    report
        .files
        .push((FIGURES, "The numbers on this page".into()));
    stage_json(&mut output, &folder.join(FIGURES), &report)?;
    output.write(folder.join(PAGE), report.to_html())?;
    output.commit()?;
    Ok(report)
}

/// An earlier design's netlist must not be taken for this one's.
fn warn_of_leftovers(folder: &Path, report: &mut Report) {
    let is_written = report
        .files
        .iter()
        .any(|(name, _)| *name == circuit::NETLIST);
    let path = folder.join(circuit::NETLIST);
    if !is_written && path.exists() {
        let message = format!(
            "{} is from an earlier run, and is not this design",
            path.display()
        );
        report.advise(message, "remove it, or give each design its own folder");
    }
}
