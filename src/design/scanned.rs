//! The values of a scanned chip: its pixel, its timing and its converter. `docs/silicon.md` explains them.

use super::mismatch::Mismatch;
use super::resolve::Resolver;
use super::stages::Sheets;
use super::{Bank, Chip, Filter};
use crate::Result;
use crate::spec::{Boundary, Cell, LightResponse, ReadoutKind};

/// Vs of an OTA in weak inversion, 2 n kT/q, which the biases are designed for.
pub(crate) const NOMINAL_SATURATION: f64 = 0.067;
/// The feedback capacitor of each amplifier. Its input capacitor is the gain times this.
pub(crate) const FEEDBACK_FARADS: f64 = 60e-15;
/// The capacitor that sums a squarer's current over a frame.
pub(crate) const INTEGRATOR_FARADS: f64 = 0.8e-12;
/// How far a squarer's pedestal takes that capacitor down in a frame, in volts.
pub(crate) const PEDESTAL_VOLTS: f64 = 0.2;
/// The fraction of a squarer's tail current that is its pedestal, at which it has no quartic term.
pub(crate) const NOMINAL_PEDESTAL: f64 = 1.0 / 3.0;
/// How many of its time constants a filter is given to forget the scene before an auto-zero.
const FORGETTING: f64 = 4.5;
/// The frames from one auto-zero to the next, unless the spec says.
const USUAL_ZERO_PERIOD: usize = 32;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pixel {
    /// The photodiode's side, in micrometres.
    pub photodiode: f64,
    pub retina_gain: f64,
    /// The limiting sheet's γ, which may be 0, and then those of any more.
    pub bipolar: Sheets,
    /// The limiter's tail current over that of its load.
    pub limit: f64,
    pub channel_gain: f64,
    /// How many frames an auto-zero takes. The frame after it is lost too.
    pub zero_frames: usize,
    /// In frames, from one auto-zero to the next.
    pub zero_period: usize,
    pub converter: Converter,
}

