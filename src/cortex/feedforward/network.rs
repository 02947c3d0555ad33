//! Regression from V1 at all scales at once, by a small network (Medathati 2017, section 5.2.4).

use kinetina_base::vectorise;
use nalgebra::{DMatrix, DMatrixView};

use super::cascade::coarser_levels;
use super::filters::{by_row, exp, expand_row};
use super::panels::{PANEL, Weights};
use super::settings::Settings;
use super::v1::V1;
use super::window::{Estimator, Footprint, Stages, Window};
use crate::{Flow, Plane, Result};

/// y = W x + b, with W row after row.
#[derive(Debug, Clone)]
pub(super) struct Layer {
    pub weights: Vec<f32>,
    pub biases: Vec<f32>,
}

impl Layer {
    /// Wᵀ, since nalgebra's matrices are column-major.
    pub(super) fn transposed(&self) -> DMatrixView<'_, f32> {
        let outputs = self.biases.len();
        DMatrixView::from_slice(&self.weights, self.weights.len() / outputs, outputs)
    }

    /// Inputs and outputs have a row for each pixel.
    fn apply(&self, inputs: &DMatrix<f32>) -> DMatrix<f32> {
        let mut outputs = inputs * self.transposed();
        self.add_biases(outputs.as_mut_slice());
        outputs
    }

    fn add_biases(&self, outputs: &mut [f32]) {
        let columns = outputs.chunks_mut(outputs.len() / self.biases.len());
        for (column, bias) in columns.zip(&self.biases) {
            column.iter_mut().for_each(|output| *output += bias);
        }
    }
}

/// A layer of sigmoids, and a linear one that gives vx and vy.
#[derive(Debug, Clone)]
pub(super) struct Network {
    pub hidden: Layer,
    pub output: Layer,
}

impl Network {
    /// The activities of the hidden layer and of the output.
    pub(super) fn apply(&self, inputs: &DMatrix<f32>) -> (DMatrix<f32>, DMatrix<f32>) {
        let mut hidden = self.hidden.apply(inputs);
        squash(hidden.as_mut_slice());
        let output = self.output.apply(&hidden);
        (hidden, output)
    }
}

vectorise! {
    /// The sigmoid tanh x.
    fn squash(values: &mut [f32]) {
        for value in values {
            *value = 1.0 - 2.0 / (1.0 + exp(2.0 * *value));
        }
    }
}

/// The network's inputs: every V1 cell at every level, without warping or pooling.
pub(super) struct Features {
    levels: Vec<Vec<Plane>>,
    width: usize,
}

impl Features {
    pub(super) fn new(v1: &V1, levels: usize, window: Window) -> Result<Self> {
        let coarser = coarser_levels(window.frames, levels, 1);
        let pyramid = [window.frames]
            .into_iter()
            .chain(coarser.iter().map(Vec::as_slice));
        let respond = |frames| v1.population(Window { frames, ..window });
        let mut levels = pyramid.map(respond).collect::<Result<Vec<_>>>()?;
        // The normalised cells average about 1 / 2N; the network learns best round 0.
        let circle = 2.0 * v1.settings().orientations as f32;
        for value in levels.iter_mut().flatten().flat_map(Plane::values_mut) {
            *value = circle * *value - 1.0;
        }
        let width = window.frame().width();
        Ok(Self { levels, width })
    }

    /// The inputs along row `y` of the frame, one input after another.
    pub(super) fn of_row(&self, y: usize) -> Vec<f32> {
        let mut inputs = vec![0.0; self.levels.len() * self.levels[0].len() * self.width];
        let mut rows = inputs.chunks_mut(self.width);
        for (level, cells) in self.levels.iter().enumerate() {
            for (cell, row) in cells.iter().zip(&mut rows) {
                expand_row(cell, level, y, row);
            }
        }
        inputs
    }
}

pub(super) struct Regression {
    v1: V1,
    levels: usize,
    is_causal: bool,
    network: Network,
    /// The two layers, packed for a product that is quicker than nalgebra's.
    packed: [Weights; 2],
}

impl Regression {
    pub(super) fn new(settings: &Settings, network: Network) -> Self {
        Self {
            v1: V1::new(&settings.v1),
            levels: settings.pyramid.levels,
            is_causal: settings.window.causal,
            packed: [&network.hidden, &network.output]
                .map(|layer| Weights::new(&layer.weights, layer.biases.len())),
            network,
        }
    }
}

impl Estimator for Regression {
    fn footprint(&self) -> Footprint {
        let v1 = self.v1.settings();
        Footprint {
            frames: v1.frames,
            is_causal: self.is_causal,
            filters: v1.cells(),
            planes: 5 * v1.frames + v1.cells() * 4 / 3 + 4,
        }
    }

    fn flow(&self, window: Window, _: &mut Stages) -> Result<Flow> {
        let features = Features::new(&self.v1, self.levels, window)?;
        let [to_hidden, to_output] = &self.packed;
        let [vx, vy] = by_row(window.frame().size(), |y, [vx, vy]| {
            to_hidden.for_each_panel(&features.of_row(y), |pixels, hidden| {
                self.network.hidden.add_biases(hidden.as_flattened_mut());
                squash(hidden.as_flattened_mut());
                let mut output = [[0.0; PANEL]; 2];
                to_output.multiply(hidden, &mut output);
                self.network.output.add_biases(output.as_flattened_mut());
                vx[pixels.clone()].copy_from_slice(&output[0][..pixels.len()]);
                vy[pixels.clone()].copy_from_slice(&output[1][..pixels.len()]);
            });
        });
        Ok(Flow { vx, vy })
    }
}
