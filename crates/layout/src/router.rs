//! A maze router that settles congestion by negotiation, after McMurchie and Ebeling's PathFinder.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use kinetina_base::Result;
use kinetina_base::progress::check_interrupt;

use crate::drawing::{Drawing, Node, nodes};
use crate::rules::ROUTED;
use crate::{Class, Rect, Rules};

const ROUNDS: u32 = 60;
const FREE: u32 = u32::MAX;
const BLOCKED: u32 = u32::MAX - 1;
/// The cost of a step along a metal's own direction, which is the least.
const STEP: u32 = 10;
const VIA: u32 = 40;
const AVOIDED: u32 = 8;
/// Of a node beside or across another net, by the two nets' [`Class`].
const COUPLING: [[u32; 4]; 4] = [[20, 20, 200, 0], [20, 3, 8, 0], [200, 8, 0, 0], [0; 4]];
/// What a clock pays for a node that is so many tracks from a held net's terminal, on any metal.
const NEAR_HELD: [u8; 5] = [250, 200, 100, 50, 25];
/// A fragile net crosses every so many tracks on the top routed metal alone. Its pieces on the
/// lower ones are then too short to be antennas, and on the top one it has reached its driver.
const JUMPER: i32 = 48;

#[derive(Clone, Copy)]
pub(crate) enum Stage<'a> {
    /// Inside a block, whose ports must come up to the top metal, which is otherwise spared.
    Block(&'a BTreeSet<String>),
    /// Between blocks, where the lowest metal is too resistive.
    Tile,
}

impl Stage<'_> {
    /// The cost of a step along x and along y, on each metal.
    fn steps(self) -> [[u32; 2]; ROUTED] {
        match self {
            Self::Block(_) => [[STEP; 2], [16, 30], [90, 30]],
            Self::Tile => [[1000; 2], [STEP, 40], [40, STEP]],
        }
    }
}

struct Net {
    class: Class,
    is_fragile: bool,
    must_rise: bool,
    /// In the order in which they are joined.
    terminals: Vec<Vec<u32>>,
    /// Each runs from the tree so far to a new terminal, both ends included.
    paths: Vec<Vec<u32>>,
}

struct Grid {
    size: [i32; 2],
    steps: [[u32; 2]; ROUTED],
    /// The net whose terminal a node is.
    owner: Vec<u32>,
    users: Vec<u16>,
    /// What past congestion, or a gate below, adds to a node's cost.
    history: Vec<u32>,
    /// How many nodes of each class are next to it.
    near: Vec<[u8; 4]>,
    /// What a clock pays at each crossing of two tracks.
    shunned: Vec<u8>,
    /// The search in which a node was reached, its cost, and the node before it.
    reached: Vec<[u32; 3]>,
    /// The last tree that it was part of.
    tree: Vec<u32>,
    stamp: u32,
}

/// Joins the terminals of each net, which then has only one. False if it cannot.
pub(crate) fn route(
    rules: &Rules,
    drawing: &mut Drawing,
    class: &dyn Fn(&str) -> Class,
    stage: Stage,
) -> Result<bool> {
    let mut grid = Grid::new(drawing, stage);
    let mut nets = Vec::new();
    for (name, terminals) in &drawing.nets {
        let net = Net {
            class: class(name),
            is_fragile: drawing.fragile.contains(name),
            must_rise: matches!(stage, Stage::Block(ports) if ports.contains(name)),
            terminals: nearest_first(terminals)
                .map(|it| it.iter().map(|&node| grid.index(node)).collect())
                .collect(),
            paths: Vec::new(),
        };
        for &node in net.terminals.iter().flatten() {
            grid.owner[node as usize] = nets.len() as u32;
            grid.mark_near(node, net.class, 1);
            if net.class == Class::Held {
                grid.shun(node);
            }
        }
        nets.push(net);
    }
    let mut pending: Vec<usize> = (0..nets.len()).collect();
    for round in 0..ROUNDS {
        pending.sort_by_key(|&it| nets[it].class as u8);
        for &index in &pending {
            check_interrupt()?;
            grid.occupy(&nets[index], -1);
            let Some(paths) = grid.connect(&nets[index], index as u32, 20 + 4 * round * round)
            else {
                return Ok(false);
            };
            nets[index].paths = paths;
            grid.occupy(&nets[index], 1);
        }
        pending = (0..nets.len())
            .filter(|&it| grid.note_congestion(&nets[it]))
            .collect();
        if pending.is_empty() {
            draw(rules, &grid, &nets, drawing);
            return Ok(true);
        }
    }
    Ok(false)
}

fn bounds(nodes: impl Iterator<Item = Node>) -> Rect {
    nodes.fold(
        Rect([i32::MAX; 2], [i32::MIN; 2]),
        |Rect(low, high), Node { at: [x, y], .. }| {
            Rect(
                [low[0].min(x), low[1].min(y)],
                [high[0].max(x), high[1].max(y)],
            )
        },
    )
}

