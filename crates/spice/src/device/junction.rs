//! The physics of a pn junction, as SPICE has it, for diodes and level 1 transistors.

use crate::{Result, bail};

const ZERO_CELSIUS: f64 = 273.15;
/// Boltzmann's constant over the electron's charge, in volts a kelvin.
const VOLTS_PER_KELVIN: f64 = 8.617_330_3e-5;
/// SPICE refers potentials to 27 °C.
const REFERENCE: Temperature = Temperature(300.15);
/// The thermal expansion of a junction's capacitance, a kelvin.
const EXPANSION: f64 = 4e-4;
/// Above this many amperes an exponential goes on as a line, so that it stays finite.
const HUGE_CURRENT: f64 = 1e6;
const MAX_EXPONENT: f64 = 300.0;

/// In kelvins.
#[derive(Debug, Clone, Copy)]
pub(super) struct Temperature(pub f64);

impl Temperature {
    pub fn of_celsius(celsius: f64) -> Result<Self> {
        if !(celsius > -ZERO_CELSIUS && celsius.is_finite()) {
            bail!("{celsius} °C is not a temperature");
        }
        Ok(Self(celsius + ZERO_CELSIUS))
    }

    pub fn celsius(self) -> f64 {
        self.0 - ZERO_CELSIUS
    }

    pub fn thermal_voltage(self) -> f64 {
        VOLTS_PER_KELVIN * self.0
    }

    /// Of silicon, in volts.
    pub fn band_gap(self) -> f64 {
        1.16 - 7.02e-4 * self.0 * self.0 / (self.0 + 1108.0)
    }

    /// What a built-in potential becomes here, that is `volts` at `nominal`.
    pub fn potential(self, volts: f64, nominal: Self) -> f64 {
        let ratio = self.0 / nominal.0;
        (volts - nominal.band_gap()) * ratio + self.band_gap()
            - 3.0 * self.thermal_voltage() * ratio.ln()
    }
}

/// What flows through and is stored in a junction, from anode to cathode.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Junction {
    pub current: f64,
    pub conductance: f64,
    pub charge: f64,
    pub capacitance: f64,
}

/// `saturation * (exp(volts / efold) - 1)`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Exponential {
    pub saturation: f64,
    pub efold: f64,
    max_exponent: f64,
}

impl Exponential {
    pub fn new(saturation: f64, efold: f64) -> Self {
        let max_exponent = (HUGE_CURRENT / saturation).ln().clamp(0.0, MAX_EXPONENT);
        Self {
            saturation,
            efold,
            max_exponent,
        }
    }

    /// The current and the conductance.
    pub fn at(&self, volts: f64) -> (f64, f64) {
        let exponent = volts / self.efold;
        let held = exponent.min(self.max_exponent);
        let grown = held.exp_m1();
        let current = self.saturation * (grown + (grown + 1.0) * (exponent - held));
        (current, self.saturation * (grown + 1.0) / self.efold)
    }

    /// Where a Newton step may go: above the knee, only as far as gives the current that the
    /// tangent promised.
    pub fn limited(&self, from: f64, to: f64) -> f64 {
        let knee = self.efold * (self.efold / (std::f64::consts::SQRT_2 * self.saturation)).ln();
        let start = from.max(0.0);
        if to <= knee || to - start <= 2.0 * self.efold {
            return to;
        }
        start + self.efold * ((to - start) / self.efold).ln_1p()
    }
}

/// The charge of a depletion layer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Depletion {
    /// At 0 V.
    pub capacitance: f64,
    pub potential: f64,
    pub grading: f64,
    /// Above this fraction of the potential, the capacitance rises as a line.
    pub linear_from: f64,
}

impl Depletion {
    /// The layer at `temperature`, that is this one at `nominal`.
    pub fn heated(self, temperature: Temperature, nominal: Temperature) -> Result<Self> {
        let potential = |at: Temperature| at.potential(self.potential, nominal);
        let growth = |at: Temperature| {
            let widening = potential(at) / potential(REFERENCE) - 1.0;
            1.0 + self.grading * (EXPANSION * (at.0 - REFERENCE.0) - widening)
        };
        if self.capacitance == 0.0 {
            return Ok(self);
        }
        if potential(temperature) <= 0.0 {
            bail!("its junction has no built-in potential left at this temperature");
        }
        Ok(Self {
            capacitance: self.capacitance * growth(temperature) / growth(nominal),
            potential: potential(temperature),
            ..self
        })
    }

    /// The charge and the capacitance.
    pub fn at(&self, volts: f64) -> (f64, f64) {
        if self.capacitance == 0.0 {
            return (0.0, 0.0);
        }
        let held = volts.min(self.linear_from * self.potential);
        let (left, beyond) = (self.potential - held, volts - held);
        let capacitance = self.capacitance * (left / self.potential).powf(-self.grading);
        let charge =
            (self.capacitance * self.potential - capacitance * left) / (1.0 - self.grading);
        let rise = capacitance * self.grading / left * beyond;
        (
            charge + (capacitance + 0.5 * rise) * beyond,
            capacitance + rise,
        )
    }
}
