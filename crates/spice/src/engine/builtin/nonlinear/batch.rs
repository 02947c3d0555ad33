//! Instances of one behavioural source, which are evaluated side by side.

use super::equations::{Device, Equations};
use super::plan::Structure;
use super::stage::{Layout, Pair};
use super::tape::{LANES, Lanes, Registers, Tape};
use crate::reader::Operand;

enum Load {
    Constants(Lanes),
    Variables([u32; LANES]),
}

/// Where a lane of the result, or of its derivative by an operand, is added.
struct Target {
    sum: u32,
    operand: u32,
    lane: u8,
    weight: f64,
}

pub(super) struct Batch<'a> {
    tape: &'a Tape,
    used: usize,
    loads: Vec<Load>,
    values: Vec<Target>,
    slopes: Vec<Target>,
}

impl<'a> Batch<'a> {
    /// For one or more devices that are formulas of one shape.
    pub fn new(
        structure: &Structure<'a>,
        shape: usize,
        devices: impl Iterator<Item = u32>,
        layout: &Layout<'_>,
    ) -> Self {
        let equations: &'a Equations<'a> = structure.equations;
        let mut batch = Self {
            tape: &equations.tapes[&shape],
            used: 0,
            loads: Vec::new(),
            values: Vec::new(),
            slopes: Vec::new(),
        };
        for device in devices.map(|index| &equations.devices[index as usize]) {
            let Device::Formula { formula, .. } = *device else {
                continue;
            };
            let formula = &equations.circuit.formulas[formula];
            for (terminal, row) in structure.rows_of(device) {
                let target = |sum, operand| Target {
                    sum,
                    operand,
                    lane: batch.used as u8,
                    weight: [formula.copies, -formula.copies][terminal],
                };
                batch
                    .values
                    .extend(layout.row(row).map(|sum| target(sum, 0)));
                for (&operand, index) in formula.operands.iter().zip(0..) {
                    let entry = equations
                        .operand(operand)
                        .and_then(|it| layout.entry(row, it));
                    batch.slopes.extend(entry.map(|sum| target(sum, index)));
                }
            }
            batch.load(&formula.operands, equations);
        }
        batch
    }

    /// Fills the next lane and all after it, so that an unused one holds no odd value.
    fn load(&mut self, operands: &[Operand], equations: &Equations<'_>) {
        for (index, &operand) in operands.iter().enumerate() {
            let variable = equations.operand(operand).unwrap_or(0);
            match (self.loads.get_mut(index), operand) {
                (None, Operand::Constant(value)) => {
                    self.loads.push(Load::Constants([value; LANES]))
                }
                (None, _) => self.loads.push(Load::Variables([variable; LANES])),
                (Some(Load::Constants(lanes)), Operand::Constant(value)) => {
                    lanes[self.used..].fill(value)
                }
                (Some(Load::Variables(lanes)), _) => lanes[self.used..].fill(variable),
                (Some(Load::Constants(_)), _) => {}
            }
        }
        self.used += 1;
    }

    #[inline(always)]
    pub fn add(&self, variables: &[f64], registers: &mut Registers, sums: &mut [Pair]) {
        registers.make_room(self.tape);
        for (register, load) in registers.values.iter_mut().zip(&self.loads) {
            *register = match load {
                Load::Constants(lanes) => *lanes,
                Load::Variables(lanes) => {
                    std::array::from_fn(|lane| variables[lanes[lane] as usize])
                }
            };
        }
        let results = self.tape.run(&mut registers.values, self.used);
        for target in &self.values {
            sums[target.sum as usize][0] += target.weight * results[usize::from(target.lane)];
        }
        if self.slopes.is_empty() {
            return;
        }
        self.tape
            .differentiate(&registers.values, &mut registers.slopes, self.used);
        for target in &self.slopes {
            let slope = registers.slope(target.operand as usize, target.lane.into());
            sums[target.sum as usize][0] += target.weight * slope;
        }
    }
}
