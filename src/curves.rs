//! H and energy over ranges of frequency or speed, as a table or a plot.
//!
//! ```
//! use kinetina::{Chip, Spec, curves};
//!
//! let speeds: Vec<f64> = (-6..=6).map(f64::from).collect();
//! let tuning = curves::energies(&Chip::design(&Spec::load("line")?)?, &speeds, &[0.0])?;
//! let rightward = &tuning.filters[0];
//! assert!(rightward.real[9] > 2.0 * rightward.real[3]);
//! # Ok::<(), kinetina::Error>(())
//! ```

use std::fmt;
use std::path::Path;

use num_complex::Complex64;
use rayon::prelude::*;
use serde::Serialize;

use crate::analysis::{self, Frequency, exact_energy, exact_gain};
use crate::design::Filter;
use crate::plot::{Chart, ColorMap, Sheet};
use crate::progress::check_interrupt;
use crate::table::{csv, significant, write_figures};
use crate::{Chip, Error, Output, Plane, Result, Warning, add_new, bail};

/// The most points of H, and of energy, each of which is an integral.
pub const MAX_GAINS: usize = 1 << 18;
/// See [`MAX_GAINS`].
pub const MAX_ENERGIES: usize = 1 << 14;
const MOST_PRINTED: usize = 64;

/// One variable of a grid.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Axis {
    /// Such as `fx`.
    pub name: String,
    /// Its values, in pixels and frames.
    pub values: Vec<f64>,
}

/// One filter's value at each point of a grid, with the last axis varying fastest.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Curve {
    /// The filter's name.
    pub name: String,
    /// The real part of H, or the energy.
    pub real: Vec<f64>,
    /// The imaginary part of H; empty for an energy.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub imaginary: Vec<f64>,
}

/// H or energy on a grid, with ideal components.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Curves {
    /// The grid.
    pub axes: Vec<Axis>,
    /// Whether every filter is stable. An unstable one never settles to these values.
    pub stable: bool,
    /// The velocity-tuned filters, and for H the reference sheets.
    pub filters: Vec<Curve>,
    /// What is odd about the frequencies.
    pub warnings: Vec<Warning>,
}

/// The exact H at every combination of these frequencies.
pub fn gains(chip: &Chip, fx: &[f64], fy: &[f64], ft: &[f64]) -> Result<Curves> {
    let mut curves = Curves::over(chip, &[("fx", fx), ("fy", fy), ("ft", ft)], MAX_GAINS)?;
    let [x, y, t] = [fx, fy, ft].map(furthest);
    add_new(
        &mut curves.warnings,
        analysis::response(chip, Frequency::new(x, y, t))?.warnings,
    );
    let points = curves.points();
    let curve = |filter: &Filter| {
        let gains = points
            .iter()
            .map(|at| exact_gain(filter, Frequency::new(at[0], at[1], at[2])));
        let (real, imaginary) = gains.map(|it| (it.re, it.im)).unzip();
        Curve {
            name: filter.name.clone(),
            real,
            imaginary,
        }
    };
    let references = chip.banks().iter().filter_map(|bank| bank.reference());
    curves.filters = chip.filters().chain(references).map(curve).collect();
    Ok(curves)
}

/// The [`exact_energy`] at every combination of these components of velocity.
pub fn energies(chip: &Chip, vx: &[f64], vy: &[f64]) -> Result<Curves> {
    let mut curves = Curves::over(chip, &[("vx", vx), ("vy", vy)], MAX_ENERGIES)?;
    analysis::check_velocity(chip, [vx, vy].map(furthest))?;
    let points = curves.points();
    for filter in chip.filters() {
        let energy =
            |at: &Vec<f64>| check_interrupt().map(|()| exact_energy(filter, [at[0], at[1]]));
        let real = points.par_iter().map(energy).collect::<Result<_>>()?;
        curves.filters.push(Curve {
            name: filter.name.clone(),
            real,
            imaginary: Vec::new(),
        });
    }
    Ok(curves)
}

