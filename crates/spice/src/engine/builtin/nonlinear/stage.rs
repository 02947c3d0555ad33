//! The equations of one stage: their currents and charges, and the derivatives of both.

use kinetina_base::simd::vectorised;

use super::batch::Batch;
use super::equations::{Device, Equations, GATE};
use super::graph::{Lists, NONE, components};
use super::plan::{Class, Structure};
use super::tape::{LANES, Registers};
use super::transistors::Transistors;
use crate::device::Models;
use crate::engine::builtin::rows::Rows;

/// A current and a charge; or a conductance and a capacitance.
pub(super) type Pair = [f64; 2];

/// For each terminal, what flows into it and then that by each terminal's voltage.
pub(super) type Outputs = [Pair; 4 * OUTPUTS_A_TERMINAL];
pub(super) const OUTPUTS_A_TERMINAL: usize = 5;

/// Where one of a device's [`Outputs`] is added.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub sum: u32,
    pub output: u8,
}

struct Diode {
    kind: usize,
    copies: f64,
    ends: [u32; 2],
    targets: Vec<Target>,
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
    pub transistors: Transistors,
    diodes: Vec<Diode>,
    /// The unknowns' values, side by side.
    gathered: Vec<f64>,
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
        let rows: Vec<u32> = unknowns
            .iter()
            .map(|&it| structure.row_of[it as usize])
            .collect();
        let mark = |places: &mut [Vec<u32>; 2], place: &dyn Fn(u32) -> u32| {
            for ((&row, &unknown), index) in rows.iter().zip(unknowns).zip(0..) {
                (places[0][row as usize], places[1][unknown as usize]) =
                    (place(index), place(index));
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
            transistors: Transistors::default(),
            diodes: Vec::new(),
            gathered: Vec::new(),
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
        let (mut targets, mut formulas) = (Vec::new(), Vec::new());
        for &index in devices {
            let device = &equations.devices[index as usize];
            let is_mosfet = matches!(device, Device::Mosfet(..));
            targets.clear();
            for (terminal, row) in structure.rows_of(device) {
                let entries = equations.columns_of(device).map(|it| layout.entry(row, it));
                if !is_mosfet || terminal != GATE {
                    entries
                        .clone()
                        .flatten()
                        .for_each(|it| conducts[it as usize - self.rows.len()] = true);
                }
                if !matches!(device, Device::Formula { .. }) {
                    let sums = [layout.row(row)].into_iter().chain(entries);
                    let outputs = sums.zip((terminal * OUTPUTS_A_TERMINAL) as u8..);
                    targets.extend(
                        outputs.filter_map(|(sum, output)| Some(Target { sum: sum?, output })),
                    );
                }
            }
            match *device {
                Device::Mosfet(mosfet, terminals) => {
                    let terminals = terminals.map(|it| (it, layout.places[1][it as usize] != NONE));
                    self.transistors.push(index, mosfet, terminals, &targets);
                }
                Device::Diode { kind, copies, ends } => self.diodes.push(Diode {
                    kind,
                    copies,
                    ends,
                    targets: targets.clone(),
                }),
                Device::Formula { formula, .. } => {
                    formulas.push((equations.circuit.formulas[formula].shape, index))
                }
            }
        }
        formulas.sort_unstable();
        let alike = formulas.chunk_by(|one, other| one.0 == other.0);
        let batch = |some: &[(usize, u32)]| {
            Batch::new(structure, some[0].0, some.iter().map(|it| it.1), layout)
        };
        self.batches = alike.flat_map(|all| all.chunks(LANES)).map(batch).collect();
        if conducts.contains(&false) {
            let mut conducts = conducts.into_iter();
            for columns in layout.matrix.iter() {
                self.conducting.push(
                    columns
                        .iter()
                        .copied()
                        .filter(|_| conducts.next() == Some(true)),
                );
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

    /// The kind of each diode, and its anode and cathode.
    pub fn diodes(&self) -> impl Iterator<Item = (usize, [u32; 2])> {
        self.diodes.iter().map(|it| (it.kind, it.ends))
    }

    pub fn evaluate(&mut self, variables: &[f64], registers: &mut Registers) {
        self.evaluate_within(0.0, variables, registers);
    }

    /// A transistor that has moved by `slack` volts or less follows its tangent.
    pub fn evaluate_within(&mut self, slack: f64, variables: &[f64], registers: &mut Registers) {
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
        let (models, sums) = (self.equations.models, &mut self.sums[..]);
        if self.transistors.iter().next().is_some() {
            self.gathered.clear();
            self.gathered
                .extend(self.unknowns.iter().map(|&it| variables[it as usize]));
            self.transistors
                .update(models, variables, slack, sums.len());
            self.transistors.add(&self.matrix, &self.gathered, sums);
        }
        for diode in &self.diodes {
            let [anode, cathode] = diode.ends.map(|it| variables[it as usize]);
            let outputs = diode_outputs(models, diode.kind, diode.copies, anode - cathode);
            for target in &diode.targets {
                let (sum, output) = (
                    &mut sums[target.sum as usize],
                    outputs[usize::from(target.output)],
                );
                *sum = [sum[0] + output[0], sum[1] + output[1]];
            }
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
