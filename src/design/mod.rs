//! From a spec to the one description of the chip that analysis, netlists and the sensor start from.

mod bank;
pub(crate) mod filter;
pub(crate) mod kit;
pub(crate) mod mismatch;
mod null;
mod parts;
mod resolve;
pub(crate) mod stages;

use serde::Serialize;

use crate::spec::lattice::LatticeFile;
use crate::spec::units::{Farads, Metres, Ohms, Seconds, Volts};
use crate::spec::{Boundary, Cell};
use crate::{Error, Result, Spec};
pub use bank::Bank;
pub use filter::{Filter, Gains, Tuning};
pub use kinetina_base::{MAX_PIXELS, MAX_SIDE};
pub use parts::Parts;
use resolve::Resolver;
use stages::Readout;

/// The pixels of a chip.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Array {
    /// Pixels along x.
    pub columns: usize,
    /// Pixels along y; 1 for a line.
    pub rows: usize,
    /// Whether nodes have neighbours along x only.
    pub is_line: bool,
    /// The edges of the filters and of the reference sheet.
    pub boundary: Boundary,
    /// The distance between pixels, if the spec gives it.
    pub pitch: Option<Metres>,
}

impl Array {
    /// The number of pixels.
    pub fn pixels(&self) -> usize {
        self.columns * self.rows
    }

    /// 1 for a line and 2 for a sheet.
    pub fn axes(&self) -> usize {
        if self.is_line { 1 } else { 2 }
    }
}

/// The scale of a chip in time, charge and voltage.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Circuit {
    /// How long one frame lasts.
    pub frame: Seconds,
    /// C, at each node of a filter.
    pub capacitance: Farads,
    /// The peak (3 x rms) signal at the bank's input.
    pub swing: Volts,
    /// What a node is built from.
    pub cell: Cell,
}

/// A whole sensor, with every coefficient worked out.
///
/// ```
/// use kinetina::{Chip, Spec};
///
/// let chip = Chip::design(&Spec::parse("filter = { dbx = 0.15, dbt = 0.225, v0 = 3 }")?)?;
/// let rightwards = chip.filters().next().unwrap();
/// assert!((rightwards.alpha - 2.2515818587).abs() < 1e-9);
/// # Ok::<(), kinetina::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Chip {
    pub(crate) spec: Spec,
    /// The sections as typed, for `[process]`, `[mismatch]` and `[limits]`.
    pub(crate) file: LatticeFile,
    pub(crate) array: Array,
    pub(crate) circuit: Circuit,
    pub(crate) banks: Vec<Bank>,
    pub(crate) readout: Readout,
}

impl Chip {
    /// Checks a lattice's spec and works out its chip. An unstable chip is no error here.
    pub fn design(spec: &Spec) -> Result<Self> {
        let file = spec.lattice()?;
        let resolver = Resolver {
            file: &file,
            document: spec.document(),
        };
        resolver.check_circuit()?;
        let array = resolver.array()?;
        let banks = resolver.banks(&array)?;
        let readout = resolver.readout(&banks[0].filters[0])?;
        let chip = Self {
            spec: spec.clone(),
            array,
            circuit: Circuit {
                frame: file.circuit.frame,
                capacitance: file.circuit.capacitance,
                swing: file.circuit.swing,
                cell: file.circuit.cell,
            },
            banks,
            readout,
            file,
        };
        kit::check(&chip)?;
        mismatch::check(&chip)?;
        Ok(chip)
    }

    /// The same chip with another number of pixels. A line stays a line, of one row.
    pub fn resized(&self, columns: usize, rows: usize) -> Result<Self> {
        let is_line = self.array.is_line;
        let rows = if is_line { 1 } else { rows };
        resolve::check_size(columns, rows, is_line).map_err(Error::input)?;
        let size = match is_line {
            true => format!("array.size=[{columns}]"),
            false => format!("array.size=[{columns},{rows}]"),
        };
        let mut chip = self.clone();
        chip.spec = chip.spec.with(&size)?;
        (chip.array.columns, chip.array.rows) = (columns, rows);
        Ok(chip)
    }

    /// The spec that it was designed from.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// Its pixels.
    pub fn array(&self) -> &Array {
        &self.array
    }

    /// Its scale in time, charge and voltage.
    pub fn circuit(&self) -> &Circuit {
        &self.circuit
    }

    /// Its banks: one, or a fine one and a coarse one.
    pub fn banks(&self) -> &[Bank] {
        &self.banks
    }

    /// The velocity-tuned filters of every bank, without the reference sheets.
    pub fn filters(&self) -> impl Iterator<Item = &Filter> {
        self.banks.iter().flat_map(|bank| &bank.filters)
    }

    /// The voltage that signals swing about: 0, or the process kit's for transistors.
    pub fn common_mode(&self) -> Result<Volts> {
        kit::common_mode(self)
    }

    /// r = τ / C, from a node to its input. A reference sheet has its bank's.
    pub fn r_input(&self, filter: &Filter) -> Ohms {
        let owns = |bank: &&Bank| bank.reference.as_ref() == Some(filter);
        let bank = self.banks.iter().find(owns);
        let tau = bank.map_or(filter.tau, |bank| bank.filters[0].tau);
        Ohms(tau * self.circuit.frame.0 / self.circuit.capacitance.0)
    }

    /// R = r / α, from a node to each neighbour's gain.
    pub fn r_lateral(&self, filter: &Filter) -> Ohms {
        Ohms(self.r_input(filter).0 / filter.alpha)
    }
}
