//! The retina: a band-pass in space and time, and the gain that brings its output to the swing.

use std::mem::swap;

use super::kernels::pixelwise;
use super::lattice::{Lattice, Reading};
use super::receptors::fade;
use super::response::Bend;
use super::sheets::SheetChain;
use crate::design::{Bank, Filter, Gains, retina};
use crate::spec::Boundary;
use crate::{Chip, Plane, Result};

/// A retina's output below this fraction of the frame's brightness is rounding, not contrast.
const BLANK: f64 = 1e-5;
/// The sub-steps in a frame of a retina with memory, whose output is not linear between frames.
const SUBSTEPS: usize = 16;

pub(crate) struct Retina {
    sheets: Sheets,
    /// The rms voltage that the gain aims at: a third of the swing.
    level: f64,
    /// The least brightness that [`BLANK`] is a fraction of: a logarithm's even light is 0.
    least_brightness: f64,
    gain: Option<f64>,
    adaptation: Option<Adaptation>,
}

enum Sheets {
    Resistive(SheetChain),
    Stepped(Box<Stepped>),
}

/// A sheet with its input and its nodes at the last sub-step.
struct Sheet {
    lattice: Lattice,
    input: Plane,
    nodes: Plane,
    spare: Plane,
}

/// A retina's sheets, a sub-step at a time.
struct Stepped {
    photoreceptors: Vec<Sheet>,
    horizontal: Option<Sheet>,
    /// The fraction of its output that is subtracted.
    share: f32,
    /// The last frame, once there is one, and the light at a sub-step.
    frame: Option<Plane>,
    light: Plane,
}

/// The output's mean square, through one pole.
struct Adaptation {
    /// In sub-steps.
    tau: f64,
    /// At the last sub-step: the mean square, and the pole's output.
    last: Option<[f64; 2]>,
}

impl Retina {
    pub fn new(chip: &Chip, bank: &Bank) -> Result<Self> {
        let (retina, size) = (&bank.retina, (chip.array.columns, chip.array.rows));
        // A logarithm's slight bend between frames matters only where every error is magnified.
        let is_small = super::room_for_motion(size) < 1.0 && !chip.has_pyramid();
        let is_bent = is_small && chip.logarithm().is_some();
        Ok(Self {
            sheets: match retina.has_memory() || is_bent {
                true => Sheets::Stepped(Box::new(Stepped::new(chip, retina)?)),
                false => Sheets::Resistive(SheetChain::retina(size, retina)),
            },
            level: chip.circuit.rms(),
            least_brightness: chip.logarithm().map_or(0.0, |_| 1.0),
            gain: None,
            adaptation: retina.gain_tau.map(|tau| Adaptation {
                tau: tau * SUBSTEPS as f64,
                last: None,
            }),
        })
    }

    /// How many equal sub-steps make a frame. Its output is taken as linear within each.
    pub fn substeps(&self) -> usize {
        match self.sheets {
            Sheets::Resistive(_) => 1,
            Sheets::Stepped(_) => SUBSTEPS,
        }
    }

    /// Volts out for each unit of the receptors' response. Unless it adapts, the first frame with
    /// any contrast fixes it.
    pub fn gain(&self) -> Option<f64> {
        self.gain
    }

    /// Takes another retina's gain in place of finding its own.
    pub fn share_gain(&mut self, gain: Option<f64>) {
        (self.gain, self.adaptation) = (gain, None);
    }

    /// Sets `signals` to the bank's input in volts, at the last so many sub-steps up to this frame.
    /// It starts at rest on the first. Without a `bend`, each frame fades evenly into the next.
    pub fn see(&mut self, frame: &Plane, bend: Option<Bend>, signals: &mut [Plane]) {
        let Self {
            sheets, adaptation, ..
        } = self;
        let mut gains = [None; SUBSTEPS];
        match sheets {
            Sheets::Resistive(sheets) => sheets.apply(frame, &mut signals[0]),
            Sheets::Stepped(sheets) => {
                for step in 1..=SUBSTEPS {
                    let index = (step + signals.len()).saturating_sub(SUBSTEPS + 1);
                    sheets.step((frame, bend), step, &mut signals[index]);
                    let rms = adaptation.as_mut().map(|it| it.follow(&signals[index]));
                    gains[index] = rms.map(|rms| self.level / rms);
                }
            }
        }
        self.gain = gains[signals.len() - 1].or(self.gain).or_else(|| {
            let contrast = signals[signals.len() - 1].rms();
            let brightness = frame.rms().max(self.least_brightness);
            (contrast > BLANK * brightness).then(|| self.level / contrast)
        });
        for (signal, gain) in signals.iter_mut().zip(gains) {
            let gain = gain.or(self.gain).unwrap_or(0.0) as f32;
            pixelwise::update(
                [],
                [signal],
                #[inline(always)]
                |[], [signal]| [signal * gain],
            );
        }
    }
}

