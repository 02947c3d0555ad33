//! Newton's method for one stage: `i(x) + rate q(x) + past = 0`.

use super::elimination::{Elimination, Lu};
use super::stage::Stage;
use super::tape::Registers;
use crate::Result;
use crate::engine::builtin::factors::Singular;

/// From this many unknowns on, sweeps over the blocks between gates cost less than whole factors.
const LEAST_FOR_BLOCKS: usize = 400;
const MAX_SWEEPS: usize = 30;
/// Sweeps are tried again while they fail in at most one attempt of so many.
const ATTEMPTS_A_FAILURE: usize = 4;
/// Sweeps end when they change the solution by this fraction of it, or of the allowed error.
const SWEPT: [f64; 2] = [0.02, 0.2];
/// A transistor's terminal moves freely by so many volts in an iteration, and at most three times
/// as far. A table holds weak inversion's exponential, and a square law does not.
const FREE_STEP: [f64; 2] = [0.5, 0.1];
/// An input that has changed by less than this fraction has not changed.
const SAME_INPUT: f64 = 1e-13;

/// Why a stage has no solution yet, and the unknown that shows it most.
#[derive(Debug, Clone, Copy)]
pub(super) enum Failure {
    Singular(u32),
    NotFinite(u32),
    Unsettled(u32),
}

impl Failure {
    pub fn unknown(self) -> u32 {
        let (Self::Singular(unknown) | Self::NotFinite(unknown) | Self::Unsettled(unknown)) = self;
        unknown
    }
}

/// A conductance from each unknown to a value of its own, which steadies the iteration.
pub(super) struct Anchor {
    pub conductances: Vec<f64>,
    pub values: Vec<f64>,
}

/// How to iterate.
#[derive(Clone, Copy)]
pub(super) struct Attempt<'a> {
    /// What the charges are multiplied by: 0 at rest.
    pub rate: f64,
    pub iterations: usize,
    /// The error that is allowed as a fraction of each value, beside [`Solver::allowed`].
    pub fraction: f64,
    pub anchor: Option<&'a Anchor>,
    /// How far, in volts, a transistor may follow its tangent.
    pub slack: f64,
}

pub(super) struct Solver<'a> {
    pub stage: Stage<'a>,
    /// The error that each unknown may have.
    pub allowed: Vec<f64>,
    /// What earlier charges add to each equation.
    pub past: Vec<f64>,
    /// The right-hand side, and the last solution for it.
    pub right: Vec<f64>,
    pub change: Vec<f64>,
    elimination: Elimination,
    /// Once sweeps have failed, whichever of the blocks' and the whole matrix's is not in use.
    set_aside: Option<Elimination>,
    attempts: usize,
    failed_sweeps: usize,
    lu: Lu<f64>,
    /// The rate that a linear stage's factors are for.
    factored_for: Option<f64>,
    swept: Vec<f64>,
    /// Empty if there are no transistors.
    free_steps: Vec<f64>,
    /// The inputs for which the unknowns were last found.
    solved_for: Option<Vec<f64>>,
}

impl<'a> Solver<'a> {
    pub fn new(stage: Stage<'a>) -> Result<Self> {
        let count = stage.unknowns.len();
        let elimination = match stage.blocks().filter(|_| count >= LEAST_FOR_BLOCKS) {
            Some(blocks) => Elimination::in_blocks(&stage.matrix, &blocks)?,
            None => Elimination::whole(&stage.matrix)?,
        };
        let mut free_steps = Vec::new();
        for (_, mosfet, terminals) in stage
            .transistors
            .iter()
            .filter(|_| stage.class.is_nonlinear)
        {
            free_steps.resize(count, f64::INFINITY);
            let step = FREE_STEP[usize::from(stage.equations.models.is_tabulated(mosfet))];
            for place in terminals
                .iter()
                .filter_map(|it| stage.unknowns.binary_search(it).ok())
            {
                free_steps[place] = step.min(free_steps[place]);
            }
        }
        Ok(Self {
            stage,
            allowed: vec![0.0; count],
            past: vec![0.0; count],
            right: vec![0.0; count],
            change: vec![0.0; count],
            elimination,
            set_aside: None,
            attempts: 0,
            failed_sweeps: 0,
            lu: Lu::default(),
            factored_for: None,
            swept: Vec::new(),
            free_steps,
            solved_for: None,
        })
    }

