//! What comes before a bank: the receptors' response, and the retina's sheets and gain.

use super::resolve::Resolver;
use super::stages::Sheets;
use crate::Result;
use crate::spec::units::Seconds;
use crate::spec::{Cell, LightResponse};

/// The range of a time constant, in frames.
const TAUS: std::ops::RangeInclusive<f64> = 1e-3..=100.0;

/// Photoreceptor sheets p, minus a horizontal-cell sheet that p feeds, times a gain.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Retina {
    pub photoreceptors: Sheets,
    /// γ of the horizontal-cell sheet, if there is one.
    pub horizontal: Option<f64>,
    /// Its β, a conductance to ground over that to its input.
    pub horizontal_leak: f64,
    /// τ of each photoreceptor sheet, in frames; 0 for no capacitors.
    pub photoreceptor_tau: f64,
    pub horizontal_tau: f64,
    /// τ of the output's mean square, which the gain follows. Without it the gain is fixed.
    pub gain_tau: Option<f64>,
}

impl Retina {
    /// The least rms output that an adapting gain makes up for, in units of the receptors' response.
    pub const FAINTEST: f64 = 1e-4;

    /// In one pixel.
    pub fn capacitors(&self) -> usize {
        usize::from(self.photoreceptor_tau > 0.0) * self.photoreceptors.len()
            + usize::from(self.horizontal_tau > 0.0)
    }

    /// Whether its output depends on earlier light.
    pub fn has_memory(&self) -> bool {
        self.capacitors() > 0 || self.gain_tau.is_some()
    }
}

/// Receptors that answer the light x, whose local mean is m, with
///
/// ```text
/// ln((dark + (x + ε) / (m + ε)) / (dark + 1))
/// ```
///
/// With no surround the ratio is x itself.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Logarithm {
    pub dark: f64,
    /// The sheets that give m.
    pub surround: Sheets,
}

impl Logarithm {
    /// ε, as a fraction of white. It keeps a black area's noise from counting as contrast.
    pub const FLOOR: f64 = 5e-4;
    /// `dark` in a receptor of transistors.
    pub const BUILT_DARK: f64 = 0.02;
}

impl Resolver<'_> {
    /// A bank's retina, whose sheets are given in the section `prefix`.
    pub(super) fn retina(
        &self,
        prefix: &str,
        photoreceptors: &[f64],
        horizontal: f64,
    ) -> Result<Retina> {
        let (key, section) = (|name: &str| format!("{prefix}.{name}"), &self.file.retina);
        let photoreceptor_tau = self.tau("retina.photoreceptor_tau", section.photoreceptor_tau)?;
        let horizontal_tau = self.tau("retina.horizontal_tau", section.horizontal_tau)?;
        let mut photoreceptors = self.sheets(&key("photoreceptors"), photoreceptors, 1e4)?;
        let horizontal = self.sheets(&key("horizontal"), &[horizontal], 1e4)?.pop();
        // A capacitor needs a node, even one with no links.
        if photoreceptors.is_empty() && photoreceptor_tau.is_some() {
            photoreceptors.push(0.0);
        }
        Ok(Retina {
            photoreceptors,
            horizontal: horizontal.or(horizontal_tau.map(|_| 0.0)),
            horizontal_leak: self.within(
                "retina.horizontal_leak",
                section.horizontal_leak,
                0.0..=10.0,
                "",
            )?,
            photoreceptor_tau: photoreceptor_tau.unwrap_or(0.0),
            horizontal_tau: horizontal_tau.unwrap_or(0.0),
            gain_tau: self.tau("retina.gain_tau", section.gain_tau)?,
        })
    }

    /// In frames; none for 0.
    fn tau(&self, key: &str, tau: Seconds) -> Result<Option<f64>> {
        let frame = self.file.circuit.frame;
        let checked = || self.within(key, tau.0 / frame.0, TAUS, "frames");
        let help =
            format!("a frame lasts {frame}; give a time with its unit, as in \"5 ms\", or 0");
        let tau = (tau.0 != 0.0).then(checked).transpose();
        tau.map_err(|error| error.with_help(help))
    }

    /// None for a linear response, and for a scanned chip, whose model has its own receptors.
    pub(super) fn logarithm(&self) -> Result<Option<Logarithm>> {
        let section = &self.file.retina;
        let asked = Logarithm {
            dark: self.within("retina.dark", section.dark, 1e-6..=100.0, "")?,
            surround: self.sheets("retina.surround", &section.surround, 1e6)?,
        };
        let built = Logarithm {
            dark: Logarithm::BUILT_DARK,
            surround: Sheets::new(),
        };
        let is_log = section.response == Some(LightResponse::Log) && self.file.pixel.is_none();
        let has_transistors = self.file.circuit.cell == Cell::Ota;
        Ok(is_log.then_some(if has_transistors { built } else { asked }))
    }
}
