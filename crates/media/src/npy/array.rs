//! The header and the numbers of a `.npy` file, in either byte order and either axis order.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use serde::Deserialize;

use super::{MAGIC, malformed, tuple};
use crate::levels::Coding;
use crate::{Error, Result, bail};

/// A plain array's header is 118 bytes; NumPy itself refuses more than 10 000.
const LONGEST_HEADER: usize = 10_000;
/// An array in Fortran's order cannot be streamed, and is held as f32: 800 MB at most.
const MOST_HELD: usize = 200_000_000;
const BLOCK_BYTES: usize = 1 << 16;
const CODES: [&str; 12] = [
    "b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8",
];
const PYTHON_TO_JSON: [(&str, &str); 7] = [
    ("'", "\""),
    ("(", "["),
    (")", "]"),
    (",]", "]"),
    (",}", "}"),
    ("True", "true"),
    ("False", "false"),
];

pub(super) struct Array {
    file: File,
    data_start: u64,
    shape: Vec<usize>,
    number: Number,
    is_fortran: bool,
    /// All of an array in Fortran's order, once any of it has been asked for.
    held: Vec<f32>,
    block: Vec<u8>,
}

#[derive(Deserialize)]
struct Header {
    descr: String,
    fortran_order: bool,
    shape: Vec<usize>,
}

#[derive(Debug, Clone, Copy)]
struct Number {
    /// NumPy's letter: `b` for Booleans, `i`, `u` or `f`.
    kind: char,
    bytes: usize,
    is_big_endian: bool,
}

impl Array {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let unreadable = |cause| Error::io("read", path, cause);
        let mut file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len();
        let mut start = Vec::new();
        let read = (&mut file)
            .take(LONGEST_HEADER as u64)
            .read_to_end(&mut start);
        read.map_err(unreadable)?;
        let (header, data_start) = parse_header(&start)?;
        let number = Number::of(&header.descr)?;
        let shape = header.shape;
        let expected = (shape.iter().product::<usize>() * number.bytes) as u64;
        let found = length.saturating_sub(data_start);
        if found < expected {
            bail!(
                "it is cut short: an array of {} takes {expected} bytes, and it has {found}",
                tuple(&shape)
            );
        }
        if found > expected {
            let cause =
                "more follows its first array, as when numpy.save is called twice on a file";
            return Err(Error::input(cause).with_help("save one array: numpy.stack(frames)"));
        }
        Ok(Self {
            is_fortran: header.fortran_order,
            held: Vec::new(),
            block: Vec::new(),
            file,
            data_start,
            shape,
            number,
        })
    }

    pub(super) fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(super) fn wrong_shape(&self, expected: &str) -> Error {
        let shape = tuple(&self.shape);
        Error::input(format!("its shape is {shape}; expected {expected}"))
    }

    /// What its numbers mean as light, and the number that they are to be divided by.
    pub(super) fn coding(&self) -> (Coding, f32) {
        coding_of((self.number.kind, self.number.bytes))
    }

    pub(super) fn read_whole(&mut self, values: &mut Vec<f32>) -> Result<()> {
        self.read(0, self.shape.iter().product(), values)
    }

    /// Replaces `values` by `count` numbers from the `first`, counted with the last axis fastest.
    pub(super) fn read(&mut self, first: usize, count: usize, values: &mut Vec<f32>) -> Result<()> {
        if !self.is_fortran {
            return self.read_stored(first, count, values);
        }
        let total = self.shape.iter().product();
        if total > MOST_HELD {
            let cause =
                format!("an array in Fortran's order may have {MOST_HELD} numbers, not {total}");
            return Err(Error::input(cause).with_help("save numpy.ascontiguousarray(frames)"));
        }
        if self.held.is_empty() {
            let mut held = Vec::new();
            self.read_stored(0, total, &mut held)?;
            self.held = held;
        }
        let stored_at = |index: usize| {
            let axes = self.shape.iter().rev();
            axes.fold((0, index), |(at, rest), side| {
                (at * side + rest % side, rest / side)
            })
            .0
        };
        values.clear();
        values.extend((first..first + count).map(|index| self.held[stored_at(index)]));
        Ok(())
    }

    fn read_stored(&mut self, first: usize, count: usize, values: &mut Vec<f32>) -> Result<()> {
        let unreadable = |cause| Error::input(format!("cannot read it: {cause}"));
        let width = self.number.bytes;
        let start = SeekFrom::Start(self.data_start + (first * width) as u64);
        self.file.seek(start).map_err(unreadable)?;
        values.clear();
        values.reserve(count);
        while values.len() < count {
            self.block
                .resize(((count - values.len()) * width).min(BLOCK_BYTES), 0);
            self.file.read_exact(&mut self.block).map_err(unreadable)?;
            self.number.convert(&mut self.block, values);
        }
        Ok(())
    }
}

