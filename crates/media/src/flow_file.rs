//! Flow as Middlebury `.flo`, KITTI PNG and NumPy `.npy`.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use image::codecs::png::PngEncoder;
use image::{DynamicImage, ExtendedColorType, ImageEncoder};

use super::format::Format;
use super::still::Orientation;
use super::{check_size, npy, still};
use crate::{Error, Flow, Result, bail};

pub(super) const FLO_MAGIC: &[u8; 4] = b"PIEH";
/// Middlebury's convention: a component above this is unknown.
const FLO_LIMIT: f32 = 1e9;
const FLO_UNKNOWN: f32 = 1e10;
/// KITTI holds 64 v + 2^15 in a word.
const KITTI_STEPS: f32 = 64.0;
const KITTI_ZERO: f32 = 32768.0;
/// Pixels written at a time: few enough for the stack and the cache, enough to bypass a buffer.
const BLOCK: usize = 8192;

/// A file format for flow.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum FlowFormat {
    /// Middlebury's .flo
    #[default]
    Flo,
    /// KITTI's 16-bit PNG, in steps of 1/64 pixel
    Kitti,
    /// NumPy float32, rows x columns x 2
    Npy,
}

impl FlowFormat {
    /// What a file's name ends in, after the frame's name and a dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Flo => "flo",
            Self::Kitti => "flow.png",
            Self::Npy => "flow.npy",
        }
    }

    /// Writes `flow`. NaN becomes the format's mark of an unknown pixel.
    pub fn write(self, flow: &Flow, to: &mut impl Write) -> io::Result<()> {
        let (width, height) = flow.size();
        match self {
            Self::Flo => {
                let size = [width, height].map(|side| (side as u32).to_le_bytes());
                write_pairs(&[*FLO_MAGIC, size[0], size[1]], flow, FLO_UNKNOWN, to)
            }
            Self::Kitti => write_kitti(flow, to),
            Self::Npy => {
                npy::write_header(&[height, width, 2], to)?;
                write_pairs(&[], flow, f32::NAN, to)
            }
        }
    }
}

/// Writes a `header` of at most 4 words and the pixels, in whole blocks from the header's start:
/// a file system takes those a quarter faster.
fn write_pairs(
    header: &[[u8; 4]],
    flow: &Flow,
    unknown: f32,
    to: &mut impl Write,
) -> io::Result<()> {
    let (mut words, ahead) = ([[0u8; 4]; 2 * BLOCK + 4], header.len());
    words[..ahead].copy_from_slice(header);
    let bytes = |value: f32| if value.is_nan() { unknown } else { value }.to_le_bytes();
    for (vx, vy) in (flow.vx.values().chunks(BLOCK)).zip(flow.vy.values().chunks(BLOCK)) {
        let pairs = words[ahead..].as_chunks_mut().0;
        for (pair, (&vx, &vy)) in pairs.iter_mut().zip(vx.iter().zip(vy)) {
            *pair = [bytes(vx), bytes(vy)];
        }
        to.write_all(words[..2 * vx.len()].as_flattened())?;
        words.copy_within(2 * vx.len()..2 * vx.len() + ahead, 0);
    }
    to.write_all(words[..ahead].as_flattened())
}

fn write_kitti(flow: &Flow, to: &mut impl Write) -> io::Result<()> {
    let word = |value: f32| (value * KITTI_STEPS + KITTI_ZERO).round();
    let pixels = flow.vx.values().iter().zip(flow.vy.values());
    let words = pixels.flat_map(|(&vx, &vy)| {
        // Motion that a word cannot hold is marked invalid, not clipped to a wrong value.
        match [word(vx), word(vy)].map(|word| (0.0..=65535.0).contains(&word).then_some(word)) {
            [Some(vx), Some(vy)] => [vx as u16, vy as u16, 1],
            _ => [0; 3],
        }
    });
    let bytes: Vec<u8> = words.flat_map(u16::to_ne_bytes).collect();
    let (width, height) = flow.size();
    PngEncoder::new(to)
        .write_image(
            &bytes,
            width as u32,
            height as u32,
            ExtendedColorType::Rgb16,
        )
        .map_err(io::Error::other)
}

