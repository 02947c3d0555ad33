//! Steps from one corner of the sources to the next, and saves the points in between.
//!
//! A step is as long as its series allows, whatever the spacing of the saved points.

use rayon::prelude::*;

use super::laguerre::{MAX_TERMS, Step, Stepper, polynomials, source_series};
use super::observed::Observed;
use super::reduce::Unknown;
use super::waves::Waves;
use super::{Job, System, distant, overflow, save};
use crate::engine::{Sink, Values};
use crate::progress::Progress;
use crate::reader::{Piece, Source, Transient};
use crate::{Error, ErrorKind, Result};

/// `σ` times a step's length: what is aimed at, and the range in which old factors still serve.
const REACH: f64 = 10.0;
const USABLE_REACH: std::ops::RangeInclusive<f64> = 1.8..=13.0;
/// The longest step, and the one below which a step is forced, in spacings of the saved points.
const LONGEST_STEP: f64 = 64.0;
const SHORTEST_STEP: f64 = 1e-6;
const MAX_FORCED_STEPS: usize = 1000;
/// Times that differ by less than this fraction are the same time.
const SAME_TIME: f64 = 1e-14;
/// The most numbers kept in factors for steps of other lengths.
const FACTOR_BUDGET: usize = 40_000_000;
/// A wave that leaves the line between two saved points by this fraction of its swing gets more.
const MAX_BOW: f64 = 0.02;
const EXTRA_POINTS: usize = 16;
const PROGRESS_STEPS: usize = 100;

pub(super) fn run(job: &Job<'_>, run: &Transient, sink: &mut dyn Sink) -> Result<()> {
    let (whole, all) = (&job.system, &job.circuit.sources);
    let distant = distant::find(whole, all, run).into_iter().flatten();
    let frozen: Vec<_> = distant.map(|at| (at, all[at].frozen(run))).collect();
    let mut sources: Vec<&Source> = all.iter().collect();
    for (at, source) in &frozen {
        sources[*at] = source;
    }
    let observed = Observed::of(whole, all)?;
    let mut march = March::start(job, &sources, observed.as_ref(), run, sink)?;
    let progress = Progress::new("transient", Some(PROGRESS_STEPS));
    let (mut shown, mut forced) = (0, 0);
    while march.time < run.stop {
        job.deadline.check()?;
        forced = if march.advance()? { 0 } else { forced + 1 };
        if forced > MAX_FORCED_STEPS {
            let cause = format!(
                "the transient cannot meet its tolerance at {:e} s",
                march.time
            );
            return Err(Error::new(ErrorKind::Simulation, cause)
                .with_help("something rings or grows far faster than TSTEP; shorten that"));
        }
        while (shown as f64) < PROGRESS_STEPS as f64 * march.time / run.stop {
            shown += 1;
            progress.step()?;
        }
    }
    Ok(())
}

struct March<'a> {
    job: &'a Job<'a>,
    /// The job's system, or the part of it that is observed.
    system: &'a System,
    waves: Waves<'a>,
    run: &'a Transient,
    sink: &'a mut dyn Sink,
    steppers: Vec<Stepper<'a>>,
    time: f64,
    variables: Vec<f64>,
    /// The sources from `time` on.
    pieces: Vec<Piece>,
    /// The level and slope of each piece that is straight, which is quicker to read.
    lines: Vec<[f64; 2]>,
    /// The longest step that is thought to converge.
    allowed: f64,
    /// The values of σ that have factors, the latest last.
    sigmas: Vec<f64>,
    /// The most terms in any block's present series.
    terms: usize,
    /// With `uic`, the values at time 0 are known only from the first step.
    owes_first_point: bool,
    sample: Vec<f64>,
    saved: Vec<f64>,
}

