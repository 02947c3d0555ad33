//! The part of a datasheet that only a scanned chip has.

use rayon::prelude::*;
use serde::Serialize;

use super::blocks::{Block, blocks};
use super::proof::Proof;
use super::reach::{Reach, reach};
use super::small_signal::{self, OperatingPoint};
use super::{bench, extract};
use crate::circuit::transistor::scanned::bench::{RESET, scan_time};
use crate::circuit::transistor::{Conditions, Process};
use crate::design::PixelModel;
use crate::design::mismatch::Mismatch;
use crate::design::scanned::PEDESTAL_VOLTS;
use crate::engine::EngineKind;
use crate::progress::Progress;
use crate::silicon::{CellModel, mismatched};
use crate::spec::units::{Lux, Seconds, SquareMetres, Volts, Watts};
use crate::{Chip, Result, Spec, Warning};

/// A squarer's input may drift this far between two auto-zeros before it is warned of, in volts.
const NOTABLE_DRIFT: f64 = 0.01;
/// The same for a figure in the spec, as a fraction of the extracted one.
const NOTABLE_CHANGE: f64 = 0.1;

/// The pixel's cells on the chip's own biases, matched, under one set of conditions.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct PixelOperating {
    /// The conditions, in words.
    pub conditions: String,
    /// The filters' tuned speed, over that at the typical conditions. A reading is divided by it.
    pub speed: f64,
    /// The gain of the amplifier before a squarer.
    pub gain: f64,
    /// How far an output falls in a frame with no signal.
    pub pedestal: Volts,
    /// How far a squarer's input drifts between two auto-zeros.
    pub drift: Volts,
    /// The illuminance at which white gives the dark current.
    pub dark: Lux,
}

/// A scanned chip as a whole.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct ChipSheet {
    /// Its power and area, block by block.
    pub blocks: Vec<Block>,
    /// Their sum.
    pub power: Watts,
    /// Likewise.
    pub area: SquareMetres,
    /// From one auto-zero to the next.
    pub zero_period: Seconds,
    /// How much of that gives no flow.
    pub blind_time: Seconds,
    /// The fraction of the time that is lost, the integrators' resets included.
    pub blind_fraction: f64,
    /// How long a scan takes.
    pub scan_time: Seconds,
    /// The speeds and the light that it reads, with the figures that were extracted.
    pub reach: Reach,
    /// The pixel under each set of conditions.
    pub conditions: Vec<PixelOperating>,
    /// At the typical conditions.
    pub operating_points: Vec<OperatingPoint>,
    /// At the input of a squarer: hertz, and volts a root hertz. The photodiode's own shot noise
    /// is not in it.
    pub noise_spectrum: Vec<[f64; 2]>,
    /// Hertz, and the supply's ripple over that at a squarer's input in dB, in a mismatched chip.
    pub supply_rejection: Vec<[f64; 2]>,
    /// Whole chips through their pins, if any were asked for.
    pub proof: Option<Proof>,
}

/// The chip with these figures in place of its own.
pub(in crate::silicon) fn with_figures(chip: &Chip, cell: &CellModel) -> Result<Chip> {
    let set = |spec: Spec, (key, value)| spec.with(&format!("mismatch.{key}={value}"));
    Chip::resolve(cell.keys().try_fold(chip.spec().clone(), set)?)
}

/// Says so if the spec's own figures, which `flow` and `yield` use, are not its circuit's.
pub(in crate::silicon) fn stale_figures(chip: &Chip, cell: &CellModel) -> Result<Option<Warning>> {
    let Some((own, found)) = chip.mismatch().zip(with_figures(chip, cell)?.mismatch()) else {
        return Ok(None);
    };
    let figures = |it: Mismatch| {
        let of_bank = [
            ("gm", it.gm),
            ("offset", it.offset),
            ("noise", it.noise),
            ("residue", it.residue),
        ];
        // A droop of microvolts a second is at the simulator's tolerance.
        of_bank
            .into_iter()
            .chain(it.pixel.keys())
            .filter(|it| it.0 != "droop")
    };
    let pairs = figures(own).zip(figures(found));
    let stale =
        pairs.filter(|((_, own), (_, found))| (own - found).abs() > NOTABLE_CHANGE * found.abs());
    let keys: Vec<&str> = stale.map(|((key, _), _)| key).collect();
    let message = format!(
        "the spec's [mismatch] is not this circuit's, in {}",
        keys.join(", ")
    );
    let help = "replace that section by the mismatch.toml that `kinetina handover` writes";
    Ok((!keys.is_empty()).then(|| Warning::new(message, help)))
}

