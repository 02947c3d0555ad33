//! A sensor that takes one frame at a time, and keeps its state between them.

use super::receptors::Camera;
use super::supervisor::Supervisor;
use super::{Sensor, keep_middle_row};
use crate::{Error, Estimate, FrameSource, Plane, Result, bail};

/// A [`Sensor`] in a control loop. It gives the same estimates as [`FlowModel::run`](crate::FlowModel::run).
///
/// ```
/// use kinetina::sensor::Sensor;
/// use kinetina::stimulus::{Kind, Stimulus};
/// use kinetina::{Chip, Spec};
///
/// let scene = Stimulus::new(Kind::Texture).size(32, 24).velocity(1.0, 0.0).scene()?;
/// let mut sensor = Sensor::new(&Chip::design(&Spec::load("chip")?)?)?.live(32, 24)?;
/// assert!(sensor.step(&scene.frame(0))?.is_none());
/// let estimate = sensor.step(&scene.frame(1))?.expect("two frames give a flow");
/// assert!(estimate.flow.at(16, 12)[0] > 0.5);
/// # Ok::<(), kinetina::Error>(())
/// ```
pub struct LiveSensor {
    sensor: Sensor,
    size: (usize, usize),
    running: Option<Running>,
    frame: Plane,
}

/// A sensor that has seen its first frame.
pub(crate) struct Running {
    camera: Option<Camera>,
    supervisor: Supervisor,
    estimate: Estimate,
}

impl Running {
    /// At rest on `frame`, which is as the array sees it, and is left changed.
    pub(super) fn settled(sensor: &Sensor, frame: &mut Plane) -> Result<Self> {
        let camera = sensor
            .is_supervised
            .then(|| Camera::settled(&sensor.chip, frame));
        Ok(Self {
            camera: camera.flatten(),
            supervisor: sensor.start(frame)?,
            estimate: Estimate::new(frame.width(), frame.height()),
        })
    }

    /// Takes the frame that `source` has just given, and leaves an old one in its place.
    pub(super) fn advance(&mut self, frame: &mut Plane, source: &dyn FrameSource) -> Result<()> {
        if let Some(camera) = &mut self.camera {
            camera.see(frame, source);
        }
        self.supervisor.advance(frame, source)
    }

    pub(super) fn read(&mut self, has_stages: bool) -> Result<&Estimate> {
        self.supervisor.read(&mut self.estimate, has_stages)?;
        Ok(&self.estimate)
    }

    /// The newest flow.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    /// The direction in degrees of each pair of filters, and the velocity that it alone reads at a pixel.
    pub fn components(&self, pixel: [usize; 2]) -> Vec<[f64; 2]> {
        self.supervisor.components(pixel)
    }
}

impl Sensor {
    /// This sensor, to be given frames of this size one at a time. A line reads their middle row.
    pub fn live(&self, width: usize, height: usize) -> Result<LiveSensor> {
        self.fitted(crate::media::check_size(width as u64, height as u64)?)?;
        Ok(LiveSensor {
            sensor: self.clone(),
            size: (width, height),
            running: None,
            frame: Plane::default(),
        })
    }
}

impl LiveSensor {
    /// Takes the next frame, with 0 for black and 1 for white, and gives the motion into it: none
    /// for the first. A frame that is refused leaves the sensor as it was.
    pub fn step(&mut self, frame: &Plane) -> Result<Option<&Estimate>> {
        self.check(frame)?;
        self.frame.reshape(frame.width(), frame.height());
        self.frame.values_mut().copy_from_slice(frame.values());
        keep_middle_row(&mut self.frame, self.sensor.chip.array.is_line);
        match &mut self.running {
            Some(running) => {
                running.advance(&mut self.frame, &[].iter())?;
                running.read(false).map(Some)
            }
            waiting => {
                *waiting = Some(Running::settled(&self.sensor, &mut self.frame)?);
                Ok(None)
            }
        }
    }

    /// Forgets all that it has seen, so that the next frame is a first one.
    pub fn reset(&mut self) {
        self.running = None;
    }

    fn check(&self, frame: &Plane) -> Result<()> {
        let ((width, height), (columns, rows)) = (frame.size(), self.size);
        if frame.size() != self.size {
            let cause =
                format!("the frame is {width} x {height}, and the sensor is {columns} x {rows}");
            return Err(Error::input(cause).with_help("a size is columns x rows"));
        }
        if let Some(index) = frame.values().iter().position(|it| !it.is_finite()) {
            let (x, y, value) = (index % width, index / width, frame.values()[index]);
            bail!("the pixel at ({x}, {y}) is {value}, and light must be a finite number");
        }
        Ok(())
    }
}
