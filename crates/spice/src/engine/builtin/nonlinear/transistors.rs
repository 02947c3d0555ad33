//! The transistors of one stage, as a sum of their tangents.
//!
//! Most of a chip's transistors hardly move in a time step. Each keeps its tangent until one of its
//! terminals has moved by more than a given slack, and only then is it evaluated again.

use rayon::prelude::*;

use super::graph::Lists;
use super::stage::{OUTPUTS_A_TERMINAL, Outputs, Pair, Target};
use crate::device::{Models, Mosfet};

/// How many transistors one thread takes at a time, and how many are taken between additions.
const SHARE: usize = 128;
const ROUND: usize = 32 * SHARE;
/// The sums start afresh after so many evaluations, before their rounding errors add up.
const MAX_UPDATES: usize = 500;

struct Placed {
    mosfet: Mosfet,
    /// Which of the equations' devices it is.
    index: u32,
    /// Where its targets end.
    end: u32,
}

/// What says whether a transistor has moved.
struct Watch {
    terminals: [u32; 4],
    /// 1 for a terminal that is one of the stage's unknowns, or else 0.
    is_unknown: [f32; 4],
    /// The voltages at which its tangent was taken.
    at: [f64; 4],
}

#[derive(Default)]
pub(super) struct Transistors {
    placed: Vec<Placed>,
    watches: Vec<Watch>,
    targets: Vec<Target>,
    /// What is in the sums for each target.
    added: Vec<Pair>,
    /// Laid out as the stage's. An equation's value is that with every unknown at 0.
    sums: Vec<Pair>,
    /// How many more evaluations the sums are good for.
    updates_left: usize,
    moved: Vec<u32>,
    outputs: Vec<Outputs>,
}

impl Transistors {
    /// `terminals` are variables, each with whether it is one of the stage's unknowns.
    pub fn push(
        &mut self,
        index: u32,
        mosfet: Mosfet,
        terminals: [(u32, bool); 4],
        targets: &[Target],
    ) {
        self.targets.extend_from_slice(targets);
        let end = self.targets.len() as u32;
        self.placed.push(Placed { mosfet, index, end });
        self.watches.push(Watch {
            terminals: terminals.map(|it| it.0),
            is_unknown: terminals.map(|it| it.1.into()),
            at: [0.0; 4],
        });
    }