/// A PNG of named lines over `x`, with these labels on its axes. A `frequency` is on a log scale.
#[doc(hidden)]
pub fn draw_lines([across, up]: [&str; 2], x: &[f64], lines: &[(String, Vec<f64>)]) -> Vec<u8> {
    let chart = Chart::new("Simulated", across, up).prefixed_x();
    let chart = if across == "frequency" {
        chart.log_x()
    } else {
        chart
    };
    lines
        .iter()
        .fold(chart, |chart, (name, y)| {
            chart.line(name, x.iter().copied().zip(y.iter().copied()))
        })
        .png()
}

/// From 0; NaN counts as furthest.
fn furthest(values: &[f64]) -> f64 {
    values
        .iter()
        .copied()
        .max_by(|a, b| a.abs().total_cmp(&b.abs()))
        .unwrap_or(0.0)
}

impl Axis {
    fn label(&self) -> String {
        let unit = match self.name.as_str() {
            "fx" | "fy" => "cycles/pixel",
            "ft" => "cycles/frame",
            _ => "pixels/frame",
        };
        format!("{} ({unit})", self.name)
    }

    fn ends(&self) -> std::ops::RangeInclusive<f64> {
        self.values[0]..=self.values[self.values.len() - 1]
    }

    fn is_even_and_rising(&self) -> bool {
        let step = (self.ends().end() - self.ends().start()) / (self.values.len() - 1) as f64;
        self.values
            .windows(2)
            .all(|it| (it[1] - it[0] - step).abs() < 0.01 * step)
    }
}

impl Curve {
    fn at(&self, index: usize) -> Complex64 {
        Complex64::new(
            self.real[index],
            self.imaginary.get(index).copied().unwrap_or(0.0),
        )
    }
}

impl Curves {
    fn over(chip: &Chip, axes: &[(&str, &[f64])], most: usize) -> Result<Self> {
        let count = axes
            .iter()
            .fold(1, |count: usize, it| count.saturating_mul(it.1.len()));
        if !(1..=most).contains(&count) {
            bail!("the grid has {count} points, and may have from 1 to {most}");
        }
        let axis = |&(name, values): &(&str, &[f64])| Axis {
            name: name.into(),
            values: values.into(),
        };
        Ok(Self {
            axes: axes.iter().map(axis).collect(),
            stable: analysis::require_stable(chip).is_ok(),
            filters: Vec::new(),
            warnings: Vec::new(),
        })
    }

    fn points(&self) -> Vec<Vec<f64>> {
        self.axes.iter().fold(vec![Vec::new()], |points, axis| {
            let extended = |point: &Vec<f64>| {
                Vec::from_iter(axis.values.iter().map(|&it| [&point[..], &[it]].concat()))
            };
            points.iter().flat_map(extended).collect()
        })
    }

    fn is_complex(&self) -> bool {
        self.filters.iter().any(|it| !it.imaginary.is_empty())
    }

