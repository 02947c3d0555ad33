//! One design on one scene: all that a chip's result depends on, except its seed.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use toml::Value;

use super::criteria::Baseline;
use super::scene::{SceneLabel, TestScene, short_hex};
use crate::design::mismatch::{Mismatch, scramble};
use crate::evaluate::{Score, error_map, score};
use crate::sensor::{Sensor, imperfect};
use crate::verdict::Limit;
use crate::{Chip, ErrorKind, Estimate, Flow, Plane, Request, Result, Spec};

/// Results of one release are never taken for another's, whose sensor may differ.
pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// How wrong one chip's flow is.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Errors {
    /// The mean angular error, in degrees.
    pub aae: f64,
    /// The mean end-point error, in pixels a frame.
    pub epe: f64,
    /// The error of the mean velocity, as in [`Score::speed_error`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub speed_error: Option<f64>,
}

impl From<Score> for Errors {
    fn from(score: Score) -> Self {
        Self {
            aae: score.aae,
            epe: score.epe,
            speed_error: score.speed_error,
        }
    }
}

impl Errors {
    /// The one that `kind` bounds.
    pub(crate) fn of(self, kind: Limit) -> Option<f64> {
        match kind {
            Limit::Aae => Some(self.aae),
            Limit::Epe => Some(self.epe),
            Limit::SpeedError => self.speed_error,
            _ => None,
        }
    }

    /// The larger of each.
    pub(super) fn worst(self, other: Self) -> Self {
        Self {
            aae: self.aae.max(other.aae),
            epe: self.epe.max(other.epe),
            speed_error: self
                .speed_error
                .into_iter()
                .chain(other.speed_error)
                .reduce(f64::max),
        }
    }
}

/// A chip's errors; none if it is unstable.
pub(super) type Outcome = Option<Errors>;

/// Each chip's worst errors over several scenes, given the outcomes scene by scene.
pub(super) fn worst_over_scenes(scenes: &[Vec<Outcome>]) -> Vec<Outcome> {
    let worse = |a: Outcome, b: Outcome| a.zip(b).map(|(a, b)| a.worst(b));
    let worst = |chip: usize| scenes.iter().map(|scene| scene[chip]).reduce(worse)?;
    (0..scenes[0].len()).map(worst).collect()
}

/// The value of `mismatch.seed` for each chip of a study. 48 bits survive any JSON reader.
pub(super) fn chip_seeds(study_seed: u64, chips: usize) -> Vec<u64> {
    let key = scramble(0, study_seed);
    (0..chips as u64)
        .map(|chip| scramble(key, chip) >> 16)
        .collect()
}

/// A case as it is stored.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct CaseFile {
    pub release: String,
    /// Only the keys that the sensor reads, so that a change of limits keeps the results.
    pub spec: String,
    pub scene: SceneLabel,
}

#[derive(Debug)]
pub(super) struct Case {
    /// A digest of the release, the spec and the scene's pixels.
    pub id: String,
    pub file: CaseFile,
    pub scene: TestScene,
    chip: Chip,
}

impl Case {
    pub(super) fn new(chip: &Chip, scene: &TestScene) -> Result<Self> {
        let [columns, rows] = scene.label().size;
        let chip = chip.resized(columns, rows)?;
        imperfect::check_size(&chip)?;
        Self::of_text(sensor_keys(&chip), scene)
    }

    /// The chip is designed from the stored text, here as on a worker.
    pub(super) fn of_text(spec: String, scene: &TestScene) -> Result<Self> {
        let named = format!("{RELEASE}\n{}\n{spec}", scene.label().id);
        Ok(Self {
            id: short_hex(Sha256::new_with_prefix(named)),
            chip: Chip::design(&Spec::parse(&spec)?)?,
            scene: scene.clone(),
            file: CaseFile {
                release: RELEASE.into(),
                spec,
                scene: scene.label().clone(),
            },
        })
    }

    /// The seed under which a chip's result is kept: all ideal chips are the same one.
    pub(super) fn stored_seed(&self, seed: u64) -> u64 {
        self.chip.mismatch().map_or(0, |_| seed)
    }

    pub(super) fn nodes(&self) -> usize {
        imperfect::node_count(&self.chip)
    }

    fn flow(&self, seed: Option<u64>) -> Result<Option<Flow>> {
        Ok(self.estimate(seed)?.map(|estimate| estimate.flow))
    }

    /// What the chip with this seed sees, or the ideal one; none if it is unstable.
    pub(super) fn estimate(&self, seed: Option<u64>) -> Result<Option<Estimate>> {
        let parts = self.chip.mismatch().zip(seed);
        let chip = self
            .chip
            .with_mismatch(parts.map(|(rest, seed)| Mismatch { seed, ..rest }))?;
        let estimate = |sensor: Sensor| {
            sensor.watch(
                &mut self.scene.show(),
                Request::at(self.file.scene.frames - 2),
            )
        };
        match Sensor::new(&chip).and_then(estimate) {
            Ok(estimate) => Ok(Some(estimate)),
            Err(error) if error.kind() == ErrorKind::Unstable => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// What its chips are scored against; none if that is the flow of an unstable design.
    pub(super) fn reference(&self) -> Result<Option<Cow<'_, Flow>>> {
        match self.scene.truth() {
            Some(truth) => Ok(Some(Cow::Borrowed(truth))),
            None => Ok(self.flow(None)?.map(Cow::Owned)),
        }
    }

    pub(super) fn run(&self, seed: u64, reference: Option<&Flow>) -> Result<Outcome> {
        let Some((flow, reference)) = self.flow(Some(seed))?.zip(reference) else {
            return Ok(None);
        };
        Ok(Some(score(&flow, reference)?.into()))
    }

    /// None if there is no reference.
    pub(super) fn baseline(&self) -> Result<Option<Baseline>> {
        let of = |flow: Cow<'_, Flow>| Baseline::of(&flow, self.scene.truth().is_some());
        self.reference()?.map(of).transpose()
    }

    /// One chip's angular error at each pixel; NaN where the truth is unknown.
    pub(super) fn error_map(&self, seed: u64) -> Result<Option<Plane>> {
        let flows = self.flow(Some(seed))?.zip(self.reference()?);
        Ok(flows.map(|(flow, reference)| error_map(&flow, &reference)))
    }
}

/// The chip's spec without what cannot change its flow, and with `[mismatch]` worked out.
fn sensor_keys(chip: &Chip) -> String {
    let mut table = chip.spec().document().table().clone();
    for section in ["limits", "process", "mismatch", "range"] {
        table.remove(section);
    }
    if let Some(period) = chip.pixel().and(chip.process().zero_period) {
        let timing = toml::Table::from_iter([("zero_period".into(), period.0.into())]);
        table.insert("process".into(), timing.into());
    }
    if let Some(Value::Table(circuit)) = table.get_mut("circuit") {
        circuit.remove("cell");
    }
    if let Some(mismatch) = chip.mismatch() {
        table.insert("mismatch".into(), mismatch.figures().into());
    }
    // Results may have been stored without a speed error. Whatever its limit, this keeps them apart.
    if chip.limits().speed_error.is_some() {
        let marker = toml::Table::from_iter([("speed_error".into(), 1.into())]);
        table.insert("limits".into(), marker.into());
    }
    table.to_string()
}
