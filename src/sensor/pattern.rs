//! Finds a camera's fixed pattern in the frames, and cancels it.
//!
//! A pattern is detail that stays where it is while the scene behind it moves. Taking a running mean
//! from each frame removes it and keeps every velocity. That adds noise and leaves a trail behind
//! each outline, so it is done only while a pattern is seen.

use std::array::from_fn;

use super::kernels::pixelwise;
use super::kernels::simd::vectorised;
use crate::Plane;

/// The fraction of the way that the running mean moves to each new frame.
const STEP: f32 = 0.6;
/// The fraction of the mean that is taken from a frame. The rest lets a still part be seen as still.
const TAKEN: f32 = 0.92;
/// The side of the squares that are examined, and the most of them along each axis.
const SIDE: usize = 32;
const MOST_SQUARES: usize = 4;
/// The side of the cells whose sums show whether a square moves.
const CELL: usize = 4;
/// A square moves if its cells' mean squared change is so many times what its noise would give,
/// and this fraction of their variance.
const ABOVE_NOISE: f32 = 2.5;
const LEAST_CHANGE: f32 = 0.01;
/// Fine detail that two frames share is the scene's own if it is under this fraction of what differs.
const LEAST_SHARED: f32 = 0.25;
/// The weakest pattern that counts, over the local brightness: by pixel, and by column or row.
const WEAKEST: [f32; 2] = [0.005, 0.009];
/// One that is being cancelled still counts at this fraction of that.
const LENIENCE: f32 = 0.7;
/// The fractions of the squares that must move behind a pattern to start cancelling, and to go on.
const VOTES: [f32; 2] = [0.45, 0.25];

type Line = [f32; SIDE];
type Square = [Line; SIDE];

pub(super) struct Canceller {
    /// The running mean of the frames. While nothing is cancelled, just the last frame but one.
    mean: Plane,
    /// How many frames have come since the first, or since the light jumped.
    steady: usize,
    /// The response to a small change in the light, as a fraction of it; none if that is linear.
    slope: Option<f32>,
    is_on: bool,
    /// The last two frames, with the pattern cancelled.
    cancelled: [Plane; 2],
}

impl Canceller {
    pub fn new((width, height): (usize, usize), slope: Option<f32>) -> Self {
        Self {
            mean: Plane::new(width, height),
            steady: 0,
            slope,
            is_on: false,
            cancelled: Default::default(),
        }
    }

    /// The last two frames with the pattern cancelled, while there is one.
    pub fn frames(&self) -> Option<&[Plane; 2]> {
        self.is_on.then_some(&self.cancelled)
    }

    /// Takes the last two frames, and says whether it has just started or stopped cancelling.
    pub fn advance(&mut self, [previous, newest]: &[Plane; 2], has_jumped: bool) -> bool {
        self.steady = if has_jumped { 0 } else { self.steady + 1 };
        let was_on = self.is_on;
        let votes = || self.votes([previous, newest], was_on);
        self.is_on = self.steady >= 2 && votes() >= VOTES[usize::from(was_on)];
        if !self.is_on {
            pixelwise::copy(previous, &mut self.mean);
            return was_on;
        }
        if !was_on {
            self.cancel(previous);
        }
        self.cancel(newest);
        !was_on
    }

    fn cancel(&mut self, frame: &Plane) {
        self.cancelled.swap(0, 1);
        self.cancelled[1].reshape(frame.width(), frame.height());
        pixelwise::update(
            [frame],
            [&mut self.cancelled[1], &mut self.mean],
            #[inline(always)]
            |[now], [_, mean]| [now - TAKEN * mean, mean + STEP * (now - mean)],
        );
    }

    /// The fraction of the squares in which the scene moves and a pattern does not.
    fn votes(&self, frames: [&Plane; 2], is_lenient: bool) -> f32 {
        let (width, height) = frames[0].size();
        let [columns, rows] = [width, height].map(|it| (it / SIDE).min(MOST_SQUARES));
        let place = |index, count, length: usize| (length * (2 * index + 1) / count - SIDE) / 2;
        let mut squares = [Detail::default(); MOST_SQUARES * MOST_SQUARES];
        for (index, square) in squares[..columns * rows].iter_mut().enumerate() {
            let (column, row) = (index % columns, index / columns);
            let corner = [place(column, columns, width), place(row, rows, height)];
            *square = Detail::of(frames, corner);
        }
        let squares = &squares[..columns * rows];
        let votes = |&(index, square): &(usize, &Detail)| {
            // A scene's own lines seldom run through several squares, as a camera's do.
            let (column, row) = (index % columns, index / columns);
            let others = || squares.iter().enumerate().filter(|(at, _)| *at != index);
            let above = others().filter(|(at, _)| at % columns == column);
            let beside = others().filter(|(at, _)| at / columns == row);
            let by_line = shared(&square.columns[1], above.map(|it| &it.1.columns[0]))
                .max(shared(&square.rows[1], beside.map(|it| &it.1.rows[0])));
            let unit =
                self.slope.unwrap_or(square.brightness) * if is_lenient { LENIENCE } else { 1.0 };
            let least = WEAKEST.map(|it| (it * unit).powi(2));
            square.moves && (square.by_pixel > least[0] || by_line > least[1])
        };
        squares.iter().enumerate().filter(votes).count() as f32 / squares.len().max(1) as f32
    }
}

