//! Portable float maps. ffmpeg reads them too, but its older releases do so upside down.

use crate::check_size;
use crate::levels::{Coding, fill_grey};
use crate::{Error, Plane, Result, bail};

pub(super) fn decode(bytes: &[u8], frame: &mut Plane) -> Result<Coding> {
    let malformed = || Error::input("the header of this PFM cannot be read");
    let mut rest = bytes;
    let mut word = || {
        rest = rest.trim_ascii_start();
        let end = rest.iter().position(u8::is_ascii_whitespace)?;
        let word = str::from_utf8(&rest[..end]).ok();
        rest = &rest[end..];
        word
    };
    let channels = if word() == Some("PF") { 3 } else { 1 };
    let mut side = || word()?.parse().ok();
    let (width, height) = side().zip(side()).ok_or_else(malformed)?;
    let (width, height) = check_size(width, height)?;
    let number: fn([u8; 4]) -> f32 = match word().ok_or_else(malformed)?.starts_with('-') {
        true => f32::from_le_bytes,
        false => f32::from_be_bytes,
    };
    let (header_end, samples) = rest
        .len()
        .checked_sub(4 * width * height * channels)
        .map(|start| rest.split_at(start))
        .filter(|(header_end, _)| !header_end.is_empty())
        .ok_or_else(|| Error::input("this PFM is cut short"))?;
    if !header_end.trim_ascii().is_empty() {
        bail!("this PFM is longer than its header says");
    }
    let samples = samples.as_chunks().0;
    frame.reshape(width, height);
    // The bottom row comes first.
    fill_grey(frame, channels, |pixel, channel| {
        let stored = (height - 1 - pixel / width) * width + pixel % width;
        number(samples[stored * channels + channel])
    });
    Ok(Coding::Free)
}
