//! What every pixel has, and how it is wired to the others, read from the netlist of a small array.

use std::collections::BTreeMap;

use kinetina_layout::{Axis, Class, Crossing, Device, Nm, Part, Transistor};
use kinetina_spice::netlist;

use super::Drawn;
use crate::Result;
use crate::circuit::grid::{SIDES, Wire};
use crate::circuit::transistor::cells::RAILS;
use crate::circuit::transistor::drawn::DUMMIES;
use crate::circuit::{self, Builder, Name};
use crate::design::Array;
use crate::design::kit::Kit;
use crate::spec::Boundary;

const AXES: [Axis; 2] = [Axis::X, Axis::Y];
/// What a lattice's grounded edge is joined to.
const COMMON_MODE: &str = "cm";

/// What one of a pixel's nets is on the chip.
#[derive(Debug, Clone)]
enum Role {
    /// Its own, or a neighbour's.
    Local(Wire),
    /// It takes a ring's far edge back across the array, to the neighbour on this side.
    Return(Wire, usize),
    /// It runs through a row, a column or all the array. The first two have their number after this name.
    Line(String, Option<Axis>),
}

#[derive(Debug, Clone)]
pub(super) struct Template {
    pub parts: Vec<Part>,
    pub crossings: Vec<Crossing>,
    roles: BTreeMap<String, Role>,
}

impl Template {
    pub fn new(drawn: &Drawn) -> Result<Self> {
        let [columns, rows] = [3, if drawn.chip.array().is_line { 1 } else { 3 }];
        let (netlist, _) = drawn.netlist(&drawn.chip.test_structure(columns, rows)?)?;
        let middle = [columns / 2, rows / 2];
        // Each pixel's nets come in the same order, so they can be compared place by place.
        let mut nets: BTreeMap<[usize; 2], Vec<Name>> = BTreeMap::new();
        netlist.flatten(&mut |part| {
            part.pixel
                .into_iter()
                .for_each(|at| nets.entry(at).or_default().extend(part.nets.clone()))
        });

        let mut template = Self {
            parts: Vec::new(),
            crossings: Vec::new(),
            roles: BTreeMap::new(),
        };
        let mut names = BTreeMap::new();
        for (place, net) in nets[&middle].iter().enumerate() {
            let name = template.learn(middle, |at| &nets[&at][place]);
            names.insert(net.to_string(), name);
        }
        template.parts = parts(&netlist, &drawn.cells.kit, Some(middle), |net| {
            names[&net.to_string()].clone()
        });
        template.cross();
        Ok(template)
    }

    /// The pixel's name for a net, from what is in its place in each pixel.
    fn learn<'a>(&mut self, middle: [usize; 2], net_at: impl Fn([usize; 2]) -> &'a Name) -> String {
        let (net, stem) = (net_at(middle), net_at(middle).stem());
        let inside = format!("_{}_{}__", middle[0], middle[1]);
        let (name, role) = match net.pixel() {
            Some(at) if at == middle => (stem.into(), Role::Local(Wire::own(stem))),
            Some(at) => {
                let axis = usize::from(at[1] != middle[1]);
                let side = 2 * axis + usize::from(at[axis] > middle[axis]);
                let boundary = match net_at(at).pixel() {
                    None => Boundary::Grounded,
                    Some(beyond) if beyond == at => Boundary::Mirror,
                    Some(_) => Boundary::Ring,
                };
                (
                    beside(stem, side),
                    Role::Local(Wire::Beside(stem.into(), side, (boundary, COMMON_MODE))),
                )
            }
            None if stem.contains(&inside) => {
                let name = stem.replacen(&inside, "__", 1);
                (name.clone(), Role::Local(Wire::own(name)))
            }
            None => {
                let differs = [(Axis::X, [middle[0], 0]), (Axis::Y, [0, middle[1]])].into_iter();
                let axis = differs
                    .filter(|it| net_at(it.1) != net)
                    .map(|it| it.0)
                    .next();
                let shared = axis.and(stem.strip_suffix('1')).unwrap_or(stem);
                (stem.into(), Role::Line(shared.into(), axis))
            }
        };
        self.roles.insert(name.clone(), role);
        name
    }

    /// Lists the wires from each pixel to the next. The lines of the whole array come up the columns.
    fn cross(&mut self) {
        let mut crossings = Vec::new();
        let mut add = |axis, nets: [&str; 2]| {
            kinetina_base::add_new(
                &mut crossings,
                [Crossing {
                    axis,
                    nets: nets.map(String::from),
                }],
            )
        };
        for rail in RAILS {
            AXES.into_iter().for_each(|axis| add(axis, [rail; 2]));
        }
        for (name, role) in self.roles.clone() {
            match role {
                Role::Line(_, axis) => add(axis.unwrap_or(Axis::Y), [&name; 2]),
                Role::Local(ref wire @ Wire::Beside(ref stem, side, (boundary, _))) => {
                    // Both ways even if one is unused, so that a mirror edge has the net to turn back to.
                    let (axis, first) = (AXES[side / 2], side / 2 * 2);
                    add(axis, [&beside(stem, first + 1), stem]);
                    add(axis, [stem, &beside(stem, first)]);
                    match boundary {
                        Boundary::Mirror => {}
                        Boundary::Grounded => {
                            [axis, Axis::Y]
                                .into_iter()
                                .for_each(|axis| add(axis, [COMMON_MODE; 2]));
                            self.roles
                                .insert(COMMON_MODE.into(), Role::Line(COMMON_MODE.into(), None));
                        }
                        Boundary::Ring => {
                            let back = format!("{name}.return");
                            add(axis, [&back; 2]);
                            self.roles.insert(back, Role::Return(wire.clone(), side));
                        }
                    }
                }
                Role::Local(_) | Role::Return(..) => {}
            }
        }
        self.crossings = crossings;
    }

    /// The chip's name for a net of the pixel in this column and row.
    pub fn net(&self, array: &Array, name: &str, mut at: [usize; 2]) -> Option<Name> {
        Some(match self.roles.get(name)? {
            Role::Local(wire) => wire.net(array, at[0], at[1]),
            Role::Return(wire, side) => {
                at[side / 2] = side % 2 * ([array.columns, array.rows][side / 2] - 1);
                wire.net(array, at[0], at[1])
            }
            Role::Line(name, None) => name.into(),
            Role::Line(name, Some(Axis::X)) => format!("{name}{}", at[1]).into(),
            Role::Line(name, Some(Axis::Y)) => format!("{name}{}", at[0]).into(),
        })
    }

    pub fn is_return(&self, name: &str) -> bool {
        matches!(self.roles.get(name), Some(Role::Return(..)))
    }
}

