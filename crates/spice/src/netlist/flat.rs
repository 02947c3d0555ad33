//! A netlist without its hierarchy: to count its components, and to write it flat.

use std::collections::BTreeMap;

use super::block::Element;
use super::{Block, Builder, Device, Name};

/// Widths and lengths, by the model's name in lower case.
pub type Sizes = BTreeMap<String, Vec<[f64; 2]>>;

/// An element that is not an instance of one of the netlist's own subcircuits.
pub struct Part<'a> {
    /// The instances that it is in and its own name, joined by `__`.
    pub name: String,
    /// The pixel of the top-level instance that it is in.
    pub pixel: Option<[usize; 2]>,
    /// The net on each port, in order.
    pub nets: Vec<Name>,
    /// What it is.
    pub device: &'a Device,
}

impl Part<'_> {
    /// The net on the port of this name.
    pub fn port(&self, name: &str) -> Option<&Name> {
        self.nets.get(self.device.port(name)?)
    }
}

impl Builder {
    /// Calls `visit` on every component under the top level.
    pub fn flatten(&self, visit: &mut dyn FnMut(Part)) {
        self.flatten_where(|_| true, visit);
    }

    /// The same, for the top-level instances whose pixel, or lack of one, is wanted.
    pub fn flatten_where(
        &self,
        is_wanted: impl Fn(Option<[usize; 2]>) -> bool,
        visit: &mut dyn FnMut(Part),
    ) {
        for element in self.top.elements().filter(|it| is_wanted(it.name.pixel())) {
            descend(
                element,
                &self.top.net_names,
                "",
                element.name.pixel(),
                visit,
            );
        }
    }

    /// The sizes of all the devices that it takes from a kit.
    pub fn sizes(&self) -> Sizes {
        let mut sizes = Sizes::new();
        let blocks = self.subcircuits.iter().map(|it| &it.body);
        for element in blocks.chain([&self.top]).flat_map(Block::elements) {
            if let Some((model, size)) = element.device.model() {
                sizes.entry(model.to_lowercase()).or_default().push(size);
            }
        }
        sizes
    }
}

/// `outside` has the flat name of each net of the block that holds `element`.
fn descend(
    element: &Element,
    outside: &[Name],
    path: &str,
    pixel: Option<[usize; 2]>,
    visit: &mut dyn FnMut(Part),
) {
    let name = format!("{path}{}", element.name);
    let nets = element
        .nets
        .iter()
        .map(|&net| outside[net as usize].clone());
    match &element.device {
        Device::Instance(cell, _) if !cell.is_external => {
            let path = name + "__";
            let inner = |net: &Name| {
                if net.is_ground() {
                    net.clone()
                } else {
                    format!("{path}{net}").into()
                }
            };
            let mut inside: Vec<Name> = cell.body.net_names.iter().map(inner).collect();
            for (&port, net) in cell.ports.iter().zip(nets) {
                inside[port as usize] = net;
            }
            for element in cell.body.elements() {
                descend(element, &inside, &path, pixel, visit);
            }
        }
        device => visit(Part {
            name,
            pixel,
            nets: nets.collect(),
            device,
        }),
    }
}
