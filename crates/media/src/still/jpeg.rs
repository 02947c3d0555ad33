//! JPEG, straight from zune-jpeg: through `image` the decoder is compiled three times over.

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::{bytestream::ZCursor, colorspace::ColorSpace};

use super::{Orientation, undecodable};
use crate::levels::{Coding, fill_grey};
use crate::{Plane, Result, bail, check_size};

pub(super) fn decode(bytes: Vec<u8>, frame: &mut Plane) -> Result<Coding> {
    if !is_whole(&bytes) {
        bail!("this JPEG is cut short");
    }
    let mut decoder = JpegDecoder::new(ZCursor::new(bytes));
    let unlimited = decoder.options().set_max_width(usize::MAX);
    let options = unlimited.set_max_height(usize::MAX).set_strict_mode(false);
    decoder.set_options(options);
    decoder.decode_headers().map_err(undecodable)?;
    let (width, height) = decoder.dimensions().unwrap_or_default();
    check_size(width as u64, height as u64)?;
    let grey = decoder.input_colorspace().filter(ColorSpace::is_grayscale);
    let colours = grey.unwrap_or(ColorSpace::RGB);
    decoder.set_options(options.jpeg_set_out_colorspace(colours));
    let samples = decoder.decode().map_err(undecodable)?;
    let channels = colours.num_components();
    frame.reshape(width, height);
    fill_grey(frame, channels, |pixel, channel| {
        f32::from(samples[pixel * channels + channel]) / 255.0
    });
    if let Some(exif) = decoder.exif() {
        Orientation::of_exif(exif).apply(frame);
    }
    Ok(Coding::Full)
}

/// Whether an end marker follows the first scan. The decoder would paint what is missing grey.
fn is_whole(bytes: &[u8]) -> bool {
    let mut rest = bytes.get(2..).unwrap_or_default();
    // Segments are stepped over, because a thumbnail in one has an end marker of its own.
    while let [0xff, marker, high, low, ..] = *rest {
        rest = match marker {
            0xda => break,
            0xff => &rest[1..],
            _ => rest
                .get(2 + usize::from(u16::from_be_bytes([high, low]))..)
                .unwrap_or_default(),
        };
    }
    rest.windows(2).any(|pair| pair == [0xff, 0xd9])
}