impl<'a> March<'a> {
    fn start(
        job: &'a Job<'a>,
        sources: &'a [&'a Source],
        observed: Option<&'a Observed>,
        run: &'a Transient,
        sink: &'a mut dyn Sink,
    ) -> Result<Self> {
        let whole = &job.system;
        let levels: Vec<f64> = sources.iter().map(|source| source.at_start(run)).collect();
        let is_dark = levels.iter().all(|&level| level == 0.0) && whole.initial.is_empty();
        let variables = if run.from_initial_conditions || is_dark {
            vec![0.0; whole.variable_count]
        } else {
            whole.at_rest(&levels, &whole.initial, job.circuit)?
        };
        let (system, waves) = match observed {
            Some(part) => (
                &part.system,
                Waves::new(sources, part.singles.iter().copied(), &part.sums),
            ),
            None => (whole, Waves::new(sources, 0..sources.len(), &[])),
        };
        let restrict = |all: &[f64]| observed.map_or_else(|| all.into(), |part| part.restrict(all));
        let variables = restrict(&variables);
        let charge = run
            .from_initial_conditions
            .then(|| restrict(&whole.initial_charge));
        let stepper = |block| Stepper::new(block, &variables, charge.as_deref());
        let mut march = Self {
            job,
            system,
            waves,
            run,
            sink,
            steppers: system.blocks.iter().map(stepper).collect(),
            time: 0.0,
            sample: variables.clone(),
            variables,
            pieces: Vec::new(),
            lines: Vec::new(),
            allowed: LONGEST_STEP * run.spacing,
            sigmas: Vec::new(),
            terms: 0,
            owes_first_point: run.from_initial_conditions,
            saved: Vec::new(),
        };
        if !march.owes_first_point {
            march.save_sample(0.0)?;
        }
        Ok(march)
    }

    /// Takes one step, and says whether its error was controlled.
    fn advance(&mut self) -> Result<bool> {
        let corner = self.next_corner();
        loop {
            let end = self.step_end(corner);
            let length = end - self.time;
            let times = self.times_to_save(end);
            let sigma = self.choose_sigma(length);
            let first = if self.owes_first_point {
                self.time
            } else {
                times[0]
            };
            let reach = [first, end].map(|time| sigma * (time - self.time));
            let step = self.step(sigma, reach, Some(self.job.tolerance));
            if self.expand(&step)? {
                self.save_step(&step, &times)?;
                if self.terms <= MAX_TERMS / 2 {
                    let longest = LONGEST_STEP * self.run.spacing;
                    self.allowed = self.allowed.max(4.0 * length).min(longest);
                }
                self.accept(&step, end);
                return Ok(true);
            }
            if length < SHORTEST_STEP * self.run.spacing {
                return self.force(end).map(|()| false);
            }
            self.job.deadline.check()?;
            self.allowed = length / 4.0;
        }
    }

    /// Finds the sources' present pieces, and when the first of them ends.
    fn next_corner(&mut self) -> f64 {
        let (time, run) = (self.time, self.run);
        let slack = SAME_TIME * time;
        self.pieces.clear();
        self.pieces.extend(self.waves.pieces(time, slack, run));
        let straight = self.pieces.iter().filter(|piece| !piece.oscillates());
        self.lines.clear();
        self.lines.extend(straight.map(|it| [it.level, it.slope]));
        let goal = if time < run.start {
            run.start
        } else {
            run.stop
        };
        let corner = self
            .pieces
            .iter()
            .fold(goal, |first, piece| first.min(piece.end));
        let corner = corner.max(time + slack).max(f64::MIN_POSITIVE.sqrt());
        if corner >= goal * (1.0 - SAME_TIME) {
            goal
        } else {
            corner
        }
    }

    /// Divides the way to the corner evenly, and ends on a saved point if one is near.
    fn step_end(&self, corner: f64) -> f64 {
        let (gap, spacing) = (corner - self.time, self.run.spacing);
        let steps = (gap / self.allowed - 1e-6).ceil();
        let end = self.time + gap / steps;
        match steps {
            ..=1.0 => corner,
            _ if gap / steps >= 2.0 * spacing => (end / spacing).round() * spacing,
            _ => end,
        }
    }

    /// The multiples of the spacing inside the step, and its end.
    fn times_to_save(&self, end: f64) -> Vec<f64> {
        let spacing = self.run.spacing;
        let first = (self.time / spacing + 1e-6).floor() as u64 + 1;
        let grid = (first..).map(|index| index as f64 * spacing);
        grid.take_while(|&time| time < end - 1e-6 * spacing)
            .chain([end])
            .collect()
    }

    fn choose_sigma(&self, length: f64) -> f64 {
        let usable = self
            .sigmas
            .iter()
            .filter(|&sigma| USABLE_REACH.contains(&(sigma * length)));
        usable.copied().reduce(f64::max).unwrap_or(REACH / length)
    }

    fn step(&self, sigma: f64, reach: [f64; 2], tolerance: Option<f64>) -> Step {
        let drive = source_series(&self.pieces, &self.variables, sigma);
        Step {
            sigma,
            reach,
            tolerance,
            drive,
        }
    }

    /// Finds every block's series, and says whether all of them settled.
    fn expand(&mut self, step: &Step) -> Result<bool> {
        let room = (FACTOR_BUDGET / (self.system.factor_size() + 1)).clamp(1, 24);
        self.sigmas.retain(|&sigma| sigma != step.sigma);
        self.sigmas.push(step.sigma);
        self.sigmas.drain(..self.sigmas.len().saturating_sub(room));
        let (job, sigmas, variables) = (self.job, &self.sigmas, &self.variables);
        let expand = |stepper: &mut Stepper<'_>| {
            let prepared = stepper.prepare(step.sigma, sigmas);
            prepared.map_err(|at| stepper.block.singular(at, job.circuit))?;
            job.deadline.check()?;
            Ok(stepper.expand(step, variables).unwrap_or(usize::MAX))
        };
        self.terms = self
            .steppers
            .par_iter_mut()
            .map(expand)
            .try_reduce(|| 0, |a, b| Ok(a.max(b)))?;
        Ok(self.terms <= MAX_TERMS)
    }

    /// Crosses an impulse, or a transient too fast to see, by a backward Euler step.
    fn force(&mut self, end: f64) -> Result<()> {
        let step = self.step((end - self.time).recip(), [1.0; 2], None);
        self.expand(&step)?;
        self.evaluate(&step, end);
        if self
            .sample
            .iter()
            .any(|value| value.is_nan() || value.abs() > 1e250)
        {
            return Err(overflow(end));
        }
        if end == self.run.start || end == self.run.stop {
            self.save_sample(end)?;
        }
        self.accept(&step, end);
        Ok(())
    }

    /// Moves on to `end`, whose values are in `sample`.
    fn accept(&mut self, step: &Step, end: f64) {
        self.variables.clone_from(&self.sample);
        self.time = end;
        for stepper in &mut self.steppers {
            stepper.accept(step, &self.variables);
        }
    }

    fn save_step(&mut self, step: &Step, times: &[f64]) -> Result<()> {
        if std::mem::take(&mut self.owes_first_point) {
            self.evaluate(step, self.time);
            self.save_sample(0.0)?;
        }
        if self.time >= self.run.start && self.bows(step, times[0]) {
            for part in 1..EXTRA_POINTS {
                let time = self.time + (times[0] - self.time) * part as f64 / EXTRA_POINTS as f64;
                self.evaluate(step, time);
                self.save_sample(time)?;
            }
        }
        let unseen = times
            .partition_point(|&time| time < self.run.start)
            .min(times.len() - 1);
        for &time in &times[unseen..] {
            self.evaluate(step, time);
            self.save_sample(time)?;
        }
        Ok(())
    }

    /// Whether a straight line from the step's start to `time` would misdraw some voltage.
    fn bows(&mut self, step: &Step, time: f64) -> bool {
        let reach = step.sigma * (time - self.time);
        let [start, middle, end] =
            [0.0, 0.5, 1.0].map(|part| polynomials(part * reach, self.terms));
        let bow = std::array::from_fn(|k| middle[k] - (start[k] + end[k]) / 2.0);
        self.sample.fill(0.0);
        self.steppers.iter().any(|stepper| {
            stepper.add_series(&bow, &mut self.sample);
            let bows = self.sample[stepper.block.variables.clone()].iter();
            bows.zip(&stepper.block.unknowns).any(|(bow, unknown)| {
                bow.abs() > MAX_BOW * stepper.voltage_swing
                    && matches!(unknown, Unknown::Voltage(_))
            })
        })
    }

    /// Puts every variable at a time within the step in `sample`.
    fn evaluate(&mut self, step: &Step, time: f64) {
        let elapsed = time - self.time;
        let factors = polynomials(step.sigma * elapsed, self.terms);
        self.sample.clear();
        let line = |&[level, slope]: &[f64; 2]| level + slope * elapsed;
        match self.lines.len() == self.pieces.len() {
            true => self.sample.extend(self.lines.iter().map(line)),
            false => (self.sample).extend(self.pieces.iter().map(|piece| piece.after(elapsed))),
        }
        self.sample
            .extend_from_slice(&self.variables[self.pieces.len()..]);
        for stepper in &self.steppers {
            stepper.add_series(&factors, &mut self.sample);
        }
    }

    fn save_sample(&mut self, time: f64) -> Result<()> {
        if time < self.run.start {
            return Ok(());
        }
        self.system.read_probes(&self.sample, &mut self.saved);
        save(self.sink, time, Values::Real(&self.saved))
    }
}
