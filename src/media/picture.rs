//! Flow and maps as PNG pictures. A single row is drawn as a band.

use image::imageops::{FilterType, resize};
use image::{Rgb, RgbImage};

use crate::plot::{Chart, ColorMap, encode_png};
use crate::{Flow, Plane};

const BAND_ROWS: u32 = 16;
/// Along the longer side.
const ARROWS: usize = 28;
/// In an overlay: how bright black is, and the least of any colour, so that arrows stand out.
const DARKEST_SHADE: f32 = 0.5;
const PALEST: f32 = 70.0;
/// Middlebury's colour wheel: each hue, from rightwards and turning down, and the steps to the next.
const WHEEL: [([f32; 3], f32); 6] = [
    ([1.0, 0.0, 0.0], 15.0),
    ([1.0, 1.0, 0.0], 6.0),
    ([0.0, 1.0, 0.0], 4.0),
    ([0.0, 1.0, 1.0], 11.0),
    ([0.0, 0.0, 1.0], 13.0),
    ([1.0, 0.0, 1.0], 6.0),
];

/// Direction as hue and speed as saturation, on Middlebury's wheel: right is red, down yellow, left
/// cyan, up violet, still white and unknown black. `top_speed` is fully saturated; by default it
/// is [`top_speed`].
pub fn colour(flow: &Flow, top_speed: Option<f32>) -> Vec<u8> {
    encode_png(&as_band(colour_image(flow, top_speed)))
}

/// Arrows on a grid, over `frame` if there is one. Its title gives their scale.
pub fn arrows(flow: &Flow, frame: Option<&Plane>, top_speed: Option<f32>) -> Vec<u8> {
    arrow_chart(flow, frame, top_speed).png()
}

/// Values from `black` to `white`.
pub fn grey(values: &Plane, black: f32, white: f32) -> Vec<u8> {
    let span = (black.into(), white.into());
    encode_png(&as_band(ColorMap::Gray.paint(values, span)))
}

/// Negative values blue and positive red, about white, scaled to the largest.
pub fn signed(values: &Plane) -> Vec<u8> {
    let peak = f64::from(largest(values));
    encode_png(&as_band(ColorMap::Diverging.paint(values, (-peak, peak))))
}

/// [`signed`] if any value is negative, and else [`grey`] from 0 to the largest.
pub fn map(values: &Plane) -> Vec<u8> {
    match values.values().iter().any(|&value| value < 0.0) {
        true => signed(values),
        false => grey(values, 0.0, largest(values)),
    }
}

/// The speed that 99% of the known pixels stay under, so that a few wild ones do not wash out a
/// picture. It is at least 0.1, so that a still scene stays pale.
pub fn top_speed(flow: &Flow) -> f32 {
    let mut speeds = speeds(flow);
    if speeds.is_empty() {
        return 1.0;
    }
    let place = (speeds.len() - 1) * 99 / 100;
    speeds
        .select_nth_unstable_by(place, f32::total_cmp)
        .1
        .max(0.1)
}

/// The speed of each known pixel.
pub(crate) fn speeds(flow: &Flow) -> Vec<f32> {
    let pairs = flow.vx.values().iter().zip(flow.vy.values());
    let speeds = pairs.map(|(vx, vy)| vx.hypot(*vy));
    speeds.filter(|speed| speed.is_finite()).collect()
}

/// The pixels of [`colour`].
pub(crate) fn colour_image(flow: &Flow, top: Option<f32>) -> RgbImage {
    let top = top.unwrap_or_else(|| top_speed(flow));
    let (width, height) = flow.size();
    RgbImage::from_fn(width as u32, height as u32, |x, y| {
        let [vx, vy] = flow.at(x as usize, y as usize);
        let saturation = vx.hypot(vy) / top;
        if !saturation.is_finite() {
            return Rgb([0; 3]);
        }
        let hue = hue((vy.atan2(vx) / std::f32::consts::TAU).rem_euclid(1.0));
        Rgb(hue.map(|full| (255.0 * (1.0 - saturation.min(1.0) * (1.0 - full))).round() as u8))
    })
}

/// Colour and arrows together, over `frame` if there is one.
pub fn overlay(flow: &Flow, frame: Option<&Plane>, top: Option<f32>) -> Vec<u8> {
    overlay_chart("Flow", flow, frame, top.unwrap_or_else(|| top_speed(flow))).png()
}

