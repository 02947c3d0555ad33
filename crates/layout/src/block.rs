//! A block: rows of NMOS, and a well with rows of PMOS, in a guard ring; and its capacitors.

use kinetina_base::Result;

use crate::chain::{self, Chain};
use crate::circuit::{GROUND, SUPPLY};
use crate::drawing::Drawing;
use crate::pack::Skyline;
use crate::{Device, Nm, Rect, Rules, capacitor, photodiode};

/// The ring's distance from the block's edge, and the first contact's, in tracks.
const RING: i32 = 1;
const INSET: i32 = 3;
/// From a row of gate contacts, or from a tap, to the next tap.
const TAP_GAP: i32 = 2;
/// How many widths are tried, and the most that one may be over its height.
const WIDTHS: i32 = 160;
const FLATTEST: f64 = 4.0;

pub(crate) struct Block<'a> {
    rules: &'a Rules,
    overlaps_capacitors: bool,
    /// The tallest first.
    chains: Vec<Chain>,
    capacitors: Vec<(Nm, &'a [String; 2])>,
    photodiode: Option<(Nm, &'a str)>,
}

/// Where all of a block goes, in tracks.
#[derive(Default)]
struct Floorplan {
    size: [i32; 2],
    chains: Vec<(usize, [i32; 2])>,
    /// The row of each tap, and whether it is in the well.
    taps: Vec<(i32, bool)>,
    /// The well's first tap, and its last row and whether that is a tap.
    well: Option<(i32, i32, bool)>,
    ring_top: i32,
    capacitors: Vec<[i32; 2]>,
}

impl<'a> Block<'a> {
    /// A photodiode must be alone in its block.
    pub fn new(rules: &'a Rules, devices: &'a [Device], overlaps_capacitors: bool) -> Result<Self> {
        let mut block = Self {
            rules,
            overlaps_capacitors,
            chains: chain::chains(rules, devices)?,
            capacitors: Vec::new(),
            photodiode: None,
        };
        for device in devices {
            match device {
                Device::Capacitor(side, plates) => {
                    capacitor::check(rules, *side)?;
                    block.capacitors.push((*side, plates));
                }
                Device::Photodiode(side, cathode) => block.photodiode = Some((*side, cathode)),
                _ => {}
            }
        }
        block
            .chains
            .sort_by_key(|it| [-it.size(rules)[1], -it.size(rules)[0]]);
        block.capacitors.sort_by_key(|it| -it.0);
        Ok(block)
    }

    /// The sizes that it can take, each lower than all narrower ones. `slack` is the number of
    /// spare tracks between rows.
    pub fn sizes(&self, slack: i32) -> Vec<[i32; 2]> {
        if let Some((side, _)) = self.photodiode {
            return vec![photodiode::size(self.rules, side)];
        }
        let chains = self
            .chains
            .iter()
            .map(|it| it.size(self.rules)[0] + 2 * INSET - 1);
        let capacitors = self
            .capacitors
            .iter()
            .map(|it| capacitor::size(self.rules, it.0)[0]);
        let narrowest = chains.chain(capacitors).max().unwrap_or(2 * INSET);
        let area = area(self.floorplan(narrowest, slack).size) as f64;
        let widest = ((area * FLATTEST).sqrt() as i32).max(narrowest);
        let mut sizes: Vec<[i32; 2]> = Vec::new();
        for width in (narrowest..=widest).step_by(1 + ((widest - narrowest) / WIDTHS) as usize) {
            let size = self.floorplan(width, slack).size;
            if sizes.last().is_none_or(|last| size[1] < last[1]) {
                sizes.push(size);
            }
        }
        sizes
    }

    /// Each row's chains, by first fit.
    fn rows(&self, is_p: bool, room: i32) -> Vec<(i32, Vec<usize>)> {
        let mut rows: Vec<(i32, Vec<usize>)> = Vec::new();
        for (index, chain) in self
            .chains
            .iter()
            .enumerate()
            .filter(|it| it.1.is_p == is_p)
        {
            let length = chain.size(self.rules)[0];
            match rows.iter_mut().find(|row| row.0 >= length) {
                Some((left, row)) => {
                    *left -= length;
                    row.push(index);
                }
                None => rows.push((room - length, vec![index])),
            }
        }
        rows
    }

    fn floorplan(&self, width: i32, slack: i32) -> Floorplan {
        let (rules, mut plan) = (self.rules, Floorplan::default());
        let reach = rules.transistor.tap_reach / rules.track;
        let mut cursor = RING;
        for is_p in [false, true] {
            let rows = self.rows(is_p, width - 2 * INSET + 1);
            if rows.is_empty() {
                continue;
            }
            let mut add_tap = |cursor: &mut i32| {
                *cursor += TAP_GAP;
                plan.taps.push((*cursor, is_p));
                *cursor
            };
            let first = if is_p { add_tap(&mut cursor) } else { RING };
            let mut tap = first;
            for (spare, row) in rows {
                let height = self.chains[row[0]].size(rules)[1] + slack;
                if cursor > tap && cursor + height + TAP_GAP - tap > 2 * reach {
                    tap = add_tap(&mut cursor);
                }
                cursor += height;
                let mut left = INSET + spare / 2;
                for index in row {
                    plan.chains.push((index, [left, cursor]));
                    left += self.chains[index].size(rules)[0];
                }
            }
            let is_closed = cursor - 1 - tap > reach;
            if is_closed {
                add_tap(&mut cursor);
            }
            plan.well = is_p.then_some((first, cursor, is_closed));
        }
        // The ring is the substrate's last tap.
        plan.ring_top = match plan.taps.pop_if(|last| *last == (cursor, false)) {
            Some(_) => cursor,
            None => cursor + TAP_GAP,
        };
        let transistors = plan.ring_top + RING + 1;
        let mut skyline = Skyline::new(
            width,
            if self.overlaps_capacitors {
                0
            } else {
                transistors
            },
        );
        let sizes = self
            .capacitors
            .iter()
            .map(|it| capacitor::size(rules, it.0));
        plan.capacitors = sizes.map(|size| skyline.place(size)).collect();
        plan.size = [width, skyline.height().max(transistors)];
        plan
    }

    /// Its devices, with no wires between them.
    pub fn draw(&self, width: i32, slack: i32) -> Drawing {
        let rules = self.rules;
        if let Some((side, cathode)) = self.photodiode {
            return photodiode::draw(rules, side, cathode);
        }
        let plan = self.floorplan(width, slack);
        let mut drawing = Drawing::new(plan.size);
        let mut ring = drawing.ring(rules, [RING; 2], [width - 1 - RING, plan.ring_top], false);
        for (row, is_in_well) in plan.taps {
            let left = if is_in_well { INSET } else { RING };
            let tap = drawing.tap(rules, [[left, row], [width - 1 - left, row]], is_in_well);
            if is_in_well {
                drawing.terminal(SUPPLY, tap);
            } else {
                ring.extend(tap);
            }
        }
        drawing.terminal(GROUND, ring);
        if let Some((first, last, is_closed)) = plan.well {
            let fet = &rules.transistor;
            let corners = [[INSET, first], [width - 1 - INSET, last]].map(|it| rules.at(it));
            let mut well =
                Rect::between(corners[0], corners[1], fet.tap_width).grown(fet.well_enclosure);
            if !is_closed {
                well.1[1] = corners[1][1] + chain::head(rules);
            }
            drawing.add(rules.layers.well, well);
        }
        for (index, at) in plan.chains {
            self.chains[index].draw(rules, at, &mut drawing);
        }
        for (&(side, plates), at) in self.capacitors.iter().zip(plan.capacitors) {
            let capacitor = capacitor::draw(rules, side, plates, self.overlaps_capacitors);
            drawing.include(rules, &capacitor, at, str::to_owned);
        }
        drawing
    }
}

pub(crate) fn area([width, height]: [i32; 2]) -> i64 {
    i64::from(width) * i64::from(height)
}
