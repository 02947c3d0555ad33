//! From rows of pin voltages to whole scans.
//!
//! The rows may be one for each conversion, or a simulator's waveform. Either way, a pixel's sample
//! is the last row before the address or a clock changes.

use crate::circuit::transistor::scanned::CLOCKS;
use crate::circuit::transistor::scanned::bench::saved_pins;
use crate::circuit::transistor::select::address;
use crate::{Chip, Error, Plane, Result};

/// A logic pin is between its levels if it is more than this fraction of the supply from both.
const MARGIN: f64 = 0.1;
/// The address may rest on so many pixels between two scans.
const IDLE_PIXELS: usize = 2;

/// What the clocks say that the chip was doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Reset,
    Zero,
    Grey,
    Sight,
}

/// The output pins at every pixel.
pub(super) struct Scan<'a> {
    pub kind: Kind,
    /// When it ended, and when the chip was last blind, in seconds.
    pub time: f64,
    pub last_blind: Option<f64>,
    pub pins: &'a mut [Plane],
}

pub(super) type Take<'a> = dyn FnMut(Scan<'_>) -> Result<()> + 'a;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct State {
    clocks: [bool; 3],
    pixel: [usize; 2],
}

pub(super) struct Scanner {
    /// The clocks, the address bits and the outputs, as a row has them.
    pub names: Vec<String>,
    bits: [usize; 2],
    supply: f64,
    /// The newest row whose logic is clean: its state, its time and its outputs.
    newest: Option<(State, f64)>,
    outputs: Vec<f64>,
    last_blind: Option<f64>,
    /// The scan so far.
    clocks: [bool; 3],
    is_seen: Vec<bool>,
    seen: usize,
    pins: Vec<Plane>,
    /// When each scan that was left unfinished stopped.
    pub unfinished: Vec<f64>,
}

impl Scanner {
    pub fn new(chip: &Chip) -> Result<Self> {
        let array = chip.array();
        Ok(Self {
            names: saved_pins(chip),
            bits: [
                address("", array.columns).len(),
                address("", array.rows).len(),
            ],
            supply: chip.rails(&chip.kit()?).0.0,
            newest: None,
            outputs: Vec::new(),
            last_blind: None,
            clocks: [false; 3],
            is_seen: vec![false; array.pixels()],
            seen: 0,
            pins: vec![Plane::new(array.columns, array.rows); chip.filters().count()],
            unfinished: Vec::new(),
        })
    }

    /// In volts, or as 0 and 1; none during an edge.
    fn level(&self, value: f64) -> Option<bool> {
        let is_high = value == 1.0 || value >= (1.0 - MARGIN) * self.supply;
        (is_high || value <= MARGIN * self.supply).then_some(is_high)
    }

    fn state(&self, logic: &[f64]) -> Option<State> {
        let (clocks, bits) = logic.split_at(CLOCKS.len());
        let number = |bits: &[f64]| {
            bits.iter()
                .rev()
                .try_fold(0, |sum, &bit| Some(2 * sum + usize::from(self.level(bit)?)))
        };
        let (column, row) = bits.split_at(self.bits[0]);
        Some(State {
            clocks: [
                self.level(clocks[0])?,
                self.level(clocks[1])?,
                self.level(clocks[2])?,
            ],
            pixel: [number(column)?, number(row)?],
        })
    }

    /// Takes the value of each of its `names` at a time.
    pub fn push(&mut self, time: f64, row: &[f64], take: &mut Take<'_>) -> Result<()> {
        if let Some(column) = row.iter().position(|value| !value.is_finite()) {
            return Err(Error::input(format!(
                "{} is not a finite number",
                self.names[column]
            )));
        }
        if !time.is_finite() || self.newest.is_some_and(|(_, last)| time < last) {
            return Err(Error::input(format!(
                "the time goes back, or is not finite, at {time} s"
            )));
        }
        let (logic, outputs) = row.split_at(CLOCKS.len() + self.bits[0] + self.bits[1]);
        let Some(state) = self.state(logic) else {
            return Ok(());
        };
        let (size, [x, y]) = (self.pins[0].size(), state.pixel);
        if x >= size.0 || y >= size.1 {
            let cause = format!(
                "column {x} of row {y} is outside an array of {} x {}",
                size.0, size.1
            );
            return Err(Error::input(cause).with_help("give the chip's own array.size"));
        }
        if self.newest.is_some_and(|(last, _)| last != state) {
            self.sample(take)?;
        }
        if !(state.clocks[0] && state.clocks[1]) {
            self.last_blind = Some(time);
        }
        self.newest = Some((state, time));
        outputs.clone_into(&mut self.outputs);
        Ok(())
    }

    /// After the last row.
    pub fn finish(&mut self, take: &mut Take<'_>) -> Result<()> {
        self.sample(take)?;
        let time = self.newest.take().map_or(0.0, |(_, time)| time);
        self.abandon(time);
        Ok(())
    }

    fn abandon(&mut self, time: f64) {
        self.unfinished
            .extend((self.seen > IDLE_PIXELS).then_some(time));
        self.restart();
    }

    fn restart(&mut self) {
        if self.seen > 0 {
            self.is_seen.fill(false);
            self.seen = 0;
        }
    }

    /// Adds the newest row to the scan, and hands that over if it is whole.
    fn sample(&mut self, take: &mut Take<'_>) -> Result<()> {
        let Some((
            State {
                clocks,
                pixel: [x, y],
            },
            time,
        )) = self.newest
        else {
            return Ok(());
        };
        let index = y * self.pins[0].width() + x;
        if clocks != self.clocks || self.is_seen[index] {
            self.abandon(time);
        }
        (self.clocks, self.is_seen[index], self.seen) = (clocks, true, self.seen + 1);
        for (pin, &volts) in self.pins.iter_mut().zip(&self.outputs) {
            pin[(x, y)] = volts as f32;
        }
        if self.seen < self.is_seen.len() {
            return Ok(());
        }
        self.restart();
        take(Scan {
            kind: match clocks {
                [_, _, false] => Kind::Reset,
                [false, _, _] => Kind::Zero,
                [_, false, _] => Kind::Grey,
                _ => Kind::Sight,
            },
            time,
            last_blind: self.last_blind,
            pins: &mut self.pins,
        })
    }
}
