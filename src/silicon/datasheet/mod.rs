//! What a chip does over its kit's corners, temperature, supply and capacitor spread.

pub(super) mod text;
mod warnings;

use rayon::prelude::*;
use serde::Serialize;

use super::measure::{self, Measurement};
use super::scanned::sheet::{ChipSheet, chip_sheet, stale_figures};
use super::{
    CellModel, ProofOptions, Trial, TrialOptions, budget, calibrate, channel, extract, prove,
    stencil, trial,
};
use crate::circuit::Biases;
use crate::circuit::transistor::{Conditions, Process, ROOM};
use crate::design::kit::Kit;
use crate::progress::Progress;
use crate::spec::units::{Seconds, SquareMetres, Volts, Watts};
use crate::verdict::Judgement;
use crate::{Chip, Result, Warning, add_new};

/// Unless the spec has a `range.temperature`.
const CELSIUS: [f64; 2] = [-20.0, 85.0];
const SUPPLY_SPREAD: f64 = 0.1;

/// Motion chips that were built: the source, the power a pixel, and a remark on that figure.
const PEERS: [(&str, f64, &str); 2] = [
    ("Harrison 2003", 0.55e-6, "measured"),
    ("Higgins 1999", 50e-6, "measured; an upper bound"),
];

/// How much to simulate.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DatasheetOptions {
    /// The typical conditions alone.
    pub typical_only: bool,
    /// Also simulate mismatched lines from light to energy, which takes minutes.
    pub trial: Option<TrialOptions>,
    /// For a scanned chip, also simulate whole mismatched ones through their pins.
    pub proof: Option<ProofOptions>,
}

/// A chip's figures under one set of conditions, with its biases as calibrated.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Operating {
    /// The kit's corner.
    pub corner: String,
    /// In °C.
    pub temperature: f64,
    /// The supply.
    pub supply: Volts,
    /// Each capacitor over its design.
    pub capacitor: f64,
    /// What all the biases are multiplied by, to trim them to those capacitors.
    pub trim: f64,
    /// Whether the limits apply. They do not to a chip that is yet to be trimmed.
    pub judged: bool,
    /// ΔBx of the first filter, in cycles a pixel.
    pub dbx: f64,
    /// ΔBt, in cycles a frame.
    pub dbt: f64,
    /// v0, in pixels a frame.
    pub v0: f64,
    /// The largest |H - exact| over the DC gain: for every lattice, all k, and up to 2 cycles a frame.
    pub h_error: f64,
    /// The input at which an OTA's current is 3% off a straight line.
    pub linear_range: Volts,
    /// Rms, at a filter's output.
    pub noise: Volts,
    /// One standard deviation at a filter's output, before auto-zero.
    pub offset: Volts,
    /// From a step to 90% of the pooled energy: ln(10) τ H0, and the later stages' typical lag.
    pub latency: Seconds,
    /// Of one pixel.
    pub power: Watts,
}

/// One figure at its worst, and the spec's limit on it.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// Its key under `[limits]`.
    pub name: String,
    /// In volts, seconds, watts or square metres, or as a fraction.
    pub typical: f64,
    /// Over the conditions that are judged.
    pub worst: f64,
    /// Where it is worst.
    pub worst_at: String,
    /// The limit, if the spec has one.
    pub limit: Option<f64>,
    /// Whether the worst figure meets it.
    pub pass: Option<bool>,
}

/// The power of a published motion chip.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Peer {
    /// Its first author and year.
    pub name: String,
    /// Of one pixel.
    pub power: Watts,
    /// How that was found.
    pub basis: String,
}

/// What a chip does in a process. All of it is simulated.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Datasheet {
    /// The kit's name.
    pub kit: String,
    /// Whether every limit among `checks` is met, and a scanned chip covers its `[range]`.
    pub pass: bool,
    /// The figures that `[limits]` can bound.
    pub checks: Vec<Check>,
    /// The spec's limits on the flow, which a datasheet does not judge.
    pub not_judged: Vec<Judgement>,
    /// The typical conditions, and then the others.
    pub conditions: Vec<Operating>,
    /// Of one pixel.
    pub area: SquareMetres,
    /// Whether that is the layout's, and not an estimate from the devices.
    pub laid_out: bool,
    /// In one pixel.
    pub transistors: usize,
    /// The cell as the behavioural sensor can use it.
    pub cell: CellModel,
    /// The cell's `residue` at the highest temperature, where the held voltages leak; none for the
    /// typical conditions, or for a scanned chip.
    pub hot_residue: Option<Volts>,
    /// How far that model is from the transistors on a moving scene, rms over rms.
    pub model_error: f64,
    /// The result of the trial, if one was asked for.
    pub trial: Option<Trial>,
    /// What only a scanned chip has.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chip: Option<ChipSheet>,
    /// Chips that were built.
    pub peers: Vec<Peer>,
    /// The stages that are not transistors, and are in neither the power nor the area.
    pub behavioural: Vec<String>,
    /// Biases that leave weak inversion or near the leakage, and the like.
    pub warnings: Vec<Warning>,
}