fn distance(a: Rect, b: Rect) -> i32 {
    (0..2)
        .map(|axis| (a.0[axis] - b.1[axis]).max(b.0[axis] - a.1[axis]).max(0))
        .sum()
}

/// The order of Prim's spanning tree, from the largest terminal.
fn nearest_first(terminals: &[Vec<Node>]) -> impl Iterator<Item = &Vec<Node>> {
    let mut left: Vec<_> = terminals
        .iter()
        .map(|it| (it, bounds(it.iter().copied()), i32::MAX))
        .collect();
    left.sort_by_key(|it| Reverse(it.0.len()));
    std::iter::from_fn(move || {
        let (terminal, joined, _) = left.remove((0..left.len()).min_by_key(|&it| left[it].2)?);
        left.iter_mut()
            .for_each(|it| it.2 = it.2.min(distance(it.1, joined)));
        Some(terminal)
    })
}

impl Net {
    /// The nodes that its paths add to its terminals, each once.
    fn wires(&self) -> impl Iterator<Item = u32> {
        self.paths.iter().flat_map(|path| &path[1..]).copied()
    }
}

impl Grid {
    fn new(drawing: &Drawing, stage: Stage) -> Self {
        let count = ROUTED * (drawing.size[0] * drawing.size[1]) as usize;
        let mut grid = Self {
            size: drawing.size,
            steps: stage.steps(),
            owner: vec![FREE; count],
            users: vec![0; count],
            history: vec![0; count],
            near: vec![[0; 4]; count],
            shunned: vec![0; count / ROUTED],
            reached: vec![[0; 3]; count],
            tree: vec![0; count],
            stamp: 0,
        };
        if matches!(stage, Stage::Tile) {
            grid.owner[..count / ROUTED].fill(BLOCKED);
        }
        for &node in &drawing.blocked {
            let index = grid.index(node) as usize;
            grid.owner[index] = BLOCKED;
        }
        for &node in &drawing.avoided {
            let index = grid.index(node) as usize;
            grid.history[index] = AVOIDED;
        }
        grid
    }

    fn index(&self, Node { level, at: [x, y] }: Node) -> u32 {
        ((level as i32 * self.size[1] + y) * self.size[0] + x) as u32
    }

    fn node(&self, index: u32) -> Node {
        let (x, rest) = (index as i32 % self.size[0], index as i32 / self.size[0]);
        Node {
            level: (rest / self.size[1]) as usize,
            at: [x, rest % self.size[1]],
        }
    }

    /// Each with the axis of the step to it; 2 is a via.
    fn neighbours(
        &self,
        Node { level, at: [x, y] }: Node,
    ) -> impl Iterator<Item = (Node, usize)> + use<> {
        let [columns, rows] = self.size;
        let level = level as i32;
        let all = [
            (x - 1, y, level, 0),
            (x + 1, y, level, 0),
            (x, y - 1, level, 1),
            (x, y + 1, level, 1),
            (x, y, level - 1, 2),
            (x, y, level + 1, 2),
        ];
        all.into_iter()
            .filter(move |it| {
                (0..columns).contains(&it.0)
                    && (0..rows).contains(&it.1)
                    && (0..ROUTED as i32).contains(&it.2)
            })
            .map(|(x, y, level, axis)| {
                (
                    Node {
                        level: level as usize,
                        at: [x, y],
                    },
                    axis,
                )
            })
    }

    fn mark_near(&mut self, node: u32, class: Class, change: i8) {
        for (next, _) in self.neighbours(self.node(node)) {
            let index = self.index(next) as usize;
            let count = &mut self.near[index][class as usize];
            *count = count.wrapping_add_signed(change);
        }
    }

    fn shun(&mut self, node: u32) {
        let (at, reach) = (self.node(node).at, NEAR_HELD.len() as i32 - 1);
        let corners = [-reach, reach]
            .map(|by| [0, 1].map(|axis| (at[axis] + by).clamp(0, self.size[axis] - 1)));
        for near in nodes(0, corners[0], corners[1]) {
            let (index, tracks) = (
                self.index(near) as usize,
                at[0].abs_diff(near.at[0]).max(at[1].abs_diff(near.at[1])),
            );
            self.shunned[index] = self.shunned[index].max(NEAR_HELD[tracks as usize]);
        }
    }

    fn occupy(&mut self, net: &Net, change: i8) {
        for node in net.wires() {
            self.users[node as usize] =
                self.users[node as usize].wrapping_add_signed(change.into());
            self.mark_near(node, net.class, change);
        }
    }

    /// Whether it shares a node with another net. Such nodes become dearer for good.
    fn note_congestion(&mut self, net: &Net) -> bool {
        let shared: Vec<u32> = net
            .wires()
            .filter(|&it| self.users[it as usize] > 1)
            .collect();
        shared
            .iter()
            .for_each(|&it| self.history[it as usize] += STEP);
        !shared.is_empty()
    }

