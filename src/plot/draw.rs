//! Lays a chart out and draws it.

use image::RgbImage;
use plotters::style::text_anchor::HPos;
use plotters::style::{Color, RGBColor, WHITE};

use super::axis::{Axis, Scale};
use super::canvas::{Area, Canvas, between, text_width};
use super::colors::{FAINT_INK, FRAME, GRID, INK, series_color};
use super::{Backdrop, Chart, ColorMap, Marks, Point, Series};

const TITLE_SIZE: f64 = 18.0;
const LABEL_SIZE: f64 = 15.0;
const TICK_SIZE: f64 = 14.0;
const MARGIN: f64 = 12.0;
const LEGEND_ROW: f64 = 19.0;
const SWATCH: f64 = 22.0;
const KEY_ROOM: f64 = 62.0;
const LINE_WIDTH: f64 = 2.0;
const DASH_PERIOD: f64 = 11.0;

pub(super) fn render(chart: &Chart) -> RgbImage {
    Canvas::paint(chart.size, |canvas| draw(canvas, chart))
}

pub(super) fn draw(canvas: &Canvas, chart: &Chart) {
    let width = f64::from(chart.size.0);
    let fitted = TITLE_SIZE * (width - 2.0 * MARGIN) / text_width(&chart.title, TITLE_SIZE);
    let size = fitted.clamp(9.0, TITLE_SIZE);
    canvas.text(&chart.title, (MARGIN, 19.0), size, HPos::Left, INK);
    if chart.is_heading {
        return;
    }
    let top = draw_legend(
        canvas,
        chart,
        if chart.title.is_empty() { 8.0 } else { 34.0 },
    );
    let plot = Plot::new(canvas, chart, top + 4.0);
    if chart.has_axes {
        plot.draw_axes(chart);
    }
    if let Some(backdrop) = &chart.backdrop {
        plot.draw_backdrop(backdrop);
    }
    for series in &chart.series {
        plot.draw_series(series);
    }
}

/// Draws the legend above the axes, where it hides no data, and returns its lower edge.
fn draw_legend(canvas: &Canvas, chart: &Chart, top: f64) -> f64 {
    let (mut x, mut bottom) = (f64::INFINITY, top);
    for series in chart.series.iter().filter(|one| !one.label.is_empty()) {
        let width = SWATCH + 6.0 + text_width(&series.label, TICK_SIZE);
        if x + width > f64::from(chart.size.0) - MARGIN {
            if bottom > f64::from(chart.size.1) / 2.0 {
                break;
            }
            (x, bottom) = (MARGIN, bottom + LEGEND_ROW);
        }
        let (y, color) = (bottom - LEGEND_ROW / 2.0, series_color(series.color));
        let stroke = |from, to| canvas.stroke((x + from, y), (x + to, y), LINE_WIDTH, color);
        match series.marks {
            Marks::Line(_) | Marks::Arrows(_) => stroke(0.0, SWATCH),
            Marks::Points(_) | Marks::ErrorBars(_) => canvas.dot((x + 14.0, y), 3.5, color),
            Marks::Bars(_) => canvas.fill((x + 8.0, y - 5.0), (x + SWATCH, y + 5.0), color),
            Marks::Dashed(_) | Marks::XLimit(_) | Marks::YLimit(_) => {
                stroke(0.0, 7.0);
                stroke(SWATCH - 7.0, SWATCH);
            }
        }
        canvas.text(
            &series.label,
            (x + SWATCH + 6.0, y),
            TICK_SIZE,
            HPos::Left,
            INK,
        );
        x += width + 16.0;
    }
    bottom
}

impl Marks {
    /// The points that the axes must reach. A NaN asks nothing of its axis.
    fn reach(&self) -> Vec<Point> {
        match self {
            Self::Line(points) | Self::Dashed(points) | Self::Points(points) => points.clone(),
            Self::ErrorBars(bars) => (bars.iter())
                .flat_map(|&[x, y, low, high]| [(x, y), (x, low), (x, high)])
                .collect(),
            Self::Bars(bars) => (bars.iter())
                .flat_map(|&[left, right, height]| [(left, 0.0), (right, height)])
                .collect(),
            Self::Arrows(arrows) => arrows.iter().flat_map(|&(a, b)| [a, b]).collect(),
            Self::XLimit(x) => vec![(*x, f64::NAN)],
            Self::YLimit(y) => vec![(f64::NAN, *y)],
        }
    }
}

/// The rectangle inside the axes, with its scales.
struct Plot<'a, 'sheet> {
    canvas: &'a Canvas<'sheet>,
    area: Area,
    x: Scale<'a>,
    y: Scale<'a>,
}

