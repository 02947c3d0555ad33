//! Tells a file's format from its first bytes.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Png,
    Jpeg,
    Gif,
    Tiff,
    Pnm,
    Pfm,
    Bmp,
    Sun,
    Npy,
    Y4m,
    Flo,
    Webp,
    /// Also AVIF.
    Heif,
    Exr,
    Fits,
    /// Another picture that only ffmpeg can decode.
    OtherPicture,
    /// Also `.npz`.
    Zip,
    Text,
    Empty,
    Unknown,
}

impl Format {
    pub(super) fn of_file(path: &Path) -> Result<Self> {
        let unreadable = |cause| Error::io("read", path, cause);
        // Looking into a pipe would use up its first bytes.
        match fs::metadata(path).map_err(unreadable)? {
            found if found.is_file() => {}
            found if found.is_dir() => {
                return Err(Error::input("this is a folder, not a file").in_file(path));
            }
            _ => return Err(Error::input("this is a pipe or a device, not a file").in_file(path)),
        }
        let mut start = Vec::with_capacity(512);
        let file = File::open(path).map_err(unreadable)?;
        file.take(512).read_to_end(&mut start).map_err(unreadable)?;
        Ok(Self::of(&start))
    }

    fn of(start: &[u8]) -> Self {
        let has = |at: usize, text: &[u8]| start.get(at..at + text.len()) == Some(text);
        let is_text = |byte: &u8| !byte.is_ascii_control() || byte.is_ascii_whitespace();
        match start {
            [] => Self::Empty,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [b'P', b'1'..=b'7', b' ' | b'\t' | b'\r' | b'\n' | b'#', ..] => Self::Pnm,
            [b'P', b'f' | b'F', b' ' | b'\r' | b'\n', ..] => Self::Pfm,
            [b'B', b'M', ..] if has(16, &[0, 0]) => Self::Bmp,
            [0x59, 0xa6, 0x6a, 0x95, ..] => Self::Sun,
            _ if has(0, b"GIF87a") || has(0, b"GIF89a") => Self::Gif,
            _ if has(0, super::npy::MAGIC) => Self::Npy,
            _ if has(0, super::y4m::MAGIC) => Self::Y4m,
            _ if has(0, super::flow_file::FLO_MAGIC) => Self::Flo,
            _ if has(8, b"WEBP") => Self::Webp,
            _ if HEIF_BRANDS.iter().any(|brand| has(4, brand)) => Self::Heif,
            _ if has(0, b"v/1\x01") => Self::Exr,
            _ if has(0, b"SIMPLE  =") => Self::Fits,
            _ if OTHER_PICTURES.iter().any(|&(at, text)| has(at, text)) => Self::OtherPicture,
            _ if has(0, b"PK\x03\x04") => Self::Zip,
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Self::Text,
            _ if start.iter().all(is_text) => Self::Text,
            _ => Self::Unknown,
        }
    }

    pub(super) fn is_picture(self) -> bool {
        use Format::{Bmp, Gif, Jpeg, Npy, Pfm, Png, Pnm, Sun, Tiff};
        self.is_for_ffmpeg()
            || matches!(self, Png | Jpeg | Gif | Tiff | Pnm | Pfm | Bmp | Sun | Npy)
    }

    /// Whether it is a picture that only ffmpeg can decode.
    pub(super) fn is_for_ffmpeg(self) -> bool {
        use Format::{Exr, Fits, Heif, OtherPicture, Webp};
        matches!(self, Webp | Heif | Exr | Fits | OtherPicture)
    }

    /// The error for a file of this format where `wanted` ("a picture") was expected.
    pub(super) fn is_not(self, wanted: &str) -> Error {
        let found = |what: &str| Error::input(format!("this is {what}, not {wanted}"));
        match self {
            Self::Empty => Error::input("this file is empty"),
            Self::Text => found("text"),
            Self::Flo => found("a flow file"),
            Self::Y4m => found("a video"),
            Self::Zip => found("a zip or .npz archive").with_help("unpack it first"),
            _ if self.is_picture() => found("a picture"),
            _ => Error::input(format!("this is not {wanted} in a known format")),
        }
    }
}

const HEIF_BRANDS: [&[u8]; 4] = [b"ftypheic", b"ftypheix", b"ftypmif1", b"ftypavif"];

/// JPEG 2000, JPEG XL, Radiance and DPX: a place and what is there.
const OTHER_PICTURES: [(usize, &[u8]); 6] = [
    (4, b"jP  "),
    (4, b"JXL "),
    (0, b"#?RADIANCE"),
    (0, b"#?RGBE"),
    (0, b"SDPX"),
    (0, b"XPDS"),
];

/// Whether a file with this extension, in any case, is meant to be a picture.
pub fn is_picture_extension(extension: &str) -> bool {
    let known = "png apng jpg jpeg jpe jfif tif tiff pbm pgm ppm pnm pam bmp dib gif ras sun npy \
                 webp heic heif avif jp2 jxl exr fits dpx pfm tga";
    known
        .split(' ')
        .any(|known| known.eq_ignore_ascii_case(extension))
}
