//! Finds at each pixel the velocity whose template best matches a population.

use kinetina_base::vectorise;

use super::filters::{Size, by_row};
use super::panels::{PANEL, Panel, Weights};
use crate::Flow;

/// A square grid of velocities, with a template for each.
pub(super) struct Templates {
    /// Grid points on each side of zero.
    reach: usize,
    step: f32,
    weights: Weights,
}

impl Templates {
    pub(super) fn new(
        top_speed: f32,
        reach: usize,
        template: impl Fn([f32; 2]) -> Vec<f32>,
    ) -> Self {
        let step = top_speed / reach as f32;
        let axis = || (0..=2 * reach).map(|n| step * (n as f32 - reach as f32));
        let grid = axis().flat_map(|vy| axis().map(move |vx| [vx, vy]));
        let values: Vec<f32> = grid.flat_map(template).collect();
        Self {
            reach,
            step,
            weights: Weights::new(&values, (2 * reach + 1).pow(2)),
        }
    }

    /// The velocity with the greatest Σ template × feature. `features` writes those of row `y`,
    /// one feature after another.
    pub(super) fn best(&self, size: Size, features: &(dyn Fn(usize, &mut [f32]) + Sync)) -> Flow {
        let [vx, vy] = by_row(size, |y, [vx, vy]| {
            let mut row = vec![0.0; self.weights.inputs * size.0];
            features(y, &mut row);
            self.weights.for_each_panel(&row, |pixels, scores| {
                for (lane, (x, winner)) in pixels.zip(winners(scores)).enumerate() {
                    [vx[x], vy[x]] = self.refine(winner as usize, |point| scores[point][lane]);
                }
            });
        });
        Flow { vx, vy }
    }

    fn side(&self) -> usize {
        2 * self.reach + 1
    }

    /// The top of the quadratic through the scores round the winner, within a step of it.
    fn refine(&self, winner: usize, score: impl Fn(usize) -> f32) -> [f32; 2] {
        let side = self.side();
        let (column, row) = (winner % side, winner / side);
        let mut shift = [0.0; 2];
        if (1..side - 1).contains(&column) && (1..side - 1).contains(&row) {
            let at = |dx: usize, dy: usize| f64::from(score(winner - side - 1 + dy * side + dx));
            let (gx, gy) = ((at(2, 1) - at(0, 1)) / 2.0, (at(1, 2) - at(1, 0)) / 2.0);
            let xx = 2.0 * at(1, 1) - at(0, 1) - at(2, 1);
            let yy = 2.0 * at(1, 1) - at(1, 0) - at(1, 2);
            let xy = (at(2, 0) + at(0, 2) - at(0, 0) - at(2, 2)) / 4.0;
            let determinant = xx * yy - xy * xy;
            if determinant > 0.0 {
                shift = [yy * gx - xy * gy, xx * gy - xy * gx]
                    .map(|part| (part / determinant).clamp(-1.0, 1.0) as f32);
            }
        }
        [(column, shift[0]), (row, shift[1])]
            .map(|(point, shift)| self.step * (point as f32 - self.reach as f32 + shift))
    }
}

vectorise! {
    /// For each pixel, the grid point with the greatest score; zero velocity wins a tie.
    fn winners(scores: &[Panel]) -> [u32; PANEL] {
        let rest = scores.len() / 2;
        let (mut winners, mut best) = ([rest as u32; PANEL], scores[rest]);
        for (point, scores) in scores.iter().enumerate() {
            for x in 0..PANEL {
                winners[x] = if scores[x] > best[x] { point as u32 } else { winners[x] };
                best[x] = if scores[x] > best[x] { scores[x] } else { best[x] };
            }
        }
        winners
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quadratic_peak_is_found_between_grid_points() {
        // The score is -|v - target|², but for a constant.
        let templates = Templates::new(1.0, 4, |[x, y]| vec![2.0 * x, 2.0 * y, -x * x - y * y]);
        let target = |x: usize| [x as f32 / 250.0 - 0.6, 0.31];
        let flow = templates.best((300, 1), &|_, row| {
            for x in 0..300 {
                ([row[x], row[300 + x]], row[600 + x]) = (target(x), 1.0);
            }
        });
        for x in 0..300 {
            let ([vx, vy], [tx, ty]) = (flow.at(x, 0), target(x));
            assert!((vx - tx).hypot(vy - ty) < 1e-4);
        }
    }
}
