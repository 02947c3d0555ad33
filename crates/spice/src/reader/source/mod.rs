//! Independent sources: their DC and AC values, and their waveforms as smooth pieces.

mod curves;
mod text;

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Transient;
use crate::{Result, bail};
use curves::{Exponential, Modulated};
pub(super) use text::SourceText;

#[derive(Debug, Default)]
pub(crate) struct Source {
    dc: Option<f64>,
    ac: Complex64,
    shape: Shape,
    /// How many such sources are in parallel.
    scale: f64,
}

/// In `Sin` and `Pulse`, which hold SPICE's arguments in order, a zero means the default,
/// except as a pulse's width.
#[derive(Debug, Default)]
enum Shape {
    #[default]
    Steady,
    Pwl(Pwl),
    Sin([f64; 6]),
    Pulse([f64; 8]),
    Exp(Exponential),
    Sffm(Modulated),
}

/// A waveform from some moment until its next corner: `level + slope t + Re(phasor exp(rate t))`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Piece {
    pub level: f64,
    pub slope: f64,
    pub phasor: Complex64,
    pub rate: Complex64,
    /// The time of the next corner.
    pub end: f64,
}

impl Piece {
    pub fn line(level: f64, slope: f64, end: f64) -> Self {
        let (phasor, rate) = (Complex64::ZERO, Complex64::ZERO);
        Self {
            level,
            slope,
            phasor,
            rate,
            end,
        }
    }

    pub fn oscillates(&self) -> bool {
        self.phasor != Complex64::ZERO
    }

    pub fn after(&self, elapsed: f64) -> f64 {
        let line = self.level + self.slope * elapsed;
        match self.oscillates() {
            true => line + (self.phasor * (self.rate * elapsed).exp()).re,
            false => line,
        }
    }
}

impl Source {
    /// The value at the operating point: DC if it is given, and else the waveform's at time 0.
    pub fn dc(&self) -> f64 {
        let timeless = Transient::default();
        self.dc
            .map_or_else(|| self.at_start(&timeless), |dc| dc * self.scale)
    }

    pub fn ac(&self) -> Complex64 {
        self.ac * self.scale
    }

    /// The value that a transient starts from, which is before any jump at time 0.
    pub fn at_start(&self, run: &Transient) -> f64 {
        self.piece(0.0, -f64::MIN_POSITIVE, run).after(0.0)
    }

    /// From its lowest value to its highest; none for a sine, which may grow.
    pub fn swing(&self) -> Option<f64> {
        let swing = match &self.shape {
            Shape::Steady => 0.0,
            Shape::Pulse([low, high, ..]) => high - low,
            Shape::Pwl(pwl) => {
                let levels = || pwl.points.iter().map(|point| point[1]);
                levels().reduce(f64::max)? - levels().reduce(f64::min)?
            }
            Shape::Sin(_) | Shape::Exp(_) | Shape::Sffm(_) => return None,
        };
        Some((swing * self.scale).abs())
    }

    /// A source that stays where this one starts.
    pub fn frozen(&self, run: &Transient) -> Self {
        Self {
            dc: Some(self.at_start(run)),
            scale: 1.0,
            ..Self::default()
        }
    }

    pub fn is_sine(&self) -> bool {
        matches!(self.shape, Shape::Sin(_))
    }

    /// Whether a [`Piece`] gives its waveform only at one moment.
    pub(super) fn is_curved(&self) -> bool {
        matches!(self.shape, Shape::Exp(_) | Shape::Sffm(_))
    }

    /// The value at `time`, on the side of any jump that `time + slack` is on.
    pub fn value(&self, time: f64, slack: f64, run: &Transient) -> f64 {
        self.piece(time, slack, run).after(0.0)
    }

    /// The first corner after `time + slack`, or infinity.
    pub fn next_corner(&self, time: f64, slack: f64, run: &Transient) -> f64 {
        self.piece(time, slack, run).end
    }

    /// The time of its fastest oscillation between corners, if it has any.
    pub fn shortest_period(&self, run: &Transient) -> Option<f64> {
        let frequency = match &self.shape {
            Shape::Sin([_, _, frequency, ..]) => or_default(frequency.abs(), run.stop.recip()),
            Shape::Sffm(wave) => wave.highest_frequency(),
            _ => 0.0,
        };
        (frequency > 0.0).then(|| frequency.recip())
    }

    /// Its lowest and highest level, with its DC value. A sine is taken not to grow.
    pub fn range(&self) -> [f64; 2] {
        let levels = match &self.shape {
            Shape::Steady => Vec::new(),
            Shape::Pwl(pwl) => pwl.points.iter().map(|point| point[1]).collect(),
            &Shape::Pulse([first, second, ..]) | &Shape::Exp(Exponential([first, second, ..])) => {
                vec![first, second]
            }
            Shape::Sffm(wave) => wave.levels(),
            &Shape::Sin([offset, amplitude, ..]) => {
                vec![offset - amplitude, offset + amplitude]
            }
        };
        let levels = levels.into_iter().map(|level| level * self.scale);
        levels.fold([self.dc(); 2], |[low, high], it| {
            [low.min(it), high.max(it)]
        })
    }