/// Calibrates a chip, and then simulates it in ngspice under each set of conditions.
pub fn datasheet(chip: &Chip, options: &DatasheetOptions) -> Result<Datasheet> {
    if let Some(options) = &options.trial {
        trial::check(chip, options)?;
    }
    let proof = options
        .proof
        .as_ref()
        .map(|options| prove(chip, options))
        .transpose()?;
    let (kit, biases) = (chip.kit()?, calibrate::biases(chip)?);
    let (cell, mut pixel) = (extract(chip)?, budget::with_biases(chip, &kit, &biases)?);
    let laid_out = super::layout::pixel_area(chip)?;
    pixel.area = laid_out.unwrap_or(pixel.area);
    let mut sweep = conditions(chip, &kit);
    sweep.truncate(if options.typical_only { 1 } else { usize::MAX });
    let progress = Progress::new("simulating conditions", Some(sweep.len()));
    let simulate = |conditions| {
        let result = operate(chip, conditions, &biases, (cell.lag, pixel.power))?;
        progress.step().map(|()| result)
    };
    let results: Vec<_> = sweep
        .clone()
        .into_par_iter()
        .map(simulate)
        .collect::<Result<_>>()?;
    let hot = (!options.typical_only && !chip.is_scanned()).then(|| hot_residue(chip, &kit));
    let hot_residue = hot.transpose()?;
    let mut warnings = warnings::of(chip, &results, pixel.area);
    warnings.extend(
        hot_residue.and_then(|hot| warnings::droop(cell.residue, hot, temperatures(chip)[1])),
    );
    let conditions: Vec<Operating> = results.into_iter().map(|(figures, _)| figures).collect();
    // The trimmed conditions have been adjusted since.
    let adjusted = conditions.iter().zip(sweep).filter(|(it, _)| it.judged);
    let adjusted = adjusted.map(|(it, rest)| {
        (
            it.label(),
            Conditions {
                bias: it.trim,
                ..rest
            },
        )
    });
    let whole = chip
        .is_scanned()
        .then(|| chip_sheet(chip, &cell, adjusted.collect(), proof))
        .transpose()?;
    warnings.extend(whole.iter().flat_map(|it| it.warnings(chip)));
    if chip.is_scanned() {
        warnings.extend(stale_figures(chip, &cell)?);
    }
    let behavioural: &[&str] = match whole {
        Some(_) => &[
            "the two references",
            "the pads",
            "the converter",
            "the software after it",
        ],
        None => &["the bias sources", "the division", "fill-in"],
    };
    let checks = checks(chip, &conditions, pixel.area);
    let peer = |(name, watts, basis): (&str, f64, &str)| Peer {
        name: name.into(),
        power: Watts(watts),
        basis: basis.into(),
    };
    Ok(Datasheet {
        kit: kit.name,
        pass: checks.iter().all(|check| check.pass != Some(false))
            && whole.as_ref().is_none_or(ChipSheet::pass),
        checks,
        not_judged: Judgement::left_out(chip, |kind| !kind.is_error()),
        conditions,
        area: pixel.area,
        laid_out: laid_out.is_some(),
        transistors: pixel.transistors,
        cell,
        hot_residue,
        model_error: extract::model_error(chip, &biases, Some(cell.saturation))?,
        trial: options
            .trial
            .as_ref()
            .map(|options| trial(chip, options))
            .transpose()?,
        peers: PEERS.map(peer).into(),
        chip: whole,
        behavioural: behavioural.iter().map(|&it| it.into()).collect(),
        warnings,
    })
}

fn temperatures(chip: &Chip) -> [f64; 2] {
    chip.range().temperature.unwrap_or(CELSIUS)
}

fn hot_residue(chip: &Chip, kit: &Kit) -> Result<Volts> {
    let chip = chip.with_mismatch(None)?;
    let hot = Conditions {
        celsius: temperatures(&chip)[1],
        ..Conditions::typical(&chip, kit)
    };
    Ok(Volts(channel::measure(&chip, &hot)?.residue))
}

fn is_trimmed(chip: &Chip) -> bool {
    chip.process().trim.unwrap_or(true)
}

