//! The part of the job that lays the chip out, signs it off, and sees through its wiring.

use std::path::Path;

use super::RunOptions;
use super::motion::Footage;
use crate::report::{LaidOut, Report};
use crate::silicon;
use crate::study::{Baseline, Criteria};
use crate::verdict::Limit;
use crate::{Chip, ErrorKind, Output, Result, open_model};

const FOLDER: &str = "layout/";
const EXTRACTED: &str = "layout/extracted.toml";

pub(super) fn run(
    chip: &Chip,
    options: &RunOptions,
    folder: &Path,
    output: &mut Output,
    report: &mut Report,
) -> Result<()> {
    let layout = match silicon::layout(chip) {
        Err(error) if error.kind() == ErrorKind::Layout => {
            let detail = format!(
                "Not made, since {}: {}.",
                error.message(),
                error.help().unwrap_or_default()
            );
            report.find("Layout", Some(false), detail);
            return Ok(());
        }
        layout => layout?,
    };
    let (sign_off, extraction) = (layout.sign_off()?, layout.extract()?);
    layout.write(folder.join(FOLDER), output)?;
    output.write(
        folder.join(EXTRACTED),
        extraction.spec().to_commented_toml(),
    )?;
    report.files.push((
        FOLDER,
        "The mask as GDSII, its LEF, its schematic for LVS and its picture".into(),
    ));
    report.files.push((
        EXTRACTED,
        "The spec, with the wiring's effects in its [mismatch]".into(),
    ));
    report.warn(&layout.warnings);
    report.find("Layout", None, layout.to_string());
    let names = |pass: Option<bool>, verb: &str| {
        let names: Vec<&str> = sign_off
            .checks
            .iter()
            .filter(|it| it.pass == pass)
            .map(|it| it.name)
            .collect();
        (!names.is_empty()).then(|| format!("{verb}: {}.", names.join(", ")))
    };
    let outcomes = [
        names(Some(false), "Failed"),
        names(Some(true), "Passed"),
        names(None, "Not run"),
    ];
    report.find(
        "Sign-off",
        Some(sign_off.pass),
        Vec::from_iter(outcomes.into_iter().flatten()).join(" "),
    );
    report.find(
        "Extraction",
        Some(extraction.pass),
        extraction.summary() + ".",
    );
    for limit in report.limits.iter_mut().filter(|it| it.kind == Limit::Area) {
        limit.measure(layout.area().0, "a pixel, in the layout");
    }

    // A pipe cannot be read again, so both then see the made scene.
    let can_replay = options
        .input
        .as_ref()
        .is_some_and(|it| it.is_file() || it.is_dir());
    let options = if can_replay {
        options
    } else {
        &RunOptions::default()
    };
    let mut see = |spec| Footage::open(Some(chip), options, output)?.flow(&*open_model(spec)?);
    let ((before, _), (after, truth)) = (see(chip.spec())?, see(extraction.spec())?);
    let score = |flow| {
        truth
            .as_ref()
            .map(|truth| crate::evaluate::score(flow, truth))
            .transpose()
    };
    let scores = score(&before)?.zip(score(&after)?).map(<[_; 2]>::from);
    if let Some(([_, score], truth)) = scores.zip(truth.as_ref()) {
        let measured = (score.into(), Baseline::of(truth, true)?);
        Criteria::of(chip).judge(measured, "with the layout's wiring", &mut report.limits);
    }
    report.layout = Some(LaidOut {
        layout,
        sign_off,
        extraction,
        scores,
        flows: [before, after],
    });
    Ok(())
}
