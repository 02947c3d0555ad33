//! Which imperfection costs the most: the same few chips again, with one of them taken away.

use kinetina_base::statistics::mean;
use serde::Serialize;

use super::case::{Case, Outcome};
use super::{Study, TestScene};
use crate::design::mismatch::Mismatch;
use crate::{Chip, Result};

/// How many chips are compared. Few are enough, since each keeps all its other draws.
pub(super) const SAMPLE: usize = 5;
/// The angular error that stands for an unstable chip in a mean: that of a guess.
pub(super) const BLIND: f64 = 90.0;

/// What one kind of imperfection adds to the error.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// Its key in `[mismatch]`. `offset` includes the residue of auto-zero, `receptor` that of the
    /// retina, and `bias` the ladder.
    pub imperfection: &'static str,
    /// How far the mean angular error falls without it, in degrees.
    pub aae: f64,
}

/// Each imperfection that `mismatch` has, with the figures that remain without it.
fn removals(mismatch: Mismatch) -> impl Iterator<Item = (&'static str, Mismatch)> {
    let without = |remove: fn(&mut Mismatch)| {
        let mut rest = mismatch;
        remove(&mut rest);
        rest
    };
    let removals = [
        ("gm", without(|it| it.gm = 0.0)),
        ("capacitor", without(|it| it.capacitor = 0.0)),
        ("squarer", without(|it| it.squarer = 0.0)),
        ("offset", without(|it| (it.offset, it.residue) = (0.0, 0.0))),
        ("saturation", without(|it| it.saturation = None)),
        ("noise", without(|it| it.noise = 0.0)),
        (
            "receptor",
            without(|it| (it.pixel.receptor, it.pixel.retina_residue) = (0.0, 0.0)),
        ),
        (
            "bias",
            without(|it| (it.pixel.bias, it.pixel.ladder) = (0.0, 0.0)),
        ),
        (
            "wiring",
            without(|it| (it.wiring, it.pixel.feedback_wiring) = Default::default()),
        ),
        ("droop", without(|it| it.pixel.droop = 0.0)),
    ];
    removals
        .into_iter()
        .filter(move |(_, rest)| *rest != mismatch)
}

pub(super) fn mean_error(outcomes: &[Outcome]) -> f64 {
    let error = |outcome: &Outcome| outcome.map_or(BLIND, |errors| errors.aae);
    mean(outcomes.iter().map(error))
}

/// The cost of each of the chip's imperfections over the first of `seeds`, the largest first.
pub(super) fn costs(
    chip: &Chip,
    scene: &TestScene,
    seeds: &[u64],
    study: &mut Study,
) -> Result<Vec<Cost>> {
    let mut names = Vec::new();
    let mut cases = vec![Case::new(chip, scene)?];
    for (name, rest) in chip.mismatch().into_iter().flat_map(removals) {
        names.push(name);
        cases.push(Case::new(&chip.with_mismatch(Some(rest))?, scene)?);
    }
    let sample = &seeds[..seeds.len().min(SAMPLE)];
    let lots: Vec<_> = cases.iter().map(|case| (case, sample.to_vec())).collect();
    let outcomes = study.measure(&lots)?;
    let cost = |(imperfection, without): (_, &Vec<Outcome>)| Cost {
        imperfection,
        aae: mean_error(&outcomes[0]) - mean_error(without),
    };
    let mut costs: Vec<Cost> = names.into_iter().zip(&outcomes[1..]).map(cost).collect();
    costs.sort_by(|a, b| b.aae.total_cmp(&a.aae));
    Ok(costs)
}