/// What one square of two frames shows.
#[derive(Clone, Copy, Default)]
struct Detail {
    /// The variance of a pattern that differs from pixel to pixel.
    by_pixel: f32,
    /// In each frame, the [`bend`] of its columns' means and of its rows'.
    columns: [Line; 2],
    rows: [Line; 2],
    moves: bool,
    brightness: f32,
}

impl Detail {
    fn of(frames: [&Plane; 2], [x, y]: [usize; 2]) -> Self {
        let pair: [Square; 2] = frames.map(|frame| {
            from_fn(|at| {
                *frame.row(y + at)[x..]
                    .first_chunk()
                    .expect("a square inside")
            })
        });
        vectorised(
            #[inline(always)]
            || {
                let [still, noise] = finest(&pair);
                let strips = [strips(&pair[0]), strips(&pair[1])];
                let [before, now] = [cells(&strips[0]), cells(&strips[1])];
                let brightness = mean(now.iter().copied());
                let variance = mean(now.iter().map(|it| (it - brightness).powi(2)));
                let drift = brightness - mean(before.iter().copied());
                let change = mean(now.iter().zip(before).map(|(a, b)| (a - b - drift).powi(2)));
                let by_chance = noise / (CELL * CELL) as f32;
                Self {
                    by_pixel: if still > LEAST_SHARED * noise {
                        still
                    } else {
                        0.0
                    },
                    columns: strips.map(|it| bend(&from_fn(|x| mean(it.iter().map(|row| row[x]))))),
                    rows: pair.map(|it| bend(&from_fn(|y| sum(&it[y]) / SIDE as f32))),
                    moves: change > ABOVE_NOISE * by_chance && change > LEAST_CHANGE * variance,
                    brightness,
                }
            },
        )
    }
}

#[inline(always)]
fn mean(values: impl ExactSizeIterator<Item = f32>) -> f32 {
    let count = values.len() as f32;
    values.sum::<f32>() / count
}

/// By halves, which vectorises.
#[inline(always)]
fn sum(row: &Line) -> f32 {
    let quarter: [f32; 8] = from_fn(|x| (row[x] + row[x + 8]) + (row[x + 16] + row[x + 24]));
    quarter.iter().sum()
}

/// The means of each [`CELL`] rows.
#[inline(always)]
fn strips(square: &Square) -> [Line; SIDE / CELL] {
    let mut strips = [[0.0; SIDE]; SIDE / CELL];
    for (y, row) in square.iter().enumerate() {
        for (sum, value) in strips[y / CELL].iter_mut().zip(row) {
            *sum += value / CELL as f32;
        }
    }
    strips
}

#[inline(always)]
fn cells(strips: &[Line; SIDE / CELL]) -> [f32; (SIDE / CELL).pow(2)] {
    from_fn(|at| mean(strips.as_flattened()[CELL * at..][..CELL].iter().copied()))
}

/// A second difference, which passes a pattern's finest detail and little of a scene's. It
/// multiplies the variance of white noise by 6. The ends are 0.
#[inline(always)]
fn bend(line: &Line) -> Line {
    let mut bent = [0.0; SIDE];
    for x in 1..SIDE - 1 {
        bent[x] = line[x - 1] + line[x + 1] - 2.0 * line[x];
    }
    bent
}

/// The variances of the white noise that two frames share, and of that in their difference.
#[inline(always)]
fn finest([before, now]: &[Square; 2]) -> [f32; 2] {
    let (mut shared, mut noise) = ([0.0; SIDE], [0.0; SIDE]);
    for y in 1..SIDE - 1 {
        let down = |it: &Square| from_fn(|x| it[y - 1][x] + it[y + 1][x] - 2.0 * it[y][x]);
        let [a, b] = [bend(&down(before)), bend(&down(now))];
        for x in 0..SIDE {
            shared[x] += a[x] * b[x];
            noise[x] += (a[x] - b[x]).powi(2);
        }
    }
    [shared, noise].map(|it| sum(&it) / (36 * (SIDE - 2).pow(2)) as f32)
}

/// The variance of the white noise that a bent line shares with others; 0 if there are none.
fn shared<'a>(line: &Line, others: impl Iterator<Item = &'a Line>) -> f32 {
    let products = others.map(|other| sum(&from_fn(|x| line[x] * other[x])));
    let (total, count) = products.fold((0.0, 0), |(total, count), it| (total + it, count + 1));
    total / (6 * (SIDE - 2) * count.max(1)) as f32
}
