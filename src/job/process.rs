//! The part of the job that concerns real components: the datasheet and the yield.

use kinetina_base::statistics::quantile;

use super::RunOptions;
use crate::report::Report;
use crate::silicon::{self, DatasheetOptions};
use crate::study::{ChipResult, Study, YieldOptions, YieldReport, chip_yield};
use crate::table::significant;
use crate::verdict::Limit;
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
    if options.datasheet.is_none() {
        estimate_costs(chip, options, report)?;
        if report.limits.iter().any(|it| !it.kind.is_studied()) {
            let detail =
                "Not run, so the spec's limits on the circuit are not judged: add --datasheet.";
            report.find("Datasheet", None, detail.into());
        }
    }
    if chip.mismatch().is_some() && options.chip_yield.is_none() {
        let detail = "Not run, so this is one mismatched chip of many: add --chips 100.";
        report.find("Yield", None, detail.into());
    }
    Ok(())
}

/// Power and area need no simulator.
fn estimate_costs(chip: &Chip, options: &RunOptions, report: &mut Report) -> Result<()> {
    for limit in &mut report.limits {
        let found = match limit.kind {
            Limit::Power => silicon::budget(chip)?.power.0,
            Limit::Area if !options.layout => silicon::budget(chip)?.area.0,
            _ => continue,
        };
        limit.measure(found, "a pixel, by an estimate from its transistors");
    }
    Ok(())
}

fn datasheet(chip: &Chip, options: &DatasheetOptions, report: &mut Report) -> Result<()> {
    let sheet = silicon::datasheet(chip, options)?;
    for limit in &mut report.limits {
        if let Some(check) = sheet.checks.iter().find(|it| it.name == limit.name) {
            limit.measure(
                check.worst,
                &format!("in the datasheet, at {}", check.worst_at),
            );
        }
    }
    let limited = || sheet.checks.iter().filter_map(|it| Some((it, it.limit?)));
    let mut misses: Vec<String> = limited()
        .filter(|(check, _)| check.pass == Some(false))
        .map(|(check, limit)| {
            let (worst, limit) = (check.show(check.worst), check.show(limit));
            let (name, place) = (&check.name, &check.worst_at);
            format!("{name} is {worst} at {place}, and its limit is {limit}")
        })
        .collect();
    let demands = sheet.chip.iter().flat_map(|it| &it.reach.demands);
    let unmet = demands.clone().filter(|it| !it.pass);
    misses.extend(unmet.map(|it| format!("of {}, {}", it.asked, it.found)));
    let proof = sheet.chip.as_ref().and_then(|it| it.proof.as_ref());
    misses.extend(
        proof
            .filter(|it| !it.pass)
            .map(|_| "its whole chips fail their proof".into()),
    );
    let is_judged = limited().next().is_some() || demands.count() > 0 || proof.is_some();
    let outcome = match (is_judged, misses.is_empty()) {
        (false, _) => "the spec sets no limit on its figures".into(),
        (true, true) => "every limit on its figures is met".into(),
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
    let [columns, rows] = batch.size;
    let mut detail = format!(
        "{} of {} chips of {columns} x {rows} meet the limits ({}), so the yield is from {low:.0}% to {high:.0}%",
        all.passed,
        batch.chips.len(),
        all.limits,
    );
    let is_default = least.is_none();
    let least = least.or(chip.limits().has_error_limit().then_some(1.0));
    match least {
        Some(_) if is_default => detail += "; without --min-yield, all must",
        Some(least) => detail += &format!("; {:.0}% must", 100.0 * least),
        None if all.share < POOR_YIELD => report.advise(
            "most chips miss the limits",
            "see what each imperfection costs, or let `kinetina optimize` search for a design",
        ),
        None => {}
    }
    let is_hopeless = (all.passed == 0).then_some(false);
    let pass = least.map(|least| all.share >= least).or(is_hopeless);
    report.find("Yield", pass, detail + ".");
    judge_batch(&batch, least.unwrap_or(1.0), report);
    report.warn(&batch.warnings);
    report.chip_yield = Some(batch);
    Ok(())
}

/// Each limit on an error is held against that which the `least` fraction of the chips stay within.
fn judge_batch(batch: &YieldReport, least: f64, report: &mut Report) {
    let (all, [columns, rows]) = (&batch.population, batch.size);
    let place = format!(
        "at most in {}% of the {} chips of {columns} x {rows}",
        significant(100.0 * least, 4),
        batch.chips.len()
    );
    for limit in &mut report.limits {
        let error: fn(&ChipResult) -> Option<f64> = match limit.kind {
            Limit::Aae => |chip| chip.aae,
            Limit::Epe => |chip| chip.epe,
            Limit::SpeedError => |chip| chip.speed_error,
            _ => continue,
        };
        let errors = batch
            .chips
            .iter()
            .map(|chip| error(chip).unwrap_or(f64::INFINITY));
        limit.measure(quantile(&errors.collect::<Vec<_>>(), least), &place);
        if let Some(reason) = all.inconclusive.as_ref().filter(|_| all.share < least) {
            limit.dismiss(reason);
        }
    }
}
