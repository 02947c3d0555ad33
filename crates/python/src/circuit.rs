//! Design, theory, netlists, simulation and yield.

use std::path::PathBuf;

use kinetina::analysis::{self, Frequency, exact_gain};
use kinetina::circuit::Scope;
use kinetina::engine::{Deck, EngineKind, EngineOptions};
use kinetina::export::{self, Bench, Light, NetlistOptions};
use kinetina::study::{Study, TestScene, YieldOptions, with_kit_figures};
use kinetina::verify::VerifyOptions;
use kinetina::{Chip, Result, curves};
use numpy::{Complex64, IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray3};
use pyo3::prelude::*;

use crate::Spec;
use crate::motion::{Frames, flow_of};
use crate::work::{choose, interruptible, printed};

type Named<'py, T> = Vec<(String, Bound<'py, PyArray1<T>>)>;

fn arrays<T: numpy::Element>(py: Python<'_>, lists: Vec<(String, Vec<T>)>) -> Named<'_, T> {
    lists
        .into_iter()
        .map(|(name, values)| (name, values.into_pyarray(py)))
        .collect()
}

fn scope_named(name: &str) -> Result<Scope> {
    choose("scope", name, &[Scope::Bank, Scope::Chip])
}

fn engine_named(name: &str) -> Result<EngineKind> {
    choose("engine", name, EngineKind::ALL)
}

#[pyfunction]
pub(crate) fn design(py: Python<'_>, spec: &Spec) -> PyResult<(String, String)> {
    interruptible(py, || {
        printed(&analysis::summarize(&Chip::design(&spec.0)?)?)
    })
}

/// The three lists have one length.
#[pyfunction]
pub(crate) fn response<'py>(
    py: Python<'py>,
    spec: &Spec,
    frequencies: [PyReadonlyArray1<'py, f64>; 3],
) -> PyResult<(bool, Named<'py, Complex64>)> {
    let [fx, fy, ft] = frequencies.map(|it| it.as_array().to_vec());
    let (is_stable, gains) = interruptible(py, || {
        let chip = Chip::design(&spec.0)?;
        let furthest = |list: &Vec<f64>| {
            list.iter()
                .map(|it| it.abs())
                .max_by(f64::total_cmp)
                .unwrap_or(0.0)
        };
        let checked = analysis::response(
            &chip,
            Frequency::new(furthest(&fx), furthest(&fy), furthest(&ft)),
        )?;
        let points = || {
            fx.iter()
                .zip(&fy)
                .zip(&ft)
                .map(|((&fx, &fy), &ft)| Frequency::new(fx, fy, ft))
        };
        let lattices = chip
            .filters()
            .chain(chip.banks().iter().filter_map(|bank| bank.reference()));
        let gains = lattices.map(|it| {
            (
                it.name.clone(),
                points().map(|at| exact_gain(it, at)).collect(),
            )
        });
        Ok((checked.stable, gains.collect()))
    })?;
    Ok((is_stable, arrays(py, gains)))
}

#[pyfunction]
pub(crate) fn energy<'py>(
    py: Python<'py>,
    spec: &Spec,
    vx: Vec<f64>,
    vy: Vec<f64>,
) -> PyResult<(bool, Named<'py, f64>)> {
    let (is_stable, energies) = interruptible(py, || {
        let chip = Chip::design(&spec.0)?;
        let mut lists: Vec<_> = chip
            .filters()
            .map(|it| (it.name.clone(), Vec::new()))
            .collect();
        for (&vx, &vy) in vx.iter().zip(&vy) {
            let point = curves::energies(&chip, &[vx], &[vy])?;
            lists
                .iter_mut()
                .zip(point.filters)
                .for_each(|((_, list), curve)| list.extend(curve.real));
        }
        Ok((analysis::require_stable(&chip).is_ok(), lists))
    })?;
    Ok((is_stable, arrays(py, energies)))
}

#[pyfunction]
pub(crate) fn plot_response(
    py: Python<'_>,
    spec: &Spec,
    fx: Vec<f64>,
    fy: Vec<f64>,
    ft: Vec<f64>,
) -> PyResult<Vec<u8>> {
    interruptible(py, || {
        curves::gains(&Chip::design(&spec.0)?, &fx, &fy, &ft)?.png()
    })
}

#[pyfunction]
pub(crate) fn plot_energy(
    py: Python<'_>,
    spec: &Spec,
    vx: Vec<f64>,
    vy: Vec<f64>,
) -> PyResult<Vec<u8>> {
    interruptible(py, || {
        curves::energies(&Chip::design(&spec.0)?, &vx, &vy)?.png()
    })
}

