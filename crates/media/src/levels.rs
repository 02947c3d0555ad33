//! Brings the numbers that a file holds to 0 for black and 1 for white.

use crate::{Error, Plane, Result};

/// What a decoded frame's values mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Coding {
    /// The format says what white is, and it has been made 1.
    Full,
    /// Sixteen-bit words over 65535, of which a camera may fill only the lower bits.
    Words,
    /// Floats or wide integers, in any unit.
    Free,
}

/// value x gain + offset. It is chosen at a clip's first frame and kept, so it adds no flicker.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Levels {
    gain: f32,
    offset: f32,
}

/// The white of 8, 10, 12, 14 and 16 bits.
const WHITES: [f32; 5] = [255.0, 1023.0, 4095.0, 16383.0, 65535.0];
/// Far above any overshoot of a first frame's white, and low enough to be squared and summed.
const BRIGHTEST: f32 = 1e6;

impl Levels {
    pub(super) fn of(frame: &Plane, coding: Coding) -> Self {
        let (low, high) = (frame.values().iter()).fold((0f32, 0f32), |(low, high), &value| {
            (low.min(value), high.max(value))
        });
        let white_above = |peak: f32| WHITES.into_iter().find(|&white| peak <= white + 0.5);
        let (white, offset) = match coding {
            Coding::Full => (1.0, 0.0),
            _ if low == high => (1.0, 0.0),
            Coding::Words => (
                white_above(high * 65535.0).unwrap_or(65535.0) / 65535.0,
                0.0,
            ),
            // A signed signal, as against light with a little noise below black.
            Coding::Free if low < -0.25 * high => (4.0 * high.max(-low), 0.5),
            Coding::Free if (0.05..=2.0).contains(&high) => (1.0, 0.0),
            Coding::Free if high > 16.0 => (white_above(high).unwrap_or(high), 0.0),
            Coding::Free => (high, 0.0),
        };
        let gain = white.max(f32::MIN_POSITIVE).recip();
        Self { gain, offset }
    }

    pub(super) fn apply(self, frame: &mut Plane, coding: Coding) -> Result<()> {
        if coding == Coding::Free {
            check_finite(frame)?;
        } else if (self.gain, self.offset) == (1.0, 0.0) {
            return Ok(());
        }
        for value in frame.values_mut() {
            *value = (*value * self.gain + self.offset).clamp(0.0, BRIGHTEST);
        }
        Ok(())
    }
}

fn check_finite(frame: &Plane) -> Result<()> {
    let Some(index) = frame.values().iter().position(|value| !value.is_finite()) else {
        return Ok(());
    };
    let (x, y) = (index % frame.width(), index / frame.width());
    let cause = format!("the pixel at ({x}, {y}) is {}", frame.values()[index]);
    Err(Error::input(cause + ", and light must be a finite number"))
}

/// Luma by ITU-R BT.601: 0.299 R + 0.587 G + 0.114 B, arranged so that a grey stays exact.
#[inline]
pub(super) fn luma(red: f32, green: f32, blue: f32) -> f32 {
    green + 0.299 * (red - green) + 0.114 * (blue - green)
}

/// Fills `frame` from grey, grey and alpha, RGB or RGBA, given `sample(pixel, channel)`.
///
/// Alpha is ignored, unless the colour is flat and the picture is drawn in alpha alone.
pub(super) fn fill_grey(frame: &mut Plane, channels: usize, sample: impl Fn(usize, usize) -> f32) {
    let values = frame.values_mut();
    for (pixel, value) in values.iter_mut().enumerate() {
        *value = match channels {
            1 | 2 => sample(pixel, 0),
            _ => luma(sample(pixel, 0), sample(pixel, 1), sample(pixel, 2)),
        };
    }
    let alpha = |pixel: usize| sample(pixel, channels - 1);
    let is_drawn_in_alpha = matches!(channels, 2 | 4)
        && values.iter().all(|&value| value == values[0])
        && (1..values.len()).any(|pixel| alpha(pixel) != alpha(0));
    if is_drawn_in_alpha {
        for (pixel, value) in values.iter_mut().enumerate() {
            *value = alpha(pixel);
        }
    }
}
