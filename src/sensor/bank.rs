//! A bank of filters in time: the part of the sensor that a real chip makes imperfect.

use rayon::prelude::*;

use super::kernels::pixelwise;
use super::kernels::simd::vectorised;
use super::lattice::{Lattice, Reading};
use crate::design::Bank;
use crate::{Plane, Result};

/// A bank's filters and squarers. Its input is in volts, and linear between frames.
pub(crate) trait BankModel: Send + Sync {
    /// Starts at rest on the first frame.
    fn settle(&mut self, input: &Plane) -> Result<()>;

    /// Takes frame n + 1, and moves to the read-out's instant between it and frame n.
    fn advance(&mut self, input: &Plane) -> Result<()>;

    /// The node voltages at that instant, in the order of [`Bank::lattices`], less whatever
    /// auto-zero subtracts.
    fn nodes(&self) -> &[Plane];

    /// Turns row `y` of the signal at the squarers of filter number `filter` into their output.
    fn square(&self, _filter: usize, _y: usize, row: &mut [f32]) {
        vectorised(
            #[inline(always)]
            || row.iter_mut().for_each(|value| *value *= *value),
        );
    }
}

/// A bank whose parts all have their designed values.
pub(crate) struct IdealBank {
    lattices: Vec<Lattice>,
    nodes: Vec<Plane>,
    /// The last nodes of the lattices that step together: all of them, or one on a single thread.
    spares: Vec<Plane>,
    /// The inputs at frames n - 1 and n.
    past: [Plane; 2],
}

impl IdealBank {
    pub fn new(bank: &Bank, reading: Reading) -> Result<Self> {
        let filters: Vec<_> = bank.lattices().collect();
        let fit = |filter| Lattice::new(filter, reading);
        // Collected in two steps, so that the error is the first filter's on any number of threads.
        let lattices: Vec<_> = filters.into_par_iter().map(fit).collect();
        let lattices = lattices.into_iter().collect::<Result<Vec<_>>>()?;
        let together = match rayon::current_num_threads() {
            1 => 1,
            _ => lattices.len(),
        };
        Ok(Self {
            nodes: vec![Plane::default(); lattices.len()],
            lattices,
            spares: vec![Plane::default(); together],
            past: Default::default(),
        })
    }
}

impl BankModel for IdealBank {
    fn settle(&mut self, input: &Plane) -> Result<()> {
        let (width, height) = input.size();
        for_lattices(
            &self.lattices,
            &mut self.nodes,
            &mut self.spares,
            &|lattice, nodes, spare| {
                nodes.reshape(width, height);
                if lattice.remembers() {
                    spare.reshape(width, height);
                    lattice.settle(input, nodes);
                }
            },
        );
        self.past.iter_mut().for_each(|past| past.clone_from(input));
        Ok(())
    }

    fn advance(&mut self, input: &Plane) -> Result<()> {
        let [before, start] = &mut self.past;
        for_lattices(
            &self.lattices,
            &mut self.nodes,
            &mut self.spares,
            &|lattice, nodes, spare| {
                if lattice.remembers() {
                    std::mem::swap(nodes, spare);
                }
                lattice.step(spare, [before, start, input], nodes);
            },
        );
        std::mem::swap(before, start);
        pixelwise::copy(input, start);
        Ok(())
    }

    fn nodes(&self) -> &[Plane] {
        &self.nodes
    }
}

/// Calls `work` with each lattice, its nodes and a spare plane, as many at once as there are spares.
fn for_lattices(
    lattices: &[Lattice],
    nodes: &mut [Plane],
    spares: &mut [Plane],
    work: &(dyn Fn(&Lattice, &mut Plane, &mut Plane) + Sync),
) {
    let together = spares.len();
    for (lattices, nodes) in lattices.chunks(together).zip(nodes.chunks_mut(together)) {
        let jobs = (lattices, nodes, &mut *spares).into_par_iter();
        jobs.for_each(|(lattice, nodes, spare)| work(lattice, nodes, spare));
    }
}