impl Sheet {
    fn new(chip: &Chip, gamma: f64, tau: f64) -> Result<Self> {
        let (size, even) = (
            (chip.array.columns, chip.array.rows),
            Gains { a: 1.0, b: 1.0 },
        );
        let vertical = (!chip.array.is_line).then_some(even);
        let filter = Filter::new(gamma, tau * SUBSTEPS as f64, even, vertical);
        let reading = Reading {
            size,
            boundary: Boundary::Mirror,
            instant: 1.0,
            signal: 0.1,
            passband: None,
        };
        let too_wide = |_| {
            let cause = format!(
                "a retinal sheet with γ = {gamma} is too wide to be stepped in time at {} x {}",
                size.0, size.1
            );
            let error = chip.spec().document().error_at("retina", cause);
            error.with_help("lower its γ, or use fewer pixels")
        };
        let plane = || Plane::new(size.0, size.1);
        Ok(Self {
            lattice: Lattice::new(&filter, reading).map_err(too_wide)?,
            input: plane(),
            nodes: plane(),
            spare: plane(),
        })
    }

    fn step(&mut self, input: &Plane, is_resting: bool) -> &Plane {
        swap(&mut self.nodes, &mut self.spare);
        let inputs = [&self.input, &self.input, input];
        match is_resting {
            true => self.lattice.settle(input, &mut self.nodes),
            false => self.lattice.step(&self.spare, inputs, &mut self.nodes),
        }
        pixelwise::copy(input, &mut self.input);
        &self.nodes
    }
}

impl Stepped {
    fn new(chip: &Chip, retina: &retina::Retina) -> Result<Self> {
        let photoreceptor = |&gamma| Sheet::new(chip, gamma, retina.photoreceptor_tau);
        // A sheet with a leak is one without, scaled in every way by this.
        let share = 1.0 / (1.0 + retina.horizontal_leak);
        let horizontal = |gamma| Sheet::new(chip, gamma * share, retina.horizontal_tau * share);
        let photoreceptors = retina.photoreceptors.iter().map(photoreceptor);
        Ok(Self {
            photoreceptors: photoreceptors.collect::<Result<_>>()?,
            horizontal: retina.horizontal.map(horizontal).transpose()?,
            share: share as f32,
            frame: None,
            light: Plane::new(chip.array.columns, chip.array.rows),
        })
    }

    /// Sets `output` at the end of sub-step number `step`, from 1, on the way to `frame`.
    fn step(&mut self, (frame, bend): (&Plane, Option<Bend>), step: usize, output: &mut Plane) {
        let (is_resting, start) = (self.frame.is_none(), self.frame.as_ref().unwrap_or(frame));
        let fraction = step as f32 / SUBSTEPS as f32;
        match bend {
            Some(bend) => bend.at(fraction, &mut self.light, output),
            None => fade([start, frame], fraction, &mut self.light),
        }
        let (mut photo, share) = (&self.light, self.share);
        for sheet in &mut self.photoreceptors {
            photo = sheet.step(photo, is_resting);
        }
        match &mut self.horizontal {
            Some(sheet) => pixelwise::map(
                [photo, sheet.step(photo, is_resting)],
                [output],
                #[inline(always)]
                |[photo, horizontal]| [photo - share * horizontal],
            ),
            None => pixelwise::copy(photo, output),
        }
        if step == SUBSTEPS {
            pixelwise::copy(frame, self.frame.get_or_insert_default());
        }
    }
}

impl Adaptation {
    /// The rms that the gain makes up for, once `signal` has ended a sub-step.
    fn follow(&mut self, signal: &Plane) -> f64 {
        let square = signal.rms().powi(2);
        let [before, held] = self.last.unwrap_or([square; 2]);
        // Exact for a mean square that is linear within the sub-step.
        let (lag, kept) = (self.tau * (square - before), (-1.0 / self.tau).exp());
        let held = square - lag + (held - before + lag) * kept;
        self.last = Some([square, held]);
        (held.max(0.0) + retina::Retina::FAINTEST.powi(2)).sqrt()
    }
}
