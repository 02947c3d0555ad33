//! Every bias of the array, and its common mode, from the one current into the pin `tune`.
//!
//! A ladder of mirrors divides that current by 16 at each rung. A bias line takes a whole number of
//! one rung's unit currents into a whole number of diodes, each like the tails that it biases.

use crate::circuit::transistor::bias::Line;
use crate::circuit::transistor::cells::Cells;
use crate::circuit::transistor::drawn::Channel;
use crate::circuit::transistor::pixel::supplied;
use crate::circuit::{Block, Subcircuit};
use crate::design::kit::Size;
use crate::spec::units::Amperes;
use crate::{Error, Result};

/// The current into `tune` at 27 °C.
pub(crate) const TUNE_AMPERES: f64 = 1e-6;
/// How many unit transistors take it, and how many take a unit's current at each later mirror.
const INPUT_UNITS: usize = 16;
const STEP_UNITS: usize = 4;
const RUNGS: usize = 4;
/// The most sources or diodes on one line.
const MOST_UNITS: usize = 32;
/// The rough spread of a source's current and of a diode's, which more units average.
const SPREADS: [f64; 2] = [0.015, 0.04];
/// What one more unit must take off a line's variance to be worth its area.
const UNIT_COST: f64 = 3e-6;
/// How far a line's current may be from the wanted one.
const MOST_ERROR: f64 = 0.05;
/// The current in the replica of a receptor's load. A receptor with as much rests at the common mode.
const RECEPTOR_RUNG: (usize, usize) = (2, 2);
/// One buffer of the common mode serves this many pixels.
const PIXELS_A_BUFFER: usize = 128;

/// How one line is made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Tap {
    rung: usize,
    sources: usize,
    diodes: usize,
}

/// The current in one PMOS of a rung.
fn unit_amperes(rung: usize) -> f64 {
    TUNE_AMPERES / INPUT_UNITS as f64 / (STEP_UNITS as f64).powi(2 * rung as i32 + 1)
}

impl Tap {
    fn amperes(self) -> f64 {
        unit_amperes(self.rung) * self.sources as f64 / self.diodes as f64
    }

    /// The one whose error, of rounding and of mismatch together, is least for its area.
    fn nearest(line: &Line) -> Result<Self> {
        let error = |tap: &Self| (tap.amperes() / line.amperes).ln();
        let cost = |tap: &Self| {
            let spread =
                SPREADS[0].powi(2) / tap.sources as f64 + SPREADS[1].powi(2) / tap.diodes as f64;
            error(tap).powi(2) + spread + UNIT_COST * (tap.sources + tap.diodes) as f64
        };
        let taps = (0..RUNGS * MOST_UNITS * MOST_UNITS).map(|index| Self {
            rung: index / (MOST_UNITS * MOST_UNITS),
            sources: 1 + index / MOST_UNITS % MOST_UNITS,
            diodes: 1 + index % MOST_UNITS,
        });
        let best = taps.min_by(|a, b| cost(a).total_cmp(&cost(b)));
        best.filter(|tap| error(tap).abs() <= MOST_ERROR)
            .ok_or_else(|| {
                let cause = format!(
                    "the bias {} needs {}, which the chip's generator cannot make",
                    line.net,
                    Amperes(line.amperes)
                );
                Error::input(cause).with_help(
                    "the biases rise with circuit.capacitance, and fall with circuit.frame",
                )
            })
    }
}

/// The generator of some lines.
pub(crate) struct Generator<'a> {
    taps: Vec<(&'a Line, Tap)>,
    buffers: usize,
}

impl<'a> Generator<'a> {
    pub fn new(lines: &'a [Line], pixels: usize) -> Result<Self> {
        let tap = |line| Ok((line, Tap::nearest(line)?));
        Ok(Self {
            taps: lines.iter().map(tap).collect::<Result<_>>()?,
            buffers: pixels.div_ceil(PIXELS_A_BUFFER),
        })
    }

    /// Its nets besides the rails: `tune`, then what it makes.
    pub fn nets(&self) -> Vec<&str> {
        let lines = self.taps.iter().map(|(line, _)| line.net.as_str());
        ["tune", "cm", "b_receptor"]
            .into_iter()
            .chain(lines)
            .collect()
    }

