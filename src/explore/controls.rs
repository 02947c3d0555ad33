//! The page's state, from its query, and the design that it stands for.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Explorer;
use crate::design::stages::Readout;
use crate::spec::document::excerpt;
use crate::spec::keys;
use crate::{Chip, Error, Result, Spec, bail};

const NUMBERS: [&str; 7] = ["dbx", "dv", "v0", "speed", "frame", "x", "y"];
const SCENES: [&str; 9] = [
    "layers",
    "texture",
    "rotation",
    "expansion",
    "passing",
    "circle",
    "dot",
    "contour",
    "plaid",
];
/// What a chip that is not scanned takes from the figures of one that is.
const BANK_FIGURES: [&str; 7] = [
    "gm",
    "offset",
    "saturation",
    "noise",
    "residue",
    "squarer",
    "auto_zero",
];
const USUAL_SPEED: f64 = 1.0;

/// One of several names.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Choice {
    pub value: &'static str,
    pub options: Vec<&'static str>,
}

pub(super) struct Controls<'a> {
    pub explorer: &'a Explorer,
    pub choices: BTreeMap<&'static str, Choice>,
    numbers: BTreeMap<&'static str, f64>,
}

fn readout_of(chip: &Chip) -> &'static str {
    match chip.readout() {
        Readout::Published(_) => "published",
        Readout::Null(_) => "null",
    }
}

fn components_of(chip: &Chip) -> &'static str {
    if chip.mismatch().is_some() {
        "built"
    } else {
        "ideal"
    }
}

impl<'a> Controls<'a> {
    /// Only numbers and listed names are taken, so no text of a request reaches a spec.
    pub fn parse(explorer: &'a Explorer, query: &[(String, String)]) -> Result<Self> {
        let (start, is_line) = (&explorer.start, explorer.start.array().is_line);
        let banks = if is_line { vec!["3"] } else { vec!["5", "9"] };
        let own_bank = banks
            .iter()
            .copied()
            .find(|it| it.parse() == Ok(start.banks()[0].filters().len()));
        let mut scenes = Vec::from_iter((!explorer.clip.is_empty()).then_some("clip"));
        scenes.extend(
            SCENES
                .iter()
                .filter(|it| !is_line || ["texture", "dot"].contains(it)),
        );
        let choice = |value, options| Choice { value, options };
        let mut controls = Self {
            explorer,
            choices: BTreeMap::from([
                (
                    "bank",
                    choice(own_bank.unwrap_or(banks[banks.len() - 1]), banks),
                ),
                (
                    "readout",
                    choice(readout_of(start), vec!["published", "null"]),
                ),
                (
                    "components",
                    choice(components_of(start), vec!["ideal", "built"]),
                ),
                ("scene", choice(scenes[0], scenes)),
            ]),
            numbers: BTreeMap::new(),
        };
        for (key, text) in query {
            controls.take(key, text)?;
        }
        Ok(controls)
    }

    fn take(&mut self, key: &str, text: &str) -> Result<()> {
        if let Some(choice) = self.choices.get_mut(key) {
            let found = choice.options.iter().find(|it| **it == text);
            let refusal = || {
                Error::input(format!(
                    "`{key}` must be one of {}",
                    choice.options.join(", ")
                ))
            };
            choice.value = found.ok_or_else(refusal)?;
            return Ok(());
        }
        let Some(&key) = NUMBERS.iter().find(|it| **it == key) else {
            bail!("there is no control {:?}", excerpt(key));
        };
        let Some(number) = text.trim().parse().ok().filter(|it: &f64| it.is_finite()) else {
            bail!("`{key}`: {:?} is not a number", excerpt(text));
        };
        self.numbers.insert(key, number);
        Ok(())
    }

    pub fn choice(&self, key: &str) -> &'static str {
        self.choices[key].value
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.numbers.get(key).copied()
    }

    /// Of a generated scene, in pixels a frame.
    pub fn speed(&self) -> f64 {
        self.number("speed").unwrap_or(USUAL_SPEED)
    }

    /// The design before the sliders. A read-out needs a retina and pooling that suit it, and the
    /// chip as built has a pixel of its own, so each other choice starts from a shipped model.
    pub fn base(&self) -> Result<Chip> {
        let (start, readout, components) = (
            &self.explorer.start,
            self.choice("readout"),
            self.choice("components"),
        );
        let shipped = |name: &str| Spec::load(format!("builtin:{name}"));
        let is_own = readout == readout_of(start);
        let mut spec = match (start.array().is_line, readout, components) {
            _ if is_own && components == components_of(start) => return Ok(start.clone()),
            (false, "null", "built") => return Chip::design(&shipped("silicon")?),
            _ if is_own && !start.is_scanned() => start.spec().clone(),
            (false, "null", _) => shipped("chip")?,
            (false, _, _) => shipped("nine")?,
            (true, "null", _) => shipped("line-chip")?,
            (true, _, _) => shipped("line")?,
        }
        .with_section("mismatch", None);
        if components == "built" {
            let silicon = shipped("silicon")?;
            let figure = |key: &str| {
                Some((
                    key.into(),
                    silicon.document().get(&format!("mismatch.{key}"))?.clone(),
                ))
            };
            spec = spec.with_section(
                "mismatch",
                Some(BANK_FIGURES.into_iter().filter_map(figure).collect()),
            );
        }
        Chip::design(&spec)
    }

    /// ΔBx, ΔV and v0, where each that the query lacks is the base's.
    pub fn sliders(&self, base: &Chip) -> [f64; 3] {
        let (bank, tuning) = (&base.banks()[0], base.banks()[0].filters()[0].tuning());
        let own = |value: f64| (value * 1e9).round() / 1e9;
        [
            ("dbx", tuning.dbx),
            ("dv", tuning.dv()),
            ("v0", bank.speed()),
        ]
        .map(|(key, it)| self.number(key).unwrap_or(own(it)))
    }

    pub fn has_sliders(&self) -> bool {
        ["dbx", "dv", "v0"]
            .iter()
            .any(|it| self.numbers.contains_key(it))
    }

    pub fn chip(&self) -> Result<Chip> {
        self.tuned(&self.base()?)
    }

    /// `base`, with the sliders and the chosen bank.
    pub fn tuned(&self, base: &Chip) -> Result<Chip> {
        let mut spec = base.spec().clone();
        if self.has_sliders() {
            let [dbx, dv, v0] = self.sliders(base);
            if spec.document().get("filter.alpha").is_some() {
                spec = spec.with_section("filter", None);
            }
            spec = spec
                .set(keys::filter::DBX, dbx)?
                .set(keys::filter::DV, dv)?
                .set(keys::filter::V0, v0)?;
        }
        if self.choice("bank").parse() != Ok(base.banks()[0].filters().len()) {
            spec = spec.with(&format!("array.bank={}", self.choice("bank")))?;
        }
        Chip::design(&spec)
    }
}
