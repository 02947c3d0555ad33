//! The task file: what the sensor must see, what it may cost, and which keys are free.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::{Table, Value};

use super::variable::{Variable, variables};
use crate::design::mismatch::scramble;
use crate::sensor::imperfect::check_size;
use crate::spec::document::{Document, suggestion};
use crate::spec::units::{Fraction, Speed};
use crate::stimulus::{Kind, Stimulus};
use crate::study::chip_yield::{MAX_SCENES, require_sensor};
use crate::study::{MAX_CHIPS, TestScene};
use crate::{Chip, Error, Result, Spec};

/// The task's own keys. Every other one is laid over the spec that it starts from.
const OWN_KEYS: [&str; 6] = ["format", "start", "yield", "scenes", "search", "vary"];
/// The most kinds times speeds.
/// The most designs in a search.
const MAX_DESIGNS: usize = 10_000;

#[derive(Debug, Deserialize)]
#[serde(default)]
struct TaskFile {
    start: PathBuf,
    #[serde(rename = "yield")]
    share: Fraction,
    scenes: ScenesSection,
    search: SearchSection,
    vary: Option<Table>,
}

#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ScenesSection {
    kinds: Vec<String>,
    speeds: Vec<Speed>,
    frames: usize,
    contrast: Fraction,
    noise: Fraction,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct SearchSection {
    pub designs: usize,
    pub chips: usize,
    pub check_chips: usize,
    pub seed: u64,
}

impl Default for TaskFile {
    fn default() -> Self {
        Self {
            start: "chip".into(),
            share: Fraction(0.9),
            scenes: ScenesSection::default(),
            search: SearchSection::default(),
            vary: None,
        }
    }
}

impl Default for ScenesSection {
    fn default() -> Self {
        Self {
            kinds: vec!["texture".into()],
            speeds: vec![Speed::PixelsPerFrame(1.0)],
            frames: 6,
            contrast: Fraction(0.8),
            noise: Fraction(0.0),
        }
    }
}

impl Default for SearchSection {
    fn default() -> Self {
        Self {
            designs: 160,
            chips: 4,
            check_chips: 100,
            seed: 1,
        }
    }
}

/// The search and the final check share no scene and no chip.
#[derive(Debug, Clone, Copy)]
pub(super) enum Stage {
    Search,
    Check,
}

/// What [`optimize`](super::optimize) is asked for.
#[derive(Debug)]
pub struct Task {
    /// The spec that the search starts from, with the task's sections laid over it.
    pub(super) start: Chip,
    pub(super) share: f64,
    pub(super) search: SearchSection,
    pub(super) variables: Vec<Variable>,
    scenes: ScenesSection,
    /// Each scene's kind, its name, and its speed in pixels a frame.
    motions: Vec<(Kind, String, f64)>,
    files: Vec<PathBuf>,
}

/// Each value of a table that is not itself a table, with its dotted key.
pub(super) fn leaves(table: &Table) -> Vec<(String, &Value)> {
    let under = |(name, value): (&String, _)| match Value::as_table(value) {
        Some(inner) => {
            let longer = |(key, value)| (format!("{name}.{key}"), value);
            leaves(inner).into_iter().map(longer).collect()
        }
        None => vec![(name.clone(), value)],
    };
    table.iter().flat_map(under).collect()
}

/// An error about one of `settings`, moved to the line of the task where `prefix` and its key are.
pub(super) fn restated(error: Error, settings: &[String], task: &Document, prefix: &str) -> Error {
    let text = error.to_string();
    let help = text.rsplit_once("\n  help: ").map(|(_, help)| help);
    let moved = settings.iter().find_map(|setting| {
        let rest = error
            .message()
            .strip_prefix(&format!("--set {setting}: "))?;
        let named = rest
            .strip_prefix('`')
            .and_then(|rest| rest.split_once("`: "));
        let (key, cause) = named.unwrap_or((setting.split_once('=')?.0, rest));
        let moved = task.error_at(&format!("{prefix}{key}"), cause);
        Some(help.into_iter().fold(moved, Error::with_help))
    });
    moved.unwrap_or(error)
}

impl Task {
    /// Reads a task file, with each `KEY=VALUE` of `settings` applied to it.
    pub fn load(path: impl AsRef<Path>, settings: &[String]) -> Result<Self> {
        let path = path.as_ref();
        let mut document = Document::read(path)?;
        for setting in settings {
            document.set(setting)?;
        }
        let file: TaskFile = document.deserialize()?;
        file.check(&document)?;
        let beside = path.with_file_name(&file.start);
        let start = match (beside.is_file(), file.start.is_file()) {
            (false, true) => Err(Error::input("it must be named from the task's folder")),
            (is_file, _) => Spec::load(if is_file { &beside } else { &file.start }),
        };
        let start = start.map_err(|error| match error.line() {
            Some(_) => error,
            None => document.error_at("start", error.message()),
        })?;
        let files = [Some(path), start.path()]
            .into_iter()
            .flatten()
            .map(Into::into)
            .collect();
        let start = overlaid(start, &document)?;
        require_sensor(&start)?;
        check_size(&start)?;
        Ok(Self {
            variables: variables(file.vary.as_ref(), &start, &document)?,
            motions: file.scenes.motions(&start, &document)?,
            share: file.share.0,
            search: file.search,
            scenes: file.scenes,
            start,
            files,
        })
    }