impl<'a, 'sheet> Plot<'a, 'sheet> {
    fn new(canvas: &'a Canvas<'sheet>, chart: &'a Chart, top: f64) -> Self {
        let (reach, padding): (Vec<Point>, _) = match &chart.backdrop {
            Some(Backdrop { x, y, .. }) => (vec![(x.0, y.0), (x.1, y.1)], 0.0),
            None => (
                chart
                    .series
                    .iter()
                    .flat_map(|one| one.marks.reach())
                    .collect(),
                0.05,
            ),
        };
        let x = chart
            .x
            .fit(reach.iter().map(|point| point.0), padding / 2.0);
        let y = chart.y.fit(reach.iter().map(|point| point.1), padding);
        let has_key = chart.backdrop.as_ref().is_some_and(|one| one.key.is_some());
        let (left, right, bottom) = if chart.has_axes {
            (74.0, 22.0, 50.0)
        } else {
            (MARGIN, MARGIN, MARGIN)
        };
        let right = if has_key { MARGIN + KEY_ROOM } else { right };
        let mut height = (f64::from(chart.size.1) - top - bottom).max(1.0);
        // Names need more room than numbers, and so does a ripple on a large voltage.
        let left = match chart.y.is_prefixed || !chart.y.names.is_empty() {
            true => (y.ticks(height / 36.0).iter())
                .map(|(_, label)| text_width(label, TICK_SIZE).ceil() + 34.0)
                .fold(left, f64::max),
            false => left,
        };
        let mut width = (f64::from(chart.size.0) - left - right).max(1.0);
        if chart.equal_scales {
            let unit = (width / x.length()).min(height / y.length());
            // A line of pixels would vanish at its true shape.
            width = (unit * x.length()).max(width.min(24.0)).round();
            height = (unit * y.length()).max(height.min(24.0)).round();
        }
        let area = Area {
            left,
            top,
            width,
            height,
        };
        Self { canvas, area, x, y }
    }

    fn draw_axes(&self, chart: &Chart) {
        let (canvas, area) = (self.canvas, self.area);
        for (share, label) in self.x.ticks(area.width / 60.0) {
            let (x, y) = area.at((share, 0.0));
            canvas.rule((x, area.top), (x, y), GRID);
            canvas.rule((x, y), (x, y + 4.0), FRAME);
            canvas.text(&label, (x, y + 14.0), TICK_SIZE, HPos::Center, FAINT_INK);
        }
        for (share, label) in self.y.ticks(area.height / 36.0) {
            let (x, y) = area.at((0.0, share));
            canvas.rule((x, y), (area.right(), y), GRID);
            canvas.rule((x - 4.0, y), (x, y), FRAME);
            canvas.text(&label, (x - 7.0, y), TICK_SIZE, HPos::Right, FAINT_INK);
        }
        canvas.rule(area.at((0.0, 0.0)), area.at((1.0, 0.0)), FRAME);
        canvas.rule(area.at((0.0, 0.0)), area.at((0.0, 1.0)), FRAME);
        let (x, y) = area.at((0.5, 0.5));
        let below = (x, area.bottom() + 35.0);
        canvas.text(&chart.x.label, below, LABEL_SIZE, HPos::Center, INK);
        canvas.upright_text(&chart.y.label, (MARGIN + 4.0, y), LABEL_SIZE, INK);
    }

    fn draw_backdrop(&self, backdrop: &Backdrop) {
        let first = self.shares((backdrop.x.0, backdrop.y.0));
        let last = self.shares((backdrop.x.1, backdrop.y.1));
        let index = |share: f64, first: f64, last: f64, count: u32| {
            let along = (share - first) / (last - first);
            (0.0..1.0)
                .contains(&along)
                .then(|| (along * f64::from(count)) as u32)
        };
        let pixels = &backdrop.pixels;
        self.canvas.shade(self.area, |(x, y)| {
            let column = index(x, first.0, last.0, pixels.width())?;
            let row = index(y, first.1, last.1, pixels.height())?;
            pixels.get_pixel_checked(column, row).copied()
        });
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        for side in corners.map(|corner| self.area.at(corner)).windows(2) {
            self.canvas.rule(side[0], side[1], FRAME);
        }
        if let Some((colors, span)) = backdrop.key {
            self.draw_key(colors, span);
        }
    }

    fn draw_key(&self, colors: ColorMap, (low, high): (f64, f64)) {
        let key = Area {
            left: self.area.right() + 8.0,
            width: 10.0,
            ..self.area
        };
        let color = colors.gradient();
        self.canvas.shade(key, |(_, height)| Some(color(height)));
        let axis = Axis::default();
        let scale = axis.fit([low, high].into_iter(), 0.0);
        for (share, label) in scale.ticks(key.height / 36.0) {
            let (x, y) = key.at((1.0, share));
            self.canvas
                .text(&label, (x + 4.0, y), TICK_SIZE - 1.0, HPos::Left, FAINT_INK);
        }
    }

