//! The same frames through the whole chip's netlist and through the sensor.

use super::session::{Session, Subject};
use super::{Verification, VerifyOptions};
use crate::circuit::transistor::DARK;
use crate::circuit::{Scope, bench};
use crate::engine::{Engine, EngineKind};
use crate::export::Light;
use crate::sensor::Sensor;
use crate::spec::{keys, units::Volts};
use crate::{Chip, Flow, FlowModel, Plane, Request, Result, Warning};

/// The most flows that are compared.
const FLOWS: usize = 3;
/// How many frames transistors are given first, to come out of their auto-zero and settle.
const WAKING: usize = 8;

/// The frames that both sides see, and what the model makes of them.
pub(crate) struct Trial {
    pub chip: Chip,
    frames: Vec<Plane>,
    /// The flows that are compared, which are the last.
    pub model: Vec<Flow>,
}

impl Trial {
    /// How many frames make a full trial of this chip.
    pub fn length(chip: &Chip) -> usize {
        waking(chip) + FLOWS + 1
    }

    /// `frames` are two or more, of the chip's size. Transistors wake on the first if there are few.
    pub fn new(chip: &Chip, mut frames: Vec<Plane>) -> Result<Self> {
        let mut chip = chip.clone();
        if chip.is_scanned() {
            // The netlist's transistors match, or have draws of their own.
            chip = chip.matched()?;
        } else if chip.mismatch().is_some() {
            // No netlist has noise.
            let quiet = chip.with(keys::mismatch::NOISE, Volts(0.0))?;
            chip = quiet.with(keys::mismatch::NOISE_FACTOR, 0.0)?;
        }
        let flows = FLOWS.min(frames.len().saturating_sub(1));
        while (1..=waking(&chip) + flows).contains(&frames.len()) {
            frames.insert(0, frames[0].clone());
        }
        // Receptors of transistors are logarithmic, whatever the spec says.
        let is_modelled = chip.is_scanned() || chip.logarithm().is_some();
        let received: Vec<Plane> = if chip.has_transistors() && !is_modelled {
            frames.iter().map(|it| it.map(logarithm)).collect()
        } else {
            frames.clone()
        };
        let mut model = Vec::new();
        Sensor::bare(&chip)?.run(&mut received.iter(), Request::all(), &mut |frame, seen| {
            if frame + 1 + flows >= frames.len() {
                model.push(seen.flow.clone());
            }
            Ok(())
        })?;
        Ok(Self {
            chip,
            frames,
            model,
        })
    }

    /// How many frames the two sides see.
    pub fn frames(&self) -> usize {
        self.frames.len()
    }

    /// The generated netlist's flows, outside any verification.
    pub fn simulate(&self, engine: &dyn Engine) -> Result<(Vec<Flow>, Vec<Warning>)> {
        let options = VerifyOptions {
            scope: Scope::Chip,
            ..VerifyOptions::default()
        };
        let notes = Verification::new(EngineKind::Custom, engine.name());
        let mut session = Session::open(&self.chip, engine, &options, notes)?;
        session.light = Light::Frames(self.frames.clone());
        let flows = self.circuit(&mut session, Subject::Generated, bench::STEPS)?;
        Ok((flows, session.verification.warnings))
    }

    /// The netlist's counterpart of each of the model's flows, with `steps` steps in a frame.
    pub(super) fn circuit(
        &self,
        session: &mut Session<'_>,
        subject: Subject,
        steps: usize,
    ) -> Result<Vec<Flow>> {
        let (chip, count) = (&self.chip, self.frames.len());
        if chip.is_scanned() {
            let mut flows = session.decode(chip, &self.frames)?;
            return Ok(flows.split_off(flows.len().saturating_sub(self.model.len())));
        }
        let outputs = ["vx", "vy"].map(String::from);
        let recording = session.simulate((chip, Scope::Chip, subject), &outputs, |netlist| {
            bench::transient(chip, count, steps, netlist);
            bench::drive_frames(chip, Scope::Chip, &self.frames, netlist)
        })?;
        let recording = recording.require_frames(count)?;
        let flow = |frame: usize| {
            let [vx, vy] = outputs.each_ref().map(|net| {
                let volts = recording.grid(net)[frame].iter().map(|it| it.re as f32);
                Plane::from_values(chip.array().columns, chip.array().rows, volts.collect())
            });
            Flow { vx, vy }
        };
        // The flow of a frame is the chip's output at the next one.
        Ok((count - self.model.len()..count).map(flow).collect())
    }

    /// What either side is judged on: each of its flows or, since transistors lag by about half a
    /// frame, the mean of them.
    pub fn readings(&self, flows: &[Flow]) -> Vec<Flow> {
        if !self.chip.has_transistors() {
            return flows.to_vec();
        }
        vec![mean_flow(flows)]
    }
}

/// Of one or more flows, pixel by pixel.
pub(crate) fn mean_flow(flows: &[Flow]) -> Flow {
    let (columns, rows) = flows.first().map_or((0, 0), Flow::size);
    let [vx, vy] = [0, 1].map(|part| {
        Plane::from_fn(columns, rows, |x, y| {
            flows.iter().map(|it| it.at(x, y)[part]).sum::<f32>() / flows.len() as f32
        })
    });
    Flow { vx, vy }
}

fn waking(chip: &Chip) -> usize {
    if chip.has_transistors() && !chip.is_scanned() {
        WAKING
    } else {
        0
    }
}

/// The rms difference of two flows, and the rms speed of the second, in pixels a frame.
pub(crate) fn rms_difference(circuit: &Flow, model: &Flow) -> [f64; 2] {
    let apart = |a: &Plane, b: &Plane| {
        Plane::from_fn(a.width(), a.height(), |x, y| a[(x, y)] - b[(x, y)]).rms()
    };
    [
        apart(&circuit.vx, &model.vx).hypot(apart(&circuit.vy, &model.vy)),
        model.vx.rms().hypot(model.vy.rms()),
    ]
}

/// The middle of a plane, of at most this size.
pub(crate) fn middle(plane: &Plane, [columns, rows]: [usize; 2]) -> Plane {
    let (columns, rows) = (columns.min(plane.width()), rows.min(plane.height()));
    let (left, top) = ((plane.width() - columns) / 2, (plane.height() - rows) / 2);
    Plane::from_fn(columns, rows, |x, y| plane[(left + x, top + y)])
}

/// The same of a flow.
pub(crate) fn middle_flow(flow: &Flow, size: [usize; 2]) -> Flow {
    let [vx, vy] = [&flow.vx, &flow.vy].map(|part| middle(part, size));
    Flow { vx, vy }
}

/// What a logarithmic photoreceptor makes of light.
fn logarithm(light: f32) -> f32 {
    (light + DARK as f32).ln()
}
