//! Backward differentiation formulas (BDF, or Gear's method) of varying step and order.

use std::collections::VecDeque;

use super::newton::{Attempt, Failure, Solver};
use super::settle::{AMPERES, VOLTS};
use super::tape::Registers;
use crate::reader::Part;

pub(super) const MAX_ORDER: usize = 5;
/// How many points are kept: enough to judge one order more than that in use.
const KEPT: usize = MAX_ORDER + 1;
/// A signal's swing counts as at least this fraction of the largest of its kind.
const LEAST_SWING: f64 = 1e-2;
/// A transistor's current leaves its tangent by about half a percent over so many volts.
const CURVED: f64 = 3e-3;

/// The times of the kept points.
#[derive(Default)]
pub(super) struct Spacing {
    /// From each point back to the one before it, the latest first.
    gaps: VecDeque<f64>,
}

impl Spacing {
    /// Two points this far apart.
    pub fn restart(&mut self, gap: f64) {
        self.gaps.clear();
        self.gaps.push_back(gap);
    }

    pub fn push(&mut self, step: f64) {
        self.gaps.push_front(step);
        self.gaps.truncate(KEPT - 1);
    }

    /// The highest order whose error can be judged.
    pub fn highest_order(&self) -> usize {
        self.gaps.len()
    }

    /// The times of the latest `count` points, counted from the latest.
    pub fn times(&self, count: usize) -> Vec<f64> {
        let earlier = self.gaps.iter().scan(0.0, |time, gap| {
            *time -= gap;
            Some(*time)
        });
        [0.0].into_iter().chain(earlier).take(count).collect()
    }
}

/// The weights on values at `times` that give their polynomial's value at `at`.
pub(super) fn value_weights(times: &[f64], at: f64) -> Vec<f64> {
    let weight = |(own, time): (usize, &f64)| {
        let others = times.iter().enumerate().filter(|it| it.0 != own);
        others
            .map(|(_, other)| (at - other) / (time - other))
            .product()
    };
    times.iter().enumerate().map(weight).collect()
}

/// The weights on a value at `at`, and then on those at `times`, that give the slope at `at`.
pub(super) fn slope_weights(times: &[f64], at: f64) -> Vec<f64> {
    let own = times.iter().map(|time| (at - time).recip()).sum();
    let others = value_weights(times, at).into_iter().zip(times);
    [own]
        .into_iter()
        .chain(others.map(|(weight, time)| weight / (time - at)))
        .collect()
}

/// A stage's unknowns, and its equations' charges, at one time.
#[derive(Clone, Default)]
struct Point {
    values: Vec<f64>,
    charges: Vec<f64>,
}

/// What an unknown is, for the control of its error.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Voltage,
    InductorCurrent,
    /// It may be a derivative, which jumps at a corner however short the step.
    SourceCurrent,
}

/// What a stage that has charges remembers.
pub(super) struct History {
    /// The latest first.
    points: VecDeque<Point>,
    /// The end of the step that is being tried.
    trial: Point,
    kinds: Vec<Kind>,
    /// The lowest and the highest value of each unknown so far.
    ranges: Vec<[f64; 2]>,
    /// The largest swing of each [`Kind`].
    largest: [f64; 3],
    tolerance: f64,
}

/// `sum = Σ weight · list`. The weights on differences add up to 0, and on values to 1.
fn combine<'a>(sum: &mut Vec<f64>, weights: &[f64], mut lists: impl Iterator<Item = &'a Vec<f64>>) {
    sum.clear();
    sum.extend(
        lists
            .next()
            .into_iter()
            .flatten()
            .map(|value| weights[0] * value),
    );
    for (weight, list) in weights[1..].iter().zip(lists) {
        sum.iter_mut()
            .zip(list)
            .for_each(|(sum, value)| *sum += weight * value);
    }
}

impl History {
    /// Starts at the present values, with these charges. `swing` is that of the sources.
    pub fn new(
        solver: &mut Solver<'_>,
        variables: &[f64],
        charges: Vec<f64>,
        tolerance: f64,
        swing: f64,
    ) -> Self {
        let kind = |&unknown: &u32| match solver.stage.equations.branch(unknown).map(|it| it.part) {
            None => Kind::Voltage,
            Some(Part::Inductor { .. }) => Kind::InductorCurrent,
            Some(_) => Kind::SourceCurrent,
        };
        let values = solver.read(variables);
        let mut history = Self {
            kinds: solver.stage.unknowns.iter().map(kind).collect(),
            ranges: values.iter().map(|&value| [value; 2]).collect(),
            points: [Point { values, charges }].into(),
            trial: Point::default(),
            largest: [swing, 0.0, 0.0],
            tolerance,
        };
        history.note_swings(solver);
        history
    }

