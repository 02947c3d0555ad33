//! The sections of a lattice's spec, as they are typed.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Cell;
use super::layout::LayoutSection;
use super::limits::Limits;
use super::mismatch::MismatchSection;
use super::process::ProcessSection;
use super::scanned::{ConverterSection, LightSection, OpticsSection, PixelSection, RangeSection};
use super::stages::{
    CoarseSection, FillSection, PoolingSection, PyramidSection, ReadoutSection, RetinaSection,
};
use super::units::{
    Degrees, Duration, Farads, Frequency, Metres, Seconds, SpatialFrequency, Speed, Volts,
};

/// A velocity-tuned lattice sensor.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(title = "kinetina spec")]
pub(crate) struct LatticeFile {
    /// The version of the file format: 1.
    #[serde(rename = "format")]
    _format: Option<u32>,
    /// "lattice".
    #[serde(rename = "model")]
    _model: Option<String>,
    pub filter: FilterSection,
    pub array: ArraySection,
    pub circuit: CircuitSection,
    pub light: Option<LightSection>,
    pub optics: OpticsSection,
    pub pixel: Option<PixelSection>,
    pub converter: ConverterSection,
    pub retina: RetinaSection,
    pub pooling: PoolingSection,
    pub readout: ReadoutSection,
    pub coarse: Option<CoarseSection>,
    pub fill: Option<FillSection>,
    pub pyramid: Option<PyramidSection>,
    pub process: ProcessSection,
    pub layout: LayoutSection,
    pub mismatch: Option<MismatchSection>,
    pub range: RangeSection,
    pub limits: Limits,
}

/// The filter: its three numbers, or the values of a given line.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FilterSection {
    /// ΔBx, the spatial bandwidth, in cycles a pixel; at most 0.5.
    pub dbx: Option<SpatialFrequency>,
    /// ΔBt, the temporal bandwidth, in cycles a frame or in hertz.
    pub dbt: Option<Frequency>,
    /// ΔV = 2 ΔBt / ΔBx, the width of the velocity tuning, in place of dbt.
    pub dv: Option<Speed>,
    /// The speed that the filters are tuned to.
    pub v0: Option<Speed>,
    /// The direction of a bank of 1.
    pub direction: Option<Degrees>,
    /// H0, the gain at DC; 1 if absent.
    pub dc_gain: Option<f64>,
    /// α = r / R of a given line.
    pub alpha: Option<f64>,
    /// τ = rC of a given line.
    pub tau: Option<Duration>,
    /// A given line's gain from the neighbour at x - 1.
    pub a: Option<f64>,
    /// A given line's gain from the neighbour at x + 1.
    pub b: Option<f64>,
}

/// The array of pixels.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ArraySection {
    /// Columns and rows, or one number for a line.
    pub size: Option<Vec<usize>>,
    pub boundary: Boundary,
    /// Filters a pixel: 1; 3 for a line; 5 or 9 for a sheet.
    pub bank: Option<usize>,
    /// The distance between pixels.
    pub pitch: Option<Metres>,
}

/// What a node at the edge of a filter has in place of its missing neighbour.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Boundary {
    /// The node itself.
    #[default]
    Mirror,
    /// The node at the opposite edge.
    Ring,
    /// Ground.
    Grounded,
}

/// The scale of the circuit in time, charge and voltage.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CircuitSection {
    /// How long one frame lasts.
    pub frame: Seconds,
    /// The capacitor at each node of a filter.
    pub capacitance: Farads,
    /// The peak (3 x rms) signal at the bank's input.
    pub swing: Volts,
    pub cell: Cell,
}

impl Default for CircuitSection {
    fn default() -> Self {
        Self {
            frame: Seconds(1e-3),
            capacitance: Farads(1e-12),
            swing: Volts(20e-3),
            cell: Cell::default(),
        }
    }
}
