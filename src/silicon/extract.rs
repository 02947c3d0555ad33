//! The cell in a few numbers, with which the behavioural sensor stands in for its transistors.

use serde::{Deserialize, Serialize};

use super::{cache, calibrate, channel, measure, simulator, typical};
use crate::circuit::transistor::path::Path;
use crate::circuit::{Biases, Builder, Name, Scope, bench, grid};
use crate::design::PixelModel;
use crate::engine::{Analysis, EngineKind};
use crate::sensor::bank_inputs;
use crate::sensor::imperfect::node_voltages;
use crate::spec::units::{Fraction, Seconds, Volts};
use crate::spec::{Cell, keys};
use crate::stimulus::{Kind, Stimulus};
use crate::{Chip, Plane, Result};

/// A kit's cell at the typical corner and 27 °C. Spreads are one standard deviation, and all but
/// `lag` are keys of `[mismatch]`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CellModel {
    /// The spread of an OTA's transconductance.
    pub gm: Fraction,
    /// The spread of an OTA's input offset.
    pub offset: Volts,
    /// Vs, in an OTA's current gm Vs tanh(v / Vs).
    pub saturation: Volts,
    /// The rms noise at a filter's output.
    pub noise: Volts,
    /// What auto-zero leaves at an amplifier's input, with its drift and the noise that it samples.
    pub residue: Volts,
    /// The spread of the gain from a filter's output to its squarer's.
    pub squarer: Fraction,
    /// The time from a step at a filter's output to 90% of the pooled current.
    pub lag: Seconds,
    /// The figures of a scanned chip's other stages.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pixel: Option<PixelModel>,
}

impl CellModel {
    /// Its keys of `[mismatch]`, with their values as TOML. The kit's pixel has auto-zero.
    pub(crate) fn keys(&self) -> impl Iterator<Item = (&str, String)> {
        let figures = [
            ("gm", self.gm.0),
            ("offset", self.offset.0),
            ("saturation", self.saturation.0),
            ("noise", self.noise.0),
            ("residue", self.residue.0),
            ("squarer", self.squarer.0),
        ];
        let pixel = self.pixel.iter().flat_map(PixelModel::keys);
        // A schematic has no wiring, and says nothing of a layout's.
        let pixel = pixel.filter(|&(key, _)| key != "feedback_wiring");
        let figures = figures.into_iter().chain(pixel);
        let figures = figures.map(|(key, value)| (key, format!("{value:.3e}")));
        figures.chain([("auto_zero", "true".into())])
    }

    /// A `[mismatch]` section that makes the behavioural sensor use this cell.
    pub fn to_toml(&self) -> String {
        let lines = self.keys().map(|(key, value)| format!("{key} = {value}\n"));
        format!("[mismatch]\n{}", lines.collect::<String>())
    }
}

/// Measures a chip's cell in ngspice, or reads the result from the cache.
pub fn extract(chip: &Chip) -> Result<CellModel> {
    if chip.is_scanned() {
        return super::scanned::extract::extract(chip);
    }
    let chip = &chip.with_mismatch(None)?;
    let biases = calibrate::biases(chip)?;
    let process = typical(chip)?;
    let path = Path::new(chip, &process.cells);
    let inputs = format!(
        "{:?}",
        (
            &biases,
            &process.kit,
            &process.conditions,
            chip.banks(),
            chip.circuit(),
            path.lines(),
            path.zero_cycle(),
            path.opening()
        )
    );
    cache::remember("cell", (EngineKind::Ngspice, &process), &inputs, || {
        let matched = measure::measure(chip, &process, &biases)?;
        let spread = measure::spread(chip, &process.conditions, &biases)?;
        let channel = channel::measure(chip, &process.conditions)?;
        Ok(CellModel {
            gm: Fraction(spread.gm),
            offset: Volts(spread.offset),
            saturation: Volts(matched.saturation),
            noise: Volts(matched.noise),
            residue: Volts(channel.residue.hypot(matched.noise)),
            squarer: Fraction(channel.spread),
            lag: Seconds(channel::lag(chip, &process)?),
            pixel: None,
        })
    })
}

/// The rms difference between the first filter in matched transistors and in the behavioural model
/// with this `saturation`, over its rms output, on a sliding texture of the chip's swing.
pub(super) fn model_error(chip: &Chip, biases: &Biases, saturation: Option<Volts>) -> Result<f64> {
    const FRAMES: usize = 10;
    let side = if chip.array().is_line { 24 } else { 5 };
    let chip = chip.with_mismatch(None)?.resized(side, side)?;
    let chip = chip.with(keys::circuit::CELL, Cell::Ota)?;
    let array = *chip.array();
    let scene = Stimulus::new(Kind::Texture).seen_by(&array).frames(FRAMES);
    let mut inputs = bank_inputs(&chip, &scene.scene()?.frames())?
        .signals
        .swap_remove(0);
    // A blank first frame shows the resting voltages, which auto-zero would remove.
    inputs.insert(0, Plane::new(array.columns, array.rows));
    let saturating = saturation.map(|volts| chip.with(keys::mismatch::SATURATION, volts));
    let chip = saturating.transpose()?.unwrap_or(chip);

    let (process, bank) = (typical(&chip)?, &chip.banks()[0]);
    let filter = &bank.filters()[0];
    let prefix = grid::prefix(filter);
    let mut netlist = Builder::new("kinetina: a filter on a sliding texture");
    process.supply(&biases.lines(), &mut netlist);
    let sheet = biases.sheet(&chip, bank, filter);
    process.place(&sheet, &array, ["in", &prefix], &mut netlist);
    bench::drive_frames(&chip, Scope::Bank, &inputs, &mut netlist)?;
    bench::transient(&chip, inputs.len(), 8, &mut netlist);
    bench::save(&chip, &[&prefix], &mut netlist);
    let results = simulator::run(&chip, &simulator::finish(&process, netlist)?)?;

    let modelled = node_voltages(&chip, filter, &inputs)?;
    let times: Vec<f64> = (0..inputs.len())
        .map(|n| n as f64 * chip.circuit().frame.0)
        .collect();
    let (mut difference, mut signal) = (0.0, 0.0);
    for (x, y) in grid::pixels(&array) {
        let volts = results
            .plot(Analysis::Tran)?
            .sample(&Name::at(&*prefix, x, y).to_string(), &times)?;
        for (simulated, model) in volts.iter().map(|now| now - volts[0]).zip(&modelled) {
            difference += (simulated - f64::from(model[(x, y)])).powi(2);
            signal += simulated.powi(2);
        }
    }
    Ok((difference / signal).sqrt())
}