/// `sweep` has each set of conditions with its label, the typical one first.
pub(in crate::silicon) fn chip_sheet(
    chip: &Chip,
    cell: &CellModel,
    sweep: Vec<(String, Conditions)>,
    proof: Option<Proof>,
) -> Result<ChipSheet> {
    let (pixel, frame) = (chip.require_pixel()?, chip.circuit().frame);
    let small = small_signal::measure(chip, &mismatched(chip, sweep[0].1.clone(), 1)?)?;
    let noise_spectrum =
        small_signal::noise_spectrum(chip, &Process::open(chip, sweep[0].1.clone())?)?;
    let progress = Progress::new("simulating the pixel", Some(sweep.len()));
    let operate = |(label, conditions)| {
        let cells = bench::measure(
            chip,
            &Process::open(chip, conditions)?,
            (EngineKind::Ngspice, 1),
        )?;
        let found: PixelModel = extract::means(chip, &cells, cell.saturation.0)?;
        let lux = chip.photometry().map_or(1000.0, |it| it.illuminance.0);
        progress.step()?;
        Ok(PixelOperating {
            conditions: label,
            speed: found.speed / cell.pixel.unwrap_or_default().speed,
            gain: cells.channels[0].gain,
            pedestal: Volts(found.scanner_gain * PEDESTAL_VOLTS),
            drift: Volts(found.droop * pixel.zero_period as f64 * frame.0),
            dark: Lux(lux * cells.dark_amperes / chip.lit_receptor().white),
        })
    };
    let blocks = blocks(chip, &chip.kit()?)?;
    let blind = pixel.blind_frames() as f64 / pixel.zero_period as f64;
    Ok(ChipSheet {
        power: Watts(blocks.iter().map(|it| it.power.0).sum()),
        area: SquareMetres(blocks.iter().map(|it| it.area.0).sum()),
        blocks,
        zero_period: frame * pixel.zero_period as f64,
        blind_time: frame * pixel.blind_frames() as f64,
        blind_fraction: 1.0 - (1.0 - blind) * (1.0 - RESET),
        scan_time: scan_time(chip),
        conditions: sweep.into_par_iter().map(operate).collect::<Result<_>>()?,
        reach: reach(&with_figures(chip, cell)?)?,
        operating_points: small.points,
        noise_spectrum,
        supply_rejection: small.rejection,
        proof,
    })
}

impl ChipSheet {
    /// Whether it covers the spec's `[range]`, and its proof holds.
    pub fn pass(&self) -> bool {
        self.reach.demands.iter().all(|it| it.pass) && self.proof.as_ref().is_none_or(|it| it.pass)
    }

    pub(in crate::silicon) fn warnings(&self, chip: &Chip) -> Vec<Warning> {
        let worst = |figure: &dyn Fn(&PixelOperating) -> f64| {
            self.conditions
                .iter()
                .max_by(|a, b| figure(a).total_cmp(&figure(b)))
        };
        let off_speed = worst(&|it| (it.speed - 1.0).abs())
            .filter(|it| (it.speed - 1.0).abs() > self.reach.limit / 2.0);
        let drifting = worst(&|it| it.drift.0.abs()).filter(|it| it.drift.0.abs() > NOTABLE_DRIFT);
        let dimmest = chip
            .range()
            .illuminance
            .map(|ends| ends[0])
            .or(chip.photometry().map(|it| it.illuminance));
        let dark =
            worst(&|it| it.dark.0).filter(|it| dimmest.is_some_and(|lux| it.dark.0 > lux.0 / 2.0));
        let warnings = [
            off_speed.map(|it| {
                Warning::new(
                    format!(
                        "the tuned speed is {:+.0}% from the typical one at {}",
                        100.0 * (it.speed - 1.0),
                        it.conditions
                    ),
                    "trim the current into `tune` there, on a texture of known speed",
                )
            }),
            drifting.map(|it| {
                Warning::new(
                    format!(
                        "a squarer's input drifts by {} between auto-zeros at {}",
                        it.drift, it.conditions
                    ),
                    "shorten process.zero_period, or keep the chip cool",
                )
            }),
            dark.map(|it| {
                Warning::new(
                    format!(
                        "the dark current is that of {} at {}",
                        it.dark, it.conditions
                    ),
                    "the least light rises with it: keep the chip cool, or lower optics.f_number",
                )
            }),
        ];
        warnings.into_iter().flatten().collect()
    }
}
