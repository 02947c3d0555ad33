//! Looks for a fixed pattern: fine detail that stays where it is while the scene behind it moves.

use std::array::from_fn;

use crate::Plane;
use crate::sensor::kernels::resample::patch;
use crate::sensor::kernels::simd::vectorised;

/// The side of the squares that are examined, and the most of them along each axis.
const SIDE: usize = 32;
const MOST_SQUARES: usize = 4;
/// The side of the cells whose means show how a square moves, and their number along it.
const CELL: usize = 4;
const CELLS: usize = SIDE / CELL;
/// A square moves if its cells' mean squared change is so many times what its noise would give,
/// and this fraction of their variance.
const ABOVE_NOISE: f32 = 2.5;
const LEAST_CHANGE: f32 = 0.01;
/// A scene's own finest detail changes by about 5 d² of its variance when it moves by d pixels. A
/// pattern's changes by less than this times d², and by less than the second in any case.
const MOST_CHANGE: [f32; 2] = [3.0, 4.0];
/// The weakest pattern that counts, over the local brightness.
const WEAKEST: f32 = 0.005;
/// How many standard deviations of chance the correlation between squares' lines must be.
const SIGNIFICANT: f32 = 3.2;
/// The least ratio of two estimates of a white pattern's variance, from finer and coarser detail.
const WHITE: f32 = 0.55;
/// The sum of squares of white noise after [`bend`], over that after [`finer`].
const FINER: f32 = (6 * (SIDE - 2)) as f32 / (70 * (SIDE - 4)) as f32;

type Line = [f32; SIDE];
type Square = [Line; SIDE];

/// The fraction of two frames in which the scene moves and a pattern does not. `unit` gives, from
/// a square's mean, the response to a change of the light by its own size.
pub(super) fn extent(frames: [&Plane; 2], unit: impl Fn(f32) -> f32) -> f32 {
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
    let by_column = by_line(squares, columns, |index| index % columns, |it| &it.columns);
    let by_row = by_line(squares, rows, |index| index / columns, |it| &it.rows);
    let has_pattern = |&(index, square): &(usize, &Detail)| {
        let variance = square.by_pixel.max(by_column[index]).max(by_row[index]);
        square.moves && variance > (WEAKEST * unit(square.brightness)).powi(2)
    };
    squares.iter().enumerate().filter(has_pattern).count() as f32 / squares.len().max(1) as f32
}

/// For each square, the variance of what its `lines` share with those of the other squares in its
/// group, a frame before. All are 0 unless that is white and is no chance: a scene's own lines
/// seldom run through several squares, and a grating's are not white.
fn by_line(
    squares: &[Detail],
    groups: usize,
    group: impl Fn(usize) -> usize,
    lines: impl Fn(&Detail) -> &[Line; 2],
) -> [f32; MOST_SQUARES * MOST_SQUARES] {
    let dot = |a: &Line, b: &Line| sum(&from_fn(|x| a[x] * b[x]));
    let mut variances = [0.0; MOST_SQUARES * MOST_SQUARES];
    let (mut correlation, mut finest) = (0.0, 0.0);
    let share = 1.0 / (squares.len() / groups.max(1)).saturating_sub(1).max(1) as f32;
    for (index, square) in squares.iter().enumerate() {
        let (own, mut others) = (&lines(square)[1], [0.0; SIDE]);
        for other in (0..squares.len()).filter(|&it| it != index && group(it) == group(index)) {
            others = from_fn(|x| others[x] + share * lines(&squares[other])[0][x]);
        }
        let shared = dot(own, &others);
        variances[index] = shared / (6 * (SIDE - 2)) as f32;
        // Each square has one voice, however strong its scene's own lines are.
        let power = (dot(own, own) * dot(&others, &others)).sqrt() + f32::MIN_POSITIVE;
        correlation += shared / power;
        finest += FINER * dot(&finer(own), &finer(&others)) / power;
    }
    // About half of a bent line's values are independent, and each pair of squares counts twice.
    let chance = (4.0 * squares.len() as f32 / (SIDE - 2) as f32).sqrt();
    let is_pattern = correlation > SIGNIFICANT * chance && finest > WHITE * correlation;
    variances.map(|it| if is_pattern { it } else { 0.0 })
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
    fn of(frames: [&Plane; 2], corner: [usize; 2]) -> Self {
        let pair: [Square; 2] = frames.map(|frame| patch(frame, corner.map(|it| it as isize)));
        vectorised(
            #[inline(always)]
            || {
                let [still, finer, noise] = finest(&pair);
                let strips = [strips(&pair[0]), strips(&pair[1])];
                let [before, now] = [cells(&strips[0]), cells(&strips[1])];
                let brightness = mean(now.iter().copied());
                let variance = mean(now.iter().map(|it| (it - brightness).powi(2)));
                let drift = brightness - mean(before.iter().copied());
                let change = mean(now.iter().zip(before).map(|(a, b)| (a - b - drift).powi(2)));
                let by_chance = noise / (CELL * CELL) as f32;
                let squared_motion = change / squared_gradient(&now);
                let is_still =
                    noise < still * (MOST_CHANGE[0] * squared_motion).min(MOST_CHANGE[1]);
                Self {
                    by_pixel: if is_still && finer > WHITE * still {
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

/// Its mean, for each pixel.
#[inline(always)]
fn squared_gradient(cells: &[f32; CELLS * CELLS]) -> f32 {
    let squared = |index: usize| {
        let at = index + index / (CELLS - 1);
        (cells[at + 1] - cells[at]).powi(2) + (cells[at + CELLS] - cells[at]).powi(2)
    };
    mean((0..(CELLS - 1).pow(2)).map(squared)) / (CELL * CELL) as f32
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
fn strips(square: &Square) -> [Line; CELLS] {
    let mut strips = [[0.0; SIDE]; CELLS];
    for (y, row) in square.iter().enumerate() {
        for (sum, value) in strips[y / CELL].iter_mut().zip(row) {
            *sum += value / CELL as f32;
        }
    }
    strips
}

#[inline(always)]
fn cells(strips: &[Line; CELLS]) -> [f32; CELLS * CELLS] {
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

/// A bent line, bent again.
#[inline(always)]
fn finer(line: &Line) -> Line {
    let mut bent = bend(line);
    (bent[1], bent[SIDE - 2]) = (0.0, 0.0);
    bent
}

/// The variances of the white noise that two frames share, by [`bend`] and by [`finer`], and of that
/// in their difference.
#[inline(always)]
fn finest([before, now]: &[Square; 2]) -> [f32; 3] {
    let [mut shared, mut finest, mut noise] = [[0.0; SIDE]; 3];
    for y in 1..SIDE - 1 {
        let down = |it: &Square| from_fn(|x| it[y - 1][x] + it[y + 1][x] - 2.0 * it[y][x]);
        let [a, b] = [bend(&down(before)), bend(&down(now))];
        let [finer_a, finer_b] = [finer(&a), finer(&b)];
        for x in 0..SIDE {
            finest[x] += FINER * finer_a[x] * finer_b[x];
            shared[x] += a[x] * b[x];
            noise[x] += (a[x] - b[x]).powi(2);
        }
    }
    [shared, finest, noise].map(|it| sum(&it) / (36 * (SIDE - 2).pow(2)) as f32)
}