    fn quantity(&self) -> &'static str {
        if self.is_complex() { "|H|" } else { "energy" }
    }

    /// A row for each point: the axes, and then each filter's `NAME_energy`, or its `NAME_re`,
    /// `NAME_im` and `NAME_abs`.
    pub fn csv(&self) -> String {
        let parts: &[&str] = if self.is_complex() {
            &["re", "im", "abs"]
        } else {
            &["energy"]
        };
        let mut headings: Vec<String> = self.axes.iter().map(|it| it.name.clone()).collect();
        headings.extend(
            self.filters
                .iter()
                .flat_map(|it| parts.iter().map(|part| format!("{}_{part}", it.name))),
        );
        let row = |(index, mut row): (usize, Vec<f64>)| {
            for value in self.filters.iter().map(|it| it.at(index)) {
                row.extend(&[value.re, value.im, value.norm()][..parts.len()]);
            }
            row
        };
        csv(headings, self.points().into_iter().enumerate().map(row))
    }

    /// Lines if one axis has several values, and a map for each filter if two have.
    pub fn png(&self) -> Result<Vec<u8>> {
        Ok(self.sheet()?.png())
    }

    /// Stages a `.csv`, `.png` or `.svg` file.
    pub fn save(&self, path: &Path, output: &mut Output) -> Result<()> {
        let contents = match path
            .extension()
            .unwrap_or_default()
            .to_ascii_lowercase()
            .to_str()
        {
            Some("csv") => self.csv().into_bytes(),
            Some("png") => self.png()?,
            Some("svg") => self.sheet()?.svg().into_bytes(),
            _ => {
                return Err(
                    Error::input("curves are written as .csv, or drawn as .png or .svg")
                        .in_file(path),
                );
            }
        };
        output.write(path, contents)
    }

    fn sheet(&self) -> Result<Sheet> {
        let mut sheet = Sheet::default();
        match self
            .axes
            .iter()
            .filter(|it| it.values.len() > 1)
            .collect::<Vec<_>>()[..]
        {
            [axis] => {
                let mut charts = vec![self.lines(axis, self.quantity(), Complex64::norm)];
                charts.extend(
                    self.is_complex()
                        .then(|| self.lines(axis, "phase (°)", |it| it.arg().to_degrees())),
                );
                sheet.add(&charts, 2.min(charts.len()));
            }
            [across, up] if across.is_even_and_rising() && up.is_even_and_rising() => {
                let map = |curve: &Curve| {
                    let rows = up.values.len();
                    let values = Plane::from_fn(across.values.len(), rows, |x, y| {
                        curve.at(x * rows + y).norm() as f32
                    });
                    let chart = Chart::new(
                        &format!("{} of {}", self.quantity(), curve.name),
                        &across.label(),
                        &up.label(),
                    );
                    chart
                        .heat_map(&values, across.ends(), up.ends(), ColorMap::Sequential)
                        .size(440, 350)
                };
                sheet.add(&self.filters.iter().map(map).collect::<Vec<_>>(), 3);
            }
            _ => {
                let error = Error::input("a plot needs one range, or two that rise in even steps");
                return Err(error.with_help("write a range as in -0.5..0.5:101, or write a .csv"));
            }
        }
        Ok(sheet)
    }

    fn lines(&self, axis: &Axis, label: &str, part: fn(Complex64) -> f64) -> Chart {
        let fixed = self.axes.iter().filter(|it| it.values.len() == 1);
        let fixed: Vec<String> = fixed
            .map(|it| format!("{} = {}", it.name, significant(it.values[0], 4)))
            .collect();
        let mut chart = Chart::new(&format!("At {}", fixed.join(", ")), &axis.label(), label);
        if axis.ends().end() > &(30.0 * axis.values[0])
            && axis.values[0] > 0.0
            && !axis.is_even_and_rising()
        {
            chart = chart.log_x();
        }
        self.filters.iter().fold(chart, |chart, curve| {
            chart.line(
                &curve.name,
                axis.values
                    .iter()
                    .enumerate()
                    .map(|(index, &x)| (x, part(curve.at(index)))),
            )
        })
    }
}

impl fmt::Display for Curves {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (points, names) = (self.points(), self.axes.iter().map(|it| &it.name));
        writeln!(
            f,
            "Each filter's {}, with ideal components\n",
            self.quantity()
        )?;
        let row = |(index, point): (usize, &Vec<f64>)| {
            let values = self.filters.iter().map(|it| it.at(index).norm());
            point
                .iter()
                .copied()
                .chain(values)
                .map(|it| significant(it, 4))
                .collect()
        };
        let headings: Vec<&String> = names
            .chain(self.filters.iter().map(|it| &it.name))
            .collect();
        write_figures(
            f,
            &headings,
            points.iter().take(MOST_PRINTED).enumerate().map(row),
            0,
        )?;
        match points.len().saturating_sub(MOST_PRINTED) {
            0 => Ok(()),
            more => writeln!(f, "and {more} more rows"),
        }
    }
}
