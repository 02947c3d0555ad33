//! Checks a flow against the frames that gave it, by a route that shares nothing with the filters.
//!
//! The later frame is warped back by the flow, at half the size, where noise is weaker. What then
//! differs, over the image's gradient, is about the flow's error in pixels.

use std::array::from_fn;

use super::kernels::pixelwise;
use super::kernels::resample::{bilinear, double, halve};
use super::sheets::SheetChain;
use crate::{Estimate, Plane};

/// The check is made once in each square of this many pixels a side.
const CELL: usize = 4;
/// A frame with a shorter side is not checked: most of it moves out of view.
const LEAST_SIDE: usize = 16;
/// With fewer pixels there are too few cells to rank, and only a misfit lowers the confidence.
const LEAST_RANKED: usize = 256;
/// γ of the sheets that pool over cells.
const POOLING: [f64; 2] = [0.5, 0.5];
/// A cell whose flow is this many pixels out is unexplained.
const MOST_ERROR: f32 = 1.5;
/// The frame is unexplained if this fraction of its textured cells are: on a line, which has few,
/// and on a sheet.
const MOST_UNEXPLAINED: [f32; 2] = [0.5, 0.2];
/// The fraction of the mean squared gradient that is added to each cell's.
const GRADIENT_FLOOR: f32 = 0.1;
/// A cell counts as half textured at these fractions of the mean squared gradient and of the
/// largest, whichever is more. The second keeps a noisy background from outvoting a small object.
const HALF_TEXTURE: [f32; 2] = [0.2, 0.01];
/// The frame is also unexplained if the flow is this many pixels too short on the whole, as it is
/// just past a sensor's range.
const MOST_SHORTFALL: f32 = 0.8;
/// The flow's mean squared departure from its local mean, over its squared speed, that halves the
/// confidence.
const HALF_ROUGHNESS: f32 = 6e-4;
/// What is added to that squared speed, in (pixels a frame)².
const SLOWEST: f32 = 0.05;
/// A pyramid's error grows less with the speed, so this times the speed stands for its square.
const PYRAMID_SPEED: f32 = 0.5;

pub(super) struct Audit {
    pooling: SheetChain,
    is_pyramid: bool,
    /// The two frames, at half the size.
    halves: [Plane; 2],
    /// The number of the last pair that was checked.
    checked: Option<usize>,
    /// In each cell: the residual, its square, the squared gradient, vx and vy.
    cells: [Plane; 5],
    pooled: [Plane; 5],
    /// The factor on the confidence, at half and at full size.
    trust: [Plane; 2],
}

impl Audit {
    /// None for frames that are too small.
    pub fn new((width, height): (usize, usize), is_pyramid: bool) -> Option<Self> {
        let plane = |step: usize| Plane::new(width.div_ceil(step), height.div_ceil(step));
        (width >= LEAST_SIDE && (height >= LEAST_SIDE || height == 1)).then(|| Self {
            pooling: SheetChain::weighting(plane(CELL).size(), &POOLING),
            halves: from_fn(|_| plane(2)),
            is_pyramid,
            checked: None,
            cells: from_fn(|_| plane(CELL)),
            pooled: from_fn(|_| plane(CELL)),
            trust: [plane(2), plane(1)],
        })
    }

    /// Lowers the confidence where the flow is rough or does not fit the frames, and says whether
    /// much of it does not. `number` counts the pairs of frames.
    pub fn check(&mut self, number: usize, frames: [&Plane; 2], estimate: &mut Estimate) {
        match self.checked.replace(number) {
            Some(last) if last + 1 == number => self.halves.swap(0, 1),
            _ => halve(frames[0], &mut self.halves[0]),
        }
        halve(frames[1], &mut self.halves[1]);
        let shortfall = self.sample(estimate);
        for (cells, pooled) in self.cells.iter().zip(&mut self.pooled) {
            self.pooling.apply(cells, pooled);
        }
        let axes = if frames[0].height() > 1 { 2 } else { 1 };
        let is_widespread = self.find_errors(axes as f32) > MOST_UNEXPLAINED[axes - 1];
        estimate.doubts.unexplained = is_widespread || axes == 2 && shortfall > MOST_SHORTFALL;
        if estimate.doubts.unexplained || frames[0].values().len() >= LEAST_RANKED {
            self.distrust(&mut estimate.confidence);
        }
    }

