//! The devices that a layout draws otherwise than a simulation has them: matched pairs and diodes.

use kinetina_spice::netlist::Passive;

use super::cells::Cells;
use crate::circuit::{Block, Device};
use crate::design::kit::Size;

/// What the names of the dummies end in, before and after a matched row of transistors.
pub(crate) const DUMMIES: [&str; 2] = ["_first_dummy", "_last_dummy"];
const DUMMY_LENGTH: f64 = 0.5;
/// In micrometres. A narrower finger has another threshold than the transistor that was simulated.
const NARROWEST_FINGER: f64 = 2.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Channel {
    N,
    P,
}

impl Cells {
    /// Two transistors on one source, each with its name and [drain, gate]. They are drawn as
    /// A B B A, or as A B if they are too narrow to halve, between two dummies. A dummy's source is
    /// on its drain, so that it cannot leak.
    pub fn matched(
        &self,
        block: &mut Block,
        channel: Channel,
        [a, b]: [(&str, [&str; 2]); 2],
        source: &str,
        size: Size,
    ) {
        let off = if channel == Channel::P { "vdd" } else { "vss" };
        let add = |block: &mut Block, name: &str, nets: [&str; 3], size| match channel {
            Channel::N => self.nmos(block, name, nets, size),
            Channel::P => self.pmos(block, name, nets, size),
        };
        if !self.kit.is_drawn {
            for (name, [drain, gate]) in [a, b] {
                add(block, name, [drain, gate, source], size);
            }
            return;
        }
        let is_halved =
            size[0] / 2.0 >= NARROWEST_FINGER && (size[0] * 100.0).round() / 100.0 == size[0];
        let (row, width) = if is_halved {
            (vec![a, b, b, a], size[0] / 2.0)
        } else {
            (vec![a, b], size[0])
        };
        let dummy = |block: &mut Block, (name, [drain, _]): (&str, [&str; 2]), end: &str| {
            add(
                block,
                &format!("{name}{end}"),
                [drain, off, drain],
                [width, DUMMY_LENGTH],
            );
        };
        dummy(block, a, DUMMIES[0]);
        for (finger, &(name, [drain, gate])) in row.iter().enumerate() {
            add(
                block,
                &format!("{name}_finger{finger}"),
                [drain, gate, source],
                [width, size[1]],
            );
        }
        dummy(block, row[row.len() - 1], DUMMIES[1]);
    }

    /// The kit's small n+ diode. With a `well`, it stands for a photodiode of that side in
    /// micrometres, which extraction takes for no device.
    pub fn diode(&self, block: &mut Block, name: &str, cathode: &str, well: f64) {
        let Some((rules, signoff)) = self.kit.layout.as_ref().zip(self.kit.signoff.as_ref()) else {
            return;
        };
        let (diode, [area, perimeter]) = (&signoff.diode, signoff.diode.parameters.clone());
        let side = f64::from(rules.diode) * 1e-9 / diode.length_unit.0;
        let part = Passive {
            model: diode.device.clone(),
            is_diode: true,
            is_subcircuit: diode.is_subcircuit,
            size: [well * self.kit.devices.micrometre(); 2],
            parameters: [(area, side * side), (perimeter, 4.0 * side)],
        };
        block.add(name, ["vss", cathode], Device::Passive(part.into()));
    }
}
