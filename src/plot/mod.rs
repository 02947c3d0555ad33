//! Charts as PNG bytes or SVG text, in one style for the whole program.
//!
//! ```text
//! let png = Chart::new("Gain", "frequency (Hz)", "|H|")
//!     .log_x()
//!     .line("theory", theory)            // any iterator of (x, y)
//!     .points("simulated", simulated)
//!     .same_color()
//!     .y_limit("specified", 0.7)
//!     .png();
//! let sheet = panels(&[first, second, third], 2);
//! ```
//!
//! A series with an empty label stays out of the legend. A value that an axis cannot show (NaN,
//! infinite, or not positive on a log axis) is left out, and breaks a line.

mod axis;
mod canvas;
mod colors;
mod draw;
mod sheet;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use image::RgbImage;

use crate::Plane;
use axis::Axis;
pub(crate) use canvas::encode_png;
pub(crate) use colors::ColorMap;
pub(crate) use sheet::{Sheet, panels};

type Point = (f64, f64);

/// One pair of axes and what is drawn on them.
#[derive(Debug, Clone)]
#[must_use]
pub(crate) struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    backdrop: Option<Backdrop>,
    equal_scales: bool,
    has_axes: bool,
    /// Whether it is only its title.
    is_heading: bool,
    size: (u32, u32),
}

#[derive(Debug, Clone)]
struct Series {
    label: String,
    color: usize,
    marks: Marks,
}

#[derive(Debug, Clone)]
enum Marks {
    Line(Vec<Point>),
    Dashed(Vec<Point>),
    Points(Vec<Point>),
    /// x, y, low and high.
    ErrorBars(Vec<[f64; 4]>),
    /// Left, right and height.
    Bars(Vec<[f64; 3]>),
    /// Tail and head.
    Arrows(Vec<(Point, Point)>),
    XLimit(f64),
    YLimit(f64),
}

/// A picture under the series, with the coordinates of its outer edges.
#[derive(Debug, Clone)]
struct Backdrop {
    pixels: RgbImage,
    /// At the first and the last column.
    x: (f64, f64),
    /// At the first and the last row.
    y: (f64, f64),
    key: Option<(ColorMap, (f64, f64))>,
}

