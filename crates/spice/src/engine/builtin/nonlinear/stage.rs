//! The equations of one stage: their currents and charges, and the derivatives of both.

use kinetina_base::simd::vectorised;
use rayon::prelude::*;

use super::batch::Batch;
use super::equations::{Device, Equations, GATE};
use super::graph::{Lists, NONE, components};
use super::plan::{Class, Structure};
use super::tape::{LANES, Registers};
use crate::device::{Models, Mosfet};
use crate::engine::builtin::rows::Rows;

/// A current and a charge; or a conductance and a capacitance.
pub(super) type Pair = [f64; 2];

/// For each terminal, what flows into it and then that by each terminal's voltage.
pub(super) type Outputs = [Pair; 4 * OUTPUTS_A_TERMINAL];
pub(super) const OUTPUTS_A_TERMINAL: usize = 5;

/// How many transistors one thread takes at a time, and how many are taken between additions.
const SHARE: usize = 256;
const ROUND: usize = 16 * SHARE;

/// Where one of a device's [`Outputs`] is added.
#[derive(Clone, Copy)]
struct Target {
    sum: u32,
    output: u8,
}

/// A transistor or a diode, and how many of the stage's [`Target`]s are its own.
#[derive(Clone, Copy)]
struct Placed<T> {
    device: T,
    /// Which of the equations' devices it is.
    index: u32,
    terminals: [u32; 4],
    targets: u8,
}

pub(super) struct Stage<'a> {
    pub equations: &'a Equations<'a>,
    pub class: Class,
    /// In rising order.
    pub unknowns: Vec<u32>,
    /// The equation of each.
    pub rows: Vec<u32>,
    /// The other variables that the equations have.
    pub inputs: Vec<u32>,
    /// The derivatives' pattern, with the unknowns counted within the stage.
    pub matrix: Lists,
    /// A value for each equation, and then one for each entry of the matrix.
    sums: Vec<Pair>,
    terms: Rows,
    /// What those terms add to the matrix.
    constant: Vec<Pair>,
    mosfets: Vec<Placed<Mosfet>>,
    diodes: Vec<Placed<(usize, f64)>>,
    /// Those of the transistors in turn, and then those of the diodes.
    targets: Vec<Target>,
    batches: Vec<Batch<'a>>,
    /// The matrix without the charges on gates.
    conducting: Lists,
}

/// Finds where an equation, or its derivative by a variable, is among a stage's sums.
pub(super) struct Layout<'a> {
    matrix: &'a Lists,
    /// For each equation and for each variable of the circuit, its number in the stage.
    places: &'a [Vec<u32>; 2],
}

impl Layout<'_> {
    pub fn row(&self, row: u32) -> Option<u32> {
        Some(self.places[0][row as usize]).filter(|&it| it != NONE)
    }

    pub fn entry(&self, row: u32, column: u32) -> Option<u32> {
        let column = Some(self.places[1][column as usize]).filter(|&it| it != NONE)?;
        let position = self.matrix.position(self.row(row)? as usize, column)?;
        Some((self.matrix.len() + position) as u32)
    }
}

impl<'a> Stage<'a> {
    /// `places` is room to work in, which is all [`NONE`] before and after.
    pub fn new(
        structure: &Structure<'a>,
        unknowns: &[u32],
        class: Class,
        places: &mut [Vec<u32>; 2],
    ) -> Self {
        let rows: Vec<u32> = unknowns.iter().map(|&it| structure.row_of[it as usize]).collect();
        let mark = |places: &mut [Vec<u32>; 2], place: &dyn Fn(u32) -> u32| {
            for ((&row, &unknown), index) in rows.iter().zip(unknowns).zip(0..) {
                (places[0][row as usize], places[1][unknown as usize]) = (place(index), place(index));
            }
        };
        mark(places, &|index| index);
        let (mut matrix, mut terms) = (Lists::new(), Rows::new());
        let (mut inputs, mut devices) = (Vec::new(), Vec::new());
        for &row in &rows {
            let columns = structure.columns.get(row as usize).iter();
            let place = |&column: &u32| places[1][column as usize];
            matrix.push(columns.clone().map(place).filter(|&it| it != NONE));
            inputs.extend(columns.filter(|column| place(column) == NONE));
            terms.push(structure.terms(row));
            devices.extend_from_slice(structure.devices.get(row as usize));
        }
        for list in [&mut inputs, &mut devices] {
            list.sort_unstable();
            list.dedup();
        }
        let mut stage = Self {
            equations: structure.equations,
            class,
            unknowns: unknowns.into(),
            rows: rows.clone(),
            inputs,
            sums: vec![[0.0; 2]; rows.len() + matrix.items.len()],
            matrix: Lists::new(),
            terms,
            constant: Vec::new(),
            mosfets: Vec::new(),
            diodes: Vec::new(),
            targets: Vec::new(),
            batches: Vec::new(),
            conducting: Lists::new(),
        };
        let layout = Layout {
            matrix: &matrix,
            places,
        };
        stage.place_terms(&layout);
        stage.place_devices(structure, &devices, &layout);
        stage.matrix = matrix;
        mark(places, &|_| NONE);
        stage
    }

