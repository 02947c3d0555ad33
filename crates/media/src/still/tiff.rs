//! TIFF as cameras and ImageJ write it: many pages, floats, signed counts and palettes.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use tiff::decoder::{BufferLayoutPreference, DecodingResult, Limits};
use tiff::tags::{ByteOrder, Tag};
use tiff::{ColorType, TiffError, TiffResult};

use super::{Orientation, hyperstack, undecodable};
use crate::levels::{Coding, fill_grey, luma};
use crate::progress::check_interrupt;
use crate::{Decoder, bail, check_size};
use crate::{Error, Plane, Result, Warning};

const PALETTE: u16 = 3;
const BLACK_IS_ZERO: u8 = 1;
/// The bit of `NewSubfileType` that marks a thumbnail.
const REDUCED: u32 = 1;
/// The largest frame in four channels of doubles.
const LARGEST_PAGE: usize = 1 << 29;
/// OME lists every page in the first one's description.
const LONGEST_DESCRIPTION: u64 = 1 << 26;

pub(crate) struct Pages {
    decoder: tiff::decoder::Decoder<Patched>,
    /// The pages that are not thumbnails.
    pages: Vec<usize>,
    next: usize,
    samples: DecodingResult,
}

impl Pages {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::io("read", path, cause))?;
        let file = Patched {
            file: BufReader::new(file),
            position: 0,
            palette_at: None,
        };
        let mut limits = Limits::default();
        (limits.decoding_buffer_size, limits.intermediate_buffer_size) =
            (LARGEST_PAGE, LARGEST_PAGE);
        let mut decoder = tiff::decoder::Decoder::new(file)
            .map_err(undecodable)?
            .with_limits(limits);
        let mut pages = Vec::new();
        for page in 0.. {
            check_interrupt()?;
            let kind = decoder
                .find_tag_unsigned::<u32>(Tag::NewSubfileType)
                .map_err(undecodable)?;
            pages.extend((kind.unwrap_or(0) & REDUCED == 0).then_some(page));
            if !decoder.more_images() {
                break;
            }
            decoder
                .next_image()
                .map_err(|cause| undecodable_page(page + 1, cause))?;
        }
        Ok(Self {
            decoder,
            pages,
            next: 0,
            samples: DecodingResult::U8(Vec::new()),
        })
    }

    /// Checks that the pages are the frames of one clip.
    pub(crate) fn check_axes(&mut self, path: &Path) -> Result<Option<Warning>> {
        self.decoder.seek_to_image(0).map_err(undecodable)?;
        let mut tags = self.decoder.image_ifd();
        let length = tags.find_entry(Tag::ImageDescription).map(|it| it.count());
        let mut text = vec![0; length.unwrap_or(0).min(LONGEST_DESCRIPTION) as usize];
        // As bytes, since a unit such as µm may be in any encoding. Pixels can do without it.
        let _ = tags.find_tag_bytes(Tag::ImageDescription, &mut text, 0);
        let text = String::from_utf8_lossy(&text);
        hyperstack::check(path, text.trim_end_matches('\0'), self.pages.len())
    }

    fn read_page(&mut self, page: usize, frame: &mut Plane) -> Result<Coding> {
        let failed = |cause| undecodable_page(page, cause);
        let palette = self.turn_to(page).map_err(failed)?;
        let (width, height) = self.decoder.dimensions().map_err(failed)?;
        let (width, height) = check_size(width.into(), height.into())?;
        let colour = self.decoder.colortype().map_err(failed)?;
        let channels = usize::from(colour.num_samples());
        if channels > 4 || matches!(colour, ColorType::CMYKA(_)) {
            bail!("a TIFF page of {channels} channels is not one picture");
        }
        let layout = self
            .decoder
            .read_image_to_buffer(&mut self.samples)
            .map_err(failed)?;
        frame.reshape(width, height);
        let coding = fill(frame, &mut self.samples, colour, &layout)?;
        if let Some(palette) = palette {
            paint(frame, &palette, colour.bit_depth());
        }
        let orientation = self.decoder.find_tag_unsigned(Tag::Orientation);
        Orientation::of_code(orientation.ok().flatten().unwrap_or(1)).apply(frame);
        Ok(coding)
    }

    /// Goes to a page, and returns its palette if it has one.
    ///
    /// The decoder refuses palettes, so it is shown such a page as grey, which gives the indices.
    fn turn_to(&mut self, page: usize) -> TiffResult<Option<Vec<u16>>> {
        let decoder = &mut self.decoder;
        decoder.inner().palette_at = None;
        decoder.seek_to_image(page)?;
        if decoder.find_tag_unsigned(Tag::PhotometricInterpretation)? != Some(PALETTE) {
            return Ok(None);
        }
        decoder.goto_offset(2)?;
        let is_big = decoder.read_short()? == 43;
        // The sizes of a directory's count, of an entry, and of what precedes an entry's value.
        let (count, entry, to_value) = if is_big { (8, 20, 12) } else { (2, 12, 8) };
        let mut at = decoder.ifd_pointer().map_or(0, |pointer| pointer.0) + count;
        while decoder
            .goto_offset_u64(at)
            .and_then(|()| decoder.read_short())?
            != Tag::PhotometricInterpretation.to_u16()
        {
            at += entry;
        }
        let low_byte = u64::from(decoder.byte_order() == ByteOrder::BigEndian);
        decoder.inner().palette_at = Some(at + to_value + low_byte);
        decoder.seek_to_image(page)?;
        decoder.get_tag_u16_vec(Tag::ColorMap).map(Some)
    }
}

