//! The part of BSIM3v3.3 that the generic kit uses, so that it needs no ngspice.
//!
//! That is a uniformly doped channel without short- or narrow-channel shifts of its threshold,
//! series resistance or substrate current. Only values are computed; the table gives the slopes.

use std::f64::consts::PI;

use super::bench::{Bench, Bias, Flowing, NUDGE, Resting, Subject};
use crate::Result;
use crate::device::junction::{Depletion, Temperature};
use crate::device::parameters::Parameters;
use crate::device::polarity;

/// A card has to set all of these, and may set only those of noise besides.
const POSITIVE: &str = "tox nch xj u0 k1 nfactor eta0 dsub pclm pdiblc2";
const NOT_NEGATIVE: &str = "cgso cgdo cj cjsw js jsw";
const SIGNED: &str = "vth0 voff kt1 ute";
const ZERO: &str = "k2 k3 nlx dvt0 cdsc etab pdiblc1 kt2";
const OTHERS: &str = "level version capmod tnom noimod kf af ef";

// BSIM3's own roundings of the physical constants.
const OXIDE_PERMITTIVITY: f64 = 3.453_133e-11;
const SILICON_PERMITTIVITY: f64 = 1.035_94e-10;
const ELECTRON_CHARGE: f64 = 1.602_19e-19;
const VOLTS_PER_KELVIN: f64 = 8.617_087e-5;

// The defaults of what the kit does not set. A pair is a value and its change with temperature.
const VSAT: [f64; 2] = [8e4, -3.3e4];
const UA: [f64; 2] = [2.25e-9, 4.31e-9];
const UB: [f64; 2] = [5.87e-19, -7.61e-18];
const UC: [f64; 2] = [-4.65e-11, -5.6e-11];
const KETA: f64 = -0.047;
const DELTA: f64 = 0.01;
const PSCBE1: f64 = 4.24e8;
const PSCBE2: f64 = 1e-5;
const CLC: f64 = 1e-7;
const CLE: f64 = 0.6;
const MJ: f64 = 0.5;
const MJSW: f64 = 0.33;
const XTI: f64 = 3.0;
const IJTH: f64 = 0.1;
/// Of a junction with neither area nor perimeter.
const BARE_SATURATION: f64 = 1e-14;
/// The most reverse bias that the body's effect follows.
const BODY_LIMIT: f64 = 30.0;
/// How gradually the charges pass into accumulation and saturation, in volts.
const CHARGE_DELTA: f64 = 0.02;
/// Below this, BSIM3 bends `eta0` to keep it positive; and other units are meant above these.
const MIN_ETA0: f64 = 1e-4;
const MAX_U0: f64 = 1.0;
const MAX_NCH: f64 = 1e20;

pub(super) struct Bsim3 {
    width: f64,
    length: f64,
    thermal: f64,
    tox: f64,
    /// In farads a square metre.
    oxide: f64,
    phi: f64,
    /// The depletion layer's depth with no bias.
    depth: f64,
    xj: f64,
    k1: f64,
    nfactor: f64,
    voff: f64,
    pclm: f64,
    pdiblc2: f64,
    /// With no bias, at this temperature.
    threshold: f64,
    barrier_lowering: f64,
    mobility: f64,
    /// The temperature's excess over the nominal, as a part of that.
    warming: f64,
    /// The drain and the source.
    ends: [End; 2],
}

struct End {
    overlap: f64,
    saturation: f64,
    layers: [Depletion; 2],
}

/// What the voltages of the two ends decide, whatever the gate's.
struct Channel {
    across: f64,
    /// The bulk's voltage above the low end's, limited.
    body: f64,
    threshold: f64,
    slope_factor: f64,
    bulk_charge: f64,
}