    /// Each one's index among the devices, its model and its terminals.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Mosfet, [u32; 4])> {
        let both = self.placed.iter().zip(&self.watches);
        both.map(|(it, watch)| (it.index as usize, &it.mosfet, watch.terminals))
    }

    /// Drops the tangents. A wild guess may have left large rounding errors in their sums.
    pub fn forget(&mut self) {
        self.updates_left = 0;
    }

    /// Takes new tangents where a terminal has moved by more than `slack`, in volts.
    pub fn update(&mut self, models: &Models, variables: &[f64], slack: f64, sum_count: usize) {
        let is_fresh = self.updates_left == 0 || slack == 0.0;
        if is_fresh {
            for (list, count) in [
                (&mut self.sums, sum_count),
                (&mut self.added, self.targets.len()),
            ] {
                list.clear();
                list.resize(count, [0.0; 2]);
            }
        }
        self.updates_left = match is_fresh {
            true if slack == 0.0 => 0,
            true => MAX_UPDATES,
            false => self.updates_left - 1,
        };
        let is_shared = self.placed.len() >= ROUND && rayon::current_num_threads() > 1;
        let round = if is_shared { ROUND } else { SHARE / 4 };
        for index in 0..self.watches.len() {
            let watch = &mut self.watches[index];
            let volts = |terminal: usize| variables[watch.terminals[terminal] as usize];
            let volts = [volts(0), volts(1), volts(2), volts(3)];
            // The matrix has no column for an input, so any move of one counts.
            let stays = |it: usize| {
                (volts[it] - watch.at[it]).abs() <= slack * f64::from(watch.is_unknown[it])
            };
            if is_fresh || !(stays(0) & stays(1) & stays(2) & stays(3)) {
                watch.at = volts;
                self.moved.push(index as u32);
                if self.moved.len() == round {
                    self.replace_moved(models, is_shared);
                }
            }
        }
        self.replace_moved(models, is_shared);
    }

    /// Threads only evaluate. The additions keep their order, and so their rounding.
    fn replace_moved(&mut self, models: &Models, is_shared: bool) {
        if self.outputs.len() < self.moved.len() {
            self.outputs.resize(self.moved.len(), Outputs::default());
        }
        let evaluate = |(some, outputs): (&[u32], &mut [Outputs])| {
            tangents(models, &self.placed, &self.watches, some, outputs);
        };
        if is_shared {
            self.moved
                .par_chunks(SHARE)
                .zip(self.outputs.par_chunks_mut(SHARE))
                .for_each(evaluate);
        } else {
            evaluate((&self.moved, &mut self.outputs));
        }
        for (index, outputs) in self
            .moved
            .drain(..)
            .map(|it| it as usize)
            .zip(&self.outputs)
        {
            let start = index
                .checked_sub(1)
                .map_or(0, |before| self.placed[before].end);
            let own = start as usize..self.placed[index].end as usize;
            for (target, added) in self.targets[own.clone()].iter().zip(&mut self.added[own]) {
                let (sum, output) = (
                    &mut self.sums[target.sum as usize],
                    outputs[usize::from(target.output)],
                );
                *sum = [
                    sum[0] + (output[0] - added[0]),
                    sum[1] + (output[1] - added[1]),
                ];
                *added = output;
            }
        }
    }

    /// Adds to a stage's sums what the tangents give at these values of its unknowns.
    pub fn add(&self, matrix: &Lists, unknowns: &[f64], sums: &mut [Pair]) {
        let (offsets, slopes) = self.sums.split_at(matrix.len());
        let (values, derivatives) = sums.split_at_mut(matrix.len());
        for (derivative, slope) in derivatives.iter_mut().zip(slopes) {
            *derivative = [derivative[0] + slope[0], derivative[1] + slope[1]];
        }
        for (row, (value, offset)) in values.iter_mut().zip(offsets).enumerate() {
            let [mut current, mut charge] = *offset;
            for entry in matrix.range(row) {
                let volts = unknowns[matrix.items[entry] as usize];
                current += slopes[entry][0] * volts;
                charge += slopes[entry][1] * volts;
            }
            *value = [value[0] + current, value[1] + charge];
        }
    }
}

kinetina_base::vectorise! {
    fn tangents(models: &Models, placed: &[Placed], watches: &[Watch], which: &[u32], outputs: &mut [Outputs]) {
        for (&index, outputs) in which.iter().zip(outputs) {
            let Watch { is_unknown, at, .. } = &watches[index as usize];
            mosfet_outputs(models, &placed[index as usize].mosfet, *at, outputs);
            let own = |terminal: usize| at[terminal] * f64::from(is_unknown[terminal]);
            let own = [own(0), own(1), own(2), own(3)];
            for terminal in outputs.chunks_exact_mut(OUTPUTS_A_TERMINAL) {
                for (other, volts) in own.iter().enumerate() {
                    terminal[0][0] -= terminal[other + 1][0] * volts;
                    terminal[0][1] -= terminal[other + 1][1] * volts;
                }
            }
        }
    }
}

/// The bulk takes what the other terminals give, and moving all four changes nothing.
#[inline(always)]
pub(super) fn mosfet_outputs(
    models: &Models,
    mosfet: &Mosfet,
    volts: [f64; 4],
    outputs: &mut Outputs,
) {
    let found = models.evaluate(mosfet, volts);
    let rest = |[a, b, c]: [Pair; 3]| [-(a[0] + b[0] + c[0]), -(a[1] + b[1] + c[1])];
    for terminal in 0..3 {
        let by = |other: usize| {
            [
                found.conductance[terminal][other],
                found.capacitance[terminal][other],
            ]
        };
        let own = [found.current[terminal], found.charge[terminal]];
        outputs[terminal * OUTPUTS_A_TERMINAL..][..OUTPUTS_A_TERMINAL].copy_from_slice(&[
            own,
            by(0),
            by(1),
            by(2),
            rest([by(0), by(1), by(2)]),
        ]);
    }
    for at in 0..OUTPUTS_A_TERMINAL {
        let of = |terminal: usize| outputs[terminal * OUTPUTS_A_TERMINAL + at];
        outputs[3 * OUTPUTS_A_TERMINAL + at] = rest([of(0), of(1), of(2)]);
    }
}
