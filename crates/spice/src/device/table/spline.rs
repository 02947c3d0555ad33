//! Quadratic B-splines on uneven knots, which go on as lines beyond their ends.
//!
//! An axis of `n` cells has `n + 2` coefficients. They are fitted to values at its two ends and at
//! the middle of each cell.

#[derive(Debug, Clone)]
pub(super) struct Axis {
    first: f64,
    quanta_per_volt: f64,
    /// The cell of each quantum, so that none is searched for.
    lookup: Vec<u16>,
    last_quantum: f64,
    cells: Vec<Cell>,
}

#[derive(Debug, Clone, Copy)]
struct Cell {
    start: f64,
    width: f64,
    /// Of the parabolas that weigh the first and the last of the cell's three coefficients.
    curvatures: [f64; 2],
}

/// A place on an axis.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    /// Also the index of the first of its three coefficients.
    pub cell: usize,
    /// Of the first and the last coefficient's excess over the middle one.
    pub weights: [f64; 2],
    pub slopes: [f64; 2],
}

impl Place {
    /// The value and the slope of the curve with these coefficients.
    #[inline(always)]
    pub fn on(&self, curve: &[f64]) -> (f64, f64) {
        let near = &curve[self.cell..][..3];
        let (before, after) = (near[0] - near[1], near[2] - near[1]);
        (
            near[1] + self.weights[0] * before + self.weights[1] * after,
            self.slopes[0] * before + self.slopes[1] * after,
        )
    }
}

impl Axis {
    /// From `first` to `last` or a little beyond, with a knot at 0. A cell is about as wide as
    /// `spacing` asks at its end nearer to 0, and a whole number of `quantum`s.
    pub fn new([first, last]: [f64; 2], quantum: f64, spacing: impl Fn(f64) -> f64) -> Self {
        let outwards = |end: f64| {
            let mut knots = Vec::new();
            let mut knot = 0.0_f64;
            while (knot + 0.5) * quantum < end.abs() {
                knot += (spacing(knot.copysign(end) * quantum) / quantum)
                    .round()
                    .max(1.0);
                knots.push(knot.copysign(end));
            }
            knots
        };
        let below = outwards(first).into_iter().rev();
        let knots: Vec<f64> = below.chain([0.0]).chain(outwards(last)).collect();
        let quanta: Vec<f64> = knots.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let width = |cell: usize| quanta.get(cell).map_or(0.0, |count| count * quantum);
        let cell = |index: usize| Cell {
            start: knots[index] * quantum,
            width: width(index),
            curvatures: [index.wrapping_sub(1), index + 1]
                .map(|neighbour| (width(index) * (width(index) + width(neighbour))).recip()),
        };
        let runs = (0..)
            .zip(&quanta)
            .map(|(cell, &count)| std::iter::repeat_n(cell, count as usize));
        let lookup: Vec<u16> = runs.flatten().collect();
        Self {
            first: knots[0] * quantum,
            quanta_per_volt: quantum.recip(),
            last_quantum: (lookup.len() - 1) as f64,
            lookup,
            cells: (0..quanta.len()).map(cell).collect(),
        }
    }

    /// How many coefficients, and sites, it has.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.cells.len() + 2
    }

    /// Where the values to fit are taken.
    pub fn sites(&self) -> Vec<f64> {
        let middles = self.cells.iter().map(|cell| cell.start + 0.5 * cell.width);
        let end = self.cells.last().map(|cell| cell.start + cell.width);
        [self.first].into_iter().chain(middles).chain(end).collect()
    }

    #[inline(always)]
    pub fn place(&self, at: f64) -> Place {
        let quantum = within(
            (at - self.first) * self.quanta_per_volt,
            0.0,
            self.last_quantum,
        );
        let index = usize::from(self.lookup[quantum as u32 as usize]);
        let cell = &self.cells[index];
        let offset = at - cell.start;
        let inside = within(offset, 0.0, cell.width);
        let (left, beyond) = (cell.width - inside, offset - inside);
        let halves = [-left * cell.curvatures[0], inside * cell.curvatures[1]];
        Place {
            cell: index,
            weights: [
                halves[0] * (2.0 * beyond - left),
                halves[1] * (2.0 * beyond + inside),
            ],
            slopes: [2.0 * halves[0], 2.0 * halves[1]],
        }
    }

    /// Turns values at the sites into coefficients, along one axis of an array in which
    /// neighbours on that axis are `stride` apart.
    pub fn fit(&self, values: &mut [f64], stride: usize) {
        let rows: Vec<[f64; 2]> = self.sites()[1..=self.cells.len()]
            .iter()
            .map(|&site| self.place(site).weights)
            .collect();
        // The system is tridiagonal, and its first and last rows are the identity's.
        for block in values.chunks_exact_mut(self.len() * stride) {
            let mut uppers = vec![0.0];
            for (row, &[lower, upper]) in rows.iter().enumerate() {
                let scale = (1.0 - lower - upper - lower * uppers[row]).recip();
                uppers.push(upper * scale);
                let (done, next) = block[row * stride..].split_at_mut(stride);
                for (value, before) in next.iter_mut().zip(done) {
                    *value = (*value - lower * *before) * scale;
                }
            }
            for (row, upper) in uppers.iter().enumerate().rev() {
                let (next, done) = block[row * stride..].split_at_mut(stride);
                for (value, after) in next.iter_mut().zip(done) {
                    *value -= upper * *after;
                }
            }
        }
    }

    /// The coefficients of the curve through `values`.
    pub fn curve(&self, mut values: Vec<f64>) -> Vec<f64> {
        self.fit(&mut values, 1);
        values
    }
}

/// As `clamp`, in two instructions. NaN gives `least`.
#[inline(always)]
pub(super) fn within(value: f64, least: f64, most: f64) -> f64 {
    let value = if value > least { value } else { least };
    if value < most { value } else { most }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uneven() -> Axis {
        Axis::new([-1.0, 2.0], 0.01, |at| 0.02 + 0.1 * at.abs())
    }

    #[test]
    fn a_parabola_is_reproduced_and_goes_on_as_its_tangents() {
        let (axis, parabola) = (uneven(), |x: f64| 3.0 * x * x - x + 2.0);
        let sites = axis.sites();
        let curve = axis.curve(sites.iter().copied().map(parabola).collect());
        for step in -300..400 {
            let at = 0.0137 * f64::from(step);
            let inside = at.clamp(sites[0], sites[sites.len() - 1]);
            let tangent = 6.0 * inside - 1.0;
            let (value, slope) = axis.place(at).on(&curve);
            assert!(
                (value - parabola(inside) - tangent * (at - inside)).abs() < 1e-11,
                "at {at}"
            );
            assert!((slope - tangent).abs() < 1e-11, "at {at}");
        }
    }

    #[test]
    fn interleaved_curves_are_fitted_apart() {
        let axis = uneven();
        let mut values: Vec<f64> = axis
            .sites()
            .iter()
            .flat_map(|x| [x.sin(), x.cos()])
            .collect();
        axis.fit(&mut values, 2);
        let cosine: Vec<f64> = values.into_iter().skip(1).step_by(2).collect();
        for at in (-100..200).map(|step| 0.00997 * f64::from(step)) {
            let (value, slope) = axis.place(at).on(&cosine);
            assert!(
                (value - at.cos()).abs() < 1e-4 && (slope + at.sin()).abs() < 4e-3,
                "at {at}"
            );
        }
    }
}
