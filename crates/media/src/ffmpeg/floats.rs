//! Frames of floats in their decoder's own layout, since any conversion by ffmpeg clips them at 1.

use std::io::{BufReader, ErrorKind, Read};
use std::process::ChildStdout;

use super::process::FirstFrame;
use crate::levels::{Coding, fill_grey};
use crate::npy::from_half;
use crate::{Decoder, Plane, Result, Warning, bail};

/// Where red, green, blue and alpha are among the planes of a planar format.
const PLANES: [usize; 4] = [2, 0, 1, 3];

pub(super) struct Floats {
    pipe: BufReader<ChildStdout>,
    size: (usize, usize),
    channels: usize,
    is_planar: bool,
    sample_bytes: usize,
    number: fn(&[u8]) -> f32,
    bytes: Vec<u8>,
}

impl Floats {
    pub(super) fn new(pipe: BufReader<ChildStdout>, first: &FirstFrame) -> Result<Self> {
        let format = &first.pixel_format;
        let (layout, sample) = format.rsplit_once('f').unwrap_or_default();
        let channels = match layout {
            "gray" => 1,
            "ya" => 2,
            "rgb" | "gbrp" => 3,
            "rgba" | "gbrap" => 4,
            _ => bail!("its pixel format, {format}, cannot be read"),
        };
        let (sample_bytes, number): (usize, fn(&[u8]) -> f32) = match sample {
            "16le" => (2, |it| from_half(u16::from_le_bytes([it[0], it[1]]))),
            "32le" => (4, |it| f32::from_le_bytes([it[0], it[1], it[2], it[3]])),
            "32be" => (4, |it| f32::from_be_bytes([it[0], it[1], it[2], it[3]])),
            _ => bail!("its pixel format, {format}, cannot be read"),
        };
        Ok(Self {
            pipe,
            size: first.size,
            channels,
            is_planar: layout.ends_with('p'),
            sample_bytes,
            number,
            bytes: vec![0; first.size.0 * first.size.1 * channels * sample_bytes],
        })
    }
}

impl Decoder for Floats {
    fn read(&mut self, frame: &mut Plane, _: &mut Vec<Warning>) -> Result<Option<Coding>> {
        match self.pipe.read_exact(&mut self.bytes) {
            Ok(()) => {}
            // If that is in the middle of a frame, ffmpeg's exit status says why.
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => return Ok(None),
            Err(cause) => bail!("cannot read it: {cause}"),
        }
        let (width, height) = self.size;
        frame.reshape(width, height);
        fill_grey(frame, self.channels, |pixel, channel| {
            let index = if self.is_planar {
                PLANES[channel] * width * height + pixel
            } else {
                pixel * self.channels + channel
            };
            (self.number)(&self.bytes[index * self.sample_bytes..])
        });
        Ok(Some(Coding::Free))
    }
}
