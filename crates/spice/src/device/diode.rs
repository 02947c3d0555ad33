//! The SPICE diode.

use super::junction::{Depletion, Exponential, Junction, Temperature};
use super::parameters::{Parameters, unsupported};
use crate::Result;
use crate::reader::{DeviceOptions, DiodeKind};

/// After the model's own come those of noise, and vendors' ratings, which change nothing here.
const KNOWN: &str = "level is js n tt cjo cj0 cj vj pb m mj fc bv vb vrb var ibv ib nbv eg xti tnom tref rs \
    kf af iave ipk irms vpk vp diss mfg type fv_max bv_max id_max pd_max te_max";
const IDLE_AT_ZERO: &str = "isr ikf ik ikr jsw isw cjp cjsw trs trs1 trs2 tbv1 tbv2 tcv tikf";
/// Below this many e-folds of reverse bias, the current nears saturation as a cube.
const REVERSE_EFOLDS: f64 = 3.0;
const BREAKDOWN_ITERATIONS: usize = 25;

#[derive(Debug, Clone)]
pub(crate) struct Diode {
    conduction: Exponential,
    /// The reverse voltage at which breakdown begins, and how its current grows from there.
    breakdown: Option<(f64, Exponential)>,
    depletion: Depletion,
    transit_time: f64,
    gmin: f64,
}

impl Diode {
    pub(super) fn new(kind: &DiodeKind, options: &DeviceOptions) -> Result<Self> {
        let card = Parameters(&kind.card.settings);
        card.allow_only(KNOWN, IDLE_AT_ZERO)?;
        if let Some(level) = card.get("level").filter(|&level| level != 1.0) {
            return Err(unsupported(format!("a diode of level {level}")));
        }
        let temperature = Temperature::of_celsius(kind.celsius)?;
        let nominal = Temperature::of_celsius(card.or("tnom tref", options.nominal_celsius))?;
        let (ratio, thermal) = (temperature.0 / nominal.0, temperature.thermal_voltage());
        let emission = card.positive("n", 1.0)?;
        let heating =
            (ratio - 1.0) * card.or("eg", 1.11) / thermal + card.or("xti", 3.0) * ratio.ln();
        let saturation = card.positive("is js", 1e-14)? * kind.area * (heating / emission).exp();
        let breakdown = match card.get("bv vb vrb var") {
            Some(_) => {
                let efold = card.positive("nbv", emission)? * thermal;
                let growth = Exponential::new(saturation, efold);
                let rated = card.positive("bv vb vrb var", 0.0)?;
                let current = card.not_negative("ibv ib", 1e-3)?;
                Some((onset(rated, current, &growth, thermal), growth))
            }
            None => None,
        };
        let depletion = Depletion {
            capacitance: card.not_negative("cjo cj0 cj", 0.0)? * kind.area,
            potential: card.positive("vj pb", 1.0)?,
            grading: card.fraction("m mj", 0.5)?,
            linear_from: card.fraction("fc", 0.5)?,
        };
        Ok(Self {
            conduction: Exponential::new(saturation, emission * thermal),
            breakdown,
            depletion: depletion.heated(temperature, nominal)?,
            transit_time: card.not_negative("tt", 0.0)?,
            gmin: options.gmin,
        })
    }

    /// With the deck's `gmin`.
    pub fn evaluate(&self, volts: f64) -> Junction {
        let Exponential {
            saturation, efold, ..
        } = self.conduction;
        let (mut current, mut conductance) = if volts >= -REVERSE_EFOLDS * efold {
            self.conduction.at(volts)
        } else {
            let cube = (REVERSE_EFOLDS * efold / (volts * std::f64::consts::E)).powi(3);
            (-saturation * (1.0 + cube), 3.0 * saturation * cube / volts)
        };
        if let Some((onset, growth)) = self.breakdown.filter(|&(onset, _)| volts < -onset) {
            let (reverse, slope) = growth.at(-volts - onset);
            current -= reverse;
            conductance += slope;
        }
        let (charge, capacitance) = self.depletion.at(volts);
        Junction {
            current: current + self.gmin * volts,
            conductance: conductance + self.gmin,
            charge: charge + self.transit_time * current,
            capacitance: capacitance + self.transit_time * conductance,
        }
    }

    /// How far one Newton step may take the junction's voltage, in conduction and in breakdown.
    pub fn limited(&self, from: f64, to: f64) -> f64 {
        match self.breakdown {
            Some((onset, growth)) if to < -onset => {
                let beyond = -to - onset;
                let allowed = growth.limited(-from - onset, beyond);
                // Callers compare the result with `to`, so it is not rounded.
                if allowed == beyond {
                    to
                } else {
                    -onset - allowed
                }
            }
            _ => self.conduction.limited(from, to),
        }
    }
}

/// Where breakdown has to begin, to give `current` at the `rated` voltage.
fn onset(rated: f64, current: f64, growth: &Exponential, thermal: f64) -> f64 {
    let multiple = current / growth.saturation;
    if multiple < rated / thermal {
        return rated;
    }
    let better = |onset: f64, _| rated - growth.efold * (multiple + 1.0 - onset / thermal).ln();
    (0..BREAKDOWN_ITERATIONS).fold(0.0, better)
}
