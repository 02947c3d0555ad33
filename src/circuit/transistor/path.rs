//! The pixel's path from the photoreceptor to the pooled currents: its biases, clocks and wiring.

use super::bias::{Diode, LEVEL, Line};
use super::cells::{Branch, Cells, Ota, SOURCES, Sheet};
use super::levels::Levels;
use super::{Biases, pixel};
use crate::circuit::grid::{self, Wire};
use crate::circuit::{Block, Builder, Number, Source, Subcircuit, stages};
use crate::design::{Array, Bank, Filter, Stage};
use crate::progress::check_interrupt;
use crate::spec::Boundary;
use crate::{Chip, Result};

// Currents for a frame of 1 ms or more; a shorter frame raises them in proportion. Each makes its
// stage's lag about a tenth of a frame. A lag that all filters share does not change the velocity.
const WHITE: f64 = 2e-9;
const RETINA: f64 = 0.4e-9;
const LOAD: f64 = 0.25e-9;
const RECTIFIER: f64 = 3e-9;
const VERTICAL: f64 = 50e-12;
const LEVEL_AMPERES: f64 = 10e-9;
/// The squarer's bias over the rectifier's. Its logarithm is the headroom of the squarer's sink.
const SQUARE_RATIO: f64 = 24.0;
/// The most current in a diffusor's replica, which must stay in weak inversion.
const MOST_LATERAL: f64 = 20e-9;
/// The most that a short frame raises currents by, for the same reason.
const MOST_HASTE: f64 = 30.0;

/// How many beats `hold` takes to rise. The current that its slope drives through the switches'
/// gates is sampled as an offset: under 0.5 mV at a squarer with this, and 3 to 9 mV at 0.2 beats.
const RAMP: f64 = 1.5;

/// Newton's method never finds the squarers' operating point unaided, so go straight to gmin stepping.
pub(crate) const SEARCH_OPTION: &str = ".options noopiter";

/// Fails if the path cannot be built.
pub(crate) fn check(chip: &Chip) -> Result<()> {
    let retina = &chip.banks()[0].retina;
    let ideal_only = [
        ("retina.horizontal_leak", retina.horizontal_leak),
        ("retina.photoreceptor_tau", retina.photoreceptor_tau),
        ("retina.horizontal_tau", retina.horizontal_tau),
        ("retina.gain_tau", retina.gain_tau.unwrap_or(0.0)),
    ];
    if let Some((key, _)) = ideal_only.into_iter().find(|(_, value)| *value > 0.0) {
        let cause = "a retina with a leak or a time constant is built only in ideal components";
        let error = chip.spec().document().error_at(key, cause);
        return Err(error.with_help("use circuit.cell = \"gm\", or --scope bank"));
    }
    let Some(bank) = chip
        .banks()
        .iter()
        .find(|it| it.retina.horizontal.is_none())
    else {
        return Ok(());
    };
    let section = if bank.suffix.is_empty() {
        "retina"
    } else {
        "coarse"
    };
    let cause = "in transistors the retina needs its horizontal cells: they remove the receptors' \
                 resting voltage, which moves with the light";
    Err(chip.process_error(&format!("{section}.horizontal"), cause))
}

/// What the nets that carry a filter's pooled current start with, such as `i045`.
pub(crate) fn pooled(filter: &Filter) -> String {
    format!("i{}", filter.name)
}

pub(crate) struct Path<'a> {
    chip: &'a Chip,
    cells: &'a Cells,
    /// What currents are multiplied by, and times divided by.
    haste: f64,
}

impl<'a> Path<'a> {
    pub fn new(chip: &'a Chip, cells: &'a Cells) -> Self {
        let haste = (1e-3 / chip.circuit().frame.0).clamp(1.0, MOST_HASTE);
        Self { chip, cells, haste }
    }

    /// The time that its lags and clock edges are fractions of.
    pub fn beat(&self) -> f64 {
        1e-3 / self.haste
    }

    /// That of the spec's `[light]`; without one, whatever keeps the receptors fast.
    pub fn white_current(&self) -> f64 {
        self.chip
            .receptor()
            .map_or(WHITE * self.haste, |it| it.white)
    }

    /// Vs, in an OTA's gm Vs tanh(v / Vs).
    fn saturation(&self) -> f64 {
        1.0 / self.cells.kit.ota.gm_per_ampere
    }

