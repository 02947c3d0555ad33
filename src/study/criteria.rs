//! What a chip must meet to pass.

use serde::Serialize;

use super::case::Outcome;
use crate::Chip;
use crate::silicon::Budget;
use crate::spec::units::{SquareMetres, Watts};

/// The limit on the angular error, in degrees, of a spec that limits neither error.
pub(super) const DEFAULT_AAE: f64 = 10.0;

/// The keys of `[limits]` that a study judges. The others belong to the datasheet.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Criteria {
    /// The largest mean angular error, in degrees.
    pub aae: Option<f64>,
    /// The largest mean end-point error, in pixels a frame.
    pub epe: Option<f64>,
    /// The most power a pixel.
    pub power: Option<Watts>,
    /// The most area a pixel.
    pub area: Option<SquareMetres>,
}

impl Criteria {
    pub(super) fn of(chip: &Chip) -> Self {
        let limits = chip.limits();
        let default = limits.epe.is_none().then_some(DEFAULT_AAE);
        Self {
            aae: limits.aae.map(|degrees| degrees.0).or(default),
            epe: limits.epe,
            power: limits.power,
            area: limits.area,
        }
    }

    /// Whether a chip is stable and sees well enough.
    pub(super) fn accepts(&self, outcome: Outcome) -> bool {
        outcome.is_some_and(|errors| {
            self.aae.is_none_or(|most| errors.aae <= most)
                && self.epe.is_none_or(|most| errors.epe <= most)
        })
    }

    /// Whether a design is within the limits of power and area.
    pub(super) fn affords(&self, budget: &Budget) -> bool {
        self.power.is_none_or(|most| budget.power <= most)
            && self.area.is_none_or(|most| budget.area <= most)
    }
}

impl std::fmt::Display for Criteria {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let limits = [
            self.aae.map(|aae| format!("angular error {aae}°")),
            self.epe.map(|epe| format!("end-point error {epe} px")),
            self.power.map(|power| format!("power {power}")),
            self.area.map(|area| format!("area {area}")),
        ];
        f.write_str(&limits.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}