impl Bsim3 {
    /// None unless this part of the model is all that the subject uses.
    pub fn of(subject: &Subject<'_>) -> Option<Self> {
        let [bin] = &subject.kind.bins[..] else {
            return None;
        };
        let (card, instance) = (
            Parameters(&bin.settings),
            Parameters(&subject.kind.instance),
        );
        let value = |name: &str| card.or(name, f64::NAN);
        let all = |names: &str, rule: fn(f64) -> bool| names.split(' ').map(value).all(rule);
        let size = |name: &str| instance.or(name, 0.0) * subject.scale;
        let known = [POSITIVE, NOT_NEGATIVE, SIGNED, ZERO, OTHERS].join(" ");
        let is_covered = card.stranger(&known, "").is_none()
            && instance.stranger("w l ad as pd ps nrd nrs", "").is_none()
            && [value("level"), value("version"), value("capmod")] == [8.0, 3.3, 2.0]
            && all(POSITIVE, |it| it > 0.0)
            && all(NOT_NEGATIVE, |it| it >= 0.0)
            && all(SIGNED, f64::is_finite)
            && all(ZERO, |it| it == 0.0)
            && value("eta0") >= MIN_ETA0
            && value("u0") <= MAX_U0
            && value("nch") <= MAX_NCH
            && size("w").min(size("l")) > 0.0;
        if !is_covered {
            return None;
        }
        let temperature = subject.temperature;
        let nominal = card
            .get("tnom")
            .map_or(Ok(subject.nominal), Temperature::of_celsius)
            .ok()?;
        let [thermal, nominal_thermal] = [temperature, nominal].map(|it| VOLTS_PER_KELVIN * it.0);
        let ratio = temperature.0 / nominal.0;
        let intrinsic = 1.45e10
            * (nominal.0 / 300.15).powf(1.5)
            * (21.556_598_1 - 0.5 * nominal.band_gap() / nominal_thermal).exp();
        let phi = 2.0 * nominal_thermal * (value("nch") / intrinsic).ln();
        let depth =
            (2.0 * SILICON_PERMITTIVITY * phi / (ELECTRON_CHARGE * value("nch") * 1e6)).sqrt();
        let (width, length, tox) = (size("w"), size("l"), value("tox"));
        let reach = (SILICON_PERMITTIVITY / OXIDE_PERMITTIVITY * tox * depth).sqrt();
        let decay = (-0.5 * value("dsub") * length / reach).exp();
        let fringe = 2.0 * OXIDE_PERMITTIVITY / PI * (0.4e-6 / tox).ln_1p();
        let heating = (nominal.band_gap() / nominal_thermal - temperature.band_gap() / thermal)
            .exp()
            * ratio.powf(XTI);
        let end = |overlap, area, perimeter| {
            let (area, perimeter) = (size(area) * subject.scale, size(perimeter));
            let layer = |capacitance, grading| Depletion {
                capacitance,
                potential: 1.0,
                grading,
                linear_from: 0.0,
            };
            End {
                overlap: (value(overlap) + fringe) * width,
                saturation: match area > 0.0 || perimeter > 0.0 {
                    true => (value("js") * area + value("jsw") * perimeter) * heating,
                    false => BARE_SATURATION,
                },
                layers: [
                    layer(value("cj") * area, MJ),
                    layer(value("cjsw") * perimeter, MJSW),
                ],
            }
        };
        Some(Self {
            width,
            length,
            thermal,
            tox,
            oxide: OXIDE_PERMITTIVITY / tox,
            phi,
            depth,
            xj: value("xj"),
            k1: value("k1"),
            nfactor: value("nfactor"),
            voff: value("voff"),
            pclm: value("pclm"),
            pdiblc2: value("pdiblc2"),
            threshold: polarity(subject.kind) * value("vth0")
                + subject.threshold_shift
                + value("kt1") * (ratio - 1.0),
            barrier_lowering: value("eta0") * decay * (1.0 + 2.0 * decay),
            mobility: value("u0") * ratio.powf(value("ute")) * subject.mobility_shift.exp(),
            warming: ratio - 1.0,
            ends: [end("cgdo", "ad", "pd"), end("cgso", "as", "ps")],
        })
    }

