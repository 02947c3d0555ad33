//! What the bank's cell does under one set of conditions.

use std::f64::consts::TAU;

use kinetina_base::statistics::{deviation, mean};

use super::budget::tail_currents;
use super::stencil::{self, Stencil};
use super::{mismatched, simulator};
use crate::analysis::{Frequency, exact_gain};
use crate::circuit::transistor::bank::{INPUT, nets, weights};
use crate::circuit::transistor::bias::{Diode, LEVEL, Line};
use crate::circuit::transistor::cells::Ota;
use crate::circuit::transistor::{self, Conditions, Process};
use crate::circuit::{Biases, Builder, Number, Source};
use crate::design::Filter;
use crate::engine::{Analysis, Results};
use crate::{Chip, Result};

/// An OTA's current is taken at this many differential inputs of each sign, this many volts apart.
const DRIVES: usize = 150;
const DRIVE_STEP: f64 = 2e-3;
/// The largest input that the tanh is fitted to.
const FITTED: f64 = 0.1;
/// How far below a straight line the current is at the end of the linear range.
const COMPRESSION: f64 = 0.03;
/// A bias that is in weak inversion, and above the leakage, in any likely process.
const YARDSTICK: (&str, f64) = ("b_yardstick", 200e-12);
/// How many OTAs a spread is taken from, which makes it good to 6%.
const SAMPLE: usize = 128;

/// The figures of matched transistors.
#[derive(Debug, Clone)]
pub(super) struct Measurement<'a> {
    pub stencils: Vec<Stencil<'a>>,
    /// Vs of the tanh that fits the OTA best.
    pub saturation: f64,
    pub linear_range: f64,
    /// Rms, at the first filter's output.
    pub noise: f64,
    /// The drain current of a tail transistor whose bias line is grounded.
    pub leakage: f64,
    /// Each OTA bias, with its gm/I over that of an OTA in weak inversion.
    pub efficiencies: Vec<(Line, f64)>,
    /// The current from the supply, over the sum of the biases at 27 °C.
    pub draw: f64,
}

/// How much OTAs differ, as standard deviations.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spread {
    pub gm: f64,
    pub offset: f64,
}

fn first_filter(chip: &Chip) -> &Filter {
    &chip.banks()[0].filters()[0]
}

fn input_line(chip: &Chip) -> String {
    let nets = nets(&chip.banks()[0], first_filter(chip));
    nets[INPUT].clone().unwrap_or_default()
}

/// An OTA with 1 V of AC between its inputs, from `vNAME_in`. Its output current is `i(vNAME)`.
fn add_ota(process: &Process, name: &str, bias: &str, netlist: &mut Builder) {
    let (input, top) = (format!("{name}_in"), &mut netlist.top);
    let source = Source::Ac {
        dc: 0.0,
        magnitude: 1.0,
        degrees: 0.0,
    };
    top.hold(&input, "cm", source);
    top.ammeter(name, [name, "cm"]);
    process
        .cells
        .ota(top, Ota::Fast, name, [&input, "cm", name, bias]);
}

fn current(results: &Results, name: &str) -> Result<f64> {
    Ok(results.plot(Analysis::Op)?.real(&format!("i(v{name})"))?[0])
}

fn transconductance(results: &Results, name: &str) -> Result<f64> {
    Ok(results
        .plot(Analysis::Ac)?
        .complex(&format!("i(v{name})"))?[0]
        .re)
}

