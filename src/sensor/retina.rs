//! The retina: a band-pass in space, and the gain that brings its output to the circuit's swing.

use super::kernels::pixelwise;
use super::sheets::SheetChain;
use crate::design::Bank;
use crate::{Chip, Plane};

/// A retina's output below this fraction of the frame's brightness is rounding, not contrast.
const BLANK: f64 = 1e-5;

pub(crate) struct Retina {
    sheets: SheetChain,
    /// The rms voltage that the gain aims at: a third of the swing.
    level: f64,
    gain: Option<f64>,
}

impl Retina {
    pub fn new(chip: &Chip, bank: &Bank) -> Self {
        Self {
            sheets: SheetChain::retina((chip.array.columns, chip.array.rows), &bank.retina),
            level: chip.circuit.rms(),
            gain: None,
        }
    }

    /// Volts out for each unit of light. The first frame with any contrast fixes it.
    pub fn gain(&self) -> Option<f64> {
        self.gain
    }

    /// Takes another retina's gain in place of finding its own.
    pub fn share_gain(&mut self, gain: Option<f64>) {
        self.gain = gain;
    }

    /// Sets `signal` to the bank's input for this frame, in volts.
    pub fn see(&mut self, frame: &Plane, signal: &mut Plane) {
        self.sheets.apply(frame, signal);
        if self.gain.is_none() {
            let contrast = signal.rms();
            self.gain = (contrast > BLANK * frame.rms()).then(|| self.level / contrast);
        }
        let gain = self.gain.unwrap_or(0.0) as f32;
        pixelwise::update(
            [],
            [signal],
            #[inline(always)]
            |[], [signal]| [signal * gain],
        );
    }
}
