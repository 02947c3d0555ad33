//! Transistors side by side on one strip of diffusion.

use kinetina_base::Result;

use crate::drawing::{Drawing, nodes};
use crate::{Device, Nm, Rect, Rules, Transistor, impossible};

/// Transistors that need not match share a diffusion up to this length, since short strips pack better.
const LONGEST_CHANCE: Nm = 20_000;
/// A gate under this area, in nm², is fragile.
const FRAGILE_GATE: i64 = 3_000_000;

#[derive(Debug, Clone)]
pub(crate) struct Chain {
    pub is_p: bool,
    is_matched: bool,
    width: Nm,
    /// The nets of the diffusions, from the left. A diode has one, and no gate.
    diffusions: Vec<String>,
    /// The net and the length of each gate between them.
    gates: Vec<(String, Nm)>,
}

pub(crate) fn chains(rules: &Rules, devices: &[Device]) -> Result<Vec<Chain>> {
    let mut chains: Vec<Chain> = Vec::new();
    for (index, device) in devices.iter().enumerate() {
        device
            .transistors()
            .iter()
            .try_for_each(|it| check(rules, it))?;
        match device {
            Device::Transistor(fet) => {
                let is_open = |it: &&mut Chain| {
                    let length: Nm = it.gates.iter().map(|gate| gate.1).sum();
                    !it.is_matched && length > 0 && length + fet.size[1] <= LONGEST_CHANCE
                };
                if !chains
                    .last_mut()
                    .filter(is_open)
                    .is_some_and(|it| it.append(fet))
                {
                    let next = devices
                        .get(index + 1)
                        .and_then(|it| it.transistors().first());
                    chains.push(Chain::start(fet, next, false));
                }
            }
            Device::Matched(fets) => {
                for (index, fet) in fets.iter().enumerate() {
                    if index == 0 || !chains.last_mut().is_some_and(|it| it.append(fet)) {
                        chains.push(Chain::start(fet, fets.get(index + 1), true));
                    }
                }
            }
            Device::Diode(net) => chains.push(Chain {
                is_p: false,
                is_matched: false,
                width: rules.diode,
                diffusions: vec![net.clone()],
                gates: Vec::new(),
            }),
            Device::Capacitor(..) | Device::Photodiode(..) => {}
        }
    }
    Ok(chains)
}

fn check(rules: &Rules, fet: &Transistor) -> Result<()> {
    let least = [
        rules.transistor.least[0].max(2 * margin(rules)),
        rules.transistor.least[1],
    ];
    let widest = 2 * rules.transistor.tap_reach - 6 * rules.track;
    let is_on_grid = fet.size.iter().all(|it| it % rules.grid == 0);
    if is_on_grid && (least[0]..=widest).contains(&fet.size[0]) && fet.size[1] >= least[1] {
        return Ok(());
    }
    let [width, length, narrowest, shortest, widest] =
        [fet.size[0], fet.size[1], least[0], least[1], widest].map(|it| f64::from(it) / 1e3);
    Err(impossible(
        format!("a transistor of {width} x {length} µm cannot be drawn in this kit"),
        format!(
            "under [sizes] in the kit file, keep widths from {narrowest} to {widest} µm, lengths from \
             {shortest} µm, and both on the grid of {} nm",
            rules.grid
        ),
    ))
}

/// From a contact's centre to the edge of its diffusion.
fn margin(rules: &Rules) -> Nm {
    rules.metals[0].cut / 2 + rules.transistor.diffusion_enclosure
}

/// The same to the edge of a gate's poly.
pub(crate) fn head(rules: &Rules) -> Nm {
    rules.metals[0].cut / 2 + rules.transistor.poly_enclosure
}

/// The tracks from one contact to the next, across a gate.
fn step(rules: &Rules, length: Nm) -> i32 {
    rules
        .tracks(length + rules.metals[0].cut + 2 * rules.transistor.contact_to_gate)
        .max(2)
}