    /// Fills the cells, and returns the lengthening of the whole flow that would best fit the frames.
    fn sample(&mut self, estimate: &Estimate) -> f32 {
        let [first, second] = &self.halves;
        let (right, bottom) = (first.width() - 1, first.height() - 1);
        // A flow that leaves the frame by further than this is wrong, and not just unverifiable.
        let reach = right.max(bottom) as f32 / 4.0;
        let (columns, rows) = self.cells[0].size();
        let (mut pull, mut stiffness, mut total) = (0.0, 0.0, f32::MIN_POSITIVE);
        for (column, row) in (0..rows).flat_map(|row| (0..columns).map(move |it| (it, row))) {
            let (x, y) = (2 * column, 2 * row);
            let [vx, vy] = estimate.flow.at(CELL * column, CELL * row);
            let [there_x, there_y] = [x as f32 + vx / 2.0, y as f32 + vy / 2.0];
            let inside = [
                there_x.max(0.0).min(right as f32),
                there_y.max(0.0).min(bottom as f32),
            ];
            let beyond = (there_x - inside[0]).abs() + (there_y - inside[1]).abs();
            let (mut residual, mut gradient) = (0.0, 0.0);
            if beyond == 0.0 || beyond > reach {
                let here = first[(x, y)];
                let steps = [
                    first[(right.min(x + 1), y)] - here,
                    here - first[(x.saturating_sub(1), y)],
                    first[(x, bottom.min(y + 1))] - here,
                    here - first[(x, y.saturating_sub(1))],
                ];
                let (across, down) = (steps[0] + steps[1], steps[2] + steps[3]);
                residual = bilinear(second, inside) - here;
                // Unlike central differences, this does not vanish on a small spot.
                gradient = steps.iter().map(|step| step * step).sum::<f32>() / 2.0;
                // The change of the residual for a pixel more along the flow.
                let slope =
                    (across * vx + down * vy) / (4.0 * (SLOWEST + vx * vx + vy * vy).sqrt());
                pull -= residual * slope;
                stiffness += slope * slope;
                total += gradient;
            }
            let values = [residual, residual * residual, gradient, vx, vy];
            for (cells, value) in self.cells.iter_mut().zip(values) {
                cells[(column, row)] = value;
            }
        }
        pull / (stiffness + GRADIENT_FLOOR * total / 16.0)
    }

    /// Leaves the squared error of each cell's flow in place of its residual, and returns the
    /// fraction of the textured cells that are unexplained.
    fn find_errors(&mut self, axes: f32) -> f32 {
        let gradients = self.cells[2].values();
        let usual = gradients.iter().sum::<f32>() / gradients.len() as f32 + f32::MIN_POSITIVE;
        let [residual, square, gradient, ..] = self.pooled.each_ref().map(Plane::values);
        let largest = gradient.iter().copied().fold(0.0, f32::max);
        let half_texture = (HALF_TEXTURE[0] * usual).max(HALF_TEXTURE[1] * largest);
        let (mut textured, mut unexplained) = (f32::MIN_POSITIVE, 0.0);
        for (at, error) in self.cells[0].values_mut().iter_mut().enumerate() {
            // The retina ignores a slight change of brightness, so the residual's mean is left out.
            let variance = (square[at] - residual[at].powi(2)).max(0.0);
            let gradient = gradient[at].max(0.0);
            *error = 4.0 * axes * variance / (gradient + GRADIENT_FLOOR * usual);
            let texture = 1.0 - 1.0 / (1.0 + (gradient / half_texture).powi(2));
            textured += texture;
            if *error > MOST_ERROR * MOST_ERROR {
                unexplained += texture;
            }
        }
        unexplained / textured
    }

    fn distrust(&mut self, confidence: &mut Plane) {
        let [error, departure, trust, vx, vy] = &mut self.cells;
        let [roughness, _, _, mean_vx, mean_vy] = &mut self.pooled;
        pixelwise::map([vx, vy, mean_vx, mean_vy], [departure], |[vx, vy, x, y]| {
            [(vx - x).powi(2) + (vy - y).powi(2)]
        });
        self.pooling.apply(departure, roughness);
        pixelwise::map(
            [error, roughness, vx, vy],
            [trust],
            |[error, roughness, vx, vy]| {
                let squared = SLOWEST + vx * vx + vy * vy;
                let scale = match self.is_pyramid {
                    true => HALF_ROUGHNESS * PYRAMID_SPEED * squared.sqrt(),
                    false => HALF_ROUGHNESS * squared,
                };
                let doubt = (1.0 + error * error) * (1.0 + roughness.max(0.0) / scale);
                // `double` doubles the values too.
                [(0.25 / doubt).max(0.0)]
            },
        );
        let [half, full] = &mut self.trust;
        double(trust, half);
        double(half, full);
        pixelwise::update(
            [full],
            [confidence],
            #[inline(always)]
            |[trust], [confidence]| [confidence * trust.min(1.0)],
        );
    }
}