    /// How long the waveform takes to repeat its corners, if it does.
    pub fn period(&self, run: &Transient) -> Option<f64> {
        match &self.shape {
            // A few pulses in a long run are as few corners as long pulses would be.
            Shape::Pulse([.., period, count]) if *count > 0.0 => Some(period.max(run.stop / count)),
            Shape::Pulse([.., period, _]) => Some(or_default(*period, run.stop)),
            Shape::Pwl(pwl) => pwl.period,
            Shape::Steady | Shape::Sin(_) | Shape::Exp(_) | Shape::Sffm(_) => None,
        }
    }

    /// The piece that holds at `time + slack`, counted from `time`. The slack passes over corners
    /// that differ from `time` by rounding alone.
    pub fn piece(&self, time: f64, slack: f64, run: &Transient) -> Piece {
        let moment = |(value, corner)| Piece::line(value, 0.0, corner);
        let mut piece = match &self.shape {
            Shape::Exp(wave) => moment(wave.at(time, slack, run)),
            Shape::Sffm(wave) => moment(wave.at(time, slack)),
            Shape::Steady => Piece::line(self.dc.unwrap_or(0.0), 0.0, f64::INFINITY),
            Shape::Pwl(pwl) => pwl.piece(time, slack),
            Shape::Sin(arguments) => sine(*arguments, time, slack, run),
            Shape::Pulse(arguments) => pulse(*arguments, time, slack, run),
        };
        piece.level *= self.scale;
        piece.slope *= self.scale;
        piece.phasor *= self.scale;
        piece
    }
}

fn or_default(value: f64, default: f64) -> f64 {
    if value == 0.0 { default } else { value }
}

/// `offset + amplitude exp(-damping t) sin(2π frequency t + phase)`, with t counted from the delay.
fn sine(arguments: [f64; 6], time: f64, slack: f64, run: &Transient) -> Piece {
    let [offset, amplitude, frequency, delay, damping, phase] = arguments;
    if time + slack < delay {
        return Piece::line(offset + amplitude * phase.to_radians().sin(), 0.0, delay);
    }
    let rate = Complex64::new(-damping, TAU * or_default(frequency, run.stop.recip()));
    let at_delay = -Complex64::I * Complex64::from_polar(amplitude, phase.to_radians());
    let phasor = at_delay * (rate * (time - delay)).exp();
    Piece {
        phasor,
        rate,
        ..Piece::line(offset, 0.0, f64::INFINITY)
    }
}

fn pulse(arguments: [f64; 8], time: f64, slack: f64, run: &Transient) -> Piece {
    let [low, high, delay, rise, fall, width, period, count] = arguments;
    let [rise, fall] = [rise, fall].map(|edge| or_default(edge, run.step));
    let period = or_default(period, f64::MAX);
    let end = if count > 0.0 {
        delay + count * period
    } else {
        f64::INFINITY
    };
    if time + slack >= end {
        return Piece::line(low, 0.0, f64::INFINITY);
    }
    let start = delay + period * ((time + slack - delay) / period).floor().max(0.0);
    let top_end = start + rise + width;
    let corners = [
        [start, low],
        [start + rise, high],
        [top_end, high],
        [top_end + fall, low],
    ];
    let mut piece = segment(&corners, time, slack);
    piece.end = piece.end.min(start + period).min(end);
    piece
}

/// The straight piece of `points` at `time + slack`; level before the first and after the last.
fn segment(points: &[[f64; 2]], time: f64, slack: f64) -> Piece {
    let next = points.partition_point(|&[corner, _]| corner <= time + slack);
    let [from, level] = points[next.saturating_sub(1)];
    match points.get(next) {
        None => Piece::line(level, 0.0, f64::INFINITY),
        Some(_) if next == 0 => Piece::line(level, 0.0, from),
        Some(&[to, target]) => {
            let slope = (target - level) / (to - from);
            Piece::line(level + slope * (time - from), slope, to)
        }
    }
}

#[derive(Debug)]
struct Pwl {
    points: Vec<[f64; 2]>,
    delay: f64,
    /// How much of the end repeats for ever.
    period: Option<f64>,
}

impl Pwl {
    fn new(values: &[f64]) -> Result<Self> {
        let (points, []) = values.as_chunks::<2>() else {
            bail!("PWL takes pairs of a time and a value, and one is incomplete");
        };
        if let Some(pair) = points.windows(2).find(|pair| pair[1][0] < pair[0][0]) {
            let (earlier, later) = (pair[0][0], pair[1][0]);
            bail!("PWL times must rise, but {later:e} follows {earlier:e}");
        }
        Ok(Self {
            points: points.into(),
            delay: 0.0,
            period: None,
        })
    }

    fn last_time(&self) -> f64 {
        self.points[self.points.len() - 1][0]
    }

    fn set_timing(&mut self, repeat: Option<f64>, delay: Option<f64>) -> Result<()> {
        self.delay = delay.unwrap_or(0.0);
        // ngspice takes r=-1 for no repetition.
        if let Some(from) = repeat.filter(|&from| from != -1.0) {
            if !(self.points[0][0]..self.last_time()).contains(&from) {
                bail!("r= must be one of the PWL's times, before the last");
            }
            self.period = Some(self.last_time() - from);
        }
        Ok(())
    }

    fn piece(&self, time: f64, slack: f64) -> Piece {
        let beyond = time + slack - self.delay - self.last_time();
        let repeats = |period: f64| period * ((beyond / period).floor() + 1.0).max(0.0);
        let shift = self.delay + self.period.map_or(0.0, repeats);
        let mut piece = segment(&self.points, time - shift, slack);
        piece.end += shift;
        piece
    }
}
