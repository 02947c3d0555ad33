//! Angular and end-point error.

use std::fmt;

use serde::Serialize;

use crate::{Error, Flow, Plane, Result, bail};

/// A mean velocity below this fraction of the mean speed is too small to divide by.
const LEAST_DRIFT: f64 = 0.1;

/// KITTI's outliers are out by more than so many pixels, and by more than this fraction of the truth.
const OUTLIER_PIXELS: f64 = 3.0;
const OUTLIER_FRACTION: f64 = 0.05;

/// How far a flow is from the truth, over the pixels where both are known.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The mean of [`angular_error`], in degrees.
    pub aae: f64,
    /// Its standard deviation.
    pub aae_deviation: f64,
    /// The mean distance between the two motions, in pixels.
    pub epe: f64,
    /// The distance between the two mean velocities, over the true one's length. None where the
    /// true motions all but cancel, as in a rotation or a still scene.
    pub speed_error: Option<f64>,
    /// How many pixels were scored.
    pub pixels: usize,
    /// Their share of the pixels whose truth is known.
    pub density: f64,
    /// KITTI's outlier rate: the fraction that is out by over 3 pixels and over 5% of the true motion.
    pub outliers: f64,
}

/// Barron's error: the angle in degrees between (vx, vy, 1) and (ux, uy, 1).
///
/// It is atan2(|a × b|, a · b), which unlike an arc cosine stays exact near 0.
pub fn angular_error(found: [f32; 2], truth: [f32; 2]) -> f64 {
    let ([vx, vy], [ux, uy]) = (found.map(f64::from), truth.map(f64::from));
    let cross = (vy - uy).powi(2) + (ux - vx).powi(2) + (vx * uy - vy * ux).powi(2);
    cross.sqrt().atan2(vx * ux + vy * uy + 1.0).to_degrees()
}

/// [`angular_error`] at each pixel; NaN where the truth is unknown.
pub(crate) fn error_map(flow: &Flow, truth: &Flow) -> Plane {
    let error = |x, y| angular_error(flow.at(x, y), truth.at(x, y)) as f32;
    Plane::from_fn(flow.size().0, flow.size().1, error)
}

/// Scores every pixel whose truth is known.
///
/// ```
/// use kinetina::{Flow, evaluate::score};
///
/// let score = score(&Flow::new(4, 4), &Flow::uniform(4, 4, [1.0, 0.0]))?;
/// assert!((score.aae - 45.0).abs() < 1e-9 && score.epe == 1.0);
/// # Ok::<(), kinetina::Error>(())
/// ```
pub fn score(flow: &Flow, truth: &Flow) -> Result<Score> {
    check_sizes("flow", flow.size(), truth)?;
    let known = (0..truth.vx.values().len()).filter(|&pixel| motion(truth, pixel).is_some());
    tally(flow, truth, known.clone(), known.count())
}

/// Scores the most confident fraction `density`, from 0 to 1, of the pixels whose truth is known.
pub fn score_at_density(
    flow: &Flow,
    confidence: &Plane,
    truth: &Flow,
    density: f64,
) -> Result<Score> {
    Ranking::new(flow, confidence, truth)?.score(density)
}

/// The pixels whose truth is known, the most confident first.
pub(super) struct Ranking<'a> {
    flow: &'a Flow,
    truth: &'a Flow,
    pixels: Vec<usize>,
}

impl<'a> Ranking<'a> {
    pub(super) fn new(flow: &'a Flow, confidence: &Plane, truth: &'a Flow) -> Result<Self> {
        check_sizes("flow", flow.size(), truth)?;
        check_sizes("confidence", confidence.size(), truth)?;
        let confidence = confidence.values();
        let known = (0..confidence.len()).filter(|&pixel| motion(truth, pixel).is_some());
        let mut pixels: Vec<usize> = known.collect();
        // Ties are scattered over the frame; in reading order they would favour its top.
        let scatter = |pixel: usize| (pixel as u32).wrapping_mul(0x9E37_79B9);
        let rank = |pixel: usize| confidence[pixel].max(f32::MIN);
        pixels.sort_unstable_by(|&a, &b| {
            (rank(b).total_cmp(&rank(a))).then_with(|| scatter(a).cmp(&scatter(b)))
        });
        Ok(Self {
            flow,
            truth,
            pixels,
        })
    }