fn beside(stem: &str, side: usize) -> String {
    format!("{stem}.{}", SIDES[side])
}

/// All that is in no pixel.
pub(super) fn periphery(netlist: &Builder, kit: &Kit) -> Vec<Part> {
    parts(netlist, kit, None, Name::to_string)
}

/// A part for each top-level instance that belongs to `pixel`.
fn parts(
    netlist: &Builder,
    kit: &Kit,
    pixel: Option<[usize; 2]>,
    rename: impl Fn(&Name) -> String,
) -> Vec<Part> {
    let nanometres = |length: f64| (1e3 * length / kit.devices.micrometre()).round() as Nm;
    let (mut parts, mut instance, mut row) = (Vec::new(), String::new(), Vec::new());
    netlist.flatten_where(|at| at == pixel, &mut |part: netlist::Part| {
        let owner = part.name.split("__").next().unwrap_or_default();
        if instance != owner {
            instance = owner.into();
            parts.push(Part::new());
        }
        let net = |port: usize| rename(&part.nets[port]);
        let device = match part.device {
            circuit::Device::Mosfet(fet) => {
                let fet = Transistor {
                    is_p: part.nets[3] == *RAILS[0],
                    size: fet.size.map(nanometres),
                    nets: [0, 1, 2].map(net),
                };
                if row.is_empty() && !part.name.ends_with(DUMMIES[0]) {
                    Device::Transistor(fet)
                } else {
                    row.push(fet);
                    if !part.name.ends_with(DUMMIES[1]) {
                        return;
                    }
                    Device::Matched(std::mem::take(&mut row))
                }
            }
            circuit::Device::Passive(it) if !it.is_diode => {
                Device::Capacitor(nanometres(it.size[0]), [0, 1].map(net))
            }
            circuit::Device::Passive(it) if it.size[0] > 0.0 => {
                Device::Photodiode(nanometres(it.size[0]), net(1))
            }
            _ => Device::Diode(net(1)),
        };
        parts
            .last_mut()
            .into_iter()
            .for_each(|it: &mut Part| it.push(device.clone()));
    });
    parts
}

pub(super) fn class(net: &str) -> Class {
    let starts = |stems: &[&str]| stems.iter().any(|it| net.starts_with(it));
    let ends = |parts: &[&str]| parts.iter().any(|it| net.ends_with(it));
    if RAILS.contains(&net) {
        Class::Rail
    } else if ["hold", "see", "run"].contains(&net) || starts(&["not_", "row", "column", "chosen"])
    {
        Class::Clock
    } else if ends(&["__plus", "__minus", "__held_cm", "__held_out"])
        || (starts(&["rest", "sum"]) && !net.contains("__"))
    {
        Class::Held
    } else {
        Class::Signal
    }
}
