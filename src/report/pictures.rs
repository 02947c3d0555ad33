//! Pictures of frames, stages and flow, for the report and for the figures.

use image::RgbImage;
use image::imageops::thumbnail;
use kinetina_base::statistics;

use crate::media::picture;
use crate::plot::{Chart, ColorMap};
use crate::table::significant;
use crate::{Flow, Plane};

/// A quantile of the finite values, estimated from an even sample of them; 0 if there are none.
pub(crate) fn quantile(values: &[f32], fraction: f64) -> f64 {
    let sample = values.iter().step_by((values.len() / 50_000) | 1);
    let mut finite: Vec<f64> = sample.map(|&value| value.into()).collect();
    finite.retain(|value| value.is_finite());
    if finite.is_empty() {
        return 0.0;
    }
    statistics::quantile(&finite, fraction)
}

/// Colours and a span that suit all of `planes`, and that a few outliers do not wash out.
pub(crate) fn shared_scale(planes: &[&Plane]) -> (ColorMap, (f64, f64)) {
    let ends = |fraction| {
        planes
            .iter()
            .map(move |plane| quantile(plane.values(), fraction))
    };
    let (low, high) = (
        ends(0.005).fold(0.0, f64::min),
        ends(0.995).fold(0.0, f64::max),
    );
    let reach = Some(high.max(-low))
        .filter(|&reach| reach > 0.0)
        .unwrap_or(1.0);
    if low < -0.02 * reach {
        (ColorMap::Diverging, (-reach, reach))
    } else {
        (ColorMap::Sequential, (0.0, reach))
    }
}

/// `picture`, averaged down if a side is longer than `most`.
pub(crate) fn shrunk(picture: RgbImage, most: u32) -> RgbImage {
    let (width, height) = picture.dimensions();
    let side = |length: u32| (length * most / width.max(height)).max(1);
    if width.max(height) > most {
        thumbnail(&picture, side(width), side(height))
    } else {
        picture
    }
}

/// A frame in grey, from its darkest to its brightest.
pub(crate) fn gray(frame: &Plane) -> RgbImage {
    let [low, high] = [0.0, 1.0].map(|fraction| quantile(frame.values(), fraction));
    ColorMap::Gray.paint(frame, if high > low { (low, high) } else { (0.0, 1.0) })
}

/// The speed that all but the fastest few pixels stay below, as a round number.
pub(crate) fn top_speed(flow: &Flow) -> f64 {
    let top = picture::top_speed(flow).into();
    significant(top, 2).parse().unwrap_or(top)
}

/// Flow as hue and saturation, with full colour at `top` pixels a frame.
pub(crate) fn colors(flow: &Flow, top: f64) -> RgbImage {
    picture::colour_image(flow, Some(top as f32))
}

/// Which colour is which motion.
pub(crate) fn color_key(top: f64) -> Chart {
    const SIDE: usize = 101;
    let speed = |index: usize| top as f32 * (2.0 * index as f32 / (SIDE - 1) as f32 - 1.0);
    let motions = Flow {
        vx: Plane::from_fn(SIDE, SIDE, |x, _| speed(x)),
        vy: Plane::from_fn(SIDE, SIDE, |_, y| speed(y)),
    };
    Chart::new(
        "Key to the colours",
        "vx (pixels/frame)",
        "vy (pixels/frame)",
    )
    .backdrop(colors(&motions, top), (-top, top), (-top, top))
    .y_down()
    .equal_scales()
}
