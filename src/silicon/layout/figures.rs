//! What the wiring means for the behavioural model, and for H.

use kinetina_base::statistics::mean;
use kinetina_layout::Class;

use super::parasitics::{CENTRE, Parasitics};
use super::{Drawn, template};
use crate::analysis::{Frequency, exact_gain};
use crate::circuit::Name;
use crate::circuit::transistor::path::Path;
use crate::circuit::transistor::pixel::HOLD_FARADS;
use crate::circuit::transistor::scanned::{amplified, scanner};
use crate::design::mismatch::Mismatch;
use crate::design::scanned::{FEEDBACK_FARADS, INTEGRATOR_FARADS, Pixel};
use crate::plot::Chart;
use crate::silicon::stencil::Stencil;
use crate::{Result, Spec};

/// The spatial frequency at which |H| is drawn, in cycles a pixel.
const GRATING: f64 = 1.0 / 12.0;

/// The chip's spec, with the wiring's effects added to its `[mismatch]`.
pub(super) fn laid_out(
    drawn: &Drawn,
    parasitics: &Parasitics,
    [before, after]: [&[Stencil]; 2],
    trim: Option<f64>,
) -> Result<Spec> {
    let chip = &drawn.chip;
    if chip.mismatch().is_some_and(|it| it.wiring[0].is_some()) {
        // Its figures have a layout's in them already.
        return Ok(chip.spec().clone());
    }
    let mut mismatch = chip.mismatch().unwrap_or_default();
    mismatch.auto_zero = chip.has_zeroing_circuit();
    let stretches = |stencils: &[Stencil]| -> Vec<f64> {
        stencils
            .iter()
            .filter(|it| it.filter.tau > 0.0)
            .map(|it| it.tau() / it.filter.tau)
            .collect()
    };
    let (before, mut after) = (stretches(before), stretches(after));
    match chip.pixel() {
        Some(pixel) => {
            // What the filters have in common is a speed, which the decoder is told.
            let common = mean(after.iter().copied());
            after.iter_mut().for_each(|it| *it /= common);
            mismatch.pixel.speed *= mean(before) / common;
            mismatch.pixel.scanner_gain *= trim.unwrap_or(1.0);
            add_scanned(drawn, pixel, parasitics, &mut mismatch);
        }
        None if mismatch.auto_zero => {
            mismatch.residue = mismatch.residue.hypot(held_residue(drawn, parasitics))
        }
        None => {}
    }
    let (own, mut spec) = (
        chip.mismatch().unwrap_or_default().figures(),
        chip.spec().clone(),
    );
    let rounded = |value: f64| format!("{value:.3e}");
    for (key, value) in mismatch
        .figures()
        .into_iter()
        .filter(|(key, value)| own.get(key) != Some(value))
    {
        spec = spec.with(&format!(
            "mismatch.{key}={}",
            value.as_float().map_or(value.to_string(), rounded)
        ))?;
    }
    let errors: Vec<String> = after.iter().map(|it| format!("{:.4}", it - 1.0)).collect();
    spec.with(&format!("mismatch.wiring=[{}]", errors.join(", ")))
}

/// The most that a whole swing of the clocks and addresses moves one held net against another, in
/// coulombs. A clock's complement moves with it, the other way.
fn kick(drawn: &Drawn, parasitics: &Parasitics, held: &str, other: Option<&str>) -> f64 {
    let mut clocks: Vec<&str> = parasitics
        .capacitances
        .iter()
        .flat_map(|it| &it.0)
        .map(Name::stem)
        .collect();
    clocks.retain(|it| template::class(it) == Class::Clock);
    clocks
        .iter_mut()
        .for_each(|it| *it = it.trim_start_matches("not_"));
    clocks.sort_unstable();
    clocks.dedup();
    let coupling = |net: &str, clock: &str| {
        parasitics.farads(net, |it| it.stem() == clock)
            - parasitics.farads(net, |it| it.stem().strip_prefix("not_") == Some(clock))
    };
    let difference =
        |clock: &str| (coupling(held, clock) - other.map_or(0.0, |it| coupling(it, clock))).abs();
    clocks.into_iter().map(difference).sum::<f64>() * drawn.chip.rails(&drawn.cells.kit).0.0
}

