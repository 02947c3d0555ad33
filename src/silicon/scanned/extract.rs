//! Every figure of a scanned chip's model, from its transistors.

use kinetina_base::statistics::{deviation, mean};

use super::bench::{self, Channel, Measured, SQUARER_INPUTS};
use super::small_signal;
use crate::circuit::transistor::scanned::{Circuit, bench::add_supplies};
use crate::circuit::transistor::{Process, bias, scanned::generator::TUNE_AMPERES};
use crate::circuit::{Biases, Builder};
use crate::design::PixelModel;
use crate::design::mismatch::THERMAL_ENERGY;
use crate::design::scanned::{FEEDBACK_FARADS, NOMINAL_SATURATION, PEDESTAL_VOLTS};
use crate::engine::{Analysis, EngineKind};
use crate::silicon::{CellModel, cache, measure, mismatched, typical};
use crate::spec::units::{Fraction, Seconds, Volts};
use crate::{Chip, Result};

/// How many channels and how many generators a spread is taken from: it is good to 7% and to 14%.
const CHANNELS: usize = 96;
const GENERATORS: usize = 24;

/// At the typical corner and 27 °C, in 1000 lux.
pub(in crate::silicon) fn extract(chip: &Chip) -> Result<CellModel> {
    let spec = chip
        .spec()
        .with_section("mismatch", None)
        .with_section("light", None);
    let chip = &Chip::resolve(spec)?;
    let process = typical(chip)?;
    let circuit = Circuit::new(chip, &process.cells)?;
    // The key has one pixel's netlist, so that no change to a cell finds old figures.
    let mut netlist = Builder::new("");
    Circuit::new(&chip.test_structure(1, 1)?, &process.cells)?.write(&mut netlist)?;
    let design = (
        circuit.pixel,
        &process.kit,
        &process.conditions,
        chip.banks(),
        chip.circuit(),
        chip.lit_receptor(),
    );
    let inputs = format!("{design:?}{}", netlist.finish()?);
    cache::remember("pixel", (EngineKind::Ngspice, &process), &inputs, || {
        measure_all(chip, &process, &circuit.biases)
    })
}

fn measure_all(chip: &Chip, process: &Process, biases: &Biases) -> Result<CellModel> {
    let (pixel, drawn) = (
        chip.require_pixel()?,
        mismatched(chip, process.conditions.clone(), 1)?,
    );
    let (spreads, matched) = rayon::join(
        || {
            Result::Ok((
                bench::measure(chip, &drawn, (EngineKind::Builtin, CHANNELS))?,
                bias_spreads(chip, &drawn)?,
            ))
        },
        || {
            let saturation = measure::measure(chip, process, biases)?.saturation;
            let otas = measure::spread(chip, &process.conditions, biases)?;
            let cells = bench::measure(chip, process, (EngineKind::Ngspice, 1))?;
            Result::Ok((saturation, otas, cells, small_signal::noise(chip, process)?))
        },
    );
    let ((sample, [ladder, bias]), (saturation, otas, cells, noise)) = (spreads?, matched?);
    let spread = |figure: fn(&Channel) -> f64| {
        deviation(&sample.channels.iter().map(figure).collect::<Vec<_>>())
    };
    let average = |figure: fn(&Channel) -> f64| mean(sample.channels.iter().map(figure));
    // Opening each of an amplifier's two switches leaves kT/C on its capacitors.
    let sampled = |gain: f64| (2.0 * THERMAL_ENERGY * (1.0 + gain) / FEEDBACK_FARADS).sqrt();
    let gain = cells.channels[0].gain;
    let vertex = average(|it| vertex(it).powi(2)).sqrt() * sample.unit_input;
    Ok(CellModel {
        gm: Fraction(otas.gm),
        offset: Volts(otas.offset),
        saturation: Volts(saturation),
        noise: Volts(noise / gain),
        residue: Volts(vertex.hypot(sampled(pixel.channel_gain) / gain)),
        squarer: Fraction(spread(rise) / average(rise)),
        lag: Seconds(chip.circuit().frame.0),
        pixel: Some(PixelModel {
            receptor: spread(|it| it.receptor) / cells.receptor_slope,
            retina_residue: spread(|it| it.retina_residue).hypot(sampled(pixel.retina_gain)),
            ladder,
            bias,
            integrator: spread(|it| it.falls[0]) / average(|it| it.falls[0]),
            scanner_offset: spread(|it| it.reset_level),
            ..means(chip, &cells, saturation)?
        }),
    })
}

