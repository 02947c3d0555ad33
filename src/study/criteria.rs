//! What a chip must meet to pass, and when meeting it shows nothing.

use serde::Serialize;

use super::TestScene;
use super::case::{Errors, Outcome};
use crate::evaluate::score;
use crate::silicon::Budget;
use crate::spec::units::{SquareMetres, Watts};
use crate::table::significant;
use crate::verdict::{Judgement, Limit};
use crate::{Chip, Flow, Result};

/// The limit on the angular error, in degrees, of a spec that limits no error.
pub(super) const DEFAULT_AAE: f64 = 10.0;
/// A sensor that is stuck at zero meets this angle on any scene, so it asks for no accuracy.
const ANY_ANGLE: f64 = 90.0;
/// A chip has seen the motion if its end-point error is under this fraction of the mean speed.
const SEEING: f64 = 0.5;

/// The keys of `[limits]` that a study judges. The others belong to the datasheet.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Criteria {
    /// The largest mean angular error, in degrees.
    pub aae: Option<f64>,
    /// The largest mean end-point error, in pixels a frame.
    pub epe: Option<f64>,
    /// The largest error of the mean velocity, as a fraction of the true one.
    pub speed_error: Option<f64>,
    /// The most power a pixel.
    pub power: Option<Watts>,
    /// The most area a pixel.
    pub area: Option<SquareMetres>,
}

/// What a sensor that is stuck at zero scores on a scene.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Baseline {
    pub stuck: Errors,
    /// Otherwise errors are from the ideal sensor's flow, which may be blind itself.
    pub has_truth: bool,
}

impl Baseline {
    pub(crate) fn of(reference: &Flow, has_truth: bool) -> Result<Self> {
        let (width, height) = reference.size();
        let stuck = score(&Flow::new(width, height), reference)?.into();
        Ok(Self { stuck, has_truth })
    }

    /// On the scene that moves the most; none if no scene has a truth.
    pub(super) fn worst(scenes: &[TestScene]) -> Result<Option<Self>> {
        let truths = scenes.iter().filter_map(TestScene::truth);
        let baselines: Vec<Self> = truths.map(|it| Self::of(it, true)).collect::<Result<_>>()?;
        let worse = |a: Self, b: Self| Self {
            stuck: a.stuck.worst(b.stuck),
            ..a
        };
        Ok(baselines.into_iter().reduce(worse))
    }
}

impl Criteria {
    pub(crate) fn of(chip: &Chip) -> Self {
        let limits = chip.limits();
        let default = (!limits.has_error_limit()).then_some(DEFAULT_AAE);
        Self {
            aae: limits.aae.map(|degrees| degrees.0).or(default),
            epe: limits.epe,
            speed_error: limits.speed_error.map(|fraction| fraction.0),
            power: limits.power,
            area: limits.area,
        }
    }

    fn allows(&self, errors: Errors) -> bool {
        let limits = [self.aae, self.epe, self.speed_error];
        let mut pairs = limits
            .into_iter()
            .zip(Limit::ERRORS.map(|kind| errors.of(kind)));
        pairs.all(|(most, found)| most.zip(found).is_none_or(|(most, found)| found <= most))
    }

    /// Whether a chip is stable, within the limits, and so by more than luck.
    pub(super) fn accepts(&self, outcome: Outcome, baseline: Option<Baseline>) -> bool {
        let pair = outcome.zip(baseline);
        pair.is_some_and(|(errors, it)| self.allows(errors) && self.doubt(errors, it).is_none())
    }

    /// Why errors that are within the limits do not show that the chip sees.
    fn doubt(&self, errors: Errors, Baseline { stuck, has_truth }: Baseline) -> Option<String> {
        if !self.allows(errors) {
            return None;
        }
        if self.speed_error.is_some() && errors.speed_error.is_none() {
            return Some(
                "the scene's mean velocity is near 0, so the speed error has no value".into(),
            );
        }
        let has_seen = has_truth && errors.epe < SEEING * stuck.epe;
        let asks_nothing = self.aae.is_some_and(|most| most >= ANY_ANGLE);
        (self.allows(stuck) && !has_seen && !asks_nothing).then(|| {
            format!(
                "the scene is too still for these limits: at {} pixels a frame, a sensor stuck at \
                 zero would meet them too",
                significant(stuck.epe, 2)
            )
        })
    }

    /// The same for the first of `outcomes` that it applies to.
    pub(super) fn first_doubt(
        &self,
        outcomes: &[Outcome],
        baseline: Option<Baseline>,
    ) -> Option<String> {
        let baseline = baseline?;
        (outcomes.iter().flatten()).find_map(|&errors| self.doubt(errors, baseline))
    }

    /// Gives one chip's errors, measured at `place`, to the limits on them. Returns whether the
    /// chip passes, if there is such a limit.
    pub(crate) fn judge(
        &self,
        (errors, baseline): (Errors, Baseline),
        place: &str,
        limits: &mut [Judgement],
    ) -> Option<bool> {
        let (doubt, mut pass) = (self.doubt(errors, baseline), None);
        for limit in limits.iter_mut().filter(|it| it.kind.is_error()) {
            match (&doubt, errors.of(limit.kind)) {
                (Some(doubt), _) => limit.dismiss(doubt),
                (None, Some(found)) => limit.measure(found, place),
                (None, None) => limit.dismiss("the scene's mean velocity is near 0"),
            }
            pass = Some(self.accepts(Some(errors), Some(baseline)));
        }
        pass
    }

    /// Whether a design is within the limits of power and area.
    pub(super) fn affords(&self, budget: &Budget) -> bool {
        self.power.is_none_or(|most| budget.power <= most)
            && self.area.is_none_or(|most| budget.area <= most)
    }
}

impl std::fmt::Display for Criteria {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let speed_error = self.speed_error.map(|it| Limit::SpeedError.show(it));
        let limits = [
            self.aae.map(|aae| format!("angular error {aae}°")),
            self.epe.map(|epe| format!("end-point error {epe} px")),
            speed_error.map(|error| format!("speed error {error}")),
            self.power.map(|power| format!("power {power}")),
            self.area.map(|area| format!("area {area}")),
        ];
        f.write_str(&limits.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}
