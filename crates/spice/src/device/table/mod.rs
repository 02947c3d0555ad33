//! A transistor as splines through measurements of it.
//!
//! Voltages are those of an n-channel device. Of the drain and the source, the one at the higher
//! voltage is the *high* end and the other the *low* end.

mod bench;
mod bsim3;
mod characterise;
mod grid;
mod lanes;
mod ngspice;
mod spline;
mod store;
mod vectors;

use super::{Mosfet, Terminals};
pub(super) use bench::Subject;
pub(super) use grid::range_for;
use lanes::{exponentials, interpolate};
use spline::{Axis, within};
pub(super) use store::Store;
use vectors::{Doubles, Lanes, Portable, Vectors};

// The lanes. Those of currents are in one half and those of charges in the other, as each half
// becomes a vector of doubles.

/// The logarithms of what else than a junction's current flows from each end to the bulk: impact
/// ionisation and gate-induced leakage. Each has [`LEAK_FLOOR`] added.
const HIGH_LEAK: usize = 0;
const LOW_LEAK: usize = 2;
/// The logarithm of the channel's current over `1 - exp(-vds / Ut)`.
const CHANNEL: usize = 1;
/// How [`CHANNEL`] moves with the threshold, when the gate moves along.
const BY_THRESHOLD: usize = 3;
/// In [`CHARGE_UNIT`]s, with the overlaps' and the junctions'.
const HIGH_CHARGE: usize = 4;
const GATE_CHARGE: usize = 5;
const LOW_CHARGE: usize = 6;
/// How [`CHANNEL`] moves with the logarithm of the mobility.
const BY_MOBILITY: usize = 7;
const HALF: usize = 4;

const LEAK_FLOOR: f64 = 1e-20;
const CHARGE_UNIT: f64 = 1e-15;
/// Voltages are held within this, so that no extrapolation overflows.
const MAX_VOLTS: f64 = 1e6;

/// What is measured and cached. The axes follow from it.
#[derive(Debug, PartialEq)]
struct Coefficients {
    /// Along the body's axis.
    threshold: Vec<f64>,
    /// The currents into the drain's and the source's junctions.
    junctions: [Vec<f64>; 2],
    /// By drive, then drain, then body. If the two ends differ, a second block follows, in which
    /// the source is the high end.
    blocks: Vec<Lanes>,
}

#[derive(Debug)]
pub(super) struct Table {
    range: f64,
    per_thermal_volt: f64,
    drive: Axis,
    drain: Axis,
    body: Axis,
    junction: Axis,
    strides: [usize; 2],
    /// Where the block begins in which the source is the high end.
    reversed: usize,
    #[cfg(target_arch = "x86_64")]
    avx2: Option<pulp::x86::V3>,
    coefficients: Coefficients,
}

impl Table {
    /// None if the coefficients are not as many as the axes need.
    fn new(subject: &Subject<'_>, coefficients: Coefficients) -> Option<Self> {
        let range = subject.range;
        let (drain, body, junction) =
            (grid::drain(range), grid::body(range), grid::junction(range));
        let drive = grid::drive(range, &coefficients.threshold);
        let strides = [drive.len(), drive.len() * drain.len()];
        let block = strides[1] * body.len();
        let is_whole = [block, 2 * block].contains(&coefficients.blocks.len())
            && coefficients.threshold.len() == body.len()
            && coefficients
                .junctions
                .iter()
                .all(|it| it.len() == junction.len());
        is_whole.then(|| Self {
            range,
            per_thermal_volt: subject.temperature.thermal_voltage().recip(),
            drive,
            drain,
            body,
            junction,
            strides,
            reversed: coefficients.blocks.len() - block,
            #[cfg(target_arch = "x86_64")]
            avx2: pulp::x86::V3::try_new(),
            coefficients,
        })
    }

    /// At these voltages above the bulk's, without `gmin`.
    #[inline(always)]
    pub fn evaluate(&self, mosfet: &Mosfet, volts: [f64; 3]) -> Terminals {
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = self.avx2 {
            return self.evaluate_by(vectors, mosfet, volts);
        }
        self.evaluate_portably(mosfet, volts)
    }

    /// Out of line where it is seldom used, to keep the caller's loop small.
    #[cfg_attr(target_arch = "x86_64", inline(never))]
    #[cfg_attr(not(target_arch = "x86_64"), inline(always))]
    fn evaluate_portably(&self, mosfet: &Mosfet, volts: [f64; 3]) -> Terminals {
        self.evaluate_by(Portable, mosfet, volts)
    }

