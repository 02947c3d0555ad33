//! A retina's sheets in time.

use std::mem::swap;

use super::SUBSTEPS;
use crate::design::retina::Retina;
use crate::design::{Filter, Gains};
use crate::sensor::kernels::pixelwise;
use crate::sensor::lattice::{Lattice, Reading};
use crate::sensor::receptors::fade;
use crate::sensor::response::Bend;
use crate::spec::Boundary;
use crate::{Chip, Plane, Result};

/// A sheet with its input and its nodes at the last sub-step.
struct Sheet {
    lattice: Lattice,
    input: Plane,
    nodes: Plane,
    spare: Plane,
}

/// A retina's sheets, a sub-step at a time.
pub(super) struct Stepped {
    photoreceptors: Vec<Sheet>,
    horizontal: Option<Sheet>,
    /// The fraction of its output that is subtracted.
    share: f32,
    /// The last frame, once there is one, and the light at a sub-step.
    frame: Option<Plane>,
    light: Plane,
}

impl Sheet {
    fn new(chip: &Chip, gamma: f64, tau: f64) -> Result<Self> {
        let (size, even) = (
            (chip.array.columns, chip.array.rows),
            Gains { a: 1.0, b: 1.0 },
        );
        let vertical = (!chip.array.is_line).then_some(even);
        let filter = Filter::new(gamma, tau * SUBSTEPS as f64, even, vertical);
        let reading = Reading {
            size,
            boundary: Boundary::Mirror,
            instant: 1.0,
            signal: 0.1,
            passband: None,
        };
        let too_wide = |_| {
            let cause = format!(
                "a retinal sheet with γ = {gamma} is too wide to be stepped in time at {} x {}",
                size.0, size.1
            );
            let error = chip.spec().document().error_at("retina", cause);
            error.with_help("lower its γ, or use fewer pixels")
        };
        let plane = || Plane::new(size.0, size.1);
        Ok(Self {
            lattice: Lattice::new(&filter, reading).map_err(too_wide)?,
            input: plane(),
            nodes: plane(),
            spare: plane(),
        })
    }

    fn step(&mut self, input: &Plane, is_resting: bool) -> &Plane {
        swap(&mut self.nodes, &mut self.spare);
        let inputs = [&self.input, &self.input, input];
        match is_resting {
            true => self.lattice.settle(input, &mut self.nodes),
            false => self.lattice.step(&self.spare, inputs, &mut self.nodes),
        }
        pixelwise::copy(input, &mut self.input);
        &self.nodes
    }
}

impl Stepped {
    pub fn new(chip: &Chip, retina: &Retina) -> Result<Self> {
        let photoreceptor = |&gamma| Sheet::new(chip, gamma, retina.photoreceptor_tau);
        // A sheet with a leak is one without, scaled in every way by this.
        let share = 1.0 / (1.0 + retina.horizontal_leak);
        let horizontal = |gamma| Sheet::new(chip, gamma * share, retina.horizontal_tau * share);
        let photoreceptors = retina.photoreceptors.iter().map(photoreceptor);
        Ok(Self {
            photoreceptors: photoreceptors.collect::<Result<_>>()?,
            horizontal: retina.horizontal.map(horizontal).transpose()?,
            share: share as f32,
            frame: None,
            light: Plane::new(chip.array.columns, chip.array.rows),
        })
    }

    /// Sets `output` at the end of sub-step number `step`, from 1, on the way to `frame`.
    pub fn step(&mut self, (frame, bend): (&Plane, Option<Bend>), step: usize, output: &mut Plane) {
        let (is_resting, start) = (self.frame.is_none(), self.frame.as_ref().unwrap_or(frame));
        let fraction = step as f32 / SUBSTEPS as f32;
        match bend {
            Some(bend) => bend.at(fraction, &mut self.light, output),
            None => fade([start, frame], fraction, &mut self.light),
        }
        let (mut photo, share) = (&self.light, self.share);
        for sheet in &mut self.photoreceptors {
            photo = sheet.step(photo, is_resting);
        }
        match &mut self.horizontal {
            Some(sheet) => pixelwise::map(
                [photo, sheet.step(photo, is_resting)],
                [output],
                #[inline(always)]
                |[photo, horizontal]| [photo - share * horizontal],
            ),
            None => pixelwise::copy(photo, output),
        }
        if step == SUBSTEPS {
            pixelwise::copy(frame, self.frame.get_or_insert_default());
        }
    }
}
