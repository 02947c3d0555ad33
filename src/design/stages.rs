//! The stages around the bank: pooling and read-out.

pub(crate) use super::null::{Fill, NullReadout, Pyramid};
use super::resolve::Resolver;
use super::{Circuit, Filter};
use crate::Result;
use crate::spec::stages::ReadoutKind;

/// The most sheets that one stage can have in series.
const MAX_SHEETS: usize = 8;

/// Resistive sheets in series, each with the gain 1 / (1 + γ L), where L = 4 - 2 cos kx - 2 cos ky.
/// They simply end at the array's edge, whatever the bank's boundary is.
pub(crate) type Sheets = Vec<f64>;

/// How pooled energies become velocity.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Readout {
    Published(PublishedReadout),
    Null(NullReadout),
}

/// The paper's read-out, and the guards that keep it finite. `docs/sensor.md` has the formulas.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct PublishedReadout {
    /// v0, in pixels a frame.
    pub speed: f64,
    /// What is added to each pooled energy, in V².
    pub floor: f64,
    /// 2 v0² / ΔV²: the read-out's denominator for a still texture, which scales it to about 1.
    pub curvature: f64,
    /// The largest velocity component, in pixels a frame.
    pub limit: f64,
}

impl PublishedReadout {
    /// The scaled denominator below which a component fades to 0 instead of growing.
    pub const GUARD: f64 = 0.01;
    /// Nine filters: how strongly the velocity along an oriented pattern is pulled towards 0.
    pub const CONTOUR_RIDGE: f64 = 0.025;

    fn new(filter: &Filter, circuit: &Circuit) -> Self {
        let tuning = filter.tuning();
        let speed = tuning.velocity[0].hypot(tuning.velocity[1]);
        Self {
            speed,
            floor: 1e-5 * (tuning.dc_gain * circuit.rms()).powi(2),
            curvature: 2.0 * (speed / tuning.dv()).powi(2),
            limit: 2.0 * speed.max(tuning.dv()),
        }
    }
}

impl Resolver<'_> {
    pub(super) fn sheets(&self, key: &str, gammas: &[f64], largest: f64) -> Result<Sheets> {
        if gammas.len() > MAX_SHEETS {
            return Err(self.error(key, format!("a stage has at most {MAX_SHEETS} sheets")));
        }
        for &gamma in gammas {
            self.within(key, gamma, 0.0..=largest, "")?;
        }
        Ok(gammas
            .iter()
            .copied()
            .filter(|&gamma| gamma > 0.0)
            .collect())
    }

    pub(super) fn pooling(&self) -> Result<Sheets> {
        let default = match self.file.readout.kind {
            ReadoutKind::Published => [256.0; 2],
            ReadoutKind::Null => [1.0; 2],
        };
        let sheets = self.file.pooling.sheets.as_deref().unwrap_or(&default);
        self.sheets("pooling.sheets", sheets, 1e8)
    }

    pub(super) fn readout(&self, filter: &Filter, circuit: &Circuit) -> Result<Readout> {
        Ok(match self.file.readout.kind {
            ReadoutKind::Published => {
                self.refuse_null_keys()?;
                Readout::Published(PublishedReadout::new(filter, circuit))
            }
            ReadoutKind::Null => Readout::Null(self.null_readout(filter)?),
        })
    }
}
