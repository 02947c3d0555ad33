//! Samples a scene's layers for its frames and its true motion.

use num_complex::Complex64 as Point;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::layer::{Layer, Placed, Shape};
use super::{Defects, Stimulus};
use crate::{Flow, FrameSource, Plane, Result};

/// The light where there is no layer: the dark end of the contrast.
const BLANK: f32 = -1.0;
/// On a blank ground, motion is known up to this many pixels outside an object.
const HALO: f64 = 1.0;

/// A scene that gives any frame, and the true motion from it to the next.
#[derive(Debug, Clone)]
pub struct Scene {
    size: [usize; 2],
    frames: usize,
    contrast: f32,
    noise: f32,
    defects: Defects,
    seed: u64,
    layers: Vec<Layer>,
}

impl Scene {
    pub(super) fn new(stimulus: &Stimulus, layers: Vec<Layer>) -> Self {
        Self {
            size: stimulus.size,
            frames: stimulus.frames,
            contrast: stimulus.contrast as f32,
            noise: stimulus.noise as f32,
            defects: stimulus.defects,
            seed: stimulus.seed,
            layers,
        }
    }

    /// The same in front of another scene.
    pub(crate) fn over(mut self, ground: Self) -> Self {
        self.layers.splice(..0, ground.layers);
        self
    }

    /// Columns and rows.
    pub fn size(&self) -> (usize, usize) {
        self.size.into()
    }

    /// How many frames it lasts.
    pub fn frame_count(&self) -> usize {
        self.frames
    }

    /// The frame at which objects cross the centre: (frames − 1) / 2.
    pub fn middle(&self) -> usize {
        (self.frames - 1) / 2
    }

    /// One frame, counted from 0.
    pub fn frame(&self, index: usize) -> Plane {
        self.at(index as f64)
    }

    /// The scene at any time, in frames from the first. Its noise is that of the next frame.
    pub fn at(&self, time: f64) -> Plane {
        let mut frame = Plane::default();
        self.draw(time, &mut frame);
        frame
    }

    /// Every frame.
    pub fn frames(&self) -> Vec<Plane> {
        (0..self.frames).map(|index| self.frame(index)).collect()
    }

    /// Its frames as a stream, each drawn when it is read.
    pub fn play(&self) -> Playback<'_> {
        Playback {
            scene: self,
            next: 0,
        }
    }

    /// The motion from frame `index` to the next, of whatever is in front at each pixel.
    /// It is NaN on a blank ground, whose motion has no meaning.
    pub fn truth(&self, index: usize) -> Flow {
        let layers = self.placed(index as f64);
        let has_ground = matches!(self.layers[0].shape, Shape::Everywhere);
        let reach = if has_ground { 0.0 } else { HALO };
        let [width, height] = self.size;
        let mut flow = Flow::uniform(width, height, [f32::NAN; 2]);
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            let pixel = Point::new(x as f64, y as f64);
            let within = |reach: f64| layers.iter().rfind(|layer| layer.distance(pixel) <= reach);
            if let Some(layer) = within(0.0).or_else(|| within(reach)) {
                let step = layer.step(pixel);
                (flow.vx[(x, y)], flow.vy[(x, y)]) = (step.re as f32, step.im as f32);
            }
        }
        flow
    }

    fn placed(&self, time: f64) -> Vec<Placed<'_>> {
        let time = time - self.middle() as f64;
        self.layers.iter().map(|layer| layer.at(time)).collect()
    }

    fn draw(&self, time: f64, frame: &mut Plane) {
        let layers = self.placed(time);
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        // Stream 0 made the textures.
        random.set_stream(time.ceil() as u64 + 1);
        frame.reshape(self.size[0], self.size[1]);
        let reflectance = |x, y| 0.5 + 0.5 * self.contrast * blend(&layers, Point::new(x, y));
        let chosen = (self.seed, time.ceil() as u64);
        self.defects.photograph(reflectance, chosen, frame);
        for light in frame.values_mut() {
            if self.noise > 0.0 {
                *light += self.noise * random.sample::<f32, _>(StandardNormal);
            }
            *light = light.clamp(0.0, 1.0);
        }
    }
}

/// The light at a pixel, gathered from the front until nothing shows through.
fn blend(layers: &[Placed<'_>], pixel: Point) -> f32 {
    let (mut light, mut uncovered) = (0.0, 1.0);
    for layer in layers.iter().rev() {
        let share = uncovered * layer.cover(pixel);
        if share > 0.0 {
            light += share * layer.light(pixel);
            uncovered -= share;
        }
    }
    light + uncovered * BLANK
}

/// The frames of a [`Scene`], in order.
#[derive(Debug, Clone)]
pub struct Playback<'a> {
    scene: &'a Scene,
    next: usize,
}

impl FrameSource for Playback<'_> {
    fn read(&mut self, frame: &mut Plane) -> Result<bool> {
        if self.next == self.scene.frames {
            return Ok(false);
        }
        self.scene.draw(self.next as f64, frame);
        self.next += 1;
        Ok(true)
    }

    fn frames_left(&self) -> Option<usize> {
        Some(self.scene.frames - self.next)
    }

    fn between(&self, fraction: f64, frame: &mut Plane) -> bool {
        self.scene.draw(self.next as f64 - 2.0 + fraction, frame);
        true
    }
}
