//! The statistics of a sample.

/// The arithmetic mean; NaN of no values.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let add = |(sum, count): (f64, f64), value| (sum + value, count + 1.0);
    let (sum, count) = values.into_iter().fold((0.0, 0.0), add);
    sum / count
}

/// The sample standard deviation; 0 for one value.
pub fn deviation(values: &[f64]) -> f64 {
    let mean = mean(values.iter().copied());
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (squares / (values.len().max(2) - 1) as f64).sqrt()
}

/// The nearest-rank quantile: the least of `values` that at least `fraction` of them do not exceed.
/// There must be at least one.
pub fn quantile(values: &[f64], fraction: f64) -> f64 {
    let rank = (fraction * values.len() as f64 - 1e-9).ceil() as usize;
    let mut values = values.to_vec();
    let index = rank.clamp(1, values.len()) - 1;
    *values.select_nth_unstable_by(index, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quantile_is_one_of_the_values() {
        let values: Vec<f64> = (1..=20).rev().map(f64::from).collect();
        let found = [0.0, 0.5, 0.95, 0.96, 1.0].map(|fraction| quantile(&values, fraction));
        assert_eq!(found, [1.0, 10.0, 19.0, 20.0, 20.0]);
    }
}
