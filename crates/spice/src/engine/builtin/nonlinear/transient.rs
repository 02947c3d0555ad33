//! Steps a nonlinear circuit through time, with the error of each step controlled.
//!
//! The stages that have charges are in two tiers. The late one has clocks of its own, such as a
//! read-out's strobe, and takes sub-steps within each step of the early one. A stage with no
//! charges is solved only when a tier, or a saved point, needs it.

use super::history::{History, MAX_ORDER, Spacing, slope_weights, value_weights};
use super::newton::{Failure, Solver};
use super::plan::{Regime, Structure};
use super::tape::Registers;
use super::{Job, start};
use crate::Result;
use crate::engine::Sink;
use crate::engine::builtin::overflow;
use crate::progress::Progress;
use crate::reader::Transient;

const EARLY: usize = 0;
const LATE: usize = 1;
/// Times that differ by less than this fraction of the run are the same time.
const SAME_TIME: f64 = 1e-14;
/// The step below which one is forced, as a fraction of the longest.
const SHORTEST_STEP: f64 = 1e-9;
/// How many more steps may be forced than have been controlled.
const MAX_FORCED_STEPS: usize = 1000;
/// The first step after a corner is tried at this fraction of the longest, or more.
const FIRST_STEP: f64 = 0.125;
/// How far a step may grow, at the first order and at the others.
const GROWTH: [f64; 2] = [10.0, 2.0];
const SAFETY: f64 = 0.8;
/// How far a set step grows, and how quickly steps return to it after one has failed.
const SET_GROWTH: f64 = 1.25;
const SET_RECOVERY: f64 = 4.0;
/// In fewer, a gate's whole edge would reach a floating node while its transistor is off.
const LEAST_SET_STEPS: f64 = 3.0;
/// Newton's iterations in a controlled step, and in a set one, which may span a logic edge.
const ITERATIONS: usize = 10;
const SET_ITERATIONS: usize = 50;
const STEPS_A_PERIOD: f64 = 16.0;
/// A short step is saved only if a saved value has moved by this many times its allowed error.
const VISIBLE: f64 = 5.0;
const PROGRESS_STEPS: usize = 100;

/// Stages that take their steps together.
#[derive(Default)]
struct Tier {
    /// What each step solves, in order: with a history, the tier's own stages.
    program: Vec<(usize, Option<History>)>,
    /// The sources whose corners it stops at.
    sources: Vec<usize>,
    time: f64,
    /// The next corner, or the end of the run.
    corner: f64,
    spacing: Spacing,
    /// The order of the last step, and the order and length to try next.
    last_order: usize,
    order: usize,
    step: f64,
    steps_at_order: usize,
    /// The weights that gave the last step's slope; none after a jump.
    slope: Vec<f64>,
    must_restart: bool,
    forced: usize,
    /// If its steps are set and not controlled: the first after a corner, and the next.
    set_steps: Option<[f64; 2]>,
}

impl Tier {
    /// The order stays at 1, since backward Euler does not overshoot.
    fn plan_set_step(&mut self, longest: f64) {
        if let Some([_, next]) = &mut self.set_steps {
            *next = longest.min(*next * SET_GROWTH);
            self.step = next.min(self.step * SET_RECOVERY);
        }
    }
}

struct March<'a> {
    job: &'a Job<'a>,
    run: &'a Transient,
    solvers: Vec<Solver<'a>>,
    tiers: [Tier; 2],
    variables: Vec<f64>,
    registers: Registers,
    longest: f64,
    /// The time of the last saved point.
    saved_at: f64,
    /// Each saved unknown of a tier: its solver, its place there, and its last saved value.
    watched: Vec<(usize, usize, f64)>,
}

pub(super) fn run(job: &Job<'_>, run: &Transient, sink: &mut dyn Sink) -> Result<()> {
    let mut march = March::start(job, run)?;
    march.save(0.0, sink)?;
    let progress = Progress::new("transient", Some(PROGRESS_STEPS));
    let mut shown = 0;
    while march.tiers[EARLY].time < run.stop {
        march.advance(EARLY, run.stop)?;
        let goal = march.tiers[EARLY].time;
        while march.tiers[LATE].time < goal {
            march.advance(LATE, goal)?;
            if march.is_worth_saving() {
                march.save(march.tiers[LATE].time, sink)?;
            }
        }
        while (shown as f64) < PROGRESS_STEPS as f64 * goal / run.stop {
            shown += 1;
            progress.step()?;
        }
    }
    Ok(())
}

