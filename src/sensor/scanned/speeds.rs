//! Takes out the bias of the tuning: what a typical chip reads for a texture of each speed.
//!
//! A lattice's gradient is sin k for k, which overestimates a speed, and a filter's difference from
//! the reference levels off far from its own velocity. A small array also reads low, since its
//! sheets reflect at the edges. All of these follow from the design alone.

use std::sync::{Mutex, PoisonError};

use kinetina_base::statistics::mean;

use super::Scanned;
use crate::design::Array;
use crate::sensor::Pipeline;
use crate::sensor::kernels::pixelwise;
use crate::sensor::kernels::simd::{larger, smaller};
use crate::stimulus::{Kind, Scene, Stimulus};
use crate::{Chip, Estimate, Flow, FrameSource, Plane, Result};

/// The speeds that are shown, over v0.
const SHOWN: [f64; 7] = [0.15, 0.4, 0.7, 1.0, 1.3, 1.65, 2.0];
/// The first direction, half way between two filters of a bank of nine, and the turn to each next.
const DIRECTION: [f64; 2] = [std::f64::consts::FRAC_PI_8, 2.399_963];
/// The most pixels of a line, and on a side of a sheet, that are shown them.
const SIDES: [usize; 2] = [512, 64];
/// A small array sees more textures, up to so many pixels in all, or up to so many textures.
const SAMPLE: [usize; 2] = [8192, 32];
/// Far from the seeds that people type, so that no test is on these textures.
const FIRST_SEED: u64 = 1 << 40;
/// How many maps are remembered.
const REMEMBERED: usize = 8;
/// The steepest that the correction may be: past that the chip no longer tells speeds apart.
const STEEPEST: f32 = 4.0;

/// A rising polyline from the speed that is read to the true one. Each piece has its start, its
/// length and its slope.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct SpeedMap([[f32; 3]; SHOWN.len() + 1]);

/// Every chip of a yield asks for the same one.
static KNOWN: Mutex<Vec<(String, SpeedMap)>> = Mutex::new(Vec::new());

impl SpeedMap {
    pub const IDENTITY: Self = {
        let mut pieces = [[0.0; 3]; SHOWN.len() + 1];
        pieces[0] = [0.0, f32::MAX, 1.0];
        Self(pieces)
    };

    /// For a scene that moves between frames, or for a recording, whose frames fade into each other
    /// and so read lower.
    pub fn of(chip: &Chip, is_continuous: bool) -> Result<Self> {
        let side = SIDES[chip.array.axes() - 1];
        let chip = chip
            .typical()?
            .resized(chip.array.columns.min(side), chip.array.rows.min(side))?;
        let key = format!("{is_continuous}{}", chip.spec().to_toml());
        let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, map)) = known().iter().find(|(other, _)| *other == key) {
            return Ok(*map);
        }
        let map = Self::through(readings(&chip, is_continuous)?);
        let mut known = known();
        known.truncate(REMEMBERED - 1);
        known.insert(0, (key, map));
        Ok(map)
    }

    /// From pairs of a reading and the true speed, as far as they rise.
    fn through(pairs: Vec<[f32; 2]>) -> Self {
        let (mut pieces, mut count, mut last) = ([[0.0; 3]; SHOWN.len() + 1], 0, [0.0; 2]);
        for pair in pairs {
            let (run, rise) = (pair[0] - last[0], pair[1] - last[1]);
            if run.is_nan() || STEEPEST * run <= rise {
                break;
            }
            pieces[count] = [last[0], run, rise / run];
            (count, last) = (count + 1, pair);
        }
        pieces[count] = [last[0], f32::MAX, 1.0];
        Self(pieces)
    }

    pub fn correct(self, flow: &mut Flow) {
        pixelwise::update(
            [],
            [&mut flow.vx, &mut flow.vy],
            #[inline(always)]
            |[], [vx, vy]| {
                let speed = larger((vx * vx + vy * vy).sqrt(), 1e-9);
                let mut corrected = 0.0;
                for [start, length, slope] in self.0 {
                    corrected += slope * smaller(larger(speed - start, 0.0), length);
                }
                [vx * corrected / speed, vy * corrected / speed]
            },
        );
    }
}

fn readings(chip: &Chip, is_continuous: bool) -> Result<Vec<[f32; 2]>> {
    let Array {
        columns,
        rows,
        is_line,
        ..
    } = chip.array;
    let mut frame = Plane::from_fn(columns, rows, |_, _| 0.5);
    let mut sensor = Scanned::settled(chip, &frame)?;
    sensor.has_speeds = true;
    let mut estimate = Estimate::new(columns, rows);
    let waking = chip.pixel().map_or(1, |it| it.zero_frames.min(64));
    let textures = SAMPLE[0].div_ceil(columns * rows).min(SAMPLE[1]);
    let mut pairs = SHOWN.map(|fraction| [0.0, fraction * chip.banks[0].speed()]);
    for index in 0..textures {
        let angle = if is_line {
            0.0
        } else {
            DIRECTION[0] + DIRECTION[1] * index as f64
        };
        let (sin, cos) = angle.sin_cos();
        let texture = Stimulus::new(Kind::Texture).seed(FIRST_SEED + index as u64);
        let scene = texture.velocity(cos, sin).seen_by(&chip.array).scene()?;
        let mut sliding = Sliding {
            scene: &scene,
            time: 0.0,
            speed: 0.0,
            is_continuous,
        };
        for [reading, speed] in &mut pairs {
            sliding.speed = *speed;
            for _ in 0..=waking {
                sliding.read(&mut frame)?;
                sensor.restart();
                sensor.follow(&frame, &sliding, None)?;
            }
            sensor.read(&mut estimate)?;
            let Flow { vx, vy } = &estimate.flow;
            let along = |(&x, &y): (&f32, &f32)| f64::from(x) * cos + f64::from(y) * sin;
            *reading += mean(vx.values().iter().zip(vy.values()).map(along)) / textures as f64;
        }
    }
    Ok(pairs.map(|pair| pair.map(|it| it as f32)).into())
}

/// A scene that moves a pixel a frame, played at any speed.
struct Sliding<'a> {
    scene: &'a Scene,
    time: f64,
    speed: f64,
    is_continuous: bool,
}

impl FrameSource for Sliding<'_> {
    fn read(&mut self, frame: &mut Plane) -> Result<bool> {
        self.time += self.speed;
        *frame = self.scene.at(self.time);
        Ok(true)
    }

    fn between(&self, fraction: f64, frame: &mut Plane) -> bool {
        if self.is_continuous {
            *frame = self.scene.at(self.time - (1.0 - fraction) * self.speed);
        }
        self.is_continuous
    }
}
