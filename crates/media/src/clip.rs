//! A stream of frames from whatever the user has.

use std::path::{Path, PathBuf};

use super::folder::{Files, Frame};
use super::levels::{Coding, Levels};
use super::selection::Window;
use super::source::{STANDARD_INPUT, Source};
use super::{Decoder, FrameNames, Selection, read_flow};
use crate::progress::check_interrupt;
use crate::{Error, ErrorKind, Flow, FrameSource, Output, Plane, Result, Warning};

/// The most pixels, over all frames, that [`Clip::read_all`] holds: 1 GB.
const MAX_HELD_PIXELS: usize = 1 << 28;

/// Frames from a folder of pictures, a video, a stack or a pipe, read one at a time.
pub struct Clip {
    path: PathBuf,
    decoder: Box<dyn Decoder>,
    names: FrameNames,
    files: Vec<PathBuf>,
    warnings: Vec<Warning>,
    levels: Levels,
    window: Option<Window>,
    whole_size: (usize, usize),
    /// A frame before the window is applied. Opening leaves the first one here.
    whole: Plane,
    first_coding: Coding,
    given: usize,
}

impl Clip {
    /// Opens a folder of pictures, some of them (`left*.png`, `frame%04d.png`), a video, a stack of
    /// frames, or y4m on standard input (`-`). The first frame is read at once.
    pub fn open(path: impl AsRef<Path>, selection: &Selection) -> Result<Self> {
        let path = path.as_ref();
        let name = if path == Path::new("-") {
            Path::new(STANDARD_INPUT)
        } else {
            path
        };
        let mut warnings = Vec::new();
        let source = Source::open(path, &mut warnings);
        let clip = source.and_then(|source| Self::start(source, name, selection, warnings));
        clip.map_err(|error| error.in_file(name))
    }

    fn start(
        source: Source,
        path: &Path,
        selection: &Selection,
        mut warnings: Vec<Warning>,
    ) -> Result<Self> {
        let choose = |names: FrameNames| {
            names.between(selection.first.as_deref(), selection.last.as_deref())
        };
        let (names, files, mut decoder) = match source {
            Source::Pictures(frames) => {
                let names = frames
                    .iter()
                    .map(|frame| (frame.name.clone(), frame.number));
                let names = choose(FrameNames::listed(names.collect()))?;
                warnings.extend(Frame::gaps(&frames[names.places()]));
                let files: Vec<PathBuf> = frames.into_iter().map(|frame| frame.file).collect();
                (
                    names,
                    files.clone(),
                    Box::new(Files::new(files)) as Box<dyn Decoder>,
                )
            }
            Source::Single(decoder) => {
                let file = path.is_file().then(|| path.into());
                (
                    choose(FrameNames::numbered(decoder.count()))?,
                    Vec::from_iter(file),
                    decoder,
                )
            }
        };
        let mut whole = Plane::default();
        let mut passed = 0;
        while passed < names.places().start && decoder.skip(&mut whole, &mut warnings)? {
            check_interrupt()?;
            passed += 1;
        }
        let first_coding = decoder.read(&mut whole, &mut warnings)?.ok_or_else(|| {
            Error::input(match passed {
                0 => "it holds no whole frame".into(),
                _ => format!(
                    "there is no frame {}: the clip has {passed} frames",
                    names.get(0)
                ),
            })
        })?;
        Ok(Self {
            path: path.into(),
            levels: Levels::of(&whole, first_coding),
            window: Window::new(selection, whole.size())?,
            whole_size: whole.size(),
            given: 0,
            decoder,
            names,
            files,
            warnings,
            whole,
            first_coding,
        })
    }

    /// Changes the crop, scale and row of an unread clip.
    #[doc(hidden)]
    pub fn reframe(&mut self, selection: &Selection) -> Result<()> {
        self.window = Window::new(selection, self.whole_size)?;
        Ok(())
    }

    /// The path that it was opened with.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The columns and rows of the frames that it gives.
    pub fn size(&self) -> (usize, usize) {
        self.window.as_ref().map_or(self.whole_size, Window::size)
    }

    /// The names of its frames.
    pub fn names(&self) -> &FrameNames {
        &self.names
    }

    /// The files that it is read from.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Makes `output` refuse to replace any of [`Clip::files`].
    pub fn protect(&self, output: &mut Output) {
        self.files.iter().for_each(|file| output.protect(file));
    }

