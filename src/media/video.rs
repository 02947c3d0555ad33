//! Flow over its frames, as a video.

use std::path::{Path, PathBuf};

use kinetina_media::VideoFile;

use super::picture::{overlay_chart, top_speed};
use crate::{Flow, Output, Plane, Result};

pub(crate) struct FlowVideo {
    path: PathBuf,
    file: VideoFile,
    fixed_top: Option<f32>,
    /// The top speed so far. A scale that could also fall would flicker.
    top: f32,
}

impl FlowVideo {
    /// A folder of such a name is still a folder.
    pub fn is_named_by(path: &Path) -> bool {
        let has_extension = |name: &str| {
            path.extension()
                .is_some_and(|it| it.eq_ignore_ascii_case(name))
        };
        (has_extension("mp4") || has_extension("gif")) && !path.is_dir()
    }

    pub fn new(path: &Path, fixed_top: Option<f32>) -> Result<Self> {
        Ok(Self {
            path: path.into(),
            file: VideoFile::like(path)?,
            fixed_top,
            top: 0.0,
        })
    }

    pub fn add(&mut self, name: &str, flow: &Flow, frame: Option<&Plane>) -> Result<()> {
        self.top = self
            .fixed_top
            .unwrap_or_else(|| self.top.max(top_speed(flow)));
        let picture = overlay_chart(name, flow, frame, self.top).pixels();
        self.file
            .add(picture)
            .map_err(|error| error.in_file(&self.path))
    }

    pub fn finish(self, output: &mut Output) -> Result<()> {
        self.file
            .finish(&self.path, output)
            .map_err(|error| error.in_file(&self.path))
    }
}
