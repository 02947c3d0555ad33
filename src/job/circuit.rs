//! The part of the job that concerns the circuit.

use std::io::Write;
use std::path::Path;

use super::RunOptions;
use super::sweep::sweep;
use crate::analysis::{require_stable, summarize};
use crate::circuit::{self, Scope};
use crate::engine::EngineOptions;
use crate::export::{NetlistOptions, netlist};
use crate::report::Report;
use crate::table::significant;
use crate::verify::{Verification, VerifyOptions};
use crate::{Chip, Error, Output, Result};

pub(super) const NETLIST: &str = "bank.cir";

pub(super) fn design(chip: &Chip, report: &mut Report) -> Result<()> {
    let summary = summarize(chip)?;
    let stabilities = || summary.filters.iter().map(|filter| filter.stability);
    let margin = stabilities()
        .map(|one| one.margin)
        .fold(f64::INFINITY, f64::min);
    let pole = stabilities()
        .map(|one| one.slowest_pole)
        .fold(f64::NEG_INFINITY, f64::max);
    let detail = match require_stable(chip) {
        Ok(()) => format!(
            "The least margin is {}, and the slowest pole {} per frame.",
            significant(margin, 3),
            significant(pole, 3)
        ),
        Err(error) => {
            let remedy = error.help().unwrap_or("change the filter");
            format!("{}. Remedy: {remedy}.", sentence(error.message()))
        }
    };
    report.find("Stability", Some(summary.stable), detail);
    report.warn(&summary.warnings);
    report.design = Some(summary);
    Ok(())
}

fn sentence(text: &str) -> String {
    let mut characters = text.chars();
    let first = characters.next().map(|first| first.to_ascii_uppercase());
    first.into_iter().chain(characters).collect()
}

pub(super) fn verify(chip: &Chip, options: &RunOptions, report: &mut Report) -> Result<()> {
    let options = VerifyOptions {
        engine: options.engine,
        ..VerifyOptions::default()
    };
    let verification = crate::verify::verify(chip, &options)?;
    let engine = verification.engine.open(&EngineOptions::default())?;
    report.sweep = Some(sweep(chip, &*engine)?);
    report.find(
        "Verification",
        Some(verification.pass),
        outcome(&verification),
    );
    report.warn(&verification.warnings);
    report.verification = Some(verification);
    Ok(())
}

/// Says that the transistors were not checked, and what is missing.
pub(super) fn do_without(error: &Error, report: &mut Report) {
    let detail = format!("Not run, and no netlist was written: {}.", error.message());
    report.find("Verification", None, detail);
    report.advise(
        "the transistors were not checked against the model",
        error.help().unwrap_or("see `kinetina doctor`"),
    );
}

fn outcome(verification: &Verification) -> String {
    let (checks, engine) = (&verification.checks, verification.engine);
    match checks.iter().find(|check| !check.pass) {
        None => format!(
            "Theory, netlist and behavioural model agree in all {} checks, with the {engine} engine.",
            checks.len()
        ),
        Some(check) if !check.judged => verification.notes.join(" "),
        Some(check) => format!(
            "{}: the error is {}, and may be {}.",
            sentence(&check.description),
            significant(check.error, 3),
            significant(check.tolerance, 3)
        ),
    }
}

/// An array too large for a netlist still gets the rest of its report.
pub(super) fn write_netlist(
    chip: &Chip,
    folder: &Path,
    output: &mut Output,
    report: &mut Report,
) -> Result<()> {
    if let Err(error) = circuit::check(chip, Scope::Bank) {
        let message = format!("no netlist was written: {}", error.message());
        report.advise(message, error.help().unwrap_or("use a smaller array"));
        return Ok(());
    }
    let netlist = netlist(chip, &NetlistOptions::default())?;
    netlist
        .included_files()
        .for_each(|file| output.protect(file));
    output.write_with(folder.join(NETLIST), |file| write!(file, "{netlist}"))?;
    let content =
        format!("The bank as a SPICE deck with an AC bench: ngspice -b -r out.raw {NETLIST}");
    report.files.push((NETLIST, content));
    Ok(())
}
