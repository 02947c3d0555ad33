//! The components in one pixel.

use serde::Serialize;

use super::mismatch::NO_LEAK;
use super::{Array, Bank, Chip, NullStage, Stage};

/// How many of each component one pixel has, away from the array's edge.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Parts {
    /// Nodes of velocity-tuned filters.
    pub filters: usize,
    /// Nodes of reference sheets.
    pub reference_sheets: usize,
    /// The transconductors that those nodes are built from.
    pub transconductors: usize,
    /// The filters' capacitors.
    pub capacitors: usize,
    /// Those of the retinas' sheets.
    pub retina_capacitors: usize,
    /// Nodes of plain resistive sheets: retina, pooling, context and guide.
    pub resistive_sheets: usize,
    /// Squarers, before the read-out's arithmetic.
    pub squarers: usize,
    /// Capacitors that hold a sum from one strobe to the next.
    pub hold_capacitors: usize,
    /// Nodes of the fill-in sheets.
    pub fill_sheets: usize,
    /// Their links, each with a fuse.
    pub fuses: usize,
}

impl Parts {
    fn add(&mut self, stage: Stage, array: &Array) {
        let axes = array.axes();
        match stage {
            Stage::Retina(Bank { retina, .. }) => {
                self.resistive_sheets +=
                    retina.photoreceptors.len() + retina.horizontal.iter().len();
                self.retina_capacitors += retina.capacitors();
            }
            Stage::Lattice(_, filter) => {
                let is_filter = filter.tau > 0.0;
                self.filters += usize::from(is_filter);
                self.capacitors += usize::from(is_filter);
                self.reference_sheets += usize::from(!is_filter);
                self.transconductors += 1 + 2 * axes + usize::from(filter.leak().abs() > NO_LEAK);
            }
            Stage::Energy(bank, _) => {
                self.squarers += 1;
                self.resistive_sheets += usize::from(bank.pools_energies()) * bank.pooling.len();
            }
            Stage::Null(_, NullStage::Quadratic(bank)) => {
                // M, g and N0 of a quadratic in this many variables.
                let coefficients = (axes + 1) * (axes + 2) / 2;
                self.hold_capacitors += coefficients;
                self.resistive_sheets += coefficients * bank.pooling.len();
            }
            Stage::Null(readout, NullStage::Pace(_)) => {
                // The reference's square is held, and pooled with trace M and N0.
                self.squarers += 1;
                self.hold_capacitors += 1;
                self.resistive_sheets += 3 * readout.context.len();
            }
            Stage::Null(readout, NullStage::Decision) => {
                self.resistive_sheets += usize::from(!array.is_line) * 3 * readout.context.len();
            }
            Stage::Null(_, NullStage::Fill(fill)) => {
                (self.fill_sheets, self.fuses) = (axes, axes * axes);
                if fill.edge.is_finite() {
                    self.squarers += axes;
                    self.hold_capacitors += axes;
                    self.resistive_sheets += fill.guide.len();
                }
            }
            // Arithmetic and clocks are not counted.
            Stage::Target(..) | Stage::Published(_) | Stage::Null(_, NullStage::Strobe) => {}
        }
    }
}

impl Chip {
    /// The components in one pixel. For a pyramid, those of one level.
    pub fn parts(&self) -> Parts {
        let mut parts = Parts::default();
        for stage in self.stages() {
            // A scanned chip's read-out is software.
            if !(self.is_scanned() && matches!(stage, Stage::Null(..))) {
                parts.add(stage, &self.array);
            }
        }
        parts.resistive_sheets += self.logarithm().map_or(0, |it| it.surround.len());
        if let Some(pixel) = self.pixel() {
            parts.resistive_sheets += pixel.bipolar.len();
            parts.hold_capacitors += parts.squarers;
        }
        parts
    }
}
