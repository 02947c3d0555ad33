//! Ranges and tick marks.

/// Larger values would overflow when a range is padded or a difference is taken.
const LARGEST: f64 = 1e150;

/// An axis as it was asked for.
#[derive(Debug, Clone, Default)]
pub(super) struct Axis {
    pub(super) label: String,
    pub(super) is_log: bool,
    pub(super) is_reversed: bool,
    /// Whether ticks read `20m` and `1k`.
    pub(super) is_prefixed: bool,
    pub(super) range: Option<(f64, f64)>,
    pub(super) names: Vec<String>,
}

impl Axis {
    pub(super) fn new(label: &str) -> Self {
        Self {
            label: label.into(),
            ..Self::default()
        }
    }

    /// The scale that shows `values`, with `padding` of their extent spare at each end.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>, padding: f64) -> Scale<'_> {
        let along = |value| self.along(value);
        let asked = self.range.map(|(low, high)| [along(low), along(high)]);
        let (low, high) = match asked.filter(|ends| ends.iter().all(|end| end.is_finite())) {
            Some(ends) => extent(ends.into_iter()),
            None if !self.names.is_empty() => (-0.6, self.names.len() as f64 - 0.4),
            None => {
                let (low, high) = extent(values.map(along));
                let spare = padding * (high - low);
                let starts_at_zero = low == 0.0 && !self.is_log;
                (if starts_at_zero { 0.0 } else { low - spare }, high + spare)
            }
        };
        Scale {
            axis: self,
            low,
            high,
        }
    }

    pub(super) fn along(&self, value: f64) -> f64 {
        if self.is_log { value.log10() } else { value }
    }
}

/// The lowest and highest of the usable values, always apart.
pub(super) fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (low, high) = values
        .filter(|value| value.abs() < LARGEST)
        .fold((LARGEST, -LARGEST), |(low, high), value| {
            (low.min(value), high.max(value))
        });
    let size = low.abs().max(high.abs());
    if low > high || size < 1.0 / LARGEST {
        (0.0, 1.0)
    } else if high - low <= 1e-9 * size {
        (low - 0.1 * size, high + 0.1 * size)
    } else {
        (low, high)
    }
}

/// An axis with its ends chosen. On a log axis they are logarithms.
pub(super) struct Scale<'a> {
    axis: &'a Axis,
    low: f64,
    high: f64,
}

impl Scale<'_> {
    pub(super) fn length(&self) -> f64 {
        self.high - self.low
    }

    /// How far along the axis `value` lies, from 0 to 1. Not finite if it has no place.
    pub(super) fn share(&self, value: f64) -> f64 {
        let share = (self.axis.along(value) - self.low) / self.length();
        if self.axis.is_reversed {
            1.0 - share
        } else {
            share
        }
    }

    /// Up to about `room` ticks, each with its fraction and its label.
    pub(super) fn ticks(&self, room: f64) -> Vec<(f64, String)> {
        let (room, is_prefixed) = (room.max(2.0), self.axis.is_prefixed);
        let ticks = if !self.axis.names.is_empty() {
            (0..).map(f64::from).zip(self.axis.names.clone()).collect()
        } else if !self.axis.is_log {
            even_ticks(self.low, self.high, room, is_prefixed)
        } else if self.length() < 1.0 {
            let [low, high] = [self.low, self.high].map(|end| 10f64.powf(end));
            even_ticks(low, high, room - 1.0, is_prefixed)
        } else {
            self.decade_ticks(room)
        };
        ticks
            .into_iter()
            .map(|(value, label)| (self.share(value), label))
            .filter(|(share, _)| (-1e-9..=1.0 + 1e-9).contains(share))
            .collect()
    }

    fn decade_ticks(&self, room: f64) -> Vec<(f64, String)> {
        let stride = (self.length() / room).ceil() as i32;
        let is_roomy = 3.0 * self.length() <= room.max(6.0);
        let multiples: &[f64] = if is_roomy { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let is_plain = self.low > -4.0 && self.high < 5.0;
        let mut ticks = Vec::new();
        for decade in self.low.floor() as i32..=self.high.ceil() as i32 {
            for multiple in multiples.iter().filter(|_| decade % stride == 0) {
                let value = multiple * 10f64.powi(decade);
                let label = match is_plain {
                    _ if self.axis.is_prefixed => {
                        let rest = decade.rem_euclid(3);
                        format!("{}{}", multiple * 10f64.powi(rest), prefix(decade - rest))
                    }
                    true => format!("{value:.*}", (-decade).max(0) as usize),
                    false => format!("{multiple}e{decade}"),
                };
                ticks.push((value, label.replace('-', "−")));
            }
        }
        ticks
    }
}

/// The SI prefix for a power of ten that is a multiple of three, or else the power itself.
fn prefix(exponent: i32) -> String {
    const PREFIXES: [&str; 11] = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
    let index = usize::try_from(exponent / 3 + 6).ok();
    let known = index.and_then(|index| PREFIXES.get(index));
    known.map_or_else(|| format!("e{exponent}"), ToString::to_string)
}

/// Ticks at multiples of 1, 2 or 5 times a power of ten.
fn even_ticks(low: f64, high: f64, room: f64, is_prefixed: bool) -> Vec<(f64, String)> {
    let least = (high - low) / room;
    let decade = 10f64.powf(least.log10().floor());
    let steps = [1.0, 2.0, 5.0].map(|multiple| multiple * decade);
    let step = steps.into_iter().find(|&step| step >= least);
    let step = step.unwrap_or(10.0 * decade);
    let last_digit = (step.log10() + 1e-9).floor();
    let first_digit = low.abs().max(high.abs()).log10().floor();
    let plain = if is_prefixed { -1.0..3.0 } else { -3.0..5.0 };
    let label = |value: f64| match value {
        0.0 => "0".into(),
        _ if plain.contains(&first_digit) => format!("{value:.*}", -last_digit as usize),
        _ => {
            let exponent = (first_digit / 3.0).floor() * 3.0;
            let decimals = (exponent - last_digit) as usize;
            let suffix = match is_prefixed {
                true => prefix(exponent as i32),
                false => format!("e{exponent}"),
            };
            format!("{:.decimals$}{suffix}", value / 10f64.powf(exponent))
        }
    };
    let first = (low / step - 1e-9).ceil();
    (0..=room as u32 + 1)
        .map(|index| (first + f64::from(index)) * step)
        .map(|value| (value, label(value).replace('-', "−")))
        .collect()
}
