//! What a designer would want to be told about a design, each with its remedy.

use std::f64::consts::{PI, SQRT_2};

use super::stability::{gain_total, margin};
use crate::design::stages::Readout;
use crate::design::{Bank, Filter};
use crate::spec::units::{Amperes, Farads, Ohms, Seconds};
use crate::table::significant;
use crate::{Chip, Warning};

/// A pixel's worth of high-resistance polysilicon.
const LARGEST_RESISTOR: Ohms = Ohms(1e7);
/// Below this, contacts and wires add several per cent.
const SMALLEST_RESISTOR: Ohms = Ohms(100.0);
/// About 100 µm square, at 2 fF/µm².
const LARGEST_CAPACITOR: Farads = Farads(20e-12);
/// Below this, wires and drains add several per cent.
const SMALLEST_CAPACITOR: Farads = Farads(20e-15);
/// Ten times what a transistor that is off can leak on a warm chip.
const SMALLEST_BIAS: Amperes = Amperes(10e-12);
/// The least sin k / k at the edge of the band.
const LEAST_LINEARITY: f64 = 0.8;
/// The least room, as a fraction of the gains, before a resistive cell is unstable.
const LEAST_HEADROOM: f64 = 0.02;

pub(super) fn warnings(chip: &Chip) -> Vec<Warning> {
    // Each kind is given once, for the first bank that earns it.
    let once = |warning: &dyn Fn(&Filter) -> Option<Warning>| {
        let mut banks = chip.banks().iter();
        banks.find_map(|bank| warning(&bank.filters()[0]))
    };
    let warnings = [
        chip.banks().iter().find_map(inhibition),
        once(&not_low_pass),
        once(&|filter| curved_tuning(chip, filter)),
        once(&|filter| thin_margin(chip, filter)),
        once(&|filter| resistors(chip, filter)),
        once(&|filter| small_array(chip, filter)),
        once(&|filter| bias(chip, filter)),
        capacitor(chip),
        plain_receptors(chip),
    ];
    warnings.into_iter().flatten().collect()
}

fn inhibition(bank: &Bank) -> Option<Warning> {
    let gains = bank.filters().iter().flat_map(|filter| {
        let named = filter.axes().flat_map(|gains| [gains.a, gains.b]);
        named.map(move |gain| (gain, filter))
    });
    let (gain, filter) = gains.reduce(|least, next| if next.0 < least.0 { next } else { least })?;
    if gain >= 0.0 || filter.x.sum() <= 0.0 {
        return None;
    }
    // With a gain of (sum - τv/α) / 2, this much of the speed brings it to 0.
    let fraction = filter.x.sum() / (filter.x.sum() - 2.0 * gain);
    Some(Warning::new(
        format!(
            "the filter {} has a negative gain, {}: an inhibitory link, which needs an inverting stage",
            filter.name,
            significant(gain, 4),
        ),
        format!(
            "to avoid it, lower v0 to {} pixels a frame or raise dbt to {} cycles a frame",
            significant(bank.speed() * fraction, 3),
            significant(filter.tuning().dbt / fraction, 3),
        ),
    ))
}

fn not_low_pass(filter: &Filter) -> Option<Warning> {
    (filter.x.sum() <= 0.0).then(|| {
        Warning::new(
            format!(
                "a + b is {}, so the filter {} is no spatial low-pass and has no ΔBx",
                significant(filter.x.sum(), 4),
                filter.name,
            ),
            "a velocity-tuned filter has a + b above 0; the paper takes 2",
        )
    })
}

/// A wave of frequency k is passed best at the speed v0 sin k / k.
fn curved_tuning(chip: &Chip, filter: &Filter) -> Option<Warning> {
    let dbx = filter.tuning().dbx;
    let band_edge = (SQRT_2 * PI * dbx).min(PI);
    let linearity = band_edge.sin() / band_edge;
    let remedy = match chip.readout() {
        // The null read-out corrects for it, unless told not to.
        Readout::Null(readout) if readout.lattice_correction != 0.0 => return None,
        Readout::Null(_) => "lower dbx to 0.25, or leave readout.lattice_correction at its default",
        Readout::Published(_) => {
            "lower dbx to 0.25 or less; the published read-out overstates speeds otherwise"
        }
    };
    (dbx.is_finite() && linearity < LEAST_LINEARITY).then(|| {
        Warning::new(
            format!(
                "with dbx = {}, sin k = k no longer serves: at the edge of its band the filter {} is tuned to {:.0}% of its speed",
                significant(dbx, 4),
                filter.name,
                100.0 * linearity,
            ),
            remedy,
        )
    })
}

