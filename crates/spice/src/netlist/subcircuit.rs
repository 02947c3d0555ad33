//! A named block with ports and parameters.

use super::block::Net;
use super::{Block, Name};

/// A cell that instances share.
#[derive(Debug, Clone)]
pub struct Subcircuit {
    /// Its name.
    pub name: String,
    pub(super) description: String,
    pub(super) ports: Vec<Net>,
    /// How many of the ports come before the shared ones.
    own_ports: usize,
    pub(super) parameters: Vec<(String, f64)>,
    /// Whether a file of the user's defines it, so that only its ports are known.
    pub(super) is_external: bool,
    /// What is in it.
    pub body: Block,
}

impl Subcircuit {
    /// An empty subcircuit; `description` is written above it as a comment.
    pub fn new(name: &str, ports: &[impl AsRef<str>], description: impl Into<String>) -> Self {
        Self::around(Block::default(), name, ports, description)
    }

    /// A subcircuit whose ports are these nets of `body`.
    pub fn around(
        mut body: Block,
        name: &str,
        ports: &[impl AsRef<str>],
        description: impl Into<String>,
    ) -> Self {
        Self {
            name: name.into(),
            description: description.into(),
            ports: ports.iter().map(|port| body.net(port.into())).collect(),
            own_ports: ports.len(),
            parameters: Vec::new(),
            is_external: false,
            body,
        }
    }

    /// Adds ports, such as the supplies, that an instance joins to the nets of the same names.
    #[must_use]
    pub fn sharing(mut self, ports: &[&str]) -> Self {
        self.ports
            .extend(ports.iter().map(|port| self.body.net(port.into())));
        self
    }

    /// Marks it as defined in a file of the user's.
    #[must_use]
    pub fn external(mut self) -> Self {
        self.is_external = true;
        self
    }

    /// Adds a parameter.
    pub fn parameter(&mut self, name: &str, default: f64) {
        self.parameters.push((name.into(), default));
    }

    pub(super) fn ports(&self) -> impl Iterator<Item = &Name> {
        self.ports.iter().map(|&port| self.body.net_name(port))
    }

    /// The net on each port, in order.
    pub(super) fn connect(
        &self,
        connections: &[(&str, impl Into<Name> + Clone)],
    ) -> Result<Vec<Name>, String> {
        let (mut nets, mut used) = (Vec::with_capacity(self.ports.len()), 0);
        for (index, port) in self.ports().enumerate() {
            let given = connections.iter().find(|(name, _)| port == *name);
            used += usize::from(given.is_some());
            nets.push(match given {
                Some((_, net)) => net.clone().into(),
                None if index >= self.own_ports => port.clone(),
                None => return Err(format!("leaves the port {port} of {} open", self.name)),
            });
        }
        if used < connections.len() {
            return Err(format!(
                "connects a port twice, or one that {} lacks",
                self.name
            ));
        }
        Ok(nets)
    }

    /// Each value, after the index of its parameter.
    pub(super) fn bind(
        &self,
        values: &[(impl AsRef<str>, f64)],
    ) -> Result<Box<[(usize, f64)]>, String> {
        let values = values.iter().map(|(name, value)| (name.as_ref(), *value));
        let indexed = values.map(|(name, value)| {
            let index = self.parameters.iter().position(|(known, _)| known == name);
            let lacking = || format!("sets {name}, which {} does not have", self.name);
            Ok((index.ok_or_else(lacking)?, value))
        });
        indexed.collect()
    }
}
