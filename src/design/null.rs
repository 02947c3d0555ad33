//! The null read-out's values, with its fill-in and its pyramid. `docs/readout.md` has the formulas.

use super::Filter;
use super::resolve::Resolver;
use super::stages::Sheets;
use crate::Result;
use crate::spec::stages::{FillSection, PyramidSection};
use crate::spec::units::Speed;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct NullReadout {
    /// The squarers are strobed at time n + `instant`.
    pub instant: f64,
    /// The fraction of each held sum that a strobe leaves in place.
    pub memory: f64,
    pub lattice_correction: f64,
    pub frame_correction: f64,
    pub floor: f64,
    pub misfit: f64,
    pub contour: f64,
    pub context: Sheets,
    /// The speed at which a second bank takes over, in pixels a frame.
    pub handover: Option<f64>,
    pub fill: Option<Fill>,
    pub pyramid: Option<Pyramid>,
}

impl NullReadout {
    /// What is added to M's diagonal, over its trace plus the floor, to find a pixel's misfit.
    pub const MISFIT_RIDGE: f64 = 0.02;
    /// The conductance that pulls every pixel's velocity towards 0.
    pub const LEAK: f64 = 1e-5;
    /// The ratio of M's eigenvalues at which the aperture flag is a half.
    pub const HALF_APERTURE: f64 = 0.04;
    /// The fraction of its weight that the second bank keeps where motion is slow.
    pub const COARSE_WHEN_SLOW: f64 = 0.2;
    /// The largest flicker, in (radians a frame)², that is corrected for: a third of a cycle.
    pub const MOST_FLICKER: f64 = 12.0;
    /// A squared speed, in (pixels a frame)², that is only rounding.
    pub const ROUNDING: f64 = 4e-4;
    /// The squared speed above that which halves the confidence.
    pub const HALF_MOVING: f64 = 2e-3;
    /// The weight of evidence that halves the confidence.
    pub const HALF_WEIGHT: f64 = 0.1;
    /// The squared misfit in velocity that halves the confidence.
    pub const HALF_MISFIT: f64 = 0.05;

    /// The floor under the context sheets' outputs.
    pub fn context_floor(&self) -> f64 {
        self.floor / 10.0
    }

    /// What is added to the summed M's diagonal, over its trace. A pixel with no links needs more.
    pub fn ridge(&self) -> f64 {
        if self.fill.is_some() { 1e-4 } else { 3e-3 }
    }
}

/// Two resistive sheets, for vx and vy, that share links with fuses.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Fill {
    pub weight: f64,
    /// In pixels a frame.
    pub knee: f64,
    /// Infinite if the image's edges leave the links alone.
    pub edge: f64,
    pub guide: Sheets,
    pub tolerance: f64,
    pub resumes: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pyramid {
    pub levels: usize,
    pub passes: usize,
    pub finest_passes: usize,
    /// The distances from which a pixel is offered velocities.
    pub neighbours: Vec<usize>,
}

impl Pyramid {
    pub const MOST_DISTANCES: usize = 8;
}

impl Resolver<'_> {
    pub(super) fn null_readout(&self, filter: &Filter) -> Result<NullReadout> {
        let (file, section) = (self.file, &self.file.readout);
        let number = |name: &str, value: Option<f64>, default: f64, range| {
            let value = value.unwrap_or(default);
            self.within(&format!("readout.{name}"), value, range, "")
        };
        let fill = file.fill.as_ref().filter(|fill| fill.weight != 0.0);
        let pyramid = file.pyramid.as_ref().map(|section| self.pyramid(section));
        // The middle of the frame, as the filters see it after their lag.
        let middle = (0.5 + (filter.tau * filter.tuning().dc_gain).abs()).min(1.0);
        let memory = file.pooling.memory.unwrap_or_default().0;
        let handover = file.coarse.as_ref().map(|coarse| {
            let typed = coarse.handover.unwrap_or(Speed::PixelsPerFrame(1.2));
            self.positive_speed("coarse.handover", typed)
        });
        // A pixel with no links has only this pull to settle the velocity along its contour.
        let contour = match fill {
            Some(_) => number("contour", section.contour, 0.003, 0.0..=1.0)?,
            None => 1.0,
        };
        let lattice = section.lattice_correction;
        let context = section.context.as_deref().unwrap_or(&[3.0; 2]);
        Ok(NullReadout {
            instant: number("instant", section.instant, middle, 0.05..=1.0)?,
            memory: self.within("pooling.memory", memory, 0.0..=0.99, "")?,
            lattice_correction: number("lattice_correction", lattice, 0.15, 0.0..=0.5)?,
            frame_correction: number("frame_correction", section.frame_correction, 1.0, 0.0..=4.0)?,
            floor: number("floor", section.floor, 3e-3, 1e-6..=1e2)?,
            misfit: number("misfit", section.misfit, 30.0, 0.0..=1e4)?,
            contour,
            context: self.sheets("readout.context", context, 1e8)?,
            handover: handover.transpose()?,
            fill: fill.map(|section| self.fill(section)).transpose()?,
            pyramid: pyramid.transpose()?,
        })
    }

    fn positive_speed(&self, key: &str, typed: Speed) -> Result<f64> {
        self.within(key, self.speed(key, typed)?, 1e-3..=1e3, "pixels a frame")
    }

    fn fill(&self, section: &FillSection) -> Result<Fill> {
        let or_none = "(or 0, for none)";
        Ok(Fill {
            weight: self.within("fill.weight", section.weight, 1e-3..=1e4, or_none)?,
            knee: self.positive_speed("fill.knee", section.knee)?,
            edge: match section.edge {
                0.0 => f64::INFINITY,
                edge => self.within("fill.edge", edge, 1e-2..=1e3, or_none)?,
            },
            guide: self.sheets("fill.guide", &section.guide, 1e4)?,
            tolerance: self.within("fill.tolerance", section.tolerance.0, 0.0..=1.0, "")?,
            resumes: section.resume,
        })
    }

    fn pyramid(&self, section: &PyramidSection) -> Result<Pyramid> {
        let unused = [
            "coarse",
            "pooling.memory",
            "readout.frame_correction",
            "fill.resume",
        ];
        self.refuse_given(&unused, "this has no part in a sensor with a [pyramid]")?;
        self.within("pyramid.levels", section.levels as f64, 1.0..=16.0, "")?;
        self.within("pyramid.passes", section.passes as f64, 1.0..=16.0, "")?;
        let finest_passes = section.finest_passes.unwrap_or(section.passes);
        self.within(
            "pyramid.finest_passes",
            finest_passes as f64,
            1.0..=16.0,
            "",
        )?;
        let key = "pyramid.neighbours";
        let (count, most) = (section.neighbours.len(), Pyramid::MOST_DISTANCES);
        self.within(key, count as f64, 0.0..=most as f64, "distances")?;
        for &distance in &section.neighbours {
            self.within(key, distance as f64, 1.0..=1024.0, "pixels")?;
        }
        Ok(Pyramid {
            neighbours: section.neighbours.clone(),
            levels: section.levels,
            passes: section.passes,
            finest_passes,
        })
    }

    pub(super) fn refuse_null_keys(&self) -> Result<()> {
        let keys = [
            "coarse",
            "fill",
            "pyramid",
            "pooling.memory",
            "readout.instant",
            "readout.lattice_correction",
            "readout.frame_correction",
            "readout.floor",
            "readout.misfit",
            "readout.contour",
            "readout.margin",
            "readout.context",
        ];
        let cause = "this needs `readout.kind` = \"null\", and it is \"published\"";
        self.refuse_given(&keys, cause)
    }
}
