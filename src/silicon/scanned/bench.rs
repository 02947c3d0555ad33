//! Copies of each of a scanned pixel's cells on the chip's own biases, and what they do in time.

use std::f64::consts::E;

use crate::circuit::transistor::cells::Ota;
use crate::circuit::transistor::scanned::bench::{self, EDGE, Phase, RESET};
use crate::circuit::transistor::scanned::{Circuit, amplified, cells, scanner};
use crate::circuit::transistor::{Models, Process};
use crate::circuit::{Block, Builder, Device, Number, Source, Subcircuit, grid};
use crate::design::light::GREY;
use crate::design::scanned::NOMINAL_SATURATION;
use crate::engine::{Analysis, EngineKind, Plot, Results};
use crate::silicon::simulator;
use crate::{Chip, Result};

/// A squarer's input in each frame after the first, over Vs: for its pedestal, its parabola and
/// its whole tail current.
pub(super) const SQUARER_INPUTS: [f64; 4] = [0.0, 0.6, -0.6, 4.5];
/// When the inputs are back at rest and the bank's probes end, in frames.
const QUIET: f64 = 6.0;
/// The bank's probes: how far its input rises in a frame, and how far each neighbour is from a node.
const RAMP_VOLTS: f64 = 0.01;
const STEP_VOLTS: f64 = 0.004;
/// The photocurrent at which a receptor's lag is timed, in amperes.
const DIM_AMPERES: f64 = 5e-12;

/// One channel, from its amplifier's input to its output pin.
#[derive(Debug, Clone, Copy)]
pub(super) struct Channel {
    /// How far the pin falls in a frame, for each of [`SQUARER_INPUTS`]; the same of the integrator.
    pub falls: [f64; 4],
    pub sums: [f64; 4],
    pub reset_level: f64,
    pub gain: f64,
    /// In volts a second, at the amplifier's output.
    pub droop: f64,
    /// What letting go adds to the output of a retina's amplifier.
    pub retina_residue: f64,
    /// A receptor's voltage in mid-grey.
    pub receptor: f64,
}

pub(super) struct Measured {
    pub channels: Vec<Channel>,
    /// The volts at a channel's input for a squarer's of Vs.
    pub unit_input: f64,
    /// The filters' tuned speed over the designed one.
    pub speed: f64,
    /// The retina's volts out for each volt that every receptor changes by.
    pub even_gain: f64,
    pub receptor_slope: f64,
    pub dark_amperes: f64,
    pub receptor_farads: f64,
}

/// Each level from the start of its frame, after a level of 0.
fn steps(frame: f64, levels: impl IntoIterator<Item = (f64, f64)>) -> Source {
    let (mut points, mut last) = (vec![[0.0; 2]], 0.0);
    for (start, level) in levels {
        points.extend([[start * frame, last], [(start + EDGE) * frame, level]]);
        last = level;
    }
    Source::Pwl { dc: None, points }
}

fn draw(top: &mut Block, name: &str, net: &str, source: Source) {
    top.add(name, [net, "0"], Device::CurrentSource(source.into()));
}

