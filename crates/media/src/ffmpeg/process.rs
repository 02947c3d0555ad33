//! Runs ffmpeg, and reads what it says.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::progress::check_interrupt;
use crate::{Error, ErrorKind, Result, Warning, bail, check_size};

/// The option that stops ffmpeg from repeating or dropping frames: its name since 5.1, and before.
const TIMING: [&str; 2] = ["-fps_mode", "-vsync"];
/// A filter that fails on a frame of another size, which ffmpeg would rescale in silence.
const SIZE_GUARD: &str = "crop@same_size";
const LOG_LINES: usize = 4;

/// ffmpeg, with the file's first video stream as its input.
fn ffmpeg(path: &Path, options: &[&str]) -> Command {
    // With the prefix, a name that has a colon or starts with a dash is still a file's.
    let mut input = OsString::from("file:");
    input.push(path);
    let mut command = Command::new("ffmpeg");
    command
        .args(["-nostdin", "-filter_threads", "1"])
        .args(options)
        .args(["-protocol_whitelist", "file", "-i"])
        .arg(input)
        .args(["-map", "0:V:0"])
        .stdin(Stdio::null());
    command
}

pub(super) fn unstartable(cause: io::Error) -> Error {
    if cause.kind() != io::ErrorKind::NotFound {
        return Error::input(format!("cannot start ffmpeg: {cause}"));
    }
    let cause = "this format needs ffmpeg, which is not on the PATH";
    Error::new(ErrorKind::MissingTool, cause).with_help(
        "install ffmpeg (apt install ffmpeg, brew install ffmpeg or winget install ffmpeg); \
         y4m, .npy, TIFF, GIF and folders of PNG, JPEG, PNM, BMP or Sun raster need nothing",
    )
}

/// A video's first frame, as ffmpeg decodes it.
pub(super) struct FirstFrame {
    pub size: (usize, usize),
    /// ffmpeg's name for it, such as `gbrpf32le`.
    pub pixel_format: String,
}

impl FirstFrame {
    /// `None` if ffmpeg decodes no frame. [`Process::start`] then says why.
    pub(super) fn of(path: &Path) -> Result<Option<Self>> {
        let mut command = ffmpeg(path, &["-threads", "1"]);
        command.args(["-frames:v", "1", "-vf", "showinfo", "-f", "null", "-"]);
        let log = command.output().map_err(unstartable)?.stderr;
        check_interrupt()?;
        let log = String::from_utf8_lossy(&log);
        let found = log.lines().find_map(|line| {
            let (_, fields) = line.split_once(" pts_time:")?;
            let field = |name| fields.split(' ').find_map(|it| it.strip_prefix(name));
            let (width, height) = field("s:")?.split_once('x')?;
            Some((width.parse().ok()?, height.parse().ok()?, field("fmt:")?))
        });
        let Some((width, height, pixel_format)) = found else {
            return Ok(None);
        };
        Ok(Some(Self {
            size: check_size(width, height)?,
            pixel_format: pixel_format.into(),
        }))
    }

    pub(super) fn has_floats(&self) -> bool {
        self.pixel_format.contains("f16") || self.pixel_format.contains("f32")
    }
}

/// A running ffmpeg, which is ended when this is dropped.
pub(super) struct Process {
    child: Child,
    log: File,
    path: PathBuf,
    size: Option<(usize, usize)>,
}

impl Process {
    /// Starts to decode through `filter` into `muxer`, and waits for the first bytes. A frame that
    /// is not of `size` ends the stream.
    pub(super) fn start(
        path: &Path,
        filter: &str,
        muxer: &str,
        size: Option<(usize, usize)>,
        may_rotate: bool,
    ) -> Result<(Self, BufReader<ChildStdout>)> {
        let threads = rayon::current_num_threads().min(16).to_string();
        let mut options = vec!["-loglevel", "error", "-threads", &threads];
        options.extend((!may_rotate).then_some("-noautorotate"));
        let guard = size.map_or(String::new(), |(width, height)| {
            format!("{SIZE_GUARD}=w='iw*eq(iw,{width})*eq(ih,{height})',")
        });
        // The y4m writer needs evenly timed frames.
        let filters = format!("{filter},{guard}setpts=N/TB");
        let start = |timing: &str| {
            let log = tempfile::tempfile()
                .map_err(|cause| Error::io("write", std::env::temp_dir(), cause))?;
            let mut child = ffmpeg(path, &options)
                .args([timing, "passthrough", "-vf", &filters])
                .args(["-strict", "-1", "-f", muxer, "-"])
                .stdout(Stdio::piped())
                .stderr(log.try_clone().map_err(unstartable)?)
                .spawn()
                .map_err(unstartable)?;
            let mut pipe = BufReader::new(child.stdout.take().expect("standard output is piped"));
            let mut process = Self {
                child,
                log,
                path: path.into(),
                size,
            };
            if pipe.fill_buf().is_ok_and(<[u8]>::is_empty) {
                process.finish(0)?;
                bail!("ffmpeg finds no frames in it");
            }
            Ok((process, pipe))
        };
        match start(TIMING[0]) {
            Err(error) if error.to_string().contains("Unrecognized option") => start(TIMING[1]),
            started => started,
        }
    }

    /// Waits for ffmpeg, which has closed its output after `frames`, and passes on what it
    /// complained of.
    pub(super) fn finish(&mut self, frames: usize) -> Result<Option<Warning>> {
        let status = self.child.wait();
        // Ctrl-C reaches ffmpeg too, and its failure is then no fault of the file.
        check_interrupt()?;
        let mut log = Vec::new();
        let _ = (self.log.rewind()).and_then(|()| self.log.read_to_end(&mut log));
        let log = String::from_utf8_lossy(&log);
        if let Some((width, height)) = self.size.filter(|_| log.contains(SIZE_GUARD)) {
            let cause = format!(
                "frame {frames:06}: the size changes here, and the frames before it are {width} x {height}"
            );
            let help = "stop before it with --last, or cut the video in two there";
            return Err(Error::input(cause).with_help(help));
        }
        if !status.is_ok_and(|status| status.success()) {
            let cause = if log.contains("matches no streams") {
                "ffmpeg finds no video in it"
            } else {
                "ffmpeg cannot decode it"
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

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
