//! Gives each of a circuit's devices its model.

use std::collections::HashMap;

use rayon::prelude::*;

use super::junction::Temperature;
use super::parameters::{Parameters, unsupported};
use super::table::{Store, Subject, range_for};
use super::{Diode, Law, Level1, Models, Mosfet, polarity};
use crate::reader::{Circuit, Element, Part, Transistor, TransistorKind};
use crate::{Error, ErrorKind, Result, Warning, bail};

/// BSIM3 and BSIM4, as Berkeley and as HSPICE number them.
const TABULATED_LEVELS: [f64; 4] = [8.0, 49.0, 14.0, 54.0];
/// A table is measured at a multiple of these, in volts and as the logarithm of a factor. It
/// corrects for the rest of a device's mismatch to first order.
const THRESHOLD_STEP: f64 = 0.1;
const MOBILITY_STEP: f64 = 0.2;

/// What transistors that share a [`Law`] have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Family {
    kind: usize,
    threshold_steps: i32,
    mobility_steps: i32,
}

impl Family {
    fn threshold_shift(self) -> f64 {
        f64::from(self.threshold_steps) * THRESHOLD_STEP
    }

    fn mobility_shift(self) -> f64 {
        f64::from(self.mobility_steps) * MOBILITY_STEP
    }
}

pub(super) fn models(circuit: &Circuit, reach: f64, store: &Store) -> Result<Models> {
    let diodes = circuit.diode_kinds.iter().enumerate().map(|(index, kind)| {
        let is_it = |part| matches!(part, Part::Diode { kind, .. } if kind == index);
        Diode::new(kind, &circuit.device_options).map_err(|error| blame(circuit, is_it, error))
    });
    let diodes = diodes.collect::<Result<_>>()?;

    // Each family, and its first transistor.
    let mut families: Vec<(Family, usize)> = Vec::new();
    let mut laws = HashMap::new();
    let mut mosfets = Vec::with_capacity(circuit.transistors.len());
    let levels: Vec<f64> = circuit.transistor_kinds.iter().map(level).collect();
    for (index, transistor) in circuit.transistors.iter().enumerate() {
        let polarity = polarity(&circuit.transistor_kinds[transistor.kind]);
        let level = levels[transistor.kind];
        check(transistor, level).map_err(|error| blame(circuit, is_transistor(index), error))?;
        let (threshold, mobility) = (
            polarity * transistor.threshold_shift,
            transistor.mobility_factor.ln(),
        );
        let steps = |shift: f64, step: f64| {
            if level == 1.0 {
                0
            } else {
                (shift / step).round() as i32
            }
        };
        let family = Family {
            kind: transistor.kind,
            threshold_steps: steps(threshold, THRESHOLD_STEP),
            mobility_steps: steps(mobility, MOBILITY_STEP),
        };
        let law = *laws.entry(family).or_insert_with(|| {
            families.push((family, index));
            families.len() as u32 - 1
        });
        mosfets.push(Mosfet {
            law,
            polarity: polarity as f32,
            threshold_shift: threshold - family.threshold_shift(),
            mobility_shift: mobility - family.mobility_shift(),
            copies: transistor.copies,
        });
    }

    let prepared = families.par_iter().with_max_len(1).map(|&(family, first)| {
        law(circuit, family, range_for(reach), store)
            .map_err(|error| blame(circuit, is_transistor(first), error))
    });
    // In two stages, so that the error is that of the first family, whichever failed first.
    let laws: Vec<Law> = prepared
        .collect::<Vec<_>>()
        .into_iter()
        .collect::<Result<_>>()?;
    let is_unlike_ngspice = |law: &Law| matches!(law, Law::Square(law) if law.has_gate_charge());
    let unlike = laws.iter().position(is_unlike_ngspice);
    let unlike = unlike.and_then(|law| first_element(circuit, is_transistor(families[law].1)));
    Ok(Models {
        diodes,
        laws,
        mosfets,
        gmin: circuit.device_options.gmin,
        warnings: unlike
            .map(|element| gate_charge_warning(circuit, element))
            .into_iter()
            .collect(),
    })
}

fn level(kind: &TransistorKind) -> f64 {
    let card = kind.bins.first();
    card.map_or(f64::NAN, |card| Parameters(&card.settings).or("level", 1.0))
}

fn check(transistor: &Transistor, level: f64) -> Result<()> {
    if level != 1.0 && !TABULATED_LEVELS.contains(&level) {
        return Err(unsupported(format!("a MOS model of level {level}")));
    }
    if !(transistor.mobility_factor > 0.0 && transistor.mobility_factor.is_finite()) {
        bail!(
            "`mulu0` must be above 0, not {}",
            transistor.mobility_factor
        );
    }
    Ok(())
}

fn law(circuit: &Circuit, family: Family, range: f64, store: &Store) -> Result<Law> {
    let (kind, options) = (
        &circuit.transistor_kinds[family.kind],
        &circuit.device_options,
    );
    if level(kind) == 1.0 {
        return Ok(Law::Square(
            Level1::new(kind, &kind.bins[0], options)?.into(),
        ));
    }
    let subject = Subject {
        kind,
        temperature: Temperature::of_celsius(kind.celsius)?,
        nominal: Temperature::of_celsius(options.nominal_celsius)?,
        scale: options.scale,
        range,
        threshold_shift: family.threshold_shift(),
        mobility_shift: family.mobility_shift(),
    };
    store.table(&subject).map(Law::Table)
}

fn is_transistor(index: usize) -> impl Fn(Part) -> bool {
    move |part| part == Part::Mosfet { transistor: index }
}

fn first_element(circuit: &Circuit, is_it: impl Fn(Part) -> bool) -> Option<&Element> {
    circuit.elements.iter().find(|element| is_it(element.part))
}

/// Puts an error at an element, in place of any deck that was run to characterise it.
fn blame(circuit: &Circuit, is_it: impl Fn(Part) -> bool, error: Error) -> Error {
    let Some(element) =
        first_element(circuit, is_it).filter(|_| error.kind() != ErrorKind::Interrupted)
    else {
        return error;
    };
    let cause = format!("`{}`: {}", circuit.element_name(element), error.message());
    let mut named = Error::new(error.kind(), cause);
    if let Some(help) = error.help() {
        named = named.with_help(help);
    }
    circuit.locate(element, named)
}

fn gate_charge_warning(circuit: &Circuit, element: &Element) -> Warning {
    Warning::new(
        format!(
            "{}: with `tox`, a gate of level 1 conserves charge here, unlike ngspice's Meyer capacitances",
            circuit.describe(element)
        ),
        "expect AC and transient results to differ a little from ngspice's",
    )
}
