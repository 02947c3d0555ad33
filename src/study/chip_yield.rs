//! How many chips of one design see motion well enough.

use serde::Serialize;

use super::case::{Case, Errors, Outcome, chip_seeds, worst_over_scenes};
use super::costs::{Cost, costs, mean_error};
use super::criteria::{Baseline, Criteria, DEFAULT_AAE};
use super::runner::Lot;
use super::statistics::{CONFIDENCE, Distribution, interval};
use super::{Study, TestScene};
use crate::evaluate::DoubtLog;
use crate::sensor::Sensor;
use crate::sensor::imperfect::check_size;
use crate::silicon::budget;
use crate::spec::units::{SquareMetres, Volts, Watts};
use crate::stimulus::{Kind, MAX_FRAMES, Stimulus};
use crate::table::significant;
use crate::verdict::{Judgement, Limit};
use crate::{Chip, ErrorKind, Plane, Result, Spec, Warning, bail, within};

/// The most chips in one yield, and in all the points of a sweep.
pub const MAX_CHIPS: usize = 1_000_000;
/// The most scenes that each chip is shown.
pub(super) const MAX_SCENES: usize = 64;
/// Every batch sees the same generated scenes.
const SCENE_SEED: u64 = 1;
/// Above this swing, a weak-inversion transconductor's gain is several percent down.
const LINEAR_SWING: Volts = Volts(0.03);

/// Which chips to make, and what they see.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct YieldOptions {
    /// How many; 100 by default.
    pub chips: usize,
    /// Names the batch. By default it is `mismatch.seed`, or 1. A larger batch starts with the
    /// chips of a smaller one.
    pub seed: Option<u64>,
    /// By default, a fixed 1/f texture of the array's size slides at (1, 0.5) pixels a frame.
    pub scene: Option<TestScene>,
    /// Without `scene`, each of these kinds is shown at each of `speeds`, and a chip is judged by
    /// its worst errors. Either may be empty, for the texture and its speed.
    pub kinds: Vec<Kind>,
    /// In pixels a frame.
    pub speeds: Vec<f64>,
    /// How long a generated scene lasts; 12 frames by default.
    pub frames: usize,
    /// The least yield that passes, from 0 to 1. Without it, a yield is measured and not judged.
    pub min_yield: Option<f64>,
}

impl Default for YieldOptions {
    fn default() -> Self {
        Self {
            chips: 100,
            seed: None,
            scene: None,
            kinds: Vec::new(),
            speeds: Vec::new(),
            frames: 12,
            min_yield: None,
        }
    }
}

impl YieldOptions {
    /// Refuses no chips, or too many for this number of designs.
    pub(super) fn check(&self, designs: usize) -> Result<()> {
        match self.chips.saturating_mul(designs) {
            1..=MAX_CHIPS => Ok(()),
            chips => bail!("a study has from 1 to {MAX_CHIPS} chips, not {chips}"),
        }
    }

    pub(super) fn seed_for(&self, chip: &Chip) -> u64 {
        self.seed.unwrap_or(chip.seed())
    }

    pub(super) fn scenes_for(&self, chip: &Chip) -> Result<Vec<TestScene>> {
        if let Some(scene) = &self.scene {
            return Ok(vec![scene.clone()]);
        }
        check_size(chip)?;
        if self.kinds.is_empty() && self.speeds.is_empty() {
            return Ok(vec![TestScene::standard(chip, self.frames)?]);
        }
        let usual = Stimulus::new(Kind::Texture);
        let (kind, speed) = ([usual.kind], [usual.velocity[0].hypot(usual.velocity[1])]);
        let kinds = if self.kinds.is_empty() {
            &kind[..]
        } else {
            &self.kinds
        };
        let speeds = if self.speeds.is_empty() {
            &speed[..]
        } else {
            &self.speeds
        };
        within(
            "the number of scenes",
            kinds.len() * speeds.len(),
            1..=MAX_SCENES,
        )?;
        within("the number of frames", self.frames, 2..=MAX_FRAMES / 2)?;
        let mut motions = Vec::new();
        for &kind in kinds {
            let Some((name, _)) = Kind::GENERATED.into_iter().find(|(_, it)| *it == kind) else {
                bail!(
                    "a picture is no scene for a yield: make frames of it with `kinetina stimulus`"
                );
            };
            for &speed in speeds {
                within("a scene's speed", speed, 0.0..=1000.0)?;
                motions.push((Stimulus::new(kind), name, speed));
            }
        }
        TestScene::spread(chip, motions, self.frames, (SCENE_SEED, false))
    }
}

