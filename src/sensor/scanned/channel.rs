//! One filter of a scanned chip, with its amplifier, squarer, integrator and source follower.

use super::sheet::Sheet;
use crate::design::Filter;
use crate::design::light::ELECTRON;
use crate::design::mismatch::{Mismatch, THERMAL_ENERGY};
use crate::design::scanned::{
    FEEDBACK_FARADS, INTEGRATOR_FARADS, NOMINAL_SATURATION, PEDESTAL_VOLTS, Pixel,
};
use crate::sensor::kernels::pixelwise::{map_slices, update_slices};
use crate::sensor::kernels::simd::larger;
use crate::{Chip, Plane};

/// An output pin's voltage in reset, and the lowest that it reaches.
const RESET_VOLTS: f64 = 0.72;
const LOWEST_VOLTS: f32 = 0.1;

/// The terms that a trapezoidal step adds to a filter's equation.
#[derive(Debug, Clone, Copy)]
pub(super) struct Charges {
    /// 2 τ / h, with the amplifier's input capacitor.
    pub load: f64,
    /// The same for that capacitor alone, whose far end follows the reference.
    coupling: f64,
}

impl Charges {
    /// For filters whose speed is `pace` times the designed one.
    pub fn new(chip: &Chip, pixel: &Pixel, pace: f64, substeps: usize) -> Self {
        let own = 2.0 * substeps as f64 * chip.banks[0].filters[0].tau / pace;
        let followed = pixel.channel_gain / (1.0 + pixel.channel_gain);
        let farads = followed * pixel.channel_gain * FEEDBACK_FARADS;
        let coupling = own * farads / chip.circuit.capacitance.0;
        Self {
            load: own + coupling,
            coupling,
        }
    }
}

pub(super) struct Channel {
    sheet: Sheet,
    charges: [f32; 2],
    /// What the last sub-step hands to the next, and the current that the present one is given.
    carried: Vec<f32>,
    drive: Vec<f32>,
    /// From volts at the filter to the squarer's input, over Vs.
    gain: f32,
    noise: f32,
    /// At the filter's output: the squarer's offset, less what auto-zero sampled.
    offsets: Vec<f32>,
    squarer_gains: Vec<f32>,
    pedestal: f32,
    /// The squarer's current over its pedestal, summed over the sub-steps since the reset.
    sums: Vec<f32>,
    /// At the pin: each pixel's reset level, and how far a pedestal takes it down.
    resets: Vec<f32>,
    falls: Vec<f32>,
}

impl Channel {
    pub fn new(
        (chip, pixel, filter): (&Chip, &Pixel, &Filter),
        mismatch: &Mismatch,
        charges: Charges,
        line_error: &dyn Fn(f64) -> f64,
    ) -> Self {
        let (array, figures, draws) = (&chip.array, &mismatch.pixel, mismatch.draws(filter));
        let [integrators, followers] = ["integrator", "follower"]
            .map(|stage| mismatch.draws_for(&format!("{stage}{}", filter.name)));
        let sheet = Sheet::new((filter, array), mismatch, charges.load, line_error);
        let fall = PEDESTAL_VOLTS * figures.scanner_gain;
        let saturation = mismatch.saturation.unwrap_or(NOMINAL_SATURATION);
        Self {
            charges: [charges.load, charges.coupling].map(|it| it as f32),
            carried: sheet.offsets.clone(),
            drive: vec![0.0; array.pixels()],
            sheet,
            gain: (figures.closed_loop(pixel.channel_gain) / saturation) as f32,
            noise: mismatch.noise as f32,
            offsets: super::each(array, |x, y| draws.squarer(x, y).offset),
            squarer_gains: super::each(array, |x, y| {
                figures.squarer_gain * draws.squarer(x, y).gain
            }),
            pedestal: figures.pedestal as f32,
            sums: vec![0.0; array.pixels()],
            resets: super::each(array, |x, y| {
                RESET_VOLTS + figures.scanner_offset * followers.normal(x, y)
            }),
            falls: super::each(array, |x, y| {
                fall * (figures.integrator * integrators.normal(x, y)).exp()
            }),
        }
    }

    pub fn volts(&self) -> &[f32] {
        self.sheet.volts()
    }

    /// Moves the filter on by a sub-step.
    pub fn step(&mut self, input: &[f32], reference: &[f32]) {
        let [load, coupling] = self.charges;
        map_slices(
            [&self.carried, reference],
            [&mut self.drive],
            #[inline(always)]
            |[carried, reference]| [carried + coupling * reference],
        );
        self.sheet.step(input, Some(&self.drive));
        update_slices(
            [self.sheet.volts(), reference, &self.sheet.offsets],
            [&mut self.carried],
            #[inline(always)]
            |[s, reference, offset], [carried]| {
                [2.0 * (load * s - coupling * reference + offset) - carried]
            },
        );
    }

    /// Takes the present difference from the reference as no signal.
    pub fn zero(&mut self, reference: &[f32]) {
        for ((offset, reference), s) in self
            .offsets
            .iter_mut()
            .zip(reference)
            .zip(self.sheet.volts())
        {
            *offset -= reference - s;
        }
    }

    pub fn reset(&mut self) {
        self.sums.fill(0.0);
    }

    /// Adds the squarer's present current. Its outer branches take y / (y + (1 - p) / p) of the
    /// tail's, where y = cosh² x and p is the pedestal.
    pub fn integrate(&mut self, reference: &[f32], drift: f32, normals: &[f32]) {
        let (gain, noise, pedestal) = (self.gain, self.noise, self.pedestal);
        update_slices(
            [
                reference,
                self.sheet.volts(),
                &self.offsets,
                &self.squarer_gains,
                normals,
            ],
            [&mut self.sums],
            #[inline(always)]
            |[reference, s, offset, squarer, normal], [sum]| {
                let x = gain * (reference - s + offset + noise * normal) + drift;
                let square = x * x;
                let rise = squarer * square * (1.0 + square * (1.0 / 3.0 + square * (2.0 / 45.0)));
                [sum + (1.0 + rise) / (1.0 + pedestal * rise)]
            },
        );
    }

    /// The pin's voltage for each pixel after `substeps` of them, with the noise of the integrator's
    /// reset and of the electrons that it has counted.
    pub fn scan(&self, substeps: usize, normals: Option<&[f32]>, pin: &mut Plane) {
        let per_substep = 1.0 / substeps as f32;
        let is_noisy = f64::from(u8::from(normals.is_some()));
        let variance =
            |volts_squared: f64| (is_noisy * volts_squared / PEDESTAL_VOLTS.powi(2)) as f32;
        let thermal = variance(THERMAL_ENERGY / INTEGRATOR_FARADS);
        let shot = variance(ELECTRON * PEDESTAL_VOLTS / INTEGRATOR_FARADS);
        map_slices(
            [
                &self.sums,
                &self.resets,
                &self.falls,
                normals.unwrap_or(&self.falls),
            ],
            [pin.values_mut()],
            #[inline(always)]
            |[sum, reset, fall, normal]| {
                let pedestals = sum * per_substep;
                let noise = normal * (thermal + shot * pedestals).sqrt();
                [larger(reset - fall * (pedestals + noise), LOWEST_VOLTS)]
            },
        );
    }
}
