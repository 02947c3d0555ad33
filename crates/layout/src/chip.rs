//! The whole chip: the array, a strip on each side, the power rings and the pins.

use std::collections::BTreeSet;
use std::sync::Arc;

use kinetina_base::Result;

use crate::circuit::{GROUND, SUPPLY};
use crate::rules::PLATES;
use crate::strip::{RING_WIDTH, RINGS, Strip};
use crate::{
    Axis, Cell, Class, Device, Label, Nm, Options, Part, Pixel, Rect, Rules, impossible, lef,
};

/// The greatest side of an array, which is more than any reticle.
const WIDEST: i64 = 60_000_000;

/// All that is outside the pixels.
pub struct Periphery<'a> {
    /// Columns and rows.
    pub array: [usize; 2],
    /// The chip's name for a net of the pixel in a column and a row.
    pub net: &'a dyn Fn(&str, [usize; 2]) -> Option<String>,
    /// The biases and the scanner.
    pub parts: &'a [Part],
    /// The chip's pins.
    pub pins: &'a [String],
}

/// A chip that has been laid out.
#[derive(Debug, Clone)]
pub struct Mask {
    /// The top cell.
    pub top: Cell,
    /// Its outline.
    pub outline: Rect,
    /// Each pin's name, metal and rectangle.
    pins: Vec<(String, usize, Rect)>,
}

impl Periphery<'_> {
    /// The wires that leave the array along `axis` by its far or its near edge. Each has its net,
    /// its track from the array's lower left corner, and whether it runs through every pixel.
    fn wires(
        &self,
        rules: &Rules,
        pixel: &Pixel,
        axis: Axis,
        is_far: bool,
    ) -> Vec<(String, i32, bool)> {
        let ([columns, rows], pitch, end) =
            (self.array, pixel.pitch / rules.track, usize::from(!is_far));
        let last = if is_far {
            self.array[axis.index()] - 1
        } else {
            0
        };
        let edge: Vec<([usize; 2], usize)> = match axis {
            Axis::X => (0..rows).map(|y| ([last, y], rows - 1 - y)).collect(),
            Axis::Y => (0..columns).map(|x| ([x, last], x)).collect(),
        };
        let mut wires = Vec::new();
        for (at, count) in edge {
            for (crossing, track, _) in pixel
                .crossings
                .iter()
                .filter(|it| it.0.axis == axis && it.2[end])
            {
                let is_line = crossing.nets[0] == crossing.nets[1];
                wires.extend(
                    (self.net)(&crossing.nets[end], at)
                        .map(|net| (net, count as i32 * pitch + track, is_line)),
                );
            }
        }
        wires
    }
}

/// The parts that drive the rows, and the others.
fn split(parts: &[Part], mut nets: BTreeSet<String>, options: &Options) -> [Vec<Part>; 2] {
    let (mut of_rows, mut others) = (Vec::new(), parts.to_vec());
    loop {
        let is_wired = |part: &mut Part| {
            part.iter()
                .flat_map(Device::nets)
                .any(|it| nets.contains(it))
        };
        let found: Vec<Part> = others.extract_if(.., is_wired).collect();
        if found.is_empty() {
            return [of_rows, others];
        }
        nets.extend(
            found
                .iter()
                .flatten()
                .flat_map(Device::nets)
                .filter(|it| (options.class)(it) != Class::Rail)
                .cloned(),
        );
        of_rows.extend(found);
    }
}

impl Pixel {
    /// Fails if an array of so many columns and rows is too wide to lay out.
    pub fn check_array(&self, array: [usize; 2]) -> Result<()> {
        let most = (WIDEST / i64::from(self.pitch)) as usize;
        if array.iter().all(|&it| it <= most) {
            return Ok(());
        }
        let cause = format!(
            "the array is over the limit of {} mm a side",
            WIDEST / 1_000_000
        );
        Err(impossible(
            cause,
            format!("keep array.size to {most} a side"),
        ))
    }
}