    /// What has been noticed so far. Ask after reading: a video may end in a cut frame.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// How many frames it has given.
    pub fn frames_read(&self) -> usize {
        self.given
    }

    /// The remaining frames, in memory. More than 1 GB of them is refused.
    pub fn read_all(&mut self) -> Result<Vec<Plane>> {
        let (width, height) = self.size();
        let most = MAX_HELD_PIXELS / (width * height);
        let mut frames = Vec::new();
        let mut frame = Plane::default();
        while self.read(&mut frame)? {
            if frames.len() + self.frames_left().unwrap_or(0) >= most {
                let cause =
                    format!("over {most} frames of {width} x {height} are too many to hold");
                let help = "choose fewer or smaller frames with --first, --last, --crop or --scale";
                return Err(Error::input(cause).in_file(&self.path).with_help(help));
            }
            frames.push(frame.clone());
        }
        Ok(frames)
    }

    /// Reads a true flow for this clip. One of the size of the whole frames is cropped and scaled
    /// as they are.
    pub fn read_truth(&self, path: impl AsRef<Path>) -> Result<Flow> {
        self.truth_reader().read(path.as_ref())
    }

    /// [`Clip::read_truth`], for use while a model has the clip.
    #[doc(hidden)]
    pub fn truth_reader(&self) -> TruthReader {
        TruthReader {
            window: self.window.clone(),
            whole_size: self.whole_size,
            size: self.size(),
        }
    }

    /// Names this clip in a model's complaint about its input.
    #[doc(hidden)]
    pub fn blame(&self, error: Error) -> Error {
        match error.kind() {
            ErrorKind::Input => error.in_file(&self.path),
            _ => error,
        }
    }

    /// Leaves the next frame, levelled, in `self.whole`.
    fn advance(&mut self) -> Result<bool> {
        let coding = match self.given {
            0 => Some(self.first_coding),
            given if given == self.names.places().len() => None,
            _ => self.decoder.read(&mut self.whole, &mut self.warnings)?,
        };
        let Some(coding) = coding else {
            return Ok(false);
        };
        if self.whole.size() != self.whole_size {
            let ((columns, rows), (width, height)) = (self.whole.size(), self.whole_size);
            return Err(self.blame_frame(Error::input(format!(
                "this frame is {columns} x {rows}, but those before it are {width} x {height}"
            ))));
        }
        let levelled = self.levels.apply(&mut self.whole, coding);
        levelled.map_err(|error| self.blame_frame(error))?;
        Ok(true)
    }

    /// Names the file of the frame being read, or its number in a video.
    fn blame_frame(&self, error: Error) -> Error {
        match &self.files[..] {
            [] | [_] => Error::input(format!(
                "frame {}: {}",
                self.names.get(self.given),
                error.message()
            )),
            files => error.in_file(&files[self.names.places().start + self.given]),
        }
    }
}

impl FrameSource for Clip {
    fn read(&mut self, frame: &mut Plane) -> Result<bool> {
        check_interrupt()?;
        if !self.advance().map_err(|error| error.in_file(&self.path))? {
            return Ok(false);
        }
        match &mut self.window {
            Some(window) => window.apply(&self.whole, frame),
            None => std::mem::swap(&mut self.whole, frame),
        }
        self.given += 1;
        Ok(true)
    }

    fn frames_left(&self) -> Option<usize> {
        let places = self.names.places();
        let end = self.decoder.count()?.min(places.end);
        Some(end.saturating_sub(places.start + self.given))
    }
}

/// Reads true flow as a clip reads its frames.
pub struct TruthReader {
    window: Option<Window>,
    whole_size: (usize, usize),
    size: (usize, usize),
}

impl TruthReader {
    /// The flow in a file, cropped and scaled as the frames are.
    pub fn read(&mut self, path: &Path) -> Result<Flow> {
        let truth = read_flow(path)?;
        match &mut self.window {
            Some(window) if truth.size() == self.whole_size => Ok(window.apply_to_flow(&truth)),
            _ if truth.size() == self.size => Ok(truth),
            _ => {
                let ((columns, rows), (width, height)) = (truth.size(), self.whole_size);
                let cause = format!(
                    "this truth is {columns} x {rows}, but the frames are {width} x {height}"
                );
                Err(Error::input(cause).in_file(path))
            }
        }
    }
}