    fn place_terms(&mut self, layout: &Layout<'_>) {
        for (terms, &row) in self.terms.iter().zip(&self.rows) {
            for term in terms {
                if let Some(entry) = layout.entry(row, term.column) {
                    self.sums[entry as usize] = [term.g, term.c];
                }
            }
        }
        self.constant = self.sums[self.rows.len()..].into();
    }

    fn place_devices(&mut self, structure: &Structure<'a>, devices: &[u32], layout: &Layout<'_>) {
        let equations = self.equations;
        let mut conducts: Vec<bool> = self.constant.iter().map(|it| *it != [0.0; 2]).collect();
        let (mut diode_targets, mut formulas) = (Vec::new(), Vec::new());
        for &index in devices {
            let device = &equations.devices[index as usize];
            let is_mosfet = matches!(device, Device::Mosfet(..));
            let targets = if is_mosfet { &mut self.targets } else { &mut diode_targets };
            let before = targets.len();
            for (terminal, row) in structure.rows_of(device) {
                let entries = equations.columns_of(device).map(|it| layout.entry(row, it));
                if !is_mosfet || terminal != GATE {
                    entries.clone().flatten().for_each(|it| conducts[it as usize - self.rows.len()] = true);
                }
                if !matches!(device, Device::Formula { .. }) {
                    let sums = [layout.row(row)].into_iter().chain(entries);
                    let outputs = sums.zip((terminal * OUTPUTS_A_TERMINAL) as u8..);
                    targets.extend(outputs.filter_map(|(sum, output)| Some(Target { sum: sum?, output })));
                }
            }
            let targets = (targets.len() - before) as u8;
            match *device {
                Device::Mosfet(device, terminals) => self.mosfets.push(Placed { device, index, terminals, targets }),
                Device::Diode { kind, copies, ends } => self.diodes.push(Placed {
                    device: (kind, copies),
index,
                    terminals: [ends[0], ends[1], 0, 0],
                    targets,
                }),
                Device::Formula { formula, .. } => formulas.push((equations.circuit.formulas[formula].shape, index)),
            }
        }
        self.targets.append(&mut diode_targets);
        formulas.sort_unstable();
        let alike = formulas.chunk_by(|one, other| one.0 == other.0);
        let batch = |some: &[(usize, u32)]| Batch::new(structure, some[0].0, some.iter().map(|it| it.1), layout);
        self.batches = alike.flat_map(|all| all.chunks(LANES)).map(batch).collect();
        if conducts.contains(&false) {
            let mut conducts = conducts.into_iter();
            for columns in layout.matrix.iter() {
                self.conducting.push(columns.iter().copied().filter(|_| conducts.next() == Some(true)));
            }
        }
    }

    /// If gates' charges join its parts, those parts, each after those whose voltages steer it.
    pub fn blocks(&self) -> Option<Lists> {
        let count = self.conducting.len();
        let steered_by = |unknown: u32| self.conducting.get(unknown as usize);
        Some(components(count, 0..count as u32, steered_by)).filter(|it| it.len() > 1)
    }

    /// Each equation's current and charge, as last evaluated.
    pub fn values(&self) -> &[Pair] {
        &self.sums[..self.rows.len()]
    }

    /// Their derivatives, at the places of the matrix.
    pub fn derivatives(&self) -> &[Pair] {
        &self.sums[self.rows.len()..]
    }

    /// Each transistor's index among the devices, its model and its terminals.
    pub fn mosfets(&self) -> impl Iterator<Item = (usize, &Mosfet, [u32; 4])> {
        self.mosfets.iter().map(|it| (it.index as usize, &it.device, it.terminals))
    }

    /// The kind of each diode, and its anode and cathode.
    pub fn diodes(&self) -> impl Iterator<Item = (usize, [u32; 2])> {
        self.diodes.iter().map(|it| (it.device.0, [it.terminals[0], it.terminals[1]]))
    }