fn when(time: f64) -> String {
    format!("at {time:.6e} s")
}

impl<'a> March<'a> {
    fn start(job: &'a Job<'a>, run: &'a Transient) -> Result<Self> {
        let (equations, sources) = (&job.equations, &job.equations.circuit.sources);
        let has_corners = |&index: &usize| sources[index].next_corner(0.0, 0.0, run) < run.stop;
        let cornered: Vec<usize> = (0..sources.len()).filter(has_corners).collect();
        let clocks: Vec<u32> = cornered.iter().map(|&it| equations.source(it)).collect();
        let structure = Structure::of(equations, Regime::Changing(clocks))?;
        let stages = structure.stages(&job.probes)?.into_iter();
        let mut solvers: Vec<Solver<'a>> = stages.map(Solver::new).collect::<Result<_>>()?;
        let mut is_early = vec![false; equations.one() as usize + 1];
        for solver in &solvers {
            let class = solver.stage.class;
            if class.feeds[EARLY] || class.has_state && !class.is_late {
                solver
                    .stage
                    .inputs
                    .iter()
                    .for_each(|&it| is_early[it as usize] = true);
            }
        }
        drop(structure);
        let mut registers = Registers::default();
        let (variables, mut histories) = start::of(job, run, &mut solvers, &mut registers)?;
        let periods = sources.iter().filter_map(|it| it.shortest_period(run));
        let longest = periods.fold(run.largest_step, |least, it| least.min(it / STEPS_A_PERIOD));
        let tiers = [EARLY, LATE].map(|tier| {
            let member = |(index, solver): (usize, &Solver<'_>)| {
                let class = solver.stage.class;
                let is_own = class.has_state && usize::from(class.is_late) == tier;
                let history = if is_own {
                    histories[index].take()
                } else {
                    None
                };
                (is_own || class.feeds[tier]).then_some((index, history))
            };
            let reaches = |&it: &usize| tier == LATE || is_early[equations.source(it) as usize];
            Tier {
                program: solvers.iter().enumerate().filter_map(member).collect(),
                sources: cornered.iter().copied().filter(reaches).collect(),
                must_restart: true,
                set_steps: equations
                    .circuit
                    .substep
                    .filter(|_| tier == LATE)
                    .map(|it| [it; 2]),
                ..Tier::default()
            }
        });
        let mut is_saved = vec![false; variables.len()];
        job.probes
            .iter()
            .for_each(|&it| is_saved[it as usize] = true);
        let mut watched = Vec::new();
        for (index, solver) in solvers
            .iter()
            .enumerate()
            .filter(|it| it.1.stage.class.has_state)
        {
            let places = solver.stage.unknowns.iter().enumerate();
            watched.extend(
                places
                    .filter(|it| is_saved[*it.1 as usize])
                    .map(|it| (index, it.0, 0.0)),
            );
        }
        Ok(Self {
            job,
            run,
            solvers,
            tiers,
            variables,
            registers,
            longest,
            saved_at: 0.0,
            watched,
        })
    }

    fn slack(&self) -> f64 {
        SAME_TIME * self.run.stop
    }

    /// Past a corner no earlier point says anything of the next, but the slope may.
    fn restart(&mut self, tier: usize) {
        let (run, slack, sources) = (self.run, self.slack(), &self.job.equations.circuit.sources);
        let tier = &mut self.tiers[tier];
        let goal = if tier.time < run.start {
            run.start
        } else {
            run.stop
        };
        let corners = tier
            .sources
            .iter()
            .map(|&it| sources[it].next_corner(tier.time, slack, run));
        let corner = corners.fold(goal, f64::min).max(tier.time + slack);
        tier.corner = if corner > goal - slack { goal } else { corner };
        tier.step = tier.step.max(FIRST_STEP * self.longest);
        if let Some([first, next]) = &mut tier.set_steps {
            *next = first.min((tier.corner - tier.time) / LEAST_SET_STEPS);
            tier.step = *next;
        }
        let gap = 1e-3 * tier.step.min(tier.corner - tier.time);
        let slope = if tier.slope.is_empty() {
            &[0.0][..]
        } else {
            &tier.slope
        };
        let histories = tier.program.iter_mut().filter_map(|it| it.1.as_mut());
        histories.for_each(|history| history.restart(slope, gap));
        tier.spacing.restart(gap);
        (tier.order, tier.steps_at_order, tier.must_restart) = (1, 0, false);
    }

