//! A chip as a SPICE netlist. [`export::netlist`](crate::export::netlist) makes one.

mod anchor;
pub(crate) mod bench;
pub(crate) mod cell;
pub(crate) mod grid;
mod lattice;
mod null;
mod published;
mod retina;
mod sheet;
pub(crate) mod stages;
pub(crate) mod transistor;

use kinetina_spice::expression::{Expr, Unary, across, parameter, v};
pub use kinetina_spice::netlist::Netlist;
pub(crate) use kinetina_spice::netlist::{
    Block, Builder, Device, Name, Number, Source, Subcircuit,
};
use serde::Serialize;

use crate::analysis::{describe_array, require_stable};
use crate::{Chip, Error, Result};
use cell::Build;
pub use transistor::Biases;

/// The most cells, which is pixels times sheets, in one netlist: a bank of nine at 640 x 480.
pub const MAX_CELLS: usize = 3_200_000;

/// How much of the chip a netlist holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scope {
    /// The filters and reference sheets, from in_X_Y to fNAME_X_Y
    #[default]
    Bank,
    /// Every stage, from light_X_Y to vx_X_Y and vy_X_Y, or to a scanned chip's pins
    Chip,
}

impl Scope {
    /// What the names of its input nets start with.
    pub(crate) fn input(self) -> &'static str {
        match self {
            Self::Bank => "in",
            Self::Chip => "light",
        }
    }
}

/// The header and the circuit, with no bench. In the whole chip of ideal components, `retina_gains`
/// has each bank's volts for a unit of light.
pub(crate) fn circuit(
    chip: &Chip,
    scope: Scope,
    biases: Option<&Biases>,
    retina_gains: &[f64],
) -> Result<Builder> {
    check(chip, scope)?;
    let mut netlist = header(chip, scope);
    match chip.circuit().cell.kind().build {
        Build::Transistors(build) => build(chip, scope, biases, &mut netlist)?,
        Build::Ideal {
            matched,
            mismatched,
        } => {
            netlist.preamble(options(chip, scope));
            let node = chip.mismatch().map_or(matched, |_| mismatched);
            stages::write(chip, scope, node, retina_gains, &mut netlist)?;
        }
    }
    Ok(netlist)
}

/// The retinas alone, from light to the banks' inputs, with these gains.
pub(crate) fn retinas(chip: &Chip, gains: &[f64]) -> Builder {
    let mut netlist = Builder::new("The retinas");
    netlist.preamble(options(chip, Scope::Chip));
    retina::write_receptors(chip, &mut netlist);
    for (bank, &gain) in chip.banks().iter().zip(gains) {
        retina::write(chip, bank, gain, &mut netlist);
    }
    netlist
}

/// Fails at once if the chip has no netlist of this scope.
pub(crate) fn check(chip: &Chip, scope: Scope) -> Result<()> {
    require_stable(chip)?;
    if scope == Scope::Chip && chip.filters().count() == 1 {
        let cause = "one filter cannot measure velocity, so there is no whole chip";
        let help = "use --scope bank, or a bank of 3 on a line or of 5 or 9 on a sheet";
        let error = chip.spec().document().error_at("array.bank", cause);
        return Err(error.with_help(help));
    }
    if scope == Scope::Chip && !chip.is_scanned() {
        stages::check(chip)?;
    }
    check_size(chip, cells_per_pixel(chip, scope))
}

/// How many lattice nodes, or components of like cost, a pixel has.
fn cells_per_pixel(chip: &Chip, scope: Scope) -> usize {
    let parts = chip.parts();
    let lattices = parts.filters + parts.reference_sheets;
    match scope {
        Scope::Bank => lattices,
        // Each lattice may have a replica, for its auto-zero.
        Scope::Chip => 2 * lattices + parts.squarers + parts.resistive_sheets + parts.fuses,
    }
}

/// SPICE's default tolerances suit milliamperes. These are scaled to the chip's own signals.
fn options(chip: &Chip, scope: Scope) -> String {
    let circuit = chip.circuit();
    let decade = |value: f64| Number(10f64.powf(value.log10().floor()));
    let charge = circuit.capacitance.0 * circuit.swing.0;
    let conductance = |filter| 1.0 / chip.r_input(filter).0.max(chip.r_lateral(filter).0);
    let weakest = chip.filters().map(conductance).fold(1e-6, f64::min);
    let tolerances = format!(
        ".options reltol=1e-4 chgtol={} pivtol={}",
        decade(charge),
        decade(1e-6 * weakest)
    );
    match scope {
        Scope::Bank => tolerances,
        // Newton's method takes a step for each behavioural source in a chain.
        Scope::Chip => tolerances + " itl1=500 itl4=100",
    }
}

/// [`MAX_CELLS`], or a quarter of that where each cell carries its errors with it.
pub(crate) fn max_cells(chip: &Chip) -> usize {
    MAX_CELLS / if chip.mismatch().is_some() { 4 } else { 1 }
}

/// Refuses an array whose netlist would not fit in memory, before any of it is built.
fn check_size(chip: &Chip, cells_per_pixel: usize) -> Result<()> {
    let limit = max_cells(chip);
    let array = chip.array();
    if array.pixels() * cells_per_pixel <= limit {
        return Ok(());
    }
    let cause = format!(
        "{} x {} pixels of {cells_per_pixel} cells each are past a netlist's limit of {limit} cells",
        array.columns, array.rows,
    );
    let pixels = limit / cells_per_pixel;
    Err(Error::input(cause).with_help(format!("use an array of at most {pixels} pixels")))
}

fn header(chip: &Chip, scope: Scope) -> Builder {
    let (version, name) = (env!("CARGO_PKG_VERSION"), chip.spec().name());
    let (part, nets) = match scope {
        Scope::Bank => (
            "the bank",
            "in_X_Y is the input at a pixel, and fNAME_X_Y the output of the filter NAME.",
        ),
        Scope::Chip if chip.is_scanned() => (
            "the whole chip",
            "light_X_Y is the input; `kinetina decode` turns the pins outNAME into velocity.",
        ),
        Scope::Chip => (
            "the whole chip",
            "light_X_Y is the input; vx_X_Y and vy_X_Y are the velocity, 1 V for a pixel a frame.",
        ),
    };
    let mut netlist = Builder::new(format!("kinetina {version}: {part} of {name}"));
    netlist.note(format!(
        "\nArray: {}.\n{nets}",
        describe_array(chip.array())
    ));
    let frame = Number(chip.circuit().frame.0);
    netlist.note(format!(
        "X counts from 0 to the right and Y downwards. A frame lasts {frame} s."
    ));
    if let Some(mismatch) = chip.mismatch().filter(|_| !chip.has_transistors()) {
        netlist.note(format!(
            "This is the mismatched chip of seed {}, in transconductors. It has no noise.",
            mismatch.seed
        ));
    }
    netlist.note("\nThe spec:");
    for line in chip.spec().to_toml().lines() {
        netlist.note(format!("  {line}"));
    }
    netlist
}
