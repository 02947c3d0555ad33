//! Whole planes of random numbers, at the cost of none.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// How many places a plane can start at.
const STARTS: usize = 1 << 14;

/// Standard normal numbers. Each plane is a random stretch of one pool, so two planes share values
/// only between pixels that are far apart.
pub(crate) struct Noise {
    pool: Vec<f32>,
    random: ChaCha8Rng,
}

impl Noise {
    pub fn new(seed: u64, pixels: usize) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let pool = (0..pixels + STARTS).map(|_| random.sample(StandardNormal));
        Self {
            pool: pool.collect(),
            random,
        }
    }

    pub fn plane(&mut self) -> &[f32] {
        self.planes(1).next().unwrap_or_default()
    }

    pub fn planes(&mut self, count: usize) -> impl Iterator<Item = &[f32]> {
        let Self { pool, random } = self;
        let (pool, pixels) = (&*pool, pool.len() - STARTS);
        (0..count).map(move |_| &pool[random.gen_range(0..STARTS)..][..pixels])
    }
}
