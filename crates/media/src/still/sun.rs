//! Sun raster, in which the classic flow sequences were published.

use std::borrow::Cow;

use crate::check_size;
use crate::levels::{Coding, luma};
use crate::{Error, Plane, Result, bail};

const RUN_LENGTH: u32 = 2;
const RED_FIRST: u32 = 3;
const RGB_MAP: u32 = 1;
const ESCAPE: u8 = 0x80;

pub(super) fn decode(bytes: &[u8], frame: &mut Plane) -> Result<Coding> {
    let cut_short = || Error::input("this Sun raster is cut short");
    let (header, rest) = bytes.split_first_chunk::<32>().ok_or_else(cut_short)?;
    let field = |index: usize| u32::from_be_bytes(header.as_chunks().0[index]);
    let [width, height, depth, kind, map_kind, map_length] = [1, 2, 3, 5, 6, 7].map(field);
    let (width, height) = check_size(width.into(), height.into())?;
    if !matches!(depth, 1 | 4 | 8 | 24 | 32) || kind > RED_FIRST {
        bail!("a Sun raster of depth {depth} and type {kind} cannot be read");
    }
    let (map, data) = rest
        .split_at_checked(map_length as usize)
        .ok_or_else(cut_short)?;
    let depth = depth as usize;
    let packed = (width * depth).div_ceil(8);
    let padded = packed.next_multiple_of(2);
    let data = match kind {
        RUN_LENGTH => Cow::Owned(expand(data, padded * height)),
        _ => Cow::Borrowed(data),
    };
    // Some programs leave out the byte that makes a row's length even.
    let stride = if data.len() == packed * height {
        packed
    } else {
        padded
    };
    if data.len() < stride * height {
        return Err(cut_short());
    }
    let shades = shades(if map_kind == RGB_MAP { map } else { &[] }, depth);
    frame.reshape(width, height);
    for (y, row) in data.chunks_exact(stride).take(height).enumerate() {
        for (x, value) in frame.row_mut(y).iter_mut().enumerate() {
            let end = (x + 1) * depth;
            *value = if depth <= 8 {
                let byte = usize::from(row[x * depth / 8]);
                shades[(byte >> (end.next_multiple_of(8) - end)) % (1 << depth)]
            } else {
                let [first, green, last] =
                    [3, 2, 1].map(|back| f32::from(row[end / 8 - back]) / 255.0);
                if kind == RED_FIRST {
                    luma(first, green, last)
                } else {
                    luma(last, green, first)
                }
            };
        }
    }
    Ok(Coding::Full)
}

/// The light of each index. A map holds all its reds, then its greens, then its blues.
fn shades(map: &[u8], depth: usize) -> [f32; 256] {
    let colours = map.len() / 3;
    std::array::from_fn(|index| {
        let part = |channel: usize| f32::from(map[channel * colours + index]) / 255.0;
        match depth {
            _ if index < colours => luma(part(0), part(1), part(2)),
            1 => f32::from(index == 0),
            4 => index as f32 / 15.0,
            _ => index as f32 / 255.0,
        }
    })
}

/// Undoes the run-length code, up to about `length` bytes.
fn expand(mut code: &[u8], length: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < length {
        let (count, byte, rest) = match *code {
            [ESCAPE, 0, ref rest @ ..] => (1, ESCAPE, rest),
            [ESCAPE, repeats, byte, ref rest @ ..] => (usize::from(repeats) + 1, byte, rest),
            [] | [ESCAPE, ..] => break,
            [byte, ref rest @ ..] => (1, byte, rest),
        };
        bytes.resize(bytes.len() + count, byte);
        code = rest;
    }
    bytes
}
