//! Edits a GDSII file's records, to plant faults in it.

use std::path::Path;

const STRUCTURE_NAME: u16 = 0x0606;
const BOUNDARY: u16 = 0x0800;
/// A rectangle's records: its start, layer, data type, corners and end.
const RECTANGLE: [u16; 5] = [BOUNDARY, 0x0D02, 0x0E02, 0x1003, 0x1100];

#[derive(Clone)]
pub struct Mask(Vec<(u16, Vec<u8>)>);

impl Mask {
    pub fn read(path: &Path) -> Self {
        let (bytes, mut records) = (std::fs::read(path).unwrap(), Vec::new());
        let mut rest = &bytes[..];
        while let [a, b, c, d, ..] = *rest {
            let record;
            (record, rest) = rest.split_at(u16::from_be_bytes([a, b]).into());
            records.push((u16::from_be_bytes([c, d]), record[4..].to_vec()));
        }
        Self(records)
    }

    pub fn bytes(&self) -> Vec<u8> {
        let record = |(kind, data): &(u16, Vec<u8>)| {
            [
                &(data.len() as u16 + 4).to_be_bytes()[..],
                &kind.to_be_bytes(),
                data,
            ]
            .concat()
        };
        self.0.iter().flat_map(record).collect()
    }

    fn cell(&self, name: &str) -> usize {
        let is_it = |(kind, data): &(u16, Vec<u8>)| {
            *kind == STRUCTURE_NAME && data.split(|&it| it == 0).next() == Some(name.as_bytes())
        };
        self.0.iter().position(is_it).unwrap()
    }

    pub fn rename(&mut self, cell: &str, name: &str) {
        let at = self.cell(cell);
        self.0[at].1 = name
            .bytes()
            .chain([0])
            .take(name.len().next_multiple_of(2))
            .collect();
    }

    /// The place and the corners of a cell's first rectangle on `layer` that is wanted.
    pub fn find(
        &self,
        cell: &str,
        layer: [i16; 2],
        is_wanted: impl Fn([i32; 4]) -> bool,
    ) -> (usize, [i32; 4]) {
        let is_on_layer = |&at: &usize| {
            self.0[at].0 == BOUNDARY
                && [1, 2]
                    .iter()
                    .zip(layer)
                    .all(|(next, it)| self.0[at + next].1 == it.to_be_bytes())
        };
        let corners = |at: usize| {
            (
                at,
                [0, 1, 4, 5].map(|it| i32::from_be_bytes(self.0[at + 3].1.as_chunks().0[it])),
            )
        };
        (self.cell(cell)..self.0.len())
            .filter(is_on_layer)
            .map(corners)
            .find(|it| is_wanted(it.1))
            .unwrap()
    }

    pub fn remove(&mut self, at: usize) {
        self.0.drain(at..at + RECTANGLE.len());
    }

    pub fn add(&mut self, cell: &str, layer: [i16; 2], [left, bottom, right, top]: [i32; 4]) {
        let corners = [
            left, bottom, right, bottom, right, top, left, top, left, bottom,
        ];
        let [layer, kind] = layer.map(|it| it.to_be_bytes().to_vec());
        let data = [
            vec![],
            layer,
            kind,
            corners.into_iter().flat_map(i32::to_be_bytes).collect(),
            vec![],
        ];
        let at = self.cell(cell) + 1;
        self.0.splice(at..at, RECTANGLE.into_iter().zip(data));
    }
}
