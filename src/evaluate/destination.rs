//! Where the estimates of a clip go: a folder, a video, or nowhere.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use super::truth::Truths;
use super::writer::Writer;
use super::{FlowOptions, FrameMotion};
use crate::media::video::FlowVideo;
use crate::{Error, Estimate, Output, Plane, Result, Warning, bail};

pub(super) enum Destination<'a> {
    Nowhere,
    /// The table of the whole frames' motion is left out if only one frame is wanted.
    Folder(Writer<'a>, Option<Table>),
    Video(Box<FlowVideo>),
}

/// `motion.csv`: held until the end, or for a stream on disk from its first row.
pub(super) struct Table {
    path: PathBuf,
    text: String,
    file: Option<File>,
}

impl Table {
    /// Commits the frame's files, and then its row.
    fn keep(&mut self, output: &mut Output) -> Result<()> {
        let (path, text) = (&self.path, std::mem::take(&mut self.text));
        let unwritable = |cause| Error::io("write", path, cause);
        if let Some(file) = &mut self.file {
            output.commit_so_far()?;
            return file.write_all(text.as_bytes()).map_err(unwritable);
        }
        output.write(path, text)?;
        output.commit_so_far()?;
        self.file = Some(
            OpenOptions::new()
                .append(true)
                .open(path)
                .map_err(unwritable)?,
        );
        Ok(())
    }
}

impl<'a> Destination<'a> {
    /// Fails now if it could not be written. `first` names the first frame that will be.
    pub fn open(
        path: Option<&'a Path>,
        (options, is_stream): (&'a FlowOptions, bool),
        first: &str,
        output: &Output,
    ) -> Result<Self> {
        let has_files = options.maps
            || options.pictures
            || options.stages
            || options.format != Default::default();
        let Some(path) = path else {
            if has_files {
                bail!("maps, pictures, stages and a format need a folder to be written in");
            }
            return Ok(Self::Nowhere);
        };
        if !FlowVideo::is_named_by(path) {
            output.check(path.join(format!("{first}.{}", options.format.extension())))?;
            let table = options.at.is_none().then(|| Table {
                path: path.join(FrameMotion::FILE),
                text: FrameMotion::HEADINGS.into(),
                file: None,
            });
            table.iter().try_for_each(|it| output.check(&it.path))?;
            return Ok(Self::Folder(Writer::new(path, options), table));
        }
        if has_files || is_stream {
            let cause = "a video is one file, which is written whole: it is no place for a stream, maps, pictures, stages or a format";
            return Err(Error::input(cause)
                .in_file(path)
                .with_help("name a folder for those"));
        }
        output.check(path)?;
        Ok(Self::Video(Box::new(FlowVideo::new(
            path,
            options.top_speed,
        )?)))
    }

    /// Whether it draws on the frames.
    pub fn needs_frames(&self, options: &FlowOptions) -> bool {
        options.pictures || matches!(self, Self::Video(_))
    }

    /// Stages one frame's files, or if it `is_stream` puts them in place.
    pub fn add(
        &mut self,
        motion: &FrameMotion,
        (estimate, frame): (&Estimate, Option<&Plane>),
        is_stream: bool,
        output: &mut Output,
    ) -> Result<()> {
        match self {
            Self::Nowhere => Ok(()),
            Self::Video(video) => video.add(&motion.name, &estimate.flow, frame),
            Self::Folder(writer, table) => {
                writer.write(&motion.name, estimate, frame, output)?;
                table.iter_mut().for_each(|it| it.text += &motion.csv());
                match (is_stream, table) {
                    (false, _) => Ok(()),
                    (true, Some(table)) => table.keep(output),
                    (true, None) => output.commit_so_far().map(drop),
                }
            }
        }
    }

    /// After the last estimate. It warns of the results of other runs that stay in a folder.
    pub fn finish(self, truths: &Truths, output: &mut Output) -> Result<Option<Warning>> {
        match self {
            Self::Nowhere => Ok(None),
            Self::Video(video) => video.finish(output).map(|()| None),
            Self::Folder(writer, table) => {
                if let Some(table) = table.filter(|it| it.file.is_none()) {
                    output.write(table.path, table.text)?;
                }
                writer.note_leftovers(truths, output)
            }
        }
    }
}
