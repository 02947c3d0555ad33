//! The behavioural sensor: what the chip would see.
//!
//! ```text
//! frames -> retina -> velocity-tuned lattices -> squarers -> pooling -> read-out -> flow
//! ```

mod audit;
pub(crate) mod bank;
mod choose_bank;
mod direct;
mod exposure;
mod fill;
mod front;
mod hot_pixels;
pub(crate) mod imperfect;
pub(crate) mod kernels;
mod lattice;
mod live;
mod noise;
mod null;
mod passband;
mod pattern;
mod probe;
mod published;
pub(crate) mod receptors;
mod response;
mod retina;
pub(crate) mod scanned;
mod sheets;
mod short_step;
mod supervisor;

use crate::design::stages::Readout;
use crate::motion::too_few_frames;
use crate::progress::Progress;
use crate::{Chip, Error, Estimate, EstimateSink, FlowModel, FrameSource, Plane, Request, Result};
use front::Stages;
pub use live::LiveSensor;
use live::Running;
use null::{FocalPlane, Multiscale};
pub use probe::{BankInputs, bank_inputs, node_voltages};
use published::Published;
use response::Bend;
use scanned::Scanned;
use supervisor::Supervisor;

/// One read-out's path from light to velocity, started at rest on a clip's first frame.
trait Pipeline: Send {
    /// Takes the frame that `source` has just given, which may know the instants before it; or the
    /// receptors' response to that frame, which comes to it with this `bend`.
    fn follow(&mut self, frame: &Plane, source: &dyn FrameSource, bend: Option<Bend>)
    -> Result<()>;

    /// The motion into the newest frame. The normals are filled in if there is a plane for them.
    fn read(&mut self, estimate: &mut Estimate) -> Result<()>;

    /// Adds each stage's output as of the last `read`.
    fn record(&self, stages: &mut Stages);

    /// As [`Running::components`] gives them.
    fn components(&self, pixel: [usize; 2]) -> Vec<[f64; 2]>;
}

/// On an array of under 16 pixels a side the filters hardly differ, and the read-out magnifies every
/// error. The model's tolerances shrink by this factor.
fn room_for_motion((width, height): (usize, usize)) -> f64 {
    let side = if height > 1 { width.min(height) } else { width };
    (side as f64 / 16.0).min(1.0).powi(4)
}

/// The pipeline of a chip that has the size of `frame`.
fn pipeline(chip: &Chip, frame: &Plane) -> Result<Box<dyn Pipeline>> {
    Ok(match &chip.readout {
        _ if chip.is_scanned() => Box::new(Scanned::settled(chip, frame)?),
        Readout::Published(readout) => Box::new(Published::settled(chip, readout, frame)?),
        Readout::Null(readout) => match &readout.pyramid {
            Some(pyramid) => Box::new(Multiscale::settled(chip, readout, pyramid, frame)?),
            None => Box::new(FocalPlane::settled(chip, readout, frame)?),
        },
    })
}

/// A chip as a [`FlowModel`]. Its array takes the size of the frames; a line reads their middle row.
#[derive(Debug, Clone)]
pub struct Sensor {
    chip: Chip,
    is_supervised: bool,
}

impl Sensor {
    /// The sensor of a chip that is stable and has enough filters to measure velocity.
    pub fn new(chip: &Chip) -> Result<Self> {
        crate::analysis::require_stable(chip)?;
        if chip.banks[0].filters.len() == 1 {
            let cause = "one filter cannot measure velocity";
            let error = chip.spec().document().error_at("array.bank", cause);
            return Err(error.with_help("use a bank of 3 on a line, or of 5 or 9 on a sheet"));
        }
        Ok(Self {
            chip: chip.clone(),
            is_supervised: true,
        })
    }

    /// The same without the software around it, which no netlist has.
    pub(crate) fn bare(chip: &Chip) -> Result<Self> {
        Ok(Self {
            is_supervised: false,
            ..Self::new(chip)?
        })
    }

    /// Its chip at the size of these frames.
    fn fitted(&self, (width, height): (usize, usize)) -> Result<Chip> {
        if height == 1 && !self.chip.array.is_line {
            let error = Error::input("the frames are one row high, and this sensor is a sheet");
            return Err(error.with_help("use a line, such as the shipped model `line`"));
        }
        let chip = self.chip.resized(width, height)?;
        check_memory(&chip).map(|()| chip)
    }

