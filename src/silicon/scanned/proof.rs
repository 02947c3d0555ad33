//! Whole mismatched chips in transistors, from photocurrent through their pins and `decode`, beside
//! what the model predicts for them.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_6};

use kinetina_base::statistics::mean;
use rayon::prelude::*;
use serde::Serialize;

use super::bench::deck;
use crate::circuit::Builder;
use crate::circuit::transistor::scanned::bench::{Phase, Schedule, write_chip};
use crate::circuit::transistor::{Conditions, ROOM};
use crate::decode::{DecodeOptions, flows_of, mean_of};
use crate::engine::{Deck, EngineKind};
use crate::evaluate::score;
use crate::progress::Progress;
use crate::sensor::Sensor;
use crate::silicon::{mismatched, simulator};
use crate::spec::keys;
use crate::spec::units::Fraction;
use crate::stimulus::{Kind, Scene, Stimulus};
use crate::verify::trial::mean_flow;
use crate::{Chip, Error, ErrorKind, Flow, FlowModel, Request, Result, within};

/// How many of the model's chips its prediction is the mean of.
const MODEL_CHIPS: u64 = 24;
/// The limit on a reading's error, unless `limits.speed_error` gives one.
pub(super) const USUAL_SPEED_ERROR: f64 = 0.15;
/// By what factor the model's errors may differ from the transistors'.
const MOST_DISAGREEMENT: f64 = 1.5;

/// What to simulate.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ProofOptions {
    /// How many chips; their seeds count up from `mismatch.seed`.
    pub chips: usize,
    /// The textures' speeds, over v0. Each is shown in four directions, or on a line in two.
    pub speeds: Vec<f64>,
    /// How many scans of each texture are averaged.
    pub scans: usize,
    /// The simulator. ngspice manages about 4 x 4 pixels.
    pub engine: EngineKind,
}

impl Default for ProofOptions {
    fn default() -> Self {
        Self {
            chips: 3,
            speeds: vec![0.45, 0.85],
            scans: 5,
            engine: EngineKind::Builtin,
        }
    }
}

/// What one chip read from one texture.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProofReading {
    /// The chip's seed.
    pub seed: u64,
    /// The texture's velocity, in pixels a frame.
    pub truth: [f64; 2],
    /// The mean of the chip's flow.
    pub velocity: [f64; 2],
    /// Their distance, over the true speed.
    pub speed_error: f64,
    /// The mean angular error, in degrees.
    pub aae: f64,
}

/// The errors of many readings.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProofErrors {
    /// The rms of their speed errors.
    pub speed_error: f64,
    /// The largest.
    pub worst_speed_error: f64,
    /// Their mean angular error, in degrees.
    pub aae: f64,
}

/// The result of [`prove`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Proof {
    /// Whether every reading is within `limit`, and the model's errors within a factor of 1.5.
    pub pass: bool,
    /// The simulator.
    pub engine: EngineKind,
    /// Columns and rows.
    pub size: [usize; 2],
    /// `limits.speed_error`, or else 15%.
    pub limit: f64,
    /// Each chip's, for each texture.
    pub readings: Vec<ProofReading>,
    /// Of those readings.
    pub circuit: ProofErrors,
    /// Of the model's chips, which have other draws, on the same textures.
    pub model: ProofErrors,
}

impl ProofErrors {
    fn of(readings: &[ProofReading]) -> Self {
        let errors = || readings.iter().map(|it| it.speed_error);
        Self {
            speed_error: mean(errors().map(|it| it * it)).sqrt(),
            worst_speed_error: errors().fold(0.0, f64::max),
            aae: mean(readings.iter().map(|it| it.aae)),
        }
    }
}

/// Simulates scanned chips with their kit's mismatch on. Each is trimmed and calibrated through
/// its pins, and then reads each texture in a few scans after an auto-zero. It takes minutes for each chip.
pub fn prove(chip: &Chip, options: &ProofOptions) -> Result<Proof> {
    chip.require_pixel()?;
    within("the number of chips", options.chips, 1..=1000)?;
    within("the number of speeds", options.speeds.len(), 1..=16)?;
    for speed in &options.speeds {
        within("the size of a speed, over v0,", speed.abs(), 1e-3..=10.0)?;
    }
    within("the number of scans", options.scans, 1..=16)?;
    // The scans are averaged evenly, in place of the decoder's memory.
    let chip = &chip.with(keys::pooling::MEMORY, Fraction(0.0))?;
    let scenes = scenes(chip, options)?;
    let seeds = |count: u64| {
        (0..count)
            .into_par_iter()
            .map(|index| chip.seed().wrapping_add(index))
    };
    let modelled = seeds(MODEL_CHIPS).map(|seed| {
        readings(
            seed,
            &modelled(chip, seed, &scenes)?,
            &scenes,
            options.scans,
        )
    });
    let model = ProofErrors::of(&modelled.collect::<Result<Vec<_>>>()?.concat());
    let progress = Progress::new("simulating chips", Some(options.chips));
    let simulated = seeds(options.chips as u64).map(|seed| {
        let flows = simulated(chip, (seed, options.engine), &scenes)?;
        progress
            .step()
            .and_then(|()| readings(seed, &flows, &scenes, options.scans))
    });
    let readings = simulated.collect::<Result<Vec<_>>>()?.concat();
    let (circuit, limit) = (ProofErrors::of(&readings), speed_limit(chip));
    let agrees = |a: f64, b: f64| a.max(b) <= MOST_DISAGREEMENT * a.min(b);
    Ok(Proof {
        pass: circuit.worst_speed_error <= limit
            && agrees(circuit.speed_error, model.speed_error)
            && agrees(circuit.aae, model.aae),
        engine: options.engine,
        size: [chip.array().columns, chip.array().rows],
        limit,
        readings,
        circuit,
        model,
    })
}

