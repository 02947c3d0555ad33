//! Seeded scenes with known motion, from which the decoders learn.

use std::f32::consts::TAU;

use num_complex::Complex32;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustfft::FftDirection;

use crate::fourier::{transpose, transposed_fft};
use crate::{Flow, Plane};

/// The width and height of [`sliding_dots`].
pub(super) const DOTS_SIDE: usize = 64;
/// The greatest speed in a [`layered`] scene, in pixels a frame.
const TOP_SPEED: f32 = 8.0;

/// A square picture that repeats, and that can be moved by any fraction of a pixel.
struct Tile {
    side: usize,
    spectrum: Vec<Complex32>,
}

impl Tile {
    /// `picture` through a lens whose blur has the standard deviation `softness`.
    fn new(picture: &Plane, softness: f32) -> Self {
        let side = picture.width();
        let mut spectrum: Vec<Complex32> = picture.values().iter().map(Complex32::from).collect();
        transform(&mut spectrum, side, FftDirection::Forward);
        let lens = |f: f32| (-0.5 * (TAU * softness * f).powi(2)).exp() / side as f32;
        let gains: Vec<Complex32> = frequencies(side).map(|f| lens(f).into()).collect();
        scale(&mut spectrum, &gains, &gains);
        Self { side, spectrum }
    }

    fn moved(&self, shift: [f32; 2]) -> Plane {
        let [along_x, along_y] = shift.map(|distance| {
            let delay = |f: f32| Complex32::cis(-TAU * f * distance);
            frequencies(self.side).map(delay).collect::<Vec<_>>()
        });
        let mut values = self.spectrum.clone();
        scale(&mut values, &along_x, &along_y);
        transform(&mut values, self.side, FftDirection::Inverse);
        Plane::from_values(self.side, self.side, values.iter().map(|v| v.re).collect())
    }
}

fn frequencies(side: usize) -> impl Iterator<Item = f32> {
    (0..side).map(move |n| n as f32 / side as f32 - f32::from(2 * n > side))
}

fn scale(values: &mut [Complex32], along_x: &[Complex32], along_y: &[Complex32]) {
    for (row, of_row) in values.chunks_mut(along_x.len()).zip(along_y) {
        for (value, of_column) in row.iter_mut().zip(along_x) {
            *value *= of_row * of_column;
        }
    }
}

fn transform(values: &mut [Complex32], side: usize, direction: FftDirection) {
    transposed_fft(values, side, direction);
    transpose(values, side);
}

/// Black and white dots of one pixel that slide at `velocity`.
pub(super) fn sliding_dots(seed: u64, frames: usize, velocity: [f32; 2]) -> Vec<Plane> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let dots = Plane::from_fn(DOTS_SIDE, DOTS_SIDE, |_, _| f32::from(random.gen_bool(0.5)));
    let tile = Tile::new(&dots, 0.0);
    let frame = |t: usize| tile.moved(velocity.map(|v| v * t as f32));
    (0..frames).map(frame).collect()
}

/// Overlapping patches of all sizes, with a grain: the edges and the spectrum of a photograph.
fn fallen_leaves(random: &mut ChaCha8Rng, side: usize) -> Tile {
    let mut picture = Plane::from_fn(side, side, |_, _| 0.5);
    let smallest = random.gen_range(1.0..5.0_f32);
    for _ in 0..((side * side) as f32 / (6.0 * smallest * smallest)) as usize {
        let radius = (smallest / random.gen_range(1e-4..1.0_f32).sqrt()).min(side as f32 / 4.0);
        let (sin, cos) = random.gen_range(0.0..TAU).sin_cos();
        let (thinness, shade) = (random.gen_range(1.0..3.0), random.gen_range(0.0..1.0));
        let (left, top) = (random.gen_range(0..side), random.gen_range(0..side));
        let span = 0..=(2.0 * radius) as usize;
        for (x, y) in span.clone().flat_map(|y| span.clone().map(move |x| (x, y))) {
            let (dx, dy) = (x as f32 - radius, y as f32 - radius);
            let (along, across) = (dx * cos + dy * sin, thinness * (dy * cos - dx * sin));
            if along * along + across * across < radius * radius {
                picture[((left + x) % side, (top + y) % side)] = shade;
            }
        }
    }
    let (contrast, grain) = (random.gen_range(0.15..0.8), random.gen_range(0.01..0.2));
    let floor = random.gen_range(0.0..1.0 - contrast);
    let picture = picture.map(|v| floor + contrast * (v + random.gen_range(-grain..grain)));
    Tile::new(&picture, random.gen_range(0.4..1.0))
}

fn any_velocity(random: &mut ChaCha8Rng, top_speed: f32) -> [f32; 2] {
    let speed = top_speed * random.gen_range(0.0..1.0_f32).powi(2);
    let (sin, cos) = random.gen_range(0.0..TAU).sin_cos();
    [speed * cos, speed * sin]
}

/// A background and a few discs in front of it, each with its own texture and velocity, seen with
/// a camera's noise. Returns the frames, and the true flow of the middle one.
pub(super) fn layered(random: &mut ChaCha8Rng, side: usize, frames: usize) -> (Vec<Plane>, Flow) {
    let times = (0..frames).map(|t| t as f32 - ((frames - 1) / 2) as f32);
    let tiles = [(); 2].map(|()| fallen_leaves(random, side));
    let top_speed = TOP_SPEED.min(side as f32 / 16.0);
    let velocity = any_velocity(random, top_speed);
    let background = |t: f32| tiles[0].moved(velocity.map(|v| v * t));
    let mut clip: Vec<Plane> = times.clone().map(background).collect();
    let mut truth = Flow::uniform(side, side, velocity);
    for _ in 0..random.gen_range(0..=side / 64 + 1) {
        let velocity = any_velocity(random, top_speed);
        let centre = [(); 2].map(|()| random.gen_range(0.0..side as f32));
        let radius = side as f32 * random.gen_range(0.1..0.4);
        let cover = |n: usize, t: f32| {
            let dx = (n % side) as f32 - centre[0] - velocity[0] * t;
            let dy = (n / side) as f32 - centre[1] - velocity[1] * t;
            (radius + 0.5 - (dx * dx + dy * dy).sqrt()).clamp(0.0, 1.0)
        };
        for (frame, t) in clip.iter_mut().zip(times.clone()) {
            let disc = tiles[1].moved([0, 1].map(|axis| centre[axis] + velocity[axis] * t));
            for (n, (value, disc)) in frame.values_mut().iter_mut().zip(disc.values()).enumerate() {
                *value += cover(n, t) * (disc - *value);
            }
        }
        for n in (0..side * side).filter(|&n| cover(n, 0.0) > 0.5) {
            [truth.vx.values_mut()[n], truth.vy.values_mut()[n]] = velocity;
        }
    }
    let noise = random.gen_range(0.002..0.01);
    for value in clip.iter_mut().flat_map(Plane::values_mut) {
        *value += random.gen_range(-noise..noise);
    }
    (clip, truth)
}
