//! What surrounds a scanned chip: its supply and references, the light, the clocks and the addresses.

use super::generator::TUNE_AMPERES;
use super::scanner::REFERENCE_AMPERES;
use super::{CLOCKS, Circuit};
use crate::circuit::anchor::anchor;
use crate::circuit::transistor::Process;
use crate::circuit::transistor::bias::{self, Line, UNITS};
use crate::circuit::transistor::select::{address, output};
use crate::circuit::{Builder, Device, Name, Number, Source, Subcircuit, grid};
use crate::design::light::{FLARE, GREY};
use crate::spec::units::Seconds;
use crate::{Chip, Error, Plane, Result};

/// How long the scanner stays at each pixel, and how long an address takes to change.
pub(crate) const SLOT: f64 = 8e-6;
const ADDRESS_EDGE: f64 = 0.1e-6;
/// The fraction of a frame that a scan may take.
const LONGEST_SCAN: f64 = 0.25;
/// As fractions of a frame: how long a clock's edge takes, and how long `run` stays low.
pub(crate) const EDGE: f64 = 0.002;
pub(crate) const RESET: f64 = 0.01;
/// What each output drives.
pub(crate) const PAD_FARADS: f64 = 10e-12;
/// The most pixels that a bench joins to the scanner directly.
const MOST_UNISOLATED: usize = 16;
/// Without these, ngspice misses the charge that a switch injects, by 2 mV at a squarer.
const CHARGE_OPTIONS: &str = ".options trtol=1 chgtol=1e-17";
/// The fewest points of light in a frame.
const LIGHT_SAMPLES: usize = 6;

/// What the chip does during one frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// Auto-zero, with the integrators in reset; scanned for the calibration.
    Reset,
    Zero,
    /// The receptors are joined; scanned for the calibration.
    Grey,
    /// It sees, and its filters have yet to settle.
    Wake,
    /// It sees, and is scanned.
    Read,
}

impl Phase {
    /// Whether `hold`, `see` and `run` are high, after the frame's start.
    fn clocks(self) -> [bool; 3] {
        match self {
            Self::Reset | Self::Zero => [false; 3],
            Self::Grey => [true, false, true],
            Self::Wake | Self::Read => [true; 3],
        }
    }

    fn is_scanned(self) -> bool {
        matches!(self, Self::Reset | Self::Grey | Self::Read)
    }
}

/// A bench's frames, each with its phase and its light.
pub(crate) struct Schedule<'a> {
    chip: &'a Chip,
    phases: Vec<Phase>,
    /// The reflectance at time 0, and at the end of each sub-step.
    light: Vec<Plane>,
    substeps: usize,
}

impl<'a> Schedule<'a> {
    /// The two frames that calibrate the chip.
    pub fn calibrating(chip: &'a Chip) -> Result<Self> {
        check_scan(chip)?;
        let array = chip.array();
        let grey = Plane::from_fn(array.columns, array.rows, |_, _| GREY as f32);
        let mut schedule = Self {
            chip,
            phases: Vec::new(),
            light: vec![grey.clone()],
            substeps: chip.lit_receptor().least_substeps().max(LIGHT_SAMPLES),
        };
        for phase in [Phase::Reset, Phase::Grey] {
            schedule.push(phase, |_| grey.clone());
        }
        Ok(schedule)
    }

    /// Adds a frame, whose reflectance at each fraction of its length is `light`.
    pub fn push(&mut self, phase: Phase, light: impl Fn(f64) -> Plane) {
        self.phases.push(phase);
        let fractions = (1..=self.substeps).map(|step| step as f64 / self.substeps as f64);
        self.light.extend(fractions.map(light));
    }

    /// Wakes on the first of `count` frames, which stands still, and goes on to the last, with an
    /// auto-zero in every period. `light` has the reflectance at any time, in frames.
    pub fn play(&mut self, count: usize, light: impl Fn(f64) -> Plane) -> Result<()> {
        let pixel = self.chip.require_pixel()?;
        for _ in 0..pixel.zero_frames {
            self.push(Phase::Wake, |_| light(0.0));
        }
        for frame in 0..count.saturating_sub(1) {
            let phase = match pixel.zero_period - frame % pixel.zero_period {
                1 => Phase::Wake,
                left if left <= pixel.blind_frames() => Phase::Zero,
                _ => Phase::Read,
            };
            self.push(phase, |fraction| light(frame as f64 + fraction));
        }
        Ok(())
    }

