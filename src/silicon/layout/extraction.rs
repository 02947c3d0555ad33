//! Calibrates the bank again on its extracted netlist, which is tiled onto a ring of three pixels a side.

use std::collections::BTreeMap;
use std::fmt;

use kinetina_base::statistics::mean;
use serde::Serialize;

use super::parasitics::{CENTRE, Parasitics};
use super::{Drawn, Layout, figures};
use crate::circuit::transistor::bank::{INPUT, nets};
use crate::circuit::transistor::cells::RAILS;
use crate::circuit::transistor::{Conditions, Process};
use crate::circuit::{Biases, Builder, Device, Name, grid, stages};
use crate::plot::Chart;
use crate::progress::Progress;
use crate::silicon::calibrate::{self, MAX_ROUNDS, SETTLED};
use crate::silicon::stencil::{self, Stencil, worst_error};
use crate::silicon::{Calibration, simulator, typical};
use crate::spec::units::{Amperes, Farads};
use crate::table::write_table;
use crate::{Chip, Result, Spec};

/// The error in H that is allowed, unless `limits.h_error` says.
const TOLERANCE: f64 = 0.05;
const RING: usize = 3;

/// What a layout does to the circuit, at the typical corner and 27 °C.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Extraction {
    /// The wiring's capacitance on each lattice's node, by the lattice's name.
    pub capacitances: BTreeMap<String, Farads>,
    /// The schematic's own calibration.
    pub before: Calibration,
    /// The error in H of the extracted bank on those biases, measured as theirs is.
    pub uncalibrated_h_error: f64,
    /// The same once it is calibrated again.
    pub h_error: f64,
    /// `limits.h_error`, or else 5%.
    pub tolerance: f64,
    /// Whether `h_error` is within it.
    pub pass: bool,
    /// The new tail currents, as in [`Calibration::biases`].
    pub biases: BTreeMap<String, Amperes>,
    /// For a scanned chip, whose biases are in fixed ratios: what to multiply the current into `tune` by.
    pub trim: Option<f64>,
    #[serde(skip)]
    spec: Spec,
    #[serde(skip)]
    pub(crate) charts: [Chart; 2],
}

impl Extraction {
    /// The spec with the layout's effects in its `[mismatch]`, so that its model sees as the layout would.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }
}

impl Layout {
    /// Extracts a pixel with Magic, and calibrates it in ngspice.
    pub fn extract(&self) -> Result<Extraction> {
        let (drawn, chip) = (&self.plan.drawn, &self.plan.drawn.chip);
        let (before, schematic) = (calibrate::calibrate(chip)?, calibrate::biases(chip)?);
        let unwired = calibrate::simulate(chip, &typical(chip)?, &schematic)?;
        let parasitics = Parasitics::extract(&self.plan)?;
        let process = Process::with_kit(
            chip,
            drawn.cells.kit.clone(),
            Conditions::typical(chip, &drawn.cells.kit),
        )?;

        let (mut biases, mut tried) = (schematic.clone(), Vec::new());
        let progress = Progress::new("calibrating the layout", None);
        while tried.len() < MAX_ROUNDS {
            progress.step()?;
            keep_as_drawn(&mut biases, &drawn.biases);
            let results = simulator::run(chip, &deck(drawn, &process, &parasitics, &biases)?)?;
            let lattices = chip
                .banks()
                .iter()
                .flat_map(|bank| bank.lattices().map(move |it| (bank, it)));
            let stencils =
                lattices.map(|(bank, filter)| Stencil::read(chip, bank, filter, &results));
            let (stencils, used) = (stencils.collect::<Result<Vec<_>>>()?, biases.clone());
            let change = adjust(chip, &mut biases, &stencils, &unwired);
            tried.push((worst_error(&stencils), used, stencils));
            if change.is_none_or(|it| it < 2.0 * SETTLED) {
                break;
            }
        }
        let (uncalibrated_h_error, _, first) = &tried[0];
        let (h_error, biases, stencils) = tried
            .iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or(&tried[0]);
        let ratios = biases
            .currents()
            .map(|(net, it)| it / schematic.currents[net]);
        let trim = chip.is_scanned().then(|| mean(ratios));
        let tolerance = chip.limits().h_error.map_or(TOLERANCE, |it| it.0);
        let load = |it| Farads(parasitics.farads(&grid::prefix(it), |_| true));
        Ok(Extraction {
            capacitances: chip
                .lattices()
                .map(|it| (it.name.to_string(), load(it)))
                .collect(),
            before,
            uncalibrated_h_error: *uncalibrated_h_error,
            h_error: *h_error,
            tolerance,
            pass: *h_error <= tolerance,
            biases: biases
                .currents()
                .map(|(net, it)| (net.into(), Amperes(it)))
                .collect(),
            trim,
            spec: figures::laid_out(drawn, &parasitics, [&unwired, stencils], trim)?,
            charts: figures::charts([&unwired, first, stencils]),
        })
    }
}