impl Chart {
    /// An empty chart of 640 by 420 pixels. Put the unit in each axis label.
    pub(crate) fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self {
            title: title.into(),
            x: Axis::new(x_label),
            y: Axis::new(y_label),
            series: Vec::new(),
            backdrop: None,
            equal_scales: false,
            has_axes: true,
            is_heading: false,
            size: (640, 420),
        }
    }

    /// A line of text, to stand above the charts of a [`Sheet`].
    pub(crate) fn heading(text: &str, width: u32) -> Self {
        Self {
            is_heading: true,
            size: (width, 38),
            ..Self::new(text, "", "")
        }
    }

    /// A picture without axes. Series on it are in pixels, with y pointing down.
    pub(crate) fn picture(title: &str, pixels: RgbImage) -> Self {
        let edges = |count: u32| (-0.5, f64::from(count) - 0.5);
        let (x, y) = (edges(pixels.width()), edges(pixels.height()));
        let mut chart = Self::new(title, "", "").backdrop(pixels, x, y);
        chart.has_axes = false;
        chart.equal_scales().y_down()
    }

    /// A plane as a picture with a colour key, over `span` or else over its own values.
    pub(crate) fn map(title: &str, values: &Plane, colors: ColorMap, span: Option<Point>) -> Self {
        let span = span.unwrap_or_else(|| colors.span_of(values));
        let mut chart = Self::picture(title, colors.paint(values, span));
        if let Some(backdrop) = &mut chart.backdrop {
            backdrop.key = Some((colors, span));
        }
        chart
    }

    /// A heat map with a colour key. `x` and `y` run from the centre of the first column or row to
    /// that of the last.
    pub(crate) fn heat_map(
        mut self,
        values: &Plane,
        x: RangeInclusive<f64>,
        y: RangeInclusive<f64>,
        colors: ColorMap,
    ) -> Self {
        let edges = |centres: RangeInclusive<f64>, count: usize| {
            let (first, last) = centres.into_inner();
            let half_cell = (last - first) / (count.max(2) - 1) as f64 / 2.0;
            (first - half_cell, last + half_cell)
        };
        let span = colors.span_of(values);
        self.backdrop = Some(Backdrop {
            pixels: colors.paint(values, span),
            x: edges(x, values.width()),
            y: edges(y, values.height()),
            key: Some((colors, span)),
        });
        self
    }

    /// A picture under the series, with the coordinates of its outer edges from first to last.
    pub(crate) fn backdrop(mut self, pixels: RgbImage, x: Point, y: Point) -> Self {
        let key = None;
        self.backdrop = Some(Backdrop { pixels, x, y, key });
        self
    }

    pub(crate) fn title(&self) -> &str {
        &self.title
    }

    pub(crate) fn titled(mut self, title: &str) -> Self {
        self.title = title.into();
        self
    }

    /// Whether the axes have a place for `point`.
    pub(crate) fn can_show(&self, (x, y): Point) -> bool {
        self.x.along(x).is_finite() && self.y.along(y).is_finite()
    }

    /// The size in pixels.
    pub(crate) fn size(mut self, width: u32, height: u32) -> Self {
        self.size = (width.clamp(160, 2400), height.clamp(120, 2400));
        self
    }

    pub(crate) fn log_x(mut self) -> Self {
        self.x.is_log = true;
        self
    }

    pub(crate) fn log_y(mut self) -> Self {
        self.y.is_log = true;
        self
    }

    /// Numbers the x axis with SI prefixes, as `20m` and `1k`.
    pub(crate) fn prefixed_x(mut self) -> Self {
        self.x.is_prefixed = true;
        self
    }

    pub(crate) fn prefixed_y(mut self) -> Self {
        self.y.is_prefixed = true;
        self
    }

    pub(crate) fn x_range(mut self, low: f64, high: f64) -> Self {
        self.x.range = Some((low, high));
        self
    }

    pub(crate) fn y_range(mut self, low: f64, high: f64) -> Self {
        self.y.range = Some((low, high));
        self
    }

    /// Names the places x = 0, 1, 2 ... instead of numbering the axis.
    pub(crate) fn x_names(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.x.names = names.into_iter().map(Into::into).collect();
        self
    }

    pub(crate) fn y_names(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.y.names = names.into_iter().map(Into::into).collect();
        self
    }

    /// Makes y grow downwards, as in an image.
    pub(crate) fn y_down(mut self) -> Self {
        self.y.is_reversed = true;
        self
    }

    /// Gives a unit of x and a unit of y the same length, so that circles are round.
    pub(crate) fn equal_scales(mut self) -> Self {
        self.equal_scales = true;
        self
    }

    pub(crate) fn line(self, label: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.with(label, Marks::Line(points.into_iter().collect()))
    }

    pub(crate) fn dashed(self, label: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.with(label, Marks::Dashed(points.into_iter().collect()))
    }

    pub(crate) fn points(self, label: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.with(label, Marks::Points(points.into_iter().collect()))
    }

    /// Marks the points of the last series, which is a line.
    pub(crate) fn marked(self) -> Self {
        match self.series.last().map(|last| last.marks.clone()) {
            Some(Marks::Line(points)) => self.points("", points).same_color(),
            _ => self,
        }
    }

    /// Points with whiskers, each given as (x, y, lowest y, highest y).
    pub(crate) fn error_bars(
        self,
        label: &str,
        points: impl IntoIterator<Item = (f64, f64, f64, f64)>,
    ) -> Self {
        let points = points.into_iter().map(Into::into).collect();
        self.with(label, Marks::ErrorBars(points))
    }

    /// Bars of one `width`, each given as (centre, height).
    pub(crate) fn bars(
        self,
        label: &str,
        width: f64,
        bars: impl IntoIterator<Item = Point>,
    ) -> Self {
        let edges = |(x, height): Point| [x - width / 2.0, x + width / 2.0, height];
        self.with(label, Marks::Bars(bars.into_iter().map(edges).collect()))
    }

    /// Counts of `values` in equal bins.
    pub(crate) fn histogram(self, label: &str, values: &[f64], bins: usize) -> Self {
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let (low, high) = axis::extent(finite());
        let mut counts = vec![0.0; bins.clamp(1, 1000)];
        let (last, width) = (counts.len() - 1, (high - low) / counts.len() as f64);
        for value in finite() {
            counts[(((value - low) / width) as usize).min(last)] += 1.0;
        }
        let centres = (0..).map(|bin| low + (f64::from(bin) + 0.5) * width);
        self.bars(label, width, centres.zip(counts))
    }

    /// Arrows, each given as (tail, vector).
    pub(crate) fn arrows(
        self,
        label: &str,
        arrows: impl IntoIterator<Item = (Point, Point)>,
    ) -> Self {
        let ends = |((x, y), (dx, dy)): (Point, Point)| ((x, y), (x + dx, y + dy));
        self.with(label, Marks::Arrows(arrows.into_iter().map(ends).collect()))
    }

    /// An upright dashed line at `x`.
    pub(crate) fn x_limit(self, label: &str, x: f64) -> Self {
        self.with(label, Marks::XLimit(x)).color(colors::LIMIT)
    }

    /// A level dashed line at `y`.
    pub(crate) fn y_limit(self, label: &str, y: f64) -> Self {
        self.with(label, Marks::YLimit(y)).color(colors::LIMIT)
    }

    /// Gives the last series a colour: 0 blue, 1 orange, 2 green, 3 red, 4 purple, and so on.
    pub(crate) fn color(mut self, index: usize) -> Self {
        if let Some(last) = self.series.last_mut() {
            last.color = index;
        }
        self
    }

    /// Gives the last series the colour of the one before it.
    pub(crate) fn same_color(self) -> Self {
        let before = self.series.iter().rev().nth(1);
        let color = before.map_or(0, |series| series.color);
        self.color(color)
    }

    /// Draws the last series in grey, as a reference.
    pub(crate) fn gray(self) -> Self {
        self.color(colors::REFERENCE)
    }

    /// Draws the last series in the colour of text.
    pub(crate) fn inked(self) -> Self {
        self.color(colors::INKED)
    }

    pub(crate) fn pixels(&self) -> RgbImage {
        draw::render(self)
    }

    pub(crate) fn png(&self) -> Vec<u8> {
        encode_png(&self.pixels())
    }

    fn with(mut self, label: &str, marks: Marks) -> Self {
        let is_free = |color: &usize| self.series.iter().all(|series| series.color != *color);
        let color = (0..self.series.len()).find(is_free);
        self.series.push(Series {
            label: label.into(),
            color: color.unwrap_or(self.series.len()),
            marks,
        });
        self
    }
}
