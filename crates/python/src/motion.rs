//! Frames, sensors, flow and scores.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use kinetina::evaluate::{self, GlobalMotion};
use kinetina::media::{ArrayFrames, Clip, Selection, picture};
use kinetina::progress::Run;
use kinetina::sensor::LiveSensor;
use kinetina::stimulus::Stimulus;
use kinetina::{Chip, Error, Estimate, Flow, Plane, Request, Result, open_model};
use numpy::ndarray::Array;
use numpy::{
    IntoPyArray, PyArray2, PyArray3, PyArray4, PyReadonlyArray2, PyReadonlyArray3,
    PyReadonlyArray4, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::Spec;
use crate::work::{InputError, Raise, interruptible, printed};

/// The most pixels of a scene, over all its frames. With its truth that is 1.6 GB.
const MOST_SCENE_PIXELS: usize = 1 << 27;
/// A sensor of fewer pixels gains nothing from a second thread.
const LEAST_SHARED: usize = 128 * 128;
const WHOLE: &str = "the values fill the shape";

/// A copy of an array of frames x rows x columns x channels, with the type that it had.
pub(crate) struct Frames {
    samples: Vec<f32>,
    shape: [usize; 3],
    dtype: (char, usize),
}

impl<'py> FromPyObject<'_, 'py> for Frames {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (array, dtype): (PyReadonlyArray4<'py, f32>, _) = object.extract()?;
        let shape = [1, 2, 3].map(|axis| array.shape()[axis]);
        Ok(Self {
            samples: array.as_slice()?.into(),
            shape,
            dtype,
        })
    }
}

impl Frames {
    pub fn planes(&self) -> Result<Vec<Plane>> {
        let mut reader = ArrayFrames::default();
        let plane = |(index, samples)| {
            let mut frame = Plane::default();
            let read = reader.read(samples, self.shape, self.dtype, &mut frame);
            read.map(|()| frame)
                .map_err(|error| Error::input(format!("frame {index}: {error}")))
        };
        self.samples
            .chunks(self.shape.iter().product::<usize>().max(1))
            .enumerate()
            .map(plane)
            .collect()
    }
}

fn plane_of(array: PyReadonlyArray2<'_, f32>) -> Plane {
    let array = array.as_array();
    Plane::from_fn(array.ncols(), array.nrows(), |x, y| array[(y, x)])
}

pub(crate) fn flow_of(array: PyReadonlyArray3<'_, f32>) -> PyResult<Flow> {
    let (array, (rows, columns, parts)) = (array.as_array(), array.as_array().dim());
    if parts != 2 || rows * columns == 0 {
        return Err(InputError::new_err(format!(
            "a flow is rows x columns x 2, and this is {rows} x {columns} x {parts}"
        )));
    }
    let [vx, vy] = [0, 1].map(|part| Plane::from_fn(columns, rows, |x, y| array[(y, x, part)]));
    Ok(Flow { vx, vy })
}

fn interleaved(flow: &Flow) -> Vec<f32> {
    let pairs: Vec<[f32; 2]> = flow
        .vx
        .values()
        .iter()
        .zip(flow.vy.values())
        .map(|(&x, &y)| [x, y])
        .collect();
    pairs.into_flattened()
}

/// An estimate in NumPy's order, made without the GIL.
struct Packed {
    size: (usize, usize),
    flow: Vec<f32>,
    maps: [Vec<f32>; 2],
    /// Whether the flow is unexplained, whether the brightness jumped, and the first hot pixel.
    doubts: Doubts,
    /// vx, vy, divergence, rotation and confidence.
    motion: [f64; 5],
}

type Doubts = (bool, bool, Option<[usize; 2]>);
type Map<'py> = Bound<'py, PyArray2<f32>>;
type Unpacked<'py> = (
    Bound<'py, PyArray3<f32>>,
    Map<'py>,
    Map<'py>,
    Doubts,
    [f64; 5],
);