    /// The present values of its unknowns.
    pub fn read(&self, variables: &[f64]) -> Vec<f64> {
        self.stage
            .unknowns
            .iter()
            .map(|&it| variables[it as usize])
            .collect()
    }

    pub fn write(&self, values: &[f64], variables: &mut [f64]) {
        for (&unknown, &value) in self.stage.unknowns.iter().zip(values) {
            variables[unknown as usize] = value;
        }
    }

    /// Whether its inputs are as they were at [`Solver::note_inputs`].
    pub fn is_current(&self, variables: &[f64]) -> bool {
        let is_same = |(&input, then): (&u32, &f64)| {
            (variables[input as usize] - then).abs() <= SAME_INPUT * then.abs()
        };
        let solved_for = self.solved_for.as_ref();
        solved_for.is_some_and(|then| self.stage.inputs.iter().zip(then).all(is_same))
    }

    pub fn note_inputs(&mut self, variables: &[f64]) {
        let values = self.solved_for.get_or_insert_default();
        values.clear();
        values.extend(self.stage.inputs.iter().map(|&it| variables[it as usize]));
    }

    /// Starts from the unknowns' present values. After a failure they are of no use.
    pub fn iterate(
        &mut self,
        variables: &mut [f64],
        attempt: Attempt<'_>,
        registers: &mut Registers,
    ) -> Result<(), Failure> {
        self.resume_sweeping();
        let (mut before, mut worst) = (f64::NAN, 0);
        for iteration in 0..attempt.iterations {
            self.stage
                .evaluate_within(attempt.slack, variables, registers);
            self.set_right(variables, attempt)?;
            self.factor(attempt)?;
            if !self.solve(MAX_SWEEPS) {
                self.stop_sweeping(attempt)?;
            }
            let is_whole_step = self.limit_change(variables);
            if !is_whole_step {
                self.stage.transistors.forget();
            }
            let mut size = 0.0;
            let changes = self.stage.unknowns.iter().zip(&self.change);
            for ((&unknown, &change), &allowed) in changes.zip(&self.allowed) {
                let value = &mut variables[unknown as usize];
                *value += change;
                if !value.is_finite() {
                    return Err(Failure::NotFinite(unknown));
                }
                let allowed = allowed + attempt.fraction * value.abs();
                if change.abs() > size * allowed {
                    (size, worst) = (change.abs() / allowed, unknown);
                }
            }
            // What is left is about the next change, which is smaller again by at least as much.
            let is_near = size <= 1.0 || iteration > 0 && size * size <= 0.2 * (before - size);
            if !self.stage.class.is_nonlinear || is_whole_step && is_near {
                return Ok(());
            }
            before = if is_whole_step { size } else { f64::NAN };
        }
        Err(Failure::Unsettled(worst))
    }

    fn set_right(&mut self, variables: &[f64], attempt: Attempt<'_>) -> Result<(), Failure> {
        let values = self.stage.values().iter().zip(&self.past);
        for (right, ([current, charge], past)) in self.right.iter_mut().zip(values) {
            *right = -(current + (attempt.rate * charge + past));
        }
        if let Some(Anchor {
            conductances,
            values,
        }) = attempt.anchor
        {
            for (place, &unknown) in self.stage.unknowns.iter().enumerate() {
                self.right[place] -=
                    conductances[place] * (variables[unknown as usize] - values[place]);
            }
        }
        let broken = self.right.iter().position(|it| !it.is_finite());
        broken.map_or(Ok(()), |place| {
            Err(Failure::NotFinite(self.stage.unknowns[place]))
        })
    }

    fn factor(&mut self, Attempt { rate, anchor, .. }: Attempt<'_>) -> Result<(), Failure> {
        let is_constant = !self.stage.class.is_nonlinear && anchor.is_none();
        if is_constant && self.factored_for == Some(rate) {
            return Ok(());
        }
        self.factored_for = None;
        let entries = self.stage.derivatives().iter().map(|[g, c]| g + rate * c);
        let factored = match anchor {
            None => self.elimination.factor(entries, &mut self.lu),
            Some(anchor) => {
                let mut entries: Vec<f64> = entries.collect();
                for (place, conductance) in anchor.conductances.iter().enumerate() {
                    let diagonal = self.stage.matrix.position(place, place as u32);
                    diagonal.inspect(|&at| entries[at] += conductance);
                }
                self.elimination.factor(entries.into_iter(), &mut self.lu)
            }
        };
        factored.map_err(|Singular(place)| Failure::Singular(self.stage.unknowns[place]))?;
        self.factored_for = is_constant.then_some(rate);
        Ok(())
    }

