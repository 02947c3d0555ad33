//! Smooth strokes and text, in the pixels of the finished picture.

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
pub(super) struct Canvas<'a>(DrawingArea<BitMapBackend<'a>, Shift>);

fn fine((x, y): Point) -> (i32, i32) {
    let scale = |value: f64| (value * f64::from(OVERSAMPLING)).round() as i32;
    (scale(x), scale(y))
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
        draw(&Canvas(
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

    pub(super) fn text(&self, text: &str, at: Point, size: f64, align: HPos, color: RGBColor) {
        let style = font(size).color(&color).pos(Pos::new(align, VPos::Top));
        let _ = self
            .0
            .draw_text(text, &style, fine((at.0, at.1 - RISE * size)));
    }

    /// Text that reads upwards, centred on `at`.
    pub(super) fn upright_text(&self, text: &str, at: Point, size: f64, color: RGBColor) {
        let style = font(size).transform(FontTransform::Rotate270).color(&color);
        let start = (at.0 - RISE * size, at.1 + text_width(text, size) / 2.0);
        let _ = self.0.draw_text(text, &style, fine(start));
    }

    /// A thick line with round ends.
    pub(super) fn stroke(&self, from: Point, to: Point, width: f64, color: RGBColor) {
        let length = (to.0 - from.0).hypot(to.1 - from.1);
        let dabs = (length * f64::from(OVERSAMPLING)).ceil().max(1.0);
        for dab in 0..=dabs as u32 {
            self.dot(between(from, to, f64::from(dab) / dabs), width / 2.0, color);
        }
    }

    pub(super) fn dot(&self, centre: Point, radius: f64, color: RGBColor) {
        let scale = f64::from(OVERSAMPLING);
        let (x, y, radius) = (centre.0 * scale, centre.1 * scale, radius * scale);
        for row in (y - radius).round() as i32..(y + radius).round() as i32 {
            let reach = (radius.powi(2) - (f64::from(row) + 0.5 - y).powi(2)).sqrt();
            for column in (x - reach).round() as i32..(x + reach).round() as i32 {
                let _ = self.0.draw_pixel((column, row), &color);
            }
        }
    }

    pub(super) fn fill(&self, corner: Point, opposite: Point, color: impl Color) {
        let corners = [fine(corner), fine(opposite)];
        let _ = self.0.draw(&Rectangle::new(corners, color.filled()));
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
        let (left, top) = fine((area.left, area.top));
        let (width, height) = fine((area.width, area.height));
        let share = |index: i32, count: i32| (f64::from(index) + 0.5) / f64::from(count);
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            if let Some(Rgb([r, g, b])) = color_at((share(x, width), 1.0 - share(y, height))) {
                let _ = self.0.draw_pixel((left + x, top + y), &RGBColor(r, g, b));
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