/// Simulates this many `copies`, which have the kit's mismatch if the process has a seed.
pub(super) fn measure(
    chip: &Chip,
    process: &Process,
    (engine, copies): (EngineKind, usize),
) -> Result<Measured> {
    let one = chip.test_structure(1, 1)?;
    let (circuit, frame) = (Circuit::new(&one, &process.cells)?, chip.circuit().frame.0);
    let unit_input = NOMINAL_SATURATION / circuit.pixel.channel_gain;
    let mut netlist = Builder::new(format!(
        "kinetina: a scanned pixel's cells {}",
        process.conditions
    ));
    bench::add_supplies(process, &mut netlist);
    circuit.write_biases(&mut netlist)?;
    scanner::write_reference(&process.cells, &mut netlist);
    let mut phases = vec![Phase::Zero];
    phases.extend(SQUARER_INPUTS.map(|_| Phase::Read));
    phases.push(Phase::Read);
    bench::write_clocks(&phases, (frame, process.conditions.supply), &mut netlist);
    let inputs = SQUARER_INPUTS
        .into_iter()
        .chain([0.0])
        .map(|it| it * unit_input);
    netlist.top.hold(
        "difference",
        "cm",
        steps(frame, (1..).map(f64::from).zip(inputs)),
    );
    let mut saved = Vec::new();
    for copy in 0..copies {
        add_channel(&circuit, copy, &mut netlist);
        saved.extend(["y", "sum", "pin", "contrast", "photo"].map(|net| format!("{net}{copy}")));
    }
    add_receptor_probes(&circuit, &mut netlist);
    add_retina_probe(&circuit, &mut netlist);
    add_bank_probes(&circuit, &mut netlist);
    saved.extend(["cm", "even", "photo_dark", "photo_dim", "photo_lit"].map(String::from));
    saved.extend(chip.filters().map(amplified));
    for some in saved.chunks(6) {
        netlist.command(format!(".save v({})", some.join(") v(")));
    }
    let end = frame
        * (QUIET + circuit.pixel.zero_period as f64)
            .max(2.0 + 8.0 * circuit.pixel.zero_frames as f64);
    netlist.command(format!(
        ".tran {0} {1} 0 {0}",
        Number(frame / 8.0),
        Number(end)
    ));
    let results = run(chip, process, engine, netlist)?;
    read(
        &circuit,
        results.plot(Analysis::Tran)?,
        (copies, unit_input),
    )
}

/// With each transistor's mismatch in the deck, so that every engine has the same sample.
pub(super) fn run(
    chip: &Chip,
    process: &Process,
    engine: EngineKind,
    netlist: Builder,
) -> Result<Results> {
    simulator::run_on(engine, chip, &deck(process, netlist)?)
}

pub(super) fn deck(process: &Process, mut netlist: Builder) -> Result<String> {
    process.add_models(
        process
            .conditions
            .seed
            .map_or(Models::Quoted, Models::Drawn),
        &mut netlist,
    );
    netlist.command(".end");
    Ok(netlist.finish()?.to_string())
}

fn add_channel(circuit: &Circuit, copy: usize, netlist: &mut Builder) {
    let kit = circuit.cells;
    let [y, sum, bus, pin, contrast, photo] =
        ["y", "sum", "bus", "pin", "contrast", "photo"].map(|net| format!("{net}{copy}"));
    let mut place = |name: &str, cell: Subcircuit, nets: &[(&str, &str)]| {
        let cell = netlist.define(cell);
        netlist.top.place(name, &cell, nets);
    };
    place(
        &y,
        circuit.amplifier(),
        &[("p", "difference"), ("n", "cm"), ("out", &y)],
    );
    place(&sum, cells::squarer(kit), &[("in", &y), ("sum", &sum)]);
    place(
        &bus,
        cells::reader(kit),
        &[("in", &sum), ("row", "vdd"), ("line", &bus)],
    );
    place(
        &pin,
        cells::output_amplifier(kit),
        &[("bus", &bus), ("out", &pin)],
    );
    let retina = circuit.retina_amplifier();
    place(
        &contrast,
        retina,
        &[("p", "cm"), ("n", "cm"), ("out", &contrast)],
    );
    add_receptor(
        circuit,
        &photo,
        Source::dc(GREY * circuit.chip.lit_receptor().white),
        netlist,
    );
}

/// A receptor that always sees, with the follower that loads it.
fn add_receptor(circuit: &Circuit, net: &str, light: Source, netlist: &mut Builder) {
    let cell = netlist.define(cells::receptor(circuit.cells, circuit.pixel.photodiode));
    let (top, copy) = (&mut netlist.top, format!("{net}_copy"));
    top.place(
        net,
        &cell,
        &[
            ("photo", net),
            ("grey", "cm"),
            ("see", "vdd"),
            ("not_see", "vss"),
        ],
    );
    circuit
        .cells
        .ota(top, Ota::Matched, &copy, [net, &copy, &copy, "b_retina"]);
    draw(top, net, net, light);
}

