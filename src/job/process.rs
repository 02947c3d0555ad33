//! The part of the job that concerns real components: the datasheet and the yield.

use super::RunOptions;
use crate::report::Report;
use crate::silicon::{self, DatasheetOptions};
use crate::study::{Study, YieldOptions, chip_yield};
use crate::{Chip, Output, Result};

/// A yield that is not judged is still warned of below this.
const POOR_YIELD: f64 = 0.5;

pub(super) fn run(
    chip: &Chip,
    options: &RunOptions,
    output: &mut Output,
    report: &mut Report,
) -> Result<()> {
    if let Some(options) = &options.datasheet {
        let models = silicon::input_files(chip)?;
        models.iter().for_each(|file| output.protect(file));
        datasheet(chip, options, report)?;
    }
    if let Some(batch) = &options.chip_yield {
        batch_yield(chip, batch, options.min_yield, report)?;
    }
    let has_unused_limits = {
        let limits = chip.limits();
        let volts = [limits.linear_range, limits.noise, limits.offset];
        let of_parts = limits.power.is_some() || limits.area.is_some();
        (limits.h_error.is_some() || limits.latency.is_some() || volts.iter().any(Option::is_some))
            || (of_parts && options.chip_yield.is_none())
    };
    if has_unused_limits && options.datasheet.is_none() {
        let detail =
            "Not run, so the spec's limits on the circuit are not judged: add --datasheet.";
        report.find("Datasheet", None, detail.into());
    }
    if chip.mismatch().is_some() && options.chip_yield.is_none() {
        let detail = "Not run, so this is one mismatched chip of many: add --chips 100.";
        report.find("Yield", None, detail.into());
    }
    Ok(())
}

fn datasheet(chip: &Chip, options: &DatasheetOptions, report: &mut Report) -> Result<()> {
    let sheet = silicon::datasheet(chip, options)?;
    let limited = || sheet.checks.iter().filter_map(|it| Some((it, it.limit?)));
    let misses: Vec<String> = limited()
        .filter(|(check, _)| check.pass == Some(false))
        .map(|(check, limit)| {
            let (worst, limit) = (check.show(check.worst), check.show(limit));
            let (name, place) = (&check.name, &check.worst_at);
            format!("{name} is {worst} at {place}, and its limit is {limit}")
        })
        .collect();
    let is_judged = limited().next().is_some();
    let outcome = match (is_judged, misses.is_empty()) {
        (false, _) => "the spec sets no limit on its figures".into(),
        (true, true) => "every limit is met".into(),
        (true, false) => misses.join("; "),
    };
    let scope = match sheet.conditions.len() {
        1 => "at its typical conditions alone".into(),
        count => format!("over {count} sets of conditions"),
    };
    let detail = format!("In the kit {}, {scope}, {outcome}.", sheet.kit);
    report.find("Datasheet", is_judged.then_some(sheet.pass), detail);
    report.warn(&sheet.warnings);
    report.datasheet = Some(sheet);
    Ok(())
}

fn batch_yield(
    chip: &Chip,
    options: &YieldOptions,
    least: Option<f64>,
    report: &mut Report,
) -> Result<()> {
    let batch = chip_yield(chip.spec(), options, &mut Study::in_memory())?;
    let all = &batch.population;
    let [low, high] = all.interval.map(|share| 100.0 * share);
    let mut detail = format!(
        "{} of {} chips meet the limits ({}), so the yield is from {low:.0}% to {high:.0}%",
        all.passed,
        batch.chips.len(),
        all.limits,
    );
    match least {
        Some(least) => detail += &format!("; {:.0}% must", 100.0 * least),
        None if all.share < POOR_YIELD => report.advise(
            "most chips miss the limits",
            "see what each imperfection costs, or let `kinetina optimize` search for a design",
        ),
        None => {}
    }
    report.find("Yield", least.map(|least| all.share >= least), detail + ".");
    report.warn(&batch.warnings);
    report.chip_yield = Some(batch);
    Ok(())
}
