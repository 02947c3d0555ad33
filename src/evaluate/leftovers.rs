//! The files in a folder of flow that the latest run into it did not write.
//!
//! They may be the user's, or wanted, so they are only named: in a warning, and for `score` in a
//! list beside them.

use std::collections::BTreeSet;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use kinetina_base::folder::{entries, name_of};
use kinetina_media::{is_flow_output, some_of};

use super::truth::Truths;
use crate::table::stage_json;
use crate::{Error, Output, Result, Warning};

const LIST: &str = "kinetina-leftovers.json";

/// Names the results in `folder` that are not among `written`, and stages their list. A `truth` is
/// no result, though it may look like one.
pub(super) fn note(
    folder: &Path,
    written: &BTreeSet<String>,
    truths: &Truths,
    output: &mut Output,
) -> Result<Option<Warning>> {
    let truths: BTreeSet<_> = truths.values().flat_map(fs::canonicalize).collect();
    let is_left = |file: &PathBuf| {
        let name = name_of(file);
        let is_array_or_png = name.ends_with(".npy") || name.ends_with(".png");
        (name.ends_with(".flo") || is_array_or_png && is_flow_output(&name))
            && !written.contains(&name)
            && !fs::canonicalize(file).is_ok_and(|real| truths.contains(&real))
    };
    let files = entries(&folder.join("."))?.into_iter().filter(is_left);
    let names: Vec<String> = files.map(|file| name_of(&file)).collect();
    let list = folder.join(LIST);
    if !names.is_empty() || list.exists() {
        stage_json(output, &list, &names)?;
    }
    Ok((!names.is_empty()).then(|| {
        let (folder, names) = (folder.display(), some_of(names.into_iter()));
        Warning::new(
            format!(
                "{folder} also holds results that are left over, and not from this run: {names}"
            ),
            format!("{LIST} there lists them; remove them, or give each run a folder of its own"),
        )
    }))
}

/// A warning if any of the `used` files of `folder` is on its list.
pub(super) fn among(folder: &Path, used: &[PathBuf]) -> Result<Option<Warning>> {
    let list = folder.join(LIST);
    let listed: BTreeSet<String> = match fs::read(&list) {
        Ok(text) => serde_json::from_slice(&text).map_err(|cause| {
            Error::io("read", &list, cause).with_help("delete it, or run `flow` again")
        })?,
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(None),
        Err(cause) => return Err(Error::io("read", &list, cause)),
    };
    let names = used.iter().map(|file| name_of(file));
    let names: Vec<String> = names.filter(|name| listed.contains(name)).collect();
    Ok((!names.is_empty()).then(|| {
        let names = some_of(names.into_iter());
        Warning::new(
            format!(
                "this score uses files that are left over from an earlier run of `flow`: {names}"
            ),
            format!(
                "if that run had another model or clip, remove the files that {} lists",
                list.display()
            ),
        )
    }))
}
