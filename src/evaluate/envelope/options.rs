//! What an envelope varies, and the scene at each of its points.

use serde::Serialize;

use crate::stimulus::{Defects, Kind, Stimulus};
use crate::{Result, bail, within};

/// The golden angle, in radians: however many trials there are, their directions are spread out.
const TURN_PER_TRIAL: f64 = 2.399_963;
const FIRST_DIRECTION: f64 = 0.46;
/// Each thread holds one scene's frames: 256 MB at most.
const MOST_SCENE_PIXELS: usize = 1 << 26;
const MOST_TRIALS: usize = 1000;

/// What is varied.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Axis {
    /// In pixels a frame.
    Speed,
    /// As [`Stimulus::contrast`](field@Stimulus::contrast).
    Contrast,
    /// As [`Stimulus::noise`](field@Stimulus::noise).
    Noise,
    /// As [`Defects::fixed_pattern`].
    FixedPattern,
    /// As [`Defects::column_pattern`].
    ColumnPattern,
    /// As [`Defects::shot_noise`].
    ShotNoise,
    /// As [`Defects::exposure`].
    Exposure,
    /// As [`Defects::blur`].
    Blur,
    /// As [`Defects::lighting`].
    Lighting,
}

impl Axis {
    pub(super) const ALL: [Self; 9] = [
        Self::Speed,
        Self::Contrast,
        Self::Noise,
        Self::FixedPattern,
        Self::ColumnPattern,
        Self::ShotNoise,
        Self::Exposure,
        Self::Blur,
        Self::Lighting,
    ];

    /// Its heading in a table, and its label on a chart.
    pub(super) fn names(self) -> [&'static str; 2] {
        match self {
            Self::Speed => ["speed (px/frame)", "speed (pixels a frame)"],
            Self::Contrast => ["contrast"; 2],
            Self::Noise => ["noise", "noise (rms, white = 1)"],
            Self::FixedPattern => ["fixed pattern", "fixed pattern (rms, white = 1)"],
            Self::ColumnPattern => ["column pattern", "column pattern (rms, white = 1)"],
            Self::ShotNoise => ["shot noise", "shot noise (rms at white)"],
            Self::Exposure => ["exposure", "change in exposure (rms fraction)"],
            Self::Blur => ["blur (px)", "blur (σ, pixels)"],
            Self::Lighting => ["lighting", "lighting (right over left)"],
        }
    }
}

/// The scenes that [`envelope()`](super::envelope) uses. Along each axis the others keep their base values.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct EnvelopeOptions {
    /// The speeds to try.
    pub speeds: Vec<f64>,
    /// The contrasts to try.
    pub contrasts: Vec<f64>,
    /// The noise levels to try.
    pub noises: Vec<f64>,
    /// The fixed patterns to try. By default none of this or the next five is tried.
    pub fixed_patterns: Vec<f64>,
    /// The column patterns to try.
    pub column_patterns: Vec<f64>,
    /// The levels of shot noise to try.
    pub shot_noises: Vec<f64>,
    /// The changes in exposure to try.
    pub exposures: Vec<f64>,
    /// The blurs to try.
    pub blurs: Vec<f64>,
    /// The ratios of lighting to try.
    pub lightings: Vec<f64>,
    /// The base defects.
    pub defects: Defects,
    /// The base speed.
    pub speed: f64,
    /// The base contrast.
    pub contrast: f64,
    /// The base noise. Without any, a sensor with gain control would see at every contrast.
    pub noise: f64,
    /// Columns and rows. A line sensor has one row.
    pub size: [usize; 2],
    /// The length of each scene, of which the middle frame is scored.
    pub frames: usize,
    /// How many textures, each moving in another direction, are averaged at each point.
    pub trials: usize,
    /// Chooses the textures and the noise.
    pub seed: u64,
    /// A model works where its end-point error is at most this fraction of the speed.
    pub tolerance: f64,
}