/// A drawn OTA keeps its sign, and one that is not drawn has no bias.
fn keep_as_drawn(biases: &mut Biases, drawn: &Biases) {
    /// What is left of a bias that would be off, or reversed.
    const NEARLY_OFF: f64 = 0.02;
    for (net, current) in &mut biases.currents {
        if *current * drawn.currents[net] <= 0.0 {
            *current = NEARLY_OFF * drawn.currents[net];
        }
    }
}

/// Moves the biases towards the design, and returns the largest move.
fn adjust(
    chip: &Chip,
    biases: &mut Biases,
    stencils: &[Stencil],
    unwired: &[Stencil],
) -> Option<f64> {
    if chip.is_scanned() {
        let filters = stencils.iter().filter(|it| it.filter.tau > 0.0);
        let haste =
            Some(mean(filters.map(|it| it.tau() / it.filter.tau))).filter(|&it| it > 0.0)?;
        biases.currents.values_mut().for_each(|it| *it *= haste);
        return Some((haste - 1.0).abs());
    }
    let before = biases.clone();
    calibrate::adjust(biases, stencils)?;
    // A reference sheet has no capacitor, so its wiring slows it most.
    for sheet in stencils.iter().filter(|it| it.filter.tau == 0.0) {
        let haste = sheet.tau()
            / unwired
                .iter()
                .find(|it| it.filter.name == sheet.filter.name)?
                .tau();
        let own: std::collections::BTreeSet<String> = nets(sheet.bank, sheet.filter)
            .into_iter()
            .flatten()
            .collect();
        own.iter().for_each(|net| {
            drop(
                biases
                    .currents
                    .entry(net.clone())
                    .and_modify(|it| *it *= haste),
            )
        });
    }
    let moves = stencils.iter().flat_map(|it| {
        let (nets, before, biases) = (nets(it.bank, it.filter), &before, &*biases);
        let input = nets[INPUT]
            .as_ref()
            .map_or(f64::NAN, |net| before.currents[net]);
        // A bias that is not drawn cannot move.
        let drawn = nets
            .into_iter()
            .flatten()
            .filter(move |net| before.currents[net] != 0.0);
        drawn.map(move |net| ((biases.currents[&net] - before.currents[&net]) / input).abs())
    });
    Some(moves.fold(0.0, f64::max))
}

