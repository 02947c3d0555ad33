//! The equations of a circuit, in blocks that share no unknown.

use std::collections::BTreeMap;
use std::ops::{AddAssign, Mul, Range};

use num_complex::Complex64;
use rayon::prelude::*;

use super::factors::{Factors, Pattern, Singular};
use super::floating::Floating;
use super::reduce::{Reduction, Unknown};
use super::rows::{Entry, Rows};
use super::stamp::stamp;
use super::topology;
use crate::engine::groups::Groups;
use crate::reader::{Circuit, Node, Part};
use crate::{Error, Result, Warning};

/// Independent parts smaller than this are solved together.
const LEAST_BLOCK: usize = 64;
/// The conductance that holds a node at its `.ic` voltage, as a multiple of all else there.
const CLAMP: f64 = 1e12;

/// `G x + C dx/dt + G' u + C' du/dt = 0`, for the unknowns x and the sources u.
pub(in crate::engine) struct Block {
    /// Where x is among the variables.
    pub variables: Range<usize>,
    pub unknowns: Vec<Unknown>,
    /// G and C.
    pub matrix: Rows,
    /// G' and C'.
    pub drive: Rows,
    pub(super) pattern: Pattern,
}

/// The variables are the sources, followed by the unknowns of each block in turn.
#[derive(Default)]
pub(in crate::engine) struct System {
    pub blocks: Vec<Block>,
    /// Each saved value is a sum of `(probe, variable, weight)`.
    probes: Vec<(u32, u32, f64)>,
    probe_count: usize,
    pub variable_count: usize,
    /// The floating variables, in rising order, with their voltages at an operating point.
    pub floating: Vec<(usize, f64)>,
    /// The same at the start of a transient, with those that `.ic` sets.
    pub initial: Vec<(usize, f64)>,
    /// The charge that `uic` starts with in each variable's equation.
    pub initial_charge: Vec<f64>,
    pub warning: Option<Warning>,
}

impl System {
    pub fn of(circuit: &Circuit) -> Result<Self> {
        circuit.check_has_work()?;
        let floating = Floating::of(circuit);
        topology::check(circuit, &floating)?;
        let reduction = Reduction::of(circuit);
        let (equations, probes) = stamp(circuit, &reduction, &floating.islands);
        let sources = circuit.sources.len();
        let (system, moved) = Self::assemble(&equations, &probes, &reduction.unknowns, sources)?;
        let variable = |unknown: u32| moved[sources + unknown as usize] as usize;
        let held = |at_zero: &[Node], set: &[(Node, f64)]| {
            let all = at_zero.iter().map(|&node| (node, 0.0)).chain(set.to_vec());
            let all =
                all.filter_map(|(node, volts)| Some((variable(reduction.equation(node)?), volts)));
            // Of two settings for one node, the later holds.
            all.collect::<BTreeMap<usize, f64>>().into_iter().collect()
        };
        let mut initial_charge = vec![0.0; system.variable_count];
        for_each_initial_charge(circuit, &reduction, |unknown, charge| {
            initial_charge[variable(unknown)] += charge;
        });
        Ok(Self {
            floating: held(&floating.nodes, &[]),
            initial: held(&floating.unset, &circuit.initial),
            initial_charge,
            warning: floating.warning,
            ..system
        })
    }

    /// Splits equations into blocks, and says where each of their variables has gone.
    pub(super) fn assemble(
        equations: &Rows,
        probes: &Rows,
        unknowns: &[Unknown],
        sources: usize,
    ) -> Result<(Self, Vec<u32>)> {
        let members = partition(equations, sources);
        let variable_count = sources + equations.len();
        let mut moved: Vec<u32> = (0..variable_count as u32).collect();
        for (&unknown, variable) in members.iter().flatten().zip(sources as u32..) {
            moved[sources + unknown as usize] = variable;
        }
        let block = |members: &Vec<u32>| Block::new(members, equations, &moved, unknowns, sources);
        let mut terms = probes.list(|entry| entry.g);
        for term in &mut terms {
            term.1 = moved[term.1 as usize];
        }
        let system = Self {
            blocks: members.par_iter().map(block).collect::<Result<_>>()?,
            probes: terms,
            probe_count: probes.len(),
            variable_count,
            ..Self::default()
        };
        Ok((system, moved))
    }