impl Default for EnvelopeOptions {
    fn default() -> Self {
        Self {
            speeds: vec![
                0.03, 0.06, 0.125, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 12.0, 16.0,
                24.0, 32.0,
            ],
            contrasts: vec![0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0],
            noises: vec![0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5],
            fixed_patterns: Vec::new(),
            column_patterns: Vec::new(),
            shot_noises: Vec::new(),
            exposures: Vec::new(),
            blurs: Vec::new(),
            lightings: Vec::new(),
            defects: Defects::default(),
            speed: 1.0,
            contrast: 0.8,
            noise: 0.002,
            size: [128, 128],
            frames: 21,
            trials: 3,
            seed: 1,
            tolerance: 0.25,
        }
    }
}

impl EnvelopeOptions {
    /// The same with a usual range of each of a camera's defects to try.
    #[must_use]
    pub fn with_camera(self) -> Self {
        let levels = vec![0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2];
        Self {
            fixed_patterns: levels.clone(),
            column_patterns: levels.clone(),
            shot_noises: levels,
            exposures: vec![0.01, 0.02, 0.05, 0.1, 0.2, 0.5],
            blurs: vec![0.5, 1.0, 2.0, 4.0, 8.0],
            lightings: vec![3.0, 10.0, 30.0, 100.0, 300.0, 1000.0],
            ..self
        }
    }

    /// Every value of every axis, rising.
    pub(super) fn conditions(&self) -> Result<Vec<(Axis, f64)>> {
        let pixels = self.size[0].saturating_mul(self.size[1]);
        if pixels.saturating_mul(self.frames) > MOST_SCENE_PIXELS {
            bail!("a scene may have {MOST_SCENE_PIXELS} pixels over all its frames");
        }
        within("the trials", self.trials, 1..=MOST_TRIALS)?;
        let mut positive = self.speeds.iter().chain([&self.speed, &self.tolerance]);
        if let Some(value) = positive.find(|value| !(value.is_finite() && **value > 0.0)) {
            bail!("a speed and the tolerance must be above 0, not {value}");
        }
        let mut conditions = Vec::new();
        let lists = [
            &self.speeds,
            &self.contrasts,
            &self.noises,
            &self.fixed_patterns,
            &self.column_patterns,
            &self.shot_noises,
            &self.exposures,
            &self.blurs,
            &self.lightings,
        ];
        for (axis, values) in Axis::ALL.into_iter().zip(lists) {
            let mut values = values.clone();
            values.sort_by(f64::total_cmp);
            values.dedup();
            for value in values {
                self.stimulus(axis, value, 0, true).check()?;
                conditions.push((axis, value));
            }
        }
        Ok(conditions)
    }

    pub(super) fn speed_at(&self, axis: Axis, value: f64) -> f64 {
        if axis == Axis::Speed {
            value
        } else {
            self.speed
        }
    }

    pub(super) fn stimulus(&self, axis: Axis, value: f64, trial: usize, is_line: bool) -> Stimulus {
        let (mut speed, mut contrast) = (self.speed, self.contrast);
        let (mut noise, mut defects) = (self.noise, self.defects);
        *match axis {
            Axis::Speed => &mut speed,
            Axis::Contrast => &mut contrast,
            Axis::Noise => &mut noise,
            Axis::FixedPattern => &mut defects.fixed_pattern,
            Axis::ColumnPattern => &mut defects.column_pattern,
            Axis::ShotNoise => &mut defects.shot_noise,
            Axis::Exposure => &mut defects.exposure,
            Axis::Blur => &mut defects.blur,
            Axis::Lighting => &mut defects.lighting,
        } = value;
        let (sine, cosine) = (FIRST_DIRECTION + TURN_PER_TRIAL * trial as f64).sin_cos();
        let stimulus = Stimulus::new(Kind::Texture)
            .size(self.size[0], self.size[1])
            .frames(self.frames)
            .contrast(contrast)
            .noise(noise)
            .defects(defects)
            .seed(self.seed.wrapping_add(trial as u64));
        if is_line {
            stimulus.velocity(speed.copysign(cosine), 0.0).one_row()
        } else {
            stimulus.velocity(speed * cosine, speed * sine)
        }
    }
}
