//! From a spec to the one description of the chip that analysis, netlists and the sensor start from.

mod bank;
pub(crate) mod filter;
pub(crate) mod kit;
pub(crate) mod light;
pub(crate) mod mismatch;
mod null;
mod parts;
mod path;
mod pixel_model;
mod resolve;
pub(crate) mod retina;
pub(crate) mod scanned;
pub(crate) mod stages;

use serde::Serialize;

use crate::spec::keys::{self, Key};
use crate::spec::layout::LayoutSection;
use crate::spec::limits::Limits;
use crate::spec::mismatch::MismatchSection;
use crate::spec::process::ProcessSection;
use crate::spec::scanned::{LightSection, OpticsSection, RangeSection};
use crate::spec::units::{Farads, Metres, Ohms, Seconds, Volts};
use crate::spec::{Boundary, Cell};
use crate::{Error, Result, Spec};
pub use bank::Bank;
pub use filter::{Filter, Gains, Tuning};
pub use kinetina_base::{MAX_PIXELS, MAX_SIDE};
pub use light::Photometry;
pub use parts::Parts;
pub(crate) use path::{NullStage, Stage};
pub use pixel_model::PixelModel;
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

impl Circuit {
    /// The rms signal at the bank's input, in volts.
    pub(crate) fn rms(&self) -> f64 {
        self.swing.0 / 3.0
    }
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
    // Everything follows from the spec, so another chip is only ever made from another spec.
    spec: Spec,
    pub(crate) array: Array,
    pub(crate) circuit: Circuit,
    pub(crate) banks: Vec<Bank>,
    pub(crate) readout: Readout,
    logarithm: Option<retina::Logarithm>,
    pub(crate) cancels_pattern: bool,
    pixel: Option<scanned::Pixel>,
    light: Option<LightSection>,
    optics: OpticsSection,
    range: RangeSection,
    process: ProcessSection,
    pub(crate) layout: LayoutSection,
    mismatch: MismatchSection,
    limits: Limits,
}

impl Chip {
    /// [`Chip::design`], for a spec that asks for no figures from a process kit.
    pub(crate) fn resolve(spec: Spec) -> Result<Self> {
        let file = spec.lattice()?;
        let resolver = Resolver {
            file: &file,
            document: spec.document(),
        };
        resolver.check_circuit()?;
        resolver.check_light()?;
        file.limits.check(spec.document())?;
        let array = resolver.array()?;
        let banks = resolver.banks(&array)?;
        let circuit = Circuit {
            frame: file.circuit.frame,
            capacitance: file.circuit.capacitance,
            swing: file.circuit.swing,
            cell: file.pixel.as_ref().map_or(file.circuit.cell, |_| Cell::Ota),
        };
        let chip = Self {
            spec: spec.clone(),
            array,
            circuit,
            readout: resolver.readout(&banks[0].filters[0], &circuit)?,
            logarithm: resolver.logarithm()?,
            cancels_pattern: file.retina.cancel_pattern,
            pixel: resolver.pixel(&banks)?,
            mismatch: resolver.mismatch(&banks)?,
            banks,
            light: file.light.clone(),
            optics: file.optics.clone(),
            range: file.range.clone(),
            process: file.process.clone(),
            layout: file.layout,
            limits: file.limits.clone(),
        };
        kit::check(&chip, &resolver)?;
        Ok(chip)
    }

    /// The chip of the same spec with one key changed.
    pub(crate) fn with<T: Serialize>(&self, key: Key<T>, value: T) -> Result<Self> {
        Self::resolve(self.spec.clone().set(key, value)?)
    }

    /// The same chip with another number of pixels. A line stays a line, of one row.
    pub fn resized(&self, columns: usize, rows: usize) -> Result<Self> {
        let is_line = self.array.is_line;
        let rows = if is_line { 1 } else { rows };
        resolve::check_size(columns, rows, is_line).map_err(Error::input)?;
        self.test_structure(columns, rows)
    }

    /// The same at any size, even that of a single pixel, which no spec may ask for.
    pub(crate) fn test_structure(&self, columns: usize, rows: usize) -> Result<Self> {
        let size = [columns, rows][..self.array.axes()].to_vec();
        let mut chip = self.clone();
        chip.array.columns = columns;
        chip.array.rows = size.get(1).copied().unwrap_or(1);
        chip.spec = chip.spec.set(keys::array::SIZE, size)?;
        Ok(chip)
    }

    pub(crate) fn readout(&self) -> &Readout {
        &self.readout
    }

    pub(crate) fn has_pyramid(&self) -> bool {
        matches!(&self.readout, Readout::Null(readout) if readout.pyramid.is_some())
    }

    pub(crate) fn logarithm(&self) -> Option<&retina::Logarithm> {
        self.logarithm.as_ref()
    }

    pub(crate) fn process(&self) -> &ProcessSection {
        &self.process
    }

    pub(crate) fn range(&self) -> &RangeSection {
        &self.range
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.limits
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

    /// r = τ / C, from a node to its input. A reference sheet has its bank's.
    pub fn r_input(&self, filter: &Filter) -> Ohms {
        let owns = |bank: &&Bank| bank.reference.as_ref() == Some(filter);
        let bank = self.banks.iter().find(owns);
        let tau = bank.map_or(filter.tau, |bank| bank.filters[0].tau);
        self.circuit.frame * tau / self.circuit.capacitance
    }

    /// R = r / α, from a node to each neighbour's gain.
    pub fn r_lateral(&self, filter: &Filter) -> Ohms {
        self.r_input(filter) / filter.alpha
    }
}
