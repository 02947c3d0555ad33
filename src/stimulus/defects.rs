//! What a real camera, and real lighting, do to a scene.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde::Serialize;

use crate::{Plane, Result, within};

/// A blur's kernel ends at so many σ.
const BLUR_REACH: f64 = 4.0;
/// The streams of random numbers from here on are the camera's. The scene's own come before.
const FIRST_STREAM: u64 = 1 << 32;

/// A camera's defects, in the order in which they act. None moves a scene's true motion.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Defects {
    /// How many times brighter the light is at the right edge than at the left; 1 for even light.
    pub lighting: f64,
    /// The σ of the lens's Gaussian blur, in pixels.
    pub blur: f64,
    /// The standard deviation of the logarithm of each frame's exposure: 0.1 is about 10%.
    pub exposure: f64,
    /// The rms of the shot noise at white. It goes with the square root of the light.
    pub shot_noise: f64,
    /// The rms of an offset that each pixel has in every frame, where 1 is white.
    pub fixed_pattern: f64,
    /// The same for an offset that each column has.
    pub column_pattern: f64,
}

impl Default for Defects {
    /// None.
    fn default() -> Self {
        Self {
            lighting: 1.0,
            blur: 0.0,
            exposure: 0.0,
            shot_noise: 0.0,
            fixed_pattern: 0.0,
            column_pattern: 0.0,
        }
    }
}

impl Defects {
    pub(super) fn check(&self) -> Result<()> {
        within("the lighting", self.lighting, 1.0..=1e6)?;
        within("the blur", self.blur, 0.0..=32.0)?;
        within("the change in exposure", self.exposure, 0.0..=3.0)?;
        within("the shot noise", self.shot_noise, 0.0..=1.0)?;
        within("the fixed pattern", self.fixed_pattern, 0.0..=1.0)?;
        within("the column pattern", self.column_pattern, 0.0..=1.0)?;
        Ok(())
    }

    /// Sets `frame`, which has its size, to frame number `index` of a scene with this `reflectance`.
    /// It is not yet clipped to black and white.
    pub(super) fn photograph(
        &self,
        reflectance: impl Fn(f64, f64) -> f32,
        (seed, index): (u64, u64),
        frame: &mut Plane,
    ) {
        let (width, height) = frame.size();
        let margin = (BLUR_REACH * self.blur).ceil() as usize;
        let place = |at: usize| at as f64 - margin as f64;
        let shade = |x| {
            self.lighting
                .powf(place(x) / (width - 1).max(1) as f64 - 1.0) as f32
        };
        let shades: Vec<f32> = (0..width + 2 * margin).map(shade).collect();
        let light = |x, y| shades[x] * reflectance(place(x), place(y));
        *frame = Plane::from_fn(shades.len(), height + 2 * margin, light);
        if margin > 0 {
            *frame = blurred(frame, self.blur, margin);
        }

        let normals = |stream: u64| {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            random.set_stream(FIRST_STREAM + stream);
            move |rms: f64| match rms > 0.0 {
                true => rms as f32 * random.sample::<f32, _>(StandardNormal),
                false => 0.0,
            }
        };
        let [mut by_column, mut by_pixel, mut exposure, mut shot] =
            [0, 1, 2 * index + 2, 2 * index + 3].map(normals);
        let columns: Vec<f32> = (0..width).map(|_| by_column(self.column_pattern)).collect();
        let exposure = exposure(self.exposure).exp();
        for (value, column) in frame.values_mut().iter_mut().zip(columns.iter().cycle()) {
            let light = *value * exposure;
            let noise = shot(self.shot_noise) * light.max(0.0).sqrt();
            *value = light + noise + by_pixel(self.fixed_pattern) + column;
        }
    }
}

/// The plane is left without `margin` pixels on every side.
fn blurred(plane: &Plane, sigma: f64, margin: usize) -> Plane {
    let bell = |tap: usize| (-0.5 * (tap.abs_diff(margin) as f64 / sigma).powi(2)).exp() as f32;
    let taps: Vec<f32> = (0..=2 * margin).map(bell).collect();
    let total: f32 = taps.iter().sum();
    // Each pass also transposes.
    let along_rows = |plane: &Plane| {
        Plane::from_fn(plane.height(), plane.width() - 2 * margin, |y, x| {
            let terms = plane.row(y)[x..].iter().zip(&taps);
            terms.map(|(value, tap)| value * tap).sum::<f32>() / total
        })
    };
    along_rows(&along_rows(plane))
}