fn thin_margin(chip: &Chip, filter: &Filter) -> Option<Warning> {
    let headroom = margin(filter) / gain_total(filter);
    let is_thin = headroom > 0.0 && headroom < LEAST_HEADROOM;
    (is_thin && chip.circuit().cell.kind().has_resistors).then(|| {
        Warning::new(
            format!(
                "gains that are {}% too high make the filter {} unstable",
                significant(100.0 * headroom, 2),
                filter.name,
            ),
            "raise dbx, or set circuit.cell = \"gm\", where an error in a link leaves a + b at 2",
        )
    })
}

fn resistors(chip: &Chip, filter: &Filter) -> Option<Warning> {
    if !chip.circuit().cell.kind().has_resistors {
        return None;
    }
    let (input, lateral) = (chip.r_input(filter), chip.r_lateral(filter));
    let (largest, smallest) = (input.0.max(lateral.0), input.0.min(lateral.0));
    let (size, excess, other_cell) = if largest > LARGEST_RESISTOR.0 {
        let ota = "set circuit.cell = \"ota\", whose transistors stand in for it; or ";
        ("too large", largest / LARGEST_RESISTOR.0, ota)
    } else if smallest < SMALLEST_RESISTOR.0 {
        ("too small", smallest / SMALLEST_RESISTOR.0, "")
    } else {
        return None;
    };
    Some(Warning::new(
        format!(
            "the filter {} has r = {input} and R = {lateral}: a resistor {size} for a chip, which holds about {SMALLEST_RESISTOR} to {LARGEST_RESISTOR} in a pixel",
            filter.name,
        ),
        format!(
            "{other_cell}bring circuit.frame to {}; a resistor falls with the frame and as circuit.capacitance rises",
            Seconds(chip.circuit().frame.0 / excess),
        ),
    ))
}

/// An OTA that stands in for a resistor needs a tail current of its conductance over gm/I.
fn bias(chip: &Chip, filter: &Filter) -> Option<Warning> {
    let largest = chip.r_input(filter).0.max(chip.r_lateral(filter).0);
    let bias = Amperes(1.0 / (largest * chip.kit().ok()?.ota.gm_per_ampere));
    (bias < SMALLEST_BIAS).then(|| {
        let shortfall = SMALLEST_BIAS.0 / bias.0;
        Warning::new(
            format!(
                "in transistors, the filter {} needs a bias of about {bias}: below {SMALLEST_BIAS}, leakage competes with it",
                filter.name,
            ),
            format!(
                "shorten circuit.frame to {} or raise circuit.capacitance to {}; `datasheet` simulates the leakage",
                Seconds(chip.circuit().frame.0 / shortfall),
                Farads(chip.circuit().capacitance.0 * shortfall),
            ),
        )
    })
}

fn capacitor(chip: &Chip) -> Option<Warning> {
    let capacitance = chip.circuit().capacitance;
    let problem = if capacitance > LARGEST_CAPACITOR {
        "is too large for a pixel"
    } else if capacitance < SMALLEST_CAPACITOR {
        "is no larger than a node's stray capacitance"
    } else {
        return None;
    };
    Some(Warning::new(
        format!("a capacitor of {capacitance} {problem}"),
        format!("keep circuit.capacitance from {SMALLEST_CAPACITOR} to {LARGEST_CAPACITOR}"),
    ))
}

fn plain_receptors(chip: &Chip) -> Option<Warning> {
    let is_given = |key: &&str| chip.spec().document().get(key).is_some();
    let key = ["retina.surround", "retina.dark"]
        .into_iter()
        .find(is_given)?;
    (chip.has_transistors() && chip.logarithm().is_some()).then(|| {
        Warning::new(
            format!("a receptor of transistors is a plain logarithm, so {key} is left out of both the netlist and the model"),
            "remove retina.surround and retina.dark, or use circuit.cell = \"gm\" to keep them",
        )
    })
}

fn small_array(chip: &Chip, filter: &Filter) -> Option<Warning> {
    let array = chip.array();
    let sides = [array.columns, array.rows];
    let side = *sides[..array.axes()].iter().min()?;
    let period = 1.0 / filter.tuning().dbx;
    (period.is_finite() && (side as f64) < period).then(|| {
        Warning::new(
            format!(
                "{side} pixels hold less than one cycle at dbx, so the edges shape the filter {} more than its tuning does",
                filter.name,
            ),
            format!("raise array.size to {} or more, or raise dbx", period.ceil()),
        )
    })
}
