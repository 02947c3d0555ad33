//! EXP and SFFM, which are not made of lines and sines.

use std::f64::consts::TAU;

use super::Transient;
use super::source::or_default;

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

/// A sine whose phase another sine modulates.
#[derive(Debug)]
pub(super) struct Modulated {
    pub offset: f64,
    pub amplitude: f64,
    carrier: f64,
    index: f64,
    signal: f64,
    delay: f64,
    signal_phase: f64,
    carrier_phase: f64,
}

impl Modulated {
    pub fn new(arguments: [f64; 8]) -> Self {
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
        Self {
            offset,
            amplitude,
            carrier,
            index,
            signal,
            delay,
            signal_phase: signal_phase.to_radians(),
            carrier_phase: carrier_phase.to_radians(),
        }
    }

    /// The value at `time`, and the first corner after `time + slack`.
    pub fn at(&self, time: f64, slack: f64) -> (f64, f64) {
        let turn = TAU * (time - self.delay).max(0.0);
        let modulation = self.index * (turn * self.signal + self.signal_phase).sin();
        let phase = turn * self.carrier + self.carrier_phase + modulation;
        let corner = Some(self.delay).filter(|&delay| delay > time + slack);
        let value = self.offset + self.amplitude * phase.sin();
        (value, corner.unwrap_or(f64::INFINITY))
    }

    pub fn highest_frequency(&self) -> f64 {
        self.carrier.abs() + (self.index.abs() + 1.0) * self.signal.abs()
    }
}
