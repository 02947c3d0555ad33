//! A netlist's subcircuits as xschem symbols and schematics.
//!
//! Elements stand in rows and are joined by labels. Every symbol is among the files, so no library
//! is needed.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::block::Element;
use super::writer::write_values;
use super::{Block, Device, Netlist, Subcircuit};

const HEADER: &str = "v {xschem version=2.8.1 file_version=1.0}\n";
/// The distance between two pins of a symbol, and half the width of its box.
const PITCH: i64 = 20;
const HALF_WIDTH: i64 = 80;
/// The room that an element takes across a sheet, with its labels.
const COLUMN: i64 = 440;

/// The strokes of a primitive's symbol, and where its pins are.
struct Drawing {
    strokes: &'static [[i64; 4]],
    pins: &'static [(&'static str, [i64; 2])],
}

const TRANSISTOR: Drawing = Drawing {
    strokes: &[
        [-20, 0, -5, 0],
        [-5, -15, -5, 15],
        [0, -20, 0, 20],
        [0, -15, 20, -15],
        [20, -30, 20, -15],
        [0, 15, 20, 15],
        [20, 15, 20, 30],
        [0, 0, 20, 0],
    ],
    pins: &[
        ("d", [20, -30]),
        ("g", [-20, 0]),
        ("s", [20, 30]),
        ("b", [20, 0]),
    ],
};
const CAPACITOR: Drawing = Drawing {
    strokes: &[
        [20, -30, 20, -4],
        [5, -4, 35, -4],
        [5, 4, 35, 4],
        [20, 4, 20, 30],
    ],
    pins: &[("p", [20, -30]), ("n", [20, 30])],
};
const DIODE: Drawing = Drawing {
    strokes: &[
        [20, -30, 20, 30],
        [8, -8, 32, -8],
        [20, -8, 8, 8],
        [20, -8, 32, 8],
        [8, 8, 32, 8],
    ],
    pins: &[("p", [20, 30]), ("n", [20, -30])],
};

impl Netlist {
    /// The name and text of each file: `NAME.sym` and `NAME.sch` for each subcircuit, the symbols
    /// that those use, and an `xschemrc` that finds them. Only transistors, capacitors, photodiodes
    /// and instances are drawn.
    pub fn xschem(&self) -> Vec<(String, String)> {
        let mut files = BTreeMap::new();
        let startup = "set XSCHEM_LIBRARY_PATH [pwd]\nset netlist_dir [pwd]/netlist\nset netlist_type spice\n";
        files.insert("xschemrc".to_owned(), startup.to_owned());
        for kind in ["label", "iopin"] {
            files.insert(format!("{kind}.sym"), label_symbol(kind));
        }
        for cell in &self.0.subcircuits {
            files.insert(format!("{}.sym", cell.name), box_symbol(cell));
            let sheet = schematic(cell, &mut files);
            files.insert(format!("{}.sch", cell.name), sheet);
        }
        files.into_iter().collect()
    }
}

fn start(attributes: &str) -> String {
    format!("{HEADER}G {{{attributes}}}\nV {{}}\nS {{}}\nE {{}}\n")
}

fn pin(text: &mut String, name: &str, [x, y]: [i64; 2]) {
    let _ = writeln!(
        text,
        "B 5 {} {} {} {} {{name={name} dir=inout}}",
        x - 2,
        y - 2,
        x + 2,
        y + 2
    );
}

fn caption(text: &mut String, words: &str, [x, y]: [i64; 2], is_flipped: bool) {
    let _ = writeln!(
        text,
        "T {{{words}}} {x} {y} 0 {} 0.2 0.2 {{}}",
        u8::from(is_flipped)
    );
}

fn label_symbol(kind: &str) -> String {
    let format = if kind == "label" { "alias" } else { kind };
    let mut text = start(&format!(
        "type={kind}\nformat=\"*.{format} @lab\"\ntemplate=\"name=l lab=net\""
    ));
    pin(&mut text, "p", [0, 0]);
    caption(&mut text, "@lab", [6, -6], false);
    text
}

/// The ports go down the left side, and then down the right.
fn box_pins(cell: &Subcircuit) -> Vec<(String, [i64; 2])> {
    let rows = cell.ports.len().div_ceil(2).max(1);
    let place = |index: usize| {
        [
            [-1, 1][index / rows] * (HALF_WIDTH + PITCH),
            (index % rows) as i64 * PITCH,
        ]
    };
    cell.ports()
        .enumerate()
        .map(|(index, port)| (port.to_string(), place(index)))
        .collect()
}

