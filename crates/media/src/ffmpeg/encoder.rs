//! ffmpeg, turning pictures on a pipe into an MP4.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use super::process::unstartable;
use crate::progress::check_interrupt;
use crate::{Error, Result};

/// It is ended when this is dropped.
pub(crate) struct Encoder(Child);

impl Encoder {
    /// `path` is absolute, so ffmpeg takes it for no option and no protocol.
    pub fn start(path: &Path, (width, height): (u32, u32), rate: u32) -> Result<Self> {
        let mut command = Command::new("ffmpeg");
        command.args([
            "-loglevel",
            "error",
            "-xerror",
            "-f",
            "rawvideo",
            "-pix_fmt",
            "rgb24",
        ]);
        command.args([
            "-s",
            &format!("{width}x{height}"),
            "-r",
            &rate.to_string(),
            "-i",
            "-",
        ]);
        // Most players take only 4:2:0, which needs even sides.
        command.args([
            "-vf",
            "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white",
            "-pix_fmt",
            "yuv420p",
        ]);
        command
            .args(["-movflags", "+faststart", "-f", "mp4"])
            .arg(path);
        let child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn();
        child.map(Self).map_err(|cause| {
            unstartable(cause).with_help("install ffmpeg, or write a .gif, which needs nothing")
        })
    }

    pub fn add(&mut self, pixels: &[u8]) -> Result<()> {
        match self.0.stdin.as_mut().map(|pipe| pipe.write_all(pixels)) {
            Some(Ok(())) => Ok(()),
            _ => self
                .finish()
                .and(Err(Error::input("ffmpeg stopped before the last frame"))),
        }
    }

    pub fn finish(&mut self) -> Result<()> {
        drop(self.0.stdin.take());
        let mut log = String::new();
        self.0
            .stderr
            .take()
            .map(|mut pipe| pipe.read_to_string(&mut log));
        let has_succeeded = self.0.wait().is_ok_and(|status| status.success());
        check_interrupt()?;
        has_succeeded
            .then_some(())
            .ok_or_else(|| Error::input("ffmpeg cannot write this video").with_excerpt(log.trim()))
    }
}

impl Drop for Encoder {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
