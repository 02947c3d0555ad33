//! The analogue-to-digital converter on the output pins.

use crate::design::scanned::Converter;
use crate::sensor::kernels::pixelwise::update_slices;
use crate::sensor::kernels::simd::{larger, smaller};
use crate::sensor::noise::Noise;
use crate::{Chip, Plane};

pub(crate) struct Digitiser {
    converter: Converter,
    noise: Noise,
}

impl Digitiser {
    pub fn new(chip: &Chip, converter: Converter) -> Self {
        let noise = Noise::new(chip.seed().rotate_left(32), chip.array.pixels());
        Self { converter, noise }
    }

    /// Replaces each voltage by that of its code.
    pub fn convert(&mut self, pins: &mut [Plane]) {
        let Converter {
            step, range, noise, ..
        } = self.converter;
        let [step, top, noise] = [step, range - step, noise].map(|it| it as f32);
        for pin in pins {
            update_slices(
                [self.noise.plane()],
                [pin.values_mut()],
                #[inline(always)]
                |[normal], [volts]| {
                    let clipped = smaller(larger(volts + noise * normal, 0.0), top);
                    [(clipped / step).round_ties_even() * step]
                },
            );
        }
    }
}
