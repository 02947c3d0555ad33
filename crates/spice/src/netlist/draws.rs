//! Each transistor's random numbers, passed down the hierarchy as parameters.
//!
//! A draw is known by its path: the instances above the transistor and its own name, joined by
//! `__`, and then the draw's number. A subcircuit has a parameter for each path within it.

use std::collections::{BTreeMap, HashMap};
use std::fmt::{self, Write};

use super::block::Element;
use super::{Builder, Device, Number, Subcircuit};

/// The mismatch of one chip.
#[derive(Debug, Clone)]
pub struct Draws {
    /// The parameters that a transistor's subcircuit takes its draws in, by [`Mosfet::model`](super::Mosfet::model).
    pub parameters: BTreeMap<String, Vec<String>>,
    /// What tells this chip from another.
    pub seed: u64,
    /// The standard normal number for a seed and a path.
    pub normal: fn(u64, &str) -> f64,
}

/// The draws within one subcircuit.
#[derive(Debug, Default)]
struct Within {
    /// How many levels of subcircuits it has. As part of each name, this keeps a subcircuit's
    /// parameters apart from those of any that it calls.
    height: usize,
    paths: Vec<String>,
}

impl Within {
    fn parameter(&self, path: &str) -> String {
        format!("z{}_{path}", self.height)
    }
}

/// Writes the parameters that carry a netlist's [`Draws`], if it has any.
pub(super) struct Routes<'a> {
    draws: Option<&'a Draws>,
    cells: HashMap<&'a str, Within>,
}

impl<'a> Routes<'a> {
    pub fn of(netlist: &'a Builder) -> Self {
        let (draws, cells) = (netlist.draws.as_ref(), HashMap::new());
        let mut routes = Self { draws, cells };
        if draws.is_some() {
            netlist.subcircuits.iter().for_each(|it| routes.add(it));
        }
        routes
    }

    fn add(&mut self, cell: &'a Subcircuit) {
        if self.cells.contains_key(&*cell.name) {
            return;
        }
        let mut within = Within::default();
        for element in cell.body.elements() {
            if let Device::Instance(inner, _) = &element.device {
                self.add(inner);
                within.height = within.height.max(self.cells[&*inner.name].height);
            }
            let paths = self.taken_by(element).into_iter().map(|(_, path)| path);
            within.paths.extend(paths);
        }
        within.height += 1;
        self.cells.insert(&cell.name, within);
    }

    /// Each parameter that `element` takes a draw in, and that draw's path from its block.
    fn taken_by(&self, element: &Element) -> Vec<(String, String)> {
        let name = &element.name;
        match (&element.device, element.device.model().zip(self.draws)) {
            (_, Some(((model, _), draws))) => {
                let parameters = draws.parameters.get(model).into_iter().flatten();
                let paths = (1..).map(|number| format!("{name}_{number}"));
                parameters.cloned().zip(paths).collect()
            }
            (Device::Instance(cell, _), _) => {
                self.cells.get(&*cell.name).map_or(Vec::new(), |it| {
                    let route = |path: &String| (it.parameter(path), format!("{name}__{path}"));
                    it.paths.iter().map(route).collect()
                })
            }
            _ => Vec::new(),
        }
    }

    /// Ends the heading of `cell`. An instance that gives no draws has matched transistors.
    pub fn declare(&self, line: &mut String, cell: &Subcircuit) -> fmt::Result {
        let Some(within) = self.cells.get(&*cell.name) else {
            return Ok(());
        };
        let mut paths = within.paths.iter();
        paths.try_for_each(|path| write!(line, " {}=0", within.parameter(path)))
    }

    /// Ends the line of an `element` of `cell`, or of the top level.
    pub fn pass(
        &self,
        line: &mut String,
        element: &Element,
        cell: Option<&Subcircuit>,
    ) -> fmt::Result {
        let Some(draws) = self.draws else {
            return Ok(());
        };
        let within = cell.and_then(|cell| self.cells.get(&*cell.name));
        for (parameter, path) in self.taken_by(element) {
            match within {
                Some(within) => write!(line, " {parameter}={{{}}}", within.parameter(&path))?,
                None => {
                    let thousandths = ((draws.normal)(draws.seed, &path) * 1e3).round();
                    write!(line, " {parameter}={}", Number(thousandths / 1e3))?;
                }
            }
        }
        Ok(())
    }
}