    fn channel(&self, bias: &Bias) -> Channel {
        let across = (bias.drain - bias.source).abs();
        let body = bias.bulk - bias.drain.min(bias.source);
        let above_limit = body + BODY_LIMIT - 0.001;
        let body = body.max(
            0.5 * (above_limit + (above_limit.powi(2) + 0.004 * BODY_LIMIT).sqrt()) - BODY_LIMIT,
        );
        let root = match body > 0.0 {
            true => self.phi.powf(1.5) / (self.phi + 0.5 * body),
            false => (self.phi - body).sqrt(),
        };
        let depth = self.depth * root / self.phi.sqrt();
        let unshared = self.length / (self.length + 2.0 * (self.xj * depth).sqrt());
        Channel {
            across,
            body,
            threshold: self.threshold + self.k1 * (root - self.phi.sqrt())
                - self.barrier_lowering * across,
            slope_factor: 1.0 + self.nfactor * SILICON_PERMITTIVITY / (depth * self.oxide),
            bulk_charge: (1.0 + 0.5 * self.k1 / root * unshared) / (1.0 + KETA * body),
        }
    }

    /// With the gate at `gate` above the low end: as it is, and with each nudge.
    fn channel_currents(&self, channel: &Channel, gate: f64) -> [f64; 3] {
        let (over, efold) = (
            gate - channel.threshold,
            2.0 * channel.slope_factor * self.thermal,
        );
        let capacitance_ratio = self.oxide * self.depth / SILICON_PERMITTIVITY;
        let weak = 2.0
            * channel.slope_factor
            * capacitance_ratio
            * ((2.0 * self.voff - over) / efold).exp();
        let drive = soft_positive(over, efold) / (1.0 + weak);
        let [plain, shifted] = [0.0, NUDGE].map(|nudge| {
            let field = (drive + 2.0 * (channel.threshold + nudge)) / self.tox;
            let slowing = field
                * (self.warmed(UA) + self.warmed(UC) * channel.body + self.warmed(UB) * field);
            // BSIM3 bends the divisor away from zero.
            self.mobility
                / if slowing >= -0.8 {
                    1.0 + slowing
                } else {
                    (0.6 + slowing) / (7.0 + 10.0 * slowing)
                }
        });
        [plain, shifted, plain * NUDGE.exp()].map(|mobility| self.current(channel, drive, mobility))
    }

    fn current(&self, channel: &Channel, drive: f64, mobility: f64) -> f64 {
        let (bulk_charge, raised) = (channel.bulk_charge, drive + 2.0 * self.thermal);
        let velocity_limit = 2.0 * self.warmed(VSAT) / mobility * self.length;
        let knee = velocity_limit * raised / (bulk_charge * velocity_limit + raised);
        let effective = soft_least(channel.across, knee, DELTA);
        let beyond = (channel.across - effective).max(0.0);
        let conductance = mobility * self.oxide * self.width / self.length
            * drive
            * (1.0 - 0.5 * bulk_charge * effective / raised)
            / (1.0 + effective / velocity_limit);

        // The Early voltages of the channel's shortening and of the barrier's lowering.
        let pinched = (3.0 * self.xj * self.tox).sqrt();
        let shortening = self.length * (bulk_charge + drive / velocity_limit) * beyond
            / (self.pclm * bulk_charge * pinched);
        let lowering = raised * raised / ((raised + bulk_charge * knee) * self.pdiblc2);
        let early = velocity_limit + knee + shortening * lowering / (shortening + lowering);
        let hot_carriers = PSCBE2 / self.length * (-PSCBE1 * pinched / beyond).exp();
        conductance * effective * (1.0 + beyond / early) * (1.0 + beyond * hot_carriers)
    }

