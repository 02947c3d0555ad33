//! Results on disk, written as they come.
//!
//! ```text
//! study.json            {"format": 1}
//! cases/ID.json         a spec and a scene's label; ID is their digest
//! results/*.jsonl       {"case": ID, "seed": N, "errors": {"aae": ..., "epe": ...} or null}
//! scenes/, slurm/       what Slurm's tasks need
//! ```
//!
//! Each process appends to a file of its own, so nothing is locked, even on a network file system.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::case::{Case, CaseFile, Errors, Outcome};
use super::scene::{SceneLabel, TestScene};
use crate::table::stage_json;
use crate::{Error, Output, Result};

/// The version of the layout above.
const FORMAT: u64 = 1;
/// Far more than a result takes. A longer line is damage, and is passed over in pieces.
const MAX_LINE: u64 = 1024;

/// Each case's outcomes, by seed.
pub(super) type Results = HashMap<String, BTreeMap<u64, Outcome>>;

#[derive(Serialize, Deserialize)]
struct Header {
    format: u64,
}

#[derive(Serialize, Deserialize)]
struct Line {
    case: String,
    seed: u64,
    // Said outright, so that a missing key is an error and not an unstable chip.
    #[serde(deserialize_with = "Option::deserialize")]
    errors: Outcome,
}

#[derive(Debug)]
pub(super) struct Store {
    folder: PathBuf,
    log: Mutex<Option<File>>,
}

pub(super) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let file = File::open(path).map_err(|cause| Error::io("read", path, cause))?;
    serde_json::from_reader(BufReader::new(file)).map_err(|cause| Error::io("read", path, cause))
}

/// The entries of a folder that are not hidden, in order; none if there is no such folder.
pub(super) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    if !folder.exists() {
        return Ok(Vec::new());
    }
    kinetina_base::folder::entries(folder)
}

fn files(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let mut paths = entries(folder)?;
    paths.retain(|path| path.is_file() && path.extension().is_some_and(|it| it == extension));
    Ok(paths)
}

