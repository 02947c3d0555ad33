//! Frames from arrays in memory, read as those of a `.npy` stack are.

use super::array::coding_of;
use crate::levels::{Levels, fill_grey};
use crate::{Plane, Result, bail, check_size};

/// Brings a clip's arrays to 0 for black and 1 for white, by levels that the first one sets.
#[derive(Debug, Clone, Default)]
pub struct ArrayFrames(Option<Levels>);

impl ArrayFrames {
    /// Fills `frame` from `samples` of this `shape`: rows, columns, and from one to four channels.
    /// `dtype` is the kind and the bytes that NumPy gave them, such as `('u', 1)`.
    pub fn read(
        &mut self,
        samples: &[f32],
        shape: [usize; 3],
        dtype: (char, usize),
        frame: &mut Plane,
    ) -> Result<()> {
        let [rows, columns, channels] = shape;
        check_size(columns as u64, rows as u64)?;
        if !(1..=4).contains(&channels) || samples.len() != rows * columns * channels {
            bail!(
                "a frame is rows x columns, with up to four channels, and this is {rows} x {columns} x {channels}"
            );
        }
        let (coding, white) = coding_of(dtype);
        frame.reshape(columns, rows);
        fill_grey(frame, channels, |pixel, channel| {
            samples[pixel * channels + channel] / white
        });
        let levels = self.0.unwrap_or_else(|| Levels::of(frame, coding));
        levels.apply(frame, coding)?;
        self.0 = Some(levels);
        Ok(())
    }
}
