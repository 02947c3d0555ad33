//! Trains the two learned decoders on generated scenes.

use std::f32::consts::FRAC_PI_4;
use std::fmt;

use nalgebra::DMatrix;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde::Serialize;

use super::backpropagation::{Example, HIDDEN, fit, rms_error};
use super::cascade::{drive_of_dots, inner_mean};
use super::mt::Cell;
use super::network::{Features, Layer};
use super::settings::Settings;
use super::v1::V1;
use super::window::Window;
use super::{Kind, scenes, weights};
use crate::progress::Progress;
use crate::{Error, Result, Spec, within};

/// The λ of the linear decoder's cost |R W - v|² + λ |W|².
const RIDGE: f64 = 0.05;
/// The linear decoder's scenes have each of 8 directions at each of this many speeds.
const SPEEDS: usize = 7;
/// The network's scenes take these widths in turn, so that it knows frames of all sizes.
const SIDES: [usize; 8] = [256, 128, 192, 64, 256, 128, 96, 32];
/// Rows taken from a scene, and pixels taken from each of them.
const PICKS: usize = 12;
/// The most weights that fit in a file of 1 MiB.
const MAX_WEIGHTS: usize = 700_000;
/// The most memory that the examples may take, in bytes.
const MAX_BYTES: usize = 1_500_000_000;

/// How to train.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TrainOptions {
    /// Seeds the scenes, the first weights and the order of the examples.
    pub seed: u64,
    /// How many scenes the network learns from; 1200 if absent.
    pub scenes: Option<usize>,
    /// How many times it goes through them; 20 if absent.
    pub epochs: Option<usize>,
}

/// A decoder's weights, and how well they do.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Trained {
    /// The model that they are for.
    pub model: &'static str,
    /// The seed that made them.
    pub seed: u64,
    /// How many scenes they were learned from.
    pub scenes: usize,
    /// How many examples were taken from those.
    pub examples: usize,
    /// The root mean square end-point error on the examples, in pixels a frame.
    pub training_error: f64,
    /// The same on scenes that were not learned from.
    pub held_out_error: f64,
    /// What answering "no motion" scores on those scenes.
    pub held_out_speed: f64,
    /// The text of the file that a spec's `weights` names.
    #[serde(skip)]
    pub file: String,
}

impl fmt::Display for Trained {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            model,
            seed,
            scenes,
            examples,
            ..
        } = self;
        writeln!(
            f,
            "{model}: {examples} examples from {scenes} scenes, seed {seed}"
        )?;
        write!(
            f,
            "rms error: {:.3} px in training, {:.3} px on new scenes that move {:.3} px",
            self.training_error, self.held_out_error, self.held_out_speed
        )
    }
}

/// Trains the decoder of `ffv1mt-linear` or `ffv1mt-network`. On one machine, the same spec and
/// options give the same weights, with any number of threads.
///
/// ```
/// use kinetina::Spec;
/// use kinetina::cortex::feedforward::{TrainOptions, train};
///
/// let trained = train(&Spec::load("ffv1mt-linear")?, &TrainOptions::default())?;
/// assert!(trained.held_out_error < 0.2 * trained.held_out_speed);
/// # Ok::<(), kinetina::Error>(())
/// ```
pub fn train(spec: &Spec, options: &TrainOptions) -> Result<Trained> {
    let Some(kind @ (Kind::Linear | Kind::Network)) = Kind::of(spec) else {
        let cause = format!("{:?} has no weights to train", spec.model());
        let error = spec.document().error_at("model", cause);
        return Err(error.with_help("the learned models are ffv1mt-linear and ffv1mt-network"));
    };
    let settings = Settings::read(spec.document(), kind)?;
    match kind {
        Kind::Linear => train_linear(&settings, options),
        _ => train_network(spec, &settings, options),
    }
}

fn train_linear(settings: &Settings, options: &TrainOptions) -> Result<Trained> {
    if options.scenes.or(options.epochs).is_some() {
        let cause = "ffv1mt-linear is solved at once, on a fixed set of scenes";
        return Err(Error::input(cause).with_help("leave out --scenes and --epochs"));
    }
    let mut random = ChaCha8Rng::seed_from_u64(options.seed);
    let (responses, truth) = dot_responses(settings, &mut random, 0.0)?;
    let cells = responses.ncols();
    let normal = responses.tr_mul(&responses) + RIDGE * DMatrix::identity(cells, cells);
    let solver = normal
        .cholesky()
        .expect("the ridge makes it positive definite");
    let solution = solver.solve(&responses.tr_mul(&truth));
    let (new_responses, new_truth) = dot_responses(settings, &mut random, 0.5)?;
    let rms = |errors: DMatrix<f64>| errors.norm() / (errors.nrows() as f64).sqrt();
    let layer = Layer {
        weights: solution.iter().map(|&weight| weight as f32).collect(),
        biases: vec![0.0; 2],
    };
    Ok(Trained {
        model: Kind::Linear.name(),
        seed: options.seed,
        scenes: truth.nrows(),
        examples: truth.nrows(),
        training_error: rms(responses * &solution - truth),
        held_out_error: rms(new_responses * &solution - &new_truth),
        held_out_speed: rms(new_truth),
        file: heading(Kind::Linear, options.seed, "")
            + &weights::to_toml(Kind::Linear, settings, &[layer]),
    })
}

