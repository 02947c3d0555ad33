//! Where a table has its knots. Voltages are those of an n-channel device.

use super::spline::Axis;

/// The largest voltage between two terminals that a table may be made for. With few of these,
/// decks of different supplies share tables. At 1.8 V, a node inside a NAND gate goes to -0.4 V.
const RANGES: [f64; 3] = [2.4, 3.8, 5.8];
/// Room for overshoot beyond the supplies.
const HEADROOM: f64 = 1.1;
/// How far a junction may be forward biased, in volts.
pub(super) const FORWARD_BIAS: f64 = 0.8;
/// Room on the gate's axis for the threshold of one device to differ from the table's.
const SHIFT_ROOM: f64 = 0.1;

pub(in crate::device) fn range_for(reach: f64) -> f64 {
    let fitting = RANGES.into_iter().find(|&range| range >= HEADROOM * reach);
    fitting.unwrap_or(RANGES[RANGES.len() - 1])
}

/// The source's voltage above the bulk's.
pub(super) fn body(range: f64) -> Axis {
    Axis::new([-FORWARD_BIAS, range], 0.025, |volts| {
        (0.075 + 0.1 * volts).clamp(0.075, 0.3)
    })
}

/// The drain's voltage above the source's. In weak inversion the current saturates within 0.1 V,
/// and the knee is wider the later it comes.
pub(super) fn drain(range: f64) -> Axis {
    Axis::new([0.0, range], 0.002, |volts| {
        (0.12 * volts).clamp(0.008, 0.2)
    })
}

/// The gate's voltage above the threshold. Counted so, weak inversion turns to strong at the same
/// knots whatever the process and the body's bias.
pub(super) fn drive(range: f64, thresholds: &[f64]) -> Axis {
    let lowest = thresholds.iter().copied().fold(0.0, f64::min);
    let highest = thresholds.iter().copied().fold(0.0, f64::max);
    let ends = [-range - highest - SHIFT_ROOM, range - lowest + SHIFT_ROOM];
    Axis::new(ends, 0.005, |volts| {
        let graded = (0.15 * (volts.abs() - 0.05)).max(0.025);
        // Below the threshold, the gate's capacitance still has to rise into accumulation.
        graded.min(if (-2.0..0.0).contains(&volts) {
            0.1
        } else {
            0.25
        })
    })
}

/// A junction's reverse bias. Its current is fitted as it is, which saves an exponential.
pub(super) fn junction(range: f64) -> Axis {
    Axis::new([-FORWARD_BIAS, range], 0.004, |volts| {
        (0.05 * volts).min(0.1)
    })
}
