//! The keys of a kit file.

use std::collections::BTreeMap;
use std::path::PathBuf;

use kinetina_layout::Rules;
use serde::Deserialize;

use super::signoff::SignOff;
use crate::Result;
use crate::spec::document::Document;
use crate::spec::units::{Amperes, Farads, Fraction, Metres, Volts};

/// The newest version of the kit file's format.
const FORMAT: i64 = 1;
const MAX_CORNERS: usize = 64;
/// GF180MCU's transistors in its first release, and since.
const RENAMED: [[&str; 2]; 2] = [["nmos_3p3", "nfet_03v3"], ["pmos_3p3", "pfet_03v3"]];

/// A process, as far as this chip needs to know it.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Kit {
    /// Where it was read from, unless it is built in.
    #[serde(skip)]
    pub file: Option<PathBuf>,
    /// Whether a netlist has its own capacitors and photodiode, as a scanned chip's does.
    #[serde(skip)]
    pub has_own_passives: bool,
    /// Whether a netlist has the devices as a layout draws them, in fingers and with dummies.
    #[serde(skip)]
    pub is_drawn: bool,
    #[serde(rename = "format")]
    _format: Option<u32>,
    pub name: String,
    /// How to get the models.
    pub obtain: Option<String>,
    pub supply: Volts,
    /// The voltage that signals swing about. It is best near that of the OTA's mirror.
    pub common_mode: Volts,
    pub models: Models,
    pub devices: Devices,
    #[serde(default)]
    pub capacitor: Capacitor,
    #[serde(default)]
    pub photodiode: Photodiode,
    #[serde(default)]
    pub ota: OtaEstimate,
    #[serde(default)]
    pub sizes: Sizes,
    pub layout: Option<Rules>,
    pub signoff: Option<SignOff>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Models {
    /// The end of the path of the file that has a `.lib` section for each corner.
    pub library: PathBuf,
    /// Files beside it that must be read first.
    #[serde(default)]
    pub include: Vec<PathBuf>,
    /// Sections of the library; the first is the typical one.
    pub corners: Vec<String>,
    /// The parameter that turns mismatch on with 1 and off with 0.
    pub mismatch_switch: Option<String>,
    /// Parameters to set after the library.
    #[serde(default)]
    pub parameters: BTreeMap<String, f64>,
    /// Whether a netlist holds the models that it uses, in place of a link to the library.
    #[serde(default)]
    pub quote: bool,
    /// Model parameters to change where a deck holds an excerpt of the library.
    #[serde(default)]
    pub excerpt_overrides: BTreeMap<String, f64>,
}

/// The subcircuits or models of the two transistors, with pins drain, gate, source and bulk.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Devices {
    pub nmos: String,
    pub pmos: String,
    /// What `w=1` means.
    pub length_unit: Option<Metres>,
    /// How far a source or drain reaches from the gate.
    pub diffusion: Option<Metres>,
}

impl Devices {
    /// A device's name, and then what other releases of its kit call it.
    pub fn spellings(name: &str) -> Vec<String> {
        let is_it = |other: &&str| other.eq_ignore_ascii_case(name);
        let all = RENAMED.into_iter().filter(|names| names.iter().any(is_it));
        let others = all.flatten().filter(|other| !is_it(other));
        [name].into_iter().chain(others).map(Into::into).collect()
    }

    /// How many of the netlist's units of length a micrometre is.
    pub fn micrometre(&self) -> f64 {
        1e-6 / self.length_unit.map_or(1.0, |unit| unit.0)
    }

