//! The signal path as a list of stages. The counts of components, the mismatch draws and both
//! netlists follow it, so none of them can gain or lose a stage alone.

use super::stages::{Fill, NullReadout, PublishedReadout, Readout};
use super::{Bank, Chip, Filter};

/// One stage of every pixel.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Stage<'a> {
    /// From the light to a bank's input.
    Retina(&'a Bank),
    /// A filter or a reference sheet.
    Lattice(&'a Bank, &'a Filter),
    /// The reference, corrected for the lattice: what the null read-out compares each filter with.
    Target(&'a Bank, &'a NullReadout),
    /// A filter's squarer, and its pooling if [`Bank::pools_energies`].
    Energy(&'a Bank, &'a Filter),
    Published(&'a PublishedReadout),
    Null(&'a NullReadout, NullStage<'a>),
}

/// A stage of the null read-out.
#[derive(Debug, Clone, Copy)]
pub(crate) enum NullStage<'a> {
    /// The clocks of the integrators.
    Strobe,
    /// A bank's held and pooled quadratic, and its weight.
    Quadratic(&'a Bank),
    /// How fast the scene moves and flickers, as this bank sees it.
    Pace(&'a Bank),
    /// The aperture flag, the velocity and the confidence.
    Decision,
    Fill(&'a Fill),
}

impl<'a> Stage<'a> {
    /// What its mismatch is drawn by; none for a stage that is modelled as ideal. Users' seeds name
    /// chips through these keys, so an existing one must never change.
    pub fn mismatch_key(self) -> Option<&'a str> {
        match self {
            Self::Lattice(_, filter) | Self::Energy(_, filter) => Some(&filter.name),
            Self::Retina(_) | Self::Target(..) | Self::Published(_) | Self::Null(..) => None,
        }
    }
}

impl Chip {
    /// Its stages, in the order of the signal. For a pyramid, those of one level.
    pub(crate) fn stages(&self) -> Vec<Stage<'_>> {
        let mut stages = Vec::new();
        for bank in &self.banks {
            stages.push(Stage::Retina(bank));
            stages.extend(bank.lattices().map(|filter| Stage::Lattice(bank, filter)));
            if let Readout::Null(readout) = &self.readout {
                stages.push(Stage::Target(bank, readout));
            }
            stages.extend(
                bank.filters
                    .iter()
                    .map(|filter| Stage::Energy(bank, filter)),
            );
        }
        match &self.readout {
            Readout::Published(readout) => stages.push(Stage::Published(readout)),
            Readout::Null(readout) => {
                let mut own = vec![NullStage::Strobe];
                own.extend(self.banks.iter().map(NullStage::Quadratic));
                let pacing = self.banks.last().filter(|_| readout.pyramid.is_none());
                own.extend(pacing.map(NullStage::Pace));
                own.push(NullStage::Decision);
                own.extend(readout.fill.as_ref().map(NullStage::Fill));
                stages.extend(own.into_iter().map(|stage| Stage::Null(readout, stage)));
            }
        }
        stages
    }

    /// Every filter and reference sheet.
    pub(crate) fn lattices(&self) -> impl Iterator<Item = &Filter> {
        self.banks.iter().flat_map(Bank::lattices)
    }
}
