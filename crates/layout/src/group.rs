//! Decides which parts share a block, and which blocks are alike.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use kinetina_base::Result;

use crate::block::{Block, area};
use crate::circuit::{GROUND, SUPPLY};
use crate::drawing::Drawing;
use crate::router::{Stage, route};
use crate::{Class, Device, Options, Part, Rules};

/// A part joins another if that then grows by less than this fraction of the part's own block.
const WORTH_JOINING: f64 = 0.6;

fn nets(part: &[Device]) -> BTreeSet<&String> {
    part.iter().flat_map(Device::nets).collect()
}

/// Puts each part that has no capacitor into the spare room of one that it is wired to, if there is
/// room. A net in `lines` goes everywhere, and so joins nothing.
pub(crate) fn merge(
    rules: &Rules,
    options: &Options,
    parts: &[Part],
    lines: &BTreeSet<&String>,
) -> Result<Vec<Part>> {
    let least_area = |part: &[Device]| {
        let sizes = Block::new(rules, part, options.overlaps_capacitors)?.sizes(0);
        Result::Ok(sizes.into_iter().map(area).min().unwrap_or(0) as f64)
    };
    let (photodiodes, mut parts): (Vec<Part>, Vec<Part>) = parts
        .iter()
        .map(|part| {
            part.iter()
                .cloned()
                .partition(|it| matches!(it, Device::Photodiode(..)))
        })
        .unzip();
    parts.retain(|it| !it.is_empty());
    let mut areas: Vec<f64> = parts
        .iter()
        .map(|it| least_area(it))
        .collect::<Result<_>>()?;
    let mut guest = 0;
    while guest < parts.len() {
        let has_capacitor = parts[guest]
            .iter()
            .any(|it| matches!(it, Device::Capacitor(..)));
        let own = &nets(&parts[guest]) - lines;
        let mut best: Option<(usize, f64)> = None;
        let hosts = (0..parts.len())
            .filter(|&it| it != guest && !has_capacitor && !nets(&parts[it]).is_disjoint(&own));
        let hosts: Vec<usize> = hosts.collect();
        // One of several like hosts would no longer match the others.
        let is_unique = |&host: &usize| {
            hosts
                .iter()
                .filter(|&&it| Kind::shape(&parts[it]) == Kind::shape(&parts[host]))
                .count()
                == 1
        };
        for host in hosts.iter().copied().filter(is_unique) {
            let growth = least_area(&[&parts[host][..], &parts[guest]].concat())? - areas[host];
            if growth < best.map_or(WORTH_JOINING * areas[guest], |it| it.1) {
                best = Some((host, growth));
            }
        }
        let Some((host, growth)) = best else {
            guest += 1;
            continue;
        };
        let devices = parts[guest].clone();
        parts[host].extend(devices);
        areas[host] += growth;
        parts.remove(guest);
        areas.remove(guest);
        guest = 0;
    }
    parts.extend(photodiodes.into_iter().flatten().map(|it| vec![it]));
    Ok(parts)
}

/// What like blocks have in common. They are routed once, so their parasitics match.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Kind {
    /// With each net but the rails renamed by its first appearance.
    pub devices: Part,
    classes: BTreeMap<String, Class>,
    /// The nets that leave the block.
    ports: BTreeSet<String>,
}

/// A block's kind, and its own name for each of that kind's nets.
pub(crate) struct Instance {
    pub kind: usize,
    pub nets: BTreeMap<String, String>,
}

impl Kind {
    fn renamed(part: &[Device]) -> (Part, BTreeMap<String, String>) {
        let mut aliases: BTreeMap<String, String> =
            [SUPPLY, GROUND].map(|it| (it.into(), it.into())).into();
        let mut devices = part.to_vec();
        for net in devices.iter_mut().flat_map(Device::nets_mut) {
            let next = format!("n{:04}", aliases.len());
            *net = aliases.entry(net.clone()).or_insert(next).clone();
        }
        (
            devices,
            aliases
                .into_iter()
                .map(|(net, alias)| (alias, net))
                .collect(),
        )
    }

    fn shape(part: &[Device]) -> Part {
        Self::renamed(part).0
    }

    /// The kinds among `parts`. The nets in `outside` go further than these parts.
    pub fn sort(
        parts: &[Part],
        outside: &BTreeSet<&String>,
        options: &Options,
    ) -> (Vec<Self>, Vec<Instance>) {
        let mut users: HashMap<&String, usize> = HashMap::new();
        for net in parts.iter().flat_map(|it| nets(it)) {
            *users.entry(net).or_default() += 1;
        }
        let is_port = |net: &String| {
            (options.class)(net) == Class::Rail || outside.contains(net) || users[net] > 1
        };
        let (mut kinds, mut instances) = (Vec::new(), Vec::new());
        for part in parts {
            let (devices, nets) = Self::renamed(part);
            let kind = Self {
                devices,
                classes: nets
                    .iter()
                    .map(|(alias, net)| (alias.clone(), (options.class)(net)))
                    .collect(),
                ports: nets
                    .iter()
                    .filter(|it| is_port(it.1))
                    .map(|it| it.0.clone())
                    .collect(),
            };
            let known = kinds.iter().position(|it| *it == kind);
            instances.push(Instance {
                kind: known.unwrap_or(kinds.len()),
                nets,
            });
            kinds.extend(known.is_none().then_some(kind));
        }
        (kinds, instances)
    }

    /// The block at this width with its wires, unless they do not fit.
    pub fn draw(
        &self,
        rules: &Rules,
        options: &Options,
        width: i32,
        slack: i32,
    ) -> Result<Option<Drawing>> {
        let mut drawing =
            Block::new(rules, &self.devices, options.overlaps_capacitors)?.draw(width, slack);
        let is_routed = route(
            rules,
            &mut drawing,
            &|net| self.classes[net],
            Stage::Block(&self.ports),
        )?;
        Ok(is_routed.then_some(drawing))
    }
}
