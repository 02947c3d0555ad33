//! What a designer would want to know of a datasheet's figures.

use super::Operating;
use crate::circuit::transistor::bias::Line;
use crate::silicon::measure::Measurement;
use crate::spec::units::{Amperes, SquareMetres, Volts};
use crate::{Chip, Warning};

/// An OTA has left weak inversion when its gm/I is below this fraction of the weak-inversion value.
const WEAK_INVERSION: f64 = 0.8;
/// A bias nears the leakage when it is less than this many times that.
const LEAKAGE_MARGIN: f64 = 10.0;
/// The error in H that is worth a warning when the spec sets no limit.
const NOTABLE_ERROR: f64 = 0.05;

type Results<'a> = [(Operating, Measurement<'a>)];

pub(super) fn of(chip: &Chip, results: &Results, area: SquareMetres) -> Vec<Warning> {
    let warnings = [
        inversion(results),
        leakage(results),
        error(chip, results),
        swing(chip, &results[0].0),
        pitch(chip, area),
    ];
    warnings.into_iter().flatten().collect()
}

/// The nets whose `score` is ever below `least`, and the lowest score with where it is.
fn offenders<'a>(
    results: &'a Results,
    least: f64,
    score: impl Fn(&Measurement, &Line, f64) -> f64,
) -> Option<(String, f64, &'a (Operating, Measurement<'a>))> {
    let (mut nets, mut worst) = (Vec::new(), None);
    for result in results {
        for (line, efficiency) in &result.1.efficiencies {
            let score = score(&result.1, line, *efficiency);
            if score < least && !nets.contains(&line.net) {
                nets.push(line.net.clone());
            }
            if score < worst.map_or(least, |(lowest, _)| lowest) {
                worst = Some((score, result));
            }
        }
    }
    worst.map(|(score, result)| (nets.join(", "), score, result))
}

fn inversion(results: &Results) -> Option<Warning> {
    // A bias that is lost in the leakage has a low gm/I for another reason.
    let score = |measured: &Measurement, line: &Line, efficiency| match line.amperes
        > 100.0 * measured.leakage
    {
        true => efficiency,
        false => 1.0,
    };
    let (nets, lowest, (at, _)) = offenders(results, WEAK_INVERSION, score)?;
    let message = format!(
        "the OTAs on {nets} leave weak inversion: gm/I falls to {:.0}% of its value there ({})",
        100.0 * lowest,
        at.label()
    );
    Some(Warning::new(
        message,
        "their gm then follows corner and temperature; use a longer circuit.frame, a smaller \
         circuit.capacitance, or a wider pair under [sizes] in a kit file",
    ))
}

fn leakage(results: &Results) -> Option<Warning> {
    let score = |measured: &Measurement, line: &Line, _| line.amperes / measured.leakage;
    let (nets, _, (at, measured)) = offenders(results, LEAKAGE_MARGIN, score)?;
    let message = format!(
        "the bias on {nets} nears the leakage: a tail transistor that is off still carries {} ({})",
        Amperes(measured.leakage),
        at.label()
    );
    Some(Warning::new(
        message,
        "use a larger circuit.capacitance or a shorter circuit.frame, which raise the bank's biases",
    ))
}

pub(super) fn droop(typical: Volts, hot: Volts, celsius: f64) -> Option<Warning> {
    (hot.0 > 2.0 * typical.0).then(|| {
        Warning::new(
            format!("at {celsius} °C the auto-zero leaks: it leaves {hot}, against {typical}"),
            "shorten process.zero_period, or keep the chip cool",
        )
    })
}

fn error(chip: &Chip, results: &Results) -> Option<Warning> {
    let judged = results
        .iter()
        .map(|(figures, _)| figures)
        .filter(|it| it.judged);
    let worst = judged.max_by(|a, b| a.h_error.total_cmp(&b.h_error))?;
    (chip.limits().h_error.is_none() && worst.h_error > NOTABLE_ERROR).then(|| {
        Warning::new(
            format!(
                "H is {:.1}% wrong at {}",
                100.0 * worst.h_error,
                worst.label()
            ),
            "a larger circuit.capacitance or filter.dbx helps; set limits.h_error to judge it",
        )
    })
}

fn swing(chip: &Chip, typical: &Operating) -> Option<Warning> {
    let (swing, range) = (chip.circuit().swing, typical.linear_range);
    // A scanned chip's swing is its limiter's, and its model has the saturation.
    (!chip.is_scanned() && swing.0 > 1.25 * range.0).then(|| {
        Warning::new(
            format!("circuit.swing, {swing}, is past the OTA's linear range of {range}"),
            "lower it, or see what it costs with mismatch.saturation in `flow`",
        )
    })
}

fn pitch(chip: &Chip, area: SquareMetres) -> Option<Warning> {
    let pitch = chip.array().pitch.filter(|_| !chip.array().is_line)?;
    (area.0.sqrt() > 1.002 * pitch.0).then(|| {
        Warning::new(
            format!("a pixel's {area} do not fit in an array.pitch of {pitch}"),
            format!(
                "it needs a pitch of {:.0} µm, or fewer filters",
                area.0.sqrt() * 1e6
            ),
        )
    })
}
