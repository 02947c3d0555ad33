//! The search itself: CMA-ES over the task's variables, a generation of designs at a time.

use std::collections::HashMap;

use cmaes::{CMAESOptions, DVector};
use kinetina_base::statistics::{deviation, mean};
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal};

use super::task::{Stage, Task};
use crate::design::mismatch::scramble;
use crate::progress::Progress;
use crate::silicon::budget;
use crate::spec::units::{SquareMetres, Watts};
use crate::study::case::{Case, chip_seeds, worst_over_scenes};
use crate::study::{Criteria, Errors, Study, TestScene};
use crate::verdict::Limit;
use crate::{Chip, Error, Result, Spec};

/// The designs in a generation.
const POPULATION: usize = 8;
/// The first generation's spread, over each variable's range.
const FIRST_STEP: f64 = 0.25;
/// The weight of the logarithm by which a limit is missed, against that of the goal.
const PENALTY: f64 = 5.0;
/// The cost of a design that is unstable or cannot be built.
const HOPELESS: f64 = 1e3;

/// A design that the search tried, with what it found on its own scenes and chips.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Candidate {
    /// Each varied key as `KEY=VALUE`, ready for `--set`.
    pub settings: Vec<String>,
    /// The errors that the wanted fraction of chips is expected to stay within, on every scene.
    #[serde(flatten)]
    pub errors: Errors,
    /// Its power a pixel.
    pub power: Watts,
    /// Its area a pixel.
    pub area: SquareMetres,
    #[serde(skip)]
    coordinates: Vec<f64>,
}

impl Candidate {
    /// Each figure's key in `[limits]`, its value and its limit.
    pub(super) fn figures(&self, limits: &Criteria) -> [(Limit, f64, Option<f64>); 5] {
        let speed_error = self.errors.speed_error.unwrap_or(f64::NAN);
        [
            (Limit::Aae, self.errors.aae, limits.aae),
            (Limit::Epe, self.errors.epe, limits.epe),
            (Limit::Power, self.power.0, limits.power.map(|it| it.0)),
            (Limit::Area, self.area.0, limits.area.map(|it| it.0)),
            (Limit::SpeedError, speed_error, limits.speed_error),
        ]
    }

    /// ln(value / limit) for each figure that has a limit; positive where that is missed.
    fn excesses(&self, limits: &Criteria) -> impl Iterator<Item = (Limit, f64)> + use<> {
        let log = |value: f64| value.max(1e-30).ln();
        let figures = self.figures(limits).into_iter();
        figures.filter_map(move |(kind, value, limit)| Some((kind, log(value) - log(limit?))))
    }

    /// The excess of whichever error is nearest its limit, or furthest past it.
    pub(super) fn error(&self, limits: &Criteria) -> f64 {
        let errors = self.excesses(limits).filter(|(kind, _)| kind.is_error());
        errors.map(|(_, excess)| excess).fold(f64::MIN, f64::max)
    }

    /// How many limits it misses, and the sum of its excesses over them.
    pub(super) fn misses(&self, limits: &Criteria) -> (usize, f64) {
        let missed = self
            .excesses(limits)
            .map(|(_, excess)| excess)
            .filter(|&it| it > 0.0);
        missed.fold((0, 0.0), |(count, sum), excess| (count + 1, sum + excess))
    }
}

/// What one run of the optimiser lowers. The later ones draw out the two ends of the front.
#[derive(Debug, Clone, Copy)]
enum Goal {
    ErrorWithinLimits,
    CostWithinLimits,
    ErrorAtAnyCost,
}

impl Goal {
    /// Each goal, with how many quarters of the search it has.
    const SCHEDULE: [(Self, usize); 3] = [
        (Self::ErrorWithinLimits, 2),
        (Self::CostWithinLimits, 1),
        (Self::ErrorAtAnyCost, 1),
    ];

    fn cost(self, design: &Candidate, limits: &Criteria) -> f64 {
        let penalty = PENALTY * design.misses(limits).1;
        match self {
            Self::ErrorWithinLimits => design.error(limits) + penalty,
            Self::CostWithinLimits => design.power.0.ln() + design.area.0.ln() + penalty,
            Self::ErrorAtAnyCost => design.error(limits),
        }
    }
}

pub(super) fn spec_with(task: &Task, settings: &[String]) -> Result<Spec> {
    let start = task.start.spec().clone();
    settings
        .iter()
        .try_fold(start, |spec, setting| spec.with(setting))
}

struct Search<'a> {
    task: &'a Task,
    study: &'a mut Study,
    limits: Criteria,
    scenes: Vec<TestScene>,
    seeds: Vec<u64>,
    /// The sound designs, in the order in which they were tried.
    designs: Vec<Candidate>,
    /// The place in `designs` of each set of settings; none for a hopeless one.
    tried: HashMap<Vec<String>, Option<usize>>,
    progress: Progress,
}