fn box_symbol(cell: &Subcircuit) -> String {
    let kind = if cell.is_external {
        "primitive"
    } else {
        "subcircuit"
    };
    let mut text = start(&format!(
        "type={kind}\nformat=\"@name @pinlist @symname\"\ntemplate=\"name=X1\""
    ));
    let pins = box_pins(cell);
    let (top, bottom) = (
        -PITCH,
        PITCH + pins.iter().map(|it| it.1[1]).max().unwrap_or(0),
    );
    let (left, right) = (-HALF_WIDTH, HALF_WIDTH);
    for [a, b, c, d] in [
        [left, top, right, top],
        [right, top, right, bottom],
        [left, bottom, right, bottom],
        [left, top, left, bottom],
    ] {
        let _ = writeln!(text, "L 4 {a} {b} {c} {d} {{}}");
    }
    for (name, [x, y]) in &pins {
        let edge = x.signum() * HALF_WIDTH;
        let _ = writeln!(text, "L 4 {} {y} {} {y} {{}}", edge.min(*x), edge.max(*x));
        pin(&mut text, name, [*x, *y]);
        caption(&mut text, name, [edge - 4 * x.signum(), y - 6], *x > 0);
    }
    caption(&mut text, "@name", [left, top - 28], false);
    caption(&mut text, "@symname", [left, top - 14], false);
    text
}

fn primitive_symbol(drawing: &Drawing) -> String {
    let mut text =
        start("type=primitive\nformat=\"@name @pinlist @value\"\ntemplate=\"name=X1 value=1\"");
    for [a, b, c, d] in drawing.strokes {
        let _ = writeln!(text, "L 4 {a} {b} {c} {d} {{}}");
    }
    drawing
        .pins
        .iter()
        .for_each(|(name, place)| pin(&mut text, name, *place));
    caption(&mut text, "@name", [-100, -58], false);
    caption(&mut text, "@caption", [-100, 44], false);
    text
}

/// An element's symbol, its pins' places and its attributes. The symbol joins `files`.
fn symbol_of(
    element: &Element,
    files: &mut BTreeMap<String, String>,
) -> Option<(String, Vec<[i64; 2]>, String)> {
    let (name, drawing) = match &element.device {
        Device::Instance(cell, _) => {
            files
                .entry(format!("{}.sym", cell.name))
                .or_insert_with(|| box_symbol(cell));
            let places = box_pins(cell).into_iter().map(|it| it.1);
            return Some((cell.name.clone(), places.collect(), String::new()));
        }
        Device::Mosfet(_) => ("transistor", &TRANSISTOR),
        Device::Passive(part) if part.is_diode => ("diode", &DIODE),
        Device::Passive(_) | Device::Capacitor(_) => ("capacitor", &CAPACITOR),
        _ => return None,
    };
    files
        .entry(format!("{name}.sym"))
        .or_insert_with(|| primitive_symbol(drawing));
    let mut value = String::new();
    write_values(&mut value, &element.device).ok()?;
    let brief: Vec<&str> = value.split_whitespace().take(3).collect();
    let attributes = format!(
        " value=\"{}\" caption=\"{}\"",
        value.trim(),
        brief.join(" ")
    );
    Some((
        name.into(),
        drawing.pins.iter().map(|it| it.1).collect(),
        attributes,
    ))
}

fn schematic(cell: &Subcircuit, files: &mut BTreeMap<String, String>) -> String {
    let (mut text, body): (_, &Block) = (start(""), &cell.body);
    for (index, port) in cell.ports().enumerate() {
        let _ = writeln!(
            text,
            "C {{iopin.sym}} {} {} 0 0 {{name=p{index} lab={port}}}",
            -COLUMN,
            index as i64 * PITCH
        );
    }
    let across = body.elements().count().isqrt().max(3);
    let (mut top, mut bottom, mut labels) = (0, 0, 0);
    for (index, element) in body.elements().enumerate() {
        let Some((symbol, pins, attributes)) = symbol_of(element, files) else {
            continue;
        };
        if index % across == 0 && index > 0 {
            top = bottom + 6 * PITCH;
        }
        let (left, name) = (
            (index % across) as i64 * COLUMN,
            format!("{}{}", element.device.letter(), element.name),
        );
        let _ = writeln!(
            text,
            "C {{{symbol}.sym}} {left} {top} 0 0 {{name={name}{attributes}}}"
        );
        for ([x, y], &net) in pins.into_iter().zip(&element.nets) {
            let (net, flip) = (body.net_name(net), u8::from(x < 0));
            let _ = writeln!(
                text,
                "C {{label.sym}} {} {} 0 {flip} {{name=l{labels} lab={net}}}",
                left + x,
                top + y
            );
            (bottom, labels) = (bottom.max(top + y), labels + 1);
        }
    }
    text
}
