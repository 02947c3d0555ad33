//! Frames, video and flow files. Use it through `kinetina`, whose paths are the stable ones.

mod clip;
mod ffmpeg;
mod flow_file;
mod folder;
mod format;
mod levels;
mod names;
mod npy;
mod selection;
mod source;
mod still;
mod video_file;
mod y4m;

pub use clip::Clip;
pub use clip::TruthReader;
pub use flow_file::{FlowFormat, read_flow};
pub use folder::is_flow_output;
pub use format::is_picture_extension;
use kinetina_base::{
    Error, ErrorKind, Flow, FrameSource, MAX_PIXELS, MAX_SIDE, Output, Plane, Result, Warning,
    bail, progress,
};
use levels::Coding;
pub use names::FrameNames;
pub use names::{number_in, some_of};
pub use npy::{ArrayFrames, read_map, write_map};
pub use selection::{Crop, Row, Selection};
pub use still::read_picture;
pub use video_file::VideoFile;

/// One kind of container, read a frame at a time.
trait Decoder: Send {
    /// Puts the next frame in `frame` and says how its values are coded; `None` after the last.
    fn read(&mut self, frame: &mut Plane, warnings: &mut Vec<Warning>) -> Result<Option<Coding>>;

    /// Passes over a frame, using `scratch` if need be. Returns false after the last.
    fn skip(&mut self, scratch: &mut Plane, warnings: &mut Vec<Warning>) -> Result<bool> {
        Ok(self.read(scratch, warnings)?.is_some())
    }

    /// The number of frames from the start, if that is known without decoding them.
    fn count(&self) -> Option<usize> {
        None
    }
}

/// Refuses an empty or oversized frame, before anything is allocated for it.
pub fn check_size(width: u64, height: u64) -> Result<(usize, usize)> {
    if width == 0 || height == 0 {
        bail!("a size of {width} x {height} is empty");
    }
    if width.max(height) > MAX_SIDE as u64 || width * height > MAX_PIXELS as u64 {
        bail!(
            "a size of {width} x {height} is past the limit of {MAX_SIDE} pixels a side and \
             {MAX_PIXELS} in all"
        );
    }
    Ok((width as usize, height as usize))
}