pub(super) fn speed_limit(chip: &Chip) -> f64 {
    chip.limits()
        .speed_error
        .map_or(USUAL_SPEED_ERROR, |it| it.0)
}

/// Each lasts while the chip wakes, and for the scans. The speeds take turns at being off the axes.
fn scenes(chip: &Chip, options: &ProofOptions) -> Result<Vec<Scene>> {
    let (array, frames) = (
        chip.array(),
        chip.require_pixel()?.zero_frames + 1 + options.scans,
    );
    let mut scenes = Vec::new();
    for (index, fraction) in options.speeds.iter().enumerate() {
        let (speed, tilt) = (
            fraction * chip.banks()[0].speed(),
            if array.is_line {
                0.0
            } else {
                FRAC_PI_6 * index as f64
            },
        );
        for quarter in (0..4).step_by(3 - array.axes()) {
            let (sin, cos) = (tilt + FRAC_PI_2 * f64::from(quarter)).sin_cos();
            let texture = Stimulus::new(Kind::Texture).seed(100 + scenes.len() as u64);
            scenes.push(
                texture
                    .velocity(speed * cos, speed * sin)
                    .seen_by(array)
                    .frames(frames)
                    .scene()?,
            );
        }
    }
    Ok(scenes)
}

fn modelled(chip: &Chip, seed: u64, scenes: &[Scene]) -> Result<Vec<Flow>> {
    let sensor = Sensor::bare(&chip.with(keys::mismatch::SEED, seed)?)?;
    let (waking, mut flows) = (chip.require_pixel()?.zero_frames, Vec::new());
    for scene in scenes {
        sensor.run(&mut scene.play(), Request::all(), &mut |frame, estimate| {
            flows.extend((frame >= waking).then(|| estimate.flow.clone()));
            Ok(())
        })?;
    }
    Ok(flows)
}

fn simulated(
    chip: &Chip,
    (seed, engine): (u64, EngineKind),
    scenes: &[Scene],
) -> Result<Vec<Flow>> {
    let (chip, mut conditions) = (
        &chip.with(keys::mismatch::SEED, seed)?,
        Conditions::of(chip)?,
    );
    let run = |conditions: &Conditions, schedule: &Schedule| {
        let process = mismatched(chip, conditions.clone(), seed)?;
        let mut netlist = Builder::new(format!("kinetina: a scanned chip {}", process.conditions));
        write_chip(chip, &process, &mut netlist)?;
        schedule.write(process.conditions.supply, &mut netlist);
        let (deck, engine) = (
            Deck::from_text(deck(&process, netlist)?),
            simulator::open(engine, chip)?,
        );
        let options = DecodeOptions {
            convert: true,
            ..DecodeOptions::default()
        };
        flows_of(chip, &options, |sink| engine.stream(&deck, sink))
    };
    let room = Conditions {
        celsius: ROOM,
        ..conditions.clone()
    };
    conditions.bias = run(&room, &Schedule::calibrating(chip)?)?.1;

    let (mut schedule, zero_frames) = (
        Schedule::calibrating(chip)?,
        chip.require_pixel()?.zero_frames,
    );
    for (index, scene) in scenes.iter().enumerate() {
        for _ in (0..zero_frames).filter(|_| index > 0) {
            schedule.push(Phase::Zero, |_| scene.frame(0));
        }
        for frame in 0..scene.frame_count() - 1 {
            let phase = if frame < zero_frames {
                Phase::Wake
            } else {
                Phase::Read
            };
            schedule.push(phase, |fraction| scene.at(frame as f64 + fraction));
        }
    }
    Ok(run(&conditions, &schedule)?.0)
}

fn readings(
    seed: u64,
    flows: &[Flow],
    scenes: &[Scene],
    scans: usize,
) -> Result<Vec<ProofReading>> {
    if flows.len() != scans * scenes.len() {
        let cause = format!(
            "chip {seed} gave {} flows for {} textures",
            flows.len(),
            scenes.len()
        );
        return Err(Error::new(ErrorKind::Simulation, cause));
    }
    let reading = |(flows, scene): (&[Flow], &Scene)| {
        let flow = &mean_flow(flows);
        let truth = scene.truth(0);
        let score = score(flow, &truth)?;
        Ok(ProofReading {
            seed,
            truth: truth.at(0, 0).map(f64::from),
            velocity: [&flow.vx, &flow.vy].map(mean_of),
            speed_error: score.speed_error.unwrap_or(f64::INFINITY),
            aae: score.aae,
        })
    };
    flows.chunks(scans).zip(scenes).map(reading).collect()
}
