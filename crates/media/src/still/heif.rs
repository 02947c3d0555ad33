//! What a HEIF or AVIF file says about its picture and ffmpeg may ignore: tiles and orientation.

use super::Orientation;
use crate::{Error, Result};

/// EXIF's numbers for 0 to 3 quarter turns anticlockwise.
const TURNS: [u8; 4] = [1, 8, 3, 6];

/// The picture's orientation, or a refusal if it is made of several.
pub(crate) fn inspect(file: &[u8]) -> Result<Orientation> {
    // These two boxes start with a version and flags, and the list of items then has a count.
    let meta = after(4, first(b"meta", file));
    let items = first(b"iinf", meta);
    let items = after(if items.starts_with(&[0]) { 6 } else { 8 }, items);
    let is_composed = |item: &[u8]| {
        let kind = after(if item.starts_with(&[2]) { 8 } else { 10 }, item);
        kind.starts_with(b"grid") || kind.starts_with(b"iovl")
    };
    let help = "convert the frames to PNG first, with avifdec or heif-convert";
    if boxes(b"infe", items).any(is_composed) {
        let cause = "this picture is stored in tiles, and ffmpeg would give only the first";
        return Err(Error::input(cause).with_help(help));
    }
    let properties = first(b"ipco", first(b"iprp", meta));
    let property = |name| {
        let mut values = boxes(name, properties).filter_map(|body| body.first().copied());
        let value = values.next();
        if values.any(|other| Some(other) != value) {
            let cause = "this file holds pictures that are turned in different ways";
            return Err(Error::input(cause).with_help(help));
        }
        Ok(value)
    };
    let turned = Orientation::of_code(TURNS[usize::from(property(b"irot")?.unwrap_or(0) & 3)]);
    Ok(property(b"imir")?.map_or(turned, |axis| turned.mirrored(axis & 1 == 1)))
}

fn after(count: usize, bytes: &[u8]) -> &[u8] {
    bytes.get(count..).unwrap_or_default()
}

fn first<'a>(name: &'a [u8; 4], bytes: &'a [u8]) -> &'a [u8] {
    boxes(name, bytes).next().unwrap_or_default()
}

/// The contents of each box of this name, in a run of boxes.
fn boxes<'a>(name: &'a [u8; 4], mut rest: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
    let all = std::iter::from_fn(move || {
        let (header, length) = match u32::from_be_bytes(*rest.first_chunk()?) {
            0 => (8, rest.len()),
            1 => (
                16,
                u64::from_be_bytes(*after(8, rest).first_chunk()?) as usize,
            ),
            length => (8, length as usize),
        };
        let found = (rest.get(4..8)?, rest.get(header..length)?);
        rest = &rest[length..];
        Some(found)
    });
    all.filter_map(move |(found, body)| (found == name).then_some(body))
}