impl Mask {
    /// Lays out the periphery around an array of `pixel`, as the cell `name`.
    pub fn new(
        rules: &Rules,
        options: &Options,
        pixel: &Pixel,
        periphery: &Periphery,
        name: &str,
    ) -> Result<Self> {
        pixel.check_array(periphery.array)?;
        let pitch = pixel.pitch / rules.track;
        let [width, height] = periphery.array.map(|it| it as i32 * pitch);
        let [west, east, north, south] = [
            (Axis::X, false),
            (Axis::X, true),
            (Axis::Y, false),
            (Axis::Y, true),
        ]
        .map(|(axis, is_far)| periphery.wires(rules, pixel, axis, is_far));
        let in_south: BTreeSet<&String> = south.iter().map(|it| &it.0).collect();
        let rows_only = west
            .iter()
            .filter(|it| it.2 && !in_south.contains(&it.0))
            .map(|it| it.0.clone());
        let [of_rows, others] = split(periphery.parts, rows_only.collect(), options);
        let is_of_rows = |net: &String| {
            of_rows
                .iter()
                .flatten()
                .flat_map(Device::nets)
                .any(|it| it == net)
        };
        let signals = periphery
            .pins
            .iter()
            .filter(|it| (options.class)(it) != Class::Rail);
        let (west_pins, south_pins) = signals.partition(|it| is_of_rows(it));

        let strip = |along, is_below, length, wires: Vec<(String, i32, bool)>, offset: i32| Strip {
            along,
            is_below,
            length,
            pitch,
            inner: wires
                .into_iter()
                .map(|(net, track, _)| (net, track + offset))
                .collect(),
            parts: &[],
            pins: Vec::new(),
        };
        // The columns' lines are joined in the south alone, unless a lattice's edge needs them.
        let edges: BTreeSet<String> = north
            .iter()
            .filter(|it| !it.2)
            .map(|it| it.0.clone())
            .collect();
        let north = north
            .into_iter()
            .filter(|it| edges.contains(&it.0) || (options.class)(&it.0) == Class::Rail)
            .collect();
        let west = Strip {
            parts: &of_rows,
            pins: west_pins,
            ..strip(Axis::Y, true, height, west, 0)
        };
        let east = strip(Axis::Y, false, height, east, 0);
        let sides = [west.draw(rules, options)?, east.draw(rules, options)?];
        let left = sides[0].0.size[0];
        let length = left + width + sides[1].0.size[0];
        let south = Strip {
            parts: &others,
            pins: south_pins,
            ..strip(Axis::X, true, length, south, left)
        };
        let north = strip(Axis::X, false, length, north, left);
        let ends = [south.draw(rules, options)?, north.draw(rules, options)?];
        let bottom = ends[0].0.size[1];

        let size = [length, bottom + height + ends[1].0.size[1]];
        let mut mask = Self {
            top: Cell {
                name: name.into(),
                ..Cell::default()
            },
            outline: Rect([0; 2], size.map(|it| it * rules.track)),
            pins: Vec::new(),
        };
        let places = [
            ("west", [0, bottom]),
            ("east", [left + width, bottom]),
            ("south", [0, 0]),
            ("north", [0, bottom + height]),
        ];
        let strips = [west, east, south, north]
            .into_iter()
            .zip(sides.into_iter().chain(ends));
        for ((strip, (drawing, pins)), (side, place)) in strips.zip(places) {
            let place = place.map(|it| it * rules.track);
            let level = strip.along.across().level();
            mask.pins.extend(
                strip
                    .pins
                    .into_iter()
                    .zip(pins)
                    .map(|(net, it)| (net.clone(), level, it.shifted(place))),
            );
            mask.top.children.push((
                Arc::new(drawing.into_cell(rules, &format!("{name}_{side}"))),
                place,
            ));
        }
        // Magic extracts false opens from an array reference, so each pixel has its own.
        for y in (0..height).step_by(pitch as usize) {
            let row = (0..width)
                .step_by(pitch as usize)
                .map(|x| [left + x, bottom + y].map(|it| it * rules.track));
            mask.top
                .children
                .extend(row.map(|place| (pixel.cell.clone(), place)));
        }
        mask.add_rings(rules, size);
        mask.pins
            .sort_by_key(|pin| periphery.pins.iter().position(|it| *it == pin.0));
        mask.add_pins(rules);
        mask.top.shapes.push((rules.layers.boundary, mask.outline));
        Ok(mask)
    }

    /// The supply's pin is its ring's south side, and the ground's is the shield's north edge.
    fn add_rings(&mut self, rules: &Rules, [columns, rows]: [i32; 2]) {
        let width: Nm = RING_WIDTH * rules.track;
        for (rail, inset) in RINGS {
            let middle = Rect(
                rules.at([inset; 2]),
                rules.at([columns - 1 - inset, rows - 1 - inset]),
            );
            let sides = middle.grown(width / 2).without(&[middle.grown(-width / 2)]);
            self.pins
                .extend((rail == SUPPLY).then(|| (rail.to_owned(), PLATES, sides[0])));
            self.top
                .shapes
                .extend(sides.into_iter().map(|it| (rules.metals[PLATES].layer, it)));
        }
        let edge = Rect([0, self.outline.1[1] - width], self.outline.1);
        self.pins.push((GROUND.into(), rules.shield(), edge));
    }

    fn add_pins(&mut self, rules: &Rules) {
        for (net, level, rect) in &self.pins {
            let metal = &rules.metals[*level];
            let at = [0, 1].map(|axis| rules.snapped((rect.0[axis] + rect.1[axis]) / 2));
            self.top.shapes.extend(
                [metal.layer]
                    .into_iter()
                    .chain(metal.pin)
                    .map(|it| (it, *rect)),
            );
            let layers = [metal.label].into_iter().chain(metal.pin);
            self.top.labels.extend(layers.map(|layer| Label {
                text: net.clone(),
                layer,
                at,
            }));
        }
    }

    /// Its abstract, for a place-and-route tool.
    pub fn lef(&self, rules: &Rules) -> String {
        lef::write(rules, &self.top.name, self.outline, &self.pins)
    }
}