/// The figures of matched cells.
pub(super) fn means(chip: &Chip, cells: &Measured, saturation: f64) -> Result<PixelModel> {
    let (pixel, channel) = (chip.require_pixel()?, &cells.channels[0]);
    let (area, pedestal) = (pixel.photodiode.powi(2), channel.sums[0] / channel.sums[3]);
    let x = SQUARER_INPUTS[1] * cells.unit_input * channel.gain / saturation;
    let rise = rise(channel);
    Ok(PixelModel {
        receptor_slope: cells.receptor_slope,
        diode_capacitance: cells.receptor_farads / area,
        dark_current: cells.dark_amperes / area,
        amplifier_gain: (1.0 + pixel.channel_gain)
            / (pixel.channel_gain / channel.gain - 1.0).max(1e-6),
        even_gain: cells.even_gain,
        speed: cells.speed,
        pedestal,
        squarer_gain: rise / (1.0 - pedestal - pedestal * rise) / x.sinh().powi(2),
        droop: channel.droop,
        scanner_gain: channel.falls[0] / PEDESTAL_VOLTS,
        ..PixelModel::IDEAL
    })
}

/// The even part of a channel's response, in pedestals.
fn rise(channel: &Channel) -> f64 {
    let [pedestal, up, down, _] = channel.falls;
    (up + down) / (2.0 * pedestal) - 1.0
}

/// Where a channel's parabola is least, over Vs at the squarer.
fn vertex(channel: &Channel) -> f64 {
    let [pedestal, up, down, _] = channel.falls;
    SQUARER_INPUTS[1] * (down - up) / (2.0 * (up + down - 2.0 * pedestal))
}

/// The spread that the bank's bias lines have in common from chip to chip once the squarers' has
/// been trimmed, and each one's own. In weak inversion a line's current changes by its voltage over Vs / 2.
fn bias_spreads(chip: &Chip, process: &Process) -> Result<[f64; 2]> {
    let one = chip.test_structure(1, 1)?;
    let circuit = Circuit::new(&one, &process.cells)?;
    let (generator, mut netlist) = (
        circuit.generator()?,
        Builder::new("kinetina: bias generators"),
    );
    add_supplies(process, &mut netlist);
    for pin in ["tune", "iref"] {
        netlist.top.ammeter(pin, [pin, "0"]);
    }
    let (cell, own) = (
        netlist.define(generator.cell(&process.cells)),
        |net: &str, copy: usize| format!("{net}_copy{copy}"),
    );
    for copy in 0..GENERATORS {
        let nets: Vec<_> = generator
            .nets()
            .into_iter()
            .map(|net| (net, own(net, copy)))
            .collect();
        netlist.top.place(own("biases", copy), &cell, &nets);
        let reference = bias::Line::tail(own("tune", copy), TUNE_AMPERES / bias::UNITS as f64);
        bias::add_currents(&[reference], 1.0, &mut netlist);
    }
    netlist.command(".op");
    let results = bench::run(chip, process, EngineKind::Builtin, netlist)?;
    let error = |net: &str| {
        let volts =
            (0..GENERATORS).map(|copy| Ok(results.plot(Analysis::Op)?.real(&own(net, copy))?[0]));
        let volts: Vec<f64> = volts.collect::<Result<_>>()?;
        let middle = mean(volts.iter().copied());
        Ok(volts
            .iter()
            .map(|it| 2.0 * (it - middle) / NOMINAL_SATURATION)
            .collect())
    };
    let lines = circuit.biases.lines();
    let filters = lines.iter().filter(|it| !it.net.contains("ref"));
    let errors: Vec<Vec<f64>> = filters.map(|it| error(&it.net)).collect::<Result<_>>()?;
    let common: Vec<f64> = (0..GENERATORS)
        .map(|copy| mean(errors.iter().map(|line| line[copy])))
        .collect();
    let apart: Vec<f64> = errors
        .iter()
        .flat_map(|line| line.iter().zip(&common).map(|(own, common)| own - common))
        .collect();
    let lines = errors.len() as f64;
    let trimmed: Vec<f64> = common
        .iter()
        .zip(error("b_square")?)
        .map(|(bank, squarers)| bank - squarers)
        .collect();
    Ok([
        deviation(&trimmed),
        deviation(&apart) * (lines / (lines - 1.0).max(1.0)).sqrt(),
    ])
}