fn heading(kind: Kind, seed: u64, more: &str) -> String {
    format!(
        "# Made by: kinetina train {} --seed {seed}{more}\n",
        kind.name()
    )
}

/// MT's mean response to random dots, and their velocity, with a row for each scene.
/// `offset` moves the velocities by that fraction of the step between them.
fn dot_responses(
    settings: &Settings,
    random: &mut ChaCha8Rng,
    offset: f32,
) -> Result<(DMatrix<f64>, DMatrix<f64>)> {
    let cells = Cell::all_round(settings.population.directions, &settings.v1.speeds);
    let mut responses = DMatrix::zeros(8 * SPEEDS, cells.len());
    let mut truth = DMatrix::zeros(8 * SPEEDS, 2);
    for scene in 0..8 * SPEEDS {
        let share = ((scene / 8 + 1) as f32 - offset) / SPEEDS as f32;
        let (sin, cos) = (FRAC_PI_4 * (scene as f32 + offset)).sin_cos();
        let velocity = [cos, sin].map(|part| part * share * settings.v1.top_speed());
        let drive = drive_of_dots(settings, random.r#gen(), velocity)?;
        for (n, &cell) in cells.iter().enumerate() {
            responses[(scene, n)] = inner_mean(settings, &drive.activity(cell)).into();
        }
        [truth[(scene, 0)], truth[(scene, 1)]] = velocity.map(f64::from);
    }
    Ok((responses, truth))
}

fn train_network(spec: &Spec, settings: &Settings, options: &TrainOptions) -> Result<Trained> {
    let (scenes, epochs) = (options.scenes.unwrap_or(1200), options.epochs.unwrap_or(20));
    check_size(spec, settings, scenes, epochs)?;
    let mut random = ChaCha8Rng::seed_from_u64(options.seed);
    let mut examples = gather_examples(settings, &mut random, scenes)?;
    let network = fit(&mut examples, &settings.v1, epochs, &mut random)?;
    let held_out = gather_examples(settings, &mut random, scenes.div_ceil(10))?;
    let velocities = held_out.iter().flat_map(|example| example.velocity);
    let squares: f64 = velocities.map(|part| f64::from(part).powi(2)).sum();
    let more = format!(" --scenes {scenes} --epochs {epochs}");
    Ok(Trained {
        model: Kind::Network.name(),
        seed: options.seed,
        scenes,
        examples: examples.len(),
        training_error: rms_error(&network, &examples),
        held_out_error: rms_error(&network, &held_out),
        held_out_speed: (squares / held_out.len() as f64).sqrt(),
        file: heading(Kind::Network, options.seed, &more)
            + &weights::to_toml(Kind::Network, settings, &[network.hidden, network.output]),
    })
}

fn check_size(spec: &Spec, settings: &Settings, scenes: usize, epochs: usize) -> Result<()> {
    let (inputs, most_inputs) = (
        settings.pyramid.levels * settings.v1.cells(),
        MAX_WEIGHTS / HIDDEN,
    );
    if inputs > most_inputs {
        let cause =
            format!("the network takes at most {most_inputs} inputs, and this gives {inputs}");
        let error = spec.document().error_at("v1", cause);
        return Err(error.with_help("use fewer levels, orientations or speeds"));
    }
    let an_example = inputs * size_of::<f32>() + 2 * size_of::<Example>();
    let most_scenes = MAX_BYTES / (PICKS * PICKS * an_example);
    within("--scenes", scenes, 1..=most_scenes)?;
    within("--epochs", epochs, 1..=10_000).map(drop)
}

fn gather_examples(
    settings: &Settings,
    random: &mut ChaCha8Rng,
    scenes: usize,
) -> Result<Vec<Example>> {
    let (v1, progress) = (V1::new(&settings.v1), Progress::new("scenes", Some(scenes)));
    let seeds: Vec<u64> = (0..scenes).map(|_| random.r#gen()).collect();
    let of_scene = |(scene, &seed): (usize, &u64)| {
        let (mut random, side) = (ChaCha8Rng::seed_from_u64(seed), SIDES[scene % SIDES.len()]);
        let (frames, truth) = scenes::layered(&mut random, side, settings.v1.frames);
        let features = Features::new(&v1, settings.pyramid.levels, Window::centred(&frames))?;
        let mut examples = Vec::new();
        for _ in 0..PICKS {
            let y = random.gen_range(0..side);
            let row = features.of_row(y);
            examples.extend(
                (0..PICKS)
                    .map(|_| random.gen_range(0..side))
                    .map(|x| Example {
                        inputs: row[x..].iter().step_by(side).copied().collect(),
                        velocity: truth.at(x, y),
                    }),
            );
        }
        progress.step().map(|()| examples)
    };
    let by_scene: Result<Vec<_>> = seeds.par_iter().enumerate().map(of_scene).collect();
    Ok(by_scene?.into_iter().flatten().collect())
}