pub(super) fn measure<'a>(
    chip: &'a Chip,
    process: &Process,
    biases: &Biases,
) -> Result<Measurement<'a>> {
    let mut lines = transistor::lines(chip, &process.cells, biases)?;
    lines.retain(|line| line.diode == Diode::Tail && line.net != LEVEL);
    let all_lines = [&lines[..], &[Line::tail(YARDSTICK.0, YARDSTICK.1)]].concat();
    let netlist = bench(chip, process, biases, &all_lines);
    let nominal = tail_currents(&netlist, &all_lines);
    let results = simulator::run(chip, &simulator::finish(process, netlist)?)?;

    let curve = curve(chip, process, biases)?;
    let gm_per_ampere = |net: &str, amperes: f64| {
        transconductance(&results, &format!("on_{net}")).map(|gm| gm / amperes)
    };
    let yardstick = gm_per_ampere(YARDSTICK.0, YARDSTICK.1)?;
    let efficiency = |line: Line| {
        let own = gm_per_ampere(&line.net, line.amperes)?;
        Ok((line, own / yardstick))
    };
    Ok(Measurement {
        stencils: Stencil::read_all(chip, &results)?,
        saturation: fit_tanh(&curve),
        linear_range: linear_range(&curve),
        noise: results.plot(Analysis::NoiseTotal)?.real("onoise_total")?[0],
        leakage: current(&results, "off")?.abs(),
        efficiencies: lines.into_iter().map(efficiency).collect::<Result<_>>()?,
        draw: -current(&results, "dd")? / nominal,
    })
}

fn bench(chip: &Chip, process: &Process, biases: &Biases, lines: &[Line]) -> Builder {
    let mut netlist = Builder::new(format!("kinetina: the cell {}", process.conditions));
    process.supply(lines, &mut netlist);
    stencil::add_probes(chip, process, biases, &mut netlist);
    let (bank, filter) = (&chip.banks()[0], first_filter(chip));
    let ring = ("noisy", if chip.array().is_line { 16 } else { 5 });
    stencil::add_ring((chip, bank, filter), (process, biases), ring, &mut netlist);
    netlist.top.comment("Single OTAs");
    for Line { net, .. } in lines {
        add_ota(process, &format!("on_{net}"), net, &mut netlist);
    }
    let top = &mut netlist.top;
    top.ammeter("off", ["off", "cm"]);
    let (nets, size) = (["off", "vss", "vss"], process.kit.sizes.tail);
    process.cells.nmos(top, "off", nets, size);
    // Noise slower than the auto-zero's usual period is cancelled with the offsets.
    let frame = chip.circuit().frame.0;
    let [lowest, highest] = [1e-3 / frame, 1e3 / (TAU * filter.tau.min(1.0) * frame)].map(Number);
    netlist.command(".op");
    netlist.command(format!(
        ".noise v(noisy_0_0) vnoisy_in_0_0 dec 5 {lowest} {highest}"
    ));
    netlist
}

/// The odd part of the input OTA's current at each drive, as pairs of volts and of current over gm.
fn curve(chip: &Chip, process: &Process, biases: &Biases) -> Result<Vec<[f64; 2]>> {
    let mut netlist = Builder::new(format!("kinetina: an OTA {}", process.conditions));
    process.supply(&biases.lines(), &mut netlist);
    process.cells.define(Ota::Fast, &mut netlist);
    add_ota(process, "swept", &input_line(chip), &mut netlist);
    // Half a step more, so that rounding cannot drop the last point.
    let [from, to] = [-(DRIVES as f64), DRIVES as f64 + 0.5].map(|it| Number(it * DRIVE_STEP));
    netlist.command(format!(".dc vswept_in {from} {to} {}", Number(DRIVE_STEP)));
    netlist.command(".options reltol=1e-5\n.save i(vswept)");
    let results = simulator::run(chip, &simulator::finish(process, netlist)?)?;
    let currents = results.plot(Analysis::Dc)?.real("i(vswept)")?;
    let (below, above) = currents.split_at(currents.len() / 2);
    let pairs = above.iter().skip(1).zip(below.iter().rev());
    let odd: Vec<f64> = pairs.map(|(up, down)| (up - down) / 2.0).collect();
    let point = |(index, current): (u32, f64)| {
        [f64::from(index), current / odd[0]].map(|it| it * DRIVE_STEP)
    };
    Ok((1..).zip(odd.iter().copied()).map(point).collect())
}