/// Each steps at the end of the first frame: from the dark to dim, or up by one e-fold.
fn add_receptor_probes(circuit: &Circuit, netlist: &mut Builder) {
    let frame = circuit.chip.circuit().frame.0;
    let grey = GREY * circuit.chip.lit_receptor().white;
    let levels = [
        ("photo_dark", 0.0, DIM_AMPERES),
        ("photo_dim", DIM_AMPERES, E * DIM_AMPERES),
        ("photo_lit", grey, E * grey),
    ];
    for (net, before, after) in levels {
        let points = vec![[0.0, before], [frame, before], [frame + 1e-6, after]];
        add_receptor(circuit, net, Source::Pwl { dc: None, points }, netlist);
    }
}

/// A horizontal cell and the retina's amplifier in even light, which changes as a channel's input.
fn add_retina_probe(circuit: &Circuit, netlist: &mut Builder) {
    let sides = grid::SIDES[..2 * circuit.chip.array().axes()]
        .iter()
        .map(|&side| (side, "surround"));
    let nets: Vec<_> = [("in", "difference"), ("s", "surround")]
        .into_iter()
        .chain(sides)
        .collect();
    let ports: Vec<&str> = nets.iter().map(|(port, _)| *port).collect();
    let cell = netlist.define(circuit.horizontal().cell(circuit.cells, &ports));
    let amplifier = netlist.define(circuit.retina_amplifier());
    netlist.top.place("surround", &cell, &nets);
    netlist.top.place(
        "even",
        &amplifier,
        &[("p", "difference"), ("n", "surround"), ("out", "even")],
    );
}

/// One node of each lattice, with its amplifier. Its input ramps in frames 1 and 2; then its
/// neighbours are held on a slope along x for two frames, and then along y.
fn add_bank_probes(circuit: &Circuit, netlist: &mut Builder) {
    let (chip, frame) = (circuit.chip, circuit.chip.circuit().frame.0);
    let (bank, span) = (&chip.banks()[0], 2.0 * circuit.pixel.zero_frames as f64);
    let points = vec![
        [0.0; 2],
        [1.1 * frame, 0.0],
        [(1.1 + span) * frame, 2.0 * RAMP_VOLTS],
    ];
    netlist
        .top
        .hold("ramp", "cm", Source::Pwl { dc: None, points });
    for filter in bank.lattices() {
        let node = grid::prefix(filter);
        let mut nets = vec![("in", "ramp".to_owned()), ("s", node.clone())];
        for (index, &side) in grid::SIDES[..2 * chip.array().axes()].iter().enumerate() {
            let (net, start) = (
                format!("{node}_{side}"),
                1.1 + span * (1 + index / 2) as f64,
            );
            let level = [-STEP_VOLTS, STEP_VOLTS][index % 2];
            netlist.top.hold(
                &net,
                &node,
                steps(frame, [(start, level), (start + span, 0.0)]),
            );
            nets.push((side, net));
        }
        let ports: Vec<&str> = nets.iter().map(|(port, _)| *port).collect();
        let cell = netlist.define(
            circuit
                .biases
                .sheet(chip, bank, filter)
                .cell(circuit.cells, &ports),
        );
        netlist.top.place(&node, &cell, &nets);
    }
    let amplifier = netlist.define(circuit.amplifier());
    for filter in bank.filters() {
        let nets = [
            ("p", "fref".into()),
            ("n", grid::prefix(filter)),
            ("out", amplified(filter)),
        ];
        netlist.top.place(amplified(filter), &amplifier, &nets);
    }
}

