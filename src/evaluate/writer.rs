//! The files that are written for one estimate.

use std::collections::{BTreeSet, VecDeque};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::truth::Truths;
use super::{FlowOptions, leftovers};
use crate::media::{picture, write_map};
use crate::{Estimate, FrameSource, Output, Plane, Request, Result, Warning};

/// Frames wait for their estimates in at most this many pixels: 256 MB.
const MOST_WAITING_PIXELS: usize = 1 << 26;

pub(super) struct Writer<'a> {
    folder: &'a Path,
    options: &'a FlowOptions,
    written: BTreeSet<String>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(folder: &'a Path, options: &'a FlowOptions) -> Self {
        Self {
            folder,
            options,
            written: BTreeSet::new(),
        }
    }

    /// After the last estimate: names the results of other runs that stay in the folder.
    pub(super) fn note_leftovers(
        self,
        truths: &Truths,
        output: &mut Output,
    ) -> Result<Option<Warning>> {
        leftovers::note(self.folder, &self.written, truths, output)
    }

    pub(super) fn write(
        &mut self,
        name: &str,
        estimate: &Estimate,
        frame: Option<&Plane>,
        output: &mut Output,
    ) -> Result<()> {
        let Self {
            folder,
            options,
            written,
        } = self;
        let mut path = |ending: &str| {
            let file = format!("{name}.{ending}");
            written.insert(file.clone());
            folder.join(file)
        };
        let (flow, format) = (&estimate.flow, options.format);
        output.write_with(path(format.extension()), |file| format.write(flow, file))?;
        if options.pictures {
            output.write(path("colour.png"), picture::colour(flow, options.top_speed))?;
            output.write(
                path("arrows.png"),
                picture::arrows(flow, frame, options.top_speed),
            )?;
        }
        let mut write_plane = |part: &str, plane: &Plane, draw: fn(&Plane) -> Vec<u8>| {
            output.write_with(path(&format!("{part}.npy")), |file| write_map(plane, file))?;
            match options.pictures {
                true => output.write(path(&format!("{part}.png")), draw(plane)),
                false => Ok(()),
            }
        };
        if options.maps {
            for (part, map) in [
                ("confidence", &estimate.confidence),
                ("aperture", &estimate.aperture),
            ] {
                write_plane(part, map, |map| picture::grey(map, 0.0, 1.0))?;
            }
        }
        if let Some(normal) = &estimate.normal {
            write_plane("normal", normal, |normal| picture::grey(normal, 0.0, 180.0))?;
        }
        for (order, (stage, plane)) in estimate.stages.iter().enumerate() {
            let stage = stage.replace(|letter: char| !letter.is_alphanumeric(), "_");
            write_plane(&format!("stage{order:02}_{stage}"), plane, picture::map)?;
        }
        Ok(())
    }
}

/// Frames that the model has read, kept until arrows can be drawn on them.
#[derive(Default)]
pub(super) struct Backdrops(Mutex<VecDeque<(usize, Plane)>>);

impl Backdrops {
    fn waiting(&self) -> MutexGuard<'_, VecDeque<(usize, Plane)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn take(&self, index: usize) -> Option<Plane> {
        let mut waiting = self.waiting();
        let place = waiting.iter().position(|&(kept, _)| kept == index)?;
        waiting.remove(place).map(|(_, frame)| frame)
    }
}

/// Passes frames on, and leaves a copy of each wanted one in `backdrops`.
pub(super) struct Tee<'a, Source> {
    pub frames: &'a mut Source,
    pub backdrops: Option<&'a Backdrops>,
    pub request: Request,
    pub next: usize,
}

impl<Source: FrameSource> FrameSource for Tee<'_, Source> {
    fn read(&mut self, frame: &mut Plane) -> Result<bool> {
        let is_read = self.frames.read(frame)?;
        if let Some(backdrops) = self
            .backdrops
            .filter(|_| is_read && self.request.wants(self.next))
        {
            let mut waiting = backdrops.waiting();
            if waiting.len() * frame.values().len() < MOST_WAITING_PIXELS {
                waiting.push_back((self.next, frame.clone()));
            }
        }
        self.next += 1;
        Ok(is_read)
    }

    fn frames_left(&self) -> Option<usize> {
        self.frames.frames_left()
    }
}