fn rms(values: impl Iterator<Item = f64>) -> f64 {
    mean(values.map(|it| it * it)).sqrt()
}

/// What the clocks leave at the amplifiers' inputs, in a chip that is not scanned.
fn held_residue(drawn: &Drawn, parasitics: &Parasitics) -> f64 {
    let path = Path::new(&drawn.chip, &drawn.cells);
    let filters = drawn
        .chip
        .banks()
        .iter()
        .flat_map(|bank| bank.filters().iter().map(move |it| (bank, &it.name)));
    rms(filters.map(|(bank, name)| {
        let pair = kick(
            drawn,
            parasitics,
            &format!("y{name}__held_out"),
            Some(&format!("y{name}__held_cm")),
        );
        let rest = kick(drawn, parasitics, &format!("rest{name}"), None);
        (pair * Path::cancel_fraction(bank) + rest / path.gain(bank)) / HOLD_FARADS
    }))
}

fn add_scanned(drawn: &Drawn, pixel: &Pixel, parasitics: &Parasitics, mismatch: &mut Mismatch) {
    let inputs = |out: &str| ["plus", "minus"].map(|it| format!("{out}__{it}"));
    let step = |out: &str| {
        let [plus, minus] = inputs(out);
        kick(drawn, parasitics, &plus, Some(&minus)) / FEEDBACK_FARADS
    };
    let (channels, figures) = (
        Vec::from_iter(drawn.chip.filters().map(amplified)),
        &mut mismatch.pixel,
    );
    mismatch.residue = mismatch
        .residue
        .hypot(rms(channels.iter().map(|it| step(it))) / pixel.channel_gain);
    figures.retina_residue = figures.retina_residue.hypot(step("contrast"));

    let feedback = |out: &String| {
        parasitics.farads(&inputs(out)[1], |it| {
            *it == Name::at(&**out, CENTRE[0], CENTRE[1])
        })
    };
    figures.feedback_wiring = mean(channels.iter().map(feedback));
    let [plus, minus] = inputs("contrast").map(|it| parasitics.farads(&it, |_| true));
    figures.even_gain += (minus - plus) / FEEDBACK_FARADS;
    let loads = drawn
        .chip
        .filters()
        .map(|it| parasitics.farads(&scanner::sum(it), |_| true));
    figures.scanner_gain /= 1.0 + mean(loads) / INTEGRATOR_FARADS;
}

/// |H| of the first filter, and the error of the worst lattice.
pub(super) fn charts(steps: [&[Stencil]; 3]) -> [Chart; 2] {
    const NAMES: [&str; 3] = ["schematic", "extracted", "extracted and calibrated"];
    const FREQUENCY: &str = "ft (cycles/frame)";
    let first = &steps[0][0];
    let exact = first.gains([0.0; 2]).map(|(ft, _)| {
        (
            ft,
            exact_gain(first.filter, Frequency::new(-GRATING, 0.0, ft)).norm(),
        )
    });
    let mut gains = Chart::new(
        "The first filter, for a grating of 12 pixels",
        FREQUENCY,
        "|H|",
    )
    .log_x();
    let mut errors = Chart::new(
        "The largest error in H, over all k and lattices",
        FREQUENCY,
        "% of the DC gain",
    )
    .log_x();
    for (name, stencils) in NAMES.into_iter().zip(steps) {
        let mut worst: Vec<(f64, f64)> = stencils[0].errors().map(|(ft, _)| (ft, 0.0)).collect();
        for stencil in stencils {
            worst
                .iter_mut()
                .zip(stencil.errors())
                .for_each(|(it, (_, error))| it.1 = it.1.max(100.0 * error));
        }
        gains = gains.line(name, stencils[0].gains([-GRATING, 0.0]));
        errors = errors.line(name, worst);
    }
    [gains.dashed("exact", exact).inked(), errors]
}
