//! A chip's circuit values and stability, as `design` prints them.

use std::fmt;

use serde::Serialize;

use super::{Stability, advice};
use crate::design::{Array, Circuit, Filter, Parts, Photometry};
use crate::progress::check_interrupt;
use crate::spec::units::{Farads, Ohms, Volts};
use crate::table::{significant, write_table};
use crate::{Chip, Result, Warning};

/// One filter's circuit values, and what they make it do. A figure that the filter does not have,
/// such as the ΔBt of a sheet with no capacitor, is not finite here and null in JSON.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FilterSummary {
    /// The filter's name.
    pub name: String,
    /// α = r / R.
    pub alpha: f64,
    /// τ = rC, in frames.
    pub tau: f64,
    /// The gain from the neighbour at x - 1.
    pub ax: f64,
    /// The gain from the neighbour at x + 1.
    pub bx: f64,
    /// The gain from the neighbour at y - 1, on a sheet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ay: Option<f64>,
    /// The gain from the neighbour at y + 1, on a sheet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub by: Option<f64>,
    /// r, from a node to its input.
    pub r_input: Ohms,
    /// R, from a node to each neighbour's gain.
    pub r_lateral: Ohms,
    /// C, from a node to ground.
    pub capacitance: Farads,
    /// ΔBx, in cycles a pixel.
    pub dbx: f64,
    /// ΔBt, in cycles a frame.
    pub dbt: f64,
    /// ΔV, in pixels a frame.
    pub dv: f64,
    /// H0.
    pub dc_gain: f64,
    /// The velocity that it is tuned to, in pixels a frame.
    pub velocity: [f64; 2],
    /// Its stability on this array.
    pub stability: Stability,
}

impl FilterSummary {
    fn of(chip: &Chip, filter: &Filter) -> Result<Self> {
        check_interrupt()?;
        let tuning = filter.tuning();
        Ok(Self {
            name: filter.name.clone(),
            alpha: filter.alpha,
            tau: filter.tau,
            ax: filter.x.a,
            bx: filter.x.b,
            ay: filter.y.map(|gains| gains.a),
            by: filter.y.map(|gains| gains.b),
            r_input: chip.r_input(filter),
            r_lateral: chip.r_lateral(filter),
            capacitance: match filter.tau > 0.0 {
                true => chip.circuit().capacitance,
                false => Farads(0.0),
            },
            dbx: tuning.dbx,
            dbt: tuning.dbt,
            dv: tuning.dv(),
            dc_gain: tuning.dc_gain,
            velocity: tuning.velocity,
            stability: Stability::of(filter, chip.array()),
        })
    }

    pub(crate) fn value_cells(&self) -> Vec<String> {
        let numbers = [self.alpha, self.tau, self.ax, self.bx].into_iter();
        let numbers = numbers.chain(self.ay).chain(self.by);
        let mut cells = vec![self.name.clone()];
        cells.extend(numbers.map(|number| significant(number, 6)));
        cells.extend([self.r_input, self.r_lateral].map(|ohms| ohms.to_string()));
        cells.push(self.capacitance.to_string());
        cells
    }

    pub(crate) fn growth_cell(&self) -> String {
        let stability = &self.stability;
        let bound = if stability.growth_is_partial {
            "≥ "
        } else {
            ""
        };
        format!("{bound}{}", significant(stability.growth, 3))
    }

    fn behaviour_cells(&self) -> Vec<String> {
        let brief = |number: f64| significant(number, 4);
        let stability = &self.stability;
        let mut cells = vec![self.name.clone()];
        cells.extend([self.dbx, self.dbt, self.dv, self.dc_gain].map(brief));
        cells.extend(self.velocity.map(brief));
        cells.extend([stability.margin, stability.slowest_pole].map(brief));
        cells.push(self.growth_cell());
        cells.push(if stability.stable { "yes" } else { "NO" }.into());
        cells
    }
}

