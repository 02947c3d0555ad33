//! The `[layout]` section.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The choices in laying the chip out.
#[derive(Debug, Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LayoutSection {
    /// Where the MiM capacitors go; "over" if absent.
    pub capacitors: Capacitors,
}

/// Where the MiM capacitors go.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Capacitors {
    /// Over the transistors, which is smaller. SkyWater's rule capm.10 forbids it.
    #[default]
    Over,
    /// Beside them, with no device and neither of the two lowest metals beneath.
    Beside,
}
