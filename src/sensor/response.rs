//! The receptors' logarithmic response, and their adaptation to the light around them.

use super::kernels::pixelwise;
use super::kernels::simd::{larger, logarithm};
use super::receptors::fade;
use super::sheets::SheetChain;
use crate::design::retina::Logarithm;
use crate::{Chip, Plane};

pub(super) struct Response {
    dark: f32,
    surround: Option<SheetChain>,
}

impl Response {
    /// None if the chip's receptors are linear.
    pub fn of(chip: &Chip) -> Option<Self> {
        let Logarithm { dark, surround } = chip.logarithm()?;
        let size = (chip.array.columns, chip.array.rows);
        Some(Self {
            dark: *dark as f32,
            surround: (!surround.is_empty()).then(|| SheetChain::smoothing(size, surround)),
        })
    }

    /// The response to a small change of the light, as a fraction of itself, at its local mean.
    pub fn slope(&self) -> f32 {
        1.0 / (1.0 + self.dark)
    }

    /// Sets `response`, which has the size of `light`.
    pub fn apply(&self, light: &Plane, response: &mut Plane) {
        let (dark, floor) = (self.dark, Logarithm::FLOOR as f32);
        let scale = 1.0 / (1.0 + dark);
        let Some(surround) = &self.surround else {
            return pixelwise::map(
                [light],
                [response],
                #[inline(always)]
                |[light]| [logarithm((larger(light, 0.0) + dark) * scale)],
            );
        };
        // The sheets' error goes with their input: taken from the darkest pixel up, it is nothing in
        // even light.
        let least = surround.apply_above_least(light, response);
        pixelwise::update(
            [light],
            [response],
            #[inline(always)]
            |[light], [mean]| {
                let ratio = (larger(light, 0.0) + floor) / (larger(mean + least, 0.0) + floor);
                [logarithm((ratio + dark) * scale)]
            },
        );
    }
}

/// The response between two frames: the light fades evenly from one to the next, so it does not.
#[derive(Clone, Copy)]
pub(crate) struct Bend<'a> {
    response: &'a Response,
    light: [&'a Plane; 2],
}

impl<'a> Bend<'a> {
    pub(super) fn new(response: &'a Response, light: [&'a Plane; 2]) -> Self {
        Self { response, light }
    }

    /// Sets `response` at this fraction of the way. `spare` has its size.
    pub fn at(&self, fraction: f32, response: &mut Plane, spare: &mut Plane) {
        fade(self.light, fraction, spare);
        self.response.apply(spare, response);
    }
}
