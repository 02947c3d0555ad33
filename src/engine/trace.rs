//! A curve of any length in bounded memory.

type Point = (f64, f64);

/// A finished curve has at most five points in each of this many strips, which are under a pixel wide.
const STRIPS: usize = 1024;
/// A curve is thinned whenever it reaches this many points.
const MOST_POINTS: usize = 16 * STRIPS;

/// Points along a scale that runs one way. A value that is not finite is a gap.
#[derive(Debug, Clone)]
pub(super) struct Trace {
    points: Vec<Point>,
    is_log: bool,
}

impl Trace {
    pub fn new(is_log: bool) -> Self {
        let points = Vec::new();
        Self { points, is_log }
    }

    pub fn push(&mut self, point: Point) {
        self.points.push(point);
        if self.points.len() >= MOST_POINTS {
            self.thin();
        }
    }

    pub fn finish(&mut self) {
        if self.points.len() > 4 * STRIPS {
            self.thin();
        }
        self.points.shrink_to_fit();
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// Keeps each strip's first, lowest, highest and last point, which draw as all of them would,
    /// and one of its gaps. Strips are of equal width, since a simulator's steps are not.
    fn thin(&mut self) {
        let place = |point: &Point| if self.is_log { point.0.ln() } else { point.0 };
        let mut places = self.points.iter().map(place).filter(|it| it.is_finite());
        let first = places.next().unwrap_or_default();
        let width = (places.next_back().unwrap_or(first) - first) / STRIPS as f64;
        let strip = |point: &Point| ((place(point) - first) / width) as usize;
        let mut kept = Vec::with_capacity(MOST_POINTS);
        for points in self.points.chunk_by(|a, b| strip(a) == strip(b)) {
            let finite = || (0..points.len()).filter(|&at| points[at].1.is_finite());
            let by_value = |&a: &usize, &b: &usize| points[a].1.total_cmp(&points[b].1);
            let mut chosen = vec![0, points.len() - 1];
            chosen.extend(finite().min_by(by_value));
            chosen.extend(finite().max_by(by_value));
            chosen.extend(points.iter().position(|point| !point.1.is_finite()));
            chosen.sort_unstable();
            chosen.dedup();
            kept.extend(chosen.into_iter().map(|at| points[at]));
        }
        self.points = kept;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn millions_of_points_stay_few_and_keep_their_spikes() {
        let spikes = [(1234.0, 9.0), (2_000_001.0, -7.0)];
        let mut trace = Trace::new(false);
        for at in (0..3_000_000).map(f64::from) {
            let spike = spikes.iter().find(|spike| spike.0 == at);
            trace.push(spike.copied().unwrap_or((at, at.sin())));
            assert!(trace.points.capacity() <= MOST_POINTS);
        }
        trace.finish();
        assert!(spikes.iter().all(|spike| trace.points().contains(spike)));
        assert!(trace.points().is_sorted_by_key(|point| point.0));
    }

    #[test]
    fn a_burst_of_short_steps_does_not_cost_the_long_ones() {
        let mut trace = Trace::new(false);
        let slow = (0..100).map(f64::from).map(|at| (at, at.sin()));
        slow.clone().for_each(|point| trace.push(point));
        (0..500_000).for_each(|at| trace.push((100.0 + 1e-6 * f64::from(at), 0.0)));
        trace.finish();
        assert_eq!(trace.points()[..100], Vec::from_iter(slow));
    }
}