    #[inline(always)]
    fn evaluate_by<V: Vectors>(&self, v: V, mosfet: &Mosfet, volts: [f64; 3]) -> Terminals {
        let drain = within(volts[0], -MAX_VOLTS, MAX_VOLTS);
        let gate = within(volts[1], -MAX_VOLTS, MAX_VOLTS);
        let source = within(volts[2], -MAX_VOLTS, MAX_VOLTS);
        let is_reversed = drain < source;
        let (low, block) = if is_reversed {
            (drain, self.reversed)
        } else {
            (source, 0)
        };
        let across = (drain - source).abs();
        let body = self.body.place(low);
        let (threshold, body_effect) = body.on(&self.coefficients.threshold);
        let drive = self
            .drive
            .place(gate - low - mosfet.threshold_shift - threshold);
        let places = [drive, self.drain.place(across), body];
        let found = interpolate(v, &self.coefficients.blocks[block..], self.strides, places);
        let [by_gate, by_high, by_body] = found.slopes;
        let by_low = v.times_plus(
            by_gate,
            (-1.0 - body_effect) as f32,
            v.minus(by_body, by_high),
        );

        let (centre, rest) = (v.widened(found.centre), v.widened(found.rest));
        let values = [v.add(centre[0], rest[0]), v.add(centre[1], rest[1])];
        let [by_high, by_gate, by_low] =
            [v.widened(by_high), v.widened(by_gate), v.widened(by_low)];
        let (logarithms, backward) = (values[0], -across * self.per_thermal_volt);
        let exponents = [
            logarithms[HIGH_LEAK],
            channel(values, mosfet),
            logarithms[LOW_LEAK],
            backward,
        ];
        let [amperes, growth] = exponentials(v, exponents);
        let saturation = 1.0 - amperes[3];
        let flowing = amperes[CHANNEL] * saturation;
        let (steering, opening) = (
            growth[CHANNEL] * saturation,
            amperes[CHANNEL] * growth[3] * self.per_thermal_volt,
        );

        // Each is of the high end, the gate and the low end.
        let signed = f64::from(mosfet.polarity) * mosfet.copies;
        let currents = [
            signed * (amperes[HIGH_LEAK] - LEAK_FLOOR + flowing),
            0.0,
            signed * (amperes[LOW_LEAK] - LEAK_FLOOR - flowing),
            0.0,
        ];
        let charges = v.mul(values[1], [signed * CHARGE_UNIT; 4]);
        let by_high = derivatives(v, mosfet, by_high, growth, steering, opening);
        let by_gate = derivatives(v, mosfet, by_gate, growth, steering, 0.0);
        let by_low = derivatives(v, mosfet, by_low, growth, steering, -opening);
        let mut terminals = match is_reversed {
            true => arranged([2, 1, 0], [currents, charges], [by_low, by_gate, by_high]),
            false => arranged([0, 1, 2], [currents, charges], [by_high, by_gate, by_low]),
        };
        let at_drain = self
            .junction
            .place(drain)
            .on(&self.coefficients.junctions[0]);
        let at_source = self
            .junction
            .place(source)
            .on(&self.coefficients.junctions[1]);
        terminals.current[0] += signed * at_drain.0;
        terminals.current[2] += signed * at_source.0;
        terminals.conductance[0][0] += mosfet.copies * at_drain.1;
        terminals.conductance[2][2] += mosfet.copies * at_source.1;
        terminals
    }

    /// Says which of these voltages above the bulk's, if any, is outside what was measured.
    #[inline]
    pub fn covers(&self, [drain, gate, source]: [f64; 3], polarity: f64) -> Result<(), String> {
        let (low, low_name) = if drain < source {
            (drain, "drain")
        } else {
            (source, "source")
        };
        let checks = [
            ("drain", "bulk", drain, -grid::FORWARD_BIAS),
            ("source", "bulk", source, -grid::FORWARD_BIAS),
            ("drain", "source", drain - source, -self.range),
            ("gate", low_name, gate - low, -self.range),
        ];
        for (terminal, reference, volts, least) in checks {
            if !(least..=self.range).contains(&volts) {
                let (least, most) = if polarity > 0.0 {
                    (least, self.range)
                } else {
                    (-self.range, -least)
                };
                return Err(format!(
                    "its {terminal} is at {:.3} V from its {reference}, and it was characterised from {least} to {most} V",
                    polarity * volts
                ));
            }
        }
        Ok(())
    }
}

/// [`CHANNEL`], or a slope of it, with what mismatch the table was not measured at.
#[inline(always)]
fn channel([first, last]: [Doubles; 2], mosfet: &Mosfet) -> f64 {
    first[CHANNEL]
        + (first[BY_THRESHOLD] * mosfet.threshold_shift
            + last[BY_MOBILITY - HALF] * mosfet.mobility_shift)
}

/// The conductances and capacitances by one voltage, from the lanes' `slopes` by it. The channel's
/// current moves by `steering` times its lane's slope, and by `opening`.
#[inline(always)]
fn derivatives<V: Vectors>(
    v: V,
    mosfet: &Mosfet,
    slopes: [Doubles; 2],
    growth: Doubles,
    steering: f64,
    opening: f64,
) -> [Doubles; 2] {
    let channel = channel(slopes, mosfet) * steering + opening;
    let conductances = v.mul_add(
        [channel; 4],
        [1.0, 0.0, -1.0, 0.0],
        v.mul(slopes[0], growth),
    );
    [
        v.mul(conductances, [mosfet.copies; 4]),
        v.mul(slopes[1], [mosfet.copies * CHARGE_UNIT; 4]),
    ]
}

/// `lanes` are the drain's, gate's and source's in each pair of currents and charges.
#[inline(always)]
fn arranged(
    [d, g, s]: [usize; 3],
    [currents, charges]: [Doubles; 2],
    by: [[Doubles; 2]; 3],
) -> Terminals {
    Terminals {
        current: [currents[d], 0.0, currents[s]],
        charge: [charges[d], charges[g], charges[s]],
        conductance: [row(&by, 0, d), [0.0; 3], row(&by, 0, s)],
        capacitance: [row(&by, 1, d), row(&by, 1, g), row(&by, 1, s)],
    }
}

#[inline(always)]
fn row(by: &[[Doubles; 2]; 3], half: usize, lane: usize) -> [f64; 3] {
    [by[0][half][lane], by[1][half][lane], by[2][half][lane]]
}