    /// Adds the sources, the analysis, and what `decode` needs saved.
    pub fn write(&self, supply: f64, netlist: &mut Builder) {
        let (chip, array, frame) = (self.chip, self.chip.array(), self.chip.circuit().frame.0);
        let receptor = chip.lit_receptor();
        let lamp = |step: usize| receptor.lamp(step as f64 / self.substeps as f64);
        netlist
            .top
            .comment("The light, with its flare and flicker: 1 V for white");
        for (x, y) in grid::pixels(array) {
            let level = |(step, light): (usize, &Plane)| {
                ((f64::from(light[(x, y)]) + FLARE) * lamp(step)) as f32
            };
            let source = Source::Samples {
                step: frame / self.substeps as f64,
                offset: 0.0,
                samples: self.light.iter().enumerate().map(level).collect(),
            };
            netlist.top.hold(Name::at("light", x, y), "0", source);
        }
        write_clocks(&self.phases, (frame, supply), netlist);
        self.write_addresses(supply, netlist);
        netlist.command(CHARGE_OPTIONS);
        netlist.command(format!(".options substep={}", Number(SLOT / 5.0)));
        let step = Number(frame / (2 * self.substeps) as f64);
        netlist.command(format!(
            ".tran {step} {} 0 {step}",
            Number(frame * self.phases.len() as f64)
        ));
        for some in saved_pins(chip).chunks(6) {
            netlist.command(format!(".save v({})", some.join(") v(")));
        }
    }

    /// Each scan ends with its frame, and follows a Gray code so that one bit changes at a time.
    fn write_addresses(&self, supply: f64, netlist: &mut Builder) {
        let (array, frame) = (self.chip.array(), self.chip.circuit().frame.0);
        let gray = |count: usize| -> Vec<usize> {
            let codes = (0..count.next_power_of_two()).map(|index| index ^ index >> 1);
            codes.filter(|&code| code < count).collect()
        };
        let (mut columns, mut order) = (gray(array.columns), Vec::new());
        for row in gray(array.rows) {
            order.extend(columns.iter().map(|&column| [column, row]));
            columns.reverse();
        }
        // The address returns to the first pixel once the clocks have ended the frame.
        let mut moves = Vec::new();
        for (_, end) in self
            .phases
            .iter()
            .zip(1..)
            .filter(|(phase, _)| phase.is_scanned())
        {
            let end = frame * f64::from(end);
            let slots = order.iter().enumerate().skip(1);
            moves.extend(
                slots.map(|(slot, &pixel)| (end - (order.len() - slot) as f64 * SLOT, pixel)),
            );
            moves.push((end + EDGE * frame, order[0]));
        }
        netlist.top.comment("The address");
        for (axis, (name, count)) in [("column", array.columns), ("row", array.rows)]
            .into_iter()
            .enumerate()
        {
            for (bit, pin) in address(name, count).into_iter().enumerate() {
                let levels = moves
                    .iter()
                    .map(|&(time, pixel)| (time, pixel[axis] >> bit & 1 == 1));
                netlist
                    .top
                    .hold(pin, "0", logic(levels, ADDRESS_EDGE, supply));
            }
        }
    }
}

/// Starts low, and takes each level over `edge` from its time.
fn logic(levels: impl Iterator<Item = (f64, bool)>, edge: f64, supply: f64) -> Source {
    let (mut points, mut last) = (vec![[0.0; 2]], false);
    for (time, level) in levels {
        if level != last {
            let volts = |is_high: bool| if is_high { supply } else { 0.0 };
            points.extend([[time, volts(last)], [time + edge, volts(level)]]);
            last = level;
        }
    }
    Source::Pwl { dc: None, points }
}

/// For `phases` that start with all three low. `see` rises after `hold`, and `run` after both.
pub(crate) fn write_clocks(phases: &[Phase], (frame, supply): (f64, f64), netlist: &mut Builder) {
    netlist.top.comment("The clocks");
    for (index, (clock, delay)) in CLOCKS.into_iter().zip([0.0, 2.0 * EDGE, RESET]).enumerate() {
        let mut levels = Vec::new();
        for (start, phase) in phases.iter().enumerate() {
            let (start, is_high) = (start as f64 * frame, phase.clocks()[index]);
            levels.extend((clock == "run" || !is_high).then_some((start, false)));
            levels.push((start + delay * frame, is_high));
        }
        netlist
            .top
            .hold(clock, "0", logic(levels.into_iter(), EDGE * frame, supply));
    }
}