    pub(super) fn score(&self, density: f64) -> Result<Score> {
        check_density(density)?;
        let known = self.pixels.len();
        let kept = ((density * known as f64).round() as usize).max(1);
        tally(
            self.flow,
            self.truth,
            self.pixels.iter().copied().take(kept),
            known,
        )
    }
}

pub(super) fn check_density(density: f64) -> Result<()> {
    if density > 0.0 && density <= 1.0 {
        return Ok(());
    }
    bail!("a density is above 0 and at most 1 (100%), not {density}")
}

fn check_sizes(what: &str, (width, height): (usize, usize), truth: &Flow) -> Result<()> {
    let (columns, rows) = truth.size();
    if (width, height) == (columns, rows) {
        return Ok(());
    }
    bail!("the {what} is {width} x {height}, but the truth is {columns} x {rows}")
}

fn motion(flow: &Flow, pixel: usize) -> Option<[f32; 2]> {
    let [vx, vy] = [flow.vx.values()[pixel], flow.vy.values()[pixel]];
    (vx.is_finite() && vy.is_finite()).then_some([vx, vy])
}

fn tally(
    flow: &Flow,
    truth: &Flow,
    chosen: impl Iterator<Item = usize>,
    known: usize,
) -> Result<Score> {
    let (mut pixels, mut angles, mut squares, mut distances) = (0, 0.0, 0.0, 0.0);
    let (mut gaps, mut drift, mut speeds, mut outliers) = ([0.0; 2], [0.0; 2], 0.0, 0usize);
    for (found, truth) in chosen.filter_map(|pixel| motion(flow, pixel).zip(motion(truth, pixel))) {
        let angle = angular_error(found, truth);
        let gap = |axis: usize| f64::from(found[axis]) - f64::from(truth[axis]);
        let truth = truth.map(f64::from);
        gaps = [0, 1].map(|axis| gaps[axis] + gap(axis));
        drift = [0, 1].map(|axis| drift[axis] + truth[axis]);
        let speed = (truth[0].powi(2) + truth[1].powi(2)).sqrt();
        let distance = (gap(0).powi(2) + gap(1).powi(2)).sqrt();
        outliers += usize::from(distance > OUTLIER_PIXELS.max(OUTLIER_FRACTION * speed));
        speeds += speed;
        pixels += 1;
        angles += angle;
        squares += angle * angle;
        distances += distance;
    }
    if pixels == 0 {
        return Err(Error::input(match known {
            0 => "the truth is unknown at every pixel, so there is nothing to score",
            _ => "the flow is unknown wherever the truth is known, so there is nothing to score",
        }));
    }
    let count = pixels as f64;
    let aae = angles / count;
    let [gap, drift] = [gaps, drift].map(|[x, y]: [f64; 2]| x.hypot(y));
    Ok(Score {
        aae,
        aae_deviation: (squares / count - aae * aae).max(0.0).sqrt(),
        epe: distances / count,
        speed_error: (drift > LEAST_DRIFT * speeds).then(|| gap / drift),
        pixels,
        density: count / known as f64,
        outliers: outliers as f64 / count,
    })
}

impl Score {
    /// The score of all the pixels of several scores together; `None` if there are none. Its speed
    /// error is their largest.
    pub fn pooled(scores: &[Self]) -> Option<Self> {
        if let [] | [_] = scores {
            return scores.first().copied();
        }
        let pixels: usize = scores.iter().map(|score| score.pixels).sum();
        let mean = |of: fn(&Self) -> f64| {
            let weighted = scores.iter().map(|score| of(score) * score.pixels as f64);
            weighted.sum::<f64>() / pixels as f64
        };
        let aae = mean(|score| score.aae);
        let square = mean(|score| score.aae.powi(2) + score.aae_deviation.powi(2));
        Some(Self {
            aae,
            aae_deviation: (square - aae * aae).max(0.0).sqrt(),
            epe: mean(|score| score.epe),
            speed_error: (scores.iter().filter_map(|score| score.speed_error)).reduce(f64::max),
            pixels,
            density: mean(|score| score.density.recip()).recip(),
            outliers: mean(|score| score.outliers),
        })
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "angular error {:.2}° ± {:.2}°, end-point error {:.3} px, over {} pixels ({:.0}% of those known)",
            self.aae,
            self.aae_deviation,
            self.epe,
            self.pixels,
            100.0 * self.density
        )
    }
}
