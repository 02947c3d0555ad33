//! Error, yield, power and area over a grid of values of any spec keys.

use std::collections::hash_map::{Entry, HashMap};
use std::str::FromStr;

use serde::Serialize;

use super::chip_yield::{Batch, warnings};
use super::span::Span;
use super::{Population, Study, YieldOptions};
use crate::{Chip, Error, Result, Spec, Warning, bail};

/// The most points in a sweep.
const MAX_POINTS: usize = 10_000;

/// A spec key and its values. As text it is `KEY=A,B,C`, or `KEY=LOW..HIGH:COUNT` in equal steps,
/// or `KEY=LOW..HIGH:COUNT:log` in equal ratios.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Axis {
    /// Such as `filter.dv`.
    pub key: String,
    /// Each as `--set` takes it.
    pub values: Vec<String>,
}

impl FromStr for Axis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refusal = |cause: String| {
            Error::input(cause).with_help("write it as in filter.dv=5,10,20 or filter.dv=5..40:4")
        };
        let (key, values) = text
            .split_once('=')
            .ok_or_else(|| refusal("no `=`".into()))?;
        let values = match values.split_once("..") {
            Some((low, rest)) if !values.contains([',', '/']) || rest.contains(':') => {
                steps(low, rest).map_err(refusal)?
            }
            _ => items(values),
        };
        if values.iter().any(String::is_empty) {
            return Err(refusal("a value is missing".into()));
        }
        let key = key.trim().into();
        Ok(Self { key, values })
    }
}

/// Splits at the commas that are outside brackets and quotes.
fn items(text: &str) -> Vec<String> {
    let (mut depth, mut quote) = (0, None);
    let separates = |c: char| {
        match (quote, c) {
            (None, '"' | '\'') => quote = Some(c),
            (Some(open), _) if open == c => quote = None,
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    };
    text.split(separates)
        .map(|item| item.trim().into())
        .collect()
}

fn steps(low: &str, rest: &str) -> Result<Vec<String>, String> {
    let (high, count, by_ratios) = match *rest.split(':').map(str::trim).collect::<Vec<_>>() {
        [high, count] => (high, count, false),
        [high, count, "log"] => (high, count, true),
        _ => return Err("a range is LOW..HIGH:COUNT, with :log after it for equal ratios".into()),
    };
    let span = Span::parse(low, high)?;
    let count = count
        .parse()
        .ok()
        .filter(|it| (2..=MAX_POINTS).contains(it));
    let count = count.ok_or(format!("a range has from 2 to {MAX_POINTS} values"))?;
    if by_ratios && !span.has_ratio() {
        return Err("equal ratios cannot start at 0, end there or cross it".into());
    }
    let value = |index| span.at(index as f64 / (count - 1) as f64, by_ratios, 6);
    Ok((0..count)
        .map(|index| value(index).trim_matches('"').into())
        .collect())
}

/// One design of a sweep.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// Its value on each axis.
    pub values: Vec<String>,
    /// How its chips did.
    #[serde(flatten)]
    pub population: Population,
}

/// The result of [`sweep`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The keys and their values.
    pub axes: Vec<Axis>,
    /// How many chips each design has.
    pub chips: usize,
    /// Whether errors are from the true motion. If not, they are from each design's ideal flow.
    pub has_truth: bool,
    /// Every combination of values. The first axis changes fastest.
    pub points: Vec<SweepPoint>,
    /// What may make the result misleading.
    pub warnings: Vec<Warning>,
}

fn combinations(axes: &[Axis]) -> Result<Vec<Vec<String>>> {
    for (index, axis) in axes.iter().enumerate() {
        if axes[..index].iter().any(|other| other.key == axis.key) {
            bail!("`{}` is swept twice", axis.key);
        }
    }
    let count = axes
        .iter()
        .fold(1, |count, axis| axis.values.len().saturating_mul(count));
    if axes.is_empty() || !(1..=MAX_POINTS).contains(&count) {
        bail!("a sweep needs a key to vary, and has at most {MAX_POINTS} points");
    }
    let point = |mut index: usize| {
        let value = |axis: &Axis| {
            let value = axis.values[index % axis.values.len()].clone();
            index /= axis.values.len();
            value
        };
        axes.iter().map(value).collect()
    };
    Ok((0..count).map(point).collect())
}