impl Chain {
    /// Turned so that the next transistor can follow.
    fn start(fet: &Transistor, next: Option<&Transistor>, is_matched: bool) -> Self {
        let [drain, gate, source] = fet.nets.clone();
        let is_shared =
            |net: &String| next.is_some_and(|it| it.nets[0] == *net || it.nets[2] == *net);
        let is_turned = is_shared(&drain) && !is_shared(&source);
        Self {
            is_p: fet.is_p,
            is_matched,
            width: fet.size[0],
            diffusions: if is_turned {
                vec![source, drain]
            } else {
                vec![drain, source]
            },
            gates: vec![(gate, fet.size[1])],
        }
    }

    fn append(&mut self, fet: &Transistor) -> bool {
        let shared = [0, 2]
            .into_iter()
            .find(|&end| self.diffusions.last() == Some(&fet.nets[end]));
        let Some(end) = shared.filter(|_| (self.is_p, self.width) == (fet.is_p, fet.size[0]))
        else {
            return false;
        };
        self.diffusions.push(fet.nets[2 - end].clone());
        self.gates.push((fet.nets[1].clone(), fet.size[1]));
        true
    }

    /// In tracks: from its first contact to that of a chain on its right, and from the gates'
    /// contacts of the row below to its own.
    pub fn size(&self, rules: &Rules) -> [i32; 2] {
        let fet = &rules.transistor;
        let length: i32 = self.gates.iter().map(|gate| step(rules, gate.1)).sum();
        let height = self.width + fet.end_cap + fet.poly_spacing + head(rules) - margin(rules);
        [length.max(2) + 2, 1 + rules.tracks(height)]
    }

    /// With its first contact in the column `left`, and its gates' contacts in the row `row`.
    pub fn draw(&self, rules: &Rules, [left, row]: [i32; 2], drawing: &mut Drawing) {
        let (layers, fet, margin) = (&rules.layers, &rules.transistor, margin(rules));
        let x = |column: i32| rules.at([column, row])[0];
        let top = rules.at([left, row - 1])[1] + margin;
        let (bottom, lowest) = (
            top - self.width,
            row - 1 - (self.width - 2 * margin) / rules.track,
        );
        let mut column = left + i32::from(self.gates.is_empty());
        for (index, net) in self.diffusions.iter().enumerate() {
            let strap = drawing.contacts(rules, [[column, lowest], [column, row - 1]], 1);
            drawing.terminal(net, strap);
            let Some((net, length)) = self.gates.get(index) else {
                break;
            };
            let next = column + step(rules, *length);
            let edge = rules.snapped((x(column) + x(next) - length) / 2);
            let contact = [(column + next) / 2, row];
            let pad = Rect::square(rules.at(contact), 2 * head(rules));
            drawing.add(
                layers.poly,
                Rect([edge, bottom - fet.end_cap], [edge + length, pad.1[1]]),
            );
            drawing.add(layers.poly, pad);
            if let Some(layer) = layers.gate_opening {
                drawing.add(
                    layer,
                    Rect::square(rules.at(contact), rules.metals[0].cut)
                        .grown(fet.opening_enclosure),
                );
            }
            let terminal = drawing.contacts(rules, [contact; 2], 1);
            drawing.terminal(net, terminal);
            if i64::from(self.width) * i64::from(*length) < FRAGILE_GATE {
                drawing.fragile.insert(net.clone());
            }
            // Metal over a gate shifts its threshold.
            let over = |level| nodes(level, [column + 1, lowest], [next - 1, row - 1]);
            drawing.blocked.extend(over(0));
            drawing.avoided.extend(over(1).filter(|_| self.is_matched));
            column = next;
        }
        if self.gates.is_empty() {
            let half = self.width / 2;
            return drawing.diode(
                rules,
                Rect([x(column) - half, bottom], [x(column) + half, top]),
            );
        }
        let diffusion = Rect([x(left) - margin, bottom], [x(column) + margin, top]);
        drawing.add(layers.diffusion, diffusion);
        let implant = if self.is_p {
            layers.p_implant
        } else {
            layers.n_implant
        };
        drawing.add(implant, diffusion.grown(fet.implant_enclosure));
    }
}