impl Packed {
    fn of(estimate: &Estimate) -> Self {
        let (doubts, it) = (estimate.doubts, GlobalMotion::of(estimate));
        Self {
            motion: [it.vx, it.vy, it.divergence, it.rotation, it.confidence],
            size: estimate.flow.size(),
            flow: interleaved(&estimate.flow),
            maps: [&estimate.confidence, &estimate.aperture].map(|it| it.values().into()),
            doubts: (doubts.unexplained, doubts.brightness_jump, doubts.hot_pixel),
        }
    }

    fn unpack(self, py: Python<'_>) -> Unpacked<'_> {
        let (columns, rows) = self.size;
        let [confidence, aperture] = self.maps.map(|it| {
            Array::from_shape_vec((rows, columns), it)
                .expect(WHOLE)
                .into_pyarray(py)
        });
        let flow = Array::from_shape_vec((rows, columns, 2), self.flow).expect(WHOLE);
        (
            flow.into_pyarray(py),
            confidence,
            aperture,
            self.doubts,
            self.motion,
        )
    }
}

#[pyclass(frozen, module = "kinetina._native")]
pub(crate) struct Sensor {
    run: Run,
    state: Mutex<(LiveSensor, ArrayFrames, Plane)>,
}

#[pymethods]
impl Sensor {
    #[new]
    fn new(py: Python<'_>, spec: &Spec, width: usize, height: usize) -> PyResult<Self> {
        let live = interruptible(py, || {
            kinetina::sensor::Sensor::new(&Chip::design(&spec.0)?)?.live(width, height)
        })?;
        Ok(Self {
            run: Run::with_threads(usize::from(width * height < LEAST_SHARED)).raise()?,
            state: Mutex::new((live, ArrayFrames::default(), Plane::default())),
        })
    }

    fn step<'py>(&self, py: Python<'py>, frame: Frames) -> PyResult<Option<Unpacked<'py>>> {
        let step = || {
            let (live, levels, plane) =
                &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
            // A frame that is refused must not set the levels.
            let mut tried = levels.clone();
            tried.read(&frame.samples, frame.shape, frame.dtype, plane)?;
            let packed = live.step(plane)?.map(Packed::of);
            *levels = tried;
            Ok(packed)
        };
        Ok(py
            .detach(|| self.run.execute(step))
            .raise()?
            .map(|it| it.unpack(py)))
    }

    fn reset(&self, py: Python<'_>) {
        py.detach(|| {
            let (live, levels, _) = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
            live.reset();
            *levels = ArrayFrames::default();
        });
    }
}

#[pyfunction]
pub(crate) fn flow<'py>(
    py: Python<'py>,
    spec: &Spec,
    frames: Frames,
) -> PyResult<Vec<Unpacked<'py>>> {
    let estimates = interruptible(py, || {
        let mut estimates = Vec::new();
        open_model(&spec.0)?.run(
            &mut frames.planes()?.iter(),
            Request::all(),
            &mut |_, estimate| {
                estimates.push(Packed::of(estimate));
                Ok(())
            },
        )?;
        Ok(estimates)
    })?;
    Ok(estimates.into_iter().map(|it| it.unpack(py)).collect())
}

#[pyfunction]
pub(crate) fn score(
    py: Python<'_>,
    flow: PyReadonlyArray3<'_, f32>,
    truth: PyReadonlyArray3<'_, f32>,
) -> PyResult<(String, String)> {
    let (flow, truth) = (flow_of(flow)?, flow_of(truth)?);
    py.detach(|| printed(&evaluate::score(&flow, &truth)?))
        .raise()
}

#[pyfunction]
pub(crate) fn overlay(
    py: Python<'_>,
    flow: PyReadonlyArray3<'_, f32>,
    frame: Option<PyReadonlyArray2<'_, f32>>,
) -> PyResult<Vec<u8>> {
    let (flow, frame) = (flow_of(flow)?, frame.map(plane_of));
    Ok(py.detach(|| picture::overlay(&flow, frame.as_ref(), None)))
}

