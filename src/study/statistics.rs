//! The statistics of a sample of chips.

use kinetina_base::statistics::{deviation, mean, quantile};
use serde::Serialize;
use statrs::distribution::{Beta, ContinuousCDF};

/// The confidence of a yield's interval.
pub(super) const CONFIDENCE: f64 = 0.95;

/// Clopper and Pearson's exact interval for the fraction that passes:
/// from B(α/2; k, n - k + 1) to B(1 - α/2; k + 1, n - k), where B is the beta quantile.
pub(super) fn interval(passed: usize, chips: usize) -> [f64; 2] {
    let lower = |passed: usize| {
        let beta = Beta::new(passed as f64, (chips - passed + 1) as f64);
        beta.map_or(0.0, |beta| beta.inverse_cdf((1.0 - CONFIDENCE) / 2.0))
    };
    [lower(passed), 1.0 - lower(chips - passed)]
}

/// How an error is spread over the stable chips.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Distribution {
    /// The best chip's.
    pub min: f64,
    /// What half of the chips stay within.
    pub median: f64,
    /// What 95% of the chips stay within.
    pub p95: f64,
    /// The worst chip's.
    pub max: f64,
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub deviation: f64,
}

impl Distribution {
    pub(super) fn of(values: &[f64]) -> Option<Self> {
        (!values.is_empty()).then(|| Self {
            min: quantile(values, 0.0),
            median: quantile(values, 0.5),
            p95: quantile(values, 0.95),
            max: quantile(values, 1.0),
            mean: mean(values.iter().copied()),
            deviation: deviation(values),
        })
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, DiscreteCDF};

    use super::*;

    #[test]
    fn each_end_of_the_interval_leaves_its_tail_of_the_binomial() {
        for (passed, chips) in [(95, 100), (1, 2), (3, 1000), (999_990, 1_000_000)] {
            let [low, high] = interval(passed, chips);
            let up_to = |fraction, most| Binomial::new(fraction, chips as u64).unwrap().cdf(most);
            assert!(
                (1.0 - up_to(low, passed as u64 - 1) - 0.025).abs() < 1e-4,
                "{passed}"
            );
            assert!(
                (up_to(high, passed as u64) - 0.025).abs() < 1e-4,
                "{passed}"
            );
        }
        let [low, high] = interval(100, 100);
        assert!((low - 0.025_f64.powf(0.01)).abs() < 1e-6 && high == 1.0);
        assert_eq!(interval(0, 100), [0.0, 1.0 - low]);
    }
}
