//! `kinetina._native`: the library's calls, for the Python package in `python/kinetina`, which
//! documents them. Arrays arrive contiguous, and results leave as arrays, JSON and text.

mod circuit;
mod motion;
mod work;

use std::path::PathBuf;

use pyo3::prelude::*;
use work::Raise;

#[pyclass(frozen, module = "kinetina._native")]
struct Spec(kinetina::Spec);

#[pymethods]
impl Spec {
    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        kinetina::Spec::load(path).map(Self).raise()
    }

    #[staticmethod]
    fn parse(text: &str) -> PyResult<Self> {
        kinetina::Spec::parse(text).map(Self).raise()
    }

    fn with_setting(&self, setting: &str) -> PyResult<Self> {
        self.0.clone().with(setting).map(Self).raise()
    }

    fn name(&self) -> String {
        self.0.name()
    }

    fn to_toml(&self) -> String {
        self.0.to_commented_toml()
    }

    fn save(&self, path: PathBuf, replace: bool) -> PyResult<()> {
        self.0.save(path, replace).raise()
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::Spec;
    #[pymodule_export]
    use super::circuit::{
        chip_yield, design, energy, netlist, plot_energy, plot_response, plot_simulation, response,
        simulate, verify,
    };
    #[pymodule_export]
    use super::motion::{Sensor, flow, overlay, read_flow, read_frames, score, stimulus};
    #[pymodule_export]
    use super::work::{InputError, MissingToolError, SimulationError, UnstableError};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
