//! Smooth strokes and text, in the pixels of the finished picture.

use std::iter::once;
use std::sync::Once;

use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{Rgb, RgbImage};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontTransform, register_font};

use super::Point;

/// plotters does not smooth thick lines, so we draw this many times larger and average.
const OVERSAMPLING: u32 = 2;
/// From the middle of a line of text to its top, in font sizes.
const RISE: f64 = 0.3;
const FONT: &str = "kinetina";
/// plotters' coordinates are whole numbers, so an SVG has this many of its units to a pixel.
const SVG_UNITS: u32 = 10;
/// An SVG names its font. Verdana has much the same widths.
const SVG_FONT: &str = "DejaVu Sans, Verdana, sans-serif";
/// plotters takes a font's height for 1.24 em in an SVG, and DejaVu's is 1.164 em.
const SVG_FONT_SCALE: f64 = 1.24 / 1.164;

/// A rectangle of pixels.
#[derive(Debug, Clone, Copy)]
pub(super) struct Area {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

impl Area {
    pub(super) fn right(&self) -> f64 {
        self.left + self.width
    }

    pub(super) fn bottom(&self) -> f64 {
        self.top + self.height
    }

    /// The point at the given fractions of the width and, upwards, of the height.
    pub(super) fn at(&self, (x, y): Point) -> Point {
        (self.left + x * self.width, self.bottom() - y * self.height)
    }
}

/// Drawing into memory with a built-in font cannot fail, so its results are dropped.
pub(super) enum Canvas<'a> {
    Bitmap(DrawingArea<BitMapBackend<'a>, Shift>),
    Svg(DrawingArea<SVGBackend<'a>, Shift>),
}

fn font(size: f64) -> FontDesc<'static> {
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        let _ = register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
    });
    (FONT, size * f64::from(OVERSAMPLING)).into_font()
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let width = font(size).box_size(text).map_or(0, |(width, _)| width);
    f64::from(width) / f64::from(OVERSAMPLING)
}

