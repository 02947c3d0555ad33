//! Mismatch figures from a process kit's transistors.

use crate::silicon::extract;
use crate::{Chip, Result, Spec};

/// If `mismatch.from_kit` is true, the spec with each absent figure of `[mismatch]` taken from the
/// cell that [`extract`] measures in ngspice. Any other spec comes back as it is.
pub fn with_kit_figures(spec: Spec) -> Result<Spec> {
    let section = spec.document().table().get("mismatch").cloned();
    let asks = |section: &toml::Value| section.get("from_kit") == Some(&true.into());
    let Some(typed) = section.filter(|section| spec.has_circuit() && asks(section)) else {
        return Ok(spec);
    };
    let spec = spec.with("mismatch.from_kit=false")?;
    let cell = extract(&Chip::resolve(spec.clone())?)?;
    let mut absent = cell.keys().filter(|(key, _)| typed.get(key).is_none());
    absent.try_fold(spec, |spec, (key, value)| {
        spec.with(&format!("mismatch.{key}={value}"))
    })
}