/// One chip of a batch.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ChipResult {
    /// The value of `mismatch.seed` that gives this chip in `flow` and in `netlist`.
    pub seed: u64,
    /// Its mean angular error, in degrees; none if it is unstable.
    pub aae: Option<f64>,
    /// Its mean end-point error, in pixels a frame; none if it is unstable.
    pub epe: Option<f64>,
    /// Whether all its filters are stable.
    pub stable: bool,
    /// Whether it is stable and within every limit, on a scene that shows it.
    pub pass: bool,
    /// The error of its mean velocity, over the true one; none if either is missing.
    pub speed_error: Option<f64>,
}

/// A batch of chips of one design, summed up.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Population {
    /// The fraction that passes, from 0 to 1.
    #[serde(rename = "yield")]
    pub share: f64,
    /// Clopper and Pearson's interval for the fraction in an endless batch.
    pub interval: [f64; 2],
    /// The confidence of that interval: 0.95.
    pub confidence: f64,
    /// How many pass.
    pub passed: usize,
    /// How many are unstable. They fail.
    pub unstable: usize,
    /// The angular error of the stable ones, in degrees.
    pub distribution: Option<Distribution>,
    /// The errors with ideal components; none if the design itself is unstable.
    pub ideal: Option<Errors>,
    /// The errors of a sensor that is stuck at zero.
    pub stuck: Option<Errors>,
    /// Why some chips that are within the limits do not pass.
    pub inconclusive: Option<String>,
    /// The design's power a pixel.
    pub power: Watts,
    /// The design's area a pixel.
    pub area: SquareMetres,
    /// What a chip has to meet.
    pub limits: Criteria,
}

/// The chips of one design on some scenes, with its ideal one, ready to be run.
pub(super) struct Batch {
    chip: Chip,
    scenes: Vec<TestScene>,
    cases: Vec<Case>,
    ideals: Vec<Case>,
    seeds: Vec<u64>,
}

impl Batch {
    pub(super) fn new(chip: Chip, scenes: &[TestScene], options: &YieldOptions) -> Result<Self> {
        require_sensor(&chip)?;
        let cases = |chip: &Chip| {
            scenes
                .iter()
                .map(|it| Case::new(chip, it))
                .collect::<Result<_>>()
        };
        Ok(Self {
            scenes: scenes.into(),
            cases: cases(&chip)?,
            ideals: cases(&chip.with_mismatch(None)?)?,
            seeds: chip_seeds(options.seed_for(&chip), options.chips),
            chip,
        })
    }

    /// Two for each scene.
    pub(super) fn lots(&self) -> Vec<Lot<'_>> {
        let ideals = self.ideals.iter().map(|case| (case, vec![0]));
        ideals
            .chain(self.cases.iter().map(|case| (case, self.seeds.clone())))
            .collect()
    }

    /// Judges the outcomes of its [`Self::lots`].
    pub(super) fn judge(&self, outcomes: &[Vec<Outcome>]) -> Result<(Population, Vec<ChipResult>)> {
        let (ideal, chips) = outcomes.split_at(self.ideals.len());
        let baseline = match Baseline::worst(&self.scenes)? {
            None => self.ideals[0].baseline()?,
            known => known,
        };
        judge(
            &self.chip,
            (worst_over_scenes(ideal)[0], baseline),
            &self.seeds,
            &worst_over_scenes(chips),
        )
    }
}

/// Refuses a chip that could not be a sensor even if it were stable, at the key that is at fault.
pub(super) fn require_sensor(chip: &Chip) -> Result<()> {
    match Sensor::new(chip) {
        Err(error) if error.kind() != ErrorKind::Unstable => Err(error),
        _ => Ok(()),
    }
}

