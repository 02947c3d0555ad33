//! The MOS model of level 1: Shichman and Hodges's square law.

use super::junction::{Depletion, Exponential, Temperature};
use super::parameters::Parameters;
use super::sloped::Sloped;
use super::{Mosfet, Terminals};
use crate::reader::{Card, DeviceOptions, TransistorKind};
use crate::{Result, bail};

const KNOWN: &str = "level vto vt0 kp gamma phi lambda ld is js cgso cgdo cgbo cbd cbs cj cjsw mj mjsw \
    pb fc tox u0 uo nsub nss tpg tnom kf af lmin lmax wmin wmax";
const IDLE_AT_ZERO: &str = "rd rs rsh";
const KNOWN_OF_INSTANCE: &str = "w l ad as pd ps nrd nrs";
/// SPICE's width and length, in metres, where none is given.
const DEFAULT_SIDE: f64 = 1e-4;
const VACUUM_PERMITTIVITY: f64 = 8.854_214_871e-12;
const OXIDE_PERMITTIVITY: f64 = 3.9 * VACUUM_PERMITTIVITY;
const SILICON_PERMITTIVITY: f64 = 11.7 * VACUUM_PERMITTIVITY;
const ELECTRON_CHARGE: f64 = 1.602_176_620_8e-19;
/// A cubic centimetre.
const INTRINSIC_CARRIERS: f64 = 1.45e10;
/// Between aluminium's work function and silicon's electron affinity, in volts.
const ALUMINIUM_OFFSET: f64 = -0.05;

/// One size of a model, with the voltages of an n-channel device.
#[derive(Debug)]
pub(super) struct Level1 {
    /// The threshold without the bulk's charge.
    built_in: f64,
    gamma: f64,
    phi: f64,
    beta: f64,
    lambda: f64,
    oxide_capacitance: f64,
    /// From the gate to the drain, source and bulk.
    overlaps: [f64; 3],
    /// The drain's and the source's.
    diffusions: [Diffusion; 2],
}

#[derive(Debug)]
struct Diffusion {
    conduction: Exponential,
    floor: Depletion,
    wall: Depletion,
}

/// What is given, or follows from the oxide and the doping, at the nominal temperature.
struct Process {
    threshold: f64,
    gamma: f64,
    phi: f64,
    kp: f64,
    /// In farads a square metre; 0 without `tox`.
    oxide: f64,
}

impl Process {
    fn of(card: Parameters<'_>, polarity: f64, nominal: Temperature) -> Result<Self> {
        let thickness = card.not_negative("tox", 0.0)?;
        let mut process = Self {
            threshold: polarity * card.or("vto vt0", 0.0),
            gamma: card.not_negative("gamma", 0.0)?,
            phi: card.positive("phi", 0.6)?,
            kp: card.not_negative("kp", 2e-5)?,
            oxide: 0.0,
        };
        if thickness == 0.0 {
            return Ok(process);
        }
        process.oxide = OXIDE_PERMITTIVITY / thickness;
        process.kp = card.or("kp", card.positive("u0 uo", 600.0)? * 1e-4 * process.oxide);
        let Some(doping) = card.get("nsub") else {
            return Ok(process);
        };
        if doping <= INTRINSIC_CARRIERS {
            bail!("`nsub` must be above {INTRINSIC_CARRIERS:e}, not {doping:e}");
        }
        let inversion = 2.0 * nominal.thermal_voltage() * (doping / INTRINSIC_CARRIERS).ln();
        process.phi = card.or("phi", inversion.max(0.1));
        let depletion = (2.0 * SILICON_PERMITTIVITY * ELECTRON_CHARGE * doping * 1e6).sqrt();
        process.gamma = card.or("gamma", depletion / process.oxide);
        if card.get("vto vt0").is_none() {
            let half_gap = 0.5 * nominal.band_gap();
            let gate = match card.or("tpg", 1.0) {
                0.0 => polarity * (ALUMINIUM_OFFSET - half_gap),
                doping_sign => -doping_sign * half_gap,
            };
            let trapped = polarity * card.or("nss", 0.0) * 1e4 * ELECTRON_CHARGE / process.oxide;
            process.threshold =
                gate - trapped + 0.5 * process.phi + process.gamma * process.phi.sqrt();
        }
        Ok(process)
    }
}

