//! Gives each net that only a voltage source drives an entry on the diagonal of the simulator's matrix.
//!
//! KLU pairs the columns with rows in order, by their pattern alone. A net with no diagonal entry
//! takes the row of a net that it controls, and so shifts the pairs after it. KLU then prefers
//! those pairs as pivots and keeps them for the whole transient, and their rounding errors stop
//! Newton's method: ngspice says "Timestep too small".

use super::{Block, Device, Name};

/// Too large to load any source.
const OHMS: f64 = 1e12;

/// Joins `net` to ground through a resistor that carries nothing of note.
pub(super) fn anchor(block: &mut Block, net: impl Into<Name>) {
    let net = net.into();
    block.add(
        &net,
        [net.clone(), "0".into()],
        Device::Resistor(OHMS.into()),
    );
}
