//! The pixel: its blocks packed into a square, and wired to each other and to its neighbours.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use kinetina_base::Result;

use crate::block::{Block, area};
use crate::drawing::{Drawing, Node};
use crate::group::{Instance, Kind, merge};
use crate::pack::{Packing, pack};
use crate::router::{Stage, route};
use crate::tile::MARGIN;
use crate::{Axis, Cell, Crossing, Label, Nm, Options, Part, Rect, Rules, impossible};

/// The spare tracks between a block's rows, and the percentages by which blocks are moved apart.
/// Each is tried in turn, until the wires fit.
pub(crate) const SLACKS: [i32; 3] = [0, 1, 3];
const SPREADS: [i32; 4] = [0, 5, 15, 35];
/// A block may take a shape of up to so many times its least area.
const ROOMIEST: f64 = 1.3;
/// The greatest pitch, in tracks.
const WIDEST: i32 = 2500;

/// A pixel that abuts its copies.
#[derive(Debug, Clone)]
pub struct Pixel {
    /// Its shapes.
    pub cell: Arc<Cell>,
    /// Its side.
    pub pitch: Nm,
    /// The outline of each block.
    pub blocks: Vec<Rect>,
    /// A label on each of its nets.
    pub probes: Vec<Label>,
    /// Each crossing, with its track and whether the pixel has a pin for each of its nets.
    pub(crate) crossings: Vec<(Crossing, i32, [bool; 2])>,
}

impl Pixel {
    /// Lays out `parts`, with a pair of pins for each crossing.
    pub fn new(
        rules: &Rules,
        options: &Options,
        parts: &[Part],
        crossings: &[Crossing],
    ) -> Result<Self> {
        let lines = crossings
            .iter()
            .filter(|it| it.nets[0] == it.nets[1])
            .map(|it| &it.nets[0])
            .collect();
        let parts = merge(rules, options, parts, &lines)?;
        let outside = crossings.iter().flat_map(|it| &it.nets).collect();
        let (kinds, instances) = Kind::sort(&parts, &outside, options);
        for slack in SLACKS {
            let sizes = kinds
                .iter()
                .map(|kind| compact_sizes(rules, options, kind, slack))
                .collect::<Result<Vec<_>>>()?;
            let mut packing = pack(
                &sizes,
                &instances.iter().map(|it| it.kind).collect::<Vec<_>>(),
            );
            if packing.side > WIDEST {
                let cause = format!(
                    "the pixel is over the limit of {} µm a side",
                    WIDEST * rules.track / 1000
                );
                return Err(impossible(
                    cause,
                    "use fewer filters or sheets, or smaller capacitors and photodiodes",
                ));
            }
            bring_together(&instances, &lines, &mut packing);
            let blocks = kinds
                .iter()
                .zip(&packing.sizes)
                .map(|(kind, size)| kind.draw(rules, options, size[0], slack));
            let Some(blocks) = blocks.collect::<Result<Option<Vec<_>>>>()? else {
                continue;
            };
            let least = SPREADS.map(|percent| packing.side * (100 + percent) / 100 + 2 * MARGIN);
            let wanted = options
                .pitch
                .map(|it| (it + rules.track / 2) / rules.track)
                .filter(|it| (least[0]..=WIDEST).contains(it));
            for side in wanted
                .into_iter()
                .chain(least.into_iter().filter(|&it| Some(it) > wanted))
            {
                let (mut tile, mut outlines) = (Drawing::tile([side; 2]), Vec::new());
                for (instance, place) in instances.iter().zip(&packing.places) {
                    let at = place.map(|it| MARGIN + it * (side - 2 * MARGIN) / packing.side);
                    let block = &blocks[instance.kind];
                    tile.include(rules, block, at, |net| instance.nets[net].clone());
                    outlines.push(
                        Rect([0; 2], block.size.map(|it| it * rules.track))
                            .shifted(at.map(|it| it * rules.track)),
                    );
                }
                let Some(crossings) = add_pins(rules, crossings, &mut tile) else {
                    continue;
                };
                if route(rules, &mut tile, &options.class, Stage::Tile)? {
                    return Ok(Self {
                        pitch: side * rules.track,
                        blocks: outlines,
                        probes: probes(rules, &tile),
                        cell: tile.into_cell(rules, "sensor_pixel").into(),
                        crossings,
                    });
                }
            }
        }
        Err(impossible(
            "the pixel's wires do not fit between its blocks",
            "give it room with a larger array.pitch, or use fewer filters or sheets",
        ))
    }
}

