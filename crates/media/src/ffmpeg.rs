//! Any other video, which ffmpeg turns into grey y4m on a pipe.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use super::Decoder;
use super::levels::Coding;
use super::y4m::{Pipe, Y4m};
use crate::progress::check_interrupt;
use crate::{Error, ErrorKind, Plane, Result, Warning, bail};

/// Grey at the depth that suits the source, and evenly timed, which the y4m writer needs.
const FILTERS: &str = "format=gray|gray16le,setpts=N/TB";
/// The option that stops ffmpeg from repeating or dropping frames: its name since 5.1, and before.
const TIMING: [&str; 2] = ["-fps_mode", "-vsync"];
const LOG_LINES: usize = 4;

pub(super) struct Video {
    frames: Y4m<Pipe>,
    process: Process,
    /// Noticed on opening, and handed over with the first frame.
    warnings: Vec<Warning>,
    has_ended: bool,
}

/// A running ffmpeg, which is ended when this is dropped.
struct Process {
    child: Child,
    log: File,
    path: PathBuf,
}

impl Video {
    pub(super) fn open(path: &Path) -> Result<Self> {
        Self::open_with(path, TIMING[0]).or_else(|error| {
            match error.to_string().contains("Unrecognized option") {
                true => Self::open_with(path, TIMING[1]),
                false => Err(error),
            }
        })
    }

    fn open_with(path: &Path, timing: &str) -> Result<Self> {
        let mut process = Process::start(path, timing)?;
        let mut pipe = BufReader::new(
            process
                .child
                .stdout
                .take()
                .expect("standard output is piped"),
        );
        if pipe.fill_buf().is_ok_and(<[u8]>::is_empty) {
            process.finish()?;
            bail!("ffmpeg finds no frames in it");
        }
        let mut warnings = Vec::new();
        let frames = Y4m::from_pipe(pipe, path, &mut warnings)?;
        Ok(Self {
            frames,
            process,
            warnings,
            has_ended: false,
        })
    }

    fn end(&mut self, warnings: &mut Vec<Warning>) -> Result<()> {
        if !std::mem::replace(&mut self.has_ended, true) {
            warnings.extend(self.process.finish()?);
        }
        Ok(())
    }
}

impl Process {
    fn start(path: &Path, timing: &str) -> Result<Self> {
        let unstartable = |cause: io::Error| Error::input(format!("cannot start ffmpeg: {cause}"));
        let log = tempfile::tempfile().map_err(unstartable)?;
        // With the prefix, a name that has a colon or starts with a dash is still a file's.
        let mut input = OsString::from("file:");
        input.push(path);
        let threads = rayon::current_num_threads().min(16).to_string();
        let started = Command::new("ffmpeg")
            .args([
                "-nostdin",
                "-loglevel",
                "error",
                "-threads",
                &threads,
                "-filter_threads",
                "1",
            ])
            .args(["-protocol_whitelist", "file", "-i"])
            .arg(input)
            .args(["-map", "0:V:0", timing, "passthrough", "-vf", FILTERS])
            .args(["-strict", "-1", "-f", "yuv4mpegpipe", "-"])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(log.try_clone().map_err(unstartable)?)
            .spawn();
        let child = started.map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound => missing(),
            _ => unstartable(cause),
        })?;
        Ok(Self {
            child,
            log,
            path: path.into(),
        })
    }

    /// Waits for ffmpeg, which has closed its output, and passes on what it complained of.
    fn finish(&mut self) -> Result<Option<Warning>> {
        let status = self.child.wait();
        // Ctrl-C reaches ffmpeg too, and its failure is then no fault of the file.
        check_interrupt()?;
        let mut log = Vec::new();
        let _ = self
            .log
            .rewind()
            .and_then(|()| (&mut self.log).take(4096).read_to_end(&mut log));
        let log = String::from_utf8_lossy(&log);
        if !status.is_ok_and(|status| status.success()) {
            let cause = match log.contains("matches no streams") {
                true => "ffmpeg finds no video in it",
                false => "ffmpeg cannot decode it",
            };
            let excerpt: Vec<&str> = log.lines().take(LOG_LINES).collect();
            return Err(Error::input(cause).with_excerpt(excerpt.join("\n")));
        }
        Ok(log.lines().next().map(|complaint| {
            let message = format!(
                "{} is damaged or cut short; ffmpeg says: {complaint}",
                self.path.display()
            );
            Warning::new(
                message,
                "frames may be wrong or missing: copy the clip again",
            )
        }))
    }
}

fn missing() -> Error {
    let cause = "this format needs ffmpeg, which is not on the PATH";
    Error::new(ErrorKind::MissingTool, cause).with_help(
        "install ffmpeg (apt install ffmpeg, brew install ffmpeg or winget install ffmpeg); \
         y4m, .npy, TIFF, GIF and folders of PNG, JPEG, PNM, BMP or Sun raster need nothing",
    )
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Decoder for Video {
    fn read(&mut self, frame: &mut Plane, warnings: &mut Vec<Warning>) -> Result<Option<Coding>> {
        warnings.append(&mut self.warnings);
        let coding = self.frames.read(frame, warnings)?;
        if coding.is_none() {
            self.end(warnings)?;
        }
        Ok(coding)
    }
}
