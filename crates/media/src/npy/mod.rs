//! NumPy's `.npy`: maps, flow, frames and stacks of frames.

mod array;
mod frames;
mod stack;

pub use frames::ArrayFrames;

use std::io::{self, Write};
use std::path::Path;

use super::check_size;
use crate::{Error, Flow, Plane, Result};
use array::Array;
pub(super) use array::from_half;
pub(super) use stack::Stack;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// Writes a plane as a `.npy` of float32, rows x columns.
pub fn write_map(map: &Plane, to: &mut impl Write) -> io::Result<()> {
    write_header(&[map.height(), map.width()], to)?;
    let mut block = [[0; 4]; 4096];
    for values in map.values().chunks(block.len()) {
        for (bytes, value) in block.iter_mut().zip(values) {
            *bytes = value.to_le_bytes();
        }
        to.write_all(block[..values.len()].as_flattened())?;
    }
    Ok(())
}

/// Reads a `.npy` of rows x columns, such as a confidence map, with its values as they are.
pub fn read_map(path: impl AsRef<Path>) -> Result<Plane> {
    let read = || {
        let mut array = Array::open(path.as_ref())?;
        let &[rows, columns] = array.shape() else {
            return Err(array.wrong_shape("rows x columns"));
        };
        check_size(columns as u64, rows as u64)?;
        let mut values = Vec::new();
        array.read_whole(&mut values)?;
        Ok(Plane::from_values(columns, rows, values))
    };
    read().map_err(|error| error.in_file(&path))
}

/// Rows x columns x 2, or 2 x rows x columns as PyTorch has it; a batch of one is unwrapped.
pub(super) fn read_flow(path: &Path) -> Result<Flow> {
    let mut array = Array::open(path)?;
    let (rows, columns, pixel_step, component_step) = match *array.shape() {
        [rows, columns, 2] | [1, rows, columns, 2] => (rows, columns, 2, 1),
        [2, rows, columns] | [1, 2, rows, columns] => (rows, columns, 1, rows * columns),
        _ => return Err(array.wrong_shape("rows x columns x 2, or 2 x rows x columns")),
    };
    check_size(columns as u64, rows as u64)?;
    let mut values = Vec::new();
    array.read_whole(&mut values)?;
    let [vx, vy] = [0, component_step].map(|start| {
        Plane::from_fn(columns, rows, |x, y| {
            values[start + (y * columns + x) * pixel_step]
        })
    });
    Ok(Flow { vx, vy })
}

/// The header of a float32 array, padded to 128 bytes as NumPy does.
pub(super) fn write_header(shape: &[usize], to: &mut impl Write) -> io::Result<()> {
    let text = format!(
        "{{'descr': '<f4', 'fortran_order': False, 'shape': {}, }}",
        tuple(shape)
    );
    to.write_all(MAGIC)?;
    to.write_all(&[1, 0, 118, 0])?;
    writeln!(to, "{text:117}")
}

fn tuple(shape: &[usize]) -> String {
    let sides: Vec<String> = shape.iter().map(usize::to_string).collect();
    format!("({})", sides.join(", "))
}

fn malformed(cause: impl std::fmt::Display) -> Error {
    let cause = cause.to_string();
    let cause = cause.lines().next().unwrap_or_default();
    Error::input(format!("its .npy header cannot be read: {cause}"))
}
