//! A scanned chip's pins, and sources that power them.

use crate::Chip;
use crate::circuit::Builder;
use crate::circuit::transistor::scanned::bench::{self, EDGE, PAD_FARADS, Phase, RESET, SLOT};
use crate::circuit::transistor::scanned::generator::TUNE_AMPERES;
use crate::circuit::transistor::scanned::scanner::REFERENCE_AMPERES;
use crate::circuit::transistor::{Process, select};
use crate::design::kit::Kit;
use crate::design::scanned::Pixel;
use crate::silicon::handover::address_pins;
use crate::spec::units::{Amperes, Farads, Seconds};

/// Each pin, with what it takes.
pub(in crate::silicon) fn pins(chip: &Chip, pixel: &Pixel, kit: &Kit) -> Vec<[String; 2]> {
    let frame = chip.circuit().frame;
    let [zero, period, edge, reset] = [
        pixel.zero_frames as f64,
        pixel.zero_period as f64,
        EDGE,
        RESET,
    ]
    .map(|it| frame * it);
    let mut pins: Vec<[String; 2]> = [
        ("vdd", chip.rails(kit).0.to_string()),
        ("vss", "0 V".into()),
        (
            "tune",
            format!(
                "takes in {} at 27 °C, proportional to absolute temperature; trims the tuned speed",
                Amperes(TUNE_AMPERES)
            ),
        ),
        (
            "iref",
            format!("takes in {}, for the scanner", Amperes(REFERENCE_AMPERES)),
        ),
        (
            "hold",
            format!("low for {zero} in every {period}, to auto-zero; its edges take {edge}"),
        ),
        (
            "see",
            "low joins the receptors; it falls with hold, and rises just after it".into(),
        ),
        (
            "run",
            format!("low for {reset} at the start of every {frame}, to reset the integrators"),
        ),
    ]
    .map(|(name, use_)| [name.into(), use_])
    .into();
    pins.extend(address_pins(chip));
    let use_ = format!(
        "the chosen pixel's energy, as a fall in voltage; it settles in {} into {}",
        Seconds(SLOT),
        Farads(PAD_FARADS)
    );
    pins.extend(
        chip.filters()
            .map(|filter| [select::output(filter), use_.clone()]),
    );
    pins
}

/// The supply, the references, the outputs' loads, and clocks for one period after an auto-zero.
pub(in crate::silicon) fn add_sources(
    chip: &Chip,
    pixel: &Pixel,
    process: &Process,
    netlist: &mut Builder,
) {
    bench::add_supplies(process, netlist);
    bench::add_pads(chip, netlist);
    let seeing = std::iter::repeat_n(Phase::Read, pixel.zero_period.min(1000) - 1);
    let phases: Vec<Phase> = [Phase::Zero].into_iter().chain(seeing).collect();
    bench::write_clocks(
        &phases,
        (chip.circuit().frame.0, process.conditions.supply),
        netlist,
    );
}
