//! Watches a clip's brightness, and says when the retina's gain has to be set again.

use super::kernels::simd::{LANES, larger, smaller, vectorised};
use crate::Plane;

/// In a frame of fewer pixels, motion alone can change the brightness of all of them.
const LEAST_PIXELS: usize = 64;
const MOST_SAMPLES: usize = 1024;
/// The brightness has jumped if this fraction of the pixels change the same way by [`JUMP`].
const JUMPING: f32 = 0.75;
const JUMP: f32 = 1.25;
/// The factor by which the contrast may move from that at which the gain was set.
const DRIFT: f32 = 4.0;
/// A contrast below this fraction of the brightness is rounding.
const BLANK: f32 = 1e-5;

/// Indices that are spread evenly over a frame, and share no period with its rows.
pub(super) fn sample_places(frame: &Plane) -> impl Iterator<Item = usize> + Clone + use<> {
    let pixels = frame.values().len();
    let count = pixels.min(MOST_SAMPLES);
    (0..count).map(move |index| {
        let (first, end) = (index * pixels / count, (index + 1) * pixels / count);
        first + (index.wrapping_mul(0x9E37_79B9) >> 8) % (end - first)
    })
}

/// The statistics of one frame.
#[derive(Debug, Clone, Copy)]
pub(super) struct Levels {
    pub darkest: f32,
    pub brightest: f32,
    /// The standard deviation.
    pub contrast: f32,
    /// Of a sample, from the least: the 1st, 25th, 50th, 75th and 99th.
    pub percentiles: [f32; 5],
}

impl Levels {
    /// None for a frame that is too small to tell a change of light from motion.
    pub fn of(frame: &Plane) -> Option<Self> {
        let values = frame.values();
        if values.len() < LEAST_PIXELS {
            return None;
        }
        let mut sample = [0.0; MOST_SAMPLES];
        let sample = &mut sample[..values.len().min(MOST_SAMPLES)];
        for (value, place) in sample.iter_mut().zip(sample_places(frame)) {
            *value = values[place];
        }
        sample.sort_unstable_by(f32::total_cmp);
        let (count, tail) = (sample.len(), sample.len().div_ceil(100));
        let ranks = [tail, count / 4, count / 2, 3 * count / 4, count - 1 - tail];
        let percentiles = ranks.map(|rank| sample[rank]);
        let [darkest, brightest, contrast] = extremes_and_deviation(values, percentiles[2]);
        Some(Self {
            darkest,
            brightest,
            contrast,
            percentiles,
        })
    }

    fn median(&self) -> f32 {
        self.percentiles[2]
    }

    fn is_blank(&self) -> bool {
        self.contrast <= BLANK * self.median().abs()
    }

    /// Whether the gain that was set at `held` no longer suits this frame. A scene that only loses
    /// its objects keeps the gain, which would otherwise rise to the noise.
    pub fn has_drifted_from(&self, held: &Self) -> bool {
        let is_darker = 2.0 * self.median() < held.median();
        self.contrast > DRIFT * held.contrast || is_darker && DRIFT * self.contrast < held.contrast
    }

    /// The levels that the retina's gain is set at, once this frame has followed `held`.
    pub fn after(self, held: Self) -> Self {
        if held.is_blank() { self } else { held }
    }

    /// Whether the two are so unlike that the change between them says nothing of motion.
    pub fn is_unlike(&self, other: &Self) -> bool {
        self.contrast.max(other.contrast) > 2.0 * self.contrast.min(other.contrast)
    }
}

/// The sums are about `centre`, a value near the mean, so that `f32` keeps a faint contrast.
fn extremes_and_deviation(values: &[f32], centre: f32) -> [f32; 3] {
    let (mut least, mut most) = ([centre; LANES], [centre; LANES]);
    let (mut sums, mut squares) = ([0.0f32; LANES], [0.0f32; LANES]);
    let (whole, rest) = values.as_chunks::<LANES>();
    let mut last = [centre; LANES];
    last[..rest.len()].copy_from_slice(rest);
    vectorised(
        #[inline(always)]
        || {
            for chunk in whole.iter().chain([&last]) {
                for (lane, &value) in chunk.iter().enumerate() {
                    least[lane] = smaller(value, least[lane]);
                    most[lane] = larger(value, most[lane]);
                    sums[lane] += value - centre;
                    squares[lane] += (value - centre).powi(2);
                }
            }
        },
    );
    let [mean, square] = [sums, squares].map(|it| it.iter().sum::<f32>() / values.len() as f32);
    [
        least.into_iter().fold(centre, f32::min),
        most.into_iter().fold(centre, f32::max),
        (square - mean * mean).max(0.0).sqrt(),
    ]
}

/// Whether most of the scene has grown much brighter, or much darker.
pub(super) fn has_jumped(previous: &Plane, frame: &Plane) -> bool {
    let places = sample_places(frame);
    let most = JUMPING * places.clone().count() as f32;
    let rises = |from: &Plane, to: &Plane| {
        let is_brighter = |&at: &usize| to.values()[at] > JUMP * from.values()[at].abs();
        places.clone().filter(is_brighter).count() as f32 >= most
    };
    rises(previous, frame) || rises(frame, previous)
}
