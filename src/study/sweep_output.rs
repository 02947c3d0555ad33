//! A sweep as a table, charts and files.

use std::fmt;
use std::path::Path;

use super::span::number_and_unit;
use super::{Population, Sweep, SweepPoint};
use crate::plot::{Chart, panels};
use crate::table::{csv, stage_json, text_cell, write_table};
use crate::{Output, Result};

const FILES: [&str; 3] = ["sweep.json", "sweep.csv", "sweep.png"];

/// The columns of the CSV after the keys.
type Column = (&'static str, fn(&Population) -> Option<f64>);
const COLUMNS: [Column; 11] = [
    ("ideal_aae", |it| Some(it.ideal?.aae)),
    ("aae", |it| Some(it.distribution?.mean)),
    ("median_aae", |it| Some(it.distribution?.median)),
    ("p95_aae", |it| Some(it.distribution?.p95)),
    ("max_aae", |it| Some(it.distribution?.max)),
    ("yield", |it| Some(it.share)),
    ("yield_low", |it| Some(it.interval[0])),
    ("yield_high", |it| Some(it.interval[1])),
    ("unstable", |it| Some(it.unstable as f64)),
    ("power", |it| Some(it.power.0)),
    ("area", |it| Some(it.area.0)),
];

impl Sweep {
    /// The names of the files that [`Self::save`] writes.
    pub const FILES: &[&str] = &FILES;

    /// Stages its [`Self::FILES`] in `folder`.
    pub fn save(&self, folder: &Path, output: &mut Output) -> Result<()> {
        let [json, table, charts] = FILES.map(|name| folder.join(name));
        stage_json(output, &json, self)?;
        let keys: Vec<_> = self.axes.iter().map(|axis| text_cell(&axis.key)).collect();
        let rows = self.points.iter().map(|point| {
            let values: Vec<_> = point.values.iter().map(|it| text_cell(it)).collect();
            (values, COLUMNS.map(|(_, figure)| figure(&point.population)))
        });
        output.write(table, csv((keys, COLUMNS.map(|(name, _)| name)), rows))?;
        output.write(charts, self.png())
    }

    /// Error, yield, power and area against the first key, as one PNG. Each combination of the
    /// other keys has a line.
    pub fn png(&self) -> Vec<u8> {
        let (places, mut error) = self.chart("Error", "mean angular error (°)");
        let [mut share, mut power, mut area] = [
            ("Yield, with its 95% interval", "%"),
            ("Power a pixel", "nW"),
            ("Area a pixel", "µm²"),
        ]
        .map(|(title, unit)| self.chart(title, unit).1);
        for (index, line) in self.points.chunks(places.len()).enumerate() {
            let label = self.label(&line[0]);
            let placed = || {
                places
                    .iter()
                    .copied()
                    .zip(line.iter().map(|it| &it.population))
            };
            let curve = |figure: fn(&Population) -> Option<f64>| {
                placed().map(move |(x, it)| (x, figure(it).unwrap_or(f64::NAN)))
            };
            let draw =
                |chart: Chart, figure| chart.line(&label, curve(figure)).color(index).marked();
            error = draw(error, |it| Some(it.distribution?.mean));
            if self.has_truth {
                let label = if index == 0 { "ideal components" } else { "" };
                error = error
                    .dashed(label, curve(|it| Some(it.ideal?.aae)))
                    .color(index);
            }
            let whiskers = placed().map(|(x, it)| {
                let [low, high] = it.interval;
                (x, 100.0 * it.share, 100.0 * low, 100.0 * high)
            });
            share = draw(share, |it| Some(100.0 * it.share));
            share = share.error_bars("", whiskers).color(index);
            power = draw(power, |it| Some(it.power.0 * 1e9));
            area = draw(area, |it| Some(it.area.0 * 1e12));
        }
        let limited = |chart: Chart, limit: fn(&Population) -> Option<f64>| {
            let first = limit(&self.points[0].population);
            match first.filter(|_| self.points.iter().all(|it| limit(&it.population) == first)) {
                Some(limit) => chart.y_limit("limit", limit),
                None => chart,
            }
        };
        let charts = [
            limited(error, |it| it.limits.aae),
            share.y_range(-4.0, 104.0),
            limited(power, |it| Some(it.limits.power?.0 * 1e9)),
            limited(area, |it| Some(it.limits.area?.0 * 1e12)),
        ];
        panels(&charts, 2)
    }

    /// Where the first key's values lie, and an empty chart over them. Values that are not numbers
    /// in one unit are named.
    fn chart(&self, title: &str, y_label: &str) -> (Vec<f64>, Chart) {
        let axis = &self.axes[0];
        let unit = number_and_unit(&axis.values[0]).map_or("", |(_, unit)| unit);
        let number = |text: &String| {
            let (value, own) = number_and_unit(text)?;
            (own == unit).then_some(value)
        };
        let Some(places) = axis.values.iter().map(number).collect::<Option<Vec<f64>>>() else {
            let places = (0..axis.values.len()).map(|index| index as f64).collect();
            return (
                places,
                Chart::new(title, &axis.key, y_label).x_names(&axis.values),
            );
        };
        let label = match unit {
            "" => axis.key.clone(),
            unit => format!("{} ({unit})", axis.key),
        };
        let chart = Chart::new(title, &label, y_label);
        let grows_by_ratios = places.len() > 2
            && places[0] > 0.0
            && places.windows(2).all(|pair| pair[1] > 1.6 * pair[0]);
        (
            places,
            if grows_by_ratios {
                chart.log_x()
            } else {
                chart
            },
        )
    }

    fn label(&self, point: &SweepPoint) -> String {
        let others = self.axes.iter().zip(&point.values).skip(1);
        let others = others.map(|(axis, value)| format!("{} = {value}", axis.key));
        others.collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = self.axes.iter().map(|axis| axis.key.as_str());
        let figures = [
            "ideal",
            "mean error",
            "worst",
            "yield",
            "unstable",
            "power",
            "area",
        ];
        let degrees = |aae: Option<f64>| aae.map_or("-".into(), |aae| format!("{aae:.2}°"));
        let row = |point: &SweepPoint| {
            let it = &point.population;
            let figures = [
                degrees(it.ideal.map(|errors| errors.aae)),
                degrees(it.distribution.map(|errors| errors.mean)),
                degrees(it.distribution.map(|errors| errors.max)),
                it.describe_yield(),
                it.unstable.to_string(),
                it.power.to_string(),
                it.area.to_string(),
            ];
            point.values.iter().cloned().chain(figures).collect()
        };
        let headings: Vec<_> = keys.chain(figures).collect();
        write_table(f, &headings, self.points.iter().map(row))?;
        writeln!(
            f,
            "\nEach row is {} chips. Power and area are for one pixel.",
            self.chips
        )
    }
}
