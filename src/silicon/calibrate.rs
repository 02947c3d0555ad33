//! Adjusts the banks' biases until a simulation finds the spec's H.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::stencil::{self, Stencil};
use super::{cache, simulator, typical};
use crate::analysis::require_stable;
use crate::circuit::transistor::Process;
use crate::circuit::transistor::bank::{INPUT, LEAK, is_negligible, nets, weights};
use crate::circuit::{Biases, Builder};
use crate::design::kit::Library;
use crate::engine::EngineKind;
use crate::progress::Progress;
use crate::spec::units::Amperes;
use crate::table::write_table;
use crate::{Chip, Error, ErrorKind, Result, Warning};

pub(super) const MAX_ROUNDS: usize = 10;
/// It has converged when no bias moves by more than this fraction of itself or of the input's.
pub(super) const SETTLED: f64 = 2e-3;
/// Past this error the circuit is not the filter at all.
const HOPELESS: f64 = 0.25;

/// The biases that give a chip its H, and how well they do.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Calibration {
    /// The kit's name.
    pub kit: String,
    /// The simulator that found them.
    pub engine: EngineKind,
    /// The tail current of the OTAs on each bias line, at 27 °C; negative if their inputs are swapped.
    pub biases: BTreeMap<String, Amperes>,
    /// The largest |H - exact| over the DC gain: for every lattice, all k, and up to 2 cycles a frame.
    pub h_error: f64,
    /// `limits.h_error`, or else 3% for a line and 5% for a sheet.
    pub tolerance: f64,
    /// Whether the error is within the tolerance.
    pub pass: bool,
}

/// Calibrates a chip at its kit's typical corner and 27 °C, or reads the result from the cache.
///
/// The generic kit's own OTA is simulated by the built-in engine, and any other by ngspice.
pub fn calibrate(chip: &Chip) -> Result<Calibration> {
    calibrate_with(chip, usual_engine(chip)?)
}

fn usual_engine(chip: &Chip) -> Result<EngineKind> {
    let is_ours = matches!(chip.library(&chip.kit()?)?, Library::BuiltIn(_));
    Ok(if is_ours && chip.process().ota_file.is_none() {
        EngineKind::Builtin
    } else {
        EngineKind::Ngspice
    })
}

/// The same with this simulator. Each has its own results in the cache.
pub fn calibrate_with(chip: &Chip, engine: EngineKind) -> Result<Calibration> {
    let biases = biases_by(engine, chip)?;
    let h_error = biases.h_error.unwrap_or(f64::INFINITY);
    let usual = if chip.array().is_line { 0.03 } else { 0.05 };
    let tolerance = chip.limits().h_error.map_or(usual, |limit| limit.0);
    let currents = biases.currents().map(|(net, it)| (net.into(), Amperes(it)));
    Ok(Calibration {
        kit: chip.kit()?.name,
        engine,
        biases: currents.collect(),
        h_error,
        tolerance,
        pass: h_error <= tolerance,
    })
}

impl Calibration {
    /// What to tell someone who takes its biases, if they miss the tolerance.
    pub fn warning(&self) -> Option<Warning> {
        let [error, tolerance] = [self.h_error, self.tolerance].map(|it| 100.0 * it);
        let message = format!(
            "the transistors' H is {error:.1}% from the spec's, past the limit of {tolerance:.1}%"
        );
        let remedy = "what remains is mostly the OTAs' own capacitance: raise circuit.capacitance";
        (!self.pass).then(|| Warning::new(message, remedy))
    }
}

pub(super) fn biases(chip: &Chip) -> Result<Biases> {
    require_stable(chip)?;
    biases_by(usual_engine(chip)?, chip)
}

fn biases_by(engine: EngineKind, chip: &Chip) -> Result<Biases> {
    require_stable(chip)?;
    let process = typical(chip)?;
    let start = Biases::estimate(chip, &process.kit);
    let lattices: Vec<_> = chip.lattices().collect();
    let inputs = format!(
        "{lattices:?}{:?}{}",
        chip.circuit().frame,
        deck(chip, &process, &start)?
    );
    cache::remember("calibration", (engine, &process), &inputs, || {
        search(engine, chip, &process, start)
    })
}

fn deck(chip: &Chip, process: &Process, biases: &Biases) -> Result<String> {
    let mut netlist = Builder::new("kinetina: rings of three nodes, for calibration");
    process.supply(&biases.lines(), &mut netlist);
    stencil::add_probes(chip, process, biases, &mut netlist);
    simulator::finish(process, netlist)
}

