//! Models of motion processing in the visual cortex, which the sensor is measured against.

pub mod feedforward;
mod gaussian;
pub mod recurrent;

use crate::{FlowModel, Result, Spec};

/// The comparison model that `spec` describes.
pub(crate) fn open(spec: &Spec) -> Result<Box<dyn FlowModel>> {
    match feedforward::open(spec)? {
        Some(model) => Ok(model),
        None => recurrent::open(spec)?.ok_or_else(|| spec.unknown_model()),
    }
}
