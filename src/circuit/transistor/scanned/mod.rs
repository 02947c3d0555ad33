//! A scanned chip in transistors, from its photodiodes to its pins. `docs/silicon.md` explains it.

pub(crate) mod bench;
pub(crate) mod cells;
pub(crate) mod generator;
pub(crate) mod scanner;

use super::bias::Line;
use super::cells::{Branch, Cells, Ota, SOURCES, Sheet};
use super::select::inverter;
use super::{Biases, path};
use crate::circuit::grid::{self, Wire};
use crate::circuit::{Block, Builder, Device, Name, Number, Subcircuit};
use crate::design::Filter;
use crate::design::scanned::{INTEGRATOR_FARADS, NOMINAL_PEDESTAL, PEDESTAL_VOLTS, Pixel};
use crate::progress::check_interrupt;
use crate::spec::Boundary;
use crate::{Chip, Result};
use generator::Generator;

/// The charge that the tail of an OTA of the retina, or of an amplifier, carries in a frame. Their
/// shot noise sets it; their lags are under a hundredth of a frame.
const FRAME_COULOMBS: f64 = 60e-12;
/// The clocks, each active when low.
pub(crate) const CLOCKS: [&str; 3] = ["hold", "see", "run"];

/// A part of the pixel, as a datasheet counts it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Receptor,
    Retina,
    Bank,
    Amplifiers,
    Squarers,
    Readers,
}

impl Part {
    pub const ALL: [(Self, &str); 6] = [
        (Self::Receptor, "receptor"),
        (Self::Retina, "retina"),
        (Self::Bank, "bank"),
        (Self::Amplifiers, "amplifiers"),
        (Self::Squarers, "squarers and integrators"),
        (Self::Readers, "source followers"),
    ];
}

/// What the nets at a filter's squarer's input start with, such as `y045`.
pub(crate) fn amplified(filter: &Filter) -> String {
    format!("y{}", filter.name)
}

/// Holds `copy` at the voltage of `original` by an ideal follower, which does not load it.
fn follow(top: &mut Block, copy: Name, original: Name) {
    let nets = [copy.clone(), "0".into(), original, "0".into()];
    top.add(copy, nets, Device::Vcvs(1.0.into()));
}

pub(crate) struct Circuit<'a> {
    pub chip: &'a Chip,
    pub pixel: &'a Pixel,
    pub cells: &'a Cells,
    pub biases: Biases,
    /// The filters that have a place in the bank and an amplifier: all, but in a test structure.
    pub filters: &'a [Filter],
    /// The bias of every tail.
    pub lines: Vec<Line>,
    /// Whether each amplifier has an operating point with its switches open, as no real one has.
    pub has_bleeders: bool,
    /// Whether ideal followers copy the integrators, the decoders and the common mode. The built-in engine then
    /// takes the scanner's short steps without the array, and solves one sheet at a time.
    pub is_isolated: bool,
}

impl<'a> Circuit<'a> {
    pub fn new(chip: &'a Chip, cells: &'a Cells) -> Result<Self> {
        let (pixel, frame) = (chip.require_pixel()?, chip.circuit().frame.0);
        let (biases, unit) = (Biases::estimate(chip, &cells.kit), FRAME_COULOMBS / frame);
        let mut lines = vec![
            Line::tail("b_retina", unit),
            Line::tail("b_limit", unit * pixel.limit),
            Line::tail("b_amplifier", unit),
            Line::tail(
                "b_square",
                INTEGRATOR_FARADS * PEDESTAL_VOLTS / (NOMINAL_PEDESTAL * frame),
            ),
        ];
        let lateral =
            |(number, gamma): (usize, f64)| Line::tail(format!("b_retina{number}"), unit * gamma);
        lines.extend((1..).zip(gammas(chip, pixel)).map(lateral));
        lines.extend(biases.lines());
        Ok(Self {
            chip,
            pixel,
            cells,
            biases,
            filters: chip.banks()[0].filters(),
            lines,
            has_bleeders: false,
            is_isolated: false,
        })
    }

