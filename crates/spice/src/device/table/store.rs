//! Makes each table once, and keeps it under a hash of all that it depends on.
//!
//! The hash leaves out ngspice's version, so that a kept table needs no ngspice. An entry that is
//! damaged, or that cannot be written, is made again.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use kinetina_base::cache;
use sha2::{Digest, Sha256};

use super::bench::Subject;
use super::bsim3::Bsim3;
use super::characterise::characterise;
use super::ngspice::Ngspice;
use super::vectors::{LANES, Lanes};
use super::{Coefficients, Table};
use crate::{Error, ErrorKind, Result};

/// To be raised with any change to the grid, the lanes, the measurements or the file.
const FORMAT: u32 = 1;
const MAX_BYTES: u64 = 64 << 20;
const WORD: usize = size_of::<u64>();
/// Coefficients are read in pieces that stay in the processor's cache.
const PIECE_BYTES: usize = 64 << 10;

type Key = [u8; 32];
type Slot = Arc<Mutex<Weak<Table>>>;

/// The tables that this process is using or making. A slot is locked while its table is made.
static IN_USE: Mutex<BTreeMap<Key, Slot>> = Mutex::new(BTreeMap::new());

pub(in crate::device) struct Store {
    pub folder: Option<PathBuf>,
    /// For each run of ngspice.
    pub time_limit: Option<Duration>,
}

impl Store {
    pub fn in_cache(time_limit: Option<Duration>) -> Self {
        let folder = cache::folder().map(|folder| folder.join("transistors"));
        Self { folder, time_limit }
    }

    pub fn table(&self, subject: &Subject<'_>) -> Result<Arc<Table>> {
        let key = key(subject);
        let slot = {
            let mut slots = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
            Arc::clone(slots.entry(key).or_default())
        };
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = slot.upgrade() {
            return Ok(table);
        }
        let table = Arc::new(self.read_or_make(subject, &key)?);
        *slot = Arc::downgrade(&table);
        Ok(table)
    }

    fn read_or_make(&self, subject: &Subject<'_>, key: &Key) -> Result<Table> {
        let path = self
            .folder
            .as_ref()
            .map(|folder| folder.join(cache::hex(key)));
        let kept = path.as_ref().and_then(|path| read(path, key));
        if let Some(table) = kept.and_then(|kept| Table::new(subject, kept)) {
            return Ok(table);
        }
        crate::progress::check_interrupt()?;
        let coefficients = match Bsim3::of(subject) {
            Some(model) => characterise(subject, &model)?,
            None => characterise(subject, &Ngspice::open(*subject, self.time_limit)?)?,
        };
        path.and_then(|path| cache::write(&path, &encoded(&coefficients, key)));
        Table::new(subject, coefficients)
            .ok_or_else(|| Error::new(ErrorKind::Simulation, "its measurements are incomplete"))
    }
}

fn key(subject: &Subject<'_>) -> Key {
    let Subject {
        kind,
        temperature,
        nominal,
        scale,
        range,
        threshold_shift,
        mobility_shift,
    } = *subject;
    let mut hash = Sha256::new_with_prefix(format!(
        "{} {FORMAT} {}",
        env!("CARGO_PKG_VERSION"),
        kind.is_p_channel
    ));
    for number in [
        temperature.0,
        nominal.0,
        scale,
        range,
        threshold_shift,
        mobility_shift,
    ] {
        hash.update(number.to_le_bytes());
    }
    for settings in kind
        .bins
        .iter()
        .map(|bin| &bin.settings)
        .chain([&kind.instance])
    {
        hash.update(settings.len().to_le_bytes());
        for (name, value) in settings {
            hash.update(name);
            hash.update([0]);
            hash.update(value.to_le_bytes());
        }
    }
    hash.finalize().into()
}

/// Notices damage, and a renamed file. It is many times as fast as a cryptographic hash.
struct Checksum([u64; 4]);

impl Checksum {
    fn new(key: &Key) -> Self {
        let mut checksum = Self([0; 4]);
        checksum.add(key);
        checksum
    }

    fn add(&mut self, bytes: &[u8]) {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        for words in bytes.as_chunks::<WORD>().0.chunks(self.0.len()) {
            for (sum, word) in self.0.iter_mut().zip(words) {
                *sum = (*sum ^ u64::from_le_bytes(*word))
                    .wrapping_mul(ODD)
                    .rotate_left(29);
            }
        }
    }

    fn bytes(&self) -> Vec<u8> {
        self.0.iter().flat_map(|sum| sum.to_le_bytes()).collect()
    }
}

/// Four lengths, the three curves, the blocks and the checksum, all little-endian.
fn encoded(coefficients: &Coefficients, key: &Key) -> Vec<u8> {
    let Coefficients {
        threshold,
        junctions: [drain, source],
        blocks,
    } = coefficients;
    let lengths = [threshold.len(), drain.len(), source.len(), blocks.len()];
    let mut parts = vec![
        lengths
            .iter()
            .flat_map(|&it| (it as u64).to_le_bytes())
            .collect::<Vec<u8>>(),
    ];
    parts.extend(
        [threshold, drain, source]
            .map(|curve| curve.iter().flat_map(|it| it.to_le_bytes()).collect()),
    );
    parts.push(
        blocks
            .iter()
            .flat_map(|it| it.0)
            .flat_map(f32::to_le_bytes)
            .collect(),
    );
    let mut checksum = Checksum::new(key);
    parts.iter().for_each(|part| checksum.add(part));
    parts.push(checksum.bytes());
    parts.concat()
}

fn read(path: &Path, key: &Key) -> Option<Coefficients> {
    let mut entry = Entry {
        file: cache::open(path)?,
        checksum: Checksum::new(key),
    };
    let lengths = entry.items(4, |bytes| u64::from_le_bytes(*bytes))?;
    let mut curve = |length| entry.items(length, |bytes| f64::from_le_bytes(*bytes));
    let (threshold, junctions) = (curve(lengths[0])?, [curve(lengths[1])?, curve(lengths[2])?]);
    let blocks = entry.items(lengths[3], |bytes: &[u8; size_of::<Lanes>()]| {
        let lanes = bytes.as_chunks().0;
        Lanes(std::array::from_fn::<_, LANES, _>(|lane| {
            f32::from_le_bytes(lanes[lane])
        }))
    })?;
    let expected = entry.checksum.bytes();
    let is_sound = entry.items(expected.len() as u64, |&[byte]| byte)? == expected;
    is_sound.then_some(Coefficients {
        threshold,
        junctions,
        blocks,
    })
}

struct Entry {
    file: std::fs::File,
    checksum: Checksum,
}

impl Entry {
    fn items<T, const SIZE: usize>(
        &mut self,
        count: u64,
        decode: impl Fn(&[u8; SIZE]) -> T,
    ) -> Option<Vec<T>> {
        let count = (count <= MAX_BYTES / SIZE as u64).then_some(count as usize)?;
        let mut items = Vec::with_capacity(count);
        let mut piece = vec![0; PIECE_BYTES.min(count * SIZE)];
        while items.len() < count {
            piece.truncate((count - items.len()) * SIZE);
            self.file.read_exact(&mut piece).ok()?;
            self.checksum.add(&piece);
            items.extend(piece.as_chunks().0.iter().map(&decode));
        }
        Some(items)
    }
}
