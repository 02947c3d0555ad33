//! A matrix of weights times the features of a row of pixels, a few pixels at a time.

use std::ops::Range;

use crate::sensor::kernels::banded::Banded;
use crate::sensor::kernels::bands::with_scratch;

/// Pixels in a panel: three of the widest vectors, which the product keeps in registers.
pub(super) const PANEL: usize = 48;

/// One feature, or one output, of each pixel of a panel.
pub(super) type Panel = [f32; PANEL];

pub(super) struct Weights {
    pub inputs: usize,
    outputs: usize,
    matrix: Banded,
}

impl Weights {
    /// `values` holds a row for each output.
    pub(super) fn new(values: &[f32], outputs: usize) -> Self {
        let inputs = values.len() / outputs;
        let taps = |row: &[f32]| row.iter().copied().enumerate().collect();
        let rows: Vec<_> = values.chunks(inputs).map(taps).collect();
        Self {
            inputs,
            outputs,
            matrix: Banded::new(&rows),
        }
    }

    pub(super) fn multiply(&self, inputs: &[Panel], outputs: &mut [Panel]) {
        let (inputs, outputs) = (inputs.as_flattened(), outputs.as_flattened_mut());
        self.matrix.set(0..self.outputs, PANEL, inputs, outputs);
    }

    /// Gives `take` the pixels and the outputs of each panel. `row` holds one feature after another.
    pub(super) fn for_each_panel(
        &self,
        row: &[f32],
        mut take: impl FnMut(Range<usize>, &mut [Panel]),
    ) {
        let width = row.len() / self.inputs;
        with_scratch((self.inputs + self.outputs) * PANEL, |scratch| {
            let (inputs, outputs) = scratch.as_chunks_mut().0.split_at_mut(self.inputs);
            for start in (0..width).step_by(PANEL) {
                let pixels = start..width.min(start + PANEL);
                for (input, feature) in inputs.iter_mut().zip(row.chunks(width)) {
                    if let Some(whole) = feature[start..].first_chunk() {
                        *input = *whole;
                    } else {
                        *input = [0.0; PANEL];
                        input[..pixels.len()].copy_from_slice(&feature[start..]);
                    }
                }
                self.multiply(inputs, outputs);
                take(pixels, outputs);
            }
        });
    }
}
