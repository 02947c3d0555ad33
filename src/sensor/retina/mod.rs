//! The retina: a band-pass in space and time, and the gain that brings its output to the swing.

mod stepped;

use super::kernels::pixelwise;
use super::response::Bend;
use super::sheets::SheetChain;
use crate::design::{Bank, retina};
use crate::{Chip, Plane, Result};
use stepped::Stepped;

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