/// A chip's circuit values and stability.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Whether every filter is stable. [`require_stable`](super::require_stable) says what to change.
    pub stable: bool,
    /// The pixels.
    pub array: Array,
    /// The scale in time, charge and voltage.
    pub circuit: Circuit,
    /// The voltage that signals swing about.
    pub common_mode: Volts,
    /// The velocity-tuned filters of every bank.
    pub filters: Vec<FilterSummary>,
    /// The reference sheets, which the null read-out has.
    pub references: Vec<FilterSummary>,
    /// The components in one pixel.
    pub parts: Parts,
    /// What the light does in a photoreceptor, unless it is ideal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub light: Option<Photometry>,
    /// What a designer would want to know.
    pub warnings: Vec<Warning>,
}

impl Summary {
    pub(crate) fn lattices(&self) -> impl Iterator<Item = &FilterSummary> {
        self.filters.iter().chain(&self.references)
    }

    pub(crate) fn gain_names(&self) -> &[&str] {
        if self.array.is_line {
            &["a", "b"]
        } else {
            &["ax", "bx", "ay", "by"]
        }
    }
}

/// Works out a chip's circuit values and stability, and what to warn of.
pub fn summarize(chip: &Chip) -> Result<Summary> {
    let summary = |filter| FilterSummary::of(chip, filter);
    let references = chip.banks().iter().filter_map(|bank| bank.reference());
    Ok(Summary {
        stable: super::require_stable(chip).is_ok(),
        array: *chip.array(),
        circuit: *chip.circuit(),
        common_mode: chip.common_mode()?,
        filters: chip.filters().map(summary).collect::<Result<_>>()?,
        references: references.map(summary).collect::<Result<_>>()?,
        parts: chip.parts(),
        light: chip.photometry(),
        warnings: advice::warnings(chip),
    })
}

/// Such as "32 x 32 pixels, mirror edges".
pub(crate) fn describe_array(array: &Array) -> String {
    let boundary = format!("{:?}", array.boundary).to_lowercase();
    match array.is_line {
        true => format!("a line of {} pixels, {boundary} edges", array.columns),
        false => format!(
            "{} x {} pixels, {boundary} edges",
            array.columns, array.rows
        ),
    }
}

fn part_rows(parts: &Parts) -> impl Iterator<Item = Vec<String>> {
    let counts = [
        ("filter nodes", parts.filters),
        ("reference nodes", parts.reference_sheets),
        ("their transconductors", parts.transconductors),
        ("filter capacitors", parts.capacitors),
        ("resistive sheet nodes", parts.resistive_sheets),
        ("squarers", parts.squarers),
        ("hold capacitors", parts.hold_capacitors),
        ("fill-in nodes", parts.fill_sheets),
        ("fuses", parts.fuses),
    ];
    let present = counts.into_iter().filter(|&(_, count)| count > 0);
    present.map(|(name, count)| vec![name.into(), count.to_string()])
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cell = format!("{:?}", self.circuit.cell).to_lowercase();
        writeln!(f, "Array: {}", describe_array(&self.array))?;
        writeln!(
            f,
            "Circuit: {cell} cells, a frame of {}, a swing of {} about {}\n",
            self.circuit.frame, self.circuit.swing, self.common_mode,
        )?;

        let headings = [&["filter", "α", "τ"], self.gain_names(), &["r", "R", "C"]].concat();
        write_table(
            f,
            &headings,
            self.lattices().map(FilterSummary::value_cells),
        )?;
        writeln!(f)?;
        let tuning = ["filter", "ΔBx", "ΔBt", "ΔV", "H0", "vx", "vy"];
        let headings = [&tuning[..], &["margin", "slowest pole", "growth", "stable"]].concat();
        write_table(
            f,
            &headings,
            self.lattices().map(FilterSummary::behaviour_cells),
        )?;
        writeln!(f)?;
        write_table(f, &["component", "in one pixel"], part_rows(&self.parts))?;
        if let Some(light) = self.light {
            let (gain, noise) = (
                Volts(light.gain),
                significant(100.0 * light.shot_noise.0, 2),
            );
            writeln!(
                f,
                "\nMid-grey in {} gives {}. The receptor then has a bandwidth of {}, a gain of {gain} \
                 an e-fold, and shot noise of {noise}% in a frame.",
                light.illuminance, light.photocurrent, light.bandwidth
            )?;
        }
        writeln!(f, "\nTimes are in frames and distances in pixels.")
    }
}