    pub fn generator(&self) -> Result<Generator<'_>> {
        Generator::new(&self.lines, self.chip.array().pixels())
    }

    /// Places every transistor.
    pub fn write(&self, netlist: &mut Builder) -> Result<()> {
        self.write_biases(netlist)?;
        for (part, _) in Part::ALL {
            check_interrupt()?;
            self.write_part(part, netlist);
        }
        scanner::write(self.chip, self.cells, self.is_isolated, netlist);
        Ok(())
    }

    /// The bias generator, and the inverters of the clocks.
    pub fn write_biases(&self, netlist: &mut Builder) -> Result<()> {
        for ota in [Ota::Fast, Ota::Matched] {
            self.cells.define(ota, netlist);
        }
        let generator = netlist.define(self.generator()?.cell(self.cells));
        let inverter = netlist.define(inverter(self.cells));
        let top = &mut netlist.top;
        top.comment("The biases, and the clocks' complements");
        let made = if self.is_isolated { "made_cm" } else { "cm" };
        top.place("biases", &generator, &[("cm", made)]);
        if self.is_isolated {
            follow(top, "cm".into(), made.into());
        }
        for clock in ["hold", "see"] {
            let complement = format!("not_{clock}");
            top.place(
                &complement,
                &inverter,
                &[("in", clock), ("out", &complement)],
            );
        }
        Ok(())
    }

    /// Places one part of every pixel.
    pub fn write_part(&self, part: Part, netlist: &mut Builder) {
        let (chip, array, cells) = (self.chip, self.chip.array(), self.cells);
        let bank = &chip.banks()[0];
        match part {
            Part::Receptor => {
                netlist.top.comment("The photoreceptors");
                let receptor = cells::receptor(cells, self.pixel.photodiode);
                grid::place(array, "receptor", receptor, &grid::own(["photo"]), netlist);
            }
            Part::Retina => self.write_retina(netlist),
            Part::Bank => {
                for filter in self.filters.iter().chain(bank.reference()) {
                    let sheet = self.biases.sheet(chip, bank, filter);
                    sheet.write(cells, array, ["in", &grid::prefix(filter)], netlist);
                }
            }
            Part::Amplifiers => {
                netlist
                    .top
                    .comment("Each filter's difference from the reference, amplified");
                cells.define(Ota::Matched, netlist);
                for filter in self.filters {
                    let nets = ["fref", &grid::prefix(filter), &amplified(filter)];
                    self.place_amplifiers(self.amplifier(), nets, netlist);
                }
            }
            Part::Squarers => {
                netlist.top.comment("The squarers and their integrators");
                for filter in self.filters {
                    let sum = scanner::sum(filter);
                    let wiring = vec![
                        ("in", Wire::own(amplified(filter))),
                        ("sum", Wire::own(&sum)),
                    ];
                    grid::place(array, &sum, cells::squarer(cells), &wiring, netlist);
                }
            }
            Part::Readers => scanner::write_readers(chip, cells, self.is_isolated, netlist),
        }
    }

    /// The one before each squarer.
    pub fn amplifier(&self) -> Subcircuit {
        cells::amplifier(
            self.cells,
            "amplifier",
            [self.pixel.channel_gain, 0.0],
            self.has_bleeders,
        )
    }

    /// It takes from the centre what a horizontal cell loses in its OTAs' output conductance, or it
    /// would pass flicker.
    pub fn retina_amplifier(&self) -> Subcircuit {
        let gamma = self.chip.banks()[0].retina.horizontal.unwrap_or_default();
        let loss = (1.0 + (2 * self.chip.array().axes()) as f64 * gamma) / self.cells.kit.ota.gain;
        cells::amplifier(
            self.cells,
            "retina_amplifier",
            [self.pixel.retina_gain, loss],
            self.has_bleeders,
        )
    }

    pub fn horizontal(&self) -> Sheet {
        self.sheet(
            self.chip.banks()[0].retina.horizontal.unwrap_or_default(),
            false,
        )
    }

    fn place_amplifiers(&self, cell: Subcircuit, nets: [&str; 3], netlist: &mut Builder) {
        let wiring = ["p", "n", "out"]
            .into_iter()
            .zip(nets.map(Wire::own))
            .collect();
        grid::place(self.chip.array(), nets[2], cell, &wiring, netlist);
    }

    fn write_retina(&self, netlist: &mut Builder) {
        let (array, retina) = (self.chip.array(), &self.chip.banks()[0].retina);
        let mut centre = "photo".to_owned();
        for (number, &gamma) in (1..).zip(&retina.photoreceptors) {
            let next = format!("cone{number}");
            self.sheet(gamma, false)
                .write(self.cells, array, [&centre, &next], netlist);
            centre = next;
        }
        self.horizontal()
            .write(self.cells, array, [&centre, "horizontal"], netlist);
        netlist.top.comment("Centre less surround");
        self.place_amplifiers(
            self.retina_amplifier(),
            [&centre, "horizontal", "contrast"],
            netlist,
        );

        let bipolar = &self.pixel.bipolar;
        let net = |index: usize| {
            if index + 1 == bipolar.len() {
                "in".to_owned()
            } else {
                format!("bipolar{}", index + 1)
            }
        };
        let wiring = vec![("in", Wire::own("contrast")), ("out", Wire::own(net(0)))];
        grid::place(
            array,
            "limiter",
            cells::limiter(self.cells),
            &wiring,
            netlist,
        );
        for (index, &gamma) in bipolar.iter().enumerate() {
            let input = index.checked_sub(1).map_or("contrast".into(), net);
            self.sheet(gamma, index == 0)
                .write(self.cells, array, [&input, &net(index)], netlist);
        }
    }

    /// A resistive sheet that follows its input, or that is the limiter's load.
    fn sheet(&self, gamma: f64, is_load: bool) -> Sheet {
        let number = path::number_of(gamma, &gammas(self.chip, self.pixel));
        let branch = |source, bias: String| Branch {
            source,
            bias,
            is_negative: false,
        };
        let (stem, source) = if is_load {
            ("load", "cm")
        } else {
            ("retina", "in")
        };
        let sides = SOURCES[1..=2 * self.chip.array().axes()]
            .iter()
            .filter(|_| gamma > 0.0);
        let sides = sides.map(|&side| branch(side, format!("b_retina{number}")));
        Sheet {
            name: format!("{stem}{number}"),
            description: format!("A node of a retinal sheet with gamma = {}", Number(gamma)),
            ota: Ota::Matched,
            boundary: Boundary::Mirror,
            capacitance: None,
            branches: std::iter::once(branch(source, "b_retina".into()))
                .chain(sides)
                .collect(),
        }
    }

    /// What the nets start with that rest at the common mode.
    pub fn resting_nets(&self) -> Vec<String> {
        let cones = self.chip.banks()[0].retina.photoreceptors.len();
        let mut nets = ["photo", "horizontal", "contrast", "in"]
            .map(String::from)
            .to_vec();
        nets.extend((1..=cones).map(|number| format!("cone{number}")));
        nets.extend((1..self.pixel.bipolar.len()).map(|number| format!("bipolar{number}")));
        nets.extend(
            self.filters
                .iter()
                .chain(self.chip.banks()[0].reference())
                .map(grid::prefix),
        );
        nets.extend(self.filters.iter().map(amplified));
        nets
    }
}

/// Those of all the retina's sheets, each once and in order.
fn gammas(chip: &Chip, pixel: &Pixel) -> Vec<f64> {
    let retina = &chip.banks()[0].retina;
    let all = retina
        .photoreceptors
        .iter()
        .chain(&retina.horizontal)
        .chain(&pixel.bipolar);
    path::distinct(all.filter(|&&gamma| gamma > 0.0))
}
