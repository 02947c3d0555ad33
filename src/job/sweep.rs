//! Simulates one wave through a small ring of the chip, for the report's transfer functions.

use crate::circuit::{Name, grid};
use crate::engine::{Analysis, Deck, Engine};
use crate::export::{NetlistOptions, netlist};
use crate::report::theory::{Sweep, heading, principal_filters};
use crate::spec::{Boundary, keys};
use crate::{Chip, Result};

/// A ring has no edges, so any node's output over its input is H.
pub(super) fn sweep(chip: &Chip, engine: &dyn Engine) -> Result<Sweep> {
    let bank = &chip.banks()[0];
    let period = (2.0 / bank.filters()[0].tuning().dbx)
        .round()
        .clamp(6.0, 64.0);
    let (length, [along_x, along_y]) = (period as usize, heading(bank));
    // With ft above zero, a wave moves against its spatial frequency.
    let (columns, rows, wave) = match along_x.abs() >= along_y.abs() {
        true => (length, 2, [-along_x.signum() / period, 0.0]),
        false => (2, length, [0.0, -along_y.signum() / period]),
    };
    let ring = chip.with(keys::array::BOUNDARY, Boundary::Ring)?;
    let ring = ring.resized(columns, rows)?;
    let options = NetlistOptions {
        wave: Some(wave),
        ..NetlistOptions::default()
    };
    let results = engine.run(&Deck::from_text(netlist(&ring, &options)?.to_string()))?;
    let plot = results.plot(Analysis::Ac)?;
    let inputs = plot.complex("in_0_0")?;
    let gains = principal_filters(bank).into_iter().map(|filter| {
        let outputs = plot.complex(&Name::at(grid::prefix(filter), 0, 0).to_string())?;
        Ok(outputs
            .iter()
            .zip(&inputs)
            .map(|(output, input)| output / input)
            .collect())
    });
    Ok(Sweep {
        engine: engine.name().into(),
        wave,
        hertz: plot.scale().into(),
        gains: gains.collect::<Result<_>>()?,
        chip: ring,
    })
}
