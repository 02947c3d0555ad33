//! A scanned chip as it is built, with the converter and the software after its pins.
//!
//! ```text
//! light -> receptors -> retina -> bank -> amplifiers -> squarers -> integrators -> pins
//!       -> converter -> calibration -> decoder -> flow
//! ```
//!
//! [`decode`](crate::decode) takes a circuit's samples through the same calibration and decoder.

mod calibration;
mod channel;
mod converter;
mod die;
mod retina;
mod sheet;
mod speeds;
#[cfg(test)]
mod tests;

use super::Pipeline;
use super::front::Stages;
pub(crate) use super::null::Decoder;
use super::response::Bend;
use crate::design::Array;
use crate::design::scanned::Pixel;
use crate::{Chip, Estimate, FrameSource, Plane, Result};
pub(crate) use calibration::Calibration;
pub(crate) use converter::Digitiser;
use die::Die;
pub(crate) use speeds::SpeedMap;

pub(super) struct Scanned {
    chip: Chip,
    die: Die,
    digitiser: Digitiser,
    calibration: Calibration,
    decoder: Decoder,
    /// Whether the decoder has its map of speeds, which depends on how the scene is shown.
    has_speeds: bool,
    /// The newest scan.
    pins: Vec<Plane>,
    /// The frames since the last auto-zero and the frame after it.
    age: usize,
    /// The frames of each cycle that see, and those of the whole cycle.
    cycle: [usize; 2],
}

/// A value for each pixel, row after row.
fn each(array: &Array, value: impl Fn(usize, usize) -> f64) -> Vec<f32> {
    let nodes = 0..array.pixels();
    nodes
        .map(|node| value(node % array.columns, node / array.columns) as f32)
        .collect()
}

impl Scanned {
    /// Zeroed, calibrated, and at rest on `frame`.
    pub fn settled(chip: &Chip, frame: &Plane) -> Result<Self> {
        let decoder = Decoder::new(chip, SpeedMap::IDENTITY)?;
        let pixel: &Pixel = chip.require_pixel()?;
        super::imperfect::check_size(chip)?;
        let mut sensor = Self {
            chip: chip.clone(),
            die: Die::zeroed(chip, pixel, frame)?,
            digitiser: Digitiser::new(chip, pixel.converter),
            calibration: Calibration::default(),
            decoder,
            has_speeds: false,
            pins: vec![Plane::new(frame.width(), frame.height()); chip.filters().count()],
            age: 0,
            cycle: [pixel.zero_period - pixel.blind_frames(), pixel.zero_period],
        };
        for _ in 0..pixel.converter.calibration_scans {
            sensor.scan();
            sensor.calibration.reset.add(&sensor.pins);
        }
        for _ in 0..pixel.converter.calibration_scans {
            sensor.die.see_grey();
            sensor.scan();
            sensor.calibration.grey.add(&sensor.pins);
        }
        sensor.die.wake();
        Ok(sensor)
    }

    fn scan(&mut self) {
        self.die.scan(&mut self.pins);
        self.digitiser.convert(&mut self.pins);
    }

    /// As after an auto-zero.
    fn restart(&mut self) {
        self.age = 0;
        self.decoder.forget();
    }

    fn is_blind(&self) -> bool {
        self.age > self.cycle[0]
    }
}

impl Pipeline for Scanned {
    fn follow(&mut self, frame: &Plane, source: &dyn FrameSource, _: Option<Bend>) -> Result<()> {
        if !std::mem::replace(&mut self.has_speeds, true) {
            self.decoder.speeds =
                SpeedMap::of(&self.chip, source.between(1.0, &mut frame.clone()))?;
        }
        if self.age == self.cycle[1] {
            self.restart();
        }
        self.age += 1;
        self.die.see(frame, source, self.age);
        if !self.is_blind() {
            self.scan();
            self.calibration.apply(&mut self.pins);
            self.decoder.take(&mut self.pins);
        }
        Ok(())
    }

    fn read(&mut self, estimate: &mut Estimate) -> Result<()> {
        self.decoder.read(estimate);
        if self.is_blind() {
            estimate.confidence.values_mut().fill(0.0);
        }
        Ok(())
    }

    fn components(&self, pixel: [usize; 2]) -> Vec<[f64; 2]> {
        self.decoder.components(pixel)
    }

    fn record(&self, stages: &mut Stages) {
        self.die.record(&self.chip, stages);
        for (filter, energy) in self.chip.filters().zip(&self.pins) {
            stages.push((format!("null_{}", filter.name), energy.clone()));
        }
        self.decoder.record(stages);
    }
}