/// The clocks, the address bits and the outputs.
pub(crate) fn saved_pins(chip: &Chip) -> Vec<String> {
    let mut pins = CLOCKS.map(String::from).to_vec();
    pins.extend(address("column", chip.array().columns));
    pins.extend(address("row", chip.array().rows));
    pins.extend(chip.filters().map(output));
    pins
}

pub(crate) fn scan_time(chip: &Chip) -> Seconds {
    Seconds(chip.array().pixels() as f64 * SLOT)
}

/// Fails if the array cannot be read in time.
pub(crate) fn check_scan(chip: &Chip) -> Result<()> {
    let (scan, frame) = (scan_time(chip), chip.circuit().frame);
    if scan.0 <= LONGEST_SCAN * frame.0 {
        return Ok(());
    }
    let cause =
        format!("a scan of this array takes {scan}, which is over a quarter of a frame of {frame}");
    let most = (LONGEST_SCAN * frame.0 / SLOT) as usize;
    Err(Error::input(cause).with_help(format!(
        "use a longer circuit.frame, or at most {most} pixels"
    )))
}

/// The supply and the two references. `tune` has the conditions' trim.
pub(crate) fn add_supplies(process: &Process, netlist: &mut Builder) {
    netlist.top.comment("The supply");
    let supply = Source::Ac {
        dc: process.conditions.supply,
        magnitude: 1.0,
        degrees: 0.0,
    };
    netlist
        .top
        .add("dd", ["vdd", "0"], Device::VoltageSource(supply.into()));
    netlist.top.ammeter("ss", ["vss", "0"]);
    let references = [
        ("tune", TUNE_AMPERES * process.conditions.bias),
        ("iref", REFERENCE_AMPERES),
    ];
    let references = references.map(|(pin, amperes)| Line::tail(pin, amperes / UNITS as f64));
    netlist.top.comment("The references");
    bias::add_currents(&references, 1.0, netlist);
}

pub(crate) fn add_pads(chip: &Chip, netlist: &mut Builder) {
    netlist.top.comment("What each output drives");
    for pin in chip.filters().map(output) {
        netlist.top.capacitor(&pin, [&pin, "0"], PAD_FARADS);
    }
}

/// [`write_powered`], for a deck that simulates it in time.
pub(crate) fn write_chip(chip: &Chip, process: &Process, netlist: &mut Builder) -> Result<()> {
    let circuit = Circuit {
        is_isolated: chip.array().pixels() > MOST_UNISOLATED,
        ..Circuit::new(chip, &process.cells)?
    };
    netlist.note("From the photodiodes to the pins, all is the kit's devices. The photocurrents are behavioural.");
    if circuit.is_isolated {
        netlist.note("So that a simulator can solve its parts in turn, ideal followers copy the common mode to the\narray, and each integrator and decoder to the scanner. The hand-over has none.");
    }
    write_powered(&circuit, process, netlist)
}

/// The whole chip and its supplies, from `light_X_Y` to its pins, but for the models.
pub(crate) fn write_powered(
    circuit: &Circuit,
    process: &Process,
    netlist: &mut Builder,
) -> Result<()> {
    add_supplies(process, netlist);
    circuit.write(netlist)?;
    add_pads(circuit.chip, netlist);
    add_photocurrents(circuit, process, netlist);
    Ok(())
}

/// Also tells the simulator where the array rests.
pub(crate) fn add_photocurrents(circuit: &Circuit, process: &Process, netlist: &mut Builder) {
    let (chip, array) = (circuit.chip, circuit.chip.array());
    let description = "Behavioural: the photocurrent for 1 V of light";
    let mut cell = Subcircuit::new("photocurrent", &["light", "photo"], description);
    cell.body.vccs(
        "light",
        ["photo", "0", "light", "0"],
        chip.lit_receptor().white,
    );
    anchor(&mut cell.body, "light");
    netlist.top.comment("Light becomes photocurrent");
    grid::place(
        array,
        "photocurrent",
        cell,
        &grid::own(["light", "photo"]),
        netlist,
    );
    for stem in circuit.resting_nets() {
        process.guess(array, &stem, netlist);
    }
}