pub(super) fn judge(
    chip: &Chip,
    (ideal, baseline): (Outcome, Option<Baseline>),
    seeds: &[u64],
    outcomes: &[Outcome],
) -> Result<(Population, Vec<ChipResult>)> {
    let (limits, budget) = (Criteria::of(chip), budget(chip)?);
    let result = |(&seed, &outcome): (&u64, &Outcome)| ChipResult {
        seed,
        aae: outcome.map(|errors| errors.aae),
        epe: outcome.map(|errors| errors.epe),
        stable: outcome.is_some(),
        pass: limits.accepts(outcome, baseline) && limits.affords(&budget),
        speed_error: outcome.and_then(|errors| errors.speed_error),
    };
    let chips: Vec<ChipResult> = seeds.iter().zip(outcomes).map(result).collect();
    let errors: Vec<f64> = chips.iter().filter_map(|chip| chip.aae).collect();
    let passed = chips.iter().filter(|chip| chip.pass).count();
    let population = Population {
        share: passed as f64 / chips.len() as f64,
        interval: interval(passed, chips.len()),
        confidence: CONFIDENCE,
        passed,
        unstable: chips.len() - errors.len(),
        distribution: Distribution::of(&errors),
        ideal,
        stuck: baseline.map(|it| it.stuck),
        inconclusive: limits.first_doubt(outcomes, baseline),
        power: budget.power,
        area: budget.area,
        limits,
    };
    Ok((population, chips))
}

/// The result of [`chip_yield`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct YieldReport {
    /// The yield, and the figures behind it.
    #[serde(flatten)]
    pub population: Population,
    /// Whether the yield is at least [`YieldOptions::min_yield`]; none without that. An unstable
    /// design always fails.
    pub pass: Option<bool>,
    /// The verdict in words.
    pub verdict: String,
    /// The spec's limits that a yield does not judge.
    pub not_judged: Vec<Judgement>,
    /// The seed of the batch.
    pub seed: u64,
    /// What the chips saw.
    pub scene: String,
    /// Whether their components were ideal or as built, and what was left out.
    pub components: &'static str,
    /// Columns and rows.
    pub size: [usize; 2],
    /// How many frames they saw.
    pub frames: usize,
    /// Whether errors are from the true motion. If not, they are from the ideal sensor's flow.
    pub has_truth: bool,
    /// The stable chip with the largest angular error.
    pub worst: Option<ChipResult>,
    /// That chip's angular error at each pixel, in degrees.
    #[serde(skip)]
    pub error_map: Option<Plane>,
    /// What each imperfection costs, the largest first.
    pub costs: Vec<Cost>,
    /// What may make the result misleading.
    pub warnings: Vec<Warning>,
    /// Every chip, in order.
    pub chips: Vec<ChipResult>,
}

