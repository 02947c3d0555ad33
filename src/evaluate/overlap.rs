//! Reads the next frame and writes the last estimate while the model works on this one.
//!
//! A few buffers go round between the threads, so memory does not grow with the clip.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use crate::progress::in_this_run;
use crate::sensor::kernels::pixelwise;
use crate::{Error, Estimate, EstimateSink, FrameSource, Plane, Result};

const BUFFERS: usize = 2;

/// The ends of a loop of buffers that their maker holds, and those that their user holds.
type Ring<Full, Empty> = (
    (Receiver<Empty>, SyncSender<Full>),
    (Receiver<Full>, SyncSender<Empty>),
);

fn ring<Full, Empty: Default>() -> Ring<Full, Empty> {
    let (give_full, take_full) = sync_channel(BUFFERS);
    let (give_empty, take_empty) = sync_channel(BUFFERS);
    for _ in 0..BUFFERS {
        let _ = give_empty.send(Empty::default());
    }
    ((take_empty, give_full), (take_full, give_empty))
}

/// Calls `run` with stand-ins for `frames` and `sink`, which each work on a thread of their own.
/// Without `has_maps`, the sink gets no aperture.
pub(super) fn overlapped(
    frames: &mut (dyn FrameSource + Send),
    sink: &mut (dyn FnMut(usize, &Estimate) -> Result<()> + Send),
    has_maps: bool,
    run: impl FnOnce(&mut dyn FrameSource, &mut EstimateSink<'_>) -> Result<()>,
) -> Result<()> {
    let left = frames.frames_left();
    let ((empty_frames, read_frames), (full, empty)) = ring();
    let ((spare_estimates, made_estimates), (to_write, written)) =
        ring::<(usize, Estimate), Estimate>();
    thread::scope(|scope| {
        scope.spawn(in_this_run(move || {
            read_ahead(frames, &empty_frames, &read_frames)
        }));
        let writer = scope.spawn(in_this_run(move || {
            to_write.iter().try_for_each(|(index, estimate)| {
                sink(index, &estimate)?;
                let _ = written.send(estimate);
                Ok(())
            })
        }));
        let ran = run(
            &mut ReadAhead { full, empty, left },
            &mut |index, estimate| {
                // Either fails only after the writer has, and then its error is the one returned.
                let stopped = || Error::input("the writer has stopped");
                let mut spare = spare_estimates.recv().map_err(|_| stopped())?;
                copy(estimate, &mut spare, has_maps);
                made_estimates.send((index, spare)).map_err(|_| stopped())
            },
        );
        drop(made_estimates);
        let wrote: Result<()> = writer
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        wrote.and(ran)
    })
}

fn read_ahead(
    frames: &mut dyn FrameSource,
    empty: &Receiver<Plane>,
    full: &SyncSender<Result<Plane>>,
) {
    for mut frame in empty {
        let read = frames.read(&mut frame);
        let has_failed = read.is_err();
        if matches!(read, Ok(false)) || full.send(read.map(|_| frame)).is_err() || has_failed {
            return;
        }
    }
}

/// Plane by plane, since a derived `clone_from` would allocate.
fn copy(from: &Estimate, to: &mut Estimate, has_maps: bool) {
    pixelwise::copy(&from.flow.vx, &mut to.flow.vx);
    pixelwise::copy(&from.flow.vy, &mut to.flow.vy);
    pixelwise::copy(&from.confidence, &mut to.confidence);
    if has_maps {
        pixelwise::copy(&from.aperture, &mut to.aperture);
    }
    if let Some(from) = &from.unsmoothed {
        let to = to.unsmoothed.get_or_insert_default();
        pixelwise::copy(&from.vx, &mut to.vx);
        pixelwise::copy(&from.vy, &mut to.vy);
    }
    to.doubts = from.doubts;
    to.normal.clone_from(&from.normal);
    to.stages.clone_from(&from.stages);
}

struct ReadAhead {
    full: Receiver<Result<Plane>>,
    empty: SyncSender<Plane>,
    left: Option<usize>,
}

impl FrameSource for ReadAhead {
    fn read(&mut self, frame: &mut Plane) -> Result<bool> {
        let Ok(next) = self.full.recv() else {
            return Ok(false);
        };
        let _ = self.empty.send(std::mem::replace(frame, next?));
        self.left = self.left.map(|left| left.saturating_sub(1));
        Ok(true)
    }

    fn frames_left(&self) -> Option<usize> {
        self.left
    }
}
