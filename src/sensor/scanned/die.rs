//! One scanned chip as it was fabricated, from the light to the voltages on its pins.

use rayon::prelude::*;

use super::channel::{Channel, Charges};
use super::retina::{Method, Retina};
use super::sheet::{Sheet, contraction};
use crate::design::mismatch::{Mismatch, normal};
use crate::design::scanned::{NOMINAL_SATURATION, Pixel};
use crate::sensor::front::Stages;
use crate::sensor::noise::Noise;
use crate::sensor::receptors::{Interval, Receptors, SUBSTEPS};
use crate::{Chip, Error, FrameSource, Plane, Result};

const MOST_SUBSTEPS: usize = 512;
/// How many of their time constants the filters take to come to rest, and the most sub-steps.
const SETTLING: (f64, usize) = (8.0, 4096);
/// Fewer pixels than this are not worth another thread.
const LEAST_SHARED: usize = 2048;

pub(super) struct Die {
    substeps: usize,
    settling_steps: usize,
    interval: Interval,
    receptors: Receptors,
    core: Core,
}

/// All that follows the receptors.
struct Core {
    retina: Retina,
    reference: Sheet,
    channels: Vec<Channel>,
    noise: Noise,
    is_noisy: bool,
    /// How far the squarers' inputs drift in a frame, over Vs.
    droop: f32,
}

/// The fewest that follow the flicker, and that keep each filter's step accurate and quick to solve.
fn substeps(chip: &Chip, pixel: &Pixel, pace: f64) -> Result<usize> {
    let least = chip.receptor().map_or(1, |it| it.least_substeps());
    let is_enough = |&count: &usize| {
        let load = Charges::new(chip, pixel, pace, count).load;
        load >= 1.0
            && chip
                .filters()
                .all(|filter| contraction(filter, load) <= 0.5)
    };
    (least.max(SUBSTEPS)..=MOST_SUBSTEPS)
        .find(is_enough)
        .ok_or_else(|| {
            let cause =
                format!("these filters need more than {MOST_SUBSTEPS} sub-steps in a frame");
            Error::input(cause).with_help("raise filter.dbx, or bring filter.dv nearer filter.v0")
        })
}

impl Die {
    /// Just after an auto-zero, with its receptors still joined. They are at rest on `frame`.
    pub fn zeroed(chip: &Chip, pixel: &Pixel, frame: &Plane) -> Result<Self> {
        let mismatch: Mismatch = chip.mismatch().unwrap_or_default();
        let (figures, bank) = (&mismatch.pixel, &chip.banks[0]);
        let pace = figures.speed * (figures.ladder * normal(mismatch.seed, "ladder")).exp();
        let substeps = substeps(chip, pixel, pace)?;
        let charges = Charges::new(chip, pixel, pace, substeps);
        let line_error = |stem: &str, weight: f64| {
            (figures.bias * normal(mismatch.seed, &format!("{stem}{weight:.6}"))).exp()
        };
        let channel = |filter| {
            let shared = |weight| line_error("bank", weight);
            Channel::new((chip, pixel, filter), &mismatch, charges, &shared)
        };
        let reference = (&bank.filters[0].reference(), &chip.array);
        let saturation = mismatch.saturation.unwrap_or(NOMINAL_SATURATION);
        let mut die = Self {
            substeps,
            settling_steps: ((SETTLING.0 * charges.load / 2.0) as usize).clamp(8, SETTLING.1),
            interval: Interval::new(frame),
            receptors: Receptors::settled(chip, frame, substeps),
            core: Core {
                retina: Retina::new(chip, pixel, &mismatch),
                reference: Sheet::new(reference, &mismatch, 0.0, &|it| line_error("reference", it)),
                channels: bank.filters.par_iter().map(channel).collect(),
                noise: Noise::new(mismatch.seed, chip.array.pixels()),
                is_noisy: mismatch.noise > 0.0,
                droop: (figures.droop * chip.circuit.frame.0 / saturation) as f32,
            },
        };
        die.core.retina.zero();
        die.settle_bank();
        let Core {
            channels,
            reference,
            retina,
            ..
        } = &mut die.core;
        channels
            .iter_mut()
            .for_each(|it| it.zero(reference.volts()));
        retina.release();
        die.settle_bank();
        Ok(die)
    }

    fn settle_bank(&mut self) {
        let Core {
            channels,
            reference,
            retina,
            ..
        } = &mut self.core;
        reference.settle(retina.output(), None);
        let (input, reference, steps) = (retina.output(), reference.volts(), self.settling_steps);
        let settle =
            |channel: &mut Channel| (0..steps).for_each(|_| channel.step(input, reference));
        channels.par_iter_mut().for_each(settle);
    }

    /// Integrates for a frame with the receptors joined.
    pub fn see_grey(&mut self) {
        self.reset();
        let Core {
            channels,
            reference,
            noise,
            ..
        } = &mut self.core;
        for channel in channels {
            (0..self.substeps)
                .for_each(|_| channel.integrate(reference.volts(), 0.0, noise.plane()));
        }
    }

    /// Parts the receptors, and comes to rest on the first frame.
    pub fn wake(&mut self) {
        self.core
            .retina
            .see(&self.receptors.currents, Sheet::settle as Method);
        self.settle_bank();
    }

    pub fn reset(&mut self) {
        self.core.channels.iter_mut().for_each(Channel::reset);
    }

    /// Integrates up to the `frame` that `source` has just given, `age` frames after an auto-zero.
    pub fn see(&mut self, frame: &Plane, source: &dyn FrameSource, age: usize) {
        self.reset();
        let Self {
            interval,
            receptors,
            core,
            ..
        } = self;
        interval.cross((frame, source), self.substeps, |now| {
            receptors.step(now);
            core.retina.see(&receptors.currents, Sheet::step);
            core.reference.step(core.retina.output(), None);
            core.step_bank(age as f32);
        });
    }

    /// The voltage on each output pin, for each pixel.
    pub fn scan(&mut self, pins: &mut [Plane]) {
        let Core {
            channels,
            noise,
            is_noisy,
            ..
        } = &mut self.core;
        for (channel, pin) in channels.iter().zip(pins) {
            channel.scan(self.substeps, is_noisy.then(|| noise.plane()), pin);
        }
    }

    pub fn record(&self, chip: &Chip, stages: &mut Stages) {
        let plane =
            |volts: &[f32]| Plane::from_values(chip.array.columns, chip.array.rows, volts.into());
        stages.push(("retina".into(), plane(self.core.retina.output())));
        let nodes = self.core.channels.iter().map(Channel::volts);
        for (filter, volts) in chip
            .lattices()
            .zip(nodes.chain([self.core.reference.volts()]))
        {
            stages.push((format!("filter_{}", filter.name), plane(volts)));
        }
    }
}

impl Core {
    fn step_bank(&mut self, age: f32) {
        let (input, reference, drift) = (
            self.retina.output(),
            self.reference.volts(),
            self.droop * age,
        );
        let normals: Vec<&[f32]> = self.noise.planes(self.channels.len()).collect();
        let step = |(channel, normals): (&mut Channel, &[f32])| {
            channel.step(input, reference);
            channel.integrate(reference, drift, normals);
        };
        if input.len() < LEAST_SHARED {
            self.channels.iter_mut().zip(normals).for_each(step);
        } else {
            self.channels.par_iter_mut().zip(normals).for_each(step);
        }
    }
}