/// A tail and a vector, in the pixels of a picture.
type Arrow = ((f64, f64), (f64, f64));

/// About `count` arrows along the longer side, and how many frames of motion they show.
pub(crate) fn arrow_grid(flow: &Flow, top: f32, count: usize) -> (f64, Vec<Arrow>) {
    let (width, height) = flow.size();
    let spacing = width.max(height).div_ceil(count).max(2);
    let stretch = 0.9 * spacing as f64 / f64::from(top);
    let grid = |side: usize| ((side - 1) % spacing / 2..side).step_by(spacing);
    let drop = if height == 1 {
        f64::from(BAND_ROWS - 1) / 2.0
    } else {
        0.0
    };
    let arrows = grid(height).flat_map(|y| {
        grid(width).map(move |x| {
            let [vx, vy] = flow.at(x, y).map(|speed| stretch * f64::from(speed));
            ((x as f64, y as f64 + drop), (vx, vy))
        })
    });
    (stretch, arrows.collect())
}

fn with_arrows(title: &str, ground: RgbImage, arrows: Vec<Arrow>) -> Chart {
    let zoom = 840.0 / f64::from(ground.width().max(ground.height()));
    let side = |pixels: u32, margin: u32| (f64::from(pixels) * zoom) as u32 + margin;
    let size = (side(ground.width(), 30).max(480), side(ground.height(), 60));
    Chart::picture(title, ground)
        .size(size.0, size.1)
        .arrows("", arrows)
}

/// The chart of [`arrows`].
pub(crate) fn arrow_chart(flow: &Flow, frame: Option<&Plane>, top: Option<f32>) -> Chart {
    let (width, height) = flow.size();
    let (stretch, arrows) = arrow_grid(flow, top.unwrap_or_else(|| top_speed(flow)), ARROWS);
    let ground = as_band(match frame {
        Some(frame) => pale(frame),
        None => RgbImage::from_pixel(width as u32, height as u32, Rgb([240; 3])),
    });
    with_arrows(
        &format!("Arrows show {stretch:.2} frames of motion"),
        ground,
        arrows,
    )
    .color(3)
}

/// The flow's colours, shaded by the frame.
pub(crate) fn overlay_image(flow: &Flow, frame: Option<&Plane>, top: f32) -> RgbImage {
    let mut picture = colour_image(flow, Some(top));
    if let Some(frame) = frame.filter(|it| it.size() == flow.size()) {
        let white = largest(frame);
        for (pixel, light) in picture.pixels_mut().zip(frame.values()) {
            let shade = DARKEST_SHADE + (1.0 - DARKEST_SHADE) * light / white;
            pixel.0 = pixel
                .0
                .map(|it| (shade * (PALEST + (1.0 - PALEST / 255.0) * f32::from(it))) as u8);
        }
    }
    as_band(picture)
}

/// The chart of [`overlay`].
pub(crate) fn overlay_chart(name: &str, flow: &Flow, frame: Option<&Plane>, top: f32) -> Chart {
    let title = format!("{name}: full colour is {top:.2} pixels a frame");
    with_arrows(
        &title,
        overlay_image(flow, frame, top),
        arrow_grid(flow, top, ARROWS).1,
    )
    .inked()
}

/// A frame in light greys, on which arrows stand out.
fn pale(frame: &Plane) -> RgbImage {
    let white = f64::from(largest(frame));
    ColorMap::Gray.paint(frame, (-white, white))
}

fn largest(values: &Plane) -> f32 {
    let finite = values.values().iter().filter(|value| value.is_finite());
    finite.fold(f32::MIN_POSITIVE, |largest, value| largest.max(value.abs()))
}

/// The colour at a fraction of the way round the wheel.
fn hue(turn: f32) -> [f32; 3] {
    let mut place = turn * WHEEL.iter().map(|(_, steps)| steps).sum::<f32>();
    for (index, &(from, steps)) in WHEEL.iter().enumerate() {
        if place < steps {
            let to = WHEEL[(index + 1) % WHEEL.len()].0;
            return [0, 1, 2].map(|part| from[part] + (to[part] - from[part]) * place / steps);
        }
        place -= steps;
    }
    WHEEL[0].0
}

fn as_band(picture: RgbImage) -> RgbImage {
    match picture.height() {
        1 => resize(&picture, picture.width(), BAND_ROWS, FilterType::Nearest),
        _ => picture,
    }
}
