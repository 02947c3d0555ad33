//! One side of the periphery. From the array outwards it has: room for the lattices' edges to turn
//! back, a bus, blocks, and the taps of the power rings.

use std::collections::{BTreeMap, BTreeSet};

use kinetina_base::Result;

use crate::block::{Block, area};
use crate::circuit::{GROUND, SUPPLY};
use crate::drawing::{Drawing, Node, nodes};
use crate::group::{Instance, Kind};
use crate::pack::Skyline;
use crate::pixel::SLACKS;
use crate::router::{Stage, route};
use crate::rules::{PLATES, ROUTED};
use crate::tile::MARGIN;
use crate::{Axis, Options, Part, Rect, Rules, impossible};

/// The power rings' width, and the distance of the middle of each from the chip's edge, in tracks.
pub(crate) const RING_WIDTH: i32 = 8;
pub(crate) const RINGS: [(&str, i32); 2] = [(SUPPLY, 4), (GROUND, 15)];
const RINGS_DEPTH: i32 = 22;
/// The tracks in which edges turn, and between blocks, when there is no slack.
const TURNS: i32 = 8;
const GAP: i32 = 2;
/// From one wire of the bus to the next, and from one of the chip's pins to the next.
const LANE: i32 = 2;
const PIN_PITCH: i32 = 8;

pub(crate) struct Strip<'a> {
    pub along: Axis,
    /// Whether the array is on its high side.
    pub is_below: bool,
    pub length: i32,
    /// The array's pitch in tracks.
    pub pitch: i32,
    /// The net and the track of each wire from the array.
    pub inner: Vec<(String, i32)>,
    pub parts: &'a [Part],
    /// The nets that leave the chip here.
    pub pins: Vec<&'a String>,
}

/// A strip's drawing, and the rectangle of each of its pins.
pub(crate) type Drawn = (Drawing, Vec<Rect>);