/// What the schematic's lattices do on these biases, in ngspice.
pub(super) fn simulate<'a>(
    chip: &'a Chip,
    process: &Process,
    biases: &Biases,
) -> Result<Vec<Stencil<'a>>> {
    Stencil::read_all(chip, &simulator::run(chip, &deck(chip, process, biases)?)?)
}

fn search(
    engine: EngineKind,
    chip: &Chip,
    process: &Process,
    mut biases: Biases,
) -> Result<Biases> {
    let progress = Progress::new("calibrating", None);
    let mut tried = Vec::new();
    let text = loop {
        progress.step()?;
        let text = deck(chip, process, &biases)?;
        let stencils = Stencil::read_all(chip, &simulator::run_on(engine, chip, &text)?)?;
        biases.h_error = Some(stencil::worst_error(&stencils));
        tried.push(biases.clone());
        match adjust(&mut biases, &stencils) {
            // Its generator makes fixed ratios, and the model takes the speed that they give.
            _ if chip.is_scanned() => break text,
            Some(change) if change > SETTLED && tried.len() < MAX_ROUNDS => {}
            _ => break text,
        }
    };
    let error = |biases: &Biases| biases.h_error.unwrap_or(f64::INFINITY);
    let best = tried
        .into_iter()
        .min_by(|a, b| error(a).total_cmp(&error(b)));
    match best {
        Some(best) if error(&best) <= HOPELESS => Ok(best),
        best => Err(failure(best.as_ref().map_or(f64::INFINITY, error), &text)),
    }
}

fn failure(error: f64, deck: &str) -> Error {
    let mut cause = format!(
        "calibration did not converge: H stays {:.0}% wrong",
        100.0 * error
    );
    if let Some(path) = simulator::keep(deck) {
        cause += &format!("; its last deck is {}", path.display());
    }
    let help = "raise circuit.capacitance above the OTAs' own, and keep biases from 1 pA to 100 nA \
                with circuit.frame; an OTA of your own must drive current out when inp is above inn";
    Error::new(ErrorKind::Simulation, cause).with_help(help)
}

/// Moves each bias by the error of the one coefficient that it sets, and returns the largest move.
/// Weights are ratios to the input's gm, so every bias also follows the input's.
pub(super) fn adjust(biases: &mut Biases, stencils: &[Stencil]) -> Option<f64> {
    let mut proposals: BTreeMap<String, Vec<f64>> = BTreeMap::new();
    let mut largest = 0.0_f64;
    let ratio =
        |top: f64, bottom: f64| (top / bottom > 0.0).then(|| (top / bottom).clamp(0.1, 10.0));
    for stencil in stencils {
        let (filter, nets) = (stencil.filter, nets(stencil.bank, stencil.filter));
        let (wanted, found) = (weights(filter), stencil.weights());
        let input = biases.currents[nets[INPUT].as_ref()?];
        let haste = match filter.tau > 0.0 {
            true => ratio(stencil.tau(), filter.tau)?,
            false => 1.0,
        };
        for (index, net) in nets.into_iter().enumerate() {
            let Some(net) = net else { continue };
            let weight = biases.currents[&net] / input;
            let weight = match index {
                LEAK => Some(weight + wanted[LEAK] - found[LEAK])
                    .filter(|&leak| !is_negligible(leak, filter))
                    .unwrap_or(0.0),
                _ => weight * ratio(wanted[index], found[index])?,
            };
            proposals
                .entry(net)
                .or_default()
                .push(weight * haste * input);
        }
    }
    let old = biases.currents.clone();
    for (net, currents) in proposals {
        let new = currents.iter().sum::<f64>() / currents.len() as f64;
        let input = old.get(&net.replace("b_leak", "b_in"))?;
        largest = largest.max((new - old[&net]).abs() / input.abs());
        biases.currents.insert(net, new.is_finite().then_some(new)?);
    }
    Some(largest)
}

impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |(net, amperes): (&String, &Amperes)| {
            let inputs = if amperes.0 < 0.0 { "swapped" } else { "" };
            vec![
                net.clone(),
                Amperes(amperes.0.abs()).to_string(),
                inputs.into(),
            ]
        };
        write_table(
            f,
            &["bias", "tail at 27 °C", "inputs"],
            self.biases.iter().map(row),
        )?;
        let [error, tolerance] = [self.h_error, self.tolerance].map(|it| 100.0 * it);
        let verdict = if self.pass { "pass" } else { "FAIL" };
        writeln!(
            f,
            "\nIn {}, H is within {error:.2}% of the spec's (limit {tolerance:.1}%): {verdict}",
            self.kit
        )
    }
}
