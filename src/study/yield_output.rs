//! A yield as text, charts and files.

use std::fmt;
use std::path::Path;

use super::costs::SAMPLE;
use super::{Population, YieldReport};
use crate::plot::{Chart, ColorMap};
use crate::table::{csv, stage_json};
use crate::{Output, Result};

const FILES: [&str; 5] = [
    "yield.json",
    "chips.csv",
    "distribution.png",
    "worst-chip.png",
    "costs.png",
];

impl YieldReport {
    /// The names of the files that [`Self::save`] can write.
    pub const FILES: &[&str] = &FILES;

    /// A histogram of the stable chips' angular errors, as a PNG.
    pub fn distribution_png(&self) -> Vec<u8> {
        let errors: Vec<f64> = self.chips.iter().filter_map(|chip| chip.aae).collect();
        let Population {
            passed,
            ideal,
            limits,
            distribution,
            ..
        } = self.population;
        let limit = limits
            .aae
            .map_or(String::new(), |aae| format!("; the limit is {aae}°"));
        let title = format!("{passed} of {} chips pass{limit}", self.chips.len());
        let bins = (1.5 * (errors.len() as f64).sqrt()).clamp(1.0, 60.0) as usize;
        let mut chart = Chart::new(&title, "mean angular error (°)", "chips");
        if !errors.is_empty() {
            chart = chart.histogram("", &errors, bins);
        }
        // A line far from the chips would squeeze them into one bar.
        let is_near = |aae: &f64| {
            distribution.is_none_or(|it| (aae - it.median).abs() <= 4.0 * (it.max - it.min))
        };
        if let Some(ideal) = ideal
            .map(|it| it.aae)
            .filter(|it| self.has_truth && is_near(it))
        {
            chart = chart.x_limit("ideal components", ideal).gray();
        }
        match limits.aae.filter(is_near) {
            Some(limit) => chart.x_limit("limit", limit).png(),
            None => chart.png(),
        }
    }

    /// The worst stable chip's angular error at each pixel, as a PNG.
    pub fn error_map_png(&self) -> Option<Vec<u8>> {
        let (worst, map) = self.worst.zip(self.error_map.as_ref())?;
        let title = format!("Angular error (°) of the worst chip, {}", worst.seed);
        Some(Chart::map(&title, map, ColorMap::Sequential, None).png())
    }

    /// A bar for what each imperfection costs, as a PNG; none if the parts are ideal.
    pub fn costs_png(&self) -> Option<Vec<u8>> {
        let heights = (0..)
            .map(f64::from)
            .zip(self.costs.iter().map(|cost| cost.aae));
        let chart = Chart::new(
            "What each imperfection costs",
            "",
            "fall in error without it (°)",
        )
        .x_names(self.costs.iter().map(|cost| cost.imperfection))
        .bars("", 0.6, heights);
        (!self.costs.is_empty()).then(|| chart.png())
    }

    /// Stages its [`Self::FILES`] in `folder`.
    pub fn save(&self, folder: &Path, output: &mut Output) -> Result<()> {
        let [json, table, distribution, map, costs] = FILES.map(|name| folder.join(name));
        stage_json(output, &json, self)?;
        let headings = ["seed", "aae", "epe", "stable", "pass", "speed_error"];
        output.write(table, csv(headings, &self.chips))?;
        // A picture from an earlier run in this folder must not stay beside these figures.
        let blank = |title| Chart::new(title, "", "").png();
        let (map_png, costs_png) = (self.error_map_png(), self.costs_png());
        output.write(distribution, self.distribution_png())?;
        output.write(map, map_png.unwrap_or_else(|| blank("No chip is stable")))?;
        output.write(
            costs,
            costs_png.unwrap_or_else(|| blank("No costs to compare")),
        )
    }
}

impl Population {
    /// Such as `97% (91.5% to 99.4%)`.
    pub(super) fn describe_yield(&self) -> String {
        let percent = |share: f64| (share * 1000.0).round() / 10.0;
        let [low, high] = self.interval.map(percent);
        format!("{}% ({low}% to {high}%)", percent(self.share))
    }
}

impl fmt::Display for YieldReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (all, [columns, rows], chips) = (&self.population, self.size, self.chips.len());
        let (passed, unstable, limits) = (all.passed, all.unstable, all.limits);
        writeln!(f, "yield    {}, at 95% confidence", all.describe_yield())?;
        writeln!(f, "chips    {passed} of {chips} pass; {unstable} unstable")?;
        writeln!(f, "limits   {limits}")?;
        let (scene, frames) = (&self.scene, self.frames);
        writeln!(f, "scene    {scene}; {frames} frames of {columns} x {rows}")?;
        writeln!(f, "model    {}", self.components)?;
        if let Some(errors) = all.distribution {
            write!(
                f,
                "error    best {:.2}°, median {:.2}°, 95% within {:.2}°, worst {:.2}°",
                errors.min, errors.median, errors.p95, errors.max
            )?;
            match all.ideal.filter(|_| self.has_truth) {
                Some(ideal) => writeln!(f, "; ideal components {:.2}°", ideal.aae)?,
                None => writeln!(f, ", from the ideal sensor's flow")?,
            }
        }
        let mark = |is_over: bool| if is_over { " (over the limit)" } else { "" };
        let power_mark = mark(limits.power.is_some_and(|most| all.power > most));
        let area_mark = mark(limits.area.is_some_and(|most| all.area > most));
        writeln!(
            f,
            "a pixel  {}{power_mark}, {}{area_mark}",
            all.power, all.area
        )?;
        if let Some(worst) = self.worst {
            writeln!(f, "worst    --set mismatch.seed={}", worst.seed)?;
        }
        writeln!(f, "verdict  {}", self.verdict)?;
        for limit in &self.not_judged {
            writeln!(f, "{limit}")?;
        }
        if !self.costs.is_empty() {
            let sample = chips.min(SAMPLE);
            writeln!(
                f,
                "\nHow far the error of the first {sample} chips falls without:"
            )?;
        }
        for cost in &self.costs {
            writeln!(f, "  {:12}{:6.2}°", cost.imperfection, cost.aae)?;
        }
        Ok(())
    }
}