    /// `sharing` is the cost of a node that another net uses.
    fn connect(&mut self, net: &Net, id: u32, sharing: u32) -> Option<Vec<Vec<u32>>> {
        self.stamp += 1;
        let (stamp, mut paths, mut tree) = (self.stamp, Vec::new(), Vec::<Node>::new());
        for terminal in &net.terminals {
            let own = bounds(terminal.iter().map(|&it| self.node(it)));
            let nearest = tree
                .iter()
                .min_by_key(|it| distance(own, Rect(it.at, it.at)));
            let path = match nearest {
                Some(aim) => self.search((net, id), terminal, Some((aim.at, stamp)), sharing)?,
                None => Vec::new(),
            };
            for &node in path.iter().chain(terminal) {
                self.tree[node as usize] = stamp;
                tree.push(self.node(node));
            }
            paths.extend((!path.is_empty()).then_some(path));
        }
        if net.must_rise && tree.iter().all(|it| it.level + 1 < ROUTED) {
            let sources: Vec<u32> = tree.iter().map(|&it| self.index(it)).collect();
            let mut path = self.search((net, id), &sources, None, sharing)?;
            path.reverse();
            paths.push(path);
        }
        Some(paths)
    }

    /// A* from `sources` to a tree, near a point of it; or with none, to the top metal. The path
    /// runs backwards.
    fn search(
        &mut self,
        (net, id): (&Net, u32),
        sources: &[u32],
        aim: Option<([i32; 2], u32)>,
        sharing: u32,
    ) -> Option<Vec<u32>> {
        self.stamp += 1;
        // A little more than the least cost of a step, which trades a few detours for much speed.
        let ahead = |node: Node| {
            aim.map_or(0, |(at, _)| {
                (STEP + 4) * distance(Rect(at, at), Rect(node.at, node.at)) as u32
            })
        };
        let mut queue = BinaryHeap::new();
        for &source in sources {
            self.reached[source as usize] = [self.stamp, 0, FREE];
            queue.push(Reverse((ahead(self.node(source)), source)));
        }
        while let Some(Reverse((estimate, index))) = queue.pop() {
            let (node, cost) = (self.node(index), self.reached[index as usize][1]);
            if estimate > cost + ahead(node) {
                continue;
            }
            if aim.map_or(node.level + 1 == ROUTED, |(_, tree)| {
                self.tree[index as usize] == tree
            }) {
                let before =
                    |&it: &u32| Some(self.reached[it as usize][2]).filter(|&it| it != FREE);
                return Some(std::iter::successors(Some(index), before).collect());
            }
            // Once left, a node is final, though the estimate is not a bound.
            self.reached[index as usize][1] = 0;
            for (next, axis) in self.neighbours(node) {
                let at = self.index(next) as usize;
                let is_joined =
                    self.owner[at] == id && aim.is_some_and(|(_, tree)| self.tree[at] == tree);
                let is_jumped = net.is_fragile
                    && axis < 2
                    && next.level + 1 < ROUTED
                    && node.at[axis].max(next.at[axis]) % JUMPER == JUMPER / 2;
                if (self.owner[at] != FREE && !is_joined) || is_jumped {
                    continue;
                }
                let weights = self.near[at].iter().zip(COUPLING[net.class as usize]);
                let coupling: u32 = weights
                    .map(|(&count, weight)| u32::from(count > 0) * weight)
                    .sum();
                let shunned = if net.class == Class::Clock {
                    self.shunned[at % self.shunned.len()]
                } else {
                    0
                };
                let coupling = coupling + u32::from(shunned);
                let step = if axis < 2 {
                    self.steps[node.level][axis]
                } else {
                    VIA
                };
                let total =
                    cost + step + coupling + self.history[at] + sharing * u32::from(self.users[at]);
                if self.reached[at][0] != self.stamp || total < self.reached[at][1] {
                    self.reached[at] = [self.stamp, total, index];
                    queue.push(Reverse((total + ahead(next), at as u32)));
                }
            }
        }
        None
    }
}

fn draw(rules: &Rules, grid: &Grid, nets: &[Net], drawing: &mut Drawing) {
    for path in nets.iter().flat_map(|net| &net.paths) {
        let path: Vec<Node> = path.iter().map(|&it| grid.node(it)).collect();
        let mut start = path[0];
        for (index, pair) in path.windows(2).enumerate() {
            let [from, to] = [pair[0], pair[1]];
            let is_straight = |next: &Node| {
                next.level == to.level && (0..2).any(|axis| next.at[axis] == start.at[axis])
            };
            if from.level != to.level {
                drawing.via(rules, from.level.max(to.level), rules.at(to.at));
            } else if path.get(index + 2).is_some_and(is_straight) {
                continue;
            } else {
                let metal = &rules.metals[to.level];
                drawing.add(
                    metal.layer,
                    Rect::between(rules.at(start.at), rules.at(to.at), metal.wire),
                );
            }
            start = to;
        }
    }
    for (terminals, net) in drawing.nets.values_mut().zip(nets) {
        let mut all = terminals.concat();
        all.extend(net.wires().map(|it| grid.node(it)));
        all.sort_unstable();
        all.dedup();
        *terminals = vec![all];
    }
}
