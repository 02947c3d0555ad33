//! Any other video or picture, which ffmpeg decodes onto a pipe.

mod encoder;
mod floats;
mod process;

use std::path::Path;

use kinetina_base::add_new;

use super::Decoder;
use super::format::Format;
use super::levels::Coding;
use super::still::{Orientation, heif, read_bytes};
use super::y4m::Y4m;
use crate::{Error, Plane, Result, Warning};
pub(crate) use encoder::Encoder;
use floats::Floats;
use process::{FirstFrame, Process};

/// Grey at the depth that suits the source.
const TO_GREY: &str = "format=gray|gray16le";

pub(super) struct Video {
    frames: Box<dyn Decoder>,
    process: Process,
    orientation: Orientation,
    /// Noticed on opening, and handed over with the first frame.
    warnings: Vec<Warning>,
    given: usize,
    has_ended: bool,
}

impl Video {
    pub(super) fn open(path: &Path, format: Format) -> Result<Self> {
        // Only some releases of ffmpeg turn these upright, so none is allowed to.
        let orientation = match format {
            Format::Webp => Some(Orientation::of_webp(&read_bytes(path)?)),
            Format::Heif => Some(heif::inspect(&read_bytes(path)?)?),
            _ => None,
        };
        // Those two hold one picture of integers, so they are spared a second run of ffmpeg.
        let first = if orientation.is_none() {
            FirstFrame::of(path)?
        } else {
            None
        };
        let floats = first.as_ref().filter(|first| first.has_floats());
        let (filter, muxer) = floats.map_or((TO_GREY, "yuv4mpegpipe"), |_| ("null", "rawvideo"));
        let size = first.as_ref().map(|first| first.size);
        let (process, pipe) = Process::start(path, filter, muxer, size, orientation.is_none())?;
        let mut warnings = Vec::from_iter((format == Format::Fits).then(stretched));
        let frames: Box<dyn Decoder> = match floats {
            Some(first) => Box::new(Floats::new(pipe, first)?),
            None if format == Format::Exr => {
                let error = Error::input("ffmpeg gives this OpenEXR as integers, and loses values");
                return Err(error.with_help("save it with floats, and use ffmpeg 4.4 or later"));
            }
            None => Box::new(Y4m::from_pipe(pipe, path, &mut warnings)?),
        };
        Ok(Self {
            frames,
            process,
            orientation: orientation.unwrap_or_default(),
            warnings,
            given: 0,
            has_ended: false,
        })
    }
}

fn stretched() -> Warning {
    Warning::new(
        "ffmpeg stretches each FITS picture from its own darkest value to its own brightest, \
         which can add flicker",
        "save the frames as TIFF or .npy to keep their values",
    )
}

impl Decoder for Video {
    fn read(&mut self, frame: &mut Plane, warnings: &mut Vec<Warning>) -> Result<Option<Coding>> {
        add_new(warnings, self.warnings.drain(..));
        let coding = self.frames.read(frame, warnings)?;
        if coding.is_some() {
            self.orientation.apply(frame);
            self.given += 1;
        } else if !std::mem::replace(&mut self.has_ended, true) {
            warnings.extend(self.process.finish(self.given)?);
        }
        Ok(coding)
    }
}