fn deck(
    drawn: &Drawn,
    process: &Process,
    parasitics: &Parasitics,
    biases: &Biases,
) -> Result<String> {
    let (chip, lines) = (&drawn.chip, biases.lines());
    let (ring, mut netlist) = (
        stencil::square(chip, RING),
        Builder::new("kinetina: the extracted bank on a ring"),
    );
    let prefixes: Vec<String> = chip.lattices().map(grid::prefix).collect();
    let inputs: Vec<String> = chip.banks().iter().map(stages::bank_input).collect();
    process.supply(&lines, &mut netlist);
    inputs
        .iter()
        .for_each(|it| stencil::add_impulse(process, &ring, it, &mut netlist));
    prefixes
        .iter()
        .for_each(|it| process.guess(&ring, it, &mut netlist));

    let is_of_bank = |net: &Name| {
        net.pixel().is_some()
            && prefixes
                .iter()
                .any(|it| net.stem().split("__").next() == Some(it))
    };
    let is_own = |net: &Name| is_of_bank(net) && net.pixel() == Some(CENTRE);
    let is_kept = |net: &Name| match net.pixel() {
        Some(_) => is_of_bank(net) || inputs.iter().any(|it| it == net.stem()),
        None => {
            RAILS.contains(&net.stem()) || *net == *"cm" || lines.iter().any(|it| *net == *it.net)
        }
    };
    let is_driving = |nets: &[Name]| is_own(&nets[0]) || nets.get(2).is_some_and(is_own);
    let devices = parasitics
        .devices
        .iter()
        .filter(|it| is_driving(&it.0) && it.0.iter().all(is_kept));
    let mut elements: Vec<(Vec<Name>, Device)> = devices.cloned().collect();
    for (ends, farads) in parasitics
        .capacitances
        .iter()
        .filter(|it| it.0.iter().any(is_own))
    {
        // That between two pixels' banks is in the list once from each side.
        let is_shared = ends.iter().all(is_of_bank) && !ends.iter().all(is_own);
        let ends = ends.iter().map(|it| {
            if is_kept(it) {
                it.clone()
            } else {
                "vss".into()
            }
        });
        elements.push((
            ends.collect(),
            Device::Capacitor((farads / (1.0 + f64::from(is_shared))).into()),
        ));
    }
    for (x, y) in grid::pixels(&ring) {
        let moved = |net: &Name| match net.pixel() {
            Some([column, row]) => {
                let wrapped = |at: usize, centre: usize, count: usize| (at + RING - centre) % count;
                Name::at(
                    net.stem(),
                    wrapped(column + x, CENTRE[0], ring.columns),
                    wrapped(row + y, CENTRE[1], ring.rows),
                )
            }
            None => net.clone(),
        };
        for (index, (nets, device)) in elements.iter().enumerate() {
            netlist.top.add(
                Name::at(format!("extracted{index}"), x, y),
                nets.iter().map(moved),
                device.clone(),
            );
        }
    }
    stencil::add_sweep(chip, &mut netlist);
    for some in prefixes
        .iter()
        .flat_map(|it| grid::nets(&ring, it))
        .map(|it| it.to_string())
        .collect::<Vec<_>>()
        .chunks(6)
    {
        netlist.command(format!(".save v({})", some.join(") v(")));
    }
    simulator::finish(process, netlist)
}

impl Extraction {
    /// How far H is from the spec's at each step, in a sentence.
    pub(crate) fn summary(&self) -> String {
        let [before, wired, after, limit] = [
            self.before.h_error,
            self.uncalibrated_h_error,
            self.h_error,
            self.tolerance,
        ]
        .map(|it| 100.0 * it);
        let remedy = self.trim.map_or("new biases".into(), |it| {
            format!("{it:.3} times the current into tune")
        });
        format!(
            "H is within {before:.1}% of the spec's in the schematic, {wired:.1}% with the wiring, and {after:.1}% with {remedy} (limit {limit:.1}%)"
        )
    }
}

impl fmt::Display for Extraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |(name, farads): (&String, &Farads)| {
            vec![name.clone(), format!("{:.0} fF", farads.0 * 1e15)]
        };
        write_table(
            f,
            &["lattice", "wiring on a node"],
            self.capacitances.iter().map(row),
        )?;
        writeln!(f)?;
        let row = |(net, after): (&String, &Amperes)| {
            let before = self.before.biases.get(net).map_or(0.0, |it| it.0);
            vec![
                net.clone(),
                Amperes(before.abs()).to_string(),
                Amperes(after.0.abs()).to_string(),
            ]
        };
        write_table(
            f,
            &["bias", "tail before", "tail after"],
            self.biases.iter().map(row),
        )?;
        writeln!(
            f,
            "\n{}: {}",
            self.summary(),
            if self.pass { "pass" } else { "FAIL" }
        )
    }
}
