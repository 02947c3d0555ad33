//! Fits the network to examples: back-propagation of the squared error, with Adam's steps.

use std::f32::consts::PI;

use nalgebra::DMatrix;
use rand::Rng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::network::{Layer, Network};
use super::settings::V1Settings;
use crate::Result;
use crate::progress::Progress;

/// The size of the hidden layer.
pub(super) const HIDDEN: usize = 400;
const BATCH: usize = 256;
/// The first step size; it falls to 0 along a half cosine.
const RATE: f32 = 2e-3;
/// Weights shrink by this fraction of the step size, which keeps them from learning the noise.
const DECAY: f32 = 0.05;

/// The inputs at one pixel, and its true velocity.
pub(super) struct Example {
    pub inputs: Vec<f32>,
    pub velocity: [f32; 2],
}

impl Example {
    /// What V1 would see if the scene were mirrored or not, and turned by some orientations, at
    /// random. Without this the network learns its scenes by heart.
    fn turn(&mut self, v1: &V1Settings, random: &mut ChaCha8Rng) {
        let (half, speeds) = (v1.orientations, v1.cells_an_orientation());
        let (is_mirrored, steps) = (random.gen_bool(0.5), random.gen_range(0..2 * half));
        let before = self.inputs.clone();
        let levels = self.inputs.chunks_mut(v1.cells());
        for (level, before) in levels.zip(before.chunks(v1.cells())) {
            for (from, before) in before.chunks(speeds).enumerate() {
                let to = (if is_mirrored { 2 * half - from } else { from } + steps) % (2 * half);
                let cells = &mut level[to % half * speeds..][..speeds];
                cells.copy_from_slice(before);
                if to >= half {
                    cells[1..].chunks_mut(2).for_each(<[f32]>::reverse);
                }
            }
        }
        let [vx, vy] = self.velocity;
        let vy = if is_mirrored { -vy } else { vy };
        let (sin, cos) = (PI * steps as f32 / half as f32).sin_cos();
        self.velocity = [vx * cos - vy * sin, vx * sin + vy * cos];
    }
}

/// Running means of the gradient and of its square, for one array of parameters.
#[derive(Default)]
struct Adam {
    moments: Vec<[f32; 2]>,
    steps: i32,
}

impl Adam {
    fn step(&mut self, parameters: &mut [f32], gradient: &[f32], rate: f32, decay: f32) {
        const MEMORY: [f32; 2] = [0.9, 0.999];
        self.moments.resize(parameters.len(), [0.0; 2]);
        self.steps = self.steps.saturating_add(1);
        let [first, second] = MEMORY.map(|memory| 1.0 - memory.powi(self.steps));
        let size = rate * second.sqrt() / first;
        let state = parameters.iter_mut().zip(&mut self.moments);
        for ((parameter, [mean, square]), slope) in state.zip(gradient) {
            *mean += (1.0 - MEMORY[0]) * (slope - *mean);
            *square += (1.0 - MEMORY[1]) * (slope * slope - *square);
            *parameter -= size * *mean / (square.sqrt() + 1e-8) + rate * decay * *parameter;
        }
    }
}

fn random_layer(random: &mut ChaCha8Rng, inputs: usize, outputs: usize) -> Layer {
    let limit = (inputs as f32).sqrt().recip();
    let mut draw = |count: usize| {
        (0..count)
            .map(|_| random.gen_range(-limit..limit))
            .collect()
    };
    Layer {
        weights: draw(inputs * outputs),
        biases: draw(outputs),
    }
}