impl Level1 {
    pub fn new(kind: &TransistorKind, card: &Card, options: &DeviceOptions) -> Result<Self> {
        let (card, instance) = (Parameters(&card.settings), Parameters(&kind.instance));
        card.allow_only(KNOWN, IDLE_AT_ZERO)?;
        instance.allow_only(KNOWN_OF_INSTANCE, "")?;
        let polarity = super::polarity(kind);
        let temperature = Temperature::of_celsius(kind.celsius)?;
        let nominal = Temperature::of_celsius(card.or("tnom", options.nominal_celsius))?;
        let process = Process::of(card, polarity, nominal)?;
        let scale = options.scale;
        let side =
            |name| Ok::<_, crate::Error>(instance.positive(name, DEFAULT_SIDE / scale)? * scale);
        let (width, length) = (side("w")?, side("l")? - 2.0 * card.or("ld", 0.0));
        if length <= 0.0 {
            bail!("`ld` leaves the channel no length");
        }
        let phi = temperature.potential(process.phi, nominal);
        if phi <= 0.0 {
            bail!("`phi` falls to nothing at {} °C", kind.celsius);
        }
        let narrowing = nominal.band_gap() - temperature.band_gap();

        let gap = |at: Temperature| at.band_gap() / at.thermal_voltage();
        let heating = (gap(nominal) - gap(temperature)).exp();
        let density = card.not_negative("js", 0.0)?;
        let is_by_area = density * instance.or("ad", 0.0) * instance.or("as", 0.0) > 0.0;
        let layer = |capacitance, grading| {
            let layer = Depletion {
                capacitance,
                potential: card.positive("pb", 0.8)?,
                grading: card.fraction(grading, 0.5)?,
                linear_from: card.fraction("fc", 0.5)?,
            };
            layer.heated(temperature, nominal)
        };
        let diffusion = |area, perimeter, whole| -> Result<Diffusion> {
            let area = instance.not_negative(area, 0.0)? * scale * scale;
            let perimeter = instance.not_negative(perimeter, 0.0)? * scale;
            let saturation = match is_by_area {
                true => density * area,
                false => card.not_negative("is", 1e-14)?,
            };
            Ok(Diffusion {
                conduction: Exponential::new(saturation * heating, temperature.thermal_voltage()),
                floor: layer(card.or(whole, card.or("cj", 0.0) * area), "mj")?,
                wall: layer(card.or("cjsw", 0.0) * perimeter, "mjsw")?,
            })
        };
        Ok(Self {
            built_in: process.threshold - process.gamma * process.phi.sqrt()
                + 0.5 * (polarity * narrowing + phi - process.phi),
            gamma: process.gamma,
            phi,
            beta: process.kp * (nominal.0 / temperature.0).powf(1.5) * width / length,
            lambda: card.or("lambda", 0.0),
            oxide_capacitance: process.oxide * width * length,
            overlaps: [("cgdo", width), ("cgso", width), ("cgbo", length)]
                .map(|(name, side)| card.or(name, 0.0) * side),
            diffusions: [diffusion("ad", "pd", "cbd")?, diffusion("as", "ps", "cbs")?],
        })
    }

    pub fn has_gate_charge(&self) -> bool {
        self.oxide_capacitance > 0.0
    }

    /// At these voltages above the bulk's, without `gmin`.
    pub fn evaluate(&self, mosfet: &Mosfet, volts: [f64; 3]) -> Terminals {
        let (threshold_shift, mobility) = (mosfet.threshold_shift, mosfet.mobility_shift.exp());
        let drain = Sloped::new(volts[0], [1.0, 0.0, 0.0]);
        let gate = Sloped::new(volts[1], [0.0, 1.0, 0.0]);
        let source = Sloped::new(volts[2], [0.0, 0.0, 1.0]);
        let (high, low) = if volts[0] >= volts[2] { (0, 2) } else { (2, 0) };
        let ends = [drain, gate, source];
        let (vds, vsb) = (ends[high] - ends[low], ends[low]);
        let root = match vsb.value() >= 0.0 {
            true => (vsb + self.phi).sqrt(),
            false => (vsb * (0.5 / self.phi.sqrt()) + self.phi.sqrt()).positive_part(),
        };
        let drive = gate - vsb - root * self.gamma + -(self.built_in + threshold_shift);
        let (at_low, at_high) = (drive.positive_part(), (drive - vds).positive_part());
        let pinched = at_low.min(vds);
        let channel =
            pinched * (at_low + at_high) * (vds * self.lambda + 1.0) * (0.5 * self.beta * mobility);

        let [mut current, mut charge] = [[Sloped::ZERO; 3]; 2];
        (current[high], current[low]) = (channel, -channel);
        if self.has_gate_charge() {
            let above_flat_band = gate - at_low + (self.phi - self.built_in - threshold_shift);
            charge[1] = self.depleted(above_flat_band) * self.oxide_capacitance;
            for (end, near, far) in [(low, at_low, at_high), (high, at_high, at_low)] {
                charge[end] = inverted(near, far) * -self.oxide_capacitance;
                charge[1] = charge[1] - charge[end];
            }
        }
        charge[1] = charge[1] + gate * self.overlaps[2];
        for ((end, diffusion), overlap) in
            [0, 2].into_iter().zip(&self.diffusions).zip(self.overlaps)
        {
            let (forward, overlapped) = (-ends[end], (gate - ends[end]) * overlap);
            let of_bias = |(value, slope)| forward.through(value, slope);
            current[end] = current[end] - of_bias(diffusion.conduction.at(forward.value()));
            let [floor, wall] =
                [diffusion.floor, diffusion.wall].map(|it| of_bias(it.at(forward.value())));
            charge[end] = charge[end] - floor - wall - overlapped;
            charge[1] = charge[1] + overlapped;
        }
        let signed = f64::from(mosfet.polarity) * mosfet.copies;
        Terminals {
            current: current.map(|it| it.value() * signed),
            charge: charge.map(|it| it.value() * signed),
            conductance: current.map(|it| (it * mosfet.copies).slopes()),
            capacitance: charge.map(|it| (it * mosfet.copies).slopes()),
        }
    }

    /// The gate's charge that the bulk balances, over the oxide's capacitance.
    fn depleted(&self, above_flat_band: Sloped) -> Sloped {
        if above_flat_band.value() <= 0.0 {
            return above_flat_band;
        }
        let half = 0.5 * self.gamma;
        ((above_flat_band + half * half).sqrt() + -half) * self.gamma
    }
}

/// Ward and Dutton's share of the channel's charge for one end, from the overdrive at each.
fn inverted(near: Sloped, far: Sloped) -> Sloped {
    let sum = near + far;
    if sum.value() <= 0.0 {
        return Sloped::ZERO;
    }
    let (near, far) = (near / sum, far / sum);
    let cubic = near * near * (near * 3.0 + far * 6.0) + far * far * (near * 4.0 + far * 2.0);
    sum * cubic * (2.0 / 15.0)
}