    pub fn evaluate(&mut self, variables: &[f64], registers: &mut Registers) {
        let (values, derivatives) = self.sums.split_at_mut(self.rows.len());
        for (value, terms) in values.iter_mut().zip(self.terms.iter()) {
            *value = terms.iter().fold([0.0; 2], |[current, charge], term| {
                let variable = variables[term.column as usize];
                [current + term.g * variable, charge + term.c * variable]
            });
        }
        if self.class.is_nonlinear {
            derivatives.copy_from_slice(&self.constant);
        }
        let (models, mut targets) = (self.equations.models, &self.targets[..]);
        let sums = &mut self.sums[..];
        add_mosfets(models, &self.mosfets, variables, &mut targets, sums);
        for diode in &self.diodes {
            let (kind, copies) = diode.device;
            let [anode, cathode, ..] = diode.terminals.map(|it| variables[it as usize]);
            let outputs = diode_outputs(models, kind, copies, anode - cathode);
            add(&outputs, diode.targets, &mut targets, sums);
        }
        vectorised(
            #[inline(always)]
            || {
                for batch in &self.batches {
                    batch.add(variables, registers, sums);
                }
            },
        );
    }
}

/// Threads only evaluate. The additions keep their order, and so their rounding.
fn add_mosfets(
    models: &Models,
    mosfets: &[Placed<Mosfet>],
    variables: &[f64],
    targets: &mut &[Target],
    sums: &mut [Pair],
) {
    let is_shared = mosfets.len() >= ROUND && rayon::current_num_threads() > 1;
    let round = if is_shared { ROUND } else { SHARE / 8 };
    let mut outputs = vec![Outputs::default(); round.min(mosfets.len())];
    let evaluate = |(some, outputs): (&[Placed<Mosfet>], &mut [Outputs])| {
        evaluate_mosfets(models, some, variables, outputs);
    };
    for some in mosfets.chunks(round) {
        if is_shared {
            some.par_chunks(SHARE).zip(outputs.par_chunks_mut(SHARE)).for_each(evaluate);
        } else {
            evaluate((some, &mut outputs));
        }
        for (mosfet, outputs) in some.iter().zip(&outputs) {
            add(outputs, mosfet.targets, targets, sums);
        }
    }
}

kinetina_base::vectorise! {
    fn evaluate_mosfets(models: &Models, mosfets: &[Placed<Mosfet>], variables: &[f64], outputs: &mut [Outputs]) {
        for (mosfet, outputs) in mosfets.iter().zip(outputs) {
            let [drain, gate, source, bulk] = mosfet.terminals;
            let volts = |terminal: u32| variables[terminal as usize];
            let volts = [volts(drain), volts(gate), volts(source), volts(bulk)];
            mosfet_outputs(models, &mosfet.device, volts, outputs);
        }
    }
}

#[inline(always)]
fn add(outputs: &Outputs, count: u8, targets: &mut &[Target], sums: &mut [Pair]) {
    let own;
    (own, *targets) = targets.split_at(count.into());
    for target in own {
        let (sum, output) = (&mut sums[target.sum as usize], outputs[usize::from(target.output)]);
        *sum = [sum[0] + output[0], sum[1] + output[1]];
    }
}

/// The bulk takes what the other terminals give, and moving all four changes nothing.
#[inline(always)]
pub(super) fn mosfet_outputs(models: &Models, mosfet: &Mosfet, volts: [f64; 4], outputs: &mut Outputs) {
    let found = models.evaluate(mosfet, volts);
    let rest = |[a, b, c]: [Pair; 3]| [-(a[0] + b[0] + c[0]), -(a[1] + b[1] + c[1])];
    for terminal in 0..3 {
        let by = |other: usize| [found.conductance[terminal][other], found.capacitance[terminal][other]];
        let own = [found.current[terminal], found.charge[terminal]];
        outputs[terminal * OUTPUTS_A_TERMINAL..][..OUTPUTS_A_TERMINAL]
            .copy_from_slice(&[own, by(0), by(1), by(2), rest([by(0), by(1), by(2)])]);
    }
    for at in 0..OUTPUTS_A_TERMINAL {
        let of = |terminal: usize| outputs[terminal * OUTPUTS_A_TERMINAL + at];
        outputs[3 * OUTPUTS_A_TERMINAL + at] = rest([of(0), of(1), of(2)]);
    }
}

pub(super) fn diode_outputs(models: &Models, kind: usize, copies: f64, volts: f64) -> Outputs {
    let found = models.diode(kind).evaluate(volts);
    let mut outputs = Outputs::default();
    for (start, factor) in [(0, copies), (OUTPUTS_A_TERMINAL, -copies)] {
        outputs[start] = [factor * found.current, factor * found.charge];
        outputs[start + 1] = [factor * found.conductance, factor * found.capacitance];
        outputs[start + 2] = outputs[start + 1].map(|it| -it);
    }
    outputs
}