    /// The terms of every probe in turn.
    pub(super) fn probes(&self) -> &[(u32, u32, f64)] {
        &self.probes
    }

    pub(super) fn probe_count(&self) -> usize {
        self.probe_count
    }

    /// The block of a variable that is no source, and its index there.
    fn locate(&self, variable: usize) -> (&Block, usize) {
        let block = &self.blocks[self
            .blocks
            .partition_point(|it| it.variables.end <= variable)];
        (block, variable - block.variables.start)
    }

    pub(super) fn unknown(&self, variable: usize) -> Unknown {
        let (block, index) = self.locate(variable);
        block.unknowns[index]
    }

    /// The equation of an unknown, with a column for each variable.
    pub(super) fn equation(&self, variable: usize) -> impl Iterator<Item = Entry> {
        let (block, index) = self.locate(variable);
        let own = block.matrix.row(index).iter().map(|entry| Entry {
            column: entry.column + block.variables.start as u32,
            ..*entry
        });
        block.drive.row(index).iter().copied().chain(own)
    }

    /// Every variable when nothing changes, with some of them `held` at given voltages.
    pub fn at_rest(
        &self,
        sources: &[f64],
        held: &[(usize, f64)],
        circuit: &Circuit,
    ) -> Result<Vec<f64>> {
        let solve = |block: &Block| {
            block
                .at_rest(sources, held)
                .map_err(|at| block.singular(at, circuit))
        };
        let solutions: Vec<Vec<f64>> = self.blocks.par_iter().map(solve).collect::<Result<_>>()?;
        Ok([sources, &solutions.concat()].concat())
    }

    /// Replaces `saved` by the value of each probe.
    pub fn read_probes<T>(&self, variables: &[T], saved: &mut Vec<T>)
    where
        T: Copy + Default + AddAssign + Mul<f64, Output = T>,
    {
        saved.clear();
        saved.resize(self.probe_count, T::default());
        for &(probe, variable, weight) in &self.probes {
            saved[probe as usize] += variables[variable as usize] * weight;
        }
    }

    /// About how many numbers the factors of all blocks hold.
    pub fn factor_size(&self) -> usize {
        self.blocks
            .iter()
            .map(|block| block.pattern.factor_size)
            .sum()
    }
}

/// The unknowns of each block.
fn partition(equations: &Rows, sources: usize) -> Vec<Vec<u32>> {
    let count = equations.len();
    let mut groups = Groups::new(count);
    for (row, entries) in equations.iter().enumerate() {
        for other in entries
            .iter()
            .filter_map(|entry| (entry.column as usize).checked_sub(sources))
        {
            groups.join(row, other);
        }
    }
    let mut sizes = vec![0; count];
    (0..count).for_each(|unknown| sizes[groups.find(unknown)] += 1);
    let mut blocks: Vec<Vec<u32>> = Vec::new();
    let (mut block_of, mut planned) = (vec![0; count], LEAST_BLOCK);
    for unknown in 0..count {
        let first = groups.find(unknown);
        if first == unknown {
            if planned >= LEAST_BLOCK || sizes[first] >= LEAST_BLOCK {
                blocks.push(Vec::new());
                planned = 0;
            }
            planned += sizes[first];
            block_of[first] = blocks.len() - 1;
        }
        blocks[block_of[first]].push(unknown as u32);
    }
    blocks
}