    /// Under the oxide, by `capmod=2` with 40% to the high end: on that, the gate and the low end.
    fn intrinsic_charges(&self, channel: &Channel, gate: f64) -> [f64; 3] {
        let drive = soft_positive(
            gate - channel.threshold,
            channel.slope_factor * self.thermal,
        );
        let body = match channel.body > 0.0 {
            true => self.phi * channel.body / (self.phi + channel.body),
            false => channel.body,
        };
        let flat_band = self.threshold - self.phi - self.k1 * self.phi.sqrt();
        let below = flat_band - gate + body - CHARGE_DELTA;
        let accumulated =
            -0.5 * (below + (below * below + 4.0 * CHARGE_DELTA * flat_band.abs()).sqrt());
        let depleting = gate - flat_band - accumulated - body - drive;
        let depleted = match depleting < 0.0 {
            true => depleting,
            false => self.k1 * ((0.25 * self.k1 * self.k1 + depleting).sqrt() - 0.5 * self.k1),
        };

        let bulk_charge = channel.bulk_charge * (1.0 + (CLC / self.length).powf(CLE));
        let effective = soft_least(channel.across, drive / bulk_charge, CHARGE_DELTA);
        let fall = bulk_charge * effective;
        let mean = drive - 0.5 * fall + 1e-20;
        let bowing = fall * fall / (12.0 * mean);
        let cubic = drive * (2.0 / 3.0 * fall * fall + drive * (drive - 4.0 / 3.0 * fall))
            - 2.0 / 15.0 * fall.powi(3);
        let low = -0.5 * cubic / (mean * mean);
        let on_gate = drive - 0.5 * effective + bowing / bulk_charge + accumulated + depleted;
        [-mean - bowing - low, on_gate, low]
            .map(|volts| volts * self.oxide * self.width * self.length)
    }

    fn warmed(&self, [value, change]: [f64; 2]) -> f64 {
        value + change * self.warming
    }

    /// On the drain, gate and source, for each drive.
    fn charges_at(&self, bias: Bias, drives: &[f64]) -> impl Iterator<Item = [f64; 3]> {
        let channel = self.channel(&bias);
        let volts = [bias.drain, bias.source];
        let stored = [0, 1].map(|end| {
            let layers = self.ends[end].layers.iter();
            layers
                .map(|layer| layer.at(bias.bulk - volts[end]).0)
                .sum::<f64>()
        });
        drives.iter().map(move |drive| {
            let gate = bias.gate + drive;
            let mut charges = self.intrinsic_charges(&channel, gate - bias.drain.min(bias.source));
            if bias.drain < bias.source {
                charges.reverse();
            }
            for end in [0, 1] {
                let overlapped = self.ends[end].overlap * (gate - volts[end]);
                charges[1] += overlapped;
                charges[2 * end] -= overlapped + stored[end];
            }
            charges
        })
    }
}

impl Bench for Bsim3 {
    fn resting(&self, reverse_biases: &[f64]) -> Result<Vec<Resting>> {
        let resting = |&volts: &f64| Resting {
            threshold: self
                .channel(&Bias {
                    bulk: -volts,
                    ..Bias::default()
                })
                .threshold,
            junctions: self.ends.each_ref().map(|end| {
                let exponent = -volts / self.thermal;
                let held = exponent.min((IJTH / end.saturation).ln_1p());
                -end.saturation * (held.exp_m1() + held.exp() * (exponent - held))
            }),
        };
        Ok(reverse_biases.iter().map(resting).collect())
    }

    fn currents(&self, biases: &[Bias], drives: &[f64]) -> Result<Vec<Flowing>> {
        let sweep = |bias: &Bias| {
            let (channel, gate) = (self.channel(bias), bias.gate - bias.drain.min(bias.source));
            drives.iter().map(move |drive| Flowing {
                channel: self.channel_currents(&channel, gate + drive),
                leaks: [0.0; 2],
                gate: 0.0,
            })
        };
        Ok(biases.iter().flat_map(sweep).collect())
    }

    fn charges(&self, biases: &[Bias], drives: &[f64]) -> Result<Vec<[f64; 3]>> {
        Ok(biases
            .iter()
            .flat_map(|&bias| self.charges_at(bias, drives))
            .collect())
    }
}

/// `value` where that is well above `width`, and dying away exponentially below 0.
fn soft_positive(value: f64, width: f64) -> f64 {
    value.max(0.0) + width * (-value.abs() / width).exp().ln_1p()
}

/// The lesser of `value` and `limit`, with a corner rounded by `delta`.
fn soft_least(value: f64, limit: f64, delta: f64) -> f64 {
    let sum = limit + value + delta;
    2.0 * limit * value / (sum + (sum * sum - 4.0 * limit * value).sqrt())
}
