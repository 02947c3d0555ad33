//! Several charts in one picture.

use image::RgbImage;

use super::canvas::Canvas;
use super::{Chart, draw, encode_png};

/// Charts, each with the place of its top left corner.
#[derive(Debug, Default)]
pub(crate) struct Sheet {
    charts: Vec<(Chart, (u32, u32))>,
    size: (u32, u32),
}

impl Sheet {
    /// Adds rows of `columns` charts below those that it has.
    pub(crate) fn add(&mut self, charts: &[Chart], columns: usize) {
        for row in charts.chunks(columns.max(1)) {
            let (mut left, top) = (0, self.size.1);
            for chart in row {
                self.charts.push((chart.clone(), (left, top)));
                left += chart.size.0;
                self.size = (self.size.0.max(left), self.size.1.max(top + chart.size.1));
            }
        }
    }

    pub(crate) fn png(&self) -> Vec<u8> {
        let (width, height) = (self.size.0.max(1), self.size.1.max(1));
        let mut sheet = RgbImage::from_pixel(width, height, image::Rgb([255; 3]));
        for &(ref chart, (left, top)) in &self.charts {
            image::imageops::replace(&mut sheet, &draw::render(chart), left.into(), top.into());
        }
        encode_png(&sheet)
    }

    pub(crate) fn svg(&self) -> String {
        Canvas::trace(self.size, |canvas| {
            for (chart, corner) in &self.charts {
                draw::draw(&canvas.part(*corner, chart.size), chart);
            }
        })
    }
}

/// Several charts in one PNG, row after row.
pub(crate) fn panels(charts: &[Chart], columns: usize) -> Vec<u8> {
    let mut sheet = Sheet::default();
    sheet.add(charts, columns);
    sheet.png()
}