impl Decoder for Pages {
    fn read(&mut self, frame: &mut Plane, _: &mut Vec<Warning>) -> Result<Option<Coding>> {
        let page = self.pages.get(self.next).copied();
        self.next += 1;
        page.map(|page| self.read_page(page, frame)).transpose()
    }

    fn skip(&mut self, _: &mut Plane, _: &mut Vec<Warning>) -> Result<bool> {
        self.next += 1;
        Ok(self.next <= self.pages.len())
    }

    fn count(&self) -> Option<usize> {
        Some(self.pages.len())
    }
}

fn undecodable_page(page: usize, cause: TiffError) -> Error {
    Error::input(format!("cannot decode its page {}: {cause}", page + 1))
}

fn fill(
    frame: &mut Plane,
    samples: &mut DecodingResult,
    colour: ColorType,
    layout: &BufferLayoutPreference,
) -> Result<Coding> {
    let (bits, channels) = (
        usize::from(colour.bit_depth()),
        usize::from(colour.num_samples()),
    );
    let (width, pixels) = (frame.width(), frame.values().len());
    let is_packed = !matches!(bits, 8 | 16 | 32 | 64);
    let row_bits = if is_packed {
        (width * bits).next_multiple_of(8)
    } else {
        width * channels * bits
    };
    if is_packed && (bits > 8 || channels > 1)
        || 8 * samples.as_buffer(0).byte_len() < row_bits * frame.height()
    {
        let error = Error::input(format!(
            "a TIFF with {channels} x {bits} bits a pixel cannot be read"
        ));
        return Err(error.with_help("save it with 8, 16 or 32 bits a sample"));
    }
    let (pixel_step, channel_step) = if layout.planes > 1 {
        (1, pixels)
    } else {
        (channels, 1)
    };
    let mut from = |coding: Coding, sample: &dyn Fn(usize) -> f32| {
        let sample =
            |pixel: usize, channel: usize| sample(pixel * pixel_step + channel * channel_step);
        match colour {
            ColorType::YCbCr(_) | ColorType::Lab(_) => fill_grey(frame, 1, sample),
            ColorType::CMYK(_) => fill_grey(frame, 3, |pixel, ink| {
                (1.0 - sample(pixel, ink)) * (1.0 - sample(pixel, 3))
            }),
            _ => fill_grey(frame, channels, sample),
        }
        coding
    };
    Ok(match &*samples {
        DecodingResult::U8(bytes) if is_packed => from(Coding::Full, &|at| {
            let first = at / width * row_bits + at % width * bits;
            let bit = |at: usize| u32::from(bytes[at / 8] >> (7 - at % 8) & 1);
            let value = (first..first + bits).fold(0, |value, at| 2 * value + bit(at));
            value as f32 / ((1 << bits) - 1) as f32
        }),
        DecodingResult::U8(values) => from(Coding::Full, &|at| f32::from(values[at]) / 255.0),
        DecodingResult::U16(values) => from(Coding::Words, &|at| f32::from(values[at]) / 65535.0),
        DecodingResult::U32(values) => from(Coding::Free, &|at| values[at] as f32),
        DecodingResult::U64(values) => from(Coding::Free, &|at| values[at] as f32),
        DecodingResult::I8(values) => from(Coding::Free, &|at| values[at].into()),
        DecodingResult::I16(values) => from(Coding::Free, &|at| values[at].into()),
        DecodingResult::I32(values) => from(Coding::Free, &|at| values[at] as f32),
        DecodingResult::I64(values) => from(Coding::Free, &|at| values[at] as f32),
        DecodingResult::F16(values) => from(Coding::Free, &|at| values[at].into()),
        DecodingResult::F32(values) => from(Coding::Free, &|at| values[at]),
        DecodingResult::F64(values) => from(Coding::Free, &|at| values[at] as f32),
    })
}

/// Replaces indices, read as greys, by their colours' light. All reds come first, then all greens.
fn paint(frame: &mut Plane, palette: &[u16], bits: u8) {
    let colours = palette.len() / 3;
    for value in frame.values_mut() {
        let index = (*value * (2f32.powi(bits.into()) - 1.0)).round() as usize;
        let part = |channel: usize| f32::from(palette[channel * colours + index]) / 65535.0;
        *value = if index < colours {
            luma(part(0), part(1), part(2))
        } else {
            0.0
        };
    }
}

/// A file in which the byte that says "palette" reads as "grey".
struct Patched {
    file: BufReader<File>,
    position: u64,
    palette_at: Option<u64>,
}

impl Read for Patched {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(bytes)?;
        let offset = self.palette_at.and_then(|at| at.checked_sub(self.position));
        if let Some(byte) = offset.and_then(|offset| bytes[..count].get_mut(offset as usize)) {
            *byte = BLACK_IS_ZERO;
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Patched {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.file.seek(to)?;
        Ok(self.position)
    }
}