/// A network trained for `epochs` passes over `examples`, of which there is at least one.
pub(super) fn fit(
    examples: &mut [Example],
    v1: &V1Settings,
    epochs: usize,
    random: &mut ChaCha8Rng,
) -> Result<Network> {
    let mut network = Network {
        hidden: random_layer(random, examples[0].inputs.len(), HIDDEN),
        output: random_layer(random, HIDDEN, 2),
    };
    let mut optimisers: [[Adam; 2]; 2] = Default::default();
    let batches = examples.len().div_ceil(BATCH);
    let progress = Progress::new("learning", Some(epochs * batches));
    for epoch in 0..epochs {
        examples.shuffle(random);
        for (n, batch) in examples.chunks_mut(BATCH).enumerate() {
            batch
                .iter_mut()
                .for_each(|example| example.turn(v1, random));
            let done = (epoch * batches + n) as f32 / (epochs * batches) as f32;
            let rate = RATE * 0.5 * (1.0 + (PI * done).cos());
            let slopes = gradient(&network, batch);
            let layers = [&mut network.hidden, &mut network.output];
            for ((layer, slopes), adam) in layers.into_iter().zip(slopes).zip(&mut optimisers) {
                adam[0].step(&mut layer.weights, &slopes.weights, rate, DECAY);
                adam[1].step(&mut layer.biases, &slopes.biases, rate, 0.0);
            }
            progress.step()?;
        }
    }
    Ok(network)
}

/// The inputs, with a row for each example.
fn stacked(batch: &[Example]) -> DMatrix<f32> {
    DMatrix::from_fn(batch.len(), batch[0].inputs.len(), |n, input| {
        batch[n].inputs[input]
    })
}

/// The outputs less the truth.
fn errors(outputs: DMatrix<f32>, batch: &[Example]) -> DMatrix<f32> {
    outputs - DMatrix::from_fn(batch.len(), 2, |n, axis| batch[n].velocity[axis])
}

/// The root mean square of the end-point error.
pub(super) fn rms_error(network: &Network, examples: &[Example]) -> f64 {
    let of_batch = |batch: &[Example]| {
        let errors = errors(network.apply(&stacked(batch)).1, batch);
        errors.fold(0.0, |sum, error| sum + f64::from(error).powi(2))
    };
    (examples.chunks(BATCH).map(of_batch).sum::<f64>() / examples.len() as f64).sqrt()
}

/// The gradient of ½ Σ |output - truth|², for the hidden layer and for the output layer.
fn gradient(network: &Network, batch: &[Example]) -> [Layer; 2] {
    let inputs = stacked(batch);
    let (hidden, outputs) = network.apply(&inputs);
    let output_errors = errors(outputs, batch);
    let mut hidden_errors = &output_errors * network.output.transposed().transpose();
    for (error, activity) in hidden_errors
        .as_mut_slice()
        .iter_mut()
        .zip(hidden.as_slice())
    {
        *error *= 1.0 - activity * activity;
    }
    [(hidden_errors, inputs), (output_errors, hidden)].map(|(errors, inputs)| Layer {
        weights: (inputs.transpose() * &errors).data.into(),
        biases: errors.row_sum().data.into(),
    })
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_gradient_matches_finite_differences() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let network = Network {
            hidden: random_layer(&mut random, 4, 3),
            output: random_layer(&mut random, 3, 2),
        };
        let batch = [0.0, 1.0, 2.0, 3.0, 4.0].map(|n: f32| Example {
            inputs: vec![n.sin(), n.cos(), 0.3 * n, -0.5],
            velocity: [0.2 * n, 1.0 - n],
        });
        let [hidden, output] = gradient(&network, &batch);
        let expected = [hidden.weights, hidden.biases, output.weights, output.biases];
        for (array, slopes) in expected.iter().enumerate() {
            for (n, &slope) in slopes.iter().enumerate() {
                let cost = |nudge: f32| {
                    let mut network = network.clone();
                    let Network {
                        hidden: h,
                        output: o,
                    } = &mut network;
                    let arrays = [&mut h.weights, &mut h.biases, &mut o.weights, &mut o.biases];
                    arrays[array][n] += nudge;
                    2.5 * rms_error(&network, &batch).powi(2)
                };
                assert!(((cost(0.01) - cost(-0.01)) / 0.02 - f64::from(slope)).abs() < 5e-3);
            }
        }
    }
}
