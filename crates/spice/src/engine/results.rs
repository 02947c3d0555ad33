//! What a simulation saves: plots of named vectors, point by point.

use std::collections::HashMap;
use std::fmt;
use std::sync::OnceLock;

use num_complex::Complex64;
use serde::Serialize;

use crate::{Error, ErrorKind, Result, Warning};

/// The most numbers that [`Results`] keeps (1 GiB). A [`Sink`] of one's own has no limit.
const MAX_KEPT_NUMBERS: usize = 1 << 27;

/// What a plot is the result of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Analysis {
    /// `.op`: one point, and no scale.
    Op,
    /// `.ac`: complex values against frequency.
    Ac,
    /// `.tran`: values against time.
    Tran,
    /// `.dc`: values against a swept source.
    Dc,
    /// `.noise`: `onoise_spectrum` and `inoise_spectrum`, a root hertz, against frequency.
    Noise,
    /// `.noise`: `onoise_total` and `inoise_total`, rms over the band. One point, and no scale.
    NoiseTotal,
    /// Anything else that a raw file holds.
    Other,
}

impl Analysis {
    /// The analysis that SPICE gives this plot name.
    pub(super) fn of_plot(name: &str) -> Self {
        let name = name.to_lowercase();
        let beginnings = [
            ("operating point", Self::Op),
            ("ac analysis", Self::Ac),
            ("transient", Self::Tran),
            ("dc transfer", Self::Dc),
            ("noise spectral", Self::Noise),
            ("integrated noise", Self::NoiseTotal),
        ];
        let found = beginnings.iter().find(|(start, _)| name.starts_with(start));
        found.map_or(Self::Other, |&(_, analysis)| analysis)
    }
}

impl fmt::Display for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Op => "op",
            Self::Ac => "ac",
            Self::Tran => "tran",
            Self::Dc => "dc",
            Self::Noise => "noise",
            Self::NoiseTotal => "noise_total",
            Self::Other => "other",
        })
    }
}

/// What a plot holds.
#[derive(Debug, Clone)]
pub struct Header {
    name: String,
    scale: Option<String>,
    vectors: Vec<String>,
    complex: bool,
    columns: OnceLock<HashMap<String, usize>>,
}

impl Header {
    /// A plot with SPICE's `name` for it, such as `AC Analysis`, and vectors such as `v(out)`.
    pub fn new(name: &str, scale: Option<&str>, vectors: Vec<String>, complex: bool) -> Self {
        Self {
            name: name.into(),
            scale: scale.map(Into::into),
            vectors,
            complex,
            columns: OnceLock::new(),
        }
    }

    pub(super) fn op(vectors: Vec<String>) -> Self {
        Self::new("Operating Point", None, vectors, false)
    }

    pub(super) fn dc(sweeps_voltage: bool, vectors: Vec<String>) -> Self {
        let scale = if sweeps_voltage {
            "v(v-sweep)"
        } else {
            "i(i-sweep)"
        };
        Self::new("DC transfer characteristic", Some(scale), vectors, false)
    }

    pub(super) fn ac(vectors: Vec<String>) -> Self {
        Self::new("AC Analysis", Some("frequency"), vectors, true)
    }

    pub(super) fn tran(vectors: Vec<String>) -> Self {
        Self::new("Transient Analysis", Some("time"), vectors, false)
    }

    /// SPICE's name for the plot.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the plot is the result of.
    pub fn analysis(&self) -> Analysis {
        Analysis::of_plot(&self.name)
    }

    /// The name of what is swept, such as `time`.
    pub fn scale(&self) -> Option<&str> {
        self.scale.as_deref()
    }

    /// The names of the saved vectors, in the order of each point's values.
    pub fn vectors(&self) -> &[String] {
        &self.vectors
    }

    /// Whether the values are complex.
    pub fn is_complex(&self) -> bool {
        self.complex
    }

    /// Where a net (`out` or `v(out)`) or a current (`i(v1)`) is in each point. Case is ignored.
    pub fn column(&self, name: &str) -> Result<usize> {
        let columns = self.columns.get_or_init(|| {
            let keys = self.vectors.iter().map(|name| lookup_key(name));
            keys.zip(0..).collect()
        });
        columns.get(&lookup_key(name)).copied().ok_or_else(|| {
            let cause = format!("the {} results hold no `{name}`", self.analysis());
            Error::new(ErrorKind::Simulation, cause)
                .with_help("check that the circuit has it, and that `.save` names it")
        })
    }

    /// How many numbers a point's values are.
    pub(super) fn width(&self) -> usize {
        self.vectors.len() * (1 + usize::from(self.complex))
    }
}

/// One spelling for each of SPICE's ways to name a vector.
fn lookup_key(name: &str) -> String {
    let name = name.to_lowercase();
    if let Some(source) = name.strip_suffix("#branch") {
        return format!("i({source})");
    }
    let is_wrapped = name.ends_with(')') && (name.starts_with("v(") || name.starts_with("i(@"));
    match is_wrapped {
        true => name[2..name.len() - 1].into(),
        false => name,
    }
}

