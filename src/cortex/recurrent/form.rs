//! The form-modulated model of Tlapale, Masson and Kornprobst (2007), equations 3.3 to 3.8:
//!
//! ```text
//! p1 = G(|v|) p0                              V1 component cells
//! p2 = p1 (1 + cf p3(t - 1))                  V1 pattern cells
//! p3 = ∫ G(x - ξ) π(Θ(ξ→x), ξ) p2(ξ) dξ       MT
//! ```
//!
//! Each layer ends in the shunting inhibition `p² / (Σv p² * G)`.

use std::f32::consts::{PI, TAU};

use rayon::prelude::*;
use serde::Deserialize;

use super::detectors::Detectors;
use super::kernels::{Tap, bells, dot, modulate, multiply, scale, square, total, weighted_sum};
use super::settings::{self, Range, Readout};
use super::stream::{Network, Pair};
use super::velocity::Velocities;
use super::volume::{Filter, Grid, Volume};
use crate::cortex::feedforward::filters::range;
use crate::cortex::gaussian::bell;
use crate::progress::Progress;
use crate::{Estimate, Plane, Result, Spec};

const SHIPPED: &str = include_str!("../../../models/form-modulated.toml");
const RANGES: &[Range] = &[
    ("v1.prior", 0.1, 1e3),
    ("v1.feedback", 0.0, 1e4),
    ("mt.sigma", 0.5, 16.0),
    ("inhibition.sigma", 0.0, 32.0),
    ("inhibition.epsilon", 1e-12, 10.0),
    ("form.sigma", 0.5, 16.0),
    ("form.angle", 5.0, 360.0),
    ("form.luminance", 1e-3, 1e3),
    ("iteration.per_frame", 1.0, 1000.0),
];
/// How many directions π is found for.
const DIRECTIONS: usize = 8;
/// How far the Gaussians of π and of MT reach, in σ.
const REACH: f32 = 2.5;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FormModulated {
    velocities: Velocities,
    detectors: Detectors,
    v1: V1,
    mt: Mt,
    inhibition: Inhibition,
    form: Form,
    iteration: Iteration,
    readout: Readout,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct V1 {
    prior: f32,
    feedback: f32,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Mt {
    sigma: f32,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Inhibition {
    sigma: f32,
    epsilon: f32,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Form {
    sigma: f32,
    angle: f32,
    luminance: f32,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Iteration {
    per_frame: usize,
}

pub(super) struct State {
    component: Volume,
    pattern: Volume,
    mt: Volume,
}

/// A neighbour of a pixel, and its Gaussian weight.
struct Neighbour {
    offset: [isize; 2],
    weight: f32,
}

impl Neighbour {
    /// The neighbours within reach, the pixel itself left out: it lies in no direction.
    fn all(sigma: f32) -> Vec<Self> {
        let radius = (REACH * sigma) as isize;
        let square = (-radius..=radius).flat_map(|dy| (-radius..=radius).map(move |dx| [dx, dy]));
        let neighbour = |offset: [isize; 2]| {
            let distance = (offset[0] as f32).hypot(offset[1] as f32);
            let weight = bell(distance, sigma) / (TAU * sigma * sigma);
            (distance > 0.0 && distance <= REACH * sigma).then_some(Self { offset, weight })
        };
        square.filter_map(neighbour).collect()
    }

    fn angle(&self) -> f32 {
        (self.offset[1] as f32).atan2(self.offset[0] as f32)
    }

    /// Its index among the frame's pixels, if it is inside the frame.
    fn index(&self, x: usize, y: usize, [width, height]: [usize; 2]) -> Option<usize> {
        let (x, y) = (
            x.wrapping_add_signed(self.offset[0]),
            y.wrapping_add_signed(self.offset[1]),
        );
        (x < width && y < height).then(|| y * width + x)
    }
}

impl Form {
    /// `π(d, x) = ∫ G(ξ - x) G(d - Θ(x→ξ)) G(I(ξ) - I(x)) dξ`, scaled to 1 on a blank frame.
    /// Luminance is measured against the frame's range, so its gain has no effect.
    fn figure(&self, frame: &Plane) -> Volume {
        let neighbours = Neighbour::all(self.sigma);
        let wedges: [Vec<f32>; DIRECTIONS] = std::array::from_fn(|direction| {
            let weight = |neighbour: &Neighbour| {
                let turn = neighbour.angle() - TAU * direction as f32 / DIRECTIONS as f32;
                neighbour.weight * bell((turn + PI).rem_euclid(TAU) - PI, self.angle.to_radians())
            };
            let mut wedge: Vec<f32> = neighbours.iter().map(weight).collect();
            let gain = total(&wedge).max(f32::MIN_POSITIVE).recip();
            scale(&mut wedge, gain, 0.0);
            wedge
        });
        let values = frame.values();
        let sigma = (self.luminance * range(frame)).max(1e-9);
        let grid = Grid::pixels(frame.size());
        let mut figure = Volume::new(grid, DIRECTIONS);
        figure.rows_mut().enumerate().for_each(|(y, row)| {
            let mut likeness = vec![0.0; neighbours.len()];
            for (x, directions) in row.chunks_mut(DIRECTIONS).enumerate() {
                for (likeness, neighbour) in likeness.iter_mut().zip(&neighbours) {
                    let index = neighbour.index(x, y, grid.size);
                    *likeness = index.map_or(f32::MAX, |index| values[index] - frame[(x, y)]);
                }
                bells(&mut likeness, sigma);
                for (weight, wedge) in directions.iter_mut().zip(&wedges) {
                    *weight = dot(wedge, &likeness);
                }
            }
        });
        figure
    }
}

impl FormModulated {
    pub fn new(spec: &Spec) -> Result<Self> {
        settings::read(spec, SHIPPED, RANGES)
    }

    /// `p² / (ε + Σv p² * G)`.
    fn inhibit(&self, layer: &mut Volume) {
        layer.rows_mut().for_each(square);
        let pool = Filter::gaussian(layer.grid, layer.grid, self.inhibition.sigma);
        let totals = pool.apply(&layer.summarise(|cells| [total(cells)]));
        let points = layer.points_mut().zip(&totals.values);
        points.for_each(|(cells, total)| {
            scale(cells, (self.inhibition.epsilon + total).recip(), 0.0)
        });
    }

    /// Pools the pattern cells into MT. Each spreads in the directions where its luminance goes on.
    fn integrate(&self, state: &mut State, figure: &Volume) {
        let (grid, depth) = (state.mt.grid, state.mt.depth);
        let neighbours = Neighbour::all(self.mt.sigma);
        let towards_centre = |neighbour: &Neighbour| {
            ((neighbour.angle() + PI) / TAU * DIRECTIONS as f32).round() as usize % DIRECTIONS
        };
        let directions: Vec<usize> = neighbours.iter().map(towards_centre).collect();
        state.mt.rows_mut().enumerate().for_each(|(y, row)| {
            let mut taps: Vec<Tap> = Vec::with_capacity(neighbours.len());
            for (x, cells) in row.chunks_mut(depth).enumerate() {
                taps.clear();
                taps.extend(neighbours.iter().zip(&directions).filter_map(
                    |(neighbour, direction)| {
                        let index = neighbour.index(x, y, grid.size)?;
                        Some((
                            index,
                            neighbour.weight * figure.values[index * DIRECTIONS + direction],
                        ))
                    },
                ));
                weighted_sum(cells, &state.pattern.values, depth, &taps);
            }
        });
    }
}

impl Network for FormModulated {
    type State = State;

    fn front_end(&self) -> (Detectors, Velocities) {
        (self.detectors, self.velocities)
    }

    fn floats_per_cell(&self) -> f64 {
        3.0
    }

    fn steps_per_frame(&self) -> usize {
        self.iteration.per_frame
    }

    fn start(&self, pixels: Grid) -> State {
        let volume = || Volume::new(pixels, self.velocities.count());
        State {
            component: volume(),
            pattern: volume(),
            mt: volume(),
        }
    }

    fn advance(&self, state: &mut State, pair: &Pair, progress: &Progress) -> Result<()> {
        self.detectors
            .respond(pair.contrast, &mut state.component, &mut state.pattern);
        let prior = self
            .velocities
            .map(|vx, vy| bell(vx.hypot(vy), self.v1.prior));
        state
            .component
            .points_mut()
            .for_each(|cells| multiply(cells, &prior));
        self.inhibit(&mut state.component);
        let figure = self.form.figure(pair.frame);
        for _ in 0..self.iteration.per_frame {
            std::mem::swap(&mut state.pattern, &mut state.mt);
            state.pattern.rows_mut().enumerate().for_each(|(y, row)| {
                modulate(row, state.component.row(y), self.v1.feedback);
            });
            self.inhibit(&mut state.pattern);
            self.integrate(state, &figure);
            self.inhibit(&mut state.mt);
            progress.step()?;
        }
        Ok(())
    }

    fn layers<'a>(&self, state: &'a State) -> [&'a Volume; 3] {
        [&state.component, &state.pattern, &state.mt]
    }

    fn read(&self, state: &State, size: (usize, usize)) -> Estimate {
        let layer = self.readout.choose(self.layers(state));
        self.velocities.read(layer, size)
    }
}
