//! The sections for the stages around the bank.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::units::{Fraction, Seconds, SpatialFrequency, Speed};

/// The retina: photoreceptor sheets, minus a horizontal-cell sheet that they feed.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RetinaSection {
    /// γ of each photoreceptor sheet, in the order of the signal.
    pub photoreceptors: Vec<f64>,
    /// γ of the horizontal-cell sheet; 0 for none.
    pub horizontal: f64,
    /// β of the horizontal-cell sheet: a leak to ground, which lets some of the smooth light through.
    pub horizontal_leak: f64,
    /// The time constant of each photoreceptor sheet; 0 for no capacitors.
    pub photoreceptor_tau: Seconds,
    /// The time constant of the horizontal-cell sheet; 0 for no capacitors.
    pub horizontal_tau: Seconds,
    /// The time constant with which the gain follows the contrast; 0 for a gain set by the first frame.
    pub gain_tau: Seconds,
    /// How a receptor answers light; "linear" if absent.
    pub response: Option<LightResponse>,
    /// Logarithmic response: γ of each sheet that gives the local mean, which the light is divided by.
    pub surround: Vec<f64>,
    /// Logarithmic response: the light below which it turns linear, over the local mean or else white.
    pub dark: f64,
    /// Whether software looks for a camera's fixed pattern in the frames, and cancels it.
    pub cancel_pattern: bool,
}

/// How a receptor answers light.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LightResponse {
    /// In proportion.
    Linear,
    /// With its logarithm.
    Log,
}

impl Default for RetinaSection {
    fn default() -> Self {
        Self {
            photoreceptors: vec![1.0, 1.0],
            horizontal: 4.0,
            horizontal_leak: 0.0,
            photoreceptor_tau: Seconds(0.0),
            horizontal_tau: Seconds(0.0),
            gain_tau: Seconds(0.0),
            response: None,
            surround: Vec::new(),
            dark: 1e-3,
            cancel_pattern: false,
        }
    }
}

/// The sheets that average the squarers' outputs.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PoolingSection {
    /// γ of each sheet, in the order of the signal.
    pub sheets: Option<Vec<f64>>,
    /// Null read-out: the fraction of the pooled sums that is kept from one frame to the next.
    pub memory: Option<Fraction>,
}

/// How pooled energies become velocity.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ReadoutSection {
    pub kind: ReadoutKind,
    /// When the squarers are strobed, as a fraction of the frame. This and the rest are the null read-out's.
    pub instant: Option<f64>,
    /// The weight of the correction for sin k ≠ k; 1/6 is exact along an axis.
    pub lattice_correction: Option<f64>,
    /// The weight of the correction for a frame's length; 1 is right for a grating.
    pub frame_correction: Option<f64>,
    /// The squared gradient, of a signal whose rms is 1, that counts half.
    pub floor: Option<f64>,
    /// How strongly a pixel is distrusted for what its best velocity leaves unexplained.
    pub misfit: Option<f64>,
    /// How strongly the velocity along a flagged contour is pulled towards 0.
    pub contour: Option<f64>,
    /// The distance from the array's edge, in pixels, at which a pixel counts half.
    pub margin: Option<f64>,
    /// γ of each wide sheet, over which speed and the aperture problem are judged.
    pub context: Option<Vec<f64>>,
}

/// A second bank, for faster motion, with its own retina and pooling.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CoarseSection {
    /// Its ΔBx; the first bank's if absent.
    pub dbx: Option<SpatialFrequency>,
    /// Its ΔV; if absent, it has the first bank's ΔBt.
    pub dv: Option<Speed>,
    /// Its tuned speed; the first bank's if absent.
    pub v0: Option<Speed>,
    /// γ of each of its photoreceptor sheets.
    pub photoreceptors: Option<Vec<f64>>,
    /// γ of its horizontal-cell sheet.
    pub horizontal: Option<f64>,
    /// γ of each of its pooling sheets.
    pub pooling: Option<Vec<f64>>,
    /// The speed at which it takes over from the first bank.
    pub handover: Option<Speed>,
    /// The weight of its evidence, where the first bank's is 1.
    pub weight: Option<f64>,
    /// Its own `readout.margin`.
    pub margin: Option<f64>,
}

/// Resistive sheets with fuses, which carry velocity into edges and blank areas.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FillSection {
    /// A link's conductance, where a pixel's full evidence is about 1; 0 for no fill-in.
    pub weight: f64,
    /// The difference in velocity above which a link weakens.
    pub knee: Speed,
    /// The step in the guide, over the reference sheet's rms, that halves a link; 0 for none.
    pub edge: f64,
    /// γ of each sheet that smooths the reference into the guide.
    pub guide: Vec<f64>,
    /// The model stops solving when the velocity changes by less than this fraction of itself.
    pub tolerance: Fraction,
    /// Whether it starts from the last frame's velocities, as the circuit does, and not from none.
    pub resume: bool,
}

impl Default for FillSection {
    fn default() -> Self {
        Self {
            weight: 10.0,
            knee: Speed::PixelsPerFrame(0.03),
            edge: 0.5,
            guide: Vec::new(),
            tolerance: Fraction(0.004),
            resume: false,
        }
    }
}

/// The same bank on ever smaller copies of the frames. It needs frame memory.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PyramidSection {
    /// The most levels, each half the size of the last.
    pub levels: usize,
    /// How often each level shifts the frame and measures again.
    pub passes: usize,
    /// The same for the finest level, which takes three quarters of the time; `passes` if absent.
    pub finest_passes: Option<usize>,
    /// The distances, in a level's pixels, of the neighbours whose velocities a pixel may take.
    pub neighbours: Vec<usize>,
}

impl Default for PyramidSection {
    fn default() -> Self {
        Self {
            levels: 8,
            passes: 2,
            finest_passes: None,
            neighbours: Vec::new(),
        }
    }
}

/// Which read-out the sensor has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ReadoutKind {
    /// Torralba and Hérault's, from the filters' energies.
    #[default]
    Published,
    /// Ours, from each filter's difference to a reference sheet.
    Null,
}
