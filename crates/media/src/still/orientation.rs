//! Which way up a picture is stored.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use crate::Plane;

/// What brings a stored picture upright: mirror images, and then a swap of the axes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Orientation {
    flips_x: bool,
    flips_y: bool,
    swaps_axes: bool,
}

impl Orientation {
    /// From EXIF's number for it: 1 (upright) to 8.
    pub(crate) fn of_code(code: u8) -> Self {
        Self {
            flips_x: matches!(code, 2 | 3 | 7 | 8),
            flips_y: matches!(code, 3 | 4 | 6 | 7),
            swaps_axes: matches!(code, 5..=8),
        }
    }

    pub(crate) fn of_exif(exif: &[u8]) -> Self {
        // Some programs copy JPEG's label into other formats.
        let exif = exif.strip_prefix(b"Exif\0\0").unwrap_or(exif);
        let found = image::metadata::Orientation::from_exif_chunk(exif);
        Self::of_code(found.map_or(1, |found| found.to_exif()))
    }

    /// From the chunk `eXIf`. The decoder misses one that follows the pixels, as ImageMagick's does.
    pub(crate) fn of_png(path: &Path) -> Self {
        let find = || -> io::Result<Self> {
            let mut file = BufReader::new(File::open(path)?);
            file.seek_relative(8)?;
            loop {
                let mut header = [[0; 4]; 2];
                file.read_exact(header.as_flattened_mut())?;
                let length = u32::from_be_bytes(header[0]);
                if &header[1] == b"eXIf" {
                    let mut exif = Vec::new();
                    file.take(length.into()).read_to_end(&mut exif)?;
                    return Ok(Self::of_exif(&exif));
                }
                // The chunk, and its checksum.
                file.seek_relative(i64::from(length) + 4)?;
            }
        };
        find().unwrap_or_default()
    }

    pub(crate) fn of_webp(file: &[u8]) -> Self {
        let mut rest = file.get(12..).unwrap_or_default();
        while let Some((&[name @ .., a, b, c, d], body)) = rest.split_first_chunk::<8>() {
            if &name == b"EXIF" {
                return Self::of_exif(body);
            }
            let length = u32::from_le_bytes([a, b, c, d]) as usize;
            rest = body.get(length.next_multiple_of(2)..).unwrap_or_default();
        }
        Self::default()
    }

    /// This, and then a mirror image: left for right if `is_sideways`, else top for bottom.
    pub(crate) fn mirrored(mut self, is_sideways: bool) -> Self {
        if is_sideways == self.swaps_axes {
            self.flips_y ^= true;
        } else {
            self.flips_x ^= true;
        }
        self
    }

    pub(crate) fn apply(self, frame: &mut Plane) {
        if self == Self::default() {
            return;
        }
        let (width, height) = frame.size();
        let stored = |x: usize, y: usize| {
            let x = if self.flips_x { width - 1 - x } else { x };
            let y = if self.flips_y { height - 1 - y } else { y };
            frame[(x, y)]
        };
        *frame = if self.swaps_axes {
            Plane::from_fn(height, width, |x, y| stored(y, x))
        } else {
            Plane::from_fn(width, height, stored)
        };
    }
}
