//! From a spec to its chip, or to its motion model.

use crate::sensor::Sensor;
use crate::study::with_kit_figures;
use crate::{Chip, FlowModel, Result, Spec, cortex};

impl Chip {
    /// Checks a lattice's spec and works out its chip. An unstable chip is no error here.
    /// With `mismatch.from_kit`, the kit's cell is measured first, as by [`with_kit_figures`].
    pub fn design(spec: &Spec) -> Result<Self> {
        Self::resolve(with_kit_figures(spec.clone())?)
    }
}

/// The lattice sensor or the comparison model that `spec` describes.
pub fn open_model(spec: &Spec) -> Result<Box<dyn FlowModel>> {
    if spec.has_circuit() {
        return Ok(Box::new(Sensor::new(&Chip::design(spec)?)?));
    }
    cortex::open(spec)
}
