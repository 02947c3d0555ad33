//! Independent sources.

use std::fmt;

use super::Number;
use super::writer::Value;
use crate::expression::Expr;

/// What an independent source gives.
#[derive(Debug, Clone, PartialEq)]
#[expect(missing_docs, reason = "the fields are SPICE's own terms")]
pub enum Source {
    Dc(Expr),
    Ac {
        dc: f64,
        magnitude: f64,
        degrees: f64,
    },
    /// `offset` plus samples `step` seconds apart from time 0, joined by straight lines.
    Samples {
        step: f64,
        offset: f64,
        samples: Box<[f32]>,
    },
    /// Pairs of a time and a value, joined by straight lines.
    Pwl {
        dc: Option<f64>,
        points: Vec<[f64; 2]>,
    },
    /// From 0 to `high` and back; `times` are the delay, rise, fall, width and period.
    Pulse {
        dc: f64,
        high: f64,
        times: [f64; 5],
    },
}

impl Source {
    /// A constant.
    pub fn dc(level: impl Into<Expr>) -> Self {
        Self::Dc(level.into())
    }

    pub(super) fn is_writable(&self) -> bool {
        match self {
            Self::Dc(level) => super::validate::is_writable(level),
            Self::Ac {
                dc,
                magnitude,
                degrees,
            } => (dc + magnitude + degrees).is_finite(),
            Self::Samples {
                step,
                offset,
                samples,
            } => {
                let is_finite = samples.iter().all(|sample| sample.is_finite());
                is_finite && !samples.is_empty() && *step > 0.0 && offset.is_finite()
            }
            Self::Pwl { dc, points } => points.iter().flatten().chain(dc).all(|it| it.is_finite()),
            Self::Pulse { dc, high, times } => (dc + high + times.iter().sum::<f64>()).is_finite(),
        }
    }
}

fn spaced(numbers: &[f64]) -> String {
    let words: Vec<String> = numbers.iter().map(|&it| Number(it).to_string()).collect();
    words.join(" ")
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Dc(level) => write!(f, "DC {}", Value(level)),
            Self::Ac {
                dc,
                magnitude,
                degrees,
            } => {
                let phasor = spaced(&[*magnitude, *degrees]);
                write!(f, "DC {} AC {phasor}", Number(*dc))
            }
            Self::Samples {
                step,
                offset,
                samples,
            } => {
                f.write_str("PWL(")?;
                for (index, &sample) in samples.iter().enumerate() {
                    let gap = if index == 0 { "" } else { " " };
                    write!(f, "{gap}{} ", Number(index as f64 * step))?;
                    match *offset {
                        0.0 => write!(f, "{sample:e}")?,
                        offset => write!(f, "{:.9e}", offset + f64::from(sample))?,
                    }
                }
                f.write_str(")")
            }
            Self::Pwl { dc, points } => {
                dc.map_or(Ok(()), |dc| write!(f, "DC {} ", Number(dc)))?;
                write!(f, "PWL({})", spaced(points.as_flattened()))
            }
            Self::Pulse { dc, high, times } => {
                let [dc, high] = [*dc, *high].map(Number);
                write!(f, "DC {dc} PULSE(0 {high} {})", spaced(times))
            }
        }
    }
}
