//! Finds the decoder for whatever a path names.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::Path;

use super::folder::{self, Files, Frame, Wildcard};
use super::format::Format;
use super::still::{Animation, Pages};
use super::y4m::Y4m;
use super::{Decoder, ffmpeg, npy};
use crate::{Error, Result, Warning, bail};

pub(super) const STANDARD_INPUT: &str = "standard input";

pub(super) enum Source {
    /// A picture file for each frame.
    Pictures(Vec<Frame>),
    /// All frames in one file or pipe.
    Single(Box<dyn Decoder>),
}

impl Source {
    pub(super) fn open(path: &Path, warnings: &mut Vec<Warning>) -> Result<Self> {
        if path == Path::new("-") {
            if io::stdin().is_terminal() {
                bail!("it is a terminal, where a pipe of y4m is expected");
            }
            let video = Y4m::from_pipe(io::stdin(), Path::new(STANDARD_INPUT), warnings)?;
            return Ok(Self::Single(Box::new(video)));
        }
        match (fs::metadata(path), Wildcard::in_path(path)) {
            (Ok(found), _) if found.is_dir() => {
                folder::list(path, None, warnings).map(Self::Pictures)
            }
            (Ok(found), _) if found.is_file() => open_file(path, warnings).map(Self::Single),
            (Ok(_), _) => {
                let pipe = File::open(path).map_err(|cause| Error::io("read", path, cause))?;
                Ok(Self::Single(Box::new(Y4m::from_pipe(
                    pipe, path, warnings,
                )?)))
            }
            (Err(_), Some((folder, wildcard))) => {
                folder::list(folder, Some(&wildcard), warnings).map(Self::Pictures)
            }
            (Err(cause), None) => Err(Error::io("read", path, cause)),
        }
    }
}

fn open_file(path: &Path, warnings: &mut Vec<Warning>) -> Result<Box<dyn Decoder>> {
    let format = Format::of_file(path)?;
    if let Some(animation) = Animation::open(path, format)? {
        return Ok(Box::new(animation));
    }
    // Motion JPEG is one JPEG after another.
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let is_motion_jpeg = format == Format::Jpeg && (extension == "mjpeg" || extension == "mjpg");
    Ok(match format {
        Format::Y4m => Box::new(Y4m::open(path, warnings)?),
        Format::Npy => Box::new(npy::Stack::open(path, warnings)?),
        Format::Tiff => {
            let mut pages = Pages::open(path)?;
            warnings.extend(pages.check_axes(path)?);
            Box::new(pages)
        }
        _ if is_motion_jpeg || format == Format::Unknown || format.is_for_ffmpeg() => {
            Box::new(ffmpeg::Video::open(path, format)?)
        }
        _ if format.is_picture() => Box::new(Files::new(vec![path.into()])),
        _ => return Err(format.is_not("a video, a stack or a folder of frames")),
    })
}