impl Canvas<'_> {
    /// What `draw` makes of a white sheet.
    pub(super) fn paint((width, height): (u32, u32), draw: impl FnOnce(&Canvas)) -> RgbImage {
        let size = (width * OVERSAMPLING, height * OVERSAMPLING);
        let mut large = RgbImage::from_pixel(size.0, size.1, Rgb([255; 3]));
        draw(&Canvas::Bitmap(
            BitMapBackend::with_buffer(&mut large, size).into_drawing_area(),
        ));
        RgbImage::from_fn(width, height, |x, y| {
            let mut sums = [0; 3];
            for sample in 0..OVERSAMPLING.pow(2) {
                let (dx, dy) = (sample % OVERSAMPLING, sample / OVERSAMPLING);
                let pixel = large[(x * OVERSAMPLING + dx, y * OVERSAMPLING + dy)];
                for (sum, channel) in sums.iter_mut().zip(pixel.0) {
                    *sum += u32::from(channel);
                }
            }
            Rgb(sums.map(|sum| (sum / OVERSAMPLING.pow(2)) as u8))
        })
    }

    /// The same as the text of an SVG file.
    pub(super) fn trace((width, height): (u32, u32), draw: impl FnOnce(&Canvas)) -> String {
        let (mut svg, size) = (String::new(), (width * SVG_UNITS, height * SVG_UNITS));
        {
            let sheet = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            let _ = sheet.fill(&WHITE);
            draw(&Canvas::Svg(sheet));
        }
        let fine_size = format!(r#"width="{}" height="{}""#, size.0, size.1);
        let strokes = r#"stroke-linejoin="round" stroke-linecap="round""#;
        let shown_size = format!(r#"width="{width}" height="{height}" {strokes}"#);
        svg.replacen(&fine_size, &shown_size, 1)
    }

    /// The part of this canvas that has `corner` at its top left.
    pub(super) fn part(&self, (left, top): (u32, u32), (width, height): (u32, u32)) -> Self {
        let units = self.units();
        let (corner, size) = ((left * units, top * units), (width * units, height * units));
        match self {
            Self::Bitmap(sheet) => Self::Bitmap(sheet.clone().shrink(corner, size)),
            Self::Svg(sheet) => Self::Svg(sheet.clone().shrink(corner, size)),
        }
    }

    fn units(&self) -> u32 {
        match self {
            Self::Bitmap(_) => OVERSAMPLING,
            Self::Svg(_) => SVG_UNITS,
        }
    }

    fn fine(&self, (x, y): Point) -> (i32, i32) {
        let scale = |value: f64| (value * f64::from(self.units())).round() as i32;
        (scale(x), scale(y))
    }

    fn font(&self, size: f64) -> FontDesc<'static> {
        match self {
            Self::Bitmap(_) => font(size),
            Self::Svg(_) => (SVG_FONT, size * SVG_FONT_SCALE * f64::from(SVG_UNITS)).into_font(),
        }
    }

    fn write(&self, text: &str, style: &TextStyle, at: Point) {
        // plotters escapes markup, but these may not stand in XML at all.
        let is_illegal = |it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}');
        let (text, at) = (text.replace(is_illegal, " "), self.fine(at));
        match self {
            _ if text.is_empty() => {}
            Self::Bitmap(sheet) => drop(sheet.draw_text(&text, style, at)),
            Self::Svg(sheet) => drop(sheet.draw_text(&text, style, at)),
        }
    }

    pub(super) fn text(&self, text: &str, at: Point, size: f64, align: HPos, color: RGBColor) {
        let style = self.font(size).color(&color);
        match self {
            Self::Bitmap(_) => {
                let top = (at.0, at.1 - RISE * size);
                self.write(text, &style.pos(Pos::new(align, VPos::Top)), top);
            }
            Self::Svg(_) => self.write(text, &style.pos(Pos::new(align, VPos::Center)), at),
        }
    }

    /// Text that reads upwards, centred on `at`.
    pub(super) fn upright_text(&self, text: &str, at: Point, size: f64, color: RGBColor) {
        let font = self.font(size).transform(FontTransform::Rotate270);
        let style = font.color(&color);
        match self {
            Self::Bitmap(_) => {
                let start = (at.0 - RISE * size, at.1 + text_width(text, size) / 2.0);
                self.write(text, &style, start);
            }
            Self::Svg(_) => self.write(text, &style.pos(Pos::new(HPos::Center, VPos::Center)), at),
        }
    }

    /// A thick line with round ends.
    pub(super) fn stroke(&self, from: Point, to: Point, width: f64, color: RGBColor) {
        self.strokes(&[(from, to)], width, color);
    }

    /// Several. In an SVG, those that join are one element.
    pub(super) fn strokes(&self, segments: &[(Point, Point)], width: f64, color: RGBColor) {
        let Self::Svg(sheet) = self else {
            for &(from, to) in segments {
                self.dab(from, to, width, color);
            }
            return;
        };
        let style = color.stroke_width((width * f64::from(SVG_UNITS)) as u32);
        for run in segments.chunk_by(|before, after| self.fine(before.1) == self.fine(after.0)) {
            let corners = once(run[0].0).chain(run.iter().map(|segment| segment.1));
            let mut corners: Vec<_> = corners.map(|corner| self.fine(corner)).collect();
            corners.dedup();
            let _ = sheet.draw(&PathElement::new(corners, style));
        }
    }

    fn dab(&self, from: Point, to: Point, width: f64, color: RGBColor) {
        let length = (to.0 - from.0).hypot(to.1 - from.1);
        let dabs = (length * f64::from(OVERSAMPLING)).ceil().max(1.0);
        for dab in 0..=dabs as u32 {
            self.dot(between(from, to, f64::from(dab) / dabs), width / 2.0, color);
        }
    }

    pub(super) fn dot(&self, centre: Point, radius: f64, color: RGBColor) {
        let sheet = match self {
            Self::Bitmap(sheet) => sheet,
            Self::Svg(sheet) => {
                let radius = (radius * f64::from(SVG_UNITS)).round() as u32;
                let _ = sheet.draw(&Circle::new(self.fine(centre), radius, color.filled()));
                return;
            }
        };
        let scale = f64::from(OVERSAMPLING);
        let (x, y, radius) = (centre.0 * scale, centre.1 * scale, radius * scale);
        for row in (y - radius).round() as i32..(y + radius).round() as i32 {
            let reach = (radius.powi(2) - (f64::from(row) + 0.5 - y).powi(2)).sqrt();
            for column in (x - reach).round() as i32..(x + reach).round() as i32 {
                let _ = sheet.draw_pixel((column, row), &color);
            }
        }
    }

    pub(super) fn fill(&self, corner: Point, opposite: Point, color: impl Color) {
        let rectangle = Rectangle::new([self.fine(corner), self.fine(opposite)], color.filled());
        match self {
            Self::Bitmap(sheet) => drop(sheet.draw(&rectangle)),
            Self::Svg(sheet) => drop(sheet.draw(&rectangle)),
        }
    }

    /// A level or upright line, one sharp pixel wide.
    pub(super) fn rule(&self, from: Point, to: Point, color: RGBColor) {
        let corner = (from.0.min(to.0).floor(), from.1.min(to.1).floor());
        let opposite = (
            from.0.max(to.0).floor() + 1.0,
            from.1.max(to.1).floor() + 1.0,
        );
        self.fill(corner, opposite, color);
    }

    /// Colours each pixel of `area` by its fractions of the width and, upwards, of the height.
    pub(super) fn shade(&self, area: Area, color_at: impl Fn(Point) -> Option<Rgb<u8>>) {
        let samples = |length: f64| (length * f64::from(OVERSAMPLING)).round() as i32;
        let [left, top, width, height] =
            [area.left, area.top, area.width, area.height].map(samples);
        let place = |x, y| {
            let pixels = |samples: i32| f64::from(samples) / f64::from(OVERSAMPLING);
            (pixels(left + x), pixels(top + y))
        };
        let share = |index: i32, count: i32| (f64::from(index) + 0.5) / f64::from(count);
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            if let Some(Rgb([r, g, b])) = color_at((share(x, width), 1.0 - share(y, height))) {
                let color = RGBColor(r, g, b);
                match self {
                    Self::Bitmap(sheet) => drop(sheet.draw_pixel((left + x, top + y), &color)),
                    Self::Svg(_) => self.fill(place(x, y), place(x + 1, y + 1), color),
                }
            }
        }
    }
}

pub(super) fn between(from: Point, to: Point, share: f64) -> Point {
    let mix = |from: f64, to: f64| from + (to - from) * share;
    (mix(from.0, to.0), mix(from.1, to.1))
}

/// The bytes of a PNG file of `picture`; none for a picture without pixels.
pub(crate) fn encode_png(picture: &RgbImage) -> Vec<u8> {
    let mut bytes = Vec::new();
    let encoder =
        PngEncoder::new_with_quality(&mut bytes, CompressionType::Default, FilterType::Adaptive);
    match picture.write_with_encoder(encoder) {
        Ok(()) => bytes,
        Err(_) => Vec::new(),
    }
}
