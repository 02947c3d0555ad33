//! Torralba and Hérault's read-out: from pooled energies to velocity.

use std::f32::consts::FRAC_1_SQRT_2;

use crate::design::stages::PublishedReadout;
use crate::sensor::kernels::simd::{larger, smaller};

/// The unit vectors at 0°, 45°, 90° and 135°.
const AXES: [[f32; 2]; 4] = [
    [1.0, 0.0],
    [FRAC_1_SQRT_2, FRAC_1_SQRT_2],
    [0.0, 1.0],
    [-FRAC_1_SQRT_2, FRAC_1_SQRT_2],
];
/// A change between frames below this fraction of the energy counts as stillness.
const STILL: f32 = 1e-3;
/// The misfit to the better of the circle and the line at which the confidence is a half.
const HALF_CONFIDENCE_MISFIT: f32 = 0.02;

/// The velocity component along one direction, as the ratio c = top / bottom.
#[derive(Clone, Copy)]
pub(super) struct Component {
    top: f32,
    bottom: f32,
}

/// What the read-out makes of one pixel.
pub(super) struct Reading {
    pub velocity: [f32; 2],
    pub agreement: f32,
    pub aperture: f32,
    /// A vector along the normal of the best-fitting line.
    pub normal: [f32; 2],
}

/// [`PublishedReadout`], in the kernels' precision.
#[derive(Clone, Copy)]
pub(super) struct Formula {
    speed: f32,
    floor: f32,
    curvature: f32,
    guard: f32,
    limit: f32,
}

impl Formula {
    pub fn new(readout: &PublishedReadout) -> Self {
        Self {
            speed: readout.speed as f32,
            floor: readout.floor as f32,
            curvature: readout.curvature as f32,
            guard: PublishedReadout::GUARD as f32,
            limit: readout.limit as f32,
        }
    }

    /// c = (v0/2) (E+² - E-²) / (E+² + E-² - 2 E+² E-² / E0²), with both parts multiplied by
    /// E0² / (E+² E-²) so that they have no unit.
    #[inline(always)]
    pub fn component(&self, with: f32, against: f32, still: f32) -> Component {
        let still = larger(still, 0.0) + self.floor;
        let plus = smaller((still / (larger(with, 0.0) + self.floor)).powi(2), 1e4);
        let minus = smaller((still / (larger(against, 0.0) + self.floor)).powi(2), 1e4);
        Component {
            top: (minus - plus) * (0.5 * self.speed / self.curvature),
            bottom: (plus + minus - 2.0) * (1.0 / self.curvature),
        }
    }

    /// The ratio, kept finite where it is singular.
    #[inline(always)]
    pub fn value(&self, Component { top, bottom }: Component) -> f32 {
        self.limited(top * bottom / (bottom.powi(2) + self.guard * self.guard))
    }

    #[inline(always)]
    fn limited(&self, speed: f32) -> f32 {
        smaller(larger(speed, -self.limit), self.limit)
    }

    /// From 0 to 1: whether anything has changed since the last frame.
    #[inline(always)]
    pub fn activity(&self, change: f32, energy: f32) -> f32 {
        let change = change.max(0.0);
        change / (change + energy.max(0.0) * STILL + self.floor)
    }

    /// Three filters: the component is the velocity.
    #[inline(always)]
    pub fn of_line(&self, along: Component) -> Reading {
        let bottom = along.bottom.max(0.0);
        Reading {
            velocity: [self.value(along), 0.0],
            agreement: bottom / (bottom + 0.1),
            aperture: 0.0,
            normal: [1.0, 0.0],
        }
    }

    /// Five filters: two components, which a texture gives the same denominator.
    #[inline(always)]
    pub fn of_five(&self, x: Component, y: Component) -> Reading {
        Reading {
            velocity: [self.value(x), self.value(y)],
            agreement: larger(smaller(x.bottom, y.bottom), 0.0)
                / larger(larger(x.bottom, y.bottom), self.guard),
            aperture: 0.0,
            normal: [1.0, 0.0],
        }
    }

    /// Nine filters: do the tips of the four components lie on a circle, c = v·u, or on a line,
    /// c (n·u) = 1? Both fits are multiplied through by c's denominator, so neither is singular.
    #[inline(always)]
    pub fn of_nine(&self, [a, b, c, d]: [Component; 4]) -> Reading {
        let tops = [a.top, b.top, c.top, d.top];
        let bottoms = [a.bottom, b.bottom, c.bottom, d.bottom];
        let ridge = self.guard * self.guard;
        let (_, off_circle) = fit(bottoms, tops, ridge);
        let (line, off_line) = fit(tops, bottoms, ridge);
        let aperture = off_circle.powi(2) / (off_circle.powi(2) + off_line.powi(2) + 1e-12);
        let misfit = off_circle.min(off_line);
        Reading {
            velocity: self.between_circle_and_line(tops, bottoms),
            agreement: HALF_CONFIDENCE_MISFIT / (misfit + HALF_CONFIDENCE_MISFIT),
            aperture,
            normal: line,
        }
    }

    /// Any texture gives bottom = uᵀ M u and top = uᵀ M v. The circle is M = I, and the line is M of
    /// rank one. This finds M and M v, and then the v that minimises |M v - g|² + ridge |v|².
    #[inline(always)]
    fn between_circle_and_line(&self, tops: [f32; 4], bottoms: [f32; 4]) -> [f32; 2] {
        let mean = 0.25 * ((bottoms[0] + bottoms[2]) + (bottoms[1] + bottoms[3]));
        let (skew, xy) = (
            0.5 * (bottoms[0] - bottoms[2]),
            0.5 * (bottoms[1] - bottoms[3]),
        );
        let (xx, yy) = (mean + skew, mean - skew);
        let gx = 0.5 * (tops[0] + FRAC_1_SQRT_2 * (tops[1] - tops[3]));
        let gy = 0.5 * (tops[2] + FRAC_1_SQRT_2 * (tops[1] + tops[3]));
        let ridge = PublishedReadout::CONTOUR_RIDGE as f32 * (skew * skew + xy * xy)
            + self.guard * self.guard;
        let (a, b) = (xx * xx + xy * xy + ridge, yy * yy + xy * xy + ridge);
        let (cross, x, y) = (2.0 * mean * xy, xx * gx + xy * gy, xy * gx + yy * gy);
        let inverse = 1.0 / (a * b - cross * cross);
        [
            self.limited((b * x - cross * y) * inverse),
            self.limited((a * y - cross * x) * inverse),
        ]
    }
}

/// The w that minimises Σ (target - weight u·w)² + ridge |w|², and the fraction of Σ target² that is left.
#[inline(always)]
fn fit(weights: [f32; 4], targets: [f32; 4], ridge: f32) -> ([f32; 2], f32) {
    let [mut xx, mut yy, mut total] = [ridge; 3];
    let [mut xy, mut x, mut y] = [0.0f32; 3];
    for (index, [cos, sin]) in AXES.into_iter().enumerate() {
        let (wx, wy, target) = (weights[index] * cos, weights[index] * sin, targets[index]);
        (xx, xy, yy) = (xx + wx * wx, xy + wx * wy, yy + wy * wy);
        (x, y, total) = (x + wx * target, y + wy * target, total + target * target);
    }
    let inverse = 1.0 / (xx * yy - xy * xy).max(xx * yy * 1e-6);
    let w = [(yy * x - xy * y) * inverse, (xx * y - xy * x) * inverse];
    (w, (1.0 - (w[0] * x + w[1] * y) / total).clamp(0.0, 1.0))
}
