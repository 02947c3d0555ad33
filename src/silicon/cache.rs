//! Keeps what a simulator found, under a hash of everything that it depends on.
//!
//! The cache only saves time: an entry that is damaged, or that cannot be written, is made again.

use std::io::Read;
use std::path::Path;

use kinetina_base::cache;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::simulator;
use crate::Result;
use crate::circuit::transistor::Process;
use crate::engine::EngineKind;

const FORMAT: u32 = 1;
const MAX_BYTES: u64 = 1 << 20;

#[derive(Serialize, Deserialize)]
struct Entry {
    format: u32,
    /// Of the key and the value, so that a changed digit or a renamed file is noticed.
    checksum: String,
    value: Value,
}

/// The `kind` of result for this process and these `inputs`, from the cache or else from `compute`.
pub(super) fn remember<T: Serialize + DeserializeOwned>(
    kind: &str,
    (engine, process): (EngineKind, &Process),
    inputs: &str,
    compute: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let mut hash = Sha256::new();
    process.hash(&mut hash);
    for part in [
        env!("CARGO_PKG_VERSION"),
        &simulator::version(engine)?,
        inputs,
    ] {
        hash.update(part);
        hash.update([0]);
    }
    let key = hex(hash);
    let path = cache::folder().map(|folder| folder.join(kind).join(format!("{key}.json")));
    if let Some(value) = path.as_ref().and_then(|path| read(path, &key)) {
        return Ok(value);
    }
    let value = compute()?;
    path.and_then(|path| write(&path, &key, &value));
    Ok(value)
}

pub(crate) fn hex(hash: Sha256) -> String {
    cache::hex(&hash.finalize())
}

fn checksum(key: &str, value: &Value) -> String {
    hex(Sha256::new_with_prefix(format!("{key}{value}")))
}

fn read<T: DeserializeOwned>(path: &Path, key: &str) -> Option<T> {
    let mut text = String::new();
    let file = cache::open(path)?;
    file.take(MAX_BYTES).read_to_string(&mut text).ok()?;
    let entry: Entry = serde_json::from_str(&text).ok()?;
    let is_sound = entry.format == FORMAT && entry.checksum == checksum(key, &entry.value);
    serde_json::from_value(is_sound.then_some(entry.value)?).ok()
}

fn write(path: &Path, key: &str, value: &impl Serialize) -> Option<()> {
    let value = serde_json::to_value(value).ok()?;
    let entry = Entry {
        format: FORMAT,
        checksum: checksum(key, &value),
        value,
    };
    cache::write(path, &serde_json::to_vec_pretty(&entry).ok()?)
}