    /// In micrometres.
    pub fn reach(&self) -> f64 {
        self.diffusion.map_or(0.3, |reach| reach.0 * 1e6)
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Capacitor {
    pub per_square_micrometre: Farads,
    /// How far a whole chip's capacitors may be from their design.
    pub spread: Fraction,
    /// Its subcircuit, whose first pin is the top plate.
    pub device: Option<String>,
    /// That subcircuit's names for its width and its length.
    pub parameters: [String; 2],
    /// How much wider a plate acts than it is drawn.
    pub overhang: Metres,
}

impl Default for Capacitor {
    fn default() -> Self {
        Self {
            per_square_micrometre: Farads(2e-15),
            spread: Fraction(0.15),
            device: None,
            parameters: ["w", "l"].map(String::from),
            overhang: Metres(0.0),
        }
    }
}

/// A well in the substrate. The defaults are SKY130's.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Photodiode {
    /// Its subcircuit, with the pins anode and cathode and the parameters `area` and `perim`.
    pub device: String,
    /// Of a square micrometre, and of a micrometre of its edge.
    pub capacitance: [Farads; 2],
    /// The same, at 27 °C.
    pub dark_current: [Amperes; 2],
    /// The dark current's activation energy, in electronvolts.
    pub activation: f64,
}

impl Default for Photodiode {
    fn default() -> Self {
        Self {
            device: "photodiode".into(),
            capacitance: [4.5e-17, 6.5e-16].map(Farads),
            dark_current: [6.1e-17, 8.1e-16].map(Amperes),
            activation: 1.08,
        }
    }
}

/// What the OTA roughly does, for estimates and for calibration to start from.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OtaEstimate {
    /// Its transconductance over its tail current, 1 / (2 n kT/q), at 27 °C.
    pub gm_per_ampere: f64,
    /// Its open-loop voltage gain.
    pub gain: f64,
}

impl Default for OtaEstimate {
    fn default() -> Self {
        Self {
            gm_per_ampere: 14.5,
            gain: 400.0,
        }
    }
}

/// Width and length, in micrometres.
pub(crate) type Size = [f64; 2];

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sizes {
    pub pair: Size,
    /// Of the bank's OTAs: small, since its capacitance is what calibration cannot remove.
    pub mirror: Size,
    pub tail: Size,
    /// Of every other OTA: large, for a low offset.
    pub matched_mirror: Size,
    pub translinear: Size,
    pub receptor: Size,
    pub diffusor: Size,
    pub switch: Size,
    /// This and the rest are a scanned chip's. Its picoampere biases need a tail that leaks less,
    /// and its bank is slow enough for a mirror that matches better.
    pub slow_tail: Size,
    pub slow_mirror: Size,
    pub receptor_load: Size,
    pub bump_outer: Size,
    pub bump_inner: Size,
    pub follower: Size,
    pub ladder: Size,
    pub driver: Size,
}

impl Default for Sizes {
    fn default() -> Self {
        Self {
            pair: [4.0, 4.0],
            mirror: [1.0, 4.0],
            tail: [2.0, 8.0],
            matched_mirror: [2.0, 8.0],
            translinear: [4.0, 4.0],
            receptor: [8.0, 4.0],
            diffusor: [6.0, 3.0],
            switch: [0.5, 0.5],
            slow_tail: [1.0, 16.0],
            slow_mirror: [2.0, 6.0],
            receptor_load: [20.0, 20.0],
            bump_outer: [3.0, 12.0],
            bump_inner: [8.0, 4.0],
            follower: [2.0, 2.0],
            ladder: [3.0, 20.0],
            driver: [16.0, 1.0],
        }
    }
}

impl Sizes {
    fn named(&self) -> [(&str, Size); 16] {
        [
            ("pair", self.pair),
            ("mirror", self.mirror),
            ("tail", self.tail),
            ("matched_mirror", self.matched_mirror),
            ("translinear", self.translinear),
            ("receptor", self.receptor),
            ("diffusor", self.diffusor),
            ("switch", self.switch),
            ("slow_tail", self.slow_tail),
            ("slow_mirror", self.slow_mirror),
            ("receptor_load", self.receptor_load),
            ("bump_outer", self.bump_outer),
            ("bump_inner", self.bump_inner),
            ("follower", self.follower),
            ("ladder", self.ladder),
            ("driver", self.driver),
        ]
    }
}

impl Kit {
    pub(super) fn read(document: &Document, file: Option<PathBuf>) -> Result<Self> {
        document.check_format(FORMAT)?;
        let kit = Self {
            file,
            ..document.deserialize()?
        };
        kit.check_names(document)?;
        kit.check_numbers(document)?;
        if let Some((key, cause)) = kit.layout.as_ref().and_then(Rules::fault) {
            return Err(document.error_at(&format!("layout.{key}"), cause));
        }
        Ok(kit)
    }

