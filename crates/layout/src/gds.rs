//! The few records of a GDSII stream that rectangles, labels and references need.

use crate::{Cell, Layer, Nm};

const HEADER: u16 = 0x0002;
const BEGIN_LIBRARY: u16 = 0x0102;
const LIBRARY_NAME: u16 = 0x0206;
const UNITS: u16 = 0x0305;
const END_LIBRARY: u16 = 0x0400;
const BEGIN_STRUCTURE: u16 = 0x0502;
const STRUCTURE_NAME: u16 = 0x0606;
const END_STRUCTURE: u16 = 0x0700;
const BOUNDARY: u16 = 0x0800;
const REFERENCE: u16 = 0x0A00;
const TEXT: u16 = 0x0C00;
const LAYER: u16 = 0x0D02;
const DATA_TYPE: u16 = 0x0E02;
const XY: u16 = 0x1003;
const END_ELEMENT: u16 = 0x1100;
const REFERENCE_NAME: u16 = 0x1206;
const TEXT_TYPE: u16 = 0x1602;
const STRING: u16 = 0x1906;

/// 0.001 and 1e-9 in the format's base-16 floating point: a unit is a nanometre.
const NANOMETRE: [u64; 2] = [0x3E41_8937_4BC6_A7F0, 0x3944_B82F_A09B_5A54];
/// Fixed, so that the same design gives the same bytes.
const DATES: [i16; 12] = [2000, 1, 1, 0, 0, 0, 2000, 1, 1, 0, 0, 0];

struct Stream(Vec<u8>);

impl Stream {
    fn record(&mut self, kind: u16, data: impl IntoIterator<Item = u8>) {
        let start = self.0.len();
        self.0.extend(
            [[0; 2], kind.to_be_bytes()]
                .into_iter()
                .flatten()
                .chain(data),
        );
        self.0.resize(self.0.len().next_multiple_of(2), 0);
        let length = (self.0.len() - start) as u16;
        self.0[start..start + 2].copy_from_slice(&length.to_be_bytes());
    }

    fn numbers(&mut self, kind: u16, numbers: &[i16]) {
        self.record(kind, numbers.iter().flat_map(|it| it.to_be_bytes()));
    }

    fn layer(&mut self, [layer, number]: Layer, kind: u16) {
        self.numbers(LAYER, &[layer.into()]);
        self.numbers(kind, &[number.into()]);
    }

    fn points(&mut self, points: &[[Nm; 2]]) {
        self.record(XY, points.iter().flatten().flat_map(|it| it.to_be_bytes()));
    }

    /// After its children, each of which is written once.
    fn cell<'a>(&mut self, cell: &'a Cell, written: &mut Vec<&'a str>) {
        if written.contains(&cell.name.as_str()) {
            return;
        }
        written.push(&cell.name);
        cell.children
            .iter()
            .for_each(|(child, _)| self.cell(child, written));
        self.numbers(BEGIN_STRUCTURE, &DATES);
        self.record(STRUCTURE_NAME, cell.name.bytes());
        for &(layer, crate::Rect(low, high)) in &cell.shapes {
            self.record(BOUNDARY, []);
            self.layer(layer, DATA_TYPE);
            self.points(&[low, [high[0], low[1]], high, [low[0], high[1]], low]);
            self.record(END_ELEMENT, []);
        }
        for (child, at) in &cell.children {
            self.record(REFERENCE, []);
            self.record(REFERENCE_NAME, child.name.bytes());
            self.points(&[*at]);
            self.record(END_ELEMENT, []);
        }
        for label in &cell.labels {
            self.record(TEXT, []);
            self.layer(label.layer, TEXT_TYPE);
            self.points(&[label.at]);
            self.record(STRING, label.text.bytes());
            self.record(END_ELEMENT, []);
        }
        self.record(END_STRUCTURE, []);
    }
}

/// A library of `top` and all the cells under it.
pub fn write(top: &Cell) -> Vec<u8> {
    let mut stream = Stream(Vec::new());
    stream.numbers(HEADER, &[600]);
    stream.numbers(BEGIN_LIBRARY, &DATES);
    stream.record(LIBRARY_NAME, top.name.bytes());
    stream.record(UNITS, NANOMETRE.into_iter().flat_map(u64::to_be_bytes));
    stream.cell(top, &mut Vec::new());
    stream.record(END_LIBRARY, []);
    stream.0
}

/// Each point of a stream that is off a grid, with the name of its cell; or why the stream cannot
/// be read.
pub fn off_grid(mut bytes: &[u8], grid: Nm) -> Result<Vec<(String, [Nm; 2])>, String> {
    let (mut cell, mut found, total) = (String::new(), Vec::new(), bytes.len());
    loop {
        let broken = || {
            format!(
                "it is not a whole GDSII stream: see byte {}",
                total - bytes.len()
            )
        };
        let &[a, b, c, d] = bytes.first_chunk().ok_or_else(broken)?;
        let length = usize::from(u16::from_be_bytes([a, b]));
        let data = bytes.get(4..length).ok_or_else(broken)?;
        match u16::from_be_bytes([c, d]) {
            END_LIBRARY => return Ok(found),
            // Writers differ in the last digits.
            UNITS if data.get(8..14) != Some(&NANOMETRE[1].to_be_bytes()[..6]) => {
                return Err("its database unit is not 1 nm".into());
            }
            STRUCTURE_NAME => cell = String::from_utf8_lossy(data).trim_end_matches('\0').into(),
            XY => {
                let points = data
                    .as_chunks::<4>()
                    .0
                    .as_chunks::<2>()
                    .0
                    .iter()
                    .map(|it| it.map(Nm::from_be_bytes));
                found.extend(
                    points
                        .filter(|it| it.iter().any(|at| at % grid != 0))
                        .map(|it| (cell.clone(), it)),
                );
            }
            _ => {}
        }
        bytes = &bytes[length..];
    }
}
