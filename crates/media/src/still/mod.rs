//! Picture files: single ones, TIFF stacks and animations.

mod animation;
pub(crate) mod heif;
mod hyperstack;
mod jpeg;
mod orientation;
mod pfm;
mod sun;
mod tiff;

use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;

use image::{DynamicImage, ImageDecoder, ImageReader};

pub(super) use self::tiff::Pages;
use super::format::Format;
use super::levels::{Coding, Levels, fill_grey};
use super::{Decoder, check_size, ffmpeg, npy};
use crate::{Error, Plane, Result, Warning};
pub(super) use animation::Animation;
pub(super) use orientation::Orientation;

/// Twice the largest frame, in four channels of 16 bits.
const LARGEST_FILE: u64 = 1 << 28;

/// Reads one picture as grey, upright, with 0 for black and 1 for white.
pub fn read_picture(path: impl AsRef<Path>) -> Result<Plane> {
    let path = path.as_ref();
    let mut frame = Plane::default();
    let coding = decode(path, &mut frame, &mut Vec::new())?;
    let levelled = Levels::of(&frame, coding).apply(&mut frame, coding);
    levelled.map_err(|error| error.in_file(path))?;
    Ok(frame)
}

/// Puts the picture at `path` in `frame`; of several, the first.
pub(super) fn decode(
    path: &Path,
    frame: &mut Plane,
    warnings: &mut Vec<Warning>,
) -> Result<Coding> {
    let mut first_of = |decoder: &mut dyn Decoder| {
        if let Some(count @ 2..) = decoder.count() {
            let (file, remedy) = (path.display(), "name the file itself to use it as a clip");
            let message = format!("{file} holds {count} pictures, and only the first is used");
            warnings.push(Warning::new(message, remedy));
        }
        decoder
            .read(frame, warnings)?
            .ok_or_else(|| Error::input("it holds no picture"))
    };
    let is_targa = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("tga"));
    let decoded = match Format::of_file(path)? {
        Format::Tiff => Pages::open(path).and_then(|mut pages| first_of(&mut pages)),
        Format::Npy => npy::Stack::open_picture(path).and_then(|mut array| first_of(&mut array)),
        // Targa has no signature.
        format if format.is_for_ffmpeg() || format == Format::Unknown && is_targa => {
            ffmpeg::Video::open(path, format).and_then(|mut video| first_of(&mut video))
        }
        Format::Pfm => read_bytes(path).and_then(|bytes| pfm::decode(&bytes, frame)),
        Format::Sun => read_bytes(path).and_then(|bytes| sun::decode(&bytes, frame)),
        Format::Jpeg => read_bytes(path).and_then(|bytes| jpeg::decode(bytes, frame)),
        format if format.is_picture() => load(path).map(|image| {
            let coding = to_grey(&image, frame);
            if format == Format::Png {
                Orientation::of_png(path).apply(frame);
            }
            coding
        }),
        format => Err(format.is_not("a picture")),
    };
    decoded.map_err(|error| error.in_file(path))
}

pub(super) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::io("read", path, cause);
    if fs::metadata(path).map_err(unreadable)?.len() > LARGEST_FILE {
        let cause = format!("a picture may take {} MiB at most", LARGEST_FILE >> 20);
        return Err(Error::input(cause).in_file(path));
    }
    fs::read(path).map_err(unreadable)
}

/// A picture as it is stored.
pub(super) fn load(path: &Path) -> Result<DynamicImage> {
    let unreadable = |cause| Error::io("read", path, cause);
    let undecodable = |cause| undecodable(cause).in_file(path);
    let file = BufReader::new(File::open(path).map_err(unreadable)?);
    let reader = ImageReader::new(file).with_guessed_format();
    let decoder = (reader.map_err(unreadable)?.into_decoder()).map_err(undecodable)?;
    let (width, height) = decoder.dimensions();
    check_size(width.into(), height.into()).map_err(|error| error.in_file(path))?;
    DynamicImage::from_decoder(decoder).map_err(undecodable)
}

fn undecodable(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot decode it: {cause}"))
}

fn to_grey(image: &DynamicImage, frame: &mut Plane) -> Coding {
    frame.reshape(image.width() as usize, image.height() as usize);
    let channels = usize::from(image.color().channel_count());
    let at = |pixel: usize, channel: usize| pixel * channels + channel;
    // Of the formats that come this way, none has floats.
    if let Some(words) = image.as_flat_samples_u16() {
        fill_grey(frame, channels, |pixel, channel| {
            f32::from(words.samples[at(pixel, channel)]) / 65535.0
        });
        Coding::Words
    } else {
        let bytes = image.as_bytes();
        fill_grey(frame, channels, |pixel, channel| {
            f32::from(bytes[at(pixel, channel)]) / 255.0
        });
        Coding::Full
    }
}
