//! The files that layout and system simulation start from.

use std::fmt;
use std::path::Path as FilePath;

use serde::Serialize;

use super::{calibrate, extract, scanned, typical, verilog};
use crate::circuit::transistor::bias::{self, Line, UNITS};
use crate::circuit::transistor::cells::Cells;
use crate::circuit::transistor::path::{self, Path};
use crate::circuit::transistor::scanned::{Circuit, bench::check_scan};
use crate::circuit::transistor::{Models, Process, select};
use crate::circuit::{self, Biases, Builder, Device, Netlist, Scope, Subcircuit};
use crate::design::kit::Kit;
use crate::progress::check_interrupt;
use crate::spec::units::{Amperes, Seconds};
use crate::table::write_table;
use crate::{Chip, Error, Output, Result};

/// The name of the top-level subcircuit.
pub(super) const TOP: &str = "sensor";
/// The most devices in a flat netlist, which is then about 400 MB of text.
const MAX_DEVICES: usize = 1_500_000;

/// A chip from its photodiodes to its output pins, as files.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Handover {
    /// The name of the top-level subcircuit.
    pub subcircuit: String,
    /// Its pins in order, each with what it takes.
    pub pins: Vec<[String; 2]>,
    /// How many transistors it has, with an OTA of the user's counted as one.
    pub transistors: usize,
    #[serde(skip)]
    files: Vec<(String, String)>,
}

impl Handover {
    /// The name and the text of each file: `sensor.spice`, `sensor_flat.spice`, `supplies.spice`,
    /// `cells.va`, `mismatch.toml`, and the symbols and schematics in `xschem`.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files
            .iter()
            .map(|(name, text)| (name.as_str(), text.as_str()))
    }

    /// Stages its files in `folder`.
    pub fn write(&self, folder: impl AsRef<FilePath>, output: &mut Output) -> Result<()> {
        let mut files = self.files();
        files.try_for_each(|(name, text)| output.write(folder.as_ref().join(name), text))
    }
}

/// Calibrates a chip and writes it out whole, with nothing behavioural in it.
pub fn handover(chip: &Chip) -> Result<Handover> {
    circuit::check(chip, Scope::Chip)?;
    path::check(chip)?;
    let (biases, process) = (calibrate::biases(chip)?, typical(chip)?);
    let per_pixel = super::budget::with_biases(chip, &process.kit, &biases)?.transistors;
    check_size(per_pixel, chip.array().pixels())?;
    if chip.is_scanned() {
        check_scan(chip)?;
    }

    let mut netlist = Builder::new(title(
        chip,
        &process.kit,
        "from the photodiodes to the pins",
    ));
    let mut supplies = Builder::new(title(
        chip,
        &process.kit,
        "models and sources for the pins of the same names",
    ));
    let pins = write_sensor(chip, &process.cells, &biases, &mut netlist)?;
    match chip.pixel() {
        Some(pixel) => scanned::pins::add_sources(chip, pixel, &process, &mut supplies),
        None => add_sources(chip, &process, &biases, &mut supplies),
    }
    process.add_models_of(Models::Linked, netlist.sizes(), &mut supplies);
    let names: Vec<&str> = pins.iter().map(|[name, _]| name.as_str()).collect();

    let mut flattened = Subcircuit::new(TOP, &names, "The sensor, with no hierarchy");
    let mut transistors = 0;
    netlist.flatten(&mut |part| {
        transistors += usize::from(!matches!(
            part.device,
            Device::Capacitor(_) | Device::Passive(_)
        ));
        flattened
            .body
            .add(part.name, part.nets, part.device.clone());
    });
    check_interrupt()?;
    let mut flat_netlist = Builder::new(title(chip, &process.kit, "flat"));
    flat_netlist.define(flattened);

    let (netlist, model) = (enclose(netlist, &pins)?, extract(chip)?);
    let files = [
        ("sensor.spice", netlist.to_string()),
        ("sensor_flat.spice", flat_netlist.finish()?.to_string()),
        ("supplies.spice", supplies.finish()?.to_string()),
        ("cells.va", verilog::modules(chip, &model)),
        ("mismatch.toml", model.to_toml()),
    ];
    let drawings = netlist
        .xschem()
        .into_iter()
        .map(|(name, text)| (format!("xschem/{name}"), text));
    let files = files
        .map(|(name, text)| (name.into(), text))
        .into_iter()
        .chain(drawings)
        .collect();
    Ok(Handover {
        subcircuit: TOP.into(),
        pins,
        transistors,
        files,
    })
}

