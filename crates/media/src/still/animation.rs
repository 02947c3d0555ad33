//! Animated GIF and PNG.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use image::codecs::gif::GifDecoder;
use image::codecs::png::PngDecoder;
use image::{AnimationDecoder, DynamicImage, Frames, ImageDecoder, Limits, RgbaImage};

use super::{Orientation, to_grey, undecodable};
use crate::format::Format;
use crate::levels::Coding;
use crate::{Decoder, check_size};
use crate::{Error, Plane, Result, Warning};

/// The frames come from a thread of their own, since the decoders cannot move between threads.
/// `None` marks the end.
pub(crate) struct Animation {
    frames: Receiver<Result<Option<RgbaImage>>>,
    orientation: Orientation,
    has_ended: bool,
}

impl Animation {
    /// `None` if the file is not an animation.
    pub(crate) fn open(path: &Path, format: Format) -> Result<Option<Self>> {
        let open = || {
            File::open(path)
                .map(BufReader::new)
                .map_err(|cause| Error::io("read", path, cause))
        };
        match format {
            Format::Gif => {
                let mut decoder = GifDecoder::new(open()?).map_err(undecodable)?;
                limit(&mut decoder)?;
                Self::start(Orientation::default(), || decoder.into_frames()).map(Some)
            }
            Format::Png => {
                let mut decoder =
                    PngDecoder::with_limits(open()?, Limits::default()).map_err(undecodable)?;
                if !decoder.is_apng().map_err(undecodable)? {
                    return Ok(None);
                }
                limit(&mut decoder)?;
                if decoder.color_type().bytes_per_pixel() > decoder.color_type().channel_count() {
                    let error = Error::input("an animated PNG of 16 bits cannot be read");
                    return Err(error.with_help("save it as a TIFF stack or as a folder of PNG"));
                }
                let decoder = decoder.apng().map_err(undecodable)?;
                Self::start(Orientation::of_png(path), || decoder.into_frames()).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn start(
        orientation: Orientation,
        decode: impl FnOnce() -> Frames<'static> + Send + 'static,
    ) -> Result<Self> {
        let (sender, frames) = sync_channel(0);
        let started = thread::Builder::new().spawn(move || send_all(decode(), &sender));
        started.map_err(|cause| Error::input(format!("cannot start a thread: {cause}")))?;
        Ok(Self {
            frames,
            orientation,
            has_ended: false,
        })
    }
}

fn limit(decoder: &mut impl ImageDecoder) -> Result<()> {
    let (width, height) = decoder.dimensions();
    check_size(width.into(), height.into())?;
    decoder.set_limits(Limits::default()).map_err(undecodable)
}

fn send_all(frames: Frames<'_>, sender: &SyncSender<Result<Option<RgbaImage>>>) {
    let frames = frames.map(|frame| {
        frame
            .map(|frame| Some(frame.into_buffer()))
            .map_err(undecodable)
    });
    for frame in frames.chain([Ok(None)]) {
        let has_failed = frame.is_err();
        if sender.send(frame).is_err() || has_failed {
            return;
        }
    }
}

impl Decoder for Animation {
    fn read(&mut self, frame: &mut Plane, _: &mut Vec<Warning>) -> Result<Option<Coding>> {
        if self.has_ended {
            return Ok(None);
        }
        let next = self
            .frames
            .recv()
            .map_err(|_| Error::input("cannot decode it"))??;
        self.has_ended = next.is_none();
        Ok(next.map(|image| {
            let coding = to_grey(&DynamicImage::ImageRgba8(image), frame);
            self.orientation.apply(frame);
            coding
        }))
    }
}
