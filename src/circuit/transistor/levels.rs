//! The gains that bring an ordinary scene to the right size at the bank and at the squarers.
//!
//! A chip's gains are set by its biases, and cannot follow the scene as the behavioural sensor's do.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::Chip;
use crate::analysis::{Frequency, exact_gain};
use crate::design::Bank;

/// The rms of the logarithm of an ordinary scene's light.
const CONTRAST: f64 = 1.0 / 3.0;
/// Its 1/f spectrum is blurred by this many pixels, and levels off below this many cycles a pixel.
const BLUR: f64 = 0.5;
const LOWEST_FREQUENCY: f64 = 1.0 / 64.0;
/// More gain in the retina would let its offsets fill the bank's linear range.
const MOST_RETINA_GAIN: f64 = 4.0;
/// An amplifier with more would be loaded by its OTAs' own output conductance.
const MOST_GAIN: f64 = 25.0;

/// The voltage gains before and after one bank.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Levels {
    pub retina: f64,
    pub amplifier: f64,
}

impl Levels {
    /// For OTAs that saturate at Vs = 2 n kT/q. The retina brings three times the rms to the swing,
    /// and the amplifier brings three times that of the busiest channel to Vs.
    pub fn of(chip: &Chip, bank: &Bank, saturation: f64) -> Self {
        let receptor = CONTRAST * saturation / 2.0;
        let contrast = receptor * passed(chip, bank, |_, _| Complex64::ONE);
        let wanted = (chip.circuit().rms() / contrast).clamp(0.5, MOST_RETINA_GAIN);
        let retina = chip.process().retina_gain.unwrap_or(wanted);

        let filter = &bank.filters()[0];
        let [vx, vy] = filter.tuning().velocity;
        let busiest = passed(chip, bank, |fx, fy| {
            let moving = |speed: f64| Frequency::new(fx, fy, -speed * (fx * vx + fy * vy));
            // A difference from the reference grows with the velocity's from the filter's own.
            match bank.reference() {
                Some(sheet) => exact_gain(sheet, moving(-0.5)) - exact_gain(filter, moving(-0.5)),
                None => exact_gain(filter, moving(1.0)),
            }
        });
        let amplifier = (saturation / (3.0 * retina * receptor * busiest)).clamp(1.0, MOST_GAIN);
        Self { retina, amplifier }
    }
}

/// The rms of an ordinary scene after the bank's retina and `gain(fx, fy)`, over its rms before.
fn passed(chip: &Chip, bank: &Bank, gain: impl Fn(f64, f64) -> Complex64) -> f64 {
    const SIDE: usize = 64;
    let frequency = |index: usize| (index as f64 + 0.5) / SIDE as f64 - 0.5;
    let (mut before, mut after) = (0.0, 0.0);
    for index in 0..SIDE * SIDE / 2 {
        let (fx, fy) = (frequency(index % SIDE), frequency(index / SIDE));
        let f = fx.hypot(fy);
        let amplitude = (-2.0 * (PI * BLUR * f).powi(2)).exp() / f.max(LOWEST_FREQUENCY);
        // A line sees one row of the scene.
        let fy = if chip.array().is_line { 0.0 } else { fy };
        let laplacian = 4.0 - 2.0 * (TAU * fx).cos() - 2.0 * (TAU * fy).cos();
        let sheet = |gamma: &f64| 1.0 / (1.0 + gamma * laplacian);
        let centre: f64 = bank.retina.photoreceptors.iter().map(sheet).product();
        let surround = bank.retina.horizontal.as_ref().map_or(0.0, sheet);
        before += amplitude.powi(2);
        after += (amplitude * centre * (1.0 - surround) * gain(fx, fy)).norm_sqr();
    }
    (after / before).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Spec;
    use crate::sensor::bank_inputs;
    use crate::stimulus::{Kind, Stimulus};

    #[test]
    fn the_fraction_that_the_retina_passes_is_that_of_a_texture_through_the_sensor() {
        let chip = Chip::design(&Spec::load("five").unwrap()).unwrap();
        let chip = chip.resized(128, 128).unwrap();
        let texture = Stimulus::new(Kind::Texture).size(128, 128).frames(2);
        let frames = texture.scene().unwrap().frames();
        let inputs = bank_inputs(&chip, &frames).unwrap();
        let before = frames[0].map(|light| light - 0.5).rms();
        let measured = inputs.signals[0][0].rms() / inputs.gains[0] / before;
        let expected = passed(&chip, &chip.banks()[0], |_, _| Complex64::ONE);
        assert!(
            (measured / expected - 1.0).abs() < 0.15,
            "{measured} {expected}"
        );
    }
}