/// Reads a `.flo`, a KITTI PNG or a `.npy`, known by its content. An unknown or invalid pixel is
/// NaN in both components.
pub fn read_flow(path: impl AsRef<Path>) -> Result<Flow> {
    let path = path.as_ref();
    let flow = match Format::of_file(path)? {
        Format::Flo => read_flo(path),
        Format::Png => read_kitti(path),
        Format::Npy => npy::read_flow(path),
        other => Err(other
            .is_not("a flow file")
            .with_help("flow is read from Middlebury .flo, KITTI's 16-bit PNG and .npy")),
    };
    let mut flow = flow.map_err(|error| error.in_file(path))?;
    for (vx, vy) in flow.vx.values_mut().iter_mut().zip(flow.vy.values_mut()) {
        if !(vx.abs() <= FLO_LIMIT && vy.abs() <= FLO_LIMIT) {
            (*vx, *vy) = (f32::NAN, f32::NAN);
        }
    }
    Ok(flow)
}

fn read_flo(path: &Path) -> Result<Flow> {
    let unreadable = |cause| Error::io("read", path, cause);
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    let mut file = BufReader::new(file);
    let mut header = [[0; 4]; 3];
    (file.read_exact(header.as_flattened_mut()))
        .map_err(|_| Error::input("it ends inside its header"))?;
    let [_, width, height] = header.map(u32::from_le_bytes);
    let (width, height) = check_size(width.into(), height.into())?;
    let expected = 12 + 8 * (width * height) as u64;
    if length != expected {
        bail!("a flow of {width} x {height} takes {expected} bytes, but this file has {length}");
    }
    let mut flow = Flow::new(width, height);
    let mut row = vec![[[0; 4]; 2]; width];
    for y in 0..height {
        (file.read_exact(row.as_flattened_mut().as_flattened_mut())).map_err(unreadable)?;
        for (x, pair) in row.iter().enumerate() {
            [flow.vx[(x, y)], flow.vy[(x, y)]] = pair.map(f32::from_le_bytes);
        }
    }
    Ok(flow)
}

fn read_kitti(path: &Path) -> Result<Flow> {
    let image = match still::load(path)? {
        image @ (DynamicImage::ImageRgb16(_) | DynamicImage::ImageRgba16(_)) => image.into_rgb16(),
        _ => {
            bail!("this PNG is a picture, not KITTI flow, which has three 16-bit channels");
        }
    };
    let mut flow = Flow::new(image.width() as usize, image.height() as usize);
    for (x, y, pixel) in image.enumerate_pixels() {
        let [vx, vy, valid] = pixel.0;
        if valid == u16::MAX {
            return Err(virtual_kitti(x, y));
        }
        if !matches!(valid, 0 | 1 | 255) {
            let cause = format!(
                "this is not KITTI flow: its blue channel, which marks valid pixels with 1, is \
                 {valid} at ({x}, {y})"
            );
            let help = "OpenCV writes channels in reverse: give imwrite (valid, vy, vx)";
            return Err(Error::input(cause).with_help(help));
        }
        let motion = |word: u16| match valid {
            0 => f32::NAN,
            _ => (f32::from(word) - KITTI_ZERO) / KITTI_STEPS,
        };
        let at = (x as usize, y as usize);
        (flow.vx[at], flow.vy[at]) = (motion(vx), motion(vy));
    }
    let orientation = Orientation::of_png(path);
    orientation.apply(&mut flow.vx);
    orientation.apply(&mut flow.vy);
    Ok(flow)
}

/// Virtual KITTI scales its words to the frame's size, and only its mark of a valid pixel tells
/// it from KITTI. Other programs use that mark with KITTI's steps, so neither scale is safe.
fn virtual_kitti(x: u32, y: u32) -> Error {
    let cause = format!(
        "this may be Virtual KITTI's flow, which has another scale than KITTI's: its blue channel \
         is 65535 at ({x}, {y}), where KITTI has 1"
    );
    Error::input(cause).with_help(
        "convert it to .flo or .npy with the data set's own reader; \
         if it is in steps of 1/64 pixel, mark its valid pixels with 1",
    )
}
