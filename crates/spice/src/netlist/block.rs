//! A list of elements and the nets between them: the top level, or a subcircuit's body.

use std::collections::HashMap;
use std::sync::Arc;

use super::name::inert;
use super::{Device, Name, Source, Subcircuit};
use crate::expression::Expr;

/// An index into a block's nets.
pub(super) type Net = u32;

#[derive(Debug, Clone)]
pub(super) struct Element {
    pub name: Name,
    /// In the order of the device's ports.
    pub nets: Box<[Net]>,
    pub device: Device,
}

#[derive(Debug, Clone)]
pub(super) enum Line {
    Comment(Box<str>),
    Element(Element),
}

/// Elements in the order in which they are written. Nets come into being when they are named; `0`
/// is ground. Faults are reported by [`Builder::finish`](super::Builder::finish).
#[derive(Debug, Clone, Default)]
pub struct Block {
    pub(super) lines: Vec<Line>,
    pub(super) net_names: Vec<Name>,
    nets: HashMap<Name, Net>,
    /// The first instance that did not fit its subcircuit, and why.
    pub(super) misfit: Option<String>,
}

impl Block {
    pub(super) fn net(&mut self, name: Name) -> Net {
        *self.nets.entry(name).or_insert_with_key(|name| {
            self.net_names.push(name.clone());
            self.net_names.len() as Net - 1
        })
    }

    pub(super) fn net_name(&self, net: Net) -> &Name {
        &self.net_names[net as usize]
    }

    pub(super) fn elements(&self) -> impl Iterator<Item = &Element> {
        self.lines.iter().filter_map(|line| match line {
            Line::Element(element) => Some(element),
            Line::Comment(_) => None,
        })
    }

    /// Any element, with a net for each of its device's ports in order.
    pub fn add(
        &mut self,
        name: impl Into<Name>,
        nets: impl IntoIterator<Item = impl Into<Name>>,
        device: Device,
    ) {
        let name = name.into();
        let nets = nets.into_iter().map(|net| self.net(net.into())).collect();
        self.lines
            .push(Line::Element(Element { name, nets, device }));
    }

    /// A comment line, of anyone's text.
    pub fn comment(&mut self, text: impl AsRef<str>) {
        self.lines.push(Line::Comment(inert(text.as_ref()).into()));
    }

    /// A resistor.
    pub fn resistor(&mut self, name: &str, nets: [&str; 2], ohms: impl Into<Expr>) {
        self.add(name, nets, Device::Resistor(ohms.into()));
    }

    /// A capacitor.
    pub fn capacitor(&mut self, name: &str, nets: [&str; 2], farads: impl Into<Expr>) {
        self.add(name, nets, Device::Capacitor(farads.into()));
    }

    /// A [`Device::Vccs`], for the nets [p, n, cp, cn].
    pub fn vccs(&mut self, name: &str, nets: [&str; 4], siemens: impl Into<Expr>) {
        self.add(name, nets, Device::Vccs(siemens.into()));
    }

    /// A source that holds `net` above `reference`, and is named after `net`.
    pub fn hold(&mut self, net: impl Into<Name>, reference: &str, source: Source) {
        let net = net.into();
        self.add(
            &net,
            [net.clone(), reference.into()],
            Device::VoltageSource(source.into()),
        );
    }

    /// A source of 0 V, whose current a simulator reports.
    pub fn ammeter(&mut self, name: impl Into<Name>, nets: [impl Into<Name>; 2]) {
        self.add(name, nets, Device::VoltageSource(Source::dc(0.0).into()));
    }

    /// Holds `net` at the value of an expression.
    pub fn formula(&mut self, net: &str, volts: impl Into<Expr>) {
        self.add(net, [net, "0"], Device::BehaviouralVoltage(volts.into()));
    }

    /// An instance of `cell`, with a net for each port by name. A shared port that is left out goes
    /// to the net of its own name.
    pub fn instance(
        &mut self,
        name: impl Into<Name>,
        cell: &Arc<Subcircuit>,
        connections: &[(&str, impl Into<Name> + Clone)],
        parameters: &[(impl AsRef<str>, f64)],
    ) {
        let name = name.into();
        match cell
            .connect(connections)
            .and_then(|nets| Ok((nets, cell.bind(parameters)?)))
        {
            Ok((nets, values)) => self.add(name, nets, Device::Instance(cell.clone(), values)),
            Err(cause) => drop(self.misfit.get_or_insert(format!("X{name} {cause}"))),
        }
    }

    /// The same, where every parameter keeps its default.
    pub fn place(
        &mut self,
        name: impl Into<Name>,
        cell: &Arc<Subcircuit>,
        connections: &[(&str, impl Into<Name> + Clone)],
    ) {
        self.instance(name, cell, connections, &[("", 0.0); 0]);
    }
}
