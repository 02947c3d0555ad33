//! The values of resistors, capacitors and inductors, by their models, sizes and temperatures.

use super::cards::setting;
use super::{Flattener, Frame, SHORT};
use crate::reader::options::check_celsius;
use crate::reader::passive_text::PassiveText;
use crate::reader::{Card, Part, Place, unsupported};
use crate::{Error, Result, Warning, bail};

const RESISTOR_SETTINGS: &str = "r res rsh narrow dw short dlr defw w l tc1 tc1r tc2 tc2r tce tnom";
const CAPACITOR_SETTINGS: &str =
    "c cap cj cox cjsw capsw narrow short del defw w defl l di thick tc1 tc2 tnom";
/// Of noise and of ratings, which no analysis here has.
const IDLE_SETTINGS: &str = "kf af ef lf wf bv_max tref";
/// SPICE's default width, and a resistor's length, in metres.
const DEFAULT_SIZE: f64 = 10e-6;
/// In farads a metre, as SPICE has it.
const VACUUM_PERMITTIVITY: f64 = 8.854187817e-12;
const SILICA: f64 = 3.9;

impl Flattener<'_, '_> {
    pub(super) fn passive(
        &mut self,
        text: &PassiveText<'_>,
        place: Place,
        frame: Frame,
    ) -> Result<Part> {
        if let Some(model) = &text.model {
            self.evaluate_card(model.index, text.letter, place)?;
        }
        let card = text.model.as_ref();
        let card = card.map(|it| &self.passive_cards[&self.cards.variant(it.index)]);
        let of_model = |spellings: &[&str]| setting(card?, spellings);
        let given = |key: &str| {
            text.option(key)
                .map(|it| self.scope.evaluate(it))
                .transpose()
        };
        let options = self.circuit.device_options;
        let value = match (&text.value, card) {
            (Some(value), _) => Some(self.scope.evaluate(value)?),
            (None, None) => None,
            (None, Some(card)) => {
                let size = [given("w")?, given("l")?].map(|it| it.map(|it| it * options.scale));
                match text.letter {
                    b'r' => resistance(card, size),
                    _ => capacitance(card, size),
                }
            }
        };
        let unknown =
            || Error::input("neither this element nor its model gives it a value above 0");
        let mut value = value.ok_or_else(unknown)? * given("scale")?.unwrap_or(1.0);
        let linear = given("tc1")?.or(of_model(&["tc1", "tc1r"])).unwrap_or(0.0);
        let square = given("tc2")?.or(of_model(&["tc2", "tc2r"])).unwrap_or(0.0);
        let percent = given("tce")?.or(of_model(&["tce"]));
        if linear != 0.0 || square != 0.0 || percent.is_some() {
            let around = self.circuit.celsius + given("dtemp")?.unwrap_or(0.0);
            let celsius = check_celsius(given("temp")?.unwrap_or(around))?;
            let warming = celsius - of_model(&["tnom"]).unwrap_or(options.nominal_celsius);
            value *= match percent {
                Some(percent) => 1.01_f64.powf(percent * warming),
                None => 1.0 + (linear + square * warming) * warming,
            };
        }
        let (copies, initial) = (self.copies(text.option("m"), frame)?, given("ic")?);
        self.lumped(text.letter, value, copies, initial)
    }

    /// So many equal elements in parallel, as one.
    pub(super) fn lumped(
        &mut self,
        letter: u8,
        value: f64,
        copies: f64,
        initial: Option<f64>,
    ) -> Result<Part> {
        let is_short = letter == b'r' && value == 0.0;
        self.shorts += usize::from(is_short);
        let total = match letter {
            b'r' => copies / if is_short { SHORT } else { value },
            b'c' => copies * value,
            _ => value / copies,
        };
        if !(total.is_finite() && value.is_finite()) {
            bail!("the value of this element is out of range");
        }
        Ok(match letter {
            b'r' => Part::Resistor { conductance: total },
            b'c' => Part::Capacitor {
                capacitance: total,
                initial,
            },
            _ => Part::Inductor {
                inductance: total,
                initial,
            },
        })
    }

    fn evaluate_card(&mut self, model: usize, letter: u8, place: Place) -> Result<()> {
        let variant = self.cards.variant(model);
        if self.passive_cards.contains_key(&variant) {
            return Ok(());
        }
        let card = self.cards.evaluate(model, None, &mut self.scope)?.remove(0);
        let known = if letter == b'r' {
            RESISTOR_SETTINGS
        } else {
            CAPACITOR_SETTINGS
        };
        let known = known.split(' ').chain(IDLE_SETTINGS.split(' '));
        let mut keys = card.settings.iter().map(|it| it.0.as_str());
        if let Some(key) = keys.find(|&key| !known.clone().any(|it| it == key)) {
            let name = &card.name;
            return Err(unsupported(format!(
                "`{key:.40}=` in the model `{name:.40}`"
            )));
        }
        const REMEDY: &str = "write `tnom=` for `tref=`";
        let warnings = &mut self.circuit.warnings;
        if setting(&card, &["tref"]).is_some() && warnings.iter().all(|it| it.remedy != REMEDY) {
            let (place, name) = (self.text.describe(place), &card.name);
            let message =
                format!("{place}: `tref=` in the model `{name:.40}` is ignored, as in ngspice");
            warnings.push(Warning::new(message, REMEDY));
        }
        self.passive_cards.insert(variant, card);
        Ok(())
    }
}

fn resistance(card: &Card, [width, length]: [Option<f64>; 2]) -> Option<f64> {
    let Some(sheet) = setting(card, &["rsh"]).filter(|&it| it > 0.0) else {
        return setting(card, &["r", "res"]);
    };
    let etched = |given: Option<f64>, default: &[&str], loss: &[&str]| {
        let drawn = given.or(setting(card, default)).unwrap_or(DEFAULT_SIZE);
        Some(drawn - 2.0 * setting(card, loss).unwrap_or(0.0)).filter(|&it| it > 0.0)
    };
    let length = etched(length, &["l"], &["short", "dlr"])?;
    Some(sheet * length / etched(width, &["defw", "w"], &["narrow", "dw"])?)
}

fn capacitance(card: &Card, [width, length]: [Option<f64>; 2]) -> Option<f64> {
    if let whole @ Some(_) = setting(card, &["c", "cap"]) {
        return whole;
    }
    let etched = |drawn: f64, loss: &str| {
        let each_side = setting(card, &["del"]).unwrap_or(0.0);
        Some(drawn - setting(card, &[loss]).unwrap_or(2.0 * each_side)).filter(|&it| it > 0.0)
    };
    let width = etched(
        width
            .or(setting(card, &["defw", "w"]))
            .unwrap_or(DEFAULT_SIZE),
        "narrow",
    )?;
    let length = etched(length.or(setting(card, &["defl", "l"]))?, "short")?;
    let permittivity = setting(card, &["di"]).unwrap_or(SILICA) * VACUUM_PERMITTIVITY;
    let of_dielectric = setting(card, &["thick"]).map(|thickness| permittivity / thickness);
    let by_area = setting(card, &["cj", "cox"])
        .or(of_dielectric)
        .unwrap_or(0.0);
    let by_edge = setting(card, &["cjsw", "capsw"]).unwrap_or(0.0);
    Some(by_area * width * length + by_edge * 2.0 * (width + length)).filter(|&it| it > 0.0)
}
