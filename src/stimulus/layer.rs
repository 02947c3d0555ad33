//! One moving thing in a scene: its outline, its paint and its motion. A point is x + iy.

use std::f64::consts::{SQRT_2, TAU};
use std::sync::Arc;

use num_complex::Complex64 as Point;
use statrs::function::erf::erfc;

use super::surface::{BLUR, Surface};

/// An outline about the layer's own origin.
#[derive(Debug, Clone, Copy)]
pub(super) enum Shape {
    Everywhere,
    Disc { radius: f64 },
    Ring { radius: f64, width: f64 },
    Rectangle { width: f64, height: f64 },
}

/// Light from −1 to 1 about mid-grey.
#[derive(Debug, Clone)]
pub(super) enum Paint {
    Flat(f32),
    /// The mean of cosines of these frequencies, in cycles a pixel.
    Waves(Vec<Point>),
    /// bias + gain x surface(point + offset)
    Surface {
        surface: Arc<Surface>,
        offset: Point,
        gain: f32,
        bias: f32,
    },
}

/// A point q of the layer is seen at time t at centre + velocity t + pose exp(rate t) q.
#[derive(Debug, Clone, Copy)]
pub(super) struct Motion {
    pub centre: Point,
    pub velocity: Point,
    pub pose: Point,
    /// ln(1 + growth) + i spin
    pub rate: Point,
}

#[derive(Debug, Clone)]
pub(super) struct Layer {
    pub shape: Shape,
    pub paint: Paint,
    pub motion: Motion,
}

/// A layer at one moment.
pub(super) struct Placed<'a> {
    layer: &'a Layer,
    centre: Point,
    to_layer: Point,
    zoom: f64,
    /// exp(rate) − 1
    stretch: Point,
}

impl Layer {
    pub(super) fn at(&self, time: f64) -> Placed<'_> {
        let motion = &self.motion;
        let pose = motion.pose * (motion.rate * time).exp();
        Placed {
            layer: self,
            centre: motion.centre + motion.velocity * time,
            to_layer: pose.inv(),
            zoom: pose.norm(),
            stretch: motion.rate.exp() - 1.0,
        }
    }
}

impl Placed<'_> {
    fn own(&self, pixel: Point) -> Point {
        (pixel - self.centre) * self.to_layer
    }

    /// How many pixels outside the outline a pixel lies; negative inside.
    pub(super) fn distance(&self, pixel: Point) -> f64 {
        let point = self.own(pixel);
        let from_origin = || point.norm_sqr().sqrt();
        self.zoom
            * match self.layer.shape {
                Shape::Everywhere => f64::NEG_INFINITY,
                Shape::Disc { radius } => from_origin() - radius,
                Shape::Ring { radius, width } => (from_origin() - radius).abs() - width / 2.0,
                Shape::Rectangle { width, height } => {
                    let (x, y) = (point.re.abs() - width / 2.0, point.im.abs() - height / 2.0);
                    (x.max(0.0).powi(2) + y.max(0.0).powi(2)).sqrt() + x.max(y).min(0.0)
                }
            }
    }

    /// The fraction of a pixel's light that comes from this layer: its outline under the blur.
    pub(super) fn cover(&self, pixel: Point) -> f32 {
        let inside = |distance: f64| match distance / BLUR {
            ..-5.0 => 1.0,
            5.0.. => 0.0,
            deviations => erfc(deviations / SQRT_2) / 2.0,
        };
        let thickness = match self.layer.shape {
            Shape::Everywhere => return 1.0,
            Shape::Disc { radius } => 2.0 * radius,
            Shape::Ring { width, .. } => width,
            Shape::Rectangle { width, height } => width.min(height),
        };
        // A thin shape's far edge is within the blur too.
        let distance = self.distance(pixel);
        (inside(distance) - inside(distance + thickness * self.zoom)) as f32
    }

    pub(super) fn light(&self, pixel: Point) -> f32 {
        let point = self.own(pixel);
        match &self.layer.paint {
            Paint::Flat(light) => *light,
            Paint::Waves(waves) => {
                let cosines = waves
                    .iter()
                    .map(|wave| (TAU * (wave.conj() * point).re).cos());
                (cosines.sum::<f64>() / waves.len() as f64) as f32
            }
            Paint::Surface {
                surface,
                offset,
                gain,
                bias,
            } => bias + gain * surface.at(point + offset),
        }
    }

    /// How far the point seen at `pixel` moves by the next frame.
    pub(super) fn step(&self, pixel: Point) -> Point {
        self.layer.motion.velocity + self.stretch * (pixel - self.centre)
    }
}
