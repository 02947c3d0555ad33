//! Sorts diodes and transistors into kinds, so that each model is worked out once for each size.

use std::collections::HashMap;

use super::cards::setting;
use super::{Flattener, Frame};
use crate::reader::device_text::DeviceText;
use crate::reader::item::Item;
use crate::reader::options::check_celsius;
use crate::reader::parse::store;
use crate::reader::{DiodeKind, Label, Node, Part, Transistor, TransistorKind};
use crate::{Error, Result, bail};

const MAX_TRANSISTOR_KINDS: usize = 256;

/// The kinds met so far, by their model's variant and the bits of all else that makes a kind.
#[derive(Default)]
pub(super) struct Kinds<'a> {
    diodes: HashMap<[u64; 3], usize>,
    transistors: HashMap<Box<[u64]>, usize>,
    /// Those of the device at hand.
    key: Vec<u64>,
    settings: Vec<(&'a str, f64)>,
}

/// What devices of one kind may differ in, and their temperature.
struct Individual {
    copies: f64,
    celsius: f64,
    threshold_shift: f64,
    mobility_factor: f64,
}

impl<'a> Flattener<'a, '_> {
    /// Evaluates a device's options, and leaves the others in [`Kinds::settings`].
    fn individual(&mut self, device: &DeviceText<'a>, frame: Frame) -> Result<Individual> {
        let mut it = Individual {
            copies: frame.copies,
            celsius: self.circuit.celsius,
            threshold_shift: 0.0,
            mobility_factor: 1.0,
        };
        let mut own_celsius = None;
        self.kinds.settings.clear();
        self.kinds.key.clear();
        for option in &device.options {
            let value = self.scope.evaluate(&option.value)?;
            match option.key {
                "m" => it.copies *= value,
                "temp" => own_celsius = Some(value),
                "dtemp" => it.celsius += value,
                "delvto" | "delvt0" => it.threshold_shift = value,
                "mulu0" => it.mobility_factor = value,
                key => {
                    self.kinds.settings.push((key, value));
                    let bits = (value + 0.0).to_bits();
                    self.kinds.key.extend([option.symbol as u64, bits]);
                }
            }
        }
        it.celsius = check_celsius(own_celsius.unwrap_or(it.celsius))?;
        if !(it.copies > 0.0 && it.copies.is_finite()) {
            bail!("`m` must be above 0");
        }
        Ok(it)
    }

    fn given(&self, key: &str) -> Option<f64> {
        let mut settings = self.kinds.settings.iter();
        settings.find(|it| it.0 == key).map(|it| it.1)
    }

    pub(super) fn transistor(&mut self, device: &DeviceText<'a>, frame: Frame) -> Result<Part> {
        let it = self.individual(device, frame)?;
        let variant = self.cards.variant(device.model.index);
        self.kinds.key.extend([variant, it.celsius.to_bits()]);
        let kind = match self.kinds.transistors.get(&self.kinds.key[..]) {
            Some(&kind) => kind,
            None => {
                let kind = self.transistor_kind(device.model.index, it.celsius)?;
                let key = self.kinds.key[..].into();
                self.kinds.transistors.insert(key, kind);
                kind
            }
        };
        let [_, gate, _, bulk] = device.nets.map(|net| self.node(net, frame));
        let transistor = self.circuit.transistors.len();
        self.circuit.transistors.push(Transistor {
            gate,
            bulk,
            kind,
            threshold_shift: it.threshold_shift,
            mobility_factor: it.mobility_factor,
            copies: it.copies,
        });
        Ok(Part::Mosfet { transistor })
    }

    fn transistor_kind(&mut self, model: usize, celsius: f64) -> Result<usize> {
        let [width, length, fingers] = ["w", "l", "nf"].map(|key| self.given(key));
        if [width, length, fingers]
            .iter()
            .flatten()
            .any(|&it| it <= 0.0)
        {
            bail!("a transistor's `w`, `l` and `nf` must be above 0");
        }
        // A kit's bins are for the width of one finger.
        let size = width
            .zip(length)
            .map(|(w, l)| [w / fingers.unwrap_or(1.0), l]);
        let size = size.map(|size| size.map(|it| it * self.circuit.device_options.scale));
        let instance = self.kinds.settings.iter();
        let kind = TransistorKind {
            is_p_channel: self.cards.models[model].kind == "pmos",
            instance: instance.map(|&(key, value)| (key.into(), value)).collect(),
            bins: self.cards.evaluate(model, size, &mut self.scope)?,
            celsius,
        };
        let kinds = &mut self.circuit.transistor_kinds;
        if let Some(known) = kinds.iter().position(|other| *other == kind) {
            return Ok(known);
        }
        if kinds.len() == MAX_TRANSISTOR_KINDS {
            return Err(Error::input(format!(
                "a deck may have at most {MAX_TRANSISTOR_KINDS} kinds of transistor, \
                 which differ in model, size or temperature"
            ))
            .with_help("give mismatch as `delvto=` and `mulu0=`, or use --engine ngspice"));
        }
        kinds.push(kind);
        Ok(kinds.len() - 1)
    }

    /// Adds any series resistance, and gives the junction with its anode.
    pub(super) fn diode(
        &mut self,
        item: &Item<'a>,
        device: &DeviceText<'a>,
        frame: Frame,
    ) -> Result<(Node, Part)> {
        let Individual {
            copies, celsius, ..
        } = self.individual(device, frame)?;
        let kind = self.diode_kind(device.model.index, celsius)?;
        let DiodeKind { card, area, .. } = &self.circuit.diode_kinds[kind];
        let value = |spellings: &[&str]| setting(card, spellings).unwrap_or(0.0);
        let nominal = setting(card, &["tnom", "tref"]);
        let warming = celsius - nominal.unwrap_or(self.circuit.device_options.nominal_celsius);
        let drift = (value(&["trs", "trs1"]) + value(&["trs2"]) * warming) * warming;
        let ohms = value(&["rs"]) * (1.0 + drift) / (area * copies);
        let mut anode = self.node(device.nets[0], frame);
        if ohms != 0.0 {
            let conductance = ohms.recip();
            if !(conductance > 0.0 && conductance.is_finite()) {
                bail!("the `rs` of this diode is out of range");
            }
            let name = *device.inner_name.get_or_init(|| {
                let name = format!("{}#internal", self.circuit.name(item.name));
                store(&mut self.circuit.names, &name)
            });
            let instance = frame.instance;
            let inner = self.circuit.add_node(Label { instance, name });
            self.circuit.unsaved_nodes.push(inner);
            self.push(item, frame, [anode, inner], Part::Resistor { conductance });
            anode = inner;
        }
        Ok((anode, Part::Diode { kind, copies }))
    }

    fn diode_kind(&mut self, model: usize, celsius: f64) -> Result<usize> {
        let area = self.given("area");
        let area_bits = area.unwrap_or(f64::NAN).to_bits();
        let key = [self.cards.variant(model), area_bits, celsius.to_bits()];
        if let Some(&kind) = self.kinds.diodes.get(&key) {
            return Ok(kind);
        }
        let card = self.cards.evaluate(model, None, &mut self.scope)?.remove(0);
        let area = area.or(setting(&card, &["area"])).unwrap_or(1.0);
        if area <= 0.0 {
            bail!("a diode's area must be above 0");
        }
        let kinds = &mut self.circuit.diode_kinds;
        self.kinds.diodes.insert(key, kinds.len());
        kinds.push(DiodeKind {
            card,
            area,
            celsius,
        });
        Ok(kinds.len() - 1)
    }
}