    /// All that it draws, the reference included.
    pub fn amperes(&self, cells: &Cells) -> f64 {
        let rung = |rung: usize| (STEP_UNITS + 1) as f64 * unit_amperes(rung);
        let lines = self
            .taps
            .iter()
            .map(|(_, tap)| tap.sources as f64 * unit_amperes(tap.rung));
        let aspect = |[width, length]: Size| width / length;
        let sizes = &cells.kit.sizes;
        let buffer = TUNE_AMPERES / INPUT_UNITS as f64 * aspect(sizes.pair) / aspect(sizes.ladder);
        TUNE_AMPERES + (0..RUNGS).map(rung).chain(lines).sum::<f64>() + self.buffers as f64 * buffer
    }

    pub fn cell(&self, cells: &Cells) -> Subcircuit {
        let description = "The biases and the common mode, from the current into tune";
        let mut cell = supplied("biases", &[], &self.nets(), description);
        let (body, sizes) = (&mut cell.body, &cells.kit.sizes);
        let sources = |body: &mut Block, net: &str, (rung, count): (usize, usize)| {
            for unit in 0..count {
                let nets = [net, &format!("rung{rung}"), "vdd"];
                cells.pmos(body, &format!("{net}_source{unit}"), nets, sizes.ladder);
            }
        };
        let diodes = |body: &mut Block, net: &str, count: usize, size: Size| {
            for unit in 0..count {
                cells.nmos(body, &format!("{net}_diode{unit}"), [net, net, "vss"], size);
            }
        };
        body.comment("The ladder");
        diodes(body, "tune", INPUT_UNITS, sizes.ladder);
        let deepest = self
            .taps
            .iter()
            .map(|(_, tap)| tap.rung)
            .fold(RECEPTOR_RUNG.0, usize::max);
        for rung in 0..=deepest {
            let (net, mut gate) = (format!("rung{rung}"), "tune".to_owned());
            if rung > 0 {
                gate = format!("step{rung}");
                sources(body, &gate, (rung - 1, 1));
                diodes(body, &gate, STEP_UNITS, sizes.ladder);
            }
            cells.nmos(
                body,
                &format!("{net}_sink"),
                [&net, &gate, "vss"],
                sizes.ladder,
            );
            sources(body, &net, (rung, STEP_UNITS));
        }
        for (line, tap) in &self.taps {
            body.comment(format!(
                "{}: {} in each tail",
                line.net,
                Amperes(tap.amperes())
            ));
            sources(body, &line.net, (tap.rung, tap.sources));
            diodes(body, &line.net, tap.diodes, sizes.tail);
        }
        body.comment(
            "The common mode is the voltage of an OTA's own mirror, at which it is balanced",
        );
        cells.nmos(body, "level_sink", ["level", "b_retina", "vss"], sizes.tail);
        for unit in 0..2 {
            cells.pmos(
                body,
                &format!("level_diode{unit}"),
                ["level", "level", "vdd"],
                sizes.matched_mirror,
            );
        }
        for buffer in 0..self.buffers {
            let name = |part: &str| format!("buffer{buffer}_{part}");
            let (mirror, tail) = (name("mirror"), name("tail"));
            let [plus, minus, diode, copy] = ["plus", "minus", "diode", "copy"].map(name);
            let pair = [(&*plus, [&*mirror, "level"]), (&minus, ["cm", "cm"])];
            cells.matched(body, Channel::N, pair, &tail, sizes.driver);
            let load = [(&*diode, [&*mirror, &mirror]), (&copy, ["cm", &mirror])];
            cells.matched(body, Channel::P, load, "vdd", sizes.driver);
            cells.nmos(body, &tail, [&tail, "tune", "vss"], sizes.pair);
        }
        body.comment("A replica of a receptor's load keeps the receptors near the common mode");
        sources(body, "b_receptor", RECEPTOR_RUNG);
        cells.nmos(
            body,
            "replica",
            ["b_receptor", "b_receptor", "cm"],
            sizes.receptor_load,
        );
        cell
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bias_from_a_picoampere_to_sixty_nanoamperes_is_made_within_two_percent() {
        for step in 0..=110 {
            let line = Line::tail("b", 1e-12 * (0.1 * f64::from(step)).exp());
            let made = Tap::nearest(&line).unwrap().amperes();
            assert!((made / line.amperes - 1.0).abs() < 0.02, "{line:?} {made}");
        }
        let error = Tap::nearest(&Line::tail("b_in", 1e-14)).unwrap_err();
        assert!(error.message().contains("b_in needs 10 fA"), "{error}");
    }
}