/// Refuses a key that the options override, since every value of it would give the same row.
fn refuse_idle_axes(axes: &[Axis], options: &YieldOptions) -> Result<()> {
    let is_swept = |key: &str| axes.iter().any(|axis| axis.key == key);
    if options.scene.is_some() && is_swept("array.size") {
        let error = Error::input("`array.size` cannot be swept: the array takes the input's size");
        return Err(error.with_help("leave out the input, for a texture of each size"));
    }
    if options.seed.is_some() && is_swept("mismatch.seed") {
        bail!("`mismatch.seed` cannot be swept: --seed overrides it");
    }
    Ok(())
}

/// Runs a yield at each combination of the axes' values. Every design has the same seeds, so a
/// difference between two of them is not the luck of the draw. All are checked before any is run.
pub fn sweep(
    spec: &Spec,
    axes: &[Axis],
    options: &YieldOptions,
    study: &mut Study,
) -> Result<Sweep> {
    let grid = combinations(axes)?;
    options.check(grid.len())?;
    refuse_idle_axes(axes, options)?;
    let has_truth = options
        .scene
        .as_ref()
        .is_none_or(|scene| scene.label().has_truth);
    let (mut batches, mut scenes) = (Vec::new(), HashMap::new());
    let mut shared_warnings: Option<Vec<Warning>> = None;
    for values in &grid {
        let set =
            |spec: Spec, (axis, value): (&Axis, _)| spec.with(&format!("{}={value}", axis.key));
        let spec = axes.iter().zip(values).try_fold(spec.clone(), set)?;
        let chip = Chip::design(&spec)?;
        let own = warnings(&chip, has_truth);
        let shared = shared_warnings.get_or_insert_with(|| own.clone());
        shared.retain(|warning| own.iter().any(|it| it.remedy == warning.remedy));
        let size = (chip.array.columns, chip.array.rows);
        if let Entry::Vacant(place) = scenes.entry(size) {
            place.insert(options.scenes_for(&chip)?);
        }
        batches.push(Batch::new(chip, &scenes[&size], options)?);
    }
    let lots: Vec<_> = batches.iter().flat_map(Batch::lots).collect();
    let outcomes = study.measure(&lots)?;
    let point = |((values, batch), outcomes): ((_, &Batch), _)| {
        let (population, _) = batch.judge(outcomes)?;
        Ok(SweepPoint { values, population })
    };
    let points = grid
        .into_iter()
        .zip(&batches)
        .zip(outcomes.chunks(lots.len() / batches.len()))
        .map(point);
    let points: Vec<SweepPoint> = points.collect::<Result<_>>()?;
    let mut warnings = shared_warnings.unwrap_or_default();
    warnings.extend(points.iter().find_map(|point| point.population.warning()));
    Ok(Sweep {
        axes: axes.to_vec(),
        chips: options.chips,
        has_truth,
        points,
        warnings,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_lists_or_ranges() {
        for (text, expected) in [
            ("5, 10,20", "5|10|20"),
            ("[8,8],[16, 16]", "[8,8]|[16, 16]"),
            ("'a,b',../kit.toml", "'a,b'|../kit.toml"),
            ("0..0.3:4", "0|0.1|0.2|0.3"),
            ("-1..1:3", "-1|0|1"),
            ("0..4 mV:3", "0mV|2mV|4mV"),
            ("1px/s..3px/s:2", "1px/s|3px/s"),
            ("250fF..4pF:3:log", "2.5e-13|1e-12|4e-12"),
        ] {
            let axis: Axis = format!("key={text}").parse().unwrap();
            assert_eq!(axis.values.join("|"), expected);
        }
        for text in [
            "",
            "1,,2",
            "1..2",
            "1..2:1",
            "0..1:3:log",
            "1..5mV:3",
            "1V..2s:3",
            "a..b:2",
        ] {
            assert!(format!("key={text}").parse::<Axis>().is_err(), "{text}");
        }
    }
}
