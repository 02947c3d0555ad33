//! The whole chip, a pixel and one of its blocks, in one picture.

use image::RgbImage;
use image::imageops::replace;
use kinetina_layout::{Cell, Depth, Mask, Nm, Pixel, Rect, Rules, paint};

use crate::plot::{Chart, encode_png};

const WIDTH: u32 = 1800;
const GAP: u32 = 12;
/// The most that is shown of the chip: in pixels of the picture upwards, and in its own each way.
const TALLEST: u32 = 1100;
const MOST_PITCHES: Nm = 34;
/// The width and height of the close view.
const DETAIL: [Nm; 2] = [80_000, 40_000];

pub(super) fn png(rules: &Rules, mask: &Mask, pixel: &Pixel) -> Vec<u8> {
    let panel = |title: &str, cell: &Cell, window: Rect, depth, width: u32| {
        let [across, up] = window.size().map(f64::from);
        let scale = (f64::from(width - 2 * GAP) / across).min(f64::from(TALLEST) / up);
        let size = [across, up].map(|it| (it * scale).ceil() as u32);
        let bytes = paint(rules, cell, window, size.map(|it| it as usize), depth);
        let heading = Chart::heading(
            &format!("{title}: {:.0} x {:.0} µm", across / 1e3, up / 1e3),
            width,
        )
        .pixels();
        let mut panel = blank(width, heading.height() + size[1] + GAP);
        replace(&mut panel, &heading, 0, 0);
        let picture = RgbImage::from_raw(size[0], size[1], bytes).unwrap_or_default();
        replace(
            &mut panel,
            &picture,
            ((width - size[0]) / 2).into(),
            heading.height().into(),
        );
        panel
    };
    let shown = Rect(
        [0; 2],
        mask.outline.1.map(|it| it.min(MOST_PITCHES * pixel.pitch)),
    );
    let title = if shown == mask.outline {
        "The chip"
    } else {
        "The chip's lower left corner"
    };
    let (cell, whole) = (&*pixel.cell, Rect([0; 2], [pixel.pitch; 2]));
    let mut blocks = pixel.blocks.clone();
    blocks.sort_by_key(|it| it.size().map(i64::from).iter().product::<i64>());
    // The largest are the retina and the photodiode; the filters come next.
    let corner = blocks.get(blocks.len() * 4 / 5).map_or([0; 2], |it| it.0);
    let size = DETAIL.map(|it| it.min(pixel.pitch));
    let detail =
        Rect([0; 2], size).shifted([0, 1].map(|axis| corner[axis].min(pixel.pitch - size[axis])));
    let rows = [
        vec![panel(title, &mask.top, shown, Depth::Capacitors, WIDTH)],
        vec![
            panel(
                "A pixel's devices and wires",
                cell,
                whole,
                Depth::Wires,
                WIDTH / 2,
            ),
            panel(
                "The same, under its capacitors and light shield",
                cell,
                whole,
                Depth::Shield,
                WIDTH / 2,
            ),
        ],
        vec![panel(
            "Wells in yellow, diffusion in green, gates in red, taps in brown",
            cell,
            detail,
            Depth::Wires,
            WIDTH,
        )],
    ];
    let (mut sheet, mut top) = (
        blank(WIDTH, rows.iter().map(|row| row[0].height()).sum()),
        0,
    );
    for row in rows {
        for (column, panel) in (0..).zip(&row) {
            replace(&mut sheet, panel, column * i64::from(panel.width()), top);
        }
        top += i64::from(row[0].height());
    }
    encode_png(&sheet)
}

fn blank(width: u32, height: u32) -> RgbImage {
    RgbImage::from_pixel(width, height, image::Rgb([255; 3]))
}
