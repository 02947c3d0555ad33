//! From the activity of MT to a velocity (Solari et al. 2015, equation 9; Medathati 2017,
//! section 5.2).

use kinetina_base::simd::add_scaled;

use super::lateral::Lateral;
use super::mt::{Cell, Drive};
use super::search::Templates;
use crate::progress::check_interrupt;
use crate::{Flow, Result};

/// A population of MT cells, and the rule that reads it.
pub(super) struct Decoder {
    cells: Vec<Cell>,
    rule: Rule,
}

enum Rule {
    /// The velocity that each cell's activity votes for.
    Linear(Vec<[f32; 2]>),
    Peak(Templates),
}

impl Decoder {
    /// v = Σ v_i E_i over the cells of the two axes.
    pub(super) fn cardinal(speeds: &[f32]) -> Self {
        Self::population_vector(Cell::cardinal(speeds), 1.0)
    }

    /// The least-squares intersection of the constraints v·(cos d, sin d) = Σ_i v_i E(d, v_i),
    /// which is 2/Q times their vector sum over Q directions.
    pub(super) fn intersection(directions: usize, speeds: &[f32]) -> Self {
        let cells = Cell::all_round(directions, speeds);
        Self::population_vector(cells, 2.0 / directions as f32)
    }

    /// v = Σ w_i E_i.
    pub(super) fn linear(cells: Vec<Cell>, weights: Vec<[f32; 2]>) -> Self {
        let rule = Rule::Linear(weights);
        Self { cells, rule }
    }

    /// The centre of the Gaussian over preferred velocity, of the given `width` and of any height,
    /// that fits the population with the least squared error: the greatest Σ E_i G_i / |G|.
    pub(super) fn likelihood(directions: usize, speeds: &[f32], width: f32) -> Self {
        let cells = Cell::all_round(directions, speeds);
        let top_speed = 1.5 * speeds[speeds.len() - 1];
        let rule = Rule::Peak(Templates::new(top_speed, 9, |[vx, vy]| {
            let height = |cell: &Cell| {
                let distance = (cell.velocity[0] - vx).hypot(cell.velocity[1] - vy);
                (-0.5 * f64::from(distance / width).powi(2)).exp()
            };
            let norm = cells.iter().map(|c| height(c).powi(2)).sum::<f64>().sqrt();
            let unit = |cell| (height(cell) / norm.max(f64::MIN_POSITIVE)) as f32;
            cells.iter().map(unit).collect()
        }));
        Self { cells, rule }
    }

    fn population_vector(cells: Vec<Cell>, scale: f32) -> Self {
        let votes = cells.iter().map(|cell| cell.velocity.map(|v| scale * v));
        let weights = votes.collect();
        Self::linear(cells, weights)
    }

    /// Reads the population. A linear rule takes each map after the `lateral` interactions.
    pub(super) fn read(&self, drive: &Drive, lateral: Option<&Lateral>) -> Result<Flow> {
        let (width, height) = drive.size();
        let weights = match &self.rule {
            Rule::Linear(weights) => weights,
            Rule::Peak(templates) => {
                return Ok(templates.best(drive.size(), &|y, population| {
                    for (&cell, row) in self.cells.iter().zip(population.chunks_mut(width)) {
                        drive.activity_of_row(cell, y, row);
                    }
                }));
            }
        };
        let mut flow = Flow::new(width, height);
        let voters = self.cells.iter().zip(weights);
        for (&cell, &[wx, wy]) in voters.filter(|(_, weight)| **weight != [0.0; 2]) {
            check_interrupt()?;
            let mut activity = drive.activity(cell);
            if let Some(lateral) = lateral {
                activity = lateral.apply(activity);
            }
            add_scaled(flow.vx.values_mut(), wx, activity.values());
            add_scaled(flow.vy.values_mut(), wy, activity.values());
        }
        Ok(flow)
    }
}
