//! What is asked of whatever measures a transistor. Signs are those of an n-channel device.

use crate::Result;
use crate::device::junction::Temperature;
use crate::reader::TransistorKind;

/// By how much the threshold, in volts, and the logarithm of the mobility are raised, to find what
/// mismatch does.
pub(super) const NUDGE: f64 = 0.01;

/// All that a table depends on.
#[derive(Debug, Clone, Copy)]
pub(in crate::device) struct Subject<'a> {
    pub kind: &'a TransistorKind,
    pub temperature: Temperature,
    pub nominal: Temperature,
    /// The metres in a unit of the instance's sizes.
    pub scale: f64,
    /// The largest voltage between two terminals.
    pub range: f64,
    pub threshold_shift: f64,
    /// The logarithm of a factor.
    pub mobility_shift: f64,
}

/// The voltages of the terminals.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Bias {
    pub drain: f64,
    pub gate: f64,
    pub source: f64,
    pub bulk: f64,
}

/// A transistor whose drain and source are at one voltage.
#[derive(Debug, Clone, Copy)]
pub(super) struct Resting {
    pub threshold: f64,
    /// Into the drain's and the source's junctions.
    pub junctions: [f64; 2],
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Flowing {
    /// The size of the channel's current; that with the threshold and the gate both nudged; and
    /// that with the mobility nudged.
    pub channel: [f64; 3],
    /// From the drain and the source to the bulk, without the junctions' currents.
    pub leaks: [f64; 2],
    pub gate: f64,
}

/// Results that take `drives` are for each bias in turn, with its gate raised by each drive.
pub(super) trait Bench {
    /// With the drain and the source at each of these voltages above the bulk.
    fn resting(&self, reverse_biases: &[f64]) -> Result<Vec<Resting>>;

    fn currents(&self, biases: &[Bias], drives: &[f64]) -> Result<Vec<Flowing>>;

    /// On the drain, gate and source, each but for a constant.
    fn charges(&self, biases: &[Bias], drives: &[f64]) -> Result<Vec<[f64; 3]>>;
}
