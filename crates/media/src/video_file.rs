//! Writes pictures of one size as a GIF, or through ffmpeg as an MP4.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use image::codecs::gif::{GifEncoder, Repeat};
use image::{Delay, DynamicImage, Frame, RgbImage};
use kinetina_base::scratch::Scratch;

use crate::ffmpeg::Encoder;
use crate::{Error, Output, Result};

const FRAMES_A_SECOND: u32 = 10;
/// From 1 to 30: how coarsely a GIF's palette is searched for.
const PALETTE_SPEED: i32 = 20;

enum Kind {
    Gif(GifEncoder<BufWriter<File>>),
    /// ffmpeg starts with the first picture, whose size it needs.
    Mp4(Option<Encoder>),
}

/// A video that is being written, among the temporary files.
pub struct VideoFile {
    kind: Kind,
    path: PathBuf,
    _scratch: Scratch,
}

impl VideoFile {
    /// A GIF if `name` ends in `.gif`, and else an MP4.
    pub fn like(name: &Path) -> Result<Self> {
        let scratch = Scratch::temporary("kinetina-video-")?;
        let path = scratch.path().join("video");
        let kind = if name
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("gif"))
        {
            let file = File::create(&path).map_err(|cause| Error::io("write", &path, cause))?;
            let mut encoder = GifEncoder::new_with_speed(BufWriter::new(file), PALETTE_SPEED);
            encoder
                .set_repeat(Repeat::Infinite)
                .map_err(|cause| Error::io("write", &path, cause))?;
            Kind::Gif(encoder)
        } else {
            Kind::Mp4(None)
        };
        Ok(Self {
            kind,
            path,
            _scratch: scratch,
        })
    }

    /// Adds a picture.
    pub fn add(&mut self, picture: RgbImage) -> Result<()> {
        match &mut self.kind {
            Kind::Gif(encoder) => {
                let delay = Delay::from_numer_denom_ms(1000, FRAMES_A_SECOND);
                let frame =
                    Frame::from_parts(DynamicImage::from(picture).into_rgba8(), 0, 0, delay);
                encoder
                    .encode_frame(frame)
                    .map_err(|cause| Error::io("write", &self.path, cause))
            }
            Kind::Mp4(Some(encoder)) => encoder.add(&picture),
            Kind::Mp4(waiting) => waiting
                .insert(Encoder::start(
                    &self.path,
                    picture.dimensions(),
                    FRAMES_A_SECOND,
                )?)
                .add(&picture),
        }
    }

    /// Stages the whole video for `destination`.
    pub fn finish(self, destination: &Path, output: &mut Output) -> Result<()> {
        match self.kind {
            Kind::Mp4(Some(mut encoder)) => encoder.finish()?,
            // A GIF's last bytes are written as its encoder is dropped.
            other => drop(other),
        }
        output
            .write_with(destination, |file| {
                io::copy(&mut File::open(&self.path)?, file)
            })
            .map(drop)
    }
}
