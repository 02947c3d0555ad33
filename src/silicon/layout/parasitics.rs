//! A pixel among its neighbours, as Magic extracts it.

use std::collections::BTreeMap;

use kinetina_layout::{Cell, Label, gds};
use kinetina_spice::netlist::{Mosfet, Passive};
use kinetina_spice::reader::number;

use super::{Plan, signoff};
use crate::circuit::{Device, Name};
use crate::design::Array;
use crate::silicon::handover::TOP;
use crate::{Error, ErrorKind, Result};

/// The pixel that is measured. Its neighbours' wires reach one pixel further, so that many are named.
pub(super) const CENTRE: [usize; 2] = [2, 2];
const SIDE: usize = 5;

pub(super) struct Parasitics {
    /// The kit's transistors and capacitors, each with its nets.
    pub devices: Vec<(Vec<Name>, Device)>,
    /// In farads.
    pub capacitances: Vec<([Name; 2], f64)>,
}

impl Parasitics {
    pub fn extract(plan: &Plan) -> Result<Self> {
        let text =
            signoff::extract(&plan.drawn, &gds::write(&neighbourhood(plan)))?.replace("\n+", " ");
        let mut found = Self {
            devices: Vec::new(),
            capacitances: Vec::new(),
        };
        for line in text.lines() {
            found
                .read(plan, line)
                .ok_or_else(|| unexpected(&format!("a line that cannot be read: {line}")))?;
        }
        if found.devices.is_empty() || found.capacitances.is_empty() {
            return Err(unexpected("no devices, or no capacitances"));
        }
        Ok(found)
    }

    fn read(&mut self, plan: &Plan, line: &str) -> Option<()> {
        let kit = &plan.drawn.cells.kit;
        let (values, words): (Vec<&str>, Vec<&str>) =
            line.split_whitespace().partition(|it| it.contains('='));
        let values: BTreeMap<&str, &str> = values
            .into_iter()
            .filter_map(|it| it.split_once('='))
            .collect();
        let pair = |[a, b]: [&str; 2]| Some([number(values.get(a)?)?, number(values.get(b)?)?]);
        let (nets, device) = match (line.chars().next(), &words[..]) {
            (Some('C'), [_, a, b, farads, ..]) => {
                self.capacitances
                    .push(([a, b].map(Name::from), number(farads)?));
                return Some(());
            }
            (Some('X'), [_, nets @ .., model]) if nets.len() == 4 => {
                let (size, areas, perimeters) =
                    (pair(["w", "l"])?, pair(["ad", "as"])?, pair(["pd", "ps"])?);
                (
                    nets,
                    Device::Mosfet(
                        Mosfet {
                            model: (*model).into(),
                            is_subcircuit: true,
                            size,
                            areas,
                            perimeters,
                        }
                        .into(),
                    ),
                )
            }
            (Some('X'), [_, nets @ .., model])
                if kit.capacitor.device.as_deref() == Some(model) =>
            {
                let names = &kit.capacitor.parameters;
                let size = pair(names.each_ref().map(String::as_str))?;
                let parameters = [0, 1].map(|it| (names[it].clone(), size[it]));
                (
                    nets,
                    Device::Passive(
                        Passive {
                            model: (*model).into(),
                            is_diode: false,
                            is_subcircuit: true,
                            size,
                            parameters,
                        }
                        .into(),
                    ),
                )
            }
            _ => return Some(()),
        };
        self.devices
            .push((nets.iter().map(Name::from).collect(), device));
        Some(())
    }

    /// From the middle pixel's net `stem` to the nets that are `wanted`.
    pub fn farads(&self, stem: &str, is_wanted: impl Fn(&Name) -> bool) -> f64 {
        let own = Name::at(stem, CENTRE[0], CENTRE[1]);
        let is_between =
            |[a, b]: &[Name; 2]| (*a == own && is_wanted(b)) || (*b == own && is_wanted(a));
        self.capacitances
            .iter()
            .filter(|it| is_between(&it.0))
            .map(|it| it.1)
            .sum()
    }
}

fn unexpected(what: &str) -> Error {
    Error::new(
        ErrorKind::Simulation,
        format!("Magic's extraction gave {what}"),
    )
}

/// A pixel and those beside it, with a label on every net.
fn neighbourhood(plan: &Plan) -> Cell {
    let (array, pitch) = (plan.drawn.chip.array(), plan.pixel.pitch);
    let named = Array {
        columns: SIDE,
        rows: SIDE,
        ..*array
    };
    let mut cell = Cell {
        name: TOP.into(),
        ..Cell::default()
    };
    for [x, y] in [[2, 2], [1, 2], [3, 2], [2, 1], [2, 3]]
        .into_iter()
        .take(1 + 2 * array.axes())
    {
        let origin = [x as i32 * pitch, (SIDE - y) as i32 * pitch];
        cell.children.push((plan.pixel.cell.clone(), origin));
        for probe in plan
            .pixel
            .probes
            .iter()
            .filter(|it| !plan.template.is_return(&it.text))
        {
            let at = [0, 1].map(|axis| origin[axis] + probe.at[axis]);
            let net = plan.template.net(&named, &probe.text, [x, y]);
            cell.labels.extend(net.map(|net| Label {
                text: net.to_string(),
                layer: probe.layer,
                at,
            }));
        }
    }
    cell
}
