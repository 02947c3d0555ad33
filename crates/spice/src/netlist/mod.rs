//! A netlist as typed data, the builder that only lets a sound one out, and the one writer.

mod block;
mod device;
mod draws;
mod flat;
mod name;
mod source;
mod subcircuit;
mod validate;
mod writer;
mod xschem;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Result;
pub use block::Block;
pub use device::{Device, Mosfet, Passive};
pub use draws::Draws;
pub use flat::{Part, Sizes};
use name::inert;
pub use name::{Name, Number};
pub use source::Source;
pub use subcircuit::Subcircuit;
use validate::validate;

/// A line that is neither an element nor a subcircuit.
#[derive(Debug, Clone)]
enum Directive {
    /// A line that this crate wrote, with nothing of the user's in it.
    Trusted(String),
    Include(PathBuf),
    Library(PathBuf, String),
}

/// A netlist in the making.
#[derive(Debug, Clone, Default)]
pub struct Builder {
    /// Comment lines. The first is the title, which is a comment so that a deck can include it.
    header: Vec<String>,
    preamble: Vec<Directive>,
    subcircuits: Vec<Arc<Subcircuit>>,
    /// The top level.
    pub top: Block,
    commands: Vec<String>,
    /// The transistors' mismatch, if the netlist is to carry it.
    pub draws: Option<Draws>,
}

impl Builder {
    /// An empty netlist.
    pub fn new(title: impl AsRef<str>) -> Self {
        Self {
            header: vec![inert(title.as_ref())],
            ..Self::default()
        }
    }

    /// Adds anyone's text to the header, as comment lines.
    pub fn note(&mut self, text: impl AsRef<str>) {
        self.header.extend(text.as_ref().split('\n').map(inert));
    }

    /// Adds lines such as `.model`, `.options` or `.param` before the circuit. They are written as
    /// they are, so they must hold no text of the user's.
    pub fn preamble(&mut self, text: impl Into<String>) {
        self.preamble.push(Directive::Trusted(text.into()));
    }

    /// Takes back a line of the preamble.
    pub fn retract(&mut self, text: &str) {
        self.preamble
            .retain(|it| !matches!(it, Directive::Trusted(line) if line == text));
    }

    /// Adds an `.include`.
    pub fn include(&mut self, path: impl AsRef<Path>) {
        self.preamble.push(Directive::Include(path.as_ref().into()));
    }

    /// Adds a `.lib`.
    pub fn library(&mut self, path: impl AsRef<Path>, section: &str) {
        let library = Directive::Library(path.as_ref().into(), section.into());
        self.preamble.push(library);
    }

    /// Writes `cell` into the netlist, and returns it for instances. A name keeps its first cell.
    pub fn define(&mut self, cell: impl Into<Arc<Subcircuit>>) -> Arc<Subcircuit> {
        let cell = cell.into();
        if let Some(known) = self.subcircuits.iter().find(|it| it.name == cell.name) {
            return known.clone();
        }
        self.subcircuits
            .extend((!cell.is_external).then(|| cell.clone()));
        cell
    }

    /// Adds a line such as `.ac`, `.save` or `.end` after the circuit; trusted like the preamble.
    pub fn command(&mut self, text: impl Into<String>) {
        self.commands.push(text.into());
    }

    /// Checks names, values, ports and paths.
    pub fn finish(self) -> Result<Netlist> {
        validate(&self)?;
        Ok(Netlist(self))
    }
}

/// A checked SPICE netlist. Its [`Display`](std::fmt::Display) gives the text.
#[derive(Debug, Clone)]
pub struct Netlist(Builder);

impl Netlist {
    /// The number of elements and instances at its top level.
    pub fn elements(&self) -> usize {
        self.0.top.elements().count()
    }

    /// The number of subcircuits that it defines.
    pub fn subcircuits(&self) -> usize {
        self.0.subcircuits.len()
    }

    /// The files that it includes, which writing it must not replace.
    pub fn included_files(&self) -> impl Iterator<Item = &Path> {
        self.0.preamble.iter().filter_map(|line| match line {
            Directive::Include(path) | Directive::Library(path, _) => Some(path.as_path()),
            Directive::Trusted(_) => None,
        })
    }
}