    /// The gain before a bank's squarers.
    pub fn gain(&self, bank: &Bank) -> f64 {
        Levels::of(self.chip, bank, self.saturation()).amplifier
    }

    /// The gm of the OTA that cancels, over that of the one that amplifies. Less makes the held
    /// voltages' errors count for less, but must still cover the offsets; a reference sheet takes
    /// the retina's away.
    pub fn cancel_fraction(bank: &Bank) -> f64 {
        bank.reference().map_or(1.0, |_| 0.5)
    }

    /// A squarer's nominal output for 1 V² at its amplifier's input.
    pub fn amperes_per_square_volt(&self, bank: &Bank) -> f64 {
        let full = pixel::OUTPUT_UNITS as f64 * RECTIFIER * self.haste / SQUARE_RATIO;
        full * (self.gain(bank) / self.saturation()).powi(2)
    }

    /// What a pixel draws besides its OTAs' tails, for a grey scene of the designed swing: the
    /// photocurrent, and in each squarer two copies of a third of the rectifier's bias.
    pub fn signal_current(&self) -> f64 {
        let squarers = self.chip.filters().count() as f64;
        self.white_current() / 2.0 + self.haste * squarers * 2.0 * RECTIFIER / 3.0
    }

    /// Every bias but the banks' own.
    pub fn lines(&self) -> Vec<Line> {
        let line = |net: &str, amperes: f64, diode| Line {
            net: net.into(),
            amperes: amperes * self.haste,
            diode,
        };
        let mut lines = vec![
            line("b_retina", RETINA, Diode::Tail),
            line("b_load", LOAD, Diode::Tail),
            line("b_rectifier", RECTIFIER, Diode::Tail),
            line("b_square", RECTIFIER * SQUARE_RATIO, Diode::Translinear),
        ];
        for bank in self.chip.banks() {
            let levels = Levels::of(self.chip, bank, self.saturation());
            let mut add = |name, amperes| lines.push(line(&own(name, bank), amperes, Diode::Tail));
            add("b_bipolar", RETINA * levels.retina);
            add("b_gain", LOAD * levels.amplifier);
            if self.chip.has_zeroing_circuit() {
                add(
                    "b_cancel",
                    LOAD * levels.amplifier * Self::cancel_fraction(bank),
                );
            }
        }
        let retinal = (1..).zip(self.retinal_gammas());
        lines.extend(
            retinal.map(|(n, gamma)| line(&format!("b_retina{n}"), RETINA * gamma, Diode::Tail)),
        );
        if let Some(widest) = self.pooling_gammas().into_iter().reduce(f64::max) {
            let vertical = VERTICAL.min(MOST_LATERAL / widest / self.haste);
            lines.push(Line::tail(LEVEL, LEVEL_AMPERES));
            lines.push(line("b_pool", vertical, Diode::Diffusor));
            let lateral =
                |(n, gamma)| line(&format!("b_pool{n}"), vertical * gamma, Diode::Diffusor);
            lines.extend((1..).zip(self.pooling_gammas()).map(lateral));
        }
        lines
    }

    fn retinal_gammas(&self) -> Vec<f64> {
        let retinas = self.chip.banks().iter().map(|bank| &bank.retina);
        distinct(retinas.flat_map(|it| it.photoreceptors.iter().chain(&it.horizontal)))
    }

    fn pooling_gammas(&self) -> Vec<f64> {
        distinct(self.chip.banks().iter().flat_map(|bank| &bank.pooling))
    }

    /// The time from one auto-zero to the next, and how much of it `hold` is low for.
    pub fn zero_cycle(&self) -> [f64; 2] {
        let frame = self.chip.circuit().frame.0;
        let settling = |filter: &Filter| filter.tau * filter.tuning().dc_gain * frame;
        let blind = 8.0 * self.chip.filters().map(settling).fold(0.0, f64::max) + 2.0 * self.beat();
        let period = self.chip.process().zero_period;
        let period = period.map_or((32.0 * frame).max(0.25), |period| period.0);
        [period.max(2.0 * blind), blind]
    }

    /// The time from the end of an auto-zero until the array sees.
    pub fn opening(&self) -> f64 {
        (RAMP + 0.1) * self.beat()
    }

