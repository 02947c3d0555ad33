//! Checks the `[filter]`, `[array]` and `[circuit]` sections, and brings them to pixels and frames.

use std::ops::RangeInclusive;

use super::filter::unit_vector;
use super::{Array, Filter, Gains, MAX_PIXELS, MAX_SIDE, Tuning};
use crate::spec::document::Document;
use crate::spec::lattice::LatticeFile;
use crate::spec::units::{Duration, Metres, SpatialFrequency, Speed};
use crate::{Error, Result};

const DESIGN_KEYS: [&str; 6] = [
    "filter.dbx",
    "filter.dbt",
    "filter.dv",
    "filter.v0",
    "filter.direction",
    "filter.dc_gain",
];

type Bounds = RangeInclusive<f64>;

/// A lattice's sections, with the document that can point at their keys.
pub(super) struct Resolver<'a> {
    pub file: &'a LatticeFile,
    pub document: &'a Document,
}

impl Resolver<'_> {
    pub fn error(&self, key: &str, cause: impl AsRef<str>) -> Error {
        self.document.error_at(key, cause)
    }

    pub fn within(&self, key: &str, value: f64, range: Bounds, unit: &str) -> Result<f64> {
        self.document.within(key, value, range, unit)
    }

    /// Refuses the first of `keys` that the spec gives.
    pub fn refuse_given(&self, keys: &[&str], cause: &str) -> Result<()> {
        let given = keys.iter().find(|key| self.document.get(key).is_some());
        given.map_or(Ok(()), |key| Err(self.error(key, cause)))
    }

    pub fn check_circuit(&self) -> Result<()> {
        let circuit = &self.file.circuit;
        self.within("circuit.frame", circuit.frame.0, 1e-12..=1e4, "s")?;
        let farads = circuit.capacitance.0;
        self.within("circuit.capacitance", farads, 1e-18..=1.0, "F")?;
        self.within("circuit.swing", circuit.swing.0, 1e-9..=1e3, "V")?;
        if let Some(pitch) = self.file.array.pitch {
            self.within("array.pitch", pitch.0, 1e-9..=0.5, "m")
                .map_err(|error| error.with_help("give its unit, as in \"30 um\""))?;
        }
        Ok(())
    }

    fn has_given_values(&self) -> bool {
        let filter = &self.file.filter;
        filter.alpha.is_some() || filter.tau.is_some() || filter.a.is_some() || filter.b.is_some()
    }

    pub fn array(&self) -> Result<Array> {
        let section = &self.file.array;
        let wants_line = self.has_given_values() || section.bank == Some(3);
        let default: &[usize] = if wants_line { &[64] } else { &[32, 32] };
        let (columns, rows, is_line) = match *section.size.as_deref().unwrap_or(default) {
            [columns] => (columns, 1, true),
            [columns, 1] if !matches!(section.bank, Some(5 | 9)) => (columns, 1, true),
            [columns, rows] => (columns, rows, false),
            _ => {
                let cause = "expected [columns, rows], or [length] for a line";
                return Err(self.error("array.size", cause));
            }
        };
        check_size(columns, rows, is_line).map_err(|cause| self.error("array.size", cause))?;
        Ok(Array {
            columns,
            rows,
            is_line,
            boundary: section.boundary,
            pitch: section.pitch,
        })
    }

    /// The filters of the first bank: by direction from 0°, and then `zero`.
    pub fn filters(&self, array: &Array) -> Result<Vec<Filter>> {
        let count = self.bank_size(array)?;
        let (first, speed) = match self.has_given_values() {
            true => self.given_filter(array)?,
            false => self.designed_filter(array, count)?,
        };
        if count == 1 {
            return Ok(vec![first]);
        }
        if speed < 1e-6 {
            let key = if self.has_given_values() {
                "filter.a"
            } else {
                "filter.v0"
            };
            let cause = format!("a bank of {count} needs a tuned speed above 0");
            let help = "it has every direction already; for one filter, set array.bank = 1";
            return Err(self.error(key, cause).with_help(help));
        }
        Ok(bank_of(&first, speed, count))
    }

    fn bank_size(&self, array: &Array) -> Result<usize> {
        let default = match (self.has_given_values(), array.is_line) {
            (true, _) => 1,
            (false, true) => 3,
            (false, false) => 9,
        };
        let count = self.file.array.bank.unwrap_or(default);
        let shape = match (count, array.is_line) {
            (1 | 3, true) | (1 | 5 | 9, false) => return Ok(count),
            (_, true) => "a line, whose bank is 1 or 3",
            (_, false) => "a sheet, whose bank is 1, 5 or 9",
        };
        let cause = format!("`array.size` is {shape}, not {count}");
        Err(self.error("array.bank", cause))
    }

    fn required<T>(&self, key: &str, value: Option<T>) -> Result<T> {
        let help = "a filter needs dbx, v0 and one of dbt and dv; or else alpha, tau, a and b";
        value.ok_or_else(|| self.error(key, "this key is missing").with_help(help))
    }

    fn designed_filter(&self, array: &Array, count: usize) -> Result<(Filter, f64)> {
        let section = &self.file.filter;
        let dbx = self.dbx("filter.dbx", self.required("filter.dbx", section.dbx)?)?;
        let dbt = match (section.dbt, section.dv) {
            (Some(_), Some(_)) => {
                let cause = "`filter.dbt` and `filter.dv` both set the temporal bandwidth";
                let help = "keep one of them: dv = 2 dbt / dbx";
                return Err(self.error("filter.dv", cause).with_help(help));
            }
            (None, Some(dv)) => self.dv("filter.dv", dv)? * dbx / 2.0,
            (dbt, None) => {
                let dbt = self.required("filter.dbt", dbt)?;
                let dbt = dbt.in_frames(self.file.circuit.frame);
                self.within("filter.dbt", dbt, 1e-6..=1e4, "cycles a frame")?
            }
        };
        let v0 = self.speed("filter.v0", self.required("filter.v0", section.v0)?)?;
        let direction = unit_vector(self.direction(array, count)?);
        let mut tuning = Tuning::new(dbx, dbt, direction.map(|part| part * v0));
        tuning.dc_gain = section.dc_gain.unwrap_or(1.0);
        let limit = tuning.dc_gain_limit(array.axes());
        if !(1e-6..limit * (1.0 - 1e-12)).contains(&tuning.dc_gain) {
            let cause = format!(
                "no circuit has a DC gain of {} with this dbx: it must be above 0 and below {limit:.4}",
                tuning.dc_gain
            );
            return Err(self
                .error("filter.dc_gain", cause)
                .with_help("a lower dbx allows more gain"));
        }
        Ok((Filter::design(&tuning, array.axes()), v0))
    }

    fn direction(&self, array: &Array, count: usize) -> Result<f64> {
        let degrees = self.file.filter.direction.unwrap_or_default().0;
        if count > 1 && degrees != 0.0 {
            let cause = format!("`array.bank` is {count}, which has its own directions");
            let help = "remove it, or set array.bank = 1";
            return Err(self.error("filter.direction", cause).with_help(help));
        }
        if array.is_line && degrees % 180.0 != 0.0 {
            let cause = "`array.size` is a line, whose direction is 0 or 180";
            return Err(self.error("filter.direction", cause));
        }
        Ok(degrees)
    }

    fn given_filter(&self, array: &Array) -> Result<(Filter, f64)> {
        let section = &self.file.filter;
        let cause = "this contradicts alpha, tau, a and b, which fix the filter already";
        self.refuse_given(&DESIGN_KEYS, cause)
            .map_err(|error| error.with_help("give one set or the other"))?;
        let number = |key: &str, value: Option<f64>, range: Bounds| {
            self.within(key, self.required(key, value)?, range, "")
        };
        let tau = section.tau.map(|tau| match tau {
            Duration::Frames(frames) => frames,
            Duration::Seconds(seconds) => seconds / self.file.circuit.frame.0,
        });
        let alpha = number("filter.alpha", section.alpha, 1e-6..=1e6)?;
        let tau = number("filter.tau", tau, 1e-6..=1e6)?;
        let a = number("filter.a", section.a, -1e6..=1e6)?;
        let b = number("filter.b", section.b, -1e6..=1e6)?;
        let y = (!array.is_line).then_some(Gains { a: 1.0, b: 1.0 });
        let filter = Filter::new(alpha, tau, Gains { a, b }, y);
        Ok((filter, (alpha * (a - b) / tau).abs()))
    }

    pub fn dbx(&self, key: &str, typed: SpatialFrequency) -> Result<f64> {
        let dbx = typed.in_pixels(|| self.pitch(key))?;
        self.within(key, dbx, 1e-3..=0.5, "cycles a pixel")
    }

    pub fn dv(&self, key: &str, typed: Speed) -> Result<f64> {
        self.within(key, self.speed(key, typed)?, 1e-4..=1e4, "pixels a frame")
    }

    pub fn speed(&self, key: &str, typed: Speed) -> Result<f64> {
        let speed = typed.in_pixels(self.file.circuit.frame, || self.footprint(key))?;
        self.within(key, speed, -1e4..=1e4, "pixels a frame")
    }

    fn footprint(&self, key: &str) -> Result<Metres> {
        super::light::footprint(self.pitch(key)?, &self.file.optics)
            .ok_or_else(|| self.error(key, "with a lens, a speed in m/s needs `optics.distance`"))
    }

    fn pitch(&self, key: &str) -> Result<Metres> {
        self.file.array.pitch.ok_or_else(|| {
            self.error(key, "a unit of length needs `array.pitch`")
                .with_help("add pitch = \"30 um\" under [array], or give this in pixels")
        })
    }
}

/// `count` filters like `model`: evenly spaced directions at `speed`, and then one at rest.
fn bank_of(model: &Filter, speed: f64, count: usize) -> Vec<Filter> {
    let directions = count - 1;
    let angles = (0..directions).map(|index| 360.0 * index as f64 / directions as f64);
    let velocities = angles.map(|angle| unit_vector(angle).map(|part| part * speed));
    let velocities = velocities.chain([[0.0, 0.0]]);
    velocities
        .map(|velocity| model.tuned_to(velocity))
        .collect()
}

pub(super) fn check_size(columns: usize, rows: usize, is_line: bool) -> Result<(), String> {
    if columns < 2 || (!is_line && rows < 2) {
        return Err(format!(
            "{columns} x {rows} is too small: a line needs 2 pixels, and a sheet 2 x 2"
        ));
    }
    if columns.max(rows) > MAX_SIDE || columns * rows > MAX_PIXELS {
        return Err(format!(
            "{columns} x {rows} is past the limit of {MAX_SIDE} pixels a side and {MAX_PIXELS} in all"
        ));
    }
    Ok(())
}