/// Makes many chips from `spec`, shows each the scene, and judges them against `[limits]`.
///
/// An unstable design is no error here: its yield is 0, and it has no [`Population::ideal`].
pub fn chip_yield(spec: &Spec, options: &YieldOptions, study: &mut Study) -> Result<YieldReport> {
    options.check(1)?;
    let chip = Chip::design(spec)?;
    let batch = Batch::new(chip.clone(), &options.scenes_for(&chip)?, options)?;
    let outcomes = study.measure(&batch.lots())?;
    let (population, chips) = batch.judge(&outcomes)?;
    // The costs, the doubts and the map are of the scene with the largest mean error.
    let errors = outcomes[batch.scenes.len()..]
        .iter()
        .map(|it| mean_error(it))
        .enumerate();
    let hardest = errors
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(0, |it| it.0);
    let scene = &batch.scenes[hardest];
    let descriptions = batch
        .scenes
        .iter()
        .map(|it| it.label().description.as_str());
    let stable = chips.iter().filter_map(|chip| Some((chip.aae?, *chip)));
    let worst = stable
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, chip)| chip);
    let label = scene.label();
    let mut warnings = warnings(&chip, label.has_truth);
    warnings.extend(population.warning());
    let mut doubts = DoubtLog::default();
    if let Some(seen) = batch.ideals[hardest].estimate(None)? {
        doubts.add(0, seen.doubts);
    }
    warnings.extend(doubts.warnings(&|_| "the scored frame".into()));
    let can_fail = label.has_truth || chip.mismatch().is_some();
    let (pass, verdict) = verdict(&population, options.min_yield, can_fail);
    Ok(YieldReport {
        pass,
        verdict,
        not_judged: Judgement::left_out(&chip, Limit::is_studied),
        costs: match population.ideal {
            Some(_) => costs(&chip, scene, &batch.seeds, study)?,
            None => Vec::new(),
        },
        error_map: worst.map_or(Ok(None), |worst| batch.cases[hardest].error_map(worst.seed))?,
        population,
        seed: options.seed_for(&chip),
        scene: descriptions.collect::<Vec<_>>().join("; "),
        components: chip.components(),
        size: label.size,
        frames: label.frames,
        has_truth: label.has_truth,
        worst,
        warnings,
        chips,
    })
}

/// `can_fail` is false for ideal chips that are scored against the ideal sensor's own flow.
fn verdict(all: &Population, least: Option<f64>, can_fail: bool) -> (Option<bool>, String) {
    let failure = |cause: &str| (Some(false), cause.into());
    let Some(least) = least else {
        return match all.ideal {
            Some(_) => (
                None,
                "None was asked for: give the least yield that passes".into(),
            ),
            None => failure("Fail: the design is unstable"),
        };
    };
    let needed = format!("{}%", significant(100.0 * least, 4));
    match &all.inconclusive {
        _ if all.ideal.is_none() => failure("Fail: the design is unstable"),
        _ if !can_fail => {
            failure("Not judged: with no mismatch and no truth, no chip has an error")
        }
        _ if all.share >= least => (Some(true), format!("Pass: the yield is at least {needed}")),
        Some(reason) => failure(&format!("Not judged, so no pass: {reason}")),
        None => failure(&format!("Fail: the yield is below {needed}")),
    }
}

impl Population {
    pub(super) fn warning(&self) -> Option<Warning> {
        self.inconclusive.as_ref().map(|reason| {
            Warning::new(
                format!("chips that are within the limits are not counted as good: {reason}"),
                "score a frame that moves (--at), or tighten the limits; limits.speed_error \
                 suits a slow scene",
            )
        })
    }
}

/// What would make a study of this chip misleading.
pub(super) fn warnings(chip: &Chip, has_truth: bool) -> Vec<Warning> {
    let (limits, mismatch, swing) = (chip.limits(), chip.mismatch(), chip.circuit.swing);
    let mut warnings = Vec::new();
    let mut warn = |message: &str, remedy: &str| warnings.push(Warning::new(message, remedy));
    if let Err(error) = crate::analysis::require_stable(chip) {
        warn(
            error.message(),
            "`kinetina design` shows each filter's stability",
        );
    }
    if mismatch.is_none() {
        warn(
            "the spec has no mismatch, so every chip is the ideal one",
            "add a [mismatch] section, such as gm = \"3.5%\", offset = \"2.4 mV\", auto_zero = true; \
             or from_kit = true, for the figures of the process kit's cell",
        );
    }
    if mismatch.is_some_and(|it| it.saturation.is_none()) && swing > LINEAR_SWING {
        warn(
            &format!(
                "transconductors are taken as linear at a swing of {swing}; real ones are not"
            ),
            "set mismatch.saturation, which is about \"80 mV\" in weak inversion",
        );
    }
    if !limits.has_error_limit() {
        warn(
            &format!("the spec has no limit on the error, so {DEFAULT_AAE}° is used"),
            "set limits.aae, limits.epe or limits.speed_error",
        );
    }
    if !has_truth {
        warn(
            "the clip has no truth, so errors are from the ideal sensor's flow, not the true motion",
            "give the true flow with --truth and --at",
        );
    }
    warnings
}