/// Each corner at each temperature; then the supply and the capacitors, one at a time.
fn conditions(chip: &Chip, kit: &Kit) -> Vec<Conditions> {
    let typical = Conditions::typical(chip, kit);
    let mut all = Vec::new();
    let mut add = |change: &dyn Fn(&mut Conditions)| {
        let mut conditions = typical.clone();
        change(&mut conditions);
        add_new(&mut all, [conditions]);
    };
    for corner in &kit.models.corners {
        for celsius in [ROOM].into_iter().chain(temperatures(chip)) {
            add(&|it| (it.corner, it.celsius) = (corner.clone(), celsius));
        }
    }
    for sign in [-1.0, 1.0] {
        add(&|it| it.supply *= 1.0 + sign * SUPPLY_SPREAD);
    }
    for scale in [-1.0, 1.0].map(|sign| 1.0 + sign * kit.capacitor.spread.0) {
        add(&|it| it.capacitor = scale);
        if is_trimmed(chip) {
            add(&|it| (it.capacitor, it.bias) = (scale, scale));
        }
    }
    all
}

fn operate<'a>(
    chip: &'a Chip,
    mut conditions: Conditions,
    biases: &Biases,
    (lag, nominal_power): (Seconds, Watts),
) -> Result<(Operating, Measurement<'a>)> {
    let measure = |conditions: &Conditions| {
        measure::measure(chip, &Process::open(chip, conditions.clone())?, biases)
    };
    let mut measured = measure(&conditions)?;
    let needs_trim = conditions.capacitor != 1.0 && is_trimmed(chip);
    let judged = !needs_trim || conditions.bias != 1.0;
    if needs_trim && judged {
        // Stray capacitance does not follow the capacitors, so trim by τ, as one would on a bench.
        conditions.bias *= measured.stencils[0].tau() / measured.stencils[0].filter.tau;
        measured = measure(&conditions)?;
    }
    let spread = measure::spread(chip, &conditions, biases)?;
    let first = &measured.stencils[0];
    let tuning = first.achieved().tuning();
    let settling = 10f64.ln() * first.tau() * tuning.dc_gain * chip.circuit().frame.0;
    let supply_ratio = conditions.supply / chip.rails(&chip.kit()?).0.0;
    let figures = Operating {
        corner: conditions.corner,
        temperature: conditions.celsius,
        supply: Volts(conditions.supply),
        capacitor: conditions.capacitor,
        trim: conditions.bias,
        judged,
        dbx: tuning.dbx,
        dbt: tuning.dbt,
        v0: tuning.velocity[0].hypot(tuning.velocity[1]),
        h_error: stencil::worst_error(&measured.stencils),
        linear_range: Volts(measured.linear_range),
        noise: Volts(measured.noise),
        offset: Volts(spread.offset * measure::offset_gain(first.filter)),
        latency: Seconds(settling + lag.0),
        power: Watts(nominal_power.0 * measured.draw * supply_ratio),
    };
    Ok((figures, measured))
}

fn checks(chip: &Chip, conditions: &[Operating], area: SquareMetres) -> Vec<Check> {
    // `sign` is 1 where less is better.
    let check = |name: &str, limit: Option<f64>, sign: f64, figure: &dyn Fn(&Operating) -> f64| {
        let judged = conditions.iter().filter(|it| it.judged);
        let is_worse = |a: &Operating, b: &Operating| {
            figure(a).is_nan() || sign * figure(a) > sign * figure(b)
        };
        let worst = judged.fold(
            &conditions[0],
            |worst, it| if is_worse(it, worst) { it } else { worst },
        );
        Check {
            name: name.into(),
            typical: figure(&conditions[0]),
            worst: figure(worst),
            worst_at: worst.label(),
            limit,
            pass: limit.map(|limit| sign * figure(worst) <= sign * limit),
        }
    };
    let limits = chip.limits();
    let volts = [limits.linear_range, limits.noise, limits.offset];
    let [range, noise, offset] = volts.map(|limit| limit.map(|it| it.0));
    let (h_error, latency) = (limits.h_error.map(|it| it.0), limits.latency.map(|it| it.0));
    vec![
        check("h_error", h_error, 1.0, &|it| it.h_error),
        check("linear_range", range, -1.0, &|it| it.linear_range.0),
        check("noise", noise, 1.0, &|it| it.noise.0),
        check("offset", offset, 1.0, &|it| it.offset.0),
        check("latency", latency, 1.0, &|it| it.latency.0),
        check("power", limits.power.map(|it| it.0), 1.0, &|it| it.power.0),
        check("area", limits.area.map(|it| it.0), 1.0, &|_| area.0),
    ]
}
