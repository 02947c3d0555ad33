//! EXP and SFFM, which are not made of lines and sines.

use std::f64::consts::TAU;

use super::Transient;
use super::or_default;
use crate::{Result, bail};

/// SPICE's arguments in order. A time of 0 means the default.
#[derive(Debug)]
pub(super) struct Exponential(pub [f64; 6]);

impl Exponential {
    /// The value at `time`, and the first corner after `time + slack`.
    pub fn at(&self, time: f64, slack: f64, run: &Transient) -> (f64, f64) {
        let [first, second, leaves, rise, returns, fall] = self.0;
        let [leaves, rise, fall] = [leaves, rise, fall].map(|it| or_default(it, run.step));
        let returns = or_default(returns, leaves + run.step);
        let settled = |since: f64, constant: f64| -(-(time - since).max(0.0) / constant).exp_m1();
        let way = match time > leaves {
            true => settled(leaves, rise) - settled(returns, fall),
            false => 0.0,
        };
        let corners = [leaves, returns].into_iter();
        let corner = corners.filter(|&corner| corner > time + slack);
        let value = first + (second - first) * way;
        (value, corner.fold(f64::INFINITY, f64::min))
    }
}

/// A sine whose phase another sine modulates, as a V has it in ngspice 46: 0 until its delay.
#[derive(Debug)]
pub(super) struct Modulated {
    offset: f64,
    amplitude: f64,
    carrier: f64,
    index: f64,
    signal: f64,
    delay: f64,
    signal_phase: f64,
    carrier_phase: f64,
}

impl Modulated {
    pub fn new(arguments: [f64; 8]) -> Result<Self> {
        let [
            offset,
            amplitude,
            carrier,
            index,
            signal,
            delay,
            signal_phase,
            carrier_phase,
        ] = arguments;
        // The versions of ngspice differ in what they put for a frequency of 0.
        if carrier <= 0.0 || signal <= 0.0 {
            bail!("an SFFM's frequencies must be above 0");
        }
        Ok(Self {
            offset,
            amplitude,
            carrier,
            index: index.clamp(0.0, carrier / signal),
            signal,
            delay,
            signal_phase: signal_phase.to_radians(),
            carrier_phase: carrier_phase.to_radians(),
        })
    }

    /// The value at `time`, and the first corner after `time + slack`.
    pub fn at(&self, time: f64, slack: f64) -> (f64, f64) {
        if self.delay > 0.0 && time + slack < self.delay {
            return (0.0, self.delay);
        }
        let turn = TAU * (time - self.delay).max(0.0);
        let modulation = self.index * (turn * self.signal + self.signal_phase).sin();
        let phase = turn * self.carrier + self.carrier_phase + modulation;
        (self.offset + self.amplitude * phase.sin(), f64::INFINITY)
    }

    pub fn levels(&self) -> Vec<f64> {
        let peaks = [self.offset - self.amplitude, self.offset + self.amplitude];
        peaks
            .into_iter()
            .chain((self.delay > 0.0).then_some(0.0))
            .collect()
    }

    pub fn highest_frequency(&self) -> f64 {
        self.carrier + (self.index + 1.0) * self.signal
    }
}