#[pyfunction]
pub(crate) fn netlist(
    py: Python<'_>,
    spec: &Spec,
    scope: &str,
    bench: &str,
    frames: Option<Frames>,
) -> PyResult<String> {
    interruptible(py, || {
        let mut options = NetlistOptions::default();
        options.scope = scope_named(scope)?;
        options.bench = choose("bench", bench, &[Bench::None, Bench::Ac, Bench::Tran])?;
        if let Some(frames) = frames {
            options.light = Light::Frames(frames.planes()?);
        }
        Ok(export::netlist(&Chip::design(&spec.0)?, &options)?.to_string())
    })
}

/// A deck's text, or its file.
#[derive(FromPyObject)]
pub(crate) enum DeckSource {
    Text(String),
    File(PathBuf),
}

impl DeckSource {
    fn open(self) -> Result<Deck> {
        match self {
            Self::Text(text) => Ok(Deck::from_text(text)),
            Self::File(path) => Deck::read(path),
        }
    }
}

/// An analysis's name, whether it is complex, and its vectors, with its scale first.
type Plot<'py> = (String, bool, Named<'py, Complex64>);

#[pyfunction]
pub(crate) fn simulate<'py>(
    py: Python<'py>,
    deck: DeckSource,
    engine: &str,
) -> PyResult<(Vec<Plot<'py>>, Vec<String>)> {
    let results = interruptible(py, || {
        engine_named(engine)?
            .open(&EngineOptions::default())?
            .run(&deck.open()?)
    })?;
    let plot = |plot: &kinetina::engine::Plot| {
        let (header, points) = (plot.header(), 0..plot.scale().len());
        let scale = header.scale().map(|name| {
            (
                name.into(),
                plot.scale().iter().map(Complex64::from).collect(),
            )
        });
        let vector = |(column, name): (usize, &String)| {
            (
                name.clone(),
                points
                    .clone()
                    .map(|at| plot.point(at).complex(column))
                    .collect(),
            )
        };
        let vectors = scale
            .into_iter()
            .chain(header.vectors().iter().enumerate().map(vector));
        (
            header.analysis().to_string(),
            header.is_complex(),
            arrays(py, vectors.collect()),
        )
    };
    Ok((
        results.plots().iter().map(plot).collect(),
        results.warnings().iter().map(ToString::to_string).collect(),
    ))
}

#[pyfunction]
pub(crate) fn plot_simulation(
    py: Python<'_>,
    labels: [String; 2],
    x: Vec<f64>,
    lines: Vec<(String, Vec<f64>)>,
) -> Vec<u8> {
    py.detach(|| kinetina::curves::draw_lines(labels.each_ref().map(String::as_str), &x, &lines))
}

#[pyfunction]
pub(crate) fn verify(
    py: Python<'_>,
    spec: &Spec,
    scope: &str,
    engine: Option<&str>,
) -> PyResult<(String, String)> {
    interruptible(py, || {
        let mut options = VerifyOptions::default();
        (options.scope, options.engine) =
            (scope_named(scope)?, engine.map(engine_named).transpose()?);
        printed(&kinetina::verify::verify(
            &Chip::design(&spec.0)?,
            &options,
        )?)
    })
}

/// `batch` is how many chips, their seed, and the least yield. `scenes` is their kinds, their speeds and their length.
#[pyfunction]
pub(crate) fn chip_yield(
    py: Python<'_>,
    spec: &Spec,
    batch: (usize, Option<u64>, Option<f64>),
    scenes: (Vec<String>, Vec<f64>, usize),
    frames: Option<Frames>,
    truth: Option<PyReadonlyArray3<'_, f32>>,
) -> PyResult<(String, String)> {
    let truth = truth.map(flow_of).transpose()?;
    interruptible(py, || {
        let mut options = YieldOptions::default();
        (options.chips, options.seed, options.min_yield) = batch;
        options.kinds = scenes
            .0
            .iter()
            .map(|it| it.parse())
            .collect::<Result<_>>()?;
        (options.speeds, options.frames) = (scenes.1, scenes.2);
        options.scene = frames
            .map(|it| TestScene::new(it.planes()?, truth, "an array of frames"))
            .transpose()?;
        printed(&kinetina::study::chip_yield(
            &with_kit_figures(spec.0.clone())?,
            &options,
            &mut Study::in_memory(),
        )?)
    })
}
