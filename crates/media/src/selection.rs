//! Choosing part of a clip: a range of frames, a crop, a scale and a row.

use std::ops::Range;
use std::str::FromStr;

use super::check_size;
use crate::{Error, Flow, Plane, Result, bail};

/// Which part of a clip to use. The crop comes first, then the scale, then the row.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// The first frame, by name or number.
    pub first: Option<String>,
    /// The last frame, by name or number.
    pub last: Option<String>,
    /// The part of each frame to keep.
    pub crop: Option<Crop>,
    /// A factor for both sides: 0.5 halves them.
    pub scale: Option<f64>,
    /// The one row to keep.
    pub row: Option<Row>,
}

/// A rectangle of pixels. As text it is `WIDTHxHEIGHT+X+Y`, or `WIDTHxHEIGHT` about the centre.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Crop {
    /// Columns and rows.
    pub size: [usize; 2],
    /// Its top left pixel; `None` centres it.
    pub corner: Option<[usize; 2]>,
}

/// One row of a frame, for a line sensor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Row {
    /// Row `height / 2`.
    Middle,
    /// Counted from 0 at the top.
    Number(usize),
}

impl FromStr for Crop {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = |text: &str, between: &[char]| -> Option<[usize; 2]> {
            let (first, second) = text.split_once(between)?;
            Some([first.trim().parse().ok()?, second.trim().parse().ok()?])
        };
        let (size, corner) = match text.split_once('+') {
            Some((size, corner)) => (size, numbers(corner, &['+']).map(Some)),
            None => (text, Some(None)),
        };
        match (numbers(size, &['x', 'X', '×']), corner) {
            (Some(size), Some(corner)) => Ok(Self { size, corner }),
            _ => bail!("expected WIDTHxHEIGHT+X+Y, such as 64x48+10+20, or WIDTHxHEIGHT"),
        }
    }
}

impl FromStr for Row {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().parse() {
            Ok(number) => Ok(Self::Number(number)),
            Err(_) if text.trim().eq_ignore_ascii_case("middle") => Ok(Self::Middle),
            Err(_) => bail!("expected a row's number, from 0, or \"middle\""),
        }
    }
}

impl Selection {
    /// The same, on the middle row if `is_line` and no row has been chosen.
    #[must_use]
    pub fn for_line(mut self, is_line: bool) -> Self {
        if is_line {
            self.row.get_or_insert(Row::Middle);
        }
        self
    }
}

/// A [`Selection`] worked out for frames of one size.
#[derive(Debug, Clone)]
pub(super) struct Window {
    columns: Vec<Taps>,
    rows: Vec<Taps>,
    /// Pixels out for each pixel in, along x and y.
    zoom: [f32; 2],
    line: Vec<f32>,
}

/// The weights of the source pixels, from `start` on, that make one pixel.
#[derive(Debug, Clone)]
struct Taps {
    start: usize,
    weights: Vec<f32>,
    /// The source pixels that it covers.
    covered: Range<usize>,
}

impl Window {
    /// `None` if the whole frame is kept as it is.
    pub(super) fn new(selection: &Selection, whole: (usize, usize)) -> Result<Option<Self>> {
        let ([left, top], [width, height]) = place(selection.crop, whole)?;
        let scale = selection.scale.unwrap_or(1.0);
        if !(scale > 0.0 && scale.is_finite()) {
            bail!("the scale must be above 0, not {scale}");
        }
        let scaled = |side: usize| (side as f64 * scale).round().max(1.0) as u64;
        let (columns, rows) = check_size(scaled(width), scaled(height))?;
        let kept_rows = match selection.row {
            None => 0..rows,
            Some(Row::Middle) => rows / 2..rows / 2 + 1,
            Some(Row::Number(row)) if row < rows => row..row + 1,
            Some(Row::Number(row)) => {
                bail!("there is no row {row}: the rows are 0 to {}", rows - 1);
            }
        };
        let is_whole = [(width, height), (columns, kept_rows.len()), (columns, rows)] == [whole; 3];
        Ok((!is_whole).then(|| Self {
            columns: (0..columns)
                .map(|x| Taps::new(x, left, width, columns))
                .collect(),
            rows: kept_rows.map(|y| Taps::new(y, top, height, rows)).collect(),
            zoom: [columns as f32 / width as f32, rows as f32 / height as f32],
            line: vec![0.0; whole.0],
        }))
    }

