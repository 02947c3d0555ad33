//! The whole chip's netlist, from light to velocity, against the sensor and against the truth.

use super::Check;
use super::session::{Session, Subject};
use super::trial::{Trial, middle_flow, rms_difference};
use crate::circuit::{Scope, bench};
use crate::design::Array;
use crate::engine::Analysis;
use crate::export::Light;
use crate::{Flow, Result};

/// For ideal components.
const TOLERANCE: f64 = 0.02;
/// For transistors, whose amplifiers and squarers are not exact.
const TRANSISTOR_TOLERANCE: f64 = 0.2;
/// How many times finer the simulator's step is on a second attempt.
const REFINEMENT: usize = 8;
/// An array is blind if the model's error is over this fraction of the texture's speed.
const BLIND: f64 = 0.5;
/// For the error against the truth, as a fraction of the texture's speed.
const TRUTH_TOLERANCE: f64 = 0.1;
/// A sensor reads the texture if the model's error is within this. The rest of the tolerance is for
/// a difference of [`TOLERANCE`] that lies all in the middle quarter of the array.
const READS: f64 = TRUTH_TOLERANCE - 2.0 * TOLERANCE;

pub(super) fn check(session: &mut Session<'_>) -> Result<()> {
    let Some(chip) = session.sized_for(Analysis::Tran, Scope::Chip)? else {
        return Ok(());
    };
    let scene = Light::texture().seen_by(chip.array()).scene()?;
    let frames = (0..Trial::length(&chip)).map(|at| scene.frame(at));
    let trial = Trial::new(&chip, frames.collect())?;
    let truth = scene.truth(0).at(0, 0);

    let (mut check, circuit) = compare(&trial, session, Subject::UnderTest)?;
    let errors = trial.model.iter().map(|flow| misreading(flow, truth));
    let blindness = errors.fold(0.0, worse);
    if blindness > BLIND {
        let Array { columns, rows, .. } = *chip.array();
        let blind = format!(
            "On {columns} x {rows} pixels the sensor itself misreads the test texture by {:.0}% of its speed",
            100.0 * blindness
        );
        // Near its singularities a read-out magnifies the simulator's error, and its strobe's.
        check.judged = check.pass
            || session.has_edited_netlist() && compare(&trial, session, Subject::Generated)?.0.pass;
        session.note(if check.judged {
            format!("{blind}, so the velocity check tests the wiring, and not the accuracy.")
        } else {
            format!("{blind}, so the array is too small to judge the whole chip's velocity.")
        });
    }
    check_truth(&trial, &circuit, truth, session);
    session.verification.add(check);
    Ok(())
}

/// The check against the sensor, whose error is that of the worst frame, and the circuit's flows.
fn compare(
    trial: &Trial,
    session: &mut Session<'_>,
    subject: Subject,
) -> Result<(Check, Vec<Flow>)> {
    let has_transistors = trial.chip.has_transistors();
    let tolerance = if has_transistors {
        TRANSISTOR_TOLERANCE
    } else {
        TOLERANCE
    };
    let model = trial.readings(&trial.model);
    let error = |circuit: &[Flow]| {
        let relative = |(circuit, model): (&Flow, &Flow)| {
            let [difference, speed] = rms_difference(circuit, model);
            difference / speed.max(f32::MIN_POSITIVE.into())
        };
        let circuit = trial.readings(circuit);
        circuit.iter().zip(&model).map(relative).fold(0.0, worse)
    };
    let mut circuit = trial.circuit(session, subject, bench::STEPS)?;
    // A failure may be the simulator's own error, so it is tried again with finer steps.
    if error(&circuit) > tolerance && !has_transistors {
        circuit = trial.circuit(session, subject, REFINEMENT * bench::STEPS)?;
    }
    let (what, array) = (
        "time: the whole chip's velocity against the sensor's",
        trial.chip.array(),
    );
    let check = Check::new("chip_velocity", what, error(&circuit), tolerance, array);
    Ok((check, circuit))
}

/// The error is that of the worst frame, over the middle half of each side.
fn check_truth(trial: &Trial, circuit: &[Flow], truth: [f32; 2], session: &mut Session<'_>) {
    let array = trial.chip.array();
    let size = [array.columns, array.rows].map(|side| side.div_ceil(2));
    let [circuit, model] = [circuit, &trial.model].map(|flows| {
        let error = |flow: &Flow| misreading(&middle_flow(flow, size), truth);
        trial.readings(flows).iter().map(error).fold(0.0, worse)
    });
    let what = "time: the whole chip's velocity against the truth, in the middle";
    let check = Check::new("chip_truth", what, circuit, TRUTH_TOLERANCE, array);
    let excuse = if model > READS || model.is_nan() {
        format!(
            "the model of this sensor, on {} x {} pixels, is itself {:.0}% from the truth",
            array.columns,
            array.rows,
            100.0 * model
        )
    } else if trial.chip.has_transistors() {
        format!(
            "transistors may be {:.0}% from the model",
            100.0 * TRANSISTOR_TOLERANCE
        )
    } else {
        return session.verification.add(check);
    };
    session.note(format!(
        "The velocity is not judged against the truth, since {excuse}. That is no fault of the circuit."
    ));
    session.verification.add_for_information(check);
}

/// The mean end-point error, over the true speed.
fn misreading(flow: &Flow, [vx, vy]: [f32; 2]) -> f64 {
    let found = flow.vx.values().iter().zip(flow.vy.values());
    let errors = found.map(|(x, y)| f64::from((x - vx).hypot(y - vy)));
    errors.sum::<f64>() / flow.vx.values().len() as f64 / f64::from(vx.hypot(vy))
}

/// Unlike `f64::max`, it does not pass over a NaN.
fn worse(worst: f64, error: f64) -> f64 {
    if error.is_nan() || error > worst {
        error
    } else {
        worst
    }
}
