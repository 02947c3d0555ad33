//! From a task to a spec and the trade-off front.

mod output;
mod search;
mod task;
mod variable;

use kinetina_base::statistics::quantile;
use serde::Serialize;

use super::case::worst_over_scenes;
use super::case::{Case, Outcome, chip_seeds};
use super::chip_yield::{judge, warnings};
use super::{Baseline, Criteria, Errors, Population, Study, TestScene};
use crate::verdict::{Judgement, Limit};
use crate::{Chip, Error, ErrorKind, Result, Spec, Warning};
pub use search::Candidate;
use search::{search, spec_with};
use task::Stage;
pub use task::Task;

/// How the chosen design stands against one limit.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LimitCheck {
    /// `aae`, `epe`, `speed_error`, `power`, `area` or `yield`.
    pub name: &'static str,
    /// What the task asks for.
    pub limit: f64,
    /// What the check found. An error is that which the wanted fraction of chips stays within; it is
    /// infinite (null in JSON) if too few of them are stable.
    pub found: f64,
    /// The best that any design reached in the search, whatever else it missed; none for `yield`.
    pub nearest: Option<f64>,
    /// Whether `found` is within the limit.
    pub pass: bool,
    #[serde(skip)]
    kind: Option<Limit>,
}

/// The result of [`optimize`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Optimum {
    /// Whether the chosen design met every limit in the check.
    pub pass: bool,
    /// Its whole spec.
    #[serde(skip)]
    pub spec: Spec,
    /// The chosen design, with the search's figures.
    pub best: Candidate,
    /// Each limit, judged on scenes and chips that the search did not see.
    pub limits: Vec<LimitCheck>,
    /// The spec's limits that a search does not judge.
    pub not_judged: Vec<Judgement>,
    /// Those chips, each by its worst scene.
    pub check: Population,
    /// How many they are.
    pub check_chips: usize,
    /// Those scenes.
    pub check_scenes: Vec<String>,
    /// The scenes that the search saw.
    pub search_scenes: Vec<String>,
    /// How many designs it tried.
    pub designs: usize,
    /// The designs that no other beats in all of error, power and area, by rising power.
    pub front: Vec<Candidate>,
    /// What may make the result misleading.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    stable_designs: Vec<Candidate>,
    #[serde(skip)]
    has_error_limit: bool,
}

/// Searches for the design with the least error within the task's limits, and checks it on new
/// scenes and chips. If none meets them all, it takes one that misses the fewest, by the least.
pub fn optimize(task: &Task, study: &mut Study) -> Result<Optimum> {
    let limits = Criteria::of(&task.start);
    let (designs, tried) = search(task, study)?;
    let rank = |design: &Candidate| {
        let (count, excess) = design.misses(&limits);
        [
            count as f64,
            excess,
            design.error(&limits),
            design.power.0,
            design.area.0,
        ]
    };
    let best = designs
        .iter()
        .reduce(|a, b| if rank(b) < rank(a) { b } else { a });
    let best = best.cloned().ok_or_else(|| {
        let cause = format!("none of the {tried} designs that were tried has only stable chips");
        Error::new(ErrorKind::Unstable, cause).with_help("change the ranges under [vary]")
    })?;
    let spec = spec_with(task, &best.settings)?;
    let chip = Chip::design(&spec)?;
    let scenes = task.scenes(Stage::Check)?;
    let baseline = Baseline::worst(&scenes)?;
    let (check, chips) = check(task, &chip, (&scenes, baseline), study)?;
    let checks = limit_checks(task.share, &best, (&check, &chips, baseline), &designs);
    let mut warnings = warnings(&chip, true);
    warnings.extend(check.warning());
    let describe = |scenes: &[TestScene]| {
        let labels = scenes.iter().map(TestScene::label);
        labels.map(|label| label.description.clone()).collect()
    };
    Ok(Optimum {
        pass: checks.iter().all(|limit| limit.pass),
        spec,
        best,
        limits: checks,
        not_judged: Judgement::left_out(&chip, Limit::is_studied),
        check,
        check_chips: chips.len(),
        check_scenes: describe(&scenes),
        search_scenes: describe(&task.scenes(Stage::Search)?),
        designs: tried,
        front: front(&designs, &limits),
        warnings,
        stable_designs: designs,
        has_error_limit: chip.limits().has_error_limit(),
    })
}

fn check(
    task: &Task,
    chip: &Chip,
    (scenes, baseline): (&[TestScene], Option<Baseline>),
    study: &mut Study,
) -> Result<(Population, Vec<Outcome>)> {
    let seeds = chip_seeds(task.seed(Stage::Check), task.search.check_chips);
    let mut measure = |chip: &Chip, seeds: &[u64]| {
        let cases = scenes.iter().map(|scene| Case::new(chip, scene));
        let cases = cases.collect::<Result<Vec<_>>>()?;
        let lots: Vec<_> = cases.iter().map(|case| (case, seeds.to_vec())).collect();
        study
            .measure(&lots)
            .map(|outcomes| worst_over_scenes(&outcomes))
    };
    let ideal = measure(&chip.with_mismatch(None)?, &[0])?[0];
    let chips = measure(chip, &seeds)?;
    Ok((judge(chip, (ideal, baseline), &seeds, &chips)?.0, chips))
}

fn limit_checks(
    share: f64,
    best: &Candidate,
    (check, chips, baseline): (&Population, &[Outcome], Option<Baseline>),
    designs: &[Candidate],
) -> Vec<LimitCheck> {
    let within = |error: fn(Errors) -> f64| {
        let errors = chips.iter().map(|chip| chip.map_or(f64::INFINITY, error));
        quantile(&errors.collect::<Vec<_>>(), share)
    };
    let mut checked = best.clone();
    (checked.errors.aae, checked.errors.epe) = (within(|it| it.aae), within(|it| it.epe));
    checked.errors.speed_error = Some(within(|it| it.speed_error.unwrap_or(f64::INFINITY)));
    let judged = |(index, (kind, found, limit)): (usize, (Limit, f64, Option<f64>))| {
        let reached = designs
            .iter()
            .map(|design| design.figures(&check.limits)[index].1);
        limit.map(|limit| LimitCheck {
            name: kind.name(),
            limit,
            found,
            nearest: reached.reduce(f64::min),
            pass: found <= limit,
            kind: Some(kind),
        })
    };
    // Power and area have lines of their own; here they would hide how well the chips see.
    let seeing = chips
        .iter()
        .filter(|&&chip| check.limits.accepts(chip, baseline))
        .count();
    let found = seeing as f64 / chips.len() as f64;
    let figures = checked.figures(&check.limits).into_iter().enumerate();
    let mut checks: Vec<LimitCheck> = figures.filter_map(judged).collect();
    checks.push(LimitCheck {
        name: "yield",
        limit: share,
        found,
        nearest: None,
        pass: found >= share,
        kind: None,
    });
    checks
}

/// The designs that no other matches or beats in all of error, power and area.
fn front(designs: &[Candidate], limits: &Criteria) -> Vec<Candidate> {
    let costs = |design: &Candidate| [design.power.0, design.area.0, design.error(limits)];
    let mut sorted: Vec<&Candidate> = designs.iter().collect();
    sorted.sort_by(|a, b| {
        costs(a)
            .partial_cmp(&costs(b))
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    let mut front: Vec<Candidate> = Vec::new();
    for design in sorted {
        let beats =
            |other: &Candidate| costs(other).iter().zip(costs(design)).all(|(a, b)| *a <= b);
        if !front.iter().any(beats) {
            front.push(design.clone());
        }
    }
    front
}