    /// The files that it was read from.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    pub(super) fn seed(&self, stage: Stage) -> u64 {
        scramble(self.search.seed, stage as u64)
    }

    /// Each kind at each speed, in directions and with textures of this stage's own.
    pub(super) fn scenes(&self, stage: Stage) -> Result<Vec<TestScene>> {
        let section = &self.scenes;
        let stimulus = |kind| {
            Stimulus::new(kind)
                .contrast(section.contrast.0)
                .noise(section.noise.0)
        };
        let motions = self
            .motions
            .iter()
            .map(|(kind, name, speed)| (stimulus(*kind), &**name, *speed));
        let draws = (self.seed(stage), stage as usize % 2 == 1);
        TestScene::spread(&self.start, motions.collect(), section.frames, draws)
    }
}

fn overlaid(start: Spec, task: &Document) -> Result<Chip> {
    let mut sections = task.table().clone();
    sections.retain(|key, _| !OWN_KEYS.contains(&key));
    let known: Vec<&str> = OWN_KEYS.into_iter().chain(["limits", "mismatch"]).collect();
    let settings = leaves(&sections).into_iter();
    let settings: Vec<String> = settings
        .map(|(key, value)| format!("{key}={value}"))
        .collect();
    let spec = settings
        .iter()
        .try_fold(start, |spec, setting| spec.with(setting));
    spec.and_then(|spec| Chip::design(&spec)).map_err(|error| {
        let error = restated(error, &settings, task, "");
        // The spec's reader knows nothing of the task's own keys, one of which may have been meant.
        let is_unknown =
            |key: &&String| error.message().ends_with(&format!("`{key}`: unknown key"));
        let meant = sections
            .keys()
            .find(is_unknown)
            .map(|key| suggestion(key, &known));
        let meant = meant.filter(|help| help.starts_with("did you mean"));
        meant.into_iter().fold(error, Error::with_help)
    })
}

impl TaskFile {
    fn check(&self, task: &Document) -> Result<()> {
        task.check_format(1)?;
        if task.table().keys().all(|key| key == "format") {
            let error = Error::input("this task is empty").in_file(task.origin());
            return Err(
                error.with_help("state its limits; `kinetina optimize --help` has an example")
            );
        }
        let (scenes, search) = (&self.scenes, &self.search);
        let scene_count = scenes.kinds.len().max(1) * scenes.speeds.len().max(1);
        let most_chips = MAX_CHIPS / scene_count.min(MAX_SCENES);
        task.within("scenes.frames", scenes.frames, 2..=1000, "")?;
        task.within("search.designs", search.designs, 8..=MAX_DESIGNS, "")?;
        let most_each = most_chips / search.designs;
        task.within("search.chips", search.chips, 1..=most_each, "")?;
        task.within("search.check_chips", search.check_chips, 1..=most_chips, "")?;
        let hint = "(a fraction, such as 0.9 or \"90%\")";
        task.within("yield", self.share.0, 0.01..=1.0, hint)?;
        task.within("scenes.contrast", scenes.contrast.0, 0.0..=1.0, hint)?;
        task.within("scenes.noise", scenes.noise.0, 0.0..=1.0, hint)?;
        Ok(())
    }
}

impl ScenesSection {
    fn motions(&self, start: &Chip, task: &Document) -> Result<Vec<(Kind, String, f64)>> {
        if !(1..=MAX_SCENES).contains(&(self.kinds.len() * self.speeds.len())) {
            let cause = format!("kinds times speeds must make from 1 to {MAX_SCENES} scenes");
            return Err(task.error_at("scenes", cause));
        }
        let key = "scenes.speeds";
        let no_pitch = || {
            task.error_at(
                key,
                "a unit of length needs `array.pitch`, and with a lens `optics.distance`",
            )
        };
        let pitch = || start.footprint().ok_or_else(no_pitch);
        let in_pixels = |speed: &Speed| {
            let speed = speed.in_pixels(start.circuit.frame, pitch)?;
            task.within(key, speed, 0.0..=1000.0, "pixels a frame")
        };
        let speeds: Vec<f64> = self.speeds.iter().map(in_pixels).collect::<Result<_>>()?;
        let mut motions = Vec::new();
        for name in &self.kinds {
            let kind: Kind = name.parse().map_err(|error: Error| {
                task.error_at("scenes.kinds", error.message())
                    .with_help(error.help().unwrap_or_default())
            })?;
            motions.extend(speeds.iter().map(|&speed| (kind, name.clone(), speed)));
        }
        Ok(motions)
    }
}
