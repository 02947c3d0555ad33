//! A search's result as text, a chart and files.

use std::fmt;
use std::path::Path;

use super::{Candidate, LimitCheck, Optimum};
use crate::plot::{Chart, panels};
use crate::table::{csv, significant, stage_json, text_cell, write_table};
use crate::{Output, Result};

const FILES: [&str; 4] = ["best.toml", "optimize.json", "front.csv", "front.png"];

impl LimitCheck {
    fn with_unit(&self, value: f64) -> String {
        match self.kind {
            Some(kind) => kind.show(value),
            None => format!("{}%", significant(100.0 * value, 3)),
        }
    }

    /// Why it is not met.
    fn shortfall(&self) -> String {
        let (name, limit, found) = (
            self.name,
            self.with_unit(self.limit),
            self.with_unit(self.found),
        );
        let start = format!("The limit on {name}, {limit}, is not met: this design has {found}");
        match self.nearest {
            Some(nearest) if nearest > self.limit => format!(
                "{start}. No design in the search met it; the nearest had {}, {} times the limit.",
                self.with_unit(nearest),
                significant(nearest / self.limit, 3)
            ),
            Some(nearest) => format!(
                "{start}. The search reached {}, but no design held it with the other limits and \
                 on new scenes.",
                self.with_unit(nearest)
            ),
            None => format!("{start}."),
        }
    }
}

impl Optimum {
    /// The names of the files that [`Self::save`] writes.
    pub const FILES: &[&str] = &FILES;

    fn shortfalls(&self) -> impl Iterator<Item = String> {
        let unmet = self.limits.iter().filter(|limit| !limit.pass);
        let doubt = self.check.inconclusive.iter().filter(|_| !self.pass);
        (unmet.map(LimitCheck::shortfall))
            .chain(doubt.map(|reason| format!("The errors are not judged: {reason}.")))
            .chain(self.not_judged.iter().map(ToString::to_string))
    }

    /// Stages its [`Self::FILES`] in `folder`.
    pub fn save(&self, folder: &Path, output: &mut Output) -> Result<()> {
        let [spec, json, table, chart] = FILES.map(|name| folder.join(name));
        let notes: String = self
            .shortfalls()
            .map(|line| format!("# {line}\n"))
            .collect();
        let text = self.spec.to_toml();
        output.write(
            spec,
            format!("# Chosen by `kinetina optimize`.\n{notes}{text}"),
        )?;
        stage_json(output, &json, self)?;
        let cells = |design: &Candidate, part: fn((&str, &str)) -> String| {
            let settings = design.settings.iter().filter_map(|it| it.split_once('='));
            settings.map(part).collect::<Vec<_>>()
        };
        let keys = cells(&self.best, |(key, _)| text_cell(key));
        let rows = self.front.iter().map(|design| {
            let values = cells(design, |(_, value)| text_cell(value.trim_matches('"')));
            let figures = design.figures(&self.check.limits);
            (
                values,
                figures.map(|(_, value, _)| Some(value).filter(|it| !it.is_nan())),
            )
        });
        output.write(
            table,
            csv((keys, ["aae", "epe", "power", "area", "speed_error"]), rows),
        )?;
        output.write(chart, self.front_png())
    }

    /// Error against power and against area for each design that was tried, as a PNG.
    pub fn front_png(&self) -> Vec<u8> {
        let limits = self.check.limits;
        let (error, y_label) = match (limits.aae, limits.epe) {
            (Some(_), _) => (0, "angular error (°)"),
            (None, Some(_)) => (1, "end-point error (pixels a frame)"),
            (None, None) => (4, "speed error (fraction)"),
        };
        let chart = |title, x_label, cost: usize, scale: f64| {
            let place = |design: &Candidate| {
                let figures = design.figures(&limits);
                (figures[cost].1 * scale, figures[error].1)
            };
            let mut chart = Chart::new(title, x_label, y_label).log_y();
            chart = chart
                .points("tried", self.stable_designs.iter().map(place))
                .gray();
            chart = chart.points("front", self.front.iter().map(place)).color(0);
            chart = chart.points("chosen", [place(&self.best)]).color(1);
            let figures = self.best.figures(&limits);
            if let Some(limit) = figures[error].2 {
                chart = chart.y_limit("limits", limit);
            }
            match figures[cost].2 {
                Some(limit) => chart.x_limit("", limit * scale),
                None => chart,
            }
        };
        let power = chart("Error against power", "power a pixel (nW)", 2, 1e9).log_x();
        panels(
            &[
                power,
                chart("Error against area", "area a pixel (µm²)", 3, 1e12),
            ],
            2,
        )
    }
}

impl fmt::Display for Optimum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if !self.pass {
            "is the nearest found"
        } else if !self.has_error_limit {
            "is within the default limit on the error, as the task states none"
        } else if self.not_judged.is_empty() {
            "meets every limit"
        } else {
            "meets the limits that a search can judge"
        };
        writeln!(f, "Of {} designs, this one {verdict}:", self.designs)?;
        for setting in &self.best.settings {
            writeln!(f, "  {}", setting.replacen('=', " = ", 1))?;
        }
        let (chips, scenes) = (self.check_chips, self.check_scenes.len());
        let plural = if scenes == 1 { "" } else { "s" };
        writeln!(
            f,
            "\nChecked on {chips} new chips and {scenes} new scene{plural}:"
        )?;
        let row = |limit: &LimitCheck| {
            let verdict = if limit.pass { "met" } else { "NOT MET" };
            let [asked, found] = [limit.limit, limit.found].map(|it| limit.with_unit(it));
            vec![limit.name.into(), asked, found, verdict.into()]
        };
        write_table(f, &["", "limit", "found", ""], self.limits.iter().map(row))?;
        writeln!(f)?;
        if self.pass {
            writeln!(
                f,
                "The yield is {}, at 95% confidence.",
                self.check.describe_yield()
            )?;
        }
        self.shortfalls()
            .try_for_each(|line| writeln!(f, "{line}"))?;
        writeln!(f, "The trade-off front has {} designs.", self.front.len())
    }
}
