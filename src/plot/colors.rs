//! The colours of series and of maps.

use image::{Rgb, RgbImage};
use plotters::style::colors::colormaps::{self, BlackWhite, DerivedColorMap, ViridisRGB};
use plotters::style::{Color, RGBColor, WHITE};

use super::axis::extent;
use crate::Plane;

pub(super) const INK: RGBColor = RGBColor(33, 41, 52);
pub(super) const FAINT_INK: RGBColor = RGBColor(96, 106, 120);
pub(super) const FRAME: RGBColor = RGBColor(170, 177, 187);
pub(super) const GRID: RGBColor = RGBColor(231, 234, 239);

/// Series colours that stand outside the cycle.
pub(super) const LIMIT: usize = usize::MAX;
pub(super) const REFERENCE: usize = usize::MAX - 1;
pub(super) const INKED: usize = usize::MAX - 2;

const CYCLE: [RGBColor; 9] = [
    RGBColor(0, 107, 179),
    RGBColor(230, 134, 0),
    RGBColor(0, 150, 110),
    RGBColor(204, 61, 61),
    RGBColor(134, 92, 184),
    RGBColor(70, 175, 225),
    RGBColor(140, 98, 62),
    RGBColor(214, 112, 170),
    RGBColor(140, 150, 30),
];

const BLUE_TO_RED: [RGBColor; 5] = [
    RGBColor(20, 70, 140),
    RGBColor(110, 170, 215),
    WHITE,
    RGBColor(240, 150, 115),
    RGBColor(160, 20, 40),
];

pub(super) fn series_color(index: usize) -> RGBColor {
    match index {
        LIMIT => RGBColor(165, 29, 45),
        REFERENCE => RGBColor(125, 133, 145),
        INKED => INK,
        _ => CYCLE[index % CYCLE.len()],
    }
}

/// How values become colours. A value that is not finite is grey.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ColorMap {
    /// Black to white.
    Gray,
    /// Dark violet to yellow, evenly in lightness.
    Sequential,
    /// Blue through white to red, with white at zero.
    Diverging,
}

impl ColorMap {
    /// The span that shows all of `values`.
    pub(super) fn span_of(self, values: &Plane) -> (f64, f64) {
        let (low, high) = extent(values.values().iter().map(|&value| value.into()));
        match self {
            Self::Diverging => (low.min(-high), high.max(-low)),
            _ => (low, high),
        }
    }

    pub(crate) fn paint(self, values: &Plane, (low, high): (f64, f64)) -> RgbImage {
        let color = self.gradient();
        RgbImage::from_fn(values.width() as u32, values.height() as u32, |x, y| {
            color((f64::from(values[(x as usize, y as usize)]) - low) / (high - low))
        })
    }

    /// The colour at each fraction of the way from the lowest value to the highest.
    pub(super) fn gradient(self) -> impl Fn(f64) -> Rgb<u8> {
        let map: &dyn colormaps::ColorMap<RGBColor> = match self {
            Self::Gray => &BlackWhite,
            Self::Sequential => &ViridisRGB,
            Self::Diverging => &DerivedColorMap::new(&BLUE_TO_RED),
        };
        // A multiple of 255 steps keeps every grey, and an even one keeps the white at zero.
        const STEPS: usize = 1020;
        let color = |step| Rgb(map.get_color(step as f32 / STEPS as f32).rgb().into());
        let table: Vec<_> = (0..=STEPS).map(color).collect();
        move |fraction| {
            if !fraction.is_finite() {
                return Rgb([200; 3]);
            }
            table[((fraction * STEPS as f64 + 0.5) as usize).min(STEPS)]
        }
    }
}
