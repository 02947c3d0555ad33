//! A scanned chip's part of a datasheet, for people to read.

use std::fmt;

use super::blocks::Block;
use super::proof::{Proof, ProofErrors, ProofReading};
use super::reach::{Demand, Reach};
use super::sheet::{ChipSheet, PixelOperating};
use super::small_signal::OperatingPoint;
use crate::plot::Chart;
use crate::silicon::datasheet::text::{percent, quantity};
use crate::table::{significant, write_figures, write_table};

fn verdict(pass: bool) -> &'static str {
    if pass { "pass" } else { "FAIL" }
}

impl ChipSheet {
    /// A PNG of the noise at a squarer's input against frequency.
    pub fn noise_plot(&self) -> Vec<u8> {
        let chart = Chart::new(
            "Noise at a squarer's input, simulated",
            "frequency (Hz)",
            "density (µV/√Hz)",
        );
        let points = self
            .noise_spectrum
            .iter()
            .map(|&[hertz, density]| (hertz, 1e6 * density));
        chart.log_x().log_y().line("", points).png()
    }

    fn write_blocks(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |name: &str, transistors: usize, power: f64, area: f64| {
            vec![
                name.into(),
                transistors.to_string(),
                quantity(power, "W"),
                format!("{:.3} mm²", area * 1e6),
            ]
        };
        let rows = self
            .blocks
            .iter()
            .map(|it: &Block| row(&it.name, it.transistors, it.power.0, it.area.0));
        let transistors = self.blocks.iter().map(|it| it.transistors).sum();
        let whole = row("the whole chip", transistors, self.power.0, self.area.0);
        write_figures(
            f,
            &["block", "transistors", "power", "area"],
            rows.chain([whole]),
            1,
        )
    }

    fn write_small_signal(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let point = |it: &OperatingPoint| {
            let current = it.current.map(|it| quantity(it.0, "A"));
            vec![
                it.net.clone(),
                quantity(it.voltage.0, "V"),
                current.unwrap_or_default(),
            ]
        };
        write_figures(
            f,
            &["net", "at rest", "in each tail"],
            self.operating_points.iter().map(point),
            1,
        )?;
        writeln!(f)?;
        let row = |&[hertz, decibels]: &[f64; 2]| {
            let distance = |it: &&[f64; 2]| (it[0] / hertz).ln().abs();
            let nearest = self
                .noise_spectrum
                .iter()
                .min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let noise = nearest.map(|it| quantity(it[1], "V/√Hz"));
            vec![
                quantity(hertz, "Hz"),
                noise.unwrap_or_default(),
                format!("{decibels:.0} dB"),
            ]
        };
        write_figures(
            f,
            &["at a squarer's input", "noise", "supply rejection"],
            self.supply_rejection.iter().map(row),
            1,
        )
    }
}

impl fmt::Display for ChipSheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_blocks(f)?;
        let (blind, period, lost) = (
            self.blind_time,
            self.zero_period,
            percent(self.blind_fraction),
        );
        writeln!(
            f,
            "\nIt is blind for {blind} in every {period}: {lost} of the time, with the resets. A scan takes {}.\n",
            self.scan_time
        )?;
        let row = |it: &PixelOperating| {
            let volts = [it.pedestal, it.drift].map(|volts| quantity(volts.0, "V"));
            let ratios = [it.speed, it.gain].map(|ratio| significant(ratio, 3));
            [
                vec![it.conditions.clone()],
                ratios.into(),
                volts.into(),
                vec![quantity(it.dark.0, "lux")],
            ]
            .concat()
        };
        let headings = [
            "on its own biases",
            "tuned speed",
            "gain",
            "pedestal",
            "drift",
            "dark current",
        ];
        write_table(f, &headings, self.conditions.iter().map(row))?;
        writeln!(f)?;
        self.write_small_signal(f)?;
        write!(f, "\n{}", self.reach)?;
        self.proof
            .iter()
            .try_for_each(|proof| write!(f, "\n{proof}"))
    }
}

impl fmt::Display for Reach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let between = |ends: Option<[f64; 2]>, unit: &str| {
            let [least, most] = ends?.map(|it| significant(it, 2));
            Some(format!("from {least} to {most} {unit}"))
        };
        let speed = between(self.speed, "pixels a frame").unwrap_or("at no speed".into());
        let light = between(self.illuminance.map(|ends| ends.map(|it| it.0)), "lux")
            .unwrap_or("in no light".into());
        writeln!(
            f,
            "As built, by the model at 27 °C, 9 chips of 10 read a texture's mean velocity within {}",
            percent(self.limit)
        )?;
        writeln!(f, "{speed}, and {light}.")?;
        if self.demands.is_empty() {
            return Ok(());
        }
        writeln!(f)?;
        let row = |it: &Demand| vec![it.asked.clone(), it.found.clone(), verdict(it.pass).into()];
        write_table(f, &["range", "as built", ""], self.demands.iter().map(row))
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([columns, rows], engine) = (self.size, self.engine);
        writeln!(
            f,
            "Mismatched chips of {columns} x {rows} in transistors, through their pins, by {engine}:"
        )?;
        let pair = |[x, y]: [f64; 2]| format!("{x:.2}, {y:.2}");
        let row = |it: &ProofReading| {
            vec![
                it.seed.to_string(),
                pair(it.truth),
                pair(it.velocity),
                percent(it.speed_error),
                format!("{:.1}°", it.aae),
            ]
        };
        write_figures(
            f,
            &[
                "chip",
                "true velocity",
                "read",
                "speed error",
                "angular error",
            ],
            self.readings.iter().map(row),
            1,
        )?;
        writeln!(f)?;
        let row = |(name, it): (&str, ProofErrors)| {
            vec![
                name.into(),
                percent(it.speed_error),
                percent(it.worst_speed_error),
                format!("{:.2}°", it.aae),
            ]
        };
        let rows = [("transistors", self.circuit), ("the model", self.model)].map(row);
        write_figures(
            f,
            &["", "rms speed error", "worst", "angular error"],
            rows,
            1,
        )?;
        writeln!(
            f,
            "Each within {}, and the model within a factor of 1.5: {}",
            percent(self.limit),
            verdict(self.pass)
        )
    }
}