impl Strip<'_> {
    pub fn draw(&self, rules: &Rules, options: &Options) -> Result<Drawn> {
        let outside = self
            .inner
            .iter()
            .map(|it| &it.0)
            .chain(self.pins.iter().copied())
            .collect();
        let (kinds, instances) = Kind::sort(self.parts, &outside, options);
        for slack in SLACKS {
            let blocks = kinds.iter().map(|kind| {
                let sizes = Block::new(rules, &kind.devices, true)?.sizes(slack);
                kind.draw(rules, options, self.choose(&sizes)[0], slack)
            });
            let Some(blocks) = blocks.collect::<Result<Option<Vec<_>>>>()? else {
                continue;
            };
            let Some((mut tile, pins)) = self.place(rules, &blocks, &instances, slack) else {
                continue;
            };
            if route(rules, &mut tile, &options.class, Stage::Tile)? {
                return Ok((tile, pins));
            }
        }
        Err(impossible(
            "the biases, the scanner and their wires do not fit along the array's edge",
            "make array.size or array.pitch larger",
        ))
    }

    /// The size that fits, and that adds least to the strip's depth for its area.
    fn choose(&self, sizes: &[[i32; 2]]) -> [i32; 2] {
        let (along, across) = (self.along.index(), self.along.across().index());
        let overhang =
            |size: &[i32; 2]| (size[along] + 2 * (RINGS_DEPTH + GAP) - self.length).max(0);
        let cost = |size: &&[i32; 2]| (overhang(size), area(**size) + area([size[across]; 2]));
        sizes.iter().min_by_key(cost).copied().unwrap_or_default()
    }

    /// Where along the strip each block would best be: among the array's wires that it serves.
    fn wanted(&self, instances: &[Instance]) -> Vec<i32> {
        let mut spans: BTreeMap<&String, Vec<i32>> = BTreeMap::new();
        self.inner
            .iter()
            .for_each(|(net, track)| spans.entry(net).or_default().push(*track));
        let mut wanted = vec![None; instances.len()];
        // A decoder's gate learns its place from the inverter that it drives.
        for _ in 0..3 {
            for (instance, wanted) in instances
                .iter()
                .zip(&mut wanted)
                .filter(|it| it.1.is_none())
            {
                let known = instance.nets.values().filter_map(|it| spans.get(it));
                *wanted = known.filter(|it| it.len() == 1).map(|it| it[0]).next();
            }
            let mut learnt: BTreeMap<&String, Vec<i32>> = BTreeMap::new();
            for (instance, &place) in instances.iter().zip(&wanted) {
                instance
                    .nets
                    .values()
                    .for_each(|net| learnt.entry(net).or_default().extend(place));
            }
            learnt.retain(|net, places| !places.is_empty() && !spans.contains_key(net));
            spans.extend(learnt);
        }
        wanted
            .into_iter()
            .map(|it| it.unwrap_or(self.length / 2))
            .collect()
    }

    fn place(
        &self,
        rules: &Rules,
        blocks: &[Drawing],
        instances: &[Instance],
        slack: i32,
    ) -> Option<Drawn> {
        let (along, across, gap) = (self.along, self.along.across(), GAP * (1 + 2 * slack));
        let room = self.length - 2 * RINGS_DEPTH;
        let size = |index: usize| {
            [along, across].map(|it| blocks[instances[index].kind].size[it.index()] + gap)
        };
        let (wanted, mut order) = (self.wanted(instances), Vec::from_iter(0..instances.len()));
        order.sort_by_key(|&it| -size(it)[1]);
        let (mut skyline, mut places) = (Skyline::new(room, 0), vec![[0; 2]; instances.len()]);
        for index in order {
            if size(index)[0] > room {
                return None;
            }
            places[index] = skyline.place_near(size(index), wanted[index] - RINGS_DEPTH);
        }

        let mut uses: BTreeMap<&String, Vec<i32>> = BTreeMap::new();
        self.inner
            .iter()
            .for_each(|(net, track)| uses.entry(net).or_default().push(*track));
        for (index, instance) in instances.iter().enumerate() {
            let middle = RINGS_DEPTH + places[index][0] + size(index)[0] / 2;
            instance
                .nets
                .values()
                .for_each(|net| uses.entry(net).or_default().push(middle));
        }
        let span = |uses: &[i32]| {
            uses.iter().fold([i32::MAX, 0], |[low, high], &it| {
                [low.min(it), high.max(it)]
            })
        };
        let is_bused = |net: &str, uses: &[i32]| {
            let [low, high] = span(uses);
            uses.len() > 2
                && high - low >= self.pitch
                && (!instances.is_empty() || ![SUPPLY, GROUND].contains(&net))
        };
        let lanes: Vec<_> = uses
            .iter()
            .filter(|(net, uses)| is_bused(net, uses))
            .collect();

        let bus = MARGIN + TURNS * (1 + 3 * slack);
        let first_block = bus + LANE * lanes.len() as i32 + 2 * gap;
        let depth = first_block + skyline.height() + RINGS_DEPTH;
        // From the distance from the array to the tile's own coordinate.
        let out = |distance: i32| {
            if self.is_below {
                depth - 1 - distance
            } else {
                distance
            }
        };
        let mut tile = Drawing::tile(along.point(self.length, depth));
        for (index, instance) in instances.iter().enumerate() {
            let (block, [start, near]) = (&blocks[instance.kind], places[index]);
            let far = near + block.size[across.index()] - 1;
            let at = along.point(
                RINGS_DEPTH + start,
                out(first_block + near).min(out(first_block + far)),
            );
            tile.include(rules, block, at, |net| instance.nets[net].clone());
        }
        for (lane, (net, uses)) in (0..).zip(&lanes) {
            let row = |distance: i32, ends: [i32; 2]| {
                ends.map(|it| along.point(it, out(bus + LANE * lane + distance)))
            };
            let ([a, b], metal) = (row(0, span(uses)), &rules.metals[along.level()]);
            tile.add(
                metal.layer,
                Rect::between(rules.at(a), rules.at(b), metal.wire),
            );
            tile.terminal(net, nodes(along.level(), a, b));
            // A gate must not join so long a wire on that wire's own metal.
            let [a, b] = row(1, [0, self.length - 1]);
            tile.blocked.extend(nodes(along.level(), a, b));
        }
        for (net, track) in &self.inner {
            if uses[net].len() > 1
                || self.pins.contains(&net)
                || [SUPPLY, GROUND].contains(&net.as_str())
            {
                tile.pin(rules, net, (across, *track), self.is_below);
            }
        }
        for (rail, distance) in RINGS {
            self.tap_ring(rules, rail, out(depth - 1 - distance), &mut tile);
        }
        let mut free: BTreeSet<i32> = (RINGS_DEPTH..self.length - RINGS_DEPTH)
            .step_by(PIN_PITCH as usize)
            .collect();
        let mut pins = Vec::new();
        for net in &self.pins {
            let wanted = uses
                .get(net)
                .map_or(0, |it| span(it).iter().sum::<i32>() / 2);
            let track = free.iter().copied().min_by_key(|it| (it - wanted).abs())?;
            free.remove(&track);
            pins.push(tile.pin(rules, net, (across, track), !self.is_below));
        }
        Some((tile, pins))
    }

    /// Joins a rail to its ring once in each pitch, and the ground's ring to the shield.
    fn tap_ring(&self, rules: &Rules, rail: &str, across: i32, tile: &mut Drawing) {
        let top = if rail == GROUND {
            rules.shield()
        } else {
            PLATES
        };
        for along in
            (RINGS_DEPTH + PIN_PITCH / 2..self.length - RINGS_DEPTH).step_by(self.pitch as usize)
        {
            let at = self.along.point(along, across);
            tile.terminal(
                rail,
                [Node {
                    level: ROUTED - 1,
                    at,
                }],
            );
            (PLATES..=top).for_each(|level| tile.via(rules, level, rules.at(at)));
        }
    }
}
