//! The OTA, and the sheets that are made of it.

use std::sync::Arc;

use kinetina_spice::netlist::{Mosfet, Passive};

use super::drawn::Channel;
use crate::circuit::grid::{self, SIDES, Wire};
use crate::circuit::{Block, Builder, Device, Subcircuit};
use crate::design::Array;
use crate::design::kit::{Kit, Size};
use crate::spec::Boundary;

/// The ports of every OTA, before the [`RAILS`]. `bias` is the gate of an NMOS of the kit's `tail`
/// size that carries the bias current.
pub(crate) const OTA_PORTS: [&str; 4] = ["inp", "inn", "out", "bias"];
pub(crate) const RAILS: [&str; 2] = ["vdd", "vss"];

/// What each of a node's OTAs follows.
pub(crate) const SOURCES: [&str; 6] = ["in", SIDES[0], SIDES[1], SIDES[2], SIDES[3], "cm"];

/// Which OTA a circuit takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ota {
    /// The bank's, which may be the user's own.
    Fast,
    /// That of every other stage.
    Matched,
}

/// Draws a kit's components.
#[derive(Debug, Clone)]
pub(crate) struct Cells {
    pub kit: Kit,
    /// Whether the NMOS and the PMOS are subcircuits, and not models.
    are_subcircuits: [bool; 2],
    /// Each capacitor over its design.
    capacitor: f64,
    /// In the order of [`Ota`].
    otas: Vec<Arc<Subcircuit>>,
}

impl Cells {
    /// `own_ota` names the subcircuit of the user's that takes the place of [`Ota::Fast`].
    pub fn new(
        kit: &Kit,
        are_subcircuits: [bool; 2],
        capacitor: f64,
        own_ota: Option<&str>,
    ) -> Self {
        let (sizes, otas) = (&kit.sizes, Vec::new());
        let mut cells = Self {
            kit: kit.clone(),
            are_subcircuits,
            capacitor,
            otas,
        };
        let fast = match own_ota {
            Some(name) => Subcircuit::new(name, &OTA_PORTS, "")
                .sharing(&RAILS)
                .external(),
            None => cells.build_ota(
                "ota_fast",
                sizes.mirror,
                "of the bank, with a small and fast mirror",
            ),
        };
        let purpose = "with a large mirror, for a low offset";
        let matched = cells.build_ota("ota_matched", sizes.matched_mirror, purpose);
        cells.otas = vec![fast.into(), matched.into()];
        cells
    }

    /// For nets [drain, gate, source].
    pub fn nmos(&self, block: &mut Block, name: &str, [d, g, s]: [&str; 3], size: Size) {
        block.add(name, [d, g, s, "vss"], self.mosfet(0, size, None));
    }

    pub fn pmos(&self, block: &mut Block, name: &str, [d, g, s]: [&str; 3], size: Size) {
        block.add(name, [d, g, s, "vdd"], self.mosfet(1, size, None));
    }

    /// A square junction of this side in micrometres: the drain of an NMOS that is off.
    pub fn junction(&self, block: &mut Block, name: &str, cathode: &str, side: f64) {
        if self.kit.is_drawn {
            return self.diode(block, name, cathode, side);
        }
        let device = self.mosfet(0, self.kit.sizes.tail, Some([side, side]));
        block.add(name, [cathode, "vss", "vss", "vss"], device);
    }

    pub fn capacitor(&self, block: &mut Block, name: &str, net: &str, farads: f64) {
        // As a kit's device, it starts with the same letter as a transistor of that name.
        let suffix = if self.kit.is_drawn { "_plates" } else { "" };
        self.kit_capacitor(block, &format!("{name}{suffix}"), [net, "vss"], farads);
    }

    /// For nets [top plate, bottom plate]. It is ideal unless the kit's own is wanted, at its
    /// typical value.
    pub fn kit_capacitor(&self, block: &mut Block, name: &str, nets: [&str; 2], farads: f64) {
        let (capacitor, unit) = (&self.kit.capacitor, self.kit.devices.micrometre());
        let is_own = self.kit.has_own_passives && self.capacitor == 1.0;
        let Some(model) = capacitor.device.clone().filter(|_| is_own) else {
            return block.capacitor(name, nets, farads * self.capacitor);
        };
        let side = (farads / capacitor.per_square_micrometre.0).sqrt() - capacitor.overhang.0 * 1e6;
        let side = (side * 100.0).round() / 100.0 * unit;
        let part = Passive {
            model,
            is_diode: false,
            is_subcircuit: true,
            size: [side; 2],
            parameters: capacitor.parameters.clone().map(|name| (name, side)),
        };
        block.add(name, nets, Device::Passive(part.into()));
    }