/// The values of every saved vector at one point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Values<'a> {
    /// Of any analysis but AC.
    Real(&'a [f64]),
    /// Of an AC analysis.
    Complex(&'a [Complex64]),
}

impl Values<'_> {
    /// The value in a column, or its real part.
    pub fn real(self, column: usize) -> f64 {
        self.complex(column).re
    }

    /// The value in a column.
    pub fn complex(self, column: usize) -> Complex64 {
        match self {
            Self::Real(values) => values[column].into(),
            Self::Complex(values) => values[column],
        }
    }

    pub(super) fn are_finite(self) -> bool {
        // A fold, unlike `all`, is vectorised.
        match self {
            Self::Real(values) => values.iter().fold(true, |all, v| all & v.is_finite()),
            Self::Complex(values) => values.iter().fold(true, |all, v| all & v.is_finite()),
        }
    }
}

/// Takes results as they come.
pub trait Sink {
    /// Starts a plot, which ends the one before.
    fn begin(&mut self, header: &Header) -> Result<()>;

    /// Takes the values `at` a time, a frequency or a swept value; at 0 if there is no scale.
    fn point(&mut self, at: f64, values: Values<'_>) -> Result<()>;
}

/// The whole result of one analysis.
#[derive(Debug, Clone)]
pub struct Plot {
    header: Header,
    scale: Vec<f64>,
    real: Vec<f64>,
    complex: Vec<Complex64>,
}

impl Plot {
    /// What the plot holds.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The time, frequency or swept value of each point.
    pub fn scale(&self) -> &[f64] {
        &self.scale
    }

    /// The values at the point with this index.
    pub fn point(&self, index: usize) -> Values<'_> {
        let count = self.header.vectors.len();
        let range = index * count..(index + 1) * count;
        match self.header.complex {
            true => Values::Complex(&self.complex[range]),
            false => Values::Real(&self.real[range]),
        }
    }

    /// A vector at every point, or its real part. See [`Header::column`] for names.
    pub fn real(&self, name: &str) -> Result<Vec<f64>> {
        Ok(self.complex(name)?.iter().map(|value| value.re).collect())
    }

    /// A vector at every point. See [`Header::column`] for names.
    pub fn complex(&self, name: &str) -> Result<Vec<Complex64>> {
        let column = self.header.column(name)?;
        let points = (0..self.scale.len()).map(|index| self.point(index));
        Ok(points.map(|point| point.complex(column)).collect())
    }

    /// A real vector at the given places on a rising scale: straight between points, and level
    /// beyond the ends.
    pub fn sample(&self, name: &str, places: &[f64]) -> Result<Vec<f64>> {
        let column = self.header.column(name)?;
        let Some(last) = self.scale.len().checked_sub(1) else {
            return Err(Error::new(ErrorKind::Simulation, "the plot has no points"));
        };
        let value = |index: usize| self.point(index).real(column);
        let sample = |&at: &f64| match self.scale.partition_point(|&known| known <= at) {
            0 => value(0),
            next if next > last => value(last),
            next => {
                let (from, to) = (self.scale[next - 1], self.scale[next]);
                value(next - 1) + (value(next) - value(next - 1)) * (at - from) / (to - from)
            }
        };
        Ok(places.iter().map(sample).collect())
    }
}

/// Every plot of a run or of a raw file.
#[derive(Debug, Clone, Default)]
pub struct Results {
    plots: Vec<Plot>,
    kept_numbers: usize,
    pub(super) warnings: Vec<Warning>,
}

impl Results {
    /// The plots, in the order of the deck's analyses, or of the raw file.
    pub fn plots(&self) -> &[Plot] {
        &self.plots
    }

    /// The first plot of an analysis.
    pub fn plot(&self, analysis: Analysis) -> Result<&Plot> {
        let mut plots = self.plots.iter();
        let found = plots.find(|plot| plot.header.analysis() == analysis);
        let cause = || format!("the results hold no {analysis} analysis");
        found.ok_or_else(|| Error::new(ErrorKind::Simulation, cause()))
    }

    /// What the engine noticed.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl Sink for Results {
    fn begin(&mut self, header: &Header) -> Result<()> {
        self.plots.push(Plot {
            header: header.clone(),
            scale: Vec::new(),
            real: Vec::new(),
            complex: Vec::new(),
        });
        Ok(())
    }

    fn point(&mut self, at: f64, values: Values<'_>) -> Result<()> {
        let plot = self.plots.last_mut();
        let plot = plot.ok_or_else(|| Error::input("a point came before its plot began"))?;
        self.kept_numbers += plot.header.width() + 1;
        if self.kept_numbers > MAX_KEPT_NUMBERS {
            return Err(
                Error::input("the results are too large to keep (over 1 GiB)")
                    .with_help("name fewer nets in `.save`, or stream the results"),
            );
        }
        plot.scale.push(at);
        match values {
            Values::Real(values) => plot.real.extend_from_slice(values),
            Values::Complex(values) => plot.complex.extend_from_slice(values),
        }
        Ok(())
    }
}