    /// The first auto-zero ends at the time `start`. `hold` rises slowly, so that the loop absorbs
    /// the switch's channel charge, and then `see` rises. An AC analysis has `see` high.
    pub fn add_clocks(&self, supply: f64, start: f64, top: &mut Block) {
        top.comment("The auto-zero's clocks");
        let ([period, blind], beat) = (self.zero_cycle(), self.beat());
        for (net, dc, wait, rise) in [
            ("hold", 0.0, 0.02, RAMP),
            ("see", supply, RAMP + 0.05, 0.05),
        ] {
            let high = period - blind - (wait + rise) * beat;
            let times = [start + wait * beat, rise * beat, 0.05 * beat, high, period];
            let pulse = Source::Pulse {
                dc,
                high: supply,
                times,
            };
            let is_zeroed = self.chip.has_zeroing_circuit();
            top.hold(net, "0", if is_zeroed { pulse } else { Source::dc(supply) });
        }
    }

    /// Places every transistor of the array.
    pub fn write(&self, biases: &Biases, netlist: &mut Builder) -> Result<()> {
        let (chip, array, cells) = (self.chip, self.chip.array(), self.cells);
        self.define(netlist);
        netlist.top.comment("The photoreceptors");
        let (receptor, wiring) = (pixel::receptor(cells), grid::own(["photo"]));
        grid::place(array, "receptor_photo", receptor, &wiring, netlist);
        for stage in chip.stages() {
            check_interrupt()?;
            match stage {
                Stage::Retina(bank) => self.write_retina(bank, netlist),
                Stage::Lattice(bank, filter) => {
                    let nets = [&*stages::bank_input(bank), &grid::prefix(filter)];
                    biases
                        .sheet(chip, bank, filter)
                        .write(cells, array, nets, netlist);
                }
                // No transistors correct the reference for the lattice: it is used as it is.
                Stage::Target(..) => {}
                // Only currents of one sign can be pooled, so each energy is, and never a sum.
                Stage::Energy(bank, filter) => {
                    let minus = bank.reference().map(grid::prefix);
                    let inputs = (&*grid::prefix(filter), minus.as_deref());
                    self.write_channel(bank, &filter.name, inputs, &bank.pooling, array, netlist);
                }
                // These are behavioural.
                Stage::Published(_) | Stage::Null(..) => {}
            }
        }
        Ok(())
    }

    /// Defines the cells of the path.
    pub fn define(&self, netlist: &mut Builder) {
        let cells = self.cells;
        cells.define(Ota::Matched, netlist);
        netlist.define(pixel::receptor(cells));
        netlist.define(pixel::bipolar(cells));
        netlist.define(self.amplifier());
        netlist.define(pixel::squarer(cells));
        let sheets = self.chip.banks().iter().map(|it| it.pooling.len()).max();
        if sheets > Some(0) {
            netlist.define(pixel::diffusor(cells, self.chip.array().axes()));
        }
        if sheets > Some(1) {
            netlist.define(pixel::relay(cells));
        }
    }

    fn amplifier(&self) -> Subcircuit {
        if self.chip.has_zeroing_circuit() {
            return pixel::zeroing_amplifier(self.cells);
        }
        pixel::plain_amplifier(self.cells)
    }

    fn write_retina(&self, bank: &Bank, netlist: &mut Builder) {
        let (array, suffix) = (self.chip.array(), bank.suffix);
        let mut photo = "photo".to_owned();
        for (number, &gamma) in (1..).zip(&bank.retina.photoreceptors) {
            let next = format!("cone{number}{suffix}");
            self.retinal_sheet(gamma)
                .write(self.cells, array, [&photo, &next], netlist);
            photo = next;
        }
        let surround = bank.retina.horizontal.map(|gamma| {
            let next = format!("horizontal{suffix}");
            self.retinal_sheet(gamma)
                .write(self.cells, array, [&photo, &next], netlist);
            next
        });
        netlist
            .top
            .comment("The retina's output; a receptor's voltage falls with light");
        let out = stages::bank_input(bank);
        let wiring = vec![
            ("p", surround.map_or(Wire::shared("cm"), Wire::own)),
            ("n", Wire::own(photo)),
            ("out", Wire::own(&out)),
            ("b_gain", Wire::shared(own("b_bipolar", bank))),
            ("b_load", Wire::shared("b_retina")),
        ];
        let cell = pixel::bipolar(self.cells);
        grid::place(array, &out, cell, &wiring, netlist);
    }

