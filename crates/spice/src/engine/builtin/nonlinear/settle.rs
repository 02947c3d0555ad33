//! Solves a stage from a poor guess, where no shorter time step could help.
//!
//! If Newton's method fails, each unknown is tied to its last value, as a capacitor would tie it,
//! and the ties are loosened as it settles. A tie is in proportion to the conductance at its own
//! node, so femtoamperes and milliamperes settle together.

use super::newton::{Anchor, Attempt, Failure, Solver};
use super::tape::Registers;
use crate::progress::check_interrupt;

/// The error that is allowed: a fraction of the value, and so many volts or amperes.
const FRACTION: f64 = 1e-5;
pub(super) const VOLTS: f64 = 1e-7;
pub(super) const AMPERES: f64 = 1e-12;
const ITERATIONS: usize = 30;
const TIED_ITERATIONS: usize = 6;
const TIED_FRACTION: f64 = 1e-3;
const MAX_TIED_STEPS: usize = 400;
/// With a tie of strength 1, an unknown moves by at most about this much.
const TIED_MOVE: f64 = 0.1;
/// Ties weaker than the first are as good as none. Past the second, nothing will help.
const STRENGTHS: [f64; 2] = [1e-7, 1e9];
/// Where else to start, if a formula such as `ln(v(a))` has no value at 0.
const OTHER_GUESSES: [f64; 3] = [0.5, -0.5, 2.0];

impl Solver<'_> {
    /// For a stage with no charges, or one at rest. It does nothing if its inputs have not changed.
    pub fn settle(
        &mut self,
        variables: &mut [f64],
        registers: &mut Registers,
    ) -> Result<(), Failure> {
        if self.is_current(variables) {
            return Ok(());
        }
        if self.stage.class.is_nonlinear {
            self.allow_least_error();
            let guess = self.read(variables);
            let found = self.search(&guess, variables, registers);
            found.inspect_err(|_| self.write(&guess, variables))?;
        } else {
            self.iterate(variables, untied(), registers)?;
        }
        self.note_inputs(variables);
        Ok(())
    }

    pub fn allow_least_error(&mut self) {
        for (allowed, &unknown) in self.allowed.iter_mut().zip(&self.stage.unknowns) {
            *allowed = self
                .stage
                .equations
                .branch(unknown)
                .map_or(VOLTS, |_| AMPERES);
        }
    }

    fn search(
        &mut self,
        guess: &[f64],
        variables: &mut [f64],
        registers: &mut Registers,
    ) -> Result<(), Failure> {
        let Err(failure) = self.iterate(variables, untied(), registers) else {
            return Ok(());
        };
        let others = OTHER_GUESSES.iter().map(|&value| vec![value; guess.len()]);
        let mut guesses = [guess.to_vec()].into_iter().chain(others);
        let start = guesses.find(|guess| {
            self.write(guess, variables);
            self.stage.evaluate(variables, registers);
            self.stage
                .values()
                .iter()
                .all(|[current, _]| current.is_finite())
        });
        self.relax(start.ok_or(failure)?, variables, registers)
    }

    fn relax(
        &mut self,
        start: Vec<f64>,
        variables: &mut [f64],
        registers: &mut Registers,
    ) -> Result<(), Failure> {
        let mut anchor = Anchor {
            conductances: Vec::new(),
            values: start,
        };
        let (mut strength, mut failure) = (1.0, Failure::Unsettled(self.stage.unknowns[0]));
        for _ in 0..MAX_TIED_STEPS {
            if strength > STRENGTHS[1] || check_interrupt().is_err() {
                break;
            }
            self.write(&anchor.values, variables);
            if strength < STRENGTHS[0] {
                match self.iterate(variables, untied(), registers) {
                    Ok(()) => return Ok(()),
                    Err(cause) => failure = cause,
                }
                self.write(&anchor.values, variables);
            }
            self.stage.evaluate(variables, registers);
            anchor.conductances = self.ties(strength);
            let attempt = Attempt {
                iterations: TIED_ITERATIONS,
                fraction: TIED_FRACTION,
                anchor: Some(&anchor),
                ..untied()
            };
            match self.iterate(variables, attempt, registers) {
                Ok(()) => (anchor.values, strength) = (self.read(variables), strength / 5.0),
                Err(cause) => (failure, strength) = (cause, strength * 8.0),
            }
        }
        Err(failure)
    }

    fn ties(&self, strength: f64) -> Vec<f64> {
        let (stage, matrix) = (&self.stage, &self.stage.matrix);
        let tie = |(place, [current, _]): (usize, &[f64; 2])| {
            let row = &stage.derivatives()[matrix.range(place)];
            let size = row.iter().map(|[g, _]| g.abs()).sum::<f64>() + current.abs() / TIED_MOVE;
            // A source's equation has its node's voltage with either sign.
            let sign = match stage.equations.branch(stage.rows[place]) {
                Some(source) if source.minus.index() == stage.unknowns[place] as usize => -1.0,
                _ => 1.0,
            };
            let is_voltage = stage.equations.branch(stage.unknowns[place]).is_none();
            if is_voltage {
                sign * strength * size
            } else {
                0.0
            }
        };
        stage.values().iter().enumerate().map(tie).collect()
    }
}

fn untied() -> Attempt<'static> {
    Attempt {
        rate: 0.0,
        iterations: ITERATIONS,
        fraction: FRACTION,
        anchor: None,
        slack: 0.0,
    }
}