impl Pixel {
    /// How many frames of each `zero_period` give no flow.
    pub fn blind_frames(&self) -> usize {
        self.zero_frames + 1
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Converter {
    /// The volts between two codes, and the full scale.
    pub step: f64,
    pub range: f64,
    pub noise: f64,
    pub calibration_scans: usize,
}

impl Chip {
    /// Its pixel, if it is a scanned chip.
    pub(crate) fn pixel(&self) -> Option<&Pixel> {
        self.pixel.as_ref()
    }

    /// The same, or an error that says what is missing.
    pub(crate) fn require_pixel(&self) -> Result<&Pixel> {
        // Its bank alone may have other edges, as it has when H is measured.
        if self.is_scanned() && self.array.boundary != Boundary::Mirror {
            return Err(self.spec.document().error_at(
                "array.boundary",
                "a scanned chip, with a [pixel], needs mirror edges",
            ));
        }
        self.pixel().ok_or_else(|| {
            let error = self
                .spec
                .document()
                .error_at("pixel", "this needs a scanned chip, with a [pixel]");
            error.with_help("start from one with `kinetina init --from silicon`")
        })
    }

    /// Its design with the mean of each figure: no spread, no noise, and ideal light.
    pub(crate) fn matched(&self) -> Result<Self> {
        self.in_ideal_light(|it| Mismatch {
            seed: 1,
            auto_zero: true,
            saturation: it.saturation,
            wiring: it.wiring,
            pixel: it.pixel.matched(),
            ..Mismatch::default()
        })
    }

    /// One chip that stands for them all: its pixels differ, and its biases are as designed.
    pub(crate) fn typical(&self) -> Result<Self> {
        self.in_ideal_light(|mut it| {
            (it.seed, it.pixel.ladder, it.pixel.bias) = (1 << 40, 0.0, 0.0);
            it
        })
    }

    /// With an ideal converter too, and these changes to its figures.
    fn in_ideal_light(&self, change: fn(Mismatch) -> Mismatch) -> Result<Self> {
        let exact =
            toml::Table::from_iter([("bits".into(), 24.into()), ("noise".into(), 0.into())]);
        let spec = self
            .spec
            .with_section("light", None)
            .with_section("converter", Some(exact));
        Self::resolve(spec)?.with_mismatch(self.mismatch().map(change))
    }

    /// Whether its spec has a `[pixel]`: it is then transistors up to its pins, and software after.
    pub fn is_scanned(&self) -> bool {
        self.pixel.is_some()
    }

    /// Whether it sees a generated scene move between frames. Any other chip sees each frame fade
    /// into the next.
    pub(crate) fn sees_continuously(&self) -> bool {
        self.pixel.is_some() || self.light.is_some()
    }
}

impl Resolver<'_> {
    pub(super) fn pixel(&self, banks: &[Bank]) -> Result<Option<Pixel>> {
        let Some(section) = &self.file.pixel else {
            self.refuse_given(
                &["converter"],
                "only a scanned chip, with a [pixel], has one",
            )?;
            return Ok(None);
        };
        self.refuse_what_is_not_built(&banks[0])?;
        let side = self.within("pixel.photodiode", section.photodiode.0, 3e-6..=1e-3, "m");
        let side = side.map_err(|error| error.with_help("give its unit, as in \"60 um\""))?;
        let mut bipolar = self.sheets("pixel.bipolar", &section.bipolar, 20.0)?;
        if bipolar.is_empty() {
            bipolar.push(0.0);
        }
        let channel_gain =
            self.within("pixel.channel_gain", section.channel_gain, 1.0..=40.0, "")?;
        let zero_frames = self.zero_frames(&banks[0].filters[0], channel_gain);
        let frames = |period: f64| (period / self.file.circuit.frame.0).round() as usize;
        let period = self.file.process.zero_period.map(|it| frames(it.0));
        Ok(Some(Pixel {
            photodiode: (side * 1e8).round() / 100.0,
            retina_gain: self.within("pixel.retina_gain", section.retina_gain, 1.0..=60.0, "")?,
            bipolar,
            limit: (self.file.circuit.swing.0 / NOMINAL_SATURATION).tanh(),
            channel_gain,
            zero_frames,
            zero_period: period.unwrap_or(USUAL_ZERO_PERIOD).max(2 * zero_frames + 2),
            converter: self.converter()?,
        }))
    }

    fn zero_frames(&self, filter: &Filter, channel_gain: f64) -> usize {
        let load = channel_gain * FEEDBACK_FARADS / self.file.circuit.capacitance.0;
        (FORGETTING * filter.tau * (1.0 + load)).ceil().min(1e9) as usize
    }

    fn converter(&self) -> Result<Converter> {
        let section = &self.file.converter;
        let bits = self.within("converter.bits", section.bits.into(), 1.0..=24.0, "")?;
        let range = self.within("converter.range", section.range.0, 0.1..=20.0, "V")?;
        let noise = self.within("converter.noise", section.noise.0, 0.0..=0.1, "V");
        let scans = section.calibration_scans.into();
        Ok(Converter {
            step: range / bits.exp2(),
            range,
            noise: noise.map_err(|error| error.with_help("give its unit, as in \"0.2 mV\""))?,
            calibration_scans: self.within("converter.calibration_scans", scans, 1.0..=256.0, "")?
                as usize,
        })
    }

    fn refuse_what_is_not_built(&self, bank: &Bank) -> Result<()> {
        let file = self.file;
        let is_given = |key: &str| self.document.get(key).is_some();
        let widest = |gammas: &[f64]| gammas.iter().copied().fold(0.0, f64::max);
        let unzeroed = file.mismatch.as_ref().and_then(|it| it.auto_zero) == Some(false);
        let needs = [
            (
                "readout.kind",
                file.readout.kind == ReadoutKind::Null,
                "the null read-out",
            ),
            ("array.bank", bank.filters.len() > 1, "a bank of 3, 5 or 9"),
            (
                "filter.dc_gain",
                bank.filters[0].leak().abs() < 1e-9,
                "a DC gain of 1",
            ),
            (
                "retina.horizontal",
                bank.retina.horizontal.is_some_and(|it| it <= 20.0),
                "horizontal cells, with a γ of at most 20",
            ),
            (
                "retina.photoreceptors",
                (f64::MIN_POSITIVE..=20.0).contains(&widest(&bank.retina.photoreceptors)),
                "one or more sheets, with a γ of at most 20",
            ),
            (
                "retina.response",
                file.retina.response != Some(LightResponse::Linear),
                "the logarithmic response that its receptors have",
            ),
            (
                "circuit.cell",
                !is_given("circuit.cell") || file.circuit.cell == Cell::Ota,
                "the cell \"ota\"",
            ),
            (
                "mismatch.auto_zero",
                !unzeroed,
                "auto-zero, which is all that sets its amplifiers' operating point",
            ),
        ];
        if let Some((key, _, what)) = needs.into_iter().find(|(_, is_met, _)| !is_met) {
            return Err(self.error(key, format!("a scanned chip, with a [pixel], needs {what}")));
        }
        let unused = [
            "coarse",
            "pyramid",
            "retina.horizontal_leak",
            "retina.photoreceptor_tau",
            "retina.horizontal_tau",
            "retina.gain_tau",
            "retina.surround",
            "retina.dark",
            "retina.cancel_pattern",
            "fill.resume",
            "fill.edge",
            "fill.guide",
            "readout.instant",
            "readout.lattice_correction",
            "readout.frame_correction",
            "process.retina_gain",
            "process.ota_file",
        ];
        self.refuse_given(
            &unused,
            "this has no part in a scanned chip, with a [pixel]",
        )
    }
}
