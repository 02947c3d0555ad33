//! A five-point operator on a lattice.

use crate::design::Filter;
use crate::spec::Boundary;

/// (A s)(x, y) = centre s + left s(x-1) + right s(x+1) + up s(y-1) + down s(y+1).
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stencil {
    pub centre: f64,
    /// Left, right, up and down.
    pub sides: [f64; 4],
    pub boundary: Boundary,
}

impl Stencil {
    /// The A of a filter's equation, τ ds/dt + A s = e.
    pub fn of_filter(filter: &Filter, boundary: Boundary) -> Self {
        let [up, down] = filter.y.map_or([0.0; 2], |y| [y.a, y.b]);
        Self {
            centre: 1.0 + 2.0 * filter.alpha * filter.axes().count() as f64,
            sides: [filter.x.a, filter.x.b, up, down].map(|gain| -filter.alpha * gain),
            boundary,
        }
    }

    /// L, of a resistive sheet that ends at the array's edge.
    pub fn laplacian(height: usize) -> Self {
        let vertical = if height > 1 { -1.0 } else { 0.0 };
        Self {
            centre: 2.0 - 2.0 * vertical,
            sides: [-1.0, -1.0, vertical, vertical],
            boundary: Boundary::Mirror,
        }
    }

    /// Its eigenvalue for a constant.
    pub fn at_dc(&self) -> f64 {
        self.centre + self.sides.iter().sum::<f64>()
    }

    /// About its largest eigenvalue over its least.
    pub fn condition(&self) -> f64 {
        let (real, imaginary) = self.ellipse();
        (self.centre + real.max(imaginary)) / (self.centre - real).abs()
    }

    /// About the fraction of the endless lattice's DC gain that an array of this size has. A signal
    /// diffuses to a grounded edge, or is carried there.
    pub fn kept_by_edges(&self, (width, height): (usize, usize)) -> f64 {
        if self.boundary != Boundary::Grounded {
            return 1.0;
        }
        let [left, right, up, down] = self.sides;
        let gain = |before: f64, after: f64, nodes: usize| {
            let span = (nodes + 1) as f64;
            (span * span / (8.0 * (before + after).abs())).min(span / (before - after).abs())
        };
        (gain(left, right, width).min(gain(up, down, height)) * self.at_dc()).min(1.0)
    }

    /// The mean of the ellipse's semi-axes, by which a series scales the stencil.
    pub fn radius(&self) -> f64 {
        let (real, imaginary) = self.ellipse();
        (real + imaginary) / 2.0
    }

    /// The real and imaginary semi-axes of an ellipse about `centre` that holds its spectrum.
    ///
    /// Each axis of the lattice traces an ellipse (r, i). By Cauchy and Schwarz their sum lies in
    /// (R, √(R Σ i²/r)), where R = Σ r.
    pub fn ellipse(&self) -> (f64, f64) {
        let [left, right, up, down] = self.sides;
        let axes = [(left + right, left - right), (up + down, up - down)];
        let real = axes.iter().map(|(r, _)| r.abs()).sum::<f64>().max(1e-9);
        let bend = |&(r, i): &(f64, f64)| i * i / r.abs().max(real / 64.0);
        (real, (real * axes.iter().map(bend).sum::<f64>()).sqrt())
    }
}
