//! Whether a line of mismatched transistors, from light to pooled energy, sees motion.

use std::fmt;

use rayon::prelude::*;
use serde::Serialize;

use super::{calibrate, mismatched, simulator, start};
use crate::circuit::transistor::path::Path;
use crate::circuit::transistor::{self, Conditions};
use crate::circuit::{Biases, Builder, Name, Scope, bench, stages};
use crate::design::Bank;
use crate::engine::{Analysis, Plot};
use crate::progress::Progress;
use crate::spec::keys;
use crate::spec::units::{Seconds, Watts};
use crate::stimulus::{Kind, Stimulus};
use crate::table::write_table;
use crate::{Chip, Plane, Result, within};

/// For how many frames a reading averages each pooled energy.
const READ: usize = 4;
/// How many times a frame that average samples it.
const SAMPLES_A_FRAME: usize = 8;
/// A reading is right in speed if it is within this fraction of the truth.
const SPEED_TOLERANCE: f64 = 0.2;
const STEPS_A_FRAME: f64 = 4.0;
const MAX_CHIPS: usize = 10_000;
const MAX_PIXELS: usize = 128;
const MAX_SPEEDS: usize = 16;

/// What to try.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TrialOptions {
    /// How many chips to draw, with seeds that count up from `mismatch.seed`. Each sees other textures.
    pub chips: usize,
    /// The length of the line.
    pub pixels: usize,
    /// The velocities that each chip is shown, over v0.
    pub speeds: Vec<f64>,
}

impl Default for TrialOptions {
    fn default() -> Self {
        Self {
            chips: 1,
            pixels: 24,
            speeds: vec![0.5, -0.5, 0.25, -0.25],
        }
    }
}

/// How the readings came out. A reading is one pixel of one chip under one scene, from its pooled
/// energies averaged over four frames.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// How many there were.
    pub readings: usize,
    /// The fraction with the right sign.
    pub direction: f64,
    /// The fraction within 20% of the true velocity.
    pub speed: f64,
    /// The median of |read - true| / |true|.
    pub median_error: f64,
    /// For each chip and scene, the true velocity and the median reading, in pixels a frame.
    pub scenes: Vec<[f64; 2]>,
    /// What a pixel drew from the supply meanwhile.
    pub power: Watts,
}

/// The same chips' results with and without their auto-zero.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// How many chips were drawn.
    pub chips: usize,
    /// The length of the line.
    pub pixels: usize,
    /// With auto-zero.
    pub cancelled: Outcome,
    /// With none.
    pub uncancelled: Outcome,
}

/// Simulates lines of the chip's design in ngspice, with its kit's mismatch on, under sliding
/// textures. Velocity is read from each pixel's three pooled energies, with no fill-in.
pub fn trial(chip: &Chip, options: &TrialOptions) -> Result<Trial> {
    check(chip, options)?;
    let spec = chip.spec().with_section("coarse", None);
    let spec = spec.set(keys::array::SIZE, vec![options.pixels])?;
    let line = Chip::resolve(spec.set(keys::array::BANK, 3)?)?;
    let biases = calibrate::biases(&line)?;
    let progress = Progress::new("simulating chips", Some(2 * options.chips));
    let outcome = |auto_zero: bool| {
        let line = line.with(keys::mismatch::AUTO_ZERO, auto_zero)?;
        let run = |index: usize| {
            let seed = chip.seed().wrapping_add(index as u64);
            let scenes = read_chip(&line, &biases, seed, &options.speeds)?;
            progress.step().map(|()| scenes)
        };
        let chips: Result<Vec<_>> = (0..options.chips).into_par_iter().map(run).collect();
        chips.map(|chips| Outcome::of(&chips.concat()))
    };
    let (cancelled, uncancelled) = rayon::join(|| outcome(true), || outcome(false));
    Ok(Trial {
        chips: options.chips,
        pixels: options.pixels,
        cancelled: cancelled?,
        uncancelled: uncancelled?,
    })
}

pub(super) fn check(chip: &Chip, options: &TrialOptions) -> Result<()> {
    if chip.is_scanned() {
        crate::bail!("a scanned chip is tried whole, through its pins, by `prove`");
    }
    within("a trial's chips", options.chips, 1..=MAX_CHIPS)?;
    within("a trial's pixels", options.pixels, 4..=MAX_PIXELS)?;
    within("a trial's speeds", options.speeds.len(), 1..=MAX_SPEEDS)?;
    for speed in &options.speeds {
        within("a trial's |speed| over v0", speed.abs(), 1e-3..=10.0)?;
    }
    Ok(())
}

/// What one chip made of one scene.
#[derive(Clone)]
struct Scene {
    truth: f64,
    /// At each pixel.
    readings: Vec<f64>,
    /// Of one pixel.
    watts: f64,
}

/// How many frames a scene is shown for before it is read.
fn settling(bank: &Bank) -> usize {
    let filter = &bank.filters()[0];
    3 + (3.0 * filter.tau * filter.tuning().dc_gain).ceil() as usize
}

/// A texture for each velocity, one after another, after `still` copies of the first frame.
fn clip(line: &Chip, seed: u64, velocities: &[f64], still: usize) -> Result<Vec<Plane>> {
    let length = settling(&line.banks()[0]) + READ + 1;
    let texture = Stimulus::new(Kind::Texture).frames(length);
    let texture = texture.seen_by(line.array());
    let mut frames = Vec::new();
    for (index, &velocity) in (0..).zip(velocities) {
        let seed = seed.wrapping_mul(MAX_SPEEDS as u64).wrapping_add(index);
        let scene = texture.clone().seed(seed).velocity(velocity, 0.0).scene()?;
        frames.extend(scene.frames());
    }
    Ok([vec![frames[0].clone(); still], frames].concat())
}