/// Places every device of the chip, and returns its pins.
pub(super) fn write_sensor(
    chip: &Chip,
    cells: &Cells,
    biases: &Biases,
    netlist: &mut Builder,
) -> Result<Vec<[String; 2]>> {
    if let Some(pixel) = chip.pixel() {
        Circuit::new(chip, cells)?.write(netlist)?;
        return Ok(scanned::pins::pins(chip, pixel, &cells.kit));
    }
    let path = Path::new(chip, cells);
    let lines = [biases.lines(), path.lines()].concat();
    bias::add_diodes(&lines, cells, netlist);
    path.write(biases, netlist)?;
    select::write(chip, cells, netlist);
    Ok(pins(chip, &cells.kit, &path, &lines))
}

/// Makes a netlist's top level the subcircuit [`TOP`].
pub(super) fn enclose(mut netlist: Builder, pins: &[[String; 2]]) -> Result<Netlist> {
    let names: Vec<&str> = pins.iter().map(|[name, _]| name.as_str()).collect();
    let legend: String = pins
        .iter()
        .map(|[name, use_]| format!("\n  {name}: {use_}"))
        .collect();
    let description = format!("The sensor. The division that makes velocity is not in it.{legend}");
    let top = Subcircuit::around(std::mem::take(&mut netlist.top), TOP, &names, &description);
    netlist.define(top);
    netlist.finish()
}

fn check_size(per_pixel: usize, pixels: usize) -> Result<()> {
    if per_pixel * pixels <= MAX_DEVICES {
        return Ok(());
    }
    let cause = format!(
        "{pixels} pixels of {per_pixel} transistors are past the limit of {MAX_DEVICES} in all"
    );
    let help = format!(
        "use an array of at most {} pixels; its cells are the same",
        MAX_DEVICES / per_pixel
    );
    Err(Error::input(cause).with_help(help))
}

pub(super) fn title(chip: &Chip, kit: &Kit, what: &str) -> String {
    let (version, name) = (env!("CARGO_PKG_VERSION"), chip.spec().name());
    format!("kinetina {version}: {name} in {}, {what}", kit.name)
}

fn pins(chip: &Chip, kit: &Kit, path: &Path, lines: &[Line]) -> Vec<[String; 2]> {
    let [period, blind] = path.zero_cycle().map(Seconds);
    let (rise, (supply, common_mode)) = (Seconds(path.opening()), chip.rails(kit));
    let mut pins: Vec<[String; 2]> = [
        ("vdd", supply.to_string()),
        ("vss", "0 V".into()),
        ("cm", common_mode.to_string()),
        (
            "hold",
            format!("low for {blind} in every {period}, to auto-zero; it takes {rise} to rise"),
        ),
        ("see", "falls with hold, and rises just after it".into()),
    ]
    .map(|(name, use_)| [name.into(), use_])
    .into();
    let current = |line: &Line| Amperes(UNITS as f64 * line.amperes);
    let bias = |line: &Line| {
        [
            line.net.clone(),
            format!("takes in {} at 27 °C", current(line)),
        ]
    };
    pins.extend(lines.iter().map(bias));
    pins.extend(address_pins(chip));
    let output = |filter| {
        [
            select::output(filter),
            "held at vdd, draws the chosen pixel's pooled energy".into(),
        ]
    };
    pins.extend(chip.filters().map(output));
    pins
}

pub(super) fn address_pins(chip: &Chip) -> Vec<[String; 2]> {
    let mut pins = Vec::new();
    for (axis, count) in [("column", chip.array().columns), ("row", chip.array().rows)] {
        let bits = select::address(axis, count).into_iter().enumerate();
        pins.extend(bits.map(|(bit, pin)| [pin, format!("bit {bit} of the chosen {axis}")]));
    }
    pins
}

/// Sources for every pin but the address.
fn add_sources(chip: &Chip, process: &Process, biases: &Biases, netlist: &mut Builder) {
    let path = Path::new(chip, &process.cells);
    process.add_rails(&mut netlist.top);
    bias::add_sources(&[biases.lines(), path.lines()].concat(), 1.0, netlist);
    path.add_clocks(process.conditions.supply, 0.0, &mut netlist.top);
    netlist.top.comment("A meter on each output");
    for pin in chip.filters().map(select::output) {
        netlist.top.ammeter(&pin, ["vdd", &pin]);
    }
    netlist.preamble(path::SEARCH_OPTION);
}

impl fmt::Display for Handover {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, transistors, pins) = (&self.subcircuit, self.transistors, self.pins.len());
        writeln!(
            f,
            "The subcircuit {name} has {transistors} transistors and {pins} pins.\n"
        )?;
        write_table(f, &["pin", "use"], self.pins.iter().map(|pin| pin.to_vec()))
    }
}