/// The Vs at which Vs tanh(v / Vs) is nearest the curve, by least squares.
fn fit_tanh(curve: &[[f64; 2]]) -> f64 {
    let misfit = |limit: f64| -> f64 {
        let points = curve.iter().filter(|[volts, _]| *volts <= FITTED);
        points
            .map(|[v, i]| (limit * (v / limit).tanh() - i).powi(2))
            .sum()
    };
    let candidates = (0..3000).map(|step| 0.01 * 1.002_f64.powi(step));
    let scored = candidates.map(|limit| (limit, misfit(limit)));
    let best = scored.min_by(|a, b| a.1.total_cmp(&b.1));
    best.map_or(f64::NAN, |(limit, _)| limit)
}

/// Where the curve first leaves its tangent by [`COMPRESSION`].
fn linear_range(curve: &[[f64; 2]]) -> f64 {
    let departure = |[volts, current]: [f64; 2]| (1.0 - current / volts).abs();
    let crossing = |pair: &[[f64; 2]]| {
        let [before, after] = [pair[0], pair[1]].map(departure);
        let fraction = (COMPRESSION - before) / (after - before);
        (after > COMPRESSION).then_some(pair[0][0] + fraction * DRIVE_STEP)
    };
    let found = curve.windows(2).find_map(crossing);
    found.unwrap_or(DRIVES as f64 * DRIVE_STEP)
}

/// The spread of the first filter's input OTA, with the kit's mismatch on.
pub(super) fn spread(chip: &Chip, conditions: &Conditions, biases: &Biases) -> Result<Spread> {
    let process = mismatched(chip, conditions.clone(), 1)?;
    let mut netlist = Builder::new(format!("kinetina: OTAs {}", process.conditions));
    process.supply(&biases.lines(), &mut netlist);
    process.cells.define(Ota::Fast, &mut netlist);
    let (names, input) = (
        (0..SAMPLE).map(|index| format!("ota{index}")),
        input_line(chip),
    );
    for name in names.clone() {
        add_ota(&process, &name, &input, &mut netlist);
    }
    netlist.command(".op\n.ac lin 1 1e-3 1e-3");
    let results = simulator::run(chip, &simulator::finish(&process, netlist)?)?;
    let (mut gms, mut offsets) = (Vec::new(), Vec::new());
    for name in names {
        let gm = transconductance(&results, &name)?;
        offsets.push(current(&results, &name)? / gm);
        gms.push(gm);
    }
    Ok(Spread {
        gm: deviation(&gms) / mean(gms),
        offset: deviation(&offsets),
    })
}

/// The offset at a filter's output over that of one OTA: √(Σ weight² · mean |H(k, 0)|²).
pub(super) fn offset_gain(filter: &Filter) -> f64 {
    const SIDE: usize = 64;
    let rows = filter.y.map_or(1, |_| SIDE);
    let wave = |n: usize| {
        Frequency::new(
            (n % SIDE) as f64 / SIDE as f64,
            (n / SIDE) as f64 / rows as f64,
            0.0,
        )
    };
    let power: f64 = (0..SIDE * rows)
        .map(|n| exact_gain(filter, wave(n)).norm_sqr())
        .sum();
    let drive: f64 = weights(filter).iter().map(|weight| weight * weight).sum();
    (drive * power / (SIDE * rows) as f64).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tanh_gives_back_its_scale_and_its_linear_range() {
        let drives = (1..=DRIVES).map(|index| index as f64 * DRIVE_STEP);
        let curve: Vec<_> = drives.map(|v| [v, 0.07 * (v / 0.07).tanh()]).collect();
        assert!((fit_tanh(&curve) / 0.07 - 1.0).abs() < 0.005);
        // tanh(x) / x = 0.97 at x = 0.3056.
        assert!((linear_range(&curve) / (0.3056 * 0.07) - 1.0).abs() < 0.01);
    }
}