fn compact_sizes(
    rules: &Rules,
    options: &Options,
    kind: &Kind,
    slack: i32,
) -> Result<Vec<[i32; 2]>> {
    let mut sizes = Block::new(rules, &kind.devices, options.overlaps_capacitors)?.sizes(slack);
    let least = sizes.iter().copied().map(area).min().unwrap_or(0);
    sizes.retain(|&it| area(it) as f64 <= ROOMIEST * least as f64);
    Ok(sizes)
}

/// Swaps blocks of one size wherever that shortens the wires between blocks.
fn bring_together(instances: &[Instance], lines: &BTreeSet<&String>, packing: &mut Packing) {
    let mut users: BTreeMap<&String, Vec<usize>> = BTreeMap::new();
    for (index, instance) in instances.iter().enumerate() {
        instance
            .nets
            .values()
            .filter(|it| !lines.contains(it))
            .for_each(|net| users.entry(net).or_default().push(index));
    }
    let pairs: Vec<&Vec<usize>> = users.values().filter(|it| it.len() == 2).collect();
    let (size, places) = (
        |index: usize| packing.sizes[instances[index].kind],
        &mut packing.places,
    );
    let length = |places: &[[i32; 2]]| -> i64 {
        let middle =
            |index: usize, axis: usize| i64::from(2 * places[index][axis] + size(index)[axis]);
        pairs
            .iter()
            .flat_map(|it| [0, 1].map(|axis| (middle(it[0], axis) - middle(it[1], axis)).pow(2)))
            .sum()
    };
    let (mut shortest, mut is_settled) = (length(places), false);
    while !std::mem::replace(&mut is_settled, true) {
        for (a, b) in (0..places.len())
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .filter(|&(a, b)| size(a) == size(b))
        {
            places.swap(a, b);
            if length(places) < shortest {
                (shortest, is_settled) = (length(places), false);
            } else {
                places.swap(a, b);
            }
        }
    }
}

/// Gives each crossing a track that is near its nets' blocks, clear, and apart from the others.
fn add_pins(
    rules: &Rules,
    crossings: &[Crossing],
    tile: &mut Drawing,
) -> Option<Vec<(Crossing, i32, [bool; 2])>> {
    /// The cost of a track that is so many from one already taken, in tracks of distance.
    const CROWDING: [i32; 4] = [i32::MAX / 2, 400, 40, 10];
    let side = tile.size[0];
    let mut costs = [Axis::X, Axis::Y].map(|axis| {
        let mut costs = vec![0; side as usize];
        let taken = tile.nets.values().flatten().flatten().chain(&tile.blocked);
        taken
            .filter(|it| it.level == axis.level())
            .for_each(|it| costs[it.at[axis.across().index()] as usize] += 1);
        costs
    });
    let (mut placed, mut previous) = (Vec::new(), side / 2);
    for crossing in crossings {
        let (axis, costs) = (crossing.axis, &mut costs[crossing.axis.index()]);
        let terminals = crossing
            .nets
            .iter()
            .filter_map(|it| tile.nets.get(it))
            .flatten();
        let places: Vec<i32> = terminals
            .filter_map(|it| it.last())
            .map(|it| it.at[axis.across().index()])
            .collect();
        // A wire that only passes through follows the one before it.
        let wanted = places
            .iter()
            .sum::<i32>()
            .checked_div(places.len() as i32)
            .unwrap_or(previous);
        let free = (MARGIN..side - MARGIN).filter(|&it| costs[it as usize] < CROWDING[0]);
        let track = free.min_by_key(|&it| costs[it as usize] + (it - wanted).abs())?;
        for (other, cost) in (0..).zip(costs) {
            *cost += CROWDING.get(track.abs_diff(other) as usize).unwrap_or(&0);
        }
        let is_used = crossing
            .nets
            .each_ref()
            .map(|it| tile.nets.contains_key(it) || crossing.nets[0] == crossing.nets[1]);
        placed.push((crossing.clone(), track, is_used));
        previous = track;
    }
    for (crossing, track, is_used) in &placed {
        for end in (0..2).filter(|&it| is_used[it]) {
            // The next pixel is to the right, or below.
            let is_high = (end == 0) == (crossing.axis == Axis::X);
            tile.pin(rules, &crossing.nets[end], (crossing.axis, *track), is_high);
        }
    }
    Some(placed)
}

fn probes(rules: &Rules, tile: &Drawing) -> Vec<Label> {
    let label = |(net, terminals): (&String, &Vec<Vec<Node>>)| {
        let node = terminals.first()?.last()?;
        Some(Label {
            text: net.clone(),
            layer: rules.metals[node.level].label,
            at: rules.at(node.at),
        })
    };
    tile.nets.iter().filter_map(label).collect()
}
