//! The whole chip's netlist against the sensor, from light to velocity.

use super::Check;
use super::session::{Session, Subject};
use crate::circuit::transistor::DARK;
use crate::circuit::{Scope, bench};
use crate::engine::Analysis;
use crate::export::Light;
use crate::sensor::Sensor;
use crate::spec::{keys, units::Volts};
use crate::{FlowModel, Plane, Request, Result};

/// How many flows are compared.
const FLOWS: usize = 3;
/// How many frames transistors are given first, to come out of their auto-zero and settle.
const WAKING: usize = 8;
/// For ideal components.
const TOLERANCE: f64 = 0.02;
/// For transistors, whose amplifiers and squarers are not exact.
const TRANSISTOR_TOLERANCE: f64 = 0.2;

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
    let light = Light::default();
    let (waking, tolerance) = match chip.has_transistors() {
        true => (WAKING, TRANSISTOR_TOLERANCE),
        false => (0, TOLERANCE),
    };
    let count = waking + FLOWS + 1;
    let frames = &light.frames(&chip)?[..count];
    let outputs = ["vx", "vy"].map(String::from);
    let circuit = (&chip, Scope::Chip, Subject::UnderTest);
    let recording = session.simulate(circuit, &outputs, |netlist| {
        bench::transient(&chip, count, bench::STEPS, netlist);
        bench::drive_frames(&chip, Scope::Chip, frames, netlist)
    })?;
    let recording = recording.require_frames(count)?;

    let received: Vec<Plane> = match chip.has_transistors() {
        true => frames.iter().map(|it| it.map(logarithm)).collect(),
        false => frames.to_vec(),
    };
    let mut flows: Vec<Vec<[f64; 2]>> = Vec::new();
    let sensor = Sensor::new(&chip)?;
    sensor.run(&mut received.iter(), Request::all(), &mut |frame, seen| {
        // The flow of a frame is the chip's output at the next one.
        let circuit = outputs
            .iter()
            .flat_map(|net| &recording.grid(net)[frame + 1]);
        let model = seen.flow.vx.values().iter().chain(seen.flow.vy.values());
        let pairs = circuit.zip(model).map(|(it, &model)| [it.re, model.into()]);
        flows.push(pairs.collect());
        Ok(())
    })?;
    // Transistors lag by about half a frame, so they are judged on their mean over the frames.
    let span = if chip.has_transistors() { FLOWS } else { 1 };
    let errors = flows[waking..].chunks(span).map(relative_difference);
    let error = errors.fold(
        0.0,
        |worst: f64, it| if it.is_nan() || it > worst { it } else { worst },
    );
    let what = "time: the whole chip's velocity against the sensor's";
    let check = Check::new("chip_velocity", what, error, tolerance, chip.array());
    session.verification.add(check);
    Ok(())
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
