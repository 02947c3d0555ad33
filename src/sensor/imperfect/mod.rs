//! A bank as it comes from the foundry: every transconductor, capacitor and squarer is different.

mod lattice;
mod series;
mod stencil;
#[cfg(test)]
mod tests;

use super::bank::BankModel;
use crate::design::mismatch::{Draws, Mismatch};
use crate::design::{Array, Bank, Filter};
use crate::{Chip, Error, Plane, Result};
use lattice::{Lattice, Leg, Scratch};
use stencil::{Grid, Ramp};

/// The most nodes, in all its filters and reference sheets, of a chip with mismatch.
pub(crate) const MAX_NODES: usize = 16_000_000;

/// The nodes in all of a chip's filters and reference sheets.
pub(crate) fn node_count(chip: &Chip) -> usize {
    chip.array.pixels() * chip.banks.iter().flat_map(Bank::lattices).count()
}

/// Refuses a chip whose parts would not fit in memory.
pub(crate) fn check_size(chip: &Chip) -> Result<()> {
    let (nodes, Array { columns, rows, .. }) = (node_count(chip), chip.array);
    if nodes > MAX_NODES && chip.mismatch().is_some() {
        let cause = format!(
            "at {columns} x {rows} this chip has {nodes} nodes, and with [mismatch] the limit is \
             {MAX_NODES}"
        );
        return Err(Error::input(cause).with_help("use fewer pixels: --crop or --scale the frames"));
    }
    Ok(())
}

/// A lattice, and what stands between it and the squarers.
struct Channel {
    lattice: Lattice,
    /// From a frame to the instant, and on to the next frame; none without capacitors.
    legs: Option<[Leg; 2]>,
    /// What auto-zero subtracts, on the lattice's grid.
    rest: Vec<f32>,
    draws: Draws,
}

/// The gain and offset of each squarer of one filter.
struct Squarers {
    gains: Plane,
    offsets: Plane,
}

impl Squarers {
    fn new(draws: &Draws, array: &Array) -> Self {
        let mut offsets = Plane::new(array.columns, array.rows);
        let gains = Plane::from_fn(array.columns, array.rows, |x, y| {
            let squarer = draws.squarer(x, y);
            offsets[(x, y)] = squarer.offset as f32;
            squarer.gain as f32
        });
        Self { gains, offsets }
    }
}

/// One bank of one chip.
pub(super) struct ImperfectBank {
    channels: Vec<Channel>,
    squarers: Vec<Squarers>,
    nodes: Vec<Plane>,
    grid: Grid,
    input: Ramp,
    newest: Plane,
    scratch: Scratch,
    instant: f32,
    is_noisy: bool,
    /// How many times it has been read since it settled.
    reads: usize,
}

impl ImperfectBank {
    /// One of the chip's banks, to be read at time n + `instant`.
    pub(super) fn new(chip: &Chip, mismatch: &Mismatch, bank: &Bank, instant: f64) -> Result<Self> {
        check_size(chip)?;
        let array = &chip.array;
        let grid = Grid::of(array);
        let (input, mut scratch) = (Ramp::new(grid), Scratch::default());
        let instant = instant as f32;
        let channel = |filter: &Filter| {
            let mut lattice = Lattice::new(filter, array, mismatch)?;
            if mismatch.auto_zero && mismatch.offset > 0.0 {
                lattice.settle(&input, 0.0, &mut scratch)?;
            }
            let legs = || {
                [
                    lattice.leg(0.0, instant, 0.0),
                    lattice.leg(instant, 1.0, instant),
                ]
            };
            Ok(Channel {
                rest: lattice.state.clone(),
                legs: (filter.tau > 0.0).then(legs),
                lattice,
                draws: mismatch.draws(filter),
            })
        };
        let channels = bank.lattices().map(channel).collect::<Result<Vec<_>>>()?;
        let squarers = |filter| Squarers::new(&mismatch.draws(filter), array);
        Ok(Self {
            squarers: bank.filters.iter().map(squarers).collect(),
            nodes: vec![Plane::new(array.columns, array.rows); channels.len()],
            channels,
            grid,
            input,
            newest: Plane::default(),
            scratch,
            instant,
            is_noisy: mismatch.noise > 0.0,
            reads: 0,
        })
    }