    /// The kit's photodiode, as a square of this side in micrometres.
    pub fn photodiode(&self, block: &mut Block, name: &str, cathode: &str, side: f64) {
        if self.kit.is_drawn {
            return self.diode(block, name, cathode, side);
        }
        let side = side * self.kit.devices.micrometre();
        let part = Passive {
            model: self.kit.photodiode.device.clone(),
            is_diode: true,
            is_subcircuit: true,
            size: [side; 2],
            parameters: [("area".into(), side * side), ("perim".into(), 4.0 * side)],
        };
        block.add(name, ["vss", cathode], Device::Passive(part.into()));
    }

    /// An NMOS (0) or a PMOS (1). Junctions are drawn, since their leakage matters.
    fn mosfet(&self, polarity: usize, size: Size, drain: Option<Size>) -> Device {
        let devices = &self.kit.devices;
        let (unit, source) = (devices.micrometre(), [size[0], devices.reach()]);
        let junctions = [drain.unwrap_or(source), source];
        Device::Mosfet(Box::new(Mosfet {
            model: [&devices.nmos, &devices.pmos][polarity].clone(),
            is_subcircuit: self.are_subcircuits[polarity],
            size: size.map(|length| length * unit),
            areas: junctions.map(|[a, b]| a * b * unit * unit),
            perimeters: junctions.map(|[a, b]| 2.0 * (a + b) * unit),
        }))
    }

    fn build_ota(&self, name: &str, mirror: Size, purpose: &str) -> Subcircuit {
        let description = format!("A five-transistor OTA {purpose}");
        let mut cell = Subcircuit::new(name, &OTA_PORTS, description).sharing(&RAILS);
        let (body, sizes) = (&mut cell.body, &self.kit.sizes);
        let pair = [("plus", ["mirror", "inp"]), ("minus", ["out", "inn"])];
        self.matched(body, Channel::N, pair, "tail", sizes.pair);
        let load = [("diode", ["mirror", "mirror"]), ("copy", ["out", "mirror"])];
        self.matched(body, Channel::P, load, "vdd", mirror);
        self.nmos(body, "tail", ["tail", "bias", "vss"], sizes.tail);
        cell
    }

    pub fn define(&self, ota: Ota, netlist: &mut Builder) {
        netlist.define(self.otas[ota as usize].clone());
    }

    /// For nets in the order of [`OTA_PORTS`].
    pub fn ota(&self, block: &mut Block, ota: Ota, name: &str, nets: [&str; 4]) {
        let nets: Vec<_> = OTA_PORTS.into_iter().zip(nets).collect();
        block.place(name, &self.otas[ota as usize], &nets);
    }
}

/// One OTA of a node.
#[derive(Debug, Clone)]
pub(crate) struct Branch {
    /// One of [`SOURCES`].
    pub source: &'static str,
    pub bias: String,
    /// Whether its inputs are swapped, so that it pushes the node away from its source.
    pub is_negative: bool,
}

/// A lattice of nodes that obey C ds/dt = Σ ± gm (source - s).
#[derive(Debug, Clone)]
pub(crate) struct Sheet {
    /// The name of its cell.
    pub name: String,
    pub description: String,
    pub ota: Ota,
    pub boundary: Boundary,
    pub capacitance: Option<f64>,
    pub branches: Vec<Branch>,
}

impl Sheet {
    /// Defines the cell, and places it between the nets `input_X_Y` and `output_X_Y`.
    pub fn write(
        &self,
        cells: &Cells,
        array: &Array,
        [input, output]: [&str; 2],
        netlist: &mut Builder,
    ) {
        // A signal's ground is the common mode.
        let sides = grid::sides(array, output, (self.boundary, "cm"));
        let wiring = grid::node(Wire::own(input), output, sides);
        cells.define(self.ota, netlist);
        let cell = self.cell(cells, &grid::ports(&wiring));
        netlist.top.comment(format!("The nodes {output}_X_Y"));
        grid::place(array, output, cell, &wiring, netlist);
    }

    fn shared_nets(&self) -> Vec<&str> {
        let mut nets = Vec::new();
        for branch in &self.branches {
            if !nets.contains(&branch.bias.as_str()) {
                nets.push(&branch.bias);
            }
        }
        let has_leak = self.branches.iter().any(|branch| branch.source == "cm");
        nets.extend(has_leak.then_some("cm"));
        nets.extend(RAILS);
        nets
    }

    pub fn cell(&self, cells: &Cells, ports: &[&str]) -> Subcircuit {
        let mut cell =
            Subcircuit::new(&self.name, ports, &self.description).sharing(&self.shared_nets());
        for branch in &self.branches {
            let mut nets = [branch.source, "s", "s", &branch.bias];
            if branch.is_negative {
                nets.swap(0, 1);
            }
            cells.ota(&mut cell.body, self.ota, branch.source, nets);
        }
        if let Some(farads) = self.capacitance {
            cells.capacitor(&mut cell.body, "s", "s", farads);
        }
        cell
    }
}