    /// Takes one step of a tier, to `goal` at most.
    fn advance(&mut self, which: usize, goal: f64) -> Result<()> {
        if self.tiers[which].must_restart {
            self.restart(which);
        }
        let shortest = (SHORTEST_STEP * self.longest).max(8.0 * self.slack());
        let Tier { time, corner, .. } = self.tiers[which];
        let goal = if corner < goal - self.slack() {
            corner
        } else {
            goal
        };
        loop {
            self.job.deadline.check()?;
            let tier = &self.tiers[which];
            let steps = ((goal - time) / tier.step.clamp(shortest, self.longest.max(shortest))
                - 1e-6)
                .ceil();
            let end = if steps <= 1.0 {
                goal
            } else {
                time + (goal - time) / steps
            };
            let (step, order) = (end - time, tier.order);
            let slope = slope_weights(&tier.spacing.times(order), step);
            let is_last_chance = step.min(tier.step) <= shortest;
            let (error, unknown) = match self.try_step(which, end, &slope) {
                Ok(()) if self.tiers[which].set_steps.is_some() => {
                    self.tiers[which].plan_set_step(self.longest);
                    return self.accept(which, end, (order, slope), None);
                }
                Ok(()) => self.error(which, step, order),
                Err((solver, failure)) if is_last_chance => {
                    return Err(self.failed(solver, failure, end));
                }
                Err(_) => {
                    let tier = &mut self.tiers[which];
                    (tier.step, tier.order, tier.steps_at_order) = (step / 8.0, order.min(2), 0);
                    continue;
                }
            };
            if error > 1.0 && !is_last_chance {
                let tier = &mut self.tiers[which];
                tier.step = step * growth(error, order).clamp(0.01, 0.8);
                // A second failure suggests a kink, which a lower order takes better.
                tier.order = if tier.steps_at_order == 0 {
                    order.min(2)
                } else {
                    order
                };
                tier.steps_at_order = 0;
                continue;
            }
            self.plan_next(which, step, error);
            return self.accept(which, end, (order, slope), (error > 1.0).then_some(unknown));
        }
    }

    /// Puts the sources, and for the late tier the early one's unknowns, at their values at `time`.
    fn move_to(&mut self, which: usize, time: f64) {
        let (run, slack) = (self.run, self.slack());
        if self.variables[self.job.equations.time() as usize] == time {
            return;
        }
        self.variables[self.job.equations.time() as usize] = time;
        self.job.set_sources(&mut self.variables, |source| {
            source.value(time, -2.0 * slack, run)
        });
        let early = &mut self.tiers[EARLY];
        if which == LATE {
            let weights = value_weights(
                &early.spacing.times(early.last_order + 1),
                time - early.time,
            );
            for (index, history) in &mut early.program {
                history
                    .iter_mut()
                    .for_each(|it| it.recall(&self.solvers[*index], &weights, &mut self.variables));
            }
        }
    }

    fn try_step(&mut self, which: usize, end: f64, slope: &[f64]) -> Result<(), (usize, Failure)> {
        self.move_to(which, end);
        let (tier, variables) = (&mut self.tiers[which], &mut self.variables);
        // Over a set step, extrapolation would take a logic node past the rails.
        let is_set = tier.set_steps.is_some();
        let points = if is_set { 1 } else { tier.order + 1 };
        let prediction = value_weights(&tier.spacing.times(points), end - tier.time);
        let step = (slope, if is_set { SET_ITERATIONS } else { ITERATIONS });
        for (index, history) in &mut tier.program {
            let solver = &mut self.solvers[*index];
            let solved = match history {
                Some(history) => {
                    history.recall(solver, &prediction, variables);
                    history.try_step(solver, step, variables, &mut self.registers)
                }
                None => solver.settle(variables, &mut self.registers),
            };
            solved.map_err(|failure| (*index, failure))?;
        }
        Ok(())
    }

    /// The largest error that the step would have had at this order, over the allowed one.
    fn error(&mut self, which: usize, step: f64, order: usize) -> (f64, u32) {
        let tier = &mut self.tiers[which];
        let times = tier.spacing.times(order + 1);
        let earlier = value_weights(&times, step).into_iter().map(|it| -it);
        let weights: Vec<f64> = [1.0]
            .into_iter()
            .chain(earlier)
            .map(|it| it / (step - times[order]))
            .collect();
        let errors = tier.program.iter_mut().filter_map(|(index, history)| {
            Some(history.as_mut()?.error(&mut self.solvers[*index], &weights))
        });
        errors.fold(
            (0.0, 0),
            |worst, it| if it.0 > worst.0 { it } else { worst },
        )
    }

