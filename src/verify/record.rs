//! Keeps the little of a simulation that the checks need: each frequency, or each whole frame.

use std::collections::HashMap;

use num_complex::Complex64;

use crate::circuit::grid;
use crate::design::Array;
use crate::engine::{Analysis, Header, Sink, Values};
use crate::{Chip, Error, ErrorKind, Result};

/// The voltages on a grid of nets: for each frequency or frame, a value a pixel.
pub(super) type Samples = Vec<Vec<Complex64>>;

/// What a simulation gave.
#[derive(Debug)]
pub(super) struct Recording {
    /// The frequencies in cycles a frame, or the times in frames.
    pub scale: Vec<f64>,
    grids: HashMap<String, Samples>,
}

impl Recording {
    /// The nets `prefix_X_Y`, which were asked for.
    pub fn grid(&self, prefix: &str) -> &Samples {
        &self.grids[prefix]
    }

    /// Fails if a transient stopped early, as a simulator may without saying so.
    pub fn require_frames(self, frames: usize) -> Result<Self> {
        if self.scale.len() >= frames {
            return Ok(self);
        }
        let cause = format!(
            "the transient reached {} of its {frames} frames",
            self.scale.len()
        );
        Err(Error::new(ErrorKind::Simulation, cause))
    }
}

pub(super) struct Recorder<'a> {
    array: Array,
    frame: f64,
    prefixes: &'a [String],
    analysis: Option<Analysis>,
    /// For each prefix, where each pixel's net is in a point.
    columns: Vec<Vec<usize>>,
    scale: Vec<f64>,
    grids: Vec<Samples>,
    /// The time of a transient's last point, in frames, and its values.
    previous: (f64, Vec<f64>),
}

impl<'a> Recorder<'a> {
    pub fn new(chip: &Chip, prefixes: &'a [String]) -> Self {
        Self {
            array: *chip.array(),
            frame: chip.circuit().frame.0,
            prefixes,
            analysis: None,
            columns: Vec::new(),
            scale: Vec::new(),
            grids: vec![Vec::new(); prefixes.len()],
            previous: (0.0, Vec::new()),
        }
    }

    fn keep(&mut self, at: f64, value: impl Fn(&[f64], usize) -> Complex64) {
        self.scale.push(at);
        for (grid, columns) in self.grids.iter_mut().zip(&self.columns) {
            let values = columns
                .iter()
                .map(|&column| value(&self.previous.1, column));
            grid.push(values.collect());
        }
    }

    /// Keeps each whole frame up to `time`, on the straight line from the point before.
    fn pass_time(&mut self, time: f64, values: &[f64]) {
        while self.scale.len() as f64 <= time + 1e-6 {
            let frame = self.scale.len() as f64;
            let back = ((time - frame) / (time - self.previous.0)).max(0.0);
            self.keep(frame, |previous, column| {
                let now = values[column];
                let before = previous.get(column);
                before
                    .map_or(now, |before| now + back * (before - now))
                    .into()
            });
        }
        self.previous.0 = time;
        values.clone_into(&mut self.previous.1);
    }

    pub fn finish(self) -> Result<Recording> {
        if self.scale.is_empty() {
            let cause = "the simulation gave no results";
            return Err(Error::new(ErrorKind::Simulation, cause));
        }
        Ok(Recording {
            scale: self.scale,
            grids: self.prefixes.iter().cloned().zip(self.grids).collect(),
        })
    }
}

impl Sink for Recorder<'_> {
    fn begin(&mut self, header: &Header) -> Result<()> {
        self.analysis = Some(header.analysis());
        if matches!(header.analysis(), Analysis::Ac | Analysis::Tran) {
            let columns_of = |prefix: &String| {
                let nets = grid::nets(&self.array, prefix);
                nets.map(|net| header.column(&net.to_string())).collect()
            };
            self.columns = self
                .prefixes
                .iter()
                .map(columns_of)
                .collect::<Result<_>>()?;
        }
        Ok(())
    }

    fn point(&mut self, at: f64, values: Values<'_>) -> Result<()> {
        match (self.analysis, values) {
            (Some(Analysis::Ac), _) => self.keep(at * self.frame, |_, at| values.complex(at)),
            (Some(Analysis::Tran), Values::Real(values)) => self.pass_time(at / self.frame, values),
            _ => {}
        }
        Ok(())
    }
}