    fn start(&self, frame: &Plane) -> Result<Supervisor> {
        Supervisor::settled(self.fitted(frame.size())?, frame, self.is_supervised)
    }

    /// [`FlowModel::run`], which also returns the sensor as the last frame that it read left it.
    pub(crate) fn run_to(
        &self,
        frames: &mut dyn FrameSource,
        request: Request,
        sink: &mut EstimateSink<'_>,
    ) -> Result<Running> {
        let mut frame = Plane::default();
        if !self.read_frame(frames, &mut frame)? {
            return Err(too_few_frames(0, 2));
        }
        let size = frame.size();
        let mut running = Running::settled(self, &mut frame)?;
        let steps = request.only.map(|only| only.saturating_add(1));
        let progress = Progress::new("sensing", steps.or(frames.frames_left()));
        for index in 0..steps.unwrap_or(usize::MAX) {
            if !self.read_frame(frames, &mut frame)? {
                return if index == 0 {
                    Err(too_few_frames(1, 2))
                } else {
                    Ok(running)
                };
            }
            if frame.size() != size {
                return Err(wrong_size(index + 1, &frame, size));
            }
            running.advance(&mut frame, frames)?;
            if request.wants(index) {
                sink(index, running.read(request.stages)?)?;
            }
            progress.step()?;
        }
        Ok(running)
    }

    /// Reads the next frame, as this sensor's array sees it.
    fn read_frame(&self, frames: &mut dyn FrameSource, frame: &mut Plane) -> Result<bool> {
        let is_read = frames.read(frame)?;
        keep_middle_row(frame, is_read && self.chip.array.is_line);
        Ok(is_read)
    }

    /// The last estimate that `request` asks for.
    pub(crate) fn watch(&self, frames: &mut dyn FrameSource, request: Request) -> Result<Estimate> {
        let mut found = None;
        self.run(frames, request, &mut |_, estimate| {
            found = Some(estimate.clone());
            Ok(())
        })?;
        found.ok_or_else(|| Error::input("the frame that was asked for has no successor"))
    }
}

fn keep_middle_row(frame: &mut Plane, is_line: bool) {
    let (width, height) = frame.size();
    if is_line && height > 1 {
        let middle = height / 2 * width;
        frame.values_mut().copy_within(middle..middle + width, 0);
        frame.reshape(width, 1);
    }
}

impl FlowModel for Sensor {
    fn frames_needed(&self) -> usize {
        2
    }

    fn filters_per_pixel(&self) -> usize {
        self.chip.filters().count()
    }

    fn components(&self) -> Option<&'static str> {
        Some(self.chip.components())
    }

    fn run(
        &self,
        frames: &mut dyn FrameSource,
        request: Request,
        sink: &mut EstimateSink<'_>,
    ) -> Result<()> {
        self.run_to(frames, request, sink).map(drop)
    }
}

fn wrong_size(index: usize, frame: &Plane, (columns, rows): (usize, usize)) -> Error {
    let (width, height) = frame.size();
    Error::input(format!(
        "frame {index} is {width} x {height}, and the array is {columns} x {rows}"
    ))
}

/// Refuses at once a frame whose maps this machine cannot hold.
fn check_memory(chip: &Chip) -> Result<()> {
    let maps = match chip.readout {
        _ if chip.is_scanned() => 20 * chip.filters().count() + 160,
        Readout::Published(_) => 3 * chip.filters().count() + 20,
        Readout::Null(_) => chip.filters().count() + 12 * chip.banks.len() + 48,
    };
    // A retina with memory keeps its sub-steps, and three maps for each of its sheets.
    let stepped = chip.banks.iter().filter(|it| it.retina.has_memory());
    let values = (maps + 48 * stepped.count()) * chip.array.pixels();
    Vec::<f32>::new().try_reserve_exact(values).map_err(|_| {
        let (width, height, megabytes) = (chip.array.columns, chip.array.rows, values >> 18);
        let cause =
            format!("frames of {width} x {height} need {megabytes} MB, which is not available");
        Error::input(cause).with_help("make them smaller with --scale or --crop")
    })
}