    fn draw_series(&self, series: &Series) {
        let color = series_color(series.color);
        let shares = |points: &[Point]| -> Vec<Point> {
            points.iter().map(|&point| self.shares(point)).collect()
        };
        match &series.marks {
            Marks::Line(points) => self.path(&shares(points), LINE_WIDTH, color),
            Marks::Dashed(points) => self.dashes(&shares(points), color),
            Marks::Points(points) => {
                let radius = if points.len() > 200 { 2.0 } else { 3.2 };
                points
                    .iter()
                    .for_each(|&point| self.marker(point, radius, color));
            }
            Marks::ErrorBars(bars) => bars.iter().for_each(|&bar| self.error_bar(bar, color)),
            Marks::Bars(bars) => bars.iter().for_each(|&bar| self.bar(bar, color)),
            Marks::Arrows(arrows) => arrows.iter().for_each(|&ends| self.arrow(ends, color)),
            Marks::XLimit(x) => self.dashes(&[0.0, 1.0].map(|y| (self.x.share(*x), y)), color),
            Marks::YLimit(y) => self.dashes(&[0.0, 1.0].map(|x| (x, self.y.share(*y))), color),
        }
    }

    fn shares(&self, (x, y): Point) -> Point {
        (self.x.share(x), self.y.share(y))
    }

    /// The parts of a path that lie inside the axes, in pixels.
    fn segments(&self, shares: &[Point]) -> Vec<(Point, Point)> {
        let inside = shares.windows(2).filter_map(|pair| clip(pair[0], pair[1]));
        inside
            .map(|(from, to)| (self.area.at(from), self.area.at(to)))
            .collect()
    }

    fn path(&self, shares: &[Point], width: f64, color: RGBColor) {
        self.canvas.strokes(&self.segments(shares), width, color);
    }

    fn dashes(&self, shares: &[Point], color: RGBColor) {
        let mut travelled = 0.0;
        for (from, to) in self.segments(shares) {
            let length = (to.0 - from.0).hypot(to.1 - from.1);
            for step in (0..(2.0 * length).ceil() as u32).map(|step| f64::from(step) / 2.0) {
                if (travelled + step) % DASH_PERIOD < DASH_PERIOD / 2.0 {
                    self.canvas
                        .dot(between(from, to, step / length), 0.85, color);
                }
            }
            travelled += length;
        }
    }

    fn marker(&self, point: Point, radius: f64, color: RGBColor) {
        let shares = self.shares(point);
        if clip(shares, shares).is_some() {
            self.canvas.dot(self.area.at(shares), radius + 0.7, WHITE);
            self.canvas.dot(self.area.at(shares), radius, color);
        }
    }

    fn error_bar(&self, [x, y, low, high]: [f64; 4], color: RGBColor) {
        let (across, cap) = (self.x.share(x), 3.5 / self.area.width);
        let ends = [low, high].map(|end| self.y.share(end));
        // An end at or below zero runs off the foot of a log axis.
        self.path(&ends.map(|end| (across, end.max(-1.0))), 1.4, color);
        for end in ends {
            self.path(&[(across - cap, end), (across + cap, end)], 1.4, color);
        }
        self.marker((x, y), 3.2, color);
    }

    fn bar(&self, [left, right, height]: [f64; 3], color: RGBColor) {
        let (tip, side) = (self.shares((left, height)), self.x.share(right));
        if (tip.0 + tip.1 + side).is_finite() {
            let place = |x: f64, y: f64| self.area.at((x.clamp(0.0, 1.0), y.clamp(0.0, 1.0)));
            let (tip, foot) = (place(tip.0, tip.1), place(side, self.y.share(0.0)));
            let gap = if foot.0 - tip.0 > 4.0 { 1.0 } else { 0.0 };
            self.canvas.fill((tip.0 + gap, tip.1), foot, color.mix(0.8));
        }
    }

    fn arrow(&self, (tail, head): (Point, Point), color: RGBColor) {
        for (tail, head) in self.segments(&[self.shares(tail), self.shares(head)]) {
            let (dx, dy) = (head.0 - tail.0, head.1 - tail.1);
            let barb = (0.4 * dx.hypot(dy)).min(7.0);
            self.canvas.stroke(tail, head, 1.4, color);
            for angle in [-0.45, 0.45].map(|turn| dy.atan2(dx) + turn) {
                let end = (head.0 - barb * angle.cos(), head.1 - barb * angle.sin());
                self.canvas.stroke(head, end, 1.4, color);
            }
        }
    }
}

/// The part of a segment inside the unit square (Liang and Barsky's method).
fn clip(from: Point, to: Point) -> Option<(Point, Point)> {
    const SLACK: f64 = 1e-9;
    let (mut enter, mut leave) = (0f64, 1f64);
    for (start, end) in [(from.0, to.0), (from.1, to.1)] {
        if !(start.abs() < 1e12 && end.abs() < 1e12) {
            return None;
        }
        let [low, high] = [-SLACK, 1.0 + SLACK].map(|edge| (edge - start) / (end - start));
        (enter, leave) = (enter.max(low.min(high)), leave.min(low.max(high)));
    }
    (enter <= leave).then(|| (between(from, to, enter), between(from, to, leave)))
}