/// Whatever is none keeps the kind's default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct SceneOptions {
    kind: String,
    size: [usize; 2],
    frames: usize,
    velocity: Option<[f64; 2]>,
    spin: Option<f64>,
    growth: Option<f64>,
    contrast: Option<f64>,
    noise: f64,
    seed: u64,
    angle: Option<f64>,
    extent: Option<f64>,
    fixed_pattern: f64,
    column_pattern: f64,
    shot_noise: f64,
    exposure: f64,
    blur: f64,
    lighting: f64,
}

impl SceneOptions {
    fn stimulus(self) -> Result<Stimulus> {
        let [columns, rows] = self.size;
        if columns.saturating_mul(rows).saturating_mul(self.frames) > MOST_SCENE_PIXELS {
            return Err(Error::input(format!(
                "a scene in memory has at most {MOST_SCENE_PIXELS} pixels over all its frames"
            )));
        }
        let mut it = Stimulus::new(self.kind.parse()?)
            .size(columns, rows)
            .frames(self.frames);
        if rows == 1 {
            it = it.one_row();
        }
        (it.velocity, it.contrast) = (
            self.velocity.unwrap_or(it.velocity),
            self.contrast.unwrap_or(it.contrast),
        );
        (it.spin, it.growth) = (
            self.spin.unwrap_or(it.spin),
            self.growth.unwrap_or(it.growth),
        );
        (it.angle, it.extent) = (self.angle, self.extent);
        it.defects.fixed_pattern = self.fixed_pattern;
        it.defects.column_pattern = self.column_pattern;
        it.defects.shot_noise = self.shot_noise;
        it.defects.exposure = self.exposure;
        it.defects.blur = self.blur;
        it.defects.lighting = self.lighting;
        Ok(it.noise(self.noise).seed(self.seed))
    }
}

type Stack<'py> = Bound<'py, PyArray3<f32>>;

fn stacked<'py>(py: Python<'py>, frames: &[Plane], (columns, rows): (usize, usize)) -> Stack<'py> {
    let values = frames
        .iter()
        .map(Plane::values)
        .collect::<Vec<_>>()
        .concat();
    Array::from_shape_vec((frames.len(), rows, columns), values)
        .expect(WHOLE)
        .into_pyarray(py)
}

#[pyfunction]
pub(crate) fn stimulus(
    py: Python<'_>,
    options: SceneOptions,
) -> PyResult<(Stack<'_>, Bound<'_, PyArray4<f32>>)> {
    let (frames, truths, (columns, rows)) = interruptible(py, || {
        let scene = options.stimulus()?.scene()?;
        let (mut frames, mut truths) = (vec![scene.frame(0)], Vec::new());
        for index in 1..scene.frame_count() {
            kinetina::progress::check_interrupt()?;
            frames.push(scene.frame(index));
            truths.extend(interleaved(&scene.truth(index - 1)));
        }
        Ok((frames, truths, scene.size()))
    })?;
    let truths = Array::from_shape_vec((frames.len() - 1, rows, columns, 2), truths).expect(WHOLE);
    Ok((
        stacked(py, &frames, (columns, rows)),
        truths.into_pyarray(py),
    ))
}

#[pyfunction]
pub(crate) fn read_frames(
    py: Python<'_>,
    path: PathBuf,
    scale: Option<f64>,
) -> PyResult<(Stack<'_>, Vec<String>)> {
    let (frames, clip) = interruptible(py, || {
        let mut selection = Selection::default();
        selection.scale = scale;
        let mut clip = Clip::open(path, &selection)?;
        Ok((clip.read_all()?, clip))
    })?;
    Ok((
        stacked(py, &frames, clip.size()),
        clip.warnings().iter().map(ToString::to_string).collect(),
    ))
}

#[pyfunction]
pub(crate) fn read_flow(py: Python<'_>, path: PathBuf) -> PyResult<Stack<'_>> {
    let flow = interruptible(py, || kinetina::media::read_flow(path))?;
    let (columns, rows) = flow.size();
    Ok(
        Array::from_shape_vec((rows, columns, 2), interleaved(&flow))
            .expect(WHOLE)
            .into_pyarray(py),
    )
}
