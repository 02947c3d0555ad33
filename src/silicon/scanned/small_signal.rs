//! A small scanned chip about its operating point: its voltages, its noise and its supply rejection.

use serde::Serialize;

use super::bench;
use crate::circuit::transistor::Process;
use crate::circuit::transistor::scanned::bench::{add_photocurrents, add_supplies, write_powered};
use crate::circuit::transistor::scanned::{Circuit, Part, amplified, scanner};
use crate::circuit::transistor::select::{address, output};
use crate::circuit::{Builder, Name, Number, Source, grid};
use crate::design::light::GREY;
use crate::engine::{Analysis, EngineKind};
use crate::sensor::receptors::SUBSTEPS;
use crate::spec::units::{Amperes, Volts};
use crate::{Chip, Result};

/// The side of the array, whose middle pixel has all its neighbours.
const SIDE: usize = 3;
/// The band, in cycles a frame.
const BAND: [f64; 2] = [0.02, 200.0];

/// A net at rest, on a mid-grey scene.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OperatingPoint {
    /// Its name in the netlist.
    pub net: String,
    /// Its voltage.
    pub voltage: Volts,
    /// For a bias line, the designed current in each tail on it.
    pub current: Option<Amperes>,
}

pub(super) struct SmallSignal {
    pub points: Vec<OperatingPoint>,
    /// Hertz, and the supply's ripple over the rms of that between the squarers' inputs, in dB.
    pub rejection: Vec<[f64; 2]>,
}

fn bleeding<'a>(chip: &'a Chip, process: &'a Process) -> Result<Circuit<'a>> {
    Ok(Circuit {
        has_bleeders: true,
        ..Circuit::new(chip, &process.cells)?
    })
}

/// Holds the chip seeing grey, and returns the band as a sweep's two ends.
fn hold_still(chip: &Chip, netlist: &mut Builder) -> String {
    let array = chip.array();
    for light in grid::nets(array, "light") {
        netlist.top.hold(light, "0", Source::dc(GREY));
    }
    let high = ["hold", "see"].map(|pin| (pin.to_owned(), "vdd"));
    let low = [
        address("column", array.columns),
        address("row", array.rows),
        vec!["run".into()],
    ];
    for (pin, rail) in high
        .into_iter()
        .chain(low.concat().into_iter().map(|pin| (pin, "vss")))
    {
        netlist.top.hold(pin, rail, Source::dc(0.0));
    }
    let [lowest, highest] = BAND.map(|cycles| Number(cycles / chip.circuit().frame.0));
    format!("{lowest} {highest}")
}

fn middle(chip: &Chip, stem: &str) -> String {
    Name::at(stem, chip.array().columns / 2, chip.array().rows / 2).to_string()
}

/// At the input of the still filter's squarer: hertz, and volts a root hertz.
pub(super) fn noise_spectrum(chip: &Chip, process: &Process) -> Result<Vec<[f64; 2]>> {
    let chip = &chip.test_structure(SIDE, SIDE)?;
    let mut circuit = bleeding(chip, process)?;
    circuit.filters = &circuit.filters[circuit.filters.len() - 1..];
    let mut netlist = Builder::new(format!(
        "kinetina: one channel's noise {}",
        process.conditions
    ));
    add_supplies(process, &mut netlist);
    circuit.write_biases(&mut netlist)?;
    scanner::write_reference(&process.cells, &mut netlist);
    for part in [Part::Receptor, Part::Retina, Part::Bank, Part::Amplifiers] {
        circuit.write_part(part, &mut netlist);
    }
    add_photocurrents(&circuit, process, &mut netlist);
    let (band, output) = (
        hold_still(chip, &mut netlist),
        middle(chip, &amplified(&circuit.filters[0])),
    );
    netlist.command(format!(".noise v({output},cm) vdd dec 6 {band}"));
    let results = bench::run(chip, process, EngineKind::Ngspice, netlist)?;
    let plot = results.plot(Analysis::Noise)?;
    let points = plot.scale().iter().zip(plot.real("onoise_spectrum")?);
    Ok(points.map(|(&hertz, density)| [hertz, density]).collect())
}

/// The rms of that, from the auto-zero's rate to half that of the model's sub-steps.
pub(super) fn noise(chip: &Chip, process: &Process) -> Result<f64> {
    let cycles = [
        1.0 / chip.require_pixel()?.zero_period as f64,
        SUBSTEPS as f64 / 2.0,
    ];
    Ok(rms_within(
        &noise_spectrum(chip, process)?,
        cycles.map(|it| it / chip.circuit().frame.0),
    ))
}

pub(super) fn measure(chip: &Chip, process: &Process) -> Result<SmallSignal> {
    let chip = &chip.test_structure(SIDE, SIDE)?;
    let (circuit, array) = (bleeding(chip, process)?, chip.array());
    let mut netlist = Builder::new(format!(
        "kinetina: a small scanned chip {}",
        process.conditions
    ));
    write_powered(&circuit, process, &mut netlist)?;
    let band = hold_still(chip, &mut netlist);
    let still = chip.filters().last().map(amplified).unwrap_or_default();
    netlist.command(format!(".op\n.ac dec 2 {band}"));
    let results = bench::run(chip, process, EngineKind::Builtin, netlist)?;

    let lines = circuit
        .lines
        .iter()
        .map(|it| (it.net.clone(), Some(Amperes(it.amperes))));
    let mut nets = ["tune", "iref", "cm", "b_receptor"]
        .map(String::from)
        .to_vec();
    nets.extend(["photo", "contrast", "in", "fref", &still].map(|stem| middle(chip, stem)));
    nets.extend(chip.filters().last().map(output));
    let point = |(net, current): (String, _)| {
        let voltage = Volts(results.plot(Analysis::Op)?.real(&net)?[0]);
        Ok(OperatingPoint {
            net,
            voltage,
            current,
        })
    };
    let points = nets
        .into_iter()
        .map(|net| (net, None))
        .chain(lines)
        .map(point);

    let ac = results.plot(Analysis::Ac)?;
    let (common_mode, mut powers) = (ac.complex("cm")?, vec![0.0; ac.scale().len()]);
    let inputs: Vec<Name> = chip
        .filters()
        .flat_map(|it| grid::nets(array, &amplified(it)))
        .collect();
    for net in &inputs {
        for ((power, y), cm) in powers
            .iter_mut()
            .zip(ac.complex(&net.to_string())?)
            .zip(&common_mode)
        {
            *power += (y - cm).norm_sqr() / inputs.len() as f64;
        }
    }
    Ok(SmallSignal {
        points: points.collect::<Result<_>>()?,
        rejection: ac
            .scale()
            .iter()
            .zip(powers)
            .map(|(&hertz, power)| [hertz, -10.0 * power.log10()])
            .collect(),
    })
}

fn rms_within(spectrum: &[[f64; 2]], [lowest, highest]: [f64; 2]) -> f64 {
    let power = |pair: &[[f64; 2]]| {
        let width = (pair[1][0].min(highest) - pair[0][0].max(lowest)).max(0.0);
        width * pair[0][1] * pair[1][1]
    };
    spectrum.windows(2).map(power).sum::<f64>().sqrt()
}