/// Gives each capacitor's charge at its `ic=` voltage, or else at the `.ic` or `.nodeset` voltages
/// of its ends, and each inductor's flux at its `ic=` current.
fn for_each_initial_charge(
    circuit: &Circuit,
    reduction: &Reduction,
    mut add: impl FnMut(u32, f64),
) {
    let mut voltages = vec![0.0; circuit.node_count()];
    for &(node, voltage) in &circuit.guesses {
        match node {
            Some(node) => voltages[node.index()] = voltage,
            None => voltages[1..].fill(voltage),
        }
    }
    for &(node, voltage) in &circuit.initial {
        voltages[node.index()] = voltage;
    }
    for (index, element) in circuit.elements.iter().enumerate() {
        if let Part::Inductor {
            inductance,
            initial: Some(current),
        } = element.part
        {
            add(
                reduction.current(index) - circuit.sources.len() as u32,
                -inductance * current,
            );
        }
        if let Part::Capacitor {
            capacitance,
            initial,
        } = element.part
        {
            let across = voltages[element.plus.index()] - voltages[element.minus.index()];
            let charge = capacitance * initial.unwrap_or(across);
            for (node, charge) in [(element.plus, charge), (element.minus, -charge)] {
                reduction
                    .equation(node)
                    .inspect(|&unknown| add(unknown, charge));
            }
        }
    }
}

impl Block {
    fn new(
        members: &[u32],
        equations: &Rows,
        moved: &[u32],
        unknowns: &[Unknown],
        sources: usize,
    ) -> Result<Self> {
        let first = moved[sources + members[0] as usize];
        let (mut matrix, mut drive) = (Rows::new(), Rows::new());
        for &member in members {
            let row = equations.row(member as usize);
            let (driven, own) =
                row.split_at(row.partition_point(|e| (e.column as usize) < sources));
            let local = |entry: &Entry| Entry {
                column: moved[entry.column as usize] - first,
                ..*entry
            };
            drive.push(driven.iter().copied());
            matrix.push(own.iter().map(local));
        }
        Ok(Self {
            variables: first as usize..first as usize + members.len(),
            unknowns: members
                .iter()
                .map(|&member| unknowns[member as usize])
                .collect(),
            pattern: Pattern::of(&matrix)?,
            matrix,
            drive,
        })
    }

    fn at_rest(&self, sources: &[f64], held: &[(usize, f64)]) -> Result<Vec<f64>, Singular> {
        let pull = |row: &[Entry]| {
            row.iter()
                .fold(0.0, |sum, e| sum - e.g * sources[e.column as usize])
        };
        let mut solution: Vec<f64> = self.drive.iter().map(pull).collect();
        let mut values: Vec<f64> = self.matrix.entries.iter().map(|entry| entry.g).collect();
        for &(variable, voltage) in held.iter().filter(|(at, _)| self.variables.contains(at)) {
            let index = variable - self.variables.start;
            let row = self.matrix.row(index);
            // A node that a grounded source sets has no entry here, and ignores `.ic`.
            if let Some(diagonal) = row.iter().position(|entry| entry.column as usize == index) {
                let clamp = CLAMP * row.iter().fold(1e-9, |sum, entry| sum + entry.g.abs());
                values[self.matrix.starts[index] as usize + diagonal] += clamp;
                solution[index] += clamp * voltage;
            }
        }
        Factors::new(&self.pattern, &values)?
            .well_posed()?
            .solve(&mut solution, &mut Vec::new());
        Ok(solution)
    }

    /// The currents `-(G' + jωC') u` that the sources drive into each equation.
    pub fn drive_currents(&self, omega: f64, sources: &[Complex64]) -> Vec<Complex64> {
        let current = |e: &Entry| -e.admittance(omega) * sources[e.column as usize];
        let rows = self.drive.iter();
        rows.map(|row| row.iter().map(current).sum()).collect()
    }

    pub(super) fn singular(&self, Singular(index): Singular, circuit: &Circuit) -> Error {
        let place = match self.unknowns[index] {
            Unknown::Voltage(node) => format!("node `{}`", circuit.node_name(node)),
            Unknown::Current(at) => {
                format!("`{}`", circuit.element_name(&circuit.elements[at as usize]))
            }
        };
        super::singular(&place)
    }
}