/// Every stable design that the search tried, and how many it tried in all.
pub(super) fn search(task: &Task, study: &mut Study) -> Result<(Vec<Candidate>, usize)> {
    let mut search = Search {
        task,
        study,
        limits: Criteria::of(&task.start),
        scenes: task.scenes(Stage::Search)?,
        seeds: chip_seeds(task.seed(Stage::Search), task.search.chips),
        designs: Vec::new(),
        tried: HashMap::new(),
        progress: Progress::new("designs", Some(task.search.designs + 1)),
    };
    let start: Vec<f64> = task
        .variables
        .iter()
        .map(|variable| variable.start)
        .collect();
    search.try_all(vec![start.clone()])?;
    let (generations, mut quarters_done) = (task.search.designs / POPULATION, 0);
    for (goal, quarters) in Goal::SCHEDULE {
        let until = |quarters: usize| (generations * quarters).div_ceil(4);
        let count = until(quarters_done + quarters) - until(quarters_done);
        quarters_done += quarters;
        let cost = |design: &&Candidate| goal.cost(design, &search.limits);
        let best = search
            .designs
            .iter()
            .min_by(|a, b| cost(a).total_cmp(&cost(b)));
        let from = best.map_or(&start, |design| &design.coordinates).clone();
        while let Some(generation) = search.next_generation(goal, &from, count)? {
            search.try_all(generation)?;
        }
    }
    Ok((search.designs, search.tried.len()))
}

impl Search<'_> {
    fn settings(&self, coordinates: &[f64]) -> Vec<String> {
        let variables = self.task.variables.iter().zip(coordinates);
        variables
            .map(|(it, &at)| format!("{}={}", it.key, it.value(at)))
            .collect()
    }

    /// The first untried designs that the optimiser asks for, if any. It asks for one at a time, and
    /// a job array wants a generation; so it is replayed from its seed over the designs tried so far.
    fn next_generation(
        &self,
        goal: Goal,
        from: &[f64],
        count: usize,
    ) -> Result<Option<Vec<Vec<f64>>>> {
        let untried = std::cell::RefCell::new(Vec::new());
        let cost = |point: &DVector<f64>| match self.tried.get(&self.settings(point.as_slice())) {
            Some(&Some(index)) => goal.cost(&self.designs[index], &self.limits),
            Some(None) => HOPELESS,
            None => {
                untried.borrow_mut().push(point.as_slice().to_vec());
                HOPELESS
            }
        };
        let mut optimiser = CMAESOptions::new(from.to_vec(), FIRST_STEP)
            .population_size(POPULATION)
            .seed(scramble(self.task.seed(Stage::Search), goal as u64))
            .build(cost)
            .map_err(|cause| Error::input(format!("the search cannot start: {cause:?}")))?;
        for _ in 0..count {
            let has_ended = optimiser.next().is_some();
            if has_ended || !untried.borrow().is_empty() {
                break;
            }
        }
        Ok(Some(untried.take()).filter(|points| !points.is_empty()))
    }

    fn try_all(&mut self, points: Vec<Vec<f64>>) -> Result<()> {
        let (mut built, mut cases) = (Vec::new(), Vec::new());
        for coordinates in points {
            self.progress.step()?;
            let settings = self.settings(&coordinates);
            if self.tried.contains_key(&settings) {
                continue;
            }
            self.tried.insert(settings.clone(), None);
            // Values that are sound one by one may still contradict each other.
            if let Ok(chip) = spec_with(self.task, &settings).and_then(|spec| Chip::design(&spec)) {
                for scene in &self.scenes {
                    cases.push(Case::new(&chip, scene)?);
                }
                built.push((settings, coordinates, budget(&chip)?));
            }
        }
        let lots: Vec<_> = cases
            .iter()
            .map(|case| (case, self.seeds.clone()))
            .collect();
        let outcomes = self.study.measure(&lots)?;
        for ((settings, coordinates, budget), scenes) in
            built.into_iter().zip(outcomes.chunks(self.scenes.len()))
        {
            let chips: Option<Vec<Errors>> = worst_over_scenes(scenes).into_iter().collect();
            if let Some(chips) = chips {
                self.tried
                    .insert(settings.clone(), Some(self.designs.len()));
                self.designs.push(Candidate {
                    settings,
                    errors: expected_within(&chips, self.task.share),
                    power: budget.power,
                    area: budget.area,
                    coordinates,
                });
            }
        }
        Ok(())
    }
}

/// mean + z σ, where the normal distribution has `fraction` below z: a quantile from a few chips.
fn expected_within(chips: &[Errors], fraction: f64) -> Errors {
    let z = Normal::standard().inverse_cdf(fraction.clamp(0.5, 0.999));
    let [aae, epe, speed_error] = Limit::ERRORS.map(|kind| {
        let values: Vec<f64> = chips.iter().map(|it| it.of(kind)).collect::<Option<_>>()?;
        Some(mean(values.iter().copied()) + z * deviation(&values))
    });
    Errors {
        aae: aae.unwrap_or(f64::NAN),
        epe: epe.unwrap_or(f64::NAN),
        speed_error,
    }
}
