//! The null read-out and its fill-in as a circuit, from the formulas of `docs/readout.md`.
//!
//! ```text
//! eNAME -> sums -> strobed integrators -> pooling -> weights -> M v = b, on linked sheets -> vx, vy
//! ```
//!
//! Only the integrators have state, so the outputs follow them at once and stand still between
//! strobes. A cell reaches no further than its four neighbours and the two clocks.

mod cell;
mod decision;
mod evidence;
mod fill;
mod quadratic;
mod strobe;

use super::grid::Wire;
use super::{Builder, sheet};
use crate::Chip;
use crate::design::NullStage;
use crate::design::stages::NullReadout;
pub(super) use quadratic::{target, write_target};
use strobe::Strobe;

/// The nets of a signal, and those of the voltage at which it rests.
pub(super) type Zeroed = [Wire; 2];

/// Adds one of the stages from the squared differences to `vx_X_Y`, `vy_X_Y`, `confidence_X_Y` and
/// `aperture_X_Y`.
pub(super) fn write(chip: &Chip, readout: &NullReadout, stage: NullStage, netlist: &mut Builder) {
    let strobe = Strobe::new(chip, readout);
    match stage {
        NullStage::Strobe => strobe.write(netlist),
        NullStage::Quadratic(bank) => {
            let pooled = quadratic::write(chip, bank, &strobe, netlist);
            evidence::write_weights(chip, readout, bank, pooled, netlist);
        }
        NullStage::Pace(bank) => evidence::write_pace(chip, readout, bank, &strobe, netlist),
        NullStage::Decision => decision::write(chip, readout, netlist),
        NullStage::Fill(fill) => fill::write(chip, fill, &strobe, netlist),
    }
}

/// Pools `map` over the context sheets, into `wide_NAME_X_Y`.
fn context(
    chip: &Chip,
    readout: &NullReadout,
    name: &str,
    map: &str,
    netlist: &mut Builder,
) -> Wire {
    let (sheets, output) = (
        (sheet::Stage::new("context"), &*readout.context),
        format!("wide_{name}"),
    );
    Wire::own(sheet::place_series(
        chip.array(),
        sheets,
        [map, &output],
        netlist,
    ))
}