    pub(super) fn size(&self) -> (usize, usize) {
        (self.columns.len(), self.rows.len())
    }

    pub(super) fn apply(&mut self, whole: &Plane, part: &mut Plane) {
        part.reshape(self.columns.len(), self.rows.len());
        for (y, down) in self.rows.iter().enumerate() {
            self.line.fill(0.0);
            for (source, weight) in (down.start..).zip(&down.weights) {
                for (sum, value) in self.line.iter_mut().zip(whole.row(source)) {
                    *sum += weight * value;
                }
            }
            for (value, across) in part.row_mut(y).iter_mut().zip(&self.columns) {
                let sources = self.line[across.start..].iter().zip(&across.weights);
                *value = sources.map(|(value, weight)| value * weight).sum();
            }
        }
    }

    /// The same part of a flow, in the new pixels. One that covers any known pixel is known, as a
    /// weighted mean of the known pixels alone, so that a sparse truth survives shrinking.
    pub(super) fn apply_to_flow(&mut self, whole: &Flow) -> Flow {
        let known = whole.vx.map(|vx| f32::from(vx.is_finite()));
        let mut weight = Plane::default();
        self.apply(&known, &mut weight);
        for (y, down) in self.rows.iter().enumerate() {
            for (x, across) in self.columns.iter().enumerate() {
                let has_known = |row| known.row(row)[across.covered.clone()].contains(&1.0);
                if !down.covered.clone().any(has_known) {
                    weight[(x, y)] = f32::NAN;
                }
            }
        }
        let [vx, vy] =
            [(&whole.vx, self.zoom[0]), (&whole.vy, self.zoom[1])].map(|(plane, zoom)| {
                let mut sum = Plane::default();
                let or_zero = |value: f32| if value.is_finite() { value } else { 0.0 };
                self.apply(&plane.map(or_zero), &mut sum);
                let mean = |x, y| sum[(x, y)] / weight[(x, y)] * zoom;
                Plane::from_fn(sum.width(), sum.height(), mean)
            });
        Flow { vx, vy }
    }
}

/// The corner and size of a crop in frames of the size `(width, height)`.
fn place(crop: Option<Crop>, (width, height): (usize, usize)) -> Result<([usize; 2], [usize; 2])> {
    let Some(Crop { size, corner }) = crop else {
        return Ok(([0, 0], [width, height]));
    };
    let [columns, rows] = size;
    let centred = [
        width.saturating_sub(columns) / 2,
        height.saturating_sub(rows) / 2,
    ];
    let [x, y] = corner.unwrap_or(centred);
    if columns.min(rows) == 0
        || x.saturating_add(columns) > width
        || y.saturating_add(rows) > height
    {
        bail!("the crop {columns}x{rows}+{x}+{y} does not lie inside frames of {width} x {height}");
    }
    Ok(([x, y], size))
}

impl Taps {
    /// A triangle as wide as two pixels of the coarser grid, so that shrinking does not alias.
    fn new(pixel: usize, offset: usize, from: usize, to: usize) -> Self {
        let step = from as f64 / to as f64;
        let (centre, reach) = ((pixel as f64 + 0.5) * step - 0.5, step.max(1.0));
        let first = ((centre - reach).floor() + 1.0).max(0.0) as usize;
        let end = ((centre + reach).ceil() as usize).min(from);
        let weight = |source: usize| 1.0 - (source as f64 - centre).abs() / reach;
        let total: f64 = (first..end).map(weight).sum();
        let first_covered = (centre - reach / 2.0).ceil().max(0.0) as usize;
        let last_covered = ((centre + reach / 2.0).floor() as usize).min(from - 1);
        Self {
            covered: offset + first_covered..offset + last_covered + 1,
            start: offset + first,
            weights: (first..end)
                .map(|source| (weight(source) / total) as f32)
                .collect(),
        }
    }
}