    /// Forgets all but the latest point, and adds one `gap` before it, on the slope that these
    /// weights give.
    pub fn restart(&mut self, slope: &[f64], gap: f64) {
        let mut weights: Vec<f64> = slope.iter().map(|weight| -gap * weight).collect();
        weights[0] += 1.0;
        combine(
            &mut self.trial.values,
            &weights,
            self.points.iter().map(|it| &it.values),
        );
        combine(
            &mut self.trial.charges,
            &weights,
            self.points.iter().map(|it| &it.charges),
        );
        self.points.truncate(1);
        self.points.push_back(self.trial.clone());
    }

    /// Sets the unknowns to a weighted sum of their earlier values.
    pub fn recall(&mut self, solver: &Solver<'_>, weights: &[f64], variables: &mut [f64]) {
        combine(
            &mut self.trial.values,
            weights,
            self.points.iter().map(|it| &it.values),
        );
        solver.write(&self.trial.values, variables);
    }

    /// Solves for the end of a step, at which `slope` gives each charge's derivative.
    pub fn try_step(
        &mut self,
        solver: &mut Solver<'_>,
        (slope, iterations): (&[f64], usize),
        variables: &mut [f64],
        registers: &mut Registers,
    ) -> Result<(), Failure> {
        combine(
            &mut solver.past,
            &slope[1..],
            self.points.iter().map(|it| &it.charges),
        );
        let attempt = Attempt {
            rate: slope[0],
            iterations,
            fraction: 0.0,
            anchor: None,
            // A tangent's error goes with the square of the distance.
            slack: self.tolerance.sqrt()
                * CURVED.min(LEAST_SWING * self.largest[Kind::Voltage as usize]),
        };
        let solved = solver.iterate(variables, attempt, registers);
        solved.inspect_err(|_| solver.stage.transistors.forget())?;
        solver.charges(&mut self.trial.charges);
        Ok(())
    }

    /// The step's largest error over the allowed one, and the unknown that has it. `weights` give,
    /// from the new charges and the earlier ones, the error in their derivatives.
    ///
    /// The circuit's own matrix turns that into volts, so a node that follows its input within the
    /// step has little.
    pub fn error(&mut self, solver: &mut Solver<'_>, weights: &[f64]) -> (f64, u32) {
        let charges = self.points.iter().map(|it| &it.charges);
        combine(
            &mut solver.right,
            weights,
            [&self.trial.charges].into_iter().chain(charges),
        );
        solver.solve(1);
        let mut worst = (0.0, 0);
        for (place, (error, allowed)) in solver.change.iter().zip(&solver.allowed).enumerate() {
            if error.abs() > worst.0 * allowed && self.kinds[place] != Kind::SourceCurrent {
                worst = (error.abs() / allowed, solver.stage.unknowns[place]);
            }
        }
        worst
    }

    pub fn accept(&mut self, solver: &mut Solver<'_>, variables: &[f64]) {
        self.trial.values.clear();
        self.trial.values.extend(
            solver
                .stage
                .unknowns
                .iter()
                .map(|&it| variables[it as usize]),
        );
        let spare = (self.points.len() == KEPT)
            .then(|| self.points.pop_back())
            .flatten();
        self.points.push_front(std::mem::replace(
            &mut self.trial,
            spare.unwrap_or_default(),
        ));
        self.note_swings(solver);
    }

    fn note_swings(&mut self, solver: &mut Solver<'_>) {
        let least = [VOLTS, AMPERES, AMPERES];
        let floors = self.largest.map(|largest| LEAST_SWING * largest);
        let unknowns = self.points[0]
            .values
            .iter()
            .zip(&self.kinds)
            .zip(&mut self.ranges);
        for (((&value, &kind), [low, high]), allowed) in unknowns.zip(&mut solver.allowed) {
            (*low, *high) = (low.min(value), high.max(value));
            let (swing, kind) = (*high - *low, kind as usize);
            self.largest[kind] = self.largest[kind].max(swing);
            *allowed = self.tolerance * swing.max(floors[kind]) + least[kind];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_are_exact_for_a_polynomial() {
        let (times, cubic) = ([0.0, -0.3, -1.1, -1.2], |t: f64| 2.0 - t + 3.0 * t.powi(3));
        let sum = |weights: Vec<f64>, times: &[f64]| -> f64 {
            weights
                .iter()
                .zip(times)
                .map(|(weight, &t)| weight * cubic(t))
                .sum()
        };
        assert!((sum(value_weights(&times, 0.5), &times) - cubic(0.5)).abs() < 1e-12);
        let slope = sum(slope_weights(&times[..3], 0.5), &[0.5, 0.0, -0.3, -1.1]);
        assert!((slope - (9.0 * 0.25 - 1.0)).abs() < 1e-12);
    }
}
