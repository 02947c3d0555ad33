//! The whole chip's netlist against the sensor, from light to velocity.

use super::Check;
use super::session::{Session, Subject};
use crate::circuit::transistor::DARK;
use crate::circuit::{Scope, bench};
use crate::design::Array;
use crate::engine::Analysis;
use crate::evaluate::score;
use crate::export::Light;
use crate::sensor::Sensor;
use crate::spec::{keys, units::Volts};
use crate::{Chip, FlowModel, Plane, Request, Result};

/// How many flows are compared.
const FLOWS: usize = 3;
/// How many frames transistors are given first, to come out of their auto-zero and settle.
const WAKING: usize = 8;
/// For ideal components.
const TOLERANCE: f64 = 0.02;
/// For transistors, whose amplifiers and squarers are not exact.
const TRANSISTOR_TOLERANCE: f64 = 0.2;
/// How many times finer the simulator's step is on a second attempt.
const REFINEMENT: usize = 8;
/// An array is blind if the model's error is over this fraction of the texture's speed.
const BLIND: f64 = 0.5;

/// The frames that both sides see, and the model's vx and then vy in each flow that is compared.
struct Trial {
    chip: Chip,
    frames: Vec<Plane>,
    model: Vec<Vec<f64>>,
    /// The model's largest end-point error in those flows, over the texture's speed.
    blindness: f64,
}

/// The error is that of the worst frame.
pub(super) fn check(session: &mut Session<'_>) -> Result<()> {
    let Some(mut chip) = session.sized_for(Analysis::Tran, Scope::Chip)? else {
        return Ok(());
    };
    if chip.mismatch().is_some() {
        // No netlist has noise.
        let quiet = chip.with(keys::mismatch::NOISE, Volts(0.0))?;
        chip = quiet.with(keys::mismatch::NOISE_FACTOR, 0.0)?;
    }
    let trial = Trial::new(chip)?;
    let mut check = trial.compare(session, Subject::UnderTest)?;
    if trial.blindness > BLIND {
        let Array { columns, rows, .. } = *trial.chip.array();
        let blind = format!(
            "On {columns} x {rows} pixels the sensor itself misreads the test texture by {:.0}% of its speed",
            100.0 * trial.blindness
        );
        // Near its singularities a read-out magnifies the simulator's error, and its strobe's.
        check.judged = check.pass
            || session.has_edited_netlist() && trial.compare(session, Subject::Generated)?.pass;
        session.note(if check.judged {
            format!("{blind}, so the velocity check tests the wiring, and not the accuracy.")
        } else {
            format!("{blind}, so the array is too small to judge the whole chip's velocity.")
        });
    }
    session.verification.add(check);
    Ok(())
}

impl Trial {
    fn new(chip: Chip) -> Result<Self> {
        let waking = if chip.has_transistors() { WAKING } else { 0 };
        let scene = Light::texture().seen_by(chip.array()).scene()?;
        let frames: Vec<Plane> = (0..=waking + FLOWS).map(|at| scene.frame(at)).collect();
        let received: Vec<Plane> = if chip.has_transistors() {
            frames.iter().map(|it| it.map(logarithm)).collect()
        } else {
            frames.clone()
        };
        let (mut model, mut blindness) = (Vec::new(), 0.0f64);
        Sensor::bare(&chip)?.run(&mut received.iter(), Request::all(), &mut |frame, seen| {
            if frame >= waking {
                let values = seen.flow.vx.values().iter().chain(seen.flow.vy.values());
                model.push(values.copied().map(f64::from).collect());
                let truth = scene.truth(frame);
                let [vx, vy] = truth.at(0, 0).map(f64::from);
                blindness = blindness.max(score(&seen.flow, &truth)?.epe / vx.hypot(vy));
            }
            Ok(())
        })?;
        Ok(Self {
            chip,
            frames,
            model,
            blindness,
        })
    }

    /// A failure may be the simulator's own error, so it is tried again with finer steps.
    fn compare(&self, session: &mut Session<'_>, subject: Subject) -> Result<Check> {
        let has_transistors = self.chip.has_transistors();
        let tolerance = if has_transistors {
            TRANSISTOR_TOLERANCE
        } else {
            TOLERANCE
        };
        let mut error = self.error(session, subject, bench::STEPS)?;
        if error > tolerance && !has_transistors {
            error = self.error(session, subject, REFINEMENT * bench::STEPS)?;
        }
        let what = "time: the whole chip's velocity against the sensor's";
        Ok(Check::new(
            "chip_velocity",
            what,
            error,
            tolerance,
            self.chip.array(),
        ))
    }

    fn error(&self, session: &mut Session<'_>, subject: Subject, steps: usize) -> Result<f64> {
        let (chip, count) = (&self.chip, self.frames.len());
        let outputs = ["vx", "vy"].map(String::from);
        let recording = session.simulate((chip, Scope::Chip, subject), &outputs, |netlist| {
            bench::transient(chip, count, steps, netlist);
            bench::drive_frames(chip, Scope::Chip, &self.frames, netlist)
        })?;
        let recording = recording.require_frames(count)?;
        // The flow of a frame is the chip's output at the next one.
        let paired = |(frame, model): (usize, &Vec<f64>)| {
            let circuit = outputs.iter().flat_map(|net| &recording.grid(net)[frame]);
            circuit
                .zip(model)
                .map(|(it, &model)| [it.re, model])
                .collect()
        };
        let flows: Vec<Vec<[f64; 2]>> = (count - FLOWS..).zip(&self.model).map(paired).collect();
        // Transistors lag by about half a frame, so they are judged on their mean over the frames.
        let span = if chip.has_transistors() { FLOWS } else { 1 };
        let worse = |worst: f64, it: f64| if it.is_nan() || it > worst { it } else { worst };
        Ok(flows.chunks(span).map(relative_difference).fold(0.0, worse))
    }
}

/// The rms difference over the rms of the model, for the sum of some frames' [circuit, model] pairs.
fn relative_difference(flows: &[Vec<[f64; 2]>]) -> f64 {
    let (mut difference, mut size) = (0.0, f64::MIN_POSITIVE);
    for at in 0..flows[0].len() {
        let [circuit, model] = [0, 1].map(|side| flows.iter().map(|it| it[at][side]).sum::<f64>());
        difference += (circuit - model).powi(2);
        size += model.powi(2);
    }
    (difference / size).sqrt()
}

/// What a logarithmic photoreceptor makes of light.
fn logarithm(light: f32) -> f32 {
    (light + DARK as f32).ln()
}