    /// Solves for `change` with the last factors, and says whether the sweeps settled.
    pub fn solve(&mut self, sweeps: usize) -> bool {
        self.elimination
            .sweep(&mut self.lu, &self.right, &mut self.change, true);
        self.elimination.is_direct()
            || (1..sweeps).any(|_| {
                self.swept.clone_from(&self.change);
                self.elimination
                    .sweep(&mut self.lu, &self.right, &mut self.change, false);
                let (mut size, mut moved) = (0.0_f64, 0.0_f64);
                for ((change, before), allowed) in
                    self.change.iter().zip(&self.swept).zip(&self.allowed)
                {
                    let scale = allowed.recip();
                    size = size.max(change.abs() * scale);
                    moved = moved.max((change - before).abs() * scale);
                }
                moved <= SWEPT[0] * size + SWEPT[1]
            })
    }

    /// Goes back to the blocks, unless their sweeps have failed too often to be worth trying.
    fn resume_sweeping(&mut self) {
        self.attempts += 1;
        let is_worth_it = self.failed_sweeps * ATTEMPTS_A_FAILURE <= self.attempts;
        if let Some(blocks) = &mut self.set_aside
            && self.elimination.is_direct()
            && is_worth_it
        {
            std::mem::swap(&mut self.elimination, blocks);
            self.factored_for = None;
        }
    }

    /// The gates couple strongly for now, as at a clock's edge, so the whole matrix is factored.
    fn stop_sweeping(&mut self, attempt: Attempt<'_>) -> Result<(), Failure> {
        let too_large = |_| Failure::Unsettled(self.stage.unknowns[0]);
        let whole = match self.set_aside.take() {
            Some(whole) => whole,
            None => Elimination::whole(&self.stage.matrix).map_err(too_large)?,
        };
        self.set_aside = Some(std::mem::replace(&mut self.elimination, whole));
        self.failed_sweeps += 1;
        self.factored_for = None;
        self.factor(attempt)?;
        self.solve(1);
        Ok(())
    }

    /// Shortens a change that an exponential would make too much of. False if it did.
    fn limit_change(&mut self, variables: &[f64]) -> bool {
        let mut is_whole = true;
        for (change, &free) in self.change.iter_mut().zip(&self.free_steps) {
            if change.abs() > free {
                *change = (free * (1.0 + (change.abs() / free).ln().min(2.0))).copysign(*change);
                is_whole = false;
            }
        }
        let (stage, mut fraction) = (&self.stage, 1.0_f64);
        for (kind, ends) in stage.diodes().filter(|_| stage.class.is_nonlinear) {
            let change = |end: u32| {
                stage
                    .unknowns
                    .binary_search(&end)
                    .map_or(0.0, |it| self.change[it])
            };
            let from = variables[ends[0] as usize] - variables[ends[1] as usize];
            let to = from + change(ends[0]) - change(ends[1]);
            let limited = stage.equations.models.diode(kind).limited(from, to);
            if limited != to {
                fraction = fraction.min((limited - from) / (to - from));
            }
        }
        if fraction < 1.0 {
            self.change
                .iter_mut()
                .for_each(|change| *change *= fraction);
        }
        is_whole && fraction == 1.0
    }

    /// Each equation's charge at the solution, from the last evaluation and the change since.
    pub fn charges(&self, charges: &mut Vec<f64>) {
        let (matrix, derivatives) = (&self.stage.matrix, self.stage.derivatives());
        charges.clear();
        charges.extend(
            self.stage
                .values()
                .iter()
                .enumerate()
                .map(|(place, [_, charge])| {
                    let terms = matrix
                        .get(place)
                        .iter()
                        .zip(&derivatives[matrix.range(place)]);
                    terms.fold(*charge, |sum, (&column, [_, c])| {
                        sum + c * self.change[column as usize]
                    })
                }),
        );
    }
}
