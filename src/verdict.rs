//! How a design stands against each limit that its spec states.

use std::fmt;

use serde::Serialize;

use crate::evaluate::Score;
pub(crate) use crate::spec::limits::Limit;
use crate::study::Errors;
use crate::{Chip, Result, Spec, Warning};

/// What became of a limit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Every measurement is within it.
    Met,
    /// A measurement is outside it.
    Missed,
    /// It was not measured, or the measurement could not have missed it.
    NotJudged,
}

/// One limit of `[limits]`, and the verdict on it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Judgement {
    /// Its key, such as `aae`.
    pub name: &'static str,
    /// Its value: in degrees, pixels a frame or SI units, or as a fraction.
    pub limit: f64,
    /// The measurement that decided it.
    pub found: Option<f64>,
    /// What became of it.
    pub status: Status,
    /// None if it was not measured. A measurement that could not have missed it is no pass.
    pub pass: Option<bool>,
    /// Where it was measured, or why it is not judged.
    pub detail: String,
    #[serde(skip)]
    pub(crate) kind: Limit,
}

impl Judgement {
    /// Each limit that the chip's spec states, not yet measured.
    pub(crate) fn all_of(chip: &Chip) -> Vec<Self> {
        let unmeasured = |(kind, limit): (Limit, f64)| Self {
            name: kind.name(),
            limit,
            found: None,
            status: Status::NotJudged,
            pass: None,
            detail: kind.needs().into(),
            kind,
        };
        chip.limits().stated().map(unmeasured).collect()
    }

    /// Those of them that a command leaves out, since it has no `measures` for them.
    pub(crate) fn left_out(chip: &Chip, measures: fn(Limit) -> bool) -> Vec<Self> {
        let mut all = Self::all_of(chip);
        all.retain(|it| !measures(it.kind));
        all
    }

    /// Takes in a measurement that was made at `place`. Of several, the worst decides.
    pub(crate) fn measure(&mut self, found: f64, place: &str) {
        let is_met = self.kind.allows(self.limit, found);
        let status = if is_met { Status::Met } else { Status::Missed };
        let is_worse = self
            .found
            .is_none_or(|earlier| !self.kind.allows(earlier, found));
        let decides = match (self.status, self.pass) {
            (Status::NotJudged, Some(_)) => !is_met,
            _ => is_worse,
        };
        if decides {
            let shown = self.kind.show(found);
            (self.found, self.status, self.pass) = (Some(found), status, Some(is_met));
            self.detail = format!("it is {shown} {place}");
        }
    }

    /// Takes in a measurement that shows nothing, for this `reason`.
    pub(crate) fn dismiss(&mut self, reason: &str) {
        if self.status != Status::Missed {
            (self.found, self.status, self.pass) = (None, Status::NotJudged, Some(false));
            self.detail = reason.into();
        }
    }

    /// Its key as a spec has it.
    pub(crate) fn key(&self) -> String {
        format!("limits.{}", self.name)
    }

    /// The verdict as a sentence that leaves out the key.
    pub(crate) fn outcome(&self) -> String {
        let status = match self.status {
            Status::Met => "met",
            Status::Missed => "missed",
            Status::NotJudged => "not judged",
        };
        format!(
            "{} is {status}: {}.",
            self.kind.show(self.limit),
            self.detail
        )
    }
}

/// A warning for each of the spec's limits that `score` misses, for a command that gives no verdict.
pub fn misses(spec: &Spec, score: &Score) -> Result<Vec<Warning>> {
    if !spec.has_circuit() {
        return Ok(Vec::new());
    }
    let missed = |mut limit: Judgement| {
        limit.measure(Errors::from(*score).of(limit.kind)?, "here");
        let remedy = "`kinetina run` with --truth fails on this";
        (limit.status == Status::Missed).then(|| Warning::new(limit.to_string(), remedy))
    };
    let limits = Judgement::all_of(&Chip::design(spec)?);
    Ok(limits.into_iter().filter_map(missed).collect())
}

impl fmt::Display for Judgement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.key(), self.outcome())
    }
}