/// The header, and where the numbers start.
fn parse_header(start: &[u8]) -> Result<(Header, u64)> {
    let (text_start, length) = match start.strip_prefix(MAGIC) {
        Some(&[1, _, a, b, ..]) => (10, usize::from(u16::from_le_bytes([a, b]))),
        Some(&[2 | 3, _, a, b, c, d, ..]) => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => bail!("this is not a .npy file of a known version"),
    };
    let end = text_start + length;
    let text = start
        .get(text_start..end)
        .ok_or_else(|| malformed("it is cut short or too long"))?;
    if text.iter().filter(|byte| b"{[(".contains(byte)).count() > 2 {
        return Err(not_numbers("records"));
    }
    // A plain array's header is a Python dictionary, which is JSON but for its punctuation.
    let mut json: String = String::from_utf8_lossy(text).split_whitespace().collect();
    for (python, same) in PYTHON_TO_JSON {
        json = json.replace(python, same);
    }
    let header: Header = serde_json::from_str(&json).map_err(malformed)?;
    let product = |product: usize, &side: &usize| product.checked_mul(side.max(1));
    if header.shape.iter().try_fold(16, product).is_none() {
        return Err(malformed("its shape is no list of possible sizes"));
    }
    Ok((header, end as u64))
}

fn not_numbers(what: &str) -> Error {
    Error::input(format!("it holds {what}, not plain real numbers")).with_help(
        "save an array of integers or floats, such as numpy.stack(frames).astype('float32')",
    )
}

impl Number {
    /// Reads a type such as `<f4`: a byte order, a kind and a size.
    fn of(descr: &str) -> Result<Self> {
        match descr.split_at_checked(1) {
            Some((order @ ("<" | ">" | "|"), code)) if CODES.contains(&code) => Ok(Self {
                kind: code.as_bytes()[0].into(),
                bytes: (code.as_bytes()[1] - b'0').into(),
                is_big_endian: order == ">",
            }),
            Some((_, "O" | "O4" | "O8")) => Err(not_numbers("pickled Python objects")),
            _ => Err(not_numbers(&format!("values of type {descr:.20}"))),
        }
    }

    /// Appends the numbers in `bytes` to `values`.
    fn convert(self, bytes: &mut [u8], values: &mut Vec<f32>) {
        fn append<const N: usize>(bytes: &[u8], to: &mut Vec<f32>, value: impl Fn([u8; N]) -> f32) {
            to.extend(bytes.as_chunks().0.iter().map(|&number| value(number)));
        }
        if self.is_big_endian {
            bytes.chunks_exact_mut(self.bytes).for_each(<[u8]>::reverse);
        }
        match (self.kind, self.bytes) {
            ('f', 2) => append(bytes, values, |b| from_half(u16::from_le_bytes(b))),
            ('f', 4) => append(bytes, values, f32::from_le_bytes),
            ('f', _) => append(bytes, values, |b| f64::from_le_bytes(b) as f32),
            ('i', 1) => append(bytes, values, |b| i8::from_le_bytes(b).into()),
            ('i', 2) => append(bytes, values, |b| i16::from_le_bytes(b).into()),
            ('i', 4) => append(bytes, values, |b| i32::from_le_bytes(b) as f32),
            ('i', _) => append(bytes, values, |b| i64::from_le_bytes(b) as f32),
            (_, 1) => append(bytes, values, |[byte]| byte.into()),
            (_, 2) => append(bytes, values, |b| u16::from_le_bytes(b).into()),
            (_, 4) => append(bytes, values, |b| u32::from_le_bytes(b) as f32),
            _ => append(bytes, values, |b| u64::from_le_bytes(b) as f32),
        }
    }
}

/// An IEEE half: moved into a single's fields, it is too small by 2^(127 − 15).
pub(crate) fn from_half(bits: u16) -> f32 {
    let size = match bits & 0x7fff {
        0x7c00 => f32::INFINITY,
        0x7c01.. => f32::NAN,
        size => f32::from_bits(u32::from(size) << 13) * 2f32.powi(112),
    };
    if bits & 0x8000 == 0 { size } else { -size }
}

/// What the values of a kind and size mean, and the value of white.
pub(super) fn coding_of(dtype: (char, usize)) -> (Coding, f32) {
    match dtype {
        ('b', _) => (Coding::Full, 1.0),
        ('u', 1) => (Coding::Full, 255.0),
        ('u', 2) => (Coding::Words, 65535.0),
        _ => (Coding::Free, 1.0),
    }
}