    /// The corner of this name, in any case, as the kit spells it.
    pub fn corner(&self, name: &str) -> Option<&str> {
        let mut corners = self.models.corners.iter().map(String::as_str);
        corners.find(|corner| corner.eq_ignore_ascii_case(name))
    }

    pub fn typical(&self) -> &str {
        &self.models.corners[0]
    }

    /// These names go into decks as they are.
    fn check_names(&self, document: &Document) -> Result<()> {
        let models = &self.models;
        if !(1..=MAX_CORNERS).contains(&models.corners.len()) {
            let cause = format!("a kit has from 1 to {MAX_CORNERS} corners, the typical one first");
            return Err(document.error_at("models.corners", cause));
        }
        if self.name.trim().is_empty() {
            return Err(document.error_at("name", "a kit needs a name"));
        }
        if models.library.file_name().is_none() {
            return Err(document.error_at("models.library", "this must name a file"));
        }
        let extracted = self.signoff.iter().flat_map(SignOff::names);
        let groups: [(&str, Vec<&String>); 10] = [
            ("signoff", extracted.collect()),
            ("capacitor.device", self.capacitor.device.iter().collect()),
            (
                "capacitor.parameters",
                self.capacitor.parameters.iter().collect(),
            ),
            ("photodiode.device", vec![&self.photodiode.device]),
            ("devices.nmos", vec![&self.devices.nmos]),
            ("devices.pmos", vec![&self.devices.pmos]),
            ("models.corners", models.corners.iter().collect()),
            (
                "models.mismatch_switch",
                models.mismatch_switch.iter().collect(),
            ),
            ("models.parameters", models.parameters.keys().collect()),
            (
                "models.excerpt_overrides",
                models.excerpt_overrides.keys().collect(),
            ),
        ];
        let is_legal = |c: char| c.is_ascii_alphanumeric() || c == '_';
        for (key, names) in groups {
            let mut names = names.into_iter();
            if let Some(name) = names.find(|it| it.is_empty() || !it.chars().all(is_legal)) {
                let cause = format!("{name:?} is not a SPICE name: use letters, digits and _");
                return Err(document.error_at(key, cause));
            }
        }
        Ok(())
    }

    fn check_numbers(&self, document: &Document) -> Result<()> {
        let (devices, capacitor, ota) = (&self.devices, &self.capacitor, &self.ota);
        let (unit, spread) = (1.0 / devices.micrometre(), capacitor.spread.0 * 100.0);
        let density = capacitor.per_square_micrometre.0 * 1e15;
        document.within("supply", self.supply.0, 0.3..=20.0, "V")?;
        document.within("common_mode", self.common_mode.0, 0.1..=self.supply.0, "V")?;
        document.within("devices.length_unit", unit, 1e-4..=2e6, "µm")?;
        document.within("devices.diffusion", devices.reach(), 0.0..=10.0, "µm")?;
        document.within("capacitor.per_square_micrometre", density, 0.01..=1e3, "fF")?;
        document.within("capacitor.spread", spread, 0.0..=50.0, "%")?;
        document.within("ota.gm_per_ampere", ota.gm_per_ampere, 0.1..=40.0, "/V")?;
        document.within("ota.gain", ota.gain, 10.0..=1e9, "")?;
        document.within(
            "capacitor.overhang",
            capacitor.overhang.0 * 1e6,
            -1.0..=1.0,
            "µm",
        )?;
        let diode = &self.photodiode;
        for (farads, amperes) in diode.capacitance.into_iter().zip(diode.dark_current) {
            document.within("photodiode.capacitance", farads.0, 1e-20..=1e-13, "F")?;
            document.within("photodiode.dark_current", amperes.0, 0.0..=1e-12, "A")?;
        }
        document.within("photodiode.activation", diode.activation, 0.0..=2.0, "eV")?;
        if let Some(signoff) = &self.signoff {
            document.within(
                "signoff.diode.length_unit",
                signoff.diode.length_unit.0,
                1e-13..=2.0,
                "m",
            )?;
        }
        for (name, size) in self.sizes.named() {
            for length in size {
                document.within(&format!("sizes.{name}"), length, 0.01..=1e3, "µm")?;
            }
        }
        Ok(())
    }
}
