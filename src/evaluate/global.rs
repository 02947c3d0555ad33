//! The motion of a whole frame, from its flow.

use std::array::from_fn;

use kinetina_base::simd::vectorised;
use serde::Serialize;

use crate::Estimate;

/// Keeps a slope at 0 along a direction in which the confident pixels have no extent, in pixels².
const LEAST_SPREAD: f64 = 1e-3;

/// The affine motion that fits a flow best, by least squares weighted with the confidence.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GlobalMotion {
    /// Its mean over the frame, to the right, in pixels a frame.
    pub vx: f64,
    /// The same downwards.
    pub vy: f64,
    /// ∂vx/∂x + ∂vy/∂y, per frame. The time to contact is 2 over this, or on a line 1 over it.
    pub divergence: f64,
    /// (∂vy/∂x - ∂vx/∂y) / 2, in radians a frame, clockwise.
    pub rotation: f64,
    /// The mean confidence. If it is 0, so is all else.
    pub confidence: f64,
}

/// One frame's [`GlobalMotion`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FrameMotion {
    /// The frame that the motion starts from, counted from 0.
    pub frame: usize,
    /// Its name.
    pub name: String,
    /// The motion to the next.
    #[serde(flatten)]
    pub motion: GlobalMotion,
}

impl GlobalMotion {
    /// The fit to an estimate: to its unsmoothed flow, if it has one.
    pub fn of(estimate: &Estimate) -> Self {
        let flow = estimate.unsmoothed.as_ref().unwrap_or(&estimate.flow);
        let (width, height) = flow.size();
        let centred = |index: usize, count: usize| index as f64 - (count - 1) as f64 / 2.0;
        // The weighted sums of 1, x, vx and vy, each times 1, x and y; and of y².
        let (mut sums, mut yy) = ([[0.0; 3]; 4], 0.0);
        for row in 0..height {
            let planes = [&estimate.confidence, &flow.vx, &flow.vy];
            let [plain, by_x] = row_sums(planes.map(|it| it.row(row)), centred(0, width));
            let y = centred(row, height);
            for (index, sum) in sums.iter_mut().enumerate() {
                *sum = [
                    sum[0] + plain[index],
                    sum[1] + by_x[index],
                    sum[2] + y * plain[index],
                ];
            }
            yy += y * y * plain[0];
        }
        let total = sums[0][0];
        if total <= 0.0 {
            return Self::default();
        }
        let [[_, x, y], of_x, of_vx, of_vy] = sums.map(|it| it.map(|sum| sum / total));
        let (xx, xy, yy) = (
            of_x[1] - x * x + LEAST_SPREAD,
            of_x[2] - x * y,
            yy / total - y * y + LEAST_SPREAD,
        );
        let fit = |[mean, with_x, with_y]: [f64; 3]| {
            let (along_x, along_y, determinant) =
                (with_x - mean * x, with_y - mean * y, xx * yy - xy * xy);
            let slopes = [yy * along_x - xy * along_y, xx * along_y - xy * along_x]
                .map(|it| it / determinant);
            (mean - slopes[0] * x - slopes[1] * y, slopes)
        };
        let ((vx, of_vx), (vy, of_vy)) = (fit(of_vx), fit(of_vy));
        Self {
            vx,
            vy,
            divergence: of_vx[0] + of_vy[1],
            rotation: (of_vy[0] - of_vx[1]) / 2.0,
            confidence: total / (width * height) as f64,
        }
    }
}

/// The weighted sums of 1, x, vx and vy, and of each times x, in a row whose x starts at `first`.
fn row_sums(row: [&[f32]; 3], first: f64) -> [[f64; 4]; 2] {
    const LANES: usize = 4;
    let [weights, vx, vy] = row.map(<[f32]>::as_chunks::<LANES>);
    let last =
        [weights.1, vx.1, vy.1].map(|rest| from_fn(|at| rest.get(at).copied().unwrap_or(0.0)));
    let whole = weights.0.iter().zip(vx.0).zip(vy.0);
    let mut sums = [[0.0; LANES]; 7];
    let mut places: [f64; LANES] = from_fn(|lane| first + lane as f64);
    vectorised(
        #[inline(always)]
        || {
            for ((weights, vx), vy) in whole.chain([((&last[0], &last[1]), &last[2])]) {
                for lane in 0..LANES {
                    let (weight, x) = (f64::from(weights[lane]), places[lane]);
                    let (u, v) = (weight * f64::from(vx[lane]), weight * f64::from(vy[lane]));
                    let terms = [weight, weight * x, u, v, weight * x * x, u * x, v * x];
                    for (sum, term) in sums.iter_mut().zip(terms) {
                        sum[lane] += term;
                    }
                    places[lane] += LANES as f64;
                }
            }
        },
    );
    let [total, x, u, v, xx, ux, vx] = sums.map(|lanes| lanes.iter().sum());
    [[total, x, u, v], [x, xx, ux, vx]]
}

impl FrameMotion {
    /// The name of the table that `flow` and `run` keep these in, and its first line.
    pub(crate) const FILE: &str = "motion.csv";
    pub(crate) const HEADINGS: &str = "frame,name,vx,vy,divergence,rotation,confidence\n";

    pub(crate) fn new(frame: usize, name: String, estimate: &Estimate) -> Self {
        Self {
            frame,
            name,
            motion: GlobalMotion::of(estimate),
        }
    }

    /// Its line of that table.
    pub(crate) fn csv(&self) -> String {
        let GlobalMotion {
            vx,
            vy,
            divergence,
            rotation,
            confidence,
        } = self.motion;
        let row = (
            self.frame,
            crate::table::text_cell(&self.name),
            vx,
            vy,
            divergence,
            rotation,
            confidence,
        );
        crate::table::csv(row, [(); 0])
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::Plane;

    #[test]
    fn an_affine_flow_is_recovered_whatever_the_weights_and_the_pixels_that_have_none() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..20 {
            let [vx, vy, a, b, c, d] = [(); 6].map(|()| random.gen_range(-1.0..1.0f32));
            let mut estimate = Estimate::new(21, 15);
            estimate.confidence =
                Plane::from_fn(21, 15, |x, y| if x + y < 20 { random.r#gen() } else { 0.0 });
            let plane = |mean: f32, by_x: f32, by_y: f32| {
                let affine = move |x: usize, y: usize| {
                    mean + by_x * (x as f32 - 10.0) + by_y * (y as f32 - 7.0)
                };
                Plane::from_fn(21, 15, |x, y| if x + y < 20 { affine(x, y) } else { 99.0 })
            };
            (estimate.flow.vx, estimate.flow.vy) = (plane(vx, a, b), plane(vy, c, d));
            let fit = GlobalMotion::of(&estimate);
            let pairs = [
                (fit.vx, vx),
                (fit.vy, vy),
                (fit.divergence, a + d),
                (fit.rotation, (c - b) / 2.0),
            ];
            assert!(
                pairs
                    .iter()
                    .all(|&(found, it)| (found - f64::from(it)).abs() < 1e-3),
                "{pairs:?}"
            );
        }
        assert_eq!(
            GlobalMotion::of(&Estimate::new(4, 4)),
            GlobalMotion::default()
        );
    }
}