/// Whether `header` holds only the start of what we write, as after a crash or on a full disk.
fn is_cut_short(header: &Path) -> bool {
    let whole = format!(r#"{{"format":{FORMAT}}}"#);
    fs::read(header).is_ok_and(|mut text| {
        // After a crash, a file may have its length and not its contents.
        text.retain(|&byte| byte != 0 && !byte.is_ascii_whitespace());
        text.len() < whole.len() && whole.as_bytes().starts_with(&text)
    })
}

impl Store {
    /// Checks what is in `folder`. Nothing is made until there is something to keep.
    pub(super) fn open(folder: &Path) -> Result<Self> {
        let header = folder.join("study.json");
        Output::new().check(&header)?;
        if is_cut_short(&header) {
            // `add_case` writes it again. No result can be misread: each is keyed by its release.
        } else if header.exists() {
            let Header { format } = read_json(&header).map_err(|error| {
                error.with_help(format!(
                    r#"to resume a study here, restore it to {{"format": {FORMAT}}}; else choose another folder with -o"#
                ))
            })?;
            if format != FORMAT {
                let cause = format!("this release reads studies of format {FORMAT}, not {format}");
                let help = "use the release that wrote it, or choose another folder with -o";
                return Err(Error::input(cause).in_file(header).with_help(help));
            }
        } else if !entries(folder)?.is_empty() {
            let error = Error::input("this folder holds other files, and no study").in_file(folder);
            return Err(error.with_help("choose another folder with -o"));
        }
        Ok(Self {
            folder: folder.into(),
            log: Mutex::new(None),
        })
    }

    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }

    /// Every whole result. A line that a killed process left unfinished is passed over.
    pub(super) fn results(&self) -> Result<Results> {
        let mut results = Results::new();
        let mut text = Vec::new();
        for path in files(&self.folder.join("results"), "jsonl")? {
            let unreadable = |cause| Error::io("read", &path, cause);
            let mut file = BufReader::new(File::open(&path).map_err(unreadable)?);
            while (&mut file)
                .take(MAX_LINE)
                .read_until(b'\n', &mut text)
                .map_err(unreadable)?
                > 0
            {
                if let Ok(Line { case, seed, errors }) = serde_json::from_slice(&text) {
                    results.entry(case).or_default().insert(seed, errors);
                }
                text.clear();
            }
        }
        Ok(results)
    }

    fn case_path(&self, id: &str) -> PathBuf {
        self.folder.join("cases").join(format!("{id}.json"))
    }

    fn scene_path(&self, label: &SceneLabel) -> PathBuf {
        self.folder.join("scenes").join(format!("{}.f32", label.id))
    }

    /// Keeps what a case is, and with `for_workers` its scene's pixels too.
    pub(super) fn add_case(&self, case: &Case, for_workers: bool) -> Result<()> {
        let header = self.folder.join("study.json");
        if !header.exists() || is_cut_short(&header) {
            // Alone and first: a folder with anything else in it and no header is refused.
            let mut output = Output::new();
            stage_json(&mut output, &header, &Header { format: FORMAT })?;
            output.commit()?;
        }
        let mut output = Output::new();
        let pixels = self.scene_path(&case.file.scene);
        if for_workers && !pixels.exists() {
            output.write_with(pixels, |file| case.scene.write_pixels(file))?;
        }
        stage_json(&mut output, &self.case_path(&case.id), &case.file)?;
        output.commit().map(drop)
    }

    /// A case that was added for workers. `scenes` holds those already read, to share them.
    pub(super) fn case(&self, id: &str, scenes: &mut HashMap<String, TestScene>) -> Result<Case> {
        let path = self.case_path(id);
        let file: CaseFile = read_json(&path)?;
        if !scenes.contains_key(&file.scene.id) {
            let path = self.scene_path(&file.scene);
            let pixels = File::open(&path).map_err(|cause| Error::io("read", &path, cause))?;
            let scene = TestScene::from_pixels(&file.scene, pixels);
            scenes.insert(file.scene.id.clone(), scene.map_err(|it| it.in_file(path))?);
        }
        let case = Case::of_text(file.spec, &scenes[&file.scene.id])?;
        if case.id != id {
            let cause = "this case was edited, or written by another release of kinetina";
            return Err(Error::input(cause).in_file(path));
        }
        Ok(case)
    }

    /// Appends one result, at once and in one write.
    pub(super) fn record(&self, case: &Case, seed: u64, errors: Outcome) -> Result<()> {
        let folder = self.folder.join("results");
        let append = || {
            let case = case.id.clone();
            let mut text = serde_json::to_vec(&Line { case, seed, errors })?;
            text.push(b'\n');
            let mut log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
            let file = match &mut *log {
                Some(file) => file,
                empty => empty.insert(new_log(&folder)?),
            };
            file.write_all(&text)
        };
        append().map_err(|cause| Error::io("write", &folder, cause))
    }
}

fn new_log(folder: &Path) -> std::io::Result<File> {
    fs::create_dir_all(folder)?;
    let mut names = tempfile::Builder::new();
    names.prefix("run-").suffix(".jsonl").rand_bytes(10);
    let log = names.make_in(folder, |name| File::create_new(name))?;
    Ok(log.keep()?.0)
}

/// One design on one scene, with the chips that a study has stored for it.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct StoredCase {
    /// The release of kinetina that ran it.
    pub release: String,
    /// The keys of its spec that the sensor reads, as TOML.
    pub spec: String,
    /// What its chips saw.
    pub scene: String,
    /// Each chip's errors by its `mismatch.seed`; none for an unstable one.
    pub chips: BTreeMap<u64, Option<Errors>>,
}

/// Everything in the study at `folder`, whichever release wrote it.
pub fn stored_cases(folder: impl AsRef<Path>) -> Result<Vec<StoredCase>> {
    let folder = folder.as_ref();
    if !folder.join("study.json").exists() {
        return Err(Error::input("there is no study here: it has no study.json").in_file(folder));
    }
    let mut results = Store::open(folder)?.results()?;
    let stored = |path: PathBuf| {
        let file: CaseFile = read_json(&path)?;
        let id = path.file_stem().unwrap_or_default().to_string_lossy();
        Ok(StoredCase {
            release: file.release,
            spec: file.spec,
            scene: file.scene.description,
            chips: results.remove(&*id).unwrap_or_default(),
        })
    };
    files(&folder.join("cases"), "json")?
        .into_iter()
        .map(stored)
        .collect()
}
