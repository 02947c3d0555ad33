//! Independent sources: their DC and AC values, and their waveforms as smooth pieces.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Transient;
use super::curves::{Exponential, Modulated};
use super::expression::{Symbols, Value};
use super::scope::Scope;
use super::unsupported;
use super::words::Words;
use crate::{Result, bail};

/// The words that begin a part of a source's statement, and how many values each may take.
const CLAUSES: [(&str, Clause, usize, usize); 10] = [
    ("dc", Clause::Dc, 0, 1),
    ("ac", Clause::Ac, 0, 2),
    ("pwl", Clause::Pwl, 2, usize::MAX),
    ("sin", Clause::Sin, 2, 6),
    ("sine", Clause::Sin, 2, 6),
    ("pulse", Clause::Pulse, 2, 8),
    ("exp", Clause::Exp, 2, 6),
    ("sffm", Clause::Sffm, 5, 8),
    ("r", Clause::Repeat, 1, 1),
    ("td", Clause::Delay, 1, 1),
];
const OTHER_WAVEFORMS: [&str; 6] = [
    "am", "trnoise", "trrandom", "distof1", "distof2", "external",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Clause {
    Dc,
    Ac,
    Pwl,
    Sin,
    Pulse,
    Exp,
    Sffm,
    Repeat,
    Delay,
}

/// A source as written, before its parameters have values.
#[derive(Debug)]
pub(super) struct SourceText(Vec<(Clause, Vec<Value>)>);

impl SourceText {
    pub fn parse<'a>(mut words: Words<'a>, symbols: &mut Symbols<'a>) -> Result<Self> {
        let mut clauses = Vec::new();
        let mut values = Vec::new();
        let mut current = None;
        loop {
            let word = words.next();
            let keyword = word.filter(|word| word.as_bytes()[0].is_ascii_alphabetic());
            if let Some(other) = keyword.filter(|word| OTHER_WAVEFORMS.contains(word)) {
                return Err(unsupported(format!(
                    "the waveform `{}`",
                    other.to_uppercase()
                )));
            }
            let assigns = keyword.is_some() && words.skip_word("=");
            let is_named = |&&(name, clause, ..): &&(&str, Clause, usize, usize)| {
                let needs_sign = matches!(clause, Clause::Repeat | Clause::Delay);
                keyword == Some(name) && (assigns || !needs_sign)
            };
            let next = keyword.and_then(|_| CLAUSES.iter().find(is_named));
            if let (Some(word), None) = (word, next) {
                if assigns {
                    return Err(unsupported(format!("the option `{word:.40}=` of a source")));
                }
                values.push(Value::parse(word, symbols)?);
                current.get_or_insert(&CLAUSES[0]);
                continue;
            }
            if let Some(&(name, clause, least, most)) = current {
                let (name, count) = (name.to_uppercase(), values.len());
                if count < least || count > most {
                    let bound = if count < least {
                        ("least", least)
                    } else {
                        ("most", most)
                    };
                    bail!(
                        "{name} takes at {} {} values, not {count}",
                        bound.0,
                        bound.1
                    );
                }
                if clauses.iter().any(|(earlier, _)| *earlier == clause) {
                    bail!("{name} is given twice");
                }
                clauses.push((clause, std::mem::take(&mut values)));
            }
            current = next;
            if word.is_none() {
                return Ok(Self(clauses));
            }
        }
    }

    pub fn size(&self) -> usize {
        self.0
            .iter()
            .flat_map(|(_, values)| values)
            .map(Value::size)
            .sum()
    }

    pub fn evaluate(&self, scope: &Scope<'_>, scale: f64) -> Result<Source> {
        let mut source = Source {
            scale,
            ..Source::default()
        };
        let (mut repeat, mut delay) = (None, None);
        for (clause, values) in &self.0 {
            let values = scope.evaluate_all(values)?;
            let or = |index: usize, default: f64| values.get(index).copied().unwrap_or(default);
            match clause {
                Clause::Dc => source.dc = values.first().copied(),
                Clause::Ac => {
                    source.ac = Complex64::from_polar(or(0, 1.0), or(1, 0.0).to_radians())
                }
                Clause::Repeat => repeat = Some(values[0]),
                Clause::Delay => delay = Some(values[0]),
                _ if !matches!(source.shape, Shape::Steady) => {
                    bail!("a source may have only one waveform");
                }
                Clause::Sin => source.shape = Shape::Sin(std::array::from_fn(|at| or(at, 0.0))),
                Clause::Pulse if values.iter().take(7).skip(3).any(|&time| time < 0.0) => {
                    bail!("a PULSE's edges, width and period cannot be negative");
                }
                Clause::Pulse => {
                    let mut arguments = std::array::from_fn(|at| or(at, 0.0));
                    // With no width, or with zeros for both it and the period, it is a step.
                    if matches!(values.get(5..), None | Some([] | [0.0, 0.0, ..])) {
                        arguments[5] = f64::INFINITY;
                    }
                    source.shape = Shape::Pulse(arguments);
                }
                Clause::Exp if values[2..].iter().any(|&time| time < 0.0) => {
                    bail!("an EXP's times cannot be negative");
                }
                Clause::Exp => {
                    source.shape = Shape::Exp(Exponential(std::array::from_fn(|at| or(at, 0.0))));
                }
                Clause::Sffm => {
                    source.shape =
                        Shape::Sffm(Modulated::new(std::array::from_fn(|at| or(at, 0.0))));
                }
                Clause::Pwl => source.shape = Shape::Pwl(Pwl::new(&values)?),
            }
        }
        match &mut source.shape {
            Shape::Pwl(pwl) => pwl.set_timing(repeat, delay)?,
            _ if repeat.or(delay).is_some() => {
                bail!("r= and td= belong to PWL");
            }
            _ => {}
        }
        Ok(source)
    }
}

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
            &Shape::Sin([offset, amplitude, ..])
            | &Shape::Sffm(Modulated {
                offset, amplitude, ..
            }) => {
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

pub(super) fn or_default(value: f64, default: f64) -> f64 {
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
