//! The part of the job that shows a crop of the clip to the whole chip's netlist.

use std::time::Duration;

use super::watch::Crop;
use crate::circuit::{self, Scope};
use crate::engine::{EngineKind, EngineOptions};
use crate::evaluate::score;
use crate::report::{CircuitFlow, Components, Motion, Report};
use crate::verify::trial::{Trial, middle_flow, rms_difference};
use crate::{Chip, Error, ErrorKind, Result, Warning, bail};

/// The most columns of a line and of a sheet, which take a few seconds in ideal components.
const IDEAL_SIDE: [usize; 2] = [128, 32];
/// The same in transistors.
const TRANSISTOR_SIDE: [usize; 2] = [16, 4];
/// For a circuit that the simulator struggles with. The rest of the report must not wait for it.
const TIME_LIMIT: Duration = Duration::from_secs(60);
/// Below this rms speed, in pixels a frame, a scene is too still to divide by.
const STILL: f64 = 1e-3;

/// How much of a clip the chip's netlist is to see: no more than the spec's own array.
pub(super) fn crop(chip: &Chip) -> Crop {
    let array = chip.array();
    let side = match chip.has_transistors() {
        true => TRANSISTOR_SIDE[array.axes() - 1],
        false => IDEAL_SIDE[array.axes() - 1],
    };
    Crop {
        size: [array.columns.min(side), array.rows.min(side)],
        frames: Trial::length(chip),
    }
}

/// Adds the circuit's flow to `report`, or else the reason that there is none.
pub(super) fn run(report: &mut Report) -> Result<()> {
    let detail = match simulate(report.chip.as_ref(), report.motion.as_ref()) {
        Ok((flow, warnings)) => {
            report.warn(&warnings);
            report.circuit_flow.insert(flow).summary()
        }
        Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
        Err(error) => format!("Not simulated: {}.", error.message()),
    };
    report.find(CircuitFlow::FINDING, None, detail);
    Ok(())
}

fn simulate(chip: Option<&Chip>, motion: Option<&Motion>) -> Result<(CircuitFlow, Vec<Warning>)> {
    let chip = chip.ok_or_else(|| Error::input("a comparison model has no circuit"))?;
    let frames = motion.map_or(&[][..], |motion| &motion.glimpse.crops);
    let size = frames
        .first()
        .map_or(crop(chip).size, |it| it.size().into());
    let chip = &chip.resized(size[0], size[1])?;
    circuit::check(chip, Scope::Chip)?;
    let Some(motion) = motion.filter(|_| frames.len() > 1) else {
        bail!("there are no frames to show it");
    };
    let mut options = EngineOptions::default();
    options.time_limit = Some(TIME_LIMIT);
    let engine = EngineKind::Builtin.open(&options)?;
    let trial = Trial::new(chip, frames.to_vec())?;
    let (flows, warnings) = trial.simulate(&*engine)?;
    let [circuit, model] = [&flows, &trial.model].map(|flows| trial.readings(flows).pop());
    let Some((circuit, model)) = circuit.zip(model) else {
        bail!("the frames gave no flow");
    };
    let [difference, speed] = rms_difference(&circuit, &model);
    if !difference.is_finite() {
        bail!("these frames are outside the range of light that the circuit takes");
    }
    let truth = motion.truth.as_ref().map(|truth| middle_flow(truth, size));
    // The truth may be unknown all over the crop.
    let scored = |flow| truth.as_ref().and_then(|truth| score(flow, truth).ok());
    let flow = CircuitFlow {
        engine: engine.name().into(),
        components: match chip.mismatch() {
            _ if chip.has_transistors() => Components::Transistors,
            Some(_) => Components::Mismatched,
            None => Components::Ideal,
        },
        size,
        origin: [0, 1].map(|axis| (motion.size[axis] - size[axis]) / 2),
        frames: trial.frames(),
        difference,
        relative_difference: (speed > STILL).then_some(difference / speed),
        circuit_score: scored(&circuit),
        model_score: scored(&model),
        circuit,
        model,
        truth,
    };
    Ok((flow, warnings))
}