    /// Copies a channel's voltages to `nodes`, less its resting voltages and with its noise.
    fn read(&mut self, index: usize) {
        let (channel, nodes) = (&self.channels[index], &mut self.nodes[index]);
        for (y, cells) in self.grid.rows().enumerate() {
            let state = &channel.lattice.state[cells.clone()];
            let row = nodes.row_mut(y);
            for ((node, state), rest) in row.iter_mut().zip(state).zip(&channel.rest[cells]) {
                *node = state - rest;
            }
            if self.is_noisy {
                for (x, node) in row.iter_mut().enumerate() {
                    *node += channel.draws.noise(self.reads, x, y) as f32;
                }
            }
        }
    }
}

impl BankModel for ImperfectBank {
    fn settle(&mut self, input: &Plane) -> Result<()> {
        self.input.set(input, input);
        self.newest.clone_from(input);
        self.reads = 0;
        for index in 0..self.channels.len() {
            let lattice = &mut self.channels[index].lattice;
            lattice.settle(&self.input, 0.0, &mut self.scratch)?;
            self.read(index);
        }
        Ok(())
    }

    fn advance(&mut self, input: &Plane) -> Result<()> {
        self.input.set(&self.newest, input);
        self.newest.clone_from(input);
        self.reads += 1;
        for index in 0..self.channels.len() {
            let Channel { lattice, legs, .. } = &mut self.channels[index];
            match legs {
                Some([to_instant, _]) => {
                    lattice.advance(&self.input, to_instant, &mut self.scratch)
                }
                None => lattice.settle(&self.input, self.instant, &mut self.scratch)?,
            }
            self.read(index);
            let Channel { lattice, legs, .. } = &mut self.channels[index];
            if let Some([_, to_frame]) = legs {
                lattice.advance(&self.input, to_frame, &mut self.scratch);
            }
        }
        Ok(())
    }

    fn nodes(&self) -> &[Plane] {
        &self.nodes
    }

    fn square(&self, filter: usize, y: usize, row: &mut [f32]) {
        let Squarers { gains, offsets } = &self.squarers[filter];
        for ((value, gain), offset) in row.iter_mut().zip(gains.row(y)).zip(offsets.row(y)) {
            *value = gain * (*value + offset).powi(2);
        }
    }
}

/// The voltages on the nets of one of a chip's filters or reference sheets at each frame's time,
/// with the parts that its `[mismatch]` and seed give it: offsets included, and noise left out.
///
/// `inputs` are in volts and have the array's size. The lattice starts at rest on the first, and
/// they are linear in between.
pub fn node_voltages(chip: &Chip, filter: &Filter, inputs: &[Plane]) -> Result<Vec<Plane>> {
    let (array, size) = (&chip.array, (chip.array.columns, chip.array.rows));
    if let Some(index) = inputs.iter().position(|input| input.size() != size) {
        return Err(super::wrong_size(index, &inputs[index], size));
    }
    check_size(chip)?;
    let grid = Grid::of(array);
    let mut lattice = Lattice::new(filter, array, &chip.mismatch().unwrap_or_default())?;
    let (mut ramp, mut scratch) = (Ramp::new(grid), Scratch::default());
    let whole_frame = lattice.leg(0.0, 1.0, 0.0);
    let at_frame = |index: usize| {
        ramp.set(&inputs[index.saturating_sub(1)], &inputs[index]);
        match index > 0 && filter.tau > 0.0 {
            true => lattice.advance(&ramp, &whole_frame, &mut scratch),
            false => lattice.settle(&ramp, 1.0, &mut scratch)?,
        }
        Ok(grid.to_plane(&lattice.state))
    };
    (0..inputs.len()).map(at_frame).collect()
}