    /// Chooses the order that allows the longest next step.
    fn plan_next(&mut self, which: usize, step: f64, error: f64) {
        let tier = &mut self.tiers[which];
        tier.steps_at_order += 1;
        let (order, highest) = (tier.order, tier.spacing.highest_order().min(MAX_ORDER));
        let capped = |error: f64, order: usize| {
            growth(error, order)
                .min(GROWTH[usize::from(order > 1)])
                .min(self.longest / step)
        };
        let mut best = (capped(error, order), order);
        if tier.steps_at_order >= order && highest > 1 {
            let others = [order - 1, order + 1]
                .into_iter()
                .filter(|it| (1..=highest).contains(it));
            let mut least = error;
            for other in others {
                let error = self.error(which, step, other).0;
                let factor = growth(error, other)
                    .min(GROWTH[usize::from(other > 1)])
                    .min(self.longest / step);
                if factor > 1.05 * best.0 || factor >= best.0 && error < least / 2.0 {
                    (best, least) = ((factor, other), error);
                }
            }
            self.tiers[which].steps_at_order = 0;
        }
        // Equal steps let a linear stage keep its factors.
        let factor = if (1.0..1.2).contains(&best.0) && best.0 * step < self.longest {
            1.0
        } else {
            best.0
        };
        let tier = &mut self.tiers[which];
        (tier.step, tier.order) = (factor * step, best.1);
        if tier.spacing.highest_order() == 1 {
            tier.order = 2;
        }
    }

    /// `jumping` is the unknown whose error was not met, if the step is forced.
    fn accept(
        &mut self,
        which: usize,
        end: f64,
        (order, slope): (usize, Vec<f64>),
        jumping: Option<u32>,
    ) -> Result<()> {
        let slack = self.slack();
        let tier = &mut self.tiers[which];
        for (index, history) in &mut tier.program {
            let solver = &mut self.solvers[*index];
            history
                .iter_mut()
                .for_each(|it| it.accept(solver, &self.variables));
            self.job
                .check_range(solver, &self.variables, &|| when(end))?;
        }
        tier.spacing.push(end - tier.time);
        (tier.time, tier.last_order) = (end, order);
        tier.must_restart = jumping.is_some() || end >= tier.corner - slack;
        tier.slope = if jumping.is_some() { Vec::new() } else { slope };
        tier.forced = jumping.map_or(tier.forced.saturating_sub(1), |_| tier.forced + 10);
        match jumping.filter(|_| tier.forced > 10 * MAX_FORCED_STEPS) {
            Some(unknown) => Err(self.job.unsettled(unknown, &when(end))),
            None => Ok(()),
        }
    }

    fn failed(&self, solver: usize, failure: Failure, time: f64) -> crate::Error {
        let is_huge = |value: &f64| value.abs() > 1e250;
        if self.variables.iter().any(is_huge) {
            return overflow(time);
        }
        self.job.failed(&self.solvers[solver], failure, &when(time))
    }

    fn is_worth_saving(&self) -> bool {
        let late = &self.tiers[LATE];
        let has_moved = |&(index, place, then): &(usize, usize, f64)| {
            let solver = &self.solvers[index];
            let now = self.variables[solver.stage.unknowns[place] as usize];
            (now - then).abs() > VISIBLE * solver.allowed[place]
        };
        late.must_restart
            || late.time - self.saved_at >= self.longest / 4.0
            || self.watched.iter().any(has_moved)
    }

    fn save(&mut self, time: f64, sink: &mut dyn Sink) -> Result<()> {
        if time < self.run.start {
            return Ok(());
        }
        for solver in self
            .solvers
            .iter_mut()
            .filter(|it| !it.stage.class.has_state)
        {
            let settled = solver.settle(&mut self.variables, &mut self.registers);
            settled.map_err(|failure| self.job.failed(solver, failure, &when(time)))?;
        }
        for (index, place, then) in &mut self.watched {
            *then = self.variables[self.solvers[*index].stage.unknowns[*place] as usize];
        }
        self.saved_at = time;
        self.job.save(sink, time, &self.variables)
    }
}

/// By what a step with this error may be multiplied.
fn growth(error: f64, order: usize) -> f64 {
    SAFETY * error.powf(-1.0 / (order + 1) as f64)
}