fn read(circuit: &Circuit, plot: &Plot, (copies, unit_input): (usize, f64)) -> Result<Measured> {
    let (frame, period) = (
        circuit.chip.circuit().frame.0,
        circuit.pixel.zero_period as f64,
    );
    let at = |net: &str, frames: &[f64]| {
        plot.sample(net, &frames.iter().map(|it| it * frame).collect::<Vec<_>>())
    };
    let ends = [1.0, 2.0, 3.0, 4.0, 5.0];
    let channel = |copy: usize| {
        let net = |stem: &str| format!("{stem}{copy}");
        let fallen = |levels: &[f64]| {
            std::array::from_fn(|index| (levels[0] - levels[index + 1]) / (1.0 - RESET))
        };
        let (pin, y) = (
            at(&net("pin"), &ends)?,
            at(&net("y"), &[3.0, 4.0, QUIET, QUIET + period])?,
        );
        let contrast = at(&net("contrast"), &[1.0, 2.0])?;
        Ok(Channel {
            falls: fallen(&pin),
            sums: fallen(&at(&net("sum"), &ends)?),
            reset_level: pin[0],
            gain: (y[0] - y[1]) / (unit_input * (SQUARER_INPUTS[1] - SQUARER_INPUTS[2])),
            droop: (y[3] - y[2]) / (period * frame),
            retina_residue: contrast[1] - contrast[0],
            receptor: at(&net("photo"), &[2.0])?[0],
        })
    };
    let [dark, dim, lit] = ["photo_dark", "photo_dim", "photo_lit"]
        .map(|net| at(net, &[1.0, QUIET + period]).map(|it| it[0] - it[1]));
    let (dark, dim, lit) = (dark?, dim?, lit?);
    let grey = GREY * circuit.chip.lit_receptor().white;
    // Each depends a little on the other.
    let (mut slope, mut dark_amperes) = (lit, 0.0);
    for _ in 0..8 {
        dark_amperes = DIM_AMPERES / (dark / slope).exp_m1();
        slope = lit / ((E * grey + dark_amperes) / (grey + dark_amperes)).ln();
    }
    let even = at("even", &[3.0, 4.0])?;
    Ok(Measured {
        even_gain: (even[0] - even[1]) / (unit_input * (SQUARER_INPUTS[1] - SQUARER_INPUTS[2])),
        channels: (0..copies).map(channel).collect::<Result<_>>()?,
        unit_input,
        speed: tuned_speed(circuit, plot)?,
        receptor_slope: slope,
        dark_amperes,
        receptor_farads: lag_charge(plot, frame, (dim, dark_amperes))? / slope,
    })
}

/// C U, from the time that the dim receptor takes over half of its `swing`. The reciprocal of its
/// load's current relaxes with the time constant C U / I.
fn lag_charge(plot: &Plot, frame: f64, (swing, dark): (f64, f64)) -> Result<f64> {
    let times: Vec<f64> = (0..4000)
        .map(|step| 1e-6 * (f64::from(step) / 250.0).exp())
        .collect();
    let volts = plot.sample(
        "photo_dim",
        &times.iter().map(|it| frame + it).collect::<Vec<_>>(),
    )?;
    let half = volts
        .iter()
        .position(|it| volts[0] - it >= swing / 2.0)
        .map_or(f64::NAN, |at| times[at]);
    let (before, after) = (DIM_AMPERES + dark, E * DIM_AMPERES + dark);
    Ok(half * after / (1.0 + (after / before).sqrt()).ln())
}

/// A filter's difference is τ (ds/dt + u · grad s), so u is the ratio of its two responses.
fn tuned_speed(circuit: &Circuit, plot: &Plot) -> Result<f64> {
    let (frame, span) = (
        circuit.chip.circuit().frame.0,
        2.0 * circuit.pixel.zero_frames as f64,
    );
    let times = [0.0, 1.0, 2.0, 3.0, 4.0].map(|spans| (1.1 + span * spans) * frame);
    let (mut along, mut designed) = (0.0, 0.0);
    for filter in circuit.chip.filters() {
        let y = plot.sample(&amplified(filter), &times)?;
        let in_time = (y[1] - y[4]) / (2.0 * RAMP_VOLTS / span);
        for (wanted, response) in filter.tuning().velocity.into_iter().zip(&y[2..4]) {
            along += wanted * (response - y[4]) / STEP_VOLTS / in_time;
            designed += wanted * wanted;
        }
    }
    Ok(along / designed)
}
