//! V1, MT and a decoder, applied from coarse to fine: FFV1MT and the models built on it.

use kinetina_base::simd::add_scaled;

use super::decode::Decoder;
use super::fill::{fill, reliable};
use super::filters::{Size, expand, reduce, zip};
use super::lateral::Lateral;
use super::mt::Drive;
use super::scenes::{DOTS_SIDE, sliding_dots};
use super::settings::Settings;
use super::v1::V1;
use super::v2::Structure;
use super::window::{Estimator, Footprint, Stages, Window};
use crate::{Flow, Plane, Result};

/// How MT cells take account of their surroundings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Surround {
    /// FFV1MT: Gaussian pooling alone.
    Fixed,
    /// FFV1MT-TF: then a trilateral filter.
    Trilateral,
    /// APMD: pooling and diffusion that V2 steers.
    Adaptive,
}

pub(super) struct Cascade {
    v1: V1,
    surround: Surround,
    decoder: Decoder,
    /// Pixels a frame for a unit of the decoder's output.
    gain: f32,
    settings: Settings,
}

impl Cascade {
    pub(super) fn new(settings: Settings, surround: Surround, decoder: Decoder, gain: f32) -> Self {
        Self {
            v1: V1::new(&settings.v1),
            surround,
            decoder,
            gain,
            settings,
        }
    }

    /// The motion that is left at one level once `prior` is warped away.
    fn residual(
        &self,
        window: Window,
        prior: Option<&Flow>,
        level: usize,
        stages: &mut Stages,
    ) -> Result<Flow> {
        let (settings, frame) = (&self.settings, window.frame());
        let mut v1 = self.v1.opponents(window, prior)?;
        let reliable = reliable(&v1.contrast, settings.fill.threshold, settings.margin());
        stages.record("v1", || v1.contrast.clone());
        let (drive, lateral) = if self.surround == Surround::Adaptive {
            let structure = Structure::new(self.v1.amplitudes(frame));
            let confidence = structure.confidence(settings.v2.xi);
            stages.record("v2", || confidence.clone());
            structure.pool(&mut v1.cells, &settings.pooling);
            let confidence = zip(&confidence, &reliable, |a, b| a * b);
            let lateral = Lateral::new(frame, confidence, settings.diffusion);
            (Drive::new(&self.v1, &v1.cells), Some(lateral))
        } else {
            let lateral = (self.surround == Surround::Trilateral)
                .then(|| Lateral::new(frame, reliable.clone(), settings.trilateral.at(level)));
            let drive = Drive::new(&self.v1, &v1.cells).pooled(&settings.mt);
            (drive, lateral)
        };
        drop(v1);
        let decoded = self.decoder.read(&drive, lateral.as_ref())?;
        stages.record("mt", || zip(&decoded.vx, &decoded.vy, f32::hypot));
        stages.record("reliable", || reliable.clone());
        Ok(fill(&decoded, &reliable, frame, &settings.fill))
    }
}

impl Estimator for Cascade {
    fn footprint(&self) -> Footprint {
        let v1 = &self.settings.v1;
        let opponents = v1.orientations * v1.speeds.len();
        let surround = match self.surround {
            Surround::Fixed => 0,
            Surround::Trilateral => self.settings.trilateral.iterations,
            Surround::Adaptive => self.settings.diffusion.iterations,
        };
        Footprint {
            frames: v1.frames,
            is_causal: self.settings.window.causal,
            filters: v1.cells(),
            planes: 4 * v1.frames + opponents + 3 * v1.speeds.len() + surround + 7,
        }
    }

    fn flow(&self, window: Window, stages: &mut Stages) -> Result<Flow> {
        let (levels, smallest) = (self.settings.pyramid.levels, self.settings.v1.support);
        let coarser = coarser_levels(window.frames, levels, smallest);
        let mut prior: Option<Flow> = None;
        for level in (0..=coarser.len()).rev() {
            let (frames, stages) = match level {
                0 => (window.frames, &mut *stages),
                _ => (&coarser[level - 1][..], &mut Stages::ignored()),
            };
            let size = frames[0].size();
            let guess = prior.map(|flow| enlarge(&flow, size));
            let residual =
                self.residual(Window { frames, ..window }, guess.as_ref(), level, stages)?;
            let mut flow = guess.unwrap_or_else(|| Flow::new(size.0, size.1));
            add_scaled(flow.vx.values_mut(), self.gain, residual.vx.values());
            add_scaled(flow.vy.values_mut(), self.gain, residual.vy.values());
            prior = Some(flow);
        }
        Ok(prior.expect("there is always the finest level"))
    }
}

/// The frames at each level of a pyramid but the finest, while both sides reach `smallest`.
pub(super) fn coarser_levels(frames: &[Plane], levels: usize, smallest: usize) -> Vec<Vec<Plane>> {
    let mut coarser: Vec<Vec<Plane>> = Vec::new();
    while coarser.len() + 1 < levels {
        let finer = coarser.last().map_or(frames, Vec::as_slice);
        if finer[0].width().min(finer[0].height()).div_ceil(2) < smallest {
            break;
        }
        coarser.push(finer.iter().map(reduce).collect());
    }
    coarser
}

/// A level's flow in the pixels of the next finer one.
pub(super) fn enlarge(flow: &Flow, size: Size) -> Flow {
    let [vx, vy] = [&flow.vx, &flow.vy].map(|part| expand(&part.map(|v| 2.0 * v), 1, size));
    Flow { vx, vy }
}

/// MT's input, at one level, for random dots that slide at `velocity`.
pub(super) fn drive_of_dots(settings: &Settings, seed: u64, velocity: [f32; 2]) -> Result<Drive> {
    let v1 = V1::new(&settings.v1);
    let frames = sliding_dots(seed, settings.v1.frames, velocity);
    let opponents = v1.opponents(Window::centred(&frames), None)?;
    Ok(Drive::new(&v1, &opponents.cells).pooled(&settings.mt))
}

/// The mean of a response to [`sliding_dots`], away from the border.
pub(super) fn inner_mean(settings: &Settings, plane: &Plane) -> f32 {
    let margin = settings.margin().min(DOTS_SIDE / 4);
    let inner = margin..DOTS_SIDE - margin;
    let row_sum = |y: usize| plane.row(y)[inner.clone()].iter().sum::<f32>();
    inner.clone().map(row_sum).sum::<f32>() / inner.len().pow(2) as f32
}

/// The decoder's mean output for each pixel a frame of random dots, over eight directions.
pub(super) fn sensitivity(settings: &Settings, decoder: &Decoder) -> Result<f32> {
    let speed = settings.decoder.calibration * settings.v1.top_speed();
    let mut sum = 0.0;
    for n in 0..8 {
        let (sin, cos) = (std::f32::consts::FRAC_PI_4 * n as f32).sin_cos();
        let drive = drive_of_dots(settings, n, [speed * cos, speed * sin])?;
        let seen = decoder.read(&drive, None)?;
        sum += cos * inner_mean(settings, &seen.vx) + sin * inner_mean(settings, &seen.vy);
    }
    Ok(sum / (8.0 * speed))
}
