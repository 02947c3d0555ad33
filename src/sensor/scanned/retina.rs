//! A scanned chip's retina: from the receptors' currents to the bank's input.

use super::sheet::{Sheet, Tanh, leak};
use crate::design::mismatch::{Branch, Mismatch};
use crate::design::scanned::{NOMINAL_SATURATION, Pixel};
use crate::design::{Array, Filter, Gains};
use crate::sensor::kernels::pixelwise::map_slices;
use crate::sensor::kernels::simd::logarithm;
use crate::{Chip, Plane};

pub(super) struct Retina {
    slope: f32,
    /// The logarithm of each receptor's sensitivity.
    sensitivities: Vec<f32>,
    /// The receptors' voltages.
    photo: Vec<f32>,
    cones: Vec<Sheet>,
    horizontal: Sheet,
    /// What the amplifier multiplies the centre by, to match the horizontal cells' loss.
    balance: f32,
    gain: f32,
    /// The amplifier's output for no input, the limiter's offset, and what auto-zero leaves.
    offsets: Vec<f32>,
    residues: Vec<f32>,
    limiter: Tanh,
    limits: Vec<f32>,
    /// The current from the limiter, and the common mode that its load follows.
    limited: Vec<f32>,
    common_mode: Vec<f32>,
    bipolar: Vec<Sheet>,
}

fn resistive(name: String, gamma: f64, array: &Array) -> Filter {
    let even = Gains { a: 1.0, b: 1.0 };
    Filter {
        name,
        ..Filter::new(gamma, 0.0, even, (!array.is_line).then_some(even))
    }
}

impl Retina {
    pub fn new(chip: &Chip, pixel: &Pixel, mismatch: &Mismatch) -> Self {
        let (array, sheets, figures) = (&chip.array, &chip.banks[0].retina, &mismatch.pixel);
        let sheet = |filter: &Filter| Sheet::new((filter, array), mismatch, 0.0, &|_| 1.0);
        let chain = |stem: &str, gammas: &[f64]| -> Vec<Sheet> {
            let sheet = |(index, &gamma)| sheet(&resistive(format!("{stem}{index}"), gamma, array));
            gammas.iter().enumerate().map(sheet).collect()
        };
        let limiter = mismatch.draws_for("limiter");
        let limiter = |x, y| limiter.transconductor(Branch::Input, x, y);
        let (receptors, amplifiers) =
            (mismatch.draws_for("receptor"), mismatch.draws_for("retina"));
        let horizontal = resistive(
            "horizontal".into(),
            sheets.horizontal.unwrap_or_default(),
            array,
        );
        let gain = figures.closed_loop(pixel.retina_gain);
        let zeros = vec![0.0; array.pixels()];
        Self {
            slope: figures.receptor_slope as f32,
            sensitivities: super::each(array, |x, y| figures.receptor * receptors.normal(x, y)),
            photo: zeros.clone(),
            cones: chain("cone", &sheets.photoreceptors),
            horizontal: sheet(&horizontal),
            balance: ((1.0 + leak(&horizontal, mismatch)).recip() + figures.even_gain / gain)
                as f32,
            gain: gain as f32,
            offsets: super::each(array, |x, y| limiter(x, y).offset),
            residues: super::each(array, |x, y| {
                figures.retina_residue * amplifiers.normal(x, y)
            }),
            limiter: Tanh::new(mismatch.saturation.or(Some(NOMINAL_SATURATION))),
            limits: super::each(array, |x, y| pixel.limit * limiter(x, y).gain),
            limited: zeros.clone(),
            common_mode: zeros,
            bipolar: chain("bipolar", &pixel.bipolar),
        }
    }

    /// The bank's input.
    pub fn output(&self) -> &[f32] {
        self.bipolar[self.bipolar.len() - 1].volts()
    }

    /// Settles with the receptors joined, and the amplifier's output held at rest.
    pub fn zero(&mut self) {
        self.photo.fill(0.0);
        self.spread(Sheet::settle);
        let centre = self.cones.last().map_or(&self.photo[..], Sheet::volts);
        for ((offset, centre), surround) in self
            .offsets
            .iter_mut()
            .zip(centre)
            .zip(self.horizontal.volts())
        {
            *offset -= self.gain * (self.balance * centre - surround);
        }
        self.limit(Sheet::settle);
    }

    /// Lets go of the amplifier, and settles with the receptors still joined.
    pub fn release(&mut self) {
        kinetina_base::simd::add_scaled(&mut self.offsets, 1.0, &self.residues);
        self.limit(Sheet::settle);
    }

    /// Takes the receptors' `currents`, by one `method` of [`Sheet`].
    pub fn see(&mut self, currents: &Plane, method: Method) {
        let slope = self.slope;
        map_slices(
            [currents.values(), &self.sensitivities],
            [&mut self.photo],
            #[inline(always)]
            |[current, sensitivity]| [slope * (logarithm(2.0 * current) + sensitivity)],
        );
        self.spread(method);
        self.limit(method);
    }

    fn spread(&mut self, method: Method) {
        let centre = through(&mut self.cones, &self.photo, method);
        method(&mut self.horizontal, centre, None);
    }

    fn limit(&mut self, method: Method) {
        let centre = self.cones.last().map_or(&self.photo[..], Sheet::volts);
        let (gain, balance, limiter) = (self.gain, self.balance, self.limiter);
        let (first, later) = self.bipolar.split_at_mut(1);
        map_slices(
            [
                centre,
                self.horizontal.volts(),
                &self.offsets,
                &self.limits,
                &first[0].offsets,
            ],
            [&mut self.limited],
            #[inline(always)]
            |[centre, surround, offset, limit, own]| {
                [limit * limiter.of(gain * (balance * centre - surround) + offset) + own]
            },
        );
        method(&mut first[0], &self.common_mode, Some(&self.limited));
        through(later, first[0].volts(), method);
    }
}

/// [`Sheet::step`] or [`Sheet::settle`].
pub(super) type Method = fn(&mut Sheet, &[f32], Option<&[f32]>);

fn through<'a>(sheets: &'a mut [Sheet], mut signal: &'a [f32], method: Method) -> &'a [f32] {
    for sheet in sheets {
        method(sheet, signal, None);
        signal = sheet.volts();
    }
    signal
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_logarithm_and_tanh_are_the_true_ones() {
        for step in -4000..4000 {
            let x = step as f32 / 400.0;
            assert!((logarithm(x.exp()) - x).abs() < 4e-6, "{x}");
            let found = Tanh::new(Some(0.07)).of(0.07 * x) / 0.07;
            assert!((found - x.tanh()).abs() < 0.02, "{x}");
        }
    }
}