fn read_chip(line: &Chip, biases: &Biases, seed: u64, speeds: &[f64]) -> Result<Vec<Scene>> {
    let (bank, frame) = (&line.banks()[0], line.circuit().frame.0);
    let velocities: Vec<f64> = speeds.iter().map(|share| share * bank.speed()).collect();
    let process = mismatched(line, Conditions::of(line)?, seed)?;
    let path = Path::new(line, &process.cells);
    let ([_, blind], opening) = (path.zero_cycle(), path.opening());
    let zeroing = ((blind + opening) / frame).ceil() as usize;
    let frames = clip(line, seed, &velocities, zeroing)?;
    let stop = (frames.len() - 1) as f64 * frame;

    // One auto-zero serves every scene.
    let period = Seconds((2.0 * stop).max(32.0 * frame));
    let line = &line.with(keys::process::ZERO_PERIOD, period)?;
    let mut netlist = start::near_rest(line, &process, |line, process| {
        let mut netlist = Builder::new(format!("kinetina: a line {}", process.conditions));
        let start = zeroing as f64 * frame - opening;
        transistor::write_light_to_energy(line, process, biases, start, &mut netlist)?;
        bench::drive_frames(line, Scope::Chip, &frames, &mut netlist)?;
        Ok(netlist)
    })?;
    start::transient(frame / STEPS_A_FRAME, stop, &mut netlist);
    let energies: Vec<String> = bank.filters().iter().map(stages::energy).collect();
    bench::save(line, &energies, &mut netlist);
    netlist.command(".save i(vdd)");
    let results = simulator::run(line, &simulator::finish(&process, netlist)?)?;

    let plot = results.plot(Analysis::Tran)?;
    let read = |(index, &truth): (usize, &f64)| {
        let first = zeroing + index * (settling(bank) + READ + 1) + settling(bank);
        read_scene(line, plot, first, truth, process.conditions.supply)
    };
    velocities.iter().enumerate().map(read).collect()
}

/// Reads every pixel from the frame `first` on.
fn read_scene(line: &Chip, plot: &Plot, first: usize, truth: f64, supply: f64) -> Result<Scene> {
    let (bank, pixels) = (&line.banks()[0], line.array().columns);
    let time = |sample: usize| {
        (first as f64 + (sample as f64 + 0.5) / SAMPLES_A_FRAME as f64) * line.circuit().frame.0
    };
    let times: Vec<f64> = (0..READ * SAMPLES_A_FRAME).map(time).collect();
    let mean = |name: &str| -> Result<f64> {
        Ok(plot.sample(name, &times)?.iter().sum::<f64>() / times.len() as f64)
    };
    let reading = |x: usize| {
        let energy = |index: usize| {
            mean(&Name::at(stages::energy(&bank.filters()[index]), x, 0).to_string())
        };
        let energies = [energy(0)?, energy(1)?, energy(2)?];
        Ok(bank.speed() * velocity(energies, bank.reference().is_some()))
    };
    Ok(Scene {
        truth,
        readings: (0..pixels).map(reading).collect::<Result<_>>()?,
        watts: -supply * mean("i(vdd)")? / pixels as f64,
    })
}

/// v / v0 = (N- - N+) / 2 |N+ + N- - 2 N0|, the vertex of the parabola through three energies. For
/// the null read-out N is the energy, and for the published one it is 1 / energy².
fn velocity(energies: [f64; 3], is_null: bool) -> f64 {
    let [plus, minus, zero] = energies.map(|it| if is_null { it } else { it.powi(-2) });
    let vertex = (minus - plus) / (2.0 * (plus + minus - 2.0 * zero).abs());
    if vertex.is_finite() { vertex } else { 0.0 }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

impl Outcome {
    fn of(scenes: &[Scene]) -> Self {
        let ratios = scenes
            .iter()
            .flat_map(|scene| scene.readings.iter().map(|it| it / scene.truth));
        let ratios: Vec<f64> = ratios.collect();
        let share = |is_right: fn(f64) -> bool| {
            ratios.iter().filter(|&&ratio| is_right(ratio)).count() as f64 / ratios.len() as f64
        };
        Self {
            readings: ratios.len(),
            direction: share(|ratio| ratio > 0.0),
            speed: share(|ratio| (ratio - 1.0).abs() <= SPEED_TOLERANCE),
            median_error: median(ratios.iter().map(|ratio| (ratio - 1.0).abs()).collect()),
            scenes: scenes
                .iter()
                .map(|scene| [scene.truth, median(scene.readings.clone())])
                .collect(),
            power: Watts(scenes.iter().map(|it| it.watts).sum::<f64>() / scenes.len() as f64),
        }
    }
}

impl fmt::Display for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (chips, pixels, readings) = (self.chips, self.pixels, self.cancelled.readings);
        writeln!(
            f,
            "Mismatched lines of {pixels} pixels, from light to pooled energy ({chips} drawn, {readings} readings)"
        )?;
        let row = |(name, outcome): (&str, &Outcome)| {
            let shares = [outcome.direction, outcome.speed, outcome.median_error];
            let shares = shares.map(|share| format!("{:.1}%", 100.0 * share));
            [
                &[name.to_owned()][..],
                &shares,
                &[outcome.power.to_string()],
            ]
            .concat()
        };
        let headings = [
            "auto-zero",
            "right direction",
            "speed within 20%",
            "median speed error",
            "power a pixel",
        ];
        write_table(
            f,
            &headings,
            [("on", &self.cancelled), ("off", &self.uncancelled)].map(row),
        )
    }
}