    fn retinal_sheet(&self, gamma: f64) -> Sheet {
        let number = number_of(gamma, &self.retinal_gammas());
        let branch = |&source: &&'static str| Branch {
            source,
            bias: match source {
                "in" => "b_retina".into(),
                _ => format!("b_retina{number}"),
            },
            is_negative: false,
        };
        Sheet {
            name: format!("retina{number}"),
            description: format!("A node of a retinal sheet with gamma = {}", Number(gamma)),
            ota: Ota::Matched,
            boundary: Boundary::Mirror,
            capacitance: None,
            branches: SOURCES[..=2 * self.chip.array().axes()]
                .iter()
                .map(branch)
                .collect(),
        }
    }

    /// Amplifies, squares and pools `plus_X_Y`, less `minus_X_Y` or the common mode, into the
    /// current that `iNAME_X_Y` draws.
    pub fn write_channel(
        &self,
        bank: &Bank,
        name: &str,
        (plus, minus): (&str, Option<&str>),
        pooling: &[f64],
        array: &Array,
        netlist: &mut Builder,
    ) {
        let node = |sheet: usize| {
            if sheet < pooling.len() {
                format!("pool{}_{name}", sheet + 1)
            } else {
                format!("i{name}")
            }
        };
        let (out, common_mode) = (format!("y{name}"), Wire::shared("cm"));
        let is_zeroed = self.chip.has_zeroing_circuit();
        let rest = if is_zeroed {
            Wire::own(format!("rest{name}"))
        } else {
            common_mode.clone()
        };
        let mut amplifier = vec![
            ("p", Wire::own(plus)),
            ("n", minus.map_or(common_mode, Wire::own)),
            ("out", Wire::own(&out)),
            ("rest", rest.clone()),
            ("b_gain", Wire::shared(own("b_gain", bank))),
        ];
        amplifier.extend(is_zeroed.then(|| ("b_cancel", Wire::shared(own("b_cancel", bank)))));
        let squarer = vec![
            ("p", Wire::own(&out)),
            ("n", rest),
            ("out", Wire::own(node(0))),
        ];
        let channel = [
            (out.clone(), netlist.define(self.amplifier()), amplifier),
            (
                format!("squarer_{out}"),
                netlist.define(pixel::squarer(self.cells)),
                squarer,
            ),
        ];
        let top = &mut netlist.top;
        top.comment(format!("The amplifiers, squarers and pooling of {name}"));
        for pixel in grid::pixels(array) {
            for (stem, cell, wiring) in &channel {
                grid::place_at(array, pixel, (stem, cell), wiring, &[], top);
            }
        }
        for (sheet, &gamma) in (1..).zip(pooling) {
            if sheet == pooling.len() {
                self.write_diffusors(gamma, [&node(sheet - 1), &node(sheet)], array, netlist);
                break;
            }
            let drain = format!("relay{sheet}_{name}");
            self.write_diffusors(gamma, [&node(sheet - 1), &drain], array, netlist);
            let wiring = vec![("in", Wire::own(&drain)), ("out", Wire::own(node(sheet)))];
            let (stem, relay) = (format!("relay_{drain}"), pixel::relay(self.cells));
            grid::place(array, &stem, relay, &wiring, netlist);
        }
    }

    fn write_diffusors(
        &self,
        gamma: f64,
        [node, drain]: [&str; 2],
        array: &Array,
        netlist: &mut Builder,
    ) {
        let lateral = format!("b_pool{}", number_of(gamma, &self.pooling_gammas()));
        let mut wiring = vec![
            ("node", Wire::own(node)),
            ("out", Wire::own(drain)),
            ("b_vertical", Wire::shared("b_pool")),
            ("b_lateral", Wire::shared(lateral)),
        ];
        wiring.extend(grid::onward_sides(array, node));
        let cell = pixel::diffusor(self.cells, array.axes());
        grid::place(array, node, cell, &wiring, netlist);
    }
}

/// A bias line of which each bank has its own.
fn own(name: &str, bank: &Bank) -> String {
    format!("{name}{}", bank.suffix)
}

pub(super) fn distinct<'a>(values: impl Iterator<Item = &'a f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.copied().collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// The place of `gamma` among the sorted `gammas`, from 1.
pub(super) fn number_of(gamma: f64, gammas: &[f64]) -> usize {
    gammas.partition_point(|&other| other <= gamma)
}
