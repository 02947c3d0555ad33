//! A `.npy` array as frames.

use std::path::Path;

use super::array::Array;
use super::tuple;
use crate::levels::{Coding, fill_grey};
use crate::{Decoder, check_size};
use crate::{Error, Plane, Result, Warning};

pub(crate) struct Stack {
    array: Array,
    layout: Layout,
    next: usize,
    samples: Vec<f32>,
}

#[derive(Debug, Clone, Copy)]
struct Layout {
    frames: usize,
    rows: usize,
    columns: usize,
    channels: usize,
    /// Whether each channel is a whole plane, as PyTorch has them.
    is_planar: bool,
}

impl Stack {
    /// Frames x rows x columns, with channels last or second.
    pub(crate) fn open(path: &Path, warnings: &mut Vec<Warning>) -> Result<Self> {
        let array = Array::open(path)?;
        let (sides, is_planar) = match *array.shape() {
            [rows, columns] => {
                let cause = format!(
                    "an array of {rows} x {columns} is one frame; motion needs at least 2 frames"
                );
                let help =
                    "a stack is frames x rows x columns; for a line sensor, save lines[:, None, :]";
                return Err(Error::input(cause).with_help(help));
            }
            [rows, columns, channels @ (1 | 3 | 4)] if rows.min(columns) > 4 => {
                let cause = format!(
                    "an array of {rows} x {columns} x {channels} is one frame with its channels, or has its frames last"
                );
                return Err(Error::input(cause).with_help(FRAMES_FIRST));
            }
            [frames, rows, columns] => {
                if frames >= 2 * columns && rows >= 2 * columns {
                    let shape = tuple(array.shape());
                    let message = format!(
                        "{}: the shape {shape} is read as {frames} frames of {columns} x {rows}, but may have its frames last",
                        path.display()
                    );
                    warnings.push(Warning::new(message, FRAMES_FIRST));
                }
                ([frames, rows, columns, 1], false)
            }
            [frames, rows, columns, channels @ 1..=4] => ([frames, rows, columns, channels], false),
            [frames, channels @ 1..=4, rows, columns] => ([frames, rows, columns, channels], true),
            _ => {
                return Err(
                    array.wrong_shape("frames x rows x columns, with or without 1 to 4 channels")
                );
            }
        };
        Self::new(array, sides, is_planar)
    }

    /// One frame: rows x columns, with channels last or first.
    pub(crate) fn open_picture(path: &Path) -> Result<Self> {
        let array = Array::open(path)?;
        let (sides, is_planar) = match *array.shape() {
            [columns] => ([1, 1, columns, 1], false),
            [rows, columns] => ([1, rows, columns, 1], false),
            [rows, columns, channels @ (1 | 3 | 4)] => ([1, rows, columns, channels], false),
            [channels @ (1 | 3 | 4), rows, columns] => ([1, rows, columns, channels], true),
            _ => {
                return Err(array
                    .wrong_shape("one frame: rows x columns, with or without 1, 3 or 4 channels"));
            }
        };
        Self::new(array, sides, is_planar)
    }

    fn new(
        array: Array,
        [frames, rows, columns, channels]: [usize; 4],
        is_planar: bool,
    ) -> Result<Self> {
        check_size(columns as u64, rows as u64)?;
        let layout = Layout {
            frames,
            rows,
            columns,
            channels,
            is_planar,
        };
        Ok(Self {
            array,
            layout,
            next: 0,
            samples: Vec::new(),
        })
    }
}

const FRAMES_FIRST: &str =
    "a stack is frames x rows x columns; numpy.moveaxis(stack, -1, 0) puts frames first";

impl Decoder for Stack {
    fn read(&mut self, frame: &mut Plane, _: &mut Vec<Warning>) -> Result<Option<Coding>> {
        let Layout {
            frames,
            rows,
            columns,
            channels,
            is_planar,
        } = self.layout;
        if self.next >= frames {
            return Ok(None);
        }
        let pixels = rows * columns;
        let count = pixels * channels;
        self.array
            .read(self.next * count, count, &mut self.samples)?;
        self.next += 1;
        frame.reshape(columns, rows);
        let (coding, white) = self.array.coding();
        let (pixel_step, channel_step) = if is_planar {
            (1, pixels)
        } else {
            (channels, 1)
        };
        fill_grey(frame, channels, |pixel, channel| {
            self.samples[pixel * pixel_step + channel * channel_step] / white
        });
        Ok(Some(coding))
    }

    fn skip(&mut self, _: &mut Plane, _: &mut Vec<Warning>) -> Result<bool> {
        self.next += 1;
        Ok(self.next <= self.layout.frames)
    }

    fn count(&self) -> Option<usize> {
        Some(self.layout.frames)
    }
}
