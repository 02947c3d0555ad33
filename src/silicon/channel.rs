//! What the amplifier, squarer and pooling after a filter do.

use kinetina_base::statistics::{deviation, mean};

use super::{mismatched, simulator, start};
use crate::circuit::transistor::path::{Path, SEARCH_OPTION};
use crate::circuit::transistor::pixel::HOLD_FARADS;
use crate::circuit::transistor::{Conditions, Process};
use crate::circuit::{Builder, Name, Number, Source, grid};
use crate::engine::Analysis;
use crate::{Chip, Result};

/// How many channels a spread is taken from, which makes it good to 13%.
const SAMPLE: usize = 32;
/// How long each level of the input lasts, in beats; longer than the auto-zero takes to open.
const DWELL: f64 = 2.0;
/// How long a step's response is followed, in beats.
const STEP_RESPONSE: f64 = 10.0;
/// The offset that the auto-zero has to cancel besides its own, in volts.
const OFFSET: f64 = 4e-3;
/// In joules a kelvin.
const BOLTZMANN: f64 = 1.380_649e-23;

/// Channels with the kit's mismatch on.
#[derive(Debug, Clone, Copy)]
pub(super) struct Channel {
    /// The spread of the output for a signal of the usual size.
    pub spread: f64,
    /// The input that would give what no signal gives, after an auto-zero or before the next,
    /// whichever is more; rms, in volts, with the held voltages' kT/C.
    pub residue: f64,
}

/// A third of the input that fills a squarer's range.
fn usual_signal(chip: &Chip, process: &Process) -> f64 {
    let gain = Path::new(chip, &process.cells).gain(&chip.banks()[0]);
    1.0 / (3.0 * process.kit.ota.gm_per_ampere * gain)
}

fn meter(x: usize) -> String {
    format!("i(v{})", Name::at("itest", x, 0))
}

/// Channels whose auto-zero ends after a [`DWELL`]. Their input then takes each of `levels` for
/// another, and stays at the last.
fn bench(chip: &Chip, process: &Process, pooling: &[f64], levels: &[f64]) -> Builder {
    let path = Path::new(chip, &process.cells);
    let (array, dwell) = (chip.array(), DWELL * path.beat());
    let mut netlist = Builder::new(format!("kinetina: squarers {}", process.conditions));
    netlist.preamble(SEARCH_OPTION);
    process.supply(&path.lines(), &mut netlist);
    path.add_clocks(process.conditions.supply, dwell, &mut netlist.top);
    path.define(&mut netlist);
    let (bank, inputs) = (&chip.banks()[0], ("drive", None));
    path.write_channel(bank, "test", inputs, pooling, array, &mut netlist);

    let mut points = vec![[0.0, OFFSET]];
    for (index, level) in (1..).zip(levels) {
        let (time, [_, before]) = (f64::from(index) * dwell, points[points.len() - 1]);
        points.extend([[time, before], [time + 0.02 * dwell, OFFSET + level]]);
    }
    let steps = Source::Pwl { dc: None, points };
    for (input, output) in grid::nets(array, "drive").zip(grid::nets(array, "itest")) {
        netlist.top.hold(input, "cm", steps.clone());
        netlist.top.ammeter(output.clone(), ["vdd".into(), output]);
    }
    netlist
}

/// Follows mismatched channels from one auto-zero to the next.
pub(super) fn measure(chip: &Chip, conditions: &Conditions) -> Result<Channel> {
    let process = mismatched(chip, conditions.clone(), 1)?;
    let (path, signal) = (
        Path::new(chip, &process.cells),
        usual_signal(chip, &process),
    );
    let (dwell, [period, blind]) = (DWELL * path.beat(), path.zero_cycle());
    let [zeroed, high, low] = [2.0, 3.0, 4.0].map(|index| index * dwell);
    let last = (dwell + 0.99 * (period - blind)).max(low + dwell);

    let many = chip.test_structure(SAMPLE, 1)?;
    let mut netlist = start::near_rest(&many, &process, |chip, process| {
        Ok(bench(chip, process, &[], &[0.0, signal, -signal, 0.0]))
    })?;
    start::transient(last / 10.0, last, &mut netlist);
    (0..SAMPLE).for_each(|x| netlist.command(format!(".save {}", meter(x))));
    let results = simulator::run(chip, &simulator::finish(&process, netlist)?)?;

    let plot = results.plot(Analysis::Tran)?;
    let (mut gains, mut resting) = (Vec::new(), [0.0; 2]);
    for x in 0..SAMPLE {
        let currents = plot.sample(&meter(x), &[zeroed, high, low, last])?;
        gains.push((currents[1] + currents[2]) / (2.0 * signal * signal));
        resting = [resting[0] + currents[0], resting[1] + currents[3]];
    }
    let (deviation, gain) = (deviation(&gains), mean(gains));
    let resting = resting[0].max(resting[1]).max(0.0) / SAMPLE as f64;
    let sampled = 2.0 * BOLTZMANN * (conditions.celsius + 273.15) / HOLD_FARADS;
    let fraction = Path::cancel_fraction(&chip.banks()[0]);
    Ok(Channel {
        spread: deviation / gain,
        residue: (resting / gain + sampled * fraction * fraction).sqrt(),
    })
}

/// From a step at a matched channel's input to 90% of its pooled current, in seconds.
pub(super) fn lag(chip: &Chip, process: &Process) -> Result<f64> {
    const POINTS: u32 = 400;
    let beat = Path::new(chip, &process.cells).beat();
    let (levels, pooling) = ([0.0, usual_signal(chip, process)], &chip.banks()[0].pooling);
    let mut netlist = bench(&chip.test_structure(1, 1)?, process, pooling, &levels);
    let (start, length) = (2.0 * DWELL * beat, STEP_RESPONSE * beat);
    let [step, stop] = [0.1 * beat, start + length].map(Number);
    netlist.command(format!(".tran {step} {stop}\n.save {}", meter(0)));
    let results = simulator::run(chip, &simulator::finish(process, netlist)?)?;

    let time = |point: u32| start + length * f64::from(point) / f64::from(POINTS);
    let times: Vec<f64> = (0..POINTS).map(time).collect();
    let rise = results.plot(Analysis::Tran)?.sample(&meter(0), &times)?;
    let early = rise
        .iter()
        .rposition(|&now| now < 0.9 * rise[rise.len() - 1]);
    Ok(time(early.map_or(0, |point| point as u32 + 1)) - start)
}
